"""What a Gantt chart shows of a result, as plain data. `assets/gantt/data.js` names its fields.

Jobs and rows refer to one another by their places in the lists. A field with nothing to say is left
out, which keeps the page of a large shop small.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import UTC
from functools import lru_cache
from itertools import islice
from typing import Any

from scheduler.model.calendar import Calendar
from scheduler.model.clock import SECONDS_PER_UNIT, Clock
from scheduler.model.job import Job
from scheduler.model.schedule import Key
from scheduler.model.ticks import Time, format_time, from_ticks, to_ticks
from shopsim.checker.nodes import OperationNode
from shopsim.checker.working_time import Span, union, working_time_of
from shopsim.reports.orders import earlier_plan, part_of, present, status, whose
from shopsim.reports.wording import OUTSIDE
from shopsim.results.orders import JobOutcome, orders_of
from shopsim.results.result import Result
from shopsim.results.run import Run

Row = dict[str, Any]

MAX_OPERATIONS = 20_000
# A calendar with more closures than this is drawn as always open.
MAX_CLOSURES = 5_000
TOO_MANY_CLOSURES = "Closures that are too many to see are not drawn."
# The chart goes on after the last operation for this fraction of its length; editable, for more.
_MARGIN, _ROOM = 80, 6


def gantt_document(result: Result, *, editable: bool = False) -> Row:
    """The chart's data.

    An `editable` one has room after the last operation, to move work to. It must be quick to make,
    so it has no slack and no critical path.
    """
    return _Chart(result, editable).document()


def clock_document(clock: Clock | None) -> Row | None:
    """In milliseconds. Dates are given as if they were UTC, so that no browser shifts them."""
    if clock is None:
        return None
    start = round(clock.start.replace(tzinfo=UTC).timestamp() * 1000)
    return {"start": start, "unit": SECONDS_PER_UNIT[clock.unit] * 1000}


def about(job: Job) -> str:
    """What an order makes, and for whom."""
    return " · ".join(filter(None, (part_of(job), whose(job))))


def filled(**fields: Any) -> Row:
    """The fields that have something to say. The number 0 has."""
    return {
        name: value
        for name, value in fields.items()
        if value or (value == 0 and value is not False)
    }


class _Chart:
    def __init__(self, result: Result, editable: bool) -> None:
        self._result, self._problem = result, result.problem
        self._timeline = timeline = result.verdict.timeline
        self._nodes = timeline.nodes[:MAX_OPERATIONS]
        self._earlier = {slot[:2]: slot for slot in earlier_plan(result)}
        self._slack = {} if editable else result.slack
        self._critical = set() if editable else {slot[:2] for slot in result.critical_path}
        self._faults: dict[Key, list[int]] = defaultdict(list)
        for number, violation in enumerate(result.violations):
            for key in violation.where:
                self._faults[key].append(number)
        self._jobs = {job.name: index for index, job in enumerate(self._problem.jobs)}
        # The row after the machines is that of the steps that need none.
        self._machines = {name: index for index, name in enumerate((*timeline.sequences, None))}
        self._operators = {
            name: index for index, name in enumerate(timeline.pools, len(self._machines))
        }
        self._begin, self._end = self._extent(editable)
        calendars = [one.machine.calendar for one in timeline.sequences.values()]
        calendars += [pool.resource.calendar for pool in timeline.pools.values()]
        self._closures = {
            calendar: _closures(calendar, self._begin, self._end)
            for calendar in dict.fromkeys([None, *calendars])
        }

    def document(self) -> Row:
        result = self._result
        decisions = result.decisions if isinstance(result, Run) else ()
        notes = {
            f"Only the first {MAX_OPERATIONS:,} operations are drawn.": (
                len(self._timeline.nodes) > MAX_OPERATIONS
            ),
            TOO_MANY_CLOSURES: None in self._closures.values(),
        }
        return {
            "clock": clock_document(self._problem.clock),
            "now": present(result),
            "extent": [from_ticks(self._begin), from_ticks(self._end)],
            "closures": [spans or [] for spans in self._closures.values()],
            "resources": list(self._resources()),
            "jobs": [self._job(order) for order in orders_of(result.verdict)],
            "operations": [self._operation(node) for node in self._nodes],
            "losses": list(self._losses()),
            "decisions": [
                {"time": one.time, "trigger": one.trigger}
                for one in decisions
                if to_ticks(one.time) <= self._end
            ],
            "violations": [violation.message for violation in result.violations],
            "notes": [note for note, applies in notes.items() if applies],
        }

    def _extent(self, editable: bool) -> Span:
        """From 0, unless the chart would begin with a long stretch in which no job exists yet."""
        times = [max(node.start, node.end) for node in self._nodes]
        times.append(to_ticks(present(self._result)))
        if len(self._nodes) == len(self._timeline.nodes):
            times += [to_ticks(slot.end) for slot in self._earlier.values()]
            times += [to_ticks(segment.end) for segment in self._timeline.execution.stints]
        last = max(times) or to_ticks(1)
        releases = [to_ticks(job.release) for job in self._problem.jobs]
        first = min([last, *releases, *(node.start for node in self._nodes[:1])])
        begin = first if last / 4 < first < last else 0
        if not editable:
            return begin, last + (last - begin) // _MARGIN
        # A round end seldom changes from one plan to the next, so closures are listed only once.
        step = 1 << max(0, ((last - begin) // _ROOM).bit_length() - 1)
        return begin, (last // step + 2) * step

    def _resources(self) -> Iterator[Row]:
        calendars = list(self._closures)
        for name, sequence in self._timeline.sequences.items():
            machine = sequence.machine
            yield filled(
                name=name,
                label=machine.label,
                kind="machine",
                group=machine.group,
                calendar=calendars.index(machine.calendar),
                down=self._visible(sequence.downtime),
            )
        yield {"name": OUTSIDE.capitalize(), "kind": "outside", "calendar": 0}
        for name, pool in self._timeline.pools.items():
            yield filled(
                name=name,
                label=pool.resource.label,
                kind="operator",
                group=", ".join(pool.resource.skills),
                calendar=calendars.index(pool.resource.calendar),
                down=self._visible(pool.downtime),
            )

    def _visible(self, spans: Iterable[Span]) -> list[list[Time]]:
        return _times((start, min(end, self._end)) for start, end in spans if start < self._end)

    def _job(self, order: JobOutcome) -> Row:
        job = order.job
        entered = (self._timeline.execution.entered or {}).get(job.name, job.release)
        return filled(
            name=job.name,
            about=about(job),
            release=job.release,
            pooled=[job.release, entered] if entered > job.release else None,
            due=job.due,
            end=order.end,
            late=order.late or None,
            status=status(self._result, order),
            cancelled=self._timeline.execution.cancelled.get(job.name),
            quantity=job.quantity,
            family=job.family,
            parts=[self._jobs[part] for part in job.after],
        )

    def _operation(self, node: OperationNode) -> Row:
        slot, step = node.slot, node.operation
        was = self._earlier.get(node.key, slot)
        moved = was != slot and was.machine in self._machines
        duties = ((self._operators[one.resource], *one[:2]) for one in node.duties)
        return filled(
            job=self._jobs[slot.job],
            step=step.step or str(slot.operation),
            title=step.title,
            machine=self._machines[slot.machine],
            start=min(slot.start, slot.end),
            end=max(slot.start, slot.end),
            work=_times(work) if len(work := self._work(node)) > 1 else None,
            setup=_times(self._setup(node)),
            duties=[[who, from_ticks(start), from_ticks(end)] for who, start, end in duties],
            family=step.family,
            takes=[f"{format_time(amount)} {name}" for name, amount in step.materials.items()],
            pinned=step.start is not None,
            was=[self._machines[was.machine], was.start, was.end] if moved else None,
            slack=self._slack.get(node.key),
            critical=node.key in self._critical,
            faults=self._faults.get(node.key),
        )

    def _has_closures_drawn(self, node: OperationNode) -> bool:
        return self._closures[node.machine.calendar if node.machine else None] is not None

    def _work(self, node: OperationNode) -> list[Span]:
        """The stretches in which an operation that pauses is really worked on."""
        unbroken = node.end - node.start == node.duration
        if unbroken or node.key in self._faults or not self._has_closures_drawn(node):
            return []
        return self._timeline.work_of(node)

    def _setup(self, node: OperationNode) -> list[Span]:
        if recorded := node.recorded("setup"):
            return recorded
        if not (node.setup and self._has_closures_drawn(node)):
            return []
        spans = self._timeline.setup_of(node)
        return union((max(start, node.ready), end) for start, end in spans if end > node.ready)

    def _losses(self) -> Iterator[Row]:
        """Work that had to start over, and setups for operations that were never finished."""
        for job, position, machine, start, end, kind in self._timeline.execution.stints:
            wasted = kind == "lost" or (job, position) not in self._timeline.by_key
            if wasted and kind != "work" and start < end and to_ticks(start) < self._end:
                where = {"job": self._jobs[job], "machine": self._machines[machine]}
                yield {**where, "start": start, "end": end, "kind": kind}


@lru_cache(maxsize=64)
def _closures(calendar: Calendar | None, begin: int, end: int) -> list[list[Time]] | None:
    spans = list(islice(working_time_of(calendar).closed(begin, end), MAX_CLOSURES + 1))
    return _times(spans) if len(spans) <= MAX_CLOSURES else None


def _times(spans: Iterable[Span]) -> list[list[Time]]:
    return [[from_ticks(start), from_ticks(end)] for start, end in spans]
