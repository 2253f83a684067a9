"""Arrivals that draw their routes, and need no instance."""

import json
from collections import Counter
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path
from statistics import fmean

import pytest

import shopsim
from scenarios.io.formats.scenario_json import scenario_from, settings_document
from scenarios.io.scenario_settings import changed
from scenarios.sampling.arrivals import shortest_work
from scenarios.sampling.overload import offered_overload
from scenarios.sampling.sample_path import draw_sample_path
from shopsim import InputError, Need, Problem, Scenario

FROZEN = Path(__file__).parents[1] / "frozen"
SMALL = {"machines": 4, "operations": [2, 4], "durations": [1, 9], "utilisation": 0.8, "count": 50}


def jobs_of(**keys):
    return draw_sample_path(Scenario(arrivals=SMALL | keys)).problem.jobs


def test_the_classic_shop_has_the_published_design(tmp_path):
    jobs = draw_sample_path(shopsim.load(shopsim.example("classic", tmp_path))).problem.jobs
    assert len(jobs) == 2500
    assert all(len({m for step in job.operations for m in step.durations}) == 10 for job in jobs)
    times = Counter(t for job in jobs for step in job.operations for t in step.durations.values())
    assert sorted(times) == list(range(1, 50))
    assert max(times.values()) < 1.4 * min(times.values())
    assert sum(map(shortest_work, jobs)) / 10 / jobs[-1].release == pytest.approx(0.9, rel=0.06)
    assert all(job.due == pytest.approx(job.release + 4 * shortest_work(job)) for job in jobs)


def test_alternatives_and_weights():
    jobs = jobs_of(count=1000, alternatives=[1, 3], slowdown=[1, 2], weights={"1": 3, "4": 1})
    steps = [list(step.durations.values()) for job in jobs for step in job.operations]
    assert set(map(len, steps)) == {1, 2, 3}
    assert all(min(times) == times[0] and max(times) <= 2 * times[0] for times in steps)
    assert fmean(job.weight for job in jobs) == pytest.approx(1.75, rel=0.1)


def test_a_long_route_returns_to_machines_but_never_at_once():
    for job in jobs_of(operations=9):
        visits = [m for step in job.operations for m in step.durations]
        assert sorted(Counter(visits).values()) == [2, 2, 2, 3]
        assert all(a != b for a, b in pairwise(visits))


def test_each_key_has_its_own_stream():
    plain = jobs_of()
    assert [j.operations for j in jobs_of(utilisation=0.5)] == [j.operations for j in plain]
    flexible = jobs_of(alternatives=2, weights={2: 1})
    assert [(j.release, shortest_work(j)) for j in flexible] == [
        (j.release, shortest_work(j)) for j in plain
    ]
    endless = draw_sample_path(Scenario(arrivals=SMALL | {"count": None, "measured_jobs": 10}))
    assert tuple(job for _, job in islice(endless.later_jobs(), 40)) == plain[10:]


def test_routes_can_be_drawn_on_the_machines_of_an_instance():
    scenario = Scenario(Problem([[{"A": 1}, {"B": 1}]]), arrivals=SMALL | {"machines": None})
    jobs = draw_sample_path(scenario).problem.jobs
    assert {m for job in jobs for step in job.operations for m in step.durations} == {"A", "B"}
    with pytest.raises(InputError, match="the instance has the machines already"):
        replace(scenario, arrivals=SMALL)


def test_random_routes_and_rush_jobs_need_the_operators_of_their_machines():
    settings = {
        "resources": [{"resource": "operator", "count": 2}],
        "rush": [{"at": 5, "operations": [{"M1": 2}]}],
    }
    jobs = draw_sample_path(changed(Scenario(arrivals=SMALL), settings)).problem.jobs
    assert len(jobs) == 51
    assert all([n.resource for n in s.needs] == ["operator"] for j in jobs for s in j.operations)


def test_overload_is_that_of_the_stream_and_not_of_the_samples():
    busy = Scenario(arrivals=SMALL | {"utilisation": 0.99})
    assert not offered_overload(busy)
    failing = replace(busy, breakdowns={"machine": "M2", "mtbf": 90, "mttr": 10})
    assert "110% of the work that M2 can do" in offered_overload(failing)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"machines": None}, "machines is missing"),
        ({"durations": None}, "durations is missing"),
        ({"operations": [0, 3]}, "operations must be at least 1"),
        ({"operations": 2.5}, "operations must be a whole number"),
        ({"alternatives": [1, 5]}, "cannot have 5 alternatives among 4 machines"),
        ({"slowdown": 0.5}, "slowdown is at least 1"),
        ({"weights": {"high": 1}}, "a weight must be a number"),
        ({"weights": {"0": {"5": 1}}}, '"2.5" = 1'),
        ({"mix": {"J1": 1}}, "either mix"),
        ({"count": 100_000, "operations": 900}, "operations"),
    ],
)
def test_faults(keys, cause):
    with pytest.raises(InputError, match=cause):
        Scenario(arrivals=SMALL | keys)


def test_files_of_format_2_still_open():
    drawn = shopsim.load(FROZEN / "scenario-2.toml")
    machines, arrivals = drawn.problem.machines, drawn.arrivals
    assert [(m.name, m.efficiency) for m in machines[1::2]] == [("M2", 0.8), ("Spare", 1)]
    assert {(m.shift, m.calendar.extra) for m in machines} == {(("Day",), ((7200, 7440),))}
    assert (drawn.horizon, arrivals.durations, arrivals.listed) == (30 * 1440, (5, 60), 25)
    assert arrivals.weights == {1: 3, 2.5: 1}
    assert len(changed(drawn, drawn.variants["larger"]).problem.machines) == 5
    assert scenario_from(drawn.problem, json.loads(json.dumps(settings_document(drawn)))) == drawn

    crew = shopsim.load(FROZEN / "scenario-2-crew.toml")
    first, second, third = crew.problem.jobs
    assert second.operations[0].needs == (Need("operator"),)
    assert (first.operations[0].status, third.after) == ("done", ("J1",))
    assert crew.problem.resources[1].calendar.closures == ((4, 8),)
    assert crew.breakdowns[0].machine == "Setter"
    assert [one.count for one in changed(crew, crew.variants["more"]).problem.resources] == [3, 1]
