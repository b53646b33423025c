"""Parts that the patch and the microphone share.

Those for front ends keep their own state, so their output is the same however they are fed.
"""

from dsp.stream.filters import Filter, butterworth
from dsp.stream.grid import Gridded, Regridder, Runs
from dsp.stream.windows import Window, Windows

__all__ = ["Filter", "Gridded", "Regridder", "Runs", "Window", "Windows", "butterworth"]
