"""A problem as the sheets that docs/real-shops.md describes."""

from collections.abc import Iterable, Sequence
from typing import Any

from scenarios.io.json_format import pair_rows
from scheduler.model.problem import ANY, Job, Machine, Problem

Row = dict[str, Any]


def operation_rows(problem: Problem, *, with_details: bool) -> list[Row]:
    """The long layout. A file of one sheet has each job's details beside its operations."""
    return _without_empty_columns(
        {
            "job": job.name,
            "operation": position,
            "operation name": step.name,
            "machine": machine,
            "duration": duration,
            "pinned start": step.start,
            **(_details(job) if with_details else {}),
        }
        for job in problem.jobs
        for position, step in enumerate(job.operations, 1)
        for machine, duration in step.durations.items()
    )


def sheets_of(problem: Problem) -> dict[str, list[Row]]:
    machines, clock = problem.machines, problem.clock
    calendars = [(machine.name, machine.calendar) for machine in machines if machine.calendar]
    same_setups = all(machine.setups == machines[0].setups for machine in machines)
    setups = [(ANY, machines[0].setups)] if same_setups else [(m.name, m.setups) for m in machines]
    sheets: dict[str, Iterable[Row]] = {
        "Routes": operation_rows(problem, with_details=False),
        "Jobs": (
            {"job": job.name, **_details(job), "release": job.release} for job in problem.jobs
        ),
        "Machines": map(_machine_row, machines),
        "Setups": ({"machine": name, **row} for name, times in setups for row in pair_rows(times)),
        "Transport": pair_rows(problem.transport),
        "Shifts": (
            {"machine": name, **row, "period": hours.period}
            for name, hours in calendars
            for row in _span_rows(hours.shifts)
        ),
        "Closures": (
            {"machine": name, **row}
            for name, hours in calendars
            for row in _span_rows(hours.closures)
        ),
        "Settings": [{"start": clock.start.isoformat(" "), "unit": clock.unit}] if clock else [],
    }
    filled = {name: _without_empty_columns(rows) for name, rows in sheets.items()}
    return {name: rows for name, rows in filled.items() if rows}


def _details(job: Job) -> Row:
    weight = None if job.weight == 1 else job.weight
    return {"release": job.release or None, "due": job.due, "weight": weight, "family": job.family}


def _machine_row(machine: Machine) -> Row:
    fits = machine.calendar and not machine.calendar.pause
    return {"machine": machine.name, "family": machine.family, "pause": "no" if fits else None}


def _span_rows(spans: Sequence[tuple[float, float]]) -> list[Row]:
    return [{"from": start, "to": end} for start, end in spans]


def _without_empty_columns(given: Iterable[Row]) -> list[Row]:
    rows = list(given)
    keys = [key for key in next(iter(rows), ()) if any(row[key] not in (None, "") for row in rows)]
    return [{key: row[key] for key in keys} for row in rows]
