"""How pieces get from one operation to the next: the twin of the simulation's `Transfers`."""

from typing import Any

from scheduler.compiler.calls import subroutine
from scheduler.compiler.jit import inlined
from scheduler.engine.shop import NEVER, NONE
from scheduler.engine.transfer import transfer_times
from scheduler.futures.forecast import linked, waited, worked
from scheduler.futures.state import DONE, Run
from scheduler.model.control import first_batch_work
from scheduler.model.transfer import batch_work, batches_out


@subroutine
def arrival(run: Run, number: int, mode: int) -> tuple[int, int]:
    """When a waiting operation's first pieces are at the mode's machine, and when it may start.

    The start is NEVER while it waits for the whole of a lot that has only begun to move on.
    """
    shop, way = run.shop, run.shop.modes[mode]
    packed = shop.operations[way.operation]
    first, start = max(run.operations[number].ready, shop.details[mode].arrival), way.not_before
    for index in range(packed.first_in, packed.stop_in if run.lags else packed.first_in):
        arc = shop.arcs[index]
        before = run.operations[linked(run, number, arc.before)]
        lag = _lag(run, arc, before, mode)
        if not _overlaps(run, arc, before, mode):
            first = max(first, waited(run, arc, before.end) + lag - arc.wait)
            start = start if before.stage == DONE else NEVER
            continue
        first = max(first, before.first_out + lag)
        if not run.clock.on_plan:  # a plan knows of pauses for people, as the shop does not
            making, details = shop.modes[before.mode], shop.details
            feeder = shop.machines[making.machine], making.duration, details[before.mode].lot_setup
            taker = shop.machines[way.machine], way.duration, details[mode].lot_setup
            fed = transfer_times(shop.openings, arc.share, lag, before.end, feeder, taker, 2)
            start = max(start, fed[1])
    return first, max(first, start)


@inlined
def queue_arrival(run: Run, number: int, mode: int) -> int:
    return arrival(run, number, mode)[0] if run.transport else run.operations[number].ready


@subroutine
def supply(run: Run, activity: Any) -> tuple[int, int]:
    """How much of the work can be done with the pieces that are there, and when more come.

    The second is 0 if all are there, and NEVER if their operation is paused.
    """
    shop, mode, now = run.shop, activity.mode, run.clock.now
    packed, limit, more = shop.operations[shop.modes[mode].operation], activity.real, 0
    for index in range(packed.first_in, packed.stop_in if run.lags else packed.first_in):
        arc = shop.arcs[index]
        before = run.operations[linked(run, activity.leader, arc.before)]
        lag = _lag(run, arc, before, mode)
        if not _overlaps(run, arc, before, mode) or (
            before.stage == DONE and before.end + lag <= now
        ):
            continue
        making = arc.share, before.real, shop.details[before.mode].lot_setup
        there = max(1, batches_out(_worked_by(run, before, now - lag), *making))
        allowed = batch_work(there, arc.share, activity.real, shop.details[mode].lot_setup)
        leaves = _reaches(run, before, batch_work(there + 1, *making))
        if leaves + lag <= now:  # it is made, but leaves only when its operation ends
            leaves = before.end if before.stage == DONE else NEVER
        if allowed < limit or not more:
            limit, more = allowed, min(leaves + lag, NEVER)
    return limit, more


@inlined
def first_batch(run: Run, activity: Any) -> int:
    """After how much work the first pieces move on."""
    detail = run.shop.details[activity.mode]
    share = 1.0 if detail.lot_wise else run.nodes[run.shop.modes[activity.mode].operation].share
    return first_batch_work(share, activity.real, detail.lot_setup)


@inlined
def until_next_batch(run: Run, feeder: Any) -> int:
    """How much more work it takes a paused activity to send another batch on."""
    share = run.nodes[run.shop.modes[feeder.mode].operation].share
    making = share, feeder.real, run.shop.details[feeder.mode].lot_setup
    return int(batch_work(batches_out(feeder.done, *making) + 1, *making) - feeder.done)


@inlined
def record_stretch(run: Run, activity: Any) -> None:
    """Remember the stretch of work that ends now, if pieces move on from it in batches."""
    operation, clock = run.operations[activity.leader], run.clock
    if run.nodes[operation.packed].share == 1:
        return
    if operation.stretch != NONE and run.stretches[operation.stretch].end == activity.since:
        run.stretches[operation.stretch].end = clock.now
    elif clock.stretches == len(run.stretches):
        clock.failed = True
    else:
        new = run.stretches[clock.stretches]
        new.start, new.end, new.earlier = activity.since, clock.now, operation.stretch
        operation.stretch, clock.stretches = clock.stretches, clock.stretches + 1


@inlined
def _worked_by(run: Run, feeder: Any, tick: int) -> int:
    """How much of its work was behind at an instant that is past, or now."""
    done, number = feeder.real + 0, feeder.stretch + 0
    if feeder.stage != DONE:
        activity = run.activities[feeder.activity]
        done = worked(activity, max(tick, activity.since))
    while number != NONE and run.stretches[number].end > tick:
        stretch = run.stretches[number]
        done, number = done - stretch.end + max(stretch.start, tick), stretch.earlier + 0
    return int(done)


@inlined
def _reaches(run: Run, feeder: Any, work: int) -> int:
    """When this much was done, or will be if the stretch goes on. NEVER if it is paused."""
    done, number, tick = feeder.real + 0, feeder.stretch + 0, 0
    if feeder.stage != DONE:
        activity = run.activities[feeder.activity]
        done = activity.done
        if work > done:
            return NEVER if activity.since == NONE else int(activity.since + work - done)
    while number != NONE and done >= work:
        stretch = run.stretches[number]
        done, number = done - stretch.end + stretch.start, stretch.earlier + 0
        tick = stretch.start + max(0, work - done)
    return tick


@inlined
def _overlaps(run: Run, arc: Any, before: Any, mode: int) -> bool:
    """Whether a started operation sends transfer batches to its successor in this mode."""
    details = run.shop.details
    return bool(arc.share < 1 and not (details[before.mode].lot_wise or details[mode].lot_wise))


@inlined
def _lag(run: Run, arc: Any, before: Any, mode: int) -> int:
    modes = run.shop.modes
    return int(arc.wait + run.shop.transport[modes[before.mode].machine, modes[mode].machine])
