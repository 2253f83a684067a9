"""What a Gantt chart shows of a result, as rows of plain data.

Jobs and machines are numbers here, so that a user's name is never more than text to draw.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import UTC
from itertools import islice, pairwise
from typing import Any

from scheduler.model.clock import SECONDS_PER_UNIT
from scheduler.model.schedule import Key
from scheduler.model.ticks import Time, from_ticks, to_ticks
from scheduler.model.wording import named
from shopsim.checker.timeline import MachineSequence, OperationNode
from shopsim.checker.violations import Violation
from shopsim.checker.working_time import Span, working_time_of
from shopsim.reports.outcomes import earlier_plan
from shopsim.reports.style import printable
from shopsim.reports.wording import lasting, when
from shopsim.results.result import Result
from shopsim.results.run import Replan, Run

Row = dict[str, Any]

MAX_BARS = 20_000
# More closures of one machine than this would each be thinner than a pixel.
MAX_CLOSURES = 1_000


class GanttData:
    """`bars` are processing, `shades` all else that takes time, and `marks` are instants."""

    def __init__(self, result: Result) -> None:
        self._result, self._problem = result, result.problem
        self._timeline = timeline = result.verdict.timeline
        self._nodes = timeline.nodes[:MAX_BARS]
        self._job = {job.name: index for index, job in enumerate(self._problem.jobs)}
        self._machine = {name: index for index, name in enumerate(timeline.sequences)}
        self._critical = {(slot.job, slot.operation) for slot in result.critical_path}
        self._faults: dict[Key, list[int]] = defaultdict(list)
        for number, violation in enumerate(result.violations, 1):
            for key in violation.where:
                self._faults[key].append(number)
        self._halves = _halves(result.violations)
        self._planned = {(slot.job, slot.operation): slot for slot in earlier_plan(result)}
        self._end = self._chart_end()
        self._begin = self._chart_start()
        self.notes: list[str] = []
        if len(timeline.nodes) > MAX_BARS:
            self.notes.append(f"Only the first {MAX_BARS:,} operations are drawn.")
        self._closures = {
            name: self._closed(sequence) for name, sequence in timeline.sequences.items()
        }

        self.dated = self._problem.clock is not None
        self.extent = [self._x(self._begin), self._x(self._end + (self._end - self._begin) // 80)]
        self.names = {"job": _texts(self._job), "machine": _texts(self._machine)}
        bars = [bar for node in self._nodes for bar in self._bars(node)]
        shades = [*self._stops(), *self._around_bars(), *self._record(), *self._plan()]
        marks = [*self._job_marks(), *self._decisions()]
        self.datasets = {"bars": bars, "shades": shades, "marks": marks}
        self.kinds = {row["kind"] for row in (*shades, *marks)}
        self.kinds.add("critical path" if result.feasible else "violation")

    def place_of(self, keys: Iterable[Key]) -> Row | None:
        """The span of those operations that are drawn, in the rows of the last of them."""
        found = (self._timeline.by_key.get(key) for key in keys)
        if not (nodes := [node for node in found if node and node.start < self._end]):
            return None
        times = [time for node in nodes for time in (node.start, node.end)]
        return self._span(nodes[-1].slot.machine, nodes[-1].job.name, min(times), max(times))

    def _chart_end(self) -> int:
        ends = [node.end for node in self._nodes] + [node.start for node in self._nodes]
        if len(self._nodes) == len(self._timeline.nodes):
            ends += [to_ticks(slot.end) for slot in self._planned.values()]
            ends += [to_ticks(segment.end) for segment in self._timeline.execution.stints]
        last = max(ends, default=0) or to_ticks(1)
        return last + 1

    def _chart_start(self) -> int:
        """0, unless the chart would begin with a long stretch in which no job exists yet."""
        releases = (to_ticks(job.release) for job in self._problem.jobs)
        first = min(*releases, *(node.start for node in self._nodes[:1]), self._end)
        return first if self._end / 4 < first < self._end - 1 else 0

    def _closed(self, sequence: MachineSequence) -> list[Span] | None:
        spans = list(
            islice(
                working_time_of(sequence.machine.calendar).closed(self._begin, self._end),
                MAX_CLOSURES + 1,
            )
        )
        if len(spans) <= MAX_CLOSURES:
            return spans
        if (note := "Closures that are too many to see are not drawn.") not in self.notes:
            self.notes.append(note)
        return None

    def _x(self, tick: int) -> float:
        """A place on the time axis. Dates are drawn as UTC, so that no browser shifts them."""
        if (clock := self._problem.clock) is None:
            return from_ticks(tick)
        seconds = from_ticks(tick) * SECONDS_PER_UNIT[clock.unit]
        return round((clock.start.replace(tzinfo=UTC).timestamp() + seconds) * 1000)

    def _when(self, time: Time) -> str:
        return when(self._problem, time)

    def _lasting(self, ticks: int) -> str:
        return lasting(self._problem, from_ticks(ticks))

    def _pieces(self, machine: str, start: int, end: int) -> list[Span]:
        """The stretches of a span in which the machine really works."""
        if self._closures[machine] is None or start > self._end:
            return [(start, end)]
        gaps = self._timeline.sequences[machine].hours.closed(start, end)
        edges = [start, *(edge for gap in gaps for edge in gap), end]
        pieces = [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]
        return pieces or [(start, end)]

    def _span(self, machine: str, job: str | None, start: int, end: int) -> Row:
        return {
            "machine": self._machine[machine],
            "job": self._job.get(job or "", -1),
            "start": self._x(start),
            "end": self._x(end),
        }

    def _bars(self, node: OperationNode) -> Iterator[Row]:
        slot, faults = node.slot, self._faults.get(node.key)
        shared: Row = {
            "detail": printable(node.operation.name or f"op {slot.operation}"),
            "critical": node.key in self._critical,
            "fault": faults[0] if faults else 0,
            "half": self._halves.get(node.key, 0),
            "tip": self._tip(node),
        }
        whole = sorted((node.start, node.end))
        for start, end in [whole] if faults else self._pieces(slot.machine, *whole):
            yield self._span(slot.machine, slot.job, start, end) | shared

    def _tip(self, node: OperationNode) -> dict[str, str]:
        slot, job = node.slot, node.job
        step = f"{slot.operation} of {len(job.operations)}"
        hours = self._timeline.sequences[slot.machine].hours
        tip = {
            "title": job.name,
            "Operation": f"{node.operation.name} ({step})" if node.operation.name else step,
            "Machine": slot.machine,
            "Start": self._when(slot.start) + ("" if node.operation.start is None else ", pinned"),
            "End": self._when(slot.end),
            "Processing": self._lasting(hours.worked(node.start, node.end)),
        }
        if node.setup:
            tip["Setup"] = self._lasting(node.setup)
        if node.transport:
            tip["Transport here"] = self._lasting(node.transport)
        if (old := self._planned.get(node.key)) and old != slot:
            tip["Planned"] = f"{self._when(old.start)} on {old.machine}"
        if (slack := self._result.slack.get(node.key)) is not None:
            critical = ", on the critical path" if node.key in self._critical else ""
            tip["Slack"] = lasting(self._problem, slack) + critical
        for number in self._faults.get(node.key, [])[:3]:
            tip[f"Violation {number}"] = self._result.violations[number - 1].message
        return tip

    def _shade(self, kind: str, machine: str, key: Key | None, start: int, end: int) -> Row:
        tip = {"title": f"{kind.capitalize()}: {named(key) if key else machine}"}
        tip["From"] = self._when(from_ticks(start))
        if end < self._end:
            tip["To"] = self._when(from_ticks(end))
        return self._span(machine, key and key[0], start, end) | {"kind": kind, "tip": tip}

    def _stops(self) -> Iterator[Row]:
        for name, sequence in self._timeline.sequences.items():
            for kind, spans in (
                ("closed", self._closures[name] or []),
                ("down", sequence.downtime),
            ):
                for start, end in spans:
                    if start < self._end:
                        yield self._shade(kind, name, None, start, min(end, self._end))

    def _around_bars(self) -> Iterator[Row]:
        """Pauses, and the setups that no record places: those end as processing starts."""
        recorded = {(s.job, s.operation) for s in self._timeline.execution.stints}
        for node in self._nodes:
            machine = node.slot.machine
            pieces = self._pieces(machine, node.start, node.end)
            for (_, paused), (resumed, _) in pairwise(pieces):
                yield self._shade("paused", machine, node.key, paused, resumed)
            if node.setup and node.key not in recorded:
                begin = self._timeline.sequences[machine].hours.begin(node.start, node.setup)
                if (begin := max(begin, node.ready)) < node.start:
                    for piece in self._pieces(machine, begin, node.start):
                        yield self._shade("setup", machine, node.key, *piece)

    def _record(self) -> Iterator[Row]:
        for job, operation, machine, start, end, kind in self._timeline.execution.stints:
            if kind != "work" and start < end and to_ticks(start) < self._end:
                span = to_ticks(start), to_ticks(end)
                shade = "setup" if kind == "setup" else "lost work"
                yield self._shade(shade, machine, (job, operation), *span)

    def _plan(self) -> Iterator[Row]:
        if all(self._planned.get(v.key, v.slot) == v.slot for v in self._nodes):
            return
        for key, (job, _, machine, start, end) in self._planned.items():
            if job in self._job and machine in self._machine and to_ticks(start) < self._end:
                yield self._shade("planned", machine, key, to_ticks(start), to_ticks(end))

    def _mark(self, kind: str, job: str | None, time: Time, title: str, **tip: str) -> Row:
        return {
            "kind": kind,
            "job": self._job.get(job or "", -1),
            "start": self._x(to_ticks(time)),
            "tip": {"title": title, "Time": self._when(time), **tip},
        }

    def _job_marks(self) -> Iterator[Row]:
        staggered = any(job.release for job in self._problem.jobs)
        cancelled = self._timeline.execution.cancelled
        for job in self._problem.jobs:
            for kind, time in (
                ("release", job.release if staggered else None),
                ("due date", job.due),
                ("cancellation", cancelled.get(job.name)),
            ):
                if time is not None and self._begin <= to_ticks(time) <= self._end:
                    yield self._mark(kind, job.name, time, f"{kind.capitalize()} of {job.name}")

    def _decisions(self) -> Iterator[Row]:
        for decision in self._result.decisions if isinstance(self._result, Run) else ():
            if to_ticks(decision.time) <= self._end:
                yield self._mark(
                    "decision", None, decision.time, "Decision", Trigger=decision.trigger
                )
        if isinstance(self._result, Replan):
            yield self._mark("now", None, self._result.now, "Replanned here")


def _halves(violations: Iterable[Violation]) -> dict[Key, int]:
    """Overlapping bars share their row: -1 is its upper half, and 1 its lower half."""
    halves: dict[Key, int] = {}
    for kind, _, where in violations:
        if kind == "overlap":
            halves.setdefault(where[-1], -halves.setdefault(where[0], -1))
    return halves


def _texts(names: dict[str, int]) -> list[str]:
    return [printable(name) for name in names]
