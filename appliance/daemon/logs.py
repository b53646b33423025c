"""Logging that a fault repeating all night cannot fill the card with."""

import logging
import time
from collections.abc import Callable

# Each line of code may log this many times in a period. What it says beyond that is only counted.
BURST = 10
PERIOD_S = 600


class RateLimit(logging.Filter):
    def __init__(self, monotonic: Callable[[], float] = time.monotonic) -> None:
        super().__init__()
        self._monotonic = monotonic
        self._periods: dict[tuple[str, int], tuple[float, int]] = {}  # start and count, by place

    def filter(self, record: logging.LogRecord) -> bool:
        place, now_s = (record.pathname, record.lineno), self._monotonic()
        start_s, count = self._periods.get(place, (now_s, 0))
        if now_s - start_s >= PERIOD_S:
            if count > BURST:
                record.msg = f"{record.msg} ({count - BURST} more like this were left out)"
            start_s, count = now_s, 0
        self._periods[place] = start_s, count + 1
        return count < BURST


def start_logging() -> None:
    handler = logging.StreamHandler()
    handler.addFilter(RateLimit())
    logging.basicConfig(level=logging.INFO, format="%(levelname)s %(message)s", handlers=[handler])
    logging.captureWarnings(True)
