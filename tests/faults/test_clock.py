"""Whatever the wall clock does, durations stay right and no night is overwritten or misfiled."""

import datetime as dt

import pytest

from drivers.simulated.sleeper import Script
from tests.appliance.bedroom import BEDTIME, ZONE

DAY_S = 86400


def record(room, end_s):
    room.command("start")
    room.until(end_s)


def test_the_clock_jumps_when_the_network_comes(bedroom):
    room = bedroom(Script(400).event(150, 20, "central"), mic=None, clock_error_s=-16 * 3600)
    record(room, 60)
    assert "clock" in room.daemon.status().warnings[0]
    assert room.nights()[0].date == dt.date(2026, 3, 9)
    room.set_clock()
    assert room.until(240).warnings == ()
    room.command("stop")
    [night] = room.nights()
    assert (night.date, night.started, night.timing.clock_set) == (BEDTIME.date(), BEDTIME, True)
    assert night.duration_s == pytest.approx(240, abs=1)
    assert room.events(night) == [pytest.approx((150, 170), abs=5)]


@pytest.mark.parametrize("network", [False, True])
def test_a_boot_with_yesterdays_time_does_not_touch_yesterdays_night(bedroom, network):
    room = bedroom(Script(DAY_S + 300), mic=None)
    record(room, 100)
    room.pull_plug()

    room.boot(DAY_S, clock_error_s=-DAY_S + 100)
    assert room.until(DAY_S + 1).state == "idle"
    [yesterday] = room.nights()
    assert yesterday.ending == "interrupted"
    assert yesterday.summary.breaths_per_min
    record(room, DAY_S + 100)
    room.command("stop")
    if network:
        room.set_clock()
        room.until(DAY_S + 140)
    first, second = room.nights()
    assert first == yesterday
    assert second.timing.clock_set == network
    assert second.date == BEDTIME.date() + dt.timedelta(days=network)


@pytest.mark.parametrize("set_at_s", [0, 260, 420], ids=["at boot", "in the night", "after it"])
def test_a_reboot_continues_the_night_once_the_clock_is_known(bedroom, set_at_s):
    room = bedroom(Script(600).event(70, 20, "central").event(320, 20, "central"), mic=None)
    record(room, 150)
    room.pull_plug()

    room.boot(220, clock_error_s=-70 if set_at_s else 0)
    assert room.until(221).state == ("idle" if set_at_s else "recording")
    room.until(260)
    if set_at_s == 260:
        room.set_clock()
        assert room.until(271).state == "recording"
    room.until(400)
    assert set(room.light_between(220, 400)) == {0}
    room.command("stop")
    room.set_clock()
    room.until(440)
    [night] = room.nights()
    assert (night.started, night.ending) == (BEDTIME, "owner")
    assert night.duration_s == pytest.approx(400, abs=15)
    assert room.events(night) == [pytest.approx((70, 90), abs=5), pytest.approx((320, 340), abs=20)]


@pytest.mark.parametrize("change", ["2026-03-29T01:00Z", "2026-10-25T01:00Z"])
def test_daylight_saving_changes_in_the_night(bedroom, change):
    at = (dt.datetime.fromisoformat(change) - dt.timedelta(seconds=60)).astimezone(ZONE)
    room = bedroom(Script(600), mic=None, at=at)
    record(room, 90)
    room.pull_plug()
    room.boot(150).until(240)
    room.command("stop")
    [night] = room.nights()
    assert night.started.isoformat() == at.isoformat()
    assert night.date == at.date() - dt.timedelta(days=1)
    assert night.duration_s == pytest.approx(240, abs=1)


def test_a_nap_and_the_night_after_it_are_two_recordings_of_one_date(bedroom):
    room = bedroom(Script(DAY_S), mic=None, at=BEDTIME.replace(hour=14))
    for start_s in (0, 9 * 3600):
        room.close()
        record(room.boot(start_s), start_s + 40)
        room.command("stop")
    assert [(night.date, night.started.hour) for night in room.nights()] == [
        (BEDTIME.date(), 14),
        (BEDTIME.date(), 23),
    ]


def test_a_microphone_starts_a_night_when_the_clock_only_thinks_that_it_is_day(bedroom):
    room = bedroom(Script(400).snore(0, 400), boards=(), clock_error_s=-13 * 3600)
    assert room.until(200).state == "recording"
