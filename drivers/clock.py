"""Time is passed in, so that tests can run hours in seconds."""

import time
from typing import Protocol


class Clock(Protocol):
    def monotonic(self) -> float:
        """Seconds on a clock that never jumps, the same in every process."""

    def utc(self) -> float:
        """Unix time. It can jump, and on a Pi it can start out days behind."""

    def sleep(self, duration_s: float) -> None: ...


class SystemClock:
    def monotonic(self) -> float:
        return time.monotonic()

    def utc(self) -> float:
        return time.time()

    def sleep(self, duration_s: float) -> None:
        time.sleep(max(duration_s, 0))
