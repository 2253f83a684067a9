"""The nodes of the disjunctive graph, and the links by which one holds up another, in ticks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scheduler.model.job import Job, Operation, family_of
from scheduler.model.machine import Machine
from scheduler.model.modes import Mode, batch_key
from scheduler.model.schedule import Key, Slot
from scheduler.model.ticks import to_ticks
from shopsim.checker.execution import Segment
from shopsim.checker.pieces import Progress, Ticks, work_by_batch
from shopsim.checker.working_time import ALWAYS, Span, WorkingTime, common, first_part, total, union


class Link(NamedTuple):
    """A precedence between two nodes. With a `share` below 1, pieces move in transfer batches.

    The `wait` passes only in its `hours`. The second node must start within `max_wait` of the
    first one's end.
    """

    before: "OperationNode"
    wait: int
    transport: int
    share: float
    hours: WorkingTime = ALWAYS
    max_wait: int | None = None

    def arrival(self, leaves: int) -> int:
        """When pieces that are finished at `leaves` have waited, and are at the next machine."""
        return self.hours.finish(leaves, self.wait) + self.transport

    def departure(self, arrives: int) -> int:
        """The last instant at which pieces can be finished, to arrive by then."""
        return self.hours.begin(arrives - self.transport, self.wait)


class Duty(NamedTuple):
    """An assignment: one unit of a resource at work from `start` to `end`."""

    start: int
    end: int
    resource: str
    key: Key


@dataclass(slots=True, eq=False, repr=False)
class OperationNode:
    """A scheduled operation. Its own work takes `duration`, which is None on a wrong machine.

    Attributes
    ----------
    machine, hours
        Where it runs, and when that is neither closed nor down.
    modes, mode
        The ways in which it can run there, and the one that it is taken to run in.
    links, job_before, transport
        What it comes after, and of that the one whose pieces come last, with their transport.
    arrival, earliest
        When the first pieces are at the machine, and when they let processing start.
    machine_before
        What had its place on the machine before it.
    batch
        On a batch machine, all that start and end with it. The first, which takes longest,
        stands for the batch: it has the `setup`, the `duties` and the setup `segments`.
    """

    slot: Slot
    key: Key
    job: Job
    operation: Operation
    start: int
    end: int
    machine: Machine | None
    hours: WorkingTime
    modes: Sequence[Mode]
    mode: Mode
    duration: int | None
    arrival: int
    earliest: int = 0
    links: Sequence[Link] = ()
    job_before: "OperationNode | None" = None
    transport: int = 0
    machine_before: "OperationNode | None" = None
    batch: "Sequence[OperationNode]" = ()
    setup: int = 0
    from_family: str = ""
    duties: Sequence[Duty] = ()
    segments: Sequence[Segment] = ()

    @property
    def members(self) -> "Sequence[OperationNode]":
        return self.batch or (self,)

    @property
    def leader(self) -> "OperationNode":
        return self.batch[0] if self.batch else self

    @property
    def staff(self) -> list[str]:
        """The resources that work on it or on its batch, in the order in which they begin."""
        return list(dict.fromkeys(duty.resource for duty in self.leader.duties))

    @property
    def family(self) -> str:
        return family_of(self.job, self.operation)

    @property
    def batch_key(self) -> object:
        return self.machine and batch_key(self.job, self.operation, self.mode, self.machine)

    @property
    def release(self) -> int:
        job, own = self.job.release, self.operation.release
        return to_ticks(max(job, own)) if job or own else 0

    @property
    def ready(self) -> int:
        """When a setup may begin: the machine is free and, unless it sets up early, has the job."""
        free = self.machine_before.end if self.machine_before else 0
        if self.machine and self.machine.early_setup:
            return free
        return max(free, max(one.arrival for one in self.batch) if self.batch else self.arrival)

    @property
    def workload(self) -> int:
        if self.end - self.start == self.duration and self.hours is ALWAYS:
            return self.end - self.start
        if self.duration is not None and (self.batch or self.mode.needs or self.takes_transfers):
            return self.duration
        return max(0, self.hours.worked(self.start, self.end))

    @property
    def takes_transfers(self) -> bool:
        return self.job.quantity is not None and any(link.share < 1 for link in self.links)

    def recorded(self, *kinds: str) -> list[Span]:
        """When a run's record has segments of these kinds for it."""
        return union((to_ticks(s.start), to_ticks(s.end)) for s in self.segments if s.kind in kinds)

    def receive(self, *, disturbed: bool = False) -> None:
        """Work out `arrival` and `earliest` from the times of the nodes before it."""
        self.arrival = self.earliest = self.release
        latest = -1
        for link in self.links:
            first = start = link.arrival(link.before.end)
            if link.share < 1:
                first, start = self.delivery(link, disturbed=disturbed)
            if start > latest:
                latest, self.job_before, self.transport = start, link.before, link.transport
            if first > self.arrival:
                self.arrival = first
        if latest > self.earliest:
            self.earliest = latest

    def delivery(self, link: Link, *, disturbed: bool = False) -> tuple[int, int]:
        """When the link's first pieces are at the machine, and when it lets processing start.

        A plan starts late enough never to run out of pieces. A run need not: it can stall.
        """
        if link.share == 1:
            there = link.arrival(link.before.end)
            return there, there
        arrivals = self.arrivals(link, disturbed=disturbed)
        first = int(arrivals[0])
        if disturbed:
            return first, first
        could_do = Progress(self.hours.open(first, int(arrivals[-1]))).by(arrivals)
        start = self.hours.finish(first, int((could_do - self.batch_work(link.share)[0]).max()))
        if self.duties and first <= self.start < start and not self.runs_out(link):
            return first, self.start  # its pauses for want of people leave the feeder time
        return first, start

    def arrivals(self, link: Link, *, disturbed: bool = False) -> Ticks:
        """When each of the link's transfer batches is at the machine."""
        made = link.before.progress(late=not disturbed)
        return made.reaches(link.before.batch_work(link.share)[1]) + link.wait + link.transport

    def runs_out(self, link: Link, *, disturbed: bool = False) -> tuple[int, int] | None:
        """When it first works on a transfer batch that is not there, and when that one comes."""
        arrivals = self.arrivals(link, disturbed=disturbed)
        begun, through = self.batch_work(link.share)
        needed = self.progress(late=disturbed).passes(begun)
        needed[1:][begun[1:] == through[-1]] = self.end  # these take no time
        # Where the time for a batch is no whole number of ticks, rounding can lose one.
        rounded = len(set((through - begun)[1:-1].tolist())) > 1
        missing = np.flatnonzero(needed + rounded < arrivals)
        return (int(needed[missing[0]]), int(arrivals[missing[0]])) if len(missing) else None

    def batch_work(self, share: float) -> tuple[Ticks, Ticks]:
        return work_by_batch(share, self.duration or 0, self.mode.lot_setup)

    def progress(self, *, late: bool) -> Progress:
        """Its work over time. If its pauses are unknown, as `late` or as early as it can be."""
        duration, hours = self.duration or 0, self.hours
        work = self.work() if self.segments or self.duties else []
        if not work or total(work) != duration:
            start = hours.begin(self.end, duration) if late else self.start
            work = hours.open(start, min(hours.finish(start, duration), max(start, self.end)))
        return Progress(work or [(self.end, self.end)])

    def work(self) -> list[Span]:
        """The stretches in which it, or its batch, is processed."""
        node = self.leader
        if recorded := node.recorded("work"):
            return recorded
        work, since = [], node.start
        if node.mode.needs and node.duties:
            work = common([(node.start, node.end)], (duty[:2] for duty in node.duties))
            if not all(need.setup_only for need in node.mode.needs):
                return work
            work = first_part(work, node.mode.lot_setup)
            since = work[-1][1] if work else since
        return union([*work, *node.hours.open(since, node.end)])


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

    @property
    def leaders(self) -> list[OperationNode]:
        """The nodes, with one for each batch."""
        return [v for v in self.nodes if v.leader is v] if self.machine.batch else self.nodes

    def uses(self) -> list[Segment]:
        """All that took the machine's time, in order. A node or a batch is one segment of work."""
        extras = [segment for segment in self.segments if segment.kind != "work"]
        if self.machine.batch:
            extras = list({segment[3:]: segment for segment in extras}.values())
        slots = (Segment(*node.slot, "work") for node in self.leaders)
        return sorted((*extras, *slots), key=lambda segment: (segment.start, segment.end))
