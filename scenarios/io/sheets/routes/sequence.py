"""Which job and which of its steps each row is about."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from itertools import groupby, pairwise
from operator import lt
from typing import NamedTuple

from scenarios.io.sheets.draft import Draft
from scenarios.io.sheets.routes.labels import SortKeys, ordering, split_labels
from scenarios.io.tables.cells import Cell, folded, name_of, shown, text_of
from scenarios.io.tables.choices import IGNORE
from scenarios.io.tables.names import natural, series
from scenarios.io.tables.table import Column, Table
from scheduler.model.limits import check_size

_DESCRIPTION = {"name": "name description desc stepdescription optext task activity bezeichnung"}


class OperationRows(NamedTuple):
    """A step, with the name that it keeps, its rows, and the label by which they go together."""

    name: str
    rows: list[int]
    label: str


def rows_by_operation(table: Table, *, wide: bool) -> dict[str, list[OperationRows]]:
    """Each job's steps, in order."""
    job_column, step_column, name_column = _key_columns(table)
    jobs, labels = _keys(table, job_column, step_column, wide=wide)
    if not any(labels) and len(set(jobs)) < len(jobs) and "step" not in table.chosen:
        table.warn(
            "with no column of steps, a job's rows are read as one step after another; if some "
            "are alternative machines, add a column 'step', and if not, give "
            f"{table.advice('step')}"
        )
    names = table.optional(name_column, text_of) if name_column is not None else [None] * len(table)
    grouped: dict[str, dict[str | int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row, (job, label) in enumerate(zip(jobs, labels, strict=True)):
        grouped[job][label or row].append(row)
    check_size(jobs=len(grouped), operations=sum(map(len, grouped.values())))
    first_rows = {job: next(iter(own.values()))[0] for job, own in grouped.items()}
    _refuse_near_twins(table, first_rows, "job", folded)
    if step_column is not None and sum(map(len, grouped.values())) < len(table):
        _refuse_two_names(
            table, step_column, [rows for own in grouped.values() for rows in own.values()]
        )
    if name_column is None and any(labels):
        names = _descriptions(table, [list(own.values()) for own in grouped.values()]) or names
    in_order = ordering(set(labels))
    if not in_order and step_column is not None:
        _refuse_odd_step(table, step_column, labels)
    numbers = _sequence_numbers(table) if table.chosen.get("step") == [] else None
    result = {}
    for job in _job_order(jobs):
        operations = list(grouped[job].values())
        if numbers:
            operations.sort(key=lambda rows: numbers[rows[0]])
        elif in_order:
            operations = _in_sequence(table, operations, labels, in_order)
        else:
            _refuse_scattered(table, job, operations, labels)
        result[job] = [
            OperationRows(_label(labels[rows[0]], names[rows[0]], position), rows, labels[rows[0]])
            for position, rows in enumerate(operations, 1)
        ]
    return result


def machine_spellings(table: Table, names: Mapping[str, int], draft: Draft) -> dict[str, str]:
    """The machine that each name stands for. `names` has the first row of each.

    Saw and SAW are one machine, unless a sheet of machines lists both.
    """
    check_size(machines=len(names))
    by_text = defaultdict(list)
    for name in sorted(names, key=lambda name: (name not in draft.listed_names, names[name])):
        by_text[folded(name)].append(name)
    spellings: dict[str, str] = {}
    for first, *others in by_text.values():
        spellings |= {one: one if one in draft.listed_names else first for one in (first, *others)}
        if merged := [repr(one) for one in others if spellings[one] != one]:
            draft.notes.append(f"{', '.join(merged)} and {first!r} are one machine")
    kept = {name: names[name] for name in dict.fromkeys(spellings.values())}
    _refuse_near_twins(table, kept, "machine", _without_padding, draft.listed_names)
    draft.add_machines(kept)
    return spellings


def _sequence_numbers(table: Table) -> list[tuple[float, ...]] | None:
    """Each row's sort key from a column of steps, for when each row is an operation."""
    if "step" in table and (keys := ordering(set(map(text_of, table.cells("step"))))):
        return table.read("step", lambda cell: keys[text_of(cell)])
    return None


def _descriptions(table: Table, jobs: list[list[list[int]]]) -> list[str | None] | None:
    """Each row's name from a column of descriptions that varies only between operations."""
    for at in (at for at in table.spare() if table.headings[at].role(_DESCRIPTION)):
        cells = table.cells(at)
        by_operation = (
            {cells[row] for row in rows} - {""} for operations in jobs for rows in operations
        )
        by_job = ({cells[rows[0]] for rows in operations} - {""} for operations in jobs)
        if all(len(own) < 2 for own in by_operation) and any(len(own) > 1 for own in by_job):
            table.meanings[at] = "name"
            return table.optional(at, text_of)
    return None


def _refuse_near_twins(
    table: Table,
    names: Mapping[str, int],
    kind: str,
    key: Callable[[str], str],
    listed: Collection[str] = (),
) -> None:
    """Refuse names such as M 01 and M1, which could be one or two."""
    first: dict[str, str] = {}
    for name in names:
        twin = first.setdefault(key(name), name)
        if twin != name and not (twin in listed and name in listed):
            cause = f"spell the {kind} {twin!r} and {name!r}; spell it one way, or rename one"
            raise table.clash(min(names[twin], names[name]), max(names[twin], names[name]), cause)


def _without_padding(name: str) -> str:
    return re.sub(r" |(?<!\d)0+(?=\d)", "", folded(name))


def _refuse_two_names(table: Table, step_column: Column, operations: list[list[int]]) -> None:
    """Refuse rows with one step number and different names, which are hardly alternatives."""
    for role in (role for role in ("operation", "name") if role in table and role != step_column):
        cells = table.cells(role)
        for rows in (rows for rows in operations if len(rows) > 1):
            named = {folded(cells[row]): row for row in reversed(rows) if cells[row] != ""}
            if len(named) > 1:
                first, second = sorted(named.values())[:2]
                numbers = [role] if ordering(set(map(text_of, cells)) - {""}) else []
                raise table.clash(
                    first,
                    second,
                    f"have the same {table.title(step_column)}, but are called "
                    f"{shown(cells[first])!r} and {shown(cells[second])!r}; if they are "
                    f"alternatives give {table.advice(IGNORE, role)}, and if each row is a step "
                    f"of its own, number them apart or give {table.advice('step', *numbers)}",
                )


def _key_columns(table: Table) -> tuple[Column | None, Column | None, Column | None]:
    """The columns of the job, of the step's place in it, and of the step's name."""
    owner = next((role for role in ("job", "product") if role in table), None)
    steps = [role for role in ("step", "operation") if role in table]
    if table.chosen.get("step") == []:  # the rows are the steps
        steps = []
    steps = [role for role in steps if role in table.chosen] or steps
    counted = [role for role in steps if ordering(set(map(text_of, table.cells(role))) - {""})]
    if "order" in table and owner and not counted and _counts_steps(table, owner):
        counted = ["order"]
    elif "order" in table and "job" not in table and "product" not in table.chosen:
        owner = "order"
    if len(counted) == 2 and owner and _numbers_rows(table, owner):
        counted.reverse()
    step = next(iter(counted + steps), None)
    named = [role for role in ("name", "operation") if role in table and role != step]
    return (
        owner,
        step,
        next((role for role in named if role == "name" or role not in counted), None),
    )


def _numbers_rows(table: Table, owner: str) -> bool:
    """Whether a column such as "Seq" counts the rows, while operations span several of them."""
    operations = set(zip(table.cells(owner), table.cells("operation"), strict=True))
    return len(set(table.cells("step"))) == len(table) > len(operations)


def _counts_steps(table: Table, owner: str) -> bool:
    """Whether a column called "order" is the order of steps: small numbers that vary in a job."""
    orders = [text_of(cell) for cell in table.cells("order")]
    if not all(order.isdecimal() and len(order) < 4 for order in orders if order):
        return False
    by_owner = defaultdict(set)
    for name, order in zip(table.cells(owner), orders, strict=True):
        by_owner[name].add(order)
    shared = sum(map(len, by_owner.values())) > len(set(orders)) or len(by_owner) == 1
    return shared and any(len(found) > 1 for found in by_owner.values())


def _keys(
    table: Table, job_column: Column | None, step_column: Column | None, *, wide: bool
) -> tuple[list[str], list[str]]:
    """Each row's job and step label; the label is empty where the order of rows decides."""
    if job_column is None or (step_column is None and wide):
        column = next(c for c in (job_column, step_column, table.leftmost) if c is not None)
        what = "operation" if job_column is None else "job"
        if split := split_labels(_filled_down(table, column, what, lambda row: not wide)):
            return split
        if job_column is None:
            table.used.discard(table.index(column))
            raise table.missing("job")
    jobs = _filled_down(table, job_column or "job", "job", _continuing(table, job_column or "job"))
    if step_column is None:
        _refuse_unknown_step(table, jobs, wide=wide)
        return jobs, [""] * len(table)
    return jobs, _filled_down(
        table, step_column, "operation", lambda row: not wide and jobs[row] == jobs[row - 1]
    )


def _continuing(table: Table, column: Column) -> Callable[[int], bool]:
    """Whether an empty job cell means "as above": not where the table repeats its jobs."""
    cells = table.cells(column)
    named = [cell for cell in cells if cell != ""]
    on_purpose = len(set(named)) == len(named) or (len(cells) - len(named)) * 4 > len(cells)
    return lambda row: on_purpose


def _filled_down(table: Table, column: Column, what: str, may: Callable[[int], bool]) -> list[str]:
    def name(cell: Cell) -> str:
        return "" if cell in ("", '"', "〃") else name_of(cell)

    names = table.read(column, name)
    for row in [row for row, name in enumerate(names) if not name] if "" in names else ():
        if not row or not may(row):
            raise table.fault(f"the {what} is missing", row, column)
        names[row] = names[row - 1]
    return names


def _refuse_unknown_step(table: Table, jobs: list[str], *, wide: bool) -> None:
    """Refuse a table with no column of steps, if an unknown column could be that."""
    if wide and len(set(jobs)) == len(jobs):
        raise table.fault(
            "each job has one row, whose machines could be alternatives or a route; "
            "add an 'operation' column, with a row for each operation"
        )
    recognised = {index for indices in table.roles.values() for index in indices}
    for index in () if "step" in table.chosen else table.spare():
        unknown = not (
            index in recognised or table.headings[index].is_remark or table.is_timed(index)
        )
        pairs = set(zip(jobs, table.cells(index), strict=True))
        repeats = len(pairs) < len(jobs) or ordering({text_of(cell) for _, cell in pairs})
        if unknown and not wide and len(pairs) > len(set(jobs)) and repeats:
            raise table.fault(
                f"no column is known as the operation, but {table.title(index)} could be; "
                f"give {table.advice('operation', index)} or {table.advice(IGNORE, index)}"
            )


def _job_order(jobs: list[str]) -> list[str]:
    """The jobs in the file's order, or by number if they count from 1 or their rows are mixed."""
    names = list(dict.fromkeys(jobs))
    numbers = series(names)
    mixed = sum(1 for _ in groupby(jobs)) > len(names)
    return (
        sorted(names, key=natural) if numbers and (mixed or max(numbers) <= len(names)) else names
    )


def _in_sequence(
    table: Table, operations: list[list[int]], labels: list[str], keys: SortKeys
) -> list[list[int]]:
    order = [keys[labels[rows[0]]] for rows in operations]
    if all(map(lt, order, order[1:])):
        return operations
    operations.sort(key=lambda rows: keys[labels[rows[0]]])
    for first, second in pairwise(rows[0] for rows in operations):
        if keys[labels[first]] == keys[labels[second]]:
            cause = f"call a step {labels[first]!r} and {labels[second]!r}; spell it one way"
            raise table.clash(first, second, cause)
    return operations


def _refuse_odd_step(table: Table, column: Column, labels: list[str]) -> None:
    """Refuse a word among numbered steps, which would leave all in the order of their rows."""
    odd = [row for row, label in enumerate(labels) if not label.isdecimal()]
    if 0 < len(odd) < len(labels):
        raise table.fault(
            f"{shown(labels[odd[0]])} has no place among numbered steps", odd[0], column
        )


def _refuse_scattered(
    table: Table, job: str, operations: list[list[int]], labels: list[str]
) -> None:
    """Refuse a named step whose rows are apart, since names go in the order of their rows."""
    for rows, (following, *_) in pairwise(operations):
        if rows[-1] > following:
            raise table.clash(
                rows[0],
                rows[-1],
                f"both have {labels[rows[0]]!r} of {job}, with another step between them; "
                "add a 'step' column that numbers the steps",
            )


def _label(label: str, name: str | None, position: int) -> str:
    """What the planner calls the step, leaving out a number that its position says already."""
    number = "" if label == str(position) else label
    return f"{number} {name}" if number and name else number or name or ""
