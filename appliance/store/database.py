"""The SQLite file: opening it safely, one writer, and readers that never wait for it."""

import itertools
import sqlite3
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec
from sqlite_utils import Database

from appliance.errors import UserError
from appliance.store.schema import APPLICATION_ID, migrations, unknown_migrations

# A commit rewrites about six pages however little it adds, and a night has thousands of commits.
# Small pages keep that wear on the card low.
PAGE_BYTES = 1024
# Long enough to outlast a stalled card, or a command that is writing from another process.
BUSY_TIMEOUT_S = 30
# Shrinking has to wait for readers. A page's is gone by then; a backup's is not worth waiting for.
SHRINK_WAIT_S = 1
# To be kept free: a night as it is recorded, its gathered copy and the log, with as much to spare.
RESERVE_BYTES = 100_000_000


class StoreError(UserError):
    pass


class DamagedError(StoreError):
    pass


class FullError(StoreError):
    pass


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn the faults of a file into errors that the owner can act on. Bugs pass through."""
    try:
        yield
    except sqlite3.DatabaseError as error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            raise DamagedError(f"{path} is damaged: {error}") from error
        if code == sqlite3.SQLITE_FULL:
            raise FullError(f"the disk that holds {path} is full") from error
        if isinstance(error, sqlite3.OperationalError) and code != sqlite3.SQLITE_ERROR:
            raise StoreError(f"cannot use {path}: {error}") from error
        raise
    except (msgspec.DecodeError, zlib.error) as error:  # SQLite does not check inside a value
        raise DamagedError(f"{path} is damaged: {error}") from error
    except OSError as error:
        raise StoreError(f"cannot use {error.filename or path}: {error.strerror}") from error


@contextmanager
def read_only(path: Path) -> Iterator[Database]:
    """One consistent view of a database, which is left as it is."""
    with explained(path):
        uri = f"{path.absolute().as_uri()}?mode=ro"
        connection = sqlite3.connect(uri, uri=True, timeout=BUSY_TIMEOUT_S)
        with _database(connection) as db:
            db.begin()
            yield db


def check_ours(db: Database, path: Path) -> None:
    """Refuse another program's database, and one that a later version has changed."""
    if db.table_names() and db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise StoreError(f"{path} is not a Nightbreath database")
    if unknown_migrations(db):
        raise StoreError(
            f"{path} was written by a newer Nightbreath and has been left untouched; "
            "upgrade, or restore a backup made by this version"
        )


def check_whole(db: Database, pragma: str, path: Path) -> None:
    """Run one of SQLite's own checks."""
    [verdict] = db.execute(f"PRAGMA {pragma}").fetchone()
    if verdict != "ok":
        raise DamagedError(f"{path} is damaged: {' '.join(verdict.split())[:200]}")


def set_aside(path: Path, reason: str) -> Path:
    """Rename a closed database, with its log, to a name that is not taken."""
    names = (path.with_suffix(f".{reason}-{number}.db") for number in itertools.count(1))
    target = next(name for name in names if not name.exists())
    for suffix in ("-wal", "-shm", ""):
        if Path(f"{path}{suffix}").exists():
            Path(f"{path}{suffix}").rename(f"{target}{suffix}")
    return target


class DatabaseFile:
    """Any thread may use it. Writes take turns on one connection."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._turn = threading.RLock()
        self._writing_thread: int | None = None
        self._writer: Database | None = self._open()

    def close(self) -> None:
        with self._turn:
            if self._writer:
                self._writer.close()

    @contextmanager
    def reading(self) -> Iterator[Database]:
        """Inside a transaction of this thread's, it sees that transaction."""
        inside = self._writing_thread == threading.get_ident()
        with self._connection() if inside else read_only(self.path) as db:
            yield db

    @contextmanager
    def writing(self) -> Iterator[Database]:
        """One transaction. Nested use joins the outer one."""
        with self._connection() as db:
            if db.conn.in_transaction:
                yield db
                return
            # IMMEDIATE waits for another process, where a deferred start could fail midway.
            db.execute("BEGIN IMMEDIATE")
            self._writing_thread = threading.get_ident()
            try:
                yield db
                db.commit()
            finally:
                self._writing_thread = None
                db.rollback()

    def shrink(self) -> bool:
        """Give back the space of deleted rows, and empty the log. False if a reader prevents it."""
        with self._connection() as db:
            db.conn.executescript("PRAGMA incremental_vacuum")
            db.execute(f"PRAGMA busy_timeout = {SHRINK_WAIT_S * 1000}")
            try:
                busy, *_ = db.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
            finally:
                db.execute(f"PRAGMA busy_timeout = {BUSY_TIMEOUT_S * 1000}")
            return not busy

    @contextmanager
    def closed(self) -> Iterator[None]:
        """Let go of the file while it is being replaced."""
        with self._turn, explained(self.path):
            self.close()
            self._writer = None
            yield
            self._writer = self._open()

    @contextmanager
    def _connection(self) -> Iterator[Database]:
        with self._turn, explained(self.path):
            self._writer = self._writer or self._open()  # replacing the file may have failed
            yield self._writer

    def _open(self) -> Database:
        with explained(self.path):
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            if self.path.exists():
                with self.reading() as db:
                    check_ours(db, self.path)
            else:
                self.path.touch(mode=0o600)
            connection = sqlite3.connect(self.path, timeout=BUSY_TIMEOUT_S, check_same_thread=False)
            db = _database(connection)
            try:
                _prepare(db)
            except BaseException:
                db.close()
                raise
            return db


def _database(connection: sqlite3.Connection) -> Database:
    connection.text_factory = lambda text: text.decode(errors="replace")  # a damaged byte
    return Database(connection, execute_plugins=False)


def _prepare(db: Database) -> None:
    if not db.table_names():
        db.execute(f"PRAGMA page_size = {PAGE_BYTES}")
        db.execute("PRAGMA auto_vacuum = INCREMENTAL")
        db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    db.enable_wal()
    db.execute("PRAGMA synchronous = FULL")  # the plug is pulled most mornings
    db.execute("PRAGMA foreign_keys = ON")
    db.execute("PRAGMA secure_delete = FAST")
    migrations.apply(db)
