"""What a Gantt chart shows of a result, as rows of plain data.

Jobs, machines and rows are numbers here, so that a user's name is never more than text to draw.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import UTC
from itertools import islice, pairwise
from typing import Any

from scheduler.model.calendar import Calendar
from scheduler.model.clock import SECONDS_PER_UNIT
from scheduler.model.schedule import Key
from scheduler.model.ticks import Time, from_ticks, to_ticks
from scheduler.model.wording import listed
from shopsim.checker.nodes import OperationNode
from shopsim.checker.violations import Violation
from shopsim.checker.working_time import Span, working_time_of
from shopsim.reports.gantt_rows import GanttRows
from shopsim.reports.orders import earlier_plan, present
from shopsim.reports.style import printable
from shopsim.reports.wording import OUTSIDE, lasting, when, working
from shopsim.results.result import Result
from shopsim.results.run import Run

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
        self._rows = rows = GanttRows(timeline, self._nodes)
        self.jobs = {name: index for index, name in enumerate(rows.jobs)}
        machines = [*timeline.sequences, *[None] * (None in rows.of)]
        self._machine = {name: index for index, name in enumerate(machines)}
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
        calendars = {name: one.machine.calendar for name, one in timeline.sequences.items()}
        calendars |= {one.name: one.calendar for one in self._problem.resources}
        self._closures = {name: self._closed(calendar) for name, calendar in calendars.items()}
        self.too_fine = None in self._closures.values()

        self.dated = self._problem.clock is not None
        self.extent = [self._x(self._begin), self._x(self._end + (self._end - self._begin) // 80)]
        self.now = max(self.extent[0], self._x(to_ticks(present(result))))
        self.names = {"job": _texts(self.jobs), "machine": _texts(m or OUTSIDE for m in machines)}
        parts = {part: f"{part} (for {whole})" for part, whole in rows.assembly_of.items()}
        by_job = _texts(parts.get(name, name) for name in self.jobs)
        self.row_names = {"machine": _texts(rows.names), "job": by_job}
        self.dividers = rows.dividers
        self.parts = [[self.jobs[part] for part in timeline.jobs[n].after] for n in self.jobs]
        bars = [*(bar for node in self._nodes for bar in self._bars(node)), *self._duties()]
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
        return self._span(nodes[-1].slot.machine, nodes[-1].key, min(times), max(times))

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

    def _closed(self, calendar: Calendar | None) -> list[Span] | None:
        closed = working_time_of(calendar).closed(self._begin, self._end)
        spans = list(islice(closed, MAX_CLOSURES + 1))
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

    def _pieces(self, node: OperationNode) -> list[Span]:
        """The stretches in which the node is really worked on."""
        whole = [(min(node.start, node.end), max(node.start, node.end))]
        if node.key in self._faults or self._closures.get(node.slot.machine or "", ()) is None:
            return whole
        return self._timeline.work_of(node) or whole

    def _span(self, machine: str | None, key: Key | None, start: int, end: int) -> Row:
        """`row` is the row in the view by machine, and `job` that in the view by job."""
        span = {"machine": self._machine.get(machine, -1), "job": self.jobs[key[0]] if key else -1}
        span["row"] = self._rows.of[machine][0]
        if (node := key and self._timeline.by_key.get(key)) and node.slot.machine == machine:
            span["row"] = self._rows.row.get(node, span["row"])
            if lane := self._rows.lane.get(node):
                span["job_lane"], span["job_lanes"] = lane
        return span | {"start": self._x(start), "end": self._x(end)}

    def _bars(self, node: OperationNode) -> Iterator[Row]:
        faults = self._faults.get(node.key)
        shared: Row = {
            "detail": printable(node.operation.label or f"op {node.slot.operation}"),
            "critical": node.key in self._critical,
            "fault": faults[0] if faults else 0,
            "tip": self._tip(node),
        }
        if half := node.machine and node.machine.capacity == 1 and self._halves.get(node.key):
            shared |= {"row_lane": int(half > 0), "row_lanes": 2}
        for start, end in self._pieces(node):
            yield self._span(node.slot.machine, node.key, start, end) | shared

    def _duties(self) -> Iterator[Row]:
        """The bars in the rows of operators and tools, which the view by job leaves out."""
        for name, pool in self._timeline.pools.items():
            for duty in pool.duties:
                if duty.key[0] not in self.jobs or duty.start >= self._end:
                    continue
                node = self._timeline.by_key.get(duty.key)
                machine = node.slot.machine if node else None
                tip = {"title": duty.key[0], "Operation": self._timeline.step(duty.key)}
                tip |= {"Machine": machine} if machine else {}
                tip |= {"By": name, **self._from_to(duty.start, duty.end)}
                yield self._span(name, duty.key, duty.start, duty.end) | {
                    "row": self._rows.of_duty(duty),
                    "detail": printable(machine or ""),
                    "tip": tip,
                }

    def _tip(self, node: OperationNode) -> dict[str, str]:
        slot, job, problem = node.slot, node.job, self._problem
        step = f"{slot.operation} of {len(job.operations)}"
        others = [one.job.name for one in node.members if one is not node]
        tip = {
            "title": job.name,
            "Operation": f"{node.operation.label} ({step})" if node.operation.label else step,
            "Quantity": f"{job.quantity:g}" if job.quantity else "",
            "Part of": self._rows.assembly_of.get(job.name, ""),
            "Machine": slot.machine or f"none ({OUTSIDE})",
            "By": ", ".join(node.staff),
            "In a batch with": listed(others) if others else "",
            "Start": self._when(slot.start) + ("" if node.operation.start is None else ", pinned"),
            "End": self._when(slot.end),
            "Processing": (working if node.machine else lasting)(
                problem, from_ticks(node.workload)
            ),
        }
        if node.setup:
            tip["Setup"] = working(problem, from_ticks(node.setup))
        if node.transport:
            tip["Transport here"] = self._lasting(node.transport)
        if (old := self._planned.get(node.key)) and old != slot:
            tip["Planned"] = self._when(old.start) + (f" on {old.machine}" if old.machine else "")
        if (slack := self._result.slack.get(node.key)) is not None:
            critical = ", on the critical path" if node.key in self._critical else ""
            tip["Slack"] = lasting(problem, slack) + critical
        for number in self._faults.get(node.key, [])[:3]:
            tip[f"Violation {number}"] = self._result.violations[number - 1].message
        return {label: text for label, text in tip.items() if text}

    def _from_to(self, start: int, end: int) -> dict[str, str]:
        times = {"From": start, "To": end}
        return {label: self._when(from_ticks(t)) for label, t in times.items() if t < self._end}

    def _shade(self, kind: str, machine: str | None, key: Key | None, start: int, end: int) -> Row:
        title = f"{kind.capitalize()}: {self._timeline.named(key) if key else machine}"
        tip = {"title": title, **self._from_to(start, end)}
        return self._span(machine, key, start, end) | {"kind": kind, "tip": tip}

    def _stops(self) -> Iterator[Row]:
        """A closure covers all the rows of its machine or resource; an absence, the last one."""
        timeline = self._timeline
        for name, closures in self._closures.items():
            rows, pool = self._rows.of[name], timeline.pools.get(name)
            downtime = pool.downtime if pool else timeline.sequences[name].downtime
            for kind, spans in ("closed", closures or []), ("down", downtime):
                covered = rows[-1:] if pool and kind == "down" else rows
                for start, end in spans:
                    if start < self._end:
                        shade = self._shade(kind, name, None, start, min(end, self._end))
                        yield from (shade | {"row": row} for row in covered)

    def _around_bars(self) -> Iterator[Row]:
        """Pauses, and the setups that no record places."""
        for node in self._nodes:
            machine = node.slot.machine
            for (_, paused), (resumed, _) in pairwise(self._pieces(node)):
                yield self._shade("paused", machine, node.key, paused, resumed)
            if node.setup and not node.recorded("setup") and not self.too_fine:
                for start, end in self._timeline.setup_of(node):
                    if end > node.ready:
                        yield self._shade("setup", machine, node.key, max(start, node.ready), end)

    def _record(self) -> Iterator[Row]:
        for job, operation, machine, start, end, kind in self._timeline.execution.stints:
            span = to_ticks(start), to_ticks(end)
            if kind != "work" and span[0] < min(span[1], self._end) and machine in self._rows.of:
                shade = "setup" if kind == "setup" else "lost work"
                yield self._shade(shade, machine, (job, operation), *span)

    def _plan(self) -> Iterator[Row]:
        if all(self._planned.get(v.key, v.slot) == v.slot for v in self._nodes):
            return
        for key, (job, _, machine, start, end) in self._planned.items():
            if job in self.jobs and machine in self._machine and to_ticks(start) < self._end:
                yield self._shade("planned", machine, key, to_ticks(start), to_ticks(end))

    def _mark(self, kind: str, job: str | None, time: Time, title: str, **tip: str) -> Row:
        return {
            "kind": kind,
            "job": self.jobs.get(job or "", -1),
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
        if now := present(self._result):
            yield self._mark("now", None, now, "Now")


def _halves(violations: Iterable[Violation]) -> dict[Key, int]:
    """Overlapping bars share their row: -1 is its upper half, and 1 its lower half."""
    halves: dict[Key, int] = {}
    for kind, _, where in violations:
        if kind == "overlap":
            halves.setdefault(where[-1], -halves.setdefault(where[0], -1))
    return halves


def _texts(names: Iterable[str]) -> list[str]:
    return [printable(name) for name in names]
