"""The queues of a shop without a plan, and the ranks of what waits in them."""

from scheduler.compiler.calls import subroutine
from scheduler.compiler.jit import inlined
from scheduler.engine.shop import NEVER, NONE
from scheduler.futures.forecast import expected_work, queue_arrival, setup_for, worked
from scheduler.futures.state import Run
from scheduler.rules.priority import RULES, Features
from scheduler.search.dispatch.priorities import fixed_rank, rank

IS_FIXED = tuple(rule.fixed for rule in RULES.values())
_READS_NEXT_QUEUE = tuple("next_queue" in rule.reads for rule in RULES.values())
_READS_LOAD = tuple("load" in rule.reads for rule in RULES.values())


@subroutine
def join(run: Run, number: int, mode: int) -> None:
    operation, clock, way = run.operations[number], run.clock, run.shop.modes[mode]
    station = run.stations[way.machine]
    clock.count += 1
    clock.queued += 1
    operation.mode, operation.queue, operation.duration, operation.ticket = (
        mode,
        way.machine,
        way.duration,
        clock.count,
    )
    operation.rank = fixed_rank(run.control.rule, _features(run, number, 0, 0, 0.0))
    operation.behind = operation.later = NONE
    if station.size:
        run.operations[station.tail].behind = number
    else:
        station.head = number
    station.tail = number
    station.size += 1
    station.work += way.duration
    if _is_flexible(run, number):
        operation.earlier, clock.last_flexible = clock.last_flexible, number
        if operation.earlier == NONE:
            clock.first_flexible = number
        else:
            run.operations[operation.earlier].later = number


@subroutine
def leave(run: Run, number: int) -> None:
    operations, clock = run.operations, run.clock
    operation = operations[number]
    station, ahead = run.stations[operation.queue], NONE
    if station.head == number:
        station.head = operation.behind
    else:
        ahead = station.head
        while operations[ahead].behind != number:
            ahead = operations[ahead].behind
        operations[ahead].behind = operation.behind
    if station.tail == number:
        station.tail = ahead
    station.size -= 1
    station.work -= operation.duration
    clock.queued -= 1
    operation.queue = NONE
    if _is_flexible(run, number):
        if operation.earlier == NONE:
            clock.first_flexible = operation.later
        else:
            operations[operation.earlier].later = operation.later
        if operation.later == NONE:
            clock.last_flexible = operation.earlier
        else:
            operations[operation.later].earlier = operation.earlier


@inlined
def rank_now(run: Run, number: int, load: float) -> float:
    """The rule's rank of a queued operation."""
    rule, operation = run.control.rule, run.operations[number]
    if IS_FIXED[rule]:
        return float(operation.rank)
    setup = 0 if run.clock.plain else setup_for(run, number, operation.mode)
    next_queue = _work_in_next_queue(run, number) if _READS_NEXT_QUEUE[rule] else 0
    return rank(rule, _features(run, number, setup, next_queue, load))


@inlined
def _features(run: Run, number: int, setup: int, next_queue: int, load: float) -> Features:
    operation, operations, now = run.operations[number], run.shop.operations, run.clock.now
    order, station = run.orders[operation.order], run.stations[operation.queue]
    packed, following = operations[operation.packed], run.nodes[operation.packed].following
    return Features(
        duration=operation.duration,
        arrival=queue_arrival(run, number, operation.mode),
        release=order.release,
        due=order.due,
        weight=order.weight,
        total_work=run.shop.jobs[order.job].total_work,
        remaining_work=packed.remaining_work,
        later_work=packed.remaining_work - packed.shortest,
        next_duration=0 if following == NONE else operations[following].shortest,
        now=now,
        setup=setup,
        end=now + setup + operation.duration,
        mean_duration=station.work / station.size,
        next_queue=next_queue,
        load=load,
    )


@inlined
def _is_flexible(run: Run, number: int) -> bool:
    packed = run.shop.operations[run.operations[number].packed]
    return bool(packed.stop - packed.first > 1)


@inlined
def _work_in_next_queue(run: Run, number: int) -> int:
    following = run.nodes[run.operations[number].packed].following
    if following == NONE:
        return 0
    packed, least = run.shop.operations[following], NEVER
    for mode in range(packed.first, packed.stop):
        machine = run.shop.modes[mode].machine
        if not run.shop.machines[machine].places:
            return 0
        work, activity = run.stations[machine].work, run.stations[machine].in_hand
        while activity != NONE:
            work += expected_work(run.activities[activity], run.clock.now)
            activity = run.activities[activity].beside
        least = min(least, work)
    return least


@subroutine
def load_so_far(run: Run) -> float:
    """The share of the machines' time so far that has gone to processing, if the rule asks."""
    clock, busy, capacity = run.clock, 0, 0
    if clock.load_at == clock.now or not _READS_LOAD[run.control.rule]:
        return float(clock.load)
    for machine in range(len(run.stations)):
        station = run.stations[machine]
        if run.shop.machines[machine].places:
            busy, capacity, number = (
                busy + station.load,
                capacity + station.capacity,
                station.in_hand,
            )
            while number != NONE:
                activity = run.activities[number]
                busy, number = busy + worked(activity, clock.now) * activity.size, activity.beside
    clock.load_at, clock.load = clock.now, busy / max(float(clock.now) * capacity, 1)
    return float(clock.load)
