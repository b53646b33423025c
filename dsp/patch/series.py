"""Small operations on whole traces, shared by the detectors."""

import numpy as np
from scipy import signal

from dsp.signals import EPOCH_S, TRACE_RATE_HZ, Floats
from dsp.stream.masks import Indices

EPOCH_SAMPLES = EPOCH_S * TRACE_RATE_HZ


def samples(duration_s: float) -> int:
    return round(duration_s * TRACE_RATE_HZ)


def sample_at(times_s: Floats, count: int) -> Indices:
    """The samples that hold these times, kept inside a trace of `count`."""
    return np.clip((times_s * TRACE_RATE_HZ).astype(np.intp), 0, count - 1)


def bridged(values: Floats) -> Floats:
    """The values with straight lines across unknown stretches, or zeros if none is known."""
    known = np.isfinite(values)
    if known.all():
        return values
    filled = np.where(known, values, 0)
    if known.any():
        filled[~known] = np.interp(np.flatnonzero(~known), np.flatnonzero(known), values[known])
    return filled


def zero_phase(sections: Floats, values: Floats) -> Floats:
    """Filter forwards and backwards, with the ends mirrored. Any length will do."""
    if len(values) < 2:
        return np.zeros_like(values)
    pad = min(len(values) - 1, EPOCH_SAMPLES)
    return np.asarray(signal.sosfiltfilt(sections, values, padtype="even", padlen=pad), np.float32)


def in_rows(values: Floats, size: int, count: int | None = None) -> Floats:
    """The values in `count` rows of `size` (or as many as it takes), filled out with NaN."""
    count = -(-len(values) // size) if count is None else count
    rows = np.full(count * size, np.nan, np.float32)
    rows[: len(values)] = values[: count * size]
    return rows.reshape(count, size)


def row_quantile(rows: Floats, quantile: float, least: int = 1) -> Floats:
    """Each row's quantile of its known values, or NaN if it has fewer than `least`."""
    counts = np.isfinite(rows).sum(axis=1)
    ranks = np.rint(quantile * np.maximum(counts - 1, 0)).astype(np.intp)
    picked: Floats = np.sort(rows, axis=1)[np.arange(len(rows)), ranks]
    picked[counts < least] = np.nan
    return picked


def rolling_quantile(values: Floats, reach: int, quantile: float) -> Floats:
    """The quantile of the known values within `reach` places of each."""
    if not len(values):
        return values
    padded = np.pad(values, reach, constant_values=np.nan)
    windows: Floats = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1)
    return row_quantile(windows, quantile)


def epoch_rates(ends_s: Floats, intervals_s: Floats, epochs: int) -> tuple[Floats, Floats]:
    """Cycles a minute in each epoch, and the seconds of it that they cover.

    A cycle that crosses into the next epoch counts in each by its share. Cycles do not overlap.
    """
    if not len(ends_s):
        return np.full(epochs, np.nan), np.zeros(epochs)
    knots_s = np.maximum.accumulate(np.column_stack([ends_s - intervals_s, ends_s]).ravel())
    edges_s = np.arange(epochs + 1) * EPOCH_S

    def per_epoch(amounts: Floats) -> Floats:
        totals = np.cumsum(np.column_stack([np.zeros(len(amounts)), amounts]))
        return np.asarray(np.diff(np.interp(edges_s, knots_s, totals)))

    cycles, covered_s = per_epoch(np.ones(len(ends_s))), per_epoch(intervals_s)
    return 60 * cycles / np.where(covered_s > 0, covered_s, np.nan), covered_s
