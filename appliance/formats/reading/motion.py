"""Accelerometer CSV."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from appliance.formats.reading.source import Batch, Hints
from dsp.blocks import MotionBlock, Site
from dsp.night import Sensor
from dsp.patch import PatchFrontEnd


class MotionSource:
    def __init__(self, path: Path, site: Site, hints: Hints) -> None:
        self._path, self._site, self._hints = path, site, hints
        self.sensors = frozenset[Sensor]({"chest" if site is Site.CHEST else "abdomen"})
        self.start_unix_s: float | None = None
        self.warnings: list[str] = []

    def read(self, offset_s: float, sensors: frozenset[Sensor]) -> Iterator[Batch]:
        front_end = None
        with self._path.open() as file:
            next(file)
            while lines := list(islice(file, 20000)):
                rows = np.loadtxt(lines, delimiter=",", ndmin=2)
                if front_end is None:
                    rate_hz = round((len(rows) - 1) / (rows[-1, 0] - rows[0, 0]), 2)
                    front_end = PatchFrontEnd(self._site, rate_hz, method=self._hints.method)
                    offset_s -= rows[0, 0]
                times_s = rows[:, 0] + offset_s
                end_s = float(times_s[-1] + 1 / rate_hz)
                yield Batch(front_end.feed(MotionBlock(times_s, rows[:, 1:])), end_s, 0)
        if front_end:
            yield Batch(front_end.finish(), end_s, 1)
