"""Puts the microphone's frames on the monotonic clock's grid, at the rate that was asked for.

A block is never handed over early, but often late. So the least late block of each second is the
one sighting that the sample clock gets. A crystal that is 100 ppm off would drift 3 s from the
patches in a night. To stop that, single frames are dropped or repeated at the microphone's own
rate, a jump of 21 µs at 48 kHz, and soxr then converts at a fixed ratio.
"""

import math

import numpy as np
import soxr
from numpy.typing import NDArray

from drivers.sample_clock import SampleClock
from drivers.source import SoundChunk

RATE_TOLERANCE = 0.002
RATE_WANDER = 1e-6
SIGHTING_EVERY_S = 1.0
SIGHTING_ERROR_S = 0.002  # USB hands over frames once a millisecond, and then a thread must wake
# After a start or a loss, blocks are only timed for this long. It also skips the switch-on thump.
ANCHOR_S = 0.3
# If even the least late block is this far from its time, frames were lost without a word.
MAX_SURPRISE_S = 0.1
MAX_SLEW = 0.001
FULL_SCALE = 32768


class Grid:
    """For one stream. No chunk starts before `not_before`."""

    def __init__(self, native_hz: int, channels: int, rate_hz: int, not_before: int) -> None:
        self.next = not_before
        self._native_hz, self._channels, self._rate_hz = native_hz, channels, rate_hz
        self._fit = SampleClock(native_hz, tolerance=RATE_TOLERANCE, wander=RATE_WANDER)
        # soxr's next quality up holds back three times as much sound, for bits that are not there.
        self._resampler = soxr.ResampleStream(native_hz, rate_hz, 1, quality="MQ")
        self._mix = np.full(channels, 1 / channels, np.float32)  # either side may be the wired one
        self._frames = 0
        self._placed_s = 0.0  # where the next frame will land
        self._window_end_s: float | None = None
        self._least_late = (math.inf, 0, 0.0)  # lateness, frames, arrival

    def restart(self) -> None:
        """Frames were lost."""
        self._fit.restart()
        self._window_end_s = None
        self._least_late = (math.inf, 0, 0.0)

    def place(self, data: bytes, arrival_s: float) -> SoundChunk | None:
        """Take the block whose last frame was recorded shortly before `arrival_s`."""
        frames = np.frombuffer(data, np.int16) * np.float32(1 / FULL_SCALE)
        if self._channels > 1:
            frames = frames.reshape(-1, self._channels) @ self._mix
        self._frames += len(frames)
        anchored = self._fit.anchored
        self._sight(arrival_s)
        if not (anchored and self._fit.anchored):
            return None
        samples = self._resampler.resample_chunk(self._slip(frames))
        self.next += len(samples)
        return SoundChunk(self.next - len(samples), samples) if len(samples) else None

    def _sight(self, arrival_s: float) -> None:
        fit = self._fit
        sighting = (arrival_s - fit.time_of(self._frames), self._frames, arrival_s)
        self._least_late = min(self._least_late, sighting)
        if self._window_end_s is None:
            self._window_end_s = arrival_s + ANCHOR_S
        if arrival_s < self._window_end_s:
            return
        late_s, frames, seen_s = self._least_late
        anchored = fit.anchored
        if anchored and abs(late_s) > MAX_SURPRISE_S:
            self.restart()
            return
        fit.observe(frames, seen_s, SIGHTING_ERROR_S)
        self._window_end_s = arrival_s + SIGHTING_EVERY_S
        self._least_late = (math.inf, 0, 0.0)
        if not anchored:
            self.next = max(self.next + 1, round(fit.time_of(self._frames) * self._rate_hz))
            self._placed_s = self.next / self._rate_hz
            self._resampler.clear()

    def _slip(self, frames: NDArray[np.float32]) -> NDArray[np.float32]:
        count = len(frames)
        natural = count * self._fit.period_s * self._native_hz
        wanted = (self._fit.time_of(self._frames) - self._placed_s) * self._native_hz
        limit = max(count * MAX_SLEW, 1)
        length = round(min(max(wanted, natural - limit), natural + limit))
        self._placed_s += length / self._native_hz
        if length == count:
            return frames
        return frames[((np.arange(length) + 0.5) * (count / length)).astype(np.intp)]
