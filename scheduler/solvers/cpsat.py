"""The cpsat method: CP-SAT improves our best schedule, or proves that it is optimal."""

from collections import defaultdict
from itertools import count, pairwise, permutations
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import ArcT, CpModel, CpSolver, IntVar, LinearExpr, LinearExprT

from scheduler.kernels.shop import INDEX, NEVER, NONE, Array, Goal, Shop
from scheduler.model.errors import InputError
from scheduler.solvers.bounds import Bounds, grain_of
from scheduler.solvers.settings import Settings
from scheduler.solvers.solution import PackedSolution, cheapest
from scheduler.solvers.supervisor import Supervisor

MAX_MODES = 20_000
_DETERMINISTIC_SECONDS = 10
_MAX_LAPS = 100


def improve_or_prove(
    shop: Shop,
    goal: Goal,
    settings: Settings,
    supervisor: Supervisor,
    start: PackedSolution,
    bounds: Bounds,
) -> tuple[PackedSolution, Bounds]:
    if start.cost <= bounds.target or supervisor.halted:
        return start, bounds
    horizon, holds_an_optimum = _horizon(shop, goal, start, bounds)
    formulation = CpSatModel(shop, goal, horizon)
    formulation.hint(start)
    formulation.add_bounds(bounds)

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
    status = solver.solve(formulation.model)
    if status == cp_model.MODEL_INVALID:
        raise InputError("these times are too long or too fine for CP-SAT; use the hybrid method")
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return start, bounds

    best = cheapest([start, PackedSolution.of(shop, goal, formulation.sequence(solver))])
    proved = solver.best_objective_bound * formulation.grain if holds_an_optimum else 0
    if status == cp_model.OPTIMAL and proved >= best.cost * (1 - 1e-9):
        proved = best.cost
    return best, bounds._replace(cost=max(bounds.cost, min(proved, best.cost)))


def refuse_if_too_large(shop: Shop) -> None:
    if len(shop.modes) > MAX_MODES:
        raise InputError(
            f"the cpsat method takes at most {MAX_MODES:,} pairs of operation and machine, "
            f"not {len(shop.modes):,}; use the hybrid method"
        )


def _horizon(shop: Shop, goal: Goal, start: PackedSolution, bounds: Bounds) -> tuple[int, bool]:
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
    """The makespan if no operations overlap and each has its longest setup and closures."""
    spans = shop.openings
    dates = spans["start"], shop.modes["not_before"], shop.machines["free"], shop.jobs["ready"]
    longest = [0] * len(shop.operations)
    setup, transport = int(shop.setups.max()), int(shop.transport.max())
    for operation, machine, duration in shop.modes[["operation", "machine", "duration"]].tolist():
        cycle, stop, period = shop.machines[["cycle", "stop", "period"]][machine].tolist()
        time = setup + duration
        if period:
            open_time = int((spans["end"][cycle:stop] - spans["start"][cycle:stop]).sum())
            time = (time // open_time + 3) * period
        longest[operation] = max(longest[operation], transport + time)
    return max(shop.committed_until, *(int(times.max(initial=0)) for times in dates)) + sum(longest)


class _Variables(NamedTuple):
    """An operation's variables. It holds its machine from `begin`, and is set up by `start`."""

    begin: IntVar
    start: IntVar
    end: IntVar
    setup: IntVar
    rank: IntVar  # orders instantaneous operations that share an instant
    uses: dict[int, IntVar]  # by machine
    durations: dict[int, int]


class CpSatModel:
    """The residual problem for CP-SAT. Its times are in grains, the problem's common divisor."""

    def __init__(self, shop: Shop, goal: Goal, horizon: int) -> None:
        self.model, self.shop, self.grain = CpModel(), shop, grain_of(shop)
        self.horizon = self._grains(horizon)
        self._ranked = bool(shop.setups.any() and not shop.modes["duration"].all())
        self.steps = [self._step(index) for index in range(len(shop.operations))]
        self._visitors: dict[int, list[int]] = defaultdict(list)
        for index, step in enumerate(self.steps):
            for machine in step.uses:
                self._visitors[machine].append(index)
        for job in range(len(shop.jobs)):
            self._add_route(job)
        for machine in self._visitors:
            self._add_machine(machine)
        self.makespan = self._time(self._grains(shop.committed_until))
        self.max_workload = self.model.new_int_var(0, 2 * self.horizon + self._carried(), "")
        self._minimise(goal)

    def hint(self, solution: PackedSolution) -> None:
        machines = self.shop.modes["machine"][solution.modes].tolist()
        for index, step in enumerate(self.steps):
            self.model.add_hint(step.start, self._grains(solution.starts[index]))
            self.model.add_hint(step.end, self._grains(solution.ends[index]))
            for machine, used in step.uses.items():
                self.model.add_hint(used, machine == machines[index])

    def add_bounds(self, bounds: Bounds) -> None:
        self.model.add(self.makespan >= self._grains(bounds.makespan))
        self.model.add(self.max_workload >= self._grains(bounds.max_workload))

    def sequence(self, solver: CpSolver) -> Array:
        def when(index: int) -> tuple[int, ...]:
            step = self.steps[index]
            return solver.value(step.start), solver.value(step.end), solver.value(step.rank)

        def mode(index: int) -> int:
            """The last mode that fits, so that waiting for the planned start is preferred."""
            step, (first, stop) = self.steps[index], self.shop.operations[["first", "stop"]][index]
            return max(
                number
                for number in range(first, stop)
                if solver.value(step.uses[int(self.shop.modes["machine"][number])])
                and self._grains(self.shop.modes["not_before"][number]) <= when(index)[0]
            )

        return np.array([mode(i) for i in sorted(range(len(self.steps)), key=when)], INDEX)

    def _grains(self, ticks: int) -> int:
        return int(ticks) // self.grain

    def _time(self, earliest: int = 0) -> IntVar:
        return self.model.new_int_var(earliest, self.horizon, "")

    def _carried(self) -> int:
        return self._grains(self.shop.machines["load"].max())

    def _step(self, index: int) -> _Variables:
        model, operation = self.model, self.shop.operations[index]
        modes = self.shop.modes[operation["first"] : operation["stop"]]
        durations = {int(o["machine"]): self._grains(o["duration"]) for o in modes}
        uses = {machine: model.new_bool_var("") for machine in durations}
        model.add_exactly_one(uses.values())
        start, end = self._time(), self._time()
        step = _Variables(
            self._time() if self.shop.setups.any() else start,
            start,
            end,
            model.new_int_var(0, self._grains(self.shop.setups.max()), ""),
            model.new_int_var(0, len(self.shop.operations) * self._ranked, ""),
            uses,
            durations,
        )
        model.add(step.begin + step.setup <= start)
        model.add(end - start >= self._duration(step))
        if operation["pin"] != NONE:
            model.add(start == self._grains(operation["pin"]))
        self._add_calendars(step)
        return step

    def _duration(self, step: _Variables) -> LinearExprT:
        return LinearExpr.weighted_sum(list(step.uses.values()), list(step.durations.values()))

    def _add_calendars(self, step: _Variables) -> None:
        """Durations and setups are measured on a clock that stops while the machine is closed."""
        model, machines = self.model, self.shop.machines
        by_calendar = defaultdict(list)
        for machine, used in step.uses.items():
            closes = machines["first"][machine] != machines["stop"][machine]
            duration = step.durations[machine]
            if not (closes and machines["pauses"][machine] and duration):
                model.add(step.end == step.start + duration).only_enforce_if(used)
            if closes:
                by_calendar[int(machines["first"][machine])].append(machine)
        for sharing in by_calendar.values():
            active = model.new_bool_var("")
            model.add(active == sum(step.uses[machine] for machine in sharing))
            openings = self._openings(sharing[0])
            start = self._open_time(step.start, [(a, b - 1) for a, b in openings], openings, active)
            end = self._open_time(step.end, openings, openings, active)
            model.add(end - start == self._duration(step)).only_enforce_if(active)
            if step.begin is not step.start:
                begin = self._open_time(step.begin, openings, openings, active)
                model.add(start - begin >= step.setup).only_enforce_if(active)

    def _openings(self, machine: int) -> list[tuple[int, int]]:
        first, cycle, stop, period = self.shop.machines[["first", "cycle", "stop", "period"]][
            machine
        ]
        spans = self.shop.openings[first:cycle].tolist()
        for shift in count(0, int(period)):
            spans += [(a + shift, b + shift) for a, b in self.shop.openings[cycle:stop].tolist()]
            if not period or self._grains(spans[-1][1]) > self.horizon:
                break
        grains = ((self._grains(a), min(self._grains(b), self.horizon + 1)) for a, b in spans)
        return [(start, end) for start, end in grains if start <= self.horizon]

    def _open_time(
        self,
        time: IntVar,
        allowed: list[tuple[int, int]],
        openings: list[tuple[int, int]],
        active: IntVar,
    ) -> LinearExpr:
        """If `active`, confine `time` to `allowed`. Return the open time passed by then."""
        inside = [self.model.new_bool_var("") for _ in openings]
        self.model.add(sum(inside) == active)
        closed, worked = [], 0
        for chosen, (low, high), (start, end) in zip(inside, allowed, openings, strict=True):
            self.model.add_linear_constraint(time, low, high).only_enforce_if(chosen)
            closed.append(start - worked)
            worked += end - start
        return time - LinearExpr.weighted_sum(inside, closed)

    def _add_route(self, number: int) -> None:
        model, job, transport = self.model, self.shop.jobs[number], self.shop.transport
        route = self.steps[job["first"] : job["stop"]]
        model.add(route[0].begin >= self._grains(job["ready"]))
        for machine, used in route[0].uses.items():
            if delay := transport[job["location"], machine]:
                model.add(route[0].begin >= self._grains(job["ready"] + delay)).only_enforce_if(
                    used
                )
        for before, after in pairwise(route):
            model.add(after.begin >= before.end)
            if self._ranked:
                model.add(after.rank > before.rank)
            for origin, left in before.uses.items() if transport.any() else ():
                delays = [self._grains(transport[origin, machine]) for machine in after.uses]
                delay = LinearExpr.weighted_sum(list(after.uses.values()), delays)
                model.add(after.begin >= before.end + delay).only_enforce_if(left)

    def _add_machine(self, machine: int) -> None:
        model, state, intervals = self.model, self.shop.machines[machine], []
        has_setups = self.shop.setups[state["setup_table"]].any()
        stretches = has_setups or state["first"] != state["stop"]
        for index in self._visitors[machine]:
            step = self.steps[index]
            used, size = step.uses[machine], step.durations[machine]
            if state["free"]:
                model.add(step.begin >= self._grains(state["free"])).only_enforce_if(used)
            held = model.new_int_var(size, max(size, self.horizon), "") if stretches else size
            intervals.append(model.new_optional_interval_var(step.begin, held, step.end, used, ""))
        model.add_no_overlap(intervals)
        if has_setups or self._ranked:
            self._add_setups(machine)

    def _add_setups(self, machine: int) -> None:
        """Order the machine's operations by a circuit through node 0, and set their setups."""
        model, shop, state = self.model, self.shop, self.shop.machines[machine]
        table = shop.setups[state["setup_table"]]
        other = len(table) - 1
        steps = [self.steps[index] for index in self._visitors[machine]]
        jobs = shop.operations["job"][self._visitors[machine]]
        families = [int(state["family"]), *shop.jobs["family"][jobs].tolist()]
        unused = model.new_bool_var("")
        arcs: list[ArcT] = [(0, 0, unused)]
        arcs += [(node, node, ~step.uses[machine]) for node, step in enumerate(steps, 1)]
        for tail, head in permutations(range(len(steps) + 1), 2):
            follows = model.new_bool_var("")
            arcs.append((tail, head, follows))
            if not head:
                continue
            before, after, step = families[tail], families[head], steps[head - 1]
            same = before == after >= other
            setup = 0 if same else self._grains(table[min(before, other), min(after, other)])
            model.add(step.setup == setup).only_enforce_if(follows)
            if tail:
                model.add(step.begin >= steps[tail - 1].end).only_enforce_if(follows)
            if tail and self._ranked:
                model.add(step.rank > steps[tail - 1].rank).only_enforce_if(follows)
        for step in steps:
            model.add_implication(unused, ~step.uses[machine])
        model.add_circuit(arcs)

    def _minimise(self, goal: Goal) -> None:
        model, shop, loads = self.model, self.shop, []
        for machine, carried in enumerate(shop.machines["load"].tolist()):
            steps = [self.steps[index] for index in self._visitors[machine]]
            work = sum(step.uses[machine] * step.durations[machine] for step in steps)
            loads.append(self._grains(carried) + work)
            model.add(self.max_workload >= loads[-1])
            model.add(self.makespan >= work)
        terms = [
            goal.makespan * self.makespan,
            goal.total_workload * sum(loads),
            goal.max_workload * self.max_workload,
        ]
        for job in shop.jobs:
            end = self.steps[job["stop"] - 1].end
            model.add(self.makespan >= end)
            if goal.flow_time:
                terms.append(goal.flow_time * (end - int(job["release"]) / self.grain))
            if goal.tardiness and job["due"] != NEVER:
                due = self._grains(job["due"])
                late = model.new_int_var(0, self.horizon + abs(due), "")
                model.add(late >= end - due)
                terms.append(goal.tardiness * float(job["weight"]) * late)
        if goal.stability:
            terms += [goal.stability * moved for moved in self._moves()]
        model.minimize(sum(terms))

    def _moves(self) -> list[LinearExprT]:
        moves: list[LinearExprT] = []
        for step, operation in zip(self.steps, self.shop.operations, strict=True):
            if operation["planned_start"] != NONE:
                planned = self._grains(operation["planned_start"])
                shift = self.model.new_int_var(0, max(self.horizon, planned), "")
                self.model.add_abs_equality(shift, step.start - planned)
                elsewhere = step.uses.keys() - {int(operation["planned_machine"])}
                moves.append(
                    shift + sum(step.uses[m] * step.durations[m] for m in sorted(elsewhere))
                )
        return moves
