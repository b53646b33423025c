"""Method C's pitch: the mean spacing of breaths in 20 s of the level signal."""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np

from dsp.signals import TRACE_RATE_HZ, Floats

TAKE_S = 20
BREATH_LEVEL_SHARE = 0.3
CROSSINGS = range(3, 8)
# Crossings closer than this share of a cycle belong to one breath: its two halves, or a ripple.
BRIDGED_SHARE = 0.7

NORMAL_DEVIATIONS = 3
# The source leaves these open. Until five minutes of pitches are in, the range is a band around
# the taught one, wide enough for breathing to slow in sleep. Then it follows the last half hour,
# and is never so narrow that the 100 ms grid alone could put a pitch outside it.
FIRST_BAND = 0.4
FEWEST_PITCHES = 15
REMEMBERED = 90
LEAST_DEVIATION_S = 0.15


def breath_level(levels: Floats) -> float:
    return BREATH_LEVEL_SHARE * float(levels.max())


def pitch_s(levels: Floats, level: float, cycle_s: float) -> float | None:
    """The mean spacing of downward crossings, or None if there are too few or too many."""
    above = levels > level
    crossings: list[int] = []
    for fall in np.flatnonzero(above[:-1] & ~above[1:]).tolist():
        if not crossings or fall - crossings[-1] >= BRIDGED_SHARE * cycle_s * TRACE_RATE_HZ:
            crossings.append(fall)
    if len(crossings) not in CROSSINGS:
        return None
    return (crossings[-1] - crossings[0]) / (len(crossings) - 1) / TRACE_RATE_HZ


def accepted(pitches_s: Iterable[float], taught_s: float) -> list[float]:
    """The pitches that lay in the normal range when they came. The others do not move it."""
    kept: list[float] = []
    recent: deque[float] = deque(maxlen=REMEMBERED)
    for pitch in pitches_s:
        low, high = taught_s * (1 - FIRST_BAND), taught_s * (1 + FIRST_BAND)
        if len(recent) >= FEWEST_PITCHES:
            low, high = normal_range(list(recent))
        if low <= pitch <= high:
            kept.append(pitch)
            recent.append(pitch)
    return kept


def normal_range(pitches_s: list[float]) -> tuple[float, float]:
    mean = sum(pitches_s) / len(pitches_s)
    deviation = math.sqrt(sum((pitch - mean) ** 2 for pitch in pitches_s) / len(pitches_s))
    reach = NORMAL_DEVIATIONS * max(deviation, LEAST_DEVIATION_S)
    return mean - reach, mean + reach
