"""From a file of any kind to a problem."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from scenarios.collector import collector_paused
from scenarios.io.files import FilePath
from scenarios.io.formats.benchmark_text import parse_benchmark_text
from scenarios.io.formats.content import Content, open_content
from scenarios.io.formats.problem_json import problem_from
from scenarios.io.options import Options as Options
from scenarios.io.sheets.book import Book
from scenarios.io.sheets.children import split_children
from scenarios.io.sheets.draft import Draft
from scenarios.io.sheets.finishing import finished_problem
from scenarios.io.sheets.kinds import UNKNOWN, chosen_sheets, kind_by_name
from scenarios.io.sheets.sections import SECTIONS, read_sections
from scenarios.io.sheets.settings import read_settings
from scenarios.io.sheets.unread import sheet_could_matter, sheet_warning, table_warnings
from scenarios.io.summary import summary
from scenarios.io.tables import vocabulary
from scenarios.io.tables.cells import Sheet
from scenarios.io.tables.choices import IGNORE, Choices
from scenarios.io.tables.profile import Profile
from scenarios.io.tables.timing import Timing
from scheduler.model.errors import InputError, located, unknown
from scheduler.model.problem import Problem

SHEET_KINDS = ("routes", "settings", *SECTIONS, IGNORE)


class Reading(NamedTuple):
    """A problem, a line that says what was understood of its file, and one for each doubt."""

    problem: Problem
    summary: str
    warnings: Sequence[str] = ()


def read_problem(path: FilePath, **options: Any) -> Reading:
    """Read a workbook, a delimited table, benchmark text or our JSON, with these `Options`."""
    given = Options(**options)
    with located(path), collector_paused():
        return parse_problem(open_content(path, given.encoding), Path(path), given)


def parse_problem(content: Content, path: Path, options: Options) -> Reading:
    return ProblemReader(content, path, options).read()


class ProblemReader:
    """One reading of a file. If it fails, `sheets` and `draft.tables` show how far it came."""

    def __init__(self, content: Content, path: Path, options: Options) -> None:
        self._content, self._path, self._doubts = content, path, list(content.warnings)
        self._options = options = options.with_own_profile()
        self.orders = self._jobs_sheets(options)
        others = [words for words, _ in SECTIONS.values()]
        profile = options.profile_of(content.sheets + self.orders)
        for kind in (
            kind for kind in (*profile.sheet, *profile.children) if kind not in SHEET_KINDS
        ):
            raise InputError(unknown("kind of sheet", kind, SHEET_KINDS))
        self.choices = Choices(options.columns, vocabulary.ROUTES, others, profile=profile)
        kinds = {s: k for one in content.sheets for s, k in split_children(one, self.choices)}
        self.all_sheets = [*kinds, *content.hidden]
        self._chosen = {sheet: kind for sheet, kind in kinds.items() if kind}
        self._chosen |= chosen_sheets(options.sheet, self.all_sheets, SHEET_KINDS)
        self._visible = [s for s in self.all_sheets if s in kinds or s in self._chosen]
        self.choices.several_sheets = len(self._visible + self.orders) > 1
        read = [sheet for sheet in self._visible if self._chosen.get(sheet) != IGNORE]
        self.draft = Draft(
            options.timing(read + self.orders), resources_follow=bool(options.resources_follow)
        )
        self.sheets: defaultdict[str, list[Sheet]] = defaultdict(list)

    def read(self) -> Reading:
        problem, layout = self._read_sheets() if self._visible else self._read_whole()
        self.choices.refuse_unmatched()
        self._refuse_unmatched_mapping()
        draft, name = self.draft, self._path.name
        unread = self.sheets[UNKNOWN] + [s for s in self._content.hidden if s not in self._chosen]
        telling = list(filter(sheet_could_matter, unread))
        doubts = [
            *self._doubts,
            *draft.timing.warnings_for(problem),
            *table_warnings(draft.tables, unread_sheets=bool(telling)),
            *draft.warnings,
            *map(sheet_warning, telling),
        ]
        warnings = [f"{name}: {doubt}" for doubt in dict.fromkeys(doubts)]
        if (profile := self.choices.profile).system:
            unchecked = "" if profile.checked else ", whose meanings are unchecked"
            layout = f"{profile.system} export{unchecked}, {layout}"
        return Reading(problem, f"{name}: {summary(problem, layout, draft, unread)}", warnings)

    def _refuse_unmatched_mapping(self) -> None:
        """Refuse a column in the user's mapping that no table has. A system's may be absent."""
        for own in (
            Profile().extended(one) for one in self._options.profiles if "system" not in one
        ):
            for section in ("units", "values", "skip"):
                for key in (key for entries in getattr(own, section).values() for key in entries):
                    if (section, key) not in self.choices.profile_keys_found:
                        raise InputError(f"{section}: no table has a column or a role {key!r}")

    def _read_sheets(self) -> tuple[Problem, str]:
        book = Book(self._visible, self.choices, self._chosen)
        self.sheets = book.sheets
        for sheet in self.sheets["settings"]:
            read_settings(sheet, self.draft.timing)
        layout = book.read_routes(self.draft)
        self.sheets["orders"] += self.orders
        read_sections(self.sheets, self.draft, self.choices)
        if self.choices.profile.system and all(
            j.per_piece and not j.quantity for j in self.draft.jobs
        ):
            self._doubts.append("the times are for each piece, but no order has a quantity")
        return finished_problem(self.draft, self._path.stem), layout

    def _read_whole(self) -> tuple[Problem, str]:
        problem, layout = whole_problem(self._content, self._path)
        timing = self.draft.timing
        _keep_clock(problem, timing)
        if self.orders:
            self.draft, self.sheets["orders"] = Draft.of(problem, timing), self.orders
            read_sections(self.sheets, self.draft, self.choices)
            problem = finished_problem(self.draft, problem.name)
        return replace(problem, clock=timing.clock, name=problem.name or self._path.stem), layout

    def _jobs_sheets(self, options: Options) -> list[Sheet]:
        if options.jobs is None:
            return []
        content = open_content(options.jobs, options.encoding)
        self._doubts += [f"{options.jobs}: {warning}" for warning in content.warnings]
        sheets = content.sheets_from(options.jobs)
        named = [sheet for sheet in sheets if kind_by_name(sheet) == "orders"]
        if len(named or sheets) != 1:
            raise InputError(f"{options.jobs}: expected one table of jobs, or a sheet named 'Jobs'")
        return named or sheets


def whole_problem(content: Content, path: Path) -> tuple[Problem, str]:
    """The problem in a file that is no table, and the name of its format."""
    if content.text is not None:
        return parse_benchmark_text(content.text, path.suffix.lower())
    return problem_from(content.document), "JSON"


def _keep_clock(problem: Problem, timing: Timing) -> None:
    """Adopt a JSON problem's clock, and refuse a start or a unit that would move its times."""
    if not (clock := problem.clock):
        return
    if timing.start not in (None, clock.start) or timing.unit not in (None, clock.unit):
        raise InputError(f"it has its own clock, in {clock.unit}s from {clock.start}")
    offset = timing.date.offset
    timing.keep(clock if offset is None else replace(clock, offset=offset))
