"""What each sensor found, gathered in one place."""

from dataclasses import dataclass

import numpy as np

from dsp.blocks import Site
from dsp.night import Sensor
from dsp.options import Options
from dsp.patch import patch_findings
from dsp.patch.findings import PatchFindings
from dsp.scoring.oxygen import believable
from dsp.scoring.series import by_second, in_rows
from dsp.signals import OXIMETER_PULSE, SPO2, Floats, Mask, Signals, epoch_count
from dsp.sound import sound_findings
from dsp.sound.findings import SoundFindings


@dataclass(frozen=True, kw_only=True)
class Sensors:
    """An absent sensor is `None`. The oximeter's series have one value a second."""

    duration_s: float
    chest: PatchFindings | None = None
    abdomen: PatchFindings | None = None
    sound: SoundFindings | None = None
    spo2: Floats | None = None
    oximeter_bpm: Floats | None = None

    @property
    def seconds(self) -> int:
        return int(self.duration_s + 1e-6)

    @property
    def epochs(self) -> int:
        return epoch_count(self.duration_s)

    @property
    def patches(self) -> list[PatchFindings]:
        """Patches or belts, the chest's first."""
        return [patch for patch in (self.chest, self.abdomen) if patch is not None]

    def recorded(self) -> dict[Sensor, Mask]:
        """For each sensor present, the seconds in which it gave anything."""
        traces: dict[Sensor, Floats | None] = {
            "chest": self.chest.effort if self.chest else None,
            "abdomen": self.abdomen.effort if self.abdomen else None,
            "sound": self.sound.over_floor_db if self.sound else None,
        }
        masks: dict[Sensor, Mask] = {
            sensor: np.asarray(by_second(np.isfinite(trace), self.seconds).any(axis=1))
            for sensor, trace in traces.items()
            if trace is not None
        }
        if self.spo2 is not None:
            masks["oximeter"] = np.isfinite(self.spo2)
        return masks

    def usable(self) -> dict[Sensor, Mask]:
        """For each sensor present, the seconds in which it followed a sleeper."""
        masks = self.recorded()
        if self.chest:
            masks["chest"] &= self._throughout(self.chest.worn)
        if self.abdomen:
            masks["abdomen"] &= self._throughout(self.abdomen.worn)
        if self.sound:
            masks["sound"] &= self._throughout(self.sound.followed)
        return masks

    def _throughout(self, mask: Mask) -> Mask:
        return np.asarray(by_second(mask, self.seconds).all(axis=1))


def gather(signals: Signals, options: Options) -> Sensors:
    """Ask each sensor for its findings."""
    chest = patch_findings(signals, Site.CHEST, options)
    abdomen = patch_findings(signals, Site.ABDOMEN, options)
    patch = chest or abdomen
    seconds = int(signals.duration_s + 1e-6)
    spo2, pulse = (
        in_rows(signals.values(name).astype(float), seconds, 1)[:, 0]
        if name in signals.traces
        else None
        for name in (SPO2, OXIMETER_PULSE)
    )
    return Sensors(
        duration_s=signals.duration_s,
        chest=chest,
        abdomen=abdomen,
        sound=sound_findings(signals, options, patch.breaths["time_s"] if patch else None),
        spo2=None if spo2 is None else believable(spo2),
        oximeter_bpm=pulse,
    )
