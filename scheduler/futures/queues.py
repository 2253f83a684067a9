"""The queues of a shop without a plan, and the ranks of what waits in them."""

from scheduler.compiler.calls import subroutine
from scheduler.compiler.jit import inlined
from scheduler.engine.hours import end_of
from scheduler.engine.shop import NEVER, NONE
from scheduler.futures.forecast import (
    expected_free,
    expected_work,
    setup_for,
    start_and_end,
    worked,
)
from scheduler.futures.state import Run
from scheduler.futures.transfers import queue_arrival
from scheduler.rules.priority import Features
from scheduler.search.dispatch.priorities import fixed_rank, rank
from scheduler.search.dispatch.programs import LANES, enter, evaluate, rank_in, share

# These features are worked out only for a rule that reads them. Each is a bit of `Control.reads`.
COSTLY = ("setup", "mean_duration", "next_queue", "load", "queue_work", "expected_end")
_SETUP, _MEAN, _NEXT_QUEUE, _LOAD, _QUEUE_WORK, _END = (1 << bit for bit in range(len(COSTLY)))
_QUEUE_WORK_FIELD = Features._fields.index("queue_work")
_UNRANKED = -1e300


@subroutine
def join(run: Run, number: int, mode: int) -> None:
    operation, clock, way = run.operations[number], run.clock, run.shop.modes[mode]
    station = run.stations[way.machine]
    clock.count += 1
    clock.queued += 1
    operation.mode, operation.queue, operation.duration = mode, way.machine, way.duration
    operation.ticket = clock.count
    rule = run.control.rule
    operation.rank = (
        _UNRANKED if rule == NONE else fixed_rank(rule, features_of(run, number, mode, 0))
    )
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
def rank_now(run: Run, number: int) -> float:
    """The rule's rank of a queued operation. With a formula, call `apply_formula` first."""
    control, operation = run.control, run.operations[number]
    if control.fixed:
        return float(operation.rank)
    if control.rule == NONE:
        return float(operation.priority)
    return rank(control.rule, features_of(run, number, operation.mode, control.reads))


@subroutine
def apply_formula(run: Run, machine: int) -> None:
    """Give each operation in the machine's queue its `priority`, if the rule is a formula."""
    formula, operations, reads = run.control.formula, run.operations, run.control.reads
    first = run.stations[machine].head
    while first != NONE and formula.result != NONE:
        lanes, number = 0, first
        while number != NONE and lanes < LANES:
            mode = operations[number].mode
            # With the usual formulas, the compiler can then leave out all tests but one.
            if reads & ~(_NEXT_QUEUE | _QUEUE_WORK):
                enter(formula, lanes, features_of(run, number, mode, reads & ~_QUEUE_WORK))
            else:
                enter(formula, lanes, features_of(run, number, mode, reads & _NEXT_QUEUE))
            lanes, number = lanes + 1, operations[number].behind
        if reads & _QUEUE_WORK:
            share(formula, _QUEUE_WORK_FIELD, lanes, _work_at(run, machine))
        evaluate(formula, lanes)
        run.clock.work += lanes * len(formula.steps)
        for lane in range(lanes):
            operations[first].priority, first = rank_in(formula, lane), operations[first].behind


@inlined
def features_of(run: Run, number: int, mode: int, reads: int) -> Features:
    """Of a waiting operation in a mode. The costly ones are 0 unless they are among the `reads`."""
    operation, now, way = run.operations[number], run.clock.now, run.shop.modes[mode]
    order, station = run.orders[operation.order], run.stations[way.machine]
    packed, following = run.shop.operations[operation.packed], run.nodes[operation.packed].following
    next_duration = 0 if following == NONE else run.shop.operations[following].shortest
    setup = setup_for(run, number, mode) if reads & _SETUP and not run.clock.plain else 0
    mean_duration = station.work / station.size if reads & _MEAN and station.size else 0.0
    next_queue = _work_in_next_queue(run, following) if reads & _NEXT_QUEUE else 0
    load = _load_so_far(run) if reads & _LOAD else 0.0
    queue_work = _work_at(run, way.machine) if reads & _QUEUE_WORK else 0
    ahead = station.work if operation.queue == NONE else 0
    end = expected_end(run, number, mode, ahead) if reads & _END else 0
    return Features(
        duration=way.duration,
        arrival=queue_arrival(run, number, mode),
        release=order.release,
        due=order.due,
        weight=order.weight,
        total_work=run.shop.jobs[order.job].total_work,
        remaining_work=packed.remaining_work,
        later_work=packed.remaining_work - packed.shortest,
        next_duration=next_duration,
        position=packed.position,
        ready=operation.ready,
        now=now,
        setup=setup,
        end=now + setup + way.duration,
        mean_duration=mean_duration,
        next_queue=next_queue,
        load=load,
        operations_left=order.unfinished,
        queue_length=station.size,
        queue_work=queue_work,
        expected_end=end,
    )


@inlined
def _is_flexible(run: Run, number: int) -> bool:
    packed = run.shop.operations[run.operations[number].packed]
    return bool(packed.stop - packed.first > 1)


@inlined
def _work_in_next_queue(run: Run, following: int) -> int:
    if following == NONE:
        return 0
    packed, least = run.shop.operations[following], NEVER
    for mode in range(packed.first, packed.stop):
        least = min(least, _work_at(run, run.shop.modes[mode].machine))
    return least


@inlined
def _work_at(run: Run, machine: int) -> int:
    """What is queued at a machine, and what it is thought to have in hand."""
    if not run.shop.machines[machine].places:
        return 0
    work: int = run.stations[machine].work
    activity = run.stations[machine].in_hand
    while activity != NONE:
        work += expected_work(run.activities[activity], run.clock.now)
        activity = run.activities[activity].beside
    return work


@subroutine
def _load_so_far(run: Run) -> float:
    """The share of the machines' time so far that has gone to processing."""
    clock, busy, capacity = run.clock, 0, 0
    if clock.load_at == clock.now:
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


@subroutine
def expected_end(run: Run, operation: int, mode: int, ahead: int) -> int:
    """When a waiting operation would end in this mode, behind so much queued work."""
    way = run.shop.modes[mode]
    free, capacity = expected_free(run, way.machine), run.stations[way.machine].capacity
    hours, ahead = run.shop.machines[way.machine], ahead if capacity == 1 else ahead // capacity
    ready = max(end_of(run.shop.openings, hours, free, ahead), queue_arrival(run, operation, mode))
    return start_and_end(run, hours, ready, setup_for(run, operation, mode), way.duration, 0)[1]
