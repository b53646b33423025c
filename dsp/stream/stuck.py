"""A sensor that has stopped measuring but goes on giving its last value."""

import numpy as np

from dsp.signals import Floats

# A worn sensor ripples with the heart even in an apnea. One that gives the very same value for
# longer than the slowest breath could clip it is unplugged or stuck.
LONGEST_FLAT_S = 8


class StuckGuard:
    """Makes samples unknown once no column has changed for `LONGEST_FLAT_S`."""

    def __init__(self) -> None:
        self._last: Floats | float = np.nan
        self._changed_s = -np.inf

    def __call__(self, times_s: Floats, columns: Floats) -> Floats:
        if not len(times_s):
            return columns
        changed = np.zeros(len(columns), bool)
        changed[0] = (columns[0] != self._last).any()
        for column in columns.T:
            changed[1:] |= column[1:] != column[:-1]
        changed_s = np.maximum.accumulate(np.where(changed, times_s, self._changed_s))
        self._last, self._changed_s = columns[-1].copy(), changed_s[-1]
        stuck = times_s - changed_s > LONGEST_FLAT_S
        return np.where(stuck[:, np.newaxis], np.nan, columns) if stuck.any() else columns
