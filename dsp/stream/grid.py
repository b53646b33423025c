"""From samples with their own times to an even grid."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from dsp.signals import Floats, Mask, Piece
from dsp.stream.filters import Filter, butterworth
from dsp.stream.stuck import StuckGuard

# Phones stamp their samples this unevenly with nothing lost. A longer step between two samples
# is a gap, unless the source is so slow that it is within a few of its periods.
LONGEST_STEP_S = 0.11
LONGEST_STEP_PERIODS = 2.5
# Filters coast over a gap up to this long, which keeps their state. After a longer one they
# start afresh, so that hours without a sample cost nothing.
LONGEST_BRIDGE_S = 5.0
ANTI_ALIAS_ORDER = 6


@dataclass(frozen=True)
class Gridded:
    """Even samples from number `first`. Those that are not `known` only bridge a gap."""

    first: int
    values: Floats
    known: Mask


class Regridder:
    """Interpolates columns of timed samples at the middle of each cell of a grid from time 0.

    A source that could hold more than `band_hz` is low-passed first. The first cell is the one
    that holds `start_s`, moved back to a multiple of `align` cells.
    """

    def __init__(
        self, source_hz: float, grid_hz: float, band_hz: float, start_s: float, align: int = 1
    ) -> None:
        self.first = math.floor(start_s * grid_hz + 1e-6) // align * align
        self._next = self.first
        self._grid_hz = grid_hz
        self._align = align
        self._period_s = 1 / source_hz
        self._longest_step_s = max(LONGEST_STEP_S, LONGEST_STEP_PERIODS / source_hz)
        self._anti_alias = None
        if source_hz > 2.6 * band_hz:
            self._anti_alias = Filter(butterworth(ANTI_ALIAS_ORDER, source_hz, high_hz=band_hz))
        self._last: tuple[Floats, Floats] | None = None

    def feed(self, times_s: Floats, columns: Floats) -> Gridded:
        """Take at least one sample, and return every cell up to the last."""
        if self._anti_alias:
            columns = self._anti_alias(columns)
        if self._last:
            times_s = np.concatenate([self._last[0], times_s])
            columns = np.concatenate([self._last[1], columns])
        self._last = times_s[-1:].copy(), columns[-1:].copy()
        cells = np.arange(self._next, math.ceil(times_s[-1] * self._grid_hz) + 1)
        at_s = (cells + 0.5) / self._grid_hz
        at_s = at_s[: np.searchsorted(at_s, times_s[-1], "right")]
        values = np.empty((len(at_s), columns.shape[1]))
        for index, column in enumerate(columns.T):
            values[:, index] = np.interp(at_s, times_s, column)
        known = np.ones(len(at_s), bool)
        for before in np.flatnonzero(np.diff(times_s) > self._longest_step_s):
            low, high = np.searchsorted(
                at_s, [times_s[before] + self._period_s, times_s[before + 1]]
            )
            known[low:high] = False
        return self._hand_over(values, known)

    def finish(self) -> Gridded:
        """Hold the last sample for its own period, and on to a multiple of `align` cells."""
        if not self._last:
            raise ValueError("nothing was fed")
        end = math.ceil((self._last[0][0] + self._period_s) * self._grid_hz / self._align - 1e-3)
        count = max(end * self._align - self._next, -self._next % self._align)
        return self._hand_over(np.repeat(self._last[1], count, axis=0), np.ones(count, bool))

    def _hand_over(self, values: Floats, known: Mask) -> Gridded:
        self._next += len(values)
        return Gridded(self._next - len(values), values, known)


class Run(Protocol):
    """Reduces one stretch of samples that has no long gap in it."""

    def feed(self, times_s: Floats, columns: Floats) -> list[Piece]: ...

    def finish(self) -> list[Piece]: ...


class Runs:
    """Gives each stretch between long gaps to a new `Run`, made from its first sample's time.

    A sample that is not finite, or comes from a stuck sensor, counts as missing.
    """

    def __init__(self, begin: Callable[[float], Run], rate_hz: float) -> None:
        if not 0 < rate_hz < math.inf:
            raise ValueError(f"a sample rate must be above zero, not {rate_hz} Hz")
        self._begin = begin
        self._longest_bridge_s = max(LONGEST_BRIDGE_S, LONGEST_STEP_PERIODS / rate_hz)
        self._unless_stuck = StuckGuard()
        self._run: Run | None = None
        self._last_s = -math.inf

    def feed(self, times_s: Floats, columns: Floats) -> list[Piece]:
        if len(times_s) != len(columns):
            raise ValueError(f"{len(times_s)} times came with {len(columns)} samples")
        columns = self._unless_stuck(times_s, columns)
        if not np.isfinite(columns).all():
            present = np.isfinite(columns).all(axis=1)
            times_s, columns = times_s[present], columns[present]
        if not len(times_s):
            return []
        steps_s = times_s - np.concatenate([[self._last_s], times_s[:-1]])
        if not (steps_s >= 0).all():
            raise ValueError(f"time runs backwards at {times_s[np.argmin(steps_s >= 0)]:.3f} s")
        self._last_s = times_s[-1]
        starts = [0, *(np.flatnonzero(steps_s[1:] > self._longest_bridge_s) + 1)]
        pieces = []
        for low, high in zip(starts, [*starts[1:], len(times_s)], strict=True):
            if steps_s[low] > self._longest_bridge_s:
                pieces += self.finish()
            self._run = self._run or self._begin(float(times_s[low]))
            pieces += self._run.feed(times_s[low:high], columns[low:high])
        return pieces

    def finish(self) -> list[Piece]:
        run, self._run = self._run, None
        return run.finish() if run else []
