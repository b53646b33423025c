"""Everything that a body patch or an effort belt can tell."""

from dsp.patch.bedside import BreathFollower, TapDetector
from dsp.patch.front.belt import BeltFrontEnd
from dsp.patch.front.patch import PatchFrontEnd
from dsp.patch.measures.phase import phase_deg
from dsp.patch.measures.posture import supine_gravity
from dsp.patch.reading import patch_findings

__all__ = [
    "BeltFrontEnd",
    "BreathFollower",
    "PatchFrontEnd",
    "TapDetector",
    "patch_findings",
    "phase_deg",
    "supine_gravity",
]
