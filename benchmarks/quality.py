"""The hybrid method beside CP-SAT and PyJobShop, on the same cores for the same time.

python benchmarks/quality.py DIR [--only PART ...] [--rows N | --all] [--no-peers] [--scale 1]

Both peers are given the best dispatching rule's schedule as a hint. By default each table has a few
evenly spaced rows of its list, and the whole takes about 18 minutes.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import mean
from typing import NamedTuple, TypeVar

from instances import (
    FIRST_TEN,
    PROBLEM_2_RELEASES,
    best_makespans,
    dressed,
    flow_shop,
    instance,
    listed,
    with_due_dates,
    with_operators,
)
from peers import best_rule, cpsat, pyjobshop_objective
from tables import heading, row

import shopsim
from scenarios.generators import CHAIN_FEATURES
from scheduler.model.objective import DEFAULT_WEIGHTS, Weights
from scheduler.model.problem import Problem

Item = TypeVar("Item")

MAKESPAN = Weights(makespan=1)
# The better of CP-SAT in 20 to 60 s and a plain tabu search, at the default weights.
BEST_FOUND = (75.4, 62.4, 397.8, 149.3, 326.0, 157.5, 302.7, 1122.5, 895.2, 715.2)
# Enumerated with CP-SAT.
EXACT_FRONTS = {
    ("k1", ()): {(11, 32, 10), (11, 34, 9), (12, 32, 8), (13, 33, 7)},
    ("k1", (3, 5, 1, 6)): {(16, 32, 8), (16, 33, 7)},
    ("k2", ()): {(11, 61, 11), (11, 62, 10), (12, 60, 12)},
    ("k3", ()): {(7, 42, 6), (7, 43, 5), (8, 41, 7), (8, 42, 5)},
    ("k4", PROBLEM_2_RELEASES): {(23, 91, 11), (23, 93, 10)},
}
FRONT_SEEDS = 5


class Run(NamedTuple):
    folder: Path
    everything: bool
    rows: int | None
    peers: bool
    scale: float  # of every time limit

    def some(self, items: Sequence[Item], count: int) -> Sequence[Item]:
        count = self.rows or count
        if self.everything or count >= len(items):
            return items
        return [items[(2 * index + 1) * len(items) // (2 * count)] for index in range(count)]


class Case(NamedTuple):
    """`best` is the listed F times `factor`."""

    name: str
    problem: Problem
    best: float
    factor: int = 1


def compare(run: Run, title: str, cases: Sequence[Case], weights: Weights, seconds: float) -> None:
    """A row for each case, and each solver's mean gap to the listed values."""
    seconds *= run.scale
    peers = {"CP-SAT": cpsat, "PyJobShop": pyjobshop_objective} if run.peers else {}
    if weights.total_workload:
        peers.pop("PyJobShop", None)
    heading(f"{title}, {seconds:g} s", "instance", "listed", "ours", "our seconds", *peers)
    gaps: list[list[float]] = []
    for name, problem, best, factor in cases:
        ours = shopsim.solve(problem, weights=weights, time_limit=seconds)
        hint = best_rule(problem, weights)
        found = [
            ours.objective,
            *(peer(problem, weights, seconds, hint) for peer in peers.values()),
        ]
        values = [round(factor * (hint.objective if f is None else f), 2) for f in found]
        row(name, best, values[0], f"{ours.seconds:.1f}", *values[1:])
        gaps.append([(value - best) / max(best, 1) for value in values])
    means = [f"**{mean(column):.2%}**" for column in zip(*gaps, strict=True)]
    row("**mean gap**", "", means[0], "", *means[1:])


def makespans(run: Run, title: str, folder: Path, names: Sequence[str], seconds: float) -> None:
    best = best_makespans(folder)
    cases = [Case(name.partition(".")[0], instance(folder, name), best[name]) for name in names]
    compare(run, f"Makespan, {title}", cases, MAKESPAN, seconds)


def brandimarte(run: Run) -> None:
    names = [name for name in best_makespans(run.folder) if name.startswith("brandimarte")]
    makespans(run, "Brandimarte", run.folder, run.some(names, 2), 10)


def other_families(run: Run) -> None:
    names = best_makespans(run.folder)
    others = [name for name in names if not name.startswith(("brandimarte", "kacem"))]
    makespans(run, "the other families", run.folder, run.some(others, 2), 10)


def assemblies(run: Run) -> None:
    folder = run.folder / "assemblies"
    rows = listed(folder / "best-known.csv")
    proved = [one["file"] for one in rows if one["lower_bound"] == one["best_makespan"]]
    makespans(run, "assemblies with a proved optimum", folder, run.some(proved, 4), 5)


def workers(run: Run) -> None:
    folder = run.folder / "workers"
    makespans(run, "workers", folder, run.some(list(best_makespans(folder)), 3), 10)


def large(run: Run) -> None:
    """The peers would take ten minutes, so they run only with --all."""
    folder, alone = run.folder / "large", run._replace(peers=run.peers and run.everything)
    makespans(alone, "large shops", folder, list(best_makespans(folder)), 60)


def operators(run: Run) -> None:
    folder, cases = run.folder / "lawrence", []
    for one in run.some(listed(folder / "operators.csv"), 5):
        problem = with_operators(instance(folder, one["file"]), int(one["operators"]))
        name = f"{Path(one['file']).stem}, {one['operators']} operators"
        cases.append(Case(name, problem, int(one["best_makespan"])))
    compare(run, "Makespan, operators", cases, MAKESPAN, 10)


def tardiness(run: Run, *, dress: bool = False) -> None:
    """The listed value is the best of 2017. That reported in 2026 stands beside the name."""
    folder, cases = run.folder / "lawrence", []
    for one in run.some(listed(folder / "tardiness.csv"), 6):
        problem = with_due_dates(instance(folder, one["file"]), one["due_factor"])
        name = f"{Path(one['file']).stem} at {one['due_factor']} (2026: {one['reported_2026']})"
        cases.append(
            Case(
                name,
                dressed(problem) if dress else problem,
                int(one["best_2017"]),
                len(problem.jobs),
            )
        )
    compare(run, "Total weighted tardiness" + ", dressed" * dress, cases, Weights(tardiness=1), 10)


def dressed_makespans(run: Run) -> None:
    best = best_makespans(run.folder)
    names = run.some([name for name in best if name.startswith("brandimarte")], 3)
    cases = [Case(Path(n).stem, dressed(instance(run.folder, n)), best[n]) for n in names]
    compare(run, "Makespan, Brandimarte, dressed", cases, MAKESPAN, 10)


def setups(run: Run) -> None:
    folder = run.folder / "setups"
    listed_ones = run.some(list(best_makespans(folder).items()), 3)
    cases = [Case(Path(name).stem, flow_shop(folder / name), best) for name, best in listed_ones]
    compare(run, "Makespan, flow shops with setups", cases, MAKESPAN, 10)


def largest_waits(run: Run) -> None:
    """Generated shops, for which nothing is listed."""
    seconds = 10 * run.scale
    heading(f"Makespan with largest waits, 300 operations, {seconds:g} s", "wait", "ours", "CP-SAT")
    for wait in 0, 10:
        problem = shopsim.generate(jobs=50, machines=10, operations=6, choices=2, seed=100 + wait)
        routes = ([replace(one, max_wait=wait) for one in job.operations] for job in problem.jobs)
        problem = Problem(list(routes), problem.machines)
        hint = shopsim.solve(problem, method="dispatch", weights=MAKESPAN)
        ours = shopsim.solve(problem, weights=MAKESPAN, time_limit=seconds)
        row(wait, ours.objective, cpsat(problem, MAKESPAN, seconds, hint) or hint.objective)


def weighted(run: Run) -> None:
    found = run.some(list(zip(FIRST_TEN, BEST_FOUND, strict=True)), 2)
    cases = [Case(Path(name).stem, instance(run.folder, name), best) for name, best in found]
    compare(run, "F at the default weights", cases, DEFAULT_WEIGHTS, 10)


def fronts(run: Run) -> None:
    heading("Pareto fronts", "instance", "points", "seeds with the exact front", "slowest, s")
    for (name, releases), exact in EXACT_FRONTS.items():
        problem = instance(run.folder, f"kacem/{name}.txt", releases)
        found = [shopsim.pareto(problem, seed=seed) for seed in range(FRONT_SEEDS)]
        whole = sum(
            {(one.makespan, one.total_workload, one.max_workload) for one in front} == exact
            for front in found
        )
        label = f"{name} with releases" if releases else name
        slowest = max(front.seconds for front in found)
        row(label, len(exact), f"{whole} of {FRONT_SEEDS}", f"{slowest:.1f}")


def real_shops(jobs: int, run: Run) -> None:
    """The listed value is the best rule's."""
    cases = []
    for seed in run.some(range(10), 1):
        problem = shopsim.generate(
            jobs=jobs, machines=10, operations=5, features=CHAIN_FEATURES, seed=seed
        )
        cases.append(Case(f"seed {seed}", problem, best_rule(problem, DEFAULT_WEIGHTS).objective))
    title = f"F on {5 * jobs} operations with setups, transport and calendars"
    compare(run, title, cases, DEFAULT_WEIGHTS, 10)


def main() -> None:
    parts: dict[str, Callable[[Run], None]] = {
        "brandimarte": brandimarte,
        "other-families": other_families,
        "tardiness": tardiness,
        "dressed-tardiness": partial(tardiness, dress=True),
        "dressed-makespan": dressed_makespans,
        "setups": setups,
        "largest-waits": largest_waits,
        "assemblies": assemblies,
        "operators": operators,
        "workers": workers,
        "large": large,
        "weighted": weighted,
        "fronts": fronts,
        "real-shops": partial(real_shops, 40),
        "small-real-shops": partial(real_shops, 12),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--all", action="store_true", help="every row of each table")
    parser.add_argument("--rows", type=int, metavar="N", help="so many rows of each table")
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--scale", type=float, default=1, help="multiplies every time limit")
    arguments = parser.parse_args()
    run = Run(
        arguments.folder, arguments.all, arguments.rows, not arguments.no_peers, arguments.scale
    )
    for name in arguments.only:
        parts[name](run)


if __name__ == "__main__":
    main()
