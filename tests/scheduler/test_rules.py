"""One function defines a rule for both the solvers and the simulator."""

import subprocess
import sys

import pytest

import shopsim
from scheduler.model.job import Job
from scheduler.model.problem import Problem
from scheduler.rules.priority import RULES, Features
from shopsim.simulation.policies.rules import _QueuedFeatures

# All three wait for machine M at time 0.
PROBLEM = Problem(
    [
        Job("short", [{"M": 2}, {"X": 5}], due=90),
        Job("long", [{"M": 3}, {"Y": 30}], due=40, weight=50),
        Job("urgent", [{"M": 4}], due=5, weight=0.001),
    ]
)
FIRST = {
    "spt": "short",
    "eet": "short",
    "lwr": "urgent",
    "pt-tot": "long",
    "mwkr": "long",
    "edd": "urgent",
    "atc": "long",
    "wspt": "long",
    "pt+winq": "short",
    "2pt+winq+npt": "urgent",
    "cr+spt": "long",
    "mdd": "long",
    "covert": "long",
    "slack": "urgent",
    "odd": "long",
    "mod": "long",
    "atc(k=3, b=1)": "long",
    "rule:duration / weight": "long",
    "rule:-operations_left * duration + operation": "long",
    "rule:abs(end + queue_length - work_in_queue + 4)": "short",
    "rule:slack if duration > 2 else 99": "urgent",
}


@pytest.mark.parametrize(("rule", "first"), FIRST.items())
def test_solving_and_simulating_start_the_job_that_the_rule_prefers(rule, first):
    solved = shopsim.solve(PROBLEM, method="dispatch", rule=rule)
    simulated = shopsim.simulate(PROBLEM, policy=f"dispatch:{rule}")
    for result in (solved, simulated):
        assert [slot.job for slot in result.schedule if slot.start == 0] == [first]


def test_what_a_rule_reads_is_found_in_the_functions_that_it_calls_too():
    assert {"release", "later_work", "now"} <= RULES["atc"].reads
    assert [RULES[name].fixed for name in ("spt", "fifo", "eet", "atc")] == [True] * 2 + [False] * 2


def test_the_simulator_offers_every_feature():
    assert set(Features._fields) <= set(dir(_QueuedFeatures))


def test_the_registry_loads_neither_numba_nor_numpy():
    code = "import sys, scheduler.rules.priority; print({'numba', 'numpy'} & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout == "set()\n"
