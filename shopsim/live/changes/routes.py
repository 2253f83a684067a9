"""Operations added to or dropped from a job that is already in the plan."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from scheduler.model.job import Job, Operation
from scheduler.model.schedule import Key, Schedule
from shopsim.live.state import State

# Shop files of format 1 repeat a step that was wrongly taken as done, with this behind its name.
_AGAIN = " again"


def matching_positions(job: Job, other: Job) -> dict[int, int]:
    """For each operation of `other`, the position in `job` of the same step of the routing.

    Steps are known by their numbers, or else their names. Of equal ones, the first is the first.
    """
    positions, again = defaultdict(list), {}
    for position, operation in enumerate(job.operations, 1):
        positions[_label(operation)].append(position)
        again[operation.step, operation.name] = position
    found = {}
    for position, operation in enumerate(other.operations, 1):
        name = operation.name or operation.step or f"operation {position}"
        alike = positions[_label(operation)]
        first = alike.pop(0) if alike else None
        if match := again.get((operation.step, name + _AGAIN), first):
            found[position] = match
    return found


def labels_of(job: Job) -> list[str]:
    return list(map(_label, job.operations))


def with_inserted(job: Job, position: int, operation: Operation) -> Job:
    """The job with an operation between the one at `position` and all that follow that one.

    At position 0 it comes before all others.
    """

    def after(at: int) -> list[int]:
        if before := job.predecessors(at):
            return [one + 1 if one >= position else one for one in before]
        return [] if position else [1]

    operations = [replace(one, after=after(at)) for at, one in enumerate(job.operations, 1)]
    operations.insert(position, replace(operation, after=[position] if position else []))
    return replace(job, operations=operations)


def with_route(state: State, job: Job, origins: Sequence[int | None]) -> State:
    """The shop with this job in place of the one of its name.

    `origins` has the old position of each of its operations, or None for a new one. The plan and
    the record follow each operation to its new position.
    """
    moved = {old: new for new, old in enumerate(origins, 1) if old}

    def new_key(key: Key) -> Key | None:
        if key[0] != job.name:
            return key
        return (job.name, moved[key[1]]) if key[1] in moved else None

    return state.rekeyed(new_key).with_jobs([job])


def schedule_in_positions_of(state: State, later: State) -> Schedule:
    """The shop's schedule, with the positions that its operations have `later` on."""
    moved = {
        name: {old: new for new, old in matching_positions(job, later.jobs[name]).items()}
        for name, job in state.jobs.items()
        if name in later.jobs and labels_of(job) != labels_of(later.jobs[name])
    }

    def new_key(key: Key) -> Key | None:
        position = moved[key[0]].get(key[1]) if key[0] in moved else key[1]
        return (key[0], position) if position else None

    return (state.rekeyed(new_key) if moved else state).plan.schedule


def _label(operation: Operation) -> str:
    return operation.step or operation.name
