"""Whole copies of the database: making one, putting one back, and saving a damaged one."""

import contextlib
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from pathlib import Path

from appliance.store import DATABASE_NAME, Store
from appliance.store.database import (
    DamagedError,
    StoreError,
    check_ours,
    explained,
    read_only,
    set_aside,
)
from appliance.store.kept import LOGINS, PASSWORD_HASH
from dsp.night import ScoredNight

# The rows to rescue from a damaged database, in the order of their references. The signals of
# finished nights are left behind, since they could fill the card a second time.
SALVAGED = {
    "kept": None,
    "diary": None,
    "nights": None,
    "scores": None,
    "signals": "night_id IN (SELECT id FROM nights WHERE summary IS NULL)",
    "batches": None,
}


def back_up(database: Path, target: Path) -> None:
    """Write a consistent copy of a database of any version, even while it is being written."""
    with explained(target):
        if target.exists():
            raise StoreError(f"{target} exists already; choose another name")
        with _scratch_beside(target) as copy:
            _copy(database, copy)
            copy.rename(target)


def restore(backup: Path, data_dir: Path) -> Path | None:
    """Put a backup in place of a database that is not open. Return where the old one went."""
    with _checked_copy(backup, data_dir) as copy:
        return _swap_in(copy, data_dir / DATABASE_NAME)


def restore_into(store: Store, backup: Path) -> Path | None:
    """The same for a store that is in use. The owner's present password and logins are kept."""
    with _checked_copy(backup, store.data_dir) as copy:
        with Store(copy.parent) as restored:
            restored.kept.put(LOGINS, store.kept.get(LOGINS) or {})
            if password_hash := store.kept.get(PASSWORD_HASH):
                restored.kept.put(PASSWORD_HASH, password_hash)
        with store.file.closed():
            return _swap_in(copy, store.file.path)


def open_or_salvage(data_dir: Path) -> tuple[Store, Path | None]:
    """Open the store. If it is damaged, start a new one, and say where the damaged one went."""
    path = data_dir / DATABASE_NAME
    try:
        if path.exists():
            with read_only(path) as db:
                check_ours(db, path)
                # Checking every signal would take minutes. Damage there shows when it is met.
                for table in {"kept", "diary", "nights", "batches"} & set(db.table_names()):
                    _check(db.conn, f"quick_check({table})", path)
        return Store(data_dir), None
    except DamagedError:
        with explained(path):
            damaged = set_aside(path, "damaged")
    store = Store(data_dir)
    _salvage(damaged, store)
    return store, damaged


def start_afresh(store: Store) -> Path:
    """Set aside a database that proved damaged while in use, and carry on in a new one."""
    with store.file.closed():
        damaged = set_aside(store.file.path, "damaged")
    _salvage(damaged, store)
    return damaged


def _salvage(damaged: Path, store: Store) -> None:
    with store.file.writing() as new:
        for table, condition in SALVAGED.items():
            with contextlib.suppress(StoreError, sqlite3.Error), read_only(damaged) as old:
                for row in old.table(table).rows_where(condition):
                    with contextlib.suppress(sqlite3.IntegrityError):
                        new.table(table).insert(row)
        new.execute("UPDATE nights SET has_signals = 0 WHERE summary IS NOT NULL")
        scored = {row[0] for row in new.execute("SELECT night_id FROM scores")}
    for night in store.nights.newest():
        if night.summary and night.id not in scored:  # the summary is all that is left of it
            bare = ScoredNight(duration_s=night.duration_s, summary=night.summary)
            store.nights.keep_score(night.id, bare, night.summary)


@contextlib.contextmanager
def _scratch_beside(target: Path) -> Iterator[Path]:
    """A name on the same disk, so that the finished file can be renamed into place."""
    with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=target.parent) as folder:
        yield Path(folder) / DATABASE_NAME


@contextlib.contextmanager
def _checked_copy(backup: Path, data_dir: Path) -> Iterator[Path]:
    with explained(backup):
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        if shutil.disk_usage(data_dir).free < backup.stat().st_size:
            raise StoreError(f"there is no room for the backup in {data_dir}")
        with read_only(backup) as db:
            if "nights" not in db.table_names():
                raise StoreError(f"{backup} is not a Nightbreath backup")
            check_ours(db, backup)
            _check(db.conn, "integrity_check", backup)
        with _scratch_beside(data_dir / DATABASE_NAME) as copy:
            _copy(backup, copy)
            yield copy


def _copy(source: Path, target: Path) -> None:
    target.touch(mode=0o600)
    with read_only(source) as db, contextlib.closing(sqlite3.connect(target)) as copy:
        with explained(target):
            db.conn.backup(copy)
        copy.execute("PRAGMA journal_mode = DELETE")  # one file, with no log beside it


def _swap_in(copy: Path, path: Path) -> Path | None:
    previous = set_aside(path, "before-restore") if path.exists() else None
    copy.rename(path)
    return previous


def _check(connection: sqlite3.Connection, pragma: str, path: Path) -> None:
    [verdict] = connection.execute(f"PRAGMA {pragma}").fetchone()
    if verdict != "ok":
        raise DamagedError(f"{path} is damaged: {' '.join(verdict.split())[:200]}")
