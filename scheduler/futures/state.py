"""What a play of a future is given, and the state that it works on. Times are ticks.

An *order* is one copy of a packed job, with its own copy of each of the job's operations, so that
a future can have any number of arrivals of one product. Records refer to each other by number, or
with NONE.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from scheduler.engine.shop import INDEX, NEVER, TICKS, Array, Shop, record
from scheduler.model.objective import TERMS
from scheduler.rules.release import PoolState, ReleaseRule
from scheduler.search.dispatch.programs import Program

LINK = np.int32
# The deadline of work that is in progress at time 0, which goes before all other.
RUNNING = -1
# The stages of an operation. It is DROPPED with its order.
OPEN, IN_HAND, DONE, DROPPED = range(4)
# Why an order is withdrawn, if it is.
CANCELLED, STRANDED = 1, 2
# What the shop hears of an order.
ANNOUNCEMENT, OVERDUE, RELEASE = range(3)
PAST = -1

# What the packed shop does not say of an operation.
NODE = record(
    deadline=TICKS,  # the last start that keeps its job's next pin
    share=np.float64,  # of the lot that moves on at a time
    following=LINK,  # in its job; of several, the one with most work ahead
    is_first=np.bool_,  # in its job
    days=LINK,  # the row of the machines that has its working days, or NONE
)
ORDER = record(
    job=INDEX,
    first=INDEX,  # its first operation
    notices=(TICKS, 3),  # type: ignore[arg-type]  # when the shop hears each thing: maybe PAST or NEVER
    on_time=np.bool_,  # whether its release is the one that the shop expects
    release=TICKS,
    cancelled=TICKS,  # or NEVER
    due=TICKS,
    weight=np.float64,
    extra=np.bool_,  # the play does not wait for it to be finished
    begun=np.bool_,  # it is on the floor already, so no pool holds it back
    # These change during a play.
    entered=TICKS,  # when it was let onto the floor, or NEVER
    start=TICKS,  # the first of its finished operations, or NEVER
    end=TICKS,
    unfinished=LINK,
    withdrawn=np.uint8,
    known=np.bool_,
    missing=np.bool_,  # its assemblies will never get it
)
# The records of a `PoolState`. Its demands go by mode.
POOLED = record(date=TICKS, parts=LINK, first=LINK, stop=LINK)
DEMAND = record(load=TICKS, machine=INDEX, begins=np.bool_)
POOL_MACHINE = record(load=TICKS, starving=np.bool_)
# It has `begun` if the equipment is down already when the play starts.
OUTAGE = record(at=TICKS, expected=TICKS, repaired=TICKS, restart=np.bool_, begun=np.bool_)
# An operation that is done, in hand or (if OPEN) in a queue when the play starts.
PROGRESS = record(
    operation=INDEX,
    stage=np.uint8,
    mode=INDEX,
    start=TICKS,
    end=TICKS,
    first_out=TICKS,
    setup_left=TICKS,
    worked=TICKS,
    joins=np.bool_,  # the batch of the row before
)
# An operation that is to go to this mode's machine, or to go first if it is queued there already.
CHOICE = record(operation=LINK, mode=INDEX)
SLOT = record(
    operation=INDEX,
    mode=INDEX,
    turn=INDEX,
    first_duty=INDEX,
    stop_duty=INDEX,
    first_claim=INDEX,
    stop_claim=INDEX,
    start=TICKS,
    end=TICKS,
)
# Of the material with receipts[first:stop], what a slot and all before it take in `total`.
CLAIM = record(first=INDEX, stop=INDEX, total=np.int64)
RECEIPT = record(expected=TICKS, comes=TICKS, quantity=np.int64)
DUTY = record(resource=INDEX, start=TICKS, end=TICKS)

OPERATION = record(
    packed=INDEX,  # its row among the shop's operations
    order=INDEX,
    mode=INDEX,
    stage=np.uint8,
    delayed=np.bool_,  # by a wait
    unrouted=np.bool_,
    blocked=LINK,  # by so many things
    restarts=LINK,
    slot=LINK,
    reserved=LINK,  # the machine that is kept free for its pin
    activity=LINK,
    mate=LINK,  # the next of its batch
    queue=LINK,  # the machine for which it waits
    behind=LINK,  # the next in that queue
    earlier=LINK,  # its neighbours among the queued operations that have a choice of modes
    later=LINK,
    ticket=TICKS,
    duration=TICKS,  # in its queue
    deadline=TICKS,
    rank=np.float64,  # fixed as it joins the queue: the rule's rank, or a lower bound on it
    priority=np.float64,  # the value of the formula, at the latest decision on its queue
    ready=TICKS,
    first_out=TICKS,  # when its first pieces were, or NONE
    start=TICKS,
    end=TICKS,
    factor=np.float64,
    real=TICKS,  # its duration, once it is in hand
    stretch=LINK,  # its latest, if it sends transfer batches
)
STRETCH = record(start=TICKS, end=TICKS, earlier=LINK)
# What one place of a machine has in hand: a changeover, and then the work of a `group`.
ACTIVITY = record(
    machine=LINK,  # NONE while the record is unused
    beside=LINK,  # the next at its machine, or the next unused record
    group=LINK,  # its first operation; NONE for a changeover that is made ahead
    size=LINK,
    leader=LINK,
    mode=INDEX,
    first_duty=INDEX,
    stop_duty=INDEX,
    number=TICKS,
    duration=TICKS,
    real=TICKS,
    done=TICKS,
    setup_left=TICKS,
    not_before=TICKS,
    start=TICKS,
    end=TICKS,  # as expected at the outset; 0 once that no longer holds
    since=TICKS,  # the start of the stretch under way, or NONE while it is paused
    stopped=TICKS,  # when a stretch last ended
    begun=np.bool_,  # whether a stretch of processing has ended
)
STATION = record(
    room=TICKS,
    capacity=TICKS,
    load=TICKS,
    busy=TICKS,  # since the warm-up. A batch counts once here, and for each member in the load
    size=TICKS,  # of its queue
    work=TICKS,  # in its queue
    head=LINK,
    tail=LINK,
    in_hand=LINK,
    prepared=LINK,  # the operation for which an early setup was made
    family=INDEX,
    former_family=INDEX,  # before the latest changeover
    next_slot=INDEX,
    changed=np.bool_,
)
# Machines, and then units of resources, which have so much of their attention to `spare`.
EQUIPMENT = record(outage=INDEX, spare=LINK, down=np.bool_, lost=np.bool_)
EVENT = record(key=TICKS, kind=LINK, who=LINK)
CLOCK = record(
    now=TICKS,
    future=TICKS,
    count=TICKS,  # of tickets and activities
    remaining=TICKS,  # operations that the play waits for
    notice=TICKS,  # the next one
    setup_time=TICKS,
    work=TICKS,  # of the decisions so far
    soonest=TICKS,  # when an operation that cannot begin yet will be able to
    load_at=TICKS,
    load=np.float64,
    favoured=LINK,  # the operation of the choice that is being tried
    favoured_mode=INDEX,
    unused=LINK,  # the first unused activity below `activities`
    first_flexible=LINK,
    last_flexible=LINK,
    # How much of each list is in use.
    events=LINK,
    activities=LINK,
    changed=LINK,
    unrouted=LINK,
    recalled=LINK,
    pinned=LINK,
    paused=LINK,
    stretches=LINK,
    queued=LINK,
    pooled=LINK,
    on_floor=LINK,
    due=np.bool_,  # this instant is to end with a decision epoch
    on_plan=np.bool_,
    plain=np.bool_,  # whatever waits at a free machine can start at once
    any_lost=np.bool_,
    failed=np.bool_,  # a list was full, or shares of people would have to be packed anew
    cut_off=np.bool_,  # the horizon has ended the play
)
# Sums stand for the objective's means. A play is `complete` unless work was left when it stopped.
MEASURES = record(
    **dict.fromkeys(TERMS, np.float64),
    finished=LINK,
    stranded=LINK,
    work_left=np.float64,
    work=TICKS,
    busy=TICKS,  # of all machines, since the warm-up
    end=TICKS,  # when the play stopped
    cut_off=np.bool_,
    complete=np.bool_,
)
EXECUTED = record(mode=LINK, start=TICKS, end=TICKS)  # with no mode if it was not done


class Start(NamedTuple):
    """The state from which every future sets out, beside that of the packed shop."""

    now: int
    stretch: float  # flow time over work, for orders that a play leaves unfinished; 0 omits them
    plain: bool
    stations: Array
    progress: (
        Array  # done operations, those in hand as they were taken up, and queued ones in order
    )
    busy: Array  # rows of a machine and a time until which one of its places is taken
    barred: Array  # by mode, or empty: whether those who could staff it are gone for good
    warmup: int = 0
    horizon: int = NEVER


class Control(NamedTuple):
    """Operations with a slot follow the plan, and the others are dispatched by the rule."""

    rule: int  # NONE if it is the `formula`
    fixed: bool  # whether its ranks stay the same while operations wait
    reads: int  # a bit for each costly feature that it or the `routing` needs
    formula: Program
    routing: Program  # without one, operations go where they cost least
    price: int  # of an operation's own time, in routing
    slots: Array  # by machine, and then in order
    first_slots: Array  # by machine, and one more
    duties: Array
    claims: Array
    early: bool  # whether only the plan's order is kept, and not its times
    staffed: bool  # whether the shop has resources
    shared: bool  # whether an early start could take the people or the place of another
    everywhere: bool  # whether each decision looks at every machine, in the plan's order
    release: ReleaseRule


class Futures(NamedTuple):
    """Sample paths, one to a row. Each is known `until` a time."""

    orders: Array  # parts before their assemblies
    notices: Array  # 3 * order + kind, in order of time
    factors: Array  # real over nominal duration, by operation
    outages: Array  # by equipment, in order, and ending with one at NEVER
    until: Array
    mode_factors: Array  # by mode, in place of `factors`; without columns if those say it all
    receipts: Array  # by material: its stock, and then its receipts as they are expected

    @classmethod
    def of(
        cls,
        orders: Array,
        factors: Array,
        outages: Array,
        until: int = NEVER,
        turns: Sequence[int] = (),
    ) -> Self:
        """Notices of one instant go by the orders' `turns`, or else by their numbers."""
        listed = np.array(turns) if turns else np.arange(orders.shape[1])
        codes = (3 * listed[:, None] + np.arange(3)).ravel()
        times = orders["notices"].reshape(len(orders), -1)[:, codes]
        notices = np.ascontiguousarray(codes[np.argsort(times, kind="stable")])
        untils, no_columns = np.full(len(orders), until, TICKS), np.zeros((len(orders), 0))
        return cls(
            orders,
            notices,
            factors,
            outages,
            untils,
            no_columns,
            np.zeros((len(orders), 0), RECEIPT),
        )

    def part(self, rows: slice) -> "Futures":
        return Futures(*(field[rows] for field in self))


class Results(NamedTuple):
    """By future. `orders` and `operations` are of the last choice, and may have no columns."""

    measures: Array  # and by choice
    orders: Array
    operations: Array


class Run(NamedTuple):
    """All that a play reads and writes. Each thread has its own."""

    shop: Shop
    nodes: Array
    lags: bool  # whether the shop has transport or transfer batches
    transport: bool
    start: Start
    control: Control
    futures: Futures
    order_of_job: Array  # for the arcs between jobs
    posts: Array  # for each unit that is needed, who could be it
    matching: Array
    # Lists of numbers that hold only within one event or epoch.
    looked_at: Array
    recalled: Array
    turns: Array
    memory: Array  # its first row holds all that follows, and its second a copy to go back to
    clock: Any  # one record
    clocks: Array  # the `clock`, and how it stands at the start
    agenda: Array  # the next event last
    orders: Array
    operations: Array
    activities: Array
    stations: Array
    equipment: Array
    crews: Array  # by activity and unit: its duty there, NONE, or ABSENT
    loads: Array  # likewise: how much of the unit it holds now
    changed: Array  # machines
    unrouted: Array  # operations
    pinned: Array
    stretches: Array
    on_floor: Array  # orders that the pool has released, some of which may have left since
    pool: PoolState
