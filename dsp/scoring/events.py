"""Apneas and hypopneas from all sensors together."""

import numpy as np
from scipy import ndimage

from dsp.night import Event, Snore
from dsp.options import Method
from dsp.scoring.sensors import Sensors
from dsp.scoring.series import by_second, runs


def find_events(sensors: Sensors, snores: tuple[Snore, ...], method: Method) -> tuple[Event, ...]:
    if not sensors.patches:
        return sensors.sound.silences if sensors.sound else ()
    patch = sensors.patches[0]
    if sensors.seconds < 30:
        return ()
    rows = by_second(np.where(patch.worn, patch.effort, np.nan), sensors.seconds)
    known = np.isfinite(rows).all(axis=1)
    rows = np.nan_to_num(rows)
    depth = ndimage.maximum_filter1d(rows.max(1), 5) - ndimage.minimum_filter1d(rows.min(1), 5)
    depth = ndimage.minimum_filter1d(depth, 5)
    baseline = ndimage.grey_closing(ndimage.median_filter(depth, 9), 91)
    return tuple(
        Event(
            start_s=float(a),
            duration_s=float(b - a),
            kind="apnea" if np.median(depth[a:b] / baseline[a:b]) < 0.2 else "hypopnea",
            evidence=("effort_drop",),
        )
        for a, b in runs(depth < 0.5 * baseline)
        if b - a >= 10 and known[max(a - 5, 0) : b + 5].all()
    )
