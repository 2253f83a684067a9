"""Running CP-SAT from a plan of ours, and making a plan of its answer."""

from collections.abc import Iterator, Mapping
from math import inf
from typing import NamedTuple

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import CpModel, CpSolver

from scheduler.cpsat.model import Option, ShopModel, Step
from scheduler.cpsat.objective import Objective
from scheduler.cpsat.resources import Post, staff
from scheduler.cpsat.scope import latest_end, refusal, serial_horizon
from scheduler.engine.timetable import Timetable, in_order_of_time
from scheduler.model.horizon import pace_of
from scheduler.model.objective import Weights
from scheduler.model.residual import residual, roster_of
from scheduler.model.schedule import Plan, Schedule, Slot
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import Time, from_ticks, to_ticks
from scheduler.search.settings import Settings
from scheduler.search.supervisor import Supervisor

_DETERMINISTIC_SECONDS = 10
# The model looks at most this many calendar periods beyond the end of the plan it starts from.
_MAX_PERIODS = 100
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
    found, bound = objective.value(solver), objective.bound(solver) if holds_an_optimum else 0
    best = min(found, incumbent.objective)
    plan = plan_of(shop, solver, weights) if found < incumbent.objective * (1 - 1e-12) else None
    return Answer(plan, best if bound >= best * (1 - 1e-12) else max(0, bound))


def plan_of(shop: ShopModel, solver: CpSolver, weights: Weights) -> Plan:
    """The solver's schedule, with the idle time that it left by chance taken out."""

    def ticks(variable: cp_model.IntVar) -> int:
        return solver.value(variable) * shop.time.grain

    def turn(step: Step) -> tuple[int, int, int]:
        return ticks(step.start), ticks(step.end), 0 if step.rank is None else ticks(step.rank)

    def posts(leader: Option) -> Iterator[Post]:
        step, mode = leader.step, leader.mode
        begin, start = ticks(step.begin), ticks(step.start)
        for need in mode.needs:
            held = mode.lot_setup if need.setup_only else mode.duration
            for span in (begin, begin + ticks(step.setup)), (start, start + held):
                yield from [Post(step.key, need.resource, *span)] * need.count

    steps = sorted(shop.steps.values(), key=turn)
    used = [option for step in steps for option in step.options if solver.value(option.used)]
    batches: dict[Option, list[Option]] = {}
    for option in used:
        leader = next((one for one, joins in option.joins.items() if solver.value(joins)), option)
        batches.setdefault(leader, []).append(option)

    timetable = Timetable(shop.snapshot)
    planned = {slot[:2]: slot.start for slot in shop.snapshot.plan if weights.stability}
    for leader, members in batches.items():
        start = ticks(leader.step.start)
        wanted = min(from_ticks(start), max(planned.get(one.step.key, 0) for one in members))
        booking = timetable.at_end({one.step.key: one.mode for one in members}, wanted)
        if booking.start > start:  # the timing rule's choice of people can be worse than CP-SAT's
            break
        timetable.book(booking)
    else:
        return timetable.plan
    slots = (Slot(*o.step.key, o.mode.machine, *map(from_ticks, turn(o.step)[:2])) for o in used)
    wanted_posts = [post for leader in batches for post in posts(leader)]
    return in_order_of_time(slots, staff(wanted_posts, roster_of(shop.snapshot)))


def _horizon(
    snapshot: Snapshot, weights: Weights, incumbent: Incumbent, bounds: Mapping[str, Time]
) -> tuple[int, bool]:
    """A tick by which all work must end, and whether some optimal schedule is sure to."""
    workloads = ("total_workload", "max_workload")
    certain = sum(getattr(weights, name) * bounds.get(name, 0) for name in workloads)
    latest = latest_end(snapshot, weights, incumbent.objective - certain)
    enough = serial_horizon(snapshot, residual(snapshot))
    if latest < from_ticks(enough):
        enough = to_ticks(latest) + 1
    ends = (
        slot.end for slot in (*incumbent.schedule, *(s.slot for s in snapshot.started.values()))
    )
    makespan = to_ticks(max(snapshot.committed_until, *ends))
    periods = filter(None, (pace_of(state.machine.calendar).period for state in snapshot.machines))
    affordable = min((makespan + _MAX_PERIODS * to_ticks(one) for one in periods), default=enough)
    return max(makespan, min(enough, affordable)), enough <= affordable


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
        model.clear_hints()  # type: ignore[no-untyped-call]
        for index, value in enumerate(solver.response_proto.solution):
            model.add_hint(model.get_int_var_from_proto_index(index), value)
