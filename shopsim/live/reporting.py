"""Reading what a planner says of progress: "16 of 32", "2h left", or rows of actual times."""

import logging
import re
from collections.abc import Iterable, Iterator, Mapping

from scenarios.io import Actual, parse_duration
from scheduler.model.errors import InputError, located, unknown
from scheduler.model.schedule import Key
from scheduler.model.ticks import Time, as_time, format_time
from scheduler.model.wording import counted, length, listed, short_moment
from shopsim.live.assumptions import contradicts, is_assumed
from shopsim.live.naming import (
    GivenOperation,
    GivenTime,
    instant,
    label,
    operation_named,
    place_in,
    split_operation,
)
from shopsim.live.progress import Done, NotStarted, Partly, Report, has_ended_by
from shopsim.live.state import State, keys_of

# None or "done" for all of it; else "16 of 32", 16, "50%", "2h left" or "at Tue 09:30".
Amount = str | float | None

_NUMBER = r"(\d+(?:\.\d+)?)"
_PIECES = re.compile(rf"{_NUMBER}(?: ?(?:of|/) ?{_NUMBER}| ?(%))?(?: pieces| pcs)?(?: done)?")
_FORMS = "'16 of 32', 16, '50%', '2h left' or 'at TIME'"

log = logging.getLogger("shopsim")


def reports_of(
    state: State,
    now: Time,
    done: Mapping[GivenOperation, Amount],
    started: Mapping[GivenOperation, GivenTime | None],
    not_started: Iterable[GivenOperation],
    actuals: Iterable[Actual],
) -> dict[Key, Report]:
    """What is said of each operation. Nothing may contradict an earlier report."""
    said: list[tuple[Key, Report]] = [(actual[:2], actual) for actual in actuals]
    with located("done"):
        for given, amount in done.items():
            keys = _meant(state, now, given, whole=_is_all(amount))
            said += ((key, _progress(state, now, key, amount)) for key in keys)
    with located("started"):
        for given, where in started.items():
            key = operation_named(state, given)
            if where is not None or key not in state.left or is_assumed(state, key, NotStarted()):
                said.append((key, _start(state, now, key, where)))
    with located("not started"):
        for given in not_started:
            said += ((key, NotStarted()) for key in _not_started(state, given))
    reports: dict[Key, Report] = {}
    for key, report in said:
        if reports.setdefault(key, report) != report:
            raise InputError(f"{label(state, key)} is reported twice, in different ways")
    news = {key: one for key, one in reports.items() if _is_news(state, now, key, one)}
    if old := [k for k, one in reports.items() if k not in news and isinstance(one, Actual)]:
        differing = [key for key in old if reports[key] != state.slots.get(key, reports[key])]
        if differing:
            count, first = counted(len(differing), "finished operation"), label(state, differing[0])
            log.warning("the times on record are kept for %s, from %s on", count, first)
    return news


def checked_actuals(state: State, now: Time, actuals: Iterable[Actual]) -> Iterator[Actual]:
    """Refuse operations that are not there, and times that cannot be."""
    for actual in actuals:
        if (job := state.jobs.get(actual.job)) is None:
            raise InputError(unknown("job", actual.job, state.jobs))
        if not 0 < actual.operation <= len(job.operations):
            has = counted(len(job.operations), "operation")
            raise InputError(f"{job.name} has {has}, and no operation {actual.operation}")
        if actual.machine is not None and actual.machine not in state.machines:
            raise InputError(unknown("machine", actual.machine, state.machines))
        starts = f"{label(state, actual[:2])} starts at {short_moment(state.problem, actual.start)}"
        if actual.start > now:
            raise InputError(f"{starts}, which is after now, {short_moment(state.problem, now)}")
        if actual.end is not None and actual.end < actual.start:
            ends = short_moment(state.problem, actual.end)
            raise InputError(f"{starts}, but ends before that, at {ends}")
        if state.operation(actual[:2]).status != "done":
            yield actual


def described(state: State, key: Key, report: Report) -> str:
    """The report, for the history."""
    problem, name = state.problem, label(state, key)
    match report:
        case NotStarted():
            return f"{name} has not started"
        case Done(_, at):
            return (
                f"{name} is done"
                if at is None
                else f"{name} was done at {short_moment(problem, at)}"
            )
        case Partly(share, None):
            whole, step = state.jobs[key[0]].quantity, state.operation(key)
            if not whole:
                return f"{name} is {1 - share:.0%} done"
            made = format_time(round(whole - share * (whole - step.completed), 2))
            return f"{name}: {made} of {format_time(whole)} done"
        case Actual(_, _, machine, start, end):
            until = "" if end is None else f" to {short_moment(problem, end)}"
            since = short_moment(problem, start)
            return f"{name} ran on {machine or 'no machine'} from {since}{until}"
    return f"{name} has {length(problem, report.left or 0)} left"


def _is_all(amount: Amount) -> bool:
    return amount is None or amount is True or str(amount).strip().lower() in ("done", "all")


def _meant(state: State, now: Time, given: GivenOperation, *, whole: bool) -> list[Key]:
    """The operations meant. An order alone means all that is left if `whole`, or what runs."""
    job, step = split_operation(state, given)
    if step:
        return [operation_named(state, given)]
    keys = [key for key in keys_of(job) if not state.has_ended(key)] or keys_of(job)[-1:]
    if whole:
        return keys
    slots = (state.slots[key] for key in keys if key in state.slots)
    at_work = [slot[:2] for slot in slots if slot.start < now <= slot.end]
    only = keys if len(keys) == 1 else at_work
    return only if len(only) == 1 else [operation_named(state, given)]


def _not_started(state: State, given: GivenOperation) -> list[Key]:
    """The operations meant. An order alone means all of which nobody has reported a start."""
    job, step = split_operation(state, given)
    keys = [operation_named(state, given)] if step else keys_of(job)
    return [
        k for k in keys if k not in state.durations or is_assumed(state, k, NotStarted())
    ] or keys


def _start(state: State, now: Time, key: Key, where: GivenTime | None) -> Actual:
    """The operation as running: by default from now, on the machine that the plan has for it."""
    name = label(state, key)
    machine, start = place_in(state, where, f"the start of {name}")
    if machine is None and key not in state.slots:
        raise InputError(f"{name} is not in the plan; say on which machine it has started")
    machine = machine or state.slots[key].machine
    if machine not in (able := state.given_jobs[key[0]].operations[key[1] - 1].durations):
        raise InputError(f"{name} cannot run on {machine}, only on {listed(filter(None, able))}")
    if start is not None and start > now:
        raise InputError(
            f"{name} cannot have started at {short_moment(state.problem, start)}, after now"
        )
    return Actual(*key, machine, now if start is None else start, None)


def _progress(state: State, now: Time, key: Key, amount: Amount) -> Report:
    if _is_all(amount):
        return Done(now)
    text, name = " ".join(str(amount).split()), label(state, key)
    if text.lower().startswith("at "):
        at = instant(state, text[3:], f"the end of {name}")
        began = key in state.durations and not is_assumed(state, key, NotStarted())
        first = state.slots[key].start if began else 0
        if not first <= at <= now:
            side = "after now" if at > now else "before it started"
            raise InputError(
                f"{name} cannot have ended at {short_moment(state.problem, at)}, {side}"
            )
        return Done(at, at)
    if text.lower().endswith("left"):
        what = f"the time left of {name}"
        left = as_time(parse_duration(text[:-4].strip(), state.problem.clock, what), what)
        return Partly(left=left) if left else Done(now)
    share = _share_left(state, key, text)
    if share >= 1 and (key not in state.durations or is_assumed(state, key, NotStarted())):
        return NotStarted()
    return Partly(share) if share else Done(now)


def _share_left(state: State, key: Key, text: str) -> float:
    """The pieces still to make, as a share of those that the operation's durations are for."""
    name, quantity = label(state, key), state.jobs[key[0]].quantity
    if not (match := _PIECES.fullmatch(text.lower())):
        raise InputError(f"{name}: expected {_FORMS}, not {text!r}")
    made, of = float(match[1]), 100 if match[3] else float(match[2] or quantity or 0)
    if not of:
        raise InputError(f"{key[0]} has no quantity, so say '{match[1]} of N' or a percentage")
    if quantity and match[2] and of != quantity:
        raise InputError(f"{key[0]} is for {format_time(quantity)} pieces, not {match[2]}")
    if made > of:
        raise InputError(f"{name}: {text!r} is more than all of it")
    before = state.operation(key).completed / quantity if quantity else 0
    if made / of < before - 1e-9:
        pieces = format_time(state.operation(key).completed)
        raise InputError(f"{name} had {pieces} pieces done already, which is more than {text!r}")
    return min(1, (1 - made / of) / (1 - before)) if made < of else 0


def _is_news(state: State, now: Time, key: Key, report: Report) -> bool:
    """Whether it adds to the record. Raises InputError if it contradicts an earlier report."""
    name, slot = label(state, key), state.slots.get(key)
    if key[0] in state.cancelled and key not in state.durations and report != NotStarted():
        raise InputError(f"{key[0]} was cancelled before {name} began")
    advice = "to change what was reported, undo that step"
    if state.operation(key).status == "done":
        if not has_ended_by(report, now):
            raise InputError(f"{name} is on record as done from the start")
        return False
    if not (slot and contradicts(state, now, key, report)) or is_assumed(state, key, report):
        return True
    if key not in state.left:
        if not has_ended_by(report, now):
            when = short_moment(state.problem, slot.end)
            raise InputError(f"{name} is on record as done at {when}; {advice}")
        return False
    if report == NotStarted() and slot.start < state.now:
        when = short_moment(state.problem, slot.start)
        raise InputError(f"{name} is on record as started at {when}; {advice}")
    return True
