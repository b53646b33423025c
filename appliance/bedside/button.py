"""Telling a press from a hold."""

from typing import Literal

# Longer than a hand or a book brushes a button in passing.
HOLD_S = 2.0


class Button:
    def __init__(self) -> None:
        self._down_since_s: float | None = None
        self._held = False

    def gesture(self, down: bool, now_s: float) -> Literal["press", "hold"] | None:
        """A press is known on release. A hold is known, once, while the button is still down."""
        if not down:
            pressed = self._down_since_s is not None and not self._held
            self._down_since_s, self._held = None, False
            return "press" if pressed else None
        if self._down_since_s is None:
            self._down_since_s = now_s
        if not self._held and now_s - self._down_since_s >= HOLD_S:
            self._held = True
            return "hold"
        return None
