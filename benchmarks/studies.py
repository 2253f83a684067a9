"""How fast studies run, how well they use a second core, and how their memory grows.

python benchmarks/studies.py [DIR] [--size 0.05]

DIR holds brandimarte/mk10.txt. Without it, a generated problem of the same size stands in.
Each study is timed as a whole process, from its start to its printed answer.
"""

import argparse
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import psutil
from instances import instance
from tables import heading, row

import shopsim
from scenarios.io import write_problem

SCENARIO = 'instance = "problem.json"\n[durations]\ndistribution = "lognormal"\ncv = 0.2\n'
LONG_STUDY_SECONDS = 30
# Only SimPy makes runs that have a horizon, and this one cuts none of them short.
IN_SIMPY = "--horizon", "100000"


class Cost(NamedTuple):
    """The memory is the peak of the process and its workers together."""

    seconds: float
    megabytes: float


def lay_out(folder: Path, instances: Path | None) -> str:
    """Write the problem, a plan for it and the scenario. Returns the problem's name."""
    if instances:
        problem = instance(instances, "brandimarte/mk10.txt")
    else:
        problem = shopsim.generate(jobs=20, machines=15, operations=12)
    write_problem(folder / "problem.json", problem)
    shopsim.solve(problem).save(folder / "plan.csv")
    (folder / "scenario.toml").write_text(SCENARIO)
    return "Mk10" if instances else "a generated problem"


def replicate(folder: Path, replications: int, workers: int, *more: str) -> Cost:
    command = [sys.executable, "-m", "shopsim", "simulate", "scenario.toml", "--plan", "plan.csv"]
    command += ["--replications", str(replications), "--workers", str(workers), *more]
    began, peak = time.perf_counter(), 0
    with (folder / "log.txt").open("w") as log:
        study = psutil.Popen(command, cwd=folder, stdout=log, stderr=subprocess.STDOUT)
    while study.poll() is None:
        with suppress(psutil.NoSuchProcess, psutil.TimeoutExpired):
            peak = max(peak, sum(one.memory_info().rss for one in (study, *study.children())))
            study.wait(0.1)
    if study.returncode:
        sys.exit((folder / "log.txt").read_text())
    return Cost(time.perf_counter() - began, peak / 1e6)


def speed_and_memory(folder: Path, count: int, problem: str) -> None:
    title = f"A fixed plan of {problem}, with random durations"
    replicate(folder, 2_000, 2)  # enough to have the kernels compiled
    heading(title, "Replications", "Workers", "Store", "Seconds", "Peak memory (MB)")
    for replications, store in ((count, False), (count, True), (10 * count, False)):
        cost = replicate(folder, replications, 2, *(["--store", "runs.sqlite"] if store else []))
        stored = "yes" if store else "no"
        row(f"{replications:,}", 2, stored, f"{cost.seconds:.1f}", f"{cost.megabytes:.0f}")


def second_core(folder: Path, count: int, seconds: float) -> None:
    """On a study in SimPy that is sized to take one worker about so many `seconds`."""
    start_up = replicate(folder, 1, 1).seconds
    each = (replicate(folder, count, 1, *IN_SIMPY).seconds - start_up) / count
    replications = max(2, round(seconds / max(each, 1e-3)))
    one, two = (replicate(folder, replications, workers, *IN_SIMPY).seconds for workers in (1, 2))
    heading(
        "A second core, in SimPy", "Replications", "One worker (s)", "Two workers (s)", "Speed-up"
    )
    row(f"{replications:,}", f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", metavar="DIR", type=Path, nargs="?")
    parser.add_argument("--size", type=float, default=1, help="a fraction of the full benchmark")
    arguments = parser.parse_args()
    count = max(2, round(10_000 * arguments.size))
    with TemporaryDirectory() as name:
        folder = Path(name)
        speed_and_memory(folder, count, lay_out(folder, arguments.instances))
        second_core(folder, count // 20, LONG_STUDY_SECONDS * arguments.size)


if __name__ == "__main__":
    main()
