"""How one plan differs from another."""

from collections.abc import Iterable, Iterator

from scheduler.model.schedule import Slot
from shopsim.simulation.log import Change


def changes_between(before: Iterable[Slot], after: Iterable[Slot]) -> Iterator[Change]:
    old = {slot[:2]: slot for slot in before}
    for new in after:
        was = old.pop(new[:2], None)
        if was is None:
            yield Change(new.job, new.operation, "added", None, new)
        elif was != new:
            same_machine = was.machine == new.machine
            yield Change(
                new.job, new.operation, "moved" if same_machine else "reassigned", was, new
            )
    for was in old.values():
        yield Change(was.job, was.operation, "removed", was, None)
