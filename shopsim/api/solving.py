"""Schedule jobs that are all known: `solve` for one plan, `pareto` for the trade-offs."""

import logging
import time

from scenarios.io.loading import GivenReleases, GivenWeights, Source, as_scenario
from scenarios.scenario import Scenario, is_disturbed
from scheduler.model.pins import refuse_contradictory_pins, refuse_missed_pins
from scheduler.model.snapshot import Snapshot
from scheduler.solvers.search import prepare, search, search_front
from scheduler.solvers.settings import Progress, Settings
from shopsim.checker.verdict import verify
from shopsim.results.result import Result, certified
from shopsim.results.solution import Front, Solution

log = logging.getLogger("shopsim")


def solve(
    source: Source,
    *,
    method: str = "hybrid",
    weights: GivenWeights | None = None,
    release: GivenReleases | None = None,
    seed: int | None = None,
    effort: float = 1,
    time_limit: float | None = None,
    workers: int | None = None,
    rule: str = "eet",
    local_rule: str = "eet",
    global_rule: str = "eet",
    beam_width: int = 5,
    filter_width: int = 7,
    progress: Progress | None = None,
) -> Solution:
    """Find a schedule by the "hybrid", "beam", "dispatch" or "cpsat" method, and check it.

    `effort` multiplies the default amount of work, and the same seed and effort give the same
    schedule. A `time_limit` in seconds replaces the effort. Ctrl-C returns the best so far.
    """
    scenario = as_scenario(source, weights=weights, release=release, seed=seed)
    settings = Settings(
        method=method,
        rule=rule,
        local_rule=local_rule,
        global_rule=global_rule,
        beam_width=beam_width,
        filter_width=filter_width,
        effort=effort,
        time_limit=time_limit,
        seed=scenario.seed,
        workers=workers,
    )
    problem, snapshot = scenario.problem, _snapshot(scenario, method)
    began = time.perf_counter()
    outcome = search(snapshot, scenario.weights, settings, progress=progress)
    refuse_missed_pins(problem, outcome.schedule)
    return Solution(
        verdict=certified(verify(problem, outcome.schedule)),
        weights=scenario.weights,
        method=method,
        seed=scenario.seed,
        bounds=outcome.bounds,
        interrupted=outcome.interrupted,
        seconds=time.perf_counter() - began,
        _tied=outcome.ties,
    )


def pareto(
    source: Source,
    *,
    release: GivenReleases | None = None,
    seed: int | None = None,
    effort: float = 1,
    time_limit: float | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Front:
    """Find schedules that no other found beats on makespan, total and largest workload at once."""
    scenario = as_scenario(source, release=release, seed=seed)
    settings = Settings(effort=effort, time_limit=time_limit, seed=scenario.seed, workers=workers)
    problem, snapshot = scenario.problem, _snapshot(scenario, "hybrid")
    began = time.perf_counter()
    schedules, interrupted = search_front(snapshot, settings, progress=progress)
    refuse_missed_pins(problem, schedules[0])
    verdicts = (certified(verify(problem, schedule)) for schedule in schedules)
    results = tuple(Result(verdict=verdict, weights=scenario.weights) for verdict in verdicts)
    return Front(results, time.perf_counter() - began, interrupted)


def _snapshot(scenario: Scenario, method: str) -> Snapshot:
    """Do all that comes before the clock starts."""
    refuse_contradictory_pins(scenario.problem)
    if is_disturbed(scenario):
        log.warning("This plans the jobs as given. To meet the scenario's disturbances, simulate.")
    prepare(method)
    return Snapshot.at_start(scenario.problem)
