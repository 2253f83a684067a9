"""How long a large problem takes to load, beside pandas merely parsing the same CSV.

python benchmarks/loading.py [--rows 100000]
"""

import argparse
import random
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
from tables import heading, row

from scenarios.io import csv_text, read_problem, write_problem
from scheduler.model.job import Job, Operation
from scheduler.model.problem import Problem

MACHINES = [f"M{number}" for number in range(1, 51)]
OPERATIONS_PER_JOB = 10


def problem_of(rows: int, choices: int) -> Problem:
    """A problem whose long table has `rows` rows, with decimal times."""
    draw = random.Random(0)

    def job(number: int) -> Job:
        route = [
            Operation(
                {name: draw.randint(1, 9999) / 100 for name in draw.sample(MACHINES, choices)}
            )
            for _ in range(OPERATIONS_PER_JOB)
        ]
        return Job(f"J{number + 1}", route, release=draw.randint(0, 1000))

    return Problem(map(job, range(max(1, rows // choices // OPERATIONS_PER_JOB))), MACHINES)


def wide_text(problem: Problem) -> str:
    return csv_text(
        {"job": job.name, "operation": position, **{m: step.durations.get(m) for m in MACHINES}}
        for job in problem.jobs
        for position, step in enumerate(job.operations, 1)
    )


def seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    flexible, classic = problem_of(options.rows, 4), problem_of(options.rows, 1)
    cases = [("long.csv", flexible), ("long.csv", classic), ("wide.csv", flexible)]
    cases += [(name, flexible) for name in ("long.xlsx", "problem.fjs", "problem.json")]
    title = f"Loading, median of {options.repeats}"
    heading(title, "File", "Operations", "Options", "shopsim (s)", "pandas, cells only (s)")
    with tempfile.TemporaryDirectory() as folder:
        for name, problem in cases:
            path = Path(folder, name)
            if name == "wide.csv":
                path.write_text(wide_text(problem))
            else:
                write_problem(path, problem)
            ours = seconds(partial(read_problem, path), options.repeats)
            parse = partial(pd.read_csv, path)
            peer = f"{seconds(parse, options.repeats):.2f}" if path.suffix == ".csv" else ""
            pairs = sum(len(step.durations) for job in problem.jobs for step in job.operations)
            row(name, f"{problem.size:,}", f"{pairs:,}", f"{ours:.2f}", peer)


if __name__ == "__main__":
    main()
