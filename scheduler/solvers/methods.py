"""Running the method that the settings name, and loading its kernels beforehand."""

from dataclasses import replace
from math import inf

from scheduler.kernels.shop import Goal, Shop
from scheduler.model.errors import InputError
from scheduler.model.job import Operation
from scheduler.model.objective import DEFAULT_WEIGHTS, Weights, denoised
from scheduler.model.problem import Problem
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import TICKS_PER_UNIT, from_ticks
from scheduler.solvers.beam import BeamSearch
from scheduler.solvers.bounds import Bounds, lower_bounds
from scheduler.solvers.cpsat.scope import refuse_if_out_of_scope
from scheduler.solvers.dispatch import dispatch, planned_prefix
from scheduler.solvers.hybrid import HybridSearch
from scheduler.solvers.local_search import improve
from scheduler.solvers.packing import cost_scale, goal_of, pack
from scheduler.solvers.pin_repair import PinRepair
from scheduler.solvers.settings import Outcome, Progress, Settings, beam_work_allowed, work_allowed
from scheduler.solvers.solution import PackedSolution, cheapest
from scheduler.solvers.supervisor import Supervisor

# Naming and checking the answer takes about this long per operation; a time limit covers that.
_WRAP_UP_SECONDS = 15e-6


def run_method(
    snapshot: Snapshot,
    weights: Weights,
    settings: Settings,
    progress: Progress | None,
    bounded: bool,
) -> Outcome:
    supervisor = Supervisor(settings, progress)
    if settings.method == "cpsat":
        refuse_if_out_of_scope(snapshot)
    shop = pack(snapshot, stable=weights.stability > 0)
    goal = goal_of(shop, weights)
    supervisor.reserve = _WRAP_UP_SECONDS * len(shop.operations)
    outcome = supervisor.supervise(
        lambda: _outcome(snapshot, shop, goal, weights, settings, supervisor, bounded)
    )
    return replace(outcome, interrupted=supervisor.interrupted)


def _outcome(
    snapshot: Snapshot,
    shop: Shop,
    goal: Goal,
    weights: Weights,
    settings: Settings,
    supervisor: Supervisor,
    bounded: bool,
) -> Outcome:
    found, bounds = _find(snapshot, shop, goal, settings, supervisor, bounded)
    best = cheapest(found)
    tied = {
        (solution.modes.tobytes(), solution.starts.tobytes()): solution
        for solution in ([best, *found] if bounded else [best])
        if solution.cost == best.cost
    }
    schedule, *ties = (solution.schedule(shop, snapshot) for solution in tied.values())
    limits = {
        "makespan": from_ticks(bounds.makespan),
        "total_workload": from_ticks(bounds.total_workload),
        "max_workload": from_ticks(bounds.max_workload),
        "objective": denoised(bounds.cost / cost_scale(weights) / TICKS_PER_UNIT),
    }
    outcome = Outcome(schedule, tuple(ties), limits)
    if settings.method != "cpsat" or best.cost <= bounds.target:
        return outcome
    from scheduler.solvers.cpsat.solving import Incumbent, improve_or_prove

    objective = inf if len(best.missed_pins(shop)) else best.cost / cost_scale(weights)
    incumbent = Incumbent(schedule, objective / TICKS_PER_UNIT)
    plan, bound = improve_or_prove(snapshot, weights, settings, supervisor, incumbent, limits)
    limits = limits | {"objective": max(limits["objective"], denoised(bound))}
    return Outcome(plan.schedule, (), limits) if plan else replace(outcome, bounds=limits)


def _find(
    snapshot: Snapshot,
    shop: Shop,
    goal: Goal,
    settings: Settings,
    supervisor: Supervisor,
    bounded: bool,
) -> tuple[list[PackedSolution], Bounds]:
    budget = work_allowed(settings, len(shop.operations))
    bounds = lower_bounds(shop, goal, thorough=bounded)
    found = []
    if snapshot.plan:
        found.append(dispatch(shop, goal, "eet", settings.seed, planned_prefix(shop, snapshot)))
    if settings.method == "hybrid":
        found = HybridSearch(shop, goal, settings, supervisor, bounds, budget).run(found)
    elif settings.method == "beam":
        found += BeamSearch(shop, goal, settings, supervisor, beam_work_allowed(settings)).run()
    elif settings.method == "dispatch":
        found.append(dispatch(shop, goal, settings.rule, settings.seed))
    else:
        found = HybridSearch(shop, goal, settings, supervisor, bounds, budget, share=0.2).run(found)
    found.append(PinRepair(shop, goal, budget, supervisor.halt).repair(cheapest(found)))
    return found, bounds


def load_kernels(method: str) -> None:
    """Run the method's kernels once, on problems too small to take any time."""
    if method == "cpsat":
        _require_ortools()
    plain, pinned = _tiny_shop(pin=None), _tiny_shop(pin=1)
    goal, settings = goal_of(plain, DEFAULT_WEIGHTS), Settings(workers=1)
    supervisor, bounds = Supervisor(settings), lower_bounds(plain, goal)
    if method != "dispatch":
        BeamSearch(plain, goal, settings, supervisor, 10**6).run()
    for shop in (plain, pinned):
        start = dispatch(shop, goal, settings.rule, 0)
        if method not in ("dispatch", "beam"):
            PinRepair(shop, goal, 0, supervisor.halt).repair(start)
            improve(shop, goal, start.sequence, bounds, 0, 0, supervisor.halt)


def _tiny_shop(pin: int | None) -> Shop:
    """Two jobs on one machine. Every rule misses the pin, so that pin repair is loaded too."""
    return pack(Snapshot.at_start(Problem([[{"A": 2}], [Operation({"A": 2}, start=pin)]])))


def _require_ortools() -> None:
    try:
        import ortools.sat.python.cp_model  # noqa: F401
    except ImportError:
        hint = "in the folder of shopsim's source, run: pip install '.[exact]'"
        raise InputError(f"the cpsat method needs the extra shopsim[exact]; {hint}") from None
