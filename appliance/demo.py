"""Something to look at with no hardware: a sleeper for tonight, and a few weeks of nights."""

import datetime as dt
import threading
from pathlib import Path

import numpy as np

from appliance import scores
from appliance.dates import night_date
from appliance.errors import UserError
from appliance.keeping.wall_clock import WallClock
from appliance.simulation import simulated_signals
from appliance.store import DATABASE_NAME, Store
from appliance.store.records import DiaryEntry, Timing
from drivers.clock import Clock
from drivers.simulated.rig import Board, Rig
from drivers.simulated.sleeper import Profile, Script, Sleeper
from dsp.blocks import SOUND_RATE_HZ
from dsp.night import Sensor
from dsp.options import Calibration, Options, Teaching
from dsp.scoring import score
from dsp.sound import teach

# The demo runs through this much of the night at once, so that its first page has rates on it.
HEAD_START_S = 150
# The live sleeper is joined this far into the night, asleep.
ASLEEP_S = 1800
NIGHTS = 21
# Every few nights the patch runs at its full rate, which shows snore vibration but takes longer.
FULL_RATE_EVERY, FULL_RATE_HZ, QUICK_RATE_HZ = 7, 833, 104


def live_rig(clock: Clock) -> Rig:
    sleeper = Sleeper.night(Profile(events_per_hour=25, snoring_share=0.5), seed=1)
    boards = (Board("chest"), Board("abdomen", clock_error=-0.02))
    return Rig(sleeper, boards, start_s=clock.monotonic() - ASLEEP_S)


def refuse_real_nights(data_dir: Path) -> None:
    if (data_dir / DATABASE_NAME).exists():
        with Store(data_dir) as store:
            if any(not night.simulated for night in store.nights.last_recorded(-1)):
                raise UserError(
                    f"{data_dir} holds real nights and the demo has no password; use another folder"
                )


class History:
    """Fills in the nights before today on a thread of its own, from the latest back."""

    def __init__(self, store: Store, wall: WallClock, nights: int = NIGHTS) -> None:
        self._store = store
        self._zone = wall.zone
        self._turn = threading.Lock()
        self._closed = False
        today = night_date(wall.local(wall.clock.monotonic()))
        dates = [today - dt.timedelta(days=back + 1) for back in range(nights)]
        self.thread = threading.Thread(target=self._fill, args=[dates], name="demo", daemon=True)
        self.thread.start()

    def close(self) -> None:
        """Store no more. A night that is half made is dropped rather than waited for."""
        with self._turn:
            self._closed = True

    def _fill(self, dates: list[dt.date]) -> None:
        options = Options(calibration=_taught())
        with self._turn:
            if self._closed:
                return
            made = {n.date for n in self._store.nights.last_recorded(-1) if not n.timing.boot_id}
        for number, date in enumerate(dates):
            if date not in made and not self._closed:
                self._make(date, options, full=number % FULL_RATE_EVERY == 1)

    def _make(self, date: dt.date, options: Options, *, full: bool) -> None:
        rng = np.random.default_rng(date.toordinal())
        alcohol = date.weekday() in (2, 4, 5)
        profile = Profile(
            hours=rng.uniform(6, 7.5),
            events_per_hour=rng.uniform(7, 14) + 9 * alcohol,
            snoring_share=rng.uniform(0.15, 0.3) + 0.15 * alcohol,
            mouth_share=rng.uniform(0.05, 0.25) + 0.1 * alcohol,
            partner_share=0.15 * (rng.random() < 0.3),
            bathroom_trips=int(rng.random() < 0.4),
        )
        sensors: list[Sensor] = ["chest", "abdomen", "sound"]
        if date.toordinal() % 2:
            sensors.append("oximeter")
        signals = simulated_signals(
            Sleeper.night(profile, seed=date.toordinal()),
            sensors,
            patch_rate_hz=FULL_RATE_HZ if full else QUICK_RATE_HZ,
        )
        scored = score(signals, options)
        bedtime = dt.datetime.combine(date, dt.time(22, 15), self._zone).astimezone(self._zone)
        timing = Timing(started=bedtime + dt.timedelta(minutes=int(rng.integers(80))))
        freshness = int(
            np.clip(round(5.5 - profile.events_per_hour / 6 + rng.normal(0, 0.5)), 1, 5)
        )
        entry = DiaryEntry(
            date=date,
            condition=int(rng.integers(2, 6)),
            freshness=freshness,
            alcohol=alcohol,
            smoking=False,
            tags=("late meal",) if rng.random() < 0.35 else (),
        )
        with self._turn:
            if not self._closed:
                scores.save(
                    self._store,
                    signals,
                    scored,
                    timing=timing,
                    options=options,
                    kind="night",
                    simulated=True,
                )
                self._store.diary.put(entry)


def _taught() -> Calibration:
    """The calibration that the simulated sleeper would have made."""
    sleeper = Sleeper(Script(80).teach(0, 40, "nose").teach(40, 80, "mouth"))
    count = 20 * SOUND_RATE_HZ
    nose = teach("nose", sleeper.sound(10 * SOUND_RATE_HZ, count, SOUND_RATE_HZ))
    mouth = teach("mouth", sleeper.sound(50 * SOUND_RATE_HZ, count, SOUND_RATE_HZ))
    x, y, z = sleeper.motion("chest", np.arange(5, 35, 0.1)).mean(axis=0).tolist()
    return Calibration(
        supine_g=(x, y, z),
        nose=nose if isinstance(nose, Teaching) else None,
        mouth=mouth if isinstance(mouth, Teaching) else None,
    )
