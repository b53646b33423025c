"""When a device took each sample, on the monotonic clock.

A device counts samples by its own oscillator, which can be several percent off and drifts with
temperature. All that the host sees is "by this time, that many samples had been taken", blurred by
the bus and the scheduler. A two-state Kalman filter turns those sightings into a straight line
from count to time. It trusts each sighting by its stated error, so a poll that was interrupted
counts for little, and it lets the period wander, so old sightings fade.
"""


class SampleClock:
    """The fitted line. `tolerance` and `wander` are shares of the period; wander is per √s."""

    def __init__(self, rate_hz: float, *, tolerance: float, wander: float) -> None:
        self.period_s = 1 / rate_hz
        self.anchored = False
        self._wander_s = wander * self.period_s
        self._count = 0.0
        self._time_s = 0.0
        self._time_variance = 0.0
        self._covariance = 0.0
        self._period_variance = (tolerance * self.period_s) ** 2

    def restart(self) -> None:
        """Samples were lost, so counts start afresh. What is known of the rate is kept."""
        self.anchored = False

    def time_of(self, count: float) -> float:
        return self._time_s + (count - self._count) * self.period_s

    def observe(self, count: float, time_s: float, error_s: float) -> None:
        """Sample number `count` was taken at `time_s`, give or take `error_s`."""
        if not self.anchored:
            self.anchored = True
            self._count, self._time_s = count, time_s
            self._time_variance, self._covariance = error_s**2, 0.0
            return
        steps = count - self._count
        predicted_s = self.time_of(count)
        self._period_variance += self._wander_s**2 * abs(steps) * self.period_s
        self._time_variance += steps * (2 * self._covariance + steps * self._period_variance)
        self._covariance += steps * self._period_variance

        total_variance = self._time_variance + error_s**2
        time_gain = self._time_variance / total_variance
        period_gain = self._covariance / total_variance
        self._count = count
        self._time_s = predicted_s + time_gain * (time_s - predicted_s)
        self.period_s += period_gain * (time_s - predicted_s)
        self._period_variance -= period_gain * self._covariance
        self._time_variance *= 1 - time_gain
        self._covariance *= 1 - time_gain
