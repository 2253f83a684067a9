"""Run a scenario in the simulated shop under one policy."""

from contextlib import nullcontext
from dataclasses import replace
from operator import attrgetter
from time import perf_counter

from scenarios.collector import collector_paused
from scenarios.scenario import Scenario
from scheduler.model.errors import InputError
from scheduler.model.pins import refuse_contradictory_pins
from scheduler.model.schedule import Schedule
from scheduler.model.ticks import HORIZON
from scheduler.solvers.search import prepare
from scheduler.solvers.settings import Progress, Settings
from shopsim.checker.verdict import verify
from shopsim.results.result import certified
from shopsim.results.run import Run
from shopsim.simulation.floor import Floor
from shopsim.simulation.policies.choice import Policy
from shopsim.simulation.policies.dispatching import Dispatcher
from shopsim.simulation.policies.following import Follower
from shopsim.simulation.policies.planners import (
    Planner,
    Reoptimiser,
    RightShift,
    UsersPolicy,
    with_reserve,
)
from shopsim.simulation.policies.rules import RULES
from shopsim.simulation.record import executed, execution_of


def run_policy(
    scenario: Scenario,
    policy: Policy,
    settings: Settings,
    plan: Schedule = (),
    replication: int = 0,
    progress: Progress | None = None,
) -> Run:
    """Simulate one replication, and check what was executed.

    `settings` are those of each search, but for its method, which is the policy's, and its seed,
    which is the scenario's. A `plan` to start from must be feasible and in order of time.
    """
    if plan and policy.rule:
        raise InputError(f"policy {policy.name} follows no plan; use right-shift, or give none")
    if not plan and not scenario.arrivals:
        refuse_contradictory_pins(scenario.problem)
    settings = replace(settings, method=policy.method or "hybrid", seed=scenario.seed)
    driver = policy.rule or _planner(policy, scenario, settings, plan)
    began, cut_short = perf_counter(), False
    # Searches and users' functions may leave cycles behind; the shop and its own rules do not.
    with collector_paused() if driver in RULES.values() else nullcontext():
        floor = Floor(scenario, replication, progress)
        controller = (
            Follower(floor, driver, policy.triggers, plan)
            if isinstance(driver, Planner)
            else Dispatcher(floor, driver)
        )
        try:
            controller.run()
        except KeyboardInterrupt:
            cut_short = True
        seconds = perf_counter() - began
    run = checked_run(floor, policy.name, seconds, cut_short=cut_short)
    interrupted = isinstance(driver, Planner) and driver.interrupted
    return replace(run, interrupted=True) if interrupted else run


def checked_run(floor: Floor, policy: str, seconds: float, *, cut_short: bool = False) -> Run:
    """The result of a run that is over, or was `cut_short`, once the checker has passed it."""
    scenario, schedule = floor.scenario, executed(floor.log)
    if any(slot.end > HORIZON for slot in schedule):
        raise InputError(f"the run lasts beyond the limit of {HORIZON:,}; use a larger time unit")
    verdict = verify(
        floor.sample_path.problem,
        schedule,
        execution=execution_of(floor.log, floor.sample_path, schedule, cut_short=cut_short),
        previous=sorted(floor.log.planned.values(), key=attrgetter("start")),
        warmup=scenario.warmup,
    )
    return Run(
        verdict=certified(verdict),
        weights=scenario.weights,
        policy=policy,
        seed=scenario.seed,
        replication=floor.replication,
        warmup=scenario.warmup,
        seconds=seconds,
        interrupted=cut_short,
        _log=floor.log,
    )


def _planner(policy: Policy, scenario: Scenario, settings: Settings, plan: Schedule) -> Planner:
    if policy.function:
        return UsersPolicy(policy.function, policy.name, policy.frozen)
    if plan and not policy.method:
        return RightShift()
    prepare(settings.method)
    search = Reoptimiser(with_reserve(scenario.weights), settings, policy.frozen)
    return search if policy.method else RightShift(search)
