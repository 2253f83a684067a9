"""The rows of a Gantt chart, and what is drawn in which."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from heapq import heappop, heappush
from typing import TypeVar

from scheduler.model.job import Job
from shopsim.checker.nodes import Duty, OperationNode
from shopsim.checker.timeline import Timeline
from shopsim.checker.working_time import Span
from shopsim.reports.wording import OUTSIDE

Item = TypeVar("Item", bound=Hashable)


class GanttRows:
    """By machine: the machines, the operators and tools, and then the outside steps.

    What holds several operations at once has a row for each. By job: each assembly, and under it
    its parts. A job's operations that run at once share its row, in lanes.
    """

    def __init__(self, timeline: Timeline, nodes: Sequence[OperationNode]) -> None:
        self.names: list[str] = []
        self.of: dict[str | None, range] = {}  # by machine or resource
        self.row: dict[OperationNode | int, int] = {}  # a duty is given by its id
        self.lane: dict[OperationNode, tuple[int, int]] = {}
        on: defaultdict[str | None, list[OperationNode]] = defaultdict(list)
        in_job: defaultdict[str, list[OperationNode]] = defaultdict(list)
        for node in nodes:
            on[node.slot.machine].append(node)
            in_job[node.job.name].append(node)
        for name, sequence in timeline.sequences.items():
            self._add(name, {v: (v.start, v.end) for v in on[name]}, sequence.machine.capacity)
        starts = [len(self.names)]
        for name, pool in timeline.pools.items():
            self._add(name, {id(duty): duty[:2] for duty in pool.duties}, pool.resource.count)
        starts.append(len(self.names))
        if on[None]:
            self._add(None, {v: (v.start, v.end) for v in on[None]}, len(on[None]))
        self.dividers = sorted({*starts} - {0, len(self.names)})
        for own in in_job.values():
            lanes = _lanes({node: (node.start, node.end) for node in own}, len(own))
            if count := max(lanes.values()):
                self.lane |= {node: (lane, count + 1) for node, lane in lanes.items()}
        self.assembly_of = {part: job.name for job in timeline.problem.jobs for part in job.after}
        self.jobs = _assemblies_first(timeline.jobs, self.assembly_of)

    def of_duty(self, duty: Duty) -> int:
        return self.row[id(duty)]

    def _add(self, owner: str | None, spans: dict[OperationNode | int, Span], most: int) -> None:
        lanes, first, name = _lanes(spans, most), len(self.names), owner or OUTSIDE.capitalize()
        count = 1 + max(lanes.values(), default=0)
        self.names += [f"{name} ({n + 1})" for n in range(count)] if count > 1 else [name]
        self.of[owner] = range(first, first + count)
        self.row |= {item: first + lane for item, lane in lanes.items()}


def _lanes(spans: dict[Item, Span], most: int) -> dict[Item, int]:
    """The first free lane for each span. Beyond the `most` lanes, they are drawn over others."""
    if most == 1:
        return dict.fromkeys(spans, 0)
    lanes, busy, free = {}, list[tuple[int, int]](), list[int]()
    for item in sorted(spans, key=spans.__getitem__):
        start, end = spans[item]
        while busy and (busy[0][0] <= start or len(busy) == most):
            heappush(free, heappop(busy)[1])
        lanes[item] = heappop(free) if free else len(busy)
        heappush(busy, (end, lanes[item]))
    return lanes


def _assemblies_first(jobs: dict[str, Job], assembly_of: dict[str, str]) -> list[str]:
    ordered: list[str] = []
    ahead = [name for name in reversed(jobs) if name not in assembly_of]
    while ahead:
        ordered.append(name := ahead.pop())
        ahead += [part for part in reversed(jobs[name].after) if assembly_of[part] == name]
    return list(dict.fromkeys(ordered))
