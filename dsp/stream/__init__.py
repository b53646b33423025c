"""Parts for front ends. Each keeps its own state, so its output is the same however it is fed."""

from dsp.stream.filters import Filter, butterworth
from dsp.stream.grid import Gridded, Regridder, Runs
from dsp.stream.windows import Window, Windows

__all__ = ["Filter", "Gridded", "Regridder", "Runs", "Window", "Windows", "butterworth"]
