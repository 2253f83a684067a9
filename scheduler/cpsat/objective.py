"""F in the CP-SAT model, with whole coefficients, so that what is proved is exact."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from math import floor, lcm
from typing import NamedTuple

from ortools.sat.python.cp_model import CpSolver, IntVar, LinearExpr, LinearExprT

from scheduler.cpsat.model import ShopModel
from scheduler.model.objective import Weights
from scheduler.model.ticks import Time, from_ticks, to_ticks

# Up to here a float holds every whole number, and CP-SAT reports its bound as a float.
_MOST = 2**53


class _Term(NamedTuple):
    """Each step of an `amount`, which lies between 0 and `most`, adds `weight` to F."""

    weight: float
    amount: LinearExprT
    most: int


class Objective:
    """Has a model minimise F. `bounds` are known lower bounds on its measures."""

    def __init__(self, shop: ShopModel, weights: Weights, bounds: Mapping[str, Time]) -> None:
        self._shop, self._model, self._time = shop, shop.model, shop.time
        self._grain = from_ticks(shop.time.grain)
        least = {name: self._grains(bound) for name, bound in bounds.items()}
        terms = (*self._of_machines(weights, least), *self._of_jobs(weights), *self._moves(weights))
        self._terms = [term for term in terms if term.weight and term.most]
        self._scale, coefficients = _whole(self._terms)
        amounts = [term.amount for term in self._terms]
        self._model.minimize(LinearExpr.weighted_sum(amounts, coefficients))
        # Beside a closure, a start between two grains can be nearer to the planned one.
        closes = any(state.machine.calendar for state in shop.snapshot.machines)
        self._doubt = weights.stability * self._grain if closes and shop.snapshot.plan else 0

    def value(self, solver: CpSolver) -> float:
        """At least the F of the solver's schedule, and exactly that once it is optimal."""
        return sum(weight * solver.value(amount) for weight, amount, _ in self._terms)

    def bound(self, solver: CpSolver) -> float:
        """No schedule within the model's horizon has a lower F."""
        return solver.best_objective_bound / self._scale - self._doubt

    def _grains(self, time: Time) -> int:
        return self._time.grains(to_ticks(time))

    def _largest(self, weight: float, amounts: list[LinearExprT], most: int) -> _Term:
        """The term for the largest of 0 and some times."""
        if not weight:
            return _Term(0, 0, 0)
        largest = self._model.new_int_var(0, most, "")
        for amount in amounts:
            self._model.add(largest >= amount)
        return _Term(weight * self._grain, largest, most)

    def _of_machines(self, weights: Weights, least: Mapping[str, int]) -> Iterator[_Term]:
        shop, time = self._shop, self._time
        ends: list[LinearExprT] = [step.end for step in shop.steps.values()]
        ends += [least.get("makespan", 0), self._grains(shop.snapshot.committed_until)]
        makespan = self._largest(weights.makespan, ends, time.horizon)
        loads: list[LinearExprT] = []
        most = 0
        for machine, _, carried, _ in shop.snapshot.machines:
            options = shop.visits.get(machine.name, [])
            durations = [time.grains(option.mode.duration) for option in options]
            work = LinearExpr.weighted_sum([option.used for option in options], durations)
            loads.append(self._grains(carried) + work)
            most += self._grains(carried) + sum(durations)
            if weights.makespan:  # implied, but it strengthens the linear relaxation
                self._model.add(machine.capacity * makespan.amount >= work)
        yield makespan
        yield _Term(weights.total_workload * self._grain, LinearExpr.sum(loads), most)
        yield self._largest(weights.max_workload, [*loads, least.get("max_workload", 0)], most)
        for step in shop.steps.values():
            yield _Term(weights.setup_time * self._grain, step.setup, time.horizon)

    def _of_jobs(self, weights: Weights) -> Iterator[_Term]:
        snapshot, horizon = self._shop.snapshot, self._time.horizon
        flows: list[LinearExprT] = []
        delays: list[LinearExprT] = []
        ends, count, most_late = self._completions(), len(snapshot.jobs), 0
        for job, *_ in snapshot.jobs:
            self._time.checkpoint()
            flows.append(ends[job.name] - self._grains(job.release))
            weight = (weights.flow_time + weights.weighted_flow_time * job.weight) / count
            yield _Term(weight * self._grain, flows[-1], horizon)
            if job.due is None or (most := horizon - self._grains(job.due)) <= 0:
                continue
            delays.append(delay := ends[job.name] - self._grains(job.due))
            most_late = max(most_late, most)
            yield self._largest(weights.tardiness * job.weight / count, [delay], most)
            if weights.late_jobs:
                late = self._model.new_bool_var("")
                self._model.add(delay <= 0).only_enforce_if(~late)
                yield _Term(weights.late_jobs, late, 1)
        yield self._largest(weights.max_flow_time, flows, horizon)
        yield self._largest(weights.max_tardiness, delays, most_late)

    def _completions(self) -> dict[str, IntVar]:
        steps = self._shop.steps
        followed = {a.before for k, s in steps.items() for a in s.task.arcs if a.before[0] == k[0]}
        ends: dict[str, list[IntVar]] = defaultdict(list)
        for key, step in steps.items():
            if key not in followed:
                ends[key[0]].append(step.end)
        for (job, _), started in self._shop.snapshot.started.items():
            if job in ends:
                ends[job].append(self._model.new_constant(self._grains(started.slot.end)))
        completions = {
            job: one[0] if len(one) == 1 else self._time.variable() for job, one in ends.items()
        }
        for job, several in ends.items():
            if len(several) > 1:
                self._model.add_max_equality(completions[job], several)
        return completions

    def _moves(self, weights: Weights) -> Iterator[_Term]:
        steps, time = self._shop.steps, self._time
        planned = [slot for slot in self._shop.snapshot.plan if slot[:2] in steps]
        for slot in planned if weights.stability else ():
            step, weight = steps[slot[:2]], weights.stability / len(planned)
            shift = step.start - self._grains(slot.start)
            yield self._largest(
                weight, [shift, -shift], max(time.horizon, self._grains(slot.start))
            )
            for option in step.options:
                if option.mode.machine != slot.machine:
                    duration = time.grains(option.mode.duration)
                    yield _Term(weight * self._grain, duration * option.used, duration)


def _whole(terms: list[_Term]) -> tuple[float, list[int]]:
    """A scale, and the weights times it: exactly if there is room, and else rounded down."""
    if not terms:
        return 1, []
    least = min(term.weight for term in terms)
    ratios = {t.weight: Fraction(t.weight / least).limit_denominator(10**5) for t in terms}
    largest = _MOST / sum(term.weight * term.most for term in terms)
    multiple = lcm(*(ratio.denominator for ratio in ratios.values()))
    exact = all(abs(ratio * least / weight - 1) < 1e-12 for weight, ratio in ratios.items())
    if exact and multiple <= largest * least:
        return multiple / least, [int(ratios[term.weight] * multiple) for term in terms]
    return largest, [floor(term.weight * largest) for term in terms]
