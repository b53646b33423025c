import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from drivers.simulated.sleeper import Script, Sleeper
from dsp.blocks import Site
from dsp.options import Calibration
from dsp.patch import supine_gravity
from tests.dsp.patch.scenes import breath, clock, findings, lying, simulate

FIVE = ("supine", "left", "prone", "right", "upright")


def held(roll_deg, incline_deg=0):
    """Half a minute at each angle."""
    tilt = 0.02 * breath(clock(30 * len(roll_deg), 25))
    angles = (np.repeat(each, 750) for each in np.broadcast_arrays(roll_deg, incline_deg))
    return lying(tilt, *angles)


@pytest.mark.parametrize("site", Site)
@pytest.mark.parametrize("gravity_g", [0.88, 1])
def test_five_postures_and_their_angles(gravity_g, site):
    found = findings(gravity_g * held([0, -90, 170, 80, 0], [0, 0, 0, 10, 80]), 25, site=site)
    assert found.posture == FIVE
    assert found.roll_deg[:4] == pytest.approx([0, -90, 170, 80], abs=1)
    assert found.incline_deg == pytest.approx([0, 0, 0, 10, 80], abs=1)


@pytest.mark.parametrize("mounting_deg", [(0, 29, 0), (20, -25, 0), (0, 180, 0)])
def test_the_tilt_is_taken_out_by_either_calibration(mounting_deg):
    mounting = Rotation.from_rotvec(mounting_deg, degrees=True)
    xyz_g = mounting.apply(held([0, -60, 150, 60, 0], [0, 0, 0, 0, 55]))
    taught = Calibration(supine_g=tuple(mounting.apply([0, 0, 1])))
    assert findings(xyz_g, 25).posture != FIVE
    for found in findings(xyz_g, 25, starts_supine=True), findings(xyz_g, 25, calibration=taught):
        assert found.posture == FIVE
        assert found.roll_deg[:4] == pytest.approx([0, -60, 150, 60], abs=1)


def test_the_half_minute_on_the_back_must_be_still():
    times_s = clock(120, 25)
    roll_deg = np.interp(times_s, [0, 20, 80, 83], [120, 25, 25, 115])
    found = findings(lying(0.02 * breath(times_s), roll_deg), 25, starts_supine=True)
    assert found.roll_deg[[1, 3]] == pytest.approx([0, 90], abs=1)


def test_the_class_is_steady_near_a_boundary():
    assert findings(held([40, 48, 43, 50, 56, 43, 47, 35]), 25).posture == (
        ("supine",) * 4 + ("right",) * 3 + ("supine",)
    )
    assert findings(held([0] * 4, [36, 44, 50, 36]), 25).posture == (
        ("supine",) * 2 + ("upright",) * 2
    )


def test_a_real_turn_is_not_held_back():
    assert findings(held([0, 49]), 25).posture == ("supine", "right")


def test_the_simulated_sleeper_is_followed_through_every_turn():
    script = Script(300)
    for minute, posture in enumerate(FIVE):
        script.posture(60 * minute, posture)
    truth, found = simulate(script, rate_hz=26)
    assert found.posture[1::2] == FIVE
    assert found.shifts_s == pytest.approx([turn.end_s + 1 for turn in truth.turns], abs=2)


def test_calibration_takes_a_still_sleeper_on_the_back_only():
    tilt = 0.05 * breath(clock(10, 833))
    assert supine_gravity(lying(tilt, 30, noise_g=0.01), 833) == pytest.approx(
        (0.5, 0, 0.866), abs=0.02
    )
    assert supine_gravity(lying(tilt, 80), 833) == "not_supine"
    assert supine_gravity(lying(tilt, 0, 70), 833) == "not_supine"
    assert supine_gravity(0 * lying(tilt), 833) == "not_supine"
    assert supine_gravity(lying(tilt, np.linspace(0, 40, len(tilt))), 833) == "moving"
    fidgeting = Sleeper(Script(60).fidget(1, 50)).motion("chest", 20 + clock(10, 833))
    assert supine_gravity(fidgeting, 833) == "moving"
    assert supine_gravity(np.empty((0, 3)), 833) == "moving"
