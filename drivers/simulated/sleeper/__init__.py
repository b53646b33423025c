"""A simulated sleeper with known truth, as a patch, a microphone and an oximeter would sense them.

It proves plumbing, not accuracy: its levels and spectra follow real recordings of people who were
mostly awake, and its apneas follow textbook physiology.
"""

from drivers.simulated.sleeper.nights import Profile, night_script
from drivers.simulated.sleeper.script import Person, Room, Script
from drivers.simulated.sleeper.sleeper import Sleeper
from drivers.simulated.sleeper.truth import Event, Span, Truth

__all__ = [
    "Event",
    "Person",
    "Profile",
    "Room",
    "Script",
    "Sleeper",
    "Span",
    "Truth",
    "night_script",
]
