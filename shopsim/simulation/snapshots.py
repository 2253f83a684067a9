"""What a policy is shown of the shop: no more than a real one would know."""

from collections.abc import Iterator, Mapping

from scheduler.model.frozen import FrozenDict
from scheduler.model.modes import Mode
from scheduler.model.precedence import held_up
from scheduler.model.schedule import Key, Plan, Slot
from scheduler.model.snapshot import (
    Duty,
    JobState,
    MachineState,
    ResourceState,
    Snapshot,
    Started,
    job_state,
)
from scheduler.model.staffing import Roster
from scheduler.model.ticks import from_ticks, to_ticks
from shopsim.simulation.entities import Activity, OperationState, Order, Station
from shopsim.simulation.floor import Floor

NO_PLAN = Plan()


class Forecast:
    """When the work in hand is expected to end, with its staff and its transfer batches."""

    def __init__(self, floor: Floor) -> None:
        self._floor = floor
        self._now = now = floor.agenda.now
        workers = [worker for worker in floor.staff.workers if not worker.lost]
        free: dict[str, list[int]] = {resource.name: [] for resource in floor.problem.resources}
        for worker in workers:
            free[worker.name].append(worker.expected_up(now))
        self._roster = Roster(floor.problem.resources, free)
        self._units = dict(zip(workers, self._roster.units, strict=True))
        # Those at work stay to the end of their stretch, before any work looks for people.
        self._stretches = {one: self._book_crew(one) for one in floor.processing.activities}
        self.ends: dict[Activity, int] = {}
        for activity in floor.processing.activities:
            self.ends[activity] = self._end(activity)

    def snapshot(self, plan: Plan = NO_PLAN) -> Snapshot:
        floor = self._floor
        started = {operation.key: self._started(operation) for operation in self._still_matter()}
        in_hand = [operation for activity in self.ends for operation in activity.group]
        return Snapshot(
            now=from_ticks(self._now),
            jobs=tuple(self._job(o, started) for o in self._to_plan(plan)),
            machines=tuple(self._machine(one) for one in floor.stations.values() if one.name),
            transport=floor.problem.transport,
            plan=plan.schedule,
            committed_until=from_ticks(max(self.ends.values(), default=self._now)),
            resources=tuple(self._resources()),
            duties=tuple(self._duties()),
            assignments=plan.assignments,
            started=FrozenDict(started),
            objective=floor.scenario.weights,
            materials=stock.forecast(in_hand) if (stock := floor.processing.stock) else (),
        )

    def _to_plan(self, plan: Plan) -> list[Order]:
        """With a pool: those on the floor, and those that still have their place in a plan."""
        orders = [order for order in self._floor.orders.values() if order.is_open]
        if not self._floor.scenario.pool:
            return orders
        starts = {slot.job: to_ticks(slot.start) for slot in reversed(plan.schedule)}
        hidden = {
            order.name
            for order in orders
            if not order.released
            and (order.name not in starts or (order.arrived and starts[order.name] <= self._now))
        }
        hidden |= held_up([order.job for order in orders], hidden).keys()
        return [order for order in orders if order.name not in hidden]

    def _book_crew(self, activity: Activity) -> int:
        """Book those who are at the work, and return for how long they will all stay."""
        now, crew = self._now, [w for w in activity.crew if activity in w.loads]
        if not crew:
            return 0
        setup, work = activity.expected_work(now)
        lot_setup = activity.mode.lot_setup - activity.worked(now)
        phase = setup or (lot_setup if lot_setup > 0 else work)
        closes = (one.hours.opening(now)[1] for one in (activity.station, *crew))
        end = min(now + phase, *closes)
        for worker in crew:
            booked = self._units[worker].booked  # it may have a share in other work too
            booked[:] = [(0, max([end, *(until for _, until in booked)]))]
        return end - now

    def _end(self, activity: Activity) -> int:
        end = (
            self._staffed_end(activity) if activity.mode.needs else activity.expected_end(self._now)
        )
        transfers = self._floor.processing.transfers
        return max(end, transfers.expected_end(activity, self.ends, self._now))

    def _staffed_end(self, activity: Activity) -> int:
        station, needs, booked = activity.station, activity.mode.needs, self._stretches[activity]
        setup, work = activity.expected_work(self._now)
        setup, work = (setup - booked, work) if setup else (0, work - booked)
        done = 0 if activity.setup_left else activity.worked(self._now) + booked
        lot_setup = min(work, max(0, activity.mode.lot_setup - done))
        tick = station.expected_up(self._now) + booked
        changeover, processing = Mode(None, setup, setup, needs), Mode(None, work, lot_setup, needs)
        for mode, not_before in (changeover, 0), (processing, activity.not_before):
            tick = max(tick, not_before)
            if stretches := self._roster.staff(mode, station.hours_for(activity.mode), tick):
                self._roster.book(stretches)
                tick = stretches[-1].end
        return tick

    def _still_matter(self) -> Iterator[OperationState]:
        """The started operations of which the states of jobs and machines cannot tell."""
        for order in self._floor.orders.values():
            if not order.withdrawn or order.in_hand == order.unfinished:
                if self._is_linked(order):
                    yield from (v for v in order.operations.values() if v.done or v.activity)
                yield from order.delivered
        for activity in self.ends:
            if activity.station.name and activity.station.machine.places > 1:
                yield from activity.group

    def _is_linked(self, order: Order) -> bool:
        route = order.route
        return not route.is_chain or route.has_transfers or order.name in self._floor.assemblies

    def _end_of(self, operation: OperationState) -> int:
        return self.ends[operation.activity] if operation.activity else operation.end

    def _started(self, operation: OperationState) -> Started:
        times = from_ticks(operation.start), from_ticks(self._end_of(operation))
        return Started(
            operation.order.job,
            Slot(*operation.key, operation.station.name, *times),
            operation.mode,
        )

    def _job(self, order: Order, started: Mapping[Key, Started]) -> JobState:
        operations = iter(order.operations.values())
        if not order.released:
            first, ready = next(operations).node, order.expected_release(self._now)
            return JobState(order.job, from_ticks(ready), first.position)
        if self._is_linked(order):
            state = job_state(order.job, started)
            assert state
            return state
        last = None
        while (operation := next(operations)).done or operation.activity:
            last = operation
        if not last:
            entered = from_ticks(self._floor.log.entered.get(order.name, order.release))
            return JobState(order.job, entered, operation.node.position)
        end = from_ticks(self._end_of(last))
        return JobState(order.job, end, operation.node.position, last.station.name)

    def _machine(self, station: Station) -> MachineState:
        ends = [self.ends[activity] for activity in station.in_hand]
        free = station.expected_up(self._now) if station.room else min(ends)
        in_hand = sum(mode.duration for one in station.in_hand for mode in one.group.values())
        load = from_ticks(station.load + in_hand)
        return MachineState(
            station.machine, None if station.lost else from_ticks(free), load, station.family
        )

    def _duties(self) -> Iterator[Duty]:
        """When people are absent or at the work in hand. In its pauses, they can be lent out."""
        for unit in self._roster.units:
            spans = ((max(start, self._now), end) for start, end in unit.booked if end > self._now)
            yield from (Duty(unit.resource.name, from_ticks(a), from_ticks(b)) for a, b in spans)

    def _resources(self) -> Iterator[ResourceState]:
        for resource in self._floor.problem.resources:
            units = (unit for unit in self._roster.units if unit.resource is resource)
            free = (max([self._now, *(end for _, end in unit.booked)]) for unit in units)
            yield ResourceState(resource, tuple(map(from_ticks, free)))
