"""The problem model takes plain data, is exact, and says what is wrong with bad data."""

import pickle
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scheduler.model.calendar import FOREVER
from scheduler.model.hours import hours_of
from scheduler.model.limits import MAX_MACHINES
from scheduler.model.objective import Weights
from scheduler.model.ticks import HORIZON, TICKS_PER_UNIT, from_ticks, to_ticks
from scheduler.search.settings import Settings
from shopsim import Calendar, InputError, Job, Machine, Problem
from tests.random_problems import FEATURES, random_problem

SHORT_DAYS = Machine("A", calendar=Calendar([(0, 8)], 24, pause=False))


def test_lists_dicts_and_objects_give_the_same_problem():
    route = [{"A": 3, "B": np.float64(4.5)}, {"B": np.int64(0)}]
    listed = Problem([route])
    assert listed == Problem({"J1": route}) == Problem([Job("J1", route)], ["A", "B"])
    assert listed.with_releases([2]) == Problem([{"operations": route, "release": 2}])


def test_a_problem_can_be_pickled_hashed_and_copied_but_not_changed():
    problem = random_problem(1, features=FEATURES)
    assert {pickle.loads(pickle.dumps(problem)), replace(problem)} == {problem}
    with pytest.raises(TypeError):
        problem.jobs[0].operations[0].durations["M1"] = 1


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Problem([]), "at least one job"),
        (lambda: Problem([[]]), "J1 needs a list of operations"),
        (lambda: Problem([[{"A": 1}, {}]]), "J1 operation 2: expected machines"),
        (lambda: Problem([[{"A": -1}]]), "J1 operation 1: the duration on A must be 0 or more"),
        (lambda: Problem([[{"A": float("nan")}]]), "finite"),
        (lambda: Problem([[{"A": "3"}]]), "must be a number"),
        (lambda: Problem([[{"A": 1e-8}]]), "below the resolution"),
        (lambda: Problem([[{"A": HORIZON}] * 2]), "larger time unit"),
        (lambda: Problem([[{"Lathe": 1}]], ["lathe"]), "did you mean 'lathe'"),
        (lambda: Problem([Job("X", [{"A": 1}])] * 2), "2 jobs are named 'X'"),
        (lambda: Problem([{"operations": [{"A": 1}], "relase": 1}]), "did you mean 'release'"),
        (lambda: Problem([[{"A": 1}]], transport={("A", "Z"): 1}), "unknown machine 'Z'"),
        (lambda: Problem([[{"0": 1}]], map(str, range(MAX_MACHINES + 1))), "limit of 2,000"),
        (
            lambda: Problem([[{"A": 9}]], [SHORT_DAYS]),
            "J1 operation 1 .* longer than every opening",
        ),
        (lambda: Problem([[{"A": 1}]]).with_releases([1, 2]), "2 release times .* 1 job"),
        (lambda: Calendar([(0, 8)]), "needs the period"),
        (lambda: Calendar(closures=[(5, 5)]), "must end after it starts"),
        (lambda: Weights.of((0, 0, 0)), "above 0"),
        (lambda: Weights.of({"makspan": 1}), "did you mean 'makespan'"),
        (lambda: Settings(method="tabu"), "unknown method"),
        (lambda: Settings(beam_width=0), "at least 1"),
        (lambda: Settings(time_limit=0), "above 0"),
    ],
)
def test_bad_data_is_refused_with_its_place_and_cause(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_weights_are_scaled_to_sum_to_one():
    assert Weights.of((4, 3, 3)) == Weights.of((0.4, 0.3, 0.3)) == Weights(0.4, 0.3, 0.3)


@given(st.integers(0, HORIZON * TICKS_PER_UNIT))
@settings(derandomize=True, deadline=None)
def test_every_tick_survives_the_users_unit(ticks):
    assert to_ticks(from_ticks(ticks)) == ticks


SPANS = st.lists(st.tuples(st.integers(0, 40), st.integers(1, 14)), max_size=3).map(
    lambda spans: [(start, start + length) for start, length in spans]
)


@given(shifts=SPANS, period=st.integers(1, 24), closures=SPANS, since=st.integers(0, 150))
@settings(derandomize=True, max_examples=300, deadline=None)
def test_openings_are_the_hours_in_a_shift_and_in_no_closure(shifts, period, closures, since):
    def is_open(hour):
        working = not shifts or any((hour - start) % period < end - start for start, end in shifts)
        return working and not any(start <= hour < end for start, end in closures)

    hours = hours_of(Calendar(shifts, period, closures))
    spans = list(islice(hours.between(to_ticks(since), FOREVER), 99))
    for hour in range(since, since + 90):
        assert any(start <= to_ticks(hour) < end for start, end in spans) == is_open(hour)
    assert all(one[1] < other[0] for one, other in pairwise(spans))
