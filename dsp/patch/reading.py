"""Stage two for one patch or belt: from its traces and marks to its findings."""

import numpy as np

from dsp.blocks import Site
from dsp.options import Options
from dsp.patch import breaths, movement, posture, series, stored, worn
from dsp.patch.findings import PatchFindings
from dsp.signals import TRACE_RATE_HZ, Floats, Mask, Signals, epoch_count


def patch_findings(signals: Signals, site: Site, options: Options) -> PatchFindings | None:
    """What this site's sensor says, or None if there was none."""
    effort = signals.values(f"{site}.{stored.EFFORT}")
    if not signals.has(site) or not len(effort):
        return None
    count, epochs = len(effort), epoch_count(signals.duration_s)
    known = np.isfinite(effort)
    is_belt = f"{site}.{stored.MOVEMENT}" not in signals.traces
    movement_g = signals.values(f"{site}.{stored.MOVEMENT}")
    moves = movement.find_moves(movement_g)
    turning = movement.turning(moves, count)
    shifts_s = signals.rows(f"{site}.{stored.SHIFTS}", stored.SHIFT)["time_s"]
    bounds = np.r_[0, series.sample_at(shifts_s, count), count]

    wave = breaths.breathing_band(effort)
    tops = breaths.find_tops(wave, bounds)
    tops = tops.where((known & worn.above_noise(effort, wave, is_belt=is_belt))[tops.at])
    beats = signals.rows(f"{site}.{stored.BEATS}", stored.BEAT)
    beating = worn.beating(beats["time_s"], beats["interval_s"], count)
    is_worn = worn.find_worn(known, tops, beating, turning)
    tops = tops.where(is_worn[tops.at])
    roll_deg, incline_deg = _angles_deg(signals, site, options, is_worn)
    return PatchFindings(
        effort=np.where(known, wave, np.nan),
        worn=is_worn,
        movement_g=movement_g,
        vibration_g=np.sqrt(signals.values(f"{site}.{stored.VIBRATION_LOW}")),
        breaths=tops.marks(),
        moves=moves,
        shifts_s=shifts_s,
        beats_s=beats["time_s"],
        obstructive_snoring=(),
        breaths_per_min=breaths.breaths_per_min(tops, turning | ~is_worn, epochs),
        heart_bpm=np.full(epochs, np.nan),
        roll_deg=roll_deg,
        incline_deg=incline_deg,
        posture=posture.postures(roll_deg, incline_deg),
        vibration=(None,) * epochs,
    )


def _angles_deg(
    signals: Signals, site: Site, options: Options, is_worn: Mask
) -> tuple[Floats, Floats]:
    epochs = epoch_count(signals.duration_s)
    names = [f"{site}.{name}" for name in stored.GRAVITY]
    if names[0] not in signals.traces:
        return np.full(epochs, np.nan), np.full(epochs, np.nan)
    rate_hz = signals.traces[names[0]].rate_hz
    gravity_g = np.column_stack([signals.values(name) for name in names])
    gravity_g[~is_worn[:: round(TRACE_RATE_HZ / rate_hz)]] = np.nan
    supine_g = None
    if options.starts_supine:
        supine_g = posture.first_still_gravity(gravity_g, rate_hz)
    elif site is Site.CHEST and options.calibration.supine_g:
        supine_g = np.array(options.calibration.supine_g)
    if supine_g is not None:
        gravity_g = posture.levelled(gravity_g, supine_g)
    return posture.angles_deg(posture.epoch_gravity(gravity_g, rate_hz, epochs))
