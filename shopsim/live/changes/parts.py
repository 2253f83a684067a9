"""The orders that are added for an assembly's parts, and for pieces that must be made again."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from scenarios.io.added_jobs import order_for
from scenarios.routes import catalogue_of
from scheduler.model.errors import InputError
from scheduler.model.job import Job
from scheduler.model.materials import demand_of, supplies_of
from scheduler.model.ticks import format_time, from_millionths
from scheduler.model.wording import listed
from shopsim.live.changes.orders import arrived
from shopsim.live.changes.quantities import operation_for, resize
from shopsim.live.naming import free_name, job_named
from shopsim.live.state import Changed, State, keys_of, with_operation
from shopsim.live.stock import on_order

log = logging.getLogger("shopsim")


def set_quantity(state: State, given: str, quantity: float | str) -> Changed:
    """Give an order another quantity. The part orders that were added for it follow."""
    old = job_named(state, given)
    state, told = resize(state, given, quantity)
    state, followed = with_parts_following(state, old)
    return state, "; ".join([told, *followed])


def cancel(state: State, given: str) -> Changed:
    """Drop an order, and the part orders that were added for it. Running work runs to its end."""
    name = job_named(state, given).name
    if name in state.cancelled:
        log.warning("%s is cancelled already", name)
        return state, ""
    if name in state.finished:
        log.warning("%s is finished already, so cancelling it changes nothing", name)
    names = [name]
    for one in names:
        names += (part.name for part in _added_parts(state, one) if part.name in state.open_jobs)
    parts = f", with its part orders {listed(names[1:])}" if names[1:] else ""
    cancelled = {**state.cancelled, **dict.fromkeys(names, state.now)}
    return replace(state, cancelled=cancelled), f"{name} is cancelled{parts}"


def with_parts_following(state: State, old: Job) -> tuple[State, list[str]]:
    """Bring an assembly's parts into line with its quantity, which was that of `old`.

    Returns the shop, and a sentence for each order that has changed.
    """
    job, told = state.given_jobs[old.name], list[str]()
    more = (job.quantity or 1) - (old.quantity or 1)
    if not more or state.has_begun(job):
        return state, told
    catalogue, added = catalogue_of(state.problem), _added_parts(state, job.name)
    stocked = {one.name for one in catalogue.products} & old.operations[0].materials.keys()
    bill = {c: each for c, each in catalogue.components.get(job.part, {}).items() if c in stocked}
    bill |= {_component(part): part.per_assembly for part in added}
    for component, each in bill.items():
        from_stock = old.operations[0].materials.get(component, 0)
        state = _taking(state, job.name, component, from_stock)
        change = _with_more if more > 0 else _with_fewer
        state = change(state, job.name, component, each, abs(each * more), told)
    if others := [part for part in job.after if not state.jobs[part].per_assembly]:
        log.warning(
            "the orders for the parts of %s keep their quantities: %s", job.name, listed(others)
        )
    return state, told


def new_lot(state: State, part: str, like: Job | None, name: str, quantity: float) -> list[Job]:
    """A new order for a `part`, followed by those for its own parts, all released now.

    Its routing is the product's; or else that of an order for the part that has not begun, or that
    of the order that it is to be `like`.
    """
    name = free_name(name, state.jobs)
    if any(product.name == part for product in catalogue_of(state.problem).products):
        jobs = list(order_for(state.problem, part, name, quantity))
    else:
        assert like
        jobs = list(_copied(state, like, name, quantity))
    return [arrived(job, state.now) for job in jobs]


def _copied(state: State, like: Job, name: str, quantity: float) -> Iterator[Job]:
    alike = (job for job in state.problem.jobs if like.part and job.part == like.part)
    model = next((job for job in (like, *alike) if _is_untouched(job)), like)
    if not all(operation.durations for operation in model.operations):
        raise InputError(f"the times of the finished steps of {like.name} are not known; use add")
    if not _is_untouched(model):
        log.warning("%s has the times and material that %s had left; check them", name, like.name)
    positions, lots = range(1, len(model.operations) + 1), []
    for part in map(state.given_jobs.__getitem__, model.after):
        each = part.quantity / model.quantity if part.quantity and model.quantity else 1
        lot, *its_parts = new_lot(
            state, part.part, part, f"{name} {_component(part)}", each * quantity
        )
        lots.append([replace(lot, due=None, per_assembly=each), *its_parts])
    yield replace(
        like,
        name=name,
        operations=[operation_for(state, model, position, quantity) for position in positions],
        family=like.setup_family,
        quantity=quantity if like.quantity else None,
        after=[lot[0].name for lot in lots],
    )
    yield from chain(*lots)


def _with_more(
    state: State, assembly: str, component: str, each: float, pieces: float, told: list[str]
) -> State:
    """They come from free stock, from an order that has finished no step, or from a new order."""
    if component in state.materials and (free := min(pieces, _free_stock(state, component))) > 0:
        taken = state.jobs[assembly].operations[0].materials.get(component, 0)
        state, pieces = _taking(state, assembly, component, taken + free), pieces - free
    if pieces <= 0:
        return state
    last = next(reversed(_orders_for(state, assembly, component)), None)
    if last and not any(state.has_ended(key) for key in keys_of(last)):
        state, sentence = set_quantity(state, last.name, (last.quantity or 0) + pieces)
        told.append(sentence)
        return state
    job = state.given_jobs[assembly]
    lot, *parts = new_lot(state, component, last, f"{assembly} {component}", pieces)
    lot = replace(lot, per_assembly=each, customer=job.customer, sales_order=job.sales_order)
    told.append(f"{lot.name} is added for {format_time(pieces)} pieces")
    return state.with_jobs([lot, *parts, replace(job, after=[*job.after, lot.name])])


def _with_fewer(
    state: State, assembly: str, component: str, _: float, pieces: float, told: list[str]
) -> State:
    """They come off the open orders, the last one first, and then off what is taken from stock."""
    for part in reversed(_orders_for(state, assembly, component)):
        if pieces <= 1e-9 or part.name not in state.open_jobs:
            continue
        if (kept := (part.quantity or 0) - pieces) > 1e-9:
            state, sentence = set_quantity(state, part.name, kept)
        else:
            state, sentence = cancel(state, part.name)
            job = state.given_jobs[assembly]
            state = state.with_jobs([replace(job, after=[p for p in job.after if p != part.name])])
        pieces = max(0, -kept)
        told.append(sentence)
    taken = state.jobs[assembly].operations[0].materials.get(component, 0)
    return _taking(state, assembly, component, max(0, taken - pieces))


def _taking(state: State, assembly: str, component: str, quantity: float) -> State:
    """The shop with the assembly taking so many of a made part from stock."""
    job = state.given_jobs[assembly]
    first = job.operations[0]
    if first.materials.get(component, 0) == quantity:
        return state
    materials = {**first.materials, component: quantity}
    return state.with_jobs([with_operation(job, 1, replace(first, materials=materials))])


def _free_stock(state: State, name: str) -> float:
    total = sum(amount for _, amount in supplies_of(on_order(state.materials[name])))
    wanted = demand_of(state.open_jobs.values(), state.supplied)[name]
    return from_millionths(total - state.taken[name] - wanted)


def _added_parts(state: State, assembly: str) -> list[Job]:
    parts = (state.given_jobs[name] for name in state.jobs[assembly].after)
    return [part for part in parts if part.per_assembly and part.name not in state.cancelled]


def _orders_for(state: State, assembly: str, component: str) -> list[Job]:
    return [part for part in _added_parts(state, assembly) if _component(part) == component]


def _component(part: Job) -> str:
    return part.part or part.name


def _is_untouched(job: Job) -> bool:
    return all(one.status == "open" and not one.completed for one in job.operations)
