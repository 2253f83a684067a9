"""Every shop feature under every policy. Each run passes the checker, or `simulate` raises."""

import math

import pytest

from scheduler.search.settings import Settings
from scheduler.search.shifting import right_shift
from shopsim import (
    Calendar,
    Job,
    Machine,
    Operation,
    Problem,
    Resource,
    Scenario,
    Snapshot,
    check,
    simulate,
    solve,
)
from shopsim.simulation.policies.choice import parse_policy
from shopsim.simulation.running import run_policy
from tests.seeds import seeds
from tests.simulation.real_shops import real_shop
from tests.simulation.scenarios import DISPATCHING, PLANNING, QUICK, random_scenario


def keep_the_plan(snapshot):
    return None


POLICIES = (keep_the_plan, *DISPATCHING)


def executed(problem, plan, start=None):
    policy = parse_policy("right-shift", start=start)
    return run_policy(Scenario(problem), policy, Settings(), plan)


@pytest.mark.parametrize("policy", POLICIES)
def test_each_job_is_finished_or_accounted_for(policy):
    for seed in seeds(12, POLICIES.index(policy)):
        run = simulate(random_scenario(seed, real_shop(seed)), policy=policy, **QUICK)
        done = {slot[:2] for slot in run.schedule}
        for job in run.problem.jobs:
            steps = enumerate(job.operations, 1)
            finished = all((job.name, n) in done for n, step in steps if step.status != "done")
            assert finished != (job.name in run.stranded or job.name in run.execution.cancelled)
        if all(end is not None for _, _, end in run.execution.downtime):
            # A rush order repeats steps that are done, for which the shop may lack the staff.
            steps = (step for job in run.problem.jobs for step in job.operations)
            repeats = {"rush1"} if any(step.status == "done" for step in steps) else set()
            assert set(run.held_up) <= set(run.stranded) <= {*run.held_up, *repeats}


@pytest.mark.parametrize("seed", [*seeds(80), 171, 428, 536])
def test_an_undisturbed_run_equals_its_plan(seed):
    problem = real_shop(seed)
    plan = right_shift(Snapshot.at_start(problem))
    run = executed(problem, plan)
    assert set(run.schedule) == set(plan.schedule)
    assert sorted(run.assignments) == sorted(plan.assignments)


def test_a_changeover_is_not_put_off_until_just_before_a_shift():
    machine = Machine("M", {("*", "a"): 1}, calendar=Calendar(closures=[(0, 1)], pause=False))
    crew = Resource("crew", calendar=Calendar([(6, 11)], 18))
    problem = Problem([Job("a", [Operation({"M": 5}, needs="crew")])], [machine], resources=[crew])
    assert simulate(problem, policy="dispatch:fifo").schedule == (("a", 1, "M", 24, 29),)


@pytest.mark.parametrize(("seed", "rule"), [(424, "fifo"), (3396, "mdd")])
def test_a_run_passes_where_real_durations_hide_which_mode_was_chosen(seed, rule):
    assert simulate(random_scenario(seed, real_shop(seed)), policy=f"dispatch:{rule}").feasible


def test_an_early_start_keeps_each_machines_order_and_closes_idle_time():
    sooner = 0
    for seed in range(40):
        problem = real_shop(seed, ["setups", "branches", "assemblies", "outside", "early setups"])
        later = problem.with_releases([job.release + 5 for job in problem.jobs])
        plan = right_shift(Snapshot.at_start(later))
        starts = {slot[:3]: slot.start for slot in executed(problem, plan, "early").schedule}
        assert all(starts[slot[:3]] <= slot.start for slot in plan.schedule)
        for machine in problem.machines:
            turns = [starts[slot[:3]] for slot in plan.schedule if slot.machine == machine.name]
            assert turns == sorted(turns)
        sooner += all(starts[slot[:3]] < slot.start for slot in plan.schedule)
    assert sooner == 40


def crewed(**disturbances):
    people = [
        Resource("Turner 1", skills="turn", calendar=Calendar([(0, 8)], 24)),
        Resource("Turner 2", skills="turn", calendar=Calendar([(6, 12)], 24)),
    ]
    problem = Problem({"shaft": [Operation({"lathe": 13}, needs="turn")]}, resources=people)
    return Scenario(problem, **disturbances)


@pytest.mark.parametrize("policy", [keep_the_plan, "dispatch:spt"])
@pytest.mark.parametrize(
    ("breakdowns", "duties"),
    [
        ([], [("Turner 1", 0, 8), ("Turner 2", 8, 12), ("Turner 1", 24, 25)]),
        (
            [{"resource": "Turner 1", "at": 3, "duration": 10}],
            [("Turner 1", 0, 3), ("Turner 2", 6, 12), ("Turner 1", 24, 28)],
        ),
    ],
)
def test_another_operator_takes_over_or_the_work_pauses(policy, breakdowns, duties):
    run = simulate(crewed(breakdowns=breakdowns), policy=policy)
    assert [row[2:] for row in run.assignments] == duties


@pytest.mark.parametrize("policy", [keep_the_plan, "dispatch:spt"])
@pytest.mark.parametrize(
    "loss",
    [
        {"cancellations": [{"job": "casting", "at": 1}]},
        {"breakdowns": [{"machine": "M2", "at": 1}]},
    ],
)
def test_a_lost_part_holds_up_all_that_it_goes_into(policy, loss):
    jobs = [
        Job("casting", [{"M1": 2}, {"M2": 2}]),
        Job("housing", [{"M1": 1}], after="casting"),
        Job("pump", [{"M1": 1}], after="housing"),
        Job("spare", [{"M1": 3}]),
    ]
    run = simulate(Scenario(Problem(jobs), lookahead=math.inf, **loss), policy=policy)
    assert run.held_up == {"housing": "casting", "pump": "housing"}
    assert {slot.job for slot in run.schedule} == {"casting", "spare"}


def test_dispatching_fills_a_batch_with_the_family_of_its_first_job():
    jobs = [Job(f"{kind}{n}", [{"oven": n}], family=kind) for n in (1, 2, 3) for kind in "ab"]
    problem = Problem(jobs, [Machine("oven", capacity=2, batch=True)])
    run = simulate(problem, policy="dispatch:spt")
    ends = {slot.job: slot.end for slot in run.schedule}
    assert ends == {"a1": 2, "a2": 2, "b1": 4, "b2": 4, "a3": 7, "b3": 10}
    assert check(problem, run).feasible


def test_a_changeover_that_was_given_up_is_made_again():
    step = Operation({"M1": 1}, resource_durations={("M1", "A"): 1, ("M1", "B"): 3})
    problem = Problem([[step]], [Machine("M1", {("*", "*"): 2})], resources=["A", "B"])
    scenario = Scenario(problem, breakdowns=[{"resource": "A", "at": 1}])
    run = simulate(scenario, policy="dispatch:spt")
    assert [row[2:] for row in run.assignments] == [("A", 0, 1), ("B", 1, 6)]


@pytest.mark.parametrize("policy", [name for name in PLANNING if isinstance(name, str)])
def test_searches_plan_every_feature_under_disturbances(policy):
    for seed in seeds(5, PLANNING.index(policy)):
        run = simulate(random_scenario(seed, real_shop(seed)), policy=policy, **QUICK)
        assert {slot[:2] for slot in run.schedule} <= {slot[:2] for slot in run.planned}


def test_an_undisturbed_run_equals_the_plan_of_a_search():
    for problem in map(real_shop, range(110, 130)):
        plan = solve(problem, **QUICK)
        assert set(simulate(problem, plan=plan).schedule) == set(plan.schedule)
