"""The stock of a shop at work.

The problem keeps each material's stock at time 0 and all its receipts, past ones included. What is
there now follows from those, less what the started operations have taken.
"""

from collections.abc import Iterable
from dataclasses import replace

from scheduler.model.materials import Material, Receipt, supplies_of
from scheduler.model.ticks import Time, from_millionths, to_millionths, to_ticks


def supplied(material: Material, time: Time) -> int:
    """The millionths that have come in by then."""
    return sum(amount for tick, amount in supplies_of(material) if tick <= to_ticks(time))


def available_from(material: Material, wanted: int) -> int | None:
    """The tick by which so many millionths have come in; None if they never will."""
    for tick, amount in supplies_of(on_order(material)):
        if (wanted := wanted - amount) <= 0:
            return tick
    return None


def on_order(material: Material) -> Material:
    """The material without the purchases that are only planned."""
    return replace(material, receipts=[one for one in material.receipts if not one.planned])


def less_taken(material: Material, taken: int) -> Material:
    """The material less so many millionths, which come out of the stock and the first receipts."""
    stock, *amounts = _reduced((amount for _, amount in supplies_of(material)), taken)
    return _with_amounts(material, stock, amounts)


def as_of(material: Material, now: Time, taken: int) -> Material:
    """The material with what is left at `now` as its stock, and the receipts still to come."""
    left = less_taken(material, taken)
    ahead = [one for one in left.receipts if one.time > now]
    return replace(left, stock=from_millionths(supplied(left, now)), receipts=ahead)


def corrected(material: Material, now: Time, difference: int) -> Material:
    """The material with so many millionths more at `now`, or fewer."""
    if difference > 0 and now:
        found = Receipt("stock count", from_millionths(difference), now)
        return replace(material, receipts=(*material.receipts, found))
    if difference > 0:
        return replace(material, stock=from_millionths(to_millionths(material.stock) + difference))
    amounts = [amount for _, amount in supplies_of(material)]
    past = 1 + sum(one.time <= now for one in material.receipts)
    amounts[:past] = _reduced(reversed(amounts[:past]), -difference)[::-1]
    return _with_amounts(material, amounts[0], amounts[1:])


def _reduced(amounts: Iterable[int], by: int) -> list[int]:
    left = []
    for amount in amounts:
        left.append(max(0, amount - by))
        by = max(0, by - amount)
    return left


def _with_amounts(material: Material, stock: int, amounts: Iterable[int]) -> Material:
    receipts = [
        replace(one, quantity=from_millionths(amount))
        for one, amount in zip(material.receipts, amounts, strict=True)
        if amount
    ]
    return replace(material, stock=from_millionths(stock), receipts=receipts)
