"""What the board keeps beside a shop file: drafts, the floor's reports, and its secret links.

It is an SQLite database, NAME.shop-board. Each method is one transaction, so a kill leaves it
whole, and several tabs or boards can share it.
"""

import json
import sqlite3
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from scheduler.model.errors import InputError
from scheduler.model.ticks import Time
from shopsim.board.messages import Change, Tap
from shopsim.live.file import ShopFile, StaleError, Version

FORMAT = 1
SUFFIX = "-board"

# A draft's first `position` edits hold, and the rest can be redone. Ids are never used twice.
# Drafts and reports have the step that was in force, with its `ShopFile.digest`.
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS drafts (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL,
    step INTEGER NOT NULL,
    last INTEGER NOT NULL,
    digest INTEGER,
    position INTEGER NOT NULL
);
CREATE TABLE IF NOT EXISTS edits (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    draft INTEGER NOT NULL REFERENCES drafts ON DELETE CASCADE,
    change TEXT NOT NULL,
    told TEXT NOT NULL,
    content BLOB NOT NULL
);
CREATE TABLE IF NOT EXISTS uploads (
    id TEXT NOT NULL,
    draft INTEGER NOT NULL REFERENCES drafts ON DELETE CASCADE,
    name TEXT NOT NULL,
    content BLOB NOT NULL,
    PRIMARY KEY (id, draft)
);
CREATE TABLE IF NOT EXISTS reports (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    time REAL NOT NULL,
    tap TEXT NOT NULL,
    step INTEGER NOT NULL,
    digest INTEGER,
    taken INTEGER
);
CREATE TABLE IF NOT EXISTS secrets (role TEXT PRIMARY KEY, secret TEXT NOT NULL);
PRAGMA user_version = {FORMAT};
COMMIT;
"""
_DISMISSED = 0  # in place of the step that took a report in
_SECONDS_OF_PATIENCE = 10


class StoredEdit(NamedTuple):
    """A `change`, and the sentences that tell of it."""

    id: int
    change: Change
    told: list[str]


class NewEdit(NamedTuple):
    """An edit to store, with the `content` of the draft after it."""

    change: Change
    told: list[str]
    content: bytes


class StoredDraft(NamedTuple):
    """Edits to the shop file's `version`, of which the first `position` hold."""

    id: int
    name: str
    version: Version
    position: int
    edits: list[StoredEdit]

    @property
    def holding(self) -> list[StoredEdit]:
        return self.edits[: self.position]

    @property
    def last_edit(self) -> int | None:
        """The id of the last edit that holds."""
        return self.holding[-1].id if self.position else None


class Upload(NamedTuple):
    id: str
    name: str
    content: bytes


class FloorReport(NamedTuple):
    """A `tap` on a page of the floor, at a `time` of the shop."""

    id: int
    time: Time
    tap: Tap


class Store:
    """All failures are raised as InputError. The file is made when there is something to keep."""

    def __init__(self, shop: Path) -> None:
        self.path, self._shop = shop.with_name(shop.name + SUFFIX), ShopFile(shop)

    def forget_other_shops(self) -> None:
        """Drop what was meant for a shop file that has been replaced by another of its name."""
        with self._transaction() as database:
            query = "SELECT step, digest FROM drafts UNION SELECT step, digest FROM reports"
            others = [row for row in database.execute(query) if self._shop.digest(row[0]) != row[1]]
        for table in ("drafts", "reports") if others else ():
            with self._transaction(writing=True) as database:
                database.executemany(f"DELETE FROM {table} WHERE step = ? AND digest = ?", others)

    def drafts(self) -> list[StoredDraft]:
        with self._transaction() as database:
            ids = database.execute("SELECT id FROM drafts ORDER BY id").fetchall()
            return [_draft(database, number) for (number,) in ids]

    def draft(self, number: int) -> StoredDraft:
        with self._transaction() as database:
            return _draft(database, number)

    def content(self, edit: int) -> bytes:
        with self._transaction() as database:
            row = database.execute("SELECT content FROM edits WHERE id = ?", (edit,)).fetchone()
        if row is None:
            raise StaleError("The draft has been changed in another tab.")
        return bytes(row[0])

    def append(
        self,
        draft: StoredDraft | None,
        version: Version,
        edits: Iterable[NewEdit],
        uploads: Iterable[Upload] = (),
    ) -> StoredDraft:
        """Add edits to those that hold, or begin a new draft with them.

        With another `version` than the draft's, they replace all that it has.
        """
        with self._transaction(writing=True) as database:
            if draft is None:
                draft = _new_draft(database, version)
            _refuse_if_changed(database, draft)
            kept = draft.holding if version == draft.version else []
            query = "DELETE FROM edits WHERE draft = ? AND id > ?"
            database.execute(query, (draft.id, kept[-1].id if kept else 0))
            rows = [
                (draft.id, change.model_dump_json(exclude_unset=True), json.dumps(told), content)
                for change, told, content in edits
            ]
            database.executemany("INSERT INTO edits VALUES (NULL, ?, ?, ?, ?)", rows)
            files = ((one.id, draft.id, one.name, one.content) for one in uploads)
            database.executemany("INSERT OR IGNORE INTO uploads VALUES (?, ?, ?, ?)", files)
            query = "UPDATE drafts SET step = ?, last = ?, digest = ?, position = ? WHERE id = ?"
            digest = self._shop.digest(version.step)
            database.execute(query, (*version, digest, len(kept) + len(rows), draft.id))
            return _draft(database, draft.id)

    def adjust(self, draft: StoredDraft, name: str, position: int) -> None:
        with self._transaction(writing=True) as database:
            _refuse_if_changed(database, draft)
            query = "UPDATE drafts SET name = ?, position = ? WHERE id = ?"
            database.execute(query, (name, position, draft.id))

    def discard(self, draft: StoredDraft) -> None:
        with self._transaction(writing=True) as database:
            _refuse_if_changed(database, draft)
            database.execute("DELETE FROM drafts WHERE id = ?", (draft.id,))

    def mark_issued(self, draft: StoredDraft, step: int) -> None:
        """Close the reports that it took in, and drop it, unless another tab has changed it."""
        with self._transaction(writing=True) as database, suppress(StaleError):
            taken = [(step, n) for edit in draft.holding for n in edit.change.reports or ()]
            database.executemany("UPDATE reports SET taken = ? WHERE id = ?", taken)
            _refuse_if_changed(database, draft)
            database.execute("DELETE FROM drafts WHERE id = ?", (draft.id,))

    def upload(self, name: str) -> Upload | None:
        with self._transaction() as database:
            query = "SELECT id, name, content FROM uploads WHERE id = ?"
            row = database.execute(query, (name,)).fetchone()
            return Upload(*row) if row else None

    def report(self, step: int, time: Time, tap: Tap) -> None:
        with self._transaction(writing=True) as database:
            row = time, tap.model_dump_json(exclude_none=True), step, self._shop.digest(step)
            database.execute("INSERT INTO reports VALUES (NULL, ?, ?, ?, ?, NULL)", row)

    def dismiss(self, report: int) -> None:
        with self._transaction(writing=True) as database:
            database.execute("UPDATE reports SET taken = ? WHERE id = ?", (_DISMISSED, report))

    def reports(self, undone: Collection[int]) -> list[FloorReport]:
        """Those that no step has taken in, but for a step that was `undone`."""
        query = """SELECT id, time, tap FROM reports
            WHERE taken IS NULL OR taken IN (SELECT value FROM json_each(?)) ORDER BY id"""
        with self._transaction() as database:
            rows = database.execute(query, (json.dumps(list(undone)),))
            return [FloorReport(n, time, Tap.model_validate_json(tap)) for n, time, tap in rows]

    def secrets(self) -> dict[str, str]:
        with self._transaction() as database:
            return dict(database.execute("SELECT role, secret FROM secrets"))

    def keep_secrets(self, secrets: Mapping[str, str]) -> None:
        with self._transaction(writing=True) as database:
            database.executemany("INSERT OR REPLACE INTO secrets VALUES (?, ?)", secrets.items())

    @contextmanager
    def _transaction(self, *, writing: bool = False) -> Iterator[sqlite3.Connection]:
        place = self.path if writing or self.path.exists() else ":memory:"
        try:
            connection = sqlite3.connect(place, timeout=_SECONDS_OF_PATIENCE, isolation_level=None)
            with closing(connection) as database, database:
                found = database.execute("PRAGMA user_version").fetchone()[0]
                if found > FORMAT:
                    raise InputError(f"{self.path} is from a later shopsim; upgrade this one")
                if not found:
                    database.executescript(_SCHEMA)
                database.execute("PRAGMA foreign_keys = ON")
                database.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
                yield database
        except sqlite3.Error as error:
            raise InputError(f"{self.path}, which holds drafts and reports: {error}") from None


def _draft(database: sqlite3.Connection, number: int) -> StoredDraft:
    query = "SELECT name, step, last, position FROM drafts WHERE id = ?"
    if (row := database.execute(query, (number,)).fetchone()) is None:
        raise StaleError("That draft has been issued or discarded.")
    name, step, last, position = row
    query = "SELECT id, change, told FROM edits WHERE draft = ? ORDER BY id"
    edits = [
        StoredEdit(edit, Change.model_validate_json(change), json.loads(told))
        for edit, change, told in database.execute(query, (number,))
    ]
    return StoredDraft(number, name, Version(step, last), position, edits)


def _new_draft(database: sqlite3.Connection, version: Version) -> StoredDraft:
    names = {name for (name,) in database.execute("SELECT name FROM drafts")}
    name = next(one for n in range(len(names) + 1) if (one := f"Draft {n + 1}") not in names)
    query = "INSERT INTO drafts VALUES (NULL, ?, ?, ?, NULL, 0)"
    return _draft(database, database.execute(query, (name, *version)).lastrowid or 0)


def _refuse_if_changed(database: sqlite3.Connection, draft: StoredDraft) -> None:
    found = _draft(database, draft.id)
    if (found.version, found.holding) != (draft.version, draft.holding):
        raise StaleError("The draft has been changed in another tab, so this was not done.")
