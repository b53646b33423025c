"""How a patch lies through the night, and which way breathing tips it.

An accelerometer hardly feels the chest rise. It sees the skin under it tip by about a degree, so
breathing shows at right angles to gravity, and its size and direction change with every shift.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from drivers.simulated.sleeper.script import Person, Script
from drivers.simulated.sleeper.truth import Floats, Posture, Span, inside, label_at, merged
from drivers.simulated.sleeper.waves import smoothstep
from drivers.source import PatchSite

TURN_S = 5
HANDLING_S = 4  # putting the patches on or taking them off
WALK_S = 15

GRAVITY: dict[Posture, tuple[float, float, float]] = {
    "supine": (0, 0.05, 1),
    "left": (-1, 0.08, 0.05),
    "right": (1, 0.08, 0.05),
    "prone": (0, 0.03, -1),
    "upright": (0, 1, 0.1),
}
# Face up and nearly level, which is the hardest to tell from a still sleeper on the back.
ON_THE_TABLE = (0.03, -0.02, 1)

# The medians of the RESpeck posture recordings (specknet/pdiot-data): as large on either side and
# sitting as on the back, and less than half as large prone.
SWING: dict[Posture, float] = {"supine": 1, "left": 0.9, "right": 1, "prone": 0.45, "upright": 1.1}
SWING_SPREAD = 0.3
POSTURE_SPREAD = 0.12  # radians: nobody lies squarely
FIDGET_SPREAD = 0.03

# The axis about which an in-breath tips each site. The two lie on opposite slopes of the belly.
HINGE: dict[PatchSite, tuple[float, float, float]] = {
    "chest": (0.8, 0.45, 0.35),
    "abdomen": (-0.8, 0.3, 0.45),
}
SITE_SWING: dict[PatchSite, float] = {"chest": 1, "abdomen": 1.4}
LOOP = 0.15  # the way out is not the way in, so a breath draws a thin loop


@dataclass(frozen=True)
class Moves:
    """When the body moves, and when the patches are off it."""

    turns: tuple[Span, ...]
    fidgets: tuple[Span, ...]
    handling: tuple[Span, ...]
    walks: tuple[Span, ...]
    unworn: tuple[Span, ...]  # with the endless time before and after the night

    @classmethod
    def of(cls, script: Script) -> "Moves":
        turns = [Span(p.start_s, p.start_s + TURN_S) for p in script.postures()[1:]]
        unworn = merged([Span(-np.inf, 0), *script.unworn, Span(script.duration_s, np.inf)])
        # The handling lies inside the time off, so that a patch is in place whenever it is worn.
        handling = [Span(span.start_s, span.start_s + HANDLING_S) for span in unworn[1:]]
        handling += [Span(span.end_s - HANDLING_S, span.end_s) for span in unworn[:-1]]
        walks = []
        for away in merged(script.absences):
            walk_s = min(WALK_S, away.duration_s)
            if away.start_s > 0:
                walks.append(Span(away.start_s, away.start_s + walk_s))
            if away.end_s < script.duration_s:
                walks.append(Span(away.end_s - walk_s, away.end_s))
        return cls(tuple(turns), merged(script.fidgeting), merged(handling), merged(walks), unworn)

    def of_the_body(self) -> tuple[Span, ...]:
        return merged([*self.turns, *self.fidgets, *self.walks])

    def of_the_patch(self) -> tuple[Span, ...]:
        """When it glides to a new pose. Fidgeting around a turn does not draw the turn out."""
        worn = [Span(before.end_s, after.start_s) for before, after in pairwise(self.unworn)]

        def felt(spans: tuple[Span, ...]) -> list[Span]:
            cut = [
                Span(max(s.start_s, w.start_s), min(s.end_s, w.end_s)) for s in spans for w in worn
            ]
            return [span for span in cut if span.duration_s > 0]

        large = [*felt(self.turns), *self.handling]
        small = [
            fidget
            for fidget in felt(self.fidgets)
            if not any(fidget.start_s <= s.end_s and s.start_s <= fidget.end_s for s in large)
        ]
        return merged(large + small)


class Poses:
    """One patch's gravity and breathing directions, which glide to new values with each move."""

    def __init__(
        self,
        script: Script,
        person: Person,
        moves: Moves,
        site: PatchSite,
        rng: np.random.Generator,
    ) -> None:
        heading = rng.uniform(0, 2 * np.pi)
        mounting = _rotation(np.array([np.cos(heading), np.sin(heading), 0]), person.tilt_deg)
        table = np.array([_unit(np.array(ON_THE_TABLE, float)), np.zeros(3), np.zeros(3)])
        changes = moves.of_the_patch()
        postures = script.postures()
        poses = [table]
        last: Posture | None = None
        for change in changes:
            posture = label_at(postures, change.end_s - 1e-6)
            if inside(moves.unworn, np.array([change.end_s]))[0]:
                poses.append(table)
                continue
            if posture != last:
                # At first the sleeper lies squarely, as the calibration asks.
                spread = POSTURE_SPREAD if last else 0
                lie = np.array(GRAVITY[posture]) + rng.normal(0, spread, 3)
                hinge = np.array(HINGE[site]) + rng.normal(0, 0.15, 3)
                size = SWING[posture] * rng.lognormal(0, SWING_SPREAD if last else 0)
            gravity = _unit(lie + rng.normal(0, FIDGET_SPREAD if last else 0, 3))
            along = _unit(np.cross(hinge + rng.normal(0, 0.05, 3), gravity))
            swing_g = person.swing_g * SITE_SWING[site] * size
            swing_g *= rng.lognormal(0, SWING_SPREAD / 2 if last else 0)
            pose = [gravity, swing_g * along, LOOP * swing_g * np.cross(gravity, along)]
            poses.append(np.array(pose) @ mounting.T)
            last = posture
        self._poses = np.array(poses)
        self._start_s = np.array([change.start_s for change in changes])
        self._end_s = np.array([change.end_s for change in changes])
        self._worn = np.any(self._poses[:, 1], axis=1).astype(float)

    def at(self, times_s: Floats, excursion: Floats, ahead: Floats) -> tuple[Floats, Floats]:
        """Gravity as breathing tips it, one row an axis, and how far the patch is worn, 0 to 1."""
        result, worn = np.empty((3, len(times_s))), np.empty(len(times_s))
        first, last = self._start_s.searchsorted(times_s[[0, -1]], "right")
        edges = [0, *times_s.searchsorted(self._start_s[first:last]), len(times_s)]
        for number, low, high in zip(range(first, last + 1), edges, edges[1:], strict=False):
            settled = low
            if number and low < high and times_s[low] < self._end_s[number - 1]:
                settled = min(int(times_s.searchsorted(self._end_s[number - 1])), high)
                part = slice(low, settled)
                pose, worn[part] = self._gliding(number, times_s[part])
                result[:, part] = pose[0] + pose[1] * excursion[part] + pose[2] * ahead[part]
            part, pose = slice(settled, high), self._poses[number, :, :, None]
            result[:, part] = pose[0] + pose[1] * excursion[part] + pose[2] * ahead[part]
            worn[part] = self._worn[number]
        return result, worn

    def _gliding(self, number: int, times_s: Floats) -> tuple[Floats, Floats]:
        start_s, end_s = self._start_s[number - 1], self._end_s[number - 1]
        share = smoothstep((times_s - start_s) / (end_s - start_s))
        before, after = self._poses[number - 1], self._poses[number]
        pose = before[:, :, None] + (after - before)[:, :, None] * share
        if before[0] @ after[0] < -0.5:  # right over: by way of the back or a side
            pose[0] += np.outer(np.cross(before[0], (0, 1, 0)), 4 * share * (1 - share))
        pose[0] /= np.sqrt(pose[0, 0] ** 2 + pose[0, 1] ** 2 + pose[0, 2] ** 2)
        return pose, self._worn[number - 1] + (self._worn[number] - self._worn[number - 1]) * share


def _unit(vector: Floats) -> Floats:
    return vector / np.linalg.norm(vector)


def _rotation(axis: Floats, angle_deg: float) -> Floats:
    cross, angle = np.cross(np.eye(3), axis), np.radians(angle_deg)
    return np.asarray(np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross)
