"""All that can be reported in one replan, and the shop as it stands after that."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

from scenarios.io import Actual
from scheduler.model.errors import InputError, located
from scheduler.model.job import Job
from scheduler.model.schedule import Key
from scheduler.model.ticks import Time
from scheduler.model.wording import short_moment
from scheduler.search.shifting import right_shift
from shopsim.checker.execution import Downtime
from shopsim.live.assumptions import with_reported, without_contradicted
from shopsim.live.changes import capacity, deliveries, losses, orders, parts
from shopsim.live.exports.difference import Difference, Exports
from shopsim.live.naming import GivenOperation, GivenTime
from shopsim.live.progress import Report, advance, warn_of_unplanned
from shopsim.live.reporting import Amount, checked_actuals, described, reports_of
from shopsim.live.running import resume
from shopsim.live.state import Changed, State
from shopsim.results.live import Fact

# For how long or until when, None for good; or a list of several outages.
GivenOutages = GivenTime | Sequence[GivenTime | None] | None


@dataclass(frozen=True, kw_only=True)
class Events:
    """What has changed, in a planner's words. The parameters of `LiveShop.replan` explain each."""

    actuals: Sequence[Actual] = ()
    done: Mapping[GivenOperation, Amount] = field(default_factory=dict)
    started: Mapping[GivenOperation, GivenTime | None] = field(default_factory=dict)
    not_started: Sequence[GivenOperation] = ()
    down: Mapping[str, GivenOutages] = field(default_factory=dict)
    absent: Mapping[str, GivenOutages] = field(default_factory=dict)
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
    receipt: Mapping[str, GivenTime | None] = field(default_factory=dict)
    scrap: Mapping[GivenOperation, float | str] = field(default_factory=dict)
    rework: Mapping[GivenOperation, Time | str | None] = field(default_factory=dict)

    @classmethod
    def of(cls, **given: Any) -> Self:
        """The events of these keywords, of which those that are None are left out.

        One name will do for a list. Names alone will do for a dict whose values may be None.
        """
        given = {name: value for name, value in given.items() if value is not None}
        for name in given.keys() & {"not_started", "repaired", "unpin", "cancel", *_CAPACITY}:
            given[name] = _several(given[name])
        for name in given.keys() & {"done", "started", "pin", "rework", "absent"}:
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
    "receipt": "receipts their times, like {'PO7': 40}",
    "scrap": "operations the pieces lost, like {'J1:2': '4 remake'}",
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
    "quantity": parts.set_quantity,
    "priority": orders.set_priority,
    "unpin": orders.unpin,
    "pin": orders.pin,
    "scrap": losses.scrap,
    "rework": losses.rework,  # late, as it gives the operations behind it other positions
    "cancel": parts.cancel,
}


def apply(
    state: State,
    now: Time,
    events: Events,
    *,
    record: Mapping[Key, Report] | None = None,
    exports: Exports | None = None,
) -> tuple[State, list[Fact]]:
    """The shop at `now`, not yet replanned, and the facts that were reported.

    The events override the progress in a whole `record` of actuals, or in a fresh export.
    """
    if now < state.now:
        was, given = short_moment(state.problem, state.now), short_moment(state.problem, now)
        raise InputError(f"the shop is at {was} already, so now cannot be {given}; undo goes back")
    log = _Changes(*deliveries.with_purchases_made(state, now))
    with located("the export"):
        fresh = exports and Difference(log.state, now, *exports)
    log.state = fresh.prepared if fresh else log.state
    log.each("receipt", partial(deliveries.set_receipt, now=now), events.receipt)
    state = log.state
    with located("actuals"):
        actuals = list(checked_actuals(state, now, events.actuals))
    said = reports_of(state, now, events.done, events.started, events.not_started, actuals)
    log.facts += (Fact("progress", described(state, *one)) for one in said.items())
    reports = {**(fresh.reports if fresh else record or {}), **said}
    log.state = without_contradicted(state, now, reports)
    stops = outages(state, now, events)
    for out in stops:
        if out.start < now:
            log.make("down", _after_earlier_outage, out, events.restart)
    log.state = before = with_reported(advance(log.state, now, reports), reports)
    warn_of_unplanned(state, before, reports)
    if fresh:
        log.state, facts = fresh.amend(before)
        log.facts += facts
    log.each("repaired", capacity.bring_back, events.repaired)
    log.each("down", capacity.take_out, [out for out in stops if out.start >= now])
    for kind, add in _CAPACITY.items():
        log.each(kind, add, getattr(events, kind))
    log.each("add", orders.add_jobs, [events.add] if events.add else [])
    for kind, change in _CHANGES.items():
        log.each(kind, change, getattr(events, kind))
    state = resume(log.state, before, restart=events.restart)
    return deliveries.with_planned_purchases(state), log.facts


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
    """The breakdowns and absences by their starts. Those of one name that overlap become one.

    Days in a span count from the last step, so that it can begin before now.
    """
    found = []
    for kind, given in ("down", events.down), ("absent", events.absent):
        for name, time in ((n, one) for n, times in given.items() for one in _several(times)):
            with located(kind):
                since = state if ".." in str(time) else replace(state, now=now)
                out = capacity.outage(since, name, time, absence=kind == "absent")
                if out.start < state.now:
                    was = short_moment(state.problem, state.now)
                    raise InputError(f"the record is closed up to {was}, so begin no sooner")
            found.append(out)
    return sorted(_joined(state, found), key=lambda out: out.start)


def _joined(state: State, found: Iterable[Downtime]) -> list[Downtime]:
    """Those of a resource with a count stay apart, since each is of another unit."""
    pools = {resource.name for resource in state.problem.resources if resource.count > 1}
    joined: list[Downtime] = []
    for out in sorted(found, key=lambda out: out[:2]):
        last = joined[-1] if joined and out.machine not in pools else None
        if last and last.machine == out.machine and out.start <= (last.end or last.start):
            joined[-1] = last._replace(end=last.end and out.end and max(last.end, out.end))
        else:
            joined.append(out)
    return joined


def _after_earlier_outage(state: State, out: Downtime, restart: bool) -> Changed:
    """Record an outage that began before now, and delay the plan by it. The time stays as it is."""
    before = advance(state, out.start, {})
    stopped, told = capacity.take_out(before, out)
    stopped = resume(stopped, before, restart=restart)
    plan = stopped.with_plan(right_shift(stopped.snapshot())).plan
    undone = before.durations.keys() - stopped.durations.keys()
    return replace(
        state,
        scenario=stopped.scenario,
        plan=plan,
        announced=stopped.announced,
        downtime=stopped.downtime,
        lost=stopped.lost,
        durations={key: time for key, time in state.durations.items() if key not in undone},
        left={key: time for key, time in state.left.items() if key not in undone},
    ), told


def _several(given: Any) -> tuple[Any, ...]:
    return (given,) if isinstance(given, str) or not isinstance(given, Iterable) else tuple(given)
