"""Slows down guessing, on a clock that cannot jump."""

from collections import deque
from collections.abc import Callable

WINDOW_S = 300
TRIES_PER_ADDRESS = 5
# On a home network a guesser can take a new address at will, so all addresses share a limit too.
TRIES_IN_ALL = 20


class Throttle:
    def __init__(self, monotonic: Callable[[], float]) -> None:
        self._monotonic = monotonic
        self._wrong: deque[tuple[float, str]] = deque(maxlen=TRIES_IN_ALL)

    def wait_s(self, address: str) -> float:
        """How long until this address may try a password; 0 if it may now."""
        since = self._monotonic() - WINDOW_S
        everyone = [time for time, _ in self._wrong]
        own = [time for time, source in self._wrong if source == address]
        waits = [
            times[-limit] - since
            for times, limit in ((own, TRIES_PER_ADDRESS), (everyone, TRIES_IN_ALL))
            if len(times) >= limit
        ]
        return max([0, *waits])

    def note_wrong(self, address: str) -> None:
        self._wrong.append((self._monotonic(), address))
