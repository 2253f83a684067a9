"""Deliveries that move or change, and the purchases that a plan counts on."""

import re
from collections.abc import Sequence
from dataclasses import replace

from scheduler.model.errors import InputError, unknown
from scheduler.model.materials import Material, Receipt, demand_of, with_purchases
from scheduler.model.ticks import Time, from_millionths, from_ticks, to_millionths, to_ticks
from scheduler.model.wording import listed, short_moment
from shopsim.checker.materials import amount_of
from shopsim.live.assumptions import is_assumed, taken_back
from shopsim.live.naming import GivenTime, instant, number_in
from shopsim.live.progress import NotStarted
from shopsim.live.state import Changed, State
from shopsim.live.stock import on_order
from shopsim.results.live import Fact

# The name of a receipt that an earlier plan said to buy, by a time that has passed.
BOUGHT = "bought"


def set_receipt(state: State, given: str, change: GivenTime | None, now: Time) -> Changed:
    """Move or change "RECEIPT" or "RECEIPT:MATERIAL", or add the latter.

    The `change` is a time, "QUANTITY@TIME", "QUANTITY@", or None or "none" if it will not come.
    A day's name counts from `now`.
    """
    name, materials = _receipt_named(state, str(given).strip())
    quantity, time = _quantity_and_time(replace(state, now=now), change, name)
    if quantity and len(materials) > 1:
        brings = listed(material.name for material in materials)
        raise InputError(f"{name} brings {brings}; say which, as in '{name}:{materials[0].name}'")
    told = []
    for material in materials:
        receipts, old = list(material.receipts), _next_delivery(material, name, state.now)
        if old:
            receipts.remove(old)
        elif not quantity or time is None:
            raise InputError(f"{name} brings no {material.name} so far, so give QUANTITY@TIME")
        new = old or Receipt(name, 0, 0)
        new = replace(new, quantity=new.quantity if quantity is None else quantity)
        new = replace(new, time=new.time if time is None else time)
        state = with_receipts(state, material.name, [*receipts, new] if new.quantity else receipts)
        told.append(amount_of(material, new.quantity) if new.quantity else material.name)
    if quantity == 0:
        return state, f"{name} will not bring {listed(told)}"
    return state, f"{name} brings {listed(told)} at {short_moment(state.problem, new.time)}"


def with_receipts(state: State, name: str, receipts: Sequence[Receipt]) -> State:
    """The shop with these receipts of a material.

    Work that was assumed to have started with a delivery that has not come is taken back.
    """
    material = state.materials[name]
    gone = (one.time for one in material.receipts if one not in receipts and not one.planned)
    since = min(gone, default=float("inf"))
    in_doubt = [
        key
        for key in state.durations
        if name in state.operation(key).materials and state.slots[key].start >= since
        if is_assumed(state, key, NotStarted())
    ]
    return taken_back(state, in_doubt).with_materials([replace(material, receipts=receipts)])


def with_purchases_made(state: State, now: Time) -> tuple[State, list[Fact]]:
    """The shop with a receipt for whatever its plan needed to have bought before `now`."""
    changed, facts = [], []
    for material in state.problem.materials:
        if material.lead_time is None or (firm := on_order(material)) == material:
            continue
        planned = next(one for one in material.receipts if one.planned)
        bought, taken = list[Receipt](), 0
        for slot in state.plan.schedule:
            if slot.start >= now + material.lead_time:
                break
            taken += to_millionths(state.operation(slot[:2]).materials.get(material.name, 0))
            there = (one.quantity for one in (*firm.receipts, *bought) if one.time <= slot.start)
            missing = taken - sum(map(to_millionths, (firm.stock, *there)))
            if missing > 0 and slot.start >= planned.time:
                bought.append(Receipt(BOUGHT, from_millionths(missing), slot.start))
        if bought:
            changed.append(replace(material, receipts=(*firm.receipts, *bought)))
            amount = amount_of(material, round(sum(one.quantity for one in bought), 6))
            facts.append(Fact("receipt", f"{amount} is taken as bought, as the plan said"))
    return state.with_materials(changed), facts


def with_planned_purchases(state: State) -> State:
    """The shop with what is missing as bought now, for each material that has a lead time."""
    buyable = [on_order(one) for one in state.problem.materials if one.lead_time is not None]
    if not buyable:
        return state
    return state.with_materials(with_purchases(buyable, demand_of(state.problem.jobs), state.now))


def _receipt_named(state: State, text: str) -> tuple[str, list[Material]]:
    """The receipt's name, and those of its materials that are meant."""
    known: dict[str, list[Material]] = {}
    for material in state.problem.materials:
        for name in dict.fromkeys(one.name for one in on_order(material).receipts):
            known.setdefault(name, []).append(material)
    if text in known:
        return text, known[text]
    for mark in re.finditer("[:,]", text):
        name, rest = text[: mark.start()].strip(), text[mark.end() :].strip()
        if name and rest in state.materials:
            return name, [state.materials[rest]]
        if name in known:
            raise InputError(unknown("material", rest, state.materials))
    if not state.materials:
        raise InputError("the shop plans with no material, so it has no receipts")
    raise InputError(f"{unknown('receipt', text, known)} (a new one is 'RECEIPT:MATERIAL')")


def _next_delivery(material: Material, name: str, now: Time) -> Receipt | None:
    """Of several deliveries under one name, the first that has yet to come, or else the last."""
    own = [one for one in material.receipts if one.name == name]
    return next((one for one in own if one.time > now), own[-1] if own else None)


def _quantity_and_time(
    state: State, change: GivenTime | None, name: str
) -> tuple[float | None, Time | None]:
    if change is None or str(change).strip().lower() == "none":
        return 0, None
    quantity = None
    if isinstance(change, str) and "@" in change:
        pieces, _, change = (part.strip() for part in change.partition("@"))
        quantity = number_in(pieces, f"the quantity of {name}")
        if not change:
            return quantity, None
    if str(change).strip().lower() == "now":
        return quantity, state.now
    return quantity, from_ticks(to_ticks(instant(state, change, f"the time of {name}")))
