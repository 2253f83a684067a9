"""A schedule's workbook: its orders, its summary, and the work lists to hand out."""

from collections.abc import Iterable

from scenarios.io import schedule_rows
from scheduler.model.errors import InputError
from scheduler.model.schedule import Slot
from scheduler.model.wording import called, counted
from shopsim.reports.loads import daily_loads, machine_loads, resource_loads
from shopsim.reports.materials import delivery_table, exceptions, material_table
from shopsim.reports.orders import (
    answer,
    change_of_dates,
    changed_dates,
    late_orders,
    needs_attention,
    part_of,
    present,
    status,
)
from shopsim.reports.releases import needs_table, release_sentences, release_table
from shopsim.reports.summary import advice, figures, headline, other_facts
from shopsim.reports.wording import OUTSIDE, Cell, when
from shopsim.reports.workbooks.selection import selection_of
from shopsim.reports.workbooks.work_lists import DONE, Columns, WorkList, WorkLists, joined
from shopsim.reports.workbooks.writer import Share, WorkbookWriter
from shopsim.results.orders import orders_of
from shopsim.results.result import Result

_TO_PRINT = "This is the whole plan. For a day's lists on a few pages, add --only today"


def result_workbook(result: Result) -> bytes:
    return _Sheets(result).write()


def lists_workbook(result: Result, only: str | Iterable[str]) -> bytes:
    """Just the work lists of a selection: a sheet of machines and one of people, to print."""
    lists, book, problem = WorkLists(result), WorkbookWriter(), result.problem
    selection = selection_of(problem, only, present(result))
    chosen = ", ".join(selection.words)
    kinds = {"Machines": lists.of_machines(selection), "People": lists.of_people(selection)}
    filled = {kind: [one for one in own if one.columns["Done"]] for kind, own in kinds.items()}
    if not any(filled.values()):
        raise InputError(f"only: the plan has no work for {chosen}")
    for kind, own in filled.items():
        if own:
            sheet = book.sheet(kind, dates="weekday")
            sheet.heading(f"Work lists: {chosen}", problem.name)
            sheet.sections({one.title: _numbered(one) for one in own})
    return book.finish()


def _numbered(work: WorkList) -> Columns:
    return {"No.": list(range(1, len(work.columns["Done"]) + 1)), **work.columns}


class _Sheets:
    def __init__(self, result: Result) -> None:
        self._result, self._problem = result, result.problem
        self._timeline, self._clock = result.verdict.timeline, result.problem.clock
        self._book, self._lists = WorkbookWriter(), WorkLists(result)

    def write(self) -> bytes:
        result = self._result
        self._summary()
        self._schedule()
        self._jobs()
        if (releases := release_table(result)).rows:
            sheet = self._book.sheet("Releases")
            sheet.heading("When to release", *release_sentences(result))
            sheet.report(releases)
            sheet.report(needs_table(result))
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
        if (material := material_table(result)).rows:
            sheet = self._book.sheet("Material")
            sheet.report(material)
            sheet.report(delivery_table(result))
        for work in (*self._lists.of_machines(), *self._lists.of_people()):
            self._work_list(work)
        return self._book.finish()

    def _summary(self) -> None:
        result, sheet, lists = self._result, self._book.sheet("Summary"), self._lists
        notes = (self._problem.name, *change_of_dates(result), *advice(result), headline(result))
        sheet.heading(answer(result), *notes, _TO_PRINT if self._clock else "")
        if result.feasible:
            dates = (late_orders(result), changed_dates(result)) if self._clock else ()
            for table in (*dates, *exceptions(result)):
                sheet.report(table)
            sheet.pairs([*figures(result, every=True), *other_facts(result)])
        times = map(lists.timed, ("Processing", "Setups", "Down"))
        rows = [
            (called(self._problem, name), operations, *map(lists.amount, amounts), Share(share))
            for name, operations, *amounts, share in machine_loads(result)
        ]
        sheet.table(("Machine", "Operations", *times, "Utilisation"), rows)
        if staff := resource_loads(result):
            rows = [
                (called(self._problem, name), operations, lists.amount(busy), Share(share))
                for name, operations, busy, share in staff
            ]
            header = ("Operator or tool", "Operations", lists.timed("At work"), "Utilisation")
            sheet.table(header, rows)

    def _schedule(self) -> None:
        """The sheet from which the workbook is read back as a schedule."""
        result, moment = self._result, self._lists.moment
        rows = schedule_rows(self._problem, result.schedule, result.assignments, result._record)
        for row in rows if self._clock else ():
            row.update(start_date=moment(row["start"]), end_date=moment(row["end"]))
        cells = [list(row.values()) for row in rows]
        self._book.sheet("Schedule").table(
            list(rows[0] if rows else Slot._fields), cells, main=True
        )

    def _jobs(self) -> None:
        result, orders, lists = self._result, orders_of(self._result.verdict), self._lists
        columns: Columns = {
            "Job": [order.job.name for order in orders],
            "Part": [part_of(order.job) or None for order in orders],
            "For": [lists.purpose(order.job) for order in orders],
            "Quantity": [order.job.quantity for order in orders],
            "Release": [lists.moment(order.job.release) for order in orders],
            "Start": [lists.moment(order.start) for order in orders],
            "End": [lists.moment(order.end) for order in orders],
            "Due": [lists.due(order.job) for order in orders],
            "Needed": [lists.needed(order.job) for order in orders],
            lists.timed("Late by"): [lists.amount(order.late) for order in orders],
            "Status": [Cell(status(result, o), alarm=needs_attention(result, o)) for o in orders],
            "Parts": [joined(order.job.after) for order in orders],
        }
        self._book.sheet("Jobs").columns(columns)

    def _routes(self) -> None:
        """Every step of every job, with those that were done before the schedule begins."""
        steps = [(job, at + 1) for job in self._problem.jobs for at in range(len(job.operations))]
        nodes = [self._timeline.by_key.get((job.name, position)) for job, position in steps]
        lists = self._lists
        columns: Columns = {
            **lists.steps(steps),
            "Machine": [node and (node.slot.machine or OUTSIDE) for node in nodes],
            "By": [node and lists.staff(node) for node in nodes],
            "Start": [node and lists.moment(node.slot.start) for node in nodes],
            "End": [node and lists.moment(node.slot.end) for node in nodes],
            "Done": [lists.tick(*step) for step in steps],
        }
        self._book.sheet("Routes", dates="weekday").columns(columns)

    def _loads(self) -> None:
        amount = self._lists.amount
        rows = [
            (centre, day, amount(load), amount(capacity), Share(load / capacity))
            for centre, day, load, capacity in daily_loads(self._result)
            if capacity
        ]
        header = ("Work centre", "Day", *map(self._lists.timed, ("Load", "Capacity")), "Share")
        self._book.sheet("Load").table(header, rows, main=True)

    def _work_list(self, work: WorkList) -> None:
        ticks = work.columns["Done"]
        about = counted(len(ticks), "operation")
        if done := ticks.count(DONE):
            about += f", of which {done:,} done by {when(self._problem, self._lists.now)}"
        sheet = self._book.sheet(work.name, dates="weekday")
        sheet.heading(f"Work list: {work.title}", self._problem.name, about)
        sheet.columns(_numbered(work))
