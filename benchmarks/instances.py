"""The public instances, in a folder laid out like github.com/SchedulingLab/fjsp-instances."""

import csv
from dataclasses import replace
from fractions import Fraction
from itertools import permutations
from pathlib import Path

import numpy as np

from scenarios.io import read_problem
from scheduler.model.calendar import Calendar
from scheduler.model.job import Job, Need, Operation
from scheduler.model.machine import Machine, Resource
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
    return {row["file"]: int(row["best_makespan"]) for row in listed(folder / "best-known.csv")}


def listed(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8") as lines:
        return list(csv.DictReader(lines))


def with_due_dates(problem: Problem, factor: str) -> Problem:
    """Due at `factor` times the job's work. The first fifth weigh 4, the last 1, the others 2."""
    fifth, jobs = len(problem.jobs) // 5, []
    for number, job in enumerate(problem.jobs):
        work = sum(int(min(step.durations.values())) for step in job.operations)
        weight = 4 if number < fifth else 1 if number >= len(problem.jobs) - fifth else 2
        jobs.append(replace(job, due=int(Fraction(factor) * work), weight=weight))
    return replace(problem, jobs=tuple(jobs))


def with_operators(problem: Problem, count: int) -> Problem:
    """Each operation holds any one of `count` operators."""
    needs = (Need("operator"),)
    jobs = [
        replace(job, operations=[replace(step, needs=needs) for step in job.operations])
        for job in problem.jobs
    ]
    return replace(problem, jobs=tuple(jobs), resources=(Resource("operator", count),))


def dressed(problem: Problem) -> Problem:
    """The same instance with the same optimum, as a shop with changeovers, operators and shifts.

    One unit of each duration becomes a changeover that waits for the job, and each of three shifts
    has a person for every machine.
    """

    def dressed_job(job: Job) -> Job:
        operations = [
            replace(
                one,
                durations={machine: time - 1 for machine, time in one.durations.items()},
                family=f"{job.name}.{position}",
                needs=(Need("operator"),),
            )
            for position, one in enumerate(job.operations)
        ]
        return replace(job, operations=operations)

    names = [machine.name for machine in problem.machines]
    shifts = [Calendar([(start, start + 480)], 1440) for start in (0, 480, 960)]
    return Problem(
        [dressed_job(job) for job in problem.jobs],
        [Machine(name, {("*", "*"): 1}) for name in names],
        resources=[
            Resource(f"{name}, shift {number}", skills="operator", calendar=shift)
            for number, shift in enumerate(shifts, 1)
            for name in names
        ],
    )


def flow_shop(path: Path) -> Problem:
    """The counts of jobs and machines, each job's durations, and each machine's setups."""
    count, width, *numbers = (int(word) for word in path.read_text().split() if word.isdigit())
    durations = np.reshape(numbers[: count * width], (count, width)).tolist()
    matrices = np.reshape(numbers[count * width :], (width, count, count)).tolist()
    jobs = [
        Job(f"J{job}", [Operation({f"M{at}": time}) for at, time in enumerate(times)])
        for job, times in enumerate(durations)
    ]
    pairs = list(permutations(range(count), 2))
    machines = [
        Machine(f"M{at}", {(f"J{a}", f"J{b}"): times[a][b] for a, b in pairs}, early_setup=True)
        for at, times in enumerate(matrices)
    ]
    return Problem(jobs, machines)
