"""States that were written in format 1 of the shop file, as those of today's."""

from dataclasses import replace

from scheduler.model.machine import Machine, Resource
from scheduler.model.problem import Problem
from shopsim.checker.execution import Downtime
from shopsim.live.state import State, workers_of


def upgraded(state: State, export: Problem) -> State:
    """Work out from the last `export` what format 1 did not store.

    Closures that the export lacks were reported as outages, and workers that it lacks were added
    by hand. Which progress was reported is not known, so all of it gives way to a new report.
    """
    exported, copies, announced = workers_of(export), {}, list[Downtime]()
    for name, worker in workers_of(state.problem).items():
        if name not in exported and (model := _model_of(worker, state, export)):
            copies[name] = model
        source = exported.get(copies.get(name, name))
        known = source.calendar.closures if source and source.calendar else ()
        announced += (
            Downtime(name, start, end)
            for start, end in (worker.calendar.closures if source and worker.calendar else ())
            if end > state.now and not any(first <= start and end <= last for first, last in known)
        )
    return replace(state, copies=copies, announced=tuple(announced))


def _model_of(added: Machine | Resource, state: State, export: Problem) -> str | None:
    """A person has the name of their model as a skill. A machine has its model's times."""
    if any(row.end is None for row in state.down(added.name)):
        return None  # it was in an earlier export
    if isinstance(added, Resource):
        return next((one.name for one in export.resources if one.name in added.skills), None)
    operations = (one for job in state.problem.jobs for one in job.operations)
    shared = [one.durations for one in operations if added.name in one.durations]
    alike = [
        machine.name
        for machine in export.machines
        if machine.group == added.group and (shared or added.group)
        if all(times.get(machine.name) == times[added.name] for times in shared)
    ]
    return alike[-1] if alike else None
