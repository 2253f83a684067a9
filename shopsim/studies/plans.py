"""A plan for each change, found so that the luck of a search does not pass for an effect.

Every change starts from the first plan, and then offers its own to its neighbours, the unchanged
scenario among them. A good idea that one search happens on thus reaches every change that it suits.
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
from scheduler.model.schedule import Schedule
from scheduler.model.wording import Key
from scheduler.solvers.settings import Settings
from shopsim.checker.verdict import Verdict, verify
from shopsim.simulation.policies.given_plans import accepted_plan
from shopsim.studies.lab import Lab
from shopsim.studies.questions import Change
from shopsim.studies.tasks import Search, bare, plan_in

_ROUNDS = 2
# Of a full solve, in each round: a search that starts from a good plan needs less.
_EFFORT = 0.15


def first_plan(scenario: Scenario, settings: Settings, lab: Lab) -> Schedule:
    search = Search(bare(scenario).problem, scenario.weights, settings, ())
    plan = plan_in(lab.once([search], share=0.1)[0])
    if lab.interrupted:
        raise KeyboardInterrupt  # there is no result so far to return
    return accepted_plan(plan, scenario)


def kept_plan(scenario: Scenario, plan: Schedule) -> Schedule | None:
    """The plan, put off where the scenario needs that; None if it does not suit it at all."""
    with suppress(InputError):
        return accepted_plan(plan, scenario)
    starts = {(slot.job, slot.operation): slot.start for slot in plan}
    held = (
        replace(
            job,
            operations=[
                replace(step, start=starts.get((job.name, n)))
                for n, step in enumerate(job.operations, 1)
            ],
        )
        for job in scenario.problem.jobs
    )
    put_off = _retimed(replace(scenario.problem, jobs=tuple(held)), plan).schedule
    with suppress(InputError):
        return accepted_plan(put_off, scenario)
    return None


def replans(
    changes: Sequence[Change], first: Schedule, settings: Settings, lab: Lab
) -> list[Schedule | None]:
    """None stands for a change that allows no plan, as when a job comes after its pinned start."""
    if not first:
        return [None] * len(changes)
    pool = _Pool(changes)
    for index in pool.distinct:
        pool.offer(index, first)
    for round_ in range(_ROUNDS):
        brief = replace(settings, effort=settings.effort * _EFFORT, seed=settings.seed + round_)
        searches = [
            Search(bare(one).problem, one.weights, brief, pool.plans[index] or first)
            for index, one in pool.distinct.items()
        ]
        outcomes = lab.once(searches, share=0.2)
        for index, outcome in zip(pool.distinct, outcomes, strict=True):
            pool.offer(index, plan_in(outcome))
        pool.exchange()
    return [pool.plans[index if index in pool.distinct else 0] for index in range(len(changes))]


def _retimed(problem: Problem, plan: Schedule) -> Verdict:
    """The plan's machines and orders, with every operation as early as this problem allows."""
    orders: defaultdict[str, list[Key]] = defaultdict(list)
    for slot in plan:
        orders[slot.machine].append((slot.job, slot.operation))
    return verify(problem, orders)


class _Pool:
    """The best plan so far for each change. Those that only add disturbances share the first's."""

    def __init__(self, changes: Sequence[Change]) -> None:
        base = changes[0].scenario
        self.distinct: dict[int, Scenario] = {
            index: one
            for index, (_, one, *_) in enumerate(changes)
            if not index or (one.problem, one.weights) != (base.problem, base.weights)
        }
        self.plans: dict[int, Schedule | None] = dict.fromkeys(self.distinct)
        self._costs = dict.fromkeys(self.distinct, math.inf)
        links = [(0, index) for index in self.distinct if index]
        if changes[-1].value is not None and changes[-1].job is None:
            links += pairwise(sorted(self.distinct, key=lambda index: changes[index].value or 0))
        self._links = sorted({*links, *(link[::-1] for link in links)})

    def offer(self, index: int, plan: Schedule) -> bool:
        """Adopt the plan, re-timed, if that is an improvement."""
        scenario, before = self.distinct[index], self._costs[index]
        verdict = _retimed(scenario.problem, plan)
        if verdict.feasible and (cost := scenario.weights.value(verdict.measures)) < before:
            self.plans[index], self._costs[index] = verdict.schedule, cost
        return self._costs[index] < before

    def exchange(self) -> None:
        fresh = set(self.distinct)
        while fresh:
            offers = [(to, self.plans[giver]) for giver, to in self._links if giver in fresh]
            fresh = {to for to, plan in offers if plan and self.offer(to, plan)}
