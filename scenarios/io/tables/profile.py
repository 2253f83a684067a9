"""A profile: what the sheets, headings and words of one system's exports mean."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self

from scenarios.io.tables.cells import Cell, folded, text_of
from scenarios.io.tables.headers import standard_in
from scheduler.model.errors import InputError

# By scope, which is a sheet's name, a kind of sheet, or empty for the routes and the orders.
_Section = Mapping[str, Mapping[str, Any]]
_CODES = re.compile(r"\w{2,5}( +\w{2,5})+")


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

    def extended(self, document: Mapping[str, Any]) -> Self:
        """With what a profile's file says, which goes before what this one says."""
        own = vars(self) | {key: document[key] for key in ("system", "checked") if key in document}
        own["recognise"] = list(map(_texts, _listed(document.get("recognise", []))))
        for key in ("sheet", "children"):
            given = _table(document.get(key, {}), key)
            own[key] = {**own[key], **{kind: _texts(names) for kind, names in given.items()}}
        for key in ("columns", "beside", "units", "values", "skip", "expect"):
            own[key] = {scope: dict(entries) for scope, entries in own[key].items()}
            for scope, name, value in _entries(key, _table(document.get(key, {}), key)):
                own[key].setdefault(scope, {})[name] = value
        return type(self)(**own)

    def kind_of(self, sheet_name: str) -> str:
        """The kind of a sheet of this name, or "" if the profile does not name it."""
        kinds = (
            kind for kind, names in self.sheet.items() if any(named(n, [sheet_name]) for n in names)
        )
        return next(kinds, "")


KEYS = tuple(one.name for one in fields(Profile))


def key_of(text: Cell) -> str:
    """A heading in any case and spacing: JobNum, JOB_NUM and "Job Num." are one."""
    return re.sub(r"[^\w%]|_", "", folded(text))


def named(heading: str, header: Sequence[Cell]) -> list[int]:
    """The columns with this heading, or else with this heading and a remark in brackets."""
    wanted = key_of(heading)
    bare = [re.sub(r"\([^()]*\)$", "", text_of(cell)) for cell in header]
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
