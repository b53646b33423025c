"""What a recording is analysed with, beyond its samples."""

from dataclasses import dataclass
from enum import StrEnum

from dsp.night import Route


class Method(StrEnum):
    """Which rate and event detectors to run."""

    DEFAULT = "default"
    PUBLISHED = "published"


@dataclass(frozen=True)
class Teaching:
    """What 20 s of one breathing route sounded like."""

    route: Route
    level: float
    pitch_s: float
    shape: tuple[float, ...]


@dataclass(frozen=True)
class Calibration:
    """What the sleeper taught the device. Any part may be missing."""

    supine_g: tuple[float, float, float] | None = None  # the chest patch's gravity, on the back
    nose: Teaching | None = None
    mouth: Teaching | None = None


@dataclass(frozen=True)
class Options:
    method: Method = Method.DEFAULT
    calibration: Calibration = Calibration()
    starts_supine: bool = False  # take the tilt from the first still half minute instead
