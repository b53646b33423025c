"""Which chip is on the chest and which on the abdomen.

Of two chips, the chest has the lower address, and an ST chip goes before an MPU, since only the ST
is quiet enough for the heartbeat. A chip on its own is the chest, whatever address its maker chose,
unless it has been the abdomen of a pair. That is kept in a file, so that it outlasts a restart
with the chest's lead pulled.
"""

from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from drivers.patches import lsm6, mpu
from drivers.source import PatchSite

ADDRESSES = (*lsm6.ADDRESSES, *mpu.ADDRESSES)  # best claim to the chest first


class Sites:
    def __init__(self, memory: Path | None) -> None:
        self._memory = memory
        self.abdomen: int | None = None
        if memory is not None:
            with suppress(OSError, ValueError):
                self.abdomen = int(memory.read_text(), 16)

    def assign(self, present: Collection[int]) -> dict[int, PatchSite]:
        """The site of each of up to two addresses."""
        ranked = [address for address in ADDRESSES if address in present]
        if len(ranked) < 2:
            return {a: "abdomen" if a == self.abdomen else "chest" for a in ranked}
        if ranked[1] != self.abdomen:
            self.abdomen = ranked[1]
            if self._memory is not None:
                with suppress(OSError):  # a full card must not stop the recording
                    self._memory.unlink(missing_ok=True)  # it may be root's, from a doctor's run
                    self._memory.write_text(f"{self.abdomen:#04x}\n")
        return {ranked[0]: "chest", ranked[1]: "abdomen"}

    def lone_abdomen(self) -> str:
        """What to tell someone whose only patch is the abdomen's."""
        advice = "Only the abdomen's patch answers. Check the chest patch's lead."
        if self._memory is None:
            return advice
        return f"{advice} To wear this one on the chest, delete {self._memory} and restart."
