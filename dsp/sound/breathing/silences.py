"""Silences between breaths that were really heard, and the time in which one would be noticed.

A gap in the breaths is one of three things. Breathing went on, more softly. Breathing stopped. Or
there is no telling, because the room was loud or the breaths were too faint to be missed. Time
around a gap of the last kind is not followed either: to count the breathing between apneas and
leave the apneas out would report a healthy night.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from dsp.night import Event, Evidence
from dsp.signals import TRACE_RATE_HZ, Floats, Marks, Mask
from dsp.sound.breathing.cycles import Cycles
from dsp.sound.breathing.rhythm import Rhythm, match_at
from dsp.sound.room import AUDIBLE_DB, Room, runs, samples_of

# By the definition of an apnea.
SHORTEST_SILENCE_S = 10.0
# Longer ones are very rare, and far likelier to be a sleeper who turned away or left.
LONGEST_SILENCE_S = 120.0
# Breaths must stand this far over the floor, so that half the sound would still be audible.
CLEAR_DB = AUDIBLE_DB + 6
# A silence stays at least this far below the breaths around it.
DROP_DB = 6.0
# The breaths next to a gap by which it is judged.
WITNESSES = 5
# Gasps and stray breaths that keep no pace may take up this much of either end of a gap.
LONGEST_RAGGED_S = 12.0
# Breathing goes on if the gap still matches itself at the period, or has a sound for most breaths.
GOES_ON_MATCH = 0.4
GOES_ON_SHARE = 0.6
# How far a gap that could not be judged puts the breathing around it in doubt.
DOUBT_S = 60.0

# Where only snores are heard, the quiet breaths of a lull are as silent as an apnea. But an apnea
# is seldom over a minute, and shows two of three signs: snoring is cut off rather than fading, it
# comes back louder, and it all happens again within minutes.
LONGEST_BETWEEN_SNORES_S = 60.0
FADED_DB = 8.0
LOUDER_DB = 3.0
RECURS_S = 300.0


@dataclass(frozen=True)
class _Gap:
    start_s: float
    end_s: float
    before: Marks
    after: Marks
    snored: bool  # the breaths before it were snores
    only_snores: bool  # and nothing softer was heard between them


def silences_of(
    room: Room, rhythm: Rhythm, cycles: Cycles, snored: Mask
) -> tuple[tuple[Event, ...], Mask]:
    """The silences, and the trace of where breathing was followed. `snored` marks room.sounds."""
    clear = _clear(cycles, rhythm)
    followed = cycles.cover(len(room.live), clear)
    places = cycles.places[clear]
    breaths = room.sounds[places]
    starts_s, ends_s = breaths["end_s"][:-1], breaths["start_s"][1:]
    quiet: list[_Gap] = []
    doubtful: list[tuple[float, float]] = []
    for last in np.flatnonzero(ends_s - starts_s <= LONGEST_SILENCE_S + LONGEST_RAGGED_S).tolist():
        span = float(starts_s[last]), float(ends_s[last])
        if span[1] - span[0] < SHORTEST_SILENCE_S:
            followed[samples_of(breaths["start_s"][last], breaths["end_s"][last + 1])] = True
        elif room.live[samples_of(*span)].all():
            before, after = places[: last + 1][-WITNESSES:], places[last + 1 :][:WITNESSES]
            found = _judge(room, rhythm, before, after, snored)
            if found is None:
                doubtful.append(span)
            quiet += found or []

    middles_s = np.array([(gap.start_s + gap.end_s) / 2 for gap in quiet])
    stopped = [_stopped(gap, middles_s) for gap in quiet]
    doubtful += [
        (gap.start_s, gap.end_s) for gap, yes in zip(quiet, stopped, strict=True) if not yes
    ]
    for start_s, end_s in doubtful:
        followed[samples_of(start_s - DOUBT_S, end_s + DOUBT_S)] = False
    apneas = [gap for gap, yes in zip(quiet, stopped, strict=True) if yes]
    for gap in apneas:
        followed[samples_of(gap.before["start_s"][-1], gap.after["end_s"][0])] = True
    return tuple(map(_event, apneas)), followed & room.live


def is_louder(before_db: Floats, after_db: Floats) -> bool:
    """Method D's sign: one of the first two snores after a silence tops those before it."""
    return bool(after_db[:2].max() >= np.median(before_db) + LOUDER_DB)


def _clear(cycles: Cycles, rhythm: Rhythm) -> Mask:
    """The breaths whose absence would be noticed: loud enough, in a train with a clear rhythm."""
    return np.concatenate(
        [
            np.zeros(0, bool),
            *(
                (ndimage.median_filter(train["height_db"], 3, mode="mirror") >= CLEAR_DB)
                & rhythm.clear[rhythm.index(train["time_s"])].any()
                for train in cycles.trains()
            ),
        ]
    )


def _judge(room, rhythm, before, after, snored) -> list[_Gap] | None:
    """The silent parts of a gap: none if breathing went on, and None if there is no telling."""
    earlier, later = room.sounds[before], room.sounds[after]
    start_s, end_s = float(earlier["end_s"][-1]), float(later["start_s"][0])
    period_s = float(rhythm.period_s[rhythm.index(earlier["time_s"][-1:])][0])
    height_db = min(np.median(earlier["height_db"]), np.median(later["height_db"]))

    part = samples_of(start_s, end_s)
    # A floor that rose in the gap, as under a passing lorry, hides breaths as a sound would.
    raised_db = np.maximum(
        room.floor_db[part] - room.floor_db[samples_of(start_s - 30, start_s)][-1], 0
    )
    loud = room.envelope_db[part] + raised_db > max(height_db - DROP_DB, 0) / 2 + AUDIBLE_DB
    still = (runs(~loud) + part.start) / TRACE_RATE_HZ
    still = still[still[:, 1] - still[:, 0] >= SHORTEST_SILENCE_S]
    between = room.sounds[before[-1] + 1 : after[0]]
    breathing = len(between) >= GOES_ON_SHARE * ((end_s - start_s) / period_s - 1)
    if not len(still):
        return [] if breathing else None
    first_s, last_s = max(still[0, 0], start_s), min(still[-1, 1], end_s)
    if match_at(room, samples_of(first_s + 0.5, last_s - 0.5), period_s) >= GOES_ON_MATCH and (
        last_s - first_s >= 3 * period_s or breathing
    ):
        return []
    inside = (between["time_s"] > first_s) & (between["time_s"] < last_s)
    if inside.sum() >= GOES_ON_SHARE * ((last_s - first_s) / period_s - 1):
        return None
    if max(first_s - start_s, end_s - last_s) > LONGEST_RAGGED_S:
        return None
    if last_s - first_s > LONGEST_SILENCE_S:
        return None
    was_snoring = bool(snored[before].mean() > 0.5)
    softer = np.sum(~snored[before[0] : before[-1]])
    return [
        _Gap(first_s, last_s, earlier, later, was_snoring, was_snoring and softer < len(before) - 2)
    ]


def _stopped(gap: _Gap, middles_s: Floats) -> bool:
    if not gap.only_snores:
        return True
    if gap.end_s - gap.start_s > LONGEST_BETWEEN_SNORES_S:
        return False
    before_db = gap.before["level_db"]
    cut_off = before_db[-2:].max() > np.percentile(before_db, 75) - FADED_DB
    recurs = np.sum(abs(middles_s - (gap.start_s + gap.end_s) / 2) <= RECURS_S) > 1
    return int(cut_off) + int(recurs) + is_louder(before_db, gap.after["level_db"]) >= 2


def _event(gap: _Gap) -> Event:
    evidence: tuple[Evidence, ...] = ("sound_gap",)
    if gap.snored and is_louder(gap.before["level_db"], gap.after["level_db"]):
        evidence += ("louder_snore",)
    start_s, duration_s = round(float(gap.start_s), 1), round(float(gap.end_s - gap.start_s), 1)
    return Event(start_s=start_s, duration_s=duration_s, kind="apnea", evidence=evidence)
