"""The CP-SAT model on its own, with no start from us, has the optimum that brute force has."""

import pytest
from ortools.sat.python import cp_model

from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import TICKS_PER_UNIT, to_ticks
from scheduler.solvers.cpsat import CpSatModel
from scheduler.solvers.packing import cost_scale, goal_of, pack
from scheduler.solvers.solution import PackedSolution
from tests.scheduler.test_optimality import OBJECTIVES, SHOPS, tiny


@pytest.mark.parametrize("features", SHOPS)
def test_the_cold_model_agrees_with_brute_force(features):
    for seed in range(40, 65):
        problem, everything = tiny(seed, features)
        weights = OBJECTIVES[seed % len(OBJECTIVES)]
        shop = pack(Snapshot.at_start(problem))
        goal = goal_of(shop, weights)
        formulation = CpSatModel(shop, goal, to_ticks(max(one["makespan"] for one in everything)))
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        assert solver.solve(formulation.model) == cp_model.OPTIMAL, seed
        least = min(map(weights.value, everything)) * cost_scale(weights) * TICKS_PER_UNIT
        assert solver.objective_value * formulation.grain == pytest.approx(least), seed
        assert PackedSolution.of(shop, goal, formulation.sequence(solver)).cost == pytest.approx(
            least
        )
