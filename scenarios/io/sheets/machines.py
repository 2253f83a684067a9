"""Machines: their groups, their speed and room, their shifts, and those that are outside."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from scenarios.io.sheets.draft import Draft
from scenarios.io.sheets.hours.calendars import keep_own_hours
from scenarios.io.sheets.resources import add_skills
from scenarios.io.sheets.routes.job_details import (
    amount,
    count_in,
    crew_sizes,
    is_crew_size,
    is_headcount,
)
from scenarios.io.tables import vocabulary
from scenarios.io.tables.cells import Cell, folded, name_of, text_of
from scenarios.io.tables.choices import IGNORE
from scenarios.io.tables.labels import second_names
from scenarios.io.tables.lists import names_in
from scenarios.io.tables.names import Names
from scenarios.io.tables.table import Table
from scenarios.io.tables.timing import Timing
from scenarios.io.tables.words import is_yes_or_no, joined_names, needs_in, yes
from scenarios.routes import RouteOperation, Times
from scheduler.model.errors import located, unknown
from scheduler.model.limits import check_size
from scheduler.model.machine import ANY, Machine

_UNLIMITED = re.compile(r"unlimited|no limit|infinite|inf|∞|unbegrenzt|无限")
_OUTSIDE = re.compile(r"outside|extern|subcon|vendor|supplier|outsourc|fremd|外协")
_RESOURCE = re.compile(
    r"operator|worker|labou?r|person|human|employee|tool|fixture|mitarbeiter|werkzeug"
)


def read_groups(table: Table, draft: Draft) -> None:
    """Read rows that each have a group and one or more of its machines."""
    known = Names("machine", draft.machines)
    members = table.read("machine", lambda cell: [known.find(n) or n for n in names_in(cell)])
    groups: dict[str, list[str]] = {}
    for group, names in zip(table.read("group", name_of), members, strict=True):
        groups.setdefault(known.find(group) or group, []).extend(names)
    _add_groups(groups, table, draft)


def read_machines(table: Table, draft: Draft) -> None:
    """Read a row for each machine, or for several identical ones."""
    table = _without_resources(table, draft)
    known = Names("machine", [*draft.groups, *draft.machines, *draft.outside])
    _find_columns(table, known)
    names = table.read("machine", lambda cell: known.find(cell) or name_of(cell))
    counts = [count or 1 for count in table.optional("count", partial(count_in, draft.timing))]
    check_size(machines=sum(counts))
    memberships = table.optional("group", lambda cell: _groups_in(cell, known))
    # The work centre OVEN and its one machine Oven keep their own spellings.
    for row in (r for r, own in enumerate(memberships) if own == [names[r]]):
        spellings = [name_of(table.rows[row][table.index(role)]) for role in ("machine", "group")]
        if names[row] == spellings[1] or (
            names[row] in spellings and memberships.count([names[row]]) == 1
        ):
            names[row], memberships[row] = spellings[0], spellings[1:]
    groups: defaultdict[str, list[str]] = defaultdict(list)
    listed: list[str] = []
    for row, (name, count) in enumerate(zip(names, counts, strict=True)):
        if table.sheet.keyed and not memberships[row] and name != ANY and not known.find(name):
            raise table.fault(unknown("machine", name, draft.machines), row, "machine")
        if table.sheet.keyed and count > 1 and name in draft.groups:
            raise table.fault(f"{name} is a group already; enlarge it with add_machines", row)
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
    _add_alternatives(table, names, draft)
    _add_fixed_times(table, draft)
    _set_operators(table, draft)
    keep_own_hours(table, draft)
    for name, label in zip(names, second_names(table), strict=True):
        if label and label != name and name in draft.machines:
            draft.change(name, label=label)
    draft.outside |= {m for name in draft.outside for m in draft.groups.get(name, ())}


def _without_resources(table: Table, draft: Draft) -> Table:
    """Read the rows whose type is a person or a tool as resources, and return the others."""
    kinds = [folded(cell) for cell in table.cells("type")] if "type" in table else []
    if not (rows := [row for row, kind in enumerate(kinds) if _RESOURCE.fullmatch(kind)]):
        return table
    people = table.part(rows)
    people.chosen = {**table.chosen, "skills": table.roles.get("needs", [])}
    draft.mixed.append(people)
    return table.part(sorted(set(range(len(table))) - set(rows)))


def _find_columns(table: Table, known: Names) -> None:
    """Decide which columns have the machines' names, their work centres and their count."""
    columns = table.candidates("machine")
    centres = [at for at in columns if table.headings[at].role(vocabulary.WORK_CENTRE)]
    others = [at for at in table.roles.get("machine", ()) if at not in centres]
    if centres and not others and len(set(table.cells(centres[0]))) < len(table):
        others = [at for at in columns if at not in centres][:1]  # "Name" tells its rows apart
    if centres and others == table.roles["machine"] and is_headcount(table, "machine"):
        table.roles |= {"machine": centres[:1], "count": others}
    elif centres and others and "group" not in table:
        table.roles |= {"machine": others, "group": centres[:1]}
    elif "group" in table and "machine" not in table:
        table.roles["machine"] = table.roles.pop("group")
    elif not {"group", "machine"} & table.chosen.keys() and "group" not in table:
        # Of a number and a name, the routes use one.
        labels = [*columns, *(at for at in table.spare() if table.headings[at].is_remark)]
        used = [at for at in labels if any(c != "" and known.find(c) for c in table.cells(at))]
        if used and set(used).isdisjoint(table.roles.get("machine", ())):
            table.roles["machine"] = used[:1]


def _take_as_complete(listed: list[str], table: Table, draft: Draft) -> None:
    """Put the machines in the sheet's order, and refuse one that only the routes name."""
    declared = {*listed, *(member for members in draft.groups.values() for member in members)}
    # Another sheet may list the rest.
    declared |= draft.listed_names - {text_of(cell) for row in table.sheet.rows for cell in row}
    if stray := [name for name in draft.machines if name not in declared]:
        cause = unknown("machine", stray[0], [*listed, *draft.groups])
        raise table.fault(f"the routes have an {cause}")
    draft.machines = {name: Machine(name) for name in listed} | draft.machines


def _set_states(table: Table, draft: Draft) -> None:
    timing, scopes = draft.timing, draft.machines_by_row(table)
    sizes = table.optional("capacity", partial(_capacity, timing))
    batches = table.optional("batch", partial(_batch, timing))
    columns: dict[str, Sequence[object]] = {
        "family": table.optional("family", name_of),
        "efficiency": table.optional("efficiency", partial(_efficiency, timing)),
        "capacity": [
            batch if batch and batch > 1 else size or None
            for size, batch in zip(sizes, batches, strict=True)
        ],
        "batch": [None if batch is None else batch > 0 for batch in batches],
        "early_setup": table.optional("early_setup", yes),
    }
    pauses, patterns = table.optional("pause", yes), table.optional("shift", name_of)
    needs, outside = table.optional("needs", needs_in), _outside(table)
    _doubt_capacities(table, sizes)
    for row in sorted(range(len(table)), key=lambda row: scopes[row][0]):
        changes = {key: cells[row] for key, cells in columns.items() if cells[row] is not None}
        for name in scopes[row][1]:
            if (pause := pauses[row]) is not None and (draft.machines[name].calendar or not pause):
                changes["calendar"] = replace(draft.calendar_of(name), pause=pause)
            with located(table.place(row)):
                draft.change(name, **changes)
            changes.pop("calendar", None)
            draft.outside |= {name} if outside[row] or sizes[row] == 0 else set()
            if pattern := patterns[row]:
                draft.patterns[name] = pattern, table, row
            if own := needs[row]:
                draft.operated[name] = own


def _outside(table: Table) -> list[bool]:
    """Which rows are vendors, as a column of yes and no or the type says."""
    kinds = zip(table.optional("outside", _is_vendor), table.optional("type", folded), strict=True)
    return [bool(flag or _OUTSIDE.search(kind or "")) for flag, kind in kinds]


def _set_operators(table: Table, draft: Draft) -> None:
    """Note whether each machine needs an operator, how many, or who can run it."""

    def crew(cell: Cell) -> int | list[str]:
        return int(yes(cell)) if is_yes_or_no(cell) else joined_names(cell)

    counted = "operator" in table and is_crew_size(table, "operator")
    crews = (
        crew_sizes(table, "operator", draft.timing) if counted else table.optional("operator", crew)
    )
    columns = crews, table.optional("unattended", yes)
    for row, (_, machines) in enumerate(draft.machines_by_row(table)):
        said = 0 if columns[1][row] else columns[0][row]
        if isinstance(said, int | float):
            draft.crews |= dict.fromkeys(machines, said)
        elif said:
            for name in said:
                add_skills(draft, name, machines, table.place(row))


def _is_vendor(cell: Cell) -> bool:
    """Whether the cell says yes, or names a vendor."""
    return yes(cell) if is_yes_or_no(cell) else True


def _add_alternatives(table: Table, names: Sequence[str], draft: Draft) -> None:
    """Let what is routed to a machine also go to those that its row names.

    It takes as long there, but for any efficiency that the routes have counted in already.
    """
    known = Names("machine", [*draft.groups, *draft.machines])
    listed = table.optional("alternatives", lambda cell: list(map(known, _groups_in(cell, known))))
    counted = table.optional("counted_efficiency", partial(_efficiency, draft.timing))
    speeds = defaultdict(
        lambda: 1.0, {n: speed for n, speed in zip(names, counted, strict=True) if speed}
    )
    if not (others := {name: own for name, own in zip(names, listed, strict=True) if own}):
        return

    def widened(times: Times) -> Times:
        more = {
            m: time * speeds[name] / speeds[m]
            for name, time in times.items()
            for m in others.get(name, ())
        }
        return {**times, **more, **times}

    draft.change_operations(
        lambda op: op._replace(
            times=widened(op.times), fixed=widened(op.fixed), setup=widened(op.setup)
        )
    )


def _add_fixed_times(table: Table, draft: Draft) -> None:
    """A machine's cleanup is added to each operation on it, and its setup to those with none."""

    def times(role: str) -> Sequence[float | None]:
        # A bare "Setup" may as well be a tick, or the number of a family.
        timed = role in table and (
            role in table.chosen or table.has_time_heading(table.index(role))
        )
        return table.times(role, draft.timing.duration) if timed else [0] * len(table)

    columns = times("setup"), times("cleanup")
    rows = sorted(
        zip(draft.machines_by_row(table), *columns, strict=True), key=lambda row: row[0][0]
    )
    extras = {
        name: (setup or 0, cleanup or 0) for (_, names), setup, cleanup in rows for name in names
    }
    if not (extras := {name: times for name, times in extras.items() if any(times)}):
        return

    def lengthened(operation: RouteOperation) -> RouteOperation:
        times, fixed, setups = (
            dict(own) for own in (operation.times, operation.fixed, operation.setup)
        )
        for name in operation.times:
            for machine in filter(extras.__contains__, draft.centres.members(name)):
                if machine == name or machine not in operation.times:
                    own, (setup, cleanup) = operation.setup.get(name, 0), extras[machine]
                    times[machine], setups[machine] = operation.times[name], own or setup
                    fixed[machine] = operation.fixed.get(name, 0) + (0 if own else setup) + cleanup
        workers = {worker: lengthened(own) for worker, own in operation.workers.items()}
        return operation._replace(times=times, fixed=fixed, setup=setups, workers=workers)

    draft.change_operations(lengthened)
    draft.notes.append("a machine's setup is added to steps with none, and its cleanup to all")


def _doubt_capacities(table: Table, sizes: Sequence[int | None]) -> None:
    """Warn of a large "Capacity", which many systems give in hours or minutes a day."""
    row = next((row for row, size in enumerate(sizes) if size and size >= 7), None)
    if row is None or table.sheet.keyed or "capacity" in table.chosen:
        return
    if folded(table.header[table.index("capacity")]) in ("capacity", "kapazität"):
        table.warn(
            f"{table.title('capacity')} is read as {sizes[row]} jobs at once, and not as hours; "
            f"give {table.advice('capacity', 'capacity')} if so, "
            f"or else {table.advice(IGNORE, 'capacity')}",
            row,
        )


def _add_groups(groups: dict[str, list[str]], table: Table, draft: Draft) -> None:
    """Add groups. One that replaces a machine of its name hands its data to its members."""
    for group, listed in groups.items():
        members = list(dict.fromkeys(m for name in listed for m in draft.groups.get(name, [name])))
        model = draft.machines.get(group)
        new = [name for name in members if name not in draft.machines]
        if table.sheet.keyed and new and not model and group not in {*draft.groups, *draft.outside}:
            cause = unknown("machine", new[0], draft.machines)
            raise table.fault(f"no route names the group {group!r}, and it has an {cause}")
        for name in new:
            draft.machines[name] = replace(model, name=name) if model else Machine(name)
            draft.operated |= {name: draft.operated[group]} if group in draft.operated else {}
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


def _capacity(timing: Timing, cell: Cell) -> int:
    """How many jobs run at once, or 0 for no limit."""
    return 0 if _UNLIMITED.fullmatch(folded(cell)) else count_in(timing, cell)


def _batch(timing: Timing, cell: Cell) -> int:
    """The size of a batch, or else 1 for yes and 0 for no."""
    return int(yes(cell)) if is_yes_or_no(cell) else count_in(timing, cell)


def _efficiency(timing: Timing, cell: Cell) -> float:
    """A factor, or a percentage: no machine is over ten times as fast as its routes say."""
    number = amount(timing, cell.removesuffix("%").strip() if isinstance(cell, str) else cell)
    return number / 100 if number > 10 or text_of(cell).endswith("%") else number
