"""Users' rules for sequencing and routing, and what they are shown."""

import math
import weakref
from collections.abc import Callable, Sequence
from dataclasses import fields
from itertools import chain
from numbers import Real
from typing import Any, NamedTuple

from scheduler.model.errors import InputError
from scheduler.model.job import Job
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import Time, format_time, from_ticks
from scheduler.model.wording import named
from shopsim.simulation.entities import OperationState, Station
from shopsim.simulation.floor import Floor
from shopsim.simulation.policies.queues import Chooser, Option, Queues
from shopsim.simulation.snapshots import Forecast


class _Fields(NamedTuple):
    job: Job
    operation: int
    machine: str | None
    duration: Time
    setup: Time
    arrival: Time
    remaining_work: Time


class Candidate(_Fields):
    """What a user's rule ranks: an operation at a machine, where it is from `arrival` on.

    It unpacks to its seven fields. The properties are worked out only when they are read, and
    hold only during the call of the rule.
    """

    _queues: Queues
    _operation: OperationState
    _station: Station

    def __reduce__(self) -> tuple[Any, ...]:
        return Candidate, tuple(self)

    @property
    def operations_left(self) -> int:
        """The job's unfinished operations, with this one."""
        return self._operation.order.unfinished

    @property
    def total_work(self) -> Time:
        """The job's work at shortest durations."""
        return from_ticks(self._operation.order.route.work)

    @property
    def next_duration(self) -> Time:
        """The next operation's shortest duration (NPT); 0 at the job's last."""
        following = self._operation.node.following
        return from_ticks(following.shortest) if following else 0

    @property
    def work_in_next_queue(self) -> Time:
        """The least work, queued and in hand, at a machine for the next operation (WINQ)."""
        return from_ticks(self._queues.work_in_next_queue(self._operation))

    @property
    def slack(self) -> Time:
        """The time to the due date less the remaining work; infinite without a due date."""
        if self.job.due is None:
            return math.inf
        operation = self._operation
        return from_ticks(
            operation.order.due - self._queues.floor.agenda.now - operation.node.remaining
        )

    @property
    def waited(self) -> Time:
        """The time since it became ready."""
        return from_ticks(self._queues.floor.agenda.now - self._operation.ready)

    @property
    def queue_length(self) -> int:
        """How many operations wait for this machine."""
        return self._queues.at[self._station].size

    @property
    def work_in_queue(self) -> Time:
        """The work that is queued and in hand at this machine (WIQ)."""
        return from_ticks(self._queues.work_at(self._station))

    @property
    def end(self) -> Time:
        """Its expected end: if it goes next, or in routing if it goes behind the queue."""
        return from_ticks(self._queues.expected_end(self._operation, self._station))

    @property
    def queue(self) -> tuple["Candidate", ...]:
        """All that wait for this machine, in the order in which they joined."""
        entries = sorted(self._queues.entries_at(self._station), key=lambda entry: entry[2])
        return tuple(candidate_of(self._queues, entry[3], self._station) for entry in entries)


UserRule = Callable[[Snapshot, Candidate], Any]


def candidate_of(queues: Queues, operation: OperationState, station: Station) -> Candidate:
    node = operation.node
    values = (
        operation.order.job,
        node.position,
        station.name,
        from_ticks(node.durations[station]),
        from_ticks(station.setup_for(operation)) if station.machine.setups else 0,
        from_ticks(queues.arrival(operation, station)),
        from_ticks(node.remaining),
    )
    candidate = tuple.__new__(Candidate, values)  # a named tuple's own constructor is slow
    candidate._queues, candidate._operation, candidate._station = queues, operation, station
    return candidate


class _LazySnapshot(Snapshot):
    """A snapshot that is taken only once more than `now` is read of it."""

    @classmethod
    def of(cls, floor: Floor) -> "_LazySnapshot":
        snapshot = object.__new__(cls)
        object.__setattr__(snapshot, "now", from_ticks(floor.agenda.now))
        vars(snapshot)["floor"] = floor
        return snapshot

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or "floor" not in vars(self):
            raise AttributeError(f"a snapshot has no attribute {name!r}")
        self.take()
        return getattr(self, name)

    def take(self) -> None:
        if floor := vars(self).pop("floor", None):
            whole = Forecast(floor).snapshot()
            for field in fields(whole):
                object.__setattr__(self, field.name, getattr(whole, field.name))


def users_chooser(function: UserRule, title: str) -> Chooser:
    """Choose the option that the function ranks lowest, and of several the first."""

    def choose(queues: Queues, options: Sequence[Option]) -> Option:
        snapshot, shown, ranks = _LazySnapshot.of(queues.floor), queues.shown, []
        for operation, station in options:
            # A queued operation's fields stay the same, unless the machine has setups.
            if (candidate := shown.get(operation)) is None:
                candidate = candidate_of(queues, operation, station)
                if operation in queues.queued and not station.machine.setups:
                    shown[operation] = candidate
            try:
                ranks.append(function(snapshot, candidate))
            except Exception as error:
                error.add_note(
                    f"in {place_of(title, queues)}, for {described((operation, station))}"
                )
                raise
        # A snapshot that the function has kept must be taken before the shop moves on.
        kept = weakref.ref(snapshot)
        del snapshot
        if alive := kept():
            alive.take()
        if not (_are_numbers(ranks) or _are_tuples(ranks)):
            _check_ranks(ranks, options, place_of(title, queues))
        return options[ranks.index(min(ranks))]

    return choose


def described(option: Option) -> str:
    operation, station = option
    return f"{named(operation.key)} on {station.name or 'no machine'}"


_NUMBERS = frozenset((int, float, bool))


def _are_numbers(ranks: Sequence[Any]) -> bool:
    """This and `_are_tuples` pass the usual ranks quickly. Any NaN shows in the sum."""
    kinds = set(map(type, ranks))
    usual = kinds <= _NUMBERS or all(issubclass(kind, float | int) for kind in kinds)
    return usual and bool((total := sum(ranks)) == total)


def _are_tuples(ranks: Sequence[Any]) -> bool:
    if set(map(type, ranks)) != {tuple} or len(set(map(len, ranks))) > 1:
        return False
    if _are_numbers([*chain.from_iterable(ranks)]):
        return bool(ranks[0])
    for column in zip(*ranks, strict=True):
        if not (_are_numbers(column) or set(map(type, column)) == {str}):
            return False
    return bool(ranks[0])


def place_of(title: str, queues: Queues) -> str:
    return f"{title} at time {format_time(from_ticks(queues.floor.agenda.now))}"


def _check_ranks(ranks: list[Any], options: Sequence[Option], place: str) -> None:
    """Ranks are all numbers, or all tuples with numbers and text in the same places."""
    first = _shape(ranks[0])
    for rank, option in zip(ranks, options, strict=True):
        shape = _shape(rank)
        if shape is None or shape != first:
            like = "a number or a tuple of numbers" if shape is None else f"one like {ranks[0]!r}"
            raise InputError(f"{place} gave {rank!r} for {described(option)}, not {like}")


def _shape(rank: object) -> object:
    if not isinstance(rank, tuple):
        return Real if _is_number(rank) else None
    shape = [Real if _is_number(part) else isinstance(part, str) for part in rank]
    return shape if shape and all(shape) else None


def _is_number(value: Any) -> bool:
    known = type(value) in _NUMBERS or isinstance(value, Real) or hasattr(value, "dtype")
    return known and getattr(value, "ndim", 0) == 0 and bool(value == value)
