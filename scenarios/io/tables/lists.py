"""Several values in one cell: [1, 3], M1/M3, or M1: 4, M3: 6."""

import re

from scenarios.io.tables.cells import Cell, name_of

_BRACKETS = {"[": "]", "(": ")", "{": "}", "（": "）", "【": "】", "［": "］"}
_SEPARATORS = (";", "；", "|", "\n", "、", "，", ",", "/", " or ")
_QUOTED = re.compile(r"""'([^']*)'|"([^"]*)["]""")
_NAME = r"""['"]?([^,;|/:=()'"\n]{1,200}?)['"]?"""
_TIME = r"(\d+(?:\.\d+)?(?: ?[a-z]+\b)?)"
_PAIR_FORMS = [
    re.compile(rf"\s*+{form}\s*[,;|/、，]?")
    for form in (
        rf"[(\[]\s*+{_NAME}\s*+[,;:]\s*{_TIME}\s*[)\]]",
        rf"{_NAME}\s*+[:=：]\s*{_TIME}(?![\d.])",
        rf"{_NAME}\s*+[(（]{_TIME}[)）]",
    )
]


def is_bracketed(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) > 1 and _BRACKETS.get(cell[0]) == cell[-1]


def separator_in(cell: Cell) -> str | None:
    """What divides the cell's items. Spaces do only between numbers or names like M1."""
    if not isinstance(cell, str):
        return None
    text = cell[1:-1].strip() if is_bracketed(cell) else cell
    if found := next((mark for mark in _SEPARATORS if mark in text), None):
        return found
    return " " if re.fullmatch(r"([A-Za-z]*)\d[\d.]*( +\1\d[\d.]*)+", text) else None


def items(cell: Cell) -> list[Cell]:
    """The items of a list; a cell that holds none is a list of one."""
    if not isinstance(cell, str):
        return [cell]
    text = cell[1:-1].strip() if is_bracketed(cell) else cell
    if _QUOTED.search(text) and not _QUOTED.sub("", text).strip(", ;"):
        return [single or double for single, double in _QUOTED.findall(text)]
    mark = separator_in(cell)
    parts = text.split() if mark == " " else text.split(mark) if mark else [text]
    return [part.strip() for part in (parts if parts[-1].strip() else parts[:-1])]


def names_in(cell: Cell) -> list[str]:
    return list(map(name_of, items(cell) or [""]))


def pairs(cell: Cell) -> list[tuple[str, Cell]] | None:
    """Machines with their durations, if that is all that the cell holds."""
    if not isinstance(cell, str):
        return None
    for text in (cell[1:-1].strip(), cell) if is_bracketed(cell) else (cell,):
        for form in _PAIR_FORMS:
            found: list[tuple[str, Cell]] = []
            at = 0
            while match := form.match(text, at):
                found.append((match[1].strip(), match[2]))
                at = match.end()
            if found and at == len(text):
                return found
    return None
