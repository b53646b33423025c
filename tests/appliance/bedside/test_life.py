"""The rules of starting and ending, over hours, with the observations made up."""

import pytest

from appliance.bedside import lights
from appliance.bedside.breath import Fresh
from appliance.bedside.button import Button
from appliance.bedside.calibration import merged
from appliance.bedside.life import Life
from dsp.night import Event
from dsp.options import Calibration, Teaching
from dsp.scoring import Observation

PATCH = Fresh(motion_rate_hz=833)


class Calls(list):
    def begin(self, kind, start_s, calibration):
        self.append(("begin", kind, start_s))

    def end(self, end_s, ending):
        self.append(("end", ending, end_s))

    def discard(self):
        self.append(("discard",))

    def calibrated(self, calibration):
        pass


@pytest.fixture
def calls():
    return Calls()


@pytest.fixture
def life(calls):
    return Life(calls, Calibration())


def watch(life, start_s, end_s, seen, *, has_patch=True, bedtime=True, auto_start=True):
    for now_s in range(start_s, end_s, 10):
        life.consider(
            now_s, seen(now_s), has_patch=has_patch, bedtime=bedtime, auto_start=auto_start
        )


def in_bed(since_s):
    return lambda now_s: Observation(last_sign_s=now_s, in_bed_s=min(now_s - since_s, 720))


def heard(since_s):
    return lambda now_s: Observation(last_sign_s=now_s, heard_s=now_s - since_s)


def nobody(_):
    return Observation()


def test_seven_minutes_of_nothing_end_the_night_where_the_nothing_began(life, calls):
    watch(life, 0, 1010, in_bed(0))
    watch(life, 1010, 1420, nobody)
    assert life.state(1410) == "recording"
    watch(life, 1420, 1430, nobody)
    assert calls == [("begin", "night", 0), ("end", "silence", 1030)]
    assert (life.state(1430), life.state(20000)) == ("finished", "idle")


def test_a_night_that_was_stopped_does_not_restart_until_the_sleeper_has_left(life, calls):
    watch(life, 0, 1000, in_bed(0))
    life.hold(1000, PATCH)
    watch(life, 1000, 5000, in_bed(0))
    assert calls[1:] == [("end", "owner", 1000)]
    watch(life, 5000, 6000, nobody)
    watch(life, 6000, 6200, in_bed(6000))
    assert calls[2:] == [("begin", "night", 6000)]


def test_nothing_starts_by_itself_when_that_is_turned_off(life, calls):
    watch(life, 0, 1000, in_bed(0), auto_start=False)
    assert calls == []


def test_sound_starts_nothing_while_a_patch_lies_unworn(life, calls):
    watch(life, 0, 1000, heard(0))
    assert calls == []


def test_a_sleeper_who_comes_back_is_heard_after_the_bedtime_hours_too(life, calls):
    watch(life, 0, 1000, heard(0), has_patch=False)
    watch(life, 1000, 1800, nobody, has_patch=False, bedtime=False)
    watch(life, 1800, 2000, heard(1800), has_patch=False, bedtime=False)
    assert calls[-1] == ("begin", "night", 1800)


def test_a_night_has_an_end_even_if_the_signs_never_stop(life, calls):
    watch(life, 0, 17 * 3600, in_bed(0))
    assert calls == [("begin", "night", 0), ("end", "time", 16 * 3600)]


def test_a_press_calibrates_early_in_a_night_and_only_winks_later(life, calls):
    watch(life, 0, 200, in_bed(0))
    life.press(200, PATCH)
    assert life.state(200) == "calibrating"
    life.hold(205, PATCH)
    life.press(300, PATCH)
    assert (life.state(300), life.tick(300, PATCH), life.tick(301, PATCH)) == ("recording", 0.3, 0)
    assert calls == [("begin", "night", 0)]


def test_the_first_hold_in_a_night_that_just_started_by_itself_does_not_end_it(life):
    watch(life, 0, 200, in_bed(0))
    life.hold(200, PATCH)
    assert life.state(200) == "recording"
    life.hold(210, PATCH)
    assert life.state(210) == "finished"


def test_a_screen_takes_over_from_a_night(life, calls):
    watch(life, 0, 200, in_bed(0))
    life.command("screen", 200, PATCH)
    assert calls[1:] == [("end", "owner", 200), ("begin", "screen", 210)]


def test_with_no_sensor_a_press_says_so_and_records_in_case_one_comes(life, calls):
    life.press(100, Fresh())
    assert [life.tick(100 + tick / 10, Fresh()) for tick in range(42)] == [1, 0] * 20 + [0, 0]
    assert calls == [("begin", "night", 90)]


@pytest.mark.parametrize(
    ("snoring_s", "apnea_s", "end_s"),
    [(None, None, 3600), (1200, None, 4800), (1200, 3000, 6600), (None, 500, 3600)],
)
def test_the_screen_stops_an_hour_after_the_furthest_thing_that_it_found(
    life, calls, snoring_s, apnea_s, end_s
):
    def seen(now_s):
        over = apnea_s is not None and apnea_s + 40 <= now_s < apnea_s + 700
        return Observation(
            snoring=snoring_s is not None and now_s >= snoring_s,
            events=(Event(start_s=apnea_s, duration_s=20, kind="apnea"),) if over else (),
        )

    life.command("screen", 0, PATCH)
    watch(life, 0, 9000, seen)
    restart = [("discard",), ("begin", "screen", 1110)] if snoring_s else []
    assert calls == [("begin", "screen", 0), *restart, ("end", "time", end_s)]


@pytest.mark.parametrize(("ticks", "gestures"), [(1, ["press"]), (15, ["press"]), (60, ["hold"])])
def test_a_hold_is_not_also_a_press(ticks, gestures):
    button = Button()
    found = [button.gesture(tick < ticks, tick / 10) for tick in range(80)]
    assert [gesture for gesture in found if gesture] == gestures


def test_teachings_from_two_sittings_are_never_paired():
    def teaching(route, level):
        return Teaching(route=route, level=level, pitch_s=4, shape=())

    old = Calibration((0, 0, 1), teaching("nose", 1), teaching("mouth", 2))
    half = Calibration(None, teaching("nose", 3), None)
    assert merged(old, half) == old
    assert merged(Calibration(), half) == half
    assert merged(old, Calibration((0, 0.1, 1))) == Calibration((0, 0.1, 1), old.nose, old.mouth)


def test_no_two_patterns_are_alike():
    single = [lights.READY, lights.NO_SENSOR, lights.RECORDING, lights.FINISHED, lights.ACCEPTING]
    patterns = [*single, *lights.ANNOUNCE.values(), *lights.FAILED.values()]
    assert len(set(patterns)) == len(patterns)
