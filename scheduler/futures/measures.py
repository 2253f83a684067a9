"""The measures of a play."""

from typing import Any

from scheduler.compiler.calls import subroutine
from scheduler.engine.shop import NEVER, NONE
from scheduler.engine.timing import changeover
from scheduler.futures.flow import operations_of
from scheduler.futures.forecast import expected_work, worked
from scheduler.futures.state import CANCELLED, DONE, IN_HAND, STRANDED, Run

# In units of work, which take about a nanosecond.
_EVENT_WORK, _TASK_WORK = 200, 20


@subroutine
def measure(run: Run, out: Any, events: int) -> None:
    """Sums over the finished orders, where the objective has means."""
    clock = run.clock
    out.work = _EVENT_WORK * events + _TASK_WORK * len(run.operations) + clock.work
    if not clock.remaining:
        _count_work_in_hand(run)
    out.end, out.cut_off = clock.now, clock.cut_off
    out.setup_time, out.complete = clock.setup_time, not (clock.remaining or clock.failed)
    for machine in range(len(run.stations)):
        if run.shop.machines[machine].places:
            out.busy += run.stations[machine].busy
            out.total_workload += run.stations[machine].load
            out.max_workload = max(out.max_workload, run.stations[machine].load)
    estimates = run.start.stretch and run.futures.until[clock.future] < NEVER
    for index in range(len(run.orders)):
        order = run.orders[index]
        if order.unfinished and estimates and not order.withdrawn:
            out.work_left += _estimate_end(run, index)
        out.makespan = max(out.makespan, order.end)
        left_over = (order.extra or clock.cut_off) and order.withdrawn != STRANDED
        out.stranded += order.unfinished > 0 and order.withdrawn != CANCELLED and not left_over
        if order.end != NONE and not order.unfinished:
            flow_time, late = order.end - order.release, max(0, order.end - order.due)
            out.finished += 1
            out.flow_time += flow_time
            out.weighted_flow_time += order.weight * flow_time
            out.max_flow_time = max(out.max_flow_time, flow_time)
            out.tardiness += order.weight * late
            out.late_jobs += late > 0
            out.max_tardiness = max(out.max_tardiness, late)


@subroutine
def _count_work_in_hand(run: Run) -> None:
    """As the checker does when a run is stopped: its processing counts, and not its changeover."""
    for number in range(run.clock.activities):
        activity = run.activities[number]
        if activity.machine != NONE:
            station, done = run.stations[activity.machine], worked(activity, run.clock.now)
            station.busy += done
            station.load += done * activity.size
            families = station.former_family, station.family
            if not run.clock.plain:
                run.clock.setup_time -= changeover(run.shop, activity.machine, *families)


@subroutine
def _estimate_end(run: Run, index: int) -> int:
    """End an order that outlasts its future after its stretched work. Returns that work."""
    order, until, left = run.orders[index], run.futures.until[run.clock.future], 0
    for number in operations_of(run, index):
        operation = run.operations[number]
        if operation.stage == DONE:
            continue
        packed = run.shop.operations[operation.packed]
        work = operation.duration if operation.queue != NONE else packed.shortest
        if operation.stage == IN_HAND:
            work = expected_work(run.activities[operation.activity], until)
        ahead = work + packed.remaining_work - packed.shortest
        since, left = max(until, order.release, operation.ready), left + work
        order.end = max(order.end, since + int(run.start.stretch * ahead))
    order.unfinished = 0
    return left
