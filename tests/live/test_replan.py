"""Replanning a running shop."""

import json
import random
from dataclasses import replace
from datetime import datetime

import pandas as pd
import pytest

import shopsim
from scenarios.scenario import Scenario
from scheduler.model.clock import Clock
from scheduler.model.errors import InputError
from scheduler.model.job import Job
from scheduler.model.machine import Machine
from scheduler.model.problem import Problem
from shopsim import simulate
from shopsim.api.checking import check
from shopsim.api.replanning import replan
from tests.random_problems import FEATURES, random_problem
from tests.seeds import seeds
from tests.simulation.scenarios import QUICK

SHOP = Problem({"A": [{"M1": 4}, {"M2": 3}], "B": [{"M2": 2}, {"M1": 2, "M2": 3}]})
PLAN = [("B", 1, "M2", 0, 2), ("A", 1, "M1", 0, 4), ("B", 2, "M1", 4, 6), ("A", 2, "M2", 4, 7)]


def slots(result):
    return {slot[:2]: slot[2:] for slot in result.schedule}


@pytest.mark.parametrize("now", [0, 3, 4, 50])
def test_a_best_plan_stays_when_nothing_has_changed(now):
    result = replan(SHOP, PLAN, now=now)
    assert (sorted(result.schedule), result.changes) == (sorted(PLAN), ())


def test_work_on_a_broken_machine_resumes_and_other_work_leaves_it():
    result = replan(SHOP, PLAN, now=3, down={"M1": 10}, weights={"flow_time": 1})
    assert slots(result)["A", 1] == ("M1", 0, 14)
    assert slots(result)["B", 2] == ("M2", 3, 6)
    assert {change[:3] for change in result.changes} == {
        ("A", 1, "moved"),
        ("A", 2, "moved"),
        ("B", 2, "reassigned"),
    }
    assert result.total_workload == 12


def test_work_that_must_restart_is_lost():
    result = replan(SHOP, PLAN, now=3, down={"M1": 10}, restart=True)
    assert (slots(result)["A", 1], result.total_workload) == (("M1", 13, 17), 14)


def test_a_job_with_no_machine_left_is_stranded():
    result = replan(SHOP, PLAN, now=3, down={"M1": None})
    assert result.stranded == ("A",)
    assert list(slots(result)) == [("B", 1), ("B", 2)]


def test_an_added_job_is_told_when_it_will_finish():
    result = replan(SHOP, PLAN, now=5, add={"N": [{"M1": 2}]})
    assert result.added == {"N": 8}
    assert "N finishes at 8" in str(result)
    assert json.loads(json.dumps(result.to_dict()))["added"] == [{"job": "N", "end": 8}]


def test_a_cancelled_job_keeps_what_has_started():
    result = replan(SHOP, PLAN, now=1, cancel="A", weights={"total_workload": 1})
    assert ("A", 1) in slots(result)
    assert [change[:3] for change in result.changes] == [("A", 2, "removed")]


def test_actuals_replace_the_schedule(caplog):
    result = replan(SHOP, PLAN, now=5, actuals=[("A", 1, "M1", 2, None), ("B", 1, "M2", 0, 3)])
    assert [slots(result)[key] for key in [("B", 1), ("A", 1), ("A", 2)]] == [
        ("M2", 0, 3),
        ("M1", 2, 6),
        ("M2", 6, 9),
    ]
    assert "taken as not started: 2 operations" in caplog.text


def test_an_operation_that_overruns_is_expected_to_go_on():
    actuals = [{"job": "A", "operation": 1, "machine": "M1", "start": 0}]
    assert slots(replan(SHOP, PLAN, now=6, actuals=actuals))["A", 1] == ("M1", 0, 8)


def test_actuals_are_facts_even_where_they_break_a_rule():
    result = replan(SHOP, PLAN, now=5, release={"A": 2}, actuals=[("A", 1, "M1", 0, 4)])
    assert result.feasible
    assert slots(result)["A", 1] == ("M1", 0, 4)
    assert result.critical_path[-1].end == result.makespan


def test_a_setup_under_way_is_not_done_again():
    problem = Problem({"A": [{"M1": 2}]}, [Machine("M1", {("*", "*"): 5}, "other")])
    plan = [("A", 1, "M1", 5, 7)]
    assert list(replan(problem, plan, now=3).schedule) == plan
    assert slots(replan(problem, plan, now=3, down={"M1": 1}))["A", 1] == ("M1", 9, 11)


def test_a_frozen_window_holds_off_a_rush_job():
    rush = Job("N", [{"M1": 1}], due=0)
    finishes = [
        replan(SHOP, PLAN, now=3, add=rush, weights={"tardiness": 1}, frozen=window).added["N"]
        for window in (0, 2)
    ]
    assert finishes == [5, 7]


def test_times_may_be_dates():
    dated = replace(SHOP, clock=Clock(datetime(2026, 3, 2, 8), "hour"))
    result = replan(dated, PLAN, now="2026-03-02 11:00", down={"M1": "90min"})
    assert (result.now, slots(result)["A", 1]) == (3, ("M1", 0, 5.5))


def test_a_new_plan_can_be_replanned_again():
    rush = {"N": [{"M2": 2}]}
    first = replan(SHOP, PLAN, now=3, down={"M1": 10}, add=rush, weights={"flow_time": 1})
    second = replan(SHOP, first, now=5, down={"M1": 8}, add=rush, weights={"flow_time": 1})
    assert (second.schedule, second.changes) == (first.schedule, ())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"now": -1}, "now must be 0 or more"),
        ({"down": {"m1": 3}}, "did you mean 'M1'"),
        ({"down": {"M1": -3}}, "repair time of M1"),
        ({"down": ["M1"]}, "down gives machines their repair times"),
        ({"cancel": ["a"]}, "did you mean 'A'"),
        ({"add": {"A": [{"M1": 1}]}}, "already a job named 'A'"),
        ({"add": {"N": [{"M9": 1}]}}, "N operation 1: unknown machine"),
        ({"actuals": [("A", 1, "M1", 9, None)]}, "after now"),
        ({"actuals": [("A", 1, "M1", 2, 1)]}, "ends before that"),
        ({"actuals": [("A", 2, "M2", 0, 3)]}, "A operation 1 is missing"),
        ({"actuals": [("Z", 1, "M2", 0, None)]}, "unknown job 'Z'"),
        ({"actuals": [("A", 1)]}, "actuals row 1"),
        ({"schedule": [*PLAN[:2], ("B", 2, "M1", 3, 5)]}, "overlap on M1"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        replan(**{"source": SHOP, "schedule": PLAN, "now": 3, **options})


def random_case(seed):
    draw = random.Random(seed)
    problem = random_problem(seed, features=[one for one in FEATURES if draw.random() < 0.6])
    old = simulate(problem, policy="dispatch:spt")
    now = draw.choice([*draw.choice(old.schedule)[3:], round(draw.uniform(0, old.makespan), 1)])
    return draw, problem, old, now


def test_a_plain_replan_is_feasible_and_no_worse():
    for seed in seeds(60):
        _, problem, old, now = random_case(seed)
        result = replan(problem, old, now=now, **QUICK)
        assert check(problem, result).feasible
        assert result.objective <= old.objective


def test_started_work_stays_and_nothing_else_begins_before_now():
    for seed in (*seeds(150), 438):  # the last has work of no length due at the breakdown
        draw, problem, old, now = random_case(seed)
        machine, repair = draw.choice(problem.machines).name, draw.choice([None, 1, 5])
        options = {"down": {machine: repair}, "restart": seed % 3 == 0, "frozen": seed % 4}
        options |= draw.choice([{}, {"cancel": "J1"}, {"add": {"N": problem.jobs[0].operations}}])
        started = [slot for slot in old.schedule if slot.start < now]
        if seed % 2:
            real = simulate(Scenario(problem, durations={"cv": 0.4}), plan=old).schedule
            options["actuals"] = started = [slot for slot in real if slot.start < now]
        result = replan(problem, old, now=now, **options, **QUICK)
        new = {slot[:2]: slot for slot in result.schedule}
        for slot in started:
            if slot.machine != machine or slot.end <= now:
                assert new.pop(slot[:2]) == slot
            elif repair and not options["restart"]:
                assert new.pop(slot[:2])[:4] == slot[:4]
        for slot in new.values():
            assert slot.start >= now + (repair if slot.machine == machine else 0)


def test_actuals_and_added_jobs_may_be_data_frames():
    actuals = pd.DataFrame([("J1", 1, "A", 1, None)], columns=shopsim.Slot._fields)
    add = pd.DataFrame({"job": ["rush"], "operation": [1], "machine": ["A"], "duration": [2]})
    new = shopsim.replan([[{"A": 5}]], [("J1", 1, "A", 0, 5)], now=3, actuals=actuals, add=add)
    assert new.schedule == (("J1", 1, "A", 1, 6), ("rush", 1, "A", 6, 8))
