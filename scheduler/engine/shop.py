"""The residual problem as kernels see it: arrays of records, with times in ticks.

Operations are numbered job by job, and each after all that it waits for. A solution is a
*sequence*: one mode for each operation, in an order that respects the arcs. Starting each as early
as it can, in that order, gives the schedule. Every other choice is a *variant* of a mode.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scheduler.model.features import Feature

Array = NDArray[Any]

# Unsigned, so that numba need not check for indices that count from the end.
INDEX = np.uint32
TICKS = np.int64
NEVER = 1 << 60
NONE = -1


def record(**fields: type) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


JOB = record(
    first=INDEX,  # its operations are first..stop, and the one that ends last is in sink..stop
    sink=INDEX,
    stop=INDEX,
    ready=TICKS,  # the least release of its operations
    committed=TICKS,  # the end of its started work
    release=TICKS,
    due=TICKS,  # or NEVER
    weight=np.float64,
    total_work=TICKS,  # at shortest durations, as is an operation's remaining_work
)
OPERATION = record(
    job=INDEX,
    first=INDEX,  # its modes are first..stop
    stop=INDEX,
    first_in=INDEX,  # the arcs into it are first_in..stop_in
    stop_in=INDEX,
    first_out=INDEX,  # those out of it are outgoing[first_out:stop_out]
    stop_out=INDEX,
    first_claim=INDEX,  # what it takes is claims[first_claim:stop_claim]
    stop_claim=INDEX,
    next=INDEX,  # the first of its job that waits for it, or the number of operations
    planned_machine=INDEX,
    planned_start=TICKS,  # or NONE
    pin=TICKS,  # or NONE
    release=TICKS,  # when its job, itself and the started work before it let it go
    deadline=TICKS,  # the latest start that the largest wait after started work allows, or NEVER
    shortest=TICKS,
    remaining_work=TICKS,  # of its job, from it on
    position=INDEX,  # in its job's route, from 1
)
ARC = record(
    before=INDEX,
    after=INDEX,
    wait=TICKS,  # transport is added to it
    share=np.float64,  # below 1, transfer batches let the two overlap
    max_wait=TICKS,  # or NEVER
    hours=np.int32,  # the row of the machines in whose open time the wait passes, or NONE
)
MODE = record(
    operation=INDEX,
    job=INDEX,
    machine=INDEX,
    before=INDEX,  # the last operation that it waits for, or the number of operations
    duration=TICKS,
    not_before=TICKS,  # for processing, by its release, its pin and started work
)
# A variant holds up the batch that stands just before it in the sequence so as to join it, or
# prefers one kind of unit.
JOINS, PREFERS = 1, 2
# The rest of a mode, which a plain shop never reads.
DETAIL = record(
    arrival=TICKS,  # of its first pieces from started work; a changeover waits for it
    lot_setup=TICKS,
    family=INDEX,
    batch=INDEX,  # on a batch machine, modes with the same number can share a batch; else 0
    first=INDEX,  # its needs are first..stop
    stop=INDEX,
    preferred=np.int32,  # a kind of unit, or NONE
    variant=np.uint8,
    lot_wise=np.bool_,
)
# The openings are first..stop (none if it is always open), of which cycle..stop repeat every
# period and are open for `per_period` of it.
_HOURS = {"first": INDEX, "cycle": INDEX, "stop": INDEX, "period": TICKS, "per_period": TICKS}
MACHINE = record(
    free=TICKS,
    load=TICKS,
    family=INDEX,
    setup_table=INDEX,
    places=INDEX,  # 0 for the last rows, which stand for "no machine" and have no workload
    first_place=INDEX,  # if it has several
    batch_size=INDEX,  # 0 unless it is a batch machine
    early_setup=np.bool_,
    pauses=np.bool_,
    **_HOURS,
)
OPENING = record(start=TICKS, end=TICKS, worked=TICKS)  # the open time before it
# Units of one kind have the same calendar and meet the same needs. Scarce ones are taken last.
UNIT = record(free=TICKS, resource=INDEX, kind=np.int32, scarcity=TICKS, **_HOURS)
# One unit of qualified[first:stop], or the `load` of one, in thousandths.
NEED = record(first=INDEX, stop=INDEX, setup_only=np.bool_, load=np.int32)
# What keeps a unit of a resource busy until it is `free`. A timetable can use the time between.
BUSY = record(resource=INDEX, start=TICKS, end=TICKS, load=np.int32)
# A material's stock and receipts in order of time, each with all that has been supplied by then.
SUPPLY = record(time=TICKS, total=np.int64)
# A quantity of the material with supplies[first:stop]. Those whose stock suffices are left out.
CLAIM = record(first=INDEX, stop=INDEX, quantity=np.int64)


class Staff(NamedTuple):
    units: Array
    needs: Array
    qualified: Array
    busy: Array


NO_STAFF = Staff(*(np.zeros(0, kind) for kind in (UNIT, NEED, INDEX, BUSY)))


class Settled(NamedTuple):
    """The jobs that have no operation left to plan, but count in the measures."""

    jobs: int = 0
    max_tardiness: int = 0
    max_flow_time: int = 0


class Shop(NamedTuple):
    """Numba compiles a kernel for each type of shop, without the code for a field that is None."""

    jobs: Array
    operations: Array
    arcs: Array
    outgoing: Array
    modes: Array
    details: Array  # by mode
    machines: Array
    places: Array  # when each is free
    openings: Array
    setups: Array  # by table, family before and family after; the last family is "any other"
    forbidden: Array  # likewise
    transport: Array  # by origin and destination
    supplies: Array
    claims: Array
    staff: Any  # a Staff, or None if no mode has needs
    committed_until: int
    settled: Settled
    features: int  # see `supports`
    plain: bool  # chains on machines that are always open, and nothing else but pins
    general: bool | None  # None if it is plain


def feature_bits(features: Iterable[Feature]) -> int:
    return sum(1 << list(Feature).index(feature) for feature in set(features))


def supports(features: Iterable[Feature], shop: Shop) -> bool:
    """Whether a method that knows these features can take the shop."""
    return not shop.features & ~feature_bits(features)
