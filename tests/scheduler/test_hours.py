"""Working time in Python and its compiled twin give the same times."""

import random

from scheduler.compiler.jit import kernel
from scheduler.engine import hours as compiled
from scheduler.engine.packing import pack
from scheduler.model.calendar import Calendar
from scheduler.model.hours import hours_of
from scheduler.model.machine import Machine
from scheduler.model.problem import Problem
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import to_ticks


@kernel
def times(openings, machines, tick, work):
    hours = machines[0]
    return (
        compiled.opening(openings, hours, tick),
        compiled.first_start(openings, hours, tick, work, hours.pauses),
        compiled.end_of(openings, hours, tick, work),
        compiled.rewind(openings, hours, tick, work),
        compiled.open_time(openings, hours, tick),
    )


def random_calendar(draw):
    opens, stop = draw.randint(0, 20), draw.randint(0, 60)
    day = [(opens, opens + draw.randint(6, 10))]
    shifts = draw.choice([[], day, [*day, (opens + 12, opens + 14)]])
    closures = draw.choice([[], [(stop, stop + draw.randint(1, 30))]])
    return draw.choice([None, *(Calendar(shifts, 16, closures, pause) for pause in (True, False))])


def test_both_agree():
    draw = random.Random(0)
    for _ in range(100):
        calendar = random_calendar(draw)
        shop = pack(Snapshot.at_start(Problem([[{"M": 1}]], [Machine("M", calendar=calendar)])))
        hours, longest = hours_of(calendar), 40 if calendar is None or calendar.pause else 6
        for _ in range(20):
            tick, work = to_ticks(draw.randint(0, 200)), to_ticks(draw.randint(0, longest))
            assert times(shop.openings, shop.machines, tick, work) == (
                hours.opening(tick),
                hours.start(tick, work),
                hours.end(tick, work),
                hours.rewind(tick, work),
                hours.open_time(0, tick),
            )
