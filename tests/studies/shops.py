"""Small shops whose answers can be worked out by hand."""

from scenarios.scenario import Scenario
from scheduler.model.job import Job
from scheduler.model.problem import Problem
from tests.random_problems import random_problem

NOISY = Scenario(
    random_problem(5, jobs=6),
    seed=3,
    durations={"cv": 0.3},
    breakdowns=[{"machine": "*", "mtbf": 20, "mttr": 2}],
    name="noisy",
)
RULES = ("dispatch:spt", "dispatch:mwkr")

# Two jobs whose durations are uniform on 5 to 15, each on a machine of its own.
SIDE_BY_SIDE = Scenario(
    Problem([Job("A", [{"M1": 10}], due=12), Job("B", [{"M2": 10}], due=20)]),
    durations={"distribution": "uniform", "cv": 0.5 / 3**0.5},
)
SIDE_BY_SIDE_PLAN = [("A", 1, "M1", 0, 10), ("B", 1, "M2", 0, 10)]


def results(study):
    """All but the time that it took."""
    rows = [row | {"decision_seconds": None} for row in study.rows]
    return study.to_dict() | {"seconds": None, "rows": rows}
