"""Whether a sensor is on a person.

Breathing or a heartbeat shows that it is. Without either, a sensor on the table and one on a
sleeper in a central apnea look alike, and only what comes before and after tells them apart.
"""

import numpy as np
from scipy import fft, signal

from dsp.patch import series
from dsp.patch.breaths import SWING_EVERY_S, Tops, swings
from dsp.signals import TRACE_RATE_HZ, Floats, Marks, Mask

LONGEST_APNEA_S = 120

# A chip's noise is as dense above the breathing band as in it. Breathing is far denser.
SPECTRUM_S = 20
BREATHING_HZ = (0.1, 0.7)
NOISE_HZ = (1.0, 3.0)
LEAST_OVER_NOISE = 8
LEAST_SWING_G = 0.0005  # a tilt of 0.03°; warmth and a creaking table do as much
LEAST_BELT_SHARE = 0.03  # of the swing that the belt has when it is surely worn
SURELY_WORN_QUANTILE = 0.9

LEAST_BREATHS = 3  # in a row; one knock on the table makes fewer
HANDLING_S = 10  # how close to a stillness the movement that began or ended it lies
OFF_BODY_SHARE = 0.5  # of the tremor on the body, where the heart never stops shaking the patch


def above_noise(effort: Floats, wave: Floats, *, is_belt: bool) -> Mask:
    """Where the breathing band of `effort`, given as `wave`, holds more than the sensor's noise."""
    every, size = series.samples(SWING_EVERY_S), series.samples(SPECTRUM_S)
    swing = swings(wave)
    least = LEAST_SWING_G
    if is_belt:
        least = LEAST_BELT_SHARE * float(np.quantile(swing, SURELY_WORN_QUANTILE))
    filled = series.bridged(effort)
    if len(filled) < size:
        filled = np.pad(filled, (0, size - len(filled)), "edge")
    starts = np.clip(np.arange(len(swing)) * every + (every - size) // 2, 0, len(filled) - size)
    frames = np.lib.stride_tricks.sliding_window_view(filled, size)[starts]
    frames -= frames.mean(axis=1, keepdims=True)
    frames *= signal.windows.hann(size, sym=False)
    density = np.abs(fft.rfft(frames)) ** 2

    def band(edges_hz: tuple[float, float]) -> Floats:
        return np.asarray(
            density[:, round(edges_hz[0] * SPECTRUM_S) : round(edges_hz[1] * SPECTRUM_S) + 1]
        )

    # The median passes over the heartbeat's lines.
    noise = series.row_quantile(band(NOISE_HZ), 0.5)
    clear = band(BREATHING_HZ).mean(axis=1) > LEAST_OVER_NOISE * noise
    return np.repeat(clear & (swing > least), every)[: len(wave)]


def find_worn(known: Mask, tops: Tops, beats: Marks, turning: Mask, movement_g: Floats) -> Mask:
    """Where the sensor is worn, from its breaths, its heartbeat and its handling."""
    count, reach = len(known), series.samples(HANDLING_S)
    at = tops.at[~turning[tops.at]]
    first, last = at[: max(len(at) - LEAST_BREATHS + 1, 0)], at[LEAST_BREATHS - 1 :]
    in_a_row = last - first <= series.samples(LONGEST_APNEA_S / 4)
    alive = series.covered(first[in_a_row], last[in_a_row] + 1, count)
    sure = beats[np.isfinite(beats["interval_s"])]
    since = series.sample_at(sure["time_s"] - sure["interval_s"], count)
    alive |= series.covered(since, series.sample_at(sure["time_s"], count) + 1, count)
    if not alive.any():
        return alive

    starts, stops = series.stretches(~alive)
    still = stops - starts - series.count_between(turning, starts, stops)
    off = still > series.samples(LONGEST_APNEA_S)
    put_down = (starts == 0) | (series.count_between(turning, starts - reach, starts + reach) > 0)
    picked_up = (stops == count) | (series.count_between(turning, stops - reach, stops + reach) > 0)
    on_body_g = np.median(np.nan_to_num(movement_g[alive]))
    for i in np.flatnonzero(put_down & picked_up & ~off & (still > reach)):
        off[i] = np.mean(movement_g[starts[i] : stops[i]] < OFF_BODY_SHARE * on_body_g) > 0.5
    return known & ~series.covered(starts[off], stops[off], count)
