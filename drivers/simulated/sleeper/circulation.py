"""The pulse and the blood's oxygen, as they follow sleep, movement and events."""

import numpy as np

from drivers.simulated.sleeper.breathing import Effort
from drivers.simulated.sleeper.script import Person, Script
from drivers.simulated.sleeper.truth import Event, Floats, Span, Stage, inside
from drivers.simulated.sleeper.waves import wander

GRID_HZ = 4

# For each stage: the pulse as a multiple of non-REM's, and how much it wanders.
PULSES: dict[Stage, tuple[float, float]] = {
    "nrem": (1.0, 0.012),
    "rem": (1.08, 0.04),
    "wake": (1.17, 0.04),
}
STANDING_RISE = 0.15
SINUS_ARRHYTHMIA = 0.05  # the pulse quickens by this share on a usual in-breath
MOVEMENT_SURGE = 0.15
EVENT_SURGE = {"apnea": 0.22, "hypopnea": 0.13}
APNEA_SLOWING = 0.06

RESTING_SPO2 = 96.3
LUNG_TO_FINGER_S = 14  # with the oximeter's own averaging
RESATURATION_S = 12


def beat_times(
    script: Script,
    person: Person,
    events: tuple[Event, ...],
    movements: tuple[Span, ...],
    effort: Effort,
    rng: np.random.Generator,
) -> Floats:
    times_s = np.arange(int(script.duration_s * GRID_HZ) + 2, dtype=float) / GRID_HZ
    stages = script.stages()
    stage = np.searchsorted([stage.start_s for stage in stages], times_s, "right") - 1
    level, spread = np.array([PULSES[stage.label] for stage in stages])[stage].T
    pulse = _smoothed(level + STANDING_RISE * inside(script.absences, times_s), 20)
    pulse += spread * wander(rng, times_s, 9) + 0.025 * wander(rng, times_s, 600)
    pulse += SINUS_ARRHYTHMIA * (np.clip(effort.at(times_s)[0], 0, 2) - 0.35)

    surge = MOVEMENT_SURGE * _smoothed(inside(movements, times_s - 3).astype(float), 6)
    for event in events:
        slowing = APNEA_SLOWING if event.kind == "apnea" else APNEA_SLOWING / 3
        peak = EVENT_SURGE[event.kind] * rng.lognormal(0, 0.3)
        knots_s = [event.start_s, *(event.end_s + np.array([-0.5, 5, 8, 18]))]
        _add_curve(surge, GRID_HZ, knots_s, [0, -slowing, peak, 0.9 * peak, 0])
    pulse += np.minimum(surge, 0.45)

    count = np.cumsum(pulse) * person.heart_bpm / 60 / GRID_HZ
    beats_s = np.interp(np.arange(np.ceil(count[0]), count[-1]), count, times_s)
    beats_s += rng.normal(0, 0.006, len(beats_s))
    return beats_s[(beats_s >= 0) & (beats_s < script.duration_s)]


def saturation(duration_s: float, events: tuple[Event, ...], rng: np.random.Generator) -> Floats:
    """SpO2 at the finger for each second. It is lowest some time after breathing has returned."""
    seconds = np.arange(int(duration_s) + 1, dtype=float)
    fall = np.zeros(len(seconds))
    for event in events:
        lowest_s = event.end_s + LUNG_TO_FINGER_S
        knots_s = [event.start_s + LUNG_TO_FINGER_S, lowest_s, lowest_s + 2]
        depths = [0, event.spo2_drop, event.spo2_drop, 0]
        _add_curve(fall, 1, [*knots_s, lowest_s + RESATURATION_S], depths)
    resting = RESTING_SPO2 + 0.5 * wander(rng, seconds, 900) + 0.2 * wander(rng, seconds, 15)
    return np.minimum(resting - fall, 100)


def _add_curve(values: Floats, rate_hz: int, knots_s: list[float], heights: list[float]) -> None:
    index = np.arange(int(knots_s[0] * rate_hz), min(int(knots_s[-1] * rate_hz) + 1, len(values)))
    values[index] += np.interp(index / rate_hz, knots_s, heights)


def _smoothed(values: Floats, half_width_s: int) -> Floats:
    window = np.hanning(2 * half_width_s * GRID_HZ + 1)
    padded = np.pad(values, len(window) // 2, "edge")
    return np.asarray(np.convolve(padded, window / window.sum(), "valid"))
