"""Dips in effort, and the features that say whether one is an event.

Depth alone cannot say: a healthy sleeper's breathing dips by a third many times an hour, and an
obstructed one's chest may fall no further than that. What tells them apart is shape and company.
Events are clean falls with a recovery, again and again, in breathing that is otherwise steady.
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from dsp.scoring.effort import FLANK_S, Effort
from dsp.scoring.oxygen import fall_after
from dsp.scoring.series import Ints, around, mean_in, moving_mean, quantile, shifted, windows
from dsp.signals import Floats

SHORTEST_EVENT_S = 10
# Each is about a sixth longer than the last. Stillness beyond two minutes is a sensor come off.
LENGTHS_S = (10, 12, 14, 17, 20, 24, 28, 33, 39, 46, 54, 64, 75, 88, 103, 120)
# A dip of less than a tenth is the usual difference between two breaths.
LEAST_CONTRAST = 0.1
# This share of the scatter inside a dip is taken off, so that two dips are not read as one.
SCATTER_PENALTY = 0.5
# A longer dip is a little less likely to be chance: contrast grows with this power of length.
LENGTH_POWER = 0.08
# Two events have at least one breath between them.
LEAST_APART_S = 5
# At the end of a live window, one breath of recovery has to do.
LEAST_RECOVERY_S = 4
WMIN = 0.5

# Posture and sleep stage, which decide whether an airway closes, last about this long.
CONTEXT_S = 900
CONTEXT_STEP_S = 30
# A short recording has little context, and its few dips must not look like a run.
LEAST_CONTEXT = 0.3
# Densities are in dips for each cycle of a typical run of events.
TYPICAL_CYCLE_S = 45
# A dip counts toward a run from nothing at the first contrast to fully at the second.
RUN_CONTRASTS = (0.15, 0.45)
# A dip is deep by what it lies under the baseline beyond this: a fall of a third.
DEEP_FROM = 0.4
# Depth is compared with that one or two breaths earlier, and with that a few events earlier.
QUICK_S, SLOW_S = 6, 100
LEAST_CHANGE = 0.1

# The saturation is compared with what it was half a cycle of events earlier.
OXYGEN_SWING_S = 15
# Falls beyond this many points are no surer a sign.
FULL_FALL = 5
OXYGEN_CONTEXT_S = 90


@dataclass(frozen=True, kw_only=True)
class Dips:
    spans: Ints
    share: Floats  # of the breathing before it, that is left in the dip
    features: dict[str, Floats]  # those of oxygen are NaN where there was no reading


def find_dips(effort: Effort, spo2: Floats) -> Dips:
    spans, contrast = _search(effort)
    starts, ends = spans.T
    middles = (starts + ends) // 2
    inside = mean_in(effort.level, starts, ends)
    under = effort.baseline[middles] - inside
    quick, slow = (
        _change(effort.level, lag)[middles // CONTEXT_STEP_S] for lag in (QUICK_S, SLOW_S)
    )
    features = {
        "contrast": np.log(contrast),
        "dips_around": _density(effort, middles, np.interp(contrast, RUN_CONTRASTS, (0, 1))),
        "deep_around": _density(effort, middles, np.clip(under - DEEP_FROM, 0, 0.8)),
        "unsteadiness": quick,
        "drift": slow,
        **_oxygen(spo2, spans),
    }
    before = quantile(windows(effort.level, starts - 60, 60), 0.6)
    after = mean_in(effort.level, ends, ends + FLANK_S)
    return Dips(spans=spans, share=np.exp(inside - np.fmin(before, after)), features=features)


def _search(effort: Effort) -> tuple[Ints, Floats]:
    """Try a trough of every length at every second, and keep the best that do not overlap."""
    level = effort.level
    count, known = len(level), np.isfinite(level)
    sums, squares, holes = (
        np.concatenate([[0], np.nancumsum(values, dtype=float)])
        for values in (level, level**2, ~known | effort.turning)
    )
    flank = moving_mean(level, FLANK_S)
    whole = moving_mean(known, FLANK_S)
    half = FLANK_S // 2
    before = shifted(np.where(whole == 1, flank, np.nan), half)
    before[:FLANK_S] = np.nan
    after = np.r_[
        np.where(whole >= LEAST_RECOVERY_S / FLANK_S, flank, np.nan)[half:], np.full(half, np.nan)
    ][:count]
    after[~known] = np.nan
    found: list[tuple[float, int, int]] = []
    for length in (length for length in LENGTHS_S if length < count):
        mean = (sums[length:-1] - sums[: -length - 1]) / length
        power = (squares[length:-1] - squares[: -length - 1]) / length
        fall, rise = before[:-length] - mean, after[length:] - mean
        least = np.minimum(fall, rise)
        contrast = np.minimum(WMIN * least + (1 - WMIN) * (fall + rise) / 2, 2 * least)
        contrast -= SCATTER_PENALTY * np.sqrt(np.maximum(power - mean**2, 0))
        contrast *= (length / SHORTEST_EVENT_S) ** LENGTH_POWER
        contrast[np.isnan(contrast) | (holes[length:-1] > holes[: -length - 1])] = 0
        starts = signal.find_peaks(contrast, height=LEAST_CONTRAST)[0]
        found += zip(
            contrast[starts].tolist(), starts.tolist(), (starts + length).tolist(), strict=True
        )
    taken, kept = bytearray(count), []
    for best, start, end in sorted(found, reverse=True):
        if taken.find(1, max(start - LEAST_APART_S, 0), end + LEAST_APART_S) < 0:
            taken[start:end] = b"\1" * (end - start)
            kept.append((start, end, best))
    rows = np.array(sorted(kept), float).reshape(-1, 3)
    return rows[:, :2].astype(int), rows[:, 2]


def _density(effort: Effort, middles: Ints, weights: Floats) -> Floats:
    marks = np.where(np.isfinite(effort.level), 0.0, np.nan)
    marks[middles] = weights * TYPICAL_CYCLE_S
    return around(marks, CONTEXT_S, CONTEXT_STEP_S, LEAST_CONTEXT)[middles // CONTEXT_STEP_S]


def _change(level: Floats, lag_s: int) -> Floats:
    change = around(np.abs(level - shifted(level, lag_s)), CONTEXT_S, CONTEXT_STEP_S)
    return np.asarray(np.log(np.fmax(change, LEAST_CHANGE)))


def _oxygen(spo2: Floats, spans: Ints) -> dict[str, Floats]:
    step = 5
    change = np.minimum(np.abs(spo2 - shifted(spo2, OXYGEN_SWING_S)), FULL_FALL)
    swing = around(change, OXYGEN_CONTEXT_S, step)[spans[:, 1] // step]
    return {
        "oxygen_fall": np.minimum(fall_after(spo2, spans[:, 1]), FULL_FALL),
        "oxygen_swing": np.log(swing + 0.1),
    }
