"""Transfer batches against a shop that is played minute by minute, and piece by piece."""

import random
from bisect import bisect_left
from itertools import count

import pytest

import shopsim
from shopsim import Calendar, Job, Machine, Operation, Problem, Scenario
from tests.seeds import seeds


class Line:
    """One lot on a saw and then a drill, in whole minutes. Either may close, or be down."""

    def __init__(self, seed):
        draw = random.Random(seed)
        self.pieces = draw.randint(3, 40)
        self.batch = draw.randint(1, min(7, self.pieces - 1))
        self.lag = draw.choice([0, 0, 2, 9])
        self.pace = {name: draw.randint(1, 3) for name in ("saw", "drill")}
        self.setup = {name: draw.choice([0, 0, 4]) for name in self.pace}
        self.shift = {name: sorted(draw.sample(range(31), 2)) for name in self.pace}
        self.shift = {name: draw.choice([(0, 30), hours]) for name, hours in self.shift.items()}
        failures = [(name, draw.randint(1, 60), draw.randint(1, 40)) for name in self.pace]
        self.failures = failures[: draw.randint(1, 2)]

    @property
    def problem(self):
        saw, drill = ({m: self.setup[m] + self.pieces * self.pace[m]} for m in self.pace)
        route = [
            Operation(saw, setup=self.setup["saw"], transfer=self.batch, wait=self.lag),
            Operation(drill, setup=self.setup["drill"]),
        ]
        machines = [
            Machine(name, calendar=None if hours == (0, 30) else Calendar([tuple(hours)], 30))
            for name, hours in self.shift.items()
        ]
        return Problem([Job("lot", route, quantity=self.pieces)], machines)

    def works(self, machine, minute, failures):
        down = any(name == machine and 0 <= minute - at < lasts for name, at, lasts in failures)
        return self.shift[machine][0] <= minute % 30 < self.shift[machine][1] and not down

    def play(self, machine, start, there, failures=()):
        """When each piece is done, if it is `there` from then on, and whether one was awaited."""
        minutes = (m for m in count(start) if self.works(machine, m, failures))
        done, stalled = [], False
        for piece, arrives in enumerate(there):
            for _ in range(self.pace[machine] + self.setup[machine] * (piece == 0)):
                while (minute := next(minutes)) < arrives:
                    stalled = True
            done.append(minute + 1)
        return done, stalled

    def drilled(self, start, failures=()):
        sawn, _ = self.play("saw", 0, [0] * self.pieces, failures)
        lasts = (min(self.pieces, (n // self.batch + 1) * self.batch) for n in range(self.pieces))
        done, stalled = self.play("drill", start, [sawn[n - 1] + self.lag for n in lasts], failures)
        return done[-1], stalled


@pytest.mark.parametrize("seed", seeds(25))
def test_a_plan_starts_as_soon_as_no_piece_is_awaited(seed):
    line = Line(seed)
    starts = [m for m in range(3700) if line.works("drill", m, ())]
    first = bisect_left(starts, True, key=lambda minute: not line.drilled(minute)[1])
    start, end = starts[first], line.drilled(starts[first])[0]
    sawing, drilling = shopsim.solve(line.problem, method="dispatch").schedule
    assert drilling[3:] == (start, end)
    assert shopsim.simulate(line.problem, policy="dispatch:spt").schedule == (sawing, drilling)
    if first:
        sooner = starts[first - 1]
        unfed = line.play("drill", sooner, [0] * line.pieces)[0][-1]
        early = shopsim.check(line.problem, [sawing, ("lot", 2, "drill", sooner, unfed)])
        assert [violation.kind for violation in early.violations] == ["transfer"]
    if seed % 5 == 0:
        exact = shopsim.solve(line.problem, method="cpsat", weights={"makespan": 1})
        assert exact.makespan == exact.bounds["objective"] == end


@pytest.mark.parametrize("seed", seeds(40))
def test_a_run_stalls_for_each_piece_that_a_breakdown_holds_up(seed):
    line = Line(seed)
    breakdowns = [{"machine": m, "at": at, "duration": lasts} for m, at, lasts in line.failures]
    scenario = Scenario(line.problem, breakdowns=breakdowns)
    plan = shopsim.simulate(line.problem, policy="dispatch:spt")
    for options in {"policy": "dispatch:spt"}, {"plan": plan}:
        drilling = shopsim.simulate(scenario, **options).schedule[1]
        assert drilling.end == line.drilled(drilling.start, line.failures)[0]


def test_a_reported_breakdown_stalls_the_work_that_it_feeds():
    job = Job("lot", [Operation({"saw": 100}, transfer=10), {"drill": 200}], quantity=100)
    plan = [("lot", 1, "saw", 0, 100), ("lot", 2, "drill", 10, 210)]
    # 20 pieces are sawn by then. The next 10 come at 130, and the last 80 take 160.
    assert shopsim.replan(Problem([job]), plan, now=20, down={"saw": 100}).makespan == 290
