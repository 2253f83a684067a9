"""The critical path, slack and the graph that users get."""

from dataclasses import replace
from itertools import pairwise

import networkx as nx
import pytest

from scheduler.model.problem import Problem
from shopsim.api.checking import check
from tests.checker.orders import tight_results
from tests.random_problems import FEATURES

TICK = 0.000001
SHOP = Problem([[{"A": 2}, {"B": 4}], [{"A": 1}], [{"B": 2}]])


def keys(slots):
    return [(slot.job, slot.operation) for slot in slots]


def test_without_calendars_the_longest_path_is_the_makespan():
    for result in tight_results(80, ("setups", "transport")):
        graph, path = result.graph, ["source", *keys(result.critical_path), "sink"]
        assert nx.dag_longest_path_length(graph) == pytest.approx(result.makespan)
        assert nx.path_weight(graph, path, "weight") == pytest.approx(result.makespan)
        assert {result.slack[key] for key in path[1:-1]} == {0}


def test_with_calendars_the_critical_path_still_runs_from_a_release_to_the_end():
    for result in tight_results(80):
        path = result.critical_path
        assert (path[0].operation, path[-1].end) == (1, result.makespan)
        assert all(result.graph.has_edge(*arc) for arc in pairwise(keys(path)))


def makespan_if_held(result, slot, until):
    """Re-time the same machine orders with one operation held back."""
    jobs = {job.name: job for job in result.problem.jobs}
    route = list(jobs[slot.job].operations)
    route[slot.operation - 1] = replace(route[slot.operation - 1], start=until)
    jobs[slot.job] = replace(jobs[slot.job], operations=route)
    orders = {}
    for other in result.schedule:
        orders.setdefault(other.machine, []).append((other.job, other.operation))
    return check(replace(result.problem, jobs=jobs.values()), orders).makespan


@pytest.mark.parametrize("features", [(), FEATURES])
def test_slack_is_exactly_the_delay_that_costs_nothing(features):
    for result in tight_results(40, features):
        for slot in result.schedule:
            latest = slot.start + result.slack[slot.job, slot.operation]
            assert makespan_if_held(result, slot, latest) == result.makespan
            assert makespan_if_held(result, slot, latest + TICK) > result.makespan


def test_of_two_ways_back_the_path_takes_the_one_without_idle_time():
    rows = [("J1", 1, "A", 1, 3), ("J2", 1, "A", 0, 1), ("J3", 1, "B", 1, 3), ("J1", 2, "B", 3, 7)]
    assert keys(check(SHOP, rows).critical_path) == [("J2", 1), ("J1", 1), ("J1", 2)]


def test_the_path_begins_after_needless_waiting():
    rows = [("J1", 1, "A", 0, 2), ("J2", 1, "A", 2, 3), ("J3", 1, "B", 0, 2), ("J1", 2, "B", 5, 9)]
    result = check(SHOP, rows)
    assert keys(result.critical_path) == [("J1", 2)]
    assert result.slack == {("J1", 1): 3, ("J2", 1): 6, ("J3", 1): 3, ("J1", 2): 0}
