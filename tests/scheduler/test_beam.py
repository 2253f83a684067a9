"""The compiled beam search and rules do exactly what the plain-Python version does."""

from itertools import product

import pytest

import shopsim
from scheduler.model.objective import DEFAULT_WEIGHTS
from scheduler.rules.priority import PAPER_RULES
from tests.random_problems import FEATURES, random_problem
from tests.scheduler.plain_beam import PlainBeam


@pytest.mark.parametrize("rule", PAPER_RULES)
@pytest.mark.parametrize("features", [(), FEATURES])
def test_a_rule_alone_matches_the_oracle(rule, features):
    for seed in range(15):
        problem = random_problem(seed, jobs=7, features=features)
        oracle = PlainBeam(problem, DEFAULT_WEIGHTS, seed)
        found = shopsim.solve(problem, method="dispatch", rule=rule, seed=seed)
        assert set(found.schedule) == set(oracle.finished((), rule, oracle.salt)), seed


@pytest.mark.parametrize(("local_rule", "global_rule"), list(product(PAPER_RULES, PAPER_RULES)))
def test_every_pairing_finds_the_oracles_best_schedules(local_rule, global_rule):
    first = 5 * (4 * PAPER_RULES.index(local_rule) + PAPER_RULES.index(global_rule))
    for seed in range(first, first + 5):
        problem = random_problem(seed, operations=3, features=FEATURES if seed % 3 == 0 else ())
        options = {
            "local_rule": local_rule,
            "global_rule": global_rule,
            "beam_width": 1 + seed % 4,
            "filter_width": 1 + seed % 3,
        }
        oracle = PlainBeam(problem, DEFAULT_WEIGHTS, seed)
        answers = oracle.search(**options)
        least = min(map(oracle.value, answers))
        found = shopsim.solve(problem, method="beam", seed=seed, **options)
        assert found.objective == pytest.approx(least), seed
        assert {frozenset(one.schedule) for one in (found, *found.ties)} == {
            frozenset(answer) for answer in answers if oracle.value(answer) == least
        }, seed


def test_an_operation_waits_for_the_real_end_of_its_predecessor():
    problem = [[{"A": 1, "B": 5}, {"C": 1}], [{"A": 1}, {"A": 9}], [{"A": 1}]]
    for seed in range(10):
        first, second = (
            slot
            for slot in shopsim.solve(problem, method="dispatch", rule="lwr", seed=seed).schedule
            if slot.job == "J1"
        )
        assert (first.machine, second.start) == ("B", 5)


def test_equally_good_schedules_are_all_returned():
    found = shopsim.solve([[{"A": 2, "B": 2}]], method="beam")
    assert sorted(one.schedule[0].machine for one in (found, *found.ties)) == ["A", "B"]


def test_a_spent_budget_still_gives_a_complete_schedule_and_more_is_no_worse():
    problem = shopsim.generate(jobs=12, machines=5, operations=5, seed=3)
    values = [shopsim.solve(problem, method="beam", effort=e).objective for e in (1e-12, 2e-5, 1)]
    assert values[0] == shopsim.solve(problem, method="dispatch").objective
    assert values[0] > values[1] > values[2]
