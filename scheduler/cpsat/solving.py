"""Running CP-SAT from a plan of ours, and making a plan of its answer."""

from collections.abc import Mapping
from itertools import pairwise
from math import inf
from typing import NamedTuple

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import CpModel, CpSolver

from scheduler.cpsat.model import ShopModel, Step
from scheduler.cpsat.objective import Objective
from scheduler.cpsat.scope import calendars_of, latest_end, refusal, serial_horizon
from scheduler.model.features import Feature, features_of
from scheduler.model.horizon import pace_of
from scheduler.model.objective import Weights
from scheduler.model.residual import residual
from scheduler.model.schedule import Plan, Schedule, Slot, in_order_of_time
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import Time, from_ticks, to_ticks
from scheduler.search.settings import Settings
from scheduler.search.supervisor import Supervisor

_DETERMINISTIC_SECONDS = 10
# The model looks at most this many calendar periods beyond the end of the plan it starts from.
_MAX_PERIODS = 100
# Taking idle time out of a solution gets this effort, and these seconds if the time limit is up.
_TIDYING_EFFORT, _TIDYING_SECONDS = 0.05, 0.3
_SOLVED = cp_model.OPTIMAL, cp_model.FEASIBLE


class Incumbent(NamedTuple):
    """A schedule to start from, with its F. That is infinite if it misses a pin."""

    schedule: Schedule
    objective: float


class Answer(NamedTuple):
    """A `plan` if one was found that beats the incumbent, and a `bound` on the F of any."""

    plan: Plan | None = None
    bound: float = 0


class _HaltedError(Exception):
    """The time limit or Ctrl-C came while the model was being built."""


def improve_or_prove(
    snapshot: Snapshot,
    weights: Weights,
    settings: Settings,
    supervisor: Supervisor,
    incumbent: Incumbent,
    bounds: Mapping[str, Time],
) -> Answer:
    """`bounds` are those known on F1-F3. The shop must have passed `refuse_if_out_of_scope`."""

    def checkpoint() -> None:
        if supervisor.halted:
            raise _HaltedError

    try:
        checkpoint()
        horizon, holds_an_optimum = _horizon(snapshot, weights, incumbent, bounds)
        shop = ShopModel(snapshot, horizon, checkpoint)
        objective = Objective(shop, weights, bounds)
        if incumbent.objective < inf:
            shop.hint(incumbent.schedule)
            complete_hint(shop.model, _solver(settings, supervisor))
        checkpoint()
    except _HaltedError:
        return Answer()
    solver = _solver(settings, supervisor)
    if (status := solver.solve(shop.model)) == cp_model.MODEL_INVALID:
        raise refusal("cannot plan times that are so long and so finely divided")
    if status not in _SOLVED:
        return Answer()
    proves = holds_an_optimum and shop.staff.is_exact
    found, bound = objective.value(solver), objective.bound(solver) if proves else 0
    best = min(found, incumbent.objective)
    plan = None
    if found < incumbent.objective * (1 - 1e-12):
        plan = plan_of(shop, _without_idling(shop, solver, weights, supervisor))
    return Answer(plan, best if bound >= best * (1 - 1e-12) else max(0, bound))


def _without_idling(
    shop: ShopModel, solved: CpSolver, weights: Weights, supervisor: Supervisor
) -> CpSolver:
    """Take out the idle time that a solution has by chance, leaving every measure no worse."""
    model, time = shop.model, shop.time
    planned = {slot[:2]: slot.start for slot in shop.snapshot.plan if weights.stability}
    for key, step in shop.steps.items():
        start = solved.value(step.start)
        wanted = min(start, time.grains(to_ticks(planned.get(key, 0))))
        model.add_linear_constraint(step.start, wanted, start)
        model.add(step.end <= solved.value(step.end))
        for kept in (step.setup, *(option.used for option in step.options)):
            model.add(kept == solved.value(kept))
    for name, options in shop.visits.items():  # with the orders kept, little is left to search
        steps = (option.step for option in options if name and solved.value(option.leads))
        by_time = sorted(steps, key=lambda step: (solved.value(step.start), solved.value(step.end)))
        for before, after in pairwise(by_time):
            if solved.value(before.end) <= solved.value(after.start):
                model.add(before.end <= after.start)
    _hint_solution(model, solved)
    model.clear_objective()  # type: ignore[no-untyped-call]
    model.minimize(cp_model.LinearExpr.sum([step.start for step in shop.steps.values()]))
    solver = _solver(Settings(effort=_TIDYING_EFFORT), supervisor)
    solver.parameters.max_time_in_seconds = max(_TIDYING_SECONDS, supervisor.seconds_left)
    return solver if solver.solve(model) in _SOLVED else solved


def plan_of(shop: ShopModel, solver: CpSolver) -> Plan:
    def turn(step: Step) -> tuple[int, int, int]:
        rank = 0 if step.rank is None else solver.value(step.rank)
        return solver.value(step.start), solver.value(step.end), rank

    slots = (
        Slot(*step.key, mode.machine, *(from_ticks(n * shop.time.grain) for n in turn(step)[:2]))
        for step in sorted(shop.steps.values(), key=turn)
        for mode in (option.mode for option in step.options if solver.value(option.used))
    )
    return in_order_of_time(slots, shop.staff.assignments(solver.value))


def _horizon(
    snapshot: Snapshot, weights: Weights, incumbent: Incumbent, bounds: Mapping[str, Time]
) -> tuple[int, bool]:
    """A tick by which all work must end, and whether some optimal schedule is sure to."""
    workloads = ("total_workload", "max_workload")
    certain = sum(getattr(weights, name) * bounds.get(name, 0) for name in workloads)
    latest = latest_end(snapshot, weights, incumbent.objective - certain)
    tasks = residual(snapshot)
    enough, calendars = serial_horizon(snapshot, tasks), calendars_of(snapshot, tasks)
    # Operations that may not wait for each other can have to wait long for openings that suit all.
    sure = not (calendars and Feature.MAX_WAITS in features_of(snapshot))
    if latest < from_ticks(enough):
        enough, sure = to_ticks(latest) + 1, True
    ends = (
        slot.end for slot in (*incumbent.schedule, *(s.slot for s in snapshot.started.values()))
    )
    makespan = to_ticks(max([snapshot.committed_until, *ends]))
    periods = filter(None, (pace_of(calendar).period for calendar in calendars))
    affordable = min((makespan + _MAX_PERIODS * to_ticks(one) for one in periods), default=enough)
    return max(makespan, min(enough, affordable)), sure and enough <= affordable


def _solver(settings: Settings, supervisor: Supervisor) -> CpSolver:
    solver = CpSolver()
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
    return solver


def complete_hint(model: CpModel, solver: CpSolver) -> None:
    """CP-SAT adopts a hint at once only if it gives every variable a value."""
    solver.parameters.num_workers = 1
    solver.parameters.fix_variables_to_their_hinted_value = True
    if solver.solve(model) in _SOLVED:
        _hint_solution(model, solver)


def _hint_solution(model: CpModel, solver: CpSolver) -> None:
    model.clear_hints()  # type: ignore[no-untyped-call]
    for index, value in enumerate(solver.response_proto.solution):
        model.add_hint(model.get_int_var_from_proto_index(index), value)
