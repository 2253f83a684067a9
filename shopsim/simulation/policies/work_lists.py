"""Executing a plan: each machine works through its list, in order. Times are ticks."""

from bisect import insort
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice

from scheduler.model.calendar import FOREVER
from scheduler.model.control import planned_mode
from scheduler.model.modes import Mode
from scheduler.model.schedule import Key, Plan, Slot
from scheduler.model.ticks import Time, to_ticks
from shopsim.results.log import Duty
from shopsim.simulation.entities import Group, OperationState, Station
from shopsim.simulation.floor import Floor
from shopsim.simulation.processing import longest
from shopsim.simulation.staff import first_needs


class WorkLists:
    """The plan in force. Its `slots` are in order, and begin with the work that was under way.

    `not_before` says how early an operation may start, given its latest slot and its first.
    If `early`, only the order on each machine is kept, and nothing waits for a planned time.
    """

    def __init__(
        self, floor: Floor, not_before: Callable[[Slot, Slot], Time], *, early: bool
    ) -> None:
        self.slots: dict[Key, Slot] = {}
        self._floor = floor
        self._not_before = not_before
        self._early = early
        self._turns: dict[Key, int] = {}
        self._duties: dict[Key, list[Duty]] = {}
        # Operations with no machine wait for no turn, so they are listed only once they can start.
        self._lists: dict[str | None, deque[Slot]] = {}
        self._to_serve: list[Station] = []
        self._resources = {resource.name: resource for resource in floor.problem.resources}
        problem, operations = (
            floor.problem,
            (one for job in floor.problem.jobs for one in job.operations),
        )
        # Waiting for its time keeps an operation from ending too long before the next can start.
        self._punctual = any(operation.max_wait is not None for operation in operations)
        # Here an early start could take the people or the place that the plan has given to another.
        self._shared = bool(self._resources) or any(m.capacity > 1 for m in problem.machines)
        self._everywhere = (
            self._shared or problem.materials or any(m.forbidden for m in problem.machines)
        )

    def adopt(self, plan: Plan, under_way: Iterable[Slot]) -> None:
        floor = self._floor
        self.slots = {slot[:2]: slot for slot in (*under_way, *plan.schedule)}
        self._turns = {key: turn for turn, key in enumerate(self.slots)}
        self._duties = defaultdict(list)
        for duty in floor.staff.duties(plan.assignments):
            self._duties[duty.job, duty.operation].append(duty)
        self._lists = defaultdict(deque)
        for slot in plan.schedule:
            if slot.machine or ((operation := self.operation_of(slot)) and operation.is_waiting):
                self._lists[slot.machine].append(slot)
            floor.log.planned.setdefault(slot[:2], slot)
        for activity in floor.processing.activities:
            activity.planned = ()
        self.claim_material()
        floor.agenda.on_plan = self._shared and not self._early
        self.call_up_all()

    def claim_material(self) -> None:
        """The plan's order says who gets what."""
        if stock := self._floor.processing.stock:
            stock.claim(filter(None, map(self._not_withdrawn, self.slots.values())), afresh=True)

    def still_open(self, plan: Plan) -> Plan:
        """A plan, less what has started or been withdrawn."""
        slots = {slot[:2]: slot for slot in plan.schedule if self._open(slot)}
        return Plan(tuple(slots.values()), tuple(a for a in plan.assignments if a[:2] in slots))

    def operation_of(self, slot: Slot) -> OperationState | None:
        order = self._floor.orders.get(slot.job)
        return order.operations[slot.operation] if order else None

    def call_up(self, operation: OperationState) -> None:
        """The operation is waiting, so its station has to be looked at."""
        if slot := self.slots.get(operation.key):
            self._to_serve.append(self._floor.stations[slot.machine])
            if not slot.machine:
                self.put_back(operation)

    def call_up_all(self) -> None:
        self._to_serve += self._floor.stations.values()

    def put_back(self, operation: OperationState) -> None:
        slot = self.slots[operation.key]
        if slot not in self._lists[slot.machine]:
            insort(self._lists[slot.machine], slot, key=self._turn)
        self._to_serve.append(self._floor.stations[slot.machine])

    def is_up(self, station: Station) -> bool:
        """Whether the next operation on the machine's list is waiting."""
        return any(operation.is_waiting for operation in self._next_at(station))

    def serve(self, changed: Iterable[Station]) -> None:
        """Begin all that is due. Where staff or places are shared, it goes in the plan's order."""
        stations = (
            self._floor.stations.values() if self._everywhere else (*changed, *self._to_serve)
        )
        self._to_serve = []
        while stations:
            due = [(v, one) for one in dict.fromkeys(stations) for v in self._next_at(one)]
            if self._everywhere:
                due.sort(key=lambda option: self._turns[option[0].key])
            stations = tuple(at for operation, at in due if self._begin(operation, at) and at.name)

    def blocked(self) -> list[OperationState]:
        """Those whose turn it is, if every machine that has work is forbidden to take it up."""
        heads = [
            (self._floor.stations[name], next(filter(None, map(self._open, slots)), None))
            for name, slots in self._lists.items()
        ]
        ready = (one for at, one in heads if one and one.is_waiting and not at.forbids(one))
        if any(ready) or any(
            at.down or self._next_at(at) for at, one in heads if one and at.forbids(one)
        ):
            return []
        return [one for at, one in heads if one and at.forbids(one)]

    def _not_withdrawn(self, slot: Slot) -> OperationState | None:
        operation = self.operation_of(slot)
        return operation if operation and not operation.order.withdrawn else None

    def _turn(self, slot: Slot) -> int:
        return self._turns[slot[:2]]

    def _open(self, slot: Slot) -> OperationState | None:
        operation = self.operation_of(slot)
        return operation if operation and operation.is_open else None

    def _next_at(self, station: Station) -> list[OperationState]:
        """The operations whose turn it is at a station that has room."""
        if station.down or not (station.room and (slots := self._lists.get(station.name))):
            return []
        if not station.name:
            self._lists[None] = slots = deque(filter(self._open, slots))
            return [operation for operation in map(self._open, slots) if operation]
        while slots and not self._open(slots[0]):
            slots.popleft()
        operations = filter(None, map(self._open, slots))
        if (first := next(operations, None)) and station.forbids(first):
            # The work that was to come between is gone, so other work may take its place.
            return [one for one in operations if one.is_waiting and not station.forbids(one)][:1]
        return [first] if first else []

    def _begin(self, first: OperationState, station: Station) -> bool:
        """Begin the operation with its batch if they are due, or else an early changeover."""
        floor, agenda = self._floor, self._floor.agenda
        if not (first.is_waiting or station.machine.early_setup):
            return False
        slot, members = self.slots[first.key], self._batch(first, station)
        waiting = all(operation.is_waiting for operation in members)
        duties = [duty for operation in members for duty in self._duties.get(operation.key, ())]
        planned = to_ticks(slot.start)
        first_slot = floor.log.planned[first.key]
        not_before = 0 if self._early else to_ticks(self._not_before(slot, first_slot))
        not_before = planned if self._punctual and not self._early else not_before
        for group in self._groups(members, station, duties, planned):
            leader, mode = longest(group)
            setup, begin, start = station.setup_for(leader), FOREVER, FOREVER
            if waiting:
                earliest = planned if agenda.on_plan else not_before
                begin, start, _ = floor.processing.timing(station, group, earliest)
            if start == FOREVER and setup and station.machine.early_setup:
                due = agenda.now + setup if self._early else planned
                begin = station.hours.just_in_time(agenda.now, due, setup)
            if begin == FOREVER:
                return False
            if planned < start < FOREVER:
                agenda.leave_plan()
            if agenda.on_plan and setup and duties:
                begin = min(begin, max(agenda.now, min(duty.start for duty in duties)))
            if begin > agenda.now:
                floor.review_at(begin, station)
                return False
            if agenda.on_plan or not mode.needs or floor.staff.can_meet(first_needs(mode, setup)):
                if start == FOREVER:
                    floor.processing.prepare(station, leader, mode, duties)
                else:
                    floor.processing.take(station, group, start, duties)
                return True
        return False

    def _batch(self, first: OperationState, station: Station) -> list[OperationState]:
        """The operation, and those that the plan starts and ends with it on a batch machine."""
        slot, members = self.slots[first.key], []
        if not station.machine.batch or self._lists[station.name][0].start != slot.start:
            return [first]  # out of its turn, it waits for no others
        for other in self._lists[station.name]:
            if other.start != slot.start:
                break
            # Batches that take no time can follow each other within one instant.
            operation = self._open(other) if other.end == slot.end else None
            if operation and (operation is first or operation.is_waiting or slot.start < slot.end):
                members.append(operation)
        return members

    def _groups(
        self, members: list[OperationState], station: Station, duties: list[Duty], start: int
    ) -> Iterator[Group]:
        """The members in their modes: first those that the plan means, and then the others."""
        first, *others = (self._modes(operation, station, duties, start) for operation in members)
        for mode in first:
            key = members[0].batch_key(station, mode) if others else None
            mates = (
                (operation, shared[0])
                for operation, modes in zip(members[1:], others, strict=True)
                if (shared := [one for one in modes if operation.batch_key(station, one) == key])
            )
            yield {members[0]: mode, **dict(islice(mates, station.capacity - 1))}

    def _modes(
        self, operation: OperationState, station: Station, duties: list[Duty], start: int
    ) -> Sequence[Mode]:
        if len(modes := self._floor.modes(operation, station)) < 2:
            return modes
        planned = planned_mode(modes, [duty[-3:] for duty in duties], start, self._resources)
        return [planned, *(mode for mode in modes if mode is not planned)]
