"""A schedule in ticks, and its disjunctive graph."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import networkx as nx

from scheduler.model.problem import Job, Machine, Operation, Problem
from scheduler.model.schedule import Slot
from scheduler.model.ticks import from_ticks, to_ticks
from scheduler.model.wording import Key, length, moment
from shopsim.checker.execution import Execution, Segment
from shopsim.checker.working_time import NEVER, Span, WorkingTime, working_time_of


@dataclass(slots=True, eq=False, repr=False)
class Visit:
    """A job's visit to a machine. `duration` is what it should take: None on a wrong machine."""

    slot: Slot
    key: Key
    job: Job
    operation: Operation
    start: int
    end: int
    duration: int | None
    job_before: "Visit | None" = None
    machine_before: "Visit | None" = None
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
class Lane:
    """One machine's share of a timeline. Its `hours` leave out closures and `downtime`."""

    machine: Machine
    hours: WorkingTime
    downtime: list[Span]
    visits: list[Visit]
    stints: list[Segment]

    def uses(self) -> list[Segment]:
        """All that took the machine's time, in order. Each visit counts as one stint of work."""
        extras = (stint for stint in self.stints if stint.kind != "work")
        slots = (Segment(*visit.slot, "work") for visit in self.visits)
        return sorted((*extras, *slots), key=lambda stint: (stint.start, stint.end))


class Timeline:
    """`visits` are in order of time. Unknown rows, and repeats of a row, are left out."""

    def __init__(
        self, problem: Problem, slots: Iterable[Slot], execution: Execution | None = None
    ) -> None:
        self.problem = problem
        self.disturbed = execution is not None
        self.execution = execution or Execution()
        self.jobs = {job.name: job for job in problem.jobs}
        self.by_key: dict[Key, Visit] = {}
        for slot in slots:
            self._add(slot)
        self.visits = self._in_order()
        self.lanes = self._lanes()
        for lane in self.lanes.values():
            self._link(lane)
        self.graph = self._disjunctive_graph()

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
        self.by_key[key] = Visit(slot, key, job, operation, start, end, duration)

    def _in_order(self) -> list[Visit]:
        """Link each job's visits and sort all. Rows break ties, but never against a job's route."""
        rows = {key: row for row, key in enumerate(self.by_key)}
        for job in self.problem.jobs:
            before = None
            for position in range(1, len(job.operations) + 1):
                if (visit := self.by_key.get((job.name, position))) is None:
                    continue
                if before is not None:
                    visit.job_before = before
                    if self.problem.transport:
                        move = before.slot.machine, visit.slot.machine
                        visit.transport = to_ticks(self.problem.transport_time(*move))
                    if before.start == visit.end:
                        rows[visit.key] = max(rows[visit.key], rows[before.key])
                before = visit
        return sorted(self.by_key.values(), key=lambda v: (v.start, v.end, rows[v.key], v.key))

    def _lanes(self) -> dict[str, Lane]:
        down = defaultdict(list)
        for name, start, end in self.execution.downtime:
            down[name].append((to_ticks(start), NEVER if end is None else to_ticks(end)))
        lanes = {
            m.name: Lane(m, working_time_of(m.calendar, down[m.name]), down[m.name], [], [])
            for m in self.problem.machines
        }

        def lane(name: str) -> Lane:
            if name not in lanes:  # the visit is reported as ineligible
                lanes[name] = Lane(Machine(name.strip() or "?"), working_time_of(None), [], [], [])
            return lanes[name]

        for visit in self.visits:
            lane(visit.slot.machine).visits.append(visit)
        for stint in sorted(self.execution.stints, key=lambda stint: (stint.start, stint.end)):
            lane(stint.machine).stints.append(stint)
        return lanes

    def _link(self, lane: Lane) -> None:
        for before, visit in zip(lane.visits, lane.visits[1:], strict=False):
            visit.machine_before = before
        if not lane.machine.setups:
            return
        for key, family in self._families(lane):
            if (found := self.by_key.get(key)) and found.slot.machine == lane.machine.name:
                found.from_family = family
        for visit in lane.visits:
            setup = lane.machine.setup_time(visit.from_family, visit.job.setup_family)
            visit.setup = to_ticks(setup)

    def _disjunctive_graph(self) -> nx.DiGraph:
        """The visits, with an arc to each from the one before it in its job and on its machine.

        An arc's `lag` is the least time from the end of its tail to the start of its head.
        """
        graph = nx.DiGraph()
        graph.add_nodes_from(self.visits)
        for visit in self.visits:
            if visit.machine_before is not None:
                graph.add_edge(visit.machine_before, visit, kind="machine", lag=0)
            if visit.job_before is not None:
                kind = "both" if visit.job_before is visit.machine_before else "job"
                graph.add_edge(visit.job_before, visit, kind=kind, lag=visit.transport)
        return graph

    def _families(self, lane: Lane) -> Iterator[tuple[Key, str]]:
        """The family that each operation found: abandoned work, too, can change a machine over."""
        family, current, owed, after = lane.machine.family, None, 0, ""
        for stint in lane.uses():
            if (job := self.jobs.get(stint.job)) is None:
                continue
            if (key := (stint.job, stint.operation)) != current:
                current, after = key, job.setup_family
                owed = to_ticks(lane.machine.setup_time(family, after))
                yield key, family
            owed -= to_ticks(stint.end) - to_ticks(stint.start)
            if stint.kind != "setup" or owed <= 0:
                family = after
