"""Warm-up and measured jobs by count, horizons, and overloaded shops."""

from dataclasses import replace
from statistics import fmean

import pytest

from shopsim import InputError, Job, Machine, Operation, Problem, Scenario, compare, simulate
from tests.simulation.scenarios import POLICIES, QUICK, random_scenario

PRODUCTS = Problem({"a": [{"M1": 2}, {"M2": 9}], "b": [{"M2": 1}, {"M1": 8}]})


def stream(problem=PRODUCTS, **arrivals):
    return Scenario(problem, arrivals=arrivals)


def number(job):
    return int(job.rpartition("-")[2])


@pytest.mark.parametrize("lookahead", [0, 20])
def test_the_measured_jobs_fare_as_in_a_stream_that_goes_on_long_after_them(lookahead):
    disturbances = {
        "lookahead": lookahead,
        "durations": {"cv": 0.3},
        "delays": [{"job": "*", "by": [-30, 30], "probability": 0.3}],
        "cancellations": [{"job": "*", "after": [0, 40], "probability": 0.1}],
    }
    window, long = (
        simulate(replace(stream(utilisation=0.97, **size), **disturbances), policy="dispatch:spt")
        for size in ({"warmup_jobs": 20, "measured_jobs": 60}, {"count": 300})
    )
    releases = {job.name: job.release for job in long.problem.jobs}
    ends = {
        slot.job: slot.end
        for slot in long.schedule
        if slot.operation == 2 and 20 < number(slot.job) <= 80
        if slot.job not in long.execution.cancelled
    }
    assert window.flow_time == pytest.approx(fmean(end - releases[j] for j, end in ends.items()))
    assert (window.measured_jobs, window.unfinished, window.overload) == (len(ends), (), "")
    assert len(window.problem.jobs) > 80
    assert set(window.schedule) <= set(long.schedule)


def test_a_warm_up_by_count_also_suits_a_stream_that_ends():
    run = simulate(stream(count=30, warmup_jobs=10, interval=9), policy="dispatch:fifo")
    assert (len(run.problem.jobs), run.measured_jobs) == (30, 20)


def test_a_horizon_keeps_what_ends_at_it_and_names_the_rest():
    problem = Problem({"a": [{"M1": 4}], "b": [{"M1": 6}], "c": [{"M1": 7}]})
    run = simulate(Scenario(problem, horizon=10), policy="dispatch:spt")
    assert (run.unfinished, run.flow_time, run.work_in_progress) == (("c",), 7, 2.4)
    assert run.to_dict()["unfinished"] == ["c"]
    assert "unfinished" in str(run)
    assert not simulate(Scenario(problem, horizon=99), policy="dispatch:spt").unfinished


def test_a_horizon_alone_can_end_a_stream():
    scenario = Scenario(PRODUCTS, horizon=100, arrivals={"interval": 8, "cv": 0})
    assert len(simulate(scenario, policy="dispatch:spt").problem.jobs) == 12


@pytest.mark.parametrize("policy", POLICIES)
def test_a_run_up_to_a_horizon_is_the_beginning_of_the_whole_run(policy):
    for seed in range(4 * POLICIES.index(policy), 4 * POLICIES.index(policy) + 4):
        scenario = random_scenario(seed)
        whole = simulate(scenario, policy=policy, **QUICK)
        cut = simulate(replace(scenario, horizon=7.01), policy=policy, **QUICK)
        assert set(cut.schedule) == {slot for slot in whole.schedule if slot.end <= 7.01}


CREWED = Problem(
    [[Operation({"M1": 5}, needs="operator"), Operation({"M2": 5}, needs="operator")]],
    resources=["operator"],
)
CHANGEOVERS = Problem(
    [Job(name, [{"M1": 1}]) for name in "ab"], [Machine("M1", {("a", "b"): 9, ("b", "a"): 9})]
)


@pytest.mark.parametrize(
    ("scenario", "named"),
    [
        (stream(count=50, utilisation=0.99), ""),
        (stream(count=50, utilisation=1), "100% of the work that the machines can do"),
        (stream(count=50, utilisation=0.8, mix={"a": 1}), "131% of the work that M2 can do"),
        (stream(CREWED, count=50, utilisation=0.6), "120% of the work that operator can do"),
        (
            replace(
                stream(count=50, utilisation=0.9),
                breakdowns=[{"machine": "M1", "mtbf": 30, "mttr": 10}],
            ),
            "120% of the work that M1 can do",
        ),
        (stream(CHANGEOVERS, count=400, utilisation=0.5), "wait for M1"),
    ],
)
def test_an_overload_is_named(scenario, named):
    run = simulate(scenario, policy="dispatch:fifo")
    assert named in run.overload
    assert bool(run.overload) == bool(named) == ("overloaded" in str(run))


def test_a_study_says_when_overload_starves_the_measured_jobs():
    products = Problem([[{"M1": 4}], [{"M1": 5}]])
    scenario = stream(products, measured_jobs=150, utilisation=1.5, mix={"J1": 9, "J2": 1})
    starved = simulate(scenario, policy="dispatch:spt")
    assert starved.unfinished
    study = compare(scenario, ["dispatch:spt", "dispatch:fifo"], replications=1, workers=1)
    assert [row["policy"] for row in study.failures] == ["dispatch:spt"]
    assert "overloaded" in study.failures[0]["error"]
    assert "dispatch:fifo, replication 0), the shop is overloaded" in " ".join(study.answer)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"arrivals": {"interval": 5}}, "count is missing"),
        ({"arrivals": {"interval": 5, "count": 5, "measured_jobs": 5}}, "either count"),
        ({"arrivals": {"interval": 5, "count": 5, "warmup_jobs": 5}}, "none of the 5 jobs"),
        ({"arrivals": {"interval": 5, "measured_jobs": 5}, "lookahead": "all"}, "no end"),
        ({"horizon": 5, "warmup": 5}, "horizon must be later than 5"),
    ],
)
def test_a_window_that_makes_no_sense_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Scenario(PRODUCTS, **settings)
