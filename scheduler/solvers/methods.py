"""Running the method that the settings name."""

from dataclasses import replace
from math import inf

from scheduler.kernels.shop import Goal
from scheduler.model.objective import Weights, denoised
from scheduler.model.ticks import TICKS_PER_UNIT, from_ticks
from scheduler.solvers.beam import beam_search
from scheduler.solvers.bounds import Bounds, lower_bounds
from scheduler.solvers.cpsat.scope import refuse_if_out_of_scope
from scheduler.solvers.dispatch import by_rule, complete, dispatch, planned_prefix
from scheduler.solvers.hybrid import HybridSearch
from scheduler.solvers.packing import Packing, cost_scale, goal_of
from scheduler.solvers.pin_repair import PinRepair
from scheduler.solvers.running_work import RunningWork
from scheduler.solvers.settings import Outcome, Progress, Settings, beam_work_allowed, work_allowed
from scheduler.solvers.solution import PackedSolution, cheapest
from scheduler.solvers.supervisor import Supervisor

# Naming and checking the answer takes about this long per operation; a time limit covers that.
_WRAP_UP_SECONDS = 15e-6


def run_method(
    running: RunningWork,
    weights: Weights,
    settings: Settings,
    progress: Progress | None,
    bounded: bool,
) -> Outcome:
    supervisor = Supervisor(settings, progress)
    if settings.method == "cpsat":
        refuse_if_out_of_scope(running.whole)
    packing = Packing(running.rest, stable=weights.stability > 0, settled=running.settled)
    supervisor.reserve = _WRAP_UP_SECONDS * len(packing.keys)
    outcome = supervisor.supervise(
        lambda: _outcome(running, packing, weights, settings, supervisor, bounded)
    )
    return replace(outcome, interrupted=supervisor.interrupted)


def _outcome(
    running: RunningWork,
    packing: Packing,
    weights: Weights,
    settings: Settings,
    supervisor: Supervisor,
    bounded: bool,
) -> Outcome:
    snapshot, shop, goal = running.whole, packing.shop, goal_of(packing.shop, weights)
    found, bounds = _find(packing, goal, settings, supervisor, bounded)
    best = cheapest(found)
    tied = {
        (solution.modes.tobytes(), solution.starts.tobytes()): solution
        for solution in ([best, *found] if bounded else [best])
        if solution.rank == best.rank
    }
    (schedule, assignments), *ties = (
        running.followed_by(one.plan(packing)) for one in tied.values()
    )

    def objective_of(cost: float) -> float:
        return cost / cost_scale(weights) / TICKS_PER_UNIT + running.objective(weights)

    limits = {
        "makespan": from_ticks(bounds.makespan),
        "total_workload": from_ticks(bounds.total_workload),
        "max_workload": from_ticks(bounds.max_workload),
        "objective": denoised(objective_of(bounds.cost)),
    }
    outcome = Outcome(schedule, tuple(ties), limits, assignments=assignments)
    if settings.method != "cpsat" or best.cost <= bounds.target:
        return outcome
    from scheduler.solvers.cpsat.solving import Incumbent, improve_or_prove

    incumbent = Incumbent(schedule, inf if len(best.missed_pins(shop)) else objective_of(best.cost))
    plan, bound = improve_or_prove(snapshot, weights, settings, supervisor, incumbent, limits)
    limits = limits | {"objective": max(limits["objective"], denoised(bound))}
    if plan is None:
        return replace(outcome, bounds=limits)
    return Outcome(plan.schedule, (), limits, assignments=plan.assignments)


def _find(
    packing: Packing,
    goal: Goal,
    settings: Settings,
    supervisor: Supervisor,
    bounded: bool,
) -> tuple[list[PackedSolution], Bounds]:
    shop = packing.shop
    budget = work_allowed(settings, len(shop.operations))
    bounds = lower_bounds(shop, goal, thorough=bounded)
    found = []
    if packing.snapshot.plan:
        found.append(complete(shop, goal, by_rule(goal, "fifo"), planned_prefix(packing)))
    if settings.method == "hybrid":
        found = HybridSearch(shop, goal, settings, supervisor, bounds, budget).run(found)
    elif settings.method == "beam":
        found += beam_search(shop, goal, settings, supervisor, beam_work_allowed(settings))
    elif settings.method == "dispatch":
        found.append(dispatch(shop, goal, settings.rule, settings.seed))
    else:
        found = HybridSearch(shop, goal, settings, supervisor, bounds, budget, share=0.2).run(found)
    found.append(PinRepair(shop, goal, budget, supervisor.halt).repair(cheapest(found)))
    return found, bounds
