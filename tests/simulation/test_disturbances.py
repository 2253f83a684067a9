"""Small runs, worked out by hand."""

import json
import math
import pickle
from dataclasses import replace

import pytest

from scenarios.scenario import Scenario
from scheduler.model.calendar import Calendar
from scheduler.model.errors import InputError
from scheduler.model.job import Job, Operation
from scheduler.model.machine import Machine
from scheduler.model.problem import Problem
from shopsim import simulate
from shopsim.simulation.policies import planners
from tests.simulation.scenarios import POLICIES, first_come_fastest

every_policy = pytest.mark.parametrize("policy", POLICIES)
ONE_JOB = Problem({"A": [{"M1": 10}]})


def breakdown(problem, **given):
    return Scenario(problem, breakdowns=[{"machine": "M1", **given}])


def stints(run):
    return [stint[3:] for stint in run.execution.stints]


@every_policy
def test_interrupted_work_resumes(policy):
    run = simulate(breakdown(ONE_JOB, at=4, duration=5), policy=policy)
    assert run.schedule == (("A", 1, "M1", 0, 15),)
    assert stints(run) == [(0, 4, "work"), (9, 15, "work")]
    assert run.total_workload == 10


@every_policy
def test_restarted_work_counts_as_workload(policy):
    run = simulate(breakdown(ONE_JOB, at=4, duration=5, interrupted="restart"), policy=policy)
    assert run.schedule == (("A", 1, "M1", 9, 19),)
    assert stints(run) == [(0, 4, "lost"), (9, 19, "work")]
    assert run.total_workload == 14


@every_policy
def test_work_leaves_a_machine_that_is_down_for_good(policy):
    run = simulate(breakdown(Problem({"A": [{"M1": 10, "M2": 12}]}), at=3), policy=policy)
    assert run.schedule == (("A", 1, "M2", 3, 15),)
    assert not run.stranded


def test_a_completion_comes_before_a_failure_and_a_failure_before_a_start():
    problem = Problem({"A": [{"M1": 4}, {"M1": 2}]})
    run = simulate(breakdown(problem, at=4, duration=3, interrupted="restart"))
    assert [slot[3:] for slot in run.schedule] == [(0, 4), (7, 9)]
    assert run.total_workload == 6


def test_all_that_happens_at_one_instant_makes_one_decision():
    jobs = [
        Job("A", [{"M1": 5}, {"M1": 1}]),
        Job("B", [{"M2": 1}], release=5),
        Job("C", [{"M3": 9}] * 2),
    ]
    scenario = Scenario(
        Problem(jobs),
        breakdowns=[
            {"machine": "M3", "at": 5, "duration": 1},
            {"machine": "M2", "at": 1, "duration": 4},
        ],
        cancellations=[{"job": "C", "at": 5}],
    )
    run = simulate(scenario)
    kinds = [event.kind for event in run.events if event.time == 5]
    assert kinds == [
        "finish",
        "repair",
        "failure",
        "pause",
        "cancellation",
        "release",
        "start",
        "start",
    ]
    triggers = [decision.trigger for decision in run.decisions if decision.time == 5]
    assert triggers == ["repair, failure, cancellation, release"]


@every_policy
def test_a_run_that_cannot_finish_names_the_stranded_jobs(policy):
    jobs = [Job("A", [{"M2": 5}, {"M1": 1}]), Job("B", [{"M2": 2}]), Job("C", [{"M1": 1}], 30)]
    endless = {"machine": "M2", "mtbf": 50, "mttr": 1}
    scenario = Scenario(Problem(jobs), breakdowns=[{"machine": "M1", "at": 1}, endless])
    run = simulate(scenario, policy=policy)
    assert run.stranded == ("A", "C")
    assert "B" in [slot.job for slot in run.schedule]
    assert "A, C" in str(run)


def test_an_operation_that_restarts_without_end_is_stranded():
    scenario = breakdown(ONE_JOB, mtbf=0.1, mttr=0.1, interrupted="restart")
    assert simulate(scenario, policy="dispatch:spt").stranded == ("A",)


@every_policy
def test_a_cancelled_job_ends_with_the_operation_in_hand(policy):
    problem = Problem([Job("A", [{"M1": 4}, {"M1": 4}]), Job("B", [{"M1": 1}], release=9)])
    run = simulate(Scenario(problem, cancellations=[{"job": "*", "at": 2}]), policy=policy)
    assert run.schedule == (("A", 1, "M1", 0, 4),)
    assert run.execution.cancelled == {"A": 2, "B": 2}


def test_a_cancellation_during_the_last_operation_comes_too_late():
    run = simulate(Scenario(ONE_JOB, cancellations=[{"job": "A", "at": 2}]))
    assert (run.execution.cancelled, run.flow_time) == ({}, 10)


def watched(scenario):
    snapshots = {}

    def policy(snapshot):
        snapshots[snapshot.now] = snapshot
        return first_come_fastest(snapshot)

    simulate(scenario, policy=policy)
    return snapshots


def test_a_policy_sees_the_expected_release_and_not_the_real_one():
    problem = Problem([Job("A", [{"M1": 20}], release=10)])
    seen = watched(Scenario(problem, lookahead=4, delays=[{"job": "A", "by": 7}]))
    assert list(seen) == [6, 10, 17]
    assert [snapshot.jobs[0].job.release for snapshot in seen.values()] == [10, 10, 17]
    assert seen[6].jobs[0].ready == 10 < seen[10].jobs[0].ready


def test_a_policy_sees_nominal_durations_and_expected_repairs():
    scenario = breakdown(Problem([[{"M1": 100}, {"M1": 1}]]), at=1, duration=9, expected=5)
    seen = watched(replace(scenario, durations={"cv": 0.2}))
    assert [seen[now].machines[0].free for now in (1, 10)] == [105, 109]
    assert seen[6].machines[0].free > 105


@every_policy
def test_setups_transport_and_closures_are_kept(policy):
    mill = Machine("M2", {("*", "*"): 3}, "other", Calendar(closures=[(7, 10), (13, 20)]))
    problem = Problem({"A": [{"M1": 4}, {"M2": 5}]}, ["M1", mill], {("M1", "M2"): 2})
    run = simulate(problem, policy=policy)
    assert stints(run)[1:] == [
        (6, 7, "setup"),
        (10, 12, "setup"),
        (12, 13, "work"),
        (20, 24, "work"),
    ]
    assert (run.total_workload, run.waiting) == (9, 10)
    assert run.utilisation["M2"] == pytest.approx(5 / 14, abs=1e-6)


PINNED = Problem([Job("long", [{"M1": 8}]), Job("pinned", [Operation({"M1": 2}, start=5)])])


@pytest.mark.parametrize("policy", [name for name in POLICIES if name is not first_come_fastest])
def test_a_machine_is_kept_free_for_a_pin(policy):
    run = simulate(PINNED, policy=policy)
    assert run.schedule == (("pinned", 1, "M1", 5, 7), ("long", 1, "M1", 7, 15))
    assert not run.late_pins


@pytest.mark.parametrize("policy", ["hybrid", "right-shift", "dispatch:mwkr"])
def test_a_pin_that_a_breakdown_breaks_is_as_little_late_as_can_be(policy):
    run = simulate(breakdown(PINNED, at=4, duration=2), policy=policy)
    assert run.late_pins == (("pinned", 1, "M1", 6, 8),)
    assert "pinned operation 1 at 6" in str(run)


def test_contradictory_pins_are_refused():
    problem = Problem([Job(name, [Operation({"M1": 2}, start=5)]) for name in "AB"])
    with pytest.raises(InputError, match="A operation 1 is pinned"):
        simulate(problem, policy="dispatch:spt")


def test_the_warm_up_is_left_out():
    jobs = [
        Job(name, [{"M1": 4}], release)
        for name, release in zip("ABCD", (0, 0, 10, 13), strict=True)
    ]
    whole, cut = (simulate(jobs, policy="dispatch:fifo", warmup=warmup) for warmup in (0, 10))
    assert (whole.flow_time, whole.waiting) == (5.25, 1.25)
    assert whole.work_in_progress == pytest.approx(21 / 18)
    assert (cut.flow_time, cut.waiting, cut.work_in_progress) == (4.5, 0.5, 9 / 8)
    assert cut.utilisation == {"M1": 1}


def test_a_run_is_plain_data_and_can_be_pickled():
    run = simulate(breakdown(Problem([[{"M1": 4}, {"M1": 2}]]), at=1, duration=3))
    data = json.loads(json.dumps(run.to_dict(), allow_nan=False))
    moved = [
        (row["time"], row["added"], row["moved"], row["moved_jobs"]) for row in data["decisions"]
    ]
    assert moved == [(0, 2, 0, []), (1, 0, 1, ["J1"]), (4, 0, 0, [])]
    assert [row["start"] for row in data["planned"]] == [0, 4]
    assert pickle.loads(pickle.dumps(run)).to_dict() == run.to_dict()


STAGGERED = Problem([Job(f"J{n}", [{"M1": 3}, {"M2": 1}], release=4 * n) for n in range(4)])


def test_ctrl_c_gives_the_run_so_far():
    def impatient(snapshot):
        if snapshot.now >= 8:
            raise KeyboardInterrupt
        return first_come_fastest(snapshot)

    run = simulate(STAGGERED, policy=impatient)
    assert (run.interrupted, run.stranded, len(run.schedule)) == (True, (), 4)
    assert str(run).startswith("Interrupted after 4 operations")


@pytest.mark.parametrize(("lookahead", "executed"), [(math.inf, 8), (0, 2)])
def test_ctrl_c_in_a_search_runs_its_plan_up_to_the_next_decision(monkeypatch, lookahead, executed):
    search = planners.search
    monkeypatch.setattr(
        planners, "search", lambda *a, **k: replace(search(*a, **k), interrupted=True)
    )
    run = simulate(STAGGERED, lookahead=lookahead)
    assert (run.interrupted, len(run.schedule)) == (True, executed)
