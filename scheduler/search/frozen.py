"""Planning around a frozen window, whose operations stay as they are. New work may fill gaps."""

from collections.abc import Mapping
from dataclasses import replace

from scheduler.engine.timetable import Timetable, freeze, in_order_of_time
from scheduler.model.job import Job
from scheduler.model.objective import Weights
from scheduler.model.schedule import Key
from scheduler.model.snapshot import Snapshot, Started
from scheduler.model.ticks import Time, to_ticks
from scheduler.search.settings import Outcome, Progress, Settings
from scheduler.search.solving import search


def search_around(
    snapshot: Snapshot,
    window: Time,
    weights: Weights,
    settings: Settings,
    progress: Progress | None,
) -> Outcome:
    """Plan all other work behind what the plan starts within `window`, and then try the gaps.

    For that the frozen operations are pinned. The second plan counts only if it moves none of them.
    """
    kept = freeze(snapshot, window)
    if has_gaps := _has_gaps(snapshot, kept):
        limit = settings.time_limit and settings.time_limit / 2
        settings = replace(settings, effort=settings.effort / 2, time_limit=limit)
    behind = search(kept.rest(), weights, settings, progress=progress, bounded=False)
    slots, rows = kept.plan
    plan = in_order_of_time(slots + behind.schedule, rows + behind.assignments)
    first = Outcome(plan.schedule, interrupted=behind.interrupted, assignments=plan.assignments)
    if behind.interrupted or not has_gaps:
        return first
    jobs = tuple(state._replace(job=_pinned(state.job, kept.booked)) for state in snapshot.jobs)
    pinned = replace(snapshot, jobs=jobs)
    second = search(pinned, weights, settings, progress=progress, bounded=False, start=plan)
    if set(slots) <= set(second.schedule):
        return second
    return replace(first, interrupted=second.interrupted)


def _has_gaps(snapshot: Snapshot, kept: Timetable) -> bool:
    """Whether any other operation is short enough for a pause before a frozen one."""
    free = {state.machine.name: max(snapshot.now, state.free or 0) for state in snapshot.machines}
    shared = {state.machine.name for state in snapshot.machines if state.machine.capacity > 1}
    longest: dict[str | None, float] = {}
    for _, _, machine, start, end in kept.plan.schedule:
        if machine is not None:
            gap = to_ticks((end if machine in shared else start) - free[machine])
            longest[machine], free[machine] = max(gap, longest.get(machine, 0)), end
    modes = (mode for task in kept.tasks.values() for mode in task.modes)
    return any(0 < longest.get(mode.machine, 0) >= mode.duration for mode in modes)


def _pinned(job: Job, frozen: Mapping[Key, Started]) -> Job:
    steps = list(job.operations)
    for index, step in enumerate(steps):
        if one := frozen.get((job.name, index + 1)):
            machine, people = one.slot.machine, {need.resource for need in one.mode.needs}
            by_worker = step.resource_durations.items()
            steps[index] = replace(
                step,
                start=one.slot.start,
                durations={machine: step.durations[machine]},
                resource_durations={
                    k: t for k, t in by_worker if k[0] == machine and k[1] in people
                },
            )
    return job if tuple(steps) == job.operations else replace(job, operations=steps)
