"""The rule of `scheduler.model.transfer`, compiled."""

from scheduler.compiler.jit import allow_in_kernels, callee, inlined
from scheduler.engine.hours import opening, rewind
from scheduler.engine.shop import Shop
from scheduler.model.transfer import batch_count, batch_work, batches_out, transfer_rule

allow_in_kernels(batch_count)
allow_in_kernels(batch_work)
allow_in_kernels(batches_out)
transfer_times = callee(transfer_rule(opening, rewind), forceinline=False)


@inlined
def fed_from(
    shop: Shop, share: float, lag: int, feeder: int, end: int, taker: int
) -> tuple[int, int]:
    """When the first pieces are at the machine of the mode `taker`, and its earliest start.

    They come from the mode `feeder`, which ends at `end`, along an arc with this `share`. `lag` is
    the arc's wait with the transport. A later start is always possible too.
    """
    if share >= 1 or shop.details[feeder].lot_wise or shop.details[taker].lot_wise:
        return end + lag, end + lag
    making, using = shop.modes[feeder], shop.modes[taker]
    return transfer_times(
        shop.openings,
        share,
        lag,
        end,
        (shop.machines[making.machine], making.duration, shop.details[feeder].lot_setup),
        (shop.machines[using.machine], using.duration, shop.details[taker].lot_setup),
    )
