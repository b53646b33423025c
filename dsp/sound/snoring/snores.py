"""Snores and their bouts.

A sound is judged with its neighbours in the same train of breaths, since one snore is much like
the next. A steady rhythm speaks against its being a cough, a car or a word, but says nothing of
whether it is a snore or a plain breath: that rests on the sound alone.
"""

import numpy as np
from scipy import ndimage

from dsp.night import Snore, Span
from dsp.signals import TRACE_RATE_HZ, Floats, Marks, Mask
from dsp.sound.breathing.cycles import LONGEST_BREATH_S, Cycles
from dsp.sound.breathing.rhythm import Rhythm
from dsp.sound.room import Room
from dsp.sound.snoring.classifier import Classifier
from dsp.sound.snoring.features import features, pitch_hz

# Below this height a sound's texture is mostly the room's.
FAINTEST_DB = 6.0
# A sound's verdict is part its own and part that of this many breaths around it.
OWN_SHARE = 0.5
NEIGHBOURS = 5
# What a rhythm takes off the log odds of "anything else": nothing at the first match, this much
# at the second.
RHYTHM_MATCH = (0.35, 0.65)
RHYTHM_LOG_ODDS = (-2.0, 3.0)
LEAST_LOG_ODDS = 0.0
# A sound that keeps no pace, such as the snort that ends an apnea, needs these odds and a snore
# within a minute.
LONE_LOG_ODDS = 1.5
# Noise repeats by chance up to about this voicing; under it a snore is given no pitch.
LEAST_VOICING = 0.22
# Method D: five or more in a minute is snoring.
BOUT_SNORES = 5
BOUT_S = 60.0
# Sounds are judged this many at a time, to keep the working arrays small.
BATCH = 2000


def snored_of(room: Room, rhythm: Rhythm, cycles: Cycles, classifier: Classifier) -> Mask:
    """Which of the room's sounds are snores."""
    sounds = room.sounds
    if not len(cycles.places):
        return np.zeros(len(sounds), bool)
    batches = np.split(sounds, range(BATCH, len(sounds), BATCH))
    odds = np.vstack([classifier.log_odds(features(room, batch)) for batch in batches])
    able = sounds["height_db"] >= FAINTEST_DB
    able &= sounds["end_s"] - sounds["start_s"] <= LONGEST_BREATH_S
    alone = _snore_odds(odds, np.zeros(1))

    snored = np.zeros(len(sounds), bool)
    for train in np.split(cycles.places, np.flatnonzero(~cycles.linked) + 1)[:-1]:
        around = ndimage.uniform_filter1d(odds[train], NEIGHBOURS, axis=0, mode="mirror")
        match = np.median(rhythm.match[rhythm.index(sounds["time_s"][train])])
        shared = OWN_SHARE * odds[train] + (1 - OWN_SHARE) * around
        paced = np.interp([match], RHYTHM_MATCH, RHYTHM_LOG_ODDS)
        snored[train] = _snore_odds(shared, paced) > LEAST_LOG_ODDS
    snored &= able

    times_s, snores_s = sounds["time_s"], sounds["time_s"][snored]
    first, end = (np.searchsorted(snores_s, times_s + by_s) for by_s in (-BOUT_S, BOUT_S))
    return snored | _apart(sounds, snored, able & (end > first) & (alone > LONE_LOG_ODDS))


def snores_of(room: Room, sounds: Marks) -> tuple[Snore, ...]:
    floors_db = room.floor_db[(sounds["time_s"] * TRACE_RATE_HZ).astype(np.intp)]
    return tuple(
        Snore(
            start_s=round(start_s, 1),
            duration_s=round(end_s - start_s, 1),
            loudness_db=round(max(loudness_db, 0.0), 1) if np.isfinite(loudness_db) else None,
            pitch_hz=round(hz, 0) if np.isfinite(hz) else None,
        )
        for start_s, end_s, loudness_db, hz in zip(
            sounds["start_s"].tolist(),
            sounds["end_s"].tolist(),
            (sounds["level_db"] - floors_db).tolist(),
            pitch_hz(room, sounds, LEAST_VOICING).tolist(),
            strict=True,
        )
    )


def bouts_of(snores: tuple[Snore, ...]) -> tuple[Span, ...]:
    """The stretches in which snores come five or more to a minute."""
    bouts: list[list[float]] = []
    for first, last in zip(snores, snores[BOUT_SNORES - 1 :], strict=False):
        if last.start_s - first.start_s >= BOUT_S:
            continue
        if bouts and first.start_s <= bouts[-1][1]:
            bouts[-1][1] = last.end_s
        else:
            bouts.append([first.start_s, last.end_s])
    return tuple(Span(start_s=start, duration_s=round(end - start, 1)) for start, end in bouts)


def _snore_odds(odds: Floats, paced: Floats) -> Floats:
    snore, breath, other = odds.T
    return np.asarray(snore - np.logaddexp(breath, other - paced))


def _apart(sounds: Marks, snored: Mask, lone: Mask) -> Mask:
    """The lone snores that are not the other half of a breath already counted."""
    taken_s = sounds["time_s"][snored]
    first, end = (np.searchsorted(taken_s, sounds["time_s"] + by_s) for by_s in (-2.5, 2.5))
    return np.asarray(lone & (first == end))
