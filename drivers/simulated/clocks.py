"""Clocks that run faster than the real one."""

import time
from dataclasses import dataclass, field


@dataclass
class SteppedClock:
    """Moves only when something sleeps. For one process."""

    now_s: float = 0
    utc_offset_s: float = 0

    def monotonic(self) -> float:
        return self.now_s

    def utc(self) -> float:
        return self.now_s + self.utc_offset_s

    def sleep(self, duration_s: float) -> None:
        self.now_s += max(duration_s, 0)


@dataclass(frozen=True)
class ScaledClock:
    """The real clock sped up, from 0 at its making. Copies in child processes agree with it."""

    speed: float = 1
    utc_offset_s: float = field(default_factory=time.time)
    origin_s: float = field(default_factory=time.monotonic)

    def monotonic(self) -> float:
        return (time.monotonic() - self.origin_s) * self.speed

    def utc(self) -> float:
        return self.monotonic() + self.utc_offset_s

    def sleep(self, duration_s: float) -> None:
        time.sleep(max(duration_s, 0) / self.speed)


@dataclass
class CatchingUpClock:
    """The real clock, started in the past: it does not sleep until it has caught up."""

    behind_s: float

    def monotonic(self) -> float:
        return time.monotonic() - self.behind_s

    def utc(self) -> float:
        return time.time() - self.behind_s

    def sleep(self, duration_s: float) -> None:
        skipped_s = min(max(duration_s, 0), self.behind_s)
        self.behind_s -= skipped_s
        time.sleep(max(duration_s - skipped_s, 0))
