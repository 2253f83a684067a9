"""The shop as it stands: the started work, and the residual problem that it leaves."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

from scheduler.model.hours import hours_of
from scheduler.model.job import Job
from scheduler.model.problem import Problem
from scheduler.model.schedule import Schedule, Slot
from scheduler.model.snapshot import JobState, MachineState, Snapshot
from scheduler.model.ticks import Time, from_ticks, to_ticks
from shopsim.checker.execution import Downtime, Execution, Segment


@dataclass
class State:
    """`repairs` says until when a machine is down: None is for good.

    The started work is either `measured` in the shop, or taken from the old schedule.
    """

    problem: Problem
    now: Time
    repairs: Mapping[str, Time | None]
    cancelled: Collection[str]
    restart: bool
    measured: bool
    kept: list[Slot] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._jobs = {job.name: job for job in self.problem.jobs}
        self._machines = {machine.name: machine for machine in self.problem.machines}
        self._families = {machine.name: machine.family for machine in self.problem.machines}
        self._loads = dict.fromkeys(self._machines, 0)
        self._last: dict[str, Slot] = {}  # by job
        self._durations: dict[tuple[str, int], Time] = {}
        self._lost: list[Segment] = []

    def start(self, slot: Slot) -> None:
        """Take in a started operation, in order of time. A breakdown delays or undoes it."""
        hours = hours_of(self._machines[slot.machine].calendar)
        start, now, end = to_ticks(slot.start), to_ticks(self.now), to_ticks(slot.end)
        work = hours.open_time(start, end)
        broken = slot.machine in self.repairs and end > now
        if broken and start >= now:
            return
        self._families[slot.machine] = self._jobs[slot.job].setup_family
        if broken:
            repaired = self.repairs[slot.machine]
            if repaired is None or self.restart:
                for opens, closes in hours.between(start, now):
                    self._lost.append(
                        Segment(*slot[:3], from_ticks(opens), from_ticks(closes), "lost")
                    )
                self._loads[slot.machine] += hours.open_time(start, now)
                return
            rest = self._work_left(slot, repaired)
            slot = slot._replace(end=from_ticks(hours.end(to_ticks(repaired), rest)))
            work = hours.open_time(start, now) + rest
        self.kept.append(slot)
        self._last[slot.job] = slot
        self._loads[slot.machine] += work
        self._durations[slot[:2]] = from_ticks(work)

    def stranded(self) -> tuple[str, ...]:
        """The jobs with an operation ahead whose every machine is down for good."""
        gone = {name for name, repaired in self.repairs.items() if repaired is None}
        return tuple(
            state.job.name
            for state in (self._open_jobs() if gone else ())
            if not all(
                any(m not in gone and self._machines[m].fits(p) for m, p in step.durations.items())
                for step in state.job.operations[state.next_operation - 1 :]
            )
        )

    def snapshot(self, plan: Schedule) -> Snapshot:
        stranded = set(self.stranded())
        jobs = {s.job.name: s for s in self._open_jobs() if s.job.name not in stranded}
        return Snapshot(
            now=self.now,
            jobs=tuple(jobs.values()),
            machines=tuple(self._machine_states()),
            transport=self.problem.transport,
            plan=tuple(s for s in plan if s.job in jobs and s[1] >= jobs[s.job].next_operation),
            committed_until=max((slot.end for slot in self.kept), default=0),
        )

    def execution(self) -> Execution:
        return Execution(
            stints=tuple(self._lost),
            downtime=tuple(Downtime(name, self.now, end) for name, end in self.repairs.items()),
            durations=self._durations,
            cancelled=dict.fromkeys(self.cancelled, self.now),
            stranded=frozenset(self.stranded()),
        )

    def _work_left(self, slot: Slot, repaired: Time) -> int:
        hours, end = hours_of(self._machines[slot.machine].calendar), to_ticks(slot.end)
        rest = hours.open_time(to_ticks(self.now), end)
        operation = self._jobs[slot.job].operations[slot.operation - 1]
        nominal = to_ticks(operation.durations[slot.machine])
        if self.measured or hours.open_time(to_ticks(slot.start), end) <= nominal:
            return rest
        # An earlier replan stretched this slot over the breakdown, which must not count twice.
        return min(hours.open_time(to_ticks(repaired), end) or rest, nominal)

    def _open_jobs(self) -> Iterator[JobState]:
        for state in map(self._job_state, self.problem.jobs):
            job = state.job
            if job.name not in self.cancelled and state.next_operation <= len(job.operations):
                yield state

    def _job_state(self, job: Job) -> JobState:
        if last := self._last.get(job.name):
            return JobState(job, max(last.end, job.release), last.operation + 1, last.machine)
        return JobState(job, job.release)

    def _machine_states(self) -> Iterator[MachineState]:
        ends = {slot.machine: slot.end for slot in self.kept}
        for name, machine in self._machines.items():
            repaired = self.repairs.get(name, self.now)
            free = None if repaired is None else max(repaired, ends.get(name, 0))
            yield MachineState(machine, free, from_ticks(self._loads[name]), self._families[name])
