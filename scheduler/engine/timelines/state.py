"""What a timetable holds, and how a change to it is undone.

A timeline is a doubly linked list between two sentinels, in order of time. Whatever writes to a
record first saves it in a journal, so undoing costs as much as the change did.
"""

from typing import Any, NamedTuple

import numpy as np

from scheduler.compiler.jit import inlined
from scheduler.engine.shop import NONE, TICKS, Array, Shop, record

LINK = np.int32
# The `place` of an operation that is on no machine's timeline.
LIFTED, OUTSIDE = -1, -2
LAST_RANK = 1 << 30

BOOKING = record(
    start=TICKS,
    end=TICKS,
    hold=TICKS,  # it does not start sooner, even if it could
    before=LINK,
    after=LINK,
    mode=LINK,  # its shortest while it is lifted
    place=LINK,
    setup=TICKS,  # the changeover ahead of it
    begin=TICKS,  # when that takes the machine
    delay=TICKS,  # it does not start sooner, so that the largest wait behind it is kept
    claimed=TICKS,  # when its material counts as taken, or NONE
    crew=np.int64,  # the units that it has or would like, as bits of their numbers modulo 64
    duty=LINK,  # the first of its duties, or NONE
    family=LINK,
    joins=np.bool_,  # it is in the batch of the booking before it
    stale=np.bool_,  # its times have yet to follow a change
    waits=np.bool_,  # for people or material, so that any change may let it start sooner
    pinned=np.bool_,  # no other operation may take its people
    forbidden=np.bool_,  # its changeover is
    saved=np.bool_,
    delays=np.uint8,  # how often the present change has raised its `delay`
)
# Unbroken work on one line. A unit has one line, or several if it can be shared.
DUTY = record(
    start=TICKS,
    end=TICKS,
    before=LINK,
    after=LINK,
    place=LINK,  # its line, or NONE while the record is unused
    operation=LINK,  # or NONE for time that no operation can have
    next=LINK,  # of the same operation, or of the unused records
    saved=np.bool_,
)
# A timeline's machine or unit; its first sentinel, which the last one follows; where a look-up last
# ended; and up to when a plan has been loaded onto it.
TIMELINE = record(owner=LINK, head=LINK, cursor=LINK, loaded=TICKS)
# The timelines of a machine or a unit are first..stop. Each line of a unit carries an equal share.
# A unit is `contended` once work has had to wait for it. Its last shift looked up is remembered.
LINES = record(first=LINK, stop=LINK, contended=np.bool_, asked=TICKS, opens=TICKS, closes=TICKS)
TRIAL_STRETCH = record(unit=LINK, lines=LINK, start=TICKS, end=TICKS)
POST = record(unit=LINK, last=LINK, via=LINK, queue=LINK, closes=TICKS, evicts=LINK)
# The times that were last worked out for an operation, before it is booked.
TRIAL = record(
    begin=TICKS,
    start=TICKS,
    end=TICKS,
    setup=TICKS,
    stretches=np.int64,
    evicts=np.int64,  # the first in rank of the operations whose people it takes, or NONE
    waits=np.bool_,
    assumed=TICKS,  # the changeover to time it with, or NONE for the one that it needs
    first_given=np.int64,  # unless they are equal, it must use given[first_given:stop_given]
    stop_given=np.int64,
)
TALLY = record(
    low=np.int64,  # only the ranks low..high may change
    high=np.int64,
    first_stale=np.int64,  # no operation of a lower rank is
    lifted=np.int64,
    unused=np.int64,  # the first unused duty
    kept_unused=np.int64,
    saved_bookings=np.int64,
    saved_duties=np.int64,
    work=np.int64,
    full=np.bool_,  # there was no room for a duty
)


class Timelines(NamedTuple):
    """A plan for a shop, whose operations may be lifted out and put back.

    The `order` lists each operation behind all that it waits for and all that is ahead of it on its
    machine. Where two want the same person, the one that comes first in it has them.
    """

    shop: Shop
    bookings: Array  # by operation; then a blank one, and the sentinels of each place
    places: Array
    machines: Array  # the places of each
    duties: Array  # the sentinels of each line come first
    lines: Array
    units: Array  # the lines of each
    left: Array  # by supply: how much of all that has come by then is not taken before the next
    order: Array
    ranks: Array  # by booking
    shortest: Array  # by operation: a mode
    given: Array  # the stretches of a plan that is being loaded
    stretches: Array  # those of the trial
    posts: Array
    trial: Array
    tally: Array
    kept_order: Array
    kept_bookings: Array
    kept_duties: Array
    booking_numbers: Array  # where the kept records belong
    duty_numbers: Array


@inlined
def changed(table: Timelines, number: int) -> Any:
    """A booking that is about to be written to."""
    booking = table.bookings[number]
    if not booking.saved:
        tally = table.tally[0]
        table.kept_bookings[tally.saved_bookings] = booking
        table.booking_numbers[tally.saved_bookings] = number
        tally.saved_bookings += 1
        booking.saved = True
    return booking


@inlined
def changed_duty(table: Timelines, number: int) -> Any:
    duty = table.duties[number]
    if not duty.saved:
        tally = table.tally[0]
        table.kept_duties[tally.saved_duties] = duty
        table.duty_numbers[tally.saved_duties] = number
        tally.saved_duties += 1
        duty.saved = True
    return duty


@inlined
def mark_stale(table: Timelines, number: int) -> None:
    """Have an operation timed again, with its batch. Sentinels are passed over."""
    if number < len(table.order):
        while table.bookings[number].joins:
            number = table.bookings[number].before
        if not table.bookings[number].stale:
            changed(table, number).stale = True
        tally = table.tally[0]
        tally.first_stale = min(tally.first_stale, table.ranks[number])


@inlined
def first_ending_after(records: Array, timelines: Array, place: int, tick: int) -> int:
    """The first booking or duty of a timeline to end after `tick`; it may be the last sentinel."""
    timeline = timelines[place]
    number = timeline.cursor if records[timeline.cursor].place == place else timeline.head + 1
    while records[number].end <= tick:
        number = records[number].after
    while records[number].before != NONE and records[records[number].before].end > tick:
        number = records[number].before
    timeline.cursor = number
    return int(number)
