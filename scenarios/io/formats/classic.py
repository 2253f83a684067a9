"""Classic job-shop text, with one machine an operation: OR-Library's form and Taillard's."""

from collections.abc import Sequence

from scenarios.io.formats.fjs import is_job_line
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
from scheduler.model.errors import InputError
from scheduler.model.problem import Problem
from scheduler.model.ticks import format_time


def looks_like_orlib(lines: Sequence[Line]) -> bool:
    """Whether the first job has a machine and a duration for each machine, all different."""
    header, machines = lines[0], counts(lines[0])[1]
    if len(header.words) != 2 or len(lines) < 2:
        return False
    named = lines[1].words[::2]
    in_range = all(word.isdecimal() and len(word) < 9 and int(word) <= machines for word in named)
    return in_range and len(lines[1].words) == 2 * machines == 2 * len(set(named))


def looks_like_uneven_jobs(lines: Sequence[Line]) -> bool:
    """Whether most lines are pairs of machine and duration, and no job as .fjs would write it."""
    header, *body = lines
    machines = counts(header)[1]

    def holds_pairs(line: Line) -> bool:
        named = line.words[: -2 if _is_closed(line) else None : 2]
        in_range = all(
            word.isdecimal() and len(word) < 9 and int(word) <= machines for word in named
        )
        return in_range and len(line.words) % 2 == 0 and not is_job_line(line)

    sample = body[:50]
    return (
        len(header.words) == 2
        and len(sample) > 1
        and sum(map(holds_pairs, sample)) > 0.75 * len(sample)
    )


def looks_like_taillard(lines: Sequence[Line]) -> bool:
    """Whether a block of durations is followed by a block that orders the machines."""
    jobs, machines = counts(lines[0])
    blocks = len(lines) == 2 * jobs + 1 and all(len(line.words) == machines for line in lines[1:])
    return blocks and _orders_machines(lines[-1])


def parse_orlib(lines: Sequence[Line]) -> tuple[Problem, int]:
    jobs, machines = counts(lines[0])
    routes = []
    for line in _job_lines(lines, jobs):
        if len(line.words) % 2:
            raise InputError(f"line {line.number} ends in the middle of an operation")
        words = line.words[:-2] if line.words[2:] and _is_closed(line) else line.words
        routes.append(_route(line, words[::2], line, words[1::2]))
    short = [line for line in lines[1:] if len(line.words) < 2 * machines and not _is_closed(line)]
    closed = any(map(_is_closed, lines))
    if closed and not _is_closed(lines[-1]):
        raise InputError(f"line {lines[-1].number} lacks the -1 -1 that ends the other jobs")
    if short == [lines[-1]] and jobs > 1:
        raise InputError(f"line {short[0].number} ends before its job has visited every machine")
    return numbered_problem(routes, machines)


def parse_taillard(lines: Sequence[Line]) -> tuple[Problem, int]:
    jobs, machines = counts(lines[0])
    body = _job_lines(lines, 2 * jobs)
    for line in body:
        if len(line.words) != machines:
            raise InputError(f"line {line.number} has {len(line.words)} numbers, not {machines}")
    if stray := [line for line in body[jobs:] if not _orders_machines(line)]:
        raise InputError(f"line {stray[0].number} does not list each machine once")
    pairs = zip(body[jobs:], body[:jobs], strict=True)
    return numbered_problem([_route(m, m.words, t, t.words) for m, t in pairs], machines)


def orlib_text(problem: Problem) -> str:
    """The routes alone, with machines counted from 0."""
    numbers = machine_numbers(problem, 0)
    lines = [f"{len(problem.jobs)} {len(numbers)}"]
    for job in problem.jobs:
        for position, operation in enumerate(job.operations, 1):
            if len(operation.durations) > 1:
                raise InputError(
                    f"{job.name} operation {position} has a choice of machines, which classic "
                    "job-shop text cannot hold; write .fjs instead"
                )
        options = (option for op in job.operations for option in op.durations.items())
        lines.append(
            " ".join(f"{numbers[machine]} {format_time(time)}" for machine, time in options)
        )
    return "\n".join(lines) + "\n"


def _is_closed(line: Line) -> bool:
    return line.words[-2:] == ["-1", "-1"]


def _job_lines(lines: Sequence[Line], count: int) -> Sequence[Line]:
    if len(lines) > count + 1:
        raise refuse_surplus(lines[count + 1])
    if len(lines) <= count:
        raise InputError(
            f"line {lines[0].number} calls for {count} more lines, but only {len(lines) - 1} follow"
        )
    return lines[1:]


def _orders_machines(line: Line) -> bool:
    words = {word.lstrip("0") or "0" for word in line.words}
    return any(words == set(map(str, range(base, base + len(line.words)))) for base in (0, 1))


def _route(of_machines: Line, machines: list[str], of_times: Line, times: list[str]) -> Route:
    at = of_machines.number
    return [
        [Option(whole(machine, "a machine", at), duration(time, of_times.number), at)]
        for machine, time in zip(machines, times, strict=True)
    ]
