"""Plan just in time: what the user's options ask of the search, and the chances that result.

Margins are fitted to one set of futures, and the chances that are reported come from another.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from scenarios.scenario import Scenario, is_random
from scheduler.model.errors import InputError
from scheduler.model.objective import DUE_DATES, LATENESS
from scheduler.model.schedule import Plan
from scheduler.model.ticks import Time, as_time, to_ticks
from scheduler.search.settings import JustInTime, OnTime, Settings
from shopsim.checker.verdict import verify
from shopsim.results.releases import Chances, releases_of

if TYPE_CHECKING:  # reading a live shop's options must not load the simulation
    from shopsim.studies.planning.robust import PlannedScenario

InScenario = Callable[[Plan], "PlannedScenario"]

_START = "early"
# The operations in all the futures that margins are fitted to, and the least and most futures.
_FITTED_OPERATIONS, _LEAST_FITTED, _MOST_FITTED = 400_000, 400, 4_000
_FRESH, _SIMPY_OPERATIONS, _LEAST_FRESH = 1_000, 10_000, 30
# The ticks by which a job is late if it is never finished, and early if it is cancelled.
_ENDLESS = 1 << 50

log = logging.getLogger("shopsim")


@dataclass(frozen=True)
class ReleaseOptions:
    """As in `solve`. An `on_time` of 0 asks for no chance."""

    just_in_time: bool = False
    buffer: Time = 0
    on_time: float = 0

    def changed(
        self, just_in_time: bool | None = None, buffer: Time | None = None, on_time: object = None
    ) -> Self:
        """None leaves an option as it is. A buffer or a chance implies `just_in_time`."""
        if just_in_time not in (None, False, True):
            raise InputError(f"just_in_time must be True or False, not {just_in_time!r}")
        if on_time is not None and not (isinstance(on_time, int | float) and 0 <= on_time < 1):
            raise InputError(f"on_time must be a chance below 1, such as 0.9, not {on_time!r}")
        options = type(self)() if just_in_time is False else self
        margin = options.buffer if buffer is None else as_time(buffer, "the buffer")
        chance = options.on_time if on_time is None else on_time
        wanted = just_in_time or options.just_in_time or margin or chance
        return type(self)(bool(wanted), margin, chance)

    def holds_back(self, scenario: Scenario) -> bool:
        """Whether a plan has releases of its own."""
        return self.just_in_time or scenario.weights.earliness > 0

    def aimed(self, scenario: Scenario) -> Scenario:
        """The scenario with an objective that puts lateness first, if it has to have one."""
        if not self.just_in_time or scenario.weights.terms().keys() & LATENESS:
            return scenario
        if all(job.due is None for job in scenario.problem.jobs):
            raise InputError("planning just in time needs due dates, and no job has one")
        if scenario.objective is not None:
            log.warning("Just in time puts lateness first, so the objective is due-dates.")
        return replace(scenario, objective=DUE_DATES)

    def applied_to(
        self, settings: Settings, scenario: Scenario, in_scenario: InScenario, *, robust: object
    ) -> Settings:
        """The settings of a search that plans so."""
        if robust and self.holds_back(scenario):
            raise InputError(
                "a robust plan starts all work as soon as it can, so it cannot be just in time "
                "or weigh earliness; for margins that suit the futures, give --on-time 0.9"
            )
        if not self.just_in_time:
            return settings
        if self.on_time and scenario.arrivals:
            raise InputError("--on-time is for jobs that are known, and not for [arrivals]")
        if self.on_time and not is_random(scenario):
            log.warning(
                "Nothing in this scenario is random, so --on-time finds no margins for chance. "
                "Add --cv 0.2, [durations] or [[breakdowns]]."
            )
        on_time = OnTime(self.on_time, partial(_delays, in_scenario)) if self.on_time else None
        timing = (settings.just_in_time or JustInTime())._replace(
            buffer=self.buffer, on_time=on_time
        )
        return replace(settings, just_in_time=timing)

    def chances(self, plan: Plan, in_scenario: InScenario, workers: int | None) -> Chances | None:
        """None unless a chance was asked for, or if Ctrl-C ends the runs."""
        if not (self.on_time and plan.schedule):
            return None
        from shopsim.studies.robustness import study_robustness
        from shopsim.studies.runner import Runner
        from shopsim.studies.tasks import DecisionOptions, Trial

        planned = in_scenario(plan)
        scenario, decisions = _released(planned, "fresh"), DecisionOptions.of(start=_START)
        trial, count = Trial(scenario, "right-shift", planned.plan, decisions), _FRESH
        if not trial.is_playable:
            count = min(max(_LEAST_FRESH, _SIMPY_OPERATIONS // scenario.problem.size), _FRESH)
        runner = Runner(workers, kernels_loaded=True)
        try:
            study = study_robustness(
                trial, count if is_random(scenario) else 1, None, runner, trace=False
            )
        except InputError as error:  # as when a job is stranded in every future
            log.warning("The chances of this plan cannot be told, since %s", error)
            return None
        if study.interrupted:
            return None
        return Chances(
            target=self.on_time,
            replications=study.samples.replications,
            seed=scenario.seed,
            on_time={row["job"]: row["on_time"] for row in study.jobs if row["due"] is not None},
        )


def _released(planned: "PlannedScenario", purpose: str) -> Scenario:
    """The plan's scenario, in which no job comes before the plan releases it."""
    from shopsim.studies.planning.robust import own_futures

    scenario, (slots, rows) = planned.scenario, planned.plan
    releases = releases_of(verify(scenario.problem, slots, assignments=rows))
    problem = scenario.problem.with_releases(releases)
    return own_futures(replace(scenario, problem=problem), purpose)


def _delays(in_scenario: InScenario, plan: Plan, names: Sequence[str]) -> Any:
    """See `OnTime`. Rush orders are left out, since no plan can provide for them."""
    from scheduler.futures.state import CANCELLED
    from shopsim.simulation.replications import Replications

    planned = in_scenario(plan)
    scenario = replace(_released(planned, "fitted"), rush=())
    count = min(max(_LEAST_FITTED, _FITTED_OPERATIONS // scenario.problem.size), _MOST_FITTED)
    replications = Replications(scenario, plan=planned.plan, early=True)
    plays = replications.play(range(count if is_random(scenario) else 1), timed=False)
    orders = plays.results.orders[:, [plays.drawn.simulator.jobs[name] for name in names]]
    first = {slot.job: to_ticks(slot.start) for slot in reversed(planned.plan.schedule)}
    unfinished = np.where(orders["withdrawn"] == CANCELLED, -_ENDLESS, _ENDLESS)
    delays = np.where(orders["unfinished"], unfinished, orders["end"] - orders["due"])
    return orders["start"] - [first[name] for name in names], delays
