"""Who gets material: an operation may take what no other has claimed, now or later."""

from scheduler.compiler.jit import inlined
from scheduler.engine.shop import NONE
from scheduler.engine.timelines.state import Timelines


@inlined
def available_from(table: Timelines, operation: int) -> int:
    """From when all that an operation takes is there. Its own claims must have been given up."""
    shop, since = table.shop, 0
    for index in range(
        shop.operations[operation].first_claim, shop.operations[operation].stop_claim
    ):
        claim = shop.claims[index]
        supply = claim.stop - 1
        while supply > claim.first and table.left[supply - 1] >= claim.quantity:
            supply -= 1
        since = max(since, shop.supplies[supply].time)
    return since


@inlined
def move_claims(table: Timelines, operation: int, old: int, new: int) -> None:
    """Count an operation's material as taken at another tick. NONE is not at all."""
    shop = table.shop
    for index in range(
        shop.operations[operation].first_claim, shop.operations[operation].stop_claim
    ):
        claim = shop.claims[index]
        last = claim.stop - 1
        for supply in range(claim.first + 0, last + 1):
            was = old != NONE and (supply == last or old < shop.supplies[supply + 1].time)
            now = new != NONE and (supply == last or new < shop.supplies[supply + 1].time)
            table.left[supply] += claim.quantity * (int(was) - int(now))


@inlined
def last_supply(table: Timelines, operation: int, tick: int) -> int:
    """When any material that an operation takes was last delivered, by `tick`."""
    shop, latest = table.shop, 0
    for index in range(
        shop.operations[operation].first_claim, shop.operations[operation].stop_claim
    ):
        for supply in range(shop.claims[index].first, shop.claims[index].stop):
            if shop.supplies[supply].time <= tick:
                latest = max(latest, shop.supplies[supply].time)
    return latest
