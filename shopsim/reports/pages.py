"""The HTML page of any result: one file that holds all it needs, and may fetch nothing."""

import re
from base64 import b64encode
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, singledispatch
from importlib.metadata import version
from importlib.resources import files
from operator import attrgetter
from typing import Any, NamedTuple

import jinja2
import vl_convert

from scheduler.model.objective import TRADED
from scheduler.model.ticks import format_time
from shopsim.checker.delays import accounts_for
from shopsim.reports.delays import account_document
from shopsim.reports.drawing.charts import (
    Chart,
    front_answer,
    front_chart,
    study_charts,
    traded_figures,
)
from shopsim.reports.drawing.load_chart import load_charts
from shopsim.reports.drawing.picture import Picture
from shopsim.reports.drawing.stock_chart import stock_charts
from shopsim.reports.expectations import expectation_sentences, expectation_tables
from shopsim.reports.gantt_document import TOO_MANY_CLOSURES, gantt_document
from shopsim.reports.materials import exceptions
from shopsim.reports.orders import (
    answer,
    change_of_dates,
    changed_dates,
    late_orders,
    status,
    worst_first,
)
from shopsim.reports.releases import release_sentences
from shopsim.reports.schedule_tables import schedule_tables
from shopsim.reports.studies.findings import tables_of
from shopsim.reports.summary import Figure, advice, figures, headline, other_facts
from shopsim.reports.wording import LABELS, Cell, ReportTable, formula, rounded, size_of
from shopsim.results.result import Result
from shopsim.results.solution import Front
from shopsim.results.study import Study

MAX_ROWS = 2_000
# The work of explaining grows with the number of orders times that of operations.
_MOST_EXPLAINED = 1_000_000

_NUMBER = re.compile(r"[-+−]?[\d.,]+(%| \w{1,4}( \d+ \w{1,3})?)?( [±(\[].*)?|[-–]?")


class GanttSection(NamedTuple):
    """The chart's `document`, each job's number in it, and the `faults` that it can show."""

    title: str
    document: dict[str, Any]
    numbers: dict[str, int]
    why: dict[int, dict[str, Any]]
    faults: set[int]


@dataclass(frozen=True, kw_only=True)
class Page:
    """From the top: the answer, its figures, violations, charts, the Gantt chart and tables.

    A `planners` page has the `orders` under the answer, the Gantt chart next, and figures last.
    """

    name: str
    answer: str
    details: Sequence[str] = ()
    alarm: bool = False
    planners: bool = False
    orders: Sequence[ReportTable] = ()
    figures: Sequence[Figure] = ()
    facts: Sequence[tuple[str, str]] = ()
    violations: Sequence[dict[str, Any]] = ()
    gantt: GanttSection | None = None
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
            data={
                "gantt": self.gantt and self.gantt.document,
                "why": self.gantt and self.gantt.why,
                "charts": [Picture._of(chart.plot).spec for chart in self.charts],
            },
            modules=_modules(),
            libraries=_libraries() if self.charts else "",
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
def _modules() -> dict[str, str]:
    """An import map that holds the page's modules whole. There, they are known by bare names."""
    assets, modules = files(__package__) / "assets", {}
    for path in (assets / "page.js", *(assets / "gantt").iterdir()):
        if path.name.endswith(".js"):
            source = re.sub(r'from "\./(gantt/)?', 'from "', path.read_text(encoding="utf-8"))
            modules[path.name] = (
                f"data:text/javascript;base64,{b64encode(source.encode()).decode()}"
            )
    return dict(sorted(modules.items()))


@cache
def _libraries() -> str:
    """Vega, Vega-Lite and Vega-Embed as one script."""
    return vl_convert.javascript_bundle("window.vegaEmbed = vegaEmbed;")


@singledispatch
def page_of(subject: object) -> Page:
    raise NotImplementedError(type(subject))


@page_of.register
def _result_page(result: Result) -> Page:
    planners = result.feasible and result.problem.clock is not None
    details = [
        *change_of_dates(result),
        *release_sentences(result),
        *expectation_sentences(result),
        *advice(result),
        headline(result),
    ]
    expected = [*exceptions(result), *expectation_tables(result)]
    orders = [late_orders(result), changed_dates(result), *expected] if planners else []
    gantt = _gantt_section(result, "Schedule")
    return Page(
        name=result.problem.name,
        answer=answer(result),
        details=details if result.feasible else [],
        alarm=not result.feasible,
        planners=planners,
        orders=_filled(orders),
        figures=figures(result) if result.feasible else [],
        facts=other_facts(result),
        violations=[violation._asdict() for violation in result.violations],
        gantt=gantt,
        charts=[*(load_charts(result) if planners else []), *stock_charts(result)],
        tables=_filled([*([] if planners else expected), *schedule_tables(result)]),
    )


def _filled(tables: Iterable[ReportTable]) -> list[ReportTable]:
    return [table.without_columns_of("") for table in tables if table.rows]


def _gantt_section(result: Result, title: str) -> GanttSection:
    document = gantt_document(result)
    numbers = {job.name: number for number, job in enumerate(result.problem.jobs)}
    # An account goes through every closure, so it is left out where those are too many to draw.
    explained = result.feasible and TOO_MANY_CLOSURES not in document["notes"]
    why = dict(_explanations(result, document["notes"])) if explained else {}
    faults = {number for one in document["operations"] for number in one.get("faults", ())}
    return GanttSection(title, document, numbers, {numbers[job]: why[job] for job in why}, faults)


def _explanations(result: Result, notes: list[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    """What each job's time goes to, the worst first. Adds a note if some are left out."""
    problem, most = result.problem, max(20, _MOST_EXPLAINED // result.problem.size)
    orders = worst_first(result)
    for order in orders:
        if order.end is None:
            lead = f"{order.job.name} is never finished: {status(result, order)}"
            yield order.job.name, {"lead": [lead], "rows": []}
    finished = [order.job.name for order in orders if order.end is not None]
    if len(finished) > most:
        notes.append(f"Only the {most:,} jobs that fare worst are explained.")
    for account in accounts_for(result.verdict, finished[:most]):
        yield account.job.name, account_document(problem, account)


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
