"""A replan keeps the plan in force as far as it can, and aims come in their order."""

from dataclasses import replace

import pytest

import shopsim
from scenarios.disturbances import Breakdowns
from scheduler.engine.packing import goal_of, pack
from scheduler.model.errors import InputError
from scheduler.model.job import Job, Operation
from scheduler.model.machine import Machine
from scheduler.model.objective import DUE_DATES, Weights
from scheduler.model.problem import Problem
from scheduler.model.schedule import Plan, Slot, job_ends
from scheduler.model.snapshot import Snapshot
from scheduler.search.foresight import with_foresight
from scheduler.search.settings import Settings
from scheduler.search.shifting import right_shift
from scheduler.search.solving import search
from tests.random_problems import random_shop
from tests.seeds import seeds

QUICK = Settings(effort=0.1, workers=1)


def planned(problem):
    found = shopsim.solve(problem, weights="due-dates", effort=0.05, workers=1)
    return replace(Snapshot.at_start(problem, found.schedule), assignments=found.assignments)


def replanned(snapshot, settings=QUICK, weights=DUE_DATES):
    found = search(snapshot, weights, settings, bounded=False)
    return Plan(found.schedule, found.assignments)


def moved(snapshot, plan):
    return len(set(snapshot.plan) - set(plan.schedule))


def tardiness(snapshot, plan):
    ends = job_ends(plan.schedule)
    return sum(job.weight * max(0, ends[job.name] - job.due) for job, *_ in snapshot.jobs)


def with_slack(seed):
    features = ["setups", "operators", "calendars"]
    problem = random_shop(seed, jobs=14, operations=4, machines=5, features=features)
    return replace(problem, jobs=tuple(replace(job, due=10_000) for job in problem.jobs))


@pytest.mark.parametrize("seed", seeds(3))
def test_with_nothing_wrong_nothing_moves_and_people_keep_their_work(seed):
    snapshot = planned(with_slack(seed))
    assert [*map(set, replanned(snapshot))] == [set(snapshot.plan), set(snapshot.assignments)]


@pytest.mark.parametrize("seed", seeds(3))
def test_an_outage_moves_far_less_than_a_right_shift_or_planning_afresh(seed):
    snapshot = planned(with_slack(seed))
    hit = snapshot.plan[0]
    states = (
        s._replace(free=hit.end) if s.machine.name == hit.machine else s for s in snapshot.machines
    )
    snapshot = replace(snapshot, machines=tuple(states))
    plan = replanned(snapshot)
    assert tardiness(snapshot, plan) == 0
    assert 0 < moved(snapshot, plan) <= moved(snapshot, right_shift(snapshot))
    assert (
        moved(snapshot, plan)
        < moved(snapshot, replanned(snapshot, replace(QUICK, afresh=True))) / 3
    )


def test_an_urgent_job_ejects_one_with_slack_and_leaves_the_rest():
    jobs = [
        Job(name, [{"M": 10}], due=due)
        for name, due in (("a", 25), ("b", 99), ("c", 30), ("d", 40))
    ]
    plan = tuple(Slot(job.name, 1, "M", 10 * n, 10 * n + 10) for n, job in enumerate(jobs))
    snapshot = Snapshot.at_start(Problem(jobs), plan)
    snapshot = replace(snapshot, machines=(snapshot.machines[0]._replace(free=10),))
    assert job_ends(replanned(snapshot).schedule) == {"a": 20, "b": 50, "c": 30, "d": 40}


@pytest.mark.parametrize(("due", "end"), [(15, 10), (99, 60)])
def test_a_gap_is_used_only_where_that_helps_a_late_job(due, end):
    snapshot = Snapshot.at_start(
        Problem([Job("a", [{"M": 10}], due=due)]), (Slot("a", 1, "M", 50, 60),)
    )
    assert job_ends(replanned(snapshot).schedule) == {"a": end}


def test_the_least_lateness_outweighs_any_flow_time():
    """By a million to one, the short jobs would go first."""
    jobs = [
        Job("long", [{"M": 100_000}], due=100_000),
        *(Job(f"s{n}", [{"M": 0.001}]) for n in range(5)),
    ]
    assert shopsim.solve(Problem(jobs), weights="due-dates").measures["late_jobs"] == 0


@pytest.mark.parametrize(
    ("weights", "order"), [("due-dates,setup_time=1", "xzy"), ("due-dates,flow_time=1", "xyz")]
)
def test_the_terms_after_lateness_can_be_named(weights, order):
    rows = ("x", 1, "A", 1), ("y", 2, "B", 99), ("z", 30, "A", 99)
    jobs = [Job(name, [{"M": time}], due=due, family=family) for name, time, family, due in rows]
    machine = Machine("M", {("A", "B"): 1, ("B", "A"): 1}, "A")
    found = shopsim.solve(Problem(jobs, [machine]), weights=weights)
    assert "".join(slot.job for slot in found.schedule) == order
    assert Weights.of(found.weights.terms()).lateness_first


@pytest.mark.parametrize(
    "text", ["due-dates,tardiness=1", "due-dates,setup_time", "due-dates,speed=1"]
)
def test_other_text_after_due_dates_is_refused(text):
    with pytest.raises(InputError, match=text.partition(",")[2].partition("=")[0]):
        Weights.of(text)


def test_the_weights_that_older_files_have_for_due_dates_still_mean_it():
    assert Weights.of({"tardiness": 1 - 2e-6, "flow_time": 1e-6, "stability": 1e-6}) == DUE_DATES


def test_the_policy_repair_moves_less_than_hybrid():
    problem = shopsim.generate(jobs=12, machines=4, operations=4, features=["due-dates"])
    outages = [Breakdowns(f"M{n}", at=20 * n, duration=15) for n in (1, 2, 3)]
    scenario = shopsim.Scenario(problem, objective={"tardiness": 1}, breakdowns=outages)
    calm, free = (shopsim.simulate(scenario, policy=name) for name in ("repair", "hybrid"))
    assert calm.feasible
    assert calm.measures["stability"] < free.measures["stability"]


def test_foresight_fills_an_idle_machine_that_the_known_jobs_alone_would_keep_free():
    jobs = [Job("long", [{"M": 10}]), Job("short", [{"M": 1}], release=4)]
    jobs.append(Job("elsewhere", [{"N": 100}], release=50))
    snapshot, weights = Snapshot.at_start(Problem(jobs)), Weights(flow_time=1)
    firsts = [
        search(snapshot, weights, QUICK, open_ended=more).schedule[0].job for more in (False, True)
    ]
    assert firsts == ["short", "long"]


def test_foresight_weighs_a_job_by_its_risk_of_being_late():
    shop = pack(
        Snapshot.at_start(Problem([Job(f"J{due}", [{"M": 10}], due=due) for due in (5, 40, 400)]))
    )
    weights = with_foresight(shop, goal_of(shop, Weights(tardiness=1)), 0)[0].jobs["weight"]
    assert 1 == weights[0] > weights[1] > weights[2] > 0


@pytest.mark.parametrize("seed", seeds(9))
def test_the_search_finds_what_cpsat_proves_under_hard_limits(seed):
    features = [("material", "max-waits", "forbidden")[seed % 3]]
    problem = random_shop(seed, jobs=4, operations=3, machines=3, features=features)
    weights = {("makespan", "tardiness", "flow_time")[seed // 3 % 3]: 1}
    proved = shopsim.solve(problem, method="cpsat", weights=weights, effort=0.2)
    assert proved.optimal
    assert shopsim.solve(problem, weights=weights).objective == pytest.approx(proved.objective)


def test_a_largest_wait_that_no_plan_keeps_names_its_job():
    jobs = [Job("fine", [{"A": 1}]), Job("stuck", [Operation({"A": 1}, max_wait=1), {"B": 1}])]
    with pytest.raises(InputError, match=r"In the way: stuck\."):
        shopsim.solve(Problem(jobs, transport={("A", "B"): 5}), effort=0.01)
