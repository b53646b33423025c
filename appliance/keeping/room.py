"""Keeping room on the card. Clips go first, then the oldest traces; never a score or the diary."""

import logging
import shutil
from collections.abc import Callable
from pathlib import Path

from appliance.store import Store

log = logging.getLogger(__name__)

# A night as it is recorded, its gathered copy and the log of writing that, with as much to spare.
RESERVE_BYTES = 100_000_000


def free_bytes(folder: Path) -> int:
    return shutil.disk_usage(folder).free


def make_room(store: Store, free: Callable[[Path], int]) -> str | None:
    """Remove what is needed to get the reserve back, and return a warning if there was a need."""
    if free(store.data_dir) >= RESERVE_BYTES:
        return None
    if count := store.clips.delete():
        log.warning("The disk is nearly full: removed %d snore clips", count)
    while free(store.data_dir) < RESERVE_BYTES:
        night_id = store.signals.oldest_removable()
        if night_id is None:
            return "The card is nearly full, and nothing more can be removed. Make room on it."
        store.signals.remove(night_id)
        store.file.shrink()
        log.warning("The disk is nearly full: removed the traces of night %d", night_id)
    return (
        "The card is nearly full. Snore clips and the traces of the oldest nights are being "
        "removed to make room. Results and the diary are kept."
    )
