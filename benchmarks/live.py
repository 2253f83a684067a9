"""How long a live shop with 200 open orders takes to promise, explain, and replan for a year.

python benchmarks/live.py [--only promise|year] [--orders 200] [--days 260] [--every 20]
"""

import argparse
import logging
import random
import resource
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path
from statistics import median

from tables import heading, row

import shopsim
from shopsim import Calendar, Clock, Job, LiveShop, Machine, Need, Operation, Problem, Resource

DAY = 24 * 60
CENTRES = ("Saw", "Lathe", "Mill", "Grinder", "Bench")
STEPS = 4
YEAR_EFFORT = 0.002
DAYS_COMPARED = 5


def order(name: str, now: float, draw: random.Random) -> Job:
    steps = []
    for centre in sorted(draw.sample(CENTRES, STEPS), key=CENTRES.index):
        minutes = draw.randint(20, 80)
        steps.append(Operation({f"{centre} {n}": minutes for n in (1, 2)}, needs=[Need(centre)]))
    return Job(name, steps, now, now + draw.randint(3, 18) * DAY, draw.choice([1, 1, 2]))


def shop_of(orders: int, draw: random.Random) -> Problem:
    """Ten machines on one weekday shift, and nine operators with two skills each."""
    days = Calendar([(day * DAY, day * DAY + 480) for day in range(5)], 7 * DAY)
    skills = [(CENTRES[n % 5], CENTRES[(n + 1) % 5]) for n in range(9)]
    return Problem(
        [order(f"WO-{number}", 0, draw) for number in range(orders)],
        [
            Machine(f"{centre} {n}", calendar=days, group=centre)
            for centre in CENTRES
            for n in (1, 2)
        ],
        clock=Clock(datetime(2027, 1, 4, 6), "minute"),
        resources=[Resource(f"Operator {n}", 1, two, days) for n, two in enumerate(skills, 1)],
    )


def timed(*arguments: object) -> tuple[float, float]:
    """The wall and processor seconds of a whole command, start-up included."""
    command = [sys.executable, "-m", "shopsim", *map(str, arguments)]
    before, began = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    used = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return round(time.perf_counter() - began, 1), round(used, 1)


def answers(folder: Path, orders: int) -> None:
    draw, path, rush = random.Random(1), folder / "answers.shop", folder / "rush.json"
    shop = LiveShop.start(problem := shop_of(orders, draw), path, effort=0.2)
    shop.replan(DAY + 120, down={"Mill 1": 180}, effort=0.05)
    new = Job("Rush", order("Rush", 0, draw).operations)
    shopsim.save(
        Problem([new], problem.machines, {}, problem.clock, resources=problem.resources), rush
    )
    shop.promise(new, cv=0.2, replications=2)  # fills the cache of compiled kernels
    tightest = max(shop.check().to_dict()["orders"], key=lambda one: one["end"] - one["due"])
    heading(f"One command, {orders} open orders", "Command", "Seconds", "Processor s")
    row("`promise`", *timed("promise", path, rush))
    row("`promise --cv 0.2`", *timed("promise", path, rush, "--cv", 0.2))
    row("`why`", *timed("why", path, tightest["job"]))
    row("`check`", *timed("check", path))


def year(folder: Path, orders: int, days: int, every: int) -> None:
    """Each replan tops the open orders up, and has a breakdown.

    To save time, the days between the first few and the last few are taken `every` so many at once.
    """
    draw, path = random.Random(2), folder / "year.shop"
    shop = LiveShop.start(shop_of(orders, draw), path, effort=0.02)
    plan: shopsim.Result = shop.check()
    seconds, made = [], orders
    ends = [*range(1, DAYS_COMPARED + 1), *range(days - DAYS_COMPARED + 1, days + 1)]
    for day in sorted({*ends, *range(every, days, every)}):
        now = (day // 5 * 7 + day % 5) * DAY + 60
        wanted = orders - len({slot.job for slot in plan.schedule if slot.end > now})
        new = [order(f"WO-{made + number}", now, draw) for number in range(wanted)]
        down = {f"{draw.choice(CENTRES)} 1": draw.randint(30, 180)}
        made, began = made + len(new), time.process_time()
        plan = shop.replan(now, add=new, down=down, effort=YEAR_EFFORT, workers=1)
        seconds.append(time.process_time() - began)
    title = f"{len(seconds)} replans in {days} days, {orders} open orders, {made:,} in all"
    heading(title, "Days", "Median processor s")
    row(f"The first {DAYS_COMPARED}", round(median(seconds[:DAYS_COMPARED]), 2))
    row(f"The last {DAYS_COMPARED}", round(median(seconds[-DAYS_COMPARED:]), 2))
    print(f"\nThe file has {path.stat().st_size / 1e6:.1f} MB; feasible: {shop.check().feasible}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["promise", "year"])
    parser.add_argument("--orders", type=int, default=200)
    parser.add_argument("--days", type=int, default=260, help="working days")
    parser.add_argument("--every", type=int, default=20, help="1 replans on every day")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        if options.only != "year":
            answers(Path(folder), options.orders)
        if options.only != "promise":
            year(Path(folder), options.orders, options.days, options.every)


if __name__ == "__main__":
    main()
