import numpy as np
import pytest

from dsp.night import Snore, Span
from dsp.options import Method
from dsp.sound.snoring.snores import bouts_of
from tests.dsp.sound.sounds import Bedroom, findings


@pytest.mark.parametrize("pitch_hz", [40, 70, 130])
def test_each_snore_has_its_time_length_loudness_and_pitch(pitch_hz):
    found = findings(Bedroom(60).breaths(2, 60, -52).snores(2, 60, -30, pitch_hz).samples)
    assert [s.start_s for s in found.snores] == pytest.approx(list(range(2, 60, 4)), abs=0.25)
    assert [s.duration_s for s in found.snores] == pytest.approx([1.2] * 15, abs=0.3)
    assert [s.loudness_db for s in found.snores] == pytest.approx([36] * 15, abs=2.5)
    assert [s.pitch_hz for s in found.snores] == pytest.approx([pitch_hz] * 15, rel=0.03)
    assert len(found.bouts) == 1


def test_loudness_is_over_a_floor_that_follows_the_room():
    snores = findings(Bedroom(120).noise(60, 120, -50).snores(2, 120).samples).snores
    assert [snore.loudness_db for snore in snores] == pytest.approx([36] * 15 + [20] * 15, abs=2.5)


def test_loud_plain_breaths_are_snores_only_to_the_published_method():
    samples = Bedroom(60).breaths(0, 60, -25, in_db=-60).samples
    assert not findings(samples).snores
    assert len(findings(samples, Method.PUBLISHED).snores) == 15


def test_a_beep_at_the_pace_of_breath_is_no_snore():
    room = Bedroom(60)
    for at_s in range(0, 60, 4):
        room.add(at_s, np.sin(0.7 * np.arange(8000)), -30)
    assert not findings(room.samples).snores


def test_the_published_floor_is_that_of_the_first_ten_minutes():
    room = Bedroom(700).noise(620, 700, -45).snores(640, 700, -38)
    assert len(findings(room.samples, Method.PUBLISHED).snores) == 15
    room = Bedroom(80).noise(0, 80, -45).snores(20, 80, -38)
    assert not findings(room.samples, Method.PUBLISHED).snores


@pytest.mark.parametrize(
    ("times_s", "bouts"),
    [
        ([0, 10, 20, 30], []),
        ([0, 15, 30, 45, 59], [(0, 60)]),
        ([0, 15, 30, 45, 61], []),
        ([0, 4, 8, 12, 16, 20, 200, 204, 208, 212, 216], [(0, 21), (200, 17)]),
    ],
)
def test_five_snores_in_a_minute_make_a_bout(times_s, bouts):
    snores = tuple(Snore(start_s=time_s, duration_s=1) for time_s in times_s)
    assert bouts_of(snores) == tuple(Span(start_s=a, duration_s=b) for a, b in bouts)
