import numpy as np
import pytest

from dsp.options import Method, Teaching
from dsp.sound import teach
from dsp.sound.breathing import pitch
from dsp.sound.teaching import route_by_level
from tests.dsp.sound.sounds import MOUTH_HZ, NOSE_HZ, RATE_HZ, Bedroom, findings


def take(level_db=-45, floor_db=-66, seed=1, **breaths):
    return Bedroom(20, floor_db, seed).breaths(0.5, 20, level_db, **breaths).samples


NOSE = teach("nose", take(band_hz=NOSE_HZ))
MOUTH = teach("mouth", take(-25, band_hz=MOUTH_HZ))


def pulses(count, spacing_s):
    levels = np.zeros(200)
    for first in np.rint(np.arange(count) * spacing_s * 10).astype(int):
        levels[first : first + 10] = 5
    return levels


@pytest.mark.parametrize(("highest", "level"), [(5, 1.5), (50, 15)])
def test_the_breath_level_is_three_tenths_of_the_maximum(highest, level):
    assert pitch.breath_level(np.array([0, highest, 1])) == pytest.approx(level)


@pytest.mark.parametrize(("count", "pitch_s"), [(2, None), (3, 2.5), (7, 2.5), (8, None)])
def test_a_pitch_takes_three_to_seven_crossings(count, pitch_s):
    assert pitch.pitch_s(pulses(count, 2.5), 1.5, 2.5) == pitch_s


def test_crossings_that_come_too_close_are_bridged():
    levels = pulses(5, 3.5)
    assert pitch.pitch_s(levels + np.roll(levels, 15), 1.5, 3.5) == 3.5


def test_the_normal_range_is_a_band_at_first_then_three_deviations():
    assert pitch.accepted([3.5, 4.5, 5.5, 2.0], 3.5) == [3.5, 4.5]
    usual = [3.8, 4.2] * 10
    assert pitch.normal_range(usual) == pytest.approx((3.4, 4.6))
    assert pitch.accepted([*usual, 4.7, 3.3, 4.55], 4) == [*usual, 4.55]


def test_outliers_do_not_move_the_range():
    usual = [3.8, 4.2] * 10
    assert pitch.accepted(usual + [5.0] * 200, 4) == usual


@pytest.mark.parametrize(("highest", "route"), [(1, None), (5, "nose"), (50, "mouth")])
def test_the_published_route_is_by_level(highest, route):
    nose, mouth = Teaching("nose", 1.5, 3.5, ()), Teaching("mouth", 15, 3.5, ())
    assert route_by_level(highest, nose, mouth) == route


def test_a_teaching_holds_route_level_and_pitch():
    soft, loud = (teach("nose", take(level_db, period_s=3.5)) for level_db in (-45, -25))
    assert (soft.route, soft.pitch_s) == ("nose", pytest.approx(3.5, abs=0.1))
    assert loud.level / soft.level == pytest.approx(10, rel=0.05)
    assert loud.shape[6:] - np.mean(loud.shape[6:]) == pytest.approx(
        soft.shape[6:] - np.mean(soft.shape[6:]), abs=1
    )


@pytest.mark.parametrize(
    ("samples", "reason"),
    [
        (np.zeros(0), "too_quiet"),
        (np.zeros(20 * RATE_HZ), "too_quiet"),
        (take(-80), "too_quiet"),
        (Bedroom(20).clock().samples, "too_quiet"),
        (take(floor_db=-30), "too_noisy"),
        (take(period_s=11, in_db=-60), "pitch_out_of_range"),
        (take(period_s=2), "pitch_out_of_range"),
    ],
)
def test_reasons_to_start_over(samples, reason):
    assert teach("nose", samples) == reason


def night(nose_db=-45, mouth_db=-25):
    room = Bedroom(180).breaths(0, 60, nose_db).breaths(60, 180, mouth_db, band_hz=MOUTH_HZ)
    return room.snores(120, 180, -10).samples


@pytest.mark.parametrize("method", Method)
def test_nose_then_mouth_then_no_route_while_snoring(method):
    found = findings(night(), method, nose=NOSE, mouth=MOUTH)
    assert found.route == ("nose", "nose", "mouth", "mouth", None, None)


def test_shape_tells_the_route_when_the_level_misleads():
    assert findings(night(-25, -45), nose=NOSE, mouth=MOUTH).route[1:3] == ("nose", "mouth")


@pytest.mark.parametrize("method", Method)
def test_no_route_unless_two_teachings_separate(method):
    alike = teach("mouth", take(seed=2))
    assert not any(findings(night(), method, nose=NOSE, mouth=alike).route)
    assert not any(findings(night(), method, nose=NOSE).route)
