"""What a dispatched shop knows now, and the futures that it imagines from there. Times are ticks.

Only announced orders, past events and the scenario's laws go in.
"""

from collections.abc import Iterator, Sequence
from operator import attrgetter

import numpy as np

from scenarios.sampling.laws import ArrivalLaw, Laws, beyond
from scheduler.kernels.futures import state
from scheduler.kernels.futures.state import DONE, DROPPED, IN_HAND, OPEN, PAST, Futures
from scheduler.kernels.shop import NEVER, NONE, Array
from scheduler.model.modes import Mode
from scheduler.model.schedule import Key
from scheduler.solvers.player import Player
from shopsim.simulation.entities import Order, Visit
from shopsim.simulation.policies.queues import Option, Queues

# A future has this many more arrivals for each machine, and no fewer than LEAST_ARRIVALS.
ARRIVALS_PER_MACHINE, LEAST_ARRIVALS = 1.0, 5

Row = tuple[int | bool, ...]


class Prospects:
    """Call `look` at a decision. Then `start` is the shop's state, and `draw` gives futures."""

    def __init__(self, queues: Queues) -> None:
        self._queues, self._floor = queues, queues.floor
        floor, scenario = queues.floor, queues.floor.scenario
        self._stations = list(floor.stations.values())
        self._equipment = [*self._stations, *floor.staff.workers]
        self._laws = Laws(scenario, [one.name for one in self._equipment])
        self._arrivals = ArrivalLaw(scenario)
        self._random = np.random.default_rng([scenario.seed, floor.replication])
        self._horizon = max(LEAST_ARRIVALS, round(ARRIVALS_PER_MACHINE * (len(self._stations) - 1)))
        self.player = Player.of(scenario.problem, ())
        self._first: dict[Order, int] = {}  # each order's first task

    def announced(self, order: Order) -> None:
        self._arrivals.hear_of(order.job, self._floor.agenda.now)

    def look(self, *, plain: bool) -> None:
        orders, now = self._orders_in_view(), self._floor.agenda.now
        self._pack(orders)
        self._first, tasks = {}, 0
        for order in orders:
            self._first[order], tasks = tasks, tasks + len(order.route.steps)
        self._tasks = tasks
        self._orders = np.array([self._order(order, now) for order in orders], state.ORDER)
        stations = self.player.start.stations.copy()
        stations["load"] = [station.load for station in self._stations]
        if not plain:
            stations["family"] = [
                self.player.equipment.family(station.family) for station in self._stations
            ]
        progress = np.array(list(self._progress(now)), state.PROGRESS)
        self.start = self.player.start._replace(
            now=now, plain=plain, stations=stations, progress=progress, barred=self._barred()
        )
        self._ongoing = np.zeros(len(self._equipment), state.OUTAGE)
        for number, one in enumerate(self._equipment):
            if one.down:
                repaired = NEVER if one.lost else one.expected_up(now)
                self._ongoing[number] = *one.outage, repaired, False, True
        self._to_come = self._horizon - sum(not order.released for order in orders)
        self._to_come = max(0, self._to_come) if self._arrivals.expects_more(now) else 0

    @property
    def are_random(self) -> bool:
        return bool(self._to_come or self._laws.failures or len(self._laws.factors) > 1)

    def choices(self, options: Sequence[Option]) -> Array:
        rows = [(self._task(v), self._mode(v, v.shortest_mode(at))) for v, at in options]
        return np.array(rows, state.CHOICE)

    def draw(self, count: int) -> Futures:
        random, now, jobs = self._random, self.start.now, self.player.shop.jobs
        orders = np.empty((count, len(self._orders) + self._to_come), state.ORDER)
        orders[:, : len(self._orders)], tasks = self._orders, self._tasks
        if self._to_come:
            new = self._arrivals.draw(random, now, (count, self._to_come))
            sizes = (jobs["stop"][new["job"]] - jobs["first"][new["job"]]).astype(np.int64)
            stops = tasks + sizes.cumsum(axis=1)
            new["first"], tasks = stops - sizes, int(stops.max())
            orders[:, len(self._orders) :] = new
        factors, table = np.ones((count, tasks)), self._laws.factors
        if len(table) > 1:
            factors = table[random.integers(len(table), size=factors.shape)]
            for activity in self._floor.processing.activities:
                for visit in activity.group if (worked := activity.worked(now)) else ():
                    share = worked / max(activity.mode.duration, 1)
                    factors[:, self._task(visit)] = beyond(random, table, share, count)
        span = 0
        if self._laws.failures:
            work = jobs["total_work"][orders["job"][0]]
            span = (
                max(0, orders["release"].max() - now)
                + work.max()
                + work.sum() // len(self._stations)
            )
        return Futures.of(
            orders, factors, self._laws.outages(random, count, self._ongoing, now, span)
        )

    def _orders_in_view(self) -> list[Order]:
        """Those in the shop, the next that are expected, and their parts: parts first."""
        known = self._floor.orders
        expected = sorted((o for o in known.values() if not o.released), key=attrgetter("release"))
        orders = [
            *(order for order in known.values() if order.released),
            *expected[: self._horizon],
        ]
        in_view = set(orders)
        for order in orders:
            if order.job.after and order.visits:
                parts = (
                    *filter(None, map(known.get, order.job.after)),
                    *(v.order for v in order.delivered),
                )
                orders += (part for part in dict.fromkeys(parts) if part not in in_view)
                in_view.update(parts)
        return orders

    def _pack(self, orders: list[Order]) -> None:
        """Pack the routes that are new. Arcs join only jobs that are packed together."""
        new = [order.job for order in orders if order.name not in self.player.jobs]
        if any(job.after for job in new):
            new = [order.job for order in orders]
        self.player.add(new)
        self._arrivals.update(self.player)
        orders.sort(key=lambda order: self.player.jobs[order.name])

    def _order(self, order: Order, now: int) -> tuple[object, ...]:
        release = order.release
        if not order.released and release <= now:
            release = order.expected_release(now)
        notices = PAST, NEVER, PAST if order.released else release
        job, end = self.player.jobs[order.name], 0 if order.visits else NONE
        withdrawn = state.CANCELLED if order.withdrawn else 0
        dates = release, NEVER, order.due, order.job.weight, end
        return job, self._first[order], notices, True, *dates, 0, withdrawn, False, False

    def _progress(self, now: int) -> Iterator[Row]:
        delivered = {visit.key: visit for order in self._first for visit in order.delivered}
        for order, first in self._first.items():
            for visit in order.visits.values():
                if visit.done:
                    yield self._row(visit, DONE, visit.mode)
                elif order.withdrawn and not visit.activity:
                    yield self._row(visit, DROPPED, None)
            # Of a part that has left the shop, only the last operations are remembered.
            for step in () if order.visits else order.route.steps:
                if last := delivered.get(key := (order.name, step.position)):
                    yield self._row(last, DONE, last.mode)
                else:
                    yield first + self._place(key), DONE, 0, 0, 0, NONE, 0, 0, False
        for activity in self._floor.processing.activities:
            left = activity.expected_work(now)[0], activity.worked(now)
            for number, visit in enumerate(activity.group):
                yield *self._row(visit, IN_HAND, visit.mode)[:-3], *left, number > 0
        for visit, (station, _) in self._queues.queued.items():
            yield self._row(visit, OPEN, visit.shortest_mode(station))

    def _row(self, visit: Visit, stage: int, mode: Mode | None) -> Row:
        number = self._mode(visit, mode) if mode else 0
        first_out = NONE if visit.first_out is None else visit.first_out
        return self._task(visit), stage, number, visit.start, visit.end, first_out, 0, 0, False

    def _task(self, visit: Visit) -> int:
        return self._first[visit.order] + self._place(visit.key)

    def _place(self, key: Key) -> int:
        player = self.player
        return player.operations[key] - int(player.shop.jobs["first"][player.jobs[key[0]]])

    def _mode(self, visit: Visit, mode: Mode) -> int:
        return self.player.mode_number(visit.key, mode)

    def _barred(self) -> Array:
        floor = self._floor
        modes = self.player.modes if any(worker.lost for worker in floor.staff.workers) else ()
        possible = [floor.staff.can_ever_run(mode, floor.stations[mode.machine]) for mode in modes]
        return ~np.array(possible, np.bool_)
