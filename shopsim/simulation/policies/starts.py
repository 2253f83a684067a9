"""Which queued operations can begin now under dispatching, and in which mode. Times are ticks."""

from collections.abc import Iterable, Sequence

from scheduler.model.calendar import FOREVER
from scheduler.model.job import Need
from scheduler.model.modes import Mode
from shopsim.simulation.entities import RUNNING, Group, OperationState, Station
from shopsim.simulation.floor import Floor
from shopsim.simulation.policies.queues import Queue, Queues, Reservations
from shopsim.simulation.staff import first_needs


class Starts:
    """An operation can begin if it is there, its changeover is due, and its staff are free.

    It must also endanger no pin, and need no forbidden changeover.
    Answers are kept until `forget` is called.
    """

    def __init__(self, floor: Floor, queues: Queues) -> None:
        self._queues = queues
        self.reservations = Reservations()
        self._floor = floor
        self._found: dict[OperationState, tuple[Mode, int] | None] = {}
        self._met: dict[Sequence[Need], bool] = {}
        self._soonest = FOREVER

    def forget(self) -> None:
        self._found.clear()
        self._met.clear()

    def of(self, operation: OperationState) -> tuple[Mode, int]:
        """The mode and the start of an operation that can begin."""
        found = self._found[operation]
        assert found
        return found

    def can_begin(self, operation: OperationState, station: Station) -> bool:
        if operation not in self._found:
            self._found[operation] = self._shortest(operation, station)
        return self._found[operation] is not None

    def first_in(self, queue: Queue, station: Station) -> OperationState | None:
        """The first by fixed rank that can begin. If none can, a review is requested."""
        self._soonest, running = FOREVER, False
        for deadline, _, _, operation, _ in queue.by_urgency(self._floor.agenda.now):
            if running and deadline != RUNNING:
                break
            if self.can_begin(operation, station):
                return operation
            running = deadline == RUNNING
        self._floor.review_at(self._soonest, station)
        return None

    def batch_mates(
        self, station: Station, batch: Group, queued: Iterable[OperationState]
    ) -> Group:
        """Those that could share the batch of one operation, and neither delay it nor miss it."""
        ((first, first_mode),) = batch.items()
        key, start = first.batch_key(station, first_mode), self.of(first)[1]
        mates: Group = {}
        stock = self._floor.processing.stock
        for operation in queued:
            if (operation.node.deadline == RUNNING) == (first.node.deadline == RUNNING):
                for mode in self._floor.modes(operation, station):
                    if operation.batch_key(station, mode) == key and (
                        self._start(operation, station, mode, start) == start
                    ):
                        mates.setdefault(operation, mode)
            if stock and operation in mates and stock.ready_at([first, *mates]) > start:
                del mates[operation]
        return mates

    def _may_follow(self, operation: OperationState, station: Station) -> bool:
        """It also lets a family go first that the machine could never get back to after it."""
        if station.forbids(operation):
            return False
        deadline = operation.node.deadline  # running work gives way only to running work
        entries = self._queues.entries_at(station)
        queued = [entry[3] for entry in entries if deadline != RUNNING or entry[0] == RUNNING]
        families = {one.family for one in queued}

        def reached_from(family: str) -> list[str]:
            reached = [family]
            for last in reached:
                reached += (
                    f for f in families - {*reached} if not station.machine.forbids(last, f)
                )
            return reached

        shut_out = families.difference(reached_from(operation.family))
        first = {
            one.family for one in queued if one.family in shut_out and not station.forbids(one)
        }
        return not any(operation.family in reached_from(family) for family in first)

    def _shortest(self, operation: OperationState, station: Station) -> tuple[Mode, int] | None:
        if station.machine.forbidden and not self._may_follow(operation, station):
            return None
        for mode in self._floor.modes(operation, station):
            if (start := self._start(operation, station, mode)) is not None:
                return mode, start
        return None

    def _start(
        self, operation: OperationState, station: Station, mode: Mode, not_before: int = 0
    ) -> int | None:
        floor, now = self._floor, self._floor.agenda.now
        if mode.needs:
            needs = first_needs(mode, station.setup_for(operation))
            if (met := self._met.get(needs)) is None:
                met = self._met[needs] = floor.staff.can_meet(needs)
            if not met:
                return None
        begin, start, end = floor.processing.timing(station, {operation: mode}, not_before)
        if begin == now and self.reservations.stations:
            begin = self.reservations.endangered_pin(station, operation, now, end) or now
        if begin > now:
            self._soonest = min(self._soonest, begin)
            return None
        return start
