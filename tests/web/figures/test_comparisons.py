import datetime as dt
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import mannwhitneyu

from web.figures.comparisons import compare, comparisons, rank_z
from web.figures.trends import INDEX
from web.records import DiaryEntry

SAMPLES = st.lists(st.integers(0, 8), min_size=5, max_size=30)


@given(SAMPLES, SAMPLES)
def test_the_rank_test_agrees_with_scipy(first, second):
    first = [*first, 9]  # all alike has no statistic
    expected = mannwhitneyu(first, second, use_continuity=False, method="asymptotic").pvalue
    assert math.erfc(abs(rank_z(first, second)) / math.sqrt(2)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("first", "second", "finding"),
    [
        ([40, 41, 42, 43], [1] * 50, "too_few"),
        ([20, 21, 22, 23, 24], [5, 6, 7, 8, 9], "higher"),
        ([5, 6, 7, 8, 9], [20, 21, 22, 23, 24], "lower"),
        ([6, 21, 22, 23, 24], [5, 6, 7, 8, 25], "unclear"),
        ([5.5] * 30, [5.0] * 30, "unclear"),  # sure, but too small to matter
        ([0] * 9, [0] * 9, "unclear"),
    ],
)
def test_a_difference_is_named_only_when_it_is_clear(first, second, finding):
    found = compare(INDEX, first, second)
    assert (found.finding, found.counts) == (finding, (len(first), len(second)))
    assert (found.medians is None) == (finding == "too_few")


@pytest.mark.parametrize("count", [5, 8, 15])
def test_chance_alone_is_seldom_called_a_difference(count):
    draws = np.random.default_rng(count).lognormal(2, 0.5, (2000, 2, count)).tolist()
    claims = sum(compare(INDEX, *pair).finding != "unclear" for pair in draws)
    assert claims <= 0.015 * len(draws)


def test_not_said_and_middling_are_on_neither_side():
    dates = [dt.date(2026, 3, day) for day in range(1, 7)]
    said = [
        {"alcohol": True, "freshness": 1, "tags": ("cold",)},
        {"alcohol": False, "freshness": 3},
        {"freshness": 4},
        {"freshness": 5},
    ]
    diary = {date: DiaryEntry(date=date, **s) for date, s in zip(dates, said, strict=False)}
    found = comparisons(diary, {INDEX: dict.fromkeys(dates, 7.0)})
    assert {factor.name: rows[0].counts for factor, rows in found} == {
        "Alcohol": (1, 1),
        "Freshness on waking": (1, 2),
        "Tag: cold": (1, 3),
    }
