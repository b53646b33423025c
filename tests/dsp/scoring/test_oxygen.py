import numpy as np
import pytest

from dsp.scoring import score
from tests.dsp.scoring.made_up import oximeter, saturation


def test_figures_of_an_oximeter_alone():
    spo2 = saturation(3600, (300, 2), (900, 3), (1500, 4), (2100, 9))
    night = score(oximeter(spo2))
    summary = night.summary
    assert [(fall.drop, fall.lowest) for fall in night.desaturations] == [(3, 93), (4, 92), (9, 87)]
    assert (summary.desaturations_3_per_hour, summary.desaturations_4_per_hour) == (3, 2)
    assert (summary.spo2_mean, summary.spo2_lowest) == (round(spo2.mean(), 1), 87)
    assert summary.spo2_under_90_s == np.sum(spo2 <= 89)
    assert summary.spo2_at_most_88_s == np.sum(spo2 < 89)
    assert (summary.events_per_hour, summary.event_count, summary.verdict) == (None, None, None)
    assert "oximeter alone" in summary.no_verdict_reason


def test_a_files_scaling_does_not_lose_a_fall_of_three():
    spo2 = saturation(600, (300, 3))
    assert len(score(oximeter(np.where(spo2 == 93, 93.001, spo2 - 0.001))).desaturations) == 1


def test_a_flickering_trough_is_one_fall():
    spo2 = saturation(600)
    spo2[300:330] = np.resize([91, 91, 92], 30)
    assert len(score(oximeter(spo2)).desaturations) == 1


@pytest.mark.parametrize("reading", [0, 40, 70, 127, np.nan])
def test_a_slipping_probe_is_a_gap(reading):
    spo2 = saturation(900)
    spo2[300:305] = reading
    night = score(oximeter(spo2))
    assert (night.summary.spo2_lowest, night.desaturations) == (96, ())
    assert [(gap.sensor, gap.start_s) for gap in night.gaps] == [("oximeter", 300)]


def test_rates_are_over_the_time_with_a_reading():
    spo2 = saturation(3600, (300, 5))
    spo2[1800:] = np.nan
    assert score(oximeter(spo2)).summary.desaturations_4_per_hour == pytest.approx(2, abs=0.05)


def test_no_reading_gives_no_figures():
    summary = score(oximeter(np.full(900, np.nan))).summary
    assert (summary.spo2_mean, summary.spo2_under_90_s) == (None, None)
