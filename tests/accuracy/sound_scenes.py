"""Bedroom scenes spliced from real clips, and the way from samples to findings."""

from collections import defaultdict
from functools import cache

import numpy as np
import soundfile
import soxr
from scipy import ndimage

from dsp.blocks import SOUND_RATE_HZ as RATE_HZ
from tests.recordings import clips


@cache
def samples(path):
    sound, rate_hz = soundfile.read(path, dtype="float32")
    return soxr.resample(sound, rate_hz, RATE_HZ)


def by(key, rows):
    groups = defaultdict(list)
    for row in rows:
        groups[row[key]].append(row)
    return dict(groups)


def labelled(dataset, *labels):
    return [row for row in clips(dataset) if row["label"] in labels]


def snorers():
    """Each snorer's clips, by group."""
    rows = labelled("esc50", "snoring") + labelled("khan_snoring", "snoring")
    return by("group", [row for row in rows if "dog" not in row.get("title", "").lower()])


def power(sound, seconds=0.4):
    return ndimage.uniform_filter1d(np.square(sound, dtype=float), int(seconds * RATE_HZ)).clip(0)


def scaled(sound, level_db):
    """A clip whose loudest 0.4 s has this level, eased in and out."""
    ease = np.minimum(np.arange(len(sound)), np.arange(len(sound))[::-1]) / (0.05 * RATE_HZ)
    return sound * ease.clip(0, 1) * 10 ** (level_db / 20) / np.sqrt(power(sound).max() + 1e-18)


def pink(rng, seconds, level_db):
    """A quiet bedroom: equal power in each octave above 40 Hz."""
    count = int(seconds * RATE_HZ)
    piece = min(count, 2**18)
    slope = 1 / np.sqrt(np.maximum(np.fft.rfftfreq(piece, 1 / RATE_HZ), 40))
    white = rng.standard_normal((-(-count // piece), piece), np.float32)
    noise = np.fft.irfft(np.fft.rfft(white) * slope.astype(np.float32), piece).ravel()[:count]
    return noise * np.float32(10 ** (level_db / 20) / noise.std())


def unlooped(rng, sound, seconds, level_db):
    """A room's noise made longer from cross-faded random excerpts, so that it does not repeat."""
    piece, fade = min(12 * RATE_HZ, len(sound) - 1), RATE_HZ
    ease = np.sqrt((np.minimum(np.arange(piece), np.arange(piece)[::-1]) / fade).clip(0, 1))
    count = int(seconds * RATE_HZ)
    noise = np.zeros(count + piece + fade, np.float32)
    for at in range(0, count + fade, piece - fade):
        noise[at : at + piece] += ease * sound[rng.integers(len(sound) - piece) :][:piece]
    return noise[fade:][:count] * np.float32(10 ** (level_db / 20) / sound.std())


def add(scene, sound, at_s):
    """Mix a sound in, as far as the scene lasts, and return when it ends."""
    part = scene[int(at_s * RATE_HZ) :][: len(sound)]
    part += sound[: len(part)]
    return at_s + len(sound) / RATE_HZ


def repeat(scene, rng, sounds, level_db, start_s, end_s, period_s=None):
    """Mix sounds in at a wandering period, or at random if there is none. Return the last end."""
    at_s = last_s = start_s
    while at_s < end_s:
        sound = sounds[rng.integers(len(sounds))]
        last_s = add(scene, scaled(sound, level_db + rng.normal(0, 1.5)), at_s)
        step_s = period_s * rng.normal(1, 0.06) if period_s else rng.exponential(5)
        at_s = max(at_s + step_s, last_s + 0.2)
    return last_s
