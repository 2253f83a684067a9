"""The nodes of the disjunctive graph, and the links by which one holds up another, in ticks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from scheduler.model.job import Job, Operation, family_of
from scheduler.model.machine import Machine
from scheduler.model.modes import Mode, batch_key
from scheduler.model.schedule import Key, Slot
from scheduler.model.ticks import to_ticks
from shopsim.checker.execution import Segment
from shopsim.checker.working_time import ALWAYS, Span, WorkingTime, union


class Link(NamedTuple):
    """A precedence between two nodes. With a `share` below 1, pieces move in transfer batches."""

    before: "OperationNode"
    wait: int
    transport: int
    share: float

    def overlap(self, after: Mode) -> tuple[int, int]:
        """The work left before it when the first batch leaves, and after it until the last one."""
        if self.share == 1:
            return 0, 0
        before = self.before.mode
        making, using = (mode.duration - mode.lot_setup for mode in (before, after))
        return making - round(self.share * making), after.duration - round(self.share * using)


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
            first = start = link.before.end + link.wait + link.transport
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
        before, lag = link.before, link.wait + link.transport
        if link.share == 1:
            return before.end + lag, before.end + lag
        ahead, lead = link.overlap(self.mode)
        first = before.hours.rewind(before.end, ahead) + lag
        if not disturbed:
            return first, max(first, self.hours.rewind(before.end + lag, lead))
        first = before.first_batch_made(link.share) + lag
        return first, first

    def first_batch_made(self, share: float) -> int:
        """When a run had really made this share of the lot."""
        real = self.duration or 0
        lot_setup = min(self.mode.lot_setup, real)
        work = lot_setup + round(share * (real - lot_setup))
        for start, end in self.recorded("work"):
            if work <= end - start:
                return start + work
            work -= end - start
        return min(self.end, self.hours.finish(self.start, work))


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
