"""Timed samples: the one form in which sensors, the simulator and files reach a front end.

Times are seconds on the recording's own axis. They never run backwards. Where they jump forward,
samples were lost, and a front end leaves that stretch unknown.
"""

from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from dsp.signals import Piece

# Breath and snore sounds lie below 4 kHz, and every source can be brought to this rate.
SOUND_RATE_HZ = 8000


class Site(StrEnum):
    """Where a patch or belt is worn."""

    CHEST = "chest"
    ABDOMEN = "abdomen"


@dataclass(frozen=True)
class MotionBlock:
    """Acceleration in body axes: x to the sleeper's left, y to the head, z out of the chest.

    `times_s` rises strictly but need not be even. `xyz_g` has one row a sample, and three columns,
    or one when only z was recorded.
    """

    times_s: NDArray[np.float64]
    xyz_g: NDArray[np.float64]


@dataclass(frozen=True)
class SoundBlock:
    """Mono sound at `SOUND_RATE_HZ`, full scale 1. `first` counts samples from time 0."""

    first: int
    samples: NDArray[np.float32]


@dataclass(frozen=True)
class SeriesBlock:
    """One slow channel of a recorder, such as an effort belt. NaN is a missing sample."""

    times_s: NDArray[np.float64]
    values: NDArray[np.float64]


Block = TypeVar("Block", contravariant=True)


class FrontEnd(Protocol[Block]):
    """Reduces samples to traces and marks, with the same result however the input is cut."""

    def feed(self, block: Block) -> list[Piece]:
        """Take the next block and return whatever has become final."""

    def finish(self) -> list[Piece]:
        """Return what was still held back. Nothing is fed afterwards."""
