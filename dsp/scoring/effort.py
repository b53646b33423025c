"""How deep the breaths are, second by second, on a scale that a turn does not change.

Depth is the swing of the effort trace within about one breath. It is kept as a logarithm, since
only ratios mean anything: a patch's swing halves with posture, and a belt's unit is arbitrary.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage

from dsp.patch.findings import Move, PatchFindings
from dsp.scoring.sensors import Sensors
from dsp.scoring.series import (
    Ints,
    by_second,
    covered,
    moving_quantile,
    ratio,
    runs,
    widened,
)
from dsp.signals import TRACE_RATE_HZ, Floats, Mask

# Holds the rise or the fall of any breath from 9 a minute up, and fits three times in an apnea.
SWING_S = 3.5
# The baseline is a high quantile of five minutes: in a run of events most of the time is event,
# and a mean or a median would sink with it.
BASELINE_S = 300
BASELINE_QUANTILE = 0.75
# Swings under this share of the usual are heartbeat and noise. It keeps the logarithm finite.
NOISE_SHARE = 0.04
# A dip is measured against this much breathing on either side: about two breaths.
FLANK_S = 8
# The filters still ring this long after a movement.
SETTLING_S = 2


@dataclass(frozen=True, kw_only=True)
class Effort:
    """One value a second, NaN where unknown."""

    level: Floats  # the logarithm of depth, averaged over the sensors
    baseline: Floats  # what the level is when breathing is unhindered
    depths: tuple[Floats, ...]  # each sensor's own, 1 for a usual breath in that posture
    turning: Mask


def measure_effort(sensors: Sensors) -> Effort | None:
    """`None` if there was no patch or belt."""
    if not sensors.patches or not sensors.seconds:
        return None
    turns = [turning(patch, sensors.seconds) for patch in sensors.patches]
    depths = tuple(map(_depth, sensors.patches, turns))
    levels = np.log(np.array(depths) + NOISE_SHARE)
    known = np.isfinite(levels)
    level = ratio(np.nansum(levels, axis=0), known.sum(axis=0))
    # Where one sensor of two comes or goes, the mean takes a step that is not breathing.
    level[1:][(known[:, 1:] != known[:, :-1]).any(axis=0)] = np.nan
    baseline = moving_quantile(level, BASELINE_S, BASELINE_QUANTILE)
    return Effort(level=level, baseline=baseline, depths=depths, turning=np.any(turns, axis=0))


def turning(patch: PatchFindings, seconds: int) -> Mask:
    """The seconds in which the body moves too much for breathing to be seen."""
    turns = patch.moves[patch.moves["kind"] == Move.TURN]
    return covered(np.c_[turns["time_s"], turns["time_s"] + turns["duration_s"]], seconds)


def postures_held(patch: PatchFindings, seconds: int) -> Ints:
    """The spans within which depths can be compared."""
    edges = np.unique(np.clip(np.r_[0, patch.shifts_s, seconds], 0, seconds).astype(int))
    return np.array(list(pairwise(edges)), int).reshape(-1, 2)


def _depth(patch: PatchFindings, turns: Mask) -> Floats:
    seconds = len(turns)
    wave, width = np.nan_to_num(patch.effort), round(SWING_S * TRACE_RATE_HZ)
    swing = ndimage.maximum_filter1d(wave, width) - ndimage.minimum_filter1d(wave, width)
    # The window smears each breath into the pause beside it; this takes that back.
    swing = ndimage.minimum_filter1d(swing, width // 2)
    swing[~(patch.worn & np.isfinite(patch.effort))] = np.nan
    depth = by_second(swing, seconds).mean(axis=1, dtype=float)
    known = np.isfinite(depth)
    moving = widened(turns, 1)
    depth[moving] = np.nan
    for start, end in postures_held(patch, seconds):
        held = depth[start:end]
        seen = held[np.isfinite(held)]
        usual = np.quantile(seen, BASELINE_QUANTILE) if len(seen) else 0
        held[:] = held / usual if usual > 0 else np.nan
    # Someone who moves is breathing, so a movement can end an event, but never be one.
    if moving.any():
        usual_then = moving_quantile(depth, BASELINE_S, BASELINE_QUANTILE)
        depth[moving & known] = usual_then[moving & known]
    return _broken_at_shifts(depth, moving, patch.shifts_s)


def _broken_at_shifts(depth: Floats, moving: Mask, shifts_s: Floats) -> Floats:
    """Leave a hole after each shift, so that no dip is measured against breaths from before it."""
    moves = runs(moving)
    for shift in shifts_s.astype(int):
        near = moves[(moves[:, 0] <= shift + SETTLING_S) & (moves[:, 1] >= shift - FLANK_S)]
        end = max(shift, near[:, 1].max(initial=0))
        depth[end if len(near) else max(shift - SETTLING_S, 0) : end + SETTLING_S] = np.nan
    return depth
