"""The page of a schedule: solved, checked, simulated or replanned."""

from collections.abc import Iterator, Sequence
from typing import Any

from scheduler.model.schedule import Slot
from scheduler.model.ticks import Time
from shopsim.reports.gantt import ROWS_ON_PAGE, gantt_view
from shopsim.reports.gantt_data import GanttData, earlier_plan
from shopsim.reports.gantt_key import key_of
from shopsim.reports.outcomes import job_outcomes, machine_loads
from shopsim.reports.page import MAX_ROWS, Cell, Page, Rows, Table
from shopsim.reports.summary import answer, figures, lasting, other_facts, rounded, when
from shopsim.results.result import Result


def result_page(result: Result) -> Page:
    tables = _Tables(result)
    return Page(
        name=result.problem.name,
        answer=answer(result),
        details=[result._headline()] if result.feasible else [],
        alarm=not result.feasible,
        figures=figures(result) if result.feasible else [],
        facts=other_facts(result),
        violations=[violation._asdict() for violation in result.violations],
        gantt=gantt_section(result, "Schedule"),
        tables=[_without_empty_columns(table) for table in tables.all() if table.rows],
    )


def gantt_section(result: Result, title: str) -> dict[str, Any]:
    data = GanttData(result)
    return {
        "title": title,
        "datasets": data.datasets,
        "views": {by: gantt_view(data, by) for by in data.names},
        "keys": {by: key_of(data, by) for by in data.names},
        "names": data.names,
        "extent": data.extent,
        "rows": ROWS_ON_PAGE,
        "notes": data.notes,
        "faults": [data.place_of(violation.where) for violation in result.violations[:MAX_ROWS]],
    }


class _Tables:
    def __init__(self, result: Result) -> None:
        self.result = result
        self.numbers = {job.name: number for number, job in enumerate(result.problem.jobs)}

    def all(self) -> Iterator[Table]:
        yield from (self.changes(), self.jobs(), self.machines())
        yield from (self.critical_path(), self.decisions())

    def changes(self) -> Table:
        rows: Rows = [
            [self.job(c.job), str(c.operation), c.kind, self.place(c.before), self.place(c.after)]
            for c in getattr(self.result, "changes", ())
        ]
        return Table("Changes to the plan", ("Job", "Operation", "Change", "Was", "Is now"), rows)

    def machines(self) -> Table:
        rows: Rows = [
            [
                load.machine,
                f"{load.operations:,}",
                *map(self.lasting, (load.processing, load.setup, load.down)),
                Cell(f"{load.utilisation:.0%}", share=load.utilisation),
            ]
            for load in machine_loads(self.result)
        ]
        header = ("Machine", "Operations", "Processing", "Setups", "Down", "Utilisation")
        note = "Utilisation is the share of a machine's open time that it spends processing."
        return Table("Machine loads", header, rows, note)

    def jobs(self) -> Table:
        planned = {(slot.job, slot.operation): slot.end for slot in earlier_plan(self.result)}
        weighted = any(job.weight != 1 for job in self.result.problem.jobs)
        outcomes = sorted(job_outcomes(self.result), key=lambda o: (o.end is not None, -o.late))
        rows: Rows = [
            [
                self.job(job.name),
                f"{job.weight:g}" if weighted else "",
                *map(self.when, (job.release, start, planned.get((job.name, len(job.operations))))),
                *map(self.when, (end, job.due)),
                Cell(status, alarm=late > 0 or status in ("stranded", "unfinished")),
            ]
            for job, start, end, late, status in outcomes
        ]
        header = ("Job", "Weight", "Release", "Start", "Planned end", "End", "Due", "Status")
        return Table("Jobs", header, rows)

    def critical_path(self) -> Table:
        rows: Rows = []
        for slot in self.result.critical_path:
            name = self.result.verdict.timeline.by_key[slot.job, slot.operation].operation.name
            step = name or str(slot.operation)
            rows.append([self.job(slot.job), step, slot.machine, *map(self.when, slot[3:])])
        note = "Each of these operations holds up the next. To finish sooner, start here."
        return Table("Critical path", ("Job", "Operation", "Machine", "Start", "End"), rows, note)

    def decisions(self) -> Table:
        rows: Rows = [
            [
                self.when(decision.time),
                decision.trigger,
                f"{decision.open_operations:,}",
                f"{len(decision.changes):,}",
                f"{rounded(decision.seconds * 1000):g} ms",
            ]
            for decision in getattr(self.result, "decisions", ())
        ]
        return Table("Decisions", ("Time", "Trigger", "Open operations", "Changes", "Took"), rows)

    def job(self, name: str) -> Cell:
        return Cell(name, job=self.numbers.get(name))

    def place(self, slot: Slot | None) -> str:
        return f"{slot.machine}, {self.when(slot.start)} to {self.when(slot.end)}" if slot else ""

    def when(self, time: Time | None) -> str:
        return "" if time is None else when(self.result.problem, time)

    def lasting(self, time: Time) -> str:
        return lasting(self.result.problem, time) if time else ""


def _without_empty_columns(table: Table) -> Table:
    def filled(column: Sequence[str | Cell]) -> bool:
        return any(cell.text if isinstance(cell, Cell) else cell for cell in column[1:])

    header, *rows = zip(*filter(filled, zip(table.header, *table.rows, strict=True)), strict=True)
    return table._replace(header=header, rows=rows)
