"""The .fjs text format: a line a job, listing each operation's machines and durations."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from scenarios.io.formats.number_lines import (
    Line,
    Option,
    Route,
    counts,
    duration,
    machine_numbers,
    numbered_problem,
    refuse_surplus,
    whole,
)
from scheduler.model.errors import InputError, located
from scheduler.model.limits import check_size
from scheduler.model.problem import Problem
from scheduler.model.ticks import format_time


def parse_fjs(lines: Sequence[Line]) -> tuple[Problem, int]:
    """The problem and the machines' base. The header's third number is often wrong, so ignored."""
    return _parse(lines, workers=0)


def parse_workers(lines: Sequence[Line]) -> tuple[Problem, int]:
    """The header's third number counts workers, and each machine lists them with their times."""
    workers = whole(lines[0].words[-1], "the number of workers", lines[0].number, least=1)
    with located(f"line {lines[0].number}"):
        check_size(units=workers)
    return _parse(lines, workers)


def is_job_line(line: Line, *, with_workers: bool = False) -> bool:
    with suppress(InputError):
        return bool(JobReader(line, iter(()), with_workers=with_workers).route())
    return False


def _parse(lines: Sequence[Line], workers: int) -> tuple[Problem, int]:
    header, *body = lines
    jobs, machines = counts(header)
    if len(header.words) > 3:
        raise InputError(
            f"line {header.number} has {len(header.words)} numbers, where an .fjs header has "
            "the numbers of jobs and of machines and at most one more"
        )
    # Only a file with lines to spare can have jobs that run on over several.
    may_wrap = len(body) > jobs
    remaining = iter(body)
    routes: list[Route] = []
    operations = 0
    for line in remaining:
        if len(routes) == jobs:
            raise refuse_surplus(line)
        routes.append(
            JobReader(line, remaining if may_wrap else iter(()), with_workers=workers > 0).route()
        )
        operations += len(routes[-1])
        check_size(operations=operations)
    if len(routes) < jobs:
        raise InputError(
            f"line {header.number} announces {jobs} jobs, but the file ends after {len(routes)}"
        )
    return numbered_problem(routes, machines, workers)


def fjs_text(problem: Problem) -> str:
    """The routes alone, with machines counted from 1."""
    numbers = machine_numbers(problem, 1)
    options = sum(len(op.durations) for job in problem.jobs for op in job.operations)
    lines = [f"{len(problem.jobs)} {len(numbers)} {format_time(round(options / problem.size, 2))}"]
    for job in problem.jobs:
        words = [str(len(job.operations))]
        for operation in job.operations:
            words.append(str(len(operation.durations)))
            words += (
                f"{numbers[m]} {format_time(time)}" for m, time in operation.durations.items()
            )
        lines.append(" ".join(words))
    return "\n".join(lines) + "\n"


class JobReader:
    """Takes one job's numbers from its first line, then from as many more as it needs."""

    def __init__(self, first: Line, more: Iterator[Line], *, with_workers: bool = False) -> None:
        self._with_workers = with_workers
        self.line, self.words, self.more = first.number, first.words[::-1], more

    def route(self) -> Route:
        operations = self._whole("the number of operations", least=1)
        check_size(operations=operations)
        route = []
        for done in range(operations):
            if not self._has_words():
                raise InputError(f"line {self.line} ends after {done} of {operations} operations")
            route.append(self._operation())
        if self.words:
            raise InputError(
                f"line {self.line} goes on after the last of its job's {operations} operations; "
                "dropping the rest could solve a different problem"
            )
        return route

    def lone_operation(self) -> list[Option]:
        """The options on a line that has one operation and nothing else."""
        options = self._operation()
        if self.words:
            raise InputError(f"line {self.line} goes on after its operation's last machine")
        return options

    def _operation(self) -> list[Option]:
        options = []
        for _ in range(self._whole("an operation's number of machines", least=1)):
            machine = self._whole("a machine", least=0)
            for _ in range(self._whole("a number of workers", 1) if self._with_workers else 1):
                worker = self._whole("a worker", least=1) if self._with_workers else None
                options.append(
                    Option(machine, duration(self._word(), self.line), self.line, worker)
                )
        return options

    def _whole(self, what: str, least: int) -> int:
        return whole(self._word(), what, self.line, least)

    def _word(self) -> str:
        if not self._has_words():
            raise InputError(f"line {self.line} ends in the middle of an operation")
        return self.words.pop()

    def _has_words(self) -> bool:
        if not self.words and (line := next(self.more, None)):
            self.line, self.words = line.number, line.words[::-1]
        return bool(self.words)
