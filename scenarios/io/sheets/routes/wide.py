"""A row for each operation, with a column for each machine or for each alternative."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection

from scenarios.io.sheets.draft import Draft
from scenarios.io.sheets.routes.options import Options, by_row
from scenarios.io.tables import vocabulary
from scenarios.io.tables.cells import Cell, folded, is_nothing, name_of, shown, text_of
from scenarios.io.tables.choices import IGNORE
from scenarios.io.tables.headers import heading_of
from scenarios.io.tables.names import generic_number, series
from scenarios.io.tables.numbers import looks_numeric
from scenarios.io.tables.table import MAPPING_HINT, Table
from scheduler.model.errors import InputError

_CANNOT = frozenset(["inf", "+inf", "infinity", "∞", "x", "×", "*", "no", "false", "\\", "_"])
_CAN = frozenset(["1", "x", "y", "yes", "true", "✓", "✔", "√", "是"])
_MACHINE_LIKE = re.compile(r"(?:.*[ _])?(?:m|mc|machine|机器|设备|机床)[ _#.-]*\d+(?:[ _].*)?|\d+")
_KIND_OF_MACHINE = re.compile(
    r"\b(mach|saw|mill|lathe|drill|grind|press|weld|paint|oven|furnace|kiln|laser|punch|cnc|robot"
    r"|turn|cut|bend|brake|assembl|pack|polish|bench|booth|line\b|cell\b|station|säge|fräs|dreh|bohr)"
    r"|[机床]"
)
# Words that show a heading to be no machine, and words that do so unless there is other evidence.
_FIELD = re.compile(
    r"\b(id|seq\w*|qty|quantity|count|max\w*|limit|date|flag|actual|planned|year|due|late|scrap"
    r"|costs?|price|temp|temperature|pressure|energy|weight|yield)\b"
)
_LIKELY_FIELD = re.compile(
    r"\b(no|num|number|code|is|on|index|type|class|level|rate|power|size|hrs|hours|mins)\b|time|dur"
)
_ALTERNATIVE = re.compile(
    r"(?i)\balt(ernat(iv)?e)?(?![a-z])|backup|primary|secondary|\d+|备选|替代"
)


def numbered_machines(table: Table) -> list[int]:
    """The columns headed M1, Machine 2, 3 or the like."""
    aside = table.ignored
    texts = (folded(heading.name) for heading in table.headings)
    return [
        at for at, text in enumerate(texts) if _MACHINE_LIKE.fullmatch(text) and at not in aside
    ]


def wide_options(table: Table, jobs: list[list[int]], draft: Draft) -> list[Options]:
    """The options of each row; `jobs` has the rows of each job."""
    columns = _machine_columns(table, jobs, draft.listed_names)
    names = [table.headings[index].name for index in columns]
    if (twice := Counter(map(folded, names)).most_common(1)[0])[1] > 1:
        raise table.fault(f"{twice[1]} columns are headed {twice[0]!r}")
    draft.add_machines(names, in_order=not series(names))
    if len(columns) <= 12 and columns != numbered_machines(table):
        draft.notes.append(f"the machines are {', '.join(names)}")
    timed = (
        _ticked if "duration" in table and "duration" not in _roles_of(table, columns) else _timed
    )
    by_machine = timed(table, columns, draft)
    table.meanings |= {at: f"machine {name}" for at, name in zip(columns, names, strict=True)}

    def options(row: int) -> Options:
        times = (column[row] for column in by_machine)
        if found := [(m, time) for m, time in zip(names, times, strict=True) if time is not None]:
            return found
        raise InputError("no machine can run this operation; here 0 too means 'cannot'")

    return by_row(table, columns[0], options)


def _timed(table: Table, columns: list[int], draft: Draft) -> list[list[float | None]]:
    def durations(index: int) -> list[float | None]:
        heading = table.headings[index]
        unit = heading.unit if heading.name != heading.text else None  # Machine H is not in hours

        def duration(cell: Cell) -> float | None:
            if folded(cell) in _CANNOT or draft.timing.number(cell) == -1:
                return None
            return draft.timing.duration(cell, unit) or None

        return table.optional(index, duration)

    cells = {cell for index in columns for cell in table.cells(index)}
    if not cells.isdisjoint([0, "0"]) and any(_is_gap(cell) for cell in cells - {0, "0"}):
        table.warn(
            "a 0 is read like the other gaps, as 'cannot run here'; for a step that takes no "
            "time, use a row for each machine, and otherwise mark all gaps alike"
        )
    return list(map(durations, columns))


def _ticked(table: Table, columns: list[int], draft: Draft) -> list[list[float | None]]:
    """Each machine's times, where one column has the duration and the machines are ticked."""

    def ticked(cell: Cell) -> bool:
        if folded(cell) not in _CAN | {"0", "n", "no", "false"}:
            raise InputError(
                f"{shown(cell)} is no tick, and the durations are under {table.title('duration')}; "
                f"if they are not, give {table.advice(IGNORE, 'duration')}"
            )
        return folded(cell) in _CAN

    ticks = [table.optional(index, ticked) for index in columns]
    durations = table.read("duration", table.timed("duration", draft.timing.duration))
    return [[d if tick else None for d, tick in zip(durations, c, strict=True)] for c in ticks]


def _roles_of(table: Table, columns: list[int]) -> set[str]:
    return {role for role, indices in table.roles.items() if not set(indices).isdisjoint(columns)}


def _machine_columns(table: Table, jobs: list[list[int]], listed: Collection[str]) -> list[int]:
    """The columns that are machines. Without evidence of any, the table is refused."""
    if "machine" in table.chosen:
        return table.chosen["machine"]
    known = {index for indices in table.roles.values() for index in indices}
    evident = numbered_machines(table)
    numeric = [
        index
        for index in table.spare()
        if index not in known
        and index not in evident
        and _holds_times(table, index)
        and not _is_about_jobs(table, index, jobs)
        and not table.headings[index].is_remark
        and (index != table.leftmost or table.headings[index].text)
    ]
    if unnamed := [index for index in numeric if not table.headings[index].text]:
        raise table.fault(
            f"{table.title(unnamed[0])} has numbers but no heading; head it, or {MAPPING_HINT}"
        )
    shown = [at for at in numeric if _shows_machine(table, at, numeric, listed)]
    others = [at for at in numeric if at in shown or not _is_field(table, at)]
    if len(evident) > len(others):
        _refuse_doubtful_machines(table, evident, others)
        return evident
    columns = sorted(evident + others)
    gaps = any(_is_gap(cell) for at in others for cell in table.cells(at))
    each = f"if each column is a machine, give {table.advice('machine', *columns)}"
    if len(columns) < 2 or _could_be_long(table, columns) or not (evident or shown or gaps):
        missing = "duration" if "machine" in table else "machine"
        several = len(columns) > 1 and not any(map(table.has_time_heading, others))
        raise table.missing(missing, f"; {each}" if several else "")
    if 2 * len(evident + shown) < len(columns):
        table.warn(f"little shows that the columns of numbers are machines; {each}")
    return columns


def _shows_machine(table: Table, column: int, numeric: list[int], listed: Collection[str]) -> bool:
    """Whether a column has empty cells, or is headed by a machine or by one of a series: R1, R2."""
    heading = table.headings[column]
    stems = [re.sub(r"\d+$|\b\w$", "", table.headings[at].name) for at in numeric]
    return heading.name in listed or (
        not _FIELD.search(heading.spaced)
        and (
            bool(_KIND_OF_MACHINE.search(heading.spaced))
            or stems.count(stems[numeric.index(column)]) > 1
            or any(_is_gap(cell) and cell not in (0, "0") for cell in table.cells(column))
        )
    )


def _is_field(table: Table, column: int) -> bool:
    """Whether a column's heading or its ticks suggest something else than a machine."""
    words = heading_of(table.headings[column].name).spaced
    ticks = set(map(text_of, table.cells(column))) <= {"0", "1"} and "duration" not in table
    return bool(ticks or _FIELD.search(words) or _LIKELY_FIELD.search(words))


def _holds_times(table: Table, index: int) -> bool:
    values = [cell for cell in table.cells(index) if not _is_gap(cell) or cell in (0, "0")]
    return sum(map(looks_numeric, values)) * 2 > len(values)


def _is_about_jobs(table: Table, index: int, jobs: list[list[int]]) -> bool:
    """Whether a full column has one number for each job, such as its revision."""
    cells = table.cells(index)
    constant = all(len({cells[row] for row in rows}) == 1 for rows in jobs)
    return constant and len(cells) > len(jobs) + 1 and not any(map(_is_gap, cells))


def _refuse_doubtful_machines(table: Table, evident: list[int], others: list[int]) -> None:
    """Refuse an unknown column with gaps beside M1, M2, ..., since it might be a machine."""
    for index in others:
        if any(map(_is_gap, table.cells(index))):
            raise table.fault(
                f"{table.title(index)} could be a machine or something else; give "
                f"{table.advice(IGNORE, index)}, or name all the machines: "
                f"{table.advice('machine', *sorted([*evident, index]))}"
            )


def _could_be_long(table: Table, columns: list[int]) -> bool:
    """Whether these could be a machine and a duration under headings that are not known."""
    if "duration" in table or "machine" in table:
        return not any(_is_gap(cell) for index in columns for cell in table.cells(index))
    for index in set(table.spare()) - set(columns):
        if all(
            folded(cell).startswith("m") and generic_number(cell) is not None
            for cell in table.cells(index)
        ):
            return True
    return len(columns) == 2 and any(_counts_machines(table.cells(index)) for index in columns)


def _counts_machines(cells: list[Cell]) -> bool:
    values = set(map(text_of, cells))
    return any(values == {str(base + n) for n in range(len(values))} for base in (0, 1))


def _is_gap(cell: Cell) -> bool:
    return is_nothing(cell) or folded(cell) in _CANNOT or cell in (0, "0")


def column_pairs(table: Table) -> list[tuple[int, int]]:
    """Pairs of columns such as Machine 1, Time 1, Machine 2, Time 2, or Alt machine, Alt time."""
    by_role = defaultdict(list)
    marked = set()
    for index, heading in enumerate(table.headings):
        bare, marks = _ALTERNATIVE.subn("", heading.text.replace("_", " "))
        found = heading_of(bare).role(vocabulary.ROUTES)
        if found and index not in table.ignored:
            by_role[found[0]].append(index)
            marked |= {found[0]} if marks else set()
    machines, times = by_role["machine"], by_role["duration"]
    if len(machines) < 2 or "machine" not in marked or "machine" in table.chosen:
        return []
    if len(times) == 1 and not numbered_machines(table):
        times *= len(machines)
    return list(zip(machines, times, strict=True)) if len(times) == len(machines) else []


def side_by_side(table: Table, pairs: list[tuple[int, int]], draft: Draft) -> list[Options]:
    if "operation" not in table and "step" not in table:
        raise table.fault(
            "a row's machines could be alternatives or a route; "
            "add an 'operation' column, with a row for each operation"
        )
    options: list[Options] = [[] for _ in table.rows]
    for machine_column, time_column in pairs:
        table.meanings |= {machine_column: "a machine to choose", time_column: "its duration"}
        times = table.times(time_column, draft.timing.duration)
        for row, machine in enumerate(table.optional(machine_column, name_of)):
            if machine is not None and (time := times[row]) is not None:
                options[row].append((machine, time))
            elif machine is not None:
                raise table.fault(f"{machine} has no duration", row, time_column)
            elif times[row] and (not options[row] or time_column != pairs[0][1]):
                raise table.fault("this duration has no machine", row, time_column)
    if [] in options:
        raise table.fault("the operation has no machine", options.index([]), pairs[0][0])
    return options
