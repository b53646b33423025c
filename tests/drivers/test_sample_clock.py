import numpy as np
import pytest

from drivers.sample_clock import SampleClock


def fit():
    return SampleClock(833, tolerance=0.05, wander=2e-5)


@pytest.mark.parametrize("true_hz", [791, 833, 875])
def test_it_finds_the_rate_through_jitter(true_hz):
    clock, random = fit(), np.random.default_rng(0)
    for count in range(0, 8000, 40):
        clock.observe(count, 1e7 + count / true_hz + random.normal(0, 5e-4), 5e-4)
    assert 1 / clock.period_s == pytest.approx(true_hz, rel=1e-4)
    assert clock.time_of(8000) == pytest.approx(1e7 + 8000 / true_hz, abs=5e-4)


def test_it_follows_a_chip_that_warms_up():
    counts = np.arange(0, 500_000, 40)
    times_s = np.cumsum(40 / np.linspace(833, 833 * 1.01, len(counts)))  # 1% in ten minutes
    clock, worst_s = fit(), 0
    for count, time_s in zip(counts, times_s, strict=True):
        clock.observe(count, time_s, 7e-4)
        worst_s = max(worst_s, abs(clock.time_of(count) - time_s))
    assert worst_s < 1e-3


def test_an_interrupted_poll_counts_for_little():
    clock = fit()
    for count in range(0, 4000, 40):
        clock.observe(count, count / 833, 5e-4)
    clock.observe(4000, 4000 / 833 + 0.05, 0.05)
    assert clock.time_of(4000) == pytest.approx(4000 / 833, abs=1e-5)


def test_a_restart_moves_the_line_and_keeps_the_rate():
    clock = fit()
    for count in range(0, 4000, 40):
        clock.observe(count, count / 860, 5e-4)
    clock.restart()
    clock.observe(10, 100, 5e-4)
    assert clock.time_of(870) == pytest.approx(101, abs=1e-4)
