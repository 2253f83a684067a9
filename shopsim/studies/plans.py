"""Find a plan for each change of a what-if study, without mistaking a lucky search for an effect.

Every search starts from the first plan. Each plan found is then tried on the neighbouring changes
and on the unchanged scenario, so that all that can use an improvement get it.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from scenarios.scenario import Scenario
from scheduler.model.errors import InputError
from scheduler.model.problem import Problem
from scheduler.model.schedule import Key, Plan
from scheduler.model.snapshot import Snapshot
from scheduler.search.settings import Settings
from scheduler.search.shifting import right_shift
from shopsim.checker.verdict import Verdict, verify
from shopsim.simulation.given_plans import accepted_plan
from shopsim.studies.questions import Variant
from shopsim.studies.runner import Runner
from shopsim.studies.tasks import PlanSearch, bare, plan_in

_ROUNDS = 2
# Of a full solve, in each round: a search that starts from a good plan needs less.
_EFFORT = 0.15


def first_plan(scenario: Scenario, settings: Settings, runner: Runner) -> Plan:
    search = PlanSearch(bare(scenario).problem, scenario.weights, settings, Plan())
    plan = plan_in(runner.once([search], share=0.1)[0])
    if runner.interrupted:
        raise KeyboardInterrupt  # there is no result so far to return
    return accepted_plan(plan, scenario)


def kept_plan(scenario: Scenario, plan: Plan) -> Plan | None:
    """The plan, shifted right where the scenario needs that. None if it cannot be kept."""
    with suppress(InputError):
        return accepted_plan(plan, scenario)
    problem = scenario.problem
    if {slot[:2] for slot in plan.schedule} != set(Snapshot.at_start(problem).open_operations):
        return None
    shifted = _shifted(problem, plan)
    if {slot[:3] for slot in shifted.schedule} == {slot[:3] for slot in plan.schedule}:
        with suppress(InputError):
            return accepted_plan(shifted, scenario)
    return None


def replans(
    changes: Sequence[Variant], first: Plan | None, settings: Settings, runner: Runner
) -> list[Plan | None]:
    """A plan for each change. None if there is none, as when a job comes after its pinned start."""
    if not first:
        return [None] * len(changes)
    incumbents = _Incumbents(changes)
    for index in incumbents.distinct:
        incumbents.offer(index, first)
    for round_ in range(_ROUNDS):
        brief = replace(settings, effort=settings.effort * _EFFORT, seed=settings.seed + round_)
        searches = [
            PlanSearch(bare(one).problem, one.weights, brief, incumbents.plans[index] or first)
            for index, one in incumbents.distinct.items()
        ]
        outcomes = runner.once(searches, share=0.2)
        for index, outcome in zip(incumbents.distinct, outcomes, strict=True):
            incumbents.offer(index, plan_in(outcome))
        incumbents.exchange()
    return [
        incumbents.plans[index if incumbents.has_own_plan(index, change) else 0]
        for index, change in enumerate(changes)
    ]


def _retimed(problem: Problem, plan: Plan) -> Verdict:
    """The plan's machines and orders, with every operation as early as this problem allows."""
    orders: defaultdict[str, list[Key]] = defaultdict(list)
    for slot in plan.schedule:
        orders[slot.machine or ""].append(slot[:2])
    return verify(problem, orders)


def _shifted(problem: Problem, plan: Plan) -> Plan:
    """The plan, with what must wait in this problem delayed."""
    snapshot = Snapshot.at_start(problem, plan.schedule)
    return right_shift(replace(snapshot, assignments=plan.assignments))


class _Incumbents:
    """The best plan so far for each change. Those that only add disturbances share the first's."""

    def __init__(self, changes: Sequence[Variant]) -> None:
        base = changes[0].scenario
        self.distinct: dict[int, Scenario] = {
            index: one
            for index, (_, one, *_) in enumerate(changes)
            if not index or (one.problem, one.weights) != (base.problem, base.weights)
        }
        self.plans: dict[int, Plan | None] = dict.fromkeys(self.distinct)
        self._costs = dict.fromkeys(self.distinct, math.inf)
        links = [(0, index) for index in self.distinct if index]
        if changes[-1].value is not None and changes[-1].job is None:
            links += pairwise(sorted(self.distinct, key=lambda index: changes[index].value or 0))
        self._links = sorted({*links, *(link[::-1] for link in links)})

    def offer(self, index: int, plan: Plan) -> bool:
        """Adopt the plan, re-timed or as it is, if that is an improvement.

        Machine orders leave open who works on what, so re-timing can make a plan worse.
        """
        scenario, before = self.distinct[index], self._costs[index]
        as_it_is = verify(scenario.problem, plan.schedule, assignments=plan.assignments)
        for verdict in _retimed(scenario.problem, plan), as_it_is:
            cost = scenario.weights.value(verdict.measures)
            if verdict.feasible and cost < self._costs[index]:
                self.plans[index] = Plan(verdict.schedule, verdict.assignments)
                self._costs[index] = cost
        return self._costs[index] < before

    def has_own_plan(self, index: int, change: Variant) -> bool:
        """Added capacity is left unused unless a plan with it is better."""
        if index not in self.distinct:
            return False
        return not change.optional or self._costs[index] < self._costs[0]

    def exchange(self) -> None:
        fresh = set(self.distinct)
        while fresh:
            offers = [(to, self.plans[giver]) for giver, to in self._links if giver in fresh]
            fresh = {to for to, plan in offers if plan and self.offer(to, plan)}
