"""Planning around a frozen window, whose operations stay as they are. New work may fill gaps."""

from collections.abc import Mapping
from dataclasses import replace

from scheduler.model.job import Job
from scheduler.model.modes import Mode
from scheduler.model.objective import Weights
from scheduler.model.schedule import Key, Plan, Slot
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import Time
from scheduler.search.settings import Outcome, Progress, Settings
from scheduler.search.shifting import freeze
from scheduler.search.solving import search


def search_around(
    snapshot: Snapshot,
    window: Time,
    weights: Weights,
    settings: Settings,
    progress: Progress | None = None,
    start: Plan | None = None,
) -> Outcome:
    """Pin what the plan starts within `window`, and plan the other work around it."""
    if not window:
        return search(snapshot, weights, settings, progress=progress, bounded=False, start=start)
    kept = freeze(snapshot, window)
    frozen = {slot[:2]: (slot, kept.modes[slot[:2]]) for slot in kept.plan.schedule}
    jobs = tuple(state._replace(job=_pinned(state.job, frozen)) for state in snapshot.jobs)
    return search(
        replace(snapshot, jobs=jobs),
        weights,
        settings,
        progress=progress,
        bounded=False,
        start=start or kept.whole,
    )


def _pinned(job: Job, frozen: Mapping[Key, tuple[Slot, Mode]]) -> Job:
    steps = list(job.operations)
    for index, step in enumerate(steps):
        if (job.name, index + 1) in frozen and step.status != "running":
            slot, mode = frozen[job.name, index + 1]
            machine, people = slot.machine, {need.resource for need in mode.needs}
            by_worker = step.resource_durations.items()
            steps[index] = replace(
                step,
                start=slot.start,
                durations={machine: step.durations[machine]},
                resource_durations={
                    k: t for k, t in by_worker if k[0] == machine and k[1] in people
                },
            )
    return job if tuple(steps) == job.operations else replace(job, operations=steps)
