"""Each row's machines and durations, where one column has the machines and another the times."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple, Self

from scenarios.io.tables import lists
from scenarios.io.tables.cells import Cell, folded, name_of, shown, text_of
from scenarios.io.tables.table import Column, Table, Value
from scenarios.io.tables.timing import Timing
from scheduler.model.errors import InputError

Options = list[tuple[str, float]]

_LIST_MARK = re.compile(r"[^\w.]")
_SHORTHAND = re.compile(r"any|all|\*|(m ?)\d+ ?(?:[-–~+&]|to|and) ?\1\d+")
_PLURAL = re.compile(
    r"machines|\(s\)|centers|centres|resources|set|list|options|可选|可用|候选|集", re.I
)


class Listed(NamedTuple):
    """The machines in a cell, and what divides them."""

    names: list[str]
    mark: str | None = None

    @classmethod
    def of(cls, cell: Cell) -> Self:
        return cls(lists.names_in(cell), lists.separator_in(cell))


class OptionReader:
    """Pairs a cell of machines with a cell of times, either of which may be a list."""

    def __init__(self, timing: Timing, unit: str | None) -> None:
        self.duration = cache(lambda cell: timing.duration(cell, unit))
        self._decimal_commas = timing.number.semicolons
        self._commas: dict[bool, str] = {}

    def options(self, machines: Listed, times: Cell) -> Options:
        names = machines.names
        if not (
            isinstance(times, str) and _LIST_MARK.search(times) and self._is_list(times, machines)
        ):
            duration = self.duration(times)
            return (
                [(names[0], duration)] if len(names) == 1 else [(name, duration) for name in names]
            )
        if len(listed := lists.items(times)) != len(names):
            raise InputError(
                f"{shown(times)} does not give one duration for each of the machines "
                f"{shown(', '.join(names))}"
            )
        return list(zip(names, map(self.duration, listed), strict=True))

    def paired(self, cell: Cell) -> Options:
        if not (pairs := lists.pairs(cell)):
            raise InputError(f"{shown(cell) or 'an empty cell'} is not a list such as M1: 4, M3: 6")
        return [(machine, self.duration(time)) for machine, time in pairs]

    def _is_list(self, times: str, machines: Listed) -> bool:
        if re.fullmatch(r"\d+,\d+", times):
            return self._is_two(times, machines)
        return lists.is_bracketed(times) or (
            len(machines.names) > 1 and len(lists.items(times)) > 1
        )

    def _is_two(self, times: str, machines: Listed) -> bool:
        """Whether 4,6 is two durations, and not a decimal. One file must not have both."""
        two = len(machines.names) > 1 and not times.startswith("0,")
        if two and self._decimal_commas:
            two = machines.mark == "," and len(machines.names) == 2
        elif two and machines.mark != ",":
            raise InputError(f"{times} could be one duration or two; put a list in [brackets]")
        self._commas.setdefault(two, times)
        if len(self._commas) == 2:
            raise InputError(
                f"the comma seems to divide a list in {self._commas[True]} but to mark "
                f"decimals in {self._commas[False]}; put lists in [brackets]"
            )
        return two


def machine_lists(table: Table, times: Sequence[Cell], notes: list[str]) -> list[Listed]:
    """Each row's machines. A name may hold a comma or a slash, so splitting needs a reason."""
    cells = table.cells("machine")
    several = {cell for cell in set(cells) if lists.separator_in(cell)}
    alone = {text_of(cell) for cell in set(cells) - several}
    uses = Counter(text_of(item) for cell in set(cells) for item in set(lists.items(cell)))
    timed = {
        m
        for m, t in set(zip(cells, times, strict=True) if several else ())
        if m in several and _alike(m, t)
    }
    all_lists = (
        _PLURAL.search(table.title("machine"))
        or any(map(lists.is_bracketed, set(times)))
        or (several and all(map(lists.is_bracketed, several)))
    )

    def machines(cell: Cell) -> Listed:
        if _SHORTHAND.fullmatch(folded(cell)):
            raise InputError(f"{shown(cell)} is not one machine; list each, as in M1, M2, M3")
        if cell not in several and not all_lists:
            return Listed([name_of(cell)])
        parts = list(map(text_of, lists.items(cell)))
        if all_lists or cell in timed or _are_machines(parts, uses):
            return Listed.of(cell)
        if not alone.isdisjoint(parts):
            raise InputError(
                f"{shown(cell)} could be one machine or several; "
                "head the column 'machines' if it holds lists, or else rename the machine"
            )
        notes.append(f"{shown(cell)!r} is one machine")
        return Listed([name_of(cell)])

    return table.read("machine", machines)


def read_options(
    table: Table, machines: list[Listed], column: Column, timing: Timing, empty: Cell = ""
) -> list[Options]:
    """The options of each row. An `empty` other than "" stands in for empty cells."""
    reader = OptionReader(timing, table.headings[table.index(column)].unit)

    def filled(cell: Cell) -> Cell:
        return empty if cell in ("", "-") and empty != "" else cell

    times = table.read(column, filled)
    if any(_LIST_MARK.search(cell) for cell in set(times) if isinstance(cell, str)):
        return by_row(table, column, lambda row: reader.options(machines[row], times[row]))
    # No cell is a list, so a time means the same whichever machines stand beside it.
    durations = table.read(column, lambda cell: reader.duration(filled(cell)))
    pairs = zip(machines, durations, strict=True)
    return [[(name, time) for name in listed.names] for listed, time in pairs]


def by_row(table: Table, column: Column, value_of: Callable[[int], Value]) -> list[Value]:
    found: list[Value] = []
    try:
        for row in range(len(table)):
            found.append(value_of(row))
    except InputError as error:
        raise table.fault(error, len(found), column) from None
    return found


def _alike(machines: Cell, times: Cell) -> bool:
    """Whether the times are a list that is as long as the machines and divided the same way."""
    same_mark = lists.separator_in(machines) == lists.separator_in(times)
    return same_mark and len(lists.items(machines)) == len(lists.items(times))


def _are_machines(names: list[str], uses: Counter[str]) -> bool:
    """Whether the parts of a cell are machines: alike, as M1/M2, or each used elsewhere too."""
    stems = {re.sub(r"\d+$| [A-Z]$", "", name) for name in names}
    return len(names) > 1 and (len(stems) == 1 or all(uses[name] > 1 for name in names))
