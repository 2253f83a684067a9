"""A sheet with its header found: columns by role, and errors that name the cell."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import TypeVar

from scenarios.io.tables.cells import Cell, Sheet, is_nothing, letters
from scenarios.io.tables.choices import Choices
from scenarios.io.tables.frame import frame
from scenarios.io.tables.headers import heading_of
from scenarios.io.tables.numbers import looks_numeric
from scenarios.io.tables.vocabulary import Vocabulary
from scheduler.model.errors import InputError, unknown

Value = TypeVar("Value")
# A column is given by its role or by its index.
Column = str | int


class Table:
    """Rows are counted from 0 here; `places` has the sheet's row for each."""

    def __init__(self, sheet: Sheet, words: Vocabulary, choices: Choices | None = None) -> None:
        self.sheet, self._words, self._choices = sheet, words, choices or Choices()
        self.header, self.places, self.rows, self.skipped = frame(sheet, self._role_of)
        self.headings = [heading_of(cell) for cell in self.header]
        self.used: set[int] = set()
        self.chosen = self._choices.among(self.header, words)
        self.roles = self._recognised() | self.chosen

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def leftmost(self) -> int:
        """The first column that holds anything, since a table need not begin in column A."""
        return next(
            (at for at in range(len(self.header)) if any(r[at] != "" for r in self.rows)), 0
        )

    def index(self, column: Column) -> int:
        """The index of the one column that has this role."""
        if isinstance(column, int):
            return column
        if column not in self.roles:
            raise self.missing(column)
        first, *rivals = self.roles[column]
        for rival in rivals:
            if not self._interchangeable(column, first, rival):
                raise self.fault(
                    f"{self.title(first)} and {self.title(rival)} could both be the {column}; "
                    f"rename one{self._hint(column, self.headings[first].text)}"
                )
        return first

    def candidates(self, role: str) -> list[int]:
        """The columns whose headings suit a role, however well, unless the user has chosen."""
        if role in self.chosen:
            return self.chosen[role]
        ignored = self.chosen.get("ignore", ())
        roles = map(self._role_of, self.header)
        return [at for at, found in enumerate(roles) if found == role and at not in ignored]

    def cells(self, column: Column) -> list[Cell]:
        """A look at a column, which does not count as using it."""
        index = self.index(column)
        return [row[index] for row in self.rows]

    def read(self, column: Column, convert: Callable[[Cell], Value]) -> list[Value]:
        """Convert a column, each distinct cell once."""
        self.used.add(self.index(column))
        cells = self.cells(column)
        values = {}
        for cell in dict.fromkeys(cells):
            try:
                values[cell] = convert(cell)
            except InputError as error:
                raise self.fault(error, cells.index(cell), column) from None
        return [values[cell] for cell in cells]

    def optional(self, column: Column, convert: Callable[[Cell], Value]) -> list[Value | None]:
        """Like `read`, with None for each empty cell or if there is no such column."""
        if isinstance(column, str) and column not in self.roles:
            return [None] * len(self.rows)
        return self.read(column, lambda cell: None if is_nothing(cell) else convert(cell))

    def timed(
        self, column: Column, convert: Callable[[Cell, str | None], Value]
    ) -> Callable[[Cell], Value]:
        """Give `convert` the unit in the column's heading."""
        known = isinstance(column, int) or column in self.roles
        unit = self.headings[self.index(column)].unit if known else None
        return lambda cell: convert(cell, unit)

    def times(
        self, column: Column, convert: Callable[[Cell, str | None], Value]
    ) -> list[Value | None]:
        return self.optional(column, self.timed(column, convert))

    def spare(self) -> list[int]:
        """The columns that hold something but were neither read nor set aside by the user."""
        taken = self.used.union(self.chosen.get("ignore", ()))
        return [
            index
            for index in range(len(self.header))
            if index not in taken and any(row[index] != "" for row in self.rows)
        ]

    def title(self, column: Column) -> str:
        index = self.index(column)
        text = self.headings[index].text
        return repr(text[:40]) if text else f"column {letters(index)}"

    def fault(
        self, cause: object, row: int | None = None, column: Column | None = None
    ) -> InputError:
        index = None if column is None else self.index(column)
        return self.sheet.fault(cause, None if row is None else self.places[row], index)

    def clash(self, first: int, second: int, cause: str) -> InputError:
        """Blame two rows together."""
        if first == second:
            return self.fault(f"its entries {cause}", first)
        kind, offset = ("entries", 0) if self.sheet.keyed else ("rows", 1)
        numbers = " and ".join(str(self.places[row] + offset) for row in (first, second))
        return self.fault(f"{kind} {numbers} {cause}")

    def agreed(
        self, values: Sequence[Value | None], rows: Sequence[int], what: str
    ) -> Value | None:
        """The one value that these rows have, if any. They must not give `what`."""
        said = [row for row in rows if values[row] is not None]
        for row in said[1:]:
            if values[row] != values[said[0]]:
                raise self.clash(said[0], row, f"give {what}")
        return values[said[0]] if said else None

    def refuse_unknown_keys(self) -> None:
        """In a scenario, unlike a spreadsheet, a key that means nothing is a slip."""
        for heading in self.headings:
            if not heading.role(self._words) and not heading.is_remark:
                raise self.fault(unknown("key", heading.text, self._words))

    def _role_of(self, cell: Cell) -> str | None:
        found = heading_of(cell).role(self._words)
        return self._choices.role_of(cell, self._words) or (found[0] if found else None)

    def _recognised(self) -> dict[str, list[int]]:
        taken = {index for indices in self.chosen.values() for index in indices}
        ranked: defaultdict[str, defaultdict[int, list[int]]] = defaultdict(
            lambda: defaultdict(list)
        )
        for index, heading in enumerate(self.headings):
            if index not in taken and (found := heading.role(self._words)):
                ranked[found[0]][found[1]].append(index)
        return {role: ranks[min(ranks)] for role, ranks in ranked.items()}

    def _interchangeable(self, role: str, first: int, second: int) -> bool:
        """Equal columns are, and so are an ID and a name that go together."""
        pairs = {(row[first], row[second]) for row in self.rows}
        if role not in ("job", "order", "product", "machine") or role in self.chosen:
            return all(a == b for a, b in pairs)
        named = re.search("name|名", self.headings[first].text + self.headings[second].text, re.I)
        return all(a == b for a, b in pairs) or bool(named and len(dict(pairs)) == len(pairs))

    def missing(self, role: str, advice: str = "") -> InputError:
        self._choices.refuse_unmatched(role)
        if self.sheet.keyed:
            return self.fault(f"the key {role!r} is missing")
        if not self.roles and any(map(looks_numeric, self.header)):
            return self.fault(
                f"there is no header; put a row of headings, one of them {role!r}, on top"
            )
        found = ", ".join(self.title(index) for index in range(len(self.header))[:12])
        return self.fault(
            f"no column is known as the {role}, among {found}; "
            f"head one {role!r}{self._hint(role, 'HEADING')}{advice}"
        )

    def _hint(self, role: str, heading: str) -> str:
        return f", or give --columns {role}={heading}" if self._choices.offered else ""
