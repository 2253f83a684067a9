"""A problem while its tables are being read."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import repeat
from typing import Any, Self

from scenarios.io.tables.cells import Cell, Sheet, folded
from scenarios.io.tables.choices import Choices
from scenarios.io.tables.lists import names_in
from scenarios.io.tables.names import Names, natural
from scenarios.io.tables.table import Table
from scenarios.io.tables.timing import Timing
from scenarios.io.tables.vocabulary import SHEETS, Vocabulary
from scenarios.routes import NO_MACHINE, Catalogue, Centres, Route, RouteOperation, catalogue_of
from scheduler.model.calendar import Calendar
from scheduler.model.job import Job, Need
from scheduler.model.machine import ANY, Machine, Resource
from scheduler.model.materials import Material
from scheduler.model.problem import Problem
from scheduler.model.ticks import Time

_EVERY = frozenset(["", ANY, "all", "any", "all machines", "全部", "所有"])


@dataclass(slots=True)
class Draft:
    """What the sheets have said so far. Each reader adds to it.

    Fields with no comment are those of `Problem` and of `Catalogue`.
    """

    timing: Timing
    jobs: list[Route] = field(default_factory=list)
    # The routes that orders can name. Without any, they name the jobs.
    products: list[Route] = field(default_factory=list)
    machines: dict[str, Machine] = field(default_factory=dict)
    groups: dict[str, list[str]] = field(default_factory=dict)
    transport: dict[tuple[str, str], Time] = field(default_factory=dict)

    resources: dict[str, Resource] = field(default_factory=dict)
    shifts: dict[str, Calendar] = field(default_factory=dict)
    outside: set[str] = field(default_factory=set)
    components: dict[str, dict[str, float]] = field(default_factory=dict)
    operated: dict[str, Sequence[Need]] = field(default_factory=dict)
    assumed: list[str] = field(default_factory=list)
    closed: dict[str, str] = field(default_factory=dict)
    materials: dict[str, Material] = field(default_factory=dict)
    working_days: Calendar | None = None

    # The file that the last orders came from.
    orders_file: str | None = None
    # All cells on the sheets of machines, which are read after the routes.
    listed_names: set[str] = field(default_factory=set)
    # The machines and resources to which a table has given their hours.
    on_shifts: set[str] = field(default_factory=set)
    # By (machine, from, to), how directly the row that set that time named the machine.
    setup_ranks: dict[tuple[str, str, str], int] = field(default_factory=dict)
    # How many operators each machine takes.
    crews: dict[str, float] = field(default_factory=dict)
    # The row of each resource that a table lists.
    listed_resources: dict[str, str] = field(default_factory=dict)
    tools: set[str] = field(default_factory=set)
    # The resources that only the routes name, each with whether it is a tool.
    named_resources: dict[str, bool] = field(default_factory=dict)
    # Whether a scenario will list the resources.
    resources_follow: bool = False
    # Whether a later sheet needs the orders' quantities.
    pieces_matter: bool = False
    # Each material's unit, with the row that first gave it.
    units: dict[str, tuple[str, str]] = field(default_factory=dict)
    # A warning for each material that is on order under what may be a misspelt name.
    doubted_materials: dict[str, str] = field(default_factory=dict)

    # Rows that wait for later sheets, in this order: those of machines and resources that name
    # a shift or give their own hours, dated rows of shifts, and resources among the machines.
    patterns: dict[str, tuple[str, Table, int]] = field(default_factory=dict)
    rosters: list[Table] = field(default_factory=list)
    overtime: list[Table] = field(default_factory=list)
    mixed: list[Table] = field(default_factory=list)

    warnings: list[str] = field(default_factory=list)
    # What the summary tells the user of the reading.
    notes: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)

    @classmethod
    def of(cls, problem: Problem, timing: Timing) -> Self:
        catalogue = catalogue_of(problem)
        machines = {machine.name: machine for machine in problem.machines}
        places = {*machines, *catalogue.outside}
        return cls(
            timing,
            [_route_of(job, catalogue) for job in problem.jobs],
            list(catalogue.products),
            machines,
            {name: [m for m in own if m in places] for name, own in catalogue.groups.items()},
            dict(problem.transport),
            resources={resource.name: resource for resource in problem.resources},
            shifts=dict(problem.shifts),
            outside=set(catalogue.outside),
            components={product: dict(own) for product, own in catalogue.components.items()},
            operated={name: own for name, own in catalogue.operated.items() if name in machines},
            assumed=list(catalogue.assumed),
            materials={material.name: material for material in problem.materials},
            units={folded(one.name): (one.unit, "") for one in problem.materials if one.unit},
        )

    @property
    def centres(self) -> Centres:
        return Centres(self.groups, self.outside, self.working_days)

    def worker(self, name: str) -> Machine | Resource:
        return self.machines.get(name) or self.resources[name]

    def calendar_of(self, name: str) -> Calendar:
        return self.worker(name).calendar or Calendar()

    def change(self, name: str, **changes: Any) -> None:
        """Change fields of a machine or of a resource."""
        if name in self.machines:
            self.machines[name] = replace(self.machines[name], **changes)
        else:
            self.resources[name] = replace(self.resources[name], **changes)

    def change_operations(self, changed: Callable[[RouteOperation], RouteOperation]) -> None:
        """Change every operation, of the jobs and of the products."""
        self.jobs, self.products = (
            [replace(route, operations=list(map(changed, route.operations))) for route in routes]
            for routes in (self.jobs, self.products)
        )

    def table(self, sheet: Sheet, words: Vocabulary, choices: Choices | None, kind: str) -> Table:
        """Open a sheet, and remember it, so that what is left unread can be reported."""
        self.tables.append(table := Table(sheet, words, choices, kind))
        return table

    def add_machines(self, names: Iterable[str], *, in_order: bool = False) -> None:
        for name in names if in_order else sorted(names, key=natural):
            if name != NO_MACHINE:
                self.machines.setdefault(name, Machine(name))

    def machines_by_row(
        self, table: Table, column: str = "machine", *, people: bool = False
    ) -> list[tuple[int, list[str]]]:
        """The machines that each row is about, with `people` also resources, and how directly.

        That is 0 for all of them (an empty cell, or *), 1 by group and 2 by their own names.
        """
        everyone = [*self.machines, *(self.resources if people else ())]
        kind = "machine, group or resource" if people and self.resources else "machine or group"
        known = Names(kind, [*self.groups, *everyone])

        def scope(cell: Cell) -> tuple[int, list[str]]:
            if folded(cell) in _EVERY and cell not in self.machines:
                return 0, everyone
            named = [known(cell)] if known.find(cell) else list(map(known, names_in(cell)))
            members = [member for name in named for member in self.groups.get(name, [name])]
            present = [m for m in members if m in self.machines or m in self.resources]
            return (2 if members == named else 1), present

        if people and "resource" in table:
            named = table.read("resource", scope)
            if column not in table:
                return named
            pairs = zip(table.read(column, scope), named, strict=True)
            return [
                (max(a[0], b[0]), a[1] + b[1]) if a[0] and b[0] else max(a, b) for a, b in pairs
            ]
        if column in table:
            return table.read(column, scope)
        scopes = list(map(scope, self._named_by(table.sheet) or [""]))
        return [(min(scopes)[0], [name for _, names in scopes for name in names])] * len(table)

    def _named_by(self, sheet: Sheet) -> list[str]:
        """The machines and groups in a sheet's name. The A of "Shift A" is no machine."""
        kinds = " ".join(SHEETS.values()).split()
        title, named = folded(sheet.name), []
        for name in sorted([*self.groups, *self.machines], key=len, reverse=True):
            text = folded(name)
            if text in title and len(text) > 1 and not text.isdecimal() and text not in kinds:
                title, found = re.subn(rf"(?<![a-z\d]){re.escape(text)}(?![a-z\d])", " ", title)
                named += [name] if found else []
        if named:
            self.notes.append(f"sheet {sheet.name!r} is for {', '.join(named)} only")
        return named


def _route_of(job: Job, catalogue: Catalogue) -> Route:
    """A job as a route, less the needs that come from its machines, which may yet change."""
    route, places = Route.of(job), catalogue.places.get(job.name, ())
    if not (catalogue.operated or places):
        return route

    def own(operation: RouteOperation, place: str) -> RouteOperation:
        needs = [
            need
            for need in operation.details.get("needs", ())
            for machines in [[need.machine] if need.machine else operation.times]
            if any(replace(need, machine="") not in catalogue.operated.get(m, ()) for m in machines)
        ]
        alone = not operation.details.get("needs") and not operation.workers
        crew = 0 if alone and not catalogue.operated.keys().isdisjoint(operation.times) else 1
        return operation._replace(
            details={**operation.details, "needs": needs}, place=place, crew=crew
        )

    return replace(route, operations=list(map(own, route.operations, places or repeat(""))))
