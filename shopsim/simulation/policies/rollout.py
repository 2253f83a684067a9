"""Deciding by simulation: the paper's filtered beam, with sampled futures as its evaluation.

At each decision a rule filters the choices. Each is then played through the same futures, with
the rule deciding from there on, and the one with the best mean is taken.
"""

import heapq
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from scenarios.pool import release_rule
from scheduler.engine.shop import Array
from scheduler.futures.scope import UNDER_A_RULE
from scheduler.futures.selection import select
from scheduler.futures.simulator import NO_CHOICE, objective
from scheduler.futures.state import Control, Futures
from scheduler.model.calendar import FOREVER
from scheduler.model.errors import InputError
from scheduler.model.features import features_of, refuse_unsupported
from scheduler.model.objective import TRADED
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import TICKS_PER_UNIT
from scheduler.search.settings import DECISION_EFFORT, WORK_PER_SECOND, Settings
from shopsim.simulation.entities import OperationState, Order
from shopsim.simulation.floor import Floor
from shopsim.simulation.policies.dispatching import DecisionPoint, Dispatcher, Routing
from shopsim.simulation.policies.future_sampler import FutureSampler
from shopsim.simulation.policies.planners import with_tie_break
from shopsim.simulation.policies.queues import Option, Rule
from shopsim.simulation.policies.rules import RULES, dispatch_rule

# At the default effort each job brings this much work, in units of about a nanosecond.
WORK_PER_JOB = 30_000_000
# The work in Python for one round of futures.
_ROUND_WORK = 600_000
# With calendars, staff and the like, a play takes this many times the work that it counts.
_FEATURES_WORK = 2
# Futures last until each machine has received this many more operations: for a decision, and for
# choosing the rule. Longer ones would add more noise than knowledge to a decision, and
# shorter ones would favour a rule that finishes jobs while it lets work pile up.
_WINDOW, _RULE_WINDOW = 7, 300
# The orders left at the end of a future are given this share of the flow time over work so far.
_STRETCH_SHARE, _FIRST_STRETCH, _STRETCH_MEMORY = 0.8, 3.0, 100
# Work that is left then also holds up later jobs, for about this many times its length.
_KNOCK_ON = 3.5
# A first round takes this share of a decision's work, and a close decision up to so many times it.
_FIRST_SHARE, _MOST_SHARES = 0.5, 3
_LEAST_FUTURES, _JOBS_BEFORE_CHOICE = 4, 20
# An order that a choice leaves unfinished outweighs any other cost.
_STRANDED = 1e12


class Rollout(Dispatcher):
    """A dispatcher that tries out the best choices of a `rule`, or with "" of the best rule.

    Each job adds to a credit of work, which is shared out among the operations in the shop. Work is
    counted and not timed, so a run repeats on any number of threads.
    """

    def __init__(self, floor: Floor, rule: str, settings: Settings) -> None:
        features = features_of(Snapshot.at_start(floor.problem))
        refuse_unsupported(features, UNDER_A_RULE, "rollout")
        if floor.scenario.weights.earliness:
            raise InputError("rollout cannot weigh earliness, since its rules hold no job back")
        super().__init__(floor, Rule())
        self._settings, self._weights = settings, with_tie_break(floor.scenario.weights)
        self._sampler = FutureSampler(self.queues)
        self._rules = {rule: dispatch_rule(rule)} if rule else RULES
        release = release_rule(floor.scenario.pool)
        self._controls = {
            name: self._sampler.simulator.control(name, floor.scenario.weights, release=release)
            for name in self._rules
        }
        # Until futures show a better one.
        self._base = rule or ("cr+spt" if self._weights.tardiness else "2pt+winq+npt")
        self._machines = max(len(floor.problem.machines), 5)
        self._credit = self._play_work = 0.0
        self._heard = self._operations = 0
        # A stream's first jobs could not pay for the long futures in which a rule is chosen.
        waited = _JOBS_BEFORE_CHOICE * DECISION_EFFORT / settings.effort
        self._heard_at_choice = waited / 2 if floor.scenario.arrivals else 0
        self._stretch = _FIRST_STRETCH
        self._halt = np.zeros(1, np.bool_)
        self._pool = ThreadPoolExecutor(settings.threads, thread_name_prefix="shopsim")

    def run(self) -> None:
        with self._pool:
            try:
                super().run()
            finally:
                self._halt[0] = True

    def announced(self, order: Order) -> None:
        super().announced(order)
        self._sampler.arrivals.hear_of(order.job, self._agenda.now)
        self._credit += WORK_PER_JOB * self._settings.effort / DECISION_EFFORT
        self._heard += 1
        self._operations += order.unfinished

    def finished(self, operation: OperationState) -> None:
        order = operation.order
        self._operations -= not order.withdrawn
        if not order.unfinished and order.route.work:
            stretch = (operation.end - order.release) / order.route.work
            self._stretch += (stretch - self._stretch) / _STRETCH_MEMORY

    def withdrawn(self, order: Order) -> None:
        super().withdrawn(order)
        self._operations -= order.unfinished

    def rule_answer(self, point: DecisionPoint) -> Option:
        """The best of the options that the rule ranks first, as far as the credit allows."""
        options = self.options(point)
        if len(options) == 1:
            return options[0]
        # No future can start from a batch that is half filled.
        filling = not isinstance(point, Routing) and point.admits not in (
            None,
            self._starts.can_begin,
        )
        if len(self._controls) > 1 and self._heard > 2 * self._heard_at_choice and not filling:
            self._choose_rule()
        options = heapq.nsmallest(
            self._settings.filter_width,
            options,
            key=self._routing_cost if isinstance(point, Routing) else self._rank,
        )
        share = self._share()
        affordable = _MOST_SHARES * share > _ROUND_WORK + 2 * _LEAST_FUTURES * self._play_work
        # Futures put no price on a missed pin, so the rule decides for jobs with one ahead.
        if filling or len(options) == 1 or not affordable or options[0][0].node.deadline < FOREVER:
            return options[0]
        return options[self._best(options, share)]

    def _routing_cost(self, option: Option) -> float:
        return self._cost(*option, self.queues.at[option[1]].work)

    def _rank(self, option: Option) -> float:
        (operation, station), rule = option, self._rules[self._base]
        duration = operation.node.durations[station]
        if rule.ranker:
            return rule.ranker(self.queues, station)(operation, duration)
        return rule.rank(operation, duration, self.queues.arrival(operation, station))

    def _share(self) -> float:
        """The work for an ordinary decision. About half of the operations meet one."""
        if self._settings.time_limit:
            return self._settings.time_limit * WORK_PER_SECOND / _MOST_SHARES
        return self._credit / max(_MOST_SHARES, self._operations / 2)

    def _look(self, window: int) -> int:
        # A makespan or a workload is known only once all is done.
        to_the_end = any(getattr(self._weights, term) for term in TRADED)
        stretch = 0.0 if to_the_end else max(1.0, _STRETCH_SHARE * self._stretch)
        return self._sampler.look(window * self._machines, stretch, plain=self._plain)

    def _best(self, options: Sequence[Option], share: float) -> int:
        sampler, control = self._sampler, self._controls[self._base]
        looking = self._look(_WINDOW)
        choices = sampler.choices(options)

        def sample(alive: Sequence[int], count: int) -> tuple[Array, int]:
            measures = self._play(sampler.draw(count), [control], choices[alive])
            self._play_work = float(measures["work"].mean())
            return self._costs(measures), int(measures["work"].sum()) + _ROUND_WORK

        plays = share / (self._play_work or share)
        least = _LEAST_FUTURES if sampler.are_random else 1
        width = min(len(options), max(2, int(_MOST_SHARES * plays / least)))
        count = max(least, int(_FIRST_SHARE * plays / width)) if sampler.are_random else 1
        best, work = select(sample, width, count, _MOST_SHARES * share)
        self._credit -= looking + work
        return best

    def _choose_rule(self) -> None:
        """Take the rule that does best on its own, from now through long futures."""
        sampler, self._heard_at_choice = self._sampler, self._heard
        names = sorted(self._controls, key=lambda name: name != self._base)
        self._credit -= self._look(_RULE_WINDOW)

        def sample(alive: Sequence[int], count: int) -> tuple[Array, int]:
            controls = [self._controls[names[number]] for number in alive]
            measures = self._play(sampler.draw(count), controls, NO_CHOICE)
            return self._costs(measures), int(measures["work"].sum()) + _ROUND_WORK

        count = 2 * _LEAST_FUTURES if sampler.are_random else 1
        best, work = select(sample, len(names), count, self._heard * WORK_PER_JOB / 20)
        self._base, self._credit = names[best], self._credit - work

    def _play(self, futures: Futures, controls: Sequence[Control], choices: Array) -> Array:
        """The measures by future, and by control or choice."""
        simulator, start, count = self._sampler.simulator, self._sampler.start, len(futures.until)
        parts = min(count, self._settings.threads)

        def play(rows: tuple[int, int]) -> Array:
            part = futures.part(slice(*rows))
            results = (
                simulator.play(part, one, start, choices, halt=self._halt) for one in controls
            )
            return np.concatenate([one.measures for one in results], axis=1)

        edges = (count * part // parts for part in range(parts + 1))
        measures = np.concatenate(list(self._pool.map(play, pairwise(edges))))
        measures["work"] *= 1 if start.plain else _FEATURES_WORK
        return measures

    def _costs(self, measures: Array) -> Array:
        weights, jobs = self._weights, np.maximum(measures["finished"], 1)
        costs = objective(measures, weights) + _STRANDED * measures["stranded"]
        # What a delay costs a later job, if it is as likely to be late as these are.
        late = float((measures["late_jobs"] / jobs).mean())
        price = weights.tardiness * self._sampler.mean_weight * late
        return np.asarray(costs + _KNOCK_ON * price * measures["work_left"] / jobs / TICKS_PER_UNIT)
