"""Overlapping windows that fall in the same places however the samples arrive."""

from dataclasses import dataclass

import numpy as np

from dsp.signals import Floats


@dataclass(frozen=True)
class Window:
    """One hop, from sample number `first`, as the part `own` of `values`. The rest is context."""

    first: int
    values: Floats
    own: slice


class Windows:
    """Cuts a stream at every multiple of `hop`, with context `before` and `after` each hop.

    The stream starts at sample number `first`. At its two ends, hops and context are cut short.
    """

    def __init__(self, first: int, hop: int, before: int = 0, after: int = 0) -> None:
        self._hop, self._before, self._after = hop, before, after
        self._next = first
        self._held_from = first
        self._held: Floats | None = None

    def feed(self, samples: Floats) -> list[Window]:
        held = np.empty((0, *samples.shape[1:])) if self._held is None else self._held
        self._held = np.concatenate([held, samples])
        return self._cut(finishing=False)

    def finish(self) -> list[Window]:
        return self._cut(finishing=True)

    def _cut(self, *, finishing: bool) -> list[Window]:
        if self._held is None:
            return []
        windows = []
        end = self._held_from + len(self._held)
        while self._next < end:
            stop = (self._next // self._hop + 1) * self._hop
            if stop + self._after > end and not finishing:
                break
            stop = min(stop, end)
            low = max(self._next - self._before, self._held_from)
            values = self._held[low - self._held_from : stop + self._after - self._held_from]
            windows.append(Window(self._next, values, slice(self._next - low, stop - low)))
            self._next = stop
        keep_from = max(self._next - self._before, self._held_from)
        self._held, self._held_from = self._held[keep_from - self._held_from :], keep_from
        return windows
