"""The cpsat method: let CP-SAT improve our best schedule, or prove that it cannot be improved."""

from ortools.sat.python import cp_model

from scheduler.kernels.shop import NEVER, Goal, Shop
from scheduler.model.errors import InputError
from scheduler.solvers.bounds import Bounds
from scheduler.solvers.candidate import Candidate, cheapest
from scheduler.solvers.cpsat_model import Constraints
from scheduler.solvers.settings import Settings
from scheduler.solvers.supervisor import Supervisor

MAX_OPTIONS = 20_000
_DETERMINISTIC_SECONDS = 10
_MAX_LAPS = 100


def prove(
    shop: Shop,
    goal: Goal,
    settings: Settings,
    supervisor: Supervisor,
    start: Candidate,
    bounds: Bounds,
) -> tuple[Candidate, Bounds]:
    if start.cost <= bounds.target or supervisor.halted:
        return start, bounds
    horizon, holds_an_optimum = _horizon(shop, goal, start, bounds)
    constraints = Constraints(shop, goal, horizon)
    constraints.hint(start)
    constraints.add_bounds(bounds)

    solver = cp_model.CpSolver()
    solver.parameters.catch_sigint_signal = False
    solver.parameters.random_seed = settings.seed % 2**31
    solver.parameters.absolute_gap_limit = 0
    if settings.time_limit:
        solver.parameters.num_workers = settings.threads
        solver.parameters.max_time_in_seconds = max(0, supervisor.seconds_left)
    else:  # CP-SAT's answer depends on its number of workers
        solver.parameters.num_workers = 1
        solver.parameters.max_deterministic_time = _DETERMINISTIC_SECONDS * settings.effort
    supervisor.on_halt = solver.stop_search
    status = solver.solve(constraints.model)
    if status == cp_model.MODEL_INVALID:
        raise InputError("these times are too long or too fine for CP-SAT; use the hybrid method")
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return start, bounds

    best = cheapest([start, Candidate.of(shop, goal, constraints.sequence(solver))])
    proved = solver.best_objective_bound * constraints.grain if holds_an_optimum else 0
    if status == cp_model.OPTIMAL and proved >= best.cost * (1 - 1e-9):
        proved = best.cost
    return best, bounds._replace(cost=max(bounds.cost, min(proved, best.cost)))


def refuse_if_too_large(shop: Shop) -> None:
    if len(shop.options) > MAX_OPTIONS:
        raise InputError(
            f"the cpsat method takes at most {MAX_OPTIONS:,} pairs of operation and machine, "
            f"not {len(shop.options):,}; use the hybrid method"
        )


def _horizon(shop: Shop, goal: Goal, start: Candidate, bounds: Bounds) -> tuple[int, bool]:
    """A time by which all work ends, and whether some optimal schedule is sure to end by then."""
    horizon = _one_at_a_time(shop)
    if goal.makespan:
        others = goal.total_workload * bounds.total_workload
        others += goal.max_workload * bounds.max_workload
        horizon = min(horizon, int((start.cost - others) / goal.makespan) + 1)
    makespan = max(start.measures[0], shop.committed_until)
    periods = shop.machines["period"][shop.machines["period"] > 0]
    affordable = makespan + _MAX_LAPS * int(periods.min()) if len(periods) else NEVER
    return max(makespan, min(horizon, affordable)), horizon <= affordable


def _one_at_a_time(shop: Shop) -> int:
    """How long the work can take if no two operations overlap and each meets the worst."""
    spans = shop.openings
    dates = spans["start"], shop.options["not_before"], shop.machines["free"], shop.jobs["ready"]
    longest = [0] * len(shop.operations)
    setup, transport = int(shop.setups.max()), int(shop.transport.max())
    for operation, machine, duration in shop.options[["operation", "machine", "duration"]].tolist():
        cycle, stop, period = shop.machines[["cycle", "stop", "period"]][machine].tolist()
        time = setup + duration
        if period:
            open_time = int((spans["end"][cycle:stop] - spans["start"][cycle:stop]).sum())
            time = (time // open_time + 3) * period
        longest[operation] = max(longest[operation], transport + time)
    return max(shop.committed_until, *(int(times.max(initial=0)) for times in dates)) + sum(longest)
