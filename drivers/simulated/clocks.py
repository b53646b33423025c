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
