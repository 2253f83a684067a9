"""Orders, operations and times, as a planner names them."""

import re
from collections.abc import Collection
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import chain, count

from scenarios.io import parse_duration, parse_time
from scheduler.model.clock import day_named
from scheduler.model.errors import InputError, unknown
from scheduler.model.job import Job, Operation
from scheduler.model.problem import Problem
from scheduler.model.schedule import Key
from scheduler.model.ticks import Time, as_amount, from_ticks, to_ticks
from scheduler.model.wording import code_of, listed, step_name
from shopsim.live.state import State, workers_of

GivenTime = Time | str | date
# "WO-7:30", "WO-7 Keyway", or the two as a pair.
GivenOperation = str | tuple[str, int | str]

_HOURS = re.compile(r"(\S.*?) +([01]?\d|2[0-3])(?::([0-5]\d))? ?[-–] ?(\d\d?)(?::([0-5]\d))?")
_STEP_WORD = re.compile(r"^(step|operation|op)\b\.?\s*", re.IGNORECASE)


def label(state: State, key: Key) -> str:
    """Such as "WO-7 step 30 Keyway"."""
    job = state.jobs.get(key[0])
    if job is None or not 0 < key[1] <= len(job.operations):
        return f"{key[0]} operation {key[1]}"
    return f"{job.name} {step_name(job, key[1])}"


def one_of(kind: str, given: object, names: Collection[str]) -> str:
    for name in str(given), str(given).strip():
        if name in names:
            return name
    raise InputError(unknown(kind, given, names))


def names_of(problem: Problem) -> set[str]:
    """The names and the labels of its machines and resources."""
    return {text for one in workers_of(problem).values() for text in (one.name, one.label) if text}


def worker_named(state: State, kind: str, given: object, among: Collection[str]) -> str:
    """One of these machines, resources, work centres or skills, by its name or its label."""
    return one_of(kind, code_of(state.problem, str(given)), among)


def free_name(name: str, taken: Collection[str]) -> str:
    """The name, with a number from 2 behind it if it is taken."""
    names = chain([name], (f"{name} {number}" for number in count(2)))
    return next(one for one in names if one not in taken)


def job_named(state: State, given: object) -> Job:
    """The job as the problem has it, without the machines that it is pinned to."""
    return state.given_jobs[one_of("job", given, state.jobs)]


def open_job_named(state: State, given: object) -> Job:
    job = job_named(state, given)
    if job.name not in state.open_jobs:
        raise InputError(
            f"{job.name} is {'finished' if job.name in state.finished else 'cancelled'}"
        )
    return job


def operation_named(state: State, given: GivenOperation) -> Key:
    """The operation with this step number or name; without step numbers, at this position."""
    job, step = split_operation(state, given)
    text = _STEP_WORD.sub("", step).casefold()
    steps = list(enumerate(job.operations, 1))
    found = [at for at, one in steps if step and {step.casefold(), text} & _names(one, at)]
    if not any(one.step for one in job.operations):
        found = found or [at for at, _ in steps if text == str(at)]
    if len(ahead := [at for at in found if not state.has_ended((job.name, at))] or found) == 1:
        return job.name, ahead[0]
    choices = listed((step_name(job, at) for at in found or dict(steps)), 12)
    if found:
        raise InputError(f"{job.name} has several steps {step!r}: {choices}")
    fault = f"has no step {step!r}" if step else f"needs a step too, as in '{job.name}:STEP'"
    raise InputError(f"{job.name} {fault}; it has {choices}")


def split_operation(state: State, given: GivenOperation) -> tuple[Job, str]:
    """The job, and what follows its name. Names may hold anything, so known ones decide."""
    if isinstance(given, tuple) and len(given) == 2:
        return job_named(state, given[0]), str(given[1]).strip()
    text = str(given).strip()
    known = [n for n in state.jobs if text.startswith(n) and text[len(n) :][:1] in ":/, "]
    size = max(map(len, known), default=len(re.split("[: ]", text)[0]))
    return job_named(state, text[:size]), text[size:].lstrip(":/, ")


def place_in(state: State, where: GivenTime | None, what: str) -> tuple[str | None, Time | None]:
    """The machine and the time of "MACHINE", a time or "MACHINE@TIME"."""

    def machine_named(text: str) -> str:
        return worker_named(state, "machine", text, state.machines)

    if not isinstance(where, str):
        return None, None if where is None else instant(state, where, what)
    if where.strip() in names_of(state.problem):
        return machine_named(where), None
    machine, at, time = where.rpartition("@")
    try:
        start = instant(state, time.strip(), what)
    except InputError:
        if at or ":" in where:
            raise
        return machine_named(where), None
    return machine_named(machine) if machine.strip() else None, start


def number_in(given: float | str, what: str, words: str = "") -> float:
    """A number that is not negative. `words` are what else would have done, for the message."""
    try:
        return as_amount(float(given) if isinstance(given, str) else given, what)
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{what} must be {words}a number, not {given!r}") from None


def instant(state: State, given: GivenTime, what: str, *, due: bool = False) -> Time:
    """A time, a date, or a day such as "Wed 09:00" or "tomorrow", counted on from the shop's now.

    With `due`, a day without a time means its end.
    """
    return parse_time(dated(state, given), state.problem.clock, what, due=due)


def dated(state: State, given: GivenTime) -> GivenTime:
    """The given time, with a date in place of a day's name."""
    if not (isinstance(given, str) and (clock := state.problem.clock)):
        return given
    word, _, rest = given.strip().partition(" ")
    day = day_named(word.casefold().rstrip(","), clock.date_of(state.now))
    if day is None or not re.fullmatch(r"(\d{1,2}:\d\d.*)?", rest.strip()):
        return given
    return f"{day:%Y-%m-%d} {rest.strip()}".strip()


def day_of(state: State, given: GivenTime) -> tuple[Time, Time] | None:
    """The whole day that is meant by a date, or by a day's name, without a time."""
    clock, text = state.problem.clock, dated(state, given)
    if clock is None or not isinstance(text, str | date) or is_length(state, text):
        return None
    if isinstance(text, datetime) or ":" in str(text):
        return None
    midnight = clock.date_of(parse_time(text, clock, "the day"))
    return clock.time_of(midnight), clock.time_of(midnight + timedelta(days=1))


def is_length(state: State, given: GivenTime) -> bool:
    """Whether it says how long, as 90 and "3h" do, and not when."""
    try:
        parse_duration(given, state.problem.clock, "")
    except InputError:
        return False
    return True


def span_of(state: State, given: GivenTime, what: str) -> tuple[Time, Time] | None:
    """The times of "FROM..TO", which may end in a length, or of "Sat 06:00-14:00"."""
    if not isinstance(given, str):
        return None
    if hours := _HOURS.fullmatch(given.strip()):
        day, first, last = hours[1], f"{hours[2]}:{hours[3] or '00'}", hours[4]
        clock, start = state.problem.clock, instant(state, f"{day} {first}", what)
        assert clock
        minutes = (int(last) - int(hours[2])) * 60 + int(hours[5] or 0) - int(hours[3] or 0)
        return start, clock.time_of(
            clock.date_of(start) + timedelta(minutes=minutes % 1440 or 1440)
        )
    first, dots, last = given.partition("..")
    if not dots:
        return None
    start = instant(state, first, what)
    state = replace(state, now=start)  # from which a day's name counts on
    if state.problem.clock and is_length(state, last):
        end = from_ticks(
            to_ticks(start) + to_ticks(parse_duration(last, state.problem.clock, what))
        )
    else:
        end = (day_of(state, last) or (0, instant(state, last, what)))[1]
    if end <= start:
        raise InputError(f"{what} must end after it starts, not {given!r}")
    return start, end


def _names(step: Operation, position: int) -> set[str]:
    names = step.name, step.title, step.step, step.step.lstrip("0")
    return {name.casefold() for name in (*names, f"{step.step or position} {step.title}") if name}
