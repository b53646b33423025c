from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp.signals import MarkPiece, TracePiece, assemble, epoch_count, joined, moved, rounded

MARK = np.dtype([("time_s", "f8"), ("size", "f4")])


def marks(*times_s):
    return MarkPiece("chest.beats", np.array([(time_s, 1) for time_s in times_s], MARK))


@pytest.mark.parametrize(("duration_s", "count"), [(0, 0), (14.9, 0), (15, 1), (44.9, 1), (45, 2)])
def test_a_last_part_of_15_s_is_an_epoch(duration_s, count):
    assert epoch_count(duration_s) == count


def test_what_no_piece_covers_is_unknown():
    pieces = [TracePiece("a.b", 1, 1, np.array([5.0, 6])), TracePiece("a.b", 1, 4, np.ones(9))]
    np.testing.assert_equal(assemble(pieces, 6).values("a.b"), [np.nan, 5, 6, np.nan, 1, 1])
    assert np.isnan(assemble(pieces, 6).values("a.absent")).sum() == 60


def test_a_window_has_its_own_time_0_and_leaves_the_pieces_alone():
    pieces = [TracePiece("a.b", 1, 0, np.arange(100.0)), marks(10, 31, 70)]
    window = assemble(pieces, 60, 30)
    np.testing.assert_equal(window.values("a.b"), np.arange(30, 60))
    assert window.marks["chest.beats"]["time_s"].tolist() == [1]
    assert pieces[1].rows["time_s"].tolist() == [10, 31, 70]
    with pytest.raises(ValueError, match="epoch"):
        assemble(pieces, 60, 10)


@given(st.lists(st.integers(0, 900), max_size=8), st.integers(0, 3), st.integers(0, 3))
def test_joining_and_moving_change_nothing_but_the_place(cuts, from_epoch, by_epochs):
    values = np.sin(np.arange(900.0))
    edges = [0, *sorted(cuts), 900]
    pieces = [TracePiece("a.b", 10, a, values[a:b]) for a, b in pairwise(edges)]
    pieces += [marks(5, 40), marks(80)]
    from_s, by_s = 30 * from_epoch, 30 * by_epochs
    there = assemble(moved(joined(pieces), from_s, by_s), 90 + by_s, from_s + by_s)
    here = assemble(pieces, 90, from_s)
    np.testing.assert_equal(there.values("a.b"), here.values("a.b"))
    np.testing.assert_equal(there.rows("chest.beats", MARK), here.rows("chest.beats", MARK))


def test_rounding_is_fine_final_and_keeps_whole_numbers():
    values = np.random.default_rng(0).normal(size=1000) * np.logspace(-20, 20, 1000)
    assert np.abs(rounded(values) / values - 1).max() < 1 / 4000
    np.testing.assert_equal(rounded(rounded(values)), rounded(values))
    np.testing.assert_equal(rounded(np.array([97, 0, np.nan, np.inf])), [97, 0, np.nan, np.nan])
