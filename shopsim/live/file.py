"""The shop file: an SQLite database with a row for each step, which holds the state after it.

A step is worked out with no lock held, and written in one transaction that first makes sure that
no other step has come between. So a kill, a full disk or a second command leaves the file whole.
"""

import json
import os
import sqlite3
import zlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from functools import lru_cache
from pathlib import Path, PurePath
from typing import Any, NamedTuple
from urllib.parse import quote

from scenarios.io.files import FilePath, write_atomically
from scenarios.io.formats.problem_json import problem_from
from scheduler.model.errors import InputError, located
from scheduler.model.ticks import as_time
from shopsim.live.document import Closed, Document, document_of, first_release, state_from
from shopsim.live.state import State
from shopsim.live.upgrading import upgraded
from shopsim.results.live import Entry, Fact

FORMAT = 2
APPLICATION_ID = int.from_bytes(b"LIVE")
SUFFIX = ".shop"

# Blobs are JSON, compressed with zlib. A step has an export only if it read one.
_SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT};
CREATE TABLE steps (
    step INTEGER PRIMARY KEY,
    undone INTEGER NOT NULL DEFAULT 0,
    summary TEXT NOT NULL,
    state BLOB NOT NULL
);
CREATE TABLE exports (step INTEGER PRIMARY KEY REFERENCES steps, export BLOB NOT NULL);
CREATE TABLE archive (step INTEGER PRIMARY KEY REFERENCES steps, until REAL, record BLOB NOT NULL);
CREATE TABLE archived_orders (job TEXT PRIMARY KEY, step INTEGER REFERENCES archive, since REAL);
"""
_NOT_OURS = "this is not a shop file; start one with: shopsim solve FILE --out NAME.shop"
_SECONDS_OF_PATIENCE = 10
# What comes of reading a blob or a row that is not as it was written.
_OF_BAD_DATA = (zlib.error, ValueError, LookupError, TypeError, AttributeError)


class StaleError(InputError):
    """The file has changed since the step that was to be written was worked out."""


class Version(NamedTuple):
    """The step in force, and the last one written. Every change to a file alters one of them."""

    step: int
    last: int


def is_shop_file(path: object) -> bool:
    return isinstance(path, str | os.PathLike) and Path(path).suffix.lower() == SUFFIX


class ShopFile:
    """Each method opens the file for one transaction. All failures are raised as InputError."""

    def __init__(self, path: FilePath) -> None:
        self.path = Path(path)

    def refuse_to_lose_history(self) -> Version | None:
        """Only a file that has nothing but a first plan may be started again."""
        if not self.path.exists() or not self.path.stat().st_size:
            return None
        with self._transaction() as database:
            if database.execute("SELECT count(*) FROM steps WHERE NOT undone").fetchone()[0] > 1:
                raise InputError("it has a history, which would be lost; name a new file")
            return _version(database)

    def start(self, state: State, facts: Iterable[Fact], export: Document) -> None:
        if version := self.refuse_to_lose_history():
            with self._transaction(unchanged_since=version) as database:
                database.execute("UPDATE steps SET undone = 1")
                _insert(database, state, facts, export, None)
            return
        with closing(sqlite3.connect(":memory:")) as database:
            database.executescript(_SCHEMA)
            with database:
                _insert(database, state, facts, export, None)
            content = database.serialize()
        # SQLite would take the journal of a file that has been deleted for this one's.
        Path(f"{self.path}-journal").unlink(missing_ok=True)
        write_atomically(self.path, content)

    def version(self) -> Version:
        with self._transaction() as database:
            return _version(database)

    def digest(self, step: int) -> int | None:
        """Tells a step from that of the same number in another file. None if there is none."""
        with self._transaction() as database:
            row = database.execute("SELECT state FROM steps WHERE step = ?", (step,)).fetchone()
            return zlib.crc32(row[0]) if row else None

    def read(self, step: int | None = None) -> tuple[Version, State]:
        """The state that is in force, or the one after an earlier step."""
        with self._transaction() as database:
            version = _version(database)
            return version, _state(database, version.step if step is None else step)

    def read_about(self, job: str) -> tuple[State, State]:
        """The state in force, and the same with all that has happened since the job's release."""
        with self._transaction() as database:
            state = _state(database, _version(database).step)
            query = "SELECT since FROM archived_orders WHERE job = ?"
            found = database.execute(query, (job,)).fetchone()
            own = state.jobs.keys() & {job}
            since = [*(found or ()), *(first_release(state, name) for name in own), state.now]
            query = "SELECT record FROM archive WHERE until >= ? ORDER BY step"
            earlier = [unpacked(one) for (one,) in database.execute(query, (min(since),))]
            return state, state_from(document_of(state), earlier) if earlier else state

    def append(
        self,
        version: Version,
        state: State,
        facts: Iterable[Fact],
        export: Document | None = None,
        closed: Closed | None = None,
    ) -> int:
        """Record the step that follows `version`, and return its number."""
        with self._transaction(unchanged_since=version) as database:
            return _insert(database, state, facts, export, closed)

    def undo(self, to: int | None = None, unchanged_since: Version | None = None) -> int:
        """Set aside the steps after `to`, or else the last one. Returns the last one's number."""
        with self._transaction(writing=True, unchanged_since=unchanged_since) as database:
            query = "SELECT step FROM steps WHERE NOT undone ORDER BY step"
            *earlier, last = (step for (step,) in database.execute(query))
            if not earlier:
                raise InputError("there is nothing to undo: this is the first plan")
            if to is not None and to not in earlier:
                raise InputError(f"step {to!r} is not one that the plan in force has come from")
            kept = (earlier[-1] if to is None else to,)
            database.execute("UPDATE steps SET undone = 1 WHERE step > ?", kept)
            database.execute("DELETE FROM archived_orders WHERE step > ?", kept)
            database.execute("DELETE FROM archive WHERE step > ?", kept)
            return int(last)

    def entries(self) -> list[Entry]:
        with self._transaction() as database:
            rows = database.execute("SELECT step, undone, summary FROM steps ORDER BY step")
            return [_entry(step, bool(undone), json.loads(text)) for step, undone, text in rows]

    def export(self) -> Document:
        """The export that was last read."""
        with self._transaction() as database:
            return unpacked(_export(database, _version(database).step))

    def archived(self, names: Iterable[str]) -> Collection[str]:
        """Those of the names that orders of long ago have."""
        query = "SELECT 1 FROM archived_orders WHERE job = ?"
        with self._transaction() as database:
            return [name for name in names if database.execute(query, (name,)).fetchone()]

    @contextmanager
    def reading(self, what: str = "it") -> Iterator[None]:
        """Turn any failure to make sense of stored data into an InputError."""
        with located(self.path):
            try:
                yield
            except sqlite3.Error as error:
                raise InputError(_cause(error)) from None
            except InputError:
                raise
            except _OF_BAD_DATA as error:
                raise InputError(_damaged(what, error)) from None

    @contextmanager
    def _transaction(
        self, *, writing: bool = False, unchanged_since: Version | None = None
    ) -> Iterator[sqlite3.Connection]:
        with self.reading(), closing(self._connect()) as database, database:
            database.execute("BEGIN IMMEDIATE" if writing or unchanged_since else "BEGIN")
            _check_header(database)
            if unchanged_since not in (None, _version(database)):
                raise StaleError(
                    "another command has changed it meanwhile, so nothing of this one was "
                    "recorded; run it again"
                )
            yield database

    def _connect(self) -> sqlite3.Connection:
        if not self.path.is_file():
            raise InputError("there is no such file")
        address = sqlite_uri(self.path.absolute()) + "?mode=rw"  # which never creates a file
        return sqlite3.connect(
            address, timeout=_SECONDS_OF_PATIENCE, uri=True, isolation_level=None
        )


def sqlite_uri(path: PurePath) -> str:
    """SQLite takes no host in a URI, so that of a Windows share goes into the path."""
    text = quote(os.fsencode(path.as_posix()), safe="/:")
    return f"file://{text}" if text.startswith("/") else f"file:///{text}"


def _check_header(database: sqlite3.Connection) -> None:
    if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise InputError(_NOT_OURS)
    if (version := database.execute("PRAGMA user_version").fetchone()[0]) > FORMAT:
        raise InputError(f"it has format {version}, but this shopsim reads {FORMAT}; upgrade it")


def _damaged(what: str, cause: object) -> str:
    return f"{what} is damaged ({cause}); go back to a copy"


def _cause(error: sqlite3.Error) -> str:
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
    if code == sqlite3.SQLITE_NOTADB:
        return _NOT_OURS
    if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_ERROR):
        return _damaged("it", error)
    if code == sqlite3.SQLITE_BUSY:
        return "another program keeps it locked; it is as it was"
    return f"{error}; it is as it was"


def _version(database: sqlite3.Connection) -> Version:
    query = """SELECT (SELECT step FROM steps WHERE NOT undone ORDER BY step DESC LIMIT 1),
        (SELECT max(step) FROM steps)"""
    return Version(*map(int, database.execute(query).fetchone()))


def _state(database: sqlite3.Connection, step: int) -> State:
    last = _version(database).last
    if not (isinstance(step, int) and 0 < step <= last):
        raise InputError(f"it has the steps 1 to {last}, and no step {step!r}")
    query = "SELECT state FROM steps WHERE step = ?"
    return _parsed(database.execute(query, (step,)).fetchone()[0], _export(database, step))


def _export(database: sqlite3.Connection, step: int) -> bytes:
    """The last one that was read on the way to this step."""
    query = """SELECT export FROM exports JOIN steps USING (step)
        WHERE step <= ?1 AND (step IN (1, ?1) OR NOT undone) ORDER BY step DESC"""
    blob: bytes = database.execute(query, (step,)).fetchone()[0]
    return blob


@lru_cache(maxsize=1)
def _parsed(blob: bytes, export: bytes) -> State:
    """One command asks for the state several times."""
    state = state_from(document := unpacked(blob))
    is_of_format_1 = "options" not in document
    return upgraded(state, problem_from(unpacked(export)["problem"])) if is_of_format_1 else state


def _insert(
    database: sqlite3.Connection,
    state: State,
    facts: Iterable[Fact],
    export: Document | None,
    closed: Closed | None,
) -> int:
    dues = ((job.due, state.ends.get(name)) for name, job in state.open_jobs.items())
    summary = {
        "now": state.now,
        "facts": list(facts),
        "open": len(state.open_jobs),
        "late": sum(due is not None and (end is None or end > due) for due, end in dues),
        "written": datetime.now().astimezone().isoformat(timespec="seconds"),
    }
    row = json.dumps(summary), packed(document_of(state))
    step = database.execute("INSERT INTO steps (summary, state) VALUES (?, ?)", row).lastrowid
    assert step
    database.execute(f"PRAGMA user_version = {FORMAT}")  # its earlier rows stay as they are
    if export is not None:
        database.execute("INSERT INTO exports VALUES (?, ?)", (step, packed(export)))
    if closed:
        record = step, closed.until, packed(closed.record)
        database.execute("INSERT INTO archive VALUES (?, ?, ?)", record)
        orders = ((job, step, since) for job, since in closed.since.items())
        database.executemany("INSERT OR REPLACE INTO archived_orders VALUES (?, ?, ?)", orders)
    return step


def _entry(step: int, undone: bool, summary: dict[str, Any]) -> Entry:
    facts = tuple(map(Fact._make, summary["facts"]))
    counts = int(summary["open"]), int(summary["late"])
    return Entry(
        step, as_time(summary["now"], "a step's time"), facts, *counts, undone, summary["written"]
    )


def packed(document: Document) -> bytes:
    return zlib.compress(json.dumps(document, separators=(",", ":")).encode())


def unpacked(blob: bytes) -> Document:
    document: Document = json.loads(zlib.decompress(blob))
    return document
