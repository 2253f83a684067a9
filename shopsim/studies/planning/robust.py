"""Plan for an uncertain future: improve on the ordinary plan, and then judge both.

Three sets of futures are kept apart, from each other and from the scenario's own replications:
those that the search is fitted to, those that choose among its plans, and those that are reported.
"""

import logging
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, Self

from scenarios.sampling.streams import RandomStreams
from scenarios.scenario import Scenario, is_random
from scheduler.compiler.stopwatch import stopwatch
from scheduler.model.errors import InputError
from scheduler.model.schedule import Plan, in_order_of_time
from scheduler.model.snapshot import Snapshot
from scheduler.search.settings import Progress, Settings, part_of
from shopsim.checker.measures import MEASURES
from shopsim.results.expectation import Expectation, Row
from shopsim.results.intervals import estimate, present, quantile
from shopsim.results.study import Robustness
from shopsim.studies.robustness import study_robustness
from shopsim.studies.runner import Runner
from shopsim.studies.tasks import DecisionOptions, Trial

_START = "early"
# The fewest futures that choose among plans or judge them, and the most that do each.
_LEAST_FUTURES, _MOST_CHOOSING, _MOST_FRESH = 30, 500, 1_000
# The operations in all the futures of a plan, for each second of a time limit up to the last.
_CHOOSING_RATE, _COMPILED_RATE, _SIMPY_RATE, _MOST_SECONDS = 30_000, 100_000, 1_000, 10
# The ordinary search's share of a time limit. In a large shop it is the one that gains most.
_LARGE, _FIRST_SHARE, _FIRST_SHARE_IF_LARGE = 500, 0.25, 0.6
# Of a time limit, so much is kept for choosing and judging plans, but no more than this share.
_SECONDS_PER_OPERATION, _MOST_RESERVED = 0.003, 0.25
# The progress at which the ordinary search, and then the robust one, is done.
_FIRST_DONE, _SEARCH_DONE = 0.4, 0.9

log = logging.getLogger("shopsim")


class PlannedScenario(NamedTuple):
    """A plan as `simulate` would run it, and what puts a study of that on the shop's time."""

    scenario: Scenario
    plan: Plan
    restore: Callable[[Robustness], Robustness] = lambda study: study


class RobustPlan(NamedTuple):
    plan: Plan
    expectation: Expectation | None
    interrupted: bool


class RobustPlanning:
    """The ordinary search goes first, with `first_settings` and `first_progress`."""

    def __init__(
        self, quantile: float | None, size: int, settings: Settings, progress: Progress | None
    ) -> None:
        self._quantile, self._settings, self._progress = quantile, settings, progress
        self._size, self._began = size, stopwatch.seconds()
        share = _FIRST_SHARE_IF_LARGE if size > _LARGE else _FIRST_SHARE
        limit = settings.time_limit and settings.time_limit * share
        self.first_settings = replace(settings, time_limit=limit)
        self.first_progress = part_of(self._progress, 0, _FIRST_DONE)

    @classmethod
    def of(
        cls,
        robust: object,
        scenario: Scenario,
        size: int,
        settings: Settings,
        progress: Progress | None,
    ) -> Self | None:
        """What a user's `robust` asks for, with `size` operations. None means to plan as usual."""
        if robust is False or robust is None:
            return None
        if robust is not True and not (isinstance(robust, float) and 0 < robust < 1):
            wanted = "True for the mean, or a quantile between 0 and 1, such as 0.9"
            raise InputError(f"robust must be {wanted}, not {robust!r}")
        if scenario.arrivals:
            raise InputError(
                "a robust plan is of jobs that are known, so the scenario cannot have [arrivals]; "
                "simulate it with the policy rollout"
            )
        if not is_random(scenario):
            log.warning(
                "Nothing in this scenario is random, so the robust plan is the ordinary one. "
                "Add --cv 0.2, [durations] or [[breakdowns]]."
            )
            return None
        return cls(None if robust is True else float(robust), size, settings, progress)

    def improve(
        self,
        ordinary: Plan,
        rest: Snapshot,
        frozen: Plan,
        in_scenario: Callable[[Plan], PlannedScenario],
    ) -> RobustPlan:
        """The `ordinary` plan is of the `frozen` operations and of the `rest`."""
        best, expectation, interrupted = ordinary, None, True
        with suppress(KeyboardInterrupt):
            stopwatch.pause()
            try:
                from shopsim.studies.planning.robust_search import best_of, search_robustly
            finally:
                stopwatch.resume()
            usual = in_scenario(ordinary)
            found, cut_short = search_robustly(
                rest,
                ordinary,
                own_futures(usual.scenario, "fitted"),
                usual.plan,
                self._quantile,
                self._remaining(),
                part_of(self._progress, _FIRST_DONE, _SEARCH_DONE),
            )
            plans = [ordinary, *(_together(frozen, plan) for plan in found)]
            candidates = [usual, *map(in_scenario, plans[1:])]
            cases = [(own_futures(one.scenario, "choosing"), one.plan) for one in candidates]
            count = self._futures(_CHOOSING_RATE, _MOST_CHOOSING)
            best = plans[chosen := best_of(cases, count, self._quantile)]
            expectation, stopped = self._judge(candidates[chosen], usual, brief=cut_short)
            interrupted = cut_short or stopped
        return RobustPlan(best, expectation, interrupted)

    def _remaining(self) -> Settings:
        if not (limit := self._settings.time_limit):
            return self._settings
        reserve = min(_SECONDS_PER_OPERATION * self._size, _MOST_RESERVED * limit)
        left = limit - reserve - (stopwatch.seconds() - self._began)
        return replace(self._settings, time_limit=max(left, limit / 100))

    def _futures(self, rate: int, most: int) -> int:
        seconds = min(self._settings.time_limit or _MOST_SECONDS, _MOST_SECONDS)
        return max(_LEAST_FUTURES, min(most, int(round(rate * seconds / self._size, -1))))

    def _judge(
        self, chosen: PlannedScenario, usual: PlannedScenario, *, brief: bool
    ) -> tuple[Expectation | None, bool]:
        """Also returns whether Ctrl-C ended it. It is `brief` if somebody is waiting."""
        candidates = [usual] if chosen is usual else [usual, chosen]
        decisions = DecisionOptions.of(start=_START)
        trials = [
            Trial(own_futures(one.scenario, "fresh"), "right-shift", one.plan, decisions)
            for one in candidates
        ]
        if all(trial.is_playable for trial in trials):
            count = self._futures(_COMPILED_RATE, _MOST_FRESH)
        else:
            count = self._futures(0 if brief else _SIMPY_RATE, _MOST_FRESH)
        studies, share = [], (1 - _SEARCH_DONE) / len(trials)
        for number, (trial, candidate) in enumerate(zip(trials, candidates, strict=True)):
            done = _SEARCH_DONE + number * share
            progress = part_of(self._progress, done, done + share)
            runner = Runner(self._settings.workers, progress=progress, kernels_loaded=True)
            try:
                study = study_robustness(trial, count, None, runner, trace=False)
            except InputError as error:  # as when a job is stranded in every future
                log.warning("What to expect of this plan cannot be told, since %s", error)
                return None, False
            if study.interrupted:
                return None, True
            studies.append(candidate.restore(study))
        return self._expectation(studies), False

    def _expectation(self, studies: list[Robustness]) -> Expectation:
        ordinary, robust = studies[0], studies[-1]
        before = {row["job"]: row for row in ordinary.jobs}
        validation: Counter[str] = Counter()
        for study in studies:
            validation.update(study.validation)
        return Expectation(
            quantile=self._quantile,
            replications=robust.samples.replications,
            seed=robust.settings["seed"],
            start=_START,
            is_ordinary=robust is ordinary,
            measures={name: self._compared(robust, ordinary, name) for name in MEASURES},
            jobs=[
                {key: row[key] for key in ("job", "due", "mean_end", "on_time")}
                | {f"ordinary_{key}": before[row["job"]][key] for key in ("mean_end", "on_time")}
                for row in robust.jobs
            ],
            validation=dict(validation),
        )

    def _compared(self, robust: Robustness, ordinary: Robustness, measure: str) -> Row:
        row: Row = {}
        for name, study in ("robust", robust), ("ordinary", ordinary):
            row[name] = {key: study.measures[measure][key] for key in ("mean", "low", "high")}
            if self._quantile:
                values = present(study.samples.of(0, measure))
                row[name]["quantile"] = quantile(values, self._quantile)
        paired = robust.samples.of(0, measure) - ordinary.samples.of(0, measure)
        return row | {"difference": estimate(paired)}


def own_futures(scenario: Scenario, purpose: str) -> Scenario:
    """The scenario with a seed for this purpose, so that it shares no stream with a real run."""
    stream = RandomStreams(scenario.seed, replication=-1).stream(purpose)
    return replace(scenario, seed=stream.randrange(10**8, 10**9))


def _together(one: Plan, other: Plan) -> Plan:
    return in_order_of_time(one.schedule + other.schedule, one.assignments + other.assignments)
