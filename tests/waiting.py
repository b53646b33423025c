"""Waiting for another process, which no clock of ours can hurry."""

import time

# Only there so that a broken test ends. It measures nothing.
PATIENCE_S = 180


def wait_for(condition):
    """The first value of `condition()` that is true."""
    give_up_s = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < give_up_s, "waited in vain"
        time.sleep(0.01)
    return value
