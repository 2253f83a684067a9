"""Operators and tools: who there is, and which machines cannot run without them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import compress

from scenarios.io.sheets.draft import Draft
from scenarios.io.sheets.hours.calendars import ALWAYS, keep_own_hours
from scenarios.io.sheets.routes.job_details import count_in
from scenarios.io.tables.cells import Cell, folded, is_nothing, is_zero, name_of, some_of, text_of
from scenarios.io.tables.labels import second_names
from scenarios.io.tables.names import Names
from scenarios.io.tables.table import Table
from scenarios.io.tables.words import is_yes_or_no, joined_names, yes
from scenarios.routes import Route
from scheduler.model.errors import located
from scheduler.model.job import Need, Operation
from scheduler.model.machine import ANY, Resource

# The skill of those who can run any machine, where nothing says who needs whom.
OPERATOR = "operator"
_EVERYTHING = frozenset([ANY, "all", "any", "all machines", "alle", "全部"])
_TOOLS = re.compile(r"tool|fixture|jig|mou?ld|\bdies?\b|werkzeug|vorrichtung|刀具|夹具|模具")


def read_resources(table: Table, draft: Draft, key: str = "resource") -> None:
    """Read a row for each person or tool, or for each skill. A known one is changed."""
    for name in draft.assumed:
        draft.resources.pop(name, None)
    draft.assumed = []
    centres = Names("work centre", [*draft.groups, *draft.machines, *_wanted(draft.jobs)])
    known = Names("resource", draft.resources)
    if key not in table and "skills" in table and not table.sheet.keyed:
        _read_columns_of_people(table, draft, centres, known)
        return
    names = table.read(key, lambda cell: known.find(cell) or name_of(cell))
    counts = table.optional("count", lambda cell: count_in(draft.timing, cell))
    models, skills = table.optional("like", known), _skills(table, centres)
    patterns = table.optional("shift", name_of)
    kinds = table.optional("type", str)
    keep_own_hours(table, draft)
    labels, rows = second_names(table), defaultdict(list)
    for row, name in enumerate(names):
        rows[name].append(row)
    for name, own in rows.items():
        if name in draft.machines:
            raise table.fault(f"{name} is a machine, and cannot be a resource too", own[0], key)
        model = table.agreed(models, own, f"{name} two models")
        before = draft.resources.get(model or name, Resource(name))
        count = table.agreed(counts, own, f"{name} two counts") or (1 if model else before.count)
        listed = [skill for row in own for skill in skills[row]]
        kept = () if table.sheet.keyed else before.skills  # a scenario's replace, and sheets add
        with located(table.place(own[0])):
            draft.resources[name] = replace(
                before,
                name=name,
                count=count,
                label=labels[own[0]] or ("" if model else before.label),
                skills=[*kept, *listed] if listed else [*before.skills, *filter(None, [model])],
            )
        if pattern := table.agreed(patterns, own, f"{name} two shifts"):
            draft.patterns[name] = pattern, table, own[0]
        draft.listed_resources[name] = table.place(own[0])
        about = f"{table.sheet.name} {table.title(key)} {name} {kinds[own[0]]}"
        draft.tools |= {name} if _TOOLS.search(folded(about)) else set()


def _read_columns_of_people(table: Table, draft: Draft, centres: Names, known: Names) -> None:
    """A row for each skill, with ticks or levels under the names of people."""
    skills = table.read("skills", lambda cell: centres.find(cell) or name_of(cell))
    for at in (at for at in table.spare() if table.header[at] != "" and _has_levels(table, at)):
        name = known.find(table.header[at]) or name_of(table.header[at])
        own = compress(skills, table.optional(at, _level))
        add_skills(draft, name, own, table.sheet.place(table.top))
        table.meanings[at] = f"skills of {name}"


def settle_resources(draft: Draft, routes: Sequence[Route]) -> None:
    """Once all is read, give the draft each resource's skills and what each machine needs."""
    wanted = _wanted([*routes, *draft.products])
    wanted |= {need.resource: None for needs in draft.operated.values() for need in needs}
    if draft.listed_resources:
        _spread_general_skills(draft, wanted)
        _staff_work_centres(draft)
        _settle_the_unneeded(draft, wanted)
        people = [name for name in draft.listed_resources if name not in draft.tools]
        always = [
            n
            for n in people
            if not (n in draft.on_shifts or draft.worker(n).shift or draft.calendar_of(n).shifts)
        ]
        if always and any(one.shift for one in draft.resources.values()):
            draft.warnings.append(
                f"{draft.listed_resources[always[0]]}: no shifts limit {some_of(always, 5)}; "
                f"name a shift, or {ALWAYS} for who is always there"
            )
    _apply_crews(draft)
    _complete(draft, wanted)


def with_operators(operation: Operation, crew: float, draft: Draft) -> Operation:
    """The operation with what its machines need, unless it names somebody for that itself."""
    if 0 < crew < 1 and operation.needs:
        operation = replace(operation, needs=_for_crew(operation.needs, crew, draft))
    if not draft.operated or operation.status == "done":
        return operation
    machines: dict[Need, list[str | None]] = defaultdict(list)
    for machine in operation.durations:
        named = [n.resource for n in operation.needs if n.machine in ("", machine)]
        named += (worker for at, worker in operation.resource_durations if at == machine)
        for need in _for_crew(draft.operated.get(machine or "", ()), crew, draft):
            able = (
                draft.resources[name].serves(need.resource)
                for name in named
                if name in draft.resources
            )
            if need.resource not in named and not any(able):
                machines[need].append(machine)
    needs = [
        replace(need, machine=name or "")
        for need, own in machines.items()
        for name in ([""] if len(own) == len(operation.durations) else own)
    ]
    return replace(operation, needs=[*operation.needs, *needs]) if needs else operation


def _skills(table: Table, centres: Names) -> list[list[str]]:
    """Each row's skills, from a column of lists or from ticks under work centres' names."""

    def listed(cell: Cell) -> list[str]:
        names = [name_of(cell)] if centres.find(cell) else joined_names(cell)
        return [centres.find(name) or name for name in names]

    columns = [table.optional(at, listed) for at in table.candidates("skills")]
    for at in table.spare():
        skill = table.header[at] != "" and centres.find(table.header[at])
        if skill and _has_levels(table, at):
            columns.append([[skill] if able else None for able in table.optional(at, _level)])
            table.meanings[at] = f"skill {skill}"
    return [[s for column in columns for s in column[row] or ()] for row in range(len(table))]


def _has_levels(table: Table, column: int) -> bool:
    return all(is_nothing(cell) or _level(cell) is not None for cell in set(table.cells(column)))


def _level(cell: Cell) -> bool | None:
    """Whether a tick, or a level from 1, says that somebody has a skill."""
    if is_yes_or_no(cell):
        return yes(cell)
    return not is_zero(cell) if re.fullmatch(r"\d+([.,]0+)?", text_of(cell)) else None


def _wanted(routes: Iterable[Route]) -> dict[str, None]:
    operations = (op for route in routes for op in route.operations if op.details or op.workers)
    return {
        name: None
        for op in operations
        for name in (*op.workers, *(need.resource for need in op.details.get("needs", ())))
    }


def add_skills(draft: Draft, name: str, skills: Iterable[str], place: str = "") -> None:
    """Give a resource more skills. A new resource is recorded as listed at `place`."""
    if name not in draft.resources:
        draft.listed_resources[name] = place
    resource = draft.resources.get(name) or Resource(name)
    own = [
        skill
        for skill in (*resource.skills, *skills)
        if folded(skill) not in _EVERYTHING and skill != name
    ]
    draft.resources[name] = replace(resource, skills=own)


def _spread_general_skills(draft: Draft, wanted: Mapping[str, None]) -> None:
    """Give every skill to those who can do "all", and let the machines need them."""
    everyone = draft.resources.values()
    general = [one.name for one in everyone if any(folded(s) in _EVERYTHING for s in one.skills)]
    skills = [s for one in everyone if one.name not in draft.tools for s in one.skills]
    skills += (name for name in wanted if name not in draft.resources)
    if general and not any(skill in draft.groups or skill in draft.machines for skill in skills):
        skills.append(OPERATOR)
        _need_everywhere(draft, OPERATOR)
    for name in general:
        add_skills(draft, name, skills)


def _staff_work_centres(draft: Draft) -> None:
    """Let a machine need an operator if somebody has it, or its group, as a skill."""
    skills = dict.fromkeys(skill for one in draft.resources.values() for skill in one.skills)
    told = bool(draft.operated)
    covering: dict[str, list[str]] = defaultdict(list)
    attended = _attended(draft)
    for skill in skills:
        for machine in (name for name in draft.centres.members(skill) if name in attended):
            covering[machine].append(skill)
    for machine, own in covering.items():
        skill = own[0] if len(own) == 1 else machine
        for name in [one.name for one in draft.resources.values() if set(own) & set(one.skills)]:
            add_skills(draft, name, [skill])
        others = [need for need in draft.operated.get(machine, ()) if need not in map(Need, own)]
        said = any(need.resource in own for need in others)
        draft.operated[machine] = others if said else [*others, Need(skill)]
    unattended = [
        name for name in draft.machines if name not in draft.operated and name not in draft.outside
    ]
    if covering and unattended and not told:
        draft.notes.append(f"nobody is needed for {some_of(unattended)}")


def _settle_the_unneeded(draft: Draft, wanted: Mapping[str, None]) -> None:
    """Let people without skills run every machine, and warn of those whom nothing needs."""
    needed = {*wanted, *(need.resource for needs in draft.operated.values() for need in needs)}
    needed |= {part for name in wanted for part in _alternatives(name)}
    needed = set(map(folded, needed))
    listed = [draft.resources[name] for name in draft.listed_resources]
    idle = [one for one in listed if needed.isdisjoint(map(folded, (one.name, *one.skills)))]
    people = [one.name for one in idle if not one.skills and one.name not in draft.tools]
    general = {need.resource for needs in draft.operated.values() for need in needs}
    only_tools = all(name in draft.tools for name in wanted) and not general
    pooled = len(general) == 1 and (OPERATOR in general or general <= draft.resources.keys())
    if people and (only_tools or pooled):
        skill = general.pop() if pooled else people[0] if len(people) == 1 else OPERATOR
        for name in people:
            add_skills(draft, name, [skill])
        if not pooled:
            _need_everywhere(draft, skill)
            draft.notes.append(
                f"no step says whom it needs, so each holds one of {some_of(people)}"
            )
        idle = [one for one in idle if not draft.resources[one.name].serves(skill)]
    if idle:
        cause = (
            f"{draft.listed_resources[idle[0].name]}: nothing needs "
            f"{some_of([one.name for one in idle])}; name it or its skill under 'needs' in the "
            "routes, or give it a machine or a work centre as a skill"
        )
        draft.warnings.append(cause)
    known = needed | {folded(name) for name in (*draft.groups, *draft.machines, *draft.resources)}
    strange = {
        s: one.name
        for one in listed
        if one not in idle
        for s in one.skills
        if folded(s) not in known
    }
    if strange and any(skill in draft.groups or skill in draft.machines for skill in general):
        place = draft.listed_resources[next(iter(strange.values()))]
        draft.warnings.append(f"{place}: no work centre or need is called {some_of(list(strange))}")


def _apply_crews(draft: Draft) -> None:
    """Scale each machine's needs by its crew size. A size of 0 leaves it with none."""
    unstaffed = [
        name for name, size in draft.crews.items() if size and not draft.operated.get(name)
    ]
    if unstaffed := [name for name in unstaffed if name not in draft.outside]:
        draft.warnings.append(f"no operator is listed for {some_of(unstaffed)}, so none is held")
    for machine, size in draft.crews.items():
        if not size or machine in draft.operated:
            draft.operated[machine] = _for_crew(draft.operated.get(machine, ()), size, draft)


def _for_crew(needs: Sequence[Need], size: float, draft: Draft) -> list[Need]:
    """Tools stay as they are. A crew of 1.5 is one person, and half of another."""
    sized = []
    for need in needs:
        is_tool = need.resource in draft.tools or draft.named_resources.get(need.resource)
        whole, share = divmod(need.count * (1 if is_tool or (need.share < 1 and size) else size), 1)
        sized += [replace(need, count=int(whole))] if whole else []
        sized += [replace(need, count=1, share=round(share, 6))] if share else []
    return sized


def _attended(draft: Draft) -> set[str]:
    unattended = {name for name, needs in draft.operated.items() if not needs}
    return draft.machines.keys() - draft.outside - unattended


def _need_everywhere(draft: Draft, skill: str) -> None:
    for machine in sorted(_attended(draft)):
        if Need(skill) not in (own := draft.operated.get(machine, ())):
            draft.operated[machine] = [*own, Need(skill)]


def _alternatives(name: str) -> list[str]:
    return re.split(r" or | oder | ?[|/] ?", name)


def _complete(draft: Draft, wanted: Mapping[str, None]) -> None:
    """Provide what operations need and no sheet lists: "Ann or Bob", other spellings, new names."""
    for asked in wanted:
        parts = _alternatives(asked)
        everyone = list(draft.resources.values())
        if any(one.serves(asked) for one in everyone):
            continue
        for part in parts if parts[1:] or everyone else ():
            spellings = {folded(part), folded(asked)}
            for one in (
                one for one in everyone if spellings & set(map(folded, (one.name, *one.skills)))
            ):
                add_skills(draft, one.name, [asked])
        if any(one.serves(asked) for one in draft.resources.values()):
            continue
        named = asked in draft.named_resources and not _lists_such(draft, asked)
        if named or draft.resources_follow:
            for part in (part for part in parts if part not in draft.machines):
                draft.resources.setdefault(part, Resource(part))
                add_skills(draft, part, [asked])
                draft.assumed += [] if named else [part]
            stand_in = f"{asked} operator"
            if asked in draft.machines and not named:
                draft.resources[stand_in] = Resource(stand_in, skills=[asked])
                draft.assumed.append(stand_in)
            if named:
                draft.notes.append(
                    "each operator or tool that the routes name is there once, at all times"
                )


def _lists_such(draft: Draft, name: str) -> bool:
    """Whether a sheet lists resources of this one's kind, so that it should be among them."""
    is_tool = draft.named_resources[name]
    return any((one in draft.tools) == is_tool for one in draft.listed_resources)
