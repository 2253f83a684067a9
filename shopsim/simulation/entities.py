"""The entities of the simulation: stations, workers, orders and their work. Times are ticks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from scheduler.model.calendar import FOREVER, Calendar, Span
from scheduler.model.control import expected_rest, expected_time
from scheduler.model.frozen import FrozenDict
from scheduler.model.hours import Hours, hours_of
from scheduler.model.job import WHOLE, Job, Need, Operation, family_of
from scheduler.model.machine import Machine, Resource
from scheduler.model.modes import Mode, batch_key
from scheduler.model.schedule import Key
from scheduler.model.ticks import to_ticks
from shopsim.results.log import Duty, Stretches
from shopsim.simulation.events import Timer

# The deadline of work that is in progress at time 0, which goes before all other.
RUNNING = -1
_ALWAYS = hours_of(None)
_NOBODY: Mapping[Worker, Duty] = FrozenDict()


class Equipment:
    """What has hours and can break down. It is `lost` if it is down for good."""

    name: str | None

    def __init__(self, calendar: Calendar | None) -> None:
        self.hours = hours_of(calendar)
        self.down = self.lost = False
        self.outage: Span = (0, 0)  # the last failure and its expected repair

    def expected_up(self, now: int) -> int:
        return expected_time(*self.outage, now) if self.down else now


class Worker(Equipment):
    """One operator or tool of a resource, with the `loads` of the activities that hold it.

    Of its whole attention, it has so much to `spare`.
    """

    name: str

    def __init__(self, resource: Resource) -> None:
        super().__init__(resource.calendar)
        self.resource = resource
        self.name = resource.name
        self.loads: dict[Activity, int] = {}
        self.spare = WHOLE

    def join(self, activity: Activity, load: int) -> None:
        self.loads[activity] = load
        self.spare -= load

    def leave(self, activity: Activity) -> None:
        self.spare += self.loads.pop(activity)


class Station(Equipment):
    """A machine in the shop, with `room` for so many more activities.

    Operations with no machine share one station, which has no name and no limit.
    """

    def __init__(self, machine: Machine | None, number: int) -> None:
        super().__init__(machine.calendar if machine else None)
        self.machine = machine or Machine("no machine")
        self.name = machine.name if machine else None
        self.number = number
        self.capacity = machine.capacity if machine else FOREVER
        self.places = self.room = machine.places if machine else FOREVER
        self.may_pause = not (machine and machine.calendar) or machine.calendar.pause
        self.in_hand: list[Activity] = []
        self.family = self.machine.family  # as it will be after the current setup
        self.former_family = self.family
        self.prepared: OperationState | None = None  # for which an early setup was made
        self.load = 0  # processing time of the attempts that have ended
        self._plain_modes: dict[int, Mode] = {}

    def plain_mode(self, duration: int) -> Mode:
        if not (mode := self._plain_modes.get(duration)):
            mode = self._plain_modes[duration] = Mode(self.name, duration)
        return mode

    def hours_for(self, mode: Mode) -> Hours:
        """An operation with no machine may count working days of its own."""
        return hours_of(mode.calendar) if mode.calendar else self.hours

    def setup_for(self, operation: OperationState) -> int:
        if not self.machine.setups or self.prepared is operation:
            return 0
        return to_ticks(self.machine.setup_time(self.family, operation.family))

    def forbids(self, operation: OperationState) -> bool:
        """Whether the changeover for the operation must never be made."""
        if not self.machine.forbidden or self.prepared is operation:
            return False
        return self.machine.forbids(self.family, operation.family)

    def expected_free(self, now: int) -> int:
        """When it will have room, by nominal durations and expected repair times."""
        if self.room:
            return self.expected_up(now) if self.down else now
        if self.places == 1:
            activity = self.in_hand[0]
            return activity.end if activity.end > now else activity.expected_end(now)
        return min(activity.expected_end(now) for activity in self.in_hand)


@dataclass(slots=True, eq=False)
class RouteNode:
    """An operation in a route, with its shortest duration on each station that can run it.

    Its `modes` on a station are the shortest first; an operation whose durations say it all has
    none listed. `before` and `after` are positions in the job. `remaining` is the work on the
    longest path from here to the job's end, at shortest durations, and `following` is the next
    node on that path. `share` of the lot moves on at a time. `pin` is 0 if there is none, and
    `deadline` is the last start that keeps the next pin.
    """

    position: int
    operation: Operation
    durations: Mapping[Station, int]
    modes: Mapping[Station, Sequence[Mode]] | None
    before: Sequence[int]
    after: Sequence[int]
    shortest: int
    remaining: int
    following: RouteNode | None
    deadline: int = FOREVER
    pin: int = 0
    release: int = 0
    wait: int = 0
    wait_hours: Hours = _ALWAYS
    share: float = 1

    def waited(self, tick: int) -> int:
        """When the wait is over for pieces that leave the operation at `tick`."""
        return self.wait_hours.end(tick, self.wait)


@dataclass(slots=True, eq=False)
class Route:
    """The operations that are not done, and their `work` at shortest durations."""

    nodes: Sequence[RouteNode]
    work: int
    is_chain: bool
    has_pins: bool
    has_transfers: bool


class Order:
    """A job in the shop. Until it has `arrived`, its `release` is only what the shop expects.

    It is `released` to the floor then, or later if the shop has a pool.
    Of its `operations`, by position, some are `unfinished`, and of those some `in_hand`. The last
    operations of its parts are `delivered` once they have ended.
    """

    __slots__ = (
        *("job", "name", "route", "release", "due", "arrived", "released", "withdrawn"),
        *("operations", "unfinished", "in_hand", "delivered"),
    )

    def __init__(self, job: Job, route: Route) -> None:
        self.job = job
        self.name = job.name
        self.route = route
        self.release = to_ticks(job.release)
        self.due = FOREVER if job.due is None else to_ticks(job.due)
        self.operations = {node.position: OperationState(self, node) for node in route.nodes}
        self.unfinished, self.in_hand = len(route.nodes), 0
        self.arrived = self.released = self.withdrawn = False
        self.delivered: Sequence[OperationState] = ()

    @property
    def is_open(self) -> bool:
        """Whether it has operations still to be started."""
        return not self.withdrawn and self.in_hand < self.unfinished

    def expected_release(self, now: int) -> int:
        """Before its release. The longer it is overdue, the longer it is likely to stay away."""
        if self.release > now:
            return self.release
        return now + max(now - self.release, self.route.nodes[0].shortest, 1)


class OperationState:
    """One operation of an order. It is `blocked` by so many things, or has been `ready` since.

    Once started, it has a `station`, a `mode` and an intended `start`. Its first pieces were out
    at `first_out`, and from then on it has an `end`, which is only expected until it is `done`.
    """

    __slots__ = (
        *("order", "node", "blocked", "ready", "timer", "station", "mode", "activity"),
        *("start", "first_out", "end", "done", "restarts", "feeding", "supplied"),
    )
    feeding: Activity  # the attempt whose transfer batches are out, kept after it has ended
    station: Station
    mode: Mode

    def __init__(self, order: Order, node: RouteNode) -> None:
        self.order = order
        self.node = node
        self.blocked = len(node.before) or 1  # a first operation waits for the release
        self.ready = self.start = self.end = self.restarts = 0
        self.done = self.supplied = False  # with its material
        self.first_out: int | None = None
        self.activity: Activity | None = None
        self.timer: Timer | None = None  # runs during a wait before it

    @property
    def key(self) -> Key:
        return self.order.name, self.node.position

    @property
    def family(self) -> str:
        return family_of(self.order.job, self.node.operation)

    @property
    def is_open(self) -> bool:
        return not (self.done or self.activity or self.order.withdrawn)

    @property
    def is_waiting(self) -> bool:
        """Whether it is open, and nothing that comes before it holds it back."""
        return not (self.blocked or self.timer) and self.is_open

    def shortest_mode(self, station: Station) -> Mode:
        node = self.node
        return node.modes[station][0] if node.modes else station.plain_mode(node.durations[station])

    def batch_key(self, station: Station, mode: Mode) -> object:
        return batch_key(self.order.job, self.node.operation, mode, station.machine)

    def predecessors(self) -> Sequence[OperationState]:
        operations = self.order.operations
        return [operations[position] for position in self.node.before] or self.order.delivered

    def successors(self) -> list[OperationState]:
        """Those in its own job."""
        return [self.order.operations[position] for position in self.node.after]

    def overlaps(self, mode: Mode) -> bool:
        """Whether it sends transfer batches to a successor in this mode."""
        return self.node.share < 1 and not (self.mode.lot_wise or mode.lot_wise)


# Operations that start and end together, with their modes: one, or several on a batch machine.
Group = dict[OperationState, Mode]


class Activity:
    """What one place of a station has in hand: a changeover, and then the work of a `group`.

    `leader` is its longest operation, whose `mode` it goes by. A changeover that is made ahead
    has an empty group, and commits its leader to nothing.
    """

    __slots__ = (
        *("station", "group", "leader", "mode", "end", "real", "done", "setup_left", "not_before"),
        *("setups", "work", "timer", "since", "stopped", "planned", "served", "crew", "needs"),
    )

    def __init__(
        self, station: Station, group: Group, leader: OperationState, mode: Mode, end: int
    ) -> None:
        self.station = station
        self.group = group
        self.leader = leader
        self.mode = mode
        self.end = end  # as expected at the outset; 0 once that no longer holds
        self.real = self.done = 0  # the length of the processing, and how much of it is behind
        self.setup_left = self.not_before = 0
        self.setups: Stretches = ()
        self.work: Stretches = ()
        self.timer: Timer | None = None  # runs during a stretch, which began at `since`
        self.since = 0
        self.stopped = -1  # when a stretch last ended
        self.planned: Sequence[Duty] = ()
        self.served: tuple[Duty, ...] = ()
        self.crew: Mapping[Worker, Duty] = _NOBODY  # of the current stretch, or else of the last
        self.needs: Sequence[Need] = ()  # those that the crew meets

    def worked(self, now: int) -> int:
        """How much of the processing is behind, with the stretch under way."""
        return self.done + now - self.since if self.timer and not self.setup_left else self.done

    def worked_by(self, tick: int) -> int:
        """How much of the processing was behind at an instant that is past, or now."""
        done = self.worked(max(tick, self.since))
        for start, end in reversed(self.work):
            if end <= tick:
                break
            done -= end - max(start, tick)
        return done

    def reaches(self, work: int) -> int:
        """When this much was done, or will be if the stretch goes on. FOREVER if it is paused."""
        if work > (done := self.done):
            return self.since + work - done if self.timer else FOREVER
        for start, end in reversed(self.work):
            if (done := done - end + start) < work:
                return start + work - done
        return self.work[0][0]

    def expected_work(self, now: int) -> Span:
        """How much changeover and how much processing are thought to be left."""
        if self.timer and not self.setup_left:
            if (left := self.mode.duration - self.done - now + self.since) > 0:
                return 0, left
        elif self.setup_left or not self.work:
            setup = self.setup_left - (now - self.since if self.timer else 0)
            return setup, self.mode.duration if self.group else 0
        return 0, expected_rest(self.mode.duration, self.worked(now))

    def expected_end(self, now: int) -> int:
        """By its machine's hours and expected repair. Staff are taken to be at hand."""
        if self.end > now:
            return self.end
        hours, free = self.station.hours_for(self.mode), self.station.expected_up(now)
        setup, work = self.expected_work(now)
        if self.group and (setup or not (self.work or self.timer)):
            return hours.earliest(free, setup, work, self.not_before)[1]
        return hours.end(free, setup + work)
