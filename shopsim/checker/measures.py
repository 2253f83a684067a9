"""The one table of measures, and how each is computed."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from scheduler.model.job import Job
from scheduler.model.schedule import Schedule
from scheduler.model.ticks import Time, from_ticks, to_ticks
from shopsim.checker.nodes import MachineSequence, OperationNode
from shopsim.checker.timeline import Timeline


class Measured(NamedTuple):
    """What the measures are computed from. Times in the timeline are ticks.

    `finished` has the last node of each finished job that was released after the warm-up, and
    `previous` is the plan against which stability is measured.
    """

    timeline: Timeline
    finished: list[OperationNode]
    workloads: list[int]
    previous: Schedule


class Measure(NamedTuple):
    """A figure by which schedules are compared. It is never negative, and lower is better.

    Attributes
    ----------
    label
        Its name in reports.
    kind
        A "time" is shown with the problem's unit, and a "number" without.
    compute
        Gives its value. The objective has none, since that depends on the weights.
    mean
        Whether it is an average, which reports round.
    main
        Whether a study's tables show it even when the study is about another measure.
    work
        Whether it is working time, which reports tell in hours and never in days.
    """

    label: str
    kind: Literal["time", "number"]
    compute: Callable[[Measured], float] | None
    mean: bool = False
    main: bool = False
    work: bool = False


def _makespan(of: Measured) -> Time:
    return from_ticks(max((node.end for node in of.timeline.nodes), default=0))


def _flow_time(of: Measured) -> Time:
    return _mean([_flow(last) for last in of.finished])


def _weighted_flow_time(of: Measured) -> Time:
    return _mean([last.job.weight * _flow(last) for last in of.finished])


def _max_flow_time(of: Measured) -> Time:
    return from_ticks(max(map(_flow, of.finished), default=0))


def _max_tardiness(of: Measured) -> Time:
    return from_ticks(max(map(_delay, of.finished), default=0))


def _setup_time(of: Measured) -> Time:
    return from_ticks(sum(node.setup for node in of.timeline.nodes))


def _tardiness(of: Measured) -> Time:
    return _mean([last.job.weight * _delay(last) for last in of.finished])


def _earliness(of: Measured) -> Time:
    """A job that had begun by time 0 has no known start, and counts 0."""
    starts: dict[str, int] = {}
    for node in of.timeline.nodes:
        starts[node.job.name] = min(node.start, starts.get(node.job.name, node.start))

    def lead(job: Job) -> int:
        return 0 if job.due is None or job.has_begun else to_ticks(job.due) - starts[job.name]

    return _mean([last.job.weight * max(0, lead(last.job)) for last in of.finished])


def _stability(of: Measured) -> Time:
    shifts: list[float] = []
    for old in of.previous:
        if node := of.timeline.by_key.get((old.job, old.operation)):
            moved = node.slot.machine != old.machine
            shifts.append(abs(node.start - to_ticks(old.start)) + moved * node.mode.duration)
    return _mean(shifts)


def _late_jobs(of: Measured) -> int:
    return sum(_delay(last) > 0 for last in of.finished)


# A row here puts a measure in results, their JSON, reports, studies and `--measure`.
# `studies/playing.py` has the same measures over arrays of runs.
MEASURES = {
    "objective": Measure("objective F", "number", None, main=True),
    "makespan": Measure("makespan", "time", _makespan, main=True),
    "total_workload": Measure(
        "total workload", "time", lambda of: from_ticks(sum(of.workloads)), work=True
    ),
    "max_workload": Measure(
        "largest workload", "time", lambda of: from_ticks(max(of.workloads, default=0)), work=True
    ),
    "flow_time": Measure("mean flow time", "time", _flow_time, mean=True, main=True),
    "tardiness": Measure("mean tardiness", "time", _tardiness, mean=True, main=True),
    "stability": Measure("plan movement", "time", _stability, mean=True),
    "late_jobs": Measure("late jobs", "number", _late_jobs, main=True),
    "max_tardiness": Measure("largest tardiness", "time", _max_tardiness),
    "weighted_flow_time": Measure("weighted flow time", "time", _weighted_flow_time, mean=True),
    "max_flow_time": Measure("largest flow time", "time", _max_flow_time),
    "setup_time": Measure("total setup time", "time", _setup_time, work=True),
    "earliness": Measure("mean earliness", "time", _earliness, mean=True),
}


def measure(timeline: Timeline, previous: Schedule, warmup: Time) -> dict[str, float]:
    """The value of every measure but the objective."""
    finished = measured_completions(timeline, warmup)
    workloads = [workload(sequence) for sequence in timeline.sequences.values()]
    measured = Measured(timeline, finished, workloads, previous)
    return {name: row.compute(measured) for name, row in MEASURES.items() if row.compute}


def workload(sequence: MachineSequence) -> int:
    """The processing time that a machine spent, lost work included."""
    lost = (to_ticks(s.end) - to_ticks(s.start) for s in sequence.segments if s.kind == "lost")
    return sum(lost) + sum(node.workload for node in sequence.nodes)


def completions(timeline: Timeline) -> list[OperationNode]:
    """The node that ends last, of each job that was finished before anybody cancelled it."""
    cancelled = timeline.execution.cancelled
    lasts = timeline.finished.values()
    return [v for v in lasts if v.slot.end <= cancelled.get(v.job.name, v.slot.end)]


def measured_completions(timeline: Timeline, warmup: Time) -> list[OperationNode]:
    """The completions that count in flow time and tardiness."""
    left_out = timeline.execution.unmeasured
    lasts = completions(timeline)
    return [last for last in lasts if last.job.release >= warmup and last.job.name not in left_out]


def _flow(last: OperationNode) -> int:
    return last.end - to_ticks(last.job.release)


def _delay(last: OperationNode) -> int:
    return 0 if last.job.due is None else max(0, last.end - to_ticks(last.job.due))


def _mean(ticks: list[float]) -> Time:
    return from_ticks(round(sum(ticks) / len(ticks))) if ticks else 0
