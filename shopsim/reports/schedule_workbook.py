"""A schedule's workbook: its orders, its summary, and the work lists to hand out."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

from scenarios.io import schedule_rows
from scheduler.model.clock import SECONDS_PER_UNIT
from scheduler.model.job import Job
from scheduler.model.schedule import Slot
from scheduler.model.ticks import Time, from_ticks, to_ticks
from scheduler.model.wording import UNIT_SYMBOLS, counted, day_ending_at
from shopsim.checker.nodes import Duty, OperationNode
from shopsim.checker.working_time import total
from shopsim.reports.loads import daily_loads, machine_loads, resource_loads
from shopsim.reports.orders import (
    answer,
    change_of_dates,
    changed_dates,
    late_orders,
    needs_attention,
    present,
    status,
)
from shopsim.reports.summary import advice, figures, headline, other_facts
from shopsim.reports.wording import OUTSIDE, Cell, when
from shopsim.reports.workbook import Share, WorkbookWriter
from shopsim.results.orders import orders_of
from shopsim.results.result import Result
from shopsim.results.run import Run

_DONE, _TO_DO = "☑", "☐"
Columns = dict[str, list[Any]]


def result_workbook(result: Result) -> bytes:
    return _Sheets(result).write()


class _Sheets:
    def __init__(self, result: Result) -> None:
        self._result, self._problem = result, result.problem
        self._timeline, self._clock = result.verdict.timeline, result.problem.clock
        self._book = WorkbookWriter()
        self._unit = "minute" if self._clock and self._clock.unit == "second" else "hour"
        self._now = result.makespan if isinstance(result, Run) else present(result)
        self._onward: defaultdict[OperationNode, list[OperationNode]] = defaultdict(list)
        for node in self._timeline.nodes:
            for link in node.links:
                self._onward[link.before].append(node)

    def write(self) -> bytes:
        result, timeline = self._result, self._timeline
        self._summary()
        self._schedule()
        self._jobs()
        if result.violations:
            rows = [(violation.kind, violation.message) for violation in result.violations]
            self._book.sheet("Violations").table(("Kind", "What is wrong"), rows, main=True)
        if any(
            job.quantity or any(s.status != "open" for s in job.operations)
            for job in self._problem.jobs
        ):
            self._routes()
        if self._clock:
            self._loads()
        for name, sequence in timeline.sequences.items():
            self._work_list(name, self._on_machine(sequence.nodes))
        if outside := [node for node in timeline.nodes if node.slot.machine is None]:
            self._work_list(OUTSIDE.capitalize(), self._on_machine(outside))
        for name, pool in timeline.pools.items():
            self._work_list(name, self._of_resource(pool.duties))
        return self._book.finish()

    def _summary(self) -> None:
        result, sheet = self._result, self._book.sheet("Summary")
        notes = (self._problem.name, *change_of_dates(result), *advice(result), headline(result))
        sheet.heading(answer(result), *notes)
        if result.feasible:
            for table in (late_orders(result), changed_dates(result)) if self._clock else ():
                if table.rows:
                    sheet.table(table.header, table.rows)
            sheet.pairs([*figures(result, every=True), *other_facts(result)])
        times = map(self._timed, ("Processing", "Setups", "Down"))
        rows = [
            (name, operations, *map(self._amount, amounts), Share(share))
            for name, operations, *amounts, share in machine_loads(result)
        ]
        sheet.table(("Machine", "Operations", *times, "Utilisation"), rows)
        if staff := resource_loads(result):
            rows = [(*load[:2], self._amount(load.busy), Share(load.utilisation)) for load in staff]
            header = ("Operator or tool", "Operations", self._timed("At work"), "Utilisation")
            sheet.table(header, rows)

    def _schedule(self) -> None:
        """The sheet from which the workbook is read back as a schedule."""
        result = self._result
        rows = schedule_rows(self._problem, result.schedule, result.assignments)
        for row in rows if self._clock else ():
            row.update(start_date=self._date(row["start"]), end_date=self._date(row["end"]))
        cells = [list(row.values()) for row in rows]
        self._book.sheet("Schedule").table(
            list(rows[0] if rows else Slot._fields), cells, main=True
        )

    def _jobs(self) -> None:
        result, orders = self._result, orders_of(self._result.verdict)
        columns: Columns = {
            "Job": [order.job.name for order in orders],
            "Quantity": [order.job.quantity for order in orders],
            "Release": [self._date(order.job.release) for order in orders],
            "Start": [self._date(order.start) for order in orders],
            "End": [self._date(order.end) for order in orders],
            "Due": [self._due(order.job) for order in orders],
            self._timed("Late by"): [self._amount(order.late) for order in orders],
            "Status": [Cell(status(result, o), alarm=needs_attention(result, o)) for o in orders],
            "Parts": [_joined(order.job.after) for order in orders],
        }
        self._book.sheet("Jobs").columns(columns)

    def _routes(self) -> None:
        """Every step of every job, with those that were done before the schedule begins."""
        steps = [(job, at + 1) for job in self._problem.jobs for at in range(len(job.operations))]
        nodes = [self._timeline.by_key.get((job.name, position)) for job, position in steps]
        columns: Columns = {
            **_steps(steps),
            "Machine": [node and (node.slot.machine or OUTSIDE) for node in nodes],
            "By": [node and _joined(node.staff) for node in nodes],
            "Start": [node and self._date(node.slot.start) for node in nodes],
            "End": [node and self._date(node.slot.end) for node in nodes],
            "Done": [self._tick(*step) for step in steps],
        }
        self._book.sheet("Routes", dates="weekday").columns(columns)

    def _loads(self) -> None:
        rows = [
            (centre, day, self._amount(load), self._amount(capacity), Share(load / capacity))
            for centre, day, load, capacity in daily_loads(self._result)
            if capacity
        ]
        header = ("Work centre", "Day", *map(self._timed, ("Load", "Capacity")), "Share")
        self._book.sheet("Load").table(header, rows, main=True)

    def _on_machine(self, nodes: Sequence[OperationNode]) -> Columns:
        batches = dict.fromkeys(node.leader for node in nodes if node.batch)
        numbers = {leader: number for number, leader in enumerate(batches, 1)}
        lots = [min(node.mode.lot_setup, node.workload) for node in nodes]
        setups = (node.setup + lot for node, lot in zip(nodes, lots, strict=True))
        runs = (node.workload - lot for node, lot in zip(nodes, lots, strict=True))
        return {
            "Batch": [numbers.get(node.leader) for node in nodes],
            **_steps([(node.job, node.key[1]) for node in nodes]),
            "Family": [node.operation.family or node.job.family or None for node in nodes],
            self._timed("Setup"): [self._amount(from_ticks(ticks)) or None for ticks in setups],
            "Start": [self._date(node.slot.start) for node in nodes],
            "End": [self._date(node.slot.end) for node in nodes],
            self._timed("Processing"): [self._amount(from_ticks(ticks)) for ticks in runs],
            "By": [_joined(node.staff) for node in nodes],
            "Comes from": [_places(v, (link.before for link in v.links)) for v in nodes],
            "Goes to": [_places(node, self._onward.get(node, ())) for node in nodes],
            "Job due": [self._due(node.job) for node in nodes],
            "Done": [self._tick(node.job, node.key[1]) for node in nodes],
        }

    def _of_resource(self, duties: Iterable[Duty]) -> Columns:
        """A row for each turn at an operation. A break within a day does not end the turn."""
        turns: list[tuple[OperationNode, list[Duty]]] = []
        for duty in duties:
            if (node := self._timeline.by_key.get(duty.key)) is None:
                continue
            if not (turns and turns[-1][0] is node and self._same_day(turns[-1][1][-1], duty)):
                turns.append((node, []))
            turns[-1][1].append(duty)
        ends = [from_ticks(max(duty.end for duty in own)) for _, own in turns]
        worked = (from_ticks(total(duty[:2] for duty in own)) for _, own in turns)
        return {
            **_steps([(node.job, node.key[1]) for node, _ in turns]),
            "Machine": [node.slot.machine for node, _ in turns],
            "With": [
                _joined(v.job.name for v in node.members if v is not node) for node, _ in turns
            ],
            "Start": [self._date(from_ticks(own[0].start)) for _, own in turns],
            "End": [self._date(end) for end in ends],
            self._timed("At work"): [self._amount(time) for time in worked],
            "Job due": [self._due(node.job) for node, _ in turns],
            "Done": [_DONE if end <= self._now else _TO_DO for end in ends],
        }

    def _same_day(self, before: Duty, after: Duty) -> bool:
        if self._clock is None:
            return after.start <= before.end
        left, back = (self._clock.date_of(from_ticks(t)) for t in (before.end, after.start))
        return left.date() == back.date()

    def _work_list(self, name: str, columns: Columns) -> None:
        ticks = columns["Done"]
        about = counted(len(ticks), "operation")
        if done := ticks.count(_DONE):
            about += f", of which {done:,} done by {when(self._problem, self._now)}"
        sheet = self._book.sheet(name, dates="weekday")
        sheet.heading(f"Work list: {name}", self._problem.name, about)
        sheet.columns({"No.": list(range(1, len(ticks) + 1)), **columns})

    def _tick(self, job: Job, position: int) -> str:
        step, node = job.operations[position - 1], self._timeline.by_key.get((job.name, position))
        if step.status == "done" or (node and self._now and node.end <= to_ticks(self._now)):
            return _DONE
        if step.completed and job.quantity:
            return f"{_TO_DO} {step.completed:g} of {job.quantity:g}"
        started = step.status == "running" or (node and node.slot.start < self._now)
        return f"{_TO_DO} started" if started else _TO_DO

    def _date(self, time: Time | None) -> Time | date | None:
        return time if self._clock is None or time is None else self._clock.date_of(time)

    def _due(self, job: Job) -> Time | date | None:
        if self._clock is None or job.due is None:
            return job.due
        return day_ending_at(moment := self._clock.date_of(job.due)) or moment

    def _amount(self, time: Time) -> Time:
        """A length of time as a number that can be added up: hours, if the shop has dates."""
        if self._clock is None:
            return time
        return round(time * SECONDS_PER_UNIT[self._clock.unit] / SECONDS_PER_UNIT[self._unit], 2)

    def _timed(self, title: str) -> str:
        return f"{title} ({UNIT_SYMBOLS[self._unit]})" if self._clock else title


def _steps(steps: Sequence[tuple[Job, int]]) -> Columns:
    """Each operation as its routing has it."""
    operations = [job.operations[position - 1] for job, position in steps]
    numbers = (one.step or position for one, (_, position) in zip(operations, steps, strict=True))
    return {
        "Job": [job.name for job, _ in steps],
        "Quantity": [job.quantity for job, _ in steps],
        "Step": list(numbers),
        "Operation": [one.title or None for one in operations],
    }


def _places(node: OperationNode, others: Iterable[OperationNode]) -> str | None:
    """Where the others are, each with its job if that is another: a part, or the assembly."""
    return _joined(
        (one.slot.machine or OUTSIDE) + ("" if one.job is node.job else f" ({one.job.name})")
        for one in others
    )


def _joined(names: Iterable[str]) -> str | None:
    return ", ".join(dict.fromkeys(names)) or None
