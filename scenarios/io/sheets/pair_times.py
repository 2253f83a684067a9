"""Setup and transport times, from rows of (from, to, time) or from a matrix."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from difflib import get_close_matches
from functools import partial
from math import inf
from typing import NamedTuple

from scenarios.io.sheets.draft import Draft
from scenarios.io.tables.cells import Cell, folded, is_nothing, name_of
from scenarios.io.tables.choices import MAIN_KINDS
from scenarios.io.tables.headers import heading_of
from scenarios.io.tables.names import Names, natural
from scenarios.io.tables.table import Table
from scenarios.io.tables.words import needs_in
from scenarios.routes import RouteOperation
from scheduler.model.errors import InputError, unknown
from scheduler.model.job import Need
from scheduler.model.machine import ANY
from scheduler.model.ticks import Time, format_time

_OTHERS = frozenset(["", ANY, "any", "all", "other", "others", "其他", "任意"])
_NEVER = frozenset(["never", "forbidden", "not allowed", "prohibited", "nie", "verboten", "禁止"])
_TO = re.compile(r"\W*(to|next|destination|nach)\b|到")


class _Entry(NamedTuple):
    row: int
    before: str
    after: str
    time: Time  # infinite for a changeover that is forbidden


# By pair, the row that set its time and how directly that row named it.
_Claims = dict[tuple[str, str], tuple[int, _Entry]]


def read_setups(table: Table, draft: Draft) -> None:
    _adopt_families(table, draft)
    made = {job.family or job.name for job in draft.jobs}
    families = {*made, *(one.family or one.name for one in draft.products)}
    operations = (op for route in (*draft.jobs, *draft.products) for op in route.operations)
    families |= {op.details["family"] for op in operations if "family" in op.details}
    known = Names("family", sorted(families))
    _find_setters(table, draft)
    scopes = draft.machines_by_row(table)
    _add_setters(table, [machines for _, machines in scopes], draft)
    entries = _with_families(table, draft, list(_entries(table, draft, name_of)), known)
    named = {name for entry in entries for name in (entry.before, entry.after)}
    _check_families(table, draft, named, families)
    claims: dict[str, _Claims] = {}
    for entry in entries:
        directness, machines = scopes[entry.row]
        # "Every machine" leaves out those that run jobs side by side, which have no setups.
        for name in (name for name in machines if directness or draft.machines[name].places == 1):
            _claim(table, claims.setdefault(name, {}), entry, directness)
    for name, own in claims.items():
        machine = draft.machines[name]
        setups = {**machine.setups, **dict.fromkeys(machine.forbidden, inf)}
        for pair, (directness, entry) in own.items():
            if directness >= draft.setup_ranks.get((name, *pair), 0):
                setups[pair], draft.setup_ranks[name, *pair] = entry.time, directness
        never = [pair for pair, time in setups.items() if time == inf]
        times = setups | dict.fromkeys(never, 0)
        draft.machines[name] = replace(machine, setups=times, forbidden=tuple(never))
    listed = Names("family", sorted(families | named))
    for name, machine in draft.machines.items():
        if machine.family and (family := listed.find(machine.family)):
            draft.machines[name] = replace(machine, family=family)
        elif machine.family and name in claims:
            draft.notes.append(
                f"{name} starts set up for {machine.family!r}, which nothing else names"
            )


def _adopt_families(table: Table, draft: Draft) -> None:
    """Setups "from colour" and "to colour" go by the one column of the orders that has a colour."""
    if "from" not in table or any(
        "family" in one and one.kind in MAIN_KINDS for one in draft.tables
    ):
        return
    noun = folded(table.headings[table.index("from")].text).removeprefix("from").strip(" _")
    labels = {
        folded(cell) for role in ("from", "to") if role in table for cell in table.cells(role)
    }
    found = [
        (orders, at)
        for orders in draft.tables
        if orders.kind == "orders" and "job" in orders and noun
        for at in orders.spare()
        if noun in folded(orders.headings[at].text) and labels & set(map(folded, orders.cells(at)))
    ]
    if len(found) == 1:
        orders, at = found[0]
        jobs = map(Names("job", [job.name for job in draft.jobs]).find, orders.cells("job"))
        families = dict(zip(jobs, orders.optional(at, name_of), strict=True))
        draft.jobs = [replace(j, family=families.get(j.name) or j.family) for j in draft.jobs]
        made = {job.product: job.family for job in draft.jobs if job.name in families}
        draft.products = [replace(p, family=made.get(p.name, p.family)) for p in draft.products]
        orders.meanings[at] = "family"
        draft.notes.append(f"{orders.title(at)} is the setup family")


def _find_setters(table: Table, draft: Draft) -> None:
    """Take a column such as "Resource" for the setters, if it names people or their skills."""
    people = Names(
        "resource", {n for one in draft.resources.values() for n in (one.name, *one.skills)}
    )
    machines = Names("machine", [*draft.groups, *draft.machines])
    for at in [] if "machine" in table.chosen else table.candidates("machine"):
        cells = [cell for cell in set(table.cells(at)) if not is_nothing(cell)]
        if cells and all(people.find(cell) and not machines.find(cell) for cell in cells):
            table.choose("setter", at)
    if "machine" not in table and (others := table.candidates("machine")):
        table.roles["machine"] = others


def _add_setters(table: Table, scopes: list[list[str]], draft: Draft) -> None:
    """Make every setup on a row's machines need the setter that the row names."""
    if "setter" not in table or (
        "setter" not in table.chosen and table.holds_times(table.index("setter"))
    ):
        return
    setters: dict[str, tuple[Need, ...]] = {}
    for row, needs in enumerate(table.optional("setter", partial(needs_in, setup_only=True))):
        draft.named_resources |= {need.resource: False for need in needs or ()}
        for machine in scopes[row]:
            if setters.setdefault(machine, needs or ()) != (needs or ()):
                setters[machine] = setters[machine] or needs or ()
                names = ", ".join(need.resource for need in setters[machine])
                table.warn(f"the setter of {machine} varies, but {names} makes all its setups")

    def staffed(operation: RouteOperation) -> RouteOperation:
        machines = [machine for name in operation.times for machine in draft.centres.members(name)]
        alike = len({setters.get(machine, ()) for machine in machines}) == 1
        needs = [
            need if alike else replace(need, machine=machine)
            for machine in (machines[:1] if alike else dict.fromkeys(machines))
            for need in setters.get(machine, ())
        ]
        own = operation.details.get("needs", ())
        details = {**operation.details, "needs": (*own, *(n for n in needs if n not in own))}
        return operation._replace(details=details) if needs else operation

    draft.change_operations(staffed)


def _with_families(table: Table, draft: Draft, entries: list[_Entry], known: Names) -> list[_Entry]:
    """The entries with the jobs' own family names. 3 may stand for J3 if all labels fit so."""
    labels = sorted({name for entry in entries for name in entry[1:3]} - {ANY}, key=natural)
    found = {label: known.find(label) for label in labels}
    alike = [label for label, name in found.items() if name and folded(name) != folded(label)]
    if alike:
        strangers = [label for label, name in found.items() if not name]
        reading = f"{alike[0]!r} could stand for {found[alike[0]]!r}"
        other = _other_families(draft, labels)
        if strangers:
            raise table.fault(
                f"{reading}, but nothing is called like {strangers[0]!r}; label the setups with "
                f"the names of the jobs or their families{other}"
            )
        table.warn(f"{reading}, and is read so; if that is right, spell it that way{other}")
    return [
        entry._replace(
            before=found.get(entry.before) or entry.before,
            after=found.get(entry.after) or entry.after,
        )
        for entry in entries
    ]


def _other_families(draft: Draft, labels: Collection[str]) -> str:
    """Advice on a column that is not read, if it alone has the most of these labels."""
    wanted, found = set(map(folded, labels)), defaultdict(list)
    for table in (one for one in draft.tables if one.kind in ("routes", "orders")):
        for column in (*table.spare(), *table.ignored):
            if (values := set(map(folded, table.cells(column))) - {""}) and values <= wanted:
                found[len(values)].append(table.advice("family", column))
    best = found[max(found)] if found else []
    return f", or give {best[0]}" if len(best) == 1 else ""


def read_transport(table: Table, draft: Draft) -> None:
    claims: _Claims = {}
    for entry in _entries(
        table, draft, Names("machine or group", [*draft.groups, *draft.machines])
    ):
        origins, destinations = (draft.groups.get(n, [n]) for n in (entry.before, entry.after))
        directness = sum(name not in draft.groups for name in (entry.before, entry.after))
        for origin in origins:
            for destination in destinations:
                # A time within a group is between its machines, not for staying on one.
                if origin != destination or directness == 2:
                    _claim(
                        table, claims, entry._replace(before=origin, after=destination), directness
                    )
    draft.transport |= {pair: entry.time for pair, (_, entry) in claims.items()}
    pairs = draft.transport.keys()
    if not any(ANY in pair for pair in pairs) and any(pair[::-1] not in pairs for pair in pairs):
        draft.notes.append("transport that is listed one way takes no time the other way")


def _entries(table: Table, draft: Draft, name: Callable[[Cell], str]) -> Iterator[_Entry]:
    def end(cell: Cell) -> str:
        return ANY if folded(cell) in _OTHERS else name(cell)

    def duration(cell: Cell, unit: str | None) -> Time:
        forbidden = table.kind == "setups" and folded(cell) in _NEVER
        return inf if forbidden else draft.timing.exact_duration(cell, unit)

    if ("time" in table and not _titles_a_matrix(table)) or table.sheet.keyed:
        times = table.read("time", table.timed("time", duration))
        ends = [
            table.read(role, end) if role in table else [ANY] * len(table)
            for role in ("from", "to")
        ]
        unexplained = any(not table.headings[index].is_remark for index in table.spare())
        if unexplained and (absent := [role for role in ("from", "to") if role not in table]):
            raise table.missing(absent[0])
        yield from map(_Entry, range(len(table)), ends[0], ends[1], times)
        return
    corner, *columns = _matrix_columns(table)
    step = -1 if _rows_are_destinations(table, corner) else 1
    table.meanings[corner] = "to" if step < 0 else "from"
    sides = table.read(corner, lambda cell: end(name_of(cell)))
    unit = table.headings[corner].unit or heading_of(table.sheet.name).unit
    for index in columns:
        try:
            top = end(name_of(table.headings[index].name))
        except InputError as error:
            raise table.fault(f"the heading of {table.title(index)}: {error}") from None
        table.meanings[index] = f"times {'from' if step < 0 else 'to'} {top}"
        for row, time in enumerate(table.optional(index, lambda cell: duration(cell, unit))):
            if time is not None:
                before, after = (sides[row], top)[::step]
                yield _Entry(row, before, after, time)


def _titles_a_matrix(table: Table) -> bool:
    """Whether a heading such as "Setup time" is the corner of a matrix, over its labels."""
    if "from" in table or "to" in table:
        return False
    labels = set(map(folded, table.cells(table.roles["time"][0])))
    return any(folded(heading.name) in labels for heading in table.headings if heading.text)


def _rows_are_destinations(table: Table, corner: int) -> bool:
    text = folded(table.headings[corner].text)
    if _TO.match(text) and re.search("from|prev|origin|von|从", text):
        raise table.fault(
            f"under {table.title(corner)}, the rows could be either end; "
            "head that column 'From' or 'To'"
        )
    return bool(_TO.match(text))


def _matrix_columns(table: Table) -> list[int]:
    """The column of "from", then those of "to"."""
    columns = [at for at in table.spare() if not table.headings[at].is_remark]
    if len(columns) < 2 or ("from" in table and "to" in table):
        raise table.missing("time")
    return columns


def _claim(table: Table, claims: _Claims, entry: _Entry, directness: int) -> None:
    """Record a pair's time, unless a row that names its machine more directly has done so."""
    pair = entry.before, entry.after
    held, holder = claims.setdefault(pair, (directness, entry))
    if directness > held:
        claims[pair] = directness, entry
    elif directness == held and holder.time != entry.time:
        times = " and ".join(
            "never" if t == inf else format_time(t) for t in (holder.time, entry.time)
        )
        raise table.clash(holder.row, entry.row, f"give {pair[0]} to {pair[1]} two times, {times}")


def _check_families(table: Table, draft: Draft, named: set[str], families: set[str]) -> None:
    """Refuse a family that no job has if it looks misspelt; otherwise only note it."""
    strangers = sorted(named - families - {ANY} - {m.family for m in draft.machines.values()})
    for name in strangers:
        near = [
            one for one in get_close_matches(name, families, cutoff=0.75) if _spelt_apart(name, one)
        ]
        if near or named.isdisjoint([*families, ANY]):
            other = _other_families(draft, sorted(named))
            raise table.fault(unknown("family", name, near or sorted(families)) + other)
    if strangers and _is_in_another_column(draft, named - {ANY}):
        raise table.fault(
            f"no job is of the family {strangers[0]!r}, but another column has just these "
            f"families; head that one 'family'{_other_families(draft, named)}"
        )
    if strangers:
        draft.notes.append(f"no job is of the setup family {', '.join(strangers[:5])}")


def _is_in_another_column(draft: Draft, labels: set[str]) -> bool:
    return any(
        set(map(folded, table.cells(column))) - {""} == set(map(folded, labels))
        for table in draft.tables
        if table.kind in ("routes", "orders")
        for column in (*table.spare(), *table.ignored)
    )


def _spelt_apart(name: str, other: str) -> bool:
    """Whether two names differ in more than an ending such as the 1 or A of "Type A"."""
    return name.rstrip("0123456789ABCDEFGH") != other.rstrip("0123456789ABCDEFGH")
