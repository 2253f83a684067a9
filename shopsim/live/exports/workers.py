"""The machines and operators of a fresh export, against those of the last and of the shop."""

from collections import defaultdict
from dataclasses import replace

from scenarios.machine_changes import with_copy
from scenarios.scenario import Scenario
from scheduler.model.calendar import Calendar
from scheduler.model.machine import Machine
from scheduler.model.problem import Problem, Worker
from scheduler.model.wording import listed
from shopsim.checker.execution import Downtime
from shopsim.live.state import State, workers_of
from shopsim.results.live import Fact


def with_exported_workers(state: State, old: Problem, new: Problem) -> tuple[State, list[Fact]]:
    """Take over what differs between the exports."""
    problem, facts = state.problem, list[Fact]()
    before, after = workers_of(old), workers_of(new)
    changed: dict[str, list[str]] = defaultdict(list)

    def merged(own: Worker) -> Worker:
        was, fresh = before.get(own.name), after.get(own.name)
        if not (isinstance(was, type(own)) and isinstance(fresh, type(own))):
            return own
        if isinstance(own, Machine):  # what it is set up for follows from its past
            was, fresh = replace(was, family=own.family), replace(fresh, family=own.family)
        if was == fresh:
            return own
        same_but_hours = replace(was, shift=fresh.shift, calendar=fresh.calendar) == fresh
        changed["other hours" if same_but_hours else "other details"].append(own.name)
        return replace(
            fresh, shift=(), calendar=_merged(was.calendar, fresh.calendar, own.calendar)
        )

    machines, resources = map(merged, problem.machines), map(merged, problem.resources)
    transport = problem.transport if old.transport == new.transport else new.transport
    problem = replace(problem, machines=(*machines,), resources=(*resources,), transport=transport)
    facts += (Fact("export", f"{how} for {listed(who)}") for how, who in changed.items())
    returned = [name for name in after if name not in before and _is_out(state, name)]
    downtime = [
        row._replace(end=state.now) if row.machine in returned and row.end is None else row
        for row in state.downtime
    ]
    downtime = [row for row in downtime if row.start != row.end]
    facts += (Fact("export", f"{name} is back in the export") for name in returned)
    for name in before.keys() - after.keys():
        downtime += [Downtime(name, state.now, None)] * getattr(before[name], "count", 1)
        facts.append(Fact("down", f"{name} is no longer in the export"))
    return replace(state.with_problem(problem), downtime=tuple(downtime)), facts


def _is_out(state: State, name: str) -> bool:
    return any(row.end is None for row in state.down(name))


def with_added_machines(export: Problem, state: State, last: Problem) -> Problem:
    """The export with each machine that was added by hand, beside the one that it is like."""
    steps = [step.durations for job in state.problem.jobs for step in job.operations]
    known = {*workers_of(export), *workers_of(last)}
    for added in state.problem.machines:
        if added.name not in known and not _is_out(state, added.name):
            shared = [times for times in steps if added.name in times]
            like = [
                machine.name
                for machine in export.machines
                if machine.group == added.group and (shared or added.group)
                if all(times.get(machine.name) == times[added.name] for times in shared)
            ]
            if like:
                export = with_copy(Scenario(export), added.name, like[-1]).problem
    return export


def _merged(old: Calendar | None, new: Calendar | None, own: Calendar | None) -> Calendar | None:
    """The export's calendar, with the overtime and the absences that were reported by hand."""
    was, fresh, kept = (one or Calendar() for one in (old, new, own))
    closures = {*fresh.closures, *kept.closures} - ({*was.closures} - {*fresh.closures})
    extra = {*fresh.extra, *kept.extra} - ({*was.extra} - {*fresh.extra})
    merged = replace(fresh, closures=list(closures), extra=list(extra))
    return None if merged == Calendar() else merged
