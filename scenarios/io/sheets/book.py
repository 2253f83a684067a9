"""The sheets of one file, sorted by what their names and headings say that they hold."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import cache
from typing import Any

from scenarios.io.sheets.draft import Draft
from scenarios.io.sheets.routes import grids
from scenarios.io.sheets.routes.grids import operation_columns
from scenarios.io.sheets.routes.labels import split_labels
from scenarios.io.sheets.routes.rows import read_rows
from scenarios.io.sheets.routes.wide import numbered_machines
from scenarios.io.sheets.sections import SECTIONS
from scenarios.io.sheets.settings import has_settings
from scenarios.io.sheets.unread import sheet_could_matter
from scenarios.io.tables import vocabulary
from scenarios.io.tables.cells import Sheet, folded, is_nothing, text_of
from scenarios.io.tables.choices import IGNORE, Choices, GivenColumns, choices_in, option
from scenarios.io.tables.headers import heading_of
from scenarios.io.tables.names import Names
from scenarios.io.tables.profile import Profile
from scenarios.io.tables.table import Table
from scheduler.model.errors import InputError, unknown

UNKNOWN = ""

_FILLERS = re.compile(
    r"times?|matrix|list|table|data|sheet|info|planned|machine(?=.)|weekly|public|表|矩阵|信息|\d+"
)
_OF_TIMES = ("setups", "transport", "closures", "absences", "overtime", "shifts")
_OF_MATERIAL = ("materials", "receipts", "stock")
_BY_JOB_AND_PART = {"job", "product", "quantity"}
# The roles that a sheet of such a name needs, and those that show its kind under any name.
_KEYS = {
    "materials": (["material"], ["job", "product"], ["quantity", "per_piece"]),
    "receipts": (["material"], ["quantity"], ["date"]),
    "stock": (["material"], ["quantity", "lead_time"]),
    "bom": (["component"], ["parent"], ["quantity"]),
    "wip": (["job"], ["operation"], ["status", "completed", "closed"]),
    "shifts": (["from"], ["to"], ["days"], ["shift"]),
    "resources": (["resource"], ["skills"], ["shift", "count"]),
    "machines": (["machine"], ["shift", "capacity", "efficiency", "batch"]),
}


class Book:
    """`sheets` has them by kind: the one that the user has `chosen`, or else the one they show."""

    def __init__(
        self, sheets: Sequence[Sheet], choices: Choices, chosen: Mapping[Sheet, str] | None = None
    ) -> None:
        self.table = cache(lambda sheet: Table(sheet, vocabulary.ROUTES, choices))
        self._chosen, self._silent = dict(chosen or {}), choices.silent()
        free = [sheet for sheet in sheets if sheet not in self._chosen]
        if len(free) == 1 and "routes" not in self._chosen.values():
            self._chosen[free[0]] = "routes"
        self.sheets: defaultdict[str, list[Sheet]] = defaultdict(list)
        for sheet in sheets:
            kind = self._chosen.get(sheet) or evident_kind(sheet, self._silent)
            kind = kind_by_headings(self.table(sheet), self._silent) if kind is None else kind
            self.sheets[kind].append(sheet)

    def read_routes(self, draft: Draft) -> str:
        """Give the draft its jobs, and name the layout."""
        sheets = self._route_sheets()
        rivals = self.sheets.pop("routes", []) + self.sheets.pop("grids", [])
        # To choose one of several sheets of routes is to set the others aside.
        shelf = IGNORE if "routes" in self._chosen.values() else UNKNOWN
        self.sheets[shelf] += [sheet for sheet in rivals if sheet not in sheets]
        if not sheets:
            return self._read_likeliest(draft)
        self.sheets["routes"] = sheets
        try:
            layout = self._read(sheets, draft)
        except InputError:
            self._refuse_spread_routes(self.table(sheets[0]))
            raise
        self._sort_resources(draft)
        return layout

    def _refuse_spread_routes(self, routes: Table) -> None:
        """Name the sheet that has the machines or the times which the routes lack."""

        def parts(table: Table) -> set[str]:
            timed = table.roles.keys() & {"duration", "per_piece"}
            return {*["machines"] * ("machine" in table), *["times"] * bool(timed)}

        if operation_columns(routes) or numbered_machines(routes):
            return
        for other in (self.table(s) for kind in (UNKNOWN, "machines") for s in self.sheets[kind]):
            if (more := sorted(parts(other) - parts(routes))) and "operation" in other:
                labels = list(map(text_of, other.cells(other.roles["operation"][0])))
                whole = len(parts(other)) == 2 and ("job" in other or split_labels(labels))
                alone = (
                    f", or to read that one alone, give {_offers([other.sheet])}" if whole else ""
                )
                raise routes.fault(
                    f"it has no {' and '.join(more)}, which are on sheet {other.sheet.name!r}; "
                    f"join the two into one table of job, step, machine and duration{alone}"
                ) from None

    def _sort_resources(self, draft: Draft) -> None:
        """Tell sheets of machines from those of people and tools, by the names in the routes."""
        kinds = {s: kind for kind in ("machines", "resources") for s in self.sheets[kind]}
        for sheet, kind in kinds.items():
            others = {own for one, own in kinds.items() if one is not sheet}
            if (
                sheet not in self._chosen
                and (shown := _resource_kind(sheet, kind, others, draft)) != kind
            ):
                self.sheets[kind].remove(sheet)
                self.sheets[shown].append(sheet)

    def _read(self, sheets: list[Sheet], draft: Draft) -> str:
        tables = list(map(self.table, sheets))
        draft.tables += tables
        draft.pieces_matter = bool(self.sheets["stock"] or self.sheets["receipts"]) or any(
            "completed" in Table(s, vocabulary.WIP) for s in self.sheets["wip"]
        )
        rows = (row for sheet in self.sheets["machines"] for row in sheet.rows)
        draft.listed_names = {text_of(cell) for row in rows for cell in row}
        if len(tables) == 2:
            return grids.read_two_sheets(tables[0], tables[1], draft)
        read = grids.read_pairs if grids.holds_pairs(tables[0]) else read_rows
        return read(tables[0], draft)

    def _route_sheets(self) -> list[Sheet]:
        chosen = [sheet for sheet, kind in self._chosen.items() if kind == "routes"]
        if len(chosen) > 2 or (
            chosen[1:] and not all(map(operation_columns, map(self.table, chosen)))
        ):
            raise InputError("routes are on one sheet, or on one of machines and one of times")
        if chosen:
            return chosen
        if not self.sheets["routes"] and len(self.sheets["grids"]) > 1:
            return _machines_and_times(self.sheets["grids"])
        found = self.sheets["routes"] or self.sheets["grids"]
        named = [sheet for sheet in found if kind_by_name(sheet, self._silent.profile) == "routes"]
        # A name decides, except between sheets that look like parts of one table.
        alike = named and [s for s in found if self.table(s).header == self.table(named[0]).header]
        if len(named) == len(alike) == 1:
            return named
        if len(found) > 1:
            names = " and ".join(repr(sheet.name) for sheet in found)
            raise InputError(f"sheets {names} could each hold the routes; give {_offers(found)}")
        return found

    def _read_likeliest(self, draft: Draft) -> str:
        """No sheet shows that it has the routes, so try one, and do not blame it if that fails."""
        kinds = {s: kind for kind in (UNKNOWN, "orders") for s in self.sheets[kind]}
        if not (others := [sheet for sheet in kinds if sheet not in self._chosen]):
            raise InputError(
                "no sheet has the routes; name one 'Routes', or choose it with --sheet"
            )
        others.sort(key=lambda sheet: _likeness_to_routes(self.table(sheet)), reverse=True)
        self.sheets[kinds[others[0]]].remove(others[0])
        self.sheets["routes"] = others[:1]
        try:
            return self._read(others[:1], draft)
        except InputError as error:
            if len(others) == 1:
                raise
            offered = [others[0], *filter(sheet_could_matter, others[1:6])]
            raise InputError(
                f"no sheet is known to hold the routes; give {_offers(offered)}. "
                f"The likeliest was tried: {error}"
            ) from None


def chosen_sheets(
    given: GivenColumns, sheets: Sequence[Sheet], kinds: Collection[str]
) -> dict[Sheet, str]:
    """The kinds that the user has given to sheets. A name on its own is that of the routes."""
    by_name = {folded(sheet.name): sheet for sheet in sheets if sheet.name}

    def spelt_out(one: Any) -> Any:
        if not isinstance(one, str):
            return one
        kind, equals, name = one.partition("=")
        if not equals or folded(one) in by_name:
            return {"routes": one}
        return {kind: name} if folded(name) in by_name else one

    chosen = {}
    listed = given if isinstance(given, list | tuple) else [given or None]
    for _, kind, names in choices_in(list(map(spelt_out, listed)), "sheets", "orders=Backlog"):
        if kind not in kinds:
            raise InputError(f"sheet: {unknown('kind of sheet', kind, kinds)}")
        for name in (p for n in names for p in ([n] if folded(n) in by_name else n.split("+"))):
            if folded(name) in by_name:
                chosen[by_name[folded(name)]] = kind
            elif kind != IGNORE:
                raise InputError(unknown("sheet", name, [one.name for one in by_name.values()]))
    return chosen


def _resource_kind(sheet: Sheet, named: str, others: Collection[str], draft: Draft) -> str:
    """Either "machines" or "resources", for a sheet that is `named` so beside `others`."""
    machines, people = Table(sheet, vocabulary.MACHINES), Table(sheet, vocabulary.RESOURCES)
    known = Names("machine", draft.machines)

    def routed(table: Table, columns: list[int]) -> list[bool]:
        return [bool(known.find(c)) for at in columns for c in table.cells(at) if not is_nothing(c)]

    if named == "resources":
        found = routed(people, people.roles.get("resource", [])[:1])
        return "machines" if found and all(found) and "machine" in machines else named
    if not re.search("ress?ource", folded(sheet.name)) or "resource" not in people:
        return named if "machine" in machines or "resource" not in people else "resources"
    columns = machines.roles.get("machine", [])[:1] + machines.candidates("group") * (
        "needs" not in machines
    )
    if any(routed(machines, columns)):
        return "machines"
    # Each row has a name and a work centre: a machine in it, or a person who can run it.
    centres = [at for at in machines.candidates("machine") if any(routed(machines, [at]))]
    key = people.roles["resource"][0]
    if (
        not centres
        or "machines" in others
        or "needs" in machines
        or not machines.headings[key].role({"machine": "resource name id"})
    ):
        return "resources"
    alike = (folded(row[key])[:2] == folded(row[centres[0]])[:2] for row in machines.rows)
    if "resources" in others or sum(alike) * 2 > len(machines):
        return "machines"
    as_people, as_machines = (
        option("sheet", f"{k}={sheet.name}") for k in ("resources", "machines")
    )
    draft.warnings.append(
        f"sheet {sheet.name!r} is read as people who run the work centres; give {as_people} if "
        f"so, and if it lists their machines, {as_machines}"
    )
    return "resources"


def _offers(sheets: Sequence[Sheet]) -> str:
    return " or ".join(option("sheet", sheet.name) for sheet in sheets)


def _likeness_to_routes(table: Table) -> tuple[int, bool, int]:
    roles = table.roles.keys() & {"step", "operation", "machine", "duration", "per_piece"}
    return len(roles), len(table.header) > 2, len(table)


def _machines_and_times(sheets: list[Sheet]) -> list[Sheet]:
    """Of just two sheets, one telling name is enough."""
    times = [sheet for sheet in sheets if re.search("time|dur|时", folded(sheet.name))]
    machines = [sheet for sheet in sheets if sheet not in times]
    if len(machines) > 1:
        machines = [s for s in machines if re.search("mach|seq|rout|机|设备", folded(s.name))]
        times = times or [sheet for sheet in sheets if sheet not in machines]
    if len(machines) != 1 or len(times) != 1:
        both = option("sheet", f"routes={sheets[0].name}+{sheets[1].name}")
        raise InputError(
            "a column for each operation needs a sheet of machines and one of times; name them "
            f"'Machines' and 'Times', or give them in that order, as in {both}"
        )
    return machines + times


def kind_by_name(sheet: Sheet, profile: Profile | None = None) -> str:
    if profile and (kind := profile.kind_of(sheet.name)):
        return kind
    keys = heading_of(sheet.name).keys
    for key in (*keys, *(_FILLERS.sub("", key) for key in keys)):
        for kind, names in vocabulary.SHEETS.items():
            if key in names.split():
                return kind
    # "Setups (lathes)" or "Shop calendar holidays" must not be passed over.
    words = set(re.findall(r"[^\W\d_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", sheet.name))))
    kinds = (*_OF_TIMES, "pins", "bom", *_OF_MATERIAL, "wip", "resources")
    return next((kind for kind in kinds if words & set(vocabulary.SHEETS[kind].split())), UNKNOWN)


def evident_kind(sheet: Sheet, choices: Choices) -> str | None:
    """The kind, where the name decides it. A sheet called Setup may still be mere instructions."""
    named = kind_by_name(sheet, choices.profile)
    if named == "settings":
        return "settings" if has_settings(sheet) else UNKNOWN
    if named in _OF_TIMES:
        has_times = any(re.search(r"\d", str(cell)) for row in sheet.rows for cell in row)
        return named if has_times else UNKNOWN
    if named in _OF_MATERIAL or (named == "bom" and "job" in Table(sheet, vocabulary.MATERIALS)):
        fits = (
            kind
            for kind in (named, *_OF_MATERIAL)
            if kind != "bom" and _is_of(sheet, kind, choices)
        )
        if kind := next(fits, None):
            return kind
        named = "bom" if named in ("bom", "materials") else UNKNOWN
    if named in ("bom", "wip", "resources"):
        routes = Table(sheet, vocabulary.ROUTES, choices).roles.keys()
        routed = "machine" in routes and not routes.isdisjoint(["duration", "per_piece"])
        return named if _has_keys(sheet, named, 1, choices) and not routed else None
    return named if named in ("groups", "pins", IGNORE) else None


def _is_of(sheet: Sheet, kind: str, choices: Choices) -> bool:
    """Whether a sheet about material has the columns of this kind, and not those of another."""
    if kind == "materials" and Table(sheet, vocabulary.MATERIALS).roles.keys() >= _BY_JOB_AND_PART:
        return True
    if kind == "stock" and len(Table(sheet, vocabulary.STOCK).candidates("material")) > 1:
        return kind_by_name(sheet) == "stock" and _has_keys(sheet, kind, 2, choices)
    return _has_keys(sheet, kind, len(_KEYS[kind]), choices)


def _has_keys(sheet: Sheet, kind: str, count: int, choices: Choices) -> bool:
    """Whether it has the first `count` of the groups of roles that show this kind."""
    table = Table(sheet, SECTIONS[kind][0], choices, kind)
    if kind == "bom" and count == 1 and len(table.candidates("parent")) > 1:
        return True
    if kind == "resources" and count == 1 and table.roles.get("skills") == [table.leftmost]:
        return True
    return all(not table.roles.keys().isdisjoint(roles) for roles in _KEYS[kind][:count])


def kind_by_headings(table: Table, choices: Choices) -> str:
    """The kind of a sheet that was opened as routes; "grids" has a column for each operation."""
    named, roles = kind_by_name(table.sheet, choices.profile), table.roles.keys()
    keyed = not roles.isdisjoint(["job", "order", "product"])
    stepped = not roles.isdisjoint(["operation", "step"])
    timed = not roles.isdisjoint(["duration", "per_piece"])
    if len(operation_columns(table)) > 1:
        return "grids"
    if not (named or timed or len(numbered_machines(table)) > 1):
        shown = (
            kind
            for kind in _KEYS
            if kind not in _OF_MATERIAL and _has_keys(table.sheet, kind, len(_KEYS[kind]), choices)
        )
        if kind := next((kind for kind in shown if kind in ("bom", "wip") or not keyed), None):
            return kind
    ends = Table(table.sheet, vocabulary.SCHEDULE).roles.keys() >= {"start", "end"}
    if ends and not timed and named not in ("machines", "orders"):
        return UNKNOWN
    long = "machine" in table and timed and (keyed or stepped)
    if named == "routes" or long or len(numbered_machines(table)) > 1:
        return "routes"
    detailed = keyed and not roles.isdisjoint([*vocabulary.JOB_DETAILS, "parents", "after"])
    if named == "machines" and ("machine" in table or not detailed or stepped):
        return "machines"
    # A profile may know the orders by headings that it does not give to the routes.
    known = Table(table.sheet, vocabulary.ORDERS, choices, "orders").chosen.keys()
    detailed |= "job" in known and not known.isdisjoint(["product", "due", "quantity"])
    return "orders" if not stepped and (named == "orders" or detailed) else UNKNOWN
