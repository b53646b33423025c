"""What the microphone says about a recording, before sensors are weighed against each other."""

from dataclasses import dataclass

from dsp.night import Event, Route, Snore, SoundQuality, Span
from dsp.signals import Floats, Mask


@dataclass(frozen=True, kw_only=True)
class SoundFindings:
    # At TRACE_RATE_HZ.
    over_floor_db: Floats  # the level above the room's floor; NaN in a gap
    followed: Mask  # breathing is heard well enough to notice it stop; true through `silences`

    breaths_s: Floats  # one time for each breath cycle that was heard, snored ones included
    laboured_s: Floats | None  # the laboured ones; None if in and out could not be told apart
    snores: tuple[Snore, ...]  # anybody's
    bouts: tuple[Span, ...]
    silences: tuple[Event, ...]  # of 10 s or more, between breaths that were really heard

    # One value an epoch; NaN or None where unknown.
    breaths_per_min: Floats
    route: tuple[Route | None, ...]
    quality: tuple[SoundQuality | None, ...]
