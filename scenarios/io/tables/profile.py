"""A profile: what the sheets, headings and words of one system's exports mean."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import reduce
from typing import Any, NamedTuple, Self

from scenarios.io.tables.cells import Cell, folded, text_of
from scenarios.io.tables.headers import standard_in
from scheduler.model.errors import InputError

# By scope, which is a sheet's name, a kind of sheet, or empty for the routes and the orders.
_Section = Mapping[str, Mapping[str, Any]]
IGNORE = "ignore"
# Without a sheet before it, a role of the routes is for these kinds of table.
MAIN_KINDS = ("routes", "orders", "schedule")
SECTIONS = ("columns", "beside", "units", "values", "skip", "expect", "warn")
_CODES = re.compile(r"\w{2,5}( +\w{2,5})+")


class TableProfile(NamedTuple):
    """A profile's `SECTIONS` for one table, each by role or by heading."""

    columns: Mapping[str, Sequence[str]]
    beside: Mapping[str, Sequence[str]]
    units: Mapping[str, str]
    values: Mapping[str, Mapping[str, Sequence[str]]]
    skip: Mapping[str, Sequence[str]]
    expect: Mapping[str, Sequence[str]]
    warn: Mapping[str, Sequence[str]]

    def found(self, heading: str, header: Sequence[Cell]) -> list[int]:
        """The columns with this heading, unless it counts only beside one that is absent."""
        partners = self.beside.get(heading, ())
        return (
            named(heading, header)
            if any(named(one, header) for one in partners or [heading])
            else []
        )

    def columns_in(self, header: Sequence[Cell]) -> dict[str, list[int]]:
        """By role, those of the listed columns that the header has, in the profile's order.

        A heading that is listed under a role and under `ignore` is ignored without its partner.
        """
        with_role = {one for role, own in self.columns.items() if role != IGNORE for one in own}

        def columns(role: str, heading: str) -> list[int]:
            fallback = role == IGNORE and heading in with_role
            return named(heading, header) if fallback else self.found(heading, header)

        return {r: [at for one in own for at in columns(r, one)] for r, own in self.columns.items()}


@dataclass(frozen=True)
class Profile:
    """The fields are the keys of its file, which docs/inspecting.md describes.

    Sheets and headings that an export lacks are passed over.
    """

    system: str = ""
    checked: bool = True
    recognise: Sequence[Sequence[str]] = ()
    sheet: Mapping[str, Sequence[str]] = field(default_factory=dict)
    children: Mapping[str, Sequence[str]] = field(default_factory=dict)
    columns: _Section = field(default_factory=dict)
    beside: _Section = field(default_factory=dict)
    units: _Section = field(default_factory=dict)
    values: _Section = field(default_factory=dict)
    skip: _Section = field(default_factory=dict)
    expect: _Section = field(default_factory=dict)
    warn: _Section = field(default_factory=dict)

    def extended(self, document: Mapping[str, Any]) -> Self:
        """With what a profile's file says, which goes before what this one says."""
        own = vars(self) | {key: document[key] for key in ("system", "checked") if key in document}
        own["recognise"] = list(map(_texts, _listed(document.get("recognise", []))))
        for key in ("sheet", "children"):
            given = _table(document.get(key, {}), key)
            own[key] = {**own[key], **{kind: _texts(names) for kind, names in given.items()}}
        for pattern in (one for listed in own["children"].values() for one in listed):
            if pattern.count("*") != 1 or pattern == "*":
                raise InputError(
                    f'children: {pattern!r} needs one * beside some text, as in "Lines/*"'
                )
        for key in SECTIONS:
            own[key] = dict(own[key])
            for scope, name, value in _entries(key, _table(document.get(key, {}), key)):
                own[key][scope] = _merged(own[key].get(scope, {}), {name: value})
        return type(self)(**own)

    def about(self, sheet_name: str, kind: str) -> "TableProfile":
        """What it says of one table. What is said of its sheet goes before its kind."""
        scopes = [""] * (kind in (*MAIN_KINDS, "wip")) + [kind, folded(sheet_name) or kind]
        sections = ([getattr(self, key).get(scope, {}) for scope in scopes] for key in SECTIONS)
        return TableProfile(*(reduce(_merged, parts) for parts in sections))

    def kind_of(self, sheet_name: str) -> str:
        """The kind of a sheet of this name, or "" if the profile does not name it."""
        kinds = (
            kind for kind, names in self.sheet.items() if any(named(n, [sheet_name]) for n in names)
        )
        return next(kinds, "")


KEYS = tuple(one.name for one in fields(Profile))


def key_of(text: Cell) -> str:
    """A heading as it is compared: JobNum, JOB_NUM and "Job Num." give the same key."""
    return re.sub(r"[^\w%]|_", "", folded(text))


def named(heading: str, header: Sequence[Cell]) -> list[int]:
    """The columns with this heading, or else with this heading and a remark in brackets."""
    wanted = key_of(heading)
    bare = [re.sub(r"\([^()]*\)$", "", folded(cell)) for cell in header]
    found = (
        [at for at, cell in enumerate(cells) if key_of(cell) == wanted] for cells in (header, bare)
    )
    return next(filter(None, found), []) if wanted else []


def translated(cell: Cell, meanings: Mapping[str, Sequence[str]]) -> Cell:
    """What a word stands for. Of several codes, as in "REL LKD", the first listed counts."""
    text = text_of(cell)
    codes = text.casefold().split() if text.isupper() and _CODES.fullmatch(text) else []
    for words in ([folded(cell)], codes):
        for meaning, listed in meanings.items():
            if any(folded(word) in words for word in listed):
                return meaning
    return cell


def _merged(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """Later entries replace earlier ones, except that the words under `values` add up."""
    merged = {**earlier, **later}
    for key in (key for key in later if isinstance(earlier.get(key), Mapping)):
        redefined = {folded(word) for words in later[key].values() for word in words}
        merged[key] = {
            meaning: [
                *(word for word in earlier[key].get(meaning, ()) if folded(word) not in redefined),
                *later[key].get(meaning, ()),
            ]
            for meaning in (*earlier[key], *later[key])
        }
    return merged


def _entries(key: str, section: Mapping[str, Any]) -> Iterator[tuple[str, str, Any]]:
    """Each scope, with a role or a heading, and what is said of that."""
    for name, value in section.items():
        inner = list(value.values()) if isinstance(value, Mapping) else None
        scoped = inner is not None and (
            key != "values" or any(isinstance(v, Mapping) for v in inner)
        )
        scope = folded(name) if scoped else ""
        for column, said in value.items() if scoped else [(name, value)]:
            if key == "values":
                words = _table(said, f"values: {column}")
                yield scope, column, {meaning: _texts(own) for meaning, own in words.items()}
            elif key == "units" and not standard_in(str(said)):
                raise InputError(
                    f"units: {column}: {said!r:.40} is no unit such as minute, min/piece, "
                    "h/100, pieces/h or h/lot"
                )
            else:
                yield scope, column, said if key == "units" else _texts(said)


def _table(value: object, what: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{what} should be a table, not {value!r:.40}")
    return value


def _listed(value: object) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _texts(value: object) -> list[str]:
    if any(isinstance(item, Mapping | list) for item in _listed(value)):
        raise InputError(f"expected a word or a list of words, not {value!r:.60}")
    return list(map(text_of, _listed(value)))
