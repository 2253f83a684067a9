"""Keeps a run of the whole suite short."""

import gc
import os
from itertools import product

import pytest

import shopsim


def pytest_collection_finish():
    gc.freeze()  # or each full collection walks through every test and every imported library


@pytest.fixture(scope="session", autouse=True)
def kernels():
    """Workers share out the compiling. Left alone, they would compile the same kernels at once."""
    if not (worker := os.environ.get("PYTEST_XDIST_WORKER")):
        return
    first, step = int(worker.removeprefix("gw")), int(os.environ["PYTEST_XDIST_WORKER_COUNT"])
    rules = [{"method": "dispatch", "rule": "atc"}, {"method": "beam"}]
    searches = [{"weights": "due-dates"}, {}]  # the timetable's kernels serve every kind of shop
    for kinds, ways in [([[]], searches), ([["operators"], ["setups"]], rules)][first::step]:
        for features, options in product(kinds, ways):
            problem = shopsim.generate(jobs=8, machines=4, features=["due-dates", *features])
            shopsim.solve(problem, effort=0.01, workers=1, **options)
