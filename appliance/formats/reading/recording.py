"""Files."""
from pathlib import Path
from appliance.formats.reading.source import Hints, Source
from appliance.formats.reading.edf import EdfSource
from appliance.formats.reading.motion import MotionSource
from appliance.formats.reading.sound import SoundSource
from dsp.blocks import Site
from dsp.signals import Signals, assemble, joined


def read_recording(files: list[tuple[Path, Site]], hints: Hints) -> Signals:
    pieces, end_s = [], 0.0
    for path, site in files:
        with path.open("rb") as file:
            head = file.read(8)
        source: Source
        if head[:4] in (b"RIFF", b"fLaC"):
            source = SoundSource(path)
        elif head == b"0       ":
            source = EdfSource(path, hints)
        else:
            source = MotionSource(path, site, hints)
        for batch in source.read(0, source.sensors):
            pieces += joined(batch.pieces)
            end_s = max(end_s, batch.end_s)
    return assemble(pieces, round(end_s, 3))
