"""The data that a night's timeline is drawn from, small enough to send to a phone."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from dsp.night import Epoch, ScoredNight, Snore
from dsp.signals import (
    ABDOMEN_EFFORT,
    CHEST_EFFORT,
    CHEST_MOVEMENT,
    EPOCH_S,
    OXIMETER_PULSE,
    SOUND_LEVEL,
    SPO2,
    Floats,
    Signals,
    Trace,
)

# The page's name for a trace: its stored name, and the factor to the unit on the page. Breathing
# has no unit there, and is scaled to its own size.
TRACES: dict[str, tuple[str, float | None]] = {
    "chest": (CHEST_EFFORT, None),
    "abdomen": (ABDOMEN_EFFORT, None),
    "movement": (CHEST_MOVEMENT, 1000),
    "sound": (SOUND_LEVEL, 1),
    "spo2": (SPO2, 1),
    "pulse": (OXIMETER_PULSE, 1),
}
STORED_NAMES = tuple(name for name, _ in TRACES.values())
EPOCH_KEYS = ("stage", "posture", "route", "breaths_per_min", "heart_bpm", "roll_deg")
# A usual breath is sent as this many whole steps from trough to top.
BREATH_STEPS = 200
# Single snores are sent for a range up to this long.
SINGLE_SNORES_S = 3600


def epoch_columns(night: ScoredNight | None) -> dict[str, list[Any]]:
    epochs = night.epochs if night else ()
    columns = {key: [getattr(epoch, key) for epoch in epochs] for key in EPOCH_KEYS}
    return columns | {
        "laboured_percent": [e.laboured_share and round(100 * e.laboured_share) for e in epochs],
        "vibration_risk": [epoch.vibration and epoch.vibration.risk for epoch in epochs],
        "snores": snore_counts(epochs, night.snores if night else ()),
        "other_snores": snore_counts(epochs, night.other_snores if night else ()),
    }


def snore_counts(epochs: Sequence[Epoch], snores: Iterable[Snore]) -> list[int | None]:
    """Snores in each epoch; None where nothing was listening."""
    counts: list[int | None] = [None if epoch.snoring is None else 0 for epoch in epochs]
    for snore in snores if epochs else ():
        number = min(int(snore.start_s // EPOCH_S), len(epochs) - 1)
        counts[number] = (counts[number] or 0) + 1
    return counts


def trace_range(signals: Signals, start_s: float, end_s: float, points: int) -> dict[str, Any]:
    """Each trace between two times, in at most so many points."""
    traces = {
        key: _series(signals.traces[name], factor, start_s, end_s, points)
        for key, (name, factor) in TRACES.items()
        if name in signals.traces
    }
    return {"traces": traces, "complete": not any("high" in s for s in traces.values())}


def snore_range(night: ScoredNight, start_s: float, end_s: float) -> dict[str, list[Snore]]:
    return {
        key: [snore for snore in snores if snore.end_s > start_s and snore.start_s < end_s]
        for key, snores in (("snores", night.snores), ("other_snores", night.other_snores))
    }


def _series(
    trace: Trace, factor: float | None, start_s: float, end_s: float, points: int
) -> dict[str, Any]:
    """Every sample as `low`, or if they are too many, the lowest and highest of each run.

    Extremes rather than means, so that a dip in oxygen or a jolt shows from any distance.
    """
    first = int(start_s * trace.rate_hz)
    values = trace.values[first : math.ceil(end_s * trace.rate_hz)]
    run = max(math.ceil(len(values) / points), 1)
    series: dict[str, Any] = {"start_s": first / trace.rate_hz, "step_s": run / trace.rate_hz}
    if factor is None:
        swing = _swing(values)
        factor = BREATH_STEPS / swing if swing else 0
        series["swing"] = BREATH_STEPS
    if run == 1:
        return series | {"low": _whole(values * factor)}
    starts = np.arange(0, len(values), run)
    return series | {
        "low": _whole(np.fmin.reduceat(values, starts) * factor),
        "high": _whole(np.fmax.reduceat(values, starts) * factor),
    }


def _swing(values: Floats) -> float:
    some = values[:: len(values) // 5000 + 1]
    known = some[np.isfinite(some)]
    if not len(known):
        return 0
    return float(np.ptp(np.quantile(known, [0.05, 0.95])) or np.ptp(known))


def _whole(values: Floats) -> list[int | None]:
    return [round(value) if math.isfinite(value) else None for value in values.tolist()]
