from dataclasses import astuple

import numpy as np
import pytest

from drivers.simulated.sleeper import Script
from tests.dsp.patch.scenes import between, breath, clock, findings, heart, lying, part, simulate

EVEN_S = np.arange(1.5, 28, 4)


def snoring(low_g=0.003, high_g=0.0, starts_s=EVEN_S, rate_hz=833, roll_deg=0, **settings):
    """One epoch of snores at 90 and 310 Hz, with the RMS given for all or for each."""
    times_s = clock(30, rate_hz)
    xyz_g = lying(0.02 * breath(times_s), roll_deg, noise_g=0.001) + heart(times_s, 60)[0]
    for start_s, *sizes_g in np.broadcast(starts_s, low_g, high_g):
        tones = np.sin(2 * np.pi * np.outer(times_s, [90, 310])) @ sizes_g
        xyz_g[:, 2] += np.sqrt(2) * tones * between(times_s, start_s, start_s + 1)
    return findings(xyz_g, rate_hz, **settings)


def grades(found):
    """High-pitched, irregular pitch, loud, irregular loudness, irregular period; then the risk."""
    return (*astuple(found.vibration[0].tendencies), found.vibration[0].risk)


@pytest.mark.parametrize("rate_hz", [833, 1000, 1667])
def test_the_table_holds_the_true_powers_and_period(rate_hz):
    found = snoring(0.01, 0.003, rate_hz=rate_hz)
    [row] = found.vibration
    assert row.pitch_g2 == pytest.approx(0.003**2, rel=0.15)
    assert row.loudness_g2 == pytest.approx(0.01**2 + 0.003**2, rel=0.1)
    assert row.low_to_high == pytest.approx(100 / 9, rel=0.15)
    assert row.period_s == pytest.approx(4, abs=0.1)
    assert row.period_variance_s2 < 0.25
    assert np.median(part(found.vibration_g, 1.7, 2.3)) == pytest.approx(0.0104, rel=0.05)


def test_soft_even_snoring_has_no_tendency():
    found = snoring()
    assert grades(found) == (0, 0, 0, 0, 0, 0)
    assert found.obstructive_snoring == ()


def test_the_worked_example_high_pitched_loud_and_the_first_irregularity_make_three():
    high_g = np.resize([0.002, 0.001], len(EVEN_S))
    assert grades(snoring(0.006, high_g)) == (1, 1, 1, 0, 0, 3)


@pytest.mark.parametrize(("low_g", "grade"), [(0.005, 1), (0.01, 2), (0.02, 3)])
def test_light_medium_and_heavy_score_one_two_and_three(low_g, grade):
    assert grades(snoring(low_g)) == (0, 0, grade, 0, 0, grade)


def test_uneven_loudness_and_uneven_periods_are_told_apart():
    assert grades(snoring(np.resize([0.008, 0.004], len(EVEN_S)))) == (0, 0, 1, 1, 0, 2)
    assert grades(snoring(starts_s=np.array([2, 6, 10, 17, 21, 25]))) == (0, 0, 0, 0, 1, 1)


def test_a_strong_high_band_is_one_obstructive_stretch():
    [stretch] = snoring(0.008, np.where(between(EVEN_S, 9, 18), 0.004, 0)).obstructive_snoring
    assert (stretch.start_s, stretch.end_s) == pytest.approx((9.5, 18.5), abs=0.3)


def test_the_high_band_of_an_mpu_6050_is_unknown():
    found = snoring(0.01, 0.004, rate_hz=1000, band_hz=260)
    assert grades(found) == (None, None, 2, 0, 0, 2)
    assert found.vibration[0].pitch_g2 is found.vibration[0].low_to_high is None
    assert found.obstructive_snoring == ()


@pytest.mark.parametrize("starts_s", [[], [12], [3, 3.8, 14, 25.5, 26.2]])
def test_heartbeats_a_cough_and_talk_are_not_chosen(starts_s):
    assert snoring(0.02, 0.005, np.array(starts_s)).vibration == (None,)


def test_an_epoch_with_a_turn_is_not_chosen():
    roll_deg = np.interp(clock(30, 833), [14, 17], [0, 90])
    assert snoring(0.01, roll_deg=roll_deg).vibration == (None,)


def test_the_table_shows_in_which_posture_the_simulated_sleeper_snores():
    script = Script(180).snore(0, 90).posture(92, "left")
    _, found = simulate(script, rate_hz=833, snore_g=0.012)
    assert [(p, v is not None) for p, v in zip(found.posture, found.vibration, strict=True)] == (
        [("supine", True)] * 3 + [("left", False)] * 3
    )
    assert min(row.tendencies.loud for row in found.vibration[:3]) >= 1
