"""One --columns serves all of a command's tables: each ROLE=HEADING goes where that heading is."""

import re
from collections.abc import Sequence
from pathlib import Path

_ROWS_SEARCHED = 50


def columns_in(columns: str | None, path: Path) -> str | None:
    """The choices whose heading the file has."""
    return ",".join(_found(_choices(columns), [path])) or None


def columns_for_main(
    columns: str | None, main: Sequence[Path | None], others: Sequence[Path]
) -> str | None:
    """All but the choices found only in `others`. A misspelt one stays, and is then reported."""
    choices = _choices(columns)
    elsewhere = _found(choices, others)
    only_elsewhere = set(elsewhere) - set(_found(elsewhere, main))
    return ",".join(choice for choice in choices if choice not in only_elsewhere) or None


def _choices(columns: str | None) -> list[str]:
    return re.split(r",(?=[^,=]*=)", columns) if columns else []


def _found(choices: list[str], paths: Sequence[Path | None]) -> list[str]:
    from scenarios.io.content import open_content
    from scenarios.io.tables.choices import Choices

    tables = [path for path in paths if choices and path and path.suffix.lower() != ".toml"]
    sheets = [sheet for path in tables for sheet in open_content(path).sheets]
    rows = [row for sheet in sheets for row in sheet.rows[:_ROWS_SEARCHED]]

    def is_found(choice: str) -> bool:
        heading = Choices({"ignore": choice.partition("=")[2]})
        return any(heading.among(row, {}) for row in rows)

    return list(filter(is_found, choices))
