"""Numbers written with either decimal mark, and with or without groups of thousands."""

import re
from collections.abc import Sequence
from functools import cached_property

from scenarios.io.tables.cells import Cell, Sheet, folded
from scheduler.model.errors import InputError

_SIMPLE = re.compile(r"\d{1,15}(\.\d\d?)?")
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


class Numbers:
    """Reads the numbers of some sheets. Whether 1,250 is a fraction, their other cells tell."""

    def __init__(self, sheets: Sequence[Sheet]) -> None:
        self._sheets = sheets
        self.semicolons = any(sheet.delimiter == ";" for sheet in sheets)

    def __call__(self, cell: Cell) -> float | None:
        """The cell's number, or None if it holds something else."""
        if not isinstance(cell, str):
            return cell if isinstance(cell, int | float) else None
        if _SIMPLE.fullmatch(cell):
            return float(cell) if "." in cell else int(cell)
        text = folded(cell).replace("−", "-").removeprefix("'")
        if either := _EITHER.fullmatch(text):
            return float(text.replace(either[1], "." if self._is_decimal(either[1], text) else ""))
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        return float(text.replace(",", ".")) if _PLAIN.fullmatch(text) else None

    def _is_decimal(self, mark: str, text: str) -> bool:
        if mark == "." and not self.semicolons and self._decimal_marks != {","}:
            return True
        if mark == "." and any(sheet.delimiter == "," for sheet in self._sheets):
            return True
        if len(self._decimal_marks) == 1:
            return mark in self._decimal_marks
        raise InputError(
            f"the {mark!r} in {text} could mark decimals or thousands; "
            f"write {text}0 or {text.replace(mark, '')}"
        )

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks in cells that can only be decimals. 1,3 may be a list if it needs quotes."""
        marks = set()
        for sheet in self._sheets:
            for cell in {cell for row in sheet.rows for cell in row if isinstance(cell, str)}:
                found = re.fullmatch(r"-?(?:\d+|\d{1,3}(?:[., ]\d{3})+)([.,])\d+", cell)
                if not found or _EITHER.fullmatch(cell) or cell.count(found[1]) > 1:
                    continue
                if sheet.delimiter != "," or not re.fullmatch(r"[1-9]\d*,[1-9]\d*", cell):
                    marks.add(found[1])
        return marks


def looks_numeric(cell: Cell) -> bool:
    """Whether the cell is meant as a number or a time, even if it is not a valid one."""
    return not isinstance(cell, str) or bool(
        re.fullmatch(r"[-+~]?[.,]?\d[\d\W]*(\w{1,7} ?\d*){0,2}", cell[:30])
    )
