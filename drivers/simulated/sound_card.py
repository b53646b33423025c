"""A USB microphone behind a stand-in for PortAudio, with its habits and its faults."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import soxr
from numpy.typing import NDArray

from drivers.microphone.backend import BLOCK_S, RING_S, AudioError, Input, OnBlock
from drivers.simulated.clocks import SteppedClock
from drivers.simulated.faults import Script

ROOM_RATE_HZ = 8000  # nothing above half of this is used, so nothing above it is made
RENDER_SAMPLES = 4 * ROOM_RATE_HZ
MEAN_WAKE_S = 0.001  # from a block's last frame to its callback


@dataclass(frozen=True)
class Mic:
    """It refuses every other rate and channel count."""

    name: str = "Simulated USB microphone"
    rate_hz: int = 48000
    channels: int = 1
    clock_error: float = 80e-6


class _Stream:
    """The room's sound as the microphone's own crystal samples it."""

    def __init__(self, card: "SoundCard", on_block: OnBlock, now_s: float) -> None:
        mic = card.mic
        self.on_block = on_block
        self.opened_s = now_s
        self.overflowed = False
        self._card = card
        self._next_sample = math.ceil((now_s - card.start_s) * ROOM_RATE_HZ)
        true_hz = mic.rate_hz * (1 + mic.clock_error)
        self._resampler = soxr.ResampleStream(ROOM_RATE_HZ, true_hz, 1, quality="MQ")
        self._pending = memoryview(b"")
        frames = round(BLOCK_S * mic.rate_hz)
        self._block_bytes, self._block_s = frames * mic.channels * 2, frames / true_hz
        self.due_s = card.start_s + self._next_sample / ROOM_RATE_HZ + self._block_s

    def next_block(self) -> bytes:
        while len(self._pending) < self._block_bytes:
            room = self._card.sound(self._next_sample, RENDER_SAMPLES, ROOM_RATE_HZ)
            self._next_sample += RENDER_SAMPLES
            frames = self._resampler.resample_chunk(room.astype(np.float32) * np.float32(32768))
            counts = np.rint(frames).clip(-32768, 32767).astype(np.int16)
            if self._card.mic.channels > 1:
                counts = counts.repeat(self._card.mic.channels)
            self._pending = memoryview(bytes(self._pending) + counts.tobytes())
        block = bytes(self._pending[: self._block_bytes])
        self._pending = self._pending[self._block_bytes :]
        self.due_s += self._block_s
        return block


class SoundCard:
    """A `Backend`. It has no thread: `run_until` moves the clock and makes the callbacks."""

    def __init__(
        self,
        mic: Mic | None,
        sound: Callable[[int, int, int], NDArray[np.float32]],
        script: Script,
        clock: SteppedClock,
        start_s: float,
    ) -> None:
        self.mic, self.sound, self.start_s = mic or Mic(), sound, start_s
        self.slack_s = 0.0  # how long between two runs is not a hold-up
        self._fitted = mic is not None
        self._script, self._clock = script, clock
        self._stream: _Stream | None = None
        self._random = random.Random(0)

    def cards(self) -> str:
        present = self._fitted and not self._script.holds("unplug", self._clock.now_s)
        return self.mic.name if present else ""

    def inputs(self) -> list[Input]:
        if not self.cards():
            return []
        return [Input(0, f"{self.mic.name} (hw:1,0)", self.mic.channels, self.mic.rate_hz)]

    def start(self, device: Input, rate_hz: int, channels: int, on_block: OnBlock) -> None:
        if rate_hz != self.mic.rate_hz:
            raise AudioError("Invalid sample rate [PaErrorCode -9997]")
        if channels != self.mic.channels:
            raise AudioError("Invalid number of channels [PaErrorCode -9998]")
        if not self._script.holds("stall", self._clock.now_s):
            self._stream = _Stream(self, on_block, self._clock.now_s)

    def stop(self) -> None:
        self._stream = None

    def disable_automatic_gain(self, card: int) -> str:
        return ""

    def run_until(self, now_s: float) -> None:
        """The driver has not run since the clock's present time, so its ring may have filled."""
        while (stream := self._stream) and stream.due_s <= now_s:
            due_s = stream.due_s
            if any(self._script.began(k, stream.opened_s, due_s) for k in ("stall", "unplug")):
                self._stream = None
                break
            block = stream.next_block()
            if due_s < now_s - RING_S - BLOCK_S - self.slack_s:
                stream.overflowed = True
                continue
            wake_s = due_s + self._random.expovariate(1 / MEAN_WAKE_S)
            self._clock.now_s = min(max(self._clock.now_s, wake_s), now_s)
            stream.on_block(block, stream.overflowed)
            stream.overflowed = False
        self._clock.now_s = now_s
