"""The tables on a schedule's page."""

from collections.abc import Iterator

from scheduler.model.schedule import Slot, job_ends
from scheduler.model.ticks import Time
from scheduler.model.wording import called, label_of, listed
from shopsim.reports.loads import machine_loads, resource_loads
from shopsim.reports.materials import delivery_table, material_table
from shopsim.reports.orders import (
    earlier_plan,
    needed_for,
    needs_attention,
    part_of,
    status,
    whose,
    worst_first,
)
from shopsim.reports.releases import needs_table, release_table
from shopsim.reports.wording import (
    OUTSIDE,
    Cell,
    ReportTable,
    due_date,
    placed,
    rounded,
    when,
    working,
)
from shopsim.results.result import Result
from shopsim.results.run import Replan, Run

Rows = list[list[str | Cell]]


def schedule_tables(result: Result) -> Iterator[ReportTable]:
    tables = _Tables(result)
    yield from (release_table(result), needs_table(result))
    yield from (tables.jobs(), tables.changes())
    yield from (
        material_table(result),
        delivery_table(result),
        tables.machines(),
        tables.resources(),
    )
    yield from (tables.outside_steps(), tables.critical_path(), tables.decisions())


class _Tables:
    def __init__(self, result: Result) -> None:
        self.result, self.problem, self.timeline = result, result.problem, result.verdict.timeline
        self.noun = "Order" if result.problem.clock else "Job"

    def jobs(self) -> ReportTable:
        jobs, planned = self.problem.jobs, job_ends(earlier_plan(self.result))
        weighted, staggered = any(j.weight != 1 for j in jobs), any(j.release for j in jobs)
        rows: Rows = []
        needed = {part: one.time for part, one in needed_for(self.result).items()}
        for order in worst_first(self.result):
            job = order.job
            release = job.release if staggered or not self.problem.clock else None
            rows.append(
                [
                    _link(job.name),
                    part_of(job),
                    whose(job),
                    f"{job.quantity:g}" if job.quantity else "",
                    f"{job.weight:g}" if weighted else "",
                    *map(self.when, (release, order.start, planned.get(job.name), order.end)),
                    "" if job.due is None else due_date(self.problem, job.due),
                    self.when(needed.get(job.name)),
                    Cell(status(self.result, order), alarm=needs_attention(self.result, order)),
                    listed(job.after) if job.after else "",
                ]
            )
        times = ("Release", "Start", "Planned end", "End", "Due", "Needed")
        header = (self.noun, "Part", "For", "Quantity", "Weight", *times, "Status", "Parts")
        return ReportTable(f"{self.noun}s", header, rows)

    def changes(self) -> ReportTable:
        rows: Rows = [
            [_link(c.job), self.timeline.step(c[:2]), c.kind, *map(self.place, (c.before, c.after))]
            for c in (self.result.changes if isinstance(self.result, Replan) else ())
        ]
        header = (self.noun, "Operation", "Change", "Was", "Is now")
        return ReportTable("Changes to the plan", header, rows)

    def machines(self) -> ReportTable:
        rows: Rows = [
            [
                called(self.problem, machine),
                f"{operations:,}",
                *map(self.working, times),
                _meter(share),
            ]
            for machine, operations, *times, share in machine_loads(self.result)
        ]
        header = ("Machine", "Operations", "Processing", "Setups", "Down", "Utilisation")
        note = "Utilisation is the share of a machine's open time that it spends processing."
        return ReportTable("Machine loads", header, rows, note)

    def resources(self) -> ReportTable:
        rows: Rows = [
            [called(self.problem, resource), f"{operations:,}", self.working(busy), _meter(share)]
            for resource, operations, busy, share in resource_loads(self.result)
        ]
        header = ("Name", "Operations", "At work", "Utilisation")
        note = "Utilisation is the share of their shifts that they spend at work."
        return ReportTable("Operators and tools", header, rows, note)

    def outside_steps(self) -> ReportTable:
        slots = (slot for slot in self.result.schedule if slot.machine is None)
        rows = [[*self.step(slot), *map(self.when, slot[3:])] for slot in slots]
        return ReportTable("Outside steps", (self.noun, "Operation", "Start", "End"), rows)

    def critical_path(self) -> ReportTable:
        rows: Rows = [
            [
                *self.step(slot),
                label_of(self.problem, slot.machine or OUTSIDE),
                *map(self.when, slot[3:]),
            ]
            for slot in self.result.critical_path
        ]
        header = (self.noun, "Operation", "Machine", "Start", "End")
        note = "Each of these operations holds up the next. To finish sooner, start here."
        return ReportTable("Critical path", header, rows, note)

    def decisions(self) -> ReportTable:
        rows: Rows = [
            [
                self.when(decision.time),
                decision.trigger,
                f"{decision.open_operations:,}",
                f"{len(decision.changes):,}",
                f"{rounded(decision.seconds * 1000):g} ms",
            ]
            for decision in (self.result.decisions if isinstance(self.result, Run) else ())
        ]
        header = ("Time", "Trigger", "Open operations", "Changes", "Took")
        return ReportTable("Decisions", header, rows)

    def step(self, slot: Slot) -> list[str | Cell]:
        node = self.timeline.by_key.get(slot[:2])
        return [_link(slot.job), (node and node.operation.label) or str(slot.operation)]

    def place(self, slot: Slot | None) -> str:
        return placed(self.problem, slot) if slot else ""

    def when(self, time: Time | None) -> str:
        return "" if time is None else when(self.problem, time)

    def working(self, time: Time) -> str:
        return working(self.problem, time) if time else ""


def _link(job: str) -> Cell:
    return Cell(job, job=job)


def _meter(share: float) -> Cell:
    return Cell(f"{share:.0%}", share=share)
