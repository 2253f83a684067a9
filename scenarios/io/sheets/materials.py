"""Material: what is in stock, what is on order, and what each operation takes."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import partial
from typing import NamedTuple

from scenarios.io.sheets.draft import Draft
from scenarios.io.sheets.hours.working_days import working_days
from scenarios.io.sheets.pins import position_in
from scenarios.io.sheets.routes.job_details import amount, moments, refuse_lost_date
from scenarios.io.sheets.routes.outside import in_working_days
from scenarios.io.tables.cells import Cell, folded, name_of, some_of
from scenarios.io.tables.names import Names
from scenarios.io.tables.statuses import closed_orders
from scenarios.io.tables.table import Table
from scenarios.routes import Route
from scheduler.model.errors import InputError, located, unknown
from scheduler.model.hours import hours_of
from scheduler.model.materials import Material, Receipt
from scheduler.model.ticks import from_ticks, to_ticks

_PIECES = re.compile(r"ea|each|pcs?|pieces?|units?|nos?|st|stk|stück|个|件")


class Usage(NamedTuple):
    """A row that says what a job or a product takes, at a step or else at its first."""

    owner: str
    step: str | None
    material: str
    quantity: float
    place: str
    issued: float = 0


def read_stock(table: Table, draft: Draft) -> None:
    """The rows of a material add up, as it may lie in several places."""
    names, timing = _listed_materials(table, draft), draft.timing
    if "lead_time" not in table:
        table.index("quantity")
    quantities = table.optional("quantity", partial(_signed, draft))
    lead_times = table.times("lead_time", timing.exact_duration)
    if any(lead_times) and in_working_days(table, "lead_time"):
        days = hours_of(working_days(draft))
        lead_times = [time and from_ticks(days.end(0, to_ticks(time))) for time in lead_times]
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        rows.setdefault(name, []).append(row)
    for name, own in rows.items():
        material = draft.materials[name]
        counted = [quantity for row in own if (quantity := quantities[row]) is not None]
        if not (counted or material.stock or table.sheet.keyed):
            table.warn(f"no quantity is given for {name}, so none is taken to be there", own[0])
        if sum(counted) < 0:
            table.warn(f"the stock of {name} is below 0, and is taken as none", own[0])
        lead_time = table.agreed(lead_times, own, f"{name} two lead times")
        with located(table.place(own[0])):
            draft.materials[name] = replace(
                material,
                stock=max(0, sum(counted)) if counted else material.stock,
                lead_time=material.lead_time if lead_time is None else lead_time,
            )


def read_receipts(table: Table, draft: Draft) -> None:
    """A row for each delivery. In a scenario, one that the problem has already is changed."""
    if table.sheet.keyed and "receipt" in table:
        table = table.part(_change_receipts(table, draft))
    table = table.part([row for row, closed in enumerate(closed_orders(table)) if not closed])
    if not table.rows:
        return
    stocked = list(draft.materials)
    materials, names = _listed_materials(table, draft), table.optional("receipt", name_of)
    ordered = table.read("quantity", partial(amount, draft.timing))
    received = table.optional("received", partial(amount, draft.timing))
    table.read("date", table.timed("date", draft.timing.moment))  # it is needed
    refuse_lost_date(table, "date", draft.timing, usually_dates=True)
    times, clock, overdue = moments(table, "date", draft.timing), draft.timing.clock, []
    today = clock.time_of(clock.start.replace(hour=0, minute=0, second=0)) if clock else 0
    for row, (name, time) in enumerate(zip(materials, times, strict=True)):
        if (quantity := ordered[row] - (received[row] or 0)) <= 0:
            continue
        with located(table.place(row)):
            receipt = Receipt(names[row] or f"receipt {row + 1}", quantity, max(0, time or 0))
        material = draft.materials[name]
        draft.materials[name] = replace(material, receipts=(*material.receipts, receipt))
        overdue += [receipt.name] if (time or 0) < today else []
        if name not in stocked and (alike := get_close_matches(name, stocked, n=1, cutoff=0.8)):
            draft.doubted_materials.setdefault(name, f"{table.place(row)}: {_stray(name, alike)}")
    if overdue:
        table.warn(f"overdue, and taken to come at the start: {some_of(overdue)}; give new dates")


def read_usages(table: Table, draft: Draft) -> tuple[list[Usage], list[Usage]]:
    """The rows by product, which are for one piece, and those by job, which are for the lot."""
    if "job" not in table and "product" not in table:
        raise table.missing("job")
    if "material" not in table and "job" in table and "product" in table:
        table.roles["material"] = table.roles.pop("product")  # the part that the job takes
    routes = {job.name: job for job in draft.jobs}
    jobs, products = table.optional("job", Names("job", routes)), table.optional("product", name_of)
    steps, names = table.optional("operation", name_of), table.read("material", name_of)
    role = "per_piece" if "per_piece" in table and "quantity" not in table else "quantity"
    quantities = table.read(role, partial(amount, draft.timing))
    issued = table.optional("issued", partial(amount, draft.timing))
    table.used.update(table.roles.get("per_piece", ()))  # beside the whole, it says nothing more
    settle_units(table, names, draft)
    by_product, by_job = list[Usage](), list[Usage]()
    for row, (job, product, quantity) in enumerate(zip(jobs, products, quantities, strict=True)):
        if not (owner := job or product):
            raise table.fault("the row needs a job or a product", row)
        pieces = routes[job].quantity or 1 if job and role == "per_piece" else 1
        usage = Usage(owner, steps[row], names[row], quantity * pieces, table.place(row))
        (by_job if job else by_product).append(usage._replace(issued=issued[row] or 0))
    return by_product, by_job


def take_for_lots(usages: Sequence[Usage], table: Table, draft: Draft) -> None:
    """Let jobs take what their rows require and is not yet issued, unless an order brings it."""
    jobs, makers = {job.name: job for job in draft.jobs}, defaultdict(list)
    for job in draft.jobs:
        makers[folded(job.product)].append(job)
    stocked, bought = Names("material", draft.materials), []
    for usage in usages:
        job, making = jobs[usage.owner], makers.get(folded(usage.material), [])
        if any(one.name in job.after or job.name in (*one.parents, one.source) for one in making):
            continue
        if making and job.product and not usage.issued:
            components = draft.components.setdefault(job.product, {})
            components.setdefault(making[0].product, usage.quantity / (job.quantity or 1))
        elif not making or stocked.find(usage.material):
            bought.append(usage)
    if bought and not draft.materials:
        table.warn("no sheet has the stock or the receipts, so material is taken to be there")
    elif bought:
        refuse_unknown(bought, draft)
        outstanding = (one._replace(quantity=max(0, one.quantity - one.issued)) for one in bought)
        draft.jobs = with_usages(draft.jobs, outstanding, draft)
        _teach_products(bought, draft)


def refuse_unknown(usages: Sequence[Usage], draft: Draft) -> None:
    known = Names("material", draft.materials)
    if strangers := [usage for usage in usages if not known.find(usage.material)]:
        name = strangers[0].material
        places = some_of([usage.place for usage in strangers if usage.material == name], 4)
        others = [one for one in dict.fromkeys(u.material for u in strangers) if one != name]
        raise InputError(
            f"{places}: {unknown('material', name, draft.materials)} (it is neither in stock nor "
            f"on order{f', nor is {some_of(others, 4)}' if others else ''}; "
            "if there is none, list it under Stock with 0)"
        )


def with_usages(routes: Iterable[Route], usages: Iterable[Usage], draft: Draft) -> list[Route]:
    """The routes, whose operations take what these rows add up to in place of what they took."""
    known, by_name = Names("material", draft.materials), {route.name: route for route in routes}
    taken: dict[str, dict[int, dict[str, float]]] = defaultdict(dict)
    for usage in usages:
        with located(usage.place):
            position = position_in(by_name[usage.owner], usage.step) if usage.step else 1
        material = known(usage.material)
        taken[usage.owner].setdefault(position, defaultdict(float))[material] += usage.quantity
        draft.doubted_materials.pop(material, None)
    return [
        route.taking(taken[name]) if name in taken else route for name, route in by_name.items()
    ]


def settle_units(table: Table, names: Sequence[str], draft: Draft) -> None:
    """Note the unit that each row gives its material, and refuse a second one."""
    heading = table.headings[table.roles["quantity"][0]].text if "quantity" in table else ""
    bracketed = re.search(r"[(\[](\w{1,6})[)\]]", heading)
    for row, unit in enumerate(table.optional("unit", name_of)):
        if unit := unit or (bracketed[1] if bracketed else ""):
            first, place = draft.units.setdefault(folded(names[row]), (unit, table.place(row)))
            if len({_PIECES.sub("pc", folded(one).rstrip(".")) for one in (first, unit)}) > 1:
                places = "; ".join(filter(None, (place, table.place(row))))
                cause = f"{names[row]} is in two units, {first} and {unit}; give all in one"
                raise InputError(f"{places}: {cause}")


def finished_materials(draft: Draft) -> list[Material]:
    """With their units, and without the purchases that an earlier reading planned."""
    draft.warnings += draft.doubted_materials.values()
    return [
        replace(
            material,
            unit=draft.units.get(folded(name), [material.unit])[0],
            receipts=[receipt for receipt in material.receipts if not receipt.planned],
        )
        for name, material in draft.materials.items()
    ]


def _listed_materials(table: Table, draft: Draft) -> list[str]:
    """Each row's material, which the draft then has."""
    spellings = {folded(name): name for name in draft.materials}
    names = table.read("material", lambda cell: spellings.setdefault(folded(cell), name_of(cell)))
    for name in names:
        if name not in draft.materials:
            draft.materials[name] = Material(name)
    settle_units(table, names, draft)
    return names


def _signed(draft: Draft, cell: Cell) -> float:
    """Stock records do go below 0, where issues are booked before receipts."""
    number = draft.timing.number(cell)
    return number if number is not None and number < 0 else amount(draft.timing, cell)


def _stray(name: str, alike: Sequence[str]) -> str:
    return f"nothing takes {name}, and none is in stock; did you mean {alike[0]!r}?"


def _change_receipts(table: Table, draft: Draft) -> list[int]:
    """Move or resize the receipts that rows name, and return the rows that are new ones."""
    names, materials = table.optional("receipt", name_of), table.optional("material", name_of)
    times = moments(table, "date", draft.timing)
    quantities = table.optional("quantity", partial(amount, draft.timing))
    known = [receipt.name for one in draft.materials.values() for receipt in one.receipts]
    new = []
    for row, (name, time, quantity) in enumerate(zip(names, times, quantities, strict=True)):
        changes = {"time": time and max(time, 0), "quantity": quantity}
        given = {key: value for key, value in changes.items() if value is not None}
        own = [one for one in draft.materials.values() if materials[row] in (None, one.name)]
        if not any(receipt.name == name for one in own for receipt in one.receipts):
            if not materials[row]:
                raise table.fault(unknown("receipt", name, known), row, "receipt")
            new.append(row)
        for one in own:
            receipts = [replace(r, **given) if r.name == name else r for r in one.receipts]  # type: ignore[arg-type]
            draft.materials[one.name] = replace(one, receipts=receipts)
    return new


def _teach_products(usages: Sequence[Usage], draft: Draft) -> None:
    """Further orders for a product take, piece for piece, what one of its present orders does."""
    jobs: Mapping[str, Route] = {job.name: job for job in draft.jobs}
    products, models, each = {one.name: one for one in draft.products}, dict[str, str](), []
    for usage in usages:
        job = jobs[usage.owner]
        if (product := products.get(job.product or job.name)) is None:
            continue
        steps = {operation.name for operation in product.operations}
        alike = all(operation.name in steps for operation in job.operations)
        listed = (name for one in product.operations for name in one.details.get("materials", ()))
        if folded(usage.material) in map(folded, listed):
            continue
        if alike and models.setdefault(product.name, job.name) == job.name:
            position = position_in(job, usage.step) if usage.step else 1
            step = job.operations[position - 1].name or str(position)
            share = usage.quantity / (job.quantity or 1)
            each.append(usage._replace(owner=product.name, step=step, quantity=share))
    draft.products = with_usages(draft.products, each, draft)
