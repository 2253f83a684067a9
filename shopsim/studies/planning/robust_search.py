"""Search for plans that do well over a scenario's futures, and choose among them.

Rush orders are left out of both, since a plan cannot provide for jobs that it does not have.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scenarios.sampling.bulk import sampled_futures
from scenarios.scenario import Scenario
from scheduler.futures.simulator import Simulator, objective
from scheduler.model.machine import ANY
from scheduler.model.schedule import Plan
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import to_ticks
from scheduler.search.robust.driver import RobustSearch
from scheduler.search.robust.sampled_shop import Sample
from scheduler.search.settings import Progress, Settings
from shopsim.simulation.replications import Replications

_FITTED, _FITTED_IF_LARGE, _LARGE = 256, 64, 5_000
# Closures and breakdowns are laid out for this many times the length of the ordinary plan.
_REACH = 3
# A plan must gain this share of F to take the ordinary plan's place.
_LEAST_GAIN = 0.001


def search_robustly(
    snapshot: Snapshot,
    start: Plan,
    scenario: Scenario,
    shifted: Plan,
    quantile: float | None,
    settings: Settings,
    progress: Progress | None,
) -> tuple[list[Plan], bool]:
    """Plans of the snapshot, and whether Ctrl-C ended the search.

    The `scenario` begins at the snapshot's now, and `shifted` is the `start` as it is there.
    """
    until = _REACH * to_ticks(max(slot.end for slot in shifted.schedule)) + 1
    search = RobustSearch(snapshot, scenario.weights, quantile, settings, progress)
    return search.run(start, _sample(scenario, until)), search.supervisor.interrupted


def best_of(cases: Sequence[tuple[Scenario, Plan]], count: int, quantile: float | None) -> int:
    """The index of the plan that does best in `count` futures. The first is the ordinary one."""
    costs = []
    for scenario, plan in cases:
        replications = Replications(replace(scenario, rush=()), plan=plan, early=True)
        values = objective(replications.play(range(count)).results.measures, scenario.weights)
        costs.append(np.quantile(values, quantile) if quantile else values.mean())
    costs[0] *= 1 - _LEAST_GAIN
    return int(np.argmin(costs))


def _sample(scenario: Scenario, until: int) -> Sample:
    scenario, problem = replace(scenario, rush=(), cancellations=()), scenario.problem
    simulator = Simulator.of(problem, problem.jobs)
    count = _FITTED_IF_LARGE if problem.size > _LARGE else _FITTED
    futures = sampled_futures(scenario, simulator, range(count), until)
    releases = {name: futures.orders["release"][:, job] for name, job in simulator.jobs.items()}
    outages, restarting = {}, set()
    for number, machine in enumerate(problem.machines):
        own = futures.outages[:, number].T
        outages[machine.name] = np.stack((own["at"], own["repaired"]), axis=1)
        causes = [one for one in scenario.breakdowns if one.machine in (machine.name, ANY)]
        if {one.interrupted for one in causes} == {"restart"}:
            restarting.add(machine.name)
    return Sample(until, futures.factors.T, releases, outages, frozenset(restarting))
