"""Work with a distribution of its own, and durations that were recorded."""

from statistics import fmean, pstdev

import pytest

from scenarios.io.formats.scenario_json import scenario_from, settings_document
from scenarios.sampling.sample_path import draw_sample_path
from shopsim import Calendar, InputError, Job, Machine, Operation, Problem, Scenario, load, simulate

SHOP = Problem(
    [
        Job("A", [Operation({"M1": 4, "M2": 8}, "Turn"), {"M2": 2}]),
        Job("B", [{"M1": 3}, {"M2": 5}]),
    ]
)


def draws(durations, *work):
    scenario = Scenario(SHOP, durations=durations)
    return [draw_sample_path(scenario, number).duration(*work) for number in range(600)]


def test_three_estimates_give_a_skewed_triangle():
    times = draws({"own": {"job": "A", "operation": "Turn", "estimates": [3, 4, 11]}}, "A", 1, "M1")
    assert 3 <= min(times) < 3.5 < 10 < max(times) <= 11
    assert fmean(times) == pytest.approx(6, abs=0.2)
    assert fmean(time < 4 for time in times) == pytest.approx(1 / 8, abs=0.04)


def test_the_closest_description_holds_and_other_work_keeps_its_draws():
    own = [
        {"job": "B", "operation": 2, "samples": [5, 9]},
        {"machine": "M2", "distribution": "gamma", "cv": 0.5},
    ]
    durations = {"cv": 0.1, "own": own}
    assert set(draws(durations, "B", 2, "M2")) == {5, 9}
    assert pstdev(draws(durations, "A", 1, "M2")) == pytest.approx(4, rel=0.12)
    assert draws(durations, "A", 1, "M1") == draws({"cv": 0.1}, "A", 1, "M1")


def test_a_run_is_replayed_under_any_policy():
    run = simulate(SHOP, policy="dispatch:lwr", cv=0.5)
    scenario = Scenario(SHOP, durations={"recorded": run}, seed=9)
    assert simulate(scenario, policy="dispatch:lwr").schedule == run.schedule
    other = simulate(scenario, policy="dispatch:spt")
    assert other.schedule != run.schedule
    assert other.execution.durations == run.execution.durations
    assert scenario_from(SHOP, settings_document(scenario)) == scenario


def test_a_record_counts_open_hours_and_scales_to_other_machines():
    shop = Problem(SHOP.jobs, [Machine("M1", calendar=Calendar(closures=[(2, 5)])), Machine("M2")])
    path = draw_sample_path(Scenario(shop, durations={"recorded": [("A", 1, "M1", 0, 9)]}))
    assert [path.duration("A", 1, "M1"), path.duration("A", 1, "M2")] == [6, 12]
    assert path.duration("B", 1, "M1") == 3


def test_a_scenario_file_names_the_record(tmp_path):
    (tmp_path / "jobs.csv").write_text("job,machine,duration\nA,M1,4\nA,M2,2\n")
    (tmp_path / "past.csv").write_text("job,operation,machine,start,end\nA,1,M1,1,8\n")
    own = '[[durations.own]]\nmachine = "M2"\nsamples = [3]\nrelative = true\n'
    text = f'format = 3\ninstance = "jobs.csv"\n[durations]\nrecorded = "past.csv"\n{own}'
    (tmp_path / "replay.toml").write_text(text)
    assert simulate(load(tmp_path / "replay.toml"), policy="dispatch:spt").makespan == 7 + 6


@pytest.mark.parametrize(
    ("durations", "message"),
    [
        ({"own": {"estimates": [4, 3, 9]}}, r"own 1: estimates are \[least, likeliest, most\]"),
        ({"own": {"cv": 0.2, "samples": [1]}}, "give one of"),
        ({"own": {"machine": "M9", "cv": 0.2}}, "unknown machine 'M9'"),
        ({"own": {"job": "B", "operation": "Turn", "cv": 0.2}}, "no operation 'Turn'"),
        ({"recorded": {("A", 3): 5}}, "A has no operation 3"),
        ({"recorded": [("A", 1, "M1", 5, 2)]}, "row 1: it ends before it starts"),
    ],
)
def test_bad_durations_are_refused(durations, message):
    with pytest.raises(InputError, match=message):
        Scenario(SHOP, durations=durations)
