"""From a file of any kind to a problem."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

from scenarios.collector import collector_paused
from scenarios.io.benchmark_text import parse_benchmark_text
from scenarios.io.book import UNKNOWN, Book, kind_by_name, sheet_named
from scenarios.io.content import Content, open_content
from scenarios.io.draft import Draft
from scenarios.io.files import FilePath
from scenarios.io.json_format import problem_from
from scenarios.io.shop.sections import read_sections
from scenarios.io.shop.settings import read_settings
from scenarios.io.summary import summary
from scenarios.io.tables import vocabulary
from scenarios.io.tables.cells import Sheet
from scenarios.io.tables.choices import Choices, GivenColumns
from scenarios.io.tables.records import cell_of
from scenarios.io.tables.timing import Timing
from scheduler.model.errors import InputError, located
from scheduler.model.problem import Problem


class Reading(NamedTuple):
    """A problem, and the one line that says what was understood of its file."""

    problem: Problem
    summary: str


@dataclass(frozen=True)
class Options:
    """What a file may leave open; docs/files.md describes each."""

    columns: GivenColumns = None
    jobs: FilePath | None = None
    start: date | str | None = None
    unit: str | None = None
    dates: str | None = None
    sheet: str | None = None
    encoding: str | None = None


def read_problem(
    path: FilePath,
    *,
    columns: GivenColumns = None,
    jobs: FilePath | None = None,
    start: date | str | None = None,
    unit: str | None = None,
    dates: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Reading:
    """Read a workbook, a delimited table, benchmark text or our JSON, whichever the file holds."""
    options = Options(columns, jobs, start, unit, dates, sheet, encoding)
    with located(path), collector_paused():
        return parse_problem(open_content(path, encoding), Path(path), options)


def parse_problem(content: Content, path: Path, options: Options) -> Reading:
    choices = Choices(options.columns, vocabulary.ROUTES)
    orders = _jobs_sheets(options)
    chosen = sheet_named(options.sheet, content.sheets + content.hidden) if options.sheet else None
    sheets = content.sheets + [sheet for sheet in content.hidden if sheet is chosen]
    draft = Draft(_timing(sheets + orders, options))
    unread = [sheet for sheet in content.hidden if sheet is not chosen]
    if sheets:
        book = Book(sheets, choices, chosen)
        for sheet in book.sheets["settings"]:
            read_settings(sheet, draft.timing)
        layout = book.read_routes(draft)
        read_sections(book.sheets | {"orders": book.sheets["orders"] + orders}, draft, choices)
        problem = draft.problem(path.stem)
        unread += book.sheets[UNKNOWN]
    else:
        problem, layout = whole_problem(content, path)
        _keep_clock(problem, draft.timing)
        if orders:
            draft = Draft.of(problem, draft.timing)
            read_sections({"orders": orders}, draft, choices)
            problem = draft.problem(problem.name)
        problem = replace(problem, clock=draft.timing.clock, name=problem.name or path.stem)
    choices.refuse_unmatched()
    if content.code_page:
        draft.notes.append(f"text decoded as {content.code_page}")
    return Reading(problem, f"{path.name}: {summary(problem, layout, draft, unread)}")


def whole_problem(content: Content, path: Path) -> tuple[Problem, str]:
    """The problem in a file that is no table, and the name of its format."""
    if content.text is not None:
        return parse_benchmark_text(content.text, path.suffix.lower())
    return problem_from(content.document), "JSON"


def _timing(sheets: list[Sheet], options: Options) -> Timing:
    timing = Timing(sheets, options.dates)
    if options.unit is not None:
        timing.set_unit(cell_of(options.unit))
    if options.start is not None:
        timing.set_start(cell_of(options.start))
    return timing


def _keep_clock(problem: Problem, timing: Timing) -> None:
    """Another start or unit would silently move every shift and due date of a JSON problem."""
    if not (clock := problem.clock):
        return
    if timing.start not in (None, clock.start) or timing.unit not in (None, clock.unit):
        raise InputError(f"it has its own clock, in {clock.unit}s from {clock.start}")
    timing.start, timing.unit = clock.start, clock.unit


def _jobs_sheets(options: Options) -> list[Sheet]:
    if options.jobs is None:
        return []
    sheets = open_content(options.jobs, options.encoding).sheets_from(options.jobs)
    named = [sheet for sheet in sheets if kind_by_name(sheet) == "orders"]
    if len(named or sheets) != 1:
        raise InputError(f"{options.jobs}: expected one table of jobs, or a sheet named 'Jobs'")
    return named or sheets
