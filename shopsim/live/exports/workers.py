"""The machines and operators of a fresh export, against those of the last and of the shop."""

from collections import defaultdict
from dataclasses import replace

from scenarios.scenario import Scenario
from scheduler.model.calendar import Calendar
from scheduler.model.machine import Machine, Resource
from scheduler.model.problem import Problem, Worker
from scheduler.model.wording import listed
from shopsim.checker.execution import Downtime
from shopsim.live.changes.capacity import with_worker_like
from shopsim.live.exports.reading import Export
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
        if isinstance(own, Resource):  # keep the units that were added or given names by hand
            fresh = replace(fresh, count=max(1, fresh.count + own.count - was.count))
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
    for name in (name for name in before if name not in {*after, *state.copies}):
        downtime += [Downtime(name, state.now, None)] * getattr(before[name], "count", 1)
        facts.append(Fact("down", f"{name} is no longer in the export"))
    return replace(state.with_problem(problem), downtime=tuple(downtime)), facts


def _is_out(state: State, name: str) -> bool:
    return any(row.end is None for row in state.down(name))


def with_copies(export: Export, state: State) -> Export:
    """The export with the machines and people that were added by hand, each like its model."""
    scenario = Scenario(export.problem)
    for name, model in state.copies.items():
        workers = workers_of(scenario.problem)
        if name not in workers and model in workers:
            scenario = with_worker_like(scenario, name, model)
    return export._replace(problem=scenario.problem)


def _merged(old: Calendar | None, new: Calendar | None, own: Calendar | None) -> Calendar | None:
    """The export's calendar, with the overtime and the absences that were reported by hand."""
    was, fresh, kept = (one or Calendar() for one in (old, new, own))
    closures = {*fresh.closures, *kept.closures} - ({*was.closures} - {*fresh.closures})
    extra = {*fresh.extra, *kept.extra} - ({*was.extra} - {*fresh.extra})
    merged = replace(fresh, closures=list(closures), extra=list(extra))
    return None if merged == Calendar() else merged
