"""Whose snore is it? The sleeper's own shake the chest or keep time with its breathing."""

import numpy as np

from dsp.night import Snore
from dsp.patch.findings import PatchFindings
from dsp.scoring.sensors import Sensors
from dsp.scoring.series import bounds, covered, mean_in, quantile, ratio, sum_in, windows
from dsp.signals import TRACE_RATE_HZ, Floats, Mask

# A snore shakes the chest if the vibration during it is this many times its level around it.
SHAKE_RATIO = 1.5
# That level is the lower quartile of this span, which falls between snores even in a bout.
QUIET_SPAN_S = 10
# Timing is judged among the sounds within this reach. Two sleepers whose rates differ by as
# little as a third of a breath a minute drift a whole cycle apart in twice this time.
TIMING_REACH_S = 90
# Sounds keep time if their places in the breath cycle agree this well (1 is perfectly)...
LEAST_AGREEMENT = 0.45
# ...and better than chance would have so few agree (Rayleigh's statistic, for 2%).
LEAST_RAYLEIGH = 4
# One of them is in step if it lies within a sixth of a cycle of their common place.
IN_STEP_COSINE = 0.5
# Longer than this between breaths is a pause, in which the cycle has no place to give.
LONGEST_CYCLE_S = 10
# Method D: five snores or more in a minute is snoring.
BOUT_SNORES = 5
BOUT_S = 60


def split_snores(sensors: Sensors) -> tuple[tuple[Snore, ...], tuple[Snore, ...]]:
    """The sleeper's own snores, and someone else's. With no patch on, all count as own."""
    snores = sensors.sound.snores if sensors.sound else ()
    spans = bounds(snores)
    judged, own = np.zeros((2, len(snores)), bool)
    for patch in sensors.patches if snores else ():
        judged |= mean_in(patch.worn, *(spans * TRACE_RATE_HZ + (0, 1)).T) > 0.5
        own |= _shakes(patch, spans)
    doubtful = np.flatnonzero(judged & ~own)
    for patch in sensors.patches:
        own[doubtful] |= keeps_time(patch, spans[doubtful].mean(axis=1))
    own |= ~judged
    return (
        tuple(snore for snore, mine in zip(snores, own, strict=True) if mine),
        tuple(snore for snore, mine in zip(snores, own, strict=True) if not mine),
    )


def _shakes(patch: PatchFindings, spans: Floats) -> Mask:
    first, last = np.round(spans * TRACE_RATE_HZ).astype(int).T
    length = QUIET_SPAN_S * TRACE_RATE_HZ
    quiet = quantile(windows(patch.vibration_g, (first + last - length) // 2, length), 0.25)
    return mean_in(patch.vibration_g, first, last) > SHAKE_RATIO * quiet


def keeps_time(patch: PatchFindings, times_s: Floats) -> Mask:
    """Which of the sounds come at one place in the patch's breath cycle, as their neighbours do."""
    breaths_s = np.concatenate([[-np.inf], patch.breaths["time_s"], [np.inf]])
    after = np.searchsorted(breaths_s, times_s)
    cycle_s = breaths_s[after] - breaths_s[after - 1]
    cycle_s[cycle_s > LONGEST_CYCLE_S] = np.nan
    angle = 2 * np.pi * (times_s - breaths_s[after - 1]) / cycle_s
    near = np.searchsorted(times_s, [times_s - TIMING_REACH_S, times_s + TIMING_REACH_S])
    x, y, count = (sum_in(v, *near) for v in (np.cos(angle), np.sin(angle), np.isfinite(angle)))
    agreement = ratio(np.hypot(x, y), count)
    together = (agreement > LEAST_AGREEMENT) & (count * agreement**2 > LEAST_RAYLEIGH)
    # The gasp that ends a pause has no place in a cycle, and goes with its neighbours.
    out_of_step = np.cos(angle - np.arctan2(y, x)) < IN_STEP_COSINE
    return np.asarray(together & ~out_of_step)


def in_bout(snores: tuple[Snore, ...], seconds: int) -> Mask:
    """The seconds that lie within a run of five snores in a minute."""
    spans = bounds(snores)
    reach = BOUT_SNORES - 1
    fives = np.column_stack([spans[:-reach, 0], spans[reach:, 1]])
    return covered(fives[spans[reach:, 0] - spans[:-reach, 0] <= BOUT_S], seconds)
