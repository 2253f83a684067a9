"""Cells and sheets, whatever kind of file they came from."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, time, timedelta

from scheduler.model.errors import InputError

# An empty cell is "".
Cell = str | float | date | time | timedelta

MAX_CELLS = 20_000_000

_FLOAT_FORM = re.compile(r"\d{1,15}\.0|\d(\.\d*)?[eE]\+0\d")
_INVISIBLE = re.compile("[\u200b\u2060\ufeff\u00ad\u200e\u200f]")
_SPACES = re.compile("[\xa0\u2007\u2009\u202f\u3000]")
_NOTHING = frozenset(
    ["", "-", "--", "---", "–", "—", "——", "/", "na", "n/a", "nan", "nat", "null", "none", "无"]
)
UNCALCULATED = "#NOT CALCULATED"
SHEET_ERRORS = frozenset(
    ["#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#ERROR!"]
) | {UNCALCULATED}


@dataclass(frozen=True, slots=True, eq=False)
class Sheet:
    """Rows of cleaned cells, empty rows included, so that messages can number them.

    `name` is empty for a text file, which has a `delimiter` instead. `file` is set if the sheet
    is not from the file being read. Rows given as dicts are `keyed`: the first holds their keys.
    `spans` has the row, the first and the last column of each cell that is merged across columns.
    """

    rows: list[list[Cell]]
    name: str = ""
    delimiter: str = ""
    file: str = ""
    keyed: bool = False
    hidden_rows: frozenset[int] = frozenset()
    spans: Sequence[tuple[int, int, int]] = ()

    def place(self, row: int | None = None, column: int | None = None) -> str:
        """Name the sheet, a row or a cell, both counted from 0, as the user sees it."""
        parts = [self.file, self.name if self.keyed else self.name and f"sheet {self.name!r}"]
        if row is not None and column is not None:
            if self.keyed:
                parts += [f"entry {row}", str(self.rows[0][column])]
            elif self.name:
                parts.append(f"cell {letters(column)}{row + 1}")
            else:
                parts += [f"column {letters(column)}", f"row {row + 1}"]
        elif row is not None:
            parts.append(f"entry {row}" if self.keyed else f"row {row + 1}")
        return ", ".join(filter(None, parts))

    def fault(self, cause: object, row: int | None = None, column: int | None = None) -> InputError:
        place = self.place(row, column)
        return InputError(f"{place}: {cause}" if place else str(cause))


def letters(column: int) -> str:
    """A column's name in a spreadsheet: A for 0, AA for 26."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def clean(text: str) -> str:
    """Remove the differences that nobody can see."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", _SPACES.sub(" ", _INVISIBLE.sub("", text)))
    return text.strip()


def folded(cell: Cell) -> str:
    """The text of a cell as it is compared: in any letter case, width and spacing."""
    text = text_of(cell)
    text = text if text.isascii() else unicodedata.normalize("NFKC", clean(text))
    return " ".join(text.casefold().split())


def text_of(cell: Cell) -> str:
    """A cell as text. Workbooks keep job 7 as the number 7.0."""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def name_of(cell: Cell) -> str:
    if cell == "":
        raise InputError("a name is missing")
    check_formula(cell)
    if cell in ("nan", "NaN", "n/a", "N/A"):
        raise InputError(f"{cell} stands for a missing value, and is no name")
    return without_float_form(text_of(cell))


def check_formula(cell: Cell) -> None:
    """Refuse a formula that has no result."""
    if cell == UNCALCULATED:
        raise InputError(
            "its formula was never calculated; open the workbook in a spreadsheet, "
            "recalculate it and save it"
        )
    if cell in SHEET_ERRORS:
        raise InputError(f"{cell} stands for a missing value; correct its formula")


def without_float_form(text: str) -> str:
    """A whole number as plain digits: 3 for the 3.0 of pandas or NumPy's 3.000e+00."""
    is_float = _FLOAT_FORM.fullmatch(text) and float(text).is_integer()
    return str(int(float(text))) if is_float else text


def is_nothing(cell: Cell) -> bool:
    """Whether the cell is empty, or holds what people and programs write for no value."""
    return isinstance(cell, str) and folded(cell) in _NOTHING


def is_zero(cell: Cell) -> bool:
    """Whether the cell holds 0, or nothing."""
    return is_nothing(cell) or not text_of(cell).strip("0.,")


def shown(cell: Cell) -> str:
    """A cell for a one-line message."""
    text = text_of(cell)
    text = text if len(text) <= 40 else f"{text[:37]}..."
    return text if text.isprintable() else repr(text)


def some_of(items: Sequence[object], most: int = 8) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"{count:,} cells are more than the limit of {MAX_CELLS:,}")
