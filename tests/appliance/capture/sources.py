"""Sources to run in a child, and a way to wait on one."""

import ctypes
import os
import sys
import time
from pathlib import Path

import numpy as np

from drivers.source import Health, SoundChunk


def poll_until(process, done, timeout_s=30, watch=None):
    """Gather messages until `done(messages)`. Children run in real time, so this has to wait."""
    messages, deadline_s = [], time.monotonic() + timeout_s
    while not done(messages):
        assert time.monotonic() < deadline_s, f"gave up after {messages[-3:]}"
        time.sleep(0.01)
        if watch is not None:
            watch.sleep(0.1)
        messages += process.poll()
    return messages


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


class Counter:
    """Gives numbered chunks that hold the time of their poll, and then does as `then` says."""

    interval_s, longest_interval_s = 0.005, 0.2

    def __init__(self, clock, *, count=10**9, size=1, then="nothing", done_file=None):
        self.count, self.size, self.then, self.done_file = count, size, then, done_file
        self.sent = 0

    def poll(self):
        if self.sent < self.count:
            self.sent += 1
            chunk = SoundChunk(self.sent, np.full(self.size, time.monotonic()))
            return [Health("sound", True, "counting"), chunk] if self.sent == 1 else [chunk]
        if self.done_file is not None:
            self.done_file.touch()
        if self.then == "hang":
            os.write(1, b"noise")
            os.write(2, b"noise")
            ctypes.PyDLL(None).sleep(600)  # in C, holding the interpreter's lock
        if self.then == "crash":
            raise ValueError("a bug")
        return []


class Imports:
    """Runs the real drivers' imports, and tells which modules the child then has."""

    interval_s = 0.1

    def __init__(self, clock):
        import drivers.microphone
        import drivers.patches  # noqa: F401

    def poll(self):
        return [Health("chest", True, " ".join(sys.modules))]
