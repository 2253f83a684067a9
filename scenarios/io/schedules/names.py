"""Reading another tool's jobs, operations and machines as the problem's.

Tools count from 0 or from 1, so one reading is chosen for a whole column: the one that fits best.
What fits no reading stays as it is, for the check to report.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

from scenarios.io.tables.names import Names, generic_number, natural, position_of, series
from scheduler.model.job import Job
from scheduler.model.problem import Problem
from scheduler.model.ticks import Time


class Row(NamedTuple):
    """A schedule's row in its own labels, of which the machine's may be unknown."""

    job: str
    operation: str
    machine: str | None = None
    length: Time | None = None


def job_names(rows: Sequence[Row], problem: Problem) -> list[str]:
    """Each row's job, by the problem's name for it.

    If some jobs are missing, numbers may fit both from 0 and from 1. The machines and durations
    then decide.
    """
    labels, names = [row.job for row in rows], [job.name for job in problem.jobs]
    others = {row.machine or "" for row in rows}
    if numbered := all(
        map(str.isdecimal, labels)
    ):  # beside names, a lone operation 0 is a mere slip
        others |= {row.operation for row in rows}
    from_zero = any(generic_number(one) == 0 for one in others - {m.name for m in problem.machines})
    readings = _readings(labels, names, from_zero=from_zero)
    most = max(map(len, readings))
    best = [one for at, one in enumerate(readings) if len(one) == most and one not in readings[:at]]

    def fit(reading: dict[str, str]) -> int:
        jobs = [reading.get(label, label) for label in labels]
        return _fit(rows, jobs, positions(rows, jobs, problem), problem)

    if from_zero and numbered:
        best.reverse()  # if both fit alike, the jobs count as the other columns do
    named = not (numbered or from_zero) and not set(labels).isdisjoint(names)
    chosen = max(best, key=fit) if best[1:] and not named else best[0]
    return [chosen.get(label, label) for label in labels]


def suitability(
    jobs: Sequence[str],
    found: Sequence[int | None],
    lengths: Sequence[Time | None],
    problem: Problem,
) -> Callable[[int, str], int]:
    """How well a machine suits a row, from 0 for no such operation to 3 for just its duration."""
    by_name = {job.name: job for job in problem.jobs}

    def suits(row: int, machine: str) -> int:
        job, position, length = by_name.get(jobs[row]), found[row], lengths[row]
        if not (job and position and _is_in(job, position)):
            return 0
        if (duration := job.operations[position - 1].durations.get(machine)) is None:
            return 1
        return 3 if length is not None and abs(length - duration) < 1e-6 else 2

    return suits


def own_keys(rows: Sequence[Row], problem: Problem) -> list[tuple[str, int, str | None]]:
    """Each row's job, position and machine as the problem has them. Operations are numbers."""
    jobs = job_names(rows, problem)
    found = positions(rows, jobs, problem)
    suits = suitability(jobs, found, [row.length for row in rows], problem)
    machines = machine_names([row.machine or "" for row in rows], problem, suits)
    return [
        (job, at or 0, name or None) for job, at, name in zip(jobs, found, machines, strict=True)
    ]


def machine_names(
    labels: Sequence[str], problem: Problem, suits: Callable[[int, str], int]
) -> list[str]:
    """Each label's machine, by name or by number, whichever `suits` the rows best."""
    readings = _readings(labels, [machine.name for machine in problem.machines])

    def fit(reading: dict[str, str]) -> int:
        return sum(suits(row, reading[one]) for row, one in enumerate(labels) if one in reading)

    best = max(readings, key=fit) if len(readings) > 1 else readings[0]
    return [best.get(label, label) for label in labels]


def positions(rows: Sequence[Row], jobs: Sequence[str], problem: Problem) -> list[int | None]:
    """Each operation's position in its job, or None for a label that says nothing of it."""
    labels, by_name = [row.operation for row in rows], {job.name: job for job in problem.jobs}
    sizes = (len(job.operations) for job in problem.jobs)
    before = dict(zip(by_name, accumulate(sizes, initial=0), strict=False))
    number = {label: generic_number(label) for label in set(labels)}
    ordinal = {name: at for at, name in enumerate(by_name, 1)}

    def counted(base: int, through: bool) -> Callable[[str, str], int | None]:
        def position(label: str, job: str) -> int | None:
            found = number[label]
            return None if found is None else found + 1 - base - through * before.get(job, 0)

        return position

    def labelled(label: str, job: str) -> int | None:
        operations = by_name[job].operations if job in by_name else ()
        return position_of(label, [op.label for op in operations])

    def after_job(label: str, job: str) -> int | None:
        return _after_job(label, job, generic_number(job) or ordinal.get(job, 0))

    best: list[int | None] = []
    most = -1
    for read in (
        counted(1, False),
        labelled,
        counted(0, False),
        after_job,
        counted(1, True),
        counted(0, True),
    ):
        found = list(map(read, labels, jobs))
        fitting = sum(_is_in(by_name.get(job), at) for job, at in zip(jobs, found, strict=True))
        if fitting > most:
            best, most = found, fitting
        if most == len(labels):
            break
    # If no job has its last operation, the first ones may be missing and the rest count from 0.
    shifted = [None if at is None else at + 1 for at in best]
    others = {row.job for row in rows} | {row.machine or "" for row in rows}
    from_zero = 0 in map(
        generic_number, others - by_name.keys() - {m.name for m in problem.machines}
    )
    if (
        from_zero
        and best == list(map(number.get, labels))
        and all(map(_is_in, map(by_name.get, jobs), shifted))
    ):
        best = max(best, shifted, key=lambda found: _fit(rows, jobs, found, problem))
    return [number[label] if at is None else at for label, at in zip(labels, best, strict=True)]


def _fit(
    rows: Sequence[Row], jobs: Sequence[str], found: Sequence[int | None], problem: Problem
) -> int:
    """How well the rows' machines and lengths suit these jobs and positions."""
    suits = suitability(jobs, found, [row.length for row in rows], problem)
    machines = machine_names([row.machine or "" for row in rows], problem, suits)
    return sum(map(suits, range(len(rows)), machines))


def _readings(
    labels: Sequence[str], names: list[str], *, from_zero: bool = False
) -> list[dict[str, str]]:
    """The ways to map labels to names: by spelling, and by counting from 1 or from 0."""
    distinct, known = set(labels) - {""}, Names("name", names)
    by_name = {label: name for label in distinct if (name := known.find(label))}
    if distinct <= set(names) and not (from_zero or all(map(str.isdecimal, distinct))):
        return [by_name]
    ordered = sorted(names, key=natural) if series(names) else names
    numbers = {label: n for label in distinct if (n := generic_number(label)) is not None}
    # M5 among M1 to M4 is a mistake, and no reason to read the others as counted from 0.
    bases = (1, 0) if from_zero or 0 in numbers.values() or not distinct & set(names) else (1,)
    counted = [
        {label: ordered[n - base] for label, n in numbers.items() if 0 <= n - base < len(names)}
        for base in bases
    ]
    return [by_name, *counted]


def _after_job(label: str, job: str, number: int) -> int | None:
    """The position that follows the job in a label: the 3 in O23, O2,3, j0203 or Gear-3."""
    if label.startswith(job):
        rest = label.removeprefix(job)
    else:
        digits = label.lstrip("OoJjPp_( ").lstrip("0")
        rest = digits.removeprefix(str(number)) if digits.startswith(str(number)) else ""
    return generic_number(rest.strip("-_,./:) "))


def _is_in(job: Job | None, position: int | None) -> bool:
    return job is not None and position is not None and 1 <= position <= len(job.operations)
