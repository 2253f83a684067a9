"""The list of coming events, and requests for decision epochs."""

from scheduler.compiler.calls import subroutine
from scheduler.compiler.jit import inlined
from scheduler.engine.shop import NEVER, NONE
from scheduler.futures.state import Run

# Within an instant, events go by their phase and then by when they were scheduled.
COMPLETION, REPAIR_DUE, REPAIR, FAILURE, CANCELLATION, NOTICE, WAIT, REVIEW = range(8)
WARMED_UP, HORIZON = 8, 9
_PHASES = (0, 1, 1, 2, 3, 4, 4, 4, 0, 1)
PHASE_BITS = 3


@subroutine
def schedule(run: Run, tick: int, kind: int, who: int) -> None:
    agenda, clock = run.agenda, run.clock
    at, key = clock.events, (tick << PHASE_BITS) + _PHASES[kind]
    if at == len(agenda):
        clock.failed = True
    elif tick < NEVER:
        clock.events += 1
        while at and agenda[at - 1].key <= key:
            agenda[at] = agenda[at - 1]
            at -= 1
        event = agenda[at]
        event.key, event.kind, event.who = key, kind, who


@subroutine
def cancel(run: Run, kind: int, who: int) -> None:
    agenda, kept = run.agenda, 0
    for at in range(run.clock.events):
        if agenda[at].kind != kind or agenda[at].who != who:
            agenda[kept] = agenda[at]
            kept += 1
    run.clock.events = kept


@subroutine
def review_at(run: Run, tick: int, machine: int) -> None:
    """Request an epoch at `tick`, in which the machine is looked at unless it is NONE."""
    for at in range(run.clock.events):
        event = run.agenda[at]
        if event.kind == REVIEW and event.who == machine and event.key >> PHASE_BITS == tick:
            return
    schedule(run, tick, REVIEW, machine)


@inlined
def review(run: Run, machine: int) -> None:
    run.clock.due = True
    if machine != NONE:
        mark_changed(run, machine)


@inlined
def mark_changed(run: Run, machine: int) -> None:
    """Have the next epoch look at the machine."""
    station, clock = run.stations[machine], run.clock
    if not station.changed:
        station.changed = True
        run.changed[clock.changed] = machine
        clock.changed += 1


@inlined
def report(run: Run) -> None:
    """Something has happened that no plan foresaw."""
    run.clock.due, run.clock.on_plan = True, False


@inlined
def leave_plan(run: Run) -> None:
    if run.clock.on_plan:
        report(run)
