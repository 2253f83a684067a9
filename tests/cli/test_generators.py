from dataclasses import replace

import pytest

import shopsim
from scenarios.generators import CHAIN_FEATURES, FEATURES, generate


def operations_of(problem):
    return [step for job in problem.jobs for step in job.operations]


def test_the_problem_has_the_size_and_ranges_asked_for():
    problem = generate(jobs=30, machines=7, operations=4, choices=2, longest=9)
    steps = operations_of(problem)
    assert (len(problem.jobs), len(problem.machines), len(steps)) == (30, 7, 120)
    assert {len(step.durations) for step in steps} == {1, 2}
    assert {time for step in steps for time in step.durations.values()} == set(range(1, 10))


def test_the_seed_decides_the_problem():
    assert generate(features="all", seed=3) == generate(features=FEATURES, seed=3)
    assert generate(seed=3).jobs != generate(seed=4).jobs


@pytest.mark.parametrize("feature", FEATURES)
def test_every_feature_changes_the_problem(feature):
    assert generate(features=[feature]) != generate()


def test_added_features_leave_the_routes_and_each_other_alone():
    plain, dated = generate(), generate(features=["releases", "due-dates"])
    full = generate(features=["releases", "due-dates", "setups", "transport", "calendars"])
    assert operations_of(full) == operations_of(plain)
    assert tuple(replace(job, family="") for job in full.jobs) == dated.jobs


def test_machines_of_a_group_are_identical():
    for step in operations_of(generate(machines=4, choices=4, features=["groups"])):
        assert step.durations.get("M1") == step.durations.get("M2")
        assert step.durations.get("M3") == step.durations.get("M4")


@pytest.mark.parametrize("seed", range(20))
def test_pins_can_be_kept(seed):
    size = {"jobs": 1 + seed, "machines": 1 + seed % 5, "operations": 1 + seed % 3}
    problem = generate(**size, features=CHAIN_FEATURES, seed=seed)
    pins = {
        (job.name, position, step.start)
        for job in problem.jobs
        for position, step in enumerate(job.operations, 1)
        if step.start is not None
    }
    schedule = shopsim.solve(problem, effort=0.01).schedule
    assert pins
    assert pins <= {(slot.job, slot.operation, slot.start) for slot in schedule}


@pytest.mark.parametrize("seed", range(20))
def test_all_features_together_leave_room_for_the_pins_and_can_be_staffed(seed):
    size = {"jobs": 1 + seed, "machines": 1 + seed % 6, "operations": 1 + seed % 4}
    problem = shopsim.Scenario(generate(**size, features="all", seed=seed)).problem
    pinned = [
        (job, position, step.start)
        for job in sorted(problem.jobs, key=lambda job: job.release)
        for position, step in enumerate(job.operations, 1)
        if step.start is not None
    ]
    assert pinned
    plan = shopsim.solve(problem, method="dispatch", workers=1)
    starts = {slot[:2]: slot.start for slot in plan.schedule}
    assert all(starts[job.name, position] == pin for job, position, pin in pinned)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"jobs": 0}, "number of jobs must be at least 1"),
        ({"jobs": 10**9}, "more than the limit"),
        ({"machines": 10**9}, "more than the limit"),
        ({"features": ["setup"]}, "did you mean 'setups'"),
    ],
)
def test_bad_options_are_refused_at_once(options, message):
    with pytest.raises(shopsim.InputError, match=message):
        generate(**options)
