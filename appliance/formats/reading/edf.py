"""EDF and EDF+: effort belts, oxygen and pulse, and sound or acceleration where it has them."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

import numpy as np

from appliance.formats import EDF_EQUIPMENT
from appliance.formats.reading.edf_records import ANNOTATIONS, Channel, EdfFile, Records
from appliance.formats.reading.oxygen import check_step, each_second
from appliance.formats.reading.sound import HIGHEST_RATE_HZ, SoundReducer
from appliance.formats.reading.source import Batch, FormatError, Hints, Samples, quoted
from appliance.formats.reading.units import G_PER_UNIT, HIGHEST_MOTION_HZ, LOWEST_MOTION_HZ, unit_in
from dsp.blocks import SOUND_RATE_HZ, MotionBlock, SeriesBlock, Site
from dsp.night import Sensor
from dsp.patch import BeltFrontEnd, PatchFrontEnd
from dsp.signals import OXIMETER_PULSE, SPO2, Piece

# Labels are matched whole, in lower case and without spaces or punctuation. A role's patterns
# come best first. Airflow is left out on purpose: it stops in events through which effort goes on.
_AROUND = r"(?:resp(?:iration|iratory)?|effort|eff|rip|belt|band|res|inductance|mov\w*|\d)*"
LABELS = {
    "chest": (
        rf"{_AROUND}(?:chest|thorax|thoracic|thora?|tho|thx|torax|brust|ribcage|rc){_AROUND}",
        r"vth|respc|(?:resp)?effort1?",
    ),
    "abdomen": (
        rf"{_AROUND}(?:abdomen|abdominal|abdom?|abdm?|bauch){_AROUND}",
        r"vab|respa|(?:resp)?effort2",
    ),
    SPO2: (r"(?:s[ap][o0]2)+(?:finger|percent|\d)?", r"osat|o2sat|sat|(?:oxygen|o2)?saturation"),
    OXIMETER_PULSE: (r"pulse?(?:rate|bpm|\d)?|pr", r"hr|heartrate"),
    "sound": (r"(?:sound|audio|mic|microphone|snore|snoring|tracheal?)+\d?",),
    **{axis: (rf"acc(?:el\w*)?{axis}|{axis}(?:acc\w*|axis)",) for axis in "xyz"},
}
# Breathing reaches half a cycle a second.
LOWEST_BELT_HZ = 1
# A channel called "Pulse" that is faster than this is the pulse wave, not its rate.
HIGHEST_PULSE_RATE_HZ = 20


class _Reducer(Protocol):
    def feed(self, records: Records) -> list[Piece]: ...

    def finish(self) -> list[Piece]: ...


class EdfSource:
    def __init__(self, path: Path, hints: Hints) -> None:
        self._edf, self._hints = EdfFile(path), hints
        self._roles = _roles(self._edf.channels)
        self.warnings: list[str] = []
        if self._edf.is_cut_off:
            self.warnings.append(
                f"it is cut off after {self._edf.duration_s:.0f} s, and was read that far"
            )
        shown_by: dict[Sensor, tuple[str, ...]] = {
            "chest": ("chest", "z"),
            "abdomen": ("abdomen",),
            "sound": ("sound",),
            "oximeter": (SPO2,),
        }
        self.sensors = frozenset(s for s, roles in shown_by.items() if self._roles.keys() & roles)
        if not self.sensors:
            labels = [c.label for c in self._edf.channels if c.label != ANNOTATIONS]
            raise FormatError(
                "it has no channel to score, such as 'Resp chest', 'Resp abdomen' or 'SpO2'; "
                f"its channels are {quoted(', '.join(labels))}"
            )
        if SPO2 in self._roles:
            check_step(1 / self._roles[SPO2].rate_hz)
        self.start_unix_s: float | None = None
        if self._edf.start:
            header_unix_s = self._edf.start.replace(tzinfo=hints.zone).timestamp()
            self.start_unix_s = header_unix_s + self._edf.first_onset_s

    def read(self, offset_s: float, sensors: frozenset[Sensor]) -> Iterator[Batch]:
        reducers = list(self._reducers(offset_s, sensors))
        for records in self._edf.batches():
            placed = Records(offset_s + records.start_s, offset_s + records.end_s, records.rows)
            pieces = [piece for reducer in reducers for piece in reducer.feed(placed)]
            yield Batch(pieces, placed.end_s, records.end_s / self._edf.duration_s)
        pieces = [piece for reducer in reducers for piece in reducer.finish()]
        yield Batch(pieces, offset_s + self._edf.duration_s, 1)

    def _reducers(self, offset_s: float, sensors: frozenset[Sensor]) -> Iterator[_Reducer]:
        roles = self._roles
        is_our_export = EDF_EQUIPMENT in self._edf.recording_id
        for site in Site:
            if site.value in sensors and site in roles:
                yield _Belt(site, roles[site], zero_is_missing=is_our_export)
        if "chest" in sensors and "chest" not in roles:
            yield _Patch([roles[axis] for axis in "xyz"], self._hints)
        if "sound" in sensors:
            yield _Sound(roles["sound"], offset_s)
        if "oximeter" in sensors:
            yield from (_Readings(name, roles[name]) for name in (SPO2, OXIMETER_PULSE) if name in roles)


def _roles(channels: list[Channel]) -> dict[str, Channel]:
    roles: dict[str, Channel] = {}
    for role, patterns in LABELS.items():
        for pattern in patterns:
            for channel in channels:
                label = re.sub(r"[^a-z0-9]", "", channel.label.lower())
                if re.fullmatch(pattern, label) and _can_be(role, channel):
                    roles.setdefault(role, channel)
    axes = [roles[axis] for axis in "xyz" if axis in roles]
    if len(axes) < 3 or len({axis.rate_hz for axis in axes}) > 1:
        roles.pop("z", None)
    return roles


def _can_be(role: str, channel: Channel) -> bool:
    """Whether a channel's rate and unit fit what its label says."""
    rate_hz, unit = channel.rate_hz, channel.unit.lower()
    if role == "sound":
        return SOUND_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ
    if role == OXIMETER_PULSE:
        return 0 < rate_hz <= HIGHEST_PULSE_RATE_HZ or (rate_hz > 0 and unit in ("bpm", "1/min"))
    if role == SPO2:
        return rate_hz > 0
    if role in ("chest", "abdomen"):
        return LOWEST_BELT_HZ <= rate_hz <= HIGHEST_RATE_HZ
    return LOWEST_MOTION_HZ <= rate_hz <= HIGHEST_MOTION_HZ and unit_in(unit) is not None


def _values(records: Records, channel: Channel) -> Samples:
    return channel.physical(records.digital(channel))


class _Belt:
    def __init__(self, site: Site, channel: Channel, *, zero_is_missing: bool) -> None:
        self._channel, self._zero_is_missing = channel, zero_is_missing
        self._front_end = BeltFrontEnd(site, channel.rate_hz)

    def feed(self, records: Records) -> list[Piece]:
        values = _values(records, self._channel)
        if self._zero_is_missing:
            values[records.digital(self._channel) == 0] = np.nan
        return self._front_end.feed(SeriesBlock(records.times_s(self._channel), values))

    def finish(self) -> list[Piece]:
        return self._front_end.finish()


class _Patch:
    def __init__(self, axes: list[Channel], hints: Hints) -> None:
        self._axes, self._to_body = axes, hints.chest_axes
        self._g_per_unit = [G_PER_UNIT[unit_in(axis.unit.lower()) or "g"] for axis in axes]
        self._front_end = PatchFrontEnd(Site.CHEST, axes[0].rate_hz, method=hints.method)

    def feed(self, records: Records) -> list[Piece]:
        xyz_g = np.column_stack([_values(records, axis) for axis in self._axes]) * self._g_per_unit
        if self._to_body:
            xyz_g = self._to_body(xyz_g)
        return self._front_end.feed(MotionBlock(records.times_s(self._axes[0]), xyz_g))

    def finish(self) -> list[Piece]:
        return self._front_end.finish()


class _Sound:
    def __init__(self, channel: Channel, offset_s: float) -> None:
        self._channel, self._reached_s = channel, offset_s
        self._reducer = SoundReducer(channel.rate_hz, offset_s)

    def feed(self, records: Records) -> list[Piece]:
        follows = records.start_s < self._reached_s + 1e-3
        pieces = [] if follows else self._reducer.resume_at(records.start_s)
        self._reached_s = records.end_s
        low, high = self._channel.digital_range()
        samples = (records.digital(self._channel) - (high + low) / 2) / ((high - low) / 2)
        return pieces + self._reducer.feed(samples.astype(np.float32))

    def finish(self) -> list[Piece]:
        return self._reducer.finish()


class _Readings:
    def __init__(self, name: str, channel: Channel) -> None:
        self._name, self._channel = name, channel

    def feed(self, records: Records) -> list[Piece]:
        channel = self._channel
        times_s, values = records.times_s(channel), _values(records, channel)
        return [each_second(self._name, times_s, values, 1 / channel.rate_hz)]

    def finish(self) -> list[Piece]:
        return []
