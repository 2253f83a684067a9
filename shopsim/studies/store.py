"""Finished runs in SQLite, so that a study resumes where it stopped."""

import json
import logging
import sqlite3
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from scenarios.io.files import FilePath
from scheduler.model.errors import InputError
from scheduler.model.wording import counted

FORMAT = 1
APPLICATION_ID = int.from_bytes(b"SHOP")

_SCHEMA = """CREATE TABLE runs (
    fingerprint TEXT NOT NULL,
    replication INTEGER NOT NULL,
    outcome TEXT NOT NULL,
    PRIMARY KEY (fingerprint, replication)
)"""
_NOT_OURS = "this is not a store of runs; name a new file"
_SECONDS_PER_ATTEMPT, _SECONDS_OF_PATIENCE = 0.1, 3

log = logging.getLogger("shopsim")

Outcome = dict[str, Any]


class Store:
    """Outcomes by the fingerprint of their inputs. Several studies may share one file.

    A file that is locked or full costs a warning, and never the study.
    """

    def __init__(self, path: FilePath) -> None:
        self._path = path
        self._unsaved: list[tuple[str, int, str]] = []
        self._fault, self._next_attempt, self._adopted = "", 0.0, False
        with self._explained():
            self._database = sqlite3.connect(Path(path).absolute(), timeout=_SECONDS_PER_ATTEMPT)
        try:
            with self._explained():
                self._readable = self._attempt(lambda: None, _SECONDS_OF_PATIENCE)
        except BaseException:
            self._database.close()
            raise

    def get(self, fingerprint: str, replications: int) -> Iterator[tuple[int, Outcome]]:
        """Those of the first so many replications that are stored, each with its outcome."""
        query = "SELECT replication, outcome FROM runs WHERE fingerprint = ? AND replication < ?"
        found: list[tuple[int, str]] = []
        with self._explained():
            self._readable = self._readable and self._attempt(
                lambda: found.extend(self._database.execute(query, (fingerprint, replications))),
                _SECONDS_OF_PATIENCE,
            )
            yield from ((number, json.loads(outcome)) for number, outcome in found)

    def put(self, runs: Iterable[tuple[str, int, Outcome]]) -> None:
        """Runs that cannot be written now are kept for a later attempt."""
        self._unsaved += [(key, number, json.dumps(outcome)) for key, number, outcome in runs]
        if time.monotonic() >= self._next_attempt:
            self._save(patience=0)

    def close(self) -> None:
        with closing(self._database), suppress(KeyboardInterrupt):
            self._save(_SECONDS_OF_PATIENCE)
        if self._unsaved:
            lost = counted(len(self._unsaved), "run")
            log.warning("%s: %s could not be stored: %s", self._path, lost, self._fault)
        elif not self._readable:
            log.warning("%s: its runs could not be reused: %s", self._path, self._fault)

    def _save(self, patience: float) -> None:
        def insert() -> None:
            self._database.executemany("REPLACE INTO runs VALUES (?, ?, ?)", self._unsaved)

        try:
            if self._unsaved and self._attempt(insert, patience):
                self._unsaved = []
        except (sqlite3.Error, InputError) as error:
            self._fault = str(error)
        self._next_attempt = time.monotonic() + _SECONDS_OF_PATIENCE if self._unsaved else 0

    def _attempt(self, action: Callable[[], None], patience: float) -> bool:
        """Whether a transaction went through. SQLite is deaf to Ctrl-C, so it waits briefly."""
        deadline = time.monotonic() + patience
        while True:
            try:
                if not self._adopted:
                    self._adopt()
                with self._database:
                    action()
                return True
            except sqlite3.OperationalError as error:
                self._fault, code = str(error), error.sqlite_errorcode & 0xFF
                if code not in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
                    raise
                if code != sqlite3.SQLITE_BUSY or time.monotonic() >= deadline:
                    return False

    def _adopt(self) -> None:
        """Make an empty file a store, and refuse any other that is not one."""
        with self._database:
            if not any(self._header()):
                self._database.execute("BEGIN IMMEDIATE")
                if not any(self._header()):  # another study may have been quicker
                    self._database.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                    self._database.execute(f"PRAGMA user_version = {FORMAT}")
                    self._database.execute(_SCHEMA)
        owner, version, _ = self._header()
        if owner != APPLICATION_ID:
            raise InputError(f"{self._path}: {_NOT_OURS}")
        if version > FORMAT:
            cause = f"it has format {version}, but this shopsim reads {FORMAT}; upgrade it"
            raise InputError(f"{self._path}: {cause}")
        self._adopted = True

    def _header(self) -> list[int]:
        names = "application_id", "user_version", "schema_version"
        return [self._database.execute(f"PRAGMA {name}").fetchone()[0] for name in names]

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, json.JSONDecodeError) as error:
            foreign = getattr(error, "sqlite_errorname", "") == "SQLITE_NOTADB"
            cause = _NOT_OURS if foreign else f"the store cannot be used: {error}"
            raise InputError(f"{self._path}: {cause}") from None
