"""How quickly the shop decides and runs, and what re-solving gains over dispatch rules.

python benchmarks/rescheduling.py [DIR] [--size 1] [--only speed|own_rules|decisions|gains]

DIR holds brandimarte/mk10.txt. Without it, a generated problem of the same size stands in.
The default size takes under three minutes. Size 1 has 30 replications and more scenarios.
"""

import argparse
import gc
import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean, median, quantiles
from typing import Any, NamedTuple

import numpy as np
import simpy
from instances import instance
from tables import heading, row

from scenarios.distributions import Durations
from scenarios.disturbances import Arrivals, Breakdowns
from scenarios.generators import generate
from scenarios.sampling.sample_path import draw_sample_path
from scenarios.scenario import Scenario
from scheduler.model.job import Job
from scheduler.model.objective import DEFAULT_WEIGHTS, Weights
from scheduler.model.problem import Problem
from shopsim import compare, simulate
from shopsim.results.intervals import Sample, estimate
from shopsim.simulation.events import Process
from shopsim.simulation.policies.candidates import UserRule
from shopsim.simulation.policies.choice import GivenPolicy
from shopsim.simulation.policies.rules import RULES

REPLICATIONS = 30
TIMINGS = 7
# At the shortest durations. Some work goes to slower machines, so utilisation ends up higher.
LOAD = 0.84

PRODUCTS = generate(jobs=40, machines=10, operations=5)
OWN_RULES: dict[str, UserRule] = {
    "spt": lambda _, one: one.duration,
    "edd": lambda _, one: (one.job.due, one.arrival),
    "2pt+winq+npt": lambda _, one: 2 * one.duration + one.work_in_next_queue + one.next_duration,
}


def table(title: str, columns: str, rows: Iterable[tuple[str, ...]]) -> None:
    heading(title, *columns.split(" | "))
    for cells in rows:
        row(*cells)


def stream(jobs: int, due_factor: float = 2, **more: Any) -> Scenario:
    arrivals = Arrivals(jobs, LOAD, due_factor=due_factor)
    return Scenario(PRODUCTS, arrivals=arrivals, **more)


def staggered(problem: Problem, gap: float, mtbf: float = 400, **more: Any) -> Scenario:
    releases = [gap * number for number in range(len(problem.jobs))]
    breakdowns = [Breakdowns("*", mtbf=mtbf, mttr=20)]
    return Scenario(problem.with_releases(releases), breakdowns=breakdowns, **more)


def decision_times(name: str, given: Scenario, replications: int) -> tuple[str, ...]:
    runs = (simulate(given, replication=number) for number in range(replications))
    near_100 = (one for run in runs for one in run.decisions if 90 <= one.open_operations <= 110)
    costs = [1000 * decision.seconds for decision in near_100]
    if len(costs) < 2:
        return name, str(len(costs)), "", ""
    return name, str(len(costs)), f"{median(costs):.1f} ms", f"{quantiles(costs, n=10)[-1]:.1f} ms"


def bare_shop(problem: Problem) -> float:
    """The seconds of the least that SimPy needs: fastest machine, first come first served."""
    began, env = time.perf_counter(), simpy.Environment()
    machines: dict[str | None, simpy.Resource]
    machines = {machine.name: simpy.Resource(env) for machine in problem.machines}

    def work(job: Job) -> Process:
        for operation in job.operations:
            machine = min(operation.durations, key=operation.durations.__getitem__)
            with machines[machine].request() as request:
                yield request
                yield env.timeout(operation.durations[machine])

    def release() -> Process:
        for job in problem.jobs:
            yield env.timeout(max(0, job.release - env.now))
            env.process(work(job))

    env.process(release())
    env.run()
    return time.perf_counter() - began


def dispatched(rule: GivenPolicy, problem: Problem) -> float:
    return simulate(problem, policy=f"dispatch:{rule}" if isinstance(rule, str) else rule).seconds


def timed(run: Callable[[Problem], float], problem: Problem) -> float:
    gc.collect()
    return run(problem)


def speeds(few: Problem, many: Problem, timings: int) -> Iterator[tuple[str, ...]]:
    """A machine's speed drifts, so each ratio is of runs made one right after the other."""
    for rule in ("spt", "fifo", "edd", "atc"):
        run, rounds = partial(dispatched, rule), []
        for _ in range(timings):
            bare, long = timed(bare_shop, many), timed(run, many)
            short = fmean(timed(run, few) for _ in range(3))
            rounds.append((many.size / long, many.size / bare, bare / long, long / short))
        ours, simpys, share, growth = map(median, zip(*rounds, strict=True))
        yield rule, f"{ours:,.0f}", f"{simpys:,.0f}", f"{share:.2f}", f"{growth:.1f}"


class Rival(NamedTuple):
    rule: str
    scores: Sample
    utilisation: float


def best_rule(given: Scenario, judged_by: Weights, replications: int) -> Rival:
    """It is picked on the very runs that it is compared on, which favours it."""

    def tried(rule: str) -> Rival:
        runs = [
            simulate(given, policy=f"dispatch:{rule}", replication=n) for n in range(replications)
        ]
        scores = np.array([judged_by.value(run.measures) for run in runs])
        return Rival(rule, scores, fmean(fmean(run.utilisation.values()) for run in runs))

    return min(map(tried, RULES), key=lambda rival: rival.scores.mean())


def contests(
    cases: dict[str, Scenario], judged_by: Weights, replications: int
) -> Iterator[tuple[str, ...]]:
    for name, given in cases.items():
        runs = compare(given, ["hybrid"], replications=replications).rows
        hybrid = np.array([judged_by.value(run) for run in runs])
        rivals = {name: best_rule(given, judged_by, replications)}
        if judged_by.total_workload:
            blind = replace(given, objective=Weights(makespan=1))
            rivals["... against rules that ignore the weights"] = best_rule(
                blind, judged_by, replications
            )
        for label, (rule, scores, utilisation) in rivals.items():
            gain = estimate((scores - hybrid) / scores.mean())
            yield (
                label,
                f"{utilisation:.0%}",
                f"{rule}: {scores.mean():.2f}",
                f"{hybrid.mean():.2f}",
                f"{gain['mean']:.1%} ({gain['low']:.1%} to {gain['high']:.1%})",
                f"{(hybrid > scores).sum()} of {replications}",
            )


def decisions(mk10: Problem, size: float) -> None:
    cases = {
        f"{mk10.name}, staggered releases and breakdowns": (staggered(mk10, 5), 10),
        "Arrival stream": (stream(500), 2),
    }
    table(
        "Decisions with 90 to 110 open operations, at the default effort",
        "Scenario | Decisions | Median | 90th percentile",
        (decision_times(name, one, math.ceil(n * size)) for name, (one, n) in cases.items()),
    )


def speed(mk10: Problem, size: float) -> None:
    counts, timings = (1_000, 10_000), max(1, round(TIMINGS * size))
    arriving = [draw_sample_path(stream(count)).problem for count in counts]
    waiting = [generate(jobs=count, machines=10, features=["due-dates"]) for count in counts]
    for name, (few, many) in ("an arrival stream", arriving), ("all released at 0", waiting):
        table(
            f"Dispatching {counts[1]:,} jobs, {name}; median of {timings}, without the check",
            "Rule | Operations a second | Bare SimPy | Share of that | "
            f"Time over that of {counts[0]:,} jobs",
            speeds(few, many, timings),
        )


def own_rules(mk10: Problem, size: float) -> None:
    classic = Arrivals(1000, 0.9, due_factor=4, machines=10, operations=10, durations=(1, 49))
    problem = draw_sample_path(Scenario(arrivals=classic)).problem
    heading(
        "A user's function against the same built-in rule: classic shop, 90% load",
        *("Rule", "Built-in, operations a second", "Function", "Share"),
    )
    for name, function in OWN_RULES.items():
        pair = partial(dispatched, name), partial(dispatched, function)
        rounds = [[timed(run, problem) for run in pair] for _ in range(TIMINGS)]
        built_in, own = (problem.size / median(seconds) for seconds in zip(*rounds, strict=True))
        share = median(one / other for one, other in rounds)
        row(name, f"{built_in:,.0f}", f"{own:,.0f}", f"{share:.2f}")


def gains(mk10: Problem, size: float) -> None:
    replications = max(2, round(REPLICATIONS * size))
    noisy = Durations(cv=0.3)
    batches = {
        "A job every 5, mtbf 400, mttr 20": staggered(mk10, 5),
        "A job every 10": staggered(mk10, 10),
        "mtbf 100": staggered(mk10, 5, mtbf=100),
        "Durations with cv 0.3": staggered(mk10, 5, durations=noisy),
    }
    streams = {
        "400 jobs, due factor 2": stream(400, warmup=300),
        "200 jobs, due factor 1.3": stream(200, due_factor=1.3, warmup=300),
        "200 jobs, durations with cv 0.3": stream(200, warmup=300, durations=noisy),
    }
    for title, judged_by, cases in (
        (f"F on {mk10.name}", DEFAULT_WEIGHTS, batches),
        ("Mean tardiness on an arrival stream", Weights(tardiness=1), streams),
    ):
        table(
            f"{title}, {replications} paired replications; any later rows vary the first",
            "Scenario | Utilisation | Best rule | hybrid | Gain (95% interval) | hybrid loses",
            contests(cases if size >= 1 else dict([*cases.items()][:1]), judged_by, replications),
        )


def main() -> None:
    parts = {part.__name__: part for part in (decisions, speed, own_rules, gains)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="?", type=Path, metavar="DIR")
    parser.add_argument("--size", type=float, default=0.15, help="the share of the full work to do")
    parser.add_argument("--only", choices=parts)
    options = parser.parse_args()
    if options.instances:
        mk10 = instance(options.instances, "brandimarte/mk10.txt")
    else:
        mk10 = generate(jobs=20, machines=15, operations=12)
    for name, part in parts.items():
        if options.only in (None, name):
            part(mk10, options.size)


if __name__ == "__main__":
    main()
