"""A problem while its tables are being read."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

from scenarios.io.names import Names, natural
from scenarios.io.routes import Catalogue, CataloguedProblem, Route, catalogue_of
from scenarios.io.tables.cells import Cell, Sheet, folded
from scenarios.io.tables.choices import Choices
from scenarios.io.tables.lists import names_in
from scenarios.io.tables.table import Table
from scenarios.io.tables.timing import Timing
from scenarios.io.tables.vocabulary import SHEETS, Vocabulary
from scheduler.model.machine import ANY, Machine
from scheduler.model.problem import Problem
from scheduler.model.ticks import Time

_EVERY = frozenset(["", ANY, "all", "any", "all machines", "全部", "所有"])


@dataclass(slots=True)
class Draft:
    """Readers add to it, and leave in `notes` what the user should know of their reading.

    Orders can name the `products`, or without any, the jobs. `orders_file` is where the last orders
    came from, and `on_shifts` has the machines that a table has given their shifts. `setup_ranks`
    says how directly the row of each (machine, from, to) named that machine. `listed_names` are
    those on the sheets of machines, which are read after the routes.
    """

    timing: Timing
    jobs: list[Route] = field(default_factory=list)
    products: list[Route] = field(default_factory=list)
    machines: dict[str, Machine] = field(default_factory=dict)
    groups: dict[str, list[str]] = field(default_factory=dict)
    transport: dict[tuple[str, str], Time] = field(default_factory=dict)
    orders_file: str | None = None
    on_shifts: set[str] = field(default_factory=set)
    setup_ranks: dict[tuple[str, str, str], int] = field(default_factory=dict)
    listed_names: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)

    @classmethod
    def of(cls, problem: Problem, timing: Timing) -> Self:
        products, groups = catalogue_of(problem)
        machines = {machine.name: machine for machine in problem.machines}
        return cls(
            timing,
            [Route.of(job) for job in problem.jobs],
            list(products),
            machines,
            {name: [m for m in members if m in machines] for name, members in groups.items()},
            dict(problem.transport),
        )

    def problem(self, name: str) -> Problem:
        jobs = [route.job(self.groups) for route in self.jobs]
        parts = (jobs, self.machines.values(), self.transport, self.timing.clock, name)
        if not (self.products or self.groups):
            return Problem(*parts)
        return CataloguedProblem(*parts, _catalogue=Catalogue(self.products, self.groups))

    def table(self, sheet: Sheet, words: Vocabulary, choices: Choices | None, kind: str) -> Table:
        """Open a sheet, and remember it, so that what is left unread can be reported."""
        self.tables.append(table := Table(sheet, words, choices, kind))
        return table

    def add_machines(self, names: Iterable[str], *, in_order: bool = False) -> None:
        for name in names if in_order else sorted(names, key=natural):
            self.machines.setdefault(name, Machine(name))

    def machines_by_row(self, table: Table, column: str = "machine") -> list[tuple[int, list[str]]]:
        """The machines that each row is about, and how directly it names them.

        That is 0 for every machine (an empty cell, or *), 1 by group and 2 by their own names.
        """
        known = Names("machine or group", [*self.groups, *self.machines])

        def scope(cell: Cell) -> tuple[int, list[str]]:
            if folded(cell) in _EVERY and cell not in self.machines:
                return 0, list(self.machines)
            named = [known(cell)] if known.find(cell) else list(map(known, names_in(cell)))
            members = [member for name in named for member in self.groups.get(name, [name])]
            return (2 if members == named else 1), members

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
