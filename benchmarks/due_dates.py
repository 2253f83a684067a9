"""Tardiness in order books and real shops, beside the rules, CP-SAT and PyJobShop.

python benchmarks/due_dates.py [--only PART ...] [--cases DIR] [--seeds 1] [--no-peers] [--scale 1]

The peers have the same cores and time, and the best rule's schedule as a hint. The search was tuned
on shops with seeds below 100, so those here begin at 100. The whole takes about nine minutes.
"""

import argparse
import json
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

from peers import best_rule, cpsat, pyjobshop_objective
from processes import SHOPSIM, run
from shops import order_book
from tables import heading, row

import shopsim
from scenarios.io import write_problem
from scheduler.model.errors import InputError
from scheduler.model.objective import DEFAULT_WEIGHTS, DUE_DATES, Weights
from scheduler.model.problem import Problem
from scheduler.model.snapshot import Snapshot
from scheduler.search.settings import DECISION_EFFORT, Settings
from scheduler.search.solving import search

TARDINESS = Weights(tardiness=1)
FIRST_SEED = 100
PEERS = {"CP-SAT": cpsat, "PyJobShop": pyjobshop_objective}


class Options(NamedTuple):
    seeds: range
    peers: bool
    scale: float  # of every time limit
    cases: Path | None


def against_rules(options: Options, title: str, shops: dict[str, Problem]) -> None:
    """Each tardiness as a share of that of the better of `edd` and `atc`."""
    seconds, peers = 10 * options.scale, PEERS if options.peers else {}
    heading(f"{title}, {seconds:g} s", "shop", "edd or atc", "best rule", "ours", "seconds", *peers)
    for name, problem in shops.items():
        usual = min(
            shopsim.solve(problem, method="dispatch", rule=rule).tardiness
            for rule in ("edd", "atc")
        )
        hint = best_rule(problem, TARDINESS)
        ours = shopsim.solve(problem, weights=TARDINESS, time_limit=seconds)
        cells = [
            f"{hint.tardiness / usual:.3f}",
            f"{ours.tardiness / usual:.3f}",
            f"{ours.seconds:.1f}",
        ]
        for peer in peers.values():
            try:
                cells.append(f"{(peer(problem, TARDINESS, seconds, hint) or 0) / usual:.3f}")
            except (InputError, ValueError):
                cells.append("refused")
        row(name, round(usual, 1), *cells)


def books(options: Options) -> None:
    shops = {
        f"{size:,} operations, seed {seed}": order_book(size, seed)
        for size in (400, 2_000, 8_000)
        for seed in options.seeds
    }
    against_rules(options, "Weighted tardiness of order books", shops)


def real_shops(options: Options) -> None:
    shops = {
        f"{size:,} operations, {name}, seed {seed}": order_book(
            size, seed, setups=setups, shifts=True
        )
        for size, setups, name in (
            (120, True, "setups and shifts"),
            (400, True, "setups and shifts"),
            (2_000, True, "setups and shifts"),
            (8_000, False, "shifts"),
        )
        for seed in options.seeds
    }
    against_rules(options, "Weighted tardiness with setups and calendars", shops)


def largest(options: Options) -> None:
    problem, seconds = order_book(100_000, FIRST_SEED), 60 * options.scale
    least = best_rule(problem, TARDINESS).tardiness
    with TemporaryDirectory() as folder:
        write_problem(path := Path(folder, "book.json"), problem)
        limit = "--time-limit", str(seconds)
        usage = run(*SHOPSIM, "solve", path, "--weights", "tardiness=1", *limit, "--json")
    found = json.loads(usage.output)
    columns = "best rule", "ours over that", "search, s", "process, s", "peak MB"
    heading(f"An order book of 100,000 operations, {seconds:g} s", *columns)
    times = f"{found['seconds']:.1f}", f"{usage.seconds:.1f}"
    row(round(least, 1), f"{found['tardiness'] / least:.3f}", *times, round(usage.megabytes))


def cases(options: Options) -> None:
    """The ERP export and the rush order, at the default effort."""
    if not (folder := options.cases):
        return
    heading("Planners' cases", "case", "seed", "F", "late jobs", "process, s")
    shop, plan, order = (
        folder / f"rush-{name}" for name in ("shop.xlsx", "plan.csv", "order.xlsx")
    )
    export = "solve", folder / "erp-export.xlsx", "--start", "2027-03-22 06:00"
    rush = "replan", shop, plan, "--now", "2027-03-24 09:00", "--add", order
    for name, command, weights, seeds in (
        ("ERP export", export, "due-dates", 3),
        ("rush order", rush, "tardiness=4,makespan=1,stability=1", 8),
    ):
        for seed in range(seeds):
            usage = run(*SHOPSIM, *command, "--weights", weights, "--seed", str(seed), "--json")
            found = json.loads(usage.output)
            row(name, seed, f"{found['objective']:.5g}", found["late_jobs"], f"{usage.seconds:.1f}")


def decisions(_: Options) -> None:
    heading("A decision at 100 open operations, one core", "shop", "objective", "median CPU ms")
    for name, features in {"plain": [], "setups and calendars": ["setups", "calendars"]}.items():
        problem = shopsim.generate(
            jobs=20, machines=10, operations=5, features=["due-dates", *features]
        )
        snapshot = Snapshot.at_start(problem, shopsim.solve(problem, method="dispatch").schedule)
        for weights in DEFAULT_WEIGHTS, DUE_DATES:
            times = []
            for seed in range(30):
                settings, began = (
                    Settings(effort=DECISION_EFFORT, seed=seed, workers=1),
                    time.process_time(),
                )
                search(snapshot, weights, settings, bounded=False)
                times.append(time.process_time() - began)
            row(name, weights.name or "default", f"{1000 * median(times):.1f}")


def main() -> None:
    parts: dict[str, Callable[[Options], None]] = {
        "books": books,
        "real-shops": real_shops,
        "largest": largest,
        "cases": cases,
        "decisions": decisions,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--cases", type=Path, metavar="DIR", help="with erp-export.xlsx and rush-*")
    parser.add_argument("--seeds", type=int, default=1, help="shops of each kind")
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--scale", type=float, default=1, help="multiplies every time limit")
    given = parser.parse_args()
    seeds = range(FIRST_SEED, FIRST_SEED + given.seeds)
    for name in given.only:
        parts[name](Options(seeds, not given.no_peers, given.scale, given.cases))


if __name__ == "__main__":
    main()
