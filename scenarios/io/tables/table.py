"""A sheet with its header found: columns by role, and errors that name the cell."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from operator import itemgetter
from typing import Any, Self, TypeVar

from scenarios.io.tables.cells import (
    Cell,
    Sheet,
    folded,
    is_nothing,
    is_zero,
    letters,
    shown,
    some_of,
    text_of,
    without_float_form,
)
from scenarios.io.tables.choices import (
    IGNORE,
    ROWS,
    Choices,
    is_named,
    name_for,
    with_profile,
)
from scenarios.io.tables.dates import looks_like_date
from scenarios.io.tables.frame import frame
from scenarios.io.tables.headers import Standard, heading_of, standard_in
from scenarios.io.tables.numbers import looks_numeric
from scenarios.io.tables.profile import TableProfile, key_of, named, translated
from scenarios.io.tables.vocabulary import LIMITS, SCHEDULE, Vocabulary
from scheduler.model.errors import InputError, unknown

Value = TypeVar("Value")
# A column is given by its role or by its index.
Column = str | int

_COUNT = re.compile(r"qty|quantity|\bcount\b")
_NO_DURATION = re.compile(
    r"\b(id|no|num|number|code|seq\w*|max\w*|limit|due|deadline|latest|earliest|start|end|at)\b"
    r"|stamp|date|queue|wait|slack|priorit|weight"
)

MAPPING_HINT = "say what the columns are in a mapping, which `shopsim inspect --out` writes"


class Table:
    """Rows are counted from 0 here; `places` has the sheet's row for each.

    `roles` has the columns of each role. Those in `chosen` are certain, and those in `own_choices`
    were named by the user. A column is `used` once it is read; `meanings` describes those that are
    read with no role. `standards` says how a column's times are given, where a profile knows.
    `warnings` are about guesses, and the unread columns that they mention are `explained`.
    """

    def __init__(
        self, sheet: Sheet, words: Vocabulary, choices: Choices | None = None, kind: str = "routes"
    ) -> None:
        self.sheet, self.words, self.kind = sheet, words, kind
        self._choices = choices or Choices()
        self._row_prefix = sheet.place(0).rstrip("01")  # a file may need 100,000 places
        self._given = self._choices.for_table(sheet, kind, words)
        profile = self._choices.profile.about(sheet.name, kind)
        listed = profile.columns.items()
        self._listed = {
            key_of(name): role for role, names in listed for name in names if role in words
        }
        found = frame(sheet, self._role_of)
        self.header, self.places, self.rows, self.skipped, self.top = found
        self.headings = [heading_of(cell) for cell in self.header]
        self.used: set[int] = set()
        self.meanings: dict[int, str] = {}
        self.warnings: list[str] = []
        self.explained: set[int] = set()
        self.own_choices = self._choices.chosen(self._given, self.header, kind, words)
        self.chosen = with_profile(self.own_choices, profile, found, words)
        self._warn_as_told(profile)
        self.roles = self._recognised() | {role: at for role, at in self.chosen.items() if at}
        self._drop_ignored_rows()
        self._spread_merged()
        self.standards: dict[int, Standard] = {}
        self._apply(profile)
        self._join_suffixes()
        if hidden := [place + 1 for place in self.places if place in sheet.hidden_rows]:
            self.warn(f"hidden rows are read like the others: {some_of(hidden)}")

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def leftmost(self) -> int:
        """The first column that holds anything, since a table need not begin in column A."""
        return next(
            (at for at in range(len(self.header)) if any(r[at] != "" for r in self.rows)), 0
        )

    @property
    def ignored(self) -> list[int]:
        return self.chosen.get(IGNORE, [])

    @property
    def can_advise(self) -> bool:
        return self._choices.offered

    @property
    def is_schedule(self) -> bool:
        """Whether it has starts and ends, but no durations."""
        roles = {found[0] for one in self.headings if (found := one.role(SCHEDULE))}
        return {"start", "end"} <= roles and "duration" not in roles and "duration" not in self

    def index(self, column: Column) -> int:
        """The index of the one column that has this role."""
        if isinstance(column, int):
            return column
        if column not in self.roles:
            raise self.missing(column)
        first, *rivals = self.roles[column]
        for rival in rivals:
            if not self._interchangeable(column, first, rival):
                both = f"{self.advice(column, first)} or {self.advice(column, rival)}"
                raise self.fault(
                    f"{self.title(first)} and {self.title(rival)} could both be the {column}; "
                    + (f"rename one, or give {both}" if self.can_advise else "rename one")
                )
        return first

    def candidates(self, role: str) -> list[int]:
        """The columns whose headings suit a role, however well, unless the user has chosen."""
        if role in self.chosen:
            return self.chosen[role]
        taken = {at for columns in self.chosen.values() for at in columns}
        roles = map(self._role_of, self.header)
        return [at for at, found in enumerate(roles) if found == role and at not in taken]

    def choose(self, role: str, column: int) -> None:
        """Give a column another role than its heading suggests."""
        self.chosen[role] = [column]
        others = {r: [at for at in own if at != column] for r, own in self.roles.items()}
        self.roles = {r: own for r, own in others.items() if own} | {role: [column]}

    def cells(self, column: Column) -> list[Cell]:
        """A column's cells. Unlike `read`, this does not mark the column as used."""
        return list(map(itemgetter(self.index(column)), self.rows))

    def read(self, column: Column, convert: Callable[[Cell], Value]) -> list[Value]:
        """Convert a column, each distinct cell once."""
        self.used.add(self.index(column))
        cells = self.cells(column)
        values = {}
        for cell in dict.fromkeys(cells):
            try:
                values[cell] = convert(cell)
            except InputError as error:
                raise self.fault(error, cells.index(cell), column) from None
        return list(map(values.__getitem__, cells))

    def optional(self, column: Column, convert: Callable[[Cell], Value]) -> list[Value | None]:
        """Like `read`, with None for each empty cell or if there is no such column."""
        if isinstance(column, str) and column not in self.roles:
            return [None] * len(self.rows)
        return self.read(column, lambda cell: None if is_nothing(cell) else convert(cell))

    def timed(
        self, column: Column, convert: Callable[[Cell, str | None], Value]
    ) -> Callable[[Cell], Value]:
        """Give `convert` the unit in the column's heading."""
        known = isinstance(column, int) or column in self.roles
        unit = self.headings[self.index(column)].unit if known else None
        return lambda cell: convert(cell, unit)

    def times(
        self, column: Column, convert: Callable[[Cell, str | None], Value]
    ) -> list[Value | None]:
        return self.optional(column, self.timed(column, convert))

    def spare(self) -> list[int]:
        """The columns that hold something but were neither read nor set aside by the user."""
        taken = self.used.union(self.ignored)
        return [
            index
            for index in range(len(self.header))
            if index not in taken and any(row[index] != "" for row in self.rows)
        ]

    def title(self, column: Column) -> str:
        index = self.index(column)
        text = heading_of(self.header[index]).text
        if text and self.header.count(self.header[index]) > 1:
            return f"{text[:40]!r} in column {letters(index)}"
        return repr(text[:40]) if text else f"column {letters(index)}"

    def advice(self, role: str, *columns: Column) -> str:
        """The option that gives these columns this role; with none, it gives it to the rows."""
        names = [name_for(self.index(column), self.header) for column in columns]
        return self._choices.advice(self.sheet, self.kind, role, names or [ROWS])

    def warn(self, cause: str, row: int | None = None, column: Column | None = None) -> None:
        """Tell of a guess that could change the plan."""
        self.warnings.append(self.placed(cause, row))
        self.explained |= set() if column is None else {self.index(column)}

    def part(self, rows: Sequence[int]) -> Self:
        """A view of only these rows. What is read or warned of there counts for the whole table."""
        part = copy(self)
        part._keep(rows)
        return part

    def place(self, row: int) -> str:
        return f"{self._row_prefix}{self.places[row] + (not self.sheet.keyed)}"

    def placed(self, cause: str, row: int | None = None) -> str:
        return str(self.fault(cause, row))

    def fault(
        self, cause: object, row: int | None = None, column: Column | None = None
    ) -> InputError:
        index = None if column is None else self.index(column)
        return self.sheet.fault(cause, None if row is None else self.places[row], index)

    def clash(self, first: int, second: int, cause: str) -> InputError:
        """An error that names two rows."""
        if first == second:
            return self.fault(f"its entries {cause}", first)
        kind, offset = ("entries", 0) if self.sheet.keyed else ("rows", 1)
        numbers = " and ".join(str(self.places[row] + offset) for row in (first, second))
        return self.fault(f"{kind} {numbers} {cause}")

    def agreed(
        self, values: Sequence[Value | None], rows: Sequence[int], what: str
    ) -> Value | None:
        """The one value that these rows have, if any. `what` describes a difference."""
        said = [row for row in rows if values[row] is not None]
        for row in said[1:]:
            if values[row] != values[said[0]]:
                raise self.clash(said[0], row, f"give {what}")
        return values[said[0]] if said else None

    def refuse_unknown_keys(self) -> None:
        """Refuse a key that has no role, as a scenario's sections must not have any."""
        for heading in self.headings:
            if not heading.role(self.words) and not heading.is_remark:
                raise self.fault(unknown("key", heading.text, self.words))

    def _role_of(self, cell: Cell) -> str | None:
        found = heading_of(cell).role(self.words)
        known = self._listed.get(key_of(cell)) or (found[0] if found else None)
        chosen = (role for role, one in reversed(self._given) if is_named(one, cell))
        return next((role for role in chosen if role != IGNORE), known)

    def _warn_as_told(self, profile: TableProfile) -> None:
        """Give the profile's warnings. A column that it knows only for those is set aside."""
        settled = {at for own in (*self.own_choices.values(), self.ignored) for at in own}
        for heading in (*profile.expect, *profile.warn):
            for at in set(profile.found(heading, self.header)) - settled:
                role = next((role for role, own in self.chosen.items() if at in own), IGNORE)
                if role == IGNORE:
                    self.chosen[IGNORE] = [*self.ignored, at]
                usual = ["", *profile.expect.get(heading, ())]
                cells = [re.sub(r"[.,]0+$", "", text_of(cell)) for cell in self.cells(at)]
                for cell in [
                    c for c in dict.fromkeys(cells) if folded(c) not in map(folded, usual)
                ][:1]:
                    cause = profile.warn.get(
                        heading, [f"is {shown(cell)}, but is planned as {usual[-1]}"]
                    )[0]
                    remedy = f"give {self.advice(role, at)} to accept that"
                    self.warn(f"{self.title(at)} {cause}; {remedy}", cells.index(cell))

    def _apply(self, profile: TableProfile) -> None:
        """Leave out rows, translate words and give units, as the profile says."""

        def columns(section: str) -> Iterator[tuple[int, Any]]:
            for key, said in getattr(profile, section).items():
                for at in named(key, self.header) or self.roles.get(key, []):
                    self._choices.profile_keys_found.add((section, key))
                    yield at, said

        for at, words in columns("skip"):
            skipped = set(map(folded, words))
            self._keep(
                [row for row, cell in enumerate(self.cells(at)) if folded(cell) not in skipped]
            )
            self.used.add(at)
            self.meanings[at] = "rows to leave out"
        for at, meanings in columns("values"):
            words = {cell: translated(cell, meanings) for cell in set(self.cells(at))}
            for cells in self.rows:
                cells[at] = words[cells[at]]
        for at, text in columns("units"):
            if (standard := standard_in(text)) and not self.headings[at].unit:
                self.headings[at] = self.headings[at]._replace(unit=standard.unit)
            self.standards |= {at: standard} if standard and standard.basis else {}

    def _keep(self, rows: Sequence[int]) -> None:
        self.places, self.rows = [self.places[r] for r in rows], [self.rows[r] for r in rows]

    def _drop_ignored_rows(self) -> None:
        """Drop rows that have only ignored cells, as a longer table beside this one makes."""
        if ignored := set(self.ignored):
            own = [at for at in range(len(self.header)) if at not in ignored]
            self._keep([n for n, row in enumerate(self.rows) if any(row[at] != "" for at in own)])

    def _spread_merged(self) -> None:
        """A cell that is merged across columns with headings of their own is for each of them."""
        rows = {place: row for row, place in enumerate(self.places)} if self.sheet.spans else {}
        spread = []
        for place, left, right in self.sheet.spans:
            headed = [at for at in range(len(self.header))[left + 1 : right + 1] if self.header[at]]
            if (row := rows.get(place)) is not None and headed:
                cells = self.rows[row]
                self.rows[row] = [cells[left] if at in headed else c for at, c in enumerate(cells)]
                spread.append(f"{letters(left)}{place + 1}:{letters(right)}{place + 1}")
        if spread:
            self.warn(f"merged cells count in each of their columns: {some_of(spread)}")

    def _join_suffixes(self) -> None:
        """Job 17 with the suffix 2 is the job 17-2, and with the suffix 0 is itself."""
        owner = next((self.roles[role][0] for role in ("job", "order") if role in self), None)
        if owner is not None and "suffix" in self:
            self.used.add(at := self.roles["suffix"][0])
            for row in (row for row in self.rows if not is_zero(row[at])):
                row[owner] = "-".join(without_float_form(text_of(row[c])) for c in (owner, at))

    def _recognised(self) -> dict[str, list[int]]:
        taken = {index for indices in self.chosen.values() for index in indices}
        ranked: defaultdict[str, defaultdict[int, list[int]]] = defaultdict(
            lambda: defaultdict(list)
        )
        for index, heading in enumerate(self.headings):
            if index not in taken and (found := heading.role(self.words)):
                ranked[found[0]][found[1]].append(index)
        return {role: ranks[min(ranks)] for role, ranks in ranked.items()}

    def _interchangeable(self, role: str, first: int, second: int) -> bool:
        """Whether either of two columns will do: they are equal, or an ID and its name."""
        pairs = {(row[first], row[second]) for row in self.rows}
        if role not in ("job", "order", "product", "machine") or role in self.chosen:
            return all(a == b for a, b in pairs)
        named = re.search("name|名", self.headings[first].text + self.headings[second].text, re.I)
        return all(a == b for a, b in pairs) or bool(named and len(dict(pairs)) == len(pairs))

    def missing(self, role: str, advice: str = "") -> InputError:
        """Say that a role has no column, and offer those whose cells would suit it."""
        self._choices.refuse_unmatched(role)
        if self.sheet.keyed:
            return self.fault(f"the key {role!r} is missing")
        self.refuse_no_header()
        if role == "duration" and self.is_schedule and not self._suited(role):
            return self.fault(
                "it has starts and ends like a schedule, but a problem needs durations"
            )
        titles = [self.title(at) for at in range(len(self.header)) if self.header[at] != ""]
        likely = self._suited(role)
        other = f"give {self.advice(role, *likely)}" if len(likely) == 1 else MAPPING_HINT
        return self.fault(
            f"no column is known as the {role}, among {some_of(titles, 12)}; head one {role!r}"
            f"{f', or {other}' if self.can_advise else ''}{advice}"
        )

    def refuse_no_header(self) -> None:
        """Refuse a first row that has numbers and names just where the others have."""
        pairs = [pair for pair in zip(self.header, *self.rows[:1], strict=False) if any(pair)]
        kinds = [{looks_numeric(cell) for cell in pair if not is_nothing(cell)} for pair in pairs]
        named = (self.cells(at).count(self.header[at]) for own in self.roles.values() for at in own)
        alike = all(pair[0] != "" for pair in pairs) and all(len(kind) < 2 for kind in kinds)
        if alike and {True} in kinds and all(named) and any(map(looks_numeric, self.header)):
            needed = "job, operation, machine, duration" if self.kind == "routes" else ""
            raise self.fault(
                f"there is no header, as row {self.top + 1} holds data; put a row of headings on "
                f"top, such as {needed or ', '.join(list(self.words)[:5])}"
            )

    def holds_times(self, column: int) -> bool:
        cells = [cell for cell in set(self.cells(column)) if not is_nothing(cell)]
        return sum(bool(re.match(r"[\[(]?[\d.,]", text_of(c))) for c in cells) * 2 > len(cells)

    def _suited(self, role: str) -> list[int]:
        """The unread columns that are likeliest to have this role."""
        known = {at for own in self.roles.values() for at in own}
        free = [at for at in self.spare() if at not in known and not self.headings[at].is_remark]
        free = [at for at in free if key_of(self.header[at]) not in self._listed]
        if role == "job" and not free:
            return self.roles.get("operation", [])
        names = [name for name in self.words.get(role, "").split() if len(name) > 2]
        names += ["order"] * (role == "job")
        signs = [lambda at: any(name in folded(self.header[at]) for name in names)]
        if role in ("duration", "time"):
            free, signs = list(filter(self.could_be_duration, free)), [self.is_timed]
        elif role in ("start", "end"):
            free = list(filter(self.holds_times, free))
        elif role in ("machine", "job", "product"):
            free = [
                at
                for at in free
                if not (self.is_timed(at) or _COUNT.search(self.headings[at].spaced))
            ]
            signs += [lambda at: at == self.leftmost] * (role != "machine")
            signs += [lambda at: not self.holds_times(at)]
        for sign in signs:
            free = list(filter(sign, free)) or free
        return free

    def could_be_duration(self, column: int) -> bool:
        """Whether a column has lengths of time, and no instants, limits, counts or ticks."""
        heading, cells = self.headings[column], set(map(text_of, self.cells(column))) - {""}
        other = any(form.search(heading.spaced) for form in (_COUNT, _NO_DURATION, LIMITS))
        dated = any(map(looks_like_date, cells)) or heading.role(SCHEDULE)
        return self.holds_times(column) and not (other or dated or cells <= {"0", "1"})

    def is_timed(self, column: int) -> bool:
        """Whether the heading or a fraction shows that a column has times, and no labels."""
        fractions = (
            re.fullmatch(r"\d*[.,]\d*[1-9]0*", text_of(c)) for c in set(self.cells(column))
        )
        return self.holds_times(column) and (self.has_time_heading(column) or any(fractions))

    def has_time_heading(self, column: int) -> bool:
        heading = self.headings[column]
        return bool(heading.unit or re.search("(?i)time|dur|zeit|时", heading.text))
