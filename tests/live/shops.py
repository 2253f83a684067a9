"""A shop whose answers can be worked out by hand. Times are hours from Monday 06:00."""

from datetime import datetime

from shopsim import Calendar, Clock, Job, Machine, Operation, Problem, Resource

QUICK = {"effort": 0.01, "workers": 1}
WEEKDAYS = Calendar([(24 * day, 24 * day + 8) for day in range(5)], 168)


def step(number, name, machine, hours):
    needs = "milling" if machine == "Mill 1" else ()
    return Operation({machine: hours}, name, step=number, needs=needs)


def order(name, cut, mill, due, **details):
    route = [step("10", "Cut", "Saw", cut), step("20", "Keyway", "Mill 1", mill)]
    return Job(name, route, due=due, quantity=32, **details)


SHOP = Problem(
    [
        order("A", 2, 8, due=42),
        order("B", 4, 8, due=66),
        Job("Pump", [step("10", "Fit", "Bench", 2)], due=90, after=["A", "B"]),
    ],
    [
        Machine(name, calendar=WEEKDAYS, group=name.split()[0])
        for name in ("Saw", "Mill 1", "Bench")
    ],
    clock=Clock(datetime(2027, 3, 1, 6), "hour"),
    resources=[Resource("Miller 1", skills="milling", calendar=WEEKDAYS)],
)
PLAN = [
    ("A", 1, "Saw", 0, 2),
    ("A", 2, "Mill 1", 2, 26),
    ("B", 1, "Saw", 2, 6),
    ("B", 2, "Mill 1", 26, 50),
    ("Pump", 1, "Bench", 50, 52),
]


def slots(result):
    return {slot[:2]: slot[2:] for slot in result.schedule}


def ends(result):
    return {slot.job: slot.end for slot in sorted(result.schedule, key=lambda slot: slot.end)}
