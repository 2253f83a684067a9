"""Each row's machines and durations, where one column has the machines and another the times."""

import re
from collections.abc import Callable, Sequence
from functools import cache

from scenarios.formats.names import series
from scenarios.formats.tables import lists
from scenarios.formats.tables.cells import Cell, name_of, shown, text_of
from scenarios.formats.tables.table import Column, Table
from scenarios.formats.tables.timing import Timing
from scheduler.errors import InputError

Options = list[tuple[str, float]]

_PLURAL = re.compile(
    r"machines|\(s\)|centers|centres|resources|set|list|options|可选|可用|候选|集", re.I
)


class OptionReader:
    """Pairs a cell of machines with a cell of times, either of which may be a list."""

    def __init__(self, timing: Timing, unit: str | None) -> None:
        self._duration = cache(lambda cell: timing.duration(cell, unit))
        self._commas: dict[str, Cell] = {}

    def options(self, machines: Sequence[str], times: Cell) -> Options:
        durations = list(map(self._duration, self._split(times, len(machines))))
        if len(durations) == 1 and not lists.is_bracketed(times):
            durations *= len(machines)
        if len(durations) != len(machines):
            raise InputError(
                f"{shown(times)} does not give one duration for each of the machines "
                f"{shown(', '.join(machines))}"
            )
        return list(zip(machines, durations, strict=True))

    def paired(self, cell: Cell) -> Options:
        if not (pairs := lists.pairs(cell)):
            raise InputError(f"{shown(cell) or 'an empty cell'} is not a list such as M1: 4, M3: 6")
        return [(machine, self._duration(time)) for machine, time in pairs]

    def _split(self, times: Cell, machines: int) -> list[Cell]:
        if not isinstance(times, str):
            return [times]
        if lists.is_bracketed(times):
            return lists.items(times)
        # 4,6 is two durations for two machines, and otherwise a decimal.
        is_list = machines > 1 and not times.startswith("0,") and len(lists.items(times)) > 1
        if re.fullmatch(r"\d+,\d+", times):
            is_list &= machines == 2
            self._commas.setdefault("list" if is_list else "decimal", times)
            if len(self._commas) == 2:
                raise InputError(
                    f"the comma seems to divide a list in {self._commas['list']} but to mark "
                    f"decimals in {self._commas['decimal']}; put lists in [brackets]"
                )
        return lists.items(times) if is_list else [times]


def machine_lists(table: Table, column: Column, times: Sequence[Cell]) -> list[list[str]]:
    """Each row's machines. A name may hold a comma or a slash, so splitting needs a reason."""
    cells = set(table.cells(column))
    heading = table.headings[table.index(column)].text
    listed = _PLURAL.search(heading) or any(map(lists.is_bracketed, set(times)))
    several = {cell for cell in cells if lists.separator_in(cell)}
    listed = listed or (bool(several) and all(map(lists.is_bracketed, several)))
    timed = {
        m for m, t in zip(table.cells(column), times, strict=True) if m in several and _alike(m, t)
    }
    alone = {text_of(cell) for cell in cells - several}

    def names(cell: Cell) -> list[str]:
        if listed or cell in timed or (cell in several and _are_machines(lists.items(cell), alone)):
            return lists.names_in(cell)
        return [name_of(cell)]

    return table.read(column, names)


def read_options(
    table: Table, machines: list[list[str]], column: Column, timing: Timing, empty: Cell = ""
) -> list[Options]:
    """The options of each row. An `empty` other than "" stands in for empty cells."""
    reader = OptionReader(timing, table.headings[table.index(column)].unit)
    times = table.read(column, lambda cell: empty if cell in ("", "-") and empty != "" else cell)
    return by_row(table, column, lambda row: reader.options(machines[row], times[row]))


def by_row(table: Table, column: Column, options_of: Callable[[int], Options]) -> list[Options]:
    found: list[Options] = []
    try:
        for row in range(len(table)):
            found.append(options_of(row))
    except InputError as error:
        raise table.fault(error, len(found), column) from None
    return found


def _alike(machines: Cell, times: Cell) -> bool:
    """Whether the times are a list that is as long as the machines and divided the same way."""
    same_mark = lists.separator_in(machines) == lists.separator_in(times)
    return same_mark and len(lists.items(machines)) == len(lists.items(times))


def _are_machines(items: list[Cell], alone: set[str]) -> bool:
    """M1/M2 is two machines, and so is Saw/Drill if one of them has a row to itself."""
    return len(items) > 1 and (series(map(str, items)) is not None or not alone.isdisjoint(items))
