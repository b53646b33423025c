"""What a sensor driver hands over. Times are on the clock's monotonic scale."""

from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

PatchSite: TypeAlias = Literal["chest", "abdomen"]
Device: TypeAlias = Literal["chest", "abdomen", "sound"]


@dataclass(frozen=True)
class MotionBurst:
    """Evenly spaced samples in the chip's own axes.

    A burst starts one period after the last one ended, unless samples were lost between them.
    """

    site: PatchSite
    start_s: float
    rate_hz: float  # the chip's true rate, as fitted so far
    band_hz: float  # the highest frequency that the chip passes
    xyz_g: NDArray[np.float32]
    nominal_rate_hz: float  # the rate that the chip was set to


@dataclass(frozen=True)
class SoundChunk:
    """Mono sound, full scale 1, at exactly the asked rate as the monotonic clock measures it.

    `first` is the first sample's monotonic time multiplied by that rate. It follows on from the
    last chunk, unless samples were lost between them.
    """

    first: int
    samples: NDArray[np.float32]


@dataclass(frozen=True)
class Health:
    """Sent when a device's state changes. `detail` names the device, or the fault and its fix."""

    device: Device
    working: bool
    detail: str


Message: TypeAlias = MotionBurst | SoundChunk | Health


class Source(Protocol):
    @property
    def interval_s(self) -> float:
        """How often to poll."""

    def poll(self) -> list[Message]:
        """Whatever has arrived. A fault in the device is a `Health` message, not an exception."""

    def close(self) -> None: ...


class Driver(Source, Protocol):
    """A source that is next to its device. Most of what it costs is waking up."""

    @property
    def longest_interval_s(self) -> float:
        """How seldom it may be polled, when nobody is waiting for the samples."""
