"""Planning just in time: releases, margins and the mirror image."""

import json
import random
from dataclasses import replace
from itertools import permutations

import pytest

import shopsim
from scenarios import generators
from scheduler.model.calendar import Calendar
from scheduler.model.job import Job, Operation
from scheduler.model.machine import ANY, Machine
from scheduler.model.problem import Problem
from scheduler.model.schedule import job_ends
from tests.random_problems import random_shop

BRIEF = {"effort": 0.05, "workers": 1}


def job(name, *steps, **details):
    return Job(name, [Operation({machine: time}) for machine, time in steps], **details)


def releases(*jobs, machines=(), **options):
    problem = Problem(jobs, machines) if machines else Problem(jobs)
    return dict(shopsim.solve(problem, just_in_time=True, **BRIEF, **options).releases)


def test_only_a_plan_made_just_in_time_has_releases():
    problem = Problem([job("A", ("M", 2), ("N", 3), due=20)])
    assert not shopsim.solve(problem, **BRIEF).releases
    result = shopsim.solve(problem, just_in_time=True, **BRIEF)
    assert json.loads(json.dumps(result.to_dict()))["releases"] == [{"job": "A", "release": 15}]
    assert result.weights.name == "due-dates"


def test_a_buffer_is_kept_where_it_can_be_and_costs_no_due_date():
    loose, tight = job("loose", ("M", 2), due=20), job("tight", ("N", 2), due=3)
    assert releases(loose, tight, buffer=4) == {"tight": 0, "loose": 14}
    # With the buffer alone in mind, the heavy job would go first and make the light one late.
    heavy, light = job("heavy", ("M", 2), due=6, weight=9), job("light", ("M", 3), due=3)
    assert releases(heavy, light, buffer=4) == {"light": 0, "heavy": 3}


def test_a_job_gains_its_buffer_by_going_ahead_of_a_shorter_one():
    long, short = job("long", ("M", 5), due=8), job("short", ("M", 2), due=30)
    undated = job("undated", ("N", 1))
    assert releases(long, short, undated, buffer=3) == {"long": 0, "undated": 0, "short": 25}


def test_a_late_job_starts_at_once_and_a_part_is_timed_to_its_assembly():
    late, part = job("late", ("L", 5), due=2), job("part", ("M", 4))
    assembly = job("assembly", ("N", 3), due=30, after=["part"])
    assert releases(late, part, assembly) == {"late": 0, "part": 23, "assembly": 27}


def test_a_release_allows_for_closures_and_for_the_changeover():
    machine = Machine("M", {(ANY, "red"): 1}, "blue", Calendar([(0, 8)], 24))
    assert releases(job("A", ("M", 10), due=60, family="red"), machines=[machine]) == {"A": 29}


def test_a_job_with_no_wait_moves_as_a_whole():
    steps = [Operation({"M": 2}, max_wait=0), Operation({"N": 3}, max_wait=0), Operation({"M": 1})]
    assert releases(Job("A", steps, due=50)) == {"A": 44}


@pytest.mark.parametrize("seed", range(5))
def test_one_machine_is_planned_as_well_as_by_trying_every_order(seed):
    draw = random.Random(seed)
    rows = [(draw.randint(1, 9), draw.randint(55, 70), draw.randint(1, 5)) for _ in range(6)]
    jobs = [job(f"J{n}", ("M", p), due=due, weight=w) for n, (p, due, w) in enumerate(rows)]

    def earliness(order):
        start, total = 70, 0
        for duration, due, weight in order:
            start = min(start, due) - duration
            total += weight * (due - start)
        return total

    found = releases(*jobs)
    total = sum(one.weight * (one.due - found[one.name]) for one in jobs)
    assert total == min(map(earliness, permutations(rows)))


@pytest.mark.parametrize("feature", [*generators.FEATURES, *generators.FURTHER_FEATURES, None])
def test_the_releases_hold_together_with_every_feature(feature):
    features = [feature] if feature else [*generators.FEATURES, *generators.FURTHER_FEATURES]
    problem = random_shop(3, jobs=5, operations=3, machines=3, features=features)
    later = [
        replace(one, due=one.due and one.due + 60 * (n % 3)) for n, one in enumerate(problem.jobs)
    ]
    problem = replace(problem, jobs=later)
    usual = shopsim.solve(problem, weights="due-dates", **BRIEF)
    result = shopsim.solve(problem, just_in_time=True, **BRIEF)
    assert result.tardiness <= usual.tardiness
    assert sum(job_ends(result.schedule).values()) > sum(job_ends(usual.schedule).values())
    assert shopsim.check(problem.with_releases(result.releases), result).feasible


def test_margins_give_each_job_its_chance_and_name_the_one_that_cannot_have_it():
    short, long = job("short", ("M", 2), due=100), job("long", ("N", 20), due=100)
    problem = Problem([short, long, job("tight", ("L", 10), due=10)])
    result = shopsim.solve(problem, on_time=0.9, cv=0.3, **BRIEF)
    margins = {name: 100 - end for name, end in job_ends(result.schedule).items()}
    # Nine in ten of such durations are within about 1.3 standard deviations above their mean.
    assert 0.7 < margins["short"] < 1.1 and 7 < margins["long"] < 10
    assert result.chances.unreachable == ("tight",) and result.releases["tight"] == 0
    assert all(0.87 < result.chances.on_time[name]["mean"] < 0.95 for name in ("short", "long"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"on_time": 90}, "a chance below 1"),
        ({"buffer": -1}, "the buffer"),
        ({"just_in_time": "yes"}, "True or False"),
        ({"just_in_time": True, "robust": True, "cv": 0.2}, "cannot be just in time"),
    ],
)
def test_options_that_make_no_sense_are_refused(options, message):
    with pytest.raises(shopsim.InputError, match=message):
        shopsim.solve(Problem([job("A", ("M", 2), due=9)]), **options)


def test_it_needs_a_due_date():
    with pytest.raises(shopsim.InputError, match="needs due dates"):
        releases(job("A", ("M", 2)))


@pytest.mark.parametrize(
    ("weights", "start", "objective"),
    [
        ({"tardiness": 3, "earliness": 1}, 15, 2.5),
        ({"tardiness": 1, "earliness": 3}, 20, 2.5),
        ({"makespan": 3, "earliness": 1}, 0, 13.75),
        ({"earliness": 1}, 20, 0),
    ],
)
def test_earliness_is_weighed_against_other_terms(weights, start, objective):
    problem = Problem([job("A", ("M", 2), ("N", 3), due=20, weight=2)])
    result = shopsim.solve(problem, weights=weights, **BRIEF)
    assert result.releases == {"A": start} and result.objective == objective
    assert result.measures["earliness"] == 2 * (20 - start)
    assert shopsim.simulate(problem, weights=weights, effort=0.05).objective == objective


def test_earliness_is_refused_where_it_cannot_be_weighed():
    problem, weights = Problem([job(n, ("M", 2), due=9) for n in "AB"]), {"earliness": 1}
    for options in {"method": "cpsat"}, {"robust": True, "cv": 0.2}:
        with pytest.raises(shopsim.InputError, match="earliness"):
            shopsim.solve(problem, weights=weights, **options)
    with pytest.raises(shopsim.InputError, match="earliness"):
        shopsim.simulate(problem, weights=weights, policy="rollout")


@pytest.fixture
def shop(tmp_path):
    jobs = [job(name, ("M", 2), ("N", 3), due=20 * n) for n, name in enumerate("ABCD", 1)]
    return shopsim.LiveShop.start(Problem(jobs), tmp_path / "a.shop", buffer=1, **BRIEF)


def test_a_live_shop_remembers_and_times_only_what_is_new(shop):
    assert dict(shopsim.check(shop).releases) == {"A": 14, "B": 34, "C": 54, "D": 74}
    later = shop.replan(15, add=job("E", ("M", 4), due=50), **BRIEF)
    assert dict(later.releases) == {"B": 34, "E": 45, "C": 54, "D": 74}
    assert not shop.replan(16, **BRIEF).changes


def test_a_live_release_follows_its_due_date_and_the_buffer(shop):
    moved = shop.replan(1, due={"B": 30, "C": 70}, **BRIEF)
    assert dict(moved.releases) == {"A": 14, "B": 24, "C": 64, "D": 74}
    assert dict(shop.replan(buffer=0, **BRIEF).releases) == {"A": 15, "B": 25, "C": 65, "D": 75}
    ordinary = shop.replan(just_in_time=False, **BRIEF)
    assert not ordinary.releases and ordinary.makespan == 15


def test_a_schedule_in_force_can_be_replanned_just_in_time():
    problem = Problem([job(name, ("M", 2), due=10 * n) for n, name in enumerate("ABCD", 1)])
    first = shopsim.solve(problem, weights="due-dates", **BRIEF)
    result = shopsim.replan(problem, first, now=0, just_in_time=True, **BRIEF)
    assert dict(result.releases) == {"A": 8, "B": 18, "C": 28, "D": 38}
