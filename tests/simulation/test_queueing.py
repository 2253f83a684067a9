"""The shop agrees with queueing theory."""

from math import factorial
from statistics import fmean, stdev

import pytest

from scenarios.scenario import Scenario
from scheduler.model.problem import Problem
from shopsim import simulate

REPLICATIONS = 8
T_999 = 5.41  # Student's t for 99.9%, two-sided, with 7 degrees of freedom


def queue(servers, load, **durations):
    """Poisson arrivals at identical machines whose mean service time is 1."""
    problem = Problem([[{f"M{number}": 1 for number in range(servers)}]])
    arrivals = {"count": 3000, "utilisation": load}
    scenario = Scenario(problem, arrivals=arrivals, durations=durations or None, warmup=50)
    return [simulate(scenario, policy="dispatch:fifo", replication=n) for n in range(REPLICATIONS)]


def assert_agrees(sample, theory):
    margin = T_999 * stdev(sample) / len(sample) ** 0.5
    assert abs(fmean(sample) - theory) <= margin <= theory / 3


def erlang_waiting(servers, load):
    offered = servers * load
    all_busy = offered**servers / factorial(servers) / (1 - load)
    chance = all_busy / (all_busy + sum(offered**n / factorial(n) for n in range(servers)))
    return chance / (servers - offered)


@pytest.mark.parametrize("servers", [1, 3])
def test_exponential_service_gives_erlangs_figures(servers):
    load, runs = 0.6, queue(servers, 0.6, distribution="exponential")
    waiting = erlang_waiting(servers, load)
    assert_agrees([run.waiting for run in runs], waiting)
    assert_agrees([run.flow_time for run in runs], waiting + 1)
    assert_agrees([run.work_in_progress for run in runs], servers * load * (waiting + 1))
    assert_agrees([fmean(run.utilisation.values()) for run in runs], load)


def test_fixed_service_halves_the_waiting():
    assert_agrees([run.waiting for run in queue(1, 0.6)], erlang_waiting(1, 0.6) / 2)
