"""The HTML page of any result: one file that holds all it needs, and may fetch nothing."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, singledispatch
from importlib.metadata import version
from operator import attrgetter
from typing import Any, NamedTuple

import jinja2
import vl_convert

from scheduler.model.objective import TRADED
from scheduler.model.schedule import Slot
from scheduler.model.ticks import Time, format_time
from shopsim.reports.charts import Chart, front_answer, front_chart, study_charts, traded_figures
from shopsim.reports.findings import tables_of
from shopsim.reports.gantt import ROWS_ON_PAGE, gantt_view, key_of
from shopsim.reports.gantt_data import GanttData
from shopsim.reports.outcomes import earlier_plan, job_outcomes, machine_loads
from shopsim.reports.picture import Picture
from shopsim.reports.summary import Figure, answer, figures, headline, other_facts
from shopsim.reports.wording import LABELS, ReportTable, formula, lasting, rounded, size_of, when
from shopsim.results.result import Result
from shopsim.results.run import Replan, Run
from shopsim.results.solution import Front
from shopsim.results.study import Study

MAX_ROWS = 2_000

_NUMBER = re.compile(r"[-+−]?[\d.,]+(%| \w{1,3})?( [±(\[].*)?|[-–]?")


class Cell(NamedTuple):
    """A table's cell with a meter filled to `share`, an `alarm`, or a button for a `job`."""

    text: str
    share: float | None = None
    alarm: bool = False
    job: int | None = None

    def __str__(self) -> str:
        return self.text


Rows = list[list[str | Cell]]


@dataclass(frozen=True, kw_only=True)
class Page:
    """From the top: the answer, its figures, violations, charts, the Gantt chart and tables."""

    name: str
    answer: str
    details: Sequence[str] = ()
    alarm: bool = False
    figures: Sequence[Figure] = ()
    facts: Sequence[tuple[str, str]] = ()
    violations: Sequence[dict[str, Any]] = ()
    gantt: dict[str, Any] | None = None
    charts: Sequence[Chart] = ()
    tables: Sequence[ReportTable] = ()

    def html(self) -> str:
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader(__package__, "assets"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.policies["json.dumps_kwargs"] = {
            "separators": (",", ":"),
            "ensure_ascii": False,
        }
        environment.filters.update(cell=_cell, numeric_columns=_numeric_columns)
        return environment.get_template("page.html").render(
            page=self,
            data={"gantt": self.gantt, "charts": [Picture._of(c.plot).spec for c in self.charts]},
            libraries=_libraries(),
            most=MAX_ROWS,
            version=version("shopsim"),
        )


def _cell(given: str | Cell) -> Cell:
    return given if isinstance(given, Cell) else Cell(given)


def _numeric_columns(table: ReportTable) -> list[bool]:
    """Which columns to align on the right. The first one names the row, whatever it holds."""
    return [
        column > 0 and all(_NUMBER.fullmatch(_cell(row[column]).text) for row in table.rows)
        for column in range(len(table.header))
    ]


@cache
def _libraries() -> str:
    """Vega, Vega-Lite and Vega-Embed as one script."""
    return vl_convert.javascript_bundle("window.vegaEmbed = vegaEmbed;")


@singledispatch
def page_of(subject: object) -> Page:
    raise NotImplementedError(type(subject))


@page_of.register
def _result_page(result: Result) -> Page:
    tables = _Tables(result)
    return Page(
        name=result.problem.name,
        answer=answer(result),
        details=[headline(result)] if result.feasible else [],
        alarm=not result.feasible,
        figures=figures(result) if result.feasible else [],
        facts=other_facts(result),
        violations=[violation._asdict() for violation in result.violations],
        gantt=_gantt_section(result, "Schedule"),
        tables=[table.without_columns_of("") for table in tables.all() if table.rows],
    )


def _gantt_section(result: Result, title: str) -> dict[str, Any]:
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

    def all(self) -> Iterator[ReportTable]:
        yield from (self.changes(), self.jobs(), self.machines())
        yield from (self.critical_path(), self.decisions())

    def changes(self) -> ReportTable:
        rows: Rows = [
            [self.job(c.job), str(c.operation), c.kind, self.place(c.before), self.place(c.after)]
            for c in (self.result.changes if isinstance(self.result, Replan) else ())
        ]
        return ReportTable(
            "Changes to the plan", ("Job", "Operation", "Change", "Was", "Is now"), rows
        )

    def machines(self) -> ReportTable:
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
        return ReportTable("Machine loads", header, rows, note)

    def jobs(self) -> ReportTable:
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
        return ReportTable("Jobs", header, rows)

    def critical_path(self) -> ReportTable:
        rows: Rows = []
        for slot in self.result.critical_path:
            name = self.result.verdict.timeline.by_key[slot.job, slot.operation].operation.name
            step = name or str(slot.operation)
            rows.append([self.job(slot.job), step, slot.machine, *map(self.when, slot[3:])])
        note = "Each of these operations holds up the next. To finish sooner, start here."
        return ReportTable(
            "Critical path", ("Job", "Operation", "Machine", "Start", "End"), rows, note
        )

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
        return ReportTable(
            "Decisions", ("Time", "Trigger", "Open operations", "Changes", "Took"), rows
        )

    def job(self, name: str) -> Cell:
        return Cell(name, job=self.numbers.get(name))

    def place(self, slot: Slot | None) -> str:
        return f"{slot.machine}, {self.when(slot.start)} to {self.when(slot.end)}" if slot else ""

    def when(self, time: Time | None) -> str:
        return "" if time is None else when(self.result.problem, time)

    def lasting(self, time: Time) -> str:
        return lasting(self.result.problem, time) if time else ""


@page_of.register
def _study_page(study: Study) -> Page:
    answer, *details = study.answer
    settings = study.settings.items()
    return Page(
        name=study.name,
        answer=answer,
        details=details,
        facts=[
            (key, str(value)) for key, value in settings if isinstance(value, str | int | float)
        ],
        charts=study_charts(study.to_dict()),
        tables=[table for table in tables_of(study) if table.rows],
    )


@page_of.register
def _front_page(front: Front) -> Page:
    number, best = min(enumerate(front, 1), key=lambda point: point[1].objective)
    header = ("Point", *(LABELS[measure] for measure in (*TRADED, "objective")))
    rows = [
        [str(point), *traded_figures(result).values(), format_time(rounded(result.objective))]
        for point, result in enumerate(front, 1)
    ]
    details = [f"{size_of(front.problem)}. No schedule found beats any of these on all three."]
    return Page(
        name=front.problem.name,
        answer=front_answer(front),
        details=details + ["The search was interrupted."] * front.interrupted,
        figures=list(_extremes(front)),
        charts=[front_chart(front)],
        gantt=_gantt_section(best, f"Point {number}, which has the lowest F"),
        tables=[ReportTable("All points", header, rows, f"F = {formula(best.weights)}")],
    )


def _extremes(front: Front) -> Iterator[Figure]:
    for measure in TRADED:
        best = min(front, key=attrgetter(measure))
        values = traded_figures(best)
        value = values.pop(LABELS[measure])
        others = ", ".join(f"{label} {text}" for label, text in values.items())
        point = next(number for number, result in enumerate(front, 1) if result is best)
        yield Figure(f"best {LABELS[measure]}", value, f"point {point}: {others}")
