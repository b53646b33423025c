"""Weighs the sensors against each other and turns their findings into one scored night."""

from dsp.scoring.live import observe
from dsp.scoring.observation import Observation
from dsp.scoring.report.corrections import corrected
from dsp.scoring.whole_night import score

__all__ = ["Observation", "corrected", "observe", "score"]
