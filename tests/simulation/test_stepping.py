"""A run can be advanced from one decision point to the next, with answers from outside."""

import random

import pytest

from scenarios.scenario import Scenario
from scheduler.model.problem import Problem
from shopsim import simulate
from shopsim.simulation.floor import Floor
from shopsim.simulation.policies.dispatching import Dispatcher, Routing, Sequencing
from shopsim.simulation.policies.rules import RULES
from shopsim.simulation.running import checked_run
from tests.simulation.scenarios import random_scenario


def stepped(scenario, choose, rule="fifo"):
    floor = Floor(scenario)
    dispatcher = Dispatcher(floor, RULES[rule])
    point = dispatcher.step()
    while point:
        point = dispatcher.step(choose(dispatcher, point))
    return checked_run(floor, "stepped")


@pytest.mark.parametrize("rule", RULES)
def test_stepping_with_a_rules_answers_gives_the_run_of_that_rule(rule):
    first = 8 * list(RULES).index(rule)
    for scenario in map(random_scenario, range(first, first + 8)):
        run = stepped(scenario, Dispatcher.rule_answer, rule)
        expected = simulate(scenario, policy=f"dispatch:{rule}")
        assert (run.schedule, run.events) == (expected.schedule, expected.events)


def test_sequencing_from_outside_equals_the_rule_that_ranks_alike():
    def first_name(dispatcher, point):
        if isinstance(point, Routing):
            return dispatcher.rule_answer(point)
        return min(dispatcher.options(point), key=lambda option: option[0].order.name)

    def by_name(snapshot, candidate):
        return names.index(candidate.job.name)

    compared = 0
    for scenario in map(random_scenario, range(40)):
        # A failure re-routes the most urgent first, and that order is the rule's own.
        if not scenario.breakdowns:
            run = stepped(scenario, first_name)
            names = sorted(job.name for job in run.problem.jobs)
            assert run.schedule == simulate(scenario, policy=by_name).schedule
            compared += 1
    assert compared


def test_any_answers_give_a_feasible_run():
    draw, met = random.Random(0), set()

    def at_random(dispatcher, point):
        met.add(type(point))
        return draw.choice(dispatcher.options(point))

    for scenario in map(random_scenario, range(60)):
        assert stepped(scenario, at_random).verdict.feasible
    assert met == {Routing, Sequencing}


def test_the_answers_decide():
    floor = Floor(Scenario(Problem([[{"M1": 1, "M2": 9}], [{"M2": 2}]])))
    dispatcher = Dispatcher(floor, RULES["spt"])
    fast, slow = dispatcher.options(dispatcher.step())
    assert [station.name for _, station in (fast, slow)] == ["M1", "M2"]
    dispatcher.step(slow)
    assert dispatcher.step(slow) is None
    schedule = checked_run(floor, "stepped").schedule
    assert schedule == (("J1", 1, "M2", 0, 9), ("J2", 1, "M2", 9, 11))
