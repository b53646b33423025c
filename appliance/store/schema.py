"""The tables, as named migrations. One that was released is never renamed or changed."""

from sqlite_utils import Database, Migrations

APPLICATION_ID = int.from_bytes(b"NBth")

migrations = Migrations("nightbreath")


@migrations()
def first_tables(db: Database) -> None:
    db.executescript(
        """
        CREATE TABLE nights (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            date TEXT NOT NULL,
            kind TEXT NOT NULL,
            title TEXT NOT NULL,
            simulated INTEGER NOT NULL,
            timing TEXT NOT NULL,
            duration_s REAL NOT NULL DEFAULT 0,
            ending TEXT,
            options TEXT NOT NULL,
            corrections TEXT NOT NULL DEFAULT '{}',
            in_trends INTEGER NOT NULL,
            has_signals INTEGER NOT NULL DEFAULT 1,
            scored_by TEXT,
            summary TEXT
        );
        CREATE INDEX nights_by_date ON nights (date);
        CREATE TABLE batches (
            id INTEGER PRIMARY KEY,
            night_id INTEGER NOT NULL REFERENCES nights ON DELETE CASCADE,
            data BLOB NOT NULL
        );
        CREATE TABLE signals (
            night_id INTEGER NOT NULL REFERENCES nights ON DELETE CASCADE,
            name TEXT NOT NULL,
            data BLOB NOT NULL,
            PRIMARY KEY (night_id, name)
        );
        CREATE TABLE scores (
            night_id INTEGER PRIMARY KEY REFERENCES nights ON DELETE CASCADE,
            data BLOB NOT NULL
        );
        CREATE TABLE clips (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            night_id INTEGER NOT NULL REFERENCES nights ON DELETE CASCADE,
            start_s REAL NOT NULL,
            duration_s REAL NOT NULL,
            wav BLOB NOT NULL
        );
        CREATE INDEX clips_by_night ON clips (night_id);
        CREATE TABLE diary (
            date TEXT PRIMARY KEY,
            condition INTEGER,
            freshness INTEGER,
            alcohol INTEGER,
            smoking INTEGER,
            tags TEXT NOT NULL,
            note TEXT NOT NULL
        );
        CREATE TABLE kept (key TEXT PRIMARY KEY, value TEXT NOT NULL);
        """
    )


def unknown_migrations(db: Database) -> set[str]:
    """Those that the database has had and this version has never heard of."""
    with Database(memory=True) as empty:
        known = {migration.name for migration in migrations.pending(empty)}
    return {migration.name for migration in migrations.applied(db)} - known
