"""The one table of cost terms. Searches, their guides and the bounds all read it.

A term is a field of `Goal`, and a part of one function here, by its kind:

| Kind | Function |
|---|---|
| A sum or a count over the jobs' ends | `job_prices` |
| The largest of the jobs' ends, each from its own origin | `peak_costs`, `origins`, `peaks` |
| A sum over the operations | `operation_cost` |
| The machines' workloads | `workload_cost` |

The first two kinds are plain functions, which take numbers in kernels and arrays in Python.
"""

from typing import Any, NamedTuple

from scheduler.compiler.jit import allow_in_kernels, inlined
from scheduler.engine.shop import NEVER, NONE, Shop

MAKESPAN = 0  # among the peaks
# Moving work that is about to start counts this much more, and half of that so many tolerances on.
_URGENCY, _SOON = 3.0, 24


class Goal(NamedTuple):
    """The cost of a tick of each measure, or of one late job. Means are sums here.

    Each tick of makespan or largest workload above its cap, and of delay to a pinned start,
    costs `penalty`. Work that is put off takes machine time from jobs yet to come: each tick of it
    costs nothing if it is done `now`, and `postponement` if `foresight` or more later.

    An operation that leaves its planned machine, or its planned start by `tolerance` or more, costs
    `moves`, and more if it was to start soon.
    """

    makespan: float
    total_workload: float
    max_workload: float
    flow_time: float
    tardiness: float
    stability: float
    penalty: float
    makespan_cap: int = NEVER
    max_workload_cap: int = NEVER
    late_jobs: float = 0.0
    max_tardiness: float = 0.0
    weighted_flow_time: float = 0.0
    max_flow_time: float = 0.0
    setup_time: float = 0.0
    postponement: float = 0.0
    now: int = 0
    foresight: int = 1
    moves: float = 0.0
    tolerance: int = 1

    @property
    def by_job(self) -> bool:
        """Whether it matters when each job ends, and not only the last."""
        return any(job_prices(self, 1.0)) or any(peak_costs(self)[MAKESPAN + 1 :])


def job_prices(goal: Any, weight: Any) -> tuple[Any, Any, Any]:
    """What a job of this weight costs for a tick in the shop, a tick late, and being late."""
    slope = goal.flow_time + goal.weighted_flow_time * weight
    return slope, goal.tardiness * weight, goal.late_jobs + 0.0 * weight


def peak_costs(goal: Goal) -> tuple[float, ...]:
    return goal.makespan, goal.max_tardiness, goal.max_flow_time


def origins(release: Any, due: Any) -> tuple[Any, ...]:
    """From when a job's end is measured, in each peak."""
    return 0 * release, due, release


def peaks(goal: Goal, shop: Shop) -> tuple[tuple[float, ...], tuple[int, ...]]:
    """The cost of a tick of each peak, and its value by the work that is settled already."""
    floors = shop.committed_until, shop.settled.max_tardiness, shop.settled.max_flow_time
    return peak_costs(goal), floors


for _function in job_prices, peak_costs, origins, peaks:
    allow_in_kernels(_function)


@inlined
def makespan_cost(goal: Goal, makespan: int) -> float:
    return goal.makespan * makespan + goal.penalty * max(0, makespan - goal.makespan_cap)


@inlined
def workload_cost(goal: Goal, total: int, largest: int) -> float:
    excess = max(0, largest - goal.max_workload_cap)
    return goal.total_workload * total + goal.max_workload * largest + goal.penalty * excess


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
    return float(cost + postponement_cost(shop, goal, number, start))


@inlined
def postponement_cost(shop: Shop, goal: Goal, number: int, start: int) -> float:
    mode = shop.modes[number]
    if not (goal.postponement and shop.machines[mode.machine].places):
        return 0.0
    share = min(1.0, (start + mode.duration / 2 - goal.now) / goal.foresight)
    return float(goal.postponement * mode.duration * share * (2 - share))
