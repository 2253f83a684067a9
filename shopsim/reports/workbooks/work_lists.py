"""The lists that go to the floor: what each machine and each person is to do, in order."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

from scheduler.model.clock import SECONDS_PER_UNIT
from scheduler.model.job import Job
from scheduler.model.ticks import Time, format_time, from_ticks, to_ticks
from scheduler.model.wording import UNIT_SYMBOLS, called, day_ending_at, label_of
from shopsim.checker.nodes import Duty, OperationNode
from shopsim.checker.working_time import Span, common, total
from shopsim.reports.orders import needed_for, part_of, present, whose
from shopsim.reports.wording import OUTSIDE
from shopsim.reports.workbooks.selection import Selection
from shopsim.results.result import Result
from shopsim.results.run import Run

DONE, _TO_DO = "☑", "☐"
Columns = dict[str, list[Any]]


class WorkList(NamedTuple):
    """The list of the machine or the person `name`, as columns by heading."""

    name: str
    title: str
    columns: Columns


class WorkLists:
    """A result's work lists, and the cells that its other sheets share with them."""

    def __init__(self, result: Result) -> None:
        self._result, self._problem = result, result.problem
        self._timeline, self._clock = result.verdict.timeline, result.problem.clock
        self._unit = "minute" if self._clock and self._clock.unit == "second" else "hour"
        self.now = result.makespan if isinstance(result, Run) else present(result)
        self._needed = needed_for(result)
        self._onward: defaultdict[OperationNode, list[OperationNode]] = defaultdict(list)
        for node in self._timeline.nodes:
            for link in node.links:
                self._onward[link.before].append(node)

    def of_machines(self, selection: Selection | None = None) -> Iterator[WorkList]:
        """One for each machine, and one for the work that needs none."""
        timeline, times = self._timeline, self._times(selection)
        places = [(name, sequence.nodes) for name, sequence in timeline.sequences.items()]
        if outside := [node for node in timeline.nodes if node.slot.machine is None]:
            places.append((OUTSIDE, outside))
        for name, nodes in places:
            if selection is None or selection.has(name):
                shown = [node for node in nodes if times is None or self._is_busy(node, times)]
                title = name.capitalize() if nodes is outside else called(self._problem, name)
                yield WorkList(title if nodes is outside else name, title, self._on_machine(shown))

    def of_people(self, selection: Selection | None = None) -> Iterator[WorkList]:
        times = self._times(selection)
        for name, pool in self._timeline.pools.items():
            if selection is None or selection.has(name, pool.resource.shift):
                duties = [d for d in pool.duties if times is None or common([d[:2]], times)]
                yield WorkList(name, called(self._problem, name), self._of_resource(duties))

    def steps(self, steps: Sequence[tuple[Job, int]]) -> Columns:
        """Each operation as its routing has it."""
        operations = [job.operations[position - 1] for job, position in steps]
        numbers = (one.step or at for one, (_, at) in zip(operations, steps, strict=True))
        return {
            "Job": [job.name for job, _ in steps],
            "Part": [part_of(job) or None for job, _ in steps],
            "For": [self.purpose(job) for job, _ in steps],
            "Quantity": [job.quantity for job, _ in steps],
            "Step": list(numbers),
            "Operation": [one.title or None for one in operations],
        }

    def purpose(self, job: Job) -> str | None:
        """The assembly that a part goes into, and the customer."""
        assembly = self._needed[job.name].assembly if job.name in self._needed else ""
        return joined((assembly, whose(job)))

    def staff(self, node: OperationNode) -> str | None:
        return joined(label_of(self._problem, name) for name in node.staff)

    def tick(self, job: Job, position: int) -> str:
        step, node = job.operations[position - 1], self._timeline.by_key.get((job.name, position))
        if step.status == "done" or (node and self.now and node.end <= to_ticks(self.now)):
            return DONE
        if step.completed and job.quantity:
            return f"{_TO_DO} {step.completed:g} of {job.quantity:g}"
        started = step.status == "running" or (node and node.slot.start < self.now)
        return f"{_TO_DO} started" if started else _TO_DO

    def moment(self, time: Time | None) -> Time | date | None:
        return time if self._clock is None or time is None else self._clock.date_of(time)

    def due(self, job: Job) -> Time | date | None:
        if self._clock is None or job.due is None:
            return job.due
        return day_ending_at(moment := self._clock.date_of(job.due)) or moment

    def needed(self, job: Job) -> Time | date | None:
        """For a part, when its assembly starts."""
        return self.moment(self._needed[job.name].time) if job.name in self._needed else None

    def amount(self, time: Time) -> Time:
        """A length of time as a number that can be added up: hours, if the shop has dates."""
        if self._clock is None:
            return time
        return round(time * SECONDS_PER_UNIT[self._clock.unit] / SECONDS_PER_UNIT[self._unit], 2)

    def timed(self, title: str) -> str:
        return f"{title} ({UNIT_SYMBOLS[self._unit]})" if self._clock else title

    def _times(self, selection: Selection | None) -> list[Span] | None:
        since, end = to_ticks(present(self._result)), to_ticks(self._result.makespan)
        return selection.times(since, end) if selection else None

    def _is_busy(self, node: OperationNode, times: list[Span]) -> bool:
        """Work outside matters to the floor only when it leaves and when it is back."""
        busy = [(node.start, node.start + 1), (max(node.start, node.end - 1), node.end)]
        if node.machine:
            busy += [*self._timeline.setup_of(node), *self._timeline.work_of(node)]
        return bool(common(busy, times))

    def _on_machine(self, nodes: Sequence[OperationNode]) -> Columns:
        batches = dict.fromkeys(node.leader for node in nodes if node.batch)
        numbers = {leader: number for number, leader in enumerate(batches, 1)}
        lots = [min(node.mode.lot_setup, node.workload) for node in nodes]
        setups = (node.setup + lot for node, lot in zip(nodes, lots, strict=True))
        runs = (node.workload - lot for node, lot in zip(nodes, lots, strict=True))
        return {
            "Batch": [numbers.get(node.leader) for node in nodes],
            **self.steps([(node.job, node.key[1]) for node in nodes]),
            "Family": [self._family(node) for node in nodes],
            "Material": [self._material(node) for node in nodes],
            self.timed("Setup"): [self.amount(from_ticks(ticks)) or None for ticks in setups],
            "Start": [self.moment(node.slot.start) for node in nodes],
            "End": [self.moment(node.slot.end) for node in nodes],
            self.timed("Processing"): [self.amount(from_ticks(ticks)) for ticks in runs],
            "By": [self.staff(node) for node in nodes],
            "Comes from": [self._places(v, (link.before for link in v.links)) for v in nodes],
            "Goes to": [self._places(node, self._onward.get(node, ())) for node in nodes],
            **self._dues([node.job for node in nodes]),
            "Done": [self.tick(node.job, node.key[1]) for node in nodes],
        }

    def _of_resource(self, duties: Iterable[Duty]) -> Columns:
        """A row for each turn at an operation. A break within a day does not end the turn."""
        turns: list[tuple[OperationNode, list[Duty]]] = []
        latest: dict[OperationNode, list[Duty]] = {}
        for duty in duties:
            if (node := self._timeline.by_key.get(duty.key)) is None:
                continue
            # Whoever tends several machines has turns that overlap.
            shared = any(need.share < 1 for need in node.mode.needs)
            unbroken = node in latest and (shared or turns[-1][0] is node)
            if not (unbroken and self._same_day(latest[node][-1], duty)):
                latest[node] = []
                turns.append((node, latest[node]))
            latest[node].append(duty)
        ends = [from_ticks(max(duty.end for duty in own)) for _, own in turns]
        worked = (from_ticks(total(duty[:2] for duty in own)) for _, own in turns)
        machines = (node.slot.machine for node, _ in turns)
        return {
            **self.steps([(node.job, node.key[1]) for node, _ in turns]),
            "Machine": [name and label_of(self._problem, name) for name in machines],
            "With": [
                joined(v.job.name for v in node.members if v is not node) for node, _ in turns
            ],
            "Start": [self.moment(from_ticks(own[0].start)) for _, own in turns],
            "End": [self.moment(end) for end in ends],
            self.timed("At work"): [self.amount(time) for time in worked],
            **self._dues([node.job for node, _ in turns]),
            "Done": [DONE if end <= self.now else _TO_DO for end in ends],
        }

    def _dues(self, jobs: Sequence[Job]) -> Columns:
        """A part with no due date of its own is due when its assembly needs it."""
        dues = [self.needed(job) if job.due is None else self.due(job) for job in jobs]
        parts = any(job.due is None and job.name in self._needed for job in self._problem.jobs)
        return {"Due, or needed" if parts else "Job due": dues}

    def _family(self, node: OperationNode) -> str | None:
        """Only where it matters, and does not just repeat the part."""
        family = node.operation.family or node.job.family
        matters = node.machine and (node.machine.setups or node.machine.batch)
        return family if matters and family not in ("", node.job.part) else None

    def _material(self, node: OperationNode) -> str | None:
        ledgers = self._result.verdict.ledgers
        return joined(
            f"{format_time(quantity)} {ledgers[name].material.unit or '×'} {name}"
            for name, quantity in node.operation.materials.items()
        )

    def _places(self, node: OperationNode, others: Iterable[OperationNode]) -> str | None:
        """Where the others are, each with its job if that is another: a part, or the assembly."""
        return joined(
            label_of(self._problem, one.slot.machine or OUTSIDE)
            + ("" if one.job is node.job else f" ({one.job.name})")
            for one in others
        )

    def _same_day(self, before: Duty, after: Duty) -> bool:
        if self._clock is None:
            return after.start <= before.end
        left, back = (self._clock.date_of(from_ticks(t)) for t in (before.end, after.start))
        return left.date() == back.date()


def joined(names: Iterable[str]) -> str | None:
    return ", ".join(dict.fromkeys(filter(None, names))) or None
