"""What users plug in: routings, candidates, triggers, parts of plans, and early starts."""

import math

import pytest

from shopsim import InputError, Job, Policy, Problem, Scenario, compare, simulate, solve
from tests.command_line import shopsim
from tests.simulation.scenarios import QUICK, first_come_fastest, random_scenario

ROUTINGS = {
    "least-work": lambda snapshot, candidate: candidate.work_in_queue,
    "earliest-end": lambda snapshot, candidate: candidate.end,
    "shortest-time": lambda snapshot, candidate: candidate.duration,
}
# When c comes, M1 has 9 left to do, M2 has 1, and M3 has none.
CHOICE = Problem(
    [
        Job("a", [{"M1": 10}]),
        Job("b", [{"M2": 2}]),
        Job("c", [{"M1": 1, "M2": 4, "M3": 8}], release=1),
    ]
)
STREAM = Scenario(
    Problem([[{"M1": 3, "M2": 4}, {"M2": 2}], [{"M2": 3}, {"M1": 2}]]),
    arrivals={"count": 8, "interval": 4, "cv": 0},
    breakdowns=[{"machine": "M1", "at": 13, "duration": 2}],
)


@pytest.mark.parametrize(
    ("routing", "machine"), [("least-work", "M3"), ("earliest-end", "M2"), ("shortest-time", "M1")]
)
def test_a_named_routing_chooses_as_it_says(routing, machine):
    run = simulate(CHOICE, policy="dispatch:spt", routing=routing)
    assert {slot.job: slot.machine for slot in run.schedule}["c"] == machine
    assert run.policy == f"dispatch:spt/{routing}"
    assert simulate(CHOICE, policy=run.policy).schedule == run.schedule


@pytest.mark.parametrize("name", ROUTINGS)
def test_a_named_routing_equals_its_function_in_any_shop(name):
    for scenario in map(random_scenario, range(20)):
        named, own = (
            simulate(scenario, policy="dispatch:edd", routing=routing)
            for routing in (name, ROUTINGS[name])
        )
        assert named.schedule == own.schedule


def test_routings_can_be_compared():
    policies = [
        "dispatch:spt",
        Policy("dispatch:spt", routing=ROUTINGS["shortest-time"], name="own"),
    ]
    study = compare(CHOICE, policies, routing="least-work", workers=1)
    flow_times = [row["flow_time"]["mean"] for row in study.policies]
    assert flow_times == pytest.approx([20 / 3, 22 / 3], abs=1e-3)


def test_a_candidate_tells_of_its_job_and_of_the_queues():
    seen = {}

    def rule(snapshot, candidate):
        names = "operations_left next_duration work_in_next_queue slack waited queue_length"
        seen[snapshot.now, candidate.job.name] = [getattr(candidate, n) for n in names.split()]
        return candidate.job.weight, candidate.job.name

    jobs = [
        Job("first", [{"M1": 5}]),
        Job("x", [{"M1": 2}, {"M2": 3, "M3": 4}], release=1, due=30),
        Job("w", [{"M1": 7}], release=2),
        Job("busy", [{"M2": 20}]),
        Job("less busy", [{"M3": 6}]),
        Job("queued", [{"M3": 9}], release=3),
    ]
    run = simulate(Problem(jobs), policy=rule)
    assert seen == {(5, "x"): [2, 3, 10, 20, 4, 2], (5, "w"): [1, 0, 0, math.inf, 3, 2]}
    assert [slot.job for slot in run.schedule if slot.machine == "M1"] == ["first", "w", "x"]


@pytest.mark.parametrize("rank", [None, math.nan, "soon", (), [1], (1, None)])
def test_a_rank_that_is_nonsense_names_the_time_and_the_operation(rank):
    with pytest.raises(InputError, match=r"routing <lambda> at time 1 gave .* c operation 1 on M1"):
        simulate(CHOICE, policy="dispatch:spt", routing=lambda snapshot, candidate: rank)


def test_a_routing_that_raises_names_the_time_and_the_operation():
    with pytest.raises(ZeroDivisionError, match="at time 1, for c operation 1 on M3"):
        simulate(CHOICE, policy="dispatch:spt", routing=lambda _, one: 1 / (one.duration - 8))


def test_a_policy_can_solve_its_snapshot():
    def solving(snapshot):
        return solve(snapshot, method="dispatch", rule="spt")

    def searching(snapshot):
        return solve(snapshot, **QUICK)

    for scenario in map(random_scenario, range(8)):
        run = simulate(scenario, policy=solving)
        assert {slot[:2] for slot in run.schedule} <= {slot[:2] for slot in run.planned}
    jobs = Problem([Job("long", [{"M1": 9}], due=9), Job("short", [{"M1": 1}], due=99)])
    for measure, first in (("tardiness", "long"), ("flow_time", "short")):
        assert simulate(jobs, policy=searching, weights={measure: 1}).schedule[0].job == first


def test_part_of_a_plan_goes_first_and_none_keeps_the_plan():
    def last_job_first(snapshot):
        return [("J3", 1, "M1")] if snapshot.now == 0 else None

    scenario = Scenario(Problem([[{"M1": 2}]] * 3), rush=[{"at": 1, "like": "J1"}])
    run = simulate(scenario, policy=last_job_first)
    assert [slot.job for slot in run.schedule] == ["J3", "J1", "J2", "rush1"]


@pytest.mark.parametrize(
    ("options", "times"),
    [
        ({"triggers": []}, [4]),
        ({"triggers": "failure"}, [4, 13]),
        ({"period": 10}, [10, 20, 30, 40]),
        ({"period": 20, "triggers": ["repair"]}, [15, 20, 40]),
        ({"triggers": ["release"]}, [4, 8, 12, 16, 20, 24, 28, 32]),
    ],
)
def test_a_policy_plans_only_when_its_triggers_say(options, times):
    run = simulate(STREAM, policy=Policy(first_come_fastest, **options))
    assert [decision.time for decision in run.decisions] == times
    assert len(run.schedule) == 16


def test_a_policy_can_plan_whenever_an_operation_ends():
    policy = Policy(first_come_fastest, triggers=["finish"])
    run = simulate(Problem([[{"M1": 2}]] * 3), policy=policy)
    assert [decision.time for decision in run.decisions] == [0, 2, 4]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"decide": "hybrid", "routing": "least-work"}, "goes with a dispatch rule"),
        ({"decide": "dispatch:spt", "routing": "least"}, "unknown routing"),
        ({"decide": "dispatch:spt", "routing": len}, "a function of .snapshot, candidate."),
        ({"decide": "dispatch:spt", "period": 5}, "is a dispatch rule"),
        ({"decide": "hybrid", "triggers": ["failures"]}, "did you mean 'failure'"),
        ({"decide": "hybrid", "period": 0}, "above 0"),
    ],
)
def test_options_that_do_not_suit_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Policy(**options)


def test_an_early_start_keeps_the_order_but_not_the_times():
    problem = Problem({"a": [{"M1": 5}], "b": [{"M1": 1}]})
    plan = [("a", 1, "M1", 3, 8), ("b", 1, "M1", 20, 21)]
    assert list(simulate(problem, plan=plan, start="planned").schedule) == plan
    early = simulate(problem, plan=plan, start="early")
    assert early.schedule == (("a", 1, "M1", 0, 5), ("b", 1, "M1", 5, 6))
    with pytest.raises(InputError, match="start is for policies that follow a plan"):
        simulate(problem, policy="dispatch:spt", start="early")


def test_the_command_takes_start_as_a_date_and_as_early(tmp_path):
    jobs, plan = tmp_path / "jobs.csv", tmp_path / "plan.csv"
    jobs.write_text("job,operation,machine,duration\na,1,M1,5\n")
    plan.write_text("job,operation,machine,start,end\na,1,M1,3,8\n")
    dated = "--start", "2027-03-01 06:00", "--unit", "hour"
    run = shopsim("simulate", jobs, "--plan", plan, "--start", "early", *dated, "--json").json
    assert (run["makespan"], run["schedule"][0]["start_date"][:10]) == (5, "2027-03-01")
    ruled = "--policy", "dispatch:spt", "--routing", "least-work", "--horizon", 2
    run = shopsim("simulate", jobs, *ruled, "--json").json
    assert (run["policy"], run["unfinished"]) == ("dispatch:spt/least-work", ["a"])
