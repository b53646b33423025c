"""WAV and FLAC, of any sample format and any number of channels."""

import io
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray

from appliance.formats.reading.source import BATCH_S, Batch, FormatError, check_length
from dsp.blocks import SOUND_RATE_HZ, SoundBlock
from dsp.night import Sensor
from dsp.signals import Piece
from dsp.sound import SoundFrontEnd

HIGHEST_RATE_HZ = 384_000
# Small enough to stay in the processor's cache, and to lose little before a damaged frame.
READ_SAMPLES = 1 << 16
# What libsndfile gives as the length of a FLAC whose recorder never came back to write it.
UNKNOWN_FRAMES = 2**63 - 1
# Room for a cover picture. Samples that happen to spell a name rarely give so small a size too.
LARGEST_TAG_BYTES = 1 << 24
# A balanced microphone in a stereo socket gives mirror images, which a plain mean would cancel.
MIRRORED_CORRELATION = -0.8


class SoundReducer:
    """Brings mono sound of any rate to the front end, a batch at a time."""

    def __init__(self, rate_hz: float, start_s: float) -> None:
        self._rate_hz = rate_hz
        self._front_end = SoundFrontEnd()
        self._resampler = soxr.ResampleStream(rate_hz, SOUND_RATE_HZ, 1, dtype="float32")
        self._first = round(start_s * SOUND_RATE_HZ)
        self._held: list[NDArray[np.float32]] = []

    def feed(self, samples: NDArray[np.float32]) -> list[Piece]:
        if self._rate_hz != SOUND_RATE_HZ:
            samples = self._resampler.resample_chunk(samples)
        self._held.append(samples)
        return self._hand_over() if sum(map(len, self._held)) >= BATCH_S * SOUND_RATE_HZ else []

    def resume_at(self, start_s: float) -> list[Piece]:
        """Leave a gap: the next sample belongs at `start_s`."""
        pieces = self._drain()
        self._first = max(self._first, round(start_s * SOUND_RATE_HZ))
        return pieces

    def finish(self) -> list[Piece]:
        return self._drain() + self._front_end.finish()

    def _drain(self) -> list[Piece]:
        self._held.append(self._resampler.resample_chunk(np.empty(0, np.float32), last=True))
        self._resampler.clear()
        return self._hand_over()

    def _hand_over(self) -> list[Piece]:
        block = SoundBlock(self._first, np.concatenate(self._held))
        self._first += len(block.samples)
        self._held = []
        return self._front_end.feed(block) if len(block.samples) else []


class SoundSource:
    sensors = frozenset[Sensor]({"sound"})
    starts_unix_s: tuple[float, ...] = ()

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.warnings: list[str] = []
        with _opened(file) as sound:
            if not SOUND_RATE_HZ <= sound.samplerate <= HIGHEST_RATE_HZ:
                raise FormatError(
                    f"it is sampled at {sound.samplerate} Hz, "
                    f"and sound needs {SOUND_RATE_HZ} to {HIGHEST_RATE_HZ} Hz"
                )
            if sound.frames != UNKNOWN_FRAMES:
                check_length(sound.frames / sound.samplerate)

    def read(self, offset_s: float, sensors: frozenset[Sensor]) -> Iterator[Batch]:
        with _opened(self._file) as sound:
            reducer = SoundReducer(sound.samplerate, offset_s)
            count = 0
            for samples in self._decoded(sound):
                count += len(samples)
                read_s = count / sound.samplerate
                check_length(read_s)
                if np.isfinite(samples).all():
                    pieces = reducer.feed(samples)
                else:
                    pieces = reducer.resume_at(offset_s + read_s)
                if pieces:
                    yield Batch(pieces, offset_s + read_s, count / sound.frames)
            if not count:
                raise FormatError("it has a header but no sound")
            yield Batch(reducer.finish(), offset_s + count / sound.samplerate, 1)

    def _decoded(self, sound: soundfile.SoundFile) -> Iterator[NDArray[np.float32]]:
        frames, count = max(READ_SAMPLES // sound.channels, 1), 0
        while True:
            try:
                channels = sound.read(frames, dtype="float32", always_2d=True)
            except soundfile.LibsndfileError:
                self.warnings.append(
                    f"it is cut off or damaged after {count / sound.samplerate:.0f} s, "
                    "and was read that far"
                )
                return
            if not len(channels):
                return
            count += len(channels)
            yield _mono(channels)


def _mono(channels: NDArray[np.float32]) -> NDArray[np.float32]:
    if channels.shape[1] == 1:
        return channels[:, 0]
    with np.errstate(invalid="ignore", over="ignore"):
        products = channels.T @ channels
        mirrored = products[0] < MIRRORED_CORRELATION * np.sqrt(
            products[0, 0] * products.diagonal()
        )
        weights = np.where(mirrored, -1, 1) / channels.shape[1]
        return np.asarray(channels @ weights.astype(np.float32))


class _Forward(soundfile.SoundFile):  # type: ignore[misc]
    """Read from front to back only.

    soundfile otherwise seeks after every read, which fails in a FLAC of unknown length.
    """

    def seekable(self) -> bool:
        return False


class _Tail:
    """The rest of a file from one place on, as a file of its own."""

    def __init__(self, file: BinaryIO, start: int) -> None:
        self._file, self._start = file, start
        file.seek(start)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        # A damaged header can ask for any place, and an error here could not reach the caller.
        with suppress(OSError, ValueError):
            self._file.seek(offset + (self._start if whence == io.SEEK_SET else 0), whence)
        return self.tell()

    def tell(self) -> int:
        return self._file.tell() - self._start

    def read(self, size: int) -> bytes:
        return self._file.read(size)


@contextmanager
def _opened(file: BinaryIO) -> Iterator[soundfile.SoundFile]:
    start = _start_of_uncounted_samples(file)
    try:
        with _Forward(_Tail(file, 0)) as sound:
            if start is None or not sound.subtype.startswith(("PCM", "FLOAT", "DOUBLE")):
                yield sound
                return
            layout = sound.samplerate, sound.channels, sound.subtype, "LITTLE", "RAW"
        with _Forward(_Tail(file, start), "r", *layout) as bare:
            yield bare
    except soundfile.LibsndfileError as error:
        raise FormatError(f"its sound cannot be decoded: {error.error_string}") from None


def _start_of_uncounted_samples(file: BinaryIO) -> int | None:
    """Where a WAV's samples begin, if they run on past the length that its header gives.

    A recorder that loses power leaves that length at zero or out of date, and past 4 GB it wraps.
    """
    end = file.seek(0, io.SEEK_END)
    file.seek(0)
    if file.read(12)[:4] != b"RIFF":
        return None
    while len(header := file.read(8)) == 8:
        name, size = struct.unpack("<4sI", header)
        start = file.tell()
        file.seek(size + size % 2, io.SEEK_CUR)
        if name == b"data":
            following = file.read(8)
            return None if _is_tag(following, end - file.tell()) else start
    return None


def _is_tag(header: bytes, room: int) -> bool:
    if len(header) < 8 or header.startswith((b"ID3", b"TAG")):
        return True
    name, size = struct.unpack("<4sI", header)
    return all(32 <= letter < 127 for letter in name) and size <= min(room + 1, LARGEST_TAG_BYTES)
