"""Whole nights, made up from a few figures."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from drivers.simulated.sleeper.poses import TURN_S
from drivers.simulated.sleeper.script import Script
from drivers.simulated.sleeper.truth import (
    EventKind,
    EventType,
    Floats,
    Posture,
    Span,
    label_at,
    merged,
)
from drivers.simulated.sleeper.waves import wander

CYCLE_S = 90 * 60
REM_SHARES = (0.1, 0.19, 0.25, 0.3)  # of the first cycles; later ones are like the last
AWAKENINGS_PER_HOUR = 0.8
TURNS_PER_HOUR = 1.2  # besides those on waking
TWITCHES_PER_HOUR = 3
WAKE_FIDGET_GAP_S = 70
LAST_WAKE_S = 300
TRIP_S = 240
POSTURE_ODDS: dict[Posture, float] = {"supine": 0.42, "left": 0.26, "right": 0.26, "prone": 0.06}

# Events come in runs, about a minute apart. The odds are raised by these, in the logarithm.
EVENT_CYCLE_S = 60
SUPINE_BIAS, REM_BIAS = 1.0, 0.9
RUN_S = 420
SHORTEST_EVENT_S, USUAL_EVENT_S, SHORTEST_RECOVERY_S = 11, 21, 14
MOST_EVENTS_PER_HOUR = 90
JOLT_SHARE = {"apnea": 0.8, "hypopnea": 0.45}
STIRRING_SHARE = 0.12  # of the events: the arousal that ends them moves the whole body


@dataclass(frozen=True, kw_only=True)
class Profile:
    hours: float = 8
    events_per_hour: float = 15  # of sleep
    hypopnea_share: float = 0.4  # of the events
    central_share: float = 0.1  # of the events
    mixed_share: float = 0.05  # of the apneas
    snoring_share: float = 0.3  # of the night, likeliest on the back and around obstructions
    mouth_share: float = 0.2
    partner_share: float = 0  # of the night, in which a partner snores
    fan: bool = False
    restlessness: float = 1  # scales the number of awakenings, turns and twitches
    bathroom_trips: int = 0
    sleep_latency_s: float = 600  # at most a tenth of the night

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            most = MOST_EVENTS_PER_HOUR if name == "events_per_hour" else np.inf
            if name.endswith("_share"):
                most = 1
            if not 0 <= value <= most:
                raise ValueError(f"{name} must lie between 0 and {most}, not {value}")


def night_script(profile: Profile, seed: int = 0) -> Script:
    """The script of a night. More steps can be added to it."""
    rng = np.random.default_rng([seed, *b"night"])
    script = Script(profile.hours * 3600)
    _plan_sleep(script, profile, rng)
    _plan_moves(script, profile, rng)
    _plan_events(script, profile, rng)

    minutes_s = np.arange(0, script.duration_s, 60, dtype=float)
    postures, stages = script.postures(), script.stages()
    supine = np.array([label_at(postures, t) == "supine" for t in minutes_s])
    awake = np.array([label_at(stages, t + 30) == "wake" for t in minutes_s])
    obstructions_s = [event.end_s for event in script.events if event.type != "central"]
    obstructed = np.histogram(obstructions_s, [*minutes_s, np.inf])[0] > 0
    near = np.convolve(obstructed, np.ones(5))[2:-2] > 0
    snoring = wander(rng, minutes_s, 900) + 0.7 * supine + 1.5 * near - 9 * awake
    for span in _likeliest(snoring, profile.snoring_share):
        script.snore(span.start_s, span.end_s)
    for span in _likeliest(wander(rng, minutes_s, 1200) + 0.5 * supine, profile.mouth_share):
        script.route(span.start_s, span.end_s, "mouth")
    for span in _likeliest(wander(rng, minutes_s, 1200), profile.partner_share):
        script.partner_snores(span.start_s, span.end_s)
    if profile.fan:
        script.fan(0, script.duration_s)
    return script


def _plan_sleep(script: Script, profile: Profile, rng: np.random.Generator) -> None:
    duration_s = script.duration_s
    onset_s = min(profile.sleep_latency_s, duration_s / 10)
    time_s, cycle = onset_s, 0
    while time_s < duration_s:
        length_s = CYCLE_S * rng.uniform(0.85, 1.15)
        time_s += length_s
        rem_from_s = time_s - length_s * REM_SHARES[min(cycle, len(REM_SHARES) - 1)]
        if rem_from_s < duration_s:
            script.stage(rem_from_s, time_s, "rem")
        cycle += 1
    if onset_s:
        script.stage(0, onset_s, "wake")
    for start_s in _at_random(AWAKENINGS_PER_HOUR * profile.restlessness, duration_s, rng):
        script.stage(start_s, start_s + 30 + rng.exponential(120), "wake")
    for trip in range(profile.bathroom_trips):
        start_s = duration_s * (trip + rng.uniform(0.9, 1.1)) / (profile.bathroom_trips + 1)
        trip_s = min(TRIP_S * rng.uniform(0.75, 1.25), duration_s / 10)
        script.leave(start_s, start_s + trip_s)
        script.stage(max(start_s - 60, 0), start_s + 2 * trip_s, "wake")
    script.stage(duration_s - min(LAST_WAKE_S, duration_s / 30), duration_s, "wake")


def _plan_moves(script: Script, profile: Profile, rng: np.random.Generator) -> None:
    stages = script.stages()
    wakes = [stage for stage in stages if stage.label == "wake"]
    turns_s = [wake.start_s + 8 for wake in wakes if wake.start_s and rng.random() < 0.6]
    # Muscles are slack in REM sleep, so nobody turns in it.
    chances_s = _at_random(TURNS_PER_HOUR * profile.restlessness, script.duration_s, rng)
    turns_s += [time_s for time_s in chances_s if label_at(stages, time_s) != "rem"]
    posture: Posture = "supine"
    last_s = 30.0  # the first half minute is still and on the back
    for time_s in sorted(turns_s):
        if last_s + 4 * TURN_S < time_s < script.duration_s - TURN_S:
            others = [other for other in POSTURE_ODDS if other != posture]
            odds = np.array([POSTURE_ODDS[other] for other in others])
            posture, last_s = others[rng.choice(len(others), p=odds / odds.sum())], time_s
            script.posture(time_s, posture)

    for wake in wakes:
        time_s = wake.start_s or 45
        while time_s < wake.end_s - 2:
            script.fidget(time_s, min(time_s + rng.uniform(2, 9), wake.end_s))
            time_s += 10 + rng.exponential(WAKE_FIDGET_GAP_S)
    for time_s in _at_random(TWITCHES_PER_HOUR * profile.restlessness, script.duration_s, rng):
        if time_s > 45:
            script.fidget(time_s, time_s + rng.uniform(1, 3))


def _plan_events(script: Script, profile: Profile, rng: np.random.Generator) -> None:
    """Cut undisturbed sleep into slots, and put an event in the likeliest of them."""
    stages, postures = script.stages(), script.postures()
    wakes = [stage for stage in stages if stage.label == "wake"]
    turns = [Span(posture.start_s, posture.start_s + TURN_S) for posture in postures]
    busy = merged([Span(0, 0), *wakes, *turns, *script.fidgeting])
    cycle_s = min(EVENT_CYCLE_S, 0.8 * 3600 / max(profile.events_per_hour, 1))
    slots = []
    for before, after in pairwise(busy):
        time_s = before.end_s + 20
        while (end_s := time_s + cycle_s * rng.uniform(0.8, 1.2)) < after.start_s:
            slots.append(Span(time_s, end_s))
            time_s = end_s

    starts_s = np.array([slot.start_s for slot in slots])
    in_rem = np.array([label_at(stages, time_s) == "rem" for time_s in starts_s])
    supine = np.array([label_at(postures, time_s) == "supine" for time_s in starts_s])
    odds = wander(rng, starts_s, RUN_S) + rng.normal(0, 0.5, len(slots))
    odds += SUPINE_BIAS * supine + REM_BIAS * in_rem
    sleep_s = script.duration_s - sum(wake.duration_s for wake in wakes)
    for index in np.argsort(-odds)[: round(profile.events_per_hour * sleep_s / 3600)]:
        slot = slots[index]
        kind: EventKind = "hypopnea" if rng.random() < profile.hypopnea_share else "apnea"
        draw = rng.random()
        cause: EventType = "central" if draw < profile.central_share else "obstructive"
        if kind == "apnea" and 0 <= draw - profile.central_share < profile.mixed_share:
            cause = "mixed"
        length_s = USUAL_EVENT_S * rng.lognormal(0.25 * in_rem[index], 0.33)
        length_s = max(min(length_s, slot.duration_s - SHORTEST_RECOVERY_S), SHORTEST_EVENT_S)
        script.event(slot.start_s, length_s, cause, kind, jolt=rng.random() < JOLT_SHARE[kind])
        if rng.random() < STIRRING_SHARE:
            end_s = slot.start_s + length_s
            script.fidget(end_s, end_s + rng.uniform(1.5, 4))


def _at_random(per_hour: float, duration_s: float, rng: np.random.Generator) -> list[float]:
    return sorted(rng.uniform(0, duration_s, rng.poisson(per_hour * duration_s / 3600)).tolist())


def _likeliest(odds: Floats, share: float) -> tuple[Span, ...]:
    """That share of the night's minutes which has the best odds."""
    minutes = np.argsort(-odds)[: round(share * len(odds))].tolist()
    return merged(Span(60 * minute, 60 * minute + 60) for minute in minutes)
