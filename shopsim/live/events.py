"""All that can be reported in one replan, and the shop as it stands after that."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from scenarios.io import Actual
from scheduler.engine.timetable import right_shift
from scheduler.model.errors import InputError, located
from scheduler.model.job import Job
from scheduler.model.schedule import Key
from scheduler.model.ticks import Time
from scheduler.model.wording import short_moment
from shopsim.checker.execution import Downtime
from shopsim.live.changes import capacity, orders
from shopsim.live.naming import GivenOperation, GivenTime
from shopsim.live.progress import Report, advance, warn_of_unplanned
from shopsim.live.reporting import Amount, checked_actuals, described, reports_of
from shopsim.live.running import resume
from shopsim.live.state import Changed, State
from shopsim.results.live import Fact


@dataclass(frozen=True, kw_only=True)
class Events:
    """What has changed, in a planner's words. The parameters of `LiveShop.replan` explain each."""

    actuals: Sequence[Actual] = ()
    done: Mapping[GivenOperation, Amount] = field(default_factory=dict)
    not_started: Sequence[GivenOperation] = ()
    down: Mapping[str, GivenTime | None] = field(default_factory=dict)
    absent: Mapping[str, GivenTime | None] = field(default_factory=dict)
    repaired: Sequence[str] = ()
    restart: bool = False
    overtime: Sequence[str] = ()
    add_machine: Sequence[str] = ()
    add_operator: Sequence[str] = ()
    add: Sequence[Job] = ()
    cancel: Sequence[str] = ()
    due: Mapping[str, GivenTime | None] = field(default_factory=dict)
    release: Mapping[str, GivenTime] = field(default_factory=dict)
    quantity: Mapping[str, float | str] = field(default_factory=dict)
    priority: Mapping[str, float | str] = field(default_factory=dict)
    pin: Mapping[GivenOperation, GivenTime | None] = field(default_factory=dict)
    unpin: Sequence[GivenOperation] = ()

    @classmethod
    def of(cls, **given: Any) -> Self:
        """None is nothing, a name will do for a list, and names for a dict that may hold None."""
        given = {name: value for name, value in given.items() if value is not None}
        for name in given.keys() & {"not_started", "repaired", "unpin", "cancel", *_CAPACITY}:
            given[name] = _several(given[name])
        for name in given.keys() & {"done", "pin", "absent"}:
            if not isinstance(given[name], Mapping):
                given[name] = dict.fromkeys(_several(given[name]))
        for name in given.keys() & _EXAMPLES.keys():
            if not isinstance(given[name], Mapping):
                raise InputError(f"{name} gives {_EXAMPLES[name]}, not {given[name]!r}")
        return cls(**given)


_EXAMPLES = {
    "down": "machines their repair times, like {'M2': 30}",
    "due": "jobs their due dates, like {'J1': 40}",
    "release": "jobs their release times, like {'J1': 12}",
    "quantity": "jobs their quantities, like {'J1': 50}",
    "priority": "jobs their priorities, like {'J1': 'high'}",
}
_CAPACITY = {
    "add_machine": capacity.add_machine,
    "add_operator": capacity.add_resource,
    "overtime": capacity.add_overtime,
}
# By the field of `Events`, in the order in which they are applied.
_CHANGES: dict[str, Callable[..., Changed]] = {
    "due": orders.set_due,
    "release": orders.set_release,
    "quantity": orders.set_quantity,
    "priority": orders.set_priority,
    "unpin": orders.unpin,
    "pin": orders.pin,
    "cancel": orders.cancel,
}
# Changes the shop once its time has moved on, and says how.
Amendment = Callable[[State], tuple[State, list[Fact]]]


def apply(
    state: State,
    now: Time,
    events: Events,
    known: Mapping[Key, Report] | None = None,
    revise: Amendment | None = None,
) -> tuple[State, list[Fact]]:
    """The shop at `now`, not yet replanned, and the facts that were reported.

    `known` is progress from a whole record, which what the events say overrides.
    """
    if now < state.now:
        was, given = short_moment(state.problem, state.now), short_moment(state.problem, now)
        raise InputError(f"the shop is at {was} already, so now cannot be {given}; undo goes back")
    with located("actuals"):
        actuals = list(checked_actuals(state, now, events.actuals))
    said = reports_of(state, now, events.done, events.not_started, actuals)
    log = _Changes(state, [Fact("progress", described(state, *one)) for one in said.items()])
    stops = outages(state, now, events)
    for out in stops:
        if out.start < now:
            log.make("down", _after_earlier_outage, out, events.restart)
    reports = {**(known or {}), **said}
    log.state = before = advance(log.state, now, reports)
    warn_of_unplanned(state, before, reports)
    if revise:
        log.state, facts = revise(before)
        log.facts += facts
    log.each("repaired", capacity.bring_back, events.repaired)
    log.each("down", capacity.take_out, [out for out in stops if out.start >= now])
    for kind, add in _CAPACITY.items():
        log.each(kind, add, getattr(events, kind))
    log.each("add", orders.add_jobs, [events.add] if events.add else [])
    for kind, change in _CHANGES.items():
        log.each(kind, change, getattr(events, kind))
    return resume(log.state, before, restart=events.restart), log.facts


@dataclass
class _Changes:
    state: State
    facts: list[Fact]

    def make(self, kind: str, change: Callable[..., Changed], *arguments: Any) -> None:
        with located(kind.replace("_", " ")):
            self.state, told = change(self.state, *arguments)
        if told:
            self.facts.append(Fact(kind, told))

    def each(self, kind: str, change: Callable[..., Changed], given: Iterable[Any]) -> None:
        for arguments in given.items() if isinstance(given, Mapping) else zip(given):
            self.make(kind, change, *arguments)


def outages(state: State, now: Time, events: Events) -> list[Downtime]:
    """Days in a span count from the last step, so that it can begin before now."""
    found = []
    for kind, given in ("down", events.down), ("absent", events.absent):
        for name, time in given.items():
            with located(kind):
                since = state if ".." in str(time) else replace(state, now=now)
                out = capacity.outage(since, name, time, absence=kind == "absent")
                if out.start < state.now:
                    was = short_moment(state.problem, state.now)
                    raise InputError(f"the record is closed up to {was}, so begin no sooner")
            found.append(out)
    return sorted(found, key=lambda out: out.start)


def _after_earlier_outage(state: State, out: Downtime, restart: bool) -> Changed:
    """The plan as it can have been kept since then. Time has not moved on yet."""
    before = advance(state, out.start, {})
    stopped, told = capacity.take_out(before, out)
    stopped = resume(stopped, before, restart=restart)
    plan = stopped.with_plan(right_shift(stopped.snapshot())).plan
    undone = before.durations.keys() - stopped.durations.keys()
    return replace(
        state,
        plan=plan,
        downtime=stopped.downtime,
        lost=stopped.lost,
        durations={key: time for key, time in state.durations.items() if key not in undone},
        left={key: time for key, time in state.left.items() if key not in undone},
    ), told


def _several(given: Any) -> tuple[Any, ...]:
    return (given,) if isinstance(given, str) or not isinstance(given, Iterable) else tuple(given)
