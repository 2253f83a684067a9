"""Machines: their groups, the family they start set up for, and whether work may pause."""

from collections import defaultdict
from dataclasses import replace

from scenarios.io.draft import Draft
from scenarios.io.names import Names
from scenarios.io.tables.cells import Cell, folded, name_of, shown
from scenarios.io.tables.lists import names_in
from scenarios.io.tables.table import Table
from scheduler.model.calendar import Calendar
from scheduler.model.errors import InputError, unknown
from scheduler.model.limits import check_size
from scheduler.model.machine import ANY, Machine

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
    """A row for each machine, or for several identical ones."""
    known = Names("machine", [*draft.groups, *draft.machines])
    names = table.read("machine", lambda cell: known.find(cell) or name_of(cell))
    counts = [count or 1 for count in table.optional("count", lambda cell: _count(cell, draft))]
    check_size(machines=sum(counts))
    memberships = table.optional("group", lambda cell: _groups_in(cell, known))
    groups: defaultdict[str, list[str]] = defaultdict(list)
    listed: list[str] = []
    for row, (name, count) in enumerate(zip(names, counts, strict=True)):
        if table.sheet.keyed and not memberships[row] and name != ANY and not known.find(name):
            raise table.fault(unknown("machine", name, draft.machines), row, "machine")
        copies = [f"{name} {number}" for number in range(1, count + 1)] if count > 1 else [name]
        for group in [name] * (count > 1) + (memberships[row] or []):
            groups[group] += copies
        listed += copies
    _add_groups(groups, table, draft)
    if not table.sheet.keyed and ANY not in names:
        _take_as_complete(
            [name for name in listed if name not in draft.groups or name in draft.machines],
            table,
            draft,
        )
    _set_states(table, draft)


def _take_as_complete(listed: list[str], table: Table, draft: Draft) -> None:
    """A sheet gives the machines their order, and shows up a slip in a route."""
    declared = {*listed, *(member for members in draft.groups.values() for member in members)}
    if stray := [name for name in draft.machines if name not in declared]:
        cause = unknown("machine", stray[0], [*listed, *draft.groups])
        raise table.fault(f"the routes have an {cause}")
    draft.machines = {name: Machine(name) for name in listed} | draft.machines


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
    names = [name_of(cell)] if known.find(cell) else names_in(cell)
    return [known.find(name) or name for name in names]


def _count(cell: Cell, draft: Draft) -> int:
    number = draft.timing.number(cell)
    if number is None or not 1 <= number < 1e9 or number % 1:
        raise InputError(f"a number of machines must be a whole number from 1, not {shown(cell)}")
    return int(number)


def _yes(cell: Cell) -> bool:
    if folded(cell) not in _YES | _NO:
        raise InputError(f"{shown(cell)} is neither yes nor no")
    return folded(cell) in _YES
