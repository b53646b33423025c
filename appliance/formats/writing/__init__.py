"""The exports of a stored night. The page and `nightbreath export` both offer exactly these."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import BinaryIO

from appliance.formats.writing.document import write_json
from appliance.formats.writing.night import ExportedNight, ExportError, marks_of
from appliance.formats.writing.somnopose import write_somnopose
from appliance.formats.writing.tables import write_epochs, write_events, write_nights
from appliance.store import Store
from appliance.store.records import Night

__all__ = ["EXPORTS", "Export", "ExportError", "write_nights"]


@dataclass(frozen=True)
class Export:
    name: str
    label: str
    media_type: str
    suffix: str
    writer: Callable[[BinaryIO, ExportedNight], None]

    def file_name(self, night: Night) -> str:
        stem = "-".join(["nightbreath", str(night.date), str(night.id), *marks_of(night)])
        return stem + self.suffix

    def write(self, file: BinaryIO, store: Store, night: Night) -> None:
        """Raises `ExportError`, before writing anything, if the night lacks what it takes."""
        self.writer(file, ExportedNight.load(store, night))


def _write_edf(file: BinaryIO, night: ExportedNight) -> None:
    from appliance.formats.writing.edf import write_edf  # needs scipy, as `load` does

    write_edf(file, night)


EXPORTS = {
    export.name: export
    for export in (
        Export("edf", "Traces and events (EDF+)", "application/octet-stream", ".edf", _write_edf),
        Export("events", "Events (CSV)", "text/csv", "-events.csv", write_events),
        Export("epochs", "Every 30 seconds (CSV)", "text/csv", "-epochs.csv", write_epochs),
        Export("json", "The whole result (JSON)", "application/json", ".json", write_json),
        Export(
            "somnopose",
            "Position for OSCAR (Somnopose CSV)",
            "text/csv",
            "-somnopose.csv",
            write_somnopose,
        ),
    )
}
