"""Material under a plan: the twin of the simulation's `Stock`, where the claims never change."""

from scheduler.compiler.calls import subroutine
from scheduler.engine.shop import NEVER, NONE
from scheduler.futures.state import Run


@subroutine
def supplied_at(run: Run, group: int) -> int:
    """When linked operations can take their material: now, when it is due, or else NEVER."""
    ready = now = run.clock.now
    while group != NONE and len(run.control.claims):
        slot = run.control.slots[run.operations[group].slot]
        stop = slot.first_claim if run.operations[group].slot == NONE else slot.stop_claim
        for claim in run.control.claims[slot.first_claim : stop]:
            receipts = run.futures.receipts[run.clock.future, claim.first : claim.stop]
            lacking = claim.total + 0
            for receipt in receipts:
                lacking -= receipt.quantity if receipt.comes <= now else 0
            for receipt in receipts:
                if lacking > 0 and min(receipt.expected, receipt.comes) > now:
                    ready, lacking = max(ready, receipt.expected), lacking - receipt.quantity
            ready = NEVER if lacking > 0 else ready
        group = run.operations[group].mate
    return int(ready)
