"""What a schedule costs."""

from typing import Any

from scheduler.compiler.jit import inlined, kernel
from scheduler.engine.partial import Partial, clear
from scheduler.engine.shop import NONE, Array, Goal, Shop
from scheduler.engine.timing import place_range

# Moving work that is about to start counts this much more, and half of that so many tolerances on.
_URGENCY, _SOON = 3.0, 24


@kernel
def timetable(shop: Shop, goal: Goal, partial: Partial, sequence: Array) -> float:
    """Time a sequence from its beginning. Return its cost, if it is complete."""
    clear(shop, partial)
    place_range(shop, partial, sequence, 0, len(sequence))
    return cost_of(shop, goal, partial)


@kernel
def cost_of(shop: Shop, goal: Goal, partial: Partial) -> float:
    """The cost of a finished schedule."""
    cost, makespan = 0.0, shop.committed_until
    lateness, flow_time = shop.settled.max_tardiness, shop.settled.max_flow_time
    for index in range(len(shop.jobs)):
        job = shop.jobs[index]
        end = completion(partial, job)
        cost += job_cost(goal, job, end)
        makespan, lateness = max(makespan, end), max(lateness, end - job.due)
        flow_time = max(flow_time, end - job.release)
    if goal.postponement:
        cost += goal.postponement * _postponed_work(shop, goal, partial)
    return cost + peak_cost(goal, makespan, lateness, flow_time) + state_cost(goal, partial)


@inlined
def _postponed_work(shop: Shop, goal: Goal, partial: Partial) -> float:
    work, rate = 0.0, 1 / goal.foresight
    for index in range(len(shop.operations)):
        placed = partial.operations[index]
        if shop.machines[shop.modes[placed.mode].machine].places:
            share = min(1.0, (placed.start + placed.duration / 2 - goal.now) * rate)
            work += placed.duration * share * (2 - share)
    return work


@inlined
def completion(partial: Partial, job: Any) -> int:
    end: int = job.committed
    for operation in range(job.sink, job.stop):
        end = max(end, partial.operations[operation].end)
    return end


@inlined
def job_cost(goal: Goal, job: Any, end: int) -> float:
    """What a job adds to the measures that are sums over jobs."""
    cost: float = (goal.flow_time + goal.weighted_flow_time * job.weight) * (end - job.release)
    if end > job.due:
        cost += goal.tardiness * job.weight * (end - job.due) + goal.late_jobs
    return cost


@inlined
def peak_cost(goal: Goal, makespan: int, tardiness: int, flow_time: int) -> float:
    """The cost of the measures that are the largest over jobs."""
    peaks = goal.max_tardiness * tardiness + goal.max_flow_time * flow_time
    return makespan_cost(goal, makespan) + peaks


@inlined
def state_cost(goal: Goal, partial: Partial) -> float:
    """The cost of the measures that grow as operations are placed."""
    total, largest, tally = 0, 0, partial.tally[0]
    for index in range(len(partial.machines)):
        total += partial.machines[index].load
        largest = max(largest, partial.machines[index].load)
    cost: float = goal.stability * tally.moved + goal.setup_time * tally.setups
    return cost + workload_cost(goal, total, largest) + goal.penalty * float(tally.pin_delay)


@inlined
def makespan_cost(goal: Goal, makespan: int) -> float:
    return goal.makespan * makespan + goal.penalty * max(0, makespan - goal.makespan_cap)


@inlined
def workload_cost(goal: Goal, total: int, largest: int) -> float:
    excess = max(0, largest - goal.max_workload_cap)
    return goal.total_workload * total + goal.max_workload * largest + goal.penalty * excess


@kernel
def cost_of_bookings(shop: Shop, goal: Goal, bookings: Array, loads: Array) -> float:
    """The cost of a whole timetable. `loads` receives the machines' workloads."""
    return plan_cost(shop, goal, bookings, loads)


@inlined
def plan_cost(shop: Shop, goal: Goal, bookings: Array, loads: Array) -> float:
    cost, makespan = 0.0, shop.committed_until
    lateness, flow_time = shop.settled.max_tardiness, shop.settled.max_flow_time
    for index in range(len(shop.jobs)):
        job = shop.jobs[index]
        end = job.committed
        for operation in range(job.sink, job.stop):
            end = max(end, bookings[operation].end)
        cost += job_cost(goal, job, end)
        makespan, lateness = max(makespan, end), max(lateness, end - job.due)
        flow_time = max(flow_time, end - job.release)
    for machine in range(len(shop.machines)):
        loads[machine] = shop.machines[machine].load
    for operation in range(len(shop.operations)):
        booking = bookings[operation]
        cost += operation_cost(shop, goal, booking.mode, booking.start, booking.setup)
        cost += goal.penalty * breach(shop, goal, bookings, operation)
        mode = shop.modes[booking.mode]
        loads[mode.machine] += mode.duration * (shop.machines[mode.machine].places > 0)
    total, largest = 0, 0
    for machine in range(len(shop.machines)):
        total, largest = total + loads[machine], max(largest, loads[machine])
    return (
        cost + peak_cost(goal, makespan, lateness, flow_time) + workload_cost(goal, total, largest)
    )


@inlined
def operation_cost(shop: Shop, goal: Goal, number: int, start: int, setup: int) -> float:
    """What a mode that starts then, after that changeover, adds to the sums over operations."""
    mode, cost = shop.modes[number], goal.setup_time * setup
    if goal.stability or goal.moves:
        operation = shop.operations[mode.operation]
        if operation.planned_start != NONE:
            shift, elsewhere = (
                abs(start - operation.planned_start),
                mode.machine != operation.planned_machine,
            )
            cost += goal.stability * (shift + elsewhere * mode.duration)
            if shift or elsewhere:
                soonest = min(start, operation.planned_start) - goal.now
                urgency = 1 + _URGENCY / (1 + soonest / (_SOON * goal.tolerance))
                cost += (
                    goal.moves * urgency * (1.0 if elsewhere else min(1.0, shift / goal.tolerance))
                )
    if goal.postponement and shop.machines[mode.machine].places:
        share = min(1.0, (start + mode.duration / 2 - goal.now) / goal.foresight)
        cost += goal.postponement * mode.duration * share * (2 - share)
    return float(cost)


@inlined
def breach(shop: Shop, goal: Goal, bookings: Array, number: int) -> int:
    """By how much an operation misses its pin and the largest waits before it."""
    operation, booking = shop.operations[number], bookings[number]
    excess = booking.start - operation.pin if booking.pinned else 0
    if not shop.plain:
        excess += (
            max(0, booking.start - operation.deadline) + booking.forbidden * 100 * goal.tolerance
        )
        for index in range(operation.first_in, operation.stop_in):
            arc = shop.arcs[index]
            excess += max(0, booking.start - bookings[arc.before].end - arc.max_wait)
    return int(excess)
