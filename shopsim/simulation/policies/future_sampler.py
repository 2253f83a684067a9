"""What a dispatched shop knows now, and the futures that it imagines from there. Times are ticks.

Only announced orders, past events and the scenario's laws go in.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from operator import attrgetter

import numpy as np

from scenarios.sampling.laws import ArrivalLaw, Laws, beyond
from scheduler.engine.shop import NEVER, NONE, Array
from scheduler.futures import state
from scheduler.futures.simulator import Simulator
from scheduler.futures.state import DONE, DROPPED, IN_HAND, OPEN, PAST, Futures
from scheduler.model.modes import Mode
from scheduler.model.schedule import Key
from shopsim.simulation.entities import OperationState, Order, Station, Worker
from shopsim.simulation.policies.queues import Option, Queues

# The work of looking at the shop, of each started operation, and of packing one.
_LOOK_WORK, _ROW_WORK, _PACKING_WORK = 300_000, 4_000, 150_000
# Whole orders are copied far sooner as bytes than field by field.
_RAW_ORDER = np.dtype((np.void, state.ORDER.itemsize))

Row = tuple[int, ...]


class FutureSampler:
    """Call `look` at a decision. Then `start` is the shop's state, and `draw` gives futures."""

    def __init__(self, queues: Queues) -> None:
        self._queues, self._floor = queues, queues.floor
        floor, scenario = queues.floor, queues.floor.scenario
        self.simulator = Simulator.of(floor.problem, ())
        self._stations = list(floor.stations.values())
        # Its packed shop has a row for each calendar of working days, where no work is ever done.
        rows = range(len(self._stations), len(self.simulator.equipment.names))
        self._stations += [Station(None, number) for number in rows]
        self._equipment: list[Station | Worker] = [*self._stations, *floor.staff.workers]
        self._laws = Laws(scenario, [one.name for one in self._equipment])
        self._random = np.random.default_rng([scenario.seed, floor.replication])
        self.arrivals = ArrivalLaw(scenario)
        self._first: dict[Order, int] = {}  # the first operation of each order in view
        self._numbers: dict[tuple[Key, Mode | None], tuple[int, int]] = {}

    def look(self, window: float, stretch: float, *, plain: bool) -> int:
        """Take in the shop, and return the work that this took.

        Futures last until a `window` of so many operations has arrived. The orders that are left
        then are given their work times the `stretch`; if that is 0, they are played to their end.
        """
        now, arrivals = self._floor.agenda.now, self.arrivals
        packed = arrivals.update(self.simulator)
        orders, until = self._orders_in_view(window)
        packed += self._pack(orders)
        self._to_come = 0
        if arrivals.expects_more(now):
            until = min(until, now + round(window / arrivals.mean_size * arrivals.mean_gap))
            if (expected := (until - now - arrivals.lookahead) / arrivals.mean_gap) > 0:
                self._to_come = math.ceil(expected + math.sqrt(expected) * bool(stretch))
        self._until = until if stretch else NEVER
        self._first, self._count = {}, 0
        for order in orders:
            self._first[order], self._count = self._count, self._count + len(order.route.nodes)
        self._orders = np.array([self._order(order, now) for order in orders], state.ORDER)
        self._ongoing = np.zeros(len(self._equipment), state.OUTAGE)
        for number, one in enumerate(self._equipment):
            if one.down:
                repaired = NEVER if one.lost else one.expected_up(now)
                self._ongoing[number] = *one.outage, repaired, False, True
        stations, family = self.simulator.start.stations.copy(), self.simulator.equipment.family
        stations["load"] = [station.load for station in self._stations]
        stations["family"] = [family(station.family) for station in self._stations]
        progress = np.array(list(self._progress(now)), state.PROGRESS)
        self.start = state.Start(
            now, stretch, plain, stations, progress, self.simulator.start.busy, self._barred()
        )
        return _LOOK_WORK + _ROW_WORK * len(progress) + _PACKING_WORK * packed

    @property
    def are_random(self) -> bool:
        return bool(self._to_come or self._laws.failures or len(self._laws.factors) > 1)

    @property
    def mean_weight(self) -> float:
        return float(self._orders["weight"].mean())

    def choices(self, options: Sequence[Option]) -> Array:
        rows = [
            self._number_and_mode(operation, operation.shortest_mode(at))
            for operation, at in options
        ]
        return np.array(rows, state.CHOICE)

    def draw(self, count: int) -> Futures:
        random, now, jobs = self._random, self.start.now, self.simulator.shop.jobs
        known, size = len(self._orders), self._count
        raw = np.empty((count, known + self._to_come), _RAW_ORDER)
        raw[:, :known] = self._orders.view(_RAW_ORDER)
        if self._to_come:
            new = self.arrivals.draw(random, now, (count, self._to_come))
            sizes = jobs["stop"][new["job"]].astype(np.int64) - jobs["first"][new["job"]]
            stops = size + sizes.cumsum(axis=1)
            new["first"], size = stops - sizes, int(stops.max())
            raw[:, known:] = new.view(_RAW_ORDER)
        orders, span = raw.view(state.ORDER), self._until - now
        if self._laws.failures and self._until == NEVER:
            work = jobs["total_work"][orders["job"][0]]
            span = max(0, orders["release"].max() - now) + 2 * work.max()
            span += work.sum() // (len(self._stations) - 1 or 1)
        outages = self._laws.outages(random, count, self._ongoing, now, span)
        return Futures.of(orders, self._factors(count, size), outages, self._until)

    def _factors(self, count: int, size: int) -> Array:
        """Work in hand is known to take at least as long as it has taken."""
        random, table = self._random, self._laws.factors
        if len(table) == 1:
            return np.ones((count, size))
        factors: Array = table[random.integers(len(table), size=(count, size))]
        for activity in self._floor.processing.activities:
            if share := activity.worked(self.start.now) / max(activity.mode.duration, 1):
                number = self._number_and_mode(activity.leader, activity.mode)[0]
                factors[:, number] = beyond(random, table, share, count)
        return factors

    def _orders_in_view(self, window: float) -> tuple[list[Order], int]:
        """Those in the shop, the next that are expected, and their parts.

        Also returns until when these are all that the shop has heard of.
        """
        known, until = self._floor.orders, NEVER
        # What a user's function will release from the pool cannot be foreseen.
        pool = self._floor.scenario.pool
        seen = attrgetter("released" if pool and callable(pool.rule) else "arrived")
        orders = list(filter(seen, known.values()))
        expected = (order for order in known.values() if not order.arrived)
        for order in heapq.nsmallest(math.ceil(window) + 1, expected, key=attrgetter("release")):
            if window <= 0 and order.release > self._floor.agenda.now:
                until = order.release
                break
            orders.append(order)
            window -= len(order.route.nodes)
        in_view = set(orders)
        for order in orders:
            if order.job.after and order.operations:
                parts = [known[name] for name in order.job.after if name in known]
                parts += (operation.order for operation in order.delivered)
                orders += (part for part in dict.fromkeys(parts) if part not in in_view)
                in_view.update(parts)
        return orders, until

    def _pack(self, orders: list[Order]) -> int:
        """Pack the routes that are new, and put the orders as they are packed: parts first."""
        simulator, packed = self.simulator, len(self.simulator.keys)
        new = [order.job for order in orders if order.name not in simulator.jobs]
        if any(job.after for job in new):  # arcs join only jobs that are packed together
            new, self._numbers = [order.job for order in orders], {}
            simulator.forget()
        simulator.add(new)
        orders.sort(key=lambda order: simulator.jobs[order.name])
        return len(simulator.keys) - packed

    def _order(self, order: Order, now: int) -> tuple[object, ...]:
        release = order.release if order.arrived else order.expected_release(now)
        notices = PAST, NEVER, PAST if order.arrived else release
        job, end = self.simulator.jobs[order.name], 0 if order.operations else NONE
        withdrawn = state.CANCELLED if order.withdrawn else 0
        dates = (
            release,
            NEVER,
            order.due,
            order.job.weight,
            False,
            order.released,
            NEVER,
            NEVER,
            end,
        )
        return job, self._first[order], notices, True, *dates, 0, withdrawn, False, False

    def _progress(self, now: int) -> Iterator[Row]:
        delivered = {
            operation.key: operation for order in self._first for operation in order.delivered
        }
        for order, first in self._first.items():
            for operation in order.operations.values():
                if operation.done:
                    yield self._row(operation, DONE, operation.mode)
                elif order.withdrawn and not operation.activity:
                    yield self._row(operation, DROPPED, None)
            # Of a part that has left the shop, only the last operations are remembered.
            for node in () if order.operations else order.route.nodes:
                if last := delivered.get(key := (order.name, node.position)):
                    yield self._row(last, DONE, last.mode)
                else:
                    yield first + self._place_and_mode(key, None)[0], DONE, 0, 0, 0, NONE, 0, 0, 0
        for activity in self._floor.processing.activities:
            left = activity.expected_work(now)[0], activity.worked(now)
            for number, operation in enumerate(activity.group):
                yield *self._row(operation, IN_HAND, operation.mode)[:-3], *left, number > 0
        for operation, (station, _) in self._queues.queued.items():
            yield self._row(operation, OPEN, operation.shortest_mode(station))

    def _row(self, operation: OperationState, stage: int, mode: Mode | None) -> Row:
        number, mode_number = self._number_and_mode(operation, mode)
        first_out = NONE if operation.first_out is None else operation.first_out
        return number, stage, mode_number, operation.start, operation.end, first_out, 0, 0, False

    def _number_and_mode(self, operation: OperationState, mode: Mode | None) -> tuple[int, int]:
        key = operation.key
        place, number = self._numbers.get((key, mode)) or self._place_and_mode(key, mode)
        return self._first[operation.order] + place, number

    def _place_and_mode(self, key: Key, mode: Mode | None) -> tuple[int, int]:
        """An operation's place among its job's, and the number of a mode of it."""
        simulator = self.simulator
        place = simulator.operations[key] - int(
            simulator.shop.jobs["first"][simulator.jobs[key[0]]]
        )
        found = self._numbers[key, mode] = place, simulator.mode_number(key, mode) if mode else 0
        return found

    def _barred(self) -> Array:
        floor = self._floor
        modes = self.simulator.modes if any(worker.lost for worker in floor.staff.workers) else ()
        possible = [floor.staff.can_ever_run(mode, floor.stations[mode.machine]) for mode in modes]
        return ~np.array(possible, np.bool_)
