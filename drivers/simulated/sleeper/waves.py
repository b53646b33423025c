"""Waveforms that are made once and then read at any time, which is what gives random access.

Everything quick in the night is a *grain*: a stretch of one of these tables, placed at a time and
scaled. A table is made from its spectrum, so it can be made again for any rate or bandwidth.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from drivers.simulated.sleeper.truth import Floats

# A spectrum, as (frequency in Hz, level in dB) points that are joined by straight lines.
Shape: TypeAlias = Sequence[tuple[float, float]]
Grains: TypeAlias = NDArray[np.void]

GRAIN = np.dtype([("start_s", "f8"), ("duration_s", "f8"), ("offset_s", "f8"), ("gain", "f8")])

VOICE_RATE_HZ = 8000
VOICE_S = 32

# Between the median spectra of the snores in ESC-50 (Piczak 2015) and Khan (2019), which both
# have a hump from 80 to 400 Hz and lie 20 to 35 dB lower above 800 Hz.
SNORE_SHAPE: Shape = (
    *((0, -40), (30, -14), (60, -4), (110, 0), (200, -2), (400, -10)),
    *((800, -21), (1200, -24), (1600, -28), (2400, -32), (3200, -35), (3800, -38), (4000, -70)),
)


class Schedule:
    """Grains in order of their start, indexed to find those that touch a stretch of time."""

    def __init__(
        self,
        start_s: Floats,
        duration_s: Floats | float,
        offset_s: Floats | float,
        gain: Floats | float,
    ) -> None:
        grains = np.empty(len(start_s), GRAIN)
        grains["start_s"], grains["duration_s"] = start_s, duration_s
        grains["offset_s"], grains["gain"] = offset_s, gain
        self._grains = grains[np.argsort(start_s, kind="stable")]
        self._starts_s = self._grains["start_s"].copy()
        self._reach_s = np.maximum.accumulate(self._starts_s + self._grains["duration_s"])

    def touching(self, start_s: float, end_s: float) -> Grains:
        first = self._reach_s.searchsorted(start_s)
        return self._grains[first : self._starts_s.searchsorted(end_s, "right")]


def gains(shape: Shape, frequencies_hz: Floats) -> Floats:
    at_hz, level_db = np.transpose(shape)
    return np.asarray(10 ** (np.interp(frequencies_hz, at_hz, level_db) / 20))


def amplitude(level_db: float) -> float:
    return float(10 ** (level_db / 20))


def filtered(wave: Floats, rate_hz: float, shape: Shape) -> Floats:
    """A looping wave given a spectrum's shape, and an RMS of 1. Time is the last axis."""
    count = wave.shape[-1]
    spectrum = np.fft.rfft(wave) * gains(shape, np.fft.rfftfreq(count, 1 / rate_hz).astype(float))
    result = np.fft.irfft(spectrum, count)
    return np.asarray(result / result.std())


def band_limited(wave: Floats, rate_hz: float, band_hz: float) -> Floats:
    """A looping wave with nothing left at `band_hz` and above. Time is the last axis."""
    count = wave.shape[-1]
    edge = np.clip((1 - np.fft.rfftfreq(count, 1 / rate_hz) / band_hz) / 0.25, 0, 1)
    return np.fft.irfft(np.fft.rfft(wave) * smoothstep(edge.astype(float)), count)


def resampled(wave: Floats, count: int) -> Floats:
    """A looping wave with another number of samples, less what those cannot hold."""
    return np.asarray(np.fft.irfft(np.fft.rfft(wave), count) * (count / wave.shape[-1]))


def smoothstep(share: Floats) -> Floats:
    return share * share * (3 - 2 * share)


def wander(rng: np.random.Generator, times_s: Floats, scale_s: float) -> Floats:
    """A random curve with a spread of about 1 that changes over `scale_s`. Times are from 0."""
    position = times_s / scale_s
    knots = rng.normal(0, 1.15, int(position.max(initial=0)) + 2)
    index = position.astype(int)
    return np.asarray(knots[index] + np.diff(knots)[index] * smoothstep(position - index))


@lru_cache(maxsize=4)
def snore_voice(pitch_hz: float, seed: int) -> Floats:
    """`VOICE_S` of unbroken snoring at `VOICE_RATE_HZ`, with an RMS of 1.

    The soft palate slaps shut at an unsteady rate. Each slap rings the throat's resonances and
    lets through a puff of turbulent air, so even the hiss comes in pulses.
    """
    rng = np.random.default_rng([seed, round(pitch_hz * 10)])
    times_s = np.arange(VOICE_S * VOICE_RATE_HZ, dtype=float) / VOICE_RATE_HZ
    roughness = np.exp(0.6 * np.tanh(wander(rng, times_s, 2)))
    drift = 0.15 * wander(rng, times_s, 2.5) + 0.04 * wander(rng, times_s, 0.25)
    jitter = 0.05 * roughness * wander(rng, times_s, 1 / pitch_hz)
    cycles = np.cumsum(pitch_hz * np.exp(drift + jitter)) / VOICE_RATE_HZ
    cycle = cycles.astype(int)
    strength = np.exp(0.22 * roughness * rng.normal(size=cycle[-1] + 1)[cycle])
    slaps = np.diff(cycle, prepend=0) * strength

    response = np.zeros(len(times_s))
    ring_s = times_s[: VOICE_RATE_HZ // 10]
    for centre_hz, width_hz, weight in ((130, 90, 1), (430, 140, 0.4), (1050, 260, 0.12)):
        ring = np.sin(2 * np.pi * centre_hz * rng.uniform(0.8, 1.25) * ring_s)
        response[: len(ring_s)] += weight * ring * np.exp(-np.pi * width_hz * ring_s)
    rattle = np.fft.irfft(np.fft.rfft(slaps - slaps.mean()) * np.fft.rfft(response), len(slaps))

    puffs = 0.35 + np.exp(-4 * (cycles - cycle)) * strength
    hiss = filtered(rng.normal(size=len(times_s)), VOICE_RATE_HZ, SNORE_SHAPE) * puffs * roughness
    voice = rattle / rattle.std() + 0.5 * hiss / hiss.std()
    return np.asarray(voice / voice.std())
