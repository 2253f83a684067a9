"""A scenario file that spells out how a file was read, to edit once and use for later exports."""

import json
import os
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from pathlib import Path
from typing import Any

from scenarios.io.files import FilePath
from scenarios.io.inspection import SCHEDULE, Inspection, SheetReading
from scenarios.io.options import TOML_FORMATS
from scenarios.io.problem_reading import SHEET_KINDS
from scenarios.io.sheets.kinds import UNKNOWN
from scenarios.io.sheets.unread import could_matter
from scenarios.io.tables.choices import IGNORE, ROWS, name_for, option
from scenarios.io.tables.profile import SECTIONS, Profile
from scenarios.io.tables.table import Table

_PLAIN_OPTIONS = ("start", "unit", "dates", "encoding", "due_time", "zone")
_EXAMPLES = """
# Words, units and rows to leave out, if they need saying:
# [values.routes.status]
# done = ["FIN", "9"]
# [units.routes]
# duration = "h/100"
# [skip.routes]
# Type = "Text line\""""


def mapping_text(found: Inspection, target: Path) -> str:
    """The TOML of a mapping. Guesses are written as comments, so their warnings stay."""
    doubts = [found.error] if found.error else list(found.reading.warnings if found.reading else ())
    lines = [
        *_comment(
            "Give this file to any command in place of the instance. A role in a comment is one "
            "that is recognised anyway, or only guessed; remove the # to fix it."
        ),
        *(line for doubt in doubts for line in _comment(f"To settle: {doubt}")),
        f"format = {TOML_FORMATS[-1]}",
        _entry("instance", [_relative(found.path, target)]),
    ]
    if found.options.jobs:
        lines.append(_entry("jobs", [_relative(found.options.jobs, target)]))
    given = {key: getattr(found.options, key) for key in _PLAIN_OPTIONS}
    lines += [_entry(key, [str(value)]) for key, value in given.items() if value is not None]
    if erp := found.options.erp:
        lines.append(_entry("erp", [_relative(erp, target) if Path(erp).suffix else str(erp)]))
    elif found.profile:
        lines += _comment(f"What is not said here is read as an export of {found.profile}.")
    lines += ["# strict = true  # refuse an export that has anything left to settle"]
    if len(named := [one for one in found.sheets if one.sheet.name and not one.sheet.file]) > 1:
        lines += ["", "[sheet]", *_sheet_lines(named, " ".join(doubts))]
    for one in found.sheets:
        if one.table is not None and one.kind not in (UNKNOWN, IGNORE, SCHEDULE):
            scope = one.sheet.name if one.sheet.name and not one.sheet.file else one.kind
            lines += ["", f"[columns.{_key(scope)}]" if found.sheets[1:] else "[columns]"]
            # The columns of a profile in the user's own file are not recognised without it.
            own = one.table.chosen if found.options.profiles else one.table.own_choices
            lines += _column_lines(one.table, own, " ".join(doubts), loaded=not found.error)
    return "\n".join([*lines, *_own_profile(found.options.profiles)]) + "\n"


def _own_profile(documents: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """The further keys of the mapping that the file was read by, or else examples of them."""
    merged = reduce(Profile.extended, documents, Profile())
    sections = {key: getattr(merged, key) for key in SECTIONS[1:]}
    sections = {
        f"{k}.{_key(s)}" if s else k: own for k, v in sections.items() for s, own in v.items()
    }
    for title, entries in ({"children": merged.children} | sections).items():
        yield from ["", f"[{title}]"] if entries else []
        for name, said in entries.items():
            inner = said.items() if isinstance(said, Mapping) else [("", said)]
            yield from (f"{_key(name)}{k and '.' + _key(k)} = {_quoted(v)}" for k, v in inner)
    yield from [] if documents else _EXAMPLES.split("\n")


def _sheet_lines(sheets: list[SheetReading], doubts: str) -> Iterator[str]:
    yield from _comment(f"Kinds: {', '.join(SHEET_KINDS)}")
    for kind in (kind for kind in SHEET_KINDS if kind != IGNORE):
        own = [one for one in sheets if one.kind == kind]
        if kind == "routes" and len(own) == 2:  # the machines go before the times
            own.sort(key=lambda one: "durations" in " ".join(c.meaning or "" for c in one.columns))
        if names := [one.sheet.name for one in own]:
            guessed = any(option("sheet", f"{kind}={name}") in doubts for name in names)
            yield "# " * guessed + _entry(kind, names)
    yield from _ignore(*([s.sheet.name for s in sheets if s.kind == k] for k in (IGNORE, UNKNOWN)))


def _column_lines(
    table: Table, own: Mapping[str, list[int]], doubts: str, *, loaded: bool
) -> Iterator[str]:
    def entry(role: str, columns: list[int]) -> str:
        return _entry(role, [name_for(at, table.header) for at in columns] or [ROWS])

    yield from _comment(f"Roles: {', '.join(table.words)}, {IGNORE}")
    with_role = {at for columns in table.roles.values() for at in columns}
    # Where columns are read as a series, such as M1, M2, ..., a later export may have more.
    fixed = loaded and table.used <= with_role and not table.meanings and table.chosen == own
    for role, columns in (table.roles | table.chosen).items():
        read = [at for at in columns if at in table.used or not loaded]
        if role == IGNORE:
            continue
        if role in own:
            yield entry(role, own[role])
        elif read:
            sure = fixed and table.advice(role, read[0]) not in doubts
            yield "# " * (not sure) + entry(role, read if loaded else read[:1])
    unread = [at for at in table.spare() if loaded or at not in with_role]
    unread = [at for at in unread if could_matter(table, at)]
    yield from _ignore(
        *([name_for(at, table.header) for at in some] for some in (own.get(IGNORE, []), unread))
    )


def _ignore(chosen: list[str], unread: list[str]) -> Iterator[str]:
    """The `ignore` list, with the unread names as comments that the user can switch on."""
    if chosen or unread:
        yield f"{IGNORE} = ["
        yield from (f"    {_quoted(name)}," for name in chosen)
        yield from (f"    # {_quoted(name)}," for name in unread)
        yield "]"


def _entry(key: str, values: list[str]) -> str:
    return f"{key} = {_quoted(values[0] if len(values) == 1 else values)}"


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _quoted(name)


def _quoted(value: Sequence[str]) -> str:
    """A TOML string or list. JSON's notation serves, once the character DEL is escaped."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(text: str) -> list[str]:
    plain = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.wrap(plain, 100, initial_indent="# ", subsequent_indent="#   ")


def _relative(path: FilePath, target: Path) -> str:
    try:
        return Path(os.path.relpath(Path(path).absolute(), target.resolve().parent)).as_posix()
    except ValueError:  # on another drive
        return Path(path).absolute().as_posix()
