"""Material: what is in stock, what will be delivered, and which jobs it cannot cover.

An operation takes all its material at the start of its slot. A delivery can be used from the
instant at which it comes. Quantities are compared as whole millionths, so that sums are exact.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from graphlib import TopologicalSorter
from math import inf
from typing import NamedTuple

from scheduler.model.errors import InputError, as_name, located
from scheduler.model.frozen import settle
from scheduler.model.job import Job, from_data
from scheduler.model.precedence import held_up
from scheduler.model.schedule import Key
from scheduler.model.ticks import (
    Time,
    as_quantity,
    as_time,
    from_millionths,
    to_millionths,
    to_ticks,
)

PURCHASE = "to buy"


@dataclass(frozen=True, slots=True)
class Receipt:
    """A delivery of a material.

    Parameters
    ----------
    name : str
        Such as the purchase order's number. Deliveries of several materials may share it.
    quantity : number
    time : number
        From when it can be used.
    planned : bool
        Whether it has yet to be ordered. A problem adds these itself, from lead times.
    """

    name: str
    quantity: float
    time: Time
    _: KW_ONLY
    planned: bool = False

    def __post_init__(self) -> None:
        name = as_name(self.name, "receipt")
        settle(
            self,
            name=name,
            quantity=as_quantity(self.quantity, f"the quantity of {name}"),
            time=as_time(self.time, f"the time of {name}"),
            planned=bool(self.planned),
        )


@dataclass(frozen=True, slots=True)
class Material:
    """Something that operations use up. They name it in their `materials`.

    Parameters
    ----------
    name : str
    stock : number
        What is there at time 0.
    receipts : list of Receipt, optional
        What will come. A (name, quantity, time) will do for one.
    lead_time : number, optional
        The elapsed time from buying more to having it. With one, whatever stock and receipts
        do not cover is planned as a purchase. Without, the jobs that lack it are left out.
    unit : str, optional
        A label, such as "kg".

    Raises
    ------
    InputError
        If a value is out of range.
    """

    name: str
    stock: float = 0
    receipts: Sequence[Receipt] = ()
    _: KW_ONLY
    lead_time: Time | None = None
    unit: str = ""

    def __post_init__(self) -> None:
        name, lead_time = as_name(self.name, "material"), self.lead_time
        if not isinstance(self.receipts, list | tuple):
            raise InputError(f"the receipts of {name} must be a list, not {self.receipts!r}")
        with located(name):
            settle(
                self,
                name=name,
                stock=as_quantity(self.stock, "the stock"),
                receipts=tuple(sorted(map(_receipt, self.receipts), key=lambda one: one.time)),
                lead_time=None if lead_time is None else as_time(lead_time, "the lead time"),
                unit=str(self.unit),
            )


class Shortage(NamedTuple):
    """A `job` that can never be finished, since it lacks this `quantity` of a `material`."""

    job: str
    material: str
    quantity: float


def supplies_of(material: Material) -> list[tuple[int, int]]:
    """The stock and each receipt as (tick, millionths), in order of time."""
    receipts = ((to_ticks(one.time), to_millionths(one.quantity)) for one in material.receipts)
    return [(0, to_millionths(material.stock)), *receipts]


def demand_of(jobs: Iterable[Job], started: Collection[Key] = ()) -> Counter[str]:
    """The millionths of each material that the jobs have yet to take."""
    demand: Counter[str] = Counter()
    for job in jobs:
        for position, operation in enumerate(job.operations, 1):
            if operation.materials and (job.name, position) not in started:
                demand.update({m: to_millionths(q) for m, q in operation.materials.items()})
    return demand


def with_purchases(
    materials: Iterable[Material], demand: Mapping[str, int], now: Time = 0
) -> tuple[Material, ...]:
    """The materials, with a planned receipt wherever a lead time lets them meet the `demand`."""

    def covered(material: Material) -> Material:
        missing = demand.get(material.name, 0) - _total(material)
        if missing <= 0 or material.lead_time is None:
            return material
        bought = Receipt(PURCHASE, from_millionths(missing), now + material.lead_time, planned=True)
        return replace(material, receipts=(*material.receipts, bought))

    return tuple(map(covered, materials))


def shortages_of(
    jobs: Sequence[Job],
    materials: Iterable[Material],
    started: Collection[Key] = (),
    first: Collection[str] = (),
) -> tuple[Shortage, ...]:
    """The jobs to leave out so that the materials suffice for the rest, with what each lacks.

    Orders are served whole, an assembly together with its parts: those named as `first`, those
    under way, and then by due date and weight. What is left goes to the parts of the other orders.
    A job lacks what it needs beyond the remainder, so that alone would let it be made.
    """
    left = Counter({material.name: _total(material) for material in materials})
    if not left or demand_of(jobs, started) <= left:
        return ()
    by_name = {job.name: job for job in jobs}
    served: set[str] = set()

    def serve(order: Sequence[Job]) -> None:
        demand = demand_of((job for job in order if job.name not in served), started)
        if all(amount <= left[name] for name, amount in demand.items()):
            left.subtract(demand)
            served.update(job.name for job in order)

    parts = {part for job in jobs for part in job.after}
    orders = [_with_parts(job, by_name) for job in jobs if job.name not in parts]
    orders.sort(key=lambda order: (order[-1].name not in first, _priority(order, started)))
    for order in orders:
        serve(order)
    for job in (job for order in orders for job in order):
        if all(part in served or part not in by_name for part in job.after):
            serve([job])
    return tuple(
        Shortage(job.name, name, from_millionths(amount - left[name]))
        for job in jobs
        if job.name not in served
        for name, amount in demand_of([job], started).items()
        if amount > left[name]
    )


def left_out(jobs: Iterable[Job], shortages: Iterable[Shortage]) -> tuple[str, ...]:
    """The jobs that lack material, and then the assemblies that wait for those."""
    lacking = dict.fromkeys(shortage.job for shortage in shortages)
    return (*lacking, *held_up(jobs, lacking)) if lacking else ()


def never_supplied(jobs: Sequence[Job], materials: Iterable[Material]) -> frozenset[str]:
    """The jobs that are left out of a plan from time 0."""
    return frozenset(left_out(jobs, shortages_of(jobs, materials)))


def _total(material: Material) -> int:
    return sum(amount for _, amount in supplies_of(material))


def _with_parts(assembly: Job, jobs: Mapping[str, Job]) -> list[Job]:
    """The job behind all that goes into it, each part before whatever needs it."""
    parts: dict[str, list[str]] = {}
    unseen = [assembly.name]
    while unseen:
        if (name := unseen.pop()) not in parts:
            parts[name] = [part for part in jobs[name].after if part in jobs]
            unseen += parts[name]
    return [jobs[name] for name in TopologicalSorter(parts).static_order()]


def _priority(order: Sequence[Job], started: Collection[Key]) -> tuple[bool, float, float]:
    under_way = any(
        operation.status != "open" or (job.name, position) in started
        for job in order
        for position, operation in enumerate(job.operations, 1)
    )
    due = min((job.due for job in order if job.due is not None), default=inf)
    return not under_way, due, -order[-1].weight


def _receipt(given: object) -> Receipt:
    if isinstance(given, Receipt):
        return given
    if isinstance(given, Mapping):
        return from_data(Receipt, given, name=None, quantity=None, time=None)
    if isinstance(given, list | tuple) and len(given) == 3:
        return Receipt(*given)
    raise InputError(f"a receipt has a name, a quantity and a time, not {given!r}")
