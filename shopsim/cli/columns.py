"""One --columns serves all of a command's tables: each ROLE=HEADING goes where that heading is."""

import re
from collections.abc import Sequence
from pathlib import Path

_ROWS_SEARCHED = 50


def columns_in(columns: Sequence[str], path: Path, encoding: str | None) -> list[str]:
    """Of each --columns, the choices that are for this file."""
    return _only(columns, _found(_choices(columns), [path], encoding))


def columns_for_main(
    columns: Sequence[str],
    main: Sequence[Path | None],
    others: Sequence[Path],
    encoding: str | None,
) -> list[str]:
    """All but the choices found only in `others`. A misspelt one stays, and is then reported."""
    choices = _choices(columns)
    elsewhere = _found(choices, others, encoding)
    only_elsewhere = elsewhere - _found(elsewhere, main, encoding)
    return _only(columns, choices - only_elsewhere)


def _choices(columns: Sequence[str]) -> set[str]:
    return {choice for given in columns for choice in _split(given)}


def _only(columns: Sequence[str], wanted: set[str]) -> list[str]:
    kept = (",".join(filter(wanted.__contains__, _split(given))) for given in columns)
    return list(filter(None, kept))


def _split(given: str) -> list[str]:
    return re.split(r",(?=[^,=]*=)", given)


def _found(choices: set[str], paths: Sequence[Path | None], encoding: str | None) -> set[str]:
    from scenarios.io.formats.content import open_content
    from scenarios.io.tables.cells import folded
    from scenarios.io.tables.choices import Choice, is_named

    found = set()
    for path in (path for path in paths if choices and path and path.suffix.lower() != ".toml"):
        sheets = open_content(path, encoding).sheets
        for text in choices:
            key, _, name = text.partition("=")
            scope, choice = folded(key.rpartition(".")[0]), Choice("", key, (name.strip(),))
            own = (sheet for sheet in sheets if scope in ("", folded(sheet.name)))
            cells = (cell for sheet in own for row in sheet.rows[:_ROWS_SEARCHED] for cell in row)
            if scope == folded(path.name) or any(is_named(choice, cell) for cell in cells):
                found.add(text)
    return found
