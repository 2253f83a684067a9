"""Keeps a run of the whole suite short."""

import gc
import os
import signal
from itertools import product
from threading import current_thread, main_thread

import pytest

import shopsim


def pytest_configure():
    # A shell ignores Ctrl-C in what it runs in the background, and the tests of it would never end.
    if current_thread() is main_thread():
        signal.signal(signal.SIGINT, signal.default_int_handler)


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
