"""The store's file: its tables, their versions, and opening it. Times are whole milliseconds of UTC."""

import os
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from siteplume.errors import NEWER, SiteplumeError
from siteplume.files.disk import stamps
from siteplume.record.store import Store

APPLICATION_ID = 0x53504C4D  # "SPLM"
BATCH_WAIT_S = 60.0  # for another writer. The monitor waits less, and holds its results

_RECORDINGS = """recordings (
        id INTEGER PRIMARY KEY, path TEXT NOT NULL, digest TEXT NOT NULL, start_ms INTEGER, end_ms INTEGER,
        json TEXT NOT NULL
    )"""
_MARKS = """marks (
        tracklet_id INTEGER NOT NULL REFERENCES tracklets, start_ms INTEGER NOT NULL,
        end_ms INTEGER NOT NULL CHECK (end_ms > start_ms), what TEXT NOT NULL
    )"""
_PLACES = """places (
        tracklet_id INTEGER NOT NULL REFERENCES tracklets, start_ms INTEGER NOT NULL,
        end_ms INTEGER NOT NULL CHECK (end_ms > start_ms), x_dm INTEGER NOT NULL, y_dm INTEGER NOT NULL,
        PRIMARY KEY (tracklet_id, start_ms)
    ) WITHOUT ROWID"""
_MACHINES_AS_TRACKLETS = """SELECT rowid AS id, NULL AS recording_id, first_ms AS from_ms,
        max(last_ms, coalesce((SELECT end_ms FROM segments WHERE machine = name ORDER BY start_ms DESC), 0)) AS to_ms,
        name AS machine, name, camera, 'excavator' AS kind, NULL AS bucket_m3, rates_id, model, '{}' AS parking,
        1 AS is_parked, given_box, last_box, '' AS fleet FROM machines"""
# Entry n takes a store from version n to n + 1. A released entry never changes.
MIGRATIONS = [
    """
    CREATE TABLE rates (id INTEGER PRIMARY KEY, json TEXT NOT NULL UNIQUE);
    CREATE TABLE machines (
        name TEXT PRIMARY KEY, camera TEXT NOT NULL, rates_id INTEGER NOT NULL REFERENCES rates, model TEXT NOT NULL,
        first_ms INTEGER NOT NULL, last_ms INTEGER NOT NULL, given_box TEXT, last_box TEXT
    );
    CREATE TABLE segments (
        machine TEXT NOT NULL, start_ms INTEGER NOT NULL, end_ms INTEGER NOT NULL CHECK (end_ms > start_ms),
        activity TEXT NOT NULL, confidence REAL, rates_id INTEGER NOT NULL REFERENCES rates,
        PRIMARY KEY (machine, start_ms)
    ) WITHOUT ROWID;
    CREATE TABLE alerts (
        kind TEXT NOT NULL, subject TEXT NOT NULL, raised_ms INTEGER NOT NULL, message TEXT NOT NULL,
        ended_ms INTEGER, is_due INTEGER NOT NULL, PRIMARY KEY (kind, subject, raised_ms)
    );
    """,
    f"""
    CREATE TABLE {_RECORDINGS};
    CREATE INDEX recordings_by_path ON recordings (path);
    CREATE INDEX recordings_by_digest ON recordings (digest);
    CREATE TABLE tracklets (
        id INTEGER PRIMARY KEY, recording_id INTEGER REFERENCES recordings,
        from_ms INTEGER NOT NULL, to_ms INTEGER NOT NULL, machine TEXT NOT NULL, name TEXT NOT NULL,
        camera TEXT NOT NULL, kind TEXT NOT NULL, bucket_m3 REAL, rates_id INTEGER NOT NULL REFERENCES rates,
        model TEXT NOT NULL, parking TEXT NOT NULL, is_parked INTEGER NOT NULL, given_box TEXT, last_box TEXT,
        fleet TEXT NOT NULL
    );
    CREATE INDEX tracklets_by_time ON tracklets (machine, to_ms, from_ms);
    CREATE INDEX tracklets_by_recording ON tracklets (recording_id);
    CREATE INDEX tracklets_by_fleet ON tracklets (fleet, to_ms, from_ms);
    CREATE TABLE {_MARKS};
    CREATE INDEX marks_by_time ON marks (tracklet_id, start_ms);
    CREATE TABLE {_PLACES};
    CREATE TABLE camera_segments (
        tracklet_id INTEGER NOT NULL REFERENCES tracklets, start_ms INTEGER NOT NULL,
        end_ms INTEGER NOT NULL CHECK (end_ms > start_ms), activity TEXT NOT NULL, confidence REAL,
        clarity REAL NOT NULL, rates_id INTEGER NOT NULL REFERENCES rates, PRIMARY KEY (tracklet_id, start_ms)
    ) WITHOUT ROWID;
    INSERT INTO tracklets {_MACHINES_AS_TRACKLETS};
    UPDATE tracklets SET from_ms = min(
        from_ms, coalesce((SELECT min(start_ms) FROM segments WHERE machine = tracklets.machine), from_ms)
    );
    INSERT INTO camera_segments SELECT id, start_ms, end_ms, activity, confidence, 1, segments.rates_id
        FROM tracklets JOIN segments USING (machine);
    DROP TABLE machines;
    ALTER TABLE alerts ADD COLUMN lead_ms INTEGER NOT NULL DEFAULT 0;
    """,
]
# Lets a store of version 1 be read as it is, with nothing written to it.
_READ_VERSION_1 = "; ".join(
    f"CREATE TEMP TABLE {table}" for table in (_RECORDINGS, _MARKS, _PLACES, f"tracklets AS {_MACHINES_AS_TRACKLETS}")
)


@contextmanager
def reading(path: Path) -> Iterator[Store]:
    """One unchanging view, while others go on writing."""
    if not path.is_file():
        raise SiteplumeError(f"{path}: no such store; siteplume monitor makes it, and so does analyze --site")
    # Reading in WAL mode makes two files beside a store that is not in use. Another user could not, or would leave
    # some that the monitor cannot write. So that user reads it with no locks, and checks that nobody wrote meanwhile.
    before = None if _is_ours_or_in_use(path) else stamps(path)
    with _connected(path, "ro&immutable=1" if before else "ro") as db:
        if not (version := _version(path, db)):
            raise SiteplumeError(f"{path}: holds nothing yet")
        db.executescript(f"BEGIN; {_READ_VERSION_1 * (version == 1)}")
        yield Store(db)
    if before and stamps(path) != before:
        raise SiteplumeError(f"{path}: was written to while it was read, so discard these figures and try again")


def _is_ours_or_in_use(path: Path) -> bool:
    real = path.resolve()
    is_ours = os.access(real, os.W_OK) and os.access(real.parent, os.W_OK)
    return is_ours or any(real.with_name(real.name + ending).exists() for ending in ("-wal", "-journal"))


@contextmanager
def monitoring(path: Path) -> Iterator[Store]:
    """For the one monitor that a store may have."""
    with _locked(path, "another monitor is using this store"), _connected(path, "rwc") as db:
        _version(path, db)
        # FULL makes each commit survive a power cut.
        db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 8000000")
        _migrate(path, db)
        yield Store(db)


@contextmanager
def writing(path: Path) -> Iterator[Store]:
    """For adding recordings, which may be done while a monitor runs."""
    with _connected(path, "rwc", BATCH_WAIT_S) as db:
        with ExitStack() as stack:
            if 0 < _version(path, db) < len(MIGRATIONS):
                stack.enter_context(_locked(path, "an older monitor is using this store; restart it"))
            _migrate(path, db)
        yield Store(db)


@contextmanager
def scratch() -> Iterator[Store]:
    """An empty store that lasts for the block. SQLite moves it to a temporary file if it grows."""
    try:
        with closing(sqlite3.connect("", isolation_level=None)) as db:
            _migrate(Path(), db)
            yield Store(db)
    except sqlite3.Error as error:
        raise SiteplumeError(f"a temporary store cannot be used: {error}; TMPDIR says where it goes") from None


def _migrate(path: Path, db: sqlite3.Connection) -> None:
    done = _version(path, db)
    for version, script in enumerate(MIGRATIONS[done:], done + 1):
        marks = f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {version}"
        db.executescript(f"BEGIN IMMEDIATE; {script} {marks}; COMMIT")


@contextmanager
def _locked(path: Path, refusal: str) -> Iterator[None]:
    """The lock ends with its process, however that ends."""
    file = path.resolve().with_name(f"{path.resolve().name}.lock")
    with _connected(file, "rwc", wait_s=0) as lock, file.open("rb") as held:
        try:
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
            if sys.platform == "linux":  # SQLite quietly takes no such lock on a file that it may only read
                import fcntl

                fcntl.flock(held, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (sqlite3.OperationalError, BlockingIOError):
            raise SiteplumeError(f"{path}: {refusal}") from None
        yield


@contextmanager
def _connected(path: Path, mode: str, wait_s: float = 2.0) -> Iterator[sqlite3.Connection]:
    try:
        if mode == "rwc":
            path.parent.mkdir(parents=True, exist_ok=True)
        address = f"{path.absolute().as_uri()}?mode={mode}"
        with closing(sqlite3.connect(address, wait_s, isolation_level=None, uri=True)) as db:
            yield db
    except (sqlite3.Error, PermissionError, FileExistsError, NotADirectoryError) as error:
        raise SiteplumeError(f"{path}: cannot be used as a store: {getattr(error, 'strerror', error)}") from None


def _version(path: Path, db: sqlite3.Connection) -> int:
    application, version, tables = db.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if tables and application != APPLICATION_ID:
        raise SiteplumeError(f"{path}: is another program's database")
    if version > len(MIGRATIONS):
        raise SiteplumeError(f"{path}: {NEWER}")
    return version
