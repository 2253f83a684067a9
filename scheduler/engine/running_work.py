"""Work in progress goes before all other. A search plans what is left behind it."""

from scheduler.engine.shop import Settled
from scheduler.engine.timetable import Timetable, in_order_of_time
from scheduler.model.job import Job
from scheduler.model.objective import Weights
from scheduler.model.schedule import Plan
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import Time, to_ticks


class RunningWork:
    """The `plan` of a snapshot's running work, and the `rest` of the snapshot."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.whole = self.rest = snapshot
        self.plan = Plan()
        jobs = [state.job for state in snapshot.jobs]
        if any(step.status == "running" for job in jobs for step in job.operations):
            timetable = Timetable(snapshot)
            timetable.book_running()
            if timetable.plan.schedule:
                self.plan, self.rest = timetable.plan, timetable.rest()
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
            flow_time = (weights.flow_time + weights.weighted_flow_time * job.weight) * (
                end - job.release
            )
            late = _tardiness(job, end)
            total += (flow_time + weights.tardiness * job.weight * late) / len(self.whole.jobs)
            total += weights.late_jobs * (late > 0)
        return total

    def followed_by(self, plan: Plan) -> Plan:
        if not self.plan.schedule:
            return plan
        slots, assignments = self.plan
        return in_order_of_time(slots + plan.schedule, assignments + plan.assignments)


def _tardiness(job: Job, end: Time) -> Time:
    return 0 if job.due is None else max(0, end - job.due)
