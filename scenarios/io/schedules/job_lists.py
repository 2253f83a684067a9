"""A list of jobs for each machine, as published solutions are often given."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

from scenarios.io.doubts import warn
from scenarios.io.formats.content import Content
from scenarios.io.schedules.names import Row, job_names, machine_names
from scenarios.io.tables.cells import text_of
from scenarios.io.tables.headers import heading_of
from scenarios.io.tables.names import generic_number
from scenarios.io.tables.vocabulary import SCHEDULE
from scheduler.model.errors import InputError, unknown
from scheduler.model.job import Job
from scheduler.model.problem import Problem
from scheduler.model.wording import counted, listed

# The labels of jobs, by the label of their machine.
JobLists = Mapping[str, Sequence[str]]
# Telling which operation is meant may take this many steps for a job.
_MOST_STEPS = 100_000


def job_lists_of(given: object, problem: Problem) -> JobLists | None:
    """From a dict of lists, or a list with one for each machine. None if it is something else."""
    lists = given.values() if isinstance(given, Mapping) else given
    if hasattr(lists, "tolist"):
        lists = lists.tolist()
    elif not isinstance(given, Mapping | list | tuple):
        return None
    rows = [one.tolist() if hasattr(one, "tolist") else one for one in lists]  # type: ignore[attr-defined]
    if not all(type(one) in (list, tuple) for one in rows) or not any(rows):
        return None
    if not all(isinstance(job, str | int | Job) for one in rows for job in one):
        return None
    labels = [[str(getattr(job, "name", job)) for job in one] for one in rows]
    if isinstance(given, Mapping):
        return dict(zip((str(getattr(key, "name", key)) for key in given), labels, strict=True))
    # Rows of a schedule have five fields, and are as many as the operations.
    slots = set(map(len, rows)) == {5} and sum(map(len, rows)) != _size(problem)
    return None if slots else _in_turn(labels, problem)


def job_lists_in(content: Content, problem: Problem) -> JobLists | None:
    """From JSON, or from a line for each machine, which may begin with its name."""
    if content.document is not None:
        return job_lists_of(content.document.get("job_sequences", content.document), problem)
    if len(content.sheets) > 1:
        return None
    rows = content.sheets[0].rows if content.sheets else ()
    texts = (content.text or "").splitlines() or (" ".join(map(text_of, row)) for row in rows)
    jobs = {job.name.casefold() for job in problem.jobs}
    machines = {machine.name.casefold() for machine in problem.machines}
    lines = []
    for text in islice(texts, 2 * len(machines) + 50):
        lines += [_words(text, jobs | machines)] if re.match(r"\s*[^\s#]", text) else []
    if lines and {"job", "operation"} <= _roles(lines[0]):  # a table with a row for each operation
        return None
    if lines and len(lines[0]) <= 3 and len(lines) == len(machines) + 1:
        head, lines = lines[0], lines[1:]
    else:
        head = []
    named = all(line and _is_label(line[0], machines - jobs) for line in lines)
    lists = [line[1:] for line in lines] if named else lines
    words = [word.casefold() for line in lists for word in line]
    if not words or not all(word in jobs or re.fullmatch(r"j?\d+", word) for word in words):
        return None
    if len(lines) > len(machines) or not (named or len(words) == _size(problem)):
        return None
    if head:
        warn(f"the first line, {' '.join(head)!r}, is taken for a heading")
    labels = [line[0].rstrip(":") for line in lines]
    return dict(zip(labels, lists, strict=True)) if named else _in_turn(lists, problem)


def machine_orders(lists: JobLists, problem: Problem) -> dict[str, list[tuple[str, int]]]:
    """Find the operation that each mention of a job stands for."""
    jobs = {job.name: job for job in problem.jobs}
    rows = [Row(job, "", machine) for machine, own in lists.items() for job in own]
    names = job_names(rows, problem)

    def suits(row: int, machine: str) -> int:
        route = jobs[names[row]].operations if names[row] in jobs else ()
        return any(machine in operation.durations for operation in route)

    machines = machine_names([row.machine or "" for row in rows], problem, suits)
    visits: dict[str, Counter[str]] = defaultdict(Counter)
    for name, machine in zip(names, machines, strict=True):
        if name not in jobs:
            raise InputError(f"the list of {machine}: {unknown('job', name, jobs)}")
        visits[name][machine] += 1
    positions = {name: _positions(jobs[name], own) for name, own in visits.items()}
    orders = defaultdict(list)
    for name, machine in zip(names, machines, strict=True):
        orders[machine].append((name, positions[name][machine].pop(0)))
    return dict(orders)


def _roles(headings: Sequence[str]) -> set[str]:
    found = (heading_of(heading).role(SCHEDULE) for heading in headings)
    return {role for role, _ in filter(None, found)}


def _size(problem: Problem) -> int:
    return sum(1 for job in problem.jobs for _ in _on_machines(job))


def _on_machines(job: Job) -> Iterator[int]:
    """The positions of the operations that lists are to have."""
    for position, operation in enumerate(job.operations, 1):
        if operation.status != "done" and set(operation.durations) != {None}:
            yield position


def _in_turn(lists: list[list[str]], problem: Problem) -> JobLists | None:
    names = [machine.name for machine in problem.machines]
    numbers = list(map(generic_number, names))
    if None not in numbers:  # a file may have met M3 before M1
        names.sort(key=lambda name: generic_number(name) or 0)
    return dict(zip(names, lists, strict=True)) if len(lists) == len(names) else None


def _is_label(word: str, machines: set[str]) -> bool:
    return word.endswith(":") or word.casefold() in machines


def _words(line: str, names: set[str]) -> list[str]:
    """Names may have spaces in them, and "Machine 0:" is one word."""
    label, colon, rest = line.strip().rpartition(":")
    spaced = (re.escape(name) for name in sorted(names, key=len, reverse=True) if " " in name)
    pattern = "|".join([*(rf"{name}(?!\w)" for name in spaced), r"[^\s,;\[\]()]+"])
    return [label.strip() + colon] * bool(colon) + re.findall(pattern, rest, re.IGNORECASE)


def _positions(job: Job, visits: Counter[str]) -> dict[str, list[int]]:
    """By machine, the positions that the job's mentions there stand for.

    If it is mentioned too seldom, its later operations are left out, for the check to report.
    """
    wanted = list(_on_machines(job))
    ways = list(islice(_ways(job, wanted, visits), 2))
    where = listed(
        f"{machine} ({count} times)" if count > 1 else machine for machine, count in visits.items()
    )
    if not ways:
        cause = f"which does not fit its {counted(len(wanted), 'operation')}"
        raise InputError(f"{job.name} is listed on {where}, {cause}")
    if len(ways) > 1:
        cause = "which leaves open which operation is where; list pairs of job and operation"
        raise InputError(f"{job.name} is listed on {where}, {cause}")
    found = defaultdict(list)
    for position, machine in zip(wanted, ways[0], strict=True):
        found[machine].append(position)
    return found


def _ways(job: Job, wanted: list[int], visits: Counter[str]) -> Iterator[tuple[str, ...]]:
    """Each way to give the operations the machines visited. "" stands for one that is left out."""
    short = len(wanted) - visits.total()
    partial: list[tuple[str, ...]] = [()] if short >= 0 else []
    for _ in range(_MOST_STEPS):
        if not partial:
            return
        if len(way := partial.pop()) == len(wanted):
            yield way
            continue
        left = visits - Counter(way)
        able = [
            name for name in job.operations[wanted[len(way)] - 1].durations if name and left[name]
        ]
        partial += [(*way, name) for name in able or [""] * (way.count("") < short)]
    raise InputError(f"it is too hard to tell where {job.name}'s operations are; list pairs")
