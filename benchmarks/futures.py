"""What deciding by simulation gains over the best dispatch rule, in busy dynamic shops.

python benchmarks/futures.py [--replications 5] [--jobs 350] [--warmup 150] [--seed 1]
    [--shops flow tardiness flexible disturbed] [--policies rollout hybrid] [--efforts 1]

The defaults take about ten minutes on two cores. The time grows with replications x jobs.
`--efforts 0.25 1 4` runs each policy at these multiples of its default effort.
"""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from tables import heading, row

from scheduler.rules.priority import RULES
from scheduler.search.settings import DECISION_EFFORT
from shopsim import Scenario, simulate
from shopsim.results.intervals import Sample, estimate

CLASSIC = {
    "machines": 10,
    "operations": [2, 10],
    "durations": [1, 49],
    "utilisation": 0.95,
    "due_factor": 4,
}


class DynamicShop(NamedTuple):
    """How a shop differs from the classic one, and the measure that it is run for."""

    title: str
    measure: str
    arrivals: dict[str, Any]
    disturbances: dict[str, Any]


SHOPS = {
    "flow": DynamicShop("Classic, 95% load: mean flow time", "flow_time", {}, {}),
    "tardiness": DynamicShop(
        "Classic, weights 1, 2, 4: weighted tardiness",
        "tardiness",
        {"weights": {1: 0.2, 2: 0.6, 4: 0.2}},
        {},
    ),
    "flexible": DynamicShop(
        "Flexible, 95% load: mean flow time",
        "flow_time",
        {"alternatives": [1, 3], "slowdown": [1, 1.3]},
        {},
    ),
    # Machines are up for 95% of the time, so they are as busy then as in the other shops.
    "disturbed": DynamicShop(
        "Classic, breakdowns and cv 0.3: mean flow time",
        "flow_time",
        {"utilisation": 0.9},
        {"durations": {"cv": 0.3}, "breakdowns": {"machine": "*", "mtbf": 950, "mttr": 50}},
    ),
}


def scenario_of(shop: DynamicShop, warmup: int, jobs: int, seed: int) -> Scenario:
    window = {"warmup_jobs": warmup, "measured_jobs": jobs}
    given = {"arrivals": CLASSIC | shop.arrivals | window, "objective": {shop.measure: 1}}
    settings: dict[str, Any] = given | shop.disturbances
    return Scenario(seed=seed, **settings)


def run(task: tuple[Scenario, str, float, int]) -> tuple[float, float]:
    """The objective, and the processor time in milliseconds for each job that arrived."""
    scenario, policy, effort, replication = task
    began = time.process_time()
    result = simulate(
        scenario, policy=policy, effort=effort * DECISION_EFFORT, replication=replication, workers=1
    )
    return result.objective, 1000 * (time.process_time() - began) / len(result.problem.jobs)


def change(values: Sample, reference: Sample) -> str:
    """The mean of the paired differences with its 95% interval, over the reference's mean."""
    found = estimate((values - reference) / reference.mean())
    mean, low, high = found["mean"], found["low"], found["high"]
    return f"{mean:+.1%}" + ("" if low is None else f" ({low:+.1%} to {high:+.1%})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=5)
    parser.add_argument("--jobs", type=int, default=350, help="measured in each replication")
    parser.add_argument("--warmup", type=int, default=150, help="jobs before those")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--shops", nargs="+", choices=SHOPS, default=list(SHOPS))
    parser.add_argument("--policies", nargs="+", default=["rollout", "hybrid"])
    parser.add_argument("--efforts", nargs="+", type=float, default=[1])
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    shops = [SHOPS[name] for name in options.shops]

    def load_kernels() -> None:
        for shop, policy in product(shops, options.policies):
            run((scenario_of(shop, 1, 8, options.seed), policy, 0.1, 0))

    load_kernels()
    size = f"{options.replications} paired replications of {options.jobs:,} jobs"
    heading(
        f"Against the best of {len(RULES)} rules: {size} after {options.warmup}",
        *("Shop", "Best rule", "Its mean", "Policy", "Against that rule", "CPU a job"),
    )
    with ProcessPoolExecutor(options.workers) as pool:
        for shop in shops:
            scenario = scenario_of(shop, options.warmup, options.jobs, options.seed)
            tried = [(f"dispatch:{rule}", 1) for rule in RULES]
            tried += product(options.policies, options.efforts)
            tasks = [(scenario, *one, n) for one in tried for n in range(options.replications)]
            results = np.array(list(pool.map(run, tasks))).reshape(len(tried), -1, 2)
            best = int(results[: len(RULES), :, 0].mean(axis=1).argmin())
            reference = results[best, :, 0]
            rule = shop.title, f"`{list(RULES)[best]}`", f"{reference.mean():.1f}"
            for (policy, effort), found in list(zip(tried, results, strict=True))[len(RULES) :]:
                name = f"`{policy}`" + (f", {effort:g} x effort" if effort != 1 else "")
                row(*rule, name, change(found[:, 0], reference), f"{found[:, 1].mean():.0f} ms")


if __name__ == "__main__":
    main()
