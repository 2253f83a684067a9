"""What kind of sheet a sheet is: as the user says, or by its name, headings and cells."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from scenarios.io.sheets.draft import Draft
from scenarios.io.sheets.routes.grids import operation_columns
from scenarios.io.sheets.routes.wide import numbered_machines
from scenarios.io.sheets.sections import SECTIONS
from scenarios.io.sheets.settings import has_settings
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


def kind_by_name(sheet: Sheet, profile: Profile | None = None) -> str:
    if profile and (kind := profile.kind_of(sheet.name)):
        return kind
    keys = heading_of(sheet.name).keys
    for key in (*keys, *(_FILLERS.sub("", key) for key in keys)):
        for kind, names in vocabulary.SHEETS.items():
            if key in names.split():
                return kind
    # "Setups (lathes)" or "Shop calendar holidays" must not be passed over.
    words = set(re.findall(r"[^\W\d_]+", heading_of(sheet.name).spaced))
    kinds = (*_OF_TIMES, "pins", "bom", *_OF_MATERIAL, "wip", "resources")
    return next((kind for kind in kinds if words & set(vocabulary.SHEETS[kind].split())), UNKNOWN)


def evident_kind(sheet: Sheet, choices: Choices) -> str | None:
    """The kind that a sheet's name gives and its content bears out, or None if undecided."""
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


def kind_by_cells(sheet: Sheet, kinds: Mapping[Sheet, str], draft: Draft) -> str:
    """The kind, corrected by the names that the routes in `draft` turn out to use."""
    kind = kinds[sheet]
    if kind in ("machines", "resources"):
        others = {own for one, own in kinds.items() if one is not sheet}
        return "machines" if _lists_machines(sheet, kind, others, draft) else "resources"
    pairs = Table(sheet, vocabulary.SETUPS) if kind == UNKNOWN and len(sheet.rows) > 1 else None
    if pairs is None or not pairs.roles.keys() >= {"from", "to", "time"}:
        return kind
    labels = {cell for role in ("from", "to") for cell in pairs.cells(pairs.roles[role][0])} - {
        "",
        "*",
    }
    families = {job.family or job.name for job in draft.jobs}
    families |= {op.details.get("family", "") for job in draft.jobs for op in job.operations}
    fits = [
        own
        for own, names in (("transport", set(draft.machines)), ("setups", families))
        if labels and names >= set(map(text_of, labels))
    ]
    return fits[0] if len(fits) == 1 else kind


def _lists_machines(sheet: Sheet, named: str, others: Collection[str], draft: Draft) -> bool:
    """Whether it has machines, and not people or tools. `others` are the other sheets' kinds."""
    machines, people = Table(sheet, vocabulary.MACHINES), Table(sheet, vocabulary.RESOURCES)
    known = Names("machine", draft.machines)

    def routed(column: int) -> list[bool]:
        return [bool(known.find(cell)) for cell in machines.cells(column) if not is_nothing(cell)]

    if "resource" not in people or "machine" not in machines:
        return "resource" not in people and named == "machines"
    key = people.roles["resource"][0]
    if named == "resources":
        return key in machines.roles["machine"] and set(routed(key)) == {True}
    groups = [] if "needs" in machines else machines.candidates("group")
    used = any(any(routed(at)) for at in (machines.roles["machine"][0], *groups))
    if used or not re.search("ress?ource", folded(sheet.name)):
        return True
    # Each row has a name and a work centre: of a machine in it, or of a person who can run it.
    centre = next((at for at in machines.candidates("machine") if any(routed(at))), None)
    if (
        centre is None
        or "machines" in others
        or "needs" in machines
        or key not in machines.candidates("machine")
    ):
        return False
    alike = sum(folded(row[key])[:2] == folded(row[centre])[:2] for row in machines.rows)
    if "resources" in others or 2 * alike > len(machines):
        return True
    options = [option("sheet", f"{kind}={sheet.name}") for kind in ("resources", "machines")]
    draft.warnings.append(
        f"sheet {sheet.name!r} is read as people who run the work centres; give {options[0]} if "
        f"so, and if it lists their machines, {options[1]}"
    )
    return False
