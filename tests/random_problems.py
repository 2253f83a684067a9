"""Seeded random problems for property tests."""

import random

from scenarios import generators
from scheduler.model.calendar import Calendar
from scheduler.model.job import Job, Operation
from scheduler.model.machine import ANY, Machine
from scheduler.model.problem import Problem

FEATURES = ("setups", "transport", "calendars")
FAMILIES = ("steel", "brass", "alloy")


def random_problem(seed, *, jobs=5, operations=4, machines=4, features=()):
    """Up to the given counts, with releases, due dates, revisits, and zero and decimal times."""
    draw = random.Random(seed)
    unit = draw.choice([1, 1, 0.1, 0.25])
    names = [f"M{number + 1}" for number in range(draw.randint(1, machines))]

    def time(low, high):
        return round(draw.randint(low, high) * unit, 6)

    def operation():
        eligible = draw.sample(names, draw.randint(1, len(names)))
        return Operation({name: time(0, 9) for name in eligible})

    def job(number):
        release = draw.choice([0, time(0, 12)])
        route = [operation() for _ in range(draw.randint(1, operations))]
        due = draw.choice([None, release + time(3, 25)])
        return Job(f"J{number}", route, release, due, draw.randint(1, 3), draw.choice(FAMILIES))

    def pair_times(ends):
        pairs = [(a, b) for a in (*ends, ANY) for b in ends if a != b]
        return {pair: time(0, 4) for pair in pairs if draw.random() < 0.7}

    def calendar():
        opens, closed = draw.randint(0, 12), draw.randint(0, 30)
        shifts = [(opens * unit, (opens + draw.randint(9, 14)) * unit)]
        closures = [(closed * unit, (closed + draw.randint(1, 8)) * unit)]
        pause = draw.random() < 0.5
        return draw.choice(
            [None, Calendar(closures=closures, pause=pause)]
            + [Calendar(shifts, 18 * unit, closures[:count], pause) for count in (0, 1)]
        )

    def machine(name):
        setups = pair_times(FAMILIES) if "setups" in features else {}
        family = draw.choice(("", *FAMILIES)) if setups else ""
        return Machine(name, setups, family, calendar() if "calendars" in features else None)

    return Problem(
        [job(number + 1) for number in range(draw.randint(1, jobs))],
        [machine(name) for name in names],
        pair_times(names) if "transport" in features else {},
    )


def random_shop(seed, *, jobs=3, operations=2, machines=2, features=None):
    """A tiny generated shop with due dates, and with these features or a random mix of them."""
    draw = random.Random(seed)
    if features is None:
        chance = draw.choice([0.1, 0.25, 0.5])
        features = [name for name in generators.FEATURES if draw.random() < chance]
    return generators.generate(
        jobs=jobs,
        operations=operations,
        machines=machines,
        choices=draw.randint(1, 2),
        longest=draw.choice([3, 8]),
        features=["due-dates", *features],
        seed=seed,
    )
