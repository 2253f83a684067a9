"""The public instances, in a folder laid out like github.com/SchedulingLab/fjsp-instances."""

import csv
from pathlib import Path

from scenarios.io import read_problem
from scheduler.model.problem import Problem

# The paper does not list its release times, and these were not checked against Kacem's original.
# They give the published optimal makespan of 23, and the paper's result lies on their front.
PROBLEM_2_RELEASES = (5, 3, 6, 4, 9, 7, 1, 2, 8, 0, 14, 13, 11, 12, 5)
FIRST_TEN = [f"brandimarte/mk{number:02}.txt" for number in range(1, 11)]


def instance(folder: Path, name: str, releases: tuple[int, ...] = ()) -> Problem:
    problem = read_problem(folder / name).problem
    return problem.with_releases(releases) if releases else problem


def paper_problems(folder: Path) -> dict[str, Problem]:
    return {
        "Problem 1 (10x10)": instance(folder, "kacem/k3.txt"),
        "Problem 2 (15x10)": instance(folder, "kacem/k4.txt", PROBLEM_2_RELEASES),
    }


def best_makespans(folder: Path) -> dict[str, int]:
    """From the folder's best-known.csv, which has the columns `file` and `best_makespan`."""
    with (folder / "best-known.csv").open(encoding="utf-8") as lines:
        return {row["file"]: int(row["best_makespan"]) for row in csv.DictReader(lines)}
