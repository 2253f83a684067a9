"""Which operations of many played futures had no slack: the checker's backward pass, compiled.

It holds where each machine does one operation at a time, work can pause and is never lost, nobody
is needed, and whole lots move on.
"""

from typing import Any

from scheduler.compiler.jit import inlined, kernel
from scheduler.engine.hours import open_time, opening, rewind
from scheduler.engine.shop import NONE, TICKS, Array, Shop, record
from scheduler.engine.timing import changeover

# An operation's changeover, and the latest time at which its job must be at the machine.
LATEST = record(setup=TICKS, job=TICKS)


@kernel
def mark_critical(
    shop: Shop,
    operations: Array,
    by_start: Array,
    outages: Array,
    latest: Array,
    by_machine: Array,
    critical: Array,
) -> None:
    """Fill `critical`. Like `operations`, `by_start` and `outages`, it has a row a future."""
    for future in range(len(operations)):
        executed, turns = operations[future], by_start[future]
        makespan = _find_setups(shop, executed, turns, latest, by_machine)
        for machine in range(len(by_machine)):
            by_machine[machine] = makespan
        for number in turns[::-1]:
            operation, packed = executed[number], shop.operations[number]
            machine = shop.modes[operation.mode].machine
            hours, down, end = shop.machines[machine], outages[future, machine], by_machine[machine]
            for index in shop.outgoing[packed.first_out : packed.stop_out]:
                arc = shop.arcs[index]
                move = shop.transport[machine, shop.modes[executed[arc.after].mode].machine]
                end = min(end, latest[arc.after].job - arc.wait - move)
            work = _worked(shop.openings, hours, down, operation.start, operation.end)
            start = _begin(shop.openings, hours, down, end, work)
            critical[future, number] = start <= operation.start
            begin = _begin(shop.openings, hours, down, start, latest[number].setup)
            latest[number].job = start if hours.early_setup else begin
            if hours.places:
                by_machine[machine] = begin


@inlined
def _find_setups(shop: Shop, executed: Array, turns: Array, latest: Array, families: Array) -> int:
    """Returns the makespan."""
    makespan = NONE
    for machine in range(len(families)):
        families[machine] = shop.machines[machine].family
    for number in turns:
        operation = executed[number]
        machine, family = shop.modes[operation.mode].machine, shop.details[operation.mode].family
        latest[number].setup = changeover(shop, machine, families[machine], family)
        families[machine], makespan = family, max(makespan, operation.end)
    return makespan


@inlined
def _worked(openings: Array, hours: Any, outages: Array, start: int, end: int) -> int:
    work = _open_between(openings, hours, start, end)
    for outage in outages[: _begun_before(outages, end)]:
        if outage.repaired > start:
            work -= _open_between(openings, hours, max(start, outage.at), min(end, outage.repaired))
    return work


@inlined
def _begin(openings: Array, hours: Any, outages: Array, end: int, work: int) -> int:
    """The last instant from which `work` can be done by `end`."""
    if not work:
        return end
    up = 0
    for index in range(_begun_before(outages, end) - 1, -1, -1):
        since = _open_between(openings, hours, min(end, outages[index].repaired), end)
        if since >= work:
            up = outages[index].repaired
            break
        end, work = outages[index].at, work - since
    return opening(openings, hours, max(up, rewind(openings, hours, end, work)))[0]


@inlined
def _open_between(openings: Array, hours: Any, start: int, end: int) -> int:
    return open_time(openings, hours, end) - open_time(openings, hours, start)


@inlined
def _begun_before(outages: Array, tick: int) -> int:
    count = 0
    while outages[count].at < tick:
        count += 1
    return count
