"""What a simulation or a study is about: a scenario, or a live shop from its now on."""

from dataclasses import dataclass, replace
from os import PathLike, fspath
from typing import Any, TypeVar

from scenarios.distributions import Durations
from scenarios.io.loading import GivenReleases, GivenWeights, Source, as_scenario
from scenarios.scenario import Scenario
from scheduler.model.errors import InputError, located
from scheduler.model.schedule import Plan
from shopsim.live.events import Events, apply
from shopsim.live.file import ShopFile, is_shop_file
from shopsim.live.remaining import RemainingWork
from shopsim.live.shop_time import measure_shifts, on_shop_time, whole_run
from shopsim.live.state import State
from shopsim.results.run import Run
from shopsim.results.study import Study
from shopsim.simulation.given_plans import GivenSchedule, accepted_plan

Outcome = TypeVar("Outcome", bound=Run | Study)


@dataclass(frozen=True)
class Subject:
    """The `state` of a live shop, with its `remaining`; or a scenario as a state with no past."""

    state: State
    remaining: RemainingWork | None = None

    @property
    def scenario(self) -> Scenario:
        """What is simulated."""
        return self.remaining.scenario if self.remaining else self.state.scenario

    @property
    def shifts(self) -> dict[str, float]:
        """What to add to measures of `scenario`, for them to count from the shop's time 0."""
        return measure_shifts(self.state) if self.remaining else {}

    def plan(self, given: GivenSchedule | None, scenario: Scenario | None = None) -> Plan | None:
        """The plan to start from, in the subject's scenario or in a variation of it."""
        if self.remaining is None:
            return None if given is None else accepted_plan(given, scenario or self.scenario)
        if given is not None:
            raise InputError("a live shop has its own plan, so give no other")
        return self.remaining.plan

    def scenario_of(self, changed: State) -> Scenario:
        """What is simulated in place of `scenario` after a change to the state."""
        return RemainingWork(changed).scenario if self.remaining else changed.scenario

    def restored(self, outcome: Outcome) -> Outcome:
        """A result of `scenario` as one of the shop."""
        if self.remaining is None:
            return outcome
        restore: Any = whole_run if isinstance(outcome, Run) else on_shop_time
        restored: Outcome = restore(self.remaining, outcome)
        return restored


def subject_of(
    source: Source | Subject,
    weights: GivenWeights | None,
    release: GivenReleases | None,
    seed: int | None,
    cv: float | None,
) -> Subject:
    """Arguments that are given replace the source's own settings, for this study only."""
    if isinstance(source, Subject):
        return source
    if not (isinstance(source, str | PathLike) and is_shop_file(source)):
        scenario = as_scenario(source, weights=weights, release=release, seed=seed)
        return Subject(State(with_spread(scenario, cv)))
    state = with_settings(ShopFile(source).read()[1], weights, seed, cv)
    state = apply(state, state.now, Events.of(release=release))[0] if release else state
    if (remaining := RemainingWork(state)).is_empty:
        raise InputError(f"{fspath(source)} has no work left that could be simulated")
    return Subject(state, remaining)


def with_settings(
    state: State, weights: GivenWeights | None, seed: int | None, cv: float | None = None
) -> State:
    scenario = with_spread(as_scenario(state.scenario, weights=weights, seed=seed), cv)
    return state if scenario is state.scenario else replace(state, scenario=scenario)


def with_spread(scenario: Scenario, cv: float | None) -> Scenario:
    """The scenario with durations that vary this much, in its own distribution if that can."""
    if cv is None:
        return scenario
    with located("cv"):
        before = scenario.durations or Durations(cv=0)
        distribution = "lognormal" if before.distribution == "exponential" else before.distribution
        return replace(scenario, durations=replace(before, distribution=distribution, cv=cv))
