"""Machine orders without times: their deadlocks, and the earliest schedule that keeps them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from heapq import heappop, heappush
from itertools import count, pairwise

import networkx as nx

from scheduler.model.modes import Mode
from scheduler.model.problem import Problem
from scheduler.model.schedule import Assignment, Key, Plan, Slot
from scheduler.model.ticks import from_ticks, to_ticks
from scheduler.model.wording import named
from shopsim.checker.matching import as_assignments
from shopsim.checker.nodes import Duty, OperationNode
from shopsim.checker.pools import Pools
from shopsim.checker.timeline import Timeline
from shopsim.checker.violations import Violation
from shopsim.checker.working_time import ALWAYS, NEVER

MachineOrders = Mapping[str, Sequence[Key]]
# Work that finds no staff in so many changes of shift is left without, and reported.
_MOST_ATTEMPTS = 10_000


def listed_in(problem: Problem, orders: MachineOrders) -> list[tuple[Key, str | None, int]]:
    """Each operation with its machine and rank. Steps that need no machine may go unlisted."""
    rows: list[tuple[Key, str | None, int]] = [
        ((job, operation), machine or None, rank)
        for machine, order in orders.items()
        for rank, (job, operation) in enumerate(order)
    ]
    given = {key for key, _, _ in rows}
    return rows + [
        ((job.name, position), None, 0)
        for job in problem.jobs
        for position, step in enumerate(job.operations, 1)
        if None in step.durations and step.status != "done" and (job.name, position) not in given
    ]


def untimed(problem: Problem, orders: MachineOrders) -> Timeline:
    """A timeline that has the orders' links, with each operation's rank for its time."""
    rows = listed_in(problem, orders)
    return Timeline(problem, (Slot(*key, machine, rank, rank + 1) for key, machine, rank in rows))


def deadlocks(graph: nx.DiGraph) -> Iterator[Violation]:
    """A short cycle from each group of operations that wait for one another."""
    components = (
        component for component in nx.strongly_connected_components(graph) if len(component) > 1
    )
    for component in components:
        first = min(component, key=lambda node: (node.slot.start, node.key))
        ways_back = (
            nx.shortest_path(graph, after, first) for after in graph[first] if after in component
        )
        cycle = [first, *min(ways_back, key=len)]
        steps = " ".join(_step(*arc) for arc in pairwise(cycle))
        message = f"the machine orders deadlock: {named(first.key)} {steps}"
        yield Violation("cycle", message, tuple(node.key for node in cycle[:-1]))


def _step(before: OperationNode, after: OperationNode) -> str:
    reason = f"on {after.slot.machine}"
    if any(link.before is before for link in after.links):
        reason = "in the job" if before.job is after.job else "in the assembly"
    return f"-> {named(after.key)} (next {reason})"


def earliest_plan(timeline: Timeline) -> Plan:
    """Give every node its earliest times. Those behind a deadlock get none and are left out.

    What is ready first is staffed first. A batch takes in those next in the order that fit it,
    and wait for nothing that is still without times.
    """
    graph, timing = timeline.graph, _Timing(timeline.pools)
    waiting, ticket = dict(graph.in_degree), count()
    free = [(0, next(ticket), node) for node in graph if not waiting[node]]
    while free:
        if (node := heappop(free)[2]) in timing.timed:
            continue
        batch = timing.batch_from(node, graph)
        timing.place(batch)
        for after in (after for member in batch for after in graph[member]):
            waiting[after] -= 1
            if not waiting[after]:
                heappush(free, (node.end, next(ticket), after))
    nodes = sorted(timing.timed, key=lambda node: (node.start, node.end))
    slots = (v.slot._replace(start=from_ticks(v.start), end=from_ticks(v.end)) for v in nodes)
    return Plan(tuple(slots), timing.assignments)


class _Timing:
    """The places and units that nodes have taken so far. Each takes them behind all others."""

    def __init__(self, pools: Pools) -> None:
        self.timed: dict[OperationNode, None] = {}
        self._pools = pools
        self._duties: list[Duty] = []
        self._places: dict[str | None, list[int]] = defaultdict(list)
        self._last: dict[str | None, OperationNode] = {}
        self._free = {name: [0] * pool.resource.count for name, pool in pools.items()}

    @property
    def assignments(self) -> tuple[Assignment, ...]:
        return as_assignments(self._duties)

    def batch_from(self, node: OperationNode, graph: nx.DiGraph) -> list[OperationNode]:
        batch = [node]
        while node.machine and node.machine.batch and len(batch) < node.machine.capacity:
            joins = (
                after
                for after in graph[batch[-1]]
                if after.machine_before is batch[-1]
                and after.batch_key == node.batch_key
                and after.operation.start == node.operation.start
                and all(link.before in self.timed for link in after.links)
                and (node.operation.status == "running") == (after.operation.status == "running")
            )
            if (following := next(joins, None)) is None:
                break
            batch.append(following)
        return batch

    def place(self, batch: list[OperationNode]) -> None:
        node = max(batch, key=lambda member: member.mode.duration)
        machine, name = node.machine, node.slot.machine
        places, last = self._places[name], self._last.get(name) if machine else None
        free = heappop(places) if machine and len(places) == machine.places else 0
        family = last.family if last else machine.family if machine else ""
        setup = to_ticks(machine.setup_time(family, node.family)) if machine else 0
        ways = []
        for mode in node.modes if len(batch) == 1 and node.modes else [node.mode]:
            node.mode = mode
            for member in batch:
                member.receive()
            early = machine and machine.early_setup
            ready = max(free, 0 if early else max(member.arrival for member in batch))
            pin, turn = to_ticks(node.operation.start or 0), last.start if last else 0
            earliest = max(pin, turn, *(member.earliest for member in batch))
            ways.append((*self._times(node, ready, setup, earliest), mode))
        start, end, duties, node.mode = min(
            ways, key=lambda way: (way[0] < way[1] and not way[2], way[1])
        )
        for member in batch:
            member.start, member.end = start, end
            self.timed[member] = None
        heappush(places, end)
        self._last[name] = node
        self._duties += duties
        for resource in {duty.resource for duty in duties}:
            self._book(resource, [duty for duty in duties if duty.resource == resource])

    def _book(self, resource: str, duties: list[Duty]) -> None:
        free = self._free[resource]
        for duty in duties:
            free[free.index(max(since for since in free if since <= duty.start))] = duty.end

    def _times(
        self, node: OperationNode, ready: int, setup: int, earliest: int
    ) -> tuple[int, int, list[Duty]]:
        mode, hours, work = node.mode, node.hours, node.mode.duration
        if node.duration is None:  # a wrong machine is reported; the rest can still be timed
            hours, work = ALWAYS, to_ticks(min(node.operation.durations.values()))
        elif mode.needs and (setting := self._staff(node, Mode("", setup, setup), ready)):
            since = max(setting[1], earliest)
            if done := self._staff(node, mode, hours.first_start(since, 0)):
                return done[0], done[1], setting[2] + done[2]
        ready = max(hours.finish(ready, setup), earliest)
        if (start := hours.first_start(ready, work)) >= NEVER:  # reported too: it fits no opening
            start = ready
        return start, hours.finish(start, work), []

    def _staff(
        self, node: OperationNode, work: Mode, tick: int
    ) -> tuple[int, int, list[Duty]] | None:
        """The start, end and duties of the node's changeover or processing from `tick` on."""
        pools, calendar = self._pools, node.machine and node.machine.calendar
        unbroken = work is node.mode and calendar and not calendar.pause
        able = {name for post in pools.posts(node.mode.needs, setting_up=True) for name in post}
        start, done, duties, crew = tick, 0, list[Duty](), tuple[str, ...]()
        for _ in range(_MOST_ATTEMPTS):
            if done == work.duration:
                return start, tick, duties
            posts = pools.posts(node.mode.needs, setting_up=done < work.lot_setup)
            until = tick + (work.lot_setup if done < work.lot_setup else work.duration) - done
            units = Counter(
                name
                for name in able
                for since in self._free[name]
                if since <= tick and pools[name].hours.is_open(tick)
            )
            held = (*crew, *[""] * len(posts))[: len(posts)]
            found = pools.match(posts, units, held) if node.hours.is_open(tick) else None
            if found is None:
                shifts = (node.hours, *(pools[name].hours for name in able))
                changes = [hours.finish(tick, 1) - 1 for hours in shifts]
                changes += [since for name in able for since in self._free[name]]
                if not (later := [change for change in changes if change > tick]):
                    return None
                tick, crew = min(later), ()
                done, duties = (0, []) if unbroken else (done, duties)
                continue
            for hours in (node.hours, *(pools[name].hours for name in found)):
                until = next(hours.closed(tick, until), (until,))[0]
            duties += [Duty(tick, until, name, node.key) for name in found]
            start, done, tick, crew = start if done else tick, done + until - tick, until, found
        return None
