"""Orders that wait for other orders: by name, or through a bill of materials."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from math import inf

from scenarios.io.sheets.draft import Draft
from scenarios.io.sheets.routes.job_details import amount
from scenarios.io.tables.cells import name_of, some_of
from scenarios.io.tables.names import Names
from scenarios.io.tables.table import Table
from scenarios.routes import Route
from scheduler.model.errors import InputError, unknown
from scheduler.model.limits import check_size


def read_components(table: Table, draft: Draft) -> None:
    """The bill of materials. Components that have no route are bought, and taken to be there."""
    if "component" not in table and len(named := table.candidates("parent")) > 1:
        table.roles |= {"parent": named[:1], "component": named[1:2]}  # as in Item and Material
    ordered = [job.product for job in draft.jobs if job.product]
    made = Names("product", {*ordered, *(route.name for route in draft.products or draft.jobs)})
    parents, components = (
        table.read(role, lambda cell: (made.find(cell), name_of(cell)))
        for role in ("parent", "component")
    )
    counts = table.optional("quantity", partial(amount, draft.timing))
    table.optional("step", str)  # an assembly waits for all its parts before it begins
    rows, bought = {}, []
    for row, ((parent, _), (component, label)) in enumerate(zip(parents, components, strict=True)):
        if parent and component and counts[row] != 0:
            own = draft.components.setdefault(parent, {})
            earlier = own[component] if (parent, component) in rows else 0
            own[component], rows[parent, component] = earlier + (counts[row] or 1), row
        elif parent and not component:
            bought.append(label)
    if not any(parent for parent, _ in parents):
        table.warn("none of its assemblies has a route, so the bill of materials changes nothing")
    if bought:
        listed = some_of(list(dict.fromkeys(bought)))
        draft.notes.append(f"components with no route are taken to be in stock: {listed}")
    try:
        TopologicalSorter(draft.components).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        own_rows = [rows[pair] for pair in pairwise(cycle) if pair in rows]
        places = "; ".join(map(table.place, own_rows))
        raise InputError(f"{places}: a cycle: {' is made of '.join(cycle)}") from None
    draft.jobs = [
        job
        if job.product
        else replace(job, product=made.find(job.name) or made.find(job.family or job.name) or "")
        for job in draft.jobs
    ]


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


def with_parts(routes: Sequence[Route], begun: Collection[str], draft: Draft) -> list[Route]:
    """Link each assembly that has not `begun` to orders for its components.

    Where orders name their parents, a component that none brings is in stock. Otherwise assemblies
    take from the open orders, both by due date, and an order is added for what is then missing.
    """
    if not draft.components:
        return list(routes)
    jobs = {route.name: route for route in routes}
    by_hand = any(route.after for route in routes if route.product)
    spare = {route.name: route.quantity or 1 for route in routes if not route.closed}
    products = {route.name: route for route in draft.products}
    by_product: dict[str, list[str]] = defaultdict(list)
    for route in sorted(routes, key=_by_due_date):
        by_product[route.product] += [] if route.closed else [route.name]
    stocked, taken, added = [], [], []
    for product in reversed(list(TopologicalSorter(draft.components).static_order())):
        for name in (name for name in by_product[product] if name not in begun):
            assembly, parts = jobs[name], list(jobs[name].after)
            brought = {jobs[part].product for part in parts if part in jobs}
            for component, each in draft.components.get(product, {}).items():
                if component in brought or by_hand:
                    stocked += [] if component in brought else [f"{component} for {name}"]
                    continue
                missing = each * (assembly.quantity or 1)
                for part in (part for part in by_product[component] if spare[part] and missing):
                    used = min(missing, spare[part]) if jobs[part].quantity else missing
                    spare[part] -= used if jobs[part].quantity else 0
                    missing -= used
                    parts.append(part)
                    taken += [f"{part} for {name}"] if part != component else []
                if missing > 1e-9 and component in products:
                    order = products[component].order(f"{name} {component}")
                    order = replace(
                        order, quantity=missing, release=assembly.release, place=assembly.place
                    )
                    jobs[order.name], spare[order.name] = order, 0
                    by_product[component].append(order.name)
                    parts.append(order.name)
                    added.append(order.name)
                    check_size(jobs=len(jobs))
            jobs[name] = replace(assembly, after=parts)
    for what, listed in (
        ("no order brings these components, so they are taken to be in stock", stocked),
        ("no order names its parent, so components are taken by due date", taken),
        ("orders are added for components that no open order brings", added),
    ):
        draft.warnings += [f"{what}: {some_of(listed)}"] if listed else []
    return list(jobs.values())


def _by_due_date(route: Route) -> float:
    return inf if route.due is None else route.due
