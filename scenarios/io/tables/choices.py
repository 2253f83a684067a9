"""What the user says the columns are: --columns job=Order,Setups.from=Previous,ignore=Cost+Bay."""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

from scenarios.io.tables.cells import Cell, Sheet, folded, letters, text_of
from scenarios.io.tables.frame import Frame
from scenarios.io.tables.headers import heading_of
from scenarios.io.tables.profile import IGNORE as IGNORE
from scenarios.io.tables.profile import MAIN_KINDS as MAIN_KINDS
from scenarios.io.tables.profile import Profile, TableProfile
from scenarios.io.tables.vocabulary import SCHEDULE, Vocabulary
from scheduler.model.errors import InputError, unknown

# Names by role, as a dict or as "role=name,...". In a list of those, later ones go first.
GivenColumns = Mapping[str, Any] | str | Sequence[Mapping[str, Any] | str] | None

# In place of a heading: step=rows says that each row is a step, and alternatives=rows that the
# rows of one step are machines to choose from.
ROWS = "rows"

# Of these roles, every column counts. Of any other, the first that a profile lists does.
_ADDING_ROLES = ("per_lot", "wait", "closed", "held", "needs", "operator", "tool", "skills")
_RUN_TIMES = ("per_piece", "duration")


class Choice(NamedTuple):
    """A role with its headings. `scope` is a sheet, a kind of sheet, a file, or empty."""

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
        self.profile_keys_found: set[tuple[str, str]] = set()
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

    def names(self, heading: Cell) -> bool:
        """Whether the user has given this heading a role."""
        return any(is_named(choice, heading) for choice in self._choices if choice.role != IGNORE)

    def silent(self) -> "Choices":
        """These choices less the user's, to look at a sheet whose kind is not yet known."""
        return Choices(profile=self.profile)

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

    def chosen(
        self,
        given: Sequence[tuple[str, Choice]],
        header: Sequence[Cell],
        kind: str,
        words: Vocabulary,
    ) -> dict[str, list[int]]:
        """The columns by role. A later choice of a role or a column replaces an earlier one."""
        chosen: dict[str, list[int]] = {}
        for role, choice in given:
            columns = self._columns(choice, header)
            if not choice.scope and kind not in MAIN_KINDS:
                columns = [at for at in columns if not heading_of(header[at]).role(words)]
            if role == IGNORE:
                kept = {r: [at for at in own if at not in columns] for r, own in chosen.items()}
                chosen = {r: own for r, own in kept.items() if own or not chosen[r]}
                columns = [*chosen.get(IGNORE, []), *columns]
            elif IGNORE in chosen:
                chosen[IGNORE] = [at for at in chosen[IGNORE] if at not in columns]
            if columns or choice.is_about_rows:
                chosen[role] = columns
        return chosen

    def _columns(self, choice: Choice, header: Sequence[Cell]) -> list[int]:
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


def with_profile(
    chosen: Mapping[str, list[int]], profile: TableProfile, found: Frame, words: Vocabulary
) -> dict[str, list[int]]:
    """The user's `chosen` columns, and the profile's roles for those that the user left open."""
    roles, taken = dict(chosen), {at for columns in chosen.values() for at in columns}
    ignored = chosen.get(IGNORE, [])
    listed = profile.columns_in(["" if at in ignored else c for at, c in enumerate(found.header)])
    # A standard for each piece goes before the total that a system works out from it.
    for role in sorted(
        listed.keys() & words.keys() - roles.keys(), key=lambda r: (r == "duration", r)
    ):
        free = [
            at for at in listed[role] if at not in taken and any(r[at] != "" for r in found.rows)
        ]
        if free and not (role in _RUN_TIMES and roles.keys() & _RUN_TIMES):
            roles[role] = free if role in _ADDING_ROLES else free[:1]
            taken.update(roles[role])
    if aside := {at for columns in listed.values() for at in columns} - taken:
        # Once more without them, since other columns may count only beside these.
        return with_profile({**chosen, IGNORE: [*ignored, *sorted(aside)]}, profile, found, words)
    for role in ("step", "alternatives"):
        if list(profile.columns.get(role, ())) == [ROWS]:
            roles.setdefault(role, [])
    return roles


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
    """The columns of a name: a whole heading, else one without its unit, else a letter."""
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
