"""Finished runs in SQLite, so that a study resumes where it stopped."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from scenarios.io.files import FilePath
from scheduler.model.errors import InputError

FORMAT = 1
APPLICATION_ID = int.from_bytes(b"SHOP")

_SCHEMA = """CREATE TABLE runs (
    fingerprint TEXT NOT NULL,
    replication INTEGER NOT NULL,
    outcome TEXT NOT NULL,
    PRIMARY KEY (fingerprint, replication)
)"""
_NOT_OURS = "this is not a store of runs; name a new file"

Outcome = dict[str, Any]


class Store:
    """Outcomes by the fingerprint of their inputs. Several studies may share one file."""

    def __init__(self, path: FilePath) -> None:
        self._path = path
        with self._explained():
            self._database = sqlite3.connect(Path(path).absolute(), timeout=60)
        try:
            with self._explained(), self._database:
                self._database.execute("BEGIN IMMEDIATE")
                self._adopt()
        except InputError:
            self.close()
            raise

    def get(self, fingerprint: str, replication: int) -> Outcome | None:
        query = "SELECT outcome FROM runs WHERE fingerprint = ? AND replication = ?"
        with self._explained():
            found = self._database.execute(query, (fingerprint, replication)).fetchone()
            return json.loads(found[0]) if found else None

    def put(self, runs: Iterable[tuple[str, int, Outcome]]) -> None:
        rows = [(key, number, json.dumps(outcome)) for key, number, outcome in runs]
        with self._explained(), self._database:
            self._database.executemany("INSERT OR REPLACE INTO runs VALUES (?, ?, ?)", rows)

    def close(self) -> None:
        self._database.close()

    def _adopt(self) -> None:
        """Make an empty file a store, and refuse any other that is not one."""
        owner, version, tables = (
            self._database.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("application_id", "user_version", "schema_version")
        )
        if not (owner or version or tables):
            self._database.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            self._database.execute(f"PRAGMA user_version = {FORMAT}")
            self._database.execute(_SCHEMA)
        elif owner != APPLICATION_ID:
            raise InputError(f"{self._path}: {_NOT_OURS}")
        elif version > FORMAT:
            cause = f"it has format {version}, but this shopsim reads {FORMAT}; upgrade it"
            raise InputError(f"{self._path}: {cause}")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, json.JSONDecodeError) as error:
            foreign = getattr(error, "sqlite_errorname", "") == "SQLITE_NOTADB"
            cause = _NOT_OURS if foreign else f"the store cannot be used: {error}"
            raise InputError(f"{self._path}: {cause}") from None
