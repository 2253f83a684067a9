"""Work in progress goes before all other. A search plans what is left behind it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from scheduler.engine.shifting import shifted
from scheduler.engine.shop import Settled
from scheduler.engine.terms import job_prices
from scheduler.model.commitment import behind
from scheduler.model.job import Job
from scheduler.model.modes import modes_of
from scheduler.model.objective import Weights
from scheduler.model.precedence import arcs_of, goes_first
from scheduler.model.schedule import Plan, Slot, in_order_of_time
from scheduler.model.snapshot import JobState, Snapshot, job_state, running_part
from scheduler.model.ticks import Time, to_ticks


class RunningWork:
    """The `plan` of a snapshot's running work, and the `rest` of the snapshot."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.whole = self.rest = snapshot
        self.plan = Plan()
        jobs = [state.job for state in snapshot.jobs]
        if slots := tuple(_running(snapshot)):
            names = {slot.job for slot in slots}
            parts = (_only(job, slots) for job in jobs if job.name in names)
            alone = replace(snapshot, jobs=tuple(filter(None, parts)), plan=slots, assignments=())
            self.plan, modes = shifted(alone)
            self.rest = behind(snapshot, self.plan, modes)
        ends = {slot.job: slot.end for slot in sorted(self.plan.schedule, key=lambda s: s.end)}
        unfinished = {state.job.name for state in self.rest.jobs}
        self._finished = [(job, ends[job.name]) for job in jobs if job.name not in unfinished]

    @property
    def settled(self) -> Settled:
        """The jobs that it finishes."""
        tardiness = max((_tardiness(job, end) for job, end in self._finished), default=0)
        flow_time = max((end - job.release for job, end in self._finished), default=0)
        return Settled(len(self._finished), to_ticks(tardiness), to_ticks(flow_time))

    def objective(self, weights: Weights) -> float:
        """What the jobs that it finishes add to F by the measures that are sums over jobs."""
        total = 0.0
        for job, end in self._finished:
            slope, late_slope, fine = job_prices(weights, job.weight)
            late = _tardiness(job, end)
            total += (slope * (end - job.release) + late_slope * late) / len(self.whole.jobs)
            total += fine * (late > 0)
        return total

    def followed_by(self, plan: Plan) -> Plan:
        if not self.plan.schedule:
            return plan
        slots, assignments = self.plan
        return in_order_of_time(slots + plan.schedule, assignments + plan.assignments)


def _running(snapshot: Snapshot) -> Iterator[Slot]:
    """A slot, now and on its quickest machine, for each open operation that goes first."""
    jobs = {state.job.name: state.job for state in snapshot.jobs}
    machines = {s.machine.name: s.machine for s in snapshot.machines if s.free is not None}
    for job, _, first, _ in snapshot.jobs:
        for position, operation in enumerate(job.operations[first - 1 :], first):
            if operation.status != "running" or (job.name, position) in snapshot.started:
                continue
            modes = modes_of(operation, machines)
            if modes and goes_first(job, position, arcs_of(job, jobs)[position]):
                machine = min(modes, key=lambda mode: mode.duration).machine
                yield Slot(job.name, position, machine, snapshot.now, snapshot.now)


def _only(job: Job, slots: Sequence[Slot]) -> JobState | None:
    first = {slot.operation for slot in slots if slot.job == job.name}
    part = running_part(job, but=set(range(1, len(job.operations) + 1)) - first)
    return job_state(part) if part else None


def _tardiness(job: Job, end: Time) -> Time:
    return 0 if job.due is None else max(0, end - job.due)
