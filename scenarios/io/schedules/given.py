"""Schedules and actuals as Python callers give them: a file, rows, or machine orders."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from os import PathLike
from typing import Any

from scenarios.io.files import FilePath
from scenarios.io.formats.content import Content
from scenarios.io.options import Options
from scenarios.io.schedules.job_lists import job_lists_of, machine_orders
from scenarios.io.schedules.names import Row, own_keys
from scenarios.io.schedules.reading import (
    Actual,
    GivenPlan,
    MachineOrders,
    as_assignments,
    plan_in,
    read_actuals,
    read_plan,
)
from scenarios.io.schedules.record import RECORD, as_record
from scenarios.io.schedules.staff_cells import StaffCells
from scenarios.io.tables.records import DataFrame, cell_of, is_frame, sheet_of_frame, with_index
from scenarios.io.tables.timing import Timing
from scheduler.model.clock import Clock
from scheduler.model.errors import InputError, located
from scheduler.model.problem import Problem
from scheduler.model.schedule import Plan, Schedule, Slot
from scheduler.model.ticks import Time, as_count, as_time

GivenRows = DataFrame | Iterable[Sequence[Any] | Mapping[str, Any]]
GivenActuals = FilePath | GivenRows


def as_schedule(
    given: FilePath | MachineOrders | GivenRows, problem: Problem
) -> Schedule | MachineOrders:
    """Any form of schedule as slots or machine orders, not yet checked against the problem."""
    return as_plan(given, problem).schedule


def as_plan(given: FilePath | MachineOrders | GivenRows | Plan, problem: Problem) -> GivenPlan:
    """Any form of schedule as a plan, with the assignments of people that come with it."""
    if isinstance(given, str | PathLike):
        return read_plan(given, problem)
    if isinstance(given, Plan | GivenPlan):
        record = given.record if isinstance(given, GivenPlan) else ()
        schedule = as_schedule(given.schedule, problem)
        return GivenPlan(schedule, as_assignments(given.assignments), record)
    if isinstance(given, Mapping) and given.keys() >= {"format", "schedule"}:  # from `to_dict`
        assignments = as_assignments(given.get("assignments") or ())
        record = as_record(given.get(RECORD, ()))
        return GivenPlan(as_schedule(given["schedule"], problem), assignments, record)
    if lists := job_lists_of(given, problem):
        return GivenPlan(machine_orders(lists, problem))
    if isinstance(given, Mapping):
        return GivenPlan(_own_orders({str(m): _order(m, own) for m, own in given.items()}, problem))
    if is_frame(given) and not _has_own_columns(with_index(given)):
        with located("DataFrame"):
            return plan_in(Content([sheet_of_frame(given, "")]), "DataFrame", problem, Options())
    if not (is_frame(given) or isinstance(given, Iterable)):
        raise InputError(f"expected a schedule's file, rows or machine orders, not {given!r}")
    rows = _records(given)
    slots = tuple(Slot(*row) for row in _parse_rows(rows, "schedule", problem, 5))
    cells, staff = StaffCells(problem), []
    for slot, row in zip(slots, rows, strict=True):
        if isinstance(row, Mapping) and isinstance(text := row.get("resources"), str):
            staff += cells.assignments(slot, text)
    return GivenPlan(slots, tuple(sorted(staff, key=lambda assignment: assignment.start)))


def as_actuals(given: GivenActuals, problem: Problem) -> tuple[Actual, ...]:
    """The operations that have started, from a file or from rows whose end may be missing."""
    if isinstance(given, str | PathLike):
        return read_actuals(given, problem)
    if not (is_frame(given) or isinstance(given, Iterable)):
        raise InputError(f"actuals are a file or rows, not {given!r}")
    return tuple(Actual(*row) for row in _parse_rows(given, "actuals", problem, 4))


def parse_row(
    row: object, clock: Clock | None = None, *, required: int = 5, first_position: int = 1
) -> tuple[str, int, str | None, Any, Any]:
    """A tuple or dict of job, operation, machine, start and end.

    The first `required` fields must be there; a later one that is missing comes back as None.
    Jobs and machines are names, or objects with a name. With a clock, times may be dates.
    """
    needed, optional = Slot._fields[:required], Slot._fields[required:]
    if isinstance(row, Mapping):
        if absent := [field for field in needed if field not in row]:
            raise InputError(f"it has no {absent[0]!r}; rows need {', '.join(needed)}")
        row = [row.get(field) for field in Slot._fields]
    if not isinstance(row, tuple | list) or not required <= len(row) <= len(Slot._fields):
        maybe = f" and maybe {' and '.join(optional)}" if optional else ""
        raise InputError(f"expected {', '.join(needed)}{maybe}, not {row!r}")
    job, operation, machine, start, end = (*row, None, None)[:5]

    def time(value: object, field: str) -> Time | None:
        if field in optional and (value is None or value != value):  # a DataFrame's gap is NaN
            return None
        if not (value is None or isinstance(value, Real)):
            with located(f"the {field}"):
                value = Timing.of(clock).moment(cell_of(value))
        return as_time(value, f"the {field}")

    key = _key((job, operation), first_position)
    no_machine = machine is None or machine == "" or machine != machine
    return *key, None if no_machine else _name(machine), time(start, "start"), time(end, "end")


def _has_own_columns(frame: Any) -> bool:
    """Whether a DataFrame has a slot's fields, with operations as whole numbers."""
    named = set(Slot._fields) <= set(frame.columns)
    return named and (frame.empty or frame["operation"].dtype.kind in "iu")


def _records(given: Any) -> list[Any]:
    return list(with_index(given).to_dict("records") if is_frame(given) else given)


def _parse_rows(given: Any, what: str, problem: Problem, required: int) -> list[tuple[Any, ...]]:
    rows = []
    for number, row in enumerate(_records(given), 1):
        with located(f"{what} row {number}"):
            rows.append(parse_row(row, problem.clock, required=required, first_position=0))
    return _renamed(rows, problem)


def _own_orders(orders: MachineOrders, problem: Problem) -> MachineOrders:
    rows = [(*key, machine, None, None) for machine, order in orders.items() for key in order]
    if (renamed := _renamed(rows, problem)) == rows:
        return orders
    found: dict[str, list[tuple[str, int]]] = {}
    for job, position, machine, *_ in renamed:
        found.setdefault(machine, []).append((job, position))
    return found


def _renamed(rows: Sequence[tuple[Any, ...]], problem: Problem) -> list[tuple[Any, ...]]:
    """The rows in the problem's own names, if they count from 0 or use numbers as a file may."""
    sizes = {job.name: len(job.operations) for job in problem.jobs}
    machines = {None, *(machine.name for machine in problem.machines)}
    if all(0 < row[1] <= sizes.get(row[0], 0) and row[2] in machines for row in rows):
        return list(rows)
    labels = [
        Row(job, str(position), machine, None if end is None else end - start)
        for job, position, machine, start, end in rows
    ]
    return [(*key, *row[3:]) for key, row in zip(own_keys(labels, problem), rows, strict=True)]


def _order(machine: str, order: object) -> tuple[tuple[str, int], ...]:
    with located(f"the order of {machine}"):
        if not isinstance(order, tuple | list):
            raise InputError(f"expected a list of (job, operation), not {order!r}")
        return tuple(_key(pair, 0) for pair in order)


def _key(pair: object, first_position: int) -> tuple[str, int]:
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise InputError(f"expected (job, operation), not {pair!r}")
    position = as_count(pair[1], "the operation's position in its job", least=first_position)
    return _name(pair[0]), position


def _name(given: object) -> str:
    return str(getattr(given, "name", given))
