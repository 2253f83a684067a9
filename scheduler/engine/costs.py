"""What a whole schedule costs, by the terms of `terms.py`."""

from typing import Any

from scheduler.compiler.jit import inlined, kernel
from scheduler.engine.partial import Partial, clear
from scheduler.engine.shop import Array, Shop
from scheduler.engine.terms import (
    MAKESPAN,
    Goal,
    job_prices,
    makespan_cost,
    operation_cost,
    origins,
    peaks,
    postponement_cost,
    workload_cost,
)
from scheduler.engine.timing import place_range


@kernel
def timetable(shop: Shop, goal: Goal, partial: Partial, sequence: Array) -> float:
    """Time a sequence from its beginning. Return its cost, if it is complete."""
    clear(shop, partial)
    place_range(shop, partial, sequence, 0, len(sequence))
    return cost_of(shop, goal, partial)


@kernel
def cost_of(shop: Shop, goal: Goal, partial: Partial) -> float:
    """The cost of a finished schedule."""
    cost = _of_jobs(shop, goal, partial.operations) + state_cost(goal, partial)
    for index in range(len(shop.operations) if goal.postponement else 0):
        placed = partial.operations[index]
        cost += postponement_cost(shop, goal, placed.mode, placed.start)
    return cost


@inlined
def _of_jobs(shop: Shop, goal: Goal, placed: Array) -> float:
    """The cost of when the jobs end, given records with the `end` of each operation."""
    cost, (costs, floors) = 0.0, peaks(goal, shop)
    for index in range(len(shop.jobs)):
        job = shop.jobs[index]
        slope, late_slope, fine = job_prices(goal, job.weight)
        end = _completion(placed, job)
        cost += slope * (end - job.release)
        if end > job.due:
            cost += late_slope * (end - job.due) + fine
    for peak in range(len(costs)):
        largest = floors[peak]
        for index in range(len(shop.jobs) if costs[peak] else 0):
            job = shop.jobs[index]
            largest = max(largest, _completion(placed, job) - origins(job.release, job.due)[peak])
        cost += makespan_cost(goal, largest) if peak == MAKESPAN else costs[peak] * largest
    return cost


@inlined
def _completion(placed: Array, job: Any) -> int:
    end: int = job.committed
    for operation in range(job.sink, job.stop):
        end = max(end, placed[operation].end)
    return end


@inlined
def state_cost(goal: Goal, partial: Partial) -> float:
    """The cost of the measures that grow as operations are placed."""
    total, largest, tally = 0, 0, partial.tally[0]
    for index in range(len(partial.machines)):
        total += partial.machines[index].load
        largest = max(largest, partial.machines[index].load)
    cost: float = goal.stability * tally.moved + goal.setup_time * tally.setups
    return cost + workload_cost(goal, total, largest) + goal.penalty * float(tally.pin_delay)


@kernel
def cost_of_bookings(shop: Shop, goal: Goal, bookings: Array, loads: Array) -> float:
    """The cost of a whole timetable. `loads` receives the machines' workloads."""
    return plan_cost(shop, goal, bookings, loads)


@inlined
def plan_cost(shop: Shop, goal: Goal, bookings: Array, loads: Array) -> float:
    cost = _of_jobs(shop, goal, bookings)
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
    return cost + workload_cost(goal, total, largest)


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
