"""The shop floor: it runs from one decision epoch to the next, and a controller decides."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from operator import itemgetter
from time import perf_counter
from typing import Protocol

from simpy import Event

from scenarios.sampling.sample_path import Breakdown, draw_sample_path
from scenarios.scenario import Scenario
from scheduler.model.calendar import FOREVER
from scheduler.model.control import MAX_RESTARTS
from scheduler.model.job import Job
from scheduler.model.limits import MAX_OPERATIONS
from scheduler.model.materials import left_out, shortages_of
from scheduler.model.modes import Mode
from scheduler.model.precedence import arcs_of, last_operations
from scheduler.model.problem import Problem
from scheduler.model.snapshot import running_part
from scheduler.model.ticks import Time, to_ticks
from scheduler.search.settings import Progress
from shopsim.simulation.backlog import Backlog, patience_for
from shopsim.simulation.entities import OperationState, Order, Station, Worker
from shopsim.simulation.events import (
    CANCELLATION,
    FAILURE,
    RELEASE,
    REPAIR,
    Agenda,
    Process,
    Timer,
)
from shopsim.simulation.processing import Processing
from shopsim.simulation.routes import Routes
from shopsim.simulation.staff import Staff

# The stations whose state has changed, and the kinds of event that have happened.
Epoch = tuple[dict[Station, None], list[str]]
# When the shop hears something of a job, and what it then does.
News = tuple[Time, Callable[[Job], None], Job]


class Controller(Protocol):
    """What the floor tells a policy between decision epochs."""

    def announced(self, order: Order) -> None:
        """The order has become known; it may not be released yet."""

    def let_in(self, order: Order) -> None:
        """The pool has released the order."""

    def waiting(self, operation: OperationState) -> None:
        """Nothing that comes before the operation holds it back any more."""

    def recalled(self, operation: OperationState) -> None:
        """The operation is no longer waiting: its job was withdrawn, or its pieces are lost."""

    def finished(self, operation: OperationState) -> None:
        """The operation has ended."""

    def handed_back(self, operation: OperationState) -> None:
        """The operation was given up, and has to start again."""

    def withdrawn(self, order: Order) -> None:
        """The order was cancelled or stranded."""

    def failed(self, equipment: Station | Worker) -> None:
        """The machine has broken down, or the worker is absent."""


class ReleasePool(Protocol):
    """Where orders wait from their arrival until it calls `Floor.let_in`."""

    def add(self, order: Order) -> None:
        """The order has arrived."""

    def review(self) -> None:
        """Release what is due, just before the machines choose."""


class Floor:
    """One replication of a scenario. `orders` are the unfinished jobs that the shop knows of."""

    def __init__(
        self, scenario: Scenario, replication: int = 0, progress: Progress | None = None
    ) -> None:
        self.began = perf_counter()
        self.scenario = scenario
        self.replication = replication
        self.sample_path = path = draw_sample_path(scenario, replication)
        self.problem = problem = path.problem
        self.agenda = Agenda()
        self.log = self.agenda.log
        stations = (Station(machine, n) for n, machine in enumerate((*problem.machines, None)))
        self.stations = {station.name: station for station in stations}
        self.staff = Staff(self.agenda, problem.resources)
        exact = not ((spread := scenario.durations) and (spread.cv or spread.has_exceptions))
        self.processing = Processing(self.agenda, self.staff, path, self, exact=exact)
        self.orders: dict[str, Order] = {}
        self.assemblies: dict[str, list[str]] = {}  # by part
        for job in problem.jobs:
            for part in job.after:
                self.assemblies.setdefault(part, []).append(job.name)
        parts = (job for job in problem.jobs if job.name in self.assemblies)
        self._deliveries = {part.name: len(last_operations(part)) for part in parts}
        self._delivered: dict[str, list[OperationState]] = defaultdict(list)  # by assembly
        self._held_up: set[str] = set()
        self._admitted: set[str] = set()
        self._cut_short: dict[str, Job] = {}  # of jobs that lack material, what is running
        self._progress = progress
        self._routes = Routes(self.stations, self.staff)
        self.backlog = Backlog(scenario)
        arrivals = scenario.arrivals
        warmup_jobs = (arrivals and arrivals.warmup_jobs) or 0
        self.unmeasured = {job.name for job in problem.jobs[:warmup_jobs]}
        # The run lasts until these have left the shop.
        self._awaited = {job.name for job in problem.jobs}
        if arrivals and arrivals.measured_jobs:
            self._awaited -= self.unmeasured
        self._awaited_at_first = len(self._awaited)
        self.cut_off = False  # whether a horizon or an overload ended the run before that
        self._later: list[Job] = []
        self._any_lost = self._workers_lost = False
        self._reviews: set[tuple[int, Station]] = set()

    def start(
        self, controller: Controller, pool: ReleasePool | None, known: Iterable[Job] = ()
    ) -> None:
        """Begin the run. The `known` jobs need no announcement, and are expected as released."""
        self._controller, self._pool = controller, pool
        env, breakdowns = self.agenda.env, self.sample_path.breakdowns
        for name, station in self.stations.items():
            if name:
                env.process(self._break_down(station, breakdowns(name)))
        for resource in self.problem.resources:
            units = (worker for worker in self.staff.workers if worker.resource is resource)
            for unit, worker in enumerate(units):
                env.process(self._break_down(worker, breakdowns(resource.name, unit)))
        self._leave_out_unsupplied()
        for job in known:
            if job.name not in self.log.stranded:
                self._admit(job)
        env.process(self._cancellations())
        env.process(self._releases())
        env.process(self._later_arrivals())
        if self.scenario.horizon:
            Timer(env, to_ticks(self.scenario.horizon), REPAIR, lambda _: self._stop())

    def advance(self) -> Epoch | None:
        """Run to the next decision epoch; None at the horizon, or once the awaited jobs have left.

        The controller decides between calls, outside SimPy, so its errors need no unwrapping.
        """
        agenda, processing = self.agenda, self.processing
        peek, step = agenda.env.peek, agenda.env.step
        while self._awaited:
            if (tick := peek()) == agenda.now or not agenda.due:
                agenda.now = tick  # type: ignore[assignment]
                step()
                continue
            agenda.due = False
            if processing.paused:
                processing.resume()
            if self._pool:
                self._pool.review()
            epoch = processing.changed, agenda.reported
            processing.changed, agenda.reported = {}, []
            return epoch
        processing.stop()
        if self.orders or self.cut_off:
            self.log.stopped = agenda.now
            if self.scenario.arrivals:
                self.backlog.review(self.orders.values())
        return None

    def problem_met(self) -> Problem:
        """The problem of the run so far. Of a stream, it has the jobs that the shop heard of."""
        if not self.scenario.arrivals:
            return self.problem
        heard_of = self._admitted | self.log.cancelled.keys()
        jobs = tuple(job for job in (*self.problem.jobs, *self._later) if job.name in heard_of)
        return (
            replace(self.problem, jobs=jobs) if jobs and jobs != self.problem.jobs else self.problem
        )

    def modes(self, operation: OperationState, station: Station) -> Sequence[Mode]:
        """The operation's modes that are still possible at one of its stations, shortest first."""
        node = operation.node
        if station.lost:
            return ()
        if node.modes is None:
            return (operation.shortest_mode(station),)
        if self._workers_lost:
            return [mode for mode in node.modes[station] if self.staff.can_ever_run(mode, station)]
        return node.modes[station]

    def usable(self, operation: OperationState) -> Collection[Station]:
        """The stations that can still run the operation."""
        if not self._any_lost:
            return operation.node.durations
        return [station for station in operation.node.durations if self.modes(operation, station)]

    @property
    def is_at_rest(self) -> bool:
        """Whether no work is in hand, on its way or due to begin, so that nothing will change."""
        stream = self.scenario.arrivals
        if self.processing.activities or self._reviews or (stream and stream.measured_jobs):
            return False
        orders = [self.orders.get(name) for name in self._awaited]
        return all(
            order
            and order.release <= self.agenda.now
            and not any(one.timer for one in order.operations.values())
            for order in orders
        )

    def strand(self, order: Order) -> None:
        """Give an order up, since the changeovers that it needs are forbidden."""
        self._withdraw(order, "stranded")

    def let_in(self, order: Order) -> None:
        """Release an order from the pool, in time for the epoch that is about to begin."""
        self.log.entered[order.name] = self.agenda.now
        self.log.events.append((self.agenda.now, "release", order.name, None, None))
        self.agenda.reported.append("release")
        self._controller.let_in(order)
        self._open(order)

    def review(self, station: Station) -> None:
        """Have the station looked at in an epoch of this instant."""
        self.processing.changed[station] = None
        self.agenda.due = True

    def review_at(self, tick: int, station: Station) -> None:
        def on_timeout(_: Event) -> None:
            self._reviews.remove((tick, station))
            self.review(station)

        if (tick, station) not in self._reviews and tick < FOREVER:
            self._reviews.add((tick, station))
            Timer(self.agenda.env, tick - self.agenda.now, RELEASE, on_timeout)

    def pass_on(self, operation: OperationState) -> None:
        """The operation's first pieces are out, or all of them."""
        operation.first_out = self.agenda.now
        order, node = operation.order, operation.node
        waited = node.waited(operation.first_out) if node.wait else operation.first_out
        for position in node.after:
            self._unblock(order.operations[position], waited)
        for name in () if node.after else self.assemblies.get(order.name, ()):
            self._delivered[name].append(operation)
            for first in _first_operations(self.orders.get(name)):
                self._unblock(first, waited)

    def finish(self, operation: OperationState) -> None:
        order, now = operation.order, self.agenda.now
        operation.end, operation.done, operation.activity = now, True, None
        order.in_hand -= 1
        order.unfinished -= 1
        self.log.events.append(
            (now, "finish", order.name, operation.node.position, operation.station.name)
        )
        self._controller.finished(operation)
        if operation.first_out is None:
            self.pass_on(operation)
        else:
            for successor in operation.successors():
                self.processing.changed |= dict.fromkeys(successor.node.durations)
        if not order.unfinished:
            self.log.cancelled.pop(order.name, None)  # any cancellation came too late
            if order.name in self._cut_short:
                self._strand_unseen(order.name)
            self._leave(order.name)
        elif order.withdrawn and not order.in_hand:
            self._leave(order.name)

    def hand_back(self, operation: OperationState, *, lost: bool) -> None:
        order = operation.order
        if lost:
            self.log.events.append(
                (self.agenda.now, "lost", *operation.key, operation.station.name)
            )
        if operation.first_out is not None:
            operation.first_out = None
            for successor in operation.successors():
                self._block(successor)
        self.agenda.leave_plan()
        operation.activity = None
        operation.restarts += 1
        order.in_hand -= 1
        if order.withdrawn:
            self._hold_up(order.name)
            if not order.in_hand:
                self._leave(order.name)
            return
        self._controller.handed_back(operation)
        if operation.restarts >= MAX_RESTARTS or not self.usable(operation):
            self._withdraw(order, "stranded")

    def _unblock(self, operation: OperationState, ready: int) -> None:
        operation.blocked -= 1
        if ready > operation.ready:
            operation.ready = ready
        if operation.blocked or operation.order.withdrawn:
            return
        if operation.node.release > operation.ready:
            operation.ready = operation.node.release
        if (wait := operation.ready - self.agenda.now) > 0:
            operation.timer = Timer(self.agenda.env, wait, RELEASE, self._end_wait, operation)
        else:
            self._controller.waiting(operation)

    def _end_wait(self, timer: Timer) -> None:
        operation: OperationState = timer.value  # type: ignore[assignment]
        operation.timer = None
        if not operation.order.withdrawn:
            self.agenda.due = True
            self._controller.waiting(operation)

    def _block(self, operation: OperationState) -> None:
        if operation.is_waiting:
            self._controller.recalled(operation)
        operation.blocked += 1
        if operation.timer:
            operation.timer.cancel()
            operation.timer = None
        if operation.activity:
            self.processing.recall(operation.activity)

    def _break_down(self, equipment: Station | Worker, breakdowns: Iterator[Breakdown]) -> Process:
        agenda, name = self.agenda, equipment.name or ""

        def report(kind: str) -> None:
            agenda.report(kind, where=name)
            if isinstance(equipment, Station):
                self.review(equipment)

        for breakdown in breakdowns:
            failed = to_ticks(breakdown.at)
            yield Timer(agenda.env, failed - agenda.now, FAILURE)
            repaired = None if breakdown.duration is None else failed + to_ticks(breakdown.duration)
            due = failed + to_ticks(breakdown.expected_duration or 0)
            equipment.down, equipment.lost, equipment.outage = True, repaired is None, (failed, due)
            self.log.downtime.append((name, failed, repaired))
            report("failure")
            self._fail(equipment, restart=breakdown.restart)
            if repaired is None:
                return
            if failed < due < repaired:
                yield Timer(agenda.env, due - failed, REPAIR)
                report("repair overdue")
            yield Timer(agenda.env, repaired - agenda.now, REPAIR)
            equipment.down = False
            report("repair")

    def _fail(self, equipment: Station | Worker, *, restart: bool) -> None:
        if equipment.lost:
            self._any_lost = True
            if isinstance(equipment, Worker):
                self._workers_lost = True
                self.staff.recount()
            for order in list(self.orders.values()):
                if self._cannot_finish(order):
                    self._withdraw(order, "stranded")
        self._controller.failed(equipment)
        if isinstance(equipment, Station):
            self.processing.break_down(equipment, restart=restart)
        else:
            self.processing.withdraw(equipment)

    def _cannot_finish(self, order: Order) -> bool:
        return any(
            operation.is_open and not self.usable(operation)
            for operation in order.operations.values()
        )

    def _withdraw(self, order: Order, kind: str, *, with_assemblies: bool = True) -> None:
        """Drop the operations that have not started."""
        for operation in order.operations.values():
            if operation.is_waiting:
                self._controller.recalled(operation)
        register = self.log.stranded if kind == "stranded" else self.log.cancelled
        register[order.name] = self.agenda.now
        was_open, order.withdrawn = order.is_open, True
        self.agenda.report(kind, order.name)
        if self.processing.stock:
            self.processing.stock.give_back(order)
        self._controller.withdrawn(order)
        if not order.in_hand:
            self._leave(order.name)
        if was_open and with_assemblies:
            self._hold_up(order.name)

    def _leave_out_unsupplied(self) -> None:
        """The listed jobs that can never get their material are left out, as in any plan."""
        if not (stock := self.processing.stock) or self.scenario.arrivals:
            return
        jobs, materials = self.scenario.problem.jobs, self.scenario.problem.materials
        lacking = set(left_out(jobs, shortages_of(jobs, materials)))
        if planned := self.log.planned:  # a given plan has made its own choice
            keys = {job.name: [(job.name, at) for at in arcs_of(job, {})] for job in jobs}
            lacking = {name for name, own in keys.items() if any(key not in planned for key in own)}
        for job in jobs:
            if job.name not in lacking:
                stock.promise(job)
            elif running := running_part(job):
                self._cut_short[job.name] = running
            else:
                self._admitted.add(job.name)
                self._strand_unseen(job.name)
                self._leave(job.name)

    def _strand_unseen(self, name: str) -> None:
        """Strand a job that no plan has counted on finishing, so that no policy need react."""
        self.log.stranded[name] = self.agenda.now
        self.log.events.append((self.agenda.now, "stranded", name, None, None))

    def _hold_up(self, part: str) -> None:
        """Strand all that needs a job which will never be finished."""
        missing = [part]
        for name in missing:
            for assembly in self.assemblies.get(name, ()):
                if assembly not in self._held_up:
                    self._held_up.add(assembly)
                    missing.append(assembly)
                    if (order := self.orders.get(assembly)) and not order.withdrawn:
                        self._withdraw(order, "stranded", with_assemblies=False)

    def _leave(self, name: str) -> None:
        if order := self.orders.pop(name, None):
            order.operations = {}  # which refer to it, and would keep it for the garbage collector
        self._awaited.discard(name)
        if self._progress:
            self._progress(1 - len(self._awaited) / self._awaited_at_first)

    def _cancellations(self) -> Process:
        pending = sorted(
            (to_ticks(at), name) for name, at in self.sample_path.cancellations.items()
        )
        for tick, name in pending:
            yield Timer(self.agenda.env, tick - self.agenda.now, CANCELLATION)
            self._cancel(name)

    def _cancel(self, name: str) -> None:
        order = self.orders.get(name)
        if order and not order.withdrawn:
            self._withdraw(order, "cancellation")
        elif name not in self._admitted:
            self.log.cancelled[name] = self.agenda.now
            self._leave(name)
            self._hold_up(name)

    def _releases(self) -> Process:
        pending = [news for job in self.problem.jobs for news in self._news_of(job)]
        yield from self._bring(sorted(pending, key=itemgetter(0)))
        if self.scenario.arrivals:
            self.backlog.review(self.orders.values())

    def _later_arrivals(self) -> Process:
        """Keep the shop as busy for the last measured jobs as it was for the others."""
        agenda, path, size = self.agenda, self.sample_path, self.problem.size
        patience = patience_for(self.problem.jobs)
        for soonest, job in path.later_jobs():
            yield Timer(agenda.env, to_ticks(soonest) - agenda.now, REPAIR)
            if (size := size + len(job.operations)) > MAX_OPERATIONS:
                limit = f"the run reached the limit of {MAX_OPERATIONS:,} operations"
                self.backlog.overload = self.backlog.overload or limit
                break
            if self._later and len(self._later) % patience == 0:
                self.backlog.review(self.orders.values())
                if self.backlog.overload:
                    break
            self._later.append(job)
            self.unmeasured.add(job.name)
            if (at := path.cancellations.get(job.name)) is not None:
                wait = max(0, to_ticks(at) - agenda.now)
                Timer(agenda.env, wait, CANCELLATION, lambda t: self._cancel(t.value), job.name)
            agenda.env.process(self._bring(self._news_of(job)))
        else:
            return
        self._stop()

    def _stop(self) -> None:
        self.cut_off = bool(self._awaited)
        self._awaited.clear()

    def _news_of(self, job: Job) -> Iterator[News]:
        announced, expected = self.sample_path.announcements[job.name]
        if job.name in self.orders:
            announced, expected = -1, self.orders[job.name].job.release
        elif announced < job.release:
            yield announced, self._announce, job
        if announced < expected < job.release:
            yield expected, self._report_overdue, job
        yield job.release, self._release, job

    def _bring(self, news: Iterable[News]) -> Process:
        for time, handle, job in news:
            yield Timer(self.agenda.env, to_ticks(time) - self.agenda.now, RELEASE)
            if job.name not in self.log.cancelled and job.name not in self.log.stranded:
                handle(job)

    def _announce(self, job: Job) -> None:
        expected = self.sample_path.announcements[job.name].expected_release
        self.agenda.report("announcement", job.name)
        self._admit(job if expected == job.release else replace(job, release=expected))

    def _report_overdue(self, job: Job) -> None:
        self.agenda.report("release overdue", job.name)

    def _release(self, job: Job) -> None:
        job = self._cut_short.get(job.name, job)
        order, now = self.orders.get(job.name), self.agenda.now
        if self._pool or (order and order.release == now):  # no policy need react
            self.log.events.append(
                (now, "arrival" if self._pool else "release", job.name, None, None)
            )
            self.agenda.due = True
        else:
            self.agenda.report("release", job.name)
        order = order or self._admit(job)
        order.job, order.release, order.arrived = job, now, True
        self.backlog.sizes.append(len(self.orders))
        if not self._pool:
            self._open(order)
        elif not order.withdrawn:
            self._pool.add(order)

    def _open(self, order: Order) -> None:
        order.released = True
        for operation in _first_operations(order):
            self._unblock(operation, self.agenda.now)

    def _admit(self, job: Job) -> Order:
        job, stock = self._cut_short.get(job.name, job), self.processing.stock
        order = self.orders[job.name] = Order(job, self._routes.of(job))
        self._admitted.add(job.name)
        if job.after:
            order.delivered = delivered = self._delivered[job.name]
            for first in _first_operations(order):
                first.blocked += sum(map(self._deliveries.__getitem__, job.after)) - len(delivered)
                first.ready = max((last.node.waited(last.end) for last in delivered), default=0)
        in_doubt = self._any_lost or self.problem.resources
        lacking = job.name in self._held_up or (stock and not stock.promise(job))
        if lacking or (in_doubt and self._cannot_finish(order)):
            self._withdraw(order, "stranded")
        else:
            self._controller.announced(order)
        return order


def _first_operations(order: Order | None) -> list[OperationState]:
    return (
        [operation for operation in order.operations.values() if not operation.node.before]
        if order
        else []
    )
