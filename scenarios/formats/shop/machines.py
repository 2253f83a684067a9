"""Machines: their groups, the family they start set up for, and whether work may pause."""

from dataclasses import replace

from scenarios.formats.draft import Draft
from scenarios.formats.names import Names
from scenarios.formats.tables.cells import Cell, folded, name_of, shown
from scenarios.formats.tables.lists import names_in
from scenarios.formats.tables.table import Table
from scheduler.calendars import Calendar
from scheduler.errors import InputError, unknown
from scheduler.limits import check_size
from scheduler.problem import ANY, Machine

_YES = frozenset(["yes", "y", "true", "1", "x", "pause", "是", "ja"])
_NO = frozenset(["no", "n", "false", "0", "fit", "否", "nein"])


def read_groups(table: Table, draft: Draft) -> None:
    """Rows of a group and one or more of its machines."""
    known = Names("machine", draft.machines)
    members = table.read("machine", lambda cell: [known.find(n) or n for n in names_in(cell)])
    groups: dict[str, list[str]] = {}
    for group, names in zip(table.read("group", name_of), members, strict=True):
        groups.setdefault(known.find(group) or group, []).extend(names)
    _add_groups(groups, table, draft)


def read_machines(table: Table, draft: Draft) -> None:
    """A row for each machine. On a sheet they are all there, so that a slip in a route shows."""
    if "machine" not in table or not table.rows:
        raise table.missing("machine")
    used = [name for name in draft.machines if not any(name in g for g in draft.groups.values())]
    known = Names("machine", [*draft.groups, *draft.machines])
    names = table.read("machine", lambda cell: known.find(cell) or name_of(cell))
    counts = table.optional("count", lambda cell: _count(cell, draft))
    check_size(machines=sum(count or 0 for count in counts))
    listed = table.optional(
        "group", lambda cell: [known.find(n) or n for n in _groups_in(cell, known)]
    )
    groups: dict[str, list[str]] = {}
    order: list[str] = []
    for row, (name, count, its_groups) in enumerate(zip(names, counts, listed, strict=True)):
        copies = [f"{name} {n}" for n in range(1, count + 1)] if count and count > 1 else []
        for group in [*([name] if copies else []), *(its_groups or [])]:
            groups.setdefault(group, []).extend(copies or [name])
        if table.sheet.keyed and not its_groups and name != ANY and not known.find(name):
            raise table.fault(unknown("machine", name, draft.machines), row, "machine")
        order += copies or ([] if name == ANY or name in draft.groups else [name])
    stray = [name for name in used if name not in order and name not in groups]
    if stray and not table.sheet.keyed and ANY not in names:
        raise table.fault(f"the routes have an {unknown('machine', stray[0], [*order, *groups])}")
    _add_groups(groups, table, draft)
    if not table.sheet.keyed:
        draft.add_machines(order, in_order=True)
        draft.machines = {
            name: draft.machines[name] for name in order if name in draft.machines
        } | draft.machines
    _set_states(table, draft)


def _set_states(table: Table, draft: Draft) -> None:
    families, pauses = table.optional("family", name_of), table.optional("pause", _yes)
    scopes = draft.machines_by_row(table)
    for row in sorted(range(len(table)), key=lambda row: scopes[row][0]):
        for name in scopes[row][1]:
            machine = draft.machines[name]
            calendar = machine.calendar
            if (pause := pauses[row]) is not None and (calendar or not pause):
                calendar = replace(calendar or Calendar(), pause=pause)
            draft.machines[name] = replace(
                machine, family=families[row] or machine.family, calendar=calendar
            )


def _add_groups(groups: dict[str, list[str]], table: Table, draft: Draft) -> None:
    """A group replaces a machine of its name, and gets its setups, hours and transport."""
    for group, listed in groups.items():
        members = list(dict.fromkeys(m for name in listed for m in draft.groups.get(name, [name])))
        model = draft.machines.get(group)
        new = [name for name in members if name not in draft.machines]
        if table.sheet.keyed and new and not model and group not in draft.groups:
            cause = unknown("machine", new[0], draft.machines)
            raise table.fault(f"no route names the group {group!r}, and it has an {cause}")
        for name in new:
            draft.machines[name] = replace(model, name=name) if model else Machine(name)
        if model:
            _stand_in(group, members, draft)
        draft.groups[group] = list(dict.fromkeys([*draft.groups.get(group, []), *members]))


def _stand_in(group: str, members: list[str], draft: Draft) -> None:
    def ends(name: str) -> list[str]:
        return members if name == group else [name]

    if group not in members:
        del draft.machines[group]
    draft.transport = {
        (a, b): time
        for (origin, destination), time in draft.transport.items()
        for a in ends(origin)
        for b in ends(destination)
    }
    for name, others in draft.groups.items():
        draft.groups[name] = [member for other in others for member in ends(other)]


def _groups_in(cell: Cell, known: Names) -> list[str]:
    return [name_of(cell)] if known.find(cell) else names_in(cell)


def _count(cell: Cell, draft: Draft) -> int:
    number = draft.timing.number(cell)
    if number is None or not 1 <= number < 1e9 or number % 1:
        raise InputError(f"a number of machines must be a whole number from 1, not {shown(cell)}")
    return int(number)


def _yes(cell: Cell) -> bool:
    if folded(cell) not in _YES | _NO:
        raise InputError(f"{shown(cell)} is neither yes nor no")
    return folded(cell) in _YES
