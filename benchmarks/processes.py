"""The command as a whole process: first compilation, start-up, and very large problems.

python benchmarks/processes.py
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

from peers import pyjobshop_makespan
from tables import heading, row

import shopsim
from scenarios.io import write_problem
from scheduler.rules.priority import PAPER_RULES

SHOPSIM = (sys.executable, "-m", "shopsim")
# A child's peak memory begins at its parent's, so a small process has to stand in between.
METER = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - began, peak, file=sys.stderr)
"""


class Usage(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def run(*command: str | Path) -> Usage:
    ran = subprocess.run([sys.executable, "-c", METER, *command], capture_output=True, check=True)
    seconds, kilobytes = map(float, ran.stderr.split()[-2:])
    return Usage(seconds, kilobytes / 1024, ran.stdout.decode())


def start_up(folder: Path) -> None:
    small = folder / "small.fjs"
    write_problem(small, shopsim.generate(jobs=10, machines=10, operations=3))
    run(*SHOPSIM, "example", "pump-shop", "--out", folder)
    heading("Start-up", "command", "seconds")
    for shop, arguments in {
        "the pump shop": (folder / "pump-shop.xlsx", "--weights", "due-dates"),
        "a plain shop": (small,),
    }.items():
        os.environ["NUMBA_CACHE_DIR"] = str(folder / shop)
        seconds = run(*SHOPSIM, "solve", *arguments).seconds
        row(f"the first `solve` of {shop}, which compiles", f"{seconds:.1f}")
    for label, command in {
        "`solve --method beam`, 30 operations": (*SHOPSIM, "solve", small, "--method", "beam"),
        "`--help`": (*SHOPSIM, "--help"),
        "`import pyjobshop`, for comparison": (sys.executable, "-c", "import pyjobshop"),
    }.items():
        row(label, f"{median(run(*command).seconds for _ in range(7)):.2f}")


def large(folder: Path) -> None:
    columns = "options", "best rule's F", "our F", "at most above optimal", "search, s"
    heading("Large problems on 50 machines", "operations", *columns, "process, s", "peak MB")
    for jobs, options in ((500, ("--time-limit", "10")), (5_000, ())):
        problem, path = shopsim.generate(jobs=jobs, machines=50, operations=20), folder / "big.fjs"
        write_problem(path, problem)
        rule = min(shopsim.solve(problem, method="dispatch", rule=r).objective for r in PAPER_RULES)
        run(*SHOPSIM, "solve", path, "--effort", "0.001")  # compiles what a large shop needs
        usage = run(*SHOPSIM, "solve", path, "--json", *options)
        found = json.loads(usage.output)
        quality = rule, found["objective"], f"{found['gap']:.2%}"
        cost = f"{found['seconds']:.1f}", f"{usage.seconds:.1f}", f"{usage.megabytes:.0f}"
        row(f"{problem.size:,}", " ".join(options) or "default", *quality, *cost)
    problem = shopsim.generate(jobs=500, machines=50, operations=20)
    heading("Makespan of 10,000 operations in 10 s", "ours", "our bound", "PyJobShop")
    ours = shopsim.solve(problem, weights=(1, 0, 0), time_limit=10)
    row(ours.makespan, ours.bounds["makespan"], pyjobshop_makespan(problem, 10))


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        start_up(Path(scratch))
        large(Path(scratch))
