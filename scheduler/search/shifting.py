"""The plan in force without a search. Numba is loaded only when one of these is called."""

from typing import NamedTuple

from scheduler.model.commitment import behind
from scheduler.model.modes import Mode
from scheduler.model.precedence import arcs_of
from scheduler.model.schedule import Key, Plan
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import Time


class Frozen(NamedTuple):
    """The beginning of a `whole` plan, and the `rest` of the snapshot behind that."""

    plan: Plan
    modes: dict[Key, Mode]
    whole: Plan
    rest: Snapshot


def right_shift(snapshot: Snapshot) -> Plan:
    """Keep the plan's machines and order, delay what must wait, and fit in what it lacks."""
    from scheduler.engine.running_work import RunningWork
    from scheduler.engine.shifting import shifted

    if snapshot.plan:
        return shifted(snapshot).plan
    running = RunningWork(snapshot)
    return running.followed_by(shifted(running.rest).plan)


def freeze(snapshot: Snapshot, window: Time) -> Frozen:
    """What the plan starts within `window` from now, once it is delayed where it has to be."""
    from scheduler.engine.shifting import shifted

    (whole, modes), planned = shifted(snapshot), {slot[:2] for slot in snapshot.plan}
    jobs, kept = {state.job.name: state.job for state in snapshot.jobs}, dict[Key, Mode]()
    for slot in whole.schedule:
        if slot.start < snapshot.now + window and slot[:2] in planned:
            ahead = (arc.before for arc in arcs_of(jobs[slot.job], jobs)[slot.operation])
            if all(key in kept or key not in modes for key in ahead):
                kept[slot[:2]] = modes[slot[:2]]
    plan = Plan(
        tuple(slot for slot in whole.schedule if slot[:2] in kept),
        tuple(row for row in whole.assignments if row[:2] in kept),
    )
    return Frozen(plan, kept, whole, behind(snapshot, plan, kept))
