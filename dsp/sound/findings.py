"""What the microphone says about a recording, before sensors are weighed against each other."""

from dataclasses import dataclass

from dsp.night import BreathSounds, Event, Route, Snore, SoundQuality, Span
from dsp.signals import Floats, Marks, Mask


@dataclass(frozen=True, kw_only=True)
class SoundFindings:
    # At TRACE_RATE_HZ.
    over_floor_db: Floats  # the level above the room's floor; NaN in a gap
    followed: Mask  # breathing is heard well enough to notice it stop; true through `silences`

    breaths_s: Floats  # one time for each breath cycle that was heard, snored ones included
    phases: Marks  # phases.BREATH: those whose in and out were both heard and told apart
    laboured_s: Floats | None  # the laboured ones of `phases`; None if too few were told apart
    figures: BreathSounds | None  # None if no breath was heard
    snores: tuple[Snore, ...]  # anybody's
    bouts: tuple[Span, ...]
    silences: tuple[Event, ...]  # of 10 s or more, between breaths that were really heard

    # One value an epoch; NaN or None where unknown.
    breaths_per_min: Floats
    cycle_swing_s: Floats  # RMS of the cycle less its moving mean: large in REM and awake
    route: tuple[Route | None, ...]
    quality: tuple[SoundQuality | None, ...]
