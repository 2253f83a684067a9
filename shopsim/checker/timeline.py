"""A schedule in ticks, and its disjunctive graph."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import networkx as nx

from scheduler.model.job import Job, Operation
from scheduler.model.machine import Machine
from scheduler.model.problem import Problem
from scheduler.model.schedule import Key, Slot
from scheduler.model.ticks import from_ticks, to_ticks
from scheduler.model.wording import length, moment
from shopsim.checker.execution import Execution, Segment
from shopsim.checker.working_time import NEVER, Span, WorkingTime, working_time_of


@dataclass(slots=True, eq=False, repr=False)
class OperationNode:
    """A scheduled operation, in ticks. It should take `duration`: None on a wrong machine."""

    slot: Slot
    key: Key
    job: Job
    operation: Operation
    start: int
    end: int
    duration: int | None
    job_before: "OperationNode | None" = None
    machine_before: "OperationNode | None" = None
    transport: int = 0
    setup: int = 0
    from_family: str = ""

    @property
    def arrival(self) -> int:
        if self.job_before is None:
            return to_ticks(self.job.release)
        return self.job_before.end + self.transport

    @property
    def ready(self) -> int:
        """When both the job and the machine are there, so that a setup may begin."""
        if self.machine_before is None:
            return self.arrival
        return max(self.arrival, self.machine_before.end)


@dataclass(slots=True)
class MachineSequence:
    """One machine's share of a timeline. Its `hours` leave out closures and `downtime`."""

    machine: Machine
    hours: WorkingTime
    downtime: list[Span]
    nodes: list[OperationNode]
    segments: list[Segment]

    @property
    def visits(self) -> list[OperationNode]:
        """The released name of `nodes`."""
        return self.nodes

    @property
    def stints(self) -> list[Segment]:
        """The released name of `segments`."""
        return self.segments

    def uses(self) -> list[Segment]:
        """All that took the machine's time, in order. Each node counts as one segment of work."""
        extras = (segment for segment in self.segments if segment.kind != "work")
        slots = (Segment(*node.slot, "work") for node in self.nodes)
        return sorted((*extras, *slots), key=lambda segment: (segment.start, segment.end))


class Timeline:
    """`nodes` are in order of time. Unknown rows, and repeats of a row, are left out."""

    def __init__(
        self, problem: Problem, slots: Iterable[Slot], execution: Execution | None = None
    ) -> None:
        self.problem = problem
        self.disturbed = execution is not None
        self.execution = execution or Execution()
        self.jobs = {job.name: job for job in problem.jobs}
        self.by_key: dict[Key, OperationNode] = {}
        for slot in slots:
            self._add(slot)
        self.nodes = self._in_order()
        self.sequences = self._sequences()
        for sequence in self.sequences.values():
            self._link(sequence)
        self.graph = self._disjunctive_graph()

    @property
    def visits(self) -> list[OperationNode]:
        """The released name of `nodes`."""
        return self.nodes

    @property
    def lanes(self) -> dict[str, MachineSequence]:
        """The released name of `sequences`."""
        return self.sequences

    def at(self, tick: int) -> str:
        return moment(self.problem, from_ticks(tick))

    def lasting(self, ticks: int) -> str:
        return length(self.problem, from_ticks(ticks))

    def _add(self, slot: Slot) -> None:
        job, key = self.jobs.get(slot.job), (slot.job, slot.operation)
        if job is None or not 0 < slot.operation <= len(job.operations) or key in self.by_key:
            return
        operation = job.operations[slot.operation - 1]
        nominal = operation.durations.get(slot.machine)
        duration = None if nominal is None else to_ticks(self.execution.durations.get(key, nominal))
        start, end = to_ticks(slot.start), to_ticks(slot.end)
        self.by_key[key] = OperationNode(slot, key, job, operation, start, end, duration)

    def _in_order(self) -> list[OperationNode]:
        """Link each job's nodes and sort all. Rows break ties, but never against a job's route."""
        rows = {key: row for row, key in enumerate(self.by_key)}
        for job in self.problem.jobs:
            before = None
            for position in range(1, len(job.operations) + 1):
                if (node := self.by_key.get((job.name, position))) is None:
                    continue
                if before is not None:
                    node.job_before = before
                    if self.problem.transport:
                        move = before.slot.machine, node.slot.machine
                        node.transport = to_ticks(self.problem.transport_time(*move))
                    if before.start == node.end:
                        rows[node.key] = max(rows[node.key], rows[before.key])
                before = node
        return sorted(self.by_key.values(), key=lambda v: (v.start, v.end, rows[v.key], v.key))

    def _sequences(self) -> dict[str, MachineSequence]:
        down = defaultdict(list)
        for name, start, end in self.execution.downtime:
            down[name].append((to_ticks(start), NEVER if end is None else to_ticks(end)))
        sequences = {
            m.name: MachineSequence(
                m, working_time_of(m.calendar, down[m.name]), down[m.name], [], []
            )
            for m in self.problem.machines
        }

        def sequence(name: str) -> MachineSequence:
            if name not in sequences:  # the node is reported as ineligible
                sequences[name] = MachineSequence(
                    Machine(name.strip() or "?"), working_time_of(None), [], [], []
                )
            return sequences[name]

        for node in self.nodes:
            sequence(node.slot.machine).nodes.append(node)
        for segment in sorted(
            self.execution.stints, key=lambda segment: (segment.start, segment.end)
        ):
            sequence(segment.machine).segments.append(segment)
        return sequences

    def _link(self, sequence: MachineSequence) -> None:
        for before, node in zip(sequence.nodes, sequence.nodes[1:], strict=False):
            node.machine_before = before
        if not sequence.machine.setups:
            return
        for key, family in self._families(sequence):
            if (found := self.by_key.get(key)) and found.slot.machine == sequence.machine.name:
                found.from_family = family
        for node in sequence.nodes:
            setup = sequence.machine.setup_time(node.from_family, node.job.setup_family)
            node.setup = to_ticks(setup)

    def _disjunctive_graph(self) -> nx.DiGraph:
        """The nodes, with an arc to each from the one before it in its job and on its machine.

        An arc's `lag` is the least time from the end of its tail to the start of its head.
        """
        graph = nx.DiGraph()
        graph.add_nodes_from(self.nodes)
        for node in self.nodes:
            if node.machine_before is not None:
                graph.add_edge(node.machine_before, node, kind="machine", lag=0)
            if node.job_before is not None:
                kind = "both" if node.job_before is node.machine_before else "job"
                graph.add_edge(node.job_before, node, kind=kind, lag=node.transport)
        return graph

    def _families(self, sequence: MachineSequence) -> Iterator[tuple[Key, str]]:
        """The family that each operation found: abandoned work, too, can change a machine over."""
        family, current, owed, after = sequence.machine.family, None, 0, ""
        for segment in sequence.uses():
            if (job := self.jobs.get(segment.job)) is None:
                continue
            if (key := (segment.job, segment.operation)) != current:
                current, after = key, job.setup_family
                owed = to_ticks(sequence.machine.setup_time(family, after))
                yield key, family
            owed -= to_ticks(segment.end) - to_ticks(segment.start)
            if segment.kind != "setup" or owed <= 0:
                family = after
