"""The real driver and the real smbus2, on register-level models."""

import errno
import fcntl
import itertools
import os
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from smbus2 import smbus2

from drivers.patches import Patches, lsm6, mpu, open_bus
from drivers.simulated.clocks import SteppedClock
from drivers.simulated.rig import Board, Fault, Rig
from tests.drivers.bench import (
    Beacon,
    bursts,
    gaps,
    health,
    run,
    spans,
    timing_errors_s,
    worst_error_g,
)

FAMILIES = ["LSM6DSOX", "MPU-6050", "MPU-6500"]
# Over the MPU's noise, and far under what one wrong byte or 20 ms of wrong timing would give.
SOUND_DATA_G = 0.05


def record(duration_s, *boards, faults=(), memory=None, subject=None):
    clock = SteppedClock()
    rig = Rig(subject or Beacon(), boards, faults=tuple(faults))
    with closing(rig.patches(clock, memory)) as source:
        return run(source, clock, duration_s)


@pytest.fixture
def bare():
    """The driver straight on the wires, polled at its own pace."""
    with ExitStack() as stack:

        def build(*boards, bus_hz=400_000, faults=(), **options):
            clock = SteppedClock()
            wires = Rig(Beacon(), boards, faults=faults, bus_hz=bus_hz).wires(clock)
            patches = stack.enter_context(closing(Patches(wires.open, clock, **options)))
            return wires, clock, partial(run, patches, clock, every_s=None)

        yield build


@pytest.mark.parametrize(
    ("part", "rate_hz", "band_hz"),
    [
        ("LSM6DSOX", 833.33, 416.67),
        ("ISM330DHCX", 833.33, 416.67),
        ("LSM6DSO32", 833.33, 416.67),
        ("MPU-6050", 1000, 260),
        ("MPU-6500", 1000, 420),
    ],
)
@pytest.mark.parametrize("clock_error", [-0.05, 0.05])
def test_samples_are_right_in_size_axis_and_time(bare, part, rate_hz, band_hz, clock_error):
    wires, _, listen = bare(Board("chest", part, clock_error))
    messages = listen(10)
    [state] = health(messages, "chest")
    assert state.working
    assert state.detail.startswith(part)
    assert gaps(messages, "chest") == []
    assert spans(messages, "chest")[0][0] < 1
    assert worst_error_g(messages) < SOUND_DATA_G
    assert abs(timing_errors_s(messages)).max() < 0.002
    last = bursts(messages)[-1]
    assert last.xyz_g.dtype == np.float32
    assert last.xyz_g[:, 2].mean() == pytest.approx(0.8, abs=0.005)
    assert last.rate_hz == pytest.approx(rate_hz * (1 + clock_error), rel=3e-4)
    assert last.nominal_rate_hz == pytest.approx(rate_hz, rel=1e-4)
    [lead] = wires.leads.values()
    assert last.band_hz == pytest.approx(band_hz, rel=1e-4)
    assert lead.chip.mode()[1] == pytest.approx(band_hz, rel=0.051)


def test_two_chips_stay_together_for_twenty_minutes():
    messages = record(1200, Board("chest", clock_error=0.05), Board("abdomen", clock_error=-0.05))
    for site in ("chest", "abdomen"):
        assert gaps(messages, site) == []
        assert abs(timing_errors_s(messages, site)[50:]).max() < 0.001


@pytest.mark.parametrize(
    ("module", "name", "value", "part"),
    [
        (lsm6, "SETTINGS", lsm6.SETTINGS | {lsm6.CTRL1_XL: 0x74}, "LSM6DSOX"),
        (lsm6, "SETTINGS", lsm6.SETTINGS | {lsm6.FIFO_CTRL3: 0x70}, "LSM6DSOX"),
        (lsm6, "SETTINGS", lsm6.SETTINGS | {lsm6.CTRL3_C: 0x40}, "LSM6DSOX"),
        (lsm6, "FIFO_CONTINUOUS", 0x60, "LSM6DSOX"),
        (mpu, "RATE_6500", mpu.RATE_6050, "MPU-6500"),
        (mpu, "RATE_6050", mpu.RATE_6050 | {mpu.SMPLRT_DIV: 0}, "MPU-6050"),
        (mpu, "ACCEL_TO_FIFO", 0x80, "MPU-6050"),
        (mpu, "POWER", {}, "MPU-6050"),
        (mpu, "FIFO_RESET", 0x01, "MPU-6050"),
    ],
)
def test_the_models_notice_a_wrong_constant(monkeypatch, module, name, value, part):
    monkeypatch.setattr(module, name, value)
    messages = record(3, Board("chest", part), faults=[Fault("chest", "overflow", 1.5, 0.7)])
    recovered = any(end_s > 2.5 for _, end_s in spans(messages, "chest"))
    assert not recovered or worst_error_g(messages) > SOUND_DATA_G


@pytest.mark.parametrize("part", FAMILIES)
@pytest.mark.parametrize("kind", ["unplug", "reset", "bus_errors", "overflow", "stall"])
def test_a_fault_leaves_a_gap_and_no_wrong_sample(part, kind):
    messages = record(14, Board("chest", part), faults=[Fault("chest", kind, 4, 3)])
    lost = gaps(messages, "chest")
    assert lost
    assert lost[0][0] > 3.7
    assert lost[-1][1] < (6.5 if kind == "reset" else 9.5)
    assert spans(messages, "chest")[-1][1] > 13.8
    assert worst_error_g(messages) < SOUND_DATA_G
    assert health(messages, "chest")[-1].working


@given(
    part=st.sampled_from(FAMILIES),
    faults=st.lists(
        st.builds(
            Fault,
            st.sampled_from(["chest", "abdomen"]),
            st.sampled_from(["unplug", "reset", "bus_errors", "overflow"]),
            st.floats(0, 6),
            st.floats(0.01, 2),
        ),
        max_size=6,
    ),
)
def test_no_run_of_faults_gives_a_wrong_sample_or_lasts(tmp_path, part, faults):
    (tmp_path / "memory").write_text("0x6b" if part == "LSM6DSOX" else "0x69")
    boards = Board("chest", part), Board("abdomen", part, -0.03)
    messages = record(12, *boards, faults=faults, memory=tmp_path / "memory")
    for site in ("chest", "abdomen"):
        assert all(end_s < 11 for _, end_s in gaps(messages, site))
        assert spans(messages, site)[-1][1] > 11.8
        assert worst_error_g(messages, site) < SOUND_DATA_G


def test_a_pulled_lead_is_named_within_two_seconds():
    messages = record(4, Board(), faults=[Fault("chest", "unplug", 2, 60)])
    first, second, *_ = health(messages, "chest")
    assert (first.working, second.working) == (True, False)
    assert "Check the lead" in second.detail


@pytest.mark.parametrize("part", FAMILIES)
def test_a_short_overflow_is_a_short_gap_and_no_news(bare, part):
    _, clock, listen = bare(Board("chest", part))
    messages = listen(2)
    clock.sleep(0.7)
    messages += listen(2)
    [(start_s, end_s)] = gaps(messages, "chest")
    assert 0.7 < end_s - start_s < 0.85
    assert len(health(messages, "chest")) == 1


@pytest.mark.parametrize("part", FAMILIES)
def test_an_overflow_between_the_count_and_the_read_is_caught(bare, part):
    wires, clock, listen = bare(Board("chest", part))
    messages, transfer = listen(2), wires.transfer

    def held_up(address, written, length):
        if length > 2:
            wires.transfer = transfer
            clock.sleep(0.7)
        return transfer(address, written, length)

    wires.transfer = held_up
    messages += listen(2)
    assert len(gaps(messages, "chest")) == 1
    assert worst_error_g(messages) < SOUND_DATA_G


@pytest.mark.parametrize("part", FAMILIES)
def test_a_lead_that_parts_during_a_read_gives_no_samples_of_ones(bare, part):
    wires, _, listen = bare(Board("chest", part))
    messages, transfer = listen(2), wires.transfer

    def parted(address, written, length):
        data = transfer(address, written, length)
        if length > 2:
            wires.transfer = transfer
            return data[:31].ljust(length, b"\xff")
        return data

    wires.transfer = parted
    messages += listen(2)
    assert len(gaps(messages, "chest")) == 1
    assert worst_error_g(messages) < SOUND_DATA_G


@pytest.mark.parametrize("part", ["MPU-6050", "MPU-6500"])
@pytest.mark.parametrize("slip_bytes", [-5, -2, -1, 1, 2])
def test_a_read_that_slips_by_some_bytes_does_not_scramble_the_axes(bare, part, slip_bytes):
    """Noise on the lead: the chip sends more or fewer bytes than the Pi takes, with no error."""
    wires, clock, listen = bare(Board("chest", part))
    messages, transfer = listen(2), wires.transfer

    def slipped(address, written, length):
        if length <= 2:
            return transfer(address, written, length)
        wires.transfer = transfer
        clock.sleep(0.002)  # for the FIFO to have those bytes more
        return transfer(address, written, length + slip_bytes)[:length].ljust(length, b"\xff")

    wires.transfer = slipped
    messages += listen(2)
    assert worst_error_g(messages) < SOUND_DATA_G
    assert len(gaps(messages, "chest")) == 1


def test_a_sample_that_is_half_written_is_no_slip(bare):
    wires, _, listen = bare(Board("chest", "MPU-6050"))
    transfer, looks = wires.transfer, itertools.count()

    def caught_writing(address, written, length):
        data = transfer(address, written, length)
        if written == b"\x72" and next(looks) % 5 < 2:
            return (int.from_bytes(data) + 2).to_bytes(2)
        return data

    wires.transfer = caught_writing
    messages = listen(3)
    assert gaps(messages, "chest") == []
    assert worst_error_g(messages) < SOUND_DATA_G


def test_a_failed_look_at_the_count_loses_nothing(bare):
    wires, _, listen = bare(Board())
    messages, transfer = listen(2), wires.transfer

    def refused(*_):
        wires.transfer = transfer
        raise OSError(errno.EIO, "Input/output error")

    wires.transfer = refused
    assert gaps(messages + listen(2), "chest") == []


def test_a_frozen_chip_does_not_pass_for_stillness(bare):
    wires, _, listen = bare(Board("chest", "MPU-6050"))
    chip = wires.leads[0x68].chip
    chip.encode = lambda _, counts: b"\x00\x01\x00\x02\x40\x00" * len(counts)
    messages = listen(3)
    assert bursts(messages) == []
    assert "never change" in health(messages, "chest")[0].detail


@pytest.mark.parametrize("part", FAMILIES)
@pytest.mark.parametrize(("axis", "stuck_at"), [("x", 0), ("z", 32767)])
def test_a_chip_with_one_dead_axis_is_refused(bare, part, axis, stuck_at):
    wires, _, listen = bare(Board("chest", part))
    [lead] = wires.leads.values()
    encode, dead = lead.chip.encode, np.array(list("xyz")) == axis
    lead.chip.encode = lambda first, counts: encode(first, np.where(dead, stuck_at, counts))
    [state] = listen(4)
    assert not state.working
    assert f"its {axis} axis never changes" in state.detail


@pytest.mark.parametrize("part", FAMILIES)
def test_setting_one_chip_up_costs_the_other_nothing_even_at_half_speed(bare, part):
    faults = (Fault("abdomen", "unplug", 0, 2), Fault("abdomen", "reset", 5))
    boards = Board("chest", part), Board("abdomen", part)
    *_, listen = bare(*boards, bus_hz=200_000, faults=faults)
    messages = listen(10)
    assert gaps(messages, "chest") == []
    assert len(gaps(messages, "abdomen")) == 1


def test_two_chips_on_a_100_khz_bus_lose_samples_but_invent_none(bare):
    *_, listen = bare(Board("chest"), Board("abdomen"), bus_hz=100_000)
    messages = listen(20)
    assert gaps(messages, "chest") + gaps(messages, "abdomen")
    assert worst_error_g(messages) < SOUND_DATA_G


@pytest.mark.parametrize(("burst_samples", "longest_bytes"), [(4, 28), (512, 7 * 49)])
def test_the_burst_length_can_be_limited(bare, burst_samples, longest_bytes):
    wires, _, listen = bare(Board(clock_error=0), burst_samples=burst_samples)
    listen(1)
    lengths, transfer = [], wires.transfer
    wires.transfer = lambda *arguments: lengths.append(arguments[2]) or transfer(*arguments)
    messages = listen(2)
    assert max(lengths) == pytest.approx(longest_bytes, rel=0.05)
    assert gaps(messages, "chest") == []
    assert worst_error_g(messages) < SOUND_DATA_G


@pytest.mark.parametrize("burst_samples", [0, 513])
def test_an_impossible_burst_length_is_refused(bare, burst_samples):
    with pytest.raises(ValueError, match="1 to 512"):
        bare(burst_samples=burst_samples)


@pytest.mark.parametrize(
    "boards",
    [
        (Board("chest", address=0x6B),),
        (Board("chest", "MPU-6050", address=0x69),),
        (Board("chest"), Board("abdomen")),
        (Board("chest", "MPU-6050"), Board("abdomen", "MPU-6500")),
        (Board("chest", address=0x6B), Board("abdomen", "MPU-6050", address=0x68)),
    ],
)
def test_each_chip_gets_its_site(boards):
    messages = record(3, *boards)
    for board in boards:
        assert bursts(messages, board.site)
        assert worst_error_g(messages, board.site) < SOUND_DATA_G
    assert bool(health(messages, "abdomen")) == (len(boards) == 2)


def test_the_abdomen_never_becomes_the_chest_even_after_a_restart(tmp_path):
    boards, memory = (Board("chest"), Board("abdomen")), tmp_path / "memory"
    first = record(8, *boards, faults=[Fault("chest", "unplug", 2, 60)], memory=memory)
    assert spans(first, "chest")[-1][1] < 2
    assert gaps(first, "abdomen") == []

    second = record(3, *boards, faults=[Fault("chest", "unplug", -1, 60)], memory=memory)
    assert bursts(second, "chest") == []
    assert bursts(second, "abdomen")
    assert f"delete {memory}" in health(second, "chest")[-1].detail

    memory.unlink()
    assert bursts(record(3, boards[1], memory=memory), "chest")


def test_a_memory_that_cannot_be_used_stops_nothing(tmp_path):
    (tmp_path / "junk").write_bytes(b"\xff\x00")
    for memory in (tmp_path / "junk", tmp_path / "no" / "folder", tmp_path):
        assert bursts(record(2, Board("chest"), Board("abdomen"), memory=memory), "abdomen")


def test_a_patch_is_found_when_it_is_plugged_in_late():
    messages = record(10, Board(), faults=[Fault("chest", "unplug", -1, 6)])
    assert [state.working for state in health(messages, "chest")] == [False, True]
    assert 5 < spans(messages, "chest")[0][0] < 7


@pytest.mark.parametrize(
    ("identity", "name"), [(0x98, "ICM-20689"), (0x71, "MPU-9250"), (0x72, "unknown MPU")]
)
def test_clones_are_run_as_a_6500(identity, name):
    messages = record(3, Board("chest", "MPU-6500", identity=identity))
    assert health(messages, "chest")[0].detail.startswith(name)
    assert bursts(messages)[-1].rate_hz == pytest.approx(1012, abs=1)


@pytest.mark.parametrize(
    ("board", "words"),
    [
        (Board(identity=0x69), "LSM6DS33 is not supported"),
        (Board(identity=0x6A), "LSM6DS3TR-C"),
        (Board("chest", "MPU-6050", identity=0x00), "clock module"),
        (Board("chest", "MPU-6500", identity=0x11), "ICM-20600 is not supported"),
        (Board("chest", "MPU-6500", identity=0x12), "ICM-20602 is not supported"),
    ],
)
def test_other_chips_are_named_and_never_written_to(bare, board, words):
    wires, _, listen = bare(board)
    [lead] = wires.leads.values()
    written = []
    lead.chip.write = lambda *write: written.append(write)
    [state] = listen(5)
    assert not state.working
    assert words in state.detail
    assert written == []


def test_a_setting_that_does_not_stick_is_reported_once(bare):
    wires, _, listen = bare(Board())
    chip = wires.leads[0x6A].chip
    store = chip.store
    chip.store = lambda register, value: store(register, 0 if register == 0x10 else value)
    [state] = listen(10)
    assert "register 0x10 reads 0x00 after being set to 0x70" in state.detail


def test_a_chest_chip_that_cannot_be_set_up_keeps_its_site(bare):
    wires, _, listen = bare(Board("chest"), Board("abdomen"))
    wires.leads[0x6A].chip.store = lambda *_: None
    messages = listen(5)
    [state] = health(messages, "chest")
    assert "after being set" in state.detail
    assert bursts(messages, "chest") == []
    assert gaps(messages, "abdomen") == []


def test_a_clone_without_the_later_filter_runs_with_its_true_band(bare):
    wires, _, listen = bare(Board("chest", "MPU-6050", identity=0x98))
    chip = wires.leads[0x68].chip
    store = chip.store
    chip.store = lambda register, value: register == 0x1D or store(register, value)
    messages = listen(3)
    assert bursts(messages)[-1].band_hz == chip.mode()[1] == 184
    assert worst_error_g(messages) < SOUND_DATA_G


@dataclass(frozen=True)
class Tossed:
    """Falls unevenly, at about half of gravity, for the first second."""

    def motion(self, site, times_s, band_hz):
        z = np.where(times_s < 1, 0.5 + 0.2 * np.sin(40 * times_s), 1)
        return np.stack([0 * z, 0 * z, z], axis=1)


@pytest.mark.parametrize("part", ["LSM6DSOX", "LSM6DSO32"])
def test_the_coarse_twin_is_told_apart_only_in_stillness(part):
    messages = record(3, Board("chest", part), subject=Tossed())
    assert health(messages, "chest")[0].detail.startswith(part)
    assert bursts(messages)[-1].xyz_g[:, 2].mean() == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize(
    ("number", "words", "tries"), [(errno.ETIMEDOUT, "stuck", 1), (errno.EBUSY, "dtoverlay", 4)]
)
def test_a_bus_that_cannot_be_used_is_explained(bare, number, words, tries):
    wires, _, listen = bare()
    addresses = []

    def fail(address, *_):
        addresses.append(address)
        raise OSError(number, os.strerror(number))

    wires.transfer = fail
    [state] = listen(0.5)
    assert words in state.detail
    assert len(addresses) == tries


def test_a_missing_bus_says_how_to_switch_it_on(tmp_path):
    clock = SteppedClock()
    [state] = run(Patches(partial(open_bus, str(tmp_path / "i2c-1")), clock), clock, 5)
    assert "do_i2c 0" in state.detail


def test_a_second_copy_keeps_off_the_bus(tmp_path, monkeypatch):
    device, clock = tmp_path / "i2c-1", SteppedClock()
    monkeypatch.setattr(smbus2, "ioctl", lambda *_: 0)
    with device.open("w") as first:
        fcntl.flock(first, fcntl.LOCK_EX)
        [state] = run(Patches(partial(open_bus, str(device)), clock), clock, 2)
    assert "Another Nightbreath" in state.detail
    open_bus(str(device)).close()


def test_at_the_relaxed_pace_a_slow_bus_still_loses_nothing():
    clock, messages = SteppedClock(), []
    wires = Rig(Beacon(), (Board("chest"), Board("abdomen")), bus_hz=200_000).wires(clock)
    with closing(Patches(wires.open, clock)) as patches:
        for number in range(200):
            started_s = clock.now_s
            messages += patches.poll()
            late_s = 0.15 * (number % 20 == 19)
            clock.sleep(started_s + patches.longest_interval_s + late_s - clock.now_s)
    for site in ("chest", "abdomen"):
        assert gaps(messages, site) == []
        assert abs(timing_errors_s(messages, site)).max() < 0.002
