import numpy as np
import pytest

from dsp.options import Method
from dsp.patch.findings import Move
from tests.dsp.patch.scenes import between, breath, clock, findings, lying, part

TIMES_S = clock(300, 25)


def belt(wave, seed=0):
    return wave + np.random.default_rng(seed).normal(0, 0.003, len(wave))


def depth(found, start_s, end_s):
    return np.median(found.breaths["depth"][between(found.breaths["time_s"], start_s, end_s)])


@pytest.mark.parametrize("per_min", [6, 9, 15, 25, 40])
def test_rates_from_6_to_40(per_min):
    found = findings(lying(0.02 * breath(TIMES_S, per_min)), 25)
    assert found.breaths_per_min == pytest.approx(per_min, abs=0.2)


@pytest.mark.parametrize("sign", [1, -1])
def test_each_breath_has_its_top_and_depth_whichever_way_the_patch_tips(sign):
    found = findings(lying(sign * 0.02 * breath(TIMES_S)), 25)
    assert found.breaths["time_s"] == pytest.approx(np.arange(2, 300, 4), abs=0.2)
    assert depth(found, 0, 300) == pytest.approx(0.02 * np.hypot(0.8, 0.36), rel=0.08)


def test_shallow_breaths_keep_their_true_size():
    size = np.where(between(TIMES_S, 100, 160), 0.4, 1)
    found = findings(lying(0.02 * size * breath(TIMES_S)), 25)
    assert depth(found, 140, 158) / depth(found, 40, 100) == pytest.approx(0.4, abs=0.03)
    assert len(found.breaths) == 75


def test_the_axis_holds_through_a_long_apnea():
    wave = breath(TIMES_S) * ~between(TIMES_S, 100, 192)
    sideways = np.outer(0.0007 * np.sin(2 * np.pi * 0.6 * TIMES_S), [0.4, 0.9, 0])
    found = findings(lying(0.02 * wave) + sideways, 25)
    assert not between(found.breaths["time_s"], 101, 192).any()
    assert np.ptp(part(found.effort, 110, 182)) < 0.1 * depth(found, 40, 100)
    assert depth(found, 192, 204) == pytest.approx(depth(found, 40, 100), rel=0.1)
    assert np.corrcoef(part(found.effort, 192, 300), breath(clock(108, 10)))[0, 1] > 0.95
    assert found.worn.all()
    assert len(found.shifts_s) == 0


@pytest.mark.parametrize("turn_s", [2, 8])
@pytest.mark.parametrize("to_deg", [-90, 60, 180])
def test_after_a_turn_the_effort_is_back_at_once_and_the_same_way_up(to_deg, turn_s):
    # A sine has no shape to tell in from out by, so the sign can only have been carried over.
    wave = np.sin(2 * np.pi * TIMES_S / 4)
    found = findings(lying(0.01 * wave, np.interp(TIMES_S, [150, 150 + turn_s], [0, to_deg])), 25)
    truth = np.sin(2 * np.pi * (clock(300, 10) + 0.05) / 4)
    back_s = 152 + turn_s
    for span in (100, 148), (back_s, back_s + 8), (200, 300):
        assert np.corrcoef(part(found.effort, *span), part(truth, *span))[0, 1] > 0.9
    assert np.ptp(part(found.effort, back_s, back_s + 4)) == pytest.approx(
        np.ptp(part(found.effort, 200, 204)), rel=0.25
    )
    assert found.moves["kind"].tolist() == [Move.TURN]
    assert found.shifts_s == pytest.approx([150 + turn_s + 1], abs=2)


def shaken(size_g, duration_s):
    wave = np.sin(2 * np.pi * 2.5 * TIMES_S) * between(TIMES_S, 100, 100 + duration_s)
    return findings(lying(0.02 * breath(TIMES_S)) + np.outer(size_g * wave, [0, 0, 1]), 25)


@pytest.mark.parametrize(
    ("m_per_s2", "duration_s", "kinds"),
    [(0.1, 0.8, []), (0.22, 0.8, [Move.JOLT]), (0.22, 2, [Move.TURN]), (0.5, 0.4, [Move.TURN])],
)
def test_method_d_has_three_classes_of_movement(m_per_s2, duration_s, kinds):
    found = shaken(m_per_s2 / 9.81, duration_s)
    assert found.moves["kind"].tolist() == kinds
    assert found.moves["time_s"] == pytest.approx([100.2] * len(kinds), abs=0.3)
    assert len(found.shifts_s) == 0


def test_a_gasp_stays_in_the_effort():
    assert np.ptp(part(shaken(0.06, 4).effort, 100, 104)) > 0.012


def test_deep_breaths_and_a_noisy_chip_are_not_movement():
    assert len(findings(lying(0.15 * breath(TIMES_S)), 25).moves) == 0
    assert len(findings(lying(0.03 * breath(TIMES_S), noise_g=0.012), 25).moves) == 0


def test_panting_is_not_held_as_a_turn():
    size = np.interp(TIMES_S, [0, 20], [0.05, 0.2])
    found = findings(lying(size * np.sin(np.pi * TIMES_S)), 25)
    assert found.breaths_per_min == pytest.approx(30, abs=0.3)


def test_a_small_shift_is_reported_because_the_swing_changes_with_it():
    after = np.interp(TIMES_S, [150, 150.5], [0, 1])
    found = findings(lying((0.016 - 0.012 * after) * breath(TIMES_S), 8 * after), 25)
    assert found.shifts_s == pytest.approx([152], abs=2)
    assert found.breaths_per_min[6:] == pytest.approx(15, abs=0.3)


def test_a_hitch_in_a_breath_is_not_a_breath():
    hitch = 0.5 * np.exp(-(((TIMES_S - 102) / 0.5) ** 2))
    assert len(findings(belt(breath(TIMES_S, 10) + hitch), 25).breaths) == 50


@pytest.mark.parametrize("rate_hz", [2, 10, 32, 256])
@pytest.mark.parametrize(("gain", "offset"), [(1e-5, 0), (300, 32000)])
def test_a_belt_in_any_unit_at_any_rate(rate_hz, gain, offset):
    found = findings(offset + gain * belt(breath(clock(120, rate_hz))), rate_hz)
    assert found.breaths_per_min == pytest.approx(15, abs=0.1)
    assert depth(found, 0, 120) == pytest.approx(gain, rel=0.15)
    assert found.worn.all()
    assert found.posture == (None,) * 4


def test_a_clipped_belt_keeps_its_rate():
    found = findings(np.clip(belt(breath(TIMES_S)), 0.1, 0.6), 25)
    assert found.breaths_per_min == pytest.approx(15, abs=0.1)


@pytest.mark.parametrize("stuck_at", [0, 50, np.nan])
def test_a_stuck_or_missing_belt_is_unknown_and_not_still(stuck_at):
    found = findings(np.where(between(TIMES_S, 100, 160), stuck_at, belt(breath(TIMES_S))), 25)
    assert np.isnan(part(found.effort, 109, 160)).all()
    assert found.breaths_per_min[[0, 1, 6, 7]] == pytest.approx(15, abs=0.2)


def test_the_published_picker_reads_a_belt_but_counts_a_patch_twice():
    wave = np.sin(2 * np.pi * TIMES_S / 8)
    on_belt = findings(belt(wave), 25, method=Method.PUBLISHED)
    on_patch = findings(lying(0.02 * wave), 25, method=Method.PUBLISHED)
    assert on_belt.breaths_per_min[1:] == pytest.approx(7.5, abs=0.2)
    assert on_patch.breaths_per_min[1:].max() > 11
