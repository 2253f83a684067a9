"""How fast `score` plays formulas in the classic shop, beside a checked run in SimPy.

python benchmarks/formulas.py [--formulas 200] [--replications 1 5] [--workers 1]
"""

import argparse
import random
import tempfile
import time
from collections.abc import Callable

from tables import heading, row

import shopsim
from scenarios.scenario import Scenario

# The terminals that genetic programming usually has for this shop.
TERMS = (
    *("duration", "next_duration", "work_in_next_queue", "work_in_queue", "remaining_work"),
    *("operations_left", "queue_length", "slack", "waited", "weight"),
)
SHAPES = (*(f"({{}} {sign} {{}})" for sign in "+-*/"), "min({}, {})", "max({}, {})")


def random_formula(draw: random.Random, terms: int) -> str:
    if terms == 1:
        return draw.choice(TERMS)
    left = draw.randint(1, terms - 1)
    parts = random_formula(draw, left), random_formula(draw, terms - left)
    return draw.choice(SHAPES).format(*parts)


def timed(work: Callable[[], object], workers: int) -> float:
    """On one core, the time of the processor, which other programs disturb less."""
    clock = time.process_time if workers == 1 else time.perf_counter
    began = clock()
    work()
    return clock() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--formulas", type=int, default=200)
    parser.add_argument("--replications", type=int, nargs="+", default=[1, 5])
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        shop = shopsim.load(shopsim.example("classic", folder))
    assert isinstance(shop, Scenario) and shop.arrivals and shop.arrivals.listed
    draw, workers = random.Random(0), options.workers
    rules = [f"rule:{random_formula(draw, 12)}" for _ in range(options.formulas)]
    # Only the warm-up and the measured jobs count, and not those that come while they finish.
    operations = 10 * shop.arrivals.listed
    shopsim.score(shop, rules[:20], replications=1, seed=99, workers=1)  # loads the kernels

    def checked_runs() -> None:
        for rule in rules[:3]:
            shopsim.simulate(shop, policy=rule)

    simpy = 3 * operations / timed(checked_runs, workers=1)
    title = f"{len(rules)} random formulas of 12 terms, on {workers} of the cores"
    heading(title, "Way", "Replications", "Operations a second", "Against SimPy")
    row("`simulate`, checked", 1, f"{simpy:,.0f}", "1")
    for count in options.replications:

        def scores(count: int = count) -> None:
            shopsim.score(shop, rules, replications=count, workers=workers)

        rate = len(rules) * count * operations / timed(scores, workers)
        row("`score`", count, f"{rate:,.0f}", f"{rate / simpy:.0f}")


if __name__ == "__main__":
    main()
