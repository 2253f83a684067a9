import csv
import json
from dataclasses import replace
from datetime import datetime

import pandas as pd
import pytest

import shopsim
from shopsim import InputError, Job, Operation, Problem, Scenario, simulate
from tests.studies.shops import NOISY, SIDE_BY_SIDE, SIDE_BY_SIDE_PLAN


@pytest.fixture(scope="module")
def study():
    return simulate(SIDE_BY_SIDE, plan=SIDE_BY_SIDE_PLAN, replications=800, deadline=13, workers=1)


def test_the_makespan_is_distributed_as_the_larger_of_two_uniform_times(study):
    makespan = study.measures["makespan"]
    assert makespan["planned"] == 10
    assert makespan["mean"] == pytest.approx(5 + 10 * 2 / 3, abs=0.3)
    assert makespan["sd"] == pytest.approx(10 / 18**0.5, abs=0.2)
    assert makespan["p50"] == pytest.approx(5 + 10 * 0.5**0.5, abs=0.4)
    assert makespan["p95"] == pytest.approx(5 + 10 * 0.95**0.5, abs=0.15)


def test_the_chances_of_the_deadline_and_of_each_due_date(study):
    assert study.deadline["chance"]["mean"] == pytest.approx(0.8**2, abs=0.06)
    risky, safe = (job["on_time"] for job in study.jobs)
    assert risky["mean"] == pytest.approx(0.7, abs=0.06)
    assert 0.99 < safe["low"] < safe["mean"] == 1
    assert study.jobs[0]["mean_end"] == pytest.approx(10, abs=0.35)
    assert study.jobs[0]["p95_end"] == pytest.approx(14.5, abs=0.3)
    assert f"Least likely to be on time: A ({risky['mean']:.0%})." in study.answer


def test_one_of_two_equal_jobs_is_critical_in_every_run(study):
    shares = [row["critical"] for row in study.operations]
    assert shares == [row["critical"] for row in study.machines]
    assert sum(shares) == pytest.approx(1)
    critical_time = sum(row["critical_time"] for row in study.machines)
    assert critical_time == pytest.approx(study.measures["makespan"]["mean"])
    assert shares[0] == pytest.approx(0.5, abs=0.06)


def test_a_pin_does_not_make_an_operation_critical():
    problem = Problem([[Operation({"M1": 1}, start=2)], [{"M2": 9}]])
    study = simulate(problem, policy="dispatch:spt", replications=1)
    assert [row["critical"] for row in study.operations] == [0, 1]


def test_any_row_can_be_repeated_from_what_it_says():
    study = simulate(NOISY, policy="dispatch:edd", replications=4, seed=11, workers=1)
    row = study.rows[3]
    run = simulate(NOISY, policy=row["policy"], seed=row["seed"], replication=row["replication"])
    assert (run.objective, run.makespan) == pytest.approx((row["objective"], row["makespan"]))
    assert row["version"] == shopsim.__version__
    assert study.settings["scenarios"][0]["durations"] == {"distribution": "lognormal", "cv": 0.3}


def test_rows_go_into_pandas_csv_and_json(study, tmp_path):
    assert pd.DataFrame(study.rows).makespan.mean() == pytest.approx(
        study.measures["makespan"]["mean"]
    )
    study.save(tmp_path / "runs.csv")
    study.save(tmp_path / "runs.json")
    with (tmp_path / "runs.csv").open(encoding="utf-8-sig") as file:
        assert [float(r["makespan"]) for r in csv.DictReader(file)] == [
            r["makespan"] for r in study.rows
        ]
    assert json.loads((tmp_path / "runs.json").read_text())["rows"] == study.rows


def test_a_stranded_run_misses_the_deadline_and_does_not_flatter_the_means():
    scenario = Scenario(SIDE_BY_SIDE.problem, breakdowns=[{"machine": "M1", "at": [0, 20]}])
    study = simulate(scenario, plan=SIDE_BY_SIDE_PLAN, replications=40, deadline=99, workers=1)
    survived = 1 - len(study.failures) / 40
    assert 0.2 < survived < 0.8
    assert {failure["error"] for failure in study.failures} == {"A could never finish"}
    assert study.deadline["chance"]["mean"] == pytest.approx(survived)
    assert study.jobs[0]["on_time"]["mean"] == pytest.approx(survived)
    assert study.measures["total_workload"]["min"] == 20


def test_a_cancelled_job_is_not_late():
    problem = Problem([Job("A", [{"M": 1}], release=5, due=9), Job("B", [{"M": 1}])])
    scenario = Scenario(problem, cancellations=[{"job": "A", "at": 1, "probability": 0.5}])
    study = simulate(scenario, policy="dispatch:spt", replications=20, workers=1)
    assert study.jobs[0]["on_time"]["mean"] == 1
    assert study.measures["makespan"]["min"] == 1


def test_a_stream_is_told_of_by_its_own_measures():
    scenario = replace(SIDE_BY_SIDE, arrivals={"count": 10, "utilisation": 0.5})
    study = simulate(scenario, policy="dispatch:spt", replications=3, workers=1)
    assert "mean flow time is" in study.answer[0]
    assert study.jobs == study.operations == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"replications": 0}, "replications must be at least 1"),
        ({"replications": 10**9}, "replications must be at most 10,000,000"),
        ({"replications": 2, "efort": 1}, "unknown option 'efort'; did you mean 'effort'"),
        ({"replications": 2, "plan": SIDE_BY_SIDE_PLAN[:1]}, "^the plan"),
        ({"deadline": 5}, "give a number of replications too"),
    ],
)
def test_a_slip_is_refused_before_any_run(options, message):
    with pytest.raises(InputError, match=message):
        simulate(SIDE_BY_SIDE, **options)


def test_dates_are_written_as_in_every_other_summary():
    problem = Problem([[{"M1": 2}]], clock=shopsim.Clock(datetime(2027, 3, 1, 6), "hour"))
    plan = shopsim.check(problem, {"M1": [("J1", 1)]})
    text = str(simulate(problem, plan=plan, replications=2, deadline=3, workers=1))
    assert "Mon 1 Mar 08:00" in str(plan)
    assert "Mon 1 Mar 08:00" in text
    assert "by Mon 1 Mar 09:00" in text
    assert "2027" not in text
