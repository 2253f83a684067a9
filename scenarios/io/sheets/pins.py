"""Operations pinned to a machine, to a start time, or to both."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from scenarios.io.sheets.draft import Draft
from scenarios.io.sheets.routes.job_details import moments
from scenarios.io.tables.cells import name_of
from scenarios.io.tables.names import Names, generic_number, position_of
from scenarios.io.tables.table import Table
from scenarios.routes import Route
from scheduler.model.errors import InputError


def read_pins(table: Table, draft: Draft) -> None:
    jobs = {job.name: job for job in draft.jobs}
    rows = rows_of_operations(table, jobs)
    machines = table.optional(
        "machine", Names("machine or group", [*draft.groups, *draft.machines])
    )
    starts = moments(table, "start", draft.timing)
    for row in range(len(table)):
        if machines[row] is None and starts[row] is None:
            raise table.fault("a pin needs a machine, a start or both", row)
    for (name, position), own in rows.items():
        what, operations = f"{name} operation {position}", list(jobs[name].operations)
        operation = operations[position - 1]
        start = table.agreed(starts, own, f"{what} two starts")
        machine = table.agreed(machines, own, f"{what} two machines") or operation.machine
        operations[position - 1] = operation._replace(
            machine=machine, start=operation.start if start is None else start
        )
        jobs[name] = replace(jobs[name], operations=operations)
        try:
            jobs[name].for_lot(draft.centres)
        except InputError as error:
            raise table.fault(error, own[0]) from None
    draft.jobs = list(jobs.values())


def rows_of_operations(table: Table, jobs: Mapping[str, Route]) -> dict[tuple[str, int], list[int]]:
    """The rows that are about each step, by its job and its position."""
    names, labels = table.read("job", Names("job", jobs)), table.read("operation", name_of)
    rows = defaultdict(list)
    for row, (name, label) in enumerate(zip(names, labels, strict=True)):
        try:
            rows[name, position_in(jobs[name], label)].append(row)
        except InputError as error:
            raise table.fault(error, row, "operation") from None
    return rows


def position_in(job: Route, label: str) -> int:
    """An operation's position in its job, from its step number, its name or that position."""
    names, numbers = zip(
        *((op.name, op.details.get("step", "")) for op in job.operations), strict=True
    )
    found = position_of(label, names) or position_of(label, numbers) or generic_number(label)
    if not found or found > len(job.operations):
        known = ", ".join(op.name or str(at) for at, op in enumerate(job.operations, 1))
        raise InputError(f"{job.name} has no single operation {label!r} among {known}")
    return found
