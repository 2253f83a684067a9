"""A shop's state as plain JSON data, and the archiving of orders that closed long ago."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, replace
from typing import Any, NamedTuple

from scenarios.io.formats.problem_json import (
    operation_document,
    operation_from,
    problem_document,
    problem_from,
)
from scenarios.io.formats.scenario_json import (
    catalogue_document,
    catalogued_problem,
    scenario_from,
    settings_document,
)
from scheduler.model.job import Job
from scheduler.model.schedule import Assignment, Slot, in_order_of_time
from scheduler.model.ticks import Time
from shopsim.checker.execution import Downtime, Segment
from shopsim.live.state import PlanningOptions, State, Uncut, for_problem
from shopsim.live.stock import less_taken
from shopsim.studies.planning.releases import ReleaseOptions

# So many finished or cancelled orders stay in view. Older ones cost a replan nothing.
RECENT_ORDERS = 50

Document = dict[str, Any]


class Closed(NamedTuple):
    """Orders that have left the state, each with the first release of it and its parts.

    Their `record` has their part of the state's document, and goes `until` the last one's end.
    """

    since: Mapping[str, Time]
    until: Time
    record: Document


def document_of(state: State) -> Document:
    return {
        "problem": problem_document(state.problem),
        "catalogue": catalogue_document(state.problem),
        "settings": settings_document(state.scenario),
        "now": state.now,
        "options": asdict(state.options),
        "announced": [row for row in state.announced if (row.end or 0) > state.now],
        "copies": state.copies,
        **_tables(state),
    }


def state_from(document: Document, earlier: Iterable[Document] = ()) -> State:
    """The state, with the orders of those `earlier` records put back in."""
    parts = [*earlier, document]
    jobs = [job for part in parts for job in part.get("problem", part)["jobs"]]
    if len(parts) > 1:
        names = {job["name"] for job in jobs}
        jobs = [job | {"after": [p for p in job.get("after", ()) if p in names]} for job in jobs]
    problem = problem_from(document["problem"] | {"jobs": jobs})

    def rows(table: str) -> list[Any]:
        return [row for part in parts for row in part.get(table, ())]

    return State(
        scenario_from(catalogued_problem(problem, document["catalogue"]), document["settings"]),
        in_order_of_time(map(Slot._make, rows("slots")), map(Assignment._make, rows("staff"))),
        document["now"],
        durations={(job, at): time for job, at, time in rows("durations")},
        left={(job, at): time for job, at, time in rows("left")},
        downtime=tuple(map(Downtime._make, rows("downtime"))),
        lost=tuple(map(Segment._make, rows("lost"))),
        cancelled=dict(rows("cancelled")),
        pinned={(job, at): machine for job, at, machine in rows("pinned")},
        reported={(job, at): stage for job, at, stage in rows("reported")},
        announced=tuple(map(Downtime._make, rows("announced"))),
        copies=document.get("copies", {}),
        uncut={
            (job, at): Uncut(operation_from(one), *rest) for job, at, one, *rest in rows("uncut")
        },
        options=_options_from(**document.get("options", {})),
    )


def without_old_orders(state: State) -> tuple[State, Closed | None]:
    ends = _old_orders(state)
    if not ends:
        return state, None
    until = max(ends.values())
    horizon = min([until, *(state.slots[key].start for key in state.left)])
    past = [row for row in state.downtime if row.end is not None and row.end <= horizon]
    old = replace(_of_jobs(state, ends), downtime=tuple(past))
    # What they took comes off the stock for good, so their record has no material.
    bare = state.with_jobs(_without_material(state.given_jobs[name]) for name in ends)
    jobs = [job for job in problem_document(bare.problem)["jobs"] if job["name"] in ends]
    kept = tuple(job for job in state.problem.jobs if job.name not in ends)
    taken = state.taken - bare.taken
    materials = tuple(less_taken(one, taken[one.name]) for one in state.problem.materials)
    problem = replace(state.problem, jobs=kept, materials=materials)
    recent = replace(
        _of_jobs(state, {job.name for job in kept}),
        scenario=for_problem(state.scenario, problem),
        downtime=tuple(row for row in state.downtime if row not in past),
    )
    since = {name: first_release(state, name) for name in ends}
    return recent, Closed(since, until, {"jobs": jobs, **_tables(old)})


def first_release(state: State, name: str) -> Time:
    """The earliest release of the job and of all its parts."""
    family = [name]
    for member in family:
        family += (part for part in state.jobs[member].after if part not in family)
    return min(state.jobs[member].release for member in family)


def _old_orders(state: State) -> dict[str, Time]:
    """The closed orders that can leave the state, with their ends.

    A part stays as long as its assembly does. So does the last job that a machine was set up for.
    """
    ends = {**state.cancelled, **state.finished}
    for slot in state.past.schedule:
        if slot.job in ends:
            ends[slot.job] = max(ends[slot.job], slot.end)
    oldest = sorted(ends, key=ends.__getitem__)[:-RECENT_ORDERS]
    old = {name: ends[name] for name in oldest if ends[name] <= state.now}
    last = {machine: uses[-1].job for machine, uses in state.uses.items()}
    staying = [last[name] for name, m in state.machines.items() if m.setups and name in last]
    staying += (name for name in state.jobs if name not in old)
    for name in staying:
        old.pop(name, None)
        staying += (part for part in state.jobs[name].after if part in old)
    return old


def _without_material(job: Job) -> Job:
    return replace(job, operations=[replace(one, materials={}) for one in job.operations])


def _of_jobs(state: State, names: Collection[str]) -> State:
    cancelled = {job: time for job, time in state.cancelled.items() if job in names}
    return replace(state.rekeyed(lambda key: key if key[0] in names else None), cancelled=cancelled)


def _tables(state: State) -> Document:
    return {
        "slots": state.plan.schedule,
        "staff": state.plan.assignments,
        "durations": [(*key, time) for key, time in state.durations.items()],
        "left": [(*key, time) for key, time in state.left.items()],
        "downtime": state.downtime,
        "lost": state.lost,
        "cancelled": list(state.cancelled.items()),
        "pinned": [(*key, machine) for key, machine in state.pinned.items()],
        "reported": [(*key, stage) for key, stage in state.reported.items()],
        "uncut": [
            (*key, operation_document(one.operation), one.quantity, one.left)
            for key, one in state.uncut.items()
        ],
    }


def _options_from(frozen: Time = 0, releasing: Mapping[str, Any] | None = None) -> PlanningOptions:
    return PlanningOptions(frozen, ReleaseOptions().changed(**releasing or {}))
