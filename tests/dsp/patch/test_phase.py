import numpy as np
import pytest

from drivers.simulated.sleeper import Script
from dsp.blocks import Site
from dsp.patch import phase_deg
from tests.dsp.patch.scenes import between, clock, findings, lying, part, simulate


def patch(site, true_hz, lag_deg=0, size=1, sign=1):
    """Breathing that lags and shrinks from 120 to 160 s, on a chip whose nominal rate is 26 Hz."""
    times_s = clock(240, true_hz)
    event = between(times_s, 120, 160)
    wave = np.sin(2 * np.pi * times_s / 4 - np.radians(lag_deg) * event) * np.where(event, size, 1)
    return findings(lying(sign * 0.01 * wave), 26, np.r_[times_s[:-1], 239.95], site)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("lag_deg", [0, 45, 90, 135, 180])
def test_the_phase_across_two_clocks_whichever_way_each_patch_tips(lag_deg, sign):
    abdomen = patch(Site.ABDOMEN, 26 * 1.05, lag_deg, 0.5, sign)
    phase = phase_deg(patch(Site.CHEST, 26 * 0.95), abdomen)
    assert part(phase, 130, 150) == pytest.approx(lag_deg, abs=6)
    assert part(phase, 10, 110).max() < 5
    assert part(phase, 170, 230).max() < 5


def test_a_still_trace_has_no_phase():
    phase = phase_deg(patch(Site.CHEST, 26), patch(Site.ABDOMEN, 26, size=0))
    assert np.isnan(part(phase, 130, 150)).all()


def test_traces_that_keep_no_relation_have_no_phase():
    times_s = clock(600, 10)
    chest, abdomen = (findings(np.sin(2 * np.pi * times_s / cycle_s), 10) for cycle_s in (4, 4.3))
    assert np.isnan(phase_deg(chest, abdomen)).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_simulated_paradox_is_seen_before_and_after_a_turn(seed):
    script = Script(480).event(80, 30, effort=0.5).event(160, 40, "central")
    script.posture(240, "left").event(360, 30, effort=0.5)
    _, chest, abdomen = simulate(script, ("chest", "abdomen"), rate_hz=26, seed=seed)
    phase = phase_deg(chest, abdomen)
    for start_s in 90, 370:
        assert np.nanmedian(part(phase, start_s, start_s + 12)) > 140
    for start_s in 20, 280, 420:
        assert np.nanmedian(part(phase, start_s, start_s + 40)) < 25
    assert not (part(phase, 170, 190) > 90).any()
