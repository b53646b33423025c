"""What really happened in a simulated night. Times are seconds from its start."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Generic, Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Posture: TypeAlias = Literal["supine", "left", "right", "prone", "upright"]
Stage: TypeAlias = Literal["wake", "rem", "nrem"]
Route: TypeAlias = Literal["nose", "mouth"]
EventKind: TypeAlias = Literal["apnea", "hypopnea"]
EventType: TypeAlias = Literal["obstructive", "central", "mixed"]

Floats: TypeAlias = NDArray[np.float64]
Label = TypeVar("Label")


@dataclass(frozen=True)
class Span:
    start_s: float
    end_s: float

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s


@dataclass(frozen=True)
class Stretch(Span, Generic[Label]):
    """A span spent in one posture, stage or route."""

    label: Label


@dataclass(frozen=True)
class Event(Span):
    """From the end of the last full breath to the start of the first recovering one."""

    kind: EventKind
    type: EventType
    effort: float  # how far the chest still moves against a closed or narrow airway; 1 is usual
    spo2_drop: float  # percentage points
    jolt: bool


@dataclass(frozen=True, kw_only=True)
class Truth:
    duration_s: float
    breaths_s: Floats  # the top of each in-breath that moved air
    beats_s: Floats
    events: tuple[Event, ...]
    snores: tuple[Span, ...]
    partner_snores: tuple[Span, ...]
    turns: tuple[Span, ...]  # changes of posture
    movements: tuple[Span, ...]  # turns, fidgeting, walking and handling the patch
    taps_s: tuple[float, ...]  # the first of each double tap
    out_of_bed: tuple[Span, ...]
    patch_off: tuple[Span, ...]

    # Each of these covers the whole night, in order.
    postures: tuple[Stretch[Posture], ...]
    stages: tuple[Stretch[Stage], ...]
    routes: tuple[Stretch[Route], ...]

    @property
    def sleep_s(self) -> float:
        return sum(stage.duration_s for stage in self.stages if stage.label != "wake")

    @property
    def events_per_hour(self) -> float | None:
        return len(self.events) * 3600 / self.sleep_s if self.sleep_s else None

    def posture_at(self, time_s: float) -> Posture:
        return label_at(self.postures, time_s)

    def stage_at(self, time_s: float) -> Stage:
        return label_at(self.stages, time_s)

    def route_at(self, time_s: float) -> Route:
        return label_at(self.routes, time_s)


def label_at(stretches: Sequence[Stretch[Label]], time_s: float) -> Label:
    """The label at a time. The first and last stretch extend outward."""
    after = bisect_right(stretches, time_s, key=lambda stretch: stretch.start_s)
    return stretches[max(after - 1, 0)].label


def painted(layers: Iterable[Stretch[Label]], duration_s: float) -> tuple[Stretch[Label], ...]:
    """Stretches end to end, from layers of which each later one covers the earlier ones."""
    top_first = list(layers)[::-1]
    edges = sorted({min(edge, duration_s) for s in top_first for edge in (s.start_s, s.end_s)})
    result: list[Stretch[Label]] = []
    for start_s, end_s in pairwise(edges):
        label = next(s.label for s in top_first if s.start_s <= start_s < s.end_s)
        joins = result and result[-1].label == label
        result.append(Stretch(result.pop().start_s if joins else start_s, end_s, label))
    return tuple(result)


def merged(spans: Iterable[Span]) -> tuple[Span, ...]:
    """The same time covered, in order and without overlaps."""
    result: list[Span] = []
    for span in sorted(spans, key=lambda span: span.start_s):
        if result and span.start_s <= result[-1].end_s:
            result[-1] = Span(result[-1].start_s, max(span.end_s, result[-1].end_s))
        else:
            result.append(Span(span.start_s, span.end_s))
    return tuple(result)


def inside(spans: Iterable[Span], times_s: Floats) -> NDArray[np.bool_]:
    """Which times lie in any of the spans."""
    edges = [edge for span in merged(spans) for edge in (span.start_s, span.end_s)]
    return np.asarray(np.searchsorted(edges, times_s, "right") % 2 == 1)
