"""Seeded random scenarios, and every kind of policy to run them under."""

import math
import random
from dataclasses import replace

from scenarios.scenario import Scenario
from shopsim import simulate
from shopsim.simulation.policies.rules import RULES
from tests.random_problems import FEATURES, random_problem


def first_come_fastest(snapshot):
    usable = {
        state.machine.name: state.machine for state in snapshot.machines if state.free is not None
    }
    for state in snapshot.jobs:
        for position, operation in enumerate(state.job.operations, 1):
            if position >= state.next_operation:
                options = [
                    (p, m)
                    for m, p in operation.durations.items()
                    if m in usable and usable[m].fits(p)
                ]
                yield state.job.name, position, min(options)[1]


def longest_first(snapshot, candidate):
    return -candidate.duration


PLANNING = (
    "hybrid",
    "beam",
    "right-shift",
    "periodic:3",
    "drift:2",
    "frozen:4",
    first_come_fastest,
)
DISPATCHING = (*(f"dispatch:{rule}" for rule in RULES), longest_first)
POLICIES = PLANNING + DISPATCHING
QUICK = {"effort": 0.001, "workers": 1}


def random_scenario(seed, problem=None):
    """Any mix of the disturbances, often at the same instants; by default on a shop of chains."""
    draw = random.Random(seed)
    features = [feature for feature in FEATURES if draw.random() < 0.5]
    problem = problem or random_problem(seed, jobs=6, features=features)
    if draw.random() < 0.3:
        problem = with_pins(problem, draw)
    machines = [one.name for one in (*problem.machines, *problem.resources)]
    streams = seed % 3 == 0 and not any(job.after for job in problem.jobs)

    def breakdown():
        given = {
            "machine": draw.choice(machines),
            "interrupted": draw.choice(["resume", "restart"]),
        }
        return given | draw.choice(
            [
                {"at": draw.randint(0, 15), "duration": draw.randint(0, 6)},
                {"at": draw.randint(0, 15), "duration": draw.randint(1, 9), "expected": 4},
                {"at": draw.randint(0, 25)},
                {"machine": "*", "mtbf": 20, "mttr": 2},
            ]
        )

    def maybe(section):
        return section if draw.random() < 0.4 else ()

    return Scenario(
        problem,
        seed=seed,
        objective=draw.choice(
            [None, {"tardiness": 2, "flow_time": 1}, {"makespan": 1, "stability": 1}]
        ),
        lookahead=draw.choice([0, 0, 3, math.inf]),
        durations=maybe({"cv": 0.4}) or None,
        arrivals=maybe({"count": 6, "interval": 3}) or None if streams else None,
        breakdowns=[breakdown() for _ in range(draw.randint(0, 3))],
        delays=maybe([{"job": "*", "by": draw.choice([-3, 4, [-4, 8]]), "probability": 0.5}]),
        rush=maybe([{"at": draw.randint(0, 15)}]),
        cancellations=maybe([{"job": "*", "at": draw.randint(0, 15), "probability": 0.4}]),
    )


def with_pins(problem, draw):
    """Pin a few operations where a dispatch rule would run them, so that the pins can be kept."""
    schedule = simulate(problem, policy="dispatch:fifo").schedule
    pins = {slot[:2]: slot.start for slot in schedule if draw.random() < 0.2}

    def pinned(job):
        steps = enumerate(job.operations, 1)
        return replace(
            job, operations=[replace(s, start=pins.get((job.name, n))) for n, s in steps]
        )

    return replace(problem, jobs=tuple(map(pinned, problem.jobs)))
