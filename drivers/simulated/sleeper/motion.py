"""What a perfect accelerometer on the sleeper would read."""

from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from drivers.simulated.sleeper.breathing import Breaths, Effort, snore_spans
from drivers.simulated.sleeper.poses import Moves, Poses
from drivers.simulated.sleeper.script import Person, Script
from drivers.simulated.sleeper.truth import Floats, Span, Truth, inside
from drivers.simulated.sleeper.waves import (
    VOICE_RATE_HZ,
    VOICE_S,
    Schedule,
    Shape,
    band_limited,
    filtered,
    resampled,
    snore_voice,
)
from drivers.source import PatchSite

Kind: TypeAlias = Literal["beat", "jolt", "tap", "step", "stir", "snore", "sway"]

# Beats, jolts, taps and steps are short shapes, each in a slot with quiet time before it.
SHAPE_RATE_HZ = 2000
SLOT_S = 1.0
LEAD_S = 0.2

# One slot for each of these beat-to-beat intervals, which set the time of the second heart sound.
BEAT_INTERVALS_S = np.linspace(0.45, 1.5, 24)

# A body at rest is never still. MSCardio's records (Taebi and Rahman) have a slow drift, and
# tremor of about 0.3 mg per root hertz from 1 to 2 Hz. Those people were awake: this is half.
SWAY_SHAPE: Shape = ((0, -40), (0.005, 32), (0.03, 20), (0.1, 10), (0.5, 0), (8, -2), (25, -30))
SWAY_G = 0.0012
SWAY_S = 600

STIR_SHAPE: Shape = ((0, -30), (0.5, 0), (2, 0), (6, -10), (20, -26), (60, -44), (200, -80))
STIR_S = 60
STIR_GRAIN_S = 6
TURN_G, FIDGET_G, HANDLING_G, STANDING_G = 0.09, 0.035, 0.2, 0.008  # RMS
JOLT_G = 0.022  # the middle of the published 0.15 to 0.3 m/s²
TAP_G = 0.7
TAP_GAP_S = 0.25
STEP_G = 0.2
STEP_S = 0.6

# Flesh passes little of a snore above a few hundred hertz.
CHEST_WALL_SHAPE: Shape = ((0, -40), (25, 0), (150, 0), (300, -7), (500, -20), (900, -60))
SNORE_RATE_HZ = 4000

# How much of what starts in the chest reaches each site.
REACH: dict[PatchSite, dict[Kind, float]] = {
    "chest": {"beat": 1, "snore": 1, "tap": 1},
    "abdomen": {"beat": 0.35, "snore": 0.2, "tap": 0.03},
}


class Table(NamedTuple):
    """A looping wave, one row an axis, with the step from each sample to the next."""

    rate_hz: float
    values: NDArray[np.float32]
    steps: NDArray[np.float32]

    def at(self, times_s: Floats) -> Floats:
        position = times_s * self.rate_hz
        whole = np.floor(position)
        index = whole.astype(np.intp) % self.values.shape[1]
        between = self.steps.take(index, 1) * (position - whole)
        return np.asarray(self.values.take(index, 1) + between)


class Patch:
    """The motion at one site."""

    def __init__(
        self,
        site: PatchSite,
        script: Script,
        person: Person,
        truth: Truth,
        breaths: Breaths,
        seed: int,
    ) -> None:
        rng = np.random.default_rng([seed, *site.encode()])
        moves = Moves.of(script)
        self._seed, self._pitch_hz = seed, person.snore_pitch_hz
        self._effort = Effort(breaths, site)
        self._poses = Poses(script, person, moves, site, rng)
        self._sway_offset_s = rng.uniform(0, SWAY_S)
        reach = REACH[site]

        beats_s = truth.beats_s
        intervals_s = np.diff(beats_s, append=np.inf) + rng.normal(0, 0.04, len(beats_s))
        slots = np.searchsorted(BEAT_INTERVALS_S[:-1], intervals_s).astype(float)
        # Full lungs lie between the heart and the patch.
        beat_g = person.heartbeat_g * reach["beat"] * rng.lognormal(0, 0.12, len(beats_s))
        beat_g *= 1.1 - 0.25 * np.clip(self._effort.at(beats_s)[0], 0, 1.5)

        jolts_s = np.array([event.end_s + 0.1 for event in truth.events if event.jolt])
        jolt_g = JOLT_G * rng.lognormal(0, 0.2, len(jolts_s))
        taps_s = np.add.outer(truth.taps_s, [0, TAP_GAP_S]).ravel()
        tap_g = TAP_G * reach["tap"] * rng.lognormal(0, 0.15, len(taps_s))
        steps_s = np.array([t for w in moves.walks for t in np.arange(w.start_s, w.end_s, STEP_S)])
        step_g = STEP_G * rng.lognormal(0, 0.2, len(steps_s))
        snores_s, lengths_s, loudness = snore_spans(breaths)
        snore_g = person.snore_g * reach["snore"] * loudness

        self._on_body: dict[Kind, Schedule] = {
            "beat": Schedule(beats_s - LEAD_S, SLOT_S, slots * SLOT_S, beat_g),
            "jolt": Schedule(jolts_s - LEAD_S, SLOT_S, 0, jolt_g),
            "step": Schedule(steps_s - LEAD_S, SLOT_S, 0, step_g),
            "snore": Schedule(snores_s, lengths_s, voice_offsets(snores_s), snore_g),
        }
        stirs = [
            *_stirs(moves.turns, TURN_G, moves.unworn, rng),
            *_stirs(moves.fidgets, FIDGET_G, moves.unworn, rng),
            *_stirs(truth.out_of_bed, STANDING_G, moves.unworn, rng),
            *_stirs(moves.handling, HANDLING_G, (), rng),
        ]
        self._anywhere: dict[Kind, Schedule] = {
            "tap": Schedule(taps_s - LEAD_S, SLOT_S, 0, tap_g),
            "stir": Schedule(*np.reshape(stirs, (-1, 4)).T),
        }

    def at(self, times_s: Floats, band_hz: float) -> Floats:
        """One row a sample, for times in rising order."""
        result, worn = self._poses.at(times_s, *self._effort.at(times_s))
        if worn.any():
            body = SWAY_G * self._table("sway", band_hz).at(times_s + self._sway_offset_s)
            for kind, schedule in self._on_body.items():
                self._add(body, times_s, kind, schedule, band_hz)
            result += body * worn
        for kind, schedule in self._anywhere.items():
            self._add(result, times_s, kind, schedule, band_hz)
        return np.ascontiguousarray(result.T)

    def _add(
        self, total: Floats, times_s: Floats, kind: Kind, schedule: Schedule, band_hz: float
    ) -> None:
        grains = schedule.touching(times_s[0], times_s[-1])
        if not len(grains):
            return
        low = times_s.searchsorted(grains["start_s"])
        counts = times_s.searchsorted(grains["start_s"] + grains["duration_s"]) - low
        grain = np.repeat(np.arange(len(grains)), counts)
        sample = np.arange(len(grain)) + (low - np.cumsum(counts) + counts)[grain]
        since_s = times_s[sample] - grains["start_s"][grain]
        gain = grains["gain"][grain]
        if kind in ("stir", "snore"):
            share = since_s / grains["duration_s"][grain]
            gain *= 4 * share * (1 - share)
        values = self._table(kind, band_hz).at(since_s + grains["offset_s"][grain]) * gain
        for axis in range(3):
            total[axis] += np.bincount(sample, values[axis], len(times_s))

    def _table(self, kind: Kind, band_hz: float) -> Table:
        return _table(kind, band_hz, self._seed, self._pitch_hz)


def voice_offsets(starts_s: Floats) -> Floats:
    """Where in the voice each snore is taken from: the same for the ear and for the chest."""
    return np.asarray(np.round(starts_s * 7.31 % (VOICE_S - 8) * 50) / 50)


def _stirs(
    spans: tuple[Span, ...], level_g: float, unworn: tuple[Span, ...], rng: np.random.Generator
) -> list[tuple[float, float, float, float]]:
    """Overlapping bursts that fill each span, but for those that the patch is not there to feel."""
    grains = []
    for span in spans:
        length_s = min(span.duration_s, STIR_GRAIN_S)
        count = int(np.ceil(2 * span.duration_s / length_s - 1))
        starts_s = np.linspace(span.start_s, span.end_s - length_s, count)
        felt = ~inside(unworn, starts_s) & ~inside(unworn, starts_s + length_s - 1e-6)
        for start_s in starts_s[felt]:
            gain = level_g * rng.lognormal(0, 0.3)
            grains.append((start_s, length_s, rng.uniform(0, STIR_S), gain))
    return grains


@lru_cache(maxsize=28)
def _table(kind: Kind, band_hz: float, seed: int, pitch_hz: float) -> Table:
    rng = np.random.default_rng([seed, *kind.encode()])
    if kind == "sway":
        rate_hz = 100
        wave = filtered(rng.normal(size=(3, SWAY_S * rate_hz)), rate_hz, SWAY_SHAPE)
        wave[2] *= 0.7
    elif kind == "stir":
        rate_hz = 500
        wave = filtered(rng.normal(size=(3, STIR_S * rate_hz)), rate_hz, STIR_SHAPE)
    elif kind == "snore":
        rate_hz = SNORE_RATE_HZ
        felt = filtered(snore_voice(pitch_hz, seed), VOICE_RATE_HZ, CHEST_WALL_SHAPE)
        wave = np.outer([0.25, 0.35, 1], resampled(felt, VOICE_S * rate_hz))
    else:
        rate_hz = SHAPE_RATE_HZ
        wave = _shapes(kind, rng)
    wave = band_limited(wave, rate_hz, band_hz)
    if rate_hz == SHAPE_RATE_HZ:  # whatever rings on must end with its slot
        within_s = np.arange(wave.shape[1]) / rate_hz % SLOT_S
        wave *= np.sin(np.minimum(np.minimum(within_s, SLOT_S - within_s) / 0.15, 1) * np.pi / 2)
    steps = np.roll(wave, -1, axis=1) - wave
    return Table(rate_hz, wave.astype(np.float32), steps.astype(np.float32))


def _shapes(kind: Kind, rng: np.random.Generator) -> Floats:
    times_s = np.arange(SLOT_S * SHAPE_RATE_HZ) / SHAPE_RATE_HZ - LEAD_S

    def burst(at_s: float, width_s: float, pitch_hz: float, xyz: Floats | list[float]) -> Floats:
        since_s = times_s - at_s
        wave = np.exp(-0.5 * (since_s / width_s) ** 2) * np.sin(2 * np.pi * pitch_hz * since_s)
        return np.outer(xyz, wave / np.abs(wave).max())

    if kind == "jolt":
        return burst(0.25, 0.13, 3, [0.3, 0.55, 0.78])
    if kind == "tap":
        return burst(0.01, 0.009, 28, [0.15, 0.2, -1]) + burst(0.05, 0.025, 14, [0, 0.05, 0.15])
    if kind == "step":
        return burst(0.2, 0.13, 1.8, [0.2, 1, 0.3]) + burst(0.05, 0.03, 12, [0.1, 0.4, 0.2])

    # As in MSCardio and SensSmartTech (Lazovic et al.): two heart sounds from 8 to 35 Hz, mostly
    # in z, on top of the whole body's recoil at 3 to 9 Hz, mostly in y. Each beat also tips
    # the chest by about a milli-g, which is all that still moves in a central apnea.
    first_hz, second_hz, recoil_hz = np.array([15, 23, 4.5]) * rng.uniform(0.85, 1.2, 3)
    second_size = rng.uniform(0.45, 0.85)
    slots = []
    for interval_s in BEAT_INTERVALS_S:
        second_s = 0.05 + 0.33 * interval_s**0.4
        xyz = np.array([0.3, 0.25, 1]) * rng.lognormal(0, 0.1, (4, 3))
        slots.append(
            burst(0.05, 0.033, first_hz, 0.75 * xyz[0])
            + burst(0.045, 0.018, 2 * first_hz, 0.3 * xyz[1])
            + burst(0.13, 0.05, 0.6 * first_hz, 0.3 * xyz[2])
            + burst(second_s, 0.022, second_hz, second_size * xyz[3])
            + burst(0.22, 0.15, recoil_hz, [0.14, 0.33, 0.14])
            + burst(0.16, 0.09, 1.7 * recoil_hz, [0.17, 0.17, 0.2])
            + burst(0.3, 0.2, 1.2, [0.06, 0.08, 0.04])
        )
    return np.concatenate(slots, axis=1)
