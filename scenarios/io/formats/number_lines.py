"""What the benchmark text formats share: lines of numbers, and jobs on numbered machines."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

from scheduler.model.errors import InputError, located
from scheduler.model.job import Job, Operation
from scheduler.model.limits import check_size
from scheduler.model.problem import Problem
from scheduler.model.ticks import Time, as_time

NUMBER = re.compile(r"[-+]?(\d++[.,]?\d*+|\.\d+)([eE][-+]?\d+)?")
_COMMENT = re.compile(r"#|%|//")


class Line(NamedTuple):
    number: int
    words: list[str]

    @property
    def numeric(self) -> bool:
        return all(word.isdecimal() or NUMBER.fullmatch(word) for word in self.words)


class Option(NamedTuple):
    """A machine for an operation, numbered as in the file."""

    machine: int
    duration: Time
    line: int
    worker: int | None = None


Route = list[list[Option]]


def split_lines(text: str) -> list[Line]:
    """The lines that are neither empty nor comments."""
    if not text.isascii():
        text = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFKC", text))
    lines = (_COMMENT.split(line, maxsplit=1)[0].split() for line in text.split("\n"))
    return [Line(number, words) for number, words in enumerate(lines, 1) if words]


def whole(word: str, what: str, line: int, least: int = 0) -> int:
    if not (match := re.fullmatch(r"(\d{1,30})([.,]0{0,2})?", word)) or int(match[1]) < least:
        raise InputError(f"line {line}: {what} must be a whole number from {least}, not {word:.40}")
    return int(match[1])


def duration(word: str, line: int) -> Time:
    if word.isdecimal() and len(word) < 10:
        return int(word)
    with located(f"line {line}"):
        if not NUMBER.fullmatch(word):
            raise InputError(f"{word:.40} is not a duration")
        if re.fullmatch(r"[1-9]\d{0,2},\d{3}", word):
            raise InputError(f"the comma in {word} could mark decimals or thousands")
        return as_time(float(word.replace(",", ".")), "a duration")


def counts(header: Line) -> tuple[int, int]:
    """The numbers of jobs and of machines that the file declares."""
    if len(header.words) < 2:
        raise InputError(f"line {header.number} should give the numbers of jobs and of machines")
    jobs = whole(header.words[0], "the number of jobs", header.number, least=1)
    machines = whole(header.words[1], "the number of machines", header.number, least=1)
    with located(f"line {header.number}"):
        check_size(jobs=jobs, machines=machines)
    return jobs, machines


def refuse_surplus(line: Line) -> InputError:
    return InputError(
        f"numbers follow the last job (line {line.number}); "
        "dropping them could solve a different problem"
    )


def numbered_problem(
    routes: Sequence[Route], machines: int, workers: int = 0
) -> tuple[Problem, int]:
    """The problem, and the number of the file's first machine: 0 if that appears, else 1."""
    options = [option for route in routes for op in route for option in op]
    base = min(1, min(option.machine for option in options))
    names = {number + base: f"M{number + 1}" for number in range(machines)}
    for option in options:
        if option.machine not in names:
            raise InputError(
                f"line {option.line}: machine {option.machine} is not one of the "
                f"{machines} machines, which count from {base}"
            )
        if (option.worker or 0) > workers:
            cause = f"worker {option.worker} is not one of the {workers} workers"
            raise InputError(f"line {option.line}: {cause}, who count from 1")

    def operation(routed: list[Option]) -> Operation:
        times: dict[Any, Time] = {}
        for machine, time, line, worker in routed:
            key = (names[machine], f"W{worker}") if workers else names[machine]
            if times.setdefault(key, time) != time:
                raise InputError(f"line {line} gives an operation two times on machine {machine}")
        return Operation(resource_durations=times) if workers else Operation(times)

    jobs = [Job(f"J{n}", list(map(operation, route))) for n, route in enumerate(routes, 1)]
    staff = [f"W{number + 1}" for number in range(workers)]
    return Problem(jobs, names.values(), resources=staff), base


def machine_numbers(problem: Problem, base: int) -> dict[str | None, int]:
    """The machines' numbers, for writing. Every operation must have a machine."""
    for job in problem.jobs:
        for position, operation in enumerate(job.operations, 1):
            if None in operation.durations or not operation.durations:
                raise InputError(
                    f"{job.name} operation {position} has no machine, which benchmark text "
                    "cannot hold; write .json or .xlsx instead"
                )
    return {machine.name: number for number, machine in enumerate(problem.machines, base)}
