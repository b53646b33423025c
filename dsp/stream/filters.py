"""Recursive filters that carry on from block to block."""

from functools import lru_cache

import numpy as np
from scipy import signal

from dsp.signals import Floats


@lru_cache(maxsize=64)
def butterworth(
    order: int, rate_hz: float, *, low_hz: float | None = None, high_hz: float | None = None
) -> Floats:
    """Second-order sections that pass from `low_hz` to `high_hz`. Leave one out for an open end."""
    kind = "lowpass" if low_hz is None else "highpass" if high_hz is None else "bandpass"
    edges_hz = np.squeeze([edge for edge in (low_hz, high_hz) if edge is not None])
    return np.asarray(signal.butter(order, edges_hz, kind, fs=rate_hz, output="sos"))


class Filter:
    """Filters along the first axis.

    It starts as though the first sample had always been there, so an offset such as gravity
    does not make it ring.
    """

    def __init__(self, sections: Floats) -> None:
        self._sections = sections
        self._state: Floats | None = None

    def __call__(self, samples: Floats) -> Floats:
        if not len(samples):
            return samples
        if self._state is None:
            self._state = np.multiply.outer(signal.sosfilt_zi(self._sections), samples[0])
        filtered, self._state = signal.sosfilt(self._sections, samples, axis=0, zi=self._state)
        return np.asarray(filtered)
