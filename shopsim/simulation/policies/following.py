"""Predictive-reactive control: machines follow a plan, which is remade when a trigger fires."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from time import perf_counter
from typing import Literal, NamedTuple

from scenarios.scenario import Scenario
from scheduler.model.job import Job
from scheduler.model.schedule import Plan, Schedule, Slot
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import Time, from_ticks, to_ticks
from scheduler.search.shifting import right_shift
from shopsim.results.log import changes_between
from shopsim.simulation.entities import OperationState, Order, Station, Worker
from shopsim.simulation.floor import Floor
from shopsim.simulation.policies.planners import Planner
from shopsim.simulation.policies.pool import pool_of
from shopsim.simulation.policies.work_lists import WorkLists
from shopsim.simulation.snapshots import Forecast

# By default, the plan has drifted when an operation ends this many mean durations off it.
DRIFT_IN_DURATIONS = 0.5
TRIGGERS = (
    *("release", "announcement", "release overdue", "failure", "repair", "repair overdue"),
    *("receipt", "receipt overdue", "cancellation", "stranded", "finish"),
)


class Triggers(NamedTuple):
    """When to reschedule.

    The triggers are the kinds of event in `events`, an operation that ends `drift` ticks off its
    plan (0: never; None: `DRIFT_IN_DURATIONS`), and each multiple of `period` ticks. `events=None`
    means all that no plan foresaw, and also a machine that idles beside waiting work once any
    operation has ended off plan. Work that is `unplanned` is a trigger too, or has to wait for
    one, or is fitted in by a right shift.
    """

    events: tuple[str, ...] | None = None
    drift: int | None = None
    period: int = 0
    unplanned: Literal["trigger", "wait", "fit"] = "trigger"


class Follower:
    """The controller that executes a plan, and asks its planner for a new one on a trigger."""

    def __init__(
        self, floor: Floor, planner: Planner, triggers: Triggers, plan: Plan, *, early: bool = False
    ) -> None:
        self._floor = floor
        self._planner = planner
        self._triggers = triggers
        self._lists = WorkLists(floor, planner.not_before, early=early)
        self._by_end: deque[Slot] = deque()
        self._tolerance = 0
        self._incomplete = self._ahead = self._ended_off_plan = False
        self._decided_at = -1
        self._forbids = any(machine.forbidden for machine in floor.problem.machines)
        self._latest = plan
        self._adopt(plan, ())
        floor.log.plan_given = bool(plan.schedule)
        floor.agenda.due = bool(plan.schedule)  # an early setup may precede every release
        floor.start(self, pool_of(floor), _expected_jobs(floor.scenario, plan.schedule))
        self._lists.claim_material()

    def run(self) -> None:
        while epoch := self._floor.advance():
            stations, events = epoch
            now = self._floor.agenda.now
            if now > self._decided_at and (trigger := self._trigger(stations, events, now)):
                self._decide(trigger, now)
            elif self._incomplete and self._triggers.unplanned == "fit":
                self._replan(right_shift)
            if self._floor.scenario.pool:
                self._pass_over_pooled(now)
            self._schedule_review(now)
            self._lists.serve(stations)
            if self._forbids and self._floor.is_at_rest and (blocked := self._lists.blocked()):
                self._floor.strand(blocked[0].order)

    def announced(self, order: Order) -> None:
        if not self._floor.scenario.pool:
            self._incomplete |= not self._is_planned(order)

    def let_in(self, order: Order) -> None:
        if not self._is_planned(order):
            self._incomplete, self._floor.agenda.on_plan = True, False
            self._decided_at = min(self._decided_at, self._floor.agenda.now - 1)

    def waiting(self, operation: OperationState) -> None:
        self._lists.call_up(operation)

    def recalled(self, operation: OperationState) -> None:
        pass

    def finished(self, operation: OperationState) -> None:
        if "finish" in (self._triggers.events or ()):
            self._floor.agenda.reported.append("finish")
        if lead := to_ticks(self._lists.slots[operation.key].end) - operation.end:
            self._floor.agenda.leave_plan()
            if self._tolerance and (
                operation.node.after or operation.order.name in self._floor.assemblies
            ):
                self._ahead |= lead >= self._tolerance
                self._ended_off_plan = True

    def handed_back(self, operation: OperationState) -> None:
        self._lists.put_back(operation)

    def withdrawn(self, order: Order) -> None:
        self._lists.call_up_all()

    def failed(self, equipment: Station | Worker) -> None:
        self._incomplete |= equipment.lost

    def _is_planned(self, order: Order) -> bool:
        return next(iter(order.operations.values())).key in self._lists.slots

    def _pass_over_pooled(self, now: int) -> None:
        """A job loses its place in the plan if the pool holds it beyond its planned start.

        Otherwise the jobs behind it could wait for it, and it for the room that they take.
        """
        floor, slots = self._floor, self._lists.slots
        pooled = (order for order in floor.orders.values() if order.arrived and not order.released)
        keys = (one.key for order in pooled for one in order.operations.values())
        if starts := [to_ticks(slots[key].start) for key in keys if key in slots]:
            if min(starts) > now:
                floor.agenda.request_epoch_at(min(starts))
            else:
                self._replan(right_shift)
                self._pass_over_pooled(now)

    def _trigger(self, stations: Iterable[Station], events: list[str], now: int) -> str:
        triggering, _, period, unplanned = self._triggers
        if period and now % period == 0 and (now or self._incomplete):
            return "period"
        first = unplanned == "fit" and self._decided_at < 0 and not self._lists.slots
        if triggering is not None and not (self._incomplete and (first or unplanned == "trigger")):
            events = [kind for kind in events if kind in triggering]
        if events:
            return ", ".join(dict.fromkeys(events))
        if self._ahead or (self._by_end and 0 < self._drift_limit() <= now):
            return "drift"
        if triggering is None and self._ended_off_plan:
            return "idle machine" if any(map(self._idles_beside_work, stations)) else ""
        return ""

    def _idles_beside_work(self, station: Station) -> bool:
        """Whether the plan leaves the machine idle, though work that it could do is waiting."""
        if not (station.name and station.room) or station.down or self._lists.is_up(station):
            return False
        return any(
            station in operation.node.durations and operation.is_waiting
            for order in self._floor.orders.values()
            for operation in order.operations.values()
        )

    def _schedule_review(self, now: int) -> None:
        if (period := self._triggers.period) and self._floor.orders:
            self._floor.agenda.request_epoch_at((now // period + 1) * period)
        if self._by_end and (limit := self._drift_limit()) > now:
            self._floor.agenda.request_epoch_at(limit)

    def _drift_limit(self) -> int:
        """When the plan will have drifted, unless the operation due next ends first; 0 if never."""
        while self._by_end:
            operation = self._lists.operation_of(slot := self._by_end[0])
            if operation and not (operation.done or operation.order.withdrawn):
                return to_ticks(slot.end) + self._tolerance
            self._by_end.popleft()
        return 0

    def _decide(self, trigger: str, now: int) -> None:
        began, self._decided_at = perf_counter(), now
        only_expected = self._planner.only_delays and not self._incomplete
        before, after = self._replan(self._planner.plan, adopt=not only_expected)
        if after:
            changes, seconds = tuple(changes_between(before, after)), perf_counter() - began
            self._floor.log.decisions.append((now, trigger, seconds, len(after), changes))

    def _replan(
        self, planner: Callable[[Snapshot], Plan], *, adopt: bool = True
    ) -> tuple[Schedule, Schedule]:
        """Make a new plan, and return the open slots before and after.

        One that only says how late the work will be is no news to the machines, which go on as
        they were. So a plan's run does not depend on forecasts, and compiled futures can repeat it.
        """
        forecast, slots = Forecast(self._floor), self._lists.slots
        snapshot = forecast.snapshot(self._lists.still_open(self._latest))
        plan = planner(snapshot) if snapshot.jobs else Plan()
        under_way = [
            slots[operation.key]._replace(end=from_ticks(end))
            for activity, end in forecast.ends.items()
            for operation in activity.group
        ]
        self._latest = Plan((*under_way, *plan.schedule), plan.assignments)
        if adopt:
            self._adopt(plan, under_way)
        self._incomplete = self._ahead = self._ended_off_plan = False
        return snapshot.plan, plan.schedule

    def _adopt(self, plan: Plan, under_way: Iterable[Slot]) -> None:
        self._lists.adopt(plan, under_way)
        self._tolerance = self._drift_allowed(plan.schedule)
        watched = self._lists.slots.values() if self._tolerance else ()
        self._by_end = deque(sorted(watched, key=lambda slot: slot.end))

    def _drift_allowed(self, plan: Schedule) -> int:
        if not plan:
            return 0
        if self._triggers.drift is not None:
            return self._triggers.drift
        # Days at a vendor say nothing about the pace of the machines.
        lengths = [slot.end - slot.start for slot in plan if slot.machine] or [0]
        return to_ticks(DRIFT_IN_DURATIONS * sum(lengths) / len(lengths))


def _expected_jobs(scenario: Scenario, plan: Schedule) -> Iterator[Job]:
    """A plan's jobs are known from the start, and expected no later than it needs them."""
    starts: dict[str, Time] = {slot.job: slot.start for slot in reversed(plan)}
    for job in scenario.problem.jobs if plan else ():
        start = starts.get(job.name, job.release)  # it has none if it lacks material
        yield job if job.release <= start else replace(job, release=start)
