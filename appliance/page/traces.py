"""The traces that the timeline draws. Zooming asks for the same ones again and again."""

import threading
from collections.abc import Collection

from appliance.store import Store
from drivers.clock import Clock
from dsp.blocks import Site
from dsp.options import Options
from dsp.patch import patch_findings, stored
from dsp.signals import ABDOMEN_EFFORT, CHEST_EFFORT, Signals, Trace
from web.records import Night

EFFORTS = {CHEST_EFFORT: Site.CHEST, ABDOMEN_EFFORT: Site.ABDOMEN}
MOST_KEPT = 2  # a night's traces take up to 5 MB
# How far behind the store they may be: while they grow, and after a command has changed them.
GROWING_LIFE_S = 60
FINISHED_LIFE_S = 600


class Traces:
    def __init__(self, store: Store, clock: Clock) -> None:
        self._store = store
        self._clock = clock
        self._kept: dict[object, tuple[float, Signals]] = {}
        self._loading = threading.Lock()
        # Held by whoever works on a whole night's signals, which takes some 30 MB.
        self.workbench = threading.Lock()

    def read(self, night: Night, names: Collection[str]) -> Signals:
        usable_s = tuple(night.summary.usable_s.items()) if night.summary else None
        key = (night.id, night.has_signals, usable_s, frozenset(names))
        with self._loading:
            now_s = self._clock.monotonic()
            fresh = {other: kept for other, kept in self._kept.items() if now_s < kept[0]}
            wanted = fresh.pop(key, None)
            self._kept = dict(list(fresh.items())[1 - MOST_KEPT :])
            life_s = FINISHED_LIFE_S if night.summary else GROWING_LIFE_S
            self._kept[key] = wanted or (now_s + life_s, self._load(night.id, names))
            return self._kept[key][1]

    def forget(self) -> None:
        with self._loading:
            self._kept = {}

    def _load(self, night_id: int, names: Collection[str]) -> Signals:
        signals = self._store.signals.read(night_id, names)
        for name in EFFORTS.keys() & signals.traces.keys():
            with self.workbench:
                self._as_scored(signals.traces[name], night_id, EFFORTS[name])
        return signals

    def _as_scored(self, effort: Trace, night_id: int, site: Site) -> None:
        """As stored, either patch may be upside down, and free breathing would look obstructed."""
        needed = [f"{site}.{name}" for name in (stored.EFFORT, stored.MOVEMENT, stored.SHIFTS)]
        if findings := patch_findings(self._store.signals.read(night_id, needed), site, Options()):
            count = min(len(effort.values), len(findings.effort))  # the night may have changed
            effort.values[:count] = findings.effort[:count]
