"""Methods, bounds and fronts against brute force and against CP-SAT's proofs."""

import random
from dataclasses import replace
from functools import cache

import pytest

import shopsim
from scheduler.model.calendar import Calendar
from scheduler.model.job import Job, Operation
from scheduler.model.machine import Machine, Resource
from scheduler.model.objective import DEFAULT_WEIGHTS, DUE_DATES, TERMS, Weights
from scheduler.model.problem import Problem
from scheduler.search.settings import METHODS
from shopsim.checker.verdict import verify
from tests.brute_force import all_plans, all_schedules, measures_of
from tests.random_problems import FEATURES, random_problem, random_shop
from tests.seeds import seeds

OBJECTIVES = [
    DEFAULT_WEIGHTS,
    Weights(makespan=1),
    Weights(0.13, 0.2, 0.7),
    Weights(flow_time=1, tardiness=3),
    Weights(total_workload=1, max_workload=2, tardiness=1),
]
SHOPS = [(), *((feature,) for feature in FEATURES), FEATURES]
TRADED = ("makespan", "total_workload", "max_workload")


def tiny(seed, features):
    problem = random_problem(seed, jobs=3, operations=2, machines=3, features=features)
    return problem, [measures_of(problem, schedule) for schedule in all_schedules(problem)]


@cache
def tiny_real(seed, shifts=True):
    """Four operations or so with a random mix of features, and the measures of every plan."""
    jobs, operations = ((2, 2), (4, 1), (2, 2), (1, 4), (3, 1))[seed % 5]
    problem = random_shop(seed, jobs=jobs, operations=operations)
    if problem.resources and not shifts:
        machines = [replace(one, calendar=None) for one in problem.machines]
        resources = [replace(one, calendar=None, shift=()) for one in problem.resources]
        problem = replace(problem, machines=machines, resources=resources)
    verdicts = [verify(problem, slots, assignments=rows) for slots, rows in all_plans(problem)]
    assert all(verdict.feasible for verdict in verdicts), seed
    return problem, [verdict.measures for verdict in verdicts]


def bound(problem, weights):
    return shopsim.solve(problem, method="dispatch", weights=weights).bounds["objective"]


def objective_for(seed):
    draw = random.Random(seed)
    terms = draw.sample([term for term in TERMS if term != "stability"], draw.randint(1, 3))
    mixed = Weights(**{term: draw.randint(1, 4) for term in terms})
    return draw.choice([DEFAULT_WEIGHTS, DUE_DATES, mixed, mixed, mixed])


@pytest.mark.parametrize("features", SHOPS)
def test_nothing_beats_brute_force_and_the_strong_methods_equal_it(features):
    for seed in seeds(15):
        problem, everything = tiny(seed, features)
        weights = OBJECTIVES[seed % len(OBJECTIVES)]
        least = min(map(weights.value, everything))
        for method in METHODS:
            found = shopsim.solve(problem, method=method, weights=weights, seed=seed)
            assert found.bounds["objective"] - 1e-5 <= least <= found.objective + 1e-5, seed
            assert all(found.bounds[m] <= min(one[m] for one in everything) for m in TRADED), seed
            if method in ("hybrid", "cpsat") or found.optimal:
                assert found.objective == pytest.approx(least, abs=1e-5), (seed, method)
            assert found.optimal or method != "cpsat", seed


@pytest.mark.parametrize("seed", seeds(20))
def test_the_search_equals_brute_force_in_real_shops(seed):
    problem, everything = tiny_real(seed)
    weights = objective_for(seed)
    found = shopsim.solve(problem, weights=weights, seed=seed)
    least = min(map(weights.value, everything))
    # Brute force leaves the choice of people to the timing rule, which the search can overrule.
    assert found.objective <= least + 1e-5
    assert found.objective == pytest.approx(least, abs=1e-5) or problem.resources


@pytest.mark.parametrize("seed", seeds(20))
def test_no_bound_exceeds_the_optimum_of_any_measure(seed):
    problem, everything = tiny_real(seed)
    for weights in DEFAULT_WEIGHTS, *(Weights(**{term: 1}) for term in TERMS):
        least = min(map(weights.value, everything))
        assert bound(problem, weights) <= least + 1e-5, weights


@pytest.mark.parametrize(
    ("term", "least"),
    [
        ("makespan", 15),
        ("setup_time", 10),
        ("flow_time", 8.5),
        ("tardiness", 6),
        ("max_tardiness", 12),
        ("late_jobs", 1),
    ],
)
def test_bounds_count_setups_and_queues(term, least):
    jobs = [Job("a", [{"M": 2}], due=3), Job("b", [{"M": 3}], due=3)]
    machine = Machine("M", {("a", "b"): 10, ("b", "a"): 10})
    assert bound(Problem(jobs, [machine]), Weights(**{term: 1})) == pytest.approx(least)


def test_bounds_count_operators_and_their_shifts():
    jobs = [[Operation({machine: 6}, needs="crew")] for machine in "ABCD"]
    crew = Resource("crew", 2, calendar=Calendar([(0, 8)], 24))
    assert bound(Problem(jobs, resources=[crew]), Weights(makespan=1)) == 28


@pytest.mark.parametrize("features", [(), FEATURES])
def test_the_front_is_the_whole_front(features):
    for seed in seeds(4):
        problem, everything = tiny(seed, features)
        points = {tuple(one[measure] for measure in TRADED) for one in everything}
        front = [
            point
            for point in sorted(points)
            if not any(o != point and all(map(float.__le__, map(float, o), point)) for o in points)
        ]
        found = shopsim.pareto(problem, seed=seed)
        assert [tuple(one.measures[measure] for measure in TRADED) for one in found] == front, seed


@pytest.mark.parametrize("features", [(), FEATURES])
def test_hybrid_finds_what_cpsat_proves_on_small_problems(features):
    for seed in seeds(10, block=10):
        problem = random_problem(seed, jobs=4, operations=3, features=features)
        weights = OBJECTIVES[seed % len(OBJECTIVES)]
        proved = shopsim.solve(problem, method="cpsat", weights=weights)
        found = shopsim.solve(problem, weights=weights)
        assert proved.optimal, seed
        assert found.bounds["objective"] <= proved.objective + 1e-5, seed
        assert found.objective == pytest.approx(proved.objective), seed
