"""The checker's calendar arithmetic agrees with counting tick by tick."""

import random

import pytest

from scheduler.model.calendar import Calendar
from scheduler.model.ticks import from_ticks
from shopsim.checker.working_time import NEVER, working_time_of

HORIZON = 260


def in_time(spans):
    return [(from_ticks(start), from_ticks(end)) for start, end in spans]


def random_hours(seed):
    """Hours, and for each tick whether the calendar is open and whether the machine can work."""
    draw = random.Random(seed)

    def spans(latest, longest):
        starts = [draw.randint(0, latest) for _ in range(draw.randint(0, 3))]
        return [(start, start + draw.randint(1, longest)) for start in starts]

    period = draw.randint(4, 12)
    shifts, closures, stops = spans(15, 7), spans(40, 9), spans(40, 9)
    calendar = Calendar(in_time(shifts), from_ticks(period), in_time(closures), draw.random() < 0.5)
    planned = [
        (not shifts or any((tick - a) % period < b - a for a, b in shifts))
        and not any(a <= tick < b for a, b in closures)
        for tick in range(HORIZON)
    ]
    usable = [
        is_open and not any(a <= t < b for a, b in stops) for t, is_open in enumerate(planned)
    ]
    return working_time_of(calendar, stops), calendar.pause, planned, usable


@pytest.mark.parametrize("first_seed", [0, 100])
def test_every_question_has_the_answer_that_counting_gives(first_seed):
    for seed in range(first_seed, first_seed + 100):
        hours, pause, planned, usable = random_hours(seed)
        open_ticks = [tick for tick in range(HORIZON) if usable[tick]]
        for work in (0, 1, 3, 6):
            starts = [t for t in open_ticks[:-7] if pause or all(planned[t : t + work])]
            ends = {
                t: open_ticks[open_ticks.index(t) + work - 1] + 1 if work else t for t in starts
            }
            for tick in range(0, 70, 3):
                first = next((start for start in starts if start >= tick), NEVER)
                assert hours.first_start(tick, work) == first, seed
                if first in ends:
                    assert hours.finish(first, work) == ends[first], seed
                if in_time_for := [start for start in starts if ends[start] <= tick]:
                    assert hours.last_start(tick, work) == in_time_for[-1], seed
        for tick in range(0, 70, 3):
            assert hours.worked(tick, tick + 20) == sum(usable[tick : tick + 20]), seed
            closed = [t for a, b in hours.closed(tick, tick + 20) for t in range(a, b)]
            assert closed == [t for t in range(tick, tick + 20) if not usable[t]], seed
