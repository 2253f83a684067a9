"""What the user says the columns are: --columns job=Order,Setups.from=Previous,ignore=Cost+Bay."""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

from scenarios.io.tables.cells import Cell, Sheet, folded, letters, text_of
from scenarios.io.tables.headers import heading_of
from scenarios.io.tables.profile import Profile, named
from scenarios.io.tables.vocabulary import SCHEDULE, Vocabulary
from scheduler.model.errors import InputError, unknown

# Names by role, as a dict or as "role=name,...". In a list of those, later ones go first.
GivenColumns = Mapping[str, Any] | str | Sequence[Mapping[str, Any] | str] | None

IGNORE = "ignore"
# In place of a heading: step=rows says that each row is a step, and alternatives=rows that the
# rows of one step are machines to choose from.
ROWS = "rows"

# Without a sheet before it, a role of the routes is for these kinds of table.
MAIN_KINDS = ("routes", "orders", "schedule")


class Choice(NamedTuple):
    """`scope` is a sheet's name, a kind of sheet or a file's name, or else empty."""

    scope: str
    role: str
    names: tuple[str, ...]

    @property
    def is_about_rows(self) -> bool:
        return self.names == (ROWS,) and self.role in ("step", "alternatives")


class Choices:
    """The user's choices for the tables of one file, and advice on how to make more.

    `words` has the roles of its main table, and `others` those of the sheets beside it. Without
    `words` there is no choice, and messages offer none. `file` names a file that is not the
    command's main one. The `profile` says what the user has not.
    """

    def __init__(
        self,
        given: GivenColumns = None,
        words: Vocabulary | None = None,
        others: Sequence[Vocabulary] = (),
        file: str = "",
        profile: Profile | None = None,
    ) -> None:
        self.profile = profile or Profile()
        self.offered = words is not None
        self.several_sheets = False
        self._words, self._file = words or {}, file
        self._choices = choices_in(given, "columns", "job=Order,machine=Resource")
        self._found: set[tuple[Choice, str]] = set()
        self._headings: dict[Choice, dict[str, None]] = {}
        self._sheets: dict[str, None] = {}
        roles = dict.fromkeys(role for known in (self._words, *others, [IGNORE]) for role in known)
        for choice in self._choices:
            if choice.role not in roles and not heading_of(choice.role).role(self._words):
                raise InputError(f"columns: {unknown('role', choice.role, roles)}")
        for role in (role for own in self.profile.columns.values() for role in own):
            if others and role not in roles and role not in SCHEDULE:
                raise InputError(f"columns: {unknown('role', role, roles)}")

    def silent(self) -> "Choices":
        """With the profile alone, for a look at a sheet whose kind is not yet known."""
        return Choices(profile=self.profile)

    def said(self, section: str, sheet: Sheet, kind: str) -> dict[str, Any]:
        """What a section of the profile says of a table's roles and headings."""
        scopes = [""] * (kind in (*MAIN_KINDS, "wip")) + [kind, folded(sheet.name) or kind]
        by_scope = getattr(self.profile, section)
        return {key: value for scope in scopes for key, value in by_scope.get(scope, {}).items()}

    def known_columns(
        self, sheet: Sheet, kind: str, header: Sequence[Cell]
    ) -> dict[str, list[int]]:
        """By role, the columns that the profile lists, in its order."""
        partners = self.said("beside", sheet, kind)

        def counts(heading: str) -> bool:
            return heading not in partners or any(named(one, header) for one in partners[heading])

        return {
            role: [
                at for one in names if role == IGNORE or counts(one) for at in named(one, header)
            ]
            for role, names in self.said("columns", sheet, kind).items()
        }

    def for_table(self, sheet: Sheet, kind: str, words: Vocabulary) -> list[tuple[str, Choice]]:
        """The choices that bear on a table, each with its role there; the strongest last."""
        self._sheets |= dict.fromkeys(filter(None, [sheet.name, kind]))
        scopes = set(map(folded, (sheet.name, kind, PurePath(sheet.file).name, self._file)))
        fitting = []
        for choice in sorted(self._choices, key=lambda choice: bool(choice.scope)):
            role = self._role(choice.role, words)
            role = choice.role if choice.is_about_rows and kind == "routes" else role
            if choice.scope:
                applies = folded(choice.scope) in scopes
            else:
                applies = kind in MAIN_KINDS or (role == choice.role and role not in self._words)
            fitting += [(role, choice)] if role and applies else []
        return fitting

    def columns(self, choice: Choice, header: Sequence[Cell]) -> list[int]:
        """The columns that a choice names in this header."""
        seen = self._headings.setdefault(choice, {})
        seen |= dict.fromkeys(text_of(cell) for cell in header if cell != "")
        columns = []
        for name in choice.names:
            for part in [name] if _columns_named(name, header) else name.split("+"):
                found = _columns_named(part, header)
                columns += found if choice.role == IGNORE else found[:1]
                if found or choice.is_about_rows:
                    self._found.add((choice, part))
        return columns

    def refuse_unmatched(self, only: str | None = None) -> None:
        """Refuse a heading that no table has had, for one role or for any."""
        for choice in self._choices:
            # A mapping serves later exports too, which may lack what it sets aside.
            if choice.role == IGNORE and choice.scope:
                continue
            roles = (choice.role, self._role(choice.role, self._words))
            if only and not (only in roles and choice in self._headings):
                continue
            names = (name for name in choice.names if (choice, name) not in self._found)
            for part in (part for name in names for part in name.split("+")):
                if (choice, part) not in self._found:
                    key = ".".join(filter(None, choice[:2]))
                    raise InputError(f"columns: {key}: {self._unmatched(choice, part)}")

    def advice(self, sheet: Sheet, kind: str, role: str, names: Sequence[str]) -> str:
        """The option that makes this choice, ready to paste."""
        scope = ""
        if self.several_sheets:
            scope = sheet.name if re.fullmatch(r"[^,=]+", sheet.name) and not sheet.file else kind
        elif any(name == ROWS or name.startswith("column ") for name in names):
            scope = self._file
        return option("columns", f"{scope}{'.' if scope else ''}{role}={'+'.join(names)}")

    def _role(self, key: str, words: Vocabulary) -> str | None:
        if key in words or key == IGNORE:
            return key
        found = None if key in self._words else heading_of(key).role(words)
        return found[0] if found else None

    def _unmatched(self, choice: Choice, name: str) -> str:
        if choice in self._headings:
            return unknown("heading", name, self._headings[choice])
        if choice.scope and folded(choice.scope) not in map(folded, self._sheets):
            return unknown("sheet", choice.scope, self._sheets)
        return f"no table that is read here has the role {choice.role!r}"


def choices_in(given: GivenColumns, what: str, example: str) -> list[Choice]:
    """One choice for each scope and role. Only what is to be ignored adds up over a list."""
    names: dict[tuple[str, str], tuple[str, ...]] = {}
    for one in given if isinstance(given, list | tuple) else [given]:
        if not isinstance(one, str | Mapping | None) or (pairs := _pairs(one or {})) is None:
            raise InputError(f"{what} are given as {example}, not as {one!r}")
        keys = [(key.rpartition(".")[::2], name) for key, name in pairs]
        names = {key: n for key, n in names.items() if key[1] == IGNORE or key not in dict(keys)}
        for key, name in keys:
            names[key] = (*names.pop(key, ()), name)
    return [Choice(*key, listed) for key, listed in names.items()]


def option(name: str, value: str) -> str:
    """An option as it is typed. Double quotes serve every shell, where they are safe."""
    if re.fullmatch(r"[\w.,=+:/-]+", value):
        return f"--{name} {value}"
    return f"--{name} " + (shlex.quote(value) if re.search(r'["$`\\!]', value) else f'"{value}"')


def name_for(column: int, header: Sequence[Cell]) -> str:
    """What to call a column in a choice: its heading if that is plain enough, else its letter."""
    text = " ".join(text_of(header[column]).split())
    plain = re.fullmatch(r"[^=+]{1,80}", text) and text.isprintable() and heading_of(text).text
    return text if plain and _columns_named(text, header) == [column] else _lettered(column)


def is_named(choice: Choice, cell: Cell) -> bool:
    """Whether one of the choice's names is this heading."""
    parts = {folded(part) for name in choice.names for part in (name, *name.split("+"))}
    return cell != "" and not parts.isdisjoint([folded(cell), folded(heading_of(cell).name)])


def _columns_named(name: str, header: Sequence[Cell]) -> list[int]:
    """By the whole heading, else by the heading without its unit, else by the letter."""
    wanted, filled = folded(name), [(at, cell) for at, cell in enumerate(header) if cell != ""]
    return (
        [at for at, cell in filled if folded(cell) == wanted]
        or [at for at, cell in filled if folded(heading_of(cell).name) == wanted]
        or [at for at in range(len(header)) if folded(_lettered(at)) == wanted]
    )


def _lettered(column: int) -> str:
    return f"column {letters(column)}"


def _pairs(given: Mapping[str, Any] | str) -> list[tuple[str, str]] | None:
    if isinstance(given, Mapping):
        return list(_flattened(given, ""))
    parts = [part.partition("=") for part in re.split(r",(?=[^,=]*=)", given)]
    pairs = [(key.strip(), name.strip()) for key, _, name in parts]
    return pairs if all(map(all, pairs)) else None


def _flattened(given: Mapping[str, Any], scope: str) -> Iterator[tuple[str, str]]:
    for key, names in given.items():
        if isinstance(names, Mapping):
            yield from _flattened(names, f"{scope}{key}.")
        else:
            for name in names if isinstance(names, list | tuple) else [names]:
                yield f"{scope}{key}", str(name)
