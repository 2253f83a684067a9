"""What `solve --robust` gains over the ordinary plan that is given the same time.

python benchmarks/robust.py [DIR] [--only PART ...] [--seconds 3] [--cv 0.3]

DIR holds the public instances. Both plans are run with `start="early"` in the same futures, which
neither search has seen. The search was tuned on none of these shops. It takes under two minutes.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

from instances import instance, with_due_dates
from shops import order_book
from tables import heading, row

import shopsim
from scheduler.model.objective import Weights
from scheduler.model.problem import Problem

FIRST_SEED, REPLICATIONS = 100, 2_000
DUE_FACTORS = {"lawrence/la05.txt": "1.6", "lawrence/la19.txt": "1.5", "lawrence/la25.txt": "1.6"}
DUE_FACTORS |= {"brandimarte/mk04.txt": "2"}
FEATURES = {"setups": "2.5", "calendars": "2.5", "operators": "2.5"}

Shops = Iterator[tuple[str, Problem]]


def generated(due_factor: str, *features: str) -> Problem:
    problem = shopsim.generate(jobs=15, machines=6, features=features, seed=FIRST_SEED)
    return with_due_dates(problem, due_factor)


def plain_shops(folder: Path | None) -> Shops:
    for name, factor in DUE_FACTORS.items() if folder else ():
        yield Path(name).stem, with_due_dates(instance(folder or Path(), name), factor)
    yield "flexible, 75 operations", generated("2")
    yield "order book, 400 operations", order_book(400, FIRST_SEED)


def real_shops(folder: Path | None) -> Shops:
    for feature, factor in FEATURES.items():
        yield f"with {feature}", generated(factor, feature)


def makespan_shops(folder: Path | None) -> Shops:
    for name in ("lawrence/la19.txt", "brandimarte/mk04.txt") if folder else ():
        yield Path(name).stem, instance(folder or Path(), name)
    yield "flexible, 75 operations", generated("2")


PARTS = {
    "tardiness": ("tardiness", plain_shops),
    "features": ("tardiness", real_shops),
    "makespan": ("makespan", makespan_shops),
}


def gains(measure: str, shops: Shops, seconds: float, cv: float) -> None:
    title = f"Expected {measure} at cv {cv:g}, {seconds:g} s for each plan"
    heading(title, "shop", "ordinary", "robust", "less by", "reported", "seconds")
    shares = []
    for name, problem in shops:
        plain = shopsim.Scenario(problem, objective=Weights.of({measure: 1}))
        ordinary = shopsim.solve(plain, time_limit=seconds)
        robust = shopsim.solve(plain, robust=True, cv=cv, time_limit=seconds)
        before, after = (
            shopsim.simulate(
                plain, plan=plan, start="early", cv=cv, replications=REPLICATIONS
            ).measures[measure]["mean"]
            for plan in (ordinary, robust)
        )
        assert robust.robust
        shares.append(1 - after / before)
        reported = robust.robust.measures[measure]["robust"]["mean"]
        figures = f"{before:.1f}", f"{after:.1f}", f"{shares[-1]:.1%}", f"{reported:.1f}"
        row(name, *figures, f"{robust.seconds:.1f}")
    row("mean", "", "", f"{fmean(shares):.1%}", "", "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", metavar="DIR", type=Path, nargs="?")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--seconds", type=float, default=3)
    parser.add_argument("--cv", type=float, default=0.3)
    arguments = parser.parse_args()
    for measure, shops in (PARTS[part] for part in arguments.only):
        gains(measure, shops(arguments.instances), arguments.seconds, arguments.cv)


if __name__ == "__main__":
    main()
