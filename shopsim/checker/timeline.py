"""A schedule in ticks, and its disjunctive graph."""

from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property
from itertools import pairwise
from operator import attrgetter

import networkx as nx

from scheduler.model.clock import SECONDS_PER_UNIT
from scheduler.model.job import Job, Operation, family_of
from scheduler.model.machine import Machine
from scheduler.model.modes import Mode, modes_of
from scheduler.model.precedence import arcs_of
from scheduler.model.problem import Problem
from scheduler.model.schedule import Assignment, Key, Slot
from scheduler.model.ticks import TICKS_PER_UNIT, from_ticks, to_ticks
from scheduler.model.wording import called, in_words, length, moment, step_name
from shopsim.checker.execution import Execution, Segment
from shopsim.checker.nodes import Duty, Link, MachineSequence, OperationNode
from shopsim.checker.pools import Pools
from shopsim.checker.working_time import (
    ALWAYS,
    NEVER,
    Span,
    common,
    total,
    working_time_of,
)

_END = attrgetter("end")


class Timeline:
    """`nodes` are in order of time. Unknown rows, and repeats of a row, are left out.

    The graph has an arc to each node from those before it in its job or assembly, on its machine,
    and with its operators and tools. An arc's `lag` is the least time from the end of its tail to
    the start of its head; it is negative where the two may overlap.
    """

    def __init__(
        self,
        problem: Problem,
        slots: Iterable[Slot],
        execution: Execution | None = None,
        assignments: Iterable[Assignment] = (),
    ) -> None:
        self.problem = problem
        self.disturbed = execution is not None
        self.execution = execution or Execution()
        self.jobs = {job.name: job for job in problem.jobs}
        down = defaultdict(list)
        for name, start, end in self.execution.downtime:
            down[name].append((to_ticks(start), NEVER if end is None else to_ticks(end)))
        self.sequences = {
            m.name: MachineSequence(
                m, working_time_of(m.calendar, down[m.name]), down[m.name], [], []
            )
            for m in problem.machines
        }
        self.pools = Pools(problem.resources, down, assignments)
        self._working_days = cache(working_time_of)
        self.by_key: dict[Key, OperationNode] = {}
        self.finished: dict[str, OperationNode] = {}  # of each whole job, the node that ends last
        self._add_nodes(slots)
        self._add_segments()
        self.nodes = self._in_order([arc for job in problem.jobs for arc in self._link_job(job)])
        for node in self.nodes:
            if node.slot.machine is not None:
                self.sequences[node.slot.machine].nodes.append(node)
        for sequence in self.sequences.values():
            if sequence.machine.batch:
                self._form_batches(sequence)
        self._add_duties()
        for node in self.nodes:
            node.receive(disturbed=self.disturbed)
        for sequence in self.sequences.values():
            self._link_machine(sequence)
        self.graph = self._disjunctive_graph()

    @property
    def visits(self) -> list[OperationNode]:
        """The released name of `nodes`."""
        return self.nodes

    @property
    def lanes(self) -> dict[str, MachineSequence]:
        """The released name of `sequences`."""
        return self.sequences

    @cached_property
    def staffed(self) -> list[OperationNode]:
        """The nodes that need operators or tools, with one for each batch."""
        nodes = self.nodes if self.problem.resources else ()
        return [node for node in nodes if node.mode.needs and node.leader is node]

    @cached_property
    def turns_to(self) -> dict[OperationNode, list[tuple[Duty, Duty]]]:
        """For each node or batch, its duties, each behind the one that its unit came from."""
        turns = defaultdict(list)
        for earlier, later in self.pools.turns:
            if earlier.key != later.key and (node := self.by_key.get(later.key)):
                turns[node.leader].append((earlier, later))
        return turns

    @cached_property
    def first_starts(self) -> dict[Key, int]:
        """When work on each operation first began, even if that attempt was lost."""
        starts = {node.key: node.start for node in self.nodes}
        for key, segments in self.segments.items():
            if (job := self.jobs.get(key[0])) and 0 < key[1] <= len(job.operations):
                for start in (to_ticks(one.start) for one in segments if one.kind != "setup"):
                    starts[key] = min(start, starts.get(key, start))
        return starts

    def at(self, tick: int) -> str:
        return moment(self.problem, from_ticks(tick))

    def lasting(self, ticks: int) -> str:
        """A length of time, exactly."""
        clock = self.problem.clock
        seconds, rest = (
            divmod(ticks * SECONDS_PER_UNIT[clock.unit], TICKS_PER_UNIT) if clock else (0, 0)
        )
        return (
            in_words(seconds, "hour")
            if seconds > 0 and not rest
            else length(self.problem, from_ticks(ticks))
        )

    def called(self, name: str) -> str:
        """A machine or a resource, with what people call it."""
        return called(self.problem, name)

    def named(self, key: Key) -> str:
        return f"{key[0]} {self.step(key)}"

    def step(self, key: Key) -> str:
        """An operation within its job. A shop with dates has it as the routing does."""
        job = self.jobs.get(key[0])
        known = job and 0 < key[1] <= len(job.operations)
        return (
            step_name(job, key[1])
            if job and known and self.problem.clock
            else f"operation {key[1]}"
        )

    def work_of(self, node: OperationNode) -> list[Span]:
        """The stretches in which the node, or its batch, is processed."""
        return node.work()

    def setup_window(self, node: OperationNode) -> int:
        """When the node's changeover may begin."""
        if self.disturbed and (recorded := node.recorded("setup")):
            # It may have been made for pieces that were then lost, or for a batch that then grew.
            lost = any(link.share < 1 and link.before.recorded("lost") for link in node.links)
            if lost or node.batch:
                free = node.machine_before.end if node.machine_before else 0
                return min(node.ready, max(free, recorded[0][0]))
        return node.ready

    def setup_of(self, node: OperationNode) -> list[Span]:
        """The stretches of the node's changeover. One that holds nobody is made just in time."""
        node = node.leader
        if not node.setup:
            return []
        known = node.recorded("setup") or [duty[:2] for duty in node.duties]
        since = node.machine_before.end if node.machine_before else 0
        if spans := common([(since, node.start)], known):
            return spans
        return node.hours.open(node.hours.begin(node.start, node.setup), node.start)

    def _stranger(self, name: str) -> MachineSequence:
        """A machine that the shop does not have. Its nodes are reported as ineligible."""
        self.sequences[name] = MachineSequence(Machine(name.strip() or "?"), ALWAYS, [], [], [])
        return self.sequences[name]

    def _add_nodes(self, slots: Iterable[Slot]) -> None:
        real = self.execution.durations
        for slot in slots:
            job, key, name = self.jobs.get(slot.job), slot[:2], slot.machine
            if job is None or not 0 < slot.operation <= len(job.operations) or key in self.by_key:
                continue
            step = job.operations[slot.operation - 1]
            if step.status == "done":
                continue
            sequence = None if name is None else self.sequences.get(name) or self._stranger(name)
            machine, hours = (sequence.machine, sequence.hours) if sequence else (None, ALWAYS)
            if step.calendar and not sequence:
                hours = self._working_days(step.calendar)
            modes = _modes_on(machine, name, step)
            mode = modes[0] if modes else Mode(name, 0)
            duration = None if not modes else to_ticks(real[key]) if key in real else mode.duration
            start, end = to_ticks(slot.start), to_ticks(slot.end)
            self.by_key[key] = OperationNode(
                slot, key, job, step, start, end, machine, hours, modes, mode, duration, 0
            )

    def _add_segments(self) -> None:
        self.segments: dict[Key, list[Segment]] = {}
        for segment in sorted(self.execution.stints, key=attrgetter("start", "end")):
            self.segments.setdefault(segment[:2], []).append(segment)
            if segment.machine is not None:
                sequence = self.sequences.get(segment.machine) or self._stranger(segment.machine)
                sequence.segments.append(segment)
        for key, segments in self.segments.items():
            if node := self.by_key.get(key):
                node.segments = segments

    def _link_job(self, job: Job) -> Iterator[tuple[OperationNode, OperationNode]]:
        """Link the job's nodes to those before them, and yield the pairs that have equal times."""
        last, whole, moves = None, True, self.problem.transport
        for position, arcs in arcs_of(job, self.jobs).items():
            if (node := self.by_key.get((job.name, position))) is None:
                whole = False
                continue
            if last is None or node.end >= last.end:
                last = node
            node.links = links = []
            for key, wait, share, max_wait, days in arcs:
                if before := self.by_key.get(key):
                    move = moves and self.problem.transport_time(before.slot[2], node.slot[2])
                    if share < 1 and (before.mode.lot_wise or node.mode.lot_wise):
                        share = 1
                    hours, move = self._working_days(days), to_ticks(move) if move else 0
                    links.append(Link(before, wait, move, share, hours, max_wait))
                    if before.end == node.end and before.start == node.start:
                        yield before, node
        if whole and last:
            self.finished[job.name] = last

    def _in_order(self, tied: list[tuple[OperationNode, OperationNode]]) -> list[OperationNode]:
        """Sort the nodes by time. Rows break ties, but never against a precedence."""
        nodes = list(self.by_key.values())
        if tied:
            ranks, ties = {node: (row, 0) for row, node in enumerate(nodes)}, nx.DiGraph(tied)
            for before in nx.topological_sort(ties):
                for node in ties[before]:
                    ranks[node] = max(ranks[node], (ranks[before][0], ranks[before][1] + 1))
            nodes.sort(key=ranks.__getitem__)
        return sorted(nodes, key=attrgetter("start", "end"))

    def _form_batches(self, sequence: MachineSequence) -> None:
        batch: list[OperationNode] = []
        for node in sequence.nodes:
            joins = bool(batch) and (node.start, node.end) == (batch[0].start, batch[0].end)
            if joins and node.start == node.end:  # batches of no duration can follow each other
                room = len(batch) < sequence.machine.capacity
                joins = room and node.batch_key == batch[0].batch_key
            node.batch = batch = batch if joins else []
            batch.append(node)

    def _add_duties(self) -> None:
        """Settle each node's mode, and which member stands for each batch."""
        batches = any(machine.batch for machine in self.problem.machines)
        for node in self.nodes if batches or self.problem.resources else ():
            if node.leader is not node:
                continue
            duties = sorted(d for one in node.members for d in self.pools.duties.get(one.key, ()))
            self._choose_modes(node.members, duties)
            if isinstance(node.batch, list):
                node.batch.sort(key=lambda one: -(one.duration or 0))
                others = (s for one in node.batch[1:] for s in one.segments if s.kind == "setup")
                node.leader.segments = [*node.leader.segments, *others]
            node.leader.duties = duties

    def _choose_modes(self, members: Sequence[OperationNode], duties: list[Duty]) -> None:
        """Where the duration depends on who does the work, the assignments tell which it is."""
        if all(len(node.modes) < 2 for node in members):
            return
        node = members[0]
        at_work = [duty for duty in duties if duty.end > node.start]
        worked = total(common([(node.start, node.end)], (duty[:2] for duty in at_work)))
        worked = worked or node.hours.worked(node.start, node.end)

        def like(mode: Mode) -> list[Mode | None]:
            return [next((m for m in v.modes if m.needs == mode.needs), None) for v in members]

        def misfit(mode: Mode) -> tuple[bool, bool, bool, int]:
            wanted = self.pools.posts(mode.needs, setting_up=False)
            present = (self.pools.at_work(at_work, max(node.start, d.start)) for d in at_work)
            longest = max(one.duration for one in like(mode) if one)
            absent = any(self.pools.match(wanted, there) is None for there in present)
            if mode.lot_setup and at_work:
                setters = self.pools.posts(mode.needs, setting_up=True)
                absent |= self.pools.match(setters, self.pools.at_work(at_work, node.start)) is None
            return None in like(mode), absent, longest > worked, abs(longest - worked)

        chosen = like(min(node.modes, key=misfit)) if node.modes else []
        for member, mode in zip(members, chosen, strict=False):
            member.mode = mode or member.mode
            if mode and member.key not in self.execution.durations:
                member.duration = mode.duration

    def _link_machine(self, sequence: MachineSequence) -> None:
        machine, leaders = sequence.machine, sequence.leaders
        if machine.places > 1:
            lasts: list[OperationNode] = []
            for node in leaders:
                node.machine_before = _take_place(lasts, node, machine.places)
            return
        for before, node in pairwise(leaders):
            node.machine_before = before
        if machine.setups:
            for key, family in self._families(sequence):
                if (found := self.by_key.get(key)) and found.slot.machine == machine.name:
                    found.leader.from_family = family
            for node in leaders:
                node.setup = to_ticks(machine.setup_time(node.from_family, node.family))
        for node in sequence.nodes if machine.batch else ():
            node.machine_before = node.leader.machine_before

    def _families(self, sequence: MachineSequence) -> Iterator[tuple[Key, str]]:
        """The family that each operation found: abandoned work, too, can change a machine over."""
        family, current, owed, after = sequence.machine.family, None, 0, ""
        for segment in sequence.uses():
            job, key = self.jobs.get(segment.job), segment[:2]
            if job is None or not 0 < key[1] <= len(job.operations):
                continue
            if sequence.machine.batch and (node := self.by_key.get(key)):
                key = node.leader.key if node.machine is sequence.machine else key
            if key != current:
                current, after = key, family_of(job, job.operations[segment.operation - 1])
                owed = to_ticks(sequence.machine.setup_time(family, after))
                yield key, family
            owed -= to_ticks(segment.end) - to_ticks(segment.start)
            if segment.kind != "setup" or owed <= 0:
                family = after

    def _disjunctive_graph(self) -> nx.DiGraph:
        graph = nx.DiGraph()
        graph.add_nodes_from(self.nodes)
        for node in self.nodes:
            previous = node.machine_before
            if previous is not None:
                for before in (
                    previous.members if node.batch and node.leader is node else (previous,)
                ):
                    graph.add_edge(before, node, kind="machine", lag=0)
            for link in node.links:
                before, lag = link.before, link.arrival(link.before.end) - link.before.end
                if link.share < 1:
                    lag = node.delivery(link, disturbed=self.disturbed)[1] - before.end
                shared = before is previous or (node.batch and graph.has_edge(before, node))
                graph.add_edge(before, node, kind="both" if shared else "job", lag=lag)
        for before, node, lag in self._resource_arcs():
            if not graph.has_edge(before, node):
                graph.add_edge(before, node, kind="resource", lag=lag)
        return graph

    def _resource_arcs(self) -> Iterator[tuple[OperationNode, OperationNode, int]]:
        """Work that pauses can take turns with other work; only turns forward in time are arcs."""
        for earlier, later in self.pools.turns:
            before, node = self.by_key.get(earlier.key), self.by_key.get(later.key)
            if before and node and before.start < node.start:
                yield before, node, earlier.end - before.end + node.start - later.start


def _modes_on(machine: Machine | None, name: str | None, step: Operation) -> Sequence[Mode]:
    if name not in step.durations:
        return ()
    extras = step.needs or step.setup or step.resource_durations
    if machine and machine.efficiency == 1 and not extras:  # the usual case, and much quicker
        return (Mode(name, to_ticks(step.durations[name]), 0, (), machine.batch),)
    modes = modes_of(step, {machine.name: machine} if machine else {})
    return [mode for mode in modes if mode.machine == name]


def _take_place(
    lasts: list[OperationNode], node: OperationNode, places: int
) -> OperationNode | None:
    """Put the node behind the latest of `lasts` that has ended, or else in an unused place."""
    ended = bisect_right(lasts, node.start, key=_END)
    before = lasts.pop(max(0, ended - 1)) if ended or len(lasts) == places else None
    insort(lasts, node, key=_END)
    return before
