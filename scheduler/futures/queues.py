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
    task, clock, way = run.tasks[number], run.clock, run.shop.modes[mode]
    station = run.stations[way.machine]
    clock.count += 1
    clock.queued += 1
    task.mode, task.queue, task.duration, task.ticket = mode, way.machine, way.duration, clock.count
    task.rank = fixed_rank(run.control.rule, _features(run, number, 0, 0, 0.0))
    task.behind = task.later = NONE
    if station.size:
        run.tasks[station.tail].behind = number
    else:
        station.head = number
    station.tail = number
    station.size += 1
    station.work += way.duration
    if _is_flexible(run, number):
        task.earlier, clock.last_flexible = clock.last_flexible, number
        if task.earlier == NONE:
            clock.first_flexible = number
        else:
            run.tasks[task.earlier].later = number


@subroutine
def leave(run: Run, number: int) -> None:
    tasks, clock = run.tasks, run.clock
    task = tasks[number]
    station, ahead = run.stations[task.queue], NONE
    if station.head == number:
        station.head = task.behind
    else:
        ahead = station.head
        while tasks[ahead].behind != number:
            ahead = tasks[ahead].behind
        tasks[ahead].behind = task.behind
    if station.tail == number:
        station.tail = ahead
    station.size -= 1
    station.work -= task.duration
    clock.queued -= 1
    task.queue = NONE
    if _is_flexible(run, number):
        if task.earlier == NONE:
            clock.first_flexible = task.later
        else:
            tasks[task.earlier].later = task.later
        if task.later == NONE:
            clock.last_flexible = task.earlier
        else:
            tasks[task.later].earlier = task.earlier


@inlined
def rank_now(run: Run, number: int, load: float) -> float:
    """The rule's rank of a queued task."""
    rule, task = run.control.rule, run.tasks[number]
    if IS_FIXED[rule]:
        return float(task.rank)
    setup = 0 if run.clock.plain else setup_for(run, number, task.mode)
    next_queue = _work_in_next_queue(run, number) if _READS_NEXT_QUEUE[rule] else 0
    return rank(rule, _features(run, number, setup, next_queue, load))


@inlined
def _features(run: Run, number: int, setup: int, next_queue: int, load: float) -> Features:
    task, operations, now = run.tasks[number], run.shop.operations, run.clock.now
    order, station = run.orders[task.order], run.stations[task.queue]
    operation, following = operations[task.operation], run.steps[task.operation].following
    return Features(
        duration=task.duration,
        arrival=queue_arrival(run, number, task.mode),
        release=order.release,
        due=order.due,
        weight=order.weight,
        total_work=run.shop.jobs[order.job].total_work,
        remaining_work=operation.remaining_work,
        later_work=operation.remaining_work - operation.shortest,
        next_duration=0 if following == NONE else operations[following].shortest,
        now=now,
        setup=setup,
        end=now + setup + task.duration,
        mean_duration=station.work / station.size,
        next_queue=next_queue,
        load=load,
    )


@inlined
def _is_flexible(run: Run, number: int) -> bool:
    operation = run.shop.operations[run.tasks[number].operation]
    return bool(operation.stop - operation.first > 1)


@inlined
def _work_in_next_queue(run: Run, number: int) -> int:
    following = run.steps[run.tasks[number].operation].following
    if following == NONE:
        return 0
    operation, least = run.shop.operations[following], NEVER
    for mode in range(operation.first, operation.stop):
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
