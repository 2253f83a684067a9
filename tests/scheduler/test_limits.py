"""Times that would overflow, and runs that would never end, get an answer or a refusal."""

import random

import pytest

import shopsim
from scenarios.sampling import event_limit
from scheduler.model.hours import hours_of
from shopsim import Calendar, InputError, Job, Machine, Operation, Problem, Resource, Scenario
from tests import command_line

TINY_SHIFTS = Calendar([(0, 0.001)], 0.002)
RARE_SHIFTS = Calendar([(0, 1)], 10**9)


def test_counting_whole_periods_gives_what_walking_through_them_does():
    draw, tick = random.Random(0), 1e-6
    for _ in range(60):
        shifts, closures, extra = (
            [(start * tick, (start + draw.randint(1, 7)) * tick) for start in starts]
            for starts in (draw.sample(range(30), draw.randint(0, 2)) for _ in range(3))
        )
        hours = hours_of(Calendar(shifts, 13 * tick, closures, extra=extra))
        is_open = [at for at in range(900) if hours.opening(at)[0] == at]
        for _ in range(20):
            since, work = draw.randrange(150), draw.randint(1, 40)
            ahead = [at for at in is_open if at >= since]
            assert hours.end(since, work) == ahead[work - 1] + 1
            assert hours.open_time(since, ahead[work]) == work
            before = [-1] * (work + 1) + [at for at in is_open if at < since]
            assert hours.rewind(since, work) == before[-work - 1] + 1


def test_work_of_a_hundred_billion_shifts_is_checked_but_not_simulated():
    problem = Problem([[{"A": 10**8}]], [Machine("A", calendar=TINY_SHIFTS)])
    assert hours_of(TINY_SHIFTS).end(0, 10**14) == 199_999_999_999_000
    assert shopsim.check(problem, [("J1", 1, "A", 0, 199999999.999)]).feasible
    with pytest.raises(InputError, match="about 100,000,000,000 pauses"):
        shopsim.simulate(problem, policy="dispatch:spt")


@pytest.mark.parametrize(
    "arguments",
    [
        {"jobs": [[{"A": 10_000}]], "machines": [Machine("A", calendar=RARE_SHIFTS)]},
        {"jobs": [[{"A": 10**8}]], "machines": [Machine("A", efficiency=0.01)]},
        {"jobs": [[Operation({"A": 1}, wait=10**9), {"A": 1}]]},
        {"jobs": [[{"A": 1}]] * 600, "machines": [Machine("A", {("*", "*"): 10**9})]},
        {"jobs": [[{"A": 1}, {"B": 1}]] * 300, "transport": {("*", "*"): 10**9}},
        {"jobs": [[{"A": 1, "B": 10**4}]], "machines": ["A", Machine("B", calendar=RARE_SHIFTS)]},
        {
            "jobs": [[Operation({"A": 10_000}, needs="fitter")]],
            "resources": [Resource("fitter", calendar=RARE_SHIFTS)],
        },
    ],
)
def test_work_that_could_overflow_is_refused(arguments):
    with pytest.raises(InputError, match="larger time unit"):
        Problem(**arguments)


def test_a_plan_of_more_handovers_than_can_be_listed_is_refused():
    fitter = Resource("fitter", calendar=TINY_SHIFTS)
    with pytest.raises(InputError, match="about 1,000,000,000 shifts"):
        Problem([[Operation({"A": 10**6}, needs="fitter")]], resources=[fitter])


def test_a_plan_that_setups_push_past_the_horizon_is_refused():
    problem = Problem([[{"A": 1}]] * 3, [Machine("A", {("*", "*"): 10**9})])
    with pytest.raises(InputError, match="larger time unit"):
        shopsim.solve(problem, method="dispatch")


@pytest.mark.parametrize(("release", "mtbf", "mttr"), [(0, 0.00001, 5), (10**8, 100, 1)])
def test_a_run_of_absurdly_many_breakdowns_is_refused(release, mtbf, mttr):
    problem = Problem([Job("J1", [{"A": 20}], release)])
    scenario = Scenario(problem, breakdowns=[{"machine": "*", "mtbf": mtbf, "mttr": mttr}])
    with pytest.raises(InputError, match="breakdowns, more than the limit"):
        shopsim.simulate(scenario, policy="dispatch:spt")


def test_breakdowns_that_no_estimate_foresaw_end_the_run_too(monkeypatch):
    monkeypatch.setattr(event_limit, "_EVENTS", 500)
    breakdowns = [
        {"machine": "A", "at": 1, "duration": 10**8},
        {"machine": "B", "mtbf": 1, "mttr": 1},
    ]
    scenario = Scenario(Problem([[{"A": 2}, {"B": 1}]]), breakdowns=breakdowns)
    with pytest.raises(InputError, match="B broke down more than 1,000 times"):
        shopsim.simulate(scenario, policy="dispatch:spt")


def test_an_internal_error_has_an_exit_status_of_its_own(monkeypatch, tmp_path):
    def broken(*arguments):
        raise EOFError("Ran out of input")

    monkeypatch.setattr("scheduler.model.problem.check_horizon", broken)
    (path := tmp_path / "shop.csv").write_text("job,machine,duration\nJ1,A,3\n")
    ran = command_line.shopsim("solve", path)
    assert ran.status == 70
    assert "EOFError: Ran out of input\nInternal error" in ran.err
