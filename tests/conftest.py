"""Keeps a run of the whole suite short."""

import gc
import os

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
    for features in ([], ["operators"], ["setups"])[first::step]:
        problem = shopsim.generate(jobs=8, machines=4, features=["due-dates", *features])
        for weights in None, "due-dates":
            shopsim.solve(problem, weights=weights, effort=0.01, workers=1)
        shopsim.solve(problem, method="beam", effort=0.001, workers=1)
