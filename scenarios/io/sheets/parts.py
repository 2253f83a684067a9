"""Orders that wait for other orders: by name, or through a bill of materials."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from math import inf

from scenarios.io.sheets.draft import Draft
from scenarios.io.sheets.materials import (
    Usage,
    read_usages,
    refuse_unknown,
    settle_units,
    take_for_lots,
    with_usages,
)
from scenarios.io.sheets.routes.job_details import amount
from scenarios.io.tables.cells import folded, name_of, some_of
from scenarios.io.tables.names import Names
from scenarios.io.tables.table import Table
from scenarios.routes import Route
from scheduler.model.errors import InputError, unknown
from scheduler.model.job import Job, Operation
from scheduler.model.limits import check_size
from scheduler.model.problem import Problem

_IN_STOCK = "no order brings these components, so they are taken to be in stock"
_BY_DUE_DATE = "no order names its parent, so components are taken by due date"
_ADDED = "orders are added for components that no open order brings"


def read_components(table: Table, draft: Draft) -> None:
    """The bill of materials. What has neither a route nor stock is taken to be there."""
    if "component" not in table and len(named := table.candidates("parent")) > 1:
        table.roles |= {"parent": named[:1], "component": named[1:2]}  # as in Item and Material
    parents, components = (table.read(role, name_of) for role in ("parent", "component"))
    counts = table.optional("quantity", partial(amount, draft.timing))
    steps = table.optional("step", name_of)
    if draft.materials:
        settle_units(table, components, draft)
    lines = [
        Usage(parents[row], steps[row], components[row], count or 1, table.place(row))
        for row, count in enumerate(counts)
        if count != 0
    ]
    _add_lines(lines, table, draft, strict=False)


def read_materials(table: Table, draft: Draft) -> None:
    """The sheet of materials. Its rows by product are lines of a bill of materials."""
    by_product, by_job = read_usages(table, draft)
    if by_product:
        _add_lines(by_product, table, draft, strict=bool(draft.materials))
    take_for_lots(by_job, table, draft)


def _add_lines(lines: Sequence[Usage], table: Table, draft: Draft, *, strict: bool) -> None:
    """Components with a route are made, and the others are material, which `strict` must list."""
    ordered = [job.product for job in draft.jobs if job.product]
    made = Names("product", {*ordered, *(route.name for route in draft.products or draft.jobs)})
    draft.jobs = [
        job
        if job.product
        else replace(job, product=made.find(job.name) or made.find(job.family or job.name) or "")
        for job in draft.jobs
    ]
    if not any(made.find(line.owner) for line in lines):
        table.warn("none of its assemblies has a route, so the bill of materials changes nothing")
    counts: dict[tuple[str, str], float] = defaultdict(float)
    stocked, bought = Names("material", draft.materials), []
    for line in _through_phantoms(lines, made, table, draft):
        if component := made.find(line.material):
            counts[line.owner, component] += line.quantity  # all parts come before its first step
        else:
            bought.append(line)
    for (parent, component), count in counts.items():
        draft.components.setdefault(parent, {})[component] = count
    if strict:
        refuse_unknown(bought, draft)
    if unlisted := [line.material for line in bought if not stocked.find(line.material)]:
        listed = some_of(list(dict.fromkeys(unlisted)))
        draft.notes.append(f"components with no route are taken to be in stock: {listed}")
    _take_per_piece([line for line in bought if stocked.find(line.material)], draft)


def _through_phantoms(
    lines: Sequence[Usage], made: Names, table: Table, draft: Draft
) -> list[Usage]:
    """The lines of what is made. A level with parts but no route is replaced by those parts."""
    spellings: dict[str, str] = {}

    def spelt(name: str) -> str:
        return made.find(name) or spellings.setdefault(folded(name), name)

    below: dict[str, list[Usage]] = defaultdict(list)
    for line in lines:
        owner = spelt(line.owner)
        below[owner].append(line._replace(owner=owner, material=spelt(line.material)))
    graph = {name: set(own) for name, own in draft.components.items()}
    for name, own in below.items():
        graph.setdefault(name, set()).update(line.material for line in own)
    try:
        upwards = list(TopologicalSorter({k: sorted(v) for k, v in graph.items()}).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        places = (one.place for a, b in pairwise(cycle) for one in below[a] if one.material == b)
        raise InputError(f"{'; '.join(places)}: a cycle: {' is made of '.join(cycle)}") from None
    phantoms = {name for name in below if not made.find(name)}
    passed = dict.fromkeys(
        m for own in below.values() for one in own if (m := one.material) in phantoms
    )
    for name in filter(below.__contains__, upwards):
        merged: dict[tuple[str | None, str], Usage] = {}
        for line in below[name]:
            inner = (
                below[line.material] if line.material in phantoms else [line._replace(quantity=1)]
            )
            for part in inner:
                earlier = merged.get(key := (line.step, part.material))
                count = line.quantity * part.quantity + (earlier.quantity if earlier else 0)
                merged[key] = Usage(name, *key, count, part.place)
        below[name] = list(merged.values())
    if passed:
        draft.notes.append(f"levels with no route are passed through: {some_of(list(passed))}")
    stocked = Names("material", [name for name, one in draft.materials.items() if one.stock])
    if kits := list(filter(stocked.find, passed)):
        table.warn(f"the stock of {some_of(kits)} is not used, as only what has a route is made")
    return [line for name, own in below.items() if name not in phantoms for line in own]


def _take_per_piece(lines: Sequence[Usage], draft: Draft) -> None:
    """Let products, and the orders for them, take these materials."""
    products = {one.name for one in draft.products}
    draft.products = with_usages(draft.products, (x for x in lines if x.owner in products), draft)
    by_product = defaultdict(list)
    for line in lines:
        by_product[line.owner].append(line)
    for_lots = (
        line._replace(owner=job.name, quantity=line.quantity * (job.quantity or 1))
        for job in draft.jobs
        for line in by_product.get(job.product, ())
    )
    draft.jobs = with_usages(draft.jobs, for_lots, draft)


def linked(routes: Sequence[Route], existing: Collection[str] = ()) -> list[Route]:
    """The routes with every link as a job's name in `after`. They may wait for `existing` jobs."""
    if not any(route.after or route.parents or route.source for route in routes):
        return list(routes)
    names = [route.name for route in routes]
    known, own = Names("order", [*names, *existing]), Names("order", names)
    lines = defaultdict(list)  # an order for several products has a job for each
    for route in routes:
        if route.product and route.name.endswith(f" {route.product}"):
            lines[route.name.removesuffix(f" {route.product}")].append(route.name)

    def jobs(label: str, route: Route, among: Names, relation: str) -> list[str]:
        if found := among.find(label):
            return [found]
        if label in lines:
            return [name for name in lines[label] if name != route.name]
        cause = f"{route.name} {relation} an {unknown('order', label, [*names, *existing])}"
        if known.find(label):
            cause = f"{route.name} {relation} {label}, which is planned already and cannot wait"
        raise InputError(f"{route.place}: {cause}" if route.place else cause)

    after = {
        r.name: [n for label in r.after for n in jobs(label, r, known, "comes after")]
        for r in routes
    }
    for route in routes:
        labels = [*route.parents, *([route.source] if route.source in after else [])]
        # Some systems give an order with no parent its own number.
        for parent in (n for label in labels for n in jobs(label, route, own, "is part of")):
            after[parent] += [route.name] if parent != route.name else []
    return [replace(route, after=after[route.name], parents=(), source="") for route in routes]


def like_present_orders(routes: Sequence[Route], problem: Problem, draft: Draft) -> list[Route]:
    """New orders, described like the problem's. Their products get the parts that those have.

    That is for products with no bill of materials, and only if all orders not yet begun agree.
    """
    jobs, orders = {job.name: job for job in problem.jobs}, defaultdict(list)
    for job in problem.jobs:
        orders[job.part].append(job)
    products = {one.name for one in draft.products}
    wanted = [route.product for route in routes if route.product and not route.after]
    for product in (one for one in wanted if one not in draft.components):
        fresh = [j for j in orders[product] if all(op.status == "open" for op in j.operations)]
        bills = [_parts_per_piece(job, jobs) for job in fresh]
        if not any(job.after for job in orders[product]):
            continue
        alike = bills and bills[0] and all(bill.keys() == bills[0].keys() for bill in bills)
        if alike and bills[0].keys() <= products - set(wanted[: wanted.index(product) + 1]):
            draft.components[product] = bills[0]
            wanted += bills[0]
        else:
            cause = f"some orders for {product} wait for parts, but none is included for a new one"
            draft.warnings.append(f"{cause}; add those, or give it a bill of materials")
    described = {job.part: {"description": job.description} for job in jobs.values() if job.part}
    return [replace(r, labels={**described.get(r.product, {}), **r.labels}) for r in routes]


def _parts_per_piece(assembly: Job, jobs: Mapping[str, Job]) -> dict[str, float]:
    parts: dict[str, float] = defaultdict(float)
    for part in map(jobs.__getitem__, assembly.after):
        parts[part.part] += (part.quantity or 1) / (assembly.quantity or 1)
    return dict(parts)


def with_parts(
    routes: Sequence[Route], operations: dict[str, list[Operation]], draft: Draft
) -> list[Route]:
    """Link each assembly that has not begun to its components, and update the jobs' `operations`.

    Where orders name their parents, a component that none brings is in stock. Otherwise assemblies
    take from stock and then from open orders, by due date. An order is added for what is missing.
    """
    if not draft.components:
        return list(routes)
    netting = _Netting(routes, operations, draft)
    for product in reversed(list(TopologicalSorter(draft.components).static_order())):
        for name in netting.orders[product]:
            if all(operation.status == "open" for operation in operations[name]):
                netting.supply(name, draft.components.get(product, {}))
    draft.warnings += [f"{what}: {some_of(listed)}" for what, listed in netting.remarks.items()]
    return list(netting.jobs.values())


class _Netting:
    """Sets what assemblies need against stock and open orders. `orders` has those by product."""

    def __init__(
        self, routes: Sequence[Route], operations: dict[str, list[Operation]], draft: Draft
    ) -> None:
        self._operations, self._draft = operations, draft
        self._by_hand = any(route.after for route in routes if route.product)
        self._spare = {route.name: route.quantity or 1 for route in routes if not route.closed}
        self._products = {route.name: route for route in draft.products}
        self._materials = Names("material", draft.materials)
        self._free = {name: material.stock for name, material in draft.materials.items()}
        lots = (operations[route.name] for route in routes if not route.closed)
        others = (job.for_lot(draft.centres) for job in draft.jobs if job.name not in operations)
        for operation in (one for lot in (*lots, *others) for one in lot) if self._free else ():
            for name, quantity in operation.materials.items():
                self._free[name] = self._free.get(name, 0) - quantity
        self.jobs = {route.name: route for route in routes}
        self.remarks: dict[str, list[str]] = defaultdict(list)
        self.orders: dict[str, list[str]] = defaultdict(list)
        for route in sorted(routes, key=_by_due_date):
            self.orders[route.product] += [] if route.closed else [route.name]

    def supply(self, name: str, components: Mapping[str, float]) -> None:
        assembly = self.jobs[name]
        parts = list(assembly.after)
        brought = {self.jobs[part].product for part in parts if part in self.jobs}
        for component, each in components.items():
            if component in brought:
                continue
            missing = each * (assembly.quantity or 1)
            if material := self._materials.find(component):
                missing -= self._from_stock(name, material, missing)
            if self._by_hand and not material:
                self.remarks[_IN_STOCK].append(f"{component} for {name}")
            elif not self._by_hand:
                parts += self._from_orders(assembly, component, each, missing)
        self.jobs[name] = replace(assembly, after=parts)

    def _from_stock(self, name: str, material: str, wanted: float) -> float:
        """If no order is going to be added, it takes all that it needs, and may be short."""
        taken = wanted if self._by_hand else min(wanted, max(0, self._free[material]))
        self._free[material] -= taken
        first = self._operations[name][0]
        materials = {**first.materials, material: first.materials.get(material, 0) + taken}
        self._operations[name][0] = replace(first, materials=materials)
        return taken

    def _from_orders(
        self, assembly: Route, component: str, each: float, missing: float
    ) -> Iterator[str]:
        for part in self.orders[component]:
            if self._spare[part] and missing > 1e-9:
                counted = self.jobs[part].quantity
                used = min(missing, self._spare[part]) if counted else missing
                self._spare[part] -= used if counted else 0
                missing -= used
                if part != component:
                    self.remarks[_BY_DUE_DATE].append(f"{part} for {assembly.name}")
                yield part
        if missing > 1e-9 and component in self._products:
            inherited = {
                k: v for k, v in assembly.labels.items() if k in ("customer", "sales_order")
            }
            order = replace(
                self._products[component].order(f"{assembly.name} {component}"),
                quantity=missing,
                release=assembly.release,
                place=assembly.place,
                labels={**inherited, "per_assembly": each},
            )
            self.jobs[order.name], self._spare[order.name] = order, 0
            self._operations[order.name] = order.for_lot(self._draft.centres)
            self.orders[component].append(order.name)
            self.remarks[_ADDED].append(order.name)
            check_size(jobs=len(self.jobs))
            yield order.name


def _by_due_date(route: Route) -> float:
    return inf if route.due is None else route.due
