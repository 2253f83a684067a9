"""The pool of the SimPy shop, which holds jobs back until its rule releases them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from scenarios.pool import Pool, ReleaseFunction, release_rule
from scheduler.model.errors import InputError
from scheduler.model.ticks import format_time, from_ticks
from scheduler.model.wording import counted
from scheduler.rules import release
from shopsim.simulation.entities import OperationState, Order
from shopsim.simulation.floor import Floor
from shopsim.simulation.snapshots import Forecast

# A function that leaves the floor empty at this many reviews in a row will never release.
_MOST_IDLE_REVIEWS = 100_000


@dataclass(slots=True)
class _Job:
    order: Order
    parts: int
    first: int
    stop: int
    date: int = 0


class _Demand(NamedTuple):
    machine: int
    load: int
    begins: bool
    operation: OperationState


@dataclass(slots=True)
class _Machine:
    load: int = 0
    starving: bool = False


class RulePool:
    """A pool under one of the rules of `scheduler.rules.release`."""

    def __init__(self, floor: Floor, pool: Pool) -> None:
        self._floor, self._size = floor, 0
        machines = [_Machine() for _ in floor.stations]
        self._state = release.PoolState(release_rule(pool), [], [], [], machines)
        self._jobs: dict[str, _Job] = {}
        self._on_floor: list[_Job] = []

    def add(self, order: Order) -> None:
        state, first = self._state, len(self._state.demands)
        if state.rule.kind == release.LUMS_COR:
            state.demands.extend(_demands(order))
        parts = sum(part not in self._floor.log.entered for part in order.job.after)
        job = self._jobs[order.name] = _Job(order, parts, first, len(state.demands))
        state.jobs.append(job)
        if order.job.has_begun:
            self._let_in(job)
            return
        state.waiting.append(0)
        release.join_pool(state, self._size, len(state.jobs) - 1, order.due, order.unfinished)
        self._size += 1

    def review(self) -> None:
        if not self._size:
            return
        state, floor, now = self._state, self._floor, self._floor.agenda.now
        self._on_floor = [job for job in self._on_floor if job.order.name in floor.orders]
        if state.rule.kind == release.LUMS_COR:
            self._take_stock(now)
        while (number := release.take_next(state, self._size, len(self._on_floor), now)) >= 0:
            self._size -= 1
            if not state.jobs[number].order.withdrawn:
                release.add_load(state, number)
                self._let_in(state.jobs[number])
        floor.agenda.request_epoch_at(release.next_review(state, self._size, now))

    def _let_in(self, job: _Job) -> None:
        self._on_floor.append(job)
        for assembly in self._floor.assemblies.get(job.order.name, ()):
            if assembly in self._jobs:
                self._jobs[assembly].parts -= 1
        self._floor.let_in(job.order)

    def _take_stock(self, now: int) -> None:
        """Find the machines that starve, and at a periodic release the loads of all."""
        state, idle = self._state, False
        for machine, station in zip(state.machines, self._floor.stations.values(), strict=True):
            machine.load = 0
            machine.starving = bool(station.name) and not (station.in_hand or station.down)
            idle |= machine.starving
        periodic = release.is_periodic(state.rule, now)
        for job in self._on_floor if idle or periodic else ():
            for number, load, _, operation in state.demands[job.first : job.stop]:
                if periodic and (operation.is_open or operation.activity):
                    state.machines[number].load += load
                if not operation.blocked and operation.is_waiting:
                    state.machines[number].starving = False


class UsersPool:
    """A pool that asks a user's function whenever something has happened, and at each period."""

    def __init__(self, floor: Floor, function: ReleaseFunction, period: int) -> None:
        self._floor, self._function, self._period = floor, function, period
        self._waiting: dict[str, Order] = {}
        self._idle_reviews = 0

    def add(self, order: Order) -> None:
        if order.job.has_begun:
            self._floor.let_in(order)
        else:
            self._waiting[order.name] = order

    def review(self) -> None:
        floor, agenda = self._floor, self._floor.agenda
        self._waiting = {name: one for name, one in self._waiting.items() if not one.withdrawn}
        while chosen := self._chosen():
            for name in chosen:
                floor.let_in(self._waiting.pop(name))
        if not self._waiting:
            return
        if self._period:
            agenda.request_epoch_at((agenda.now // self._period + 1) * self._period)
        idle = not any(order.released for order in floor.orders.values())
        self._idle_reviews = self._idle_reviews + 1 if idle else 0
        if idle and (agenda.is_empty or self._idle_reviews > _MOST_IDLE_REVIEWS):
            held = f"holds {counted(len(self._waiting), 'job')} back from an empty floor"
            hint = "" if self._period else "; to be asked again later, give the pool a period"
            raise InputError(f"{self._place()} {held}, so the run would never end{hint}")

    def _chosen(self) -> list[str]:
        """An assembly is offered only once its parts are on the floor."""
        entered = self._floor.log.entered
        jobs = (order.job for order in self._waiting.values())
        offered = {job.name: job for job in jobs if all(part in entered for part in job.after)}
        if not offered:
            return []
        snapshot = Forecast(self._floor).snapshot()
        try:
            given = self._function(snapshot, tuple(offered.values()))
            several = isinstance(given, Iterable) and not isinstance(given, str)
            listed = list(given) if several else [] if given is None else [given]
        except Exception as error:
            error.add_note(f"in {self._place()}")
            raise
        names = [getattr(one, "name", one) for one in listed]
        for name in names:
            if not (isinstance(name, str) and name in offered):
                raise InputError(f"{self._place()} gave {name!r}, which is no job in the pool")
        return list(dict.fromkeys(names))

    def _place(self) -> str:
        return f"the pool's rule at time {format_time(from_ticks(self._floor.agenda.now))}"


def pool_of(floor: Floor) -> RulePool | UsersPool | None:
    if not (pool := floor.scenario.pool):
        return None
    if isinstance(pool.rule, str):
        return RulePool(floor, pool)
    return UsersPool(floor, pool.rule, release_rule(pool).period)


def _demands(order: Order) -> Iterable[_Demand]:
    for operation in order.operations.values():
        node = operation.node
        for station, duration in node.durations.items():
            load = release.corrected_load(duration, node.position, len(node.durations))
            yield _Demand(station.number, load if station.name else 0, not node.before, operation)
