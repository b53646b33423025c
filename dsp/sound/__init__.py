"""What the microphone can tell: breaths, nose or mouth, snores and silences."""

from dsp.sound.analysis import sound_findings
from dsp.sound.listening.front_end import SoundFrontEnd
from dsp.sound.listening.listener import BreathListener
from dsp.sound.snoring.snores import bouts_of
from dsp.sound.teaching import teach

__all__ = ["BreathListener", "SoundFrontEnd", "bouts_of", "sound_findings", "teach"]
