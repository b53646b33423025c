"""Made-up bedroom sounds, and the way from samples to findings."""

import numpy as np

from dsp.blocks import SOUND_RATE_HZ as RATE_HZ
from dsp.blocks import SoundBlock
from dsp.signals import assemble
from dsp.sound import SoundFrontEnd


def signals_of(samples):
    front_end = SoundFrontEnd()
    pieces = front_end.feed(SoundBlock(0, np.asarray(samples, np.float32))) + front_end.finish()
    return assemble(pieces, len(samples) / RATE_HZ)
