"""Files that a browser has sent, and how the readers understand them."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from scenarios.io.inspection import SheetReading, inspect_file
from scenarios.io.options import Options
from scenarios.io.problem_reading import SHEET_KINDS
from scenarios.io.profiles import NAMES
from scenarios.io.tables.cells import letters
from scenarios.io.tables.choices import IGNORE, name_for
from scheduler.model.errors import InputError
from scheduler.model.wording import listed
from shopsim.board.store import Upload

# A scenario is not among them: it names other files, which the board would then open.
SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".csv", ".tsv", ".txt", ".json", ".fjs", ".jss")
_LONGEST_STEM = 50
_MOST_KEPT = 8


class Uploads:
    """The latest uploads, in memory. Those that a draft has used are found by `stored`."""

    def __init__(self, stored: Callable[[str], Upload | None]) -> None:
        self._latest: dict[str, Upload] = {}
        self._stored = stored

    def add(self, name: str, content: bytes) -> Upload:
        """The name only labels the upload, and tells its format."""
        stem, dot, suffix = re.split(r"[/\\]", name)[-1].rpartition(".")
        if (suffix := (dot + suffix).lower()) not in SUFFIXES:
            raise InputError(f"The board reads {listed(SUFFIXES, len(SUFFIXES))} files.")
        name = (re.sub(r"[^\w -]+", "_", stem).strip()[:_LONGEST_STEM] or "export") + suffix
        upload = Upload(sha256(name.encode() + content).hexdigest()[:32], name, content)
        latest = [*self._latest.items(), (upload.id, upload)]
        self._latest = dict(latest[-_MOST_KEPT:])
        return upload

    def get(self, name: str) -> Upload:
        if upload := self._latest.get(name) or self._stored(name):
            return upload
        raise InputError("The board no longer has that file; drop it again.")


@contextmanager
def as_file(upload: Upload) -> Iterator[Path]:
    """The upload as a file, for the readers. Their errors name it without its folder."""
    with TemporaryDirectory(prefix="shopsim-") as folder:
        path = Path(folder, upload.name)
        path.write_bytes(upload.content)
        try:
            yield path
        except InputError as error:
            error.args = (str(error).replace(str(path), upload.name),)
            raise


def corrected(kept: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The options with which a shop's exports are read, with corrections on top of its mapping."""
    options = {**kept, **given}
    for name in {"sheet", "columns"} & given.keys():
        if earlier := kept.get(name):
            options[name] = [*(earlier if isinstance(earlier, list) else [earlier]), given[name]]
    return options


def reading_document(upload: Upload, options: dict[str, Any]) -> dict[str, Any]:
    """How each sheet and column is understood with these options, and what else each could be."""
    with as_file(upload) as path:
        found = inspect_file(path, Options(**options))
    reading, clock = found.reading, found.reading and found.reading.problem.clock
    return {
        "name": upload.name,
        "error": found.error and found.error.replace(str(path), upload.name),
        "summary": reading and reading.summary,
        "warnings": list(reading.warnings) if reading else [],
        "start": clock.start.isoformat(timespec="minutes") if clock else None,
        "system": found.profile,
        "systems": NAMES,
        "kinds": SHEET_KINDS,
        "sheets": [_sheet(one) for one in found.sheets],
    }


def _sheet(one: SheetReading) -> dict[str, Any]:
    """`name` is what a choice calls a column: its heading, or its letter if that is in doubt."""
    header = one.table.header if one.table is not None else ()
    names = {letters(at): name_for(at, header) for at in range(len(header))}
    return {
        "name": one.sheet.name,
        "kind": "routes" if one.kind == "grids" else one.kind,
        "rows": None if one.table is None else len(one.table),
        "roles": [*one.table.words, IGNORE] if one.table is not None and one.table.words else [],
        "columns": [{**column._asdict(), "name": names[column.letter]} for column in one.columns],
    }
