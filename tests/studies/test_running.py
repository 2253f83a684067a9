"""Where a study runs, and what befalls it there, must not change its results."""

import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

from scenarios.sampling.sample_path import draw_sample_path
from shopsim import InputError, Scenario, compare, simulate, whatif
from tests.studies.shops import NOISY, RULES, results

POLICIES = {"spt": RULES[0], "own": lambda _, candidate: -candidate.duration}


@pytest.fixture(scope="module")
def alone():
    return results(compare(NOISY, POLICIES, replications=20, workers=1))


def test_two_workers_give_the_results_of_one(alone):
    assert results(compare(NOISY, POLICIES, replications=20, workers=2)) == alone


def test_searches_and_tallies_are_the_same_on_any_executor():
    def studies(**where):
        tallied = simulate(NOISY, policy="hybrid", replications=6, effort=0.002, **where)
        swept = whatif(NOISY, job="J1", shift=[2, 4], replications=2, effort=0.02, **where)
        return results(tallied), results(swept)

    with ThreadPoolExecutor(3) as threads:
        assert studies(executor=threads) == studies(workers=1)


def test_a_spawning_executor_takes_lambdas_and_is_left_open(alone):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert results(compare(NOISY, POLICIES, replications=20, executor=pool)) == alone
        assert pool.submit(abs, -1).result() == 1


def test_a_script_needs_no_main_guard_and_each_worker_keeps_to_one_thread(tmp_path):
    script = tmp_path / "study.py"
    script.write_text(
        "import multiprocessing, os, shopsim\n"
        "multiprocessing.set_start_method('spawn')\n"
        "def rule(snapshot, candidate):\n"
        "    assert os.environ['OMP_NUM_THREADS'] == os.environ['NUMBA_NUM_THREADS'] == '1'\n"
        "    return candidate.duration\n"
        "study = shopsim.compare([[{'M': 2}], [{'M': 1}]], rule, replications=4, workers=2)\n"
        "print(study.policies[0]['runs'], study.policies[0]['flow_time']['mean'])\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("4 2\n", "")


def test_a_run_that_kills_its_worker_is_the_only_one_lost():
    scenario = Scenario([[{"M": 1}], [{"M": 1}]], delays=[{"job": "*", "by": [0, 9]}])
    fatal = min(job.release for job in draw_sample_path(scenario, 5).problem.jobs)

    def crashing(snapshot):
        if snapshot.now == fatal:
            os._exit(1)
        return [(state.job.name, 1, "M") for state in snapshot.jobs]

    study = compare(scenario, crashing, replications=12, workers=2)
    assert [failure["replication"] for failure in study.failures] == [5]
    assert study.policies[0]["runs"] == 11


def test_an_executor_that_stops_working_ends_the_study_with_what_was_done():
    with ThreadPoolExecutor(1) as pool:
        study = compare(NOISY, RULES, executor=pool, progress=lambda _: pool.shutdown())
    assert 0 < len(study.failures) == 60 - sum(row["runs"] for row in study.policies) < 60


def test_a_policy_that_cannot_be_sent_runs_in_this_process_only():
    lock = threading.Lock()

    def locking(snapshot, candidate):
        with lock:
            return candidate.duration

    with pytest.raises(InputError, match="run it with workers=1"):
        compare(NOISY, locking, replications=2, workers=2)
    assert compare(NOISY, locking, replications=2, workers=1).policies[0]["runs"] == 2
