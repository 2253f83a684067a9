"""The one line that says what was understood of a file."""

from collections.abc import Iterator, Sequence
from dataclasses import fields
from operator import attrgetter

from scenarios.io.sheets.draft import Draft
from scenarios.io.sheets.unread import could_matter, sheet_could_matter
from scenarios.io.tables.cells import Sheet, some_of
from scenarios.io.tables.choices import IGNORE
from scenarios.io.tables.table import Table
from scheduler.model.job import Operation
from scheduler.model.problem import Problem
from scheduler.model.wording import counted

_FURTHER_FIELDS = attrgetter(
    *(one.name for one in fields(Operation) if one.name not in ("durations", "name", "step"))
)
_PLAIN = _FURTHER_FIELDS(Operation({None: 0}))


def _is_special(operation: Operation) -> bool:
    return None in operation.durations or _FURTHER_FIELDS(operation) != _PLAIN


def features(problem: Problem) -> dict[str, object]:
    """All that a problem may have beyond its routes, by what users call it. Absent is empty."""
    jobs, machines = problem.jobs, problem.machines
    operations = [
        (j.name, at, op) for j in jobs for at, op in enumerate(j.operations) if _is_special(op)
    ]

    def by_operation(field: str) -> dict[tuple[str, int], object]:
        return {(job, at): value for job, at, op in operations if (value := getattr(op, field))}

    return {
        "releases": {job.name: job.release for job in jobs if job.release},
        "due dates": {job.name: job.due for job in jobs if job.due is not None},
        "weights": {job.name: job.weight for job in jobs if job.weight != 1},
        "setups": {m.name: (m.setups, m.family) for m in machines if m.setups},
        "transport": problem.transport,
        "calendars": {m.name: m.calendar for m in machines if m.calendar},
        "pinned starts": {(j, at): op.start for j, at, op in operations if op.start is not None},
        "assemblies": {job.name: set(job.after) for job in jobs if job.after},
        "branches": {(j, at): op.after for j, at, op in operations if op.after is not None},
        "steps with no machine": {(j, at) for j, at, op in operations if None in op.durations},
        "waits": by_operation("wait"),
        "transfer batches": by_operation("transfer"),
        "families by operation": by_operation("family"),
        "operation releases": by_operation("release"),
        "operators and tools": {
            r.name: (r.count, set(r.skills), r.calendar) for r in problem.resources
        },
        "durations by worker": by_operation("resource_durations"),
        "efficiencies": {m.name: m.efficiency for m in machines if m.efficiency != 1},
        "capacities": {m.name: m.capacity for m in machines if m.capacity > 1},
        "batches": {m.name for m in machines if m.batch},
        "early setups": {m.name for m in machines if m.early_setup},
        "material": (by_operation("materials"), problem.materials) if problem.materials else (),
        "largest waits": {
            (j, at): op.max_wait for j, at, op in operations if op.max_wait is not None
        },
        "forbidden changeovers": {m.name: m.forbidden for m in machines if m.forbidden},
        "shares of an operator": {
            (j, at) for j, at, op in operations if any(need.share < 1 for need in op.needs)
        },
        "working days": {
            (j, at): (op.calendar, op.wait_calendar)
            for j, at, op in operations
            if op.calendar or op.wait_calendar
        },
        "work in progress": {
            (j, at): (op.status, op.completed)
            for j, at, op in operations
            if op.status != "open" or op.completed
        },
    }


def summary(problem: Problem, layout: str, draft: Draft, unread: Sequence[Sheet]) -> str:
    """The line. It lists what is unread and harmless; what could matter gets a warning."""
    sizes = {"job": len(problem.jobs), "operation": problem.size, "machine": len(problem.machines)}
    counts = ", ".join(counted(count, noun) for noun, count in sizes.items())
    parts = [f"{layout}: {counts}", *_extras(problem, draft), *dict.fromkeys(draft.notes)]
    columns = [table.title(at) for table in draft.tables for at in _passed_over(table)]
    rows = [table.sheet.place(row) for table in draft.tables for row in table.skipped]
    parts += _ignored("column", [title.removeprefix("column ") for title in columns])
    parts += _ignored("row", [place.replace("row ", "") for place in rows])
    parts += _ignored(
        "sheet", [repr(sheet.name) for sheet in unread if not sheet_could_matter(sheet)]
    )
    return " ".join("; ".join(parts).split())


def _passed_over(table: Table) -> list[int]:
    """The unread columns that are harmless, and those that a profile has set aside."""
    harmless = [at for at in table.spare() if not could_matter(table, at)]
    return sorted({*harmless, *table.ignored} - set(table.own_choices.get(IGNORE, ())))


def _extras(problem: Problem, draft: Draft) -> Iterator[str]:
    quantities = any(job.quantity not in (None, 1) for job in draft.jobs)
    found = features(problem) | {"quantities": quantities, "machine groups": draft.groups}
    if names := [name for name, values in found.items() if values]:
        yield f"with {', '.join(names)}"
    if not quantities and any(job.per_piece for job in draft.jobs):
        yield "one piece of each job"
    if unit := draft.timing.unit:
        since = f" from {problem.clock.start:%Y-%m-%d %H:%M}" if problem.clock else ""
        yield f"times in {unit}s{since}"


def _ignored(noun: str, names: list[str]) -> Iterator[str]:
    if names := list(dict.fromkeys(names)):
        yield f"ignored {noun}{'s' * (len(names) > 1)} {some_of(names)}"
