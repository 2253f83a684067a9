"""Seeded shops with due dates: order books, and the same with changeovers and calendars."""

from random import Random

from scheduler.model.calendar import Calendar
from scheduler.model.job import Job, Operation
from scheduler.model.machine import Machine
from scheduler.model.problem import Problem

_STEPS, _FAMILIES = 8, "ABCDEF"


def order_book(
    operations: int, seed: int, *, setups: bool = False, shifts: bool = False
) -> Problem:
    """Jobs of 8 steps, each on either machine of a pair, with due dates spread over the horizon.

    Changeovers may be made before a job arrives, and a machine's first is free, as in PyJobShop.
    With `shifts`, a pair is open for 160 or for 200 of every 240.
    """
    draw, count = Random(seed), operations // _STEPS
    pairs = 5 if count <= 50 else 10
    horizon = operations * 9 / (2 * pairs) * (1.25 if setups else 1) * (1.4 if shifts else 1)

    def step() -> Operation:
        pair = draw.randrange(pairs)
        return Operation({f"M{2 * pair + side}": draw.randint(2, 24) for side in (1, 2)})

    def job(number: int) -> Job:
        route, due = [step() for _ in range(_STEPS)], round(draw.uniform(0.1, 1) * horizon)
        return Job(f"J{number}", route, 0, due, draw.choice((1, 2, 4)), draw.choice(_FAMILIES))

    def machine(number: int) -> Machine:
        times = {(a, b): draw.randint(4, 12) for a in _FAMILIES for b in _FAMILIES if a != b}
        calendar = Calendar([(0, 200 if number // 2 % 2 else 160)], 240) if shifts else None
        return Machine(f"M{number + 1}", times if setups else {}, "", calendar, early_setup=setups)

    jobs = [job(number + 1) for number in range(count)]
    return Problem(jobs, [machine(number) for number in range(2 * pairs)])
