"""A table of jobs: details of jobs that have routes, or orders for quantities of products."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

from scenarios.io.sheets.draft import Draft
from scenarios.io.sheets.routes.job_details import with_details
from scenarios.io.tables import vocabulary
from scenarios.io.tables.cells import name_of, some_of, text_of
from scenarios.io.tables.names import Names
from scenarios.io.tables.statuses import closed_orders
from scenarios.io.tables.table import Table
from scenarios.routes import Route
from scheduler.model.limits import check_size


def read_orders(table: Table, draft: Draft) -> None:
    ordering = _orders_products(table, draft)
    key = "product" if ordering or ("product" in table and "job" not in table) else "job"
    routed = Names(key, [route.name for route in (ordering and draft.products) or draft.jobs])
    # Orders that are closed may have lost their routes.
    states = zip(table.cells(key), closed_orders(table), strict=True)
    table = table.part([r for r, (c, closed) in enumerate(states) if not closed or routed.find(c)])
    if ordering:
        place_orders(table, draft)
        return
    _name_products(table, draft, key)
    rows = defaultdict(list)
    for row, name in enumerate(table.read(key, Names("job", [job.name for job in draft.jobs]))):
        rows[name].append(row)
    draft.jobs = with_details(draft.jobs, [rows.get(j.name, []) for j in draft.jobs], table, draft)
    unlisted = [job for job in draft.jobs if job.name not in rows]
    if unlisted and table.roles.keys() & vocabulary.JOB_DETAILS:
        draft.notes.append(
            f"{table.sheet.place()} does not list {some_of([j.name for j in unlisted], 3)}"
        )
    single = [job.name for job in unlisted if job.per_piece and not job.quantity]
    if single and "quantity" in table:
        table.warn(f"no quantity is given for {some_of(single)}, so one piece is made")


def place_orders(table: Table, draft: Draft) -> None:
    """A job for each row. They replace the draft's jobs, unless those are orders of this file."""
    if not table.rows:
        raise table.fault("there are no orders")
    draft.products = draft.products or draft.jobs
    by_name = {route.name: route for route in draft.products}
    products = [by_name[name] for name in table.read("product", Names("product", by_name))]
    check_size(operations=sum(len(product.operations) for product in products))
    for product in {p.name: p for p in products if _is_under_way(p)}.values():
        table.warn(f"{product.name} is under way, and is copied with only the time that is left")
    scaled = any(time for p in draft.products for op in p.operations for time in op.times.values())
    if "quantity" in table and scaled and not products[0].per_piece:
        _tell_per_piece(draft)
    names = _order_names(table, [product.name for product in products])
    extras = table.times("per_lot", draft.timing.duration)
    lots = [
        replace(product.order(name, extra or 0), place=table.place(row))
        for row, (product, name, extra) in enumerate(zip(products, names, extras, strict=True))
    ]
    for product in (one for one in draft.products if one.after):  # it is made of those products
        draft.components.setdefault(product.name, dict.fromkeys(product.after, 1))
    earlier = draft.jobs if draft.orders_file == table.sheet.file else []
    if earlier:
        draft.notes.append(f"{table.sheet.place()} has more orders")
    draft.jobs = earlier + with_details(lots, [[row] for row in range(len(table))], table, draft)
    draft.orders_file = table.sheet.file


def _is_under_way(route: Route) -> bool:
    begun = (op.details for op in route.operations if op.details.get("status") != "done")
    return any(own.get("status") == "running" or "completed" in own for own in begun)


def _name_products(table: Table, draft: Draft, key: str) -> None:
    """Note the product of each job that has its own route, for a bill of materials."""
    if key == "job" and "product" in table:
        jobs = table.read("job", Names("job", [job.name for job in draft.jobs]))
        made = dict(zip(jobs, table.read("product", text_of), strict=True))
        draft.jobs = [replace(job, product=made.get(job.name, job.product)) for job in draft.jobs]
        # The longest route of each product serves further orders for it.
        routes = sorted(
            (j for j in draft.jobs if j.per_piece and j.product), key=lambda j: len(j.operations)
        )
        by_product = {
            job.product: Route(job.product, job.operations, family=job.family, per_piece=True)
            for job in routes
        }
        if by_product and {one.name for one in draft.products} <= {job.name for job in draft.jobs}:
            draft.products = list(by_product.values())


def _tell_per_piece(draft: Draft) -> None:
    routes = next((one for one in draft.tables if one.kind == "routes" and "duration" in one), None)
    if routes is None:
        draft.notes.append("durations are taken to be per piece")
        return
    routes.warn(
        f"{routes.title('duration')} is taken to be per piece, and multiplied by each order's "
        f"quantity; give {routes.advice('per_piece', 'duration')} if so, "
        f"or else {routes.advice('per_lot', 'duration')}"
    )


def _orders_products(table: Table, draft: Draft) -> bool:
    """Whether the rows order products, and do not merely describe jobs that have routes."""
    if "product" not in table:
        return False
    products = Names("product", [route.name for route in draft.products or draft.jobs])
    if "job" not in table:
        return "quantity" in table or len(set(table.cells("product"))) < len(table)
    jobs = Names("job", [route.name for route in draft.jobs])
    as_products = sum(bool(cell != "" and products.find(cell)) for cell in table.cells("product"))
    as_jobs = sum(bool(cell != "" and jobs.find(cell)) for cell in table.cells("job"))
    return as_products >= as_jobs


def _order_names(table: Table, products: list[str]) -> list[str]:
    """Each row's job name. An order with several lines adds each line's product."""
    if "job" not in table:
        return list(_numbered_if_repeated(products))
    orders = table.read("job", name_of)
    lines: dict[tuple[str, str], int] = {}
    for row, line in enumerate(zip(orders, products, strict=True)):
        if lines.setdefault(line, row) != row:
            raise table.clash(lines[line], row, f"both have order {line[0]} for {line[1]}")
    uses = Counter(orders)
    return [f"{order} {product}" if uses[order] > 1 else order for order, product in lines]


def _numbered_if_repeated(names: list[str]) -> Iterator[str]:
    uses, seen = Counter(names), Counter[str]()
    for name in names:
        seen[name] += 1
        yield f"{name} #{seen[name]}" if uses[name] > 1 else name
