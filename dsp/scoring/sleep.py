"""Wake, REM and non-REM for each epoch."""

from dsp.night import Event, Snore, Stage
from dsp.scoring.epochs import movement_s, posture
from dsp.scoring.sensors import Sensors
from dsp.scoring.series import epoch_edges, mean_in


def stages(
    sensors: Sensors, events: tuple[Event, ...], snores: tuple[Snore, ...]
) -> list[Stage | None]:
    if not sensors.patches:
        return [None] * sensors.epochs
    starts, ends = epoch_edges(sensors.epochs)
    worn = mean_in(sensors.patches[0].worn, starts * 10, ends * 10) > 0.5
    return [
        None if not on else "wake" if pose == "upright" or moved > 15 else "nrem"
        for on, pose, moved in zip(worn, posture(sensors), movement_s(sensors), strict=True)
    ]
