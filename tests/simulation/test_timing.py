"""The timing rule in Python and its compiled twin give the same times."""

import random

import numba

from scheduler.kernels.timing import earliest
from scheduler.model.calendar import Calendar
from scheduler.model.hours import hours_of
from scheduler.model.job import Job
from scheduler.model.machine import Machine
from scheduler.model.problem import Problem
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import to_ticks
from scheduler.solvers.packing import pack


@numba.njit
def compiled(shop):
    return earliest(shop, shop.modes[0], shop.jobs[0], shop.machines[0])


def random_calendar(draw):
    opens, stop = draw.randint(0, 20), draw.randint(0, 60)
    shifts = draw.choice([[], [(opens, opens + draw.randint(6, 12))]])
    closures = draw.choice([[], [(stop, stop + draw.randint(1, 30))]])
    return draw.choice([None, *(Calendar(shifts, 16, closures, pause) for pause in (True, False))])


def test_both_timing_rules_agree():
    draw = random.Random(0)
    for _ in range(200):
        calendar, setup = random_calendar(draw), draw.choice([0, 3, 14])
        machine = Machine("M1", calendar=calendar, setups={("A", "B"): setup}, family="A")
        shop = pack(Snapshot.at_start(Problem([Job("J1", [{"M1": 1}], family="B")], [machine])))
        mode, job, state = (rows[0] for rows in (shop.modes, shop.jobs, shop.machines))
        for _ in range(10):
            ready, free, not_before = (to_ticks(draw.randint(0, 70)) for _ in range(3))
            duration = to_ticks(draw.randint(0, 6))
            job["ready"], state["free"] = ready, free
            mode["duration"], mode["not_before"] = duration, not_before
            hours = hours_of(calendar)
            expected = hours.earliest(max(ready, free), to_ticks(setup), duration, not_before)
            assert compiled(shop) == expected
