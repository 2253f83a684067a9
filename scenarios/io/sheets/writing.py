"""A problem as the rows of the sheets that the table readers take."""

from collections.abc import Iterable, Iterator
from typing import Any

from scenarios.io.formats.problem_json import clock_settings, pair_rows
from scenarios.io.sheets.hours.calendars import ALWAYS
from scenarios.io.tables.words import needs_text
from scheduler.model.calendar import Calendar
from scheduler.model.job import Job, Operation
from scheduler.model.machine import ANY, Machine, Resource
from scheduler.model.problem import Problem

Row = dict[str, Any]


def operation_rows(problem: Problem, *, with_details: bool) -> list[Row]:
    """The long layout. A file of one sheet has each job's details beside its operations."""
    operations = (op for job in problem.jobs for op in job.operations)
    begun = any(op.status != "open" or op.completed for op in operations)
    return _without_empty_columns(
        {
            "job": job.name,
            "operation": position,
            "step label": op.step,
            "operation name": op.name,
            "machine": machine or "-",
            "worker": worker,
            "time left" if begun else "duration": time,
            **_operation_details(op, machine),
            **(_job_details(job) if with_details else {}),
        }
        for job in problem.jobs
        for position, op in enumerate(job.operations, 1)
        for machine, worker, time in _modes(op)
    )


def sheets_of(problem: Problem) -> dict[str, list[Row]]:
    machines, clock = problem.machines, problem.clock
    setups = [(m.name, {**m.setups, **dict.fromkeys(m.forbidden, "never")}) for m in machines]
    same_setups = all(times == setups[0][1] for _, times in setups)
    setups = [(ANY, times) for _, times in setups[:1]] if same_setups else setups
    calendars = list(_own_calendars(problem))
    sheets: dict[str, Iterable[Row]] = {
        "Routes": operation_rows(problem, with_details=False),
        "Jobs": ({"job": j.name, **_job_details(j), "release": j.release} for j in problem.jobs),
        "Machines": (_machine_row(machine, problem) for machine in machines),
        "Operators and tools": (_resource_row(one, problem) for one in problem.resources),
        "Setups": ({"machine": name, **row} for name, times in setups for row in pair_rows(times)),
        "Transport": pair_rows(problem.transport),
        **{
            sheet: [
                {**owner, "from": start, "to": end, "period": hours.period if repeats else None}
                for owner, hours in calendars
                for start, end in getattr(hours, field)
            ]
            for sheet, field, repeats in (
                ("Shifts", "shifts", True),
                ("Overtime", "extra", False),
                ("Closures", "closures", False),
            )
        },
        **_material_sheets(problem),
        "Settings": [clock_settings(clock, " ")] if clock else [],
    }
    filled = {name: _without_empty_columns(rows) for name, rows in sheets.items()}
    return {name: rows for name, rows in filled.items() if rows}


def _material_sheets(problem: Problem) -> dict[str, Iterable[Row]]:
    return {
        "Materials": (
            {"job": job.name, "step": op.step or position, "material": name, "quantity": quantity}
            for job in problem.jobs
            for position, op in enumerate(job.operations, 1)
            for name, quantity in op.materials.items()
        ),
        "Stock": (
            {"material": m.name, "quantity": m.stock, "unit": m.unit, "lead time": m.lead_time}
            for m in problem.materials
        ),
        "Receipts": (
            {"receipt": one.name, "material": m.name, "quantity": one.quantity, "date": one.time}
            for m in problem.materials
            for one in m.receipts
            if not one.planned
        ),
    }


def _modes(operation: Operation) -> Iterator[tuple[str | None, str, float]]:
    for machine, duration in (operation.durations or {None: 0}).items():
        workers = [
            (at, who, t) for (at, who), t in operation.resource_durations.items() if at == machine
        ]
        yield from workers or [(machine, "", duration)]


def _operation_details(operation: Operation, machine: str | None) -> Row:
    return {
        "of which setup": operation.setup.get(machine),
        "after": None if operation.after is None else "; ".join(map(str, operation.after)) or "-",
        "needs": needs_text(operation.needs),
        "wait": operation.wait or None,
        "wait in working days": "yes" if operation.wait_calendar else None,
        "max wait": operation.max_wait,
        "in working days": "yes" if operation.calendar else None,
        "transfer": operation.transfer,
        "operation family": operation.family,
        "operation release": operation.release or None,
        "pinned start": operation.start,
        "status": None if operation.status == "open" else operation.status,
        "completed": operation.completed or None,
    }


def _job_details(job: Job) -> Row:
    return {
        "release": job.release or None,
        "due": job.due,
        "weight": None if job.weight == 1 else job.weight,
        "family": job.family,
        "pieces in lot": job.quantity,
        "after jobs": _listed(job.after),
        "part label": job.part,
        "part description": job.description,
        "customer": job.customer,
        "customer order": job.sales_order,
    }


def _machine_row(machine: Machine, problem: Problem) -> Row:
    hours = machine.calendar or Calendar()
    return {
        "machine": machine.name,
        "label": machine.label,
        "group": _listed([machine.group] if machine.group else []),
        "family": machine.family,
        "pause": None if hours.pause else "no",
        "efficiency": None if machine.efficiency == 1 else machine.efficiency,
        "jobs at once": None if machine.capacity == 1 else machine.capacity,
        "batch": "yes" if machine.batch else None,
        "early setup": "yes" if machine.early_setup else None,
        "shift": _shift(machine, problem),
    }


def _resource_row(resource: Resource, problem: Problem) -> Row:
    skills, shift = _listed(resource.skills), _shift(resource, problem)
    return {
        "resource": resource.name,
        "count": resource.count,
        "skills": skills,
        "shift": shift,
        "label": resource.label,
    }


def _shift(worker: Machine | Resource, problem: Problem) -> str:
    """The cell that names a worker's shifts, or "24h", since an empty one would mean all."""
    always = problem.shifts and not (worker.calendar and worker.calendar.shifts)
    return _listed(worker.shift) or (ALWAYS if always else "")


def _own_calendars(problem: Problem) -> Iterator[tuple[Row, Calendar]]:
    """Each named shift, and of each machine and resource the hours that its shifts do not give."""
    nobody = {"shift": "", "machine": "", "resource": ""}
    for name, hours in problem.shifts.items():
        yield nobody | {"shift": name}, Calendar(hours.shifts, hours.period, extra=hours.extra)
    workers: list[Machine | Resource] = [*problem.machines, *problem.resources]
    for worker in workers:
        hours = worker.calendar or Calendar()
        if worker.shift:
            shared = {span for name in worker.shift for span in problem.shifts[name].extra}
            extra = [span for span in hours.extra if span not in shared]
            hours = Calendar(closures=hours.closures, extra=extra)
        yield nobody | {type(worker).__name__.lower(): worker.name}, hours


def _listed(names: Iterable[str]) -> str:
    """Names as one cell, in quotes if any holds a character that could divide a list."""
    own = list(names)
    plain = all(name.replace(" ", "").replace("-", "").isalnum() for name in own)
    return "; ".join(name if plain else f'"{name}"' for name in own)


def _without_empty_columns(given: Iterable[Row]) -> list[Row]:
    rows = list(given)
    keys = [key for key in next(iter(rows), ()) if any(row[key] not in (None, "") for row in rows)]
    return [{key: row[key] for key in keys} for row in rows]
