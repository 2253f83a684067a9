"""The solvers that ours is measured beside, each with every core.

Each returns F as our checker measures it, or None if it found no schedule. The time to build its
model is not counted against it. Given a `hint`, it starts there, and is credited with no worse.
"""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from itertools import permutations, product
from math import inf, lcm

import pyjobshop
from ortools.sat.python import cp_model

import shopsim
from scheduler.cpsat.model import ShopModel
from scheduler.cpsat.objective import Objective
from scheduler.cpsat.scope import grain_of, latest_end
from scheduler.cpsat.solving import complete_hint, plan_of
from scheduler.model.hours import hours_of
from scheduler.model.job import family_of
from scheduler.model.machine import Machine
from scheduler.model.modes import Mode
from scheduler.model.objective import Weights
from scheduler.model.problem import Problem
from scheduler.model.residual import Task, residual
from scheduler.model.schedule import Assignment, Key, Plan, Slot, in_order_of_time
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import Time, from_ticks, to_ticks
from scheduler.rules.priority import RULES
from scheduler.search.settings import usable_cores
from scheduler.search.shifting import right_shift
from shopsim.checker.verdict import verify
from shopsim.results.result import Result


def best_rule(problem: Problem, weights: Weights) -> Result:
    """The schedule of the dispatching rule that does best."""
    results = (shopsim.solve(problem, method="dispatch", rule=r, weights=weights) for r in RULES)
    return min(results, key=lambda result: result.objective)


def cpsat(
    problem: Problem, weights: Weights, seconds: float, hint: Result | None = None
) -> float | None:
    """Our CP-SAT model alone. It does not hold operators who work shifts."""
    snapshot = Snapshot.at_start(problem)
    shop = ShopModel(snapshot, _horizon(problem, weights, hint))
    Objective(shop, weights, {})
    if hint:
        shop.hint(hint.schedule)
        complete_hint(shop.model, _solver(seconds))
    solver, found = _solver(seconds), None
    if solver.solve(shop.model) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        found = _best_checked(problem, weights, plan_of(shop, solver))
    return _no_worse(found, weights, hint)


def pyjobshop_objective(
    problem: Problem, weights: Weights, seconds: float, hint: Result | None = None
) -> float | None:
    """PyJobShop with its CP-SAT engine. Raises ValueError for what it cannot express.

    Its setups need neither the job nor open hours, and a machine's first one is free. Where that
    makes its schedule infeasible, its machines and order are timed by our rule.
    """
    peer = _PyJobShop(problem, weights, _horizon(problem, weights, hint))
    result = peer.model.solve(
        time_limit=seconds,
        display=False,
        num_workers=usable_cores(),
        initial_solution=peer.solution_of(hint) if hint else None,
    )
    found = None
    if result.objective < inf:
        plan = peer.plan_of(result.best)
        found = _best_checked(problem, weights, plan, _retimed(problem, plan))
    return _no_worse(found, weights, hint)


def pyjobshop_makespan(problem: Problem, seconds: float) -> float | None:
    return pyjobshop_objective(problem, Weights(makespan=1), seconds)


def _solver(seconds: float) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = usable_cores()
    solver.parameters.max_time_in_seconds = seconds
    return solver


def _horizon(problem: Problem, weights: Weights, hint: Result | None) -> int:
    """Twice a rule's makespan, or less if no better schedule than the hint can end so late."""
    if hint is None:
        return 2 * to_ticks(shopsim.solve(problem, method="dispatch").makespan)
    latest = latest_end(Snapshot.at_start(problem), weights, weights.value(hint.measures))
    return to_ticks(max(hint.makespan, min(latest, 2 * hint.makespan)))


def _no_worse(found: float | None, weights: Weights, hint: Result | None) -> float | None:
    if hint is None:
        return found
    return min(weights.value(hint.measures), inf if found is None else found)


def _best_checked(problem: Problem, weights: Weights, *plans: Plan) -> float:
    verdicts = [verify(problem, slots, assignments=rows) for slots, rows in plans]
    if not any(verdict.feasible for verdict in verdicts):
        raise RuntimeError(f"a peer's schedule fails the check: {verdicts[-1].violations[0]}")
    return min(weights.value(verdict.measures) for verdict in verdicts if verdict.feasible)


def _retimed(problem: Problem, plan: Plan) -> Plan:
    """Its order, with each operation as early as our rule allows."""
    untimed = tuple(slot._replace(start=0, end=0) for slot in plan.schedule)
    return right_shift(Snapshot.at_start(problem, untimed))


class _PyJobShop:
    """A problem as a PyJobShop model, in whole grains of time.

    Identical operators are one renewable resource. A single one is a machine, for which CP-SAT
    has stronger reasoning, and each choice of people is a mode.
    """

    def __init__(self, problem: Problem, weights: Weights, horizon: int) -> None:
        snapshot = Snapshot.at_start(problem)
        self.model, self._problem, self._tasks = pyjobshop.Model(), problem, residual(snapshot)
        self._grain, self._horizon = grain_of(snapshot, self._tasks), horizon
        _refuse_what_pyjobshop_lacks(problem, self._tasks)
        self._resources: dict[str | None, pyjobshop.Machine | pyjobshop.Renewable] = {}
        capacities = [(one.name, one.calendar, one.capacity) for one in problem.machines]
        capacities += [(one.name, one.calendar, one.count) for one in problem.resources]
        for name, calendar, capacity in capacities:
            opened = [0, *(t for span in hours_of(calendar).between(0, horizon) for t in span)]
            edges = [tick // self._grain for tick in (*opened, horizon)]
            breaks = [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]
            self._resources[name] = (
                self.model.add_machine(breaks)
                if capacity == 1
                else self.model.add_renewable(capacity, breaks)
            )
        self._jobs = self._add_jobs(weights)
        self._modes: list[tuple[Key, Mode, Counter[str]]] = []
        self._added = {key: self._add_task(key, task) for key, task in self._tasks.items()}
        for key, task in self._tasks.items():
            for before, wait, *_ in task.arcs:
                pair = self._added[before], self._added[key]
                self.model.add_end_before_start(*pair, wait // self._grain)
        for machine in problem.machines:
            self._add_setups(machine)

    def solution_of(self, hint: Result) -> pyjobshop.Solution:
        slots, data = {slot[:2]: slot for slot in hint.schedule}, self.model.data()
        staffed = {row[:3] for row in hint.assignments}
        tasks = {}
        for number, (key, mode, crew) in enumerate(self._modes):
            named = all((*key, name) in staffed for name in crew)
            if mode.machine == slots[key].machine and (named or key not in tasks):
                start, end = self._grains(slots[key].start), self._grains(slots[key].end)
                paused = end - start - mode.duration // self._grain
                resources = data.modes[number].resources
                tasks[key] = pyjobshop.ScheduledTask(number, resources, start, end, breaks=paused)
        return pyjobshop.Solution(data, list(tasks.values()))

    def plan_of(self, solution: pyjobshop.Solution) -> Plan:
        slots, rows = [], []
        for task in sorted(solution.tasks, key=lambda task: task.end):
            (job, position), mode, crew = self._modes[task.mode]
            start, end = from_ticks(task.start * self._grain), from_ticks(task.end * self._grain)
            slots.append(Slot(job, position, mode.machine, start, end))
            rows += [Assignment(job, position, name, start, end) for name in crew.elements()]
        return in_order_of_time(slots, rows)

    def _grains(self, time: Time) -> int:
        return to_ticks(time) // self._grain

    def _add_jobs(self, weights: Weights) -> dict[str, pyjobshop.Job]:
        """Its terms are sums, each weighted by job. Ours that only break ties are left out."""
        terms = {term: weight for term, weight in weights.terms().items() if weight > 1e-5}
        weighted = terms.keys() & {"tardiness", "weighted_flow_time"}
        lacking = terms.keys() & {"total_workload", "max_workload", "max_flow_time"}
        if weighted and any(job.weight != 1 for job in self._problem.jobs):
            lacking |= terms.keys() & {"flow_time", "late_jobs", "max_tardiness"}
        if lacking or any(job.weight % 1 for job in self._problem.jobs):
            raise ValueError(f"PyJobShop cannot minimise {weights} for these jobs")
        count, unit = len(self._problem.jobs), from_ticks(self._grain)
        prices = {
            "makespan": terms.get("makespan", 0),
            "tardy_jobs": terms.get("late_jobs", 0) / unit,
            "total_tardiness": terms.get("tardiness", 0) / count,
            "total_flow_time": sum(terms.get(f"{w}flow_time", 0) for w in ("", "weighted_"))
            / count,
            "max_tardiness": terms.get("max_tardiness", 0),
            "total_setup_time": terms.get("setup_time", 0),
        }
        least = min(filter(None, prices.values()))
        ratios = {name: Fraction(p / least).limit_denominator(1000) for name, p in prices.items()}
        scale = lcm(*(ratio.denominator for ratio in ratios.values()))
        self.model.set_objective(**{f"weight_{n}": int(r * scale) for n, r in ratios.items()})
        last = self._horizon // self._grain
        return {
            job.name: self.model.add_job(
                weight=int(job.weight) if weighted else 1,
                release_date=self._grains(job.release),
                deadline=last,
                due_date=last if job.due is None else self._grains(job.due),
            )
            for job in self._problem.jobs
        }

    def _add_task(self, key: Key, task: Task) -> pyjobshop.Task:
        last, pin = self._horizon // self._grain, task.operation.start
        names = {mode.machine for mode in task.modes}
        calendars = [m.calendar for m in self._problem.machines if m.name in names and m.calendar]
        added = self.model.add_task(
            self._jobs[key[0]],
            earliest_start=task.release // self._grain if pin is None else self._grains(pin),
            latest_start=last if pin is None else self._grains(pin),
            latest_end=last,
            allow_breaks=any(calendar.pause for calendar in calendars),
        )
        for mode in task.modes:
            for crew in self._crews(mode):
                demands = Counter({mode.machine: 1} if mode.machine else {}) + crew
                held = [self._resources[name] for name in demands]
                amounts = [
                    0 if isinstance(resource, pyjobshop.Machine) else count
                    for resource, count in zip(held, demands.values(), strict=True)
                ]
                self.model.add_mode(added, held, mode.duration // self._grain, amounts)
                self._modes.append((key, mode, crew))
        return added

    def _crews(self, mode: Mode) -> Iterator[Counter[str]]:
        counts = Counter({one.name: one.count for one in self._problem.resources})
        posts = [
            [one.name for one in self._problem.resources if one.serves(need.resource)]
            for need in mode.needs
            for _ in range(need.count)
        ]
        crews = map(Counter, sorted({tuple(sorted(names)) for names in product(*posts)}))
        return (crew for crew in crews if crew <= counts)

    def _add_setups(self, machine: Machine) -> None:
        if not machine.setups:
            return
        resource = self._resources[machine.name]
        visitors = {key: None for key, mode, _ in self._modes if mode.machine == machine.name}
        for pair in permutations(visitors, 2):
            time = machine.setup_time(*(family_of(*self._tasks[key][:2]) for key in pair))
            if time and isinstance(resource, pyjobshop.Machine):
                before, after = (self._added[key] for key in pair)
                self.model.add_setup_time(resource, before, after, self._grains(time))


def _refuse_what_pyjobshop_lacks(problem: Problem, tasks: dict[Key, Task]) -> None:
    needs = (need for task in tasks.values() for mode in task.modes for need in mode.needs)
    features = {
        "transport between machines": any(problem.transport.values()),
        "batch machines": any(machine.batch for machine in problem.machines),
        "transfer batches": any(arc.share < 1 for task in tasks.values() for arc in task.arcs),
        "people who only set up": any(need.setup_only for need in needs),
        "work handed over between shifts": any(one.calendar for one in problem.resources),
        "running work": any(task.operation.status == "running" for task in tasks.values()),
    }
    if lacking := [name for name, used in features.items() if used]:
        raise ValueError(f"this PyJobShop model has no {' and no '.join(lacking)}")
