"""The precedence graph: which operations come before which, within jobs and between them."""

from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from scheduler.model.calendar import Calendar
from scheduler.model.errors import RouteError, unknown
from scheduler.model.job import Job
from scheduler.model.schedule import Key
from scheduler.model.ticks import to_ticks


class Arc(NamedTuple):
    """What an operation waits for: the operation `before` it, and then `wait` ticks.

    `share` is the part of the lot that moves on at a time. Below 1, the two can overlap.
    The wait passes only while the `calendar`, if any, is open. The operation must start within
    `max_wait` elapsed ticks of the other's end.
    """

    before: Key
    wait: int = 0
    share: float = 1
    max_wait: int | None = None
    calendar: Calendar | None = None


def arcs_of(job: Job, jobs: Mapping[str, Job]) -> dict[int, tuple[Arc, ...]]:
    """The arcs into each operation that is not done, by position. Done operations have no arcs.

    The first operations of an assembly wait for the last ones of those parts that are in `jobs`.
    """
    steps = job.operations
    from_parts = tuple(
        _arc(jobs[name], last, 1)
        for name in job.after
        if name in jobs
        for last in last_operations(jobs[name])
    )
    return {
        position: tuple(
            _arc(job, before, _share(job, before))
            for before in job.predecessors(position)
            if steps[before - 1].status != "done"
        )
        or from_parts
        for position, step in enumerate(steps, 1)
        if step.status != "done"
    }


def last_operations(job: Job) -> list[int]:
    """The positions of the operations that are not done, and that no other of the job follows."""
    positions = range(1, len(job.operations) + 1)
    followed = {before for position in positions for before in job.predecessors(position)}
    return [p for p in positions if p not in followed and job.operations[p - 1].status != "done"]


def goes_first(job: Job, position: int, arcs: tuple[Arc, ...]) -> bool:
    """Whether an operation is running at time 0, and waits for nothing to go on."""
    step = job.operations[position - 1]
    waits = arcs or job.release or step.release or step.start
    return step.status == "running" and not waits


def held_up(jobs: Iterable[Job], lost: Iterable[str]) -> dict[str, str]:
    """The jobs that can never be finished without the `lost` ones, each with a part it lacks."""
    parents: dict[str, list[str]] = {}
    for job in jobs:
        for part in job.after:
            parents.setdefault(part, []).append(job.name)
    missing, held = list(lost), {}
    known = set(missing)
    for part in missing:
        for parent in parents.get(part, ()):
            if parent not in known:
                held[parent] = part
                known.add(parent)
                missing.append(parent)
    return held


def check_precedences(jobs: Mapping[str, Job]) -> None:
    """Refuse an unknown part, and jobs or operations that wait for each other."""
    for job in jobs.values():
        for part in job.after:
            if part not in jobs:
                message = f"{job.name} comes after an {unknown('job', part, jobs)}"
                raise RouteError(message, [(job.name, 0)])
        if not job.is_chain:
            positions = range(1, len(job.operations) + 1)
            _refuse_cycle(
                {(job.name, p): [(job.name, q) for q in job.predecessors(p)] for p in positions}
            )
    _refuse_cycle({(j.name, 0): [(part, 0) for part in j.after] for j in jobs.values() if j.after})


def _refuse_cycle(predecessors: Mapping[Key, list[Key]]) -> None:
    try:
        TopologicalSorter(predecessors).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        first, *others = (f"{job} operation {at}" if at else job for job, at in cycle)
        chain = ", which comes after ".join(others)
        raise RouteError(f"a cycle: {first} comes after {chain}", cycle[:-1]) from None


def _arc(job: Job, position: int, share: float) -> Arc:
    before = job.operations[position - 1]
    longest = None if before.max_wait is None else to_ticks(before.max_wait)
    return Arc((job.name, position), to_ticks(before.wait), share, longest, before.wait_calendar)


def _share(job: Job, position: int) -> float:
    step = job.operations[position - 1]
    if step.wait and step.wait_calendar:  # a lot that goes away for working days goes whole
        return 1
    left = (job.quantity or 0) - step.completed
    return step.transfer / left if step.transfer and step.transfer < left else 1
