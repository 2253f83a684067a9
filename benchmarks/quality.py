"""The hybrid method beside cold-started CP-SAT and PyJobShop, on the same cores for the same time.

python benchmarks/quality.py DIR [--seconds 10] [--only PART ...]
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import mean

from instances import FIRST_TEN, PROBLEM_2_RELEASES, best_makespans, instance
from peers import cold_cpsat, pyjobshop_makespan
from tables import heading, row

import shopsim
from scenarios.generators import CHAIN_FEATURES
from scheduler.model.objective import DEFAULT_WEIGHTS, Weights
from scheduler.rules import PAPER_RULES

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


def makespan(folder: Path, seconds: float) -> None:
    best = best_makespans(folder)
    brandimarte = [name for name in best if name.startswith("brandimarte")]
    others = [name for name in best if not name.startswith(("brandimarte", "kacem"))]
    for title, names in (("Brandimarte", brandimarte), ("the other families", others)):
        solvers = f"ours, {seconds / 10:g} s", f"ours, {seconds:g} s", "CP-SAT", "PyJobShop"
        heading(f"Makespan, {title}", "instance", "best known", *solvers)
        gaps: list[list[float]] = [[] for _ in solvers]
        for name in names:
            problem = instance(folder, name)
            found = [
                shopsim.solve(problem, weights=MAKESPAN, time_limit=seconds / 10).makespan,
                shopsim.solve(problem, weights=MAKESPAN, time_limit=seconds).makespan,
                cold_cpsat(problem, MAKESPAN, seconds),
                pyjobshop_makespan(problem, seconds),
            ]
            row(name.removesuffix(".txt"), best[name], *found)
            for column, value in zip(gaps, found, strict=True):
                column += [] if value is None else [value / best[name] - 1]
        row("**mean gap**", "", *(_mean_gap(column, len(names)) for column in gaps))


def _mean_gap(gaps: list[float], instances: int) -> str | None:
    solved = "" if len(gaps) == instances else f" on the {len(gaps)} solved"
    return f"**{mean(gaps):.2%}**{solved}" if gaps else None


def weighted(folder: Path, seconds: float) -> None:
    columns = "best found before", "ours, default effort", "its seconds", f"ours, {seconds:g} s"
    heading("F at the default weights", "instance", *columns, "our bound", "CP-SAT")
    for name, best in zip(FIRST_TEN, BEST_FOUND, strict=True):
        problem = instance(folder, name)
        quick, full = shopsim.solve(problem), shopsim.solve(problem, time_limit=seconds)
        ours = quick.objective, f"{quick.seconds:.2f}", full.objective, full.bounds["objective"]
        row(Path(name).stem, best, *ours, cold_cpsat(problem, DEFAULT_WEIGHTS, seconds))


def fronts(folder: Path, _seconds: float) -> None:
    heading("Pareto fronts", "instance", "points", "seeds with the exact front", "slowest, s")
    for (name, releases), exact in EXACT_FRONTS.items():
        problem = instance(folder, f"kacem/{name}.txt", releases)
        found = [shopsim.pareto(problem, seed=seed) for seed in range(FRONT_SEEDS)]
        whole = sum(
            {(one.makespan, one.total_workload, one.max_workload) for one in front} == exact
            for front in found
        )
        label = f"{name} with releases" if releases else name
        slowest = max(front.seconds for front in found)
        row(label, len(exact), f"{whole} of {FRONT_SEEDS}", f"{slowest:.1f}")


def real_shops(jobs: int, _folder: Path, seconds: float) -> None:
    heading(f"F on {5 * jobs} operations with every feature", "seed", "best rule", "ours", "CP-SAT")
    for seed in range(10):
        problem = shopsim.generate(
            jobs=jobs, machines=10, operations=5, features=CHAIN_FEATURES, seed=seed
        )
        rule = min(shopsim.solve(problem, method="dispatch", rule=r).objective for r in PAPER_RULES)
        ours = shopsim.solve(problem, time_limit=seconds).objective
        row(seed, rule, ours, cold_cpsat(problem, DEFAULT_WEIGHTS, seconds))


def main() -> None:
    parts: dict[str, Callable[[Path, float], None]] = {
        "makespan": makespan,
        "weighted": weighted,
        "fronts": fronts,
        "real-shops": partial(real_shops, 40),
        "small-real-shops": partial(real_shops, 12),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    arguments = parser.parse_args()
    for name in arguments.only:
        parts[name](arguments.folder, arguments.seconds)


if __name__ == "__main__":
    main()
