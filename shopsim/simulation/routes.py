"""The routes of jobs, in the terms of the simulated shop: stations and ticks."""

from collections.abc import Iterable, Mapping, Sequence
from graphlib import TopologicalSorter
from operator import attrgetter

from scheduler.model.calendar import FOREVER
from scheduler.model.hours import hours_of
from scheduler.model.job import Job, Operation
from scheduler.model.modes import Mode, modes_of
from scheduler.model.precedence import Arc, arcs_of, goes_first
from scheduler.model.ticks import to_ticks
from shopsim.simulation.entities import RUNNING, Route, RouteNode, Station
from shopsim.simulation.staff import Staff


class Routes:
    """A cache of routes: the jobs of a stream share their product's operations."""

    def __init__(self, stations: Mapping[str | None, Station], staff: Staff) -> None:
        self._stations = stations
        self._staff = staff
        self._machines = {name: station.machine for name, station in stations.items() if name}
        # Where an operation takes its listed time, and always fits.
        self._ordinary: dict[str | None, Station] = {
            name: stations[name]
            for name, machine in self._machines.items()
            if machine.efficiency == 1 and not machine.batch and stations[name].may_pause
        }
        self._known: dict[tuple[object, ...], Route] = {}
        self._durations: dict[int, tuple[dict[Station, int], int]] = {}  # and the shortest

    def of(self, job: Job) -> Route:
        # Whether running work goes first depends on the job's release and parts.
        key = job.quantity, bool(job.release or job.after), *map(id, job.operations)
        if key not in self._known:
            self._known[key] = self._simple_chain(job.operations) or self._graph(job)
        return self._known[key]

    def _simple_chain(self, operations: Sequence[Operation]) -> Route | None:
        """What `_graph` gives if durations say it all, only sooner: a run may have 100,000."""
        nodes, remaining = [], 0
        after: tuple[int, ...] = ()
        node = None
        for position in range(len(operations), 0, -1):
            one = operations[position - 1]
            if not (known := self._durations.get(id(one)) or self._simple_durations(one)):
                return None
            durations, shortest = known
            remaining += shortest
            before = (position - 1,) if position > 1 else ()
            node = RouteNode(
                position, one, durations, None, before, after, shortest, remaining, node
            )
            nodes.append(node)
            after = (position,)
        return Route(nodes[::-1], remaining, is_chain=True, has_pins=False, has_transfers=False)

    def _simple_durations(self, operation: Operation) -> tuple[dict[Station, int], int] | None:
        stations, listed = self._ordinary, operation.durations
        if _features(operation) != _NO_FEATURES or not listed.keys() <= stations.keys():
            return None
        durations = {stations[name]: to_ticks(time) for name, time in listed.items()}
        known = self._durations[id(operation)] = durations, min(durations.values())
        return known

    def _graph(self, job: Job) -> Route:
        arcs = arcs_of(job, {})
        leaving: dict[int, dict[int, Arc]] = {position: {} for position in arcs}
        for position, entering in arcs.items():
            for arc in entering:
                leaving[arc.before[1]][position] = arc
        nodes: dict[int, RouteNode] = {}
        for position in TopologicalSorter(leaving).static_order():  # the last ones first
            following = [nodes[later] for later in leaving[position]]
            share = min((arc.share for arc in leaving[position].values()), default=1)
            nodes[position] = self._node(job, position, arcs[position], following, share)
        route = [nodes[position] for position in arcs]
        return Route(
            route,
            sum(node.shortest for node in route),
            job.is_chain,
            has_pins=any(node.deadline < FOREVER for node in route),
            has_transfers=any(node.share < 1 for node in route),
        )

    def _node(
        self,
        job: Job,
        position: int,
        arcs: tuple[Arc, ...],
        following: list[RouteNode],
        share: float,
    ) -> RouteNode:
        operation = job.operations[position - 1]
        modes = self._by_station(modes_of(operation, self._machines))
        durations = {station: found[0].duration for station, found in modes.items()}
        shortest, wait = min(durations.values(), default=0), to_ticks(operation.wait)
        deadline = min((node.deadline for node in following), default=FOREVER)
        if operation.start is not None:
            deadline = to_ticks(operation.start)
        elif deadline < FOREVER:
            deadline = max(0, deadline - wait - shortest)
        if not job.after and goes_first(job, position, arcs):
            deadline = RUNNING
        return RouteNode(
            position,
            operation,
            durations,
            modes,
            before=[arc.before[1] for arc in arcs],
            after=[node.position for node in following],
            shortest=shortest,
            remaining=shortest + max((node.remaining for node in following), default=0),
            following=max(following, key=attrgetter("remaining"), default=None),
            deadline=deadline,
            pin=to_ticks(operation.start or 0),
            release=to_ticks(operation.release),
            wait=wait,
            wait_hours=hours_of(operation.wait_calendar),
            share=share,
        )

    def _by_station(self, modes: Iterable[Mode]) -> dict[Station, list[Mode]]:
        found: dict[Station, list[Mode]] = {}
        for mode in modes:
            if self._staff.can_ever_run(mode, station := self._stations[mode.machine]):
                found.setdefault(station, []).append(mode)
        return {one: sorted(ways, key=attrgetter("duration")) for one, ways in found.items()}


_features = attrgetter(
    *("start", "after", "needs", "resource_durations", "wait", "transfer", "release", "status"),
    "materials",
)
_NO_FEATURES = _features(Operation({None: 0}))
