"""A subject whose every sample is known, and ways to run a source and look at what it gave."""

from dataclasses import dataclass

import numpy as np

from drivers.source import Health, MotionBurst, SoundChunk

TONE_HZ = 100


@dataclass(frozen=True)
class Beacon:
    """x and y turn once a second, so that each sample tells when it was taken. z tells the site."""

    radius_g: float = 0.6

    def motion(self, site, times_s, band_hz=None):
        turn = 2 * np.pi * times_s
        z = np.full(len(times_s), 0.8 if site == "chest" else -0.8)
        return np.stack([self.radius_g * np.cos(turn), self.radius_g * np.sin(turn), z], axis=1)

    def sound(self, first, count, rate_hz):
        """A tone whose loudness swells once every two seconds."""
        return beacon_sound((first + np.arange(count)) / rate_hz).astype(np.float32)


def beacon_sound(times_s):
    return (0.3 + 0.2 * np.sin(np.pi * times_s)) * np.sin(2 * np.pi * TONE_HZ * times_s)


def run(source, clock, duration_s, every_s=0.1):
    messages = []
    end_s = clock.monotonic() + duration_s
    while clock.monotonic() < end_s:
        clock.sleep(every_s or source.interval_s)
        messages += source.poll()
    return messages


def bursts(messages, site="chest"):
    return [m for m in messages if isinstance(m, MotionBurst) and m.site == site]


def chunks(messages):
    return [m for m in messages if isinstance(m, SoundChunk)]


def health(messages, device):
    return [m for m in messages if isinstance(m, Health) and m.device == device]


def spans(messages, device):
    """Start and end of each burst or chunk."""
    if device == "sound":
        return [(c.first / 8000, (c.first + len(c.samples)) / 8000) for c in chunks(messages)]
    return [(b.start_s, b.start_s + len(b.xyz_g) / b.rate_hz) for b in bursts(messages, device)]


def gaps(messages, device):
    found = np.array(spans(messages, device))
    jumps = found[1:, 0] - found[:-1, 1]
    assert jumps.min() > -1e-9, "time ran backwards"
    return [(found[i, 1], found[i + 1, 0]) for i in np.flatnonzero(jumps > 1e-9)]


def timing_errors_s(messages, site="chest"):
    """For each burst, how far its stated times are from those that a `Beacon` wrote into it."""
    errors = []
    for burst in bursts(messages, site):
        times_s = burst.start_s + np.arange(len(burst.xyz_g)) / burst.rate_hz
        turned = (burst.xyz_g[:, 0] + 1j * burst.xyz_g[:, 1]) * np.exp(-2j * np.pi * times_s)
        errors.append(np.angle(turned.mean()) / (2 * np.pi))
    return np.array(errors)


def worst_error_g(messages, site="chest"):
    worst = 0.0
    for burst in bursts(messages, site):
        times_s = burst.start_s + np.arange(len(burst.xyz_g)) / burst.rate_hz
        worst = max(worst, np.abs(burst.xyz_g - Beacon().motion(site, times_s)).max())
    return worst
