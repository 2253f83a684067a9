"""Packing shares of people into people. A load is in thousandths, and one unit carries `WHOLE`."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from scheduler.model.job import WHOLE


class Share(NamedTuple):
    """A `load` for one unit of any of the `resources`. No unit takes two of the same `owner`."""

    resources: Sequence[str]
    load: int
    owner: object


class _Unit(NamedTuple):
    """A unit in use. It is `taken` if it has a share of the owner that is being placed."""

    resource: str
    load: int
    taken: bool


def pack(
    shares: Sequence[Share],
    units: Mapping[str, int],
    suffice: Callable[[Counter[str]], bool] = lambda spare: True,
) -> list[str] | None:
    """A resource for each share, such that the units left wholly free `suffice`; else None.

    The shares of one owner must stand together. The search is exact, depth first.
    """
    failed: set[tuple[int, tuple[_Unit, ...]]] = set()

    def place(index: int, used: tuple[_Unit, ...]) -> list[str] | None:
        spare = Counter(units) - Counter(unit.resource for unit in used)
        if (index, used) in failed or not suffice(spare):
            return None
        if index == len(shares):
            return []
        resources, load, owner = shares[index]
        more = index + 1 < len(shares) and shares[index + 1].owner == owner
        for name in resources:
            room = [u for u in used if u.resource == name and u.load + load <= WHOLE]
            fresh = [_Unit(name, 0, False)] if spare[name] else []
            for unit in dict.fromkeys(u for u in (*room, *fresh) if not u.taken):
                after = [*used, _Unit(name, unit.load + load, True)]
                if unit.load:
                    after.remove(unit)
                state = sorted(u._replace(taken=u.taken and more) for u in after)
                if (rest := place(index + 1, tuple(state))) is not None:
                    return [name, *rest]
        failed.add((index, used))
        return None

    return place(0, ())
