"""What every search promises: feasible, repeatable, anytime, and mindful of the shop's state."""

import _thread

import pytest

import shopsim
from scenarios.generators import CHAIN_FEATURES
from scheduler.engine.packing import Packing, cost_scale, goal_of
from scheduler.model.job import Job
from scheduler.model.machine import Machine
from scheduler.model.objective import DEFAULT_WEIGHTS, Weights
from scheduler.model.problem import Problem
from scheduler.model.schedule import Slot
from scheduler.model.snapshot import JobState, MachineState, Snapshot
from scheduler.model.ticks import TICKS_PER_UNIT
from scheduler.rules.priority import PAPER_RULES
from scheduler.search.dispatch.driver import dispatch
from scheduler.search.settings import Settings
from scheduler.search.solving import search
from tests.random_problems import FEATURES, random_problem
from tests.seeds import seeds

MEDIUM = shopsim.generate(jobs=15, machines=6, operations=6, features=("due-dates",), seed=1)
REAL = shopsim.generate(jobs=10, machines=6, operations=4, features=CHAIN_FEATURES, seed=1)


@pytest.mark.parametrize("features", [(), FEATURES])
def test_every_method_passes_the_check_and_hybrid_is_never_the_worse(features):
    for seed in seeds(20):
        problem = random_problem(seed, jobs=9, operations=6, features=features)
        options = [{"method": "dispatch", "rule": rule} for rule in PAPER_RULES] + [
            {"method": "beam"}
        ]
        others = [shopsim.solve(problem, seed=seed, **option) for option in options]
        hybrid = shopsim.solve(problem, seed=seed, effort=0.1)
        assert all(shopsim.check(problem, one.schedule).feasible for one in (hybrid, *others))
        assert hybrid.bounds["objective"] <= hybrid.objective + 1e-9, seed
        assert hybrid.objective <= min(other.objective for other in others), seed


def test_the_kernels_cost_is_the_judges_objective():
    weights = Weights(1, 2, 3, 4, 5, 0, 6, 7, 8, 9, 10)
    for seed in range(60):
        snapshot = Snapshot.at_start(problem := random_problem(seed, features=FEATURES))
        shop = (packing := Packing(snapshot)).shop
        found = dispatch(shop, goal_of(shop, weights), PAPER_RULES[seed % 4], seed)
        judged = shopsim.check(problem, found.plan(packing).schedule, weights=weights)
        value = found.cost / cost_scale(weights) / TICKS_PER_UNIT
        assert value == pytest.approx(judged.objective, abs=1e-5), seed


@pytest.mark.parametrize(
    ("problem", "method"), [(MEDIUM, "hybrid"), (MEDIUM, "beam"), (REAL, "hybrid")]
)
def test_the_result_depends_on_the_seed_and_not_on_the_workers(problem, method):
    def schedule(seed, workers):
        options = {"method": method, "effort": 0.05, "seed": seed, "workers": workers}
        return shopsim.solve(problem, **options).schedule

    assert schedule(1, 1) == schedule(1, 2) == schedule(1, 5) != schedule(2, 2)


def test_the_front_does_not_depend_on_the_workers_and_has_no_dominated_point():
    one, two = (shopsim.pareto(MEDIUM, effort=0.05, workers=workers) for workers in (1, 3))
    assert [point.schedule for point in one] == [point.schedule for point in two]
    points = [(p.makespan, p.total_workload, p.max_workload) for p in one]
    assert len(points) > 3
    for point in points:
        assert [o for o in points if all(a <= b for a, b in zip(o, point, strict=True))] == [point]


@pytest.mark.parametrize("method", ["beam", "hybrid"])
@pytest.mark.parametrize("term", ["makespan", "total_workload", "flow_time", "tardiness"])
def test_a_measure_is_best_when_it_is_the_objective(method, term):
    rival = "makespan" if term != "makespan" else "total_workload"
    aimed, other = (
        shopsim.solve(MEDIUM, method=method, weights={name: 1}, effort=0.1).measures[term]
        for name in (term, rival)
    )
    assert aimed < other


def test_the_search_stops_once_it_meets_the_bound():
    found = shopsim.solve([[{"A": 3, "B": 3}]] * 40, effort=1e6)
    assert (found.makespan, found.gap, found.optimal) == (60, 0, True)


@pytest.mark.parametrize("method", ["hybrid", "cpsat"])
def test_ctrl_c_returns_the_best_so_far(method):
    calls = []

    def press_once(_done):
        calls.append(None)
        if len(calls) == 3:
            _thread.interrupt_main()

    problem = shopsim.generate(jobs=20, machines=15, operations=15, seed=2)
    found = shopsim.solve(problem, method=method, effort=1e6, progress=press_once)
    assert found.interrupted
    assert found.objective <= shopsim.solve(problem, method="dispatch").objective


def test_a_time_limit_too_short_for_anything_still_gives_a_schedule():
    for method in ("hybrid", "beam", "cpsat"):
        assert len(shopsim.solve(MEDIUM, method=method, time_limit=1e-6).schedule) == MEDIUM.size
    assert len(shopsim.pareto(MEDIUM, time_limit=1e-6)) >= 1


def later(jobs, machines, **rest):
    return Snapshot(10, tuple(jobs), tuple(machines), rest.pop("transport", {}), **rest)


@pytest.mark.parametrize("method", ["hybrid", "beam", "cpsat"])
def test_a_residual_problem_starts_from_the_shops_state(method):
    job = Job("J", [{"A": 1}, {"A": 2, "B": 2, "C": 1}])
    machines = [
        MachineState(Machine("A"), 0, load=50),
        MachineState(Machine("B"), 14, load=0),
        MachineState(Machine("C"), None),
    ]
    snapshot = later([JobState(job, 3, 2, "A")], machines)

    def planned(weights):
        return search(snapshot, weights, Settings(method=method)).schedule

    assert planned(Weights(makespan=1)) == (Slot("J", 2, "A", 10, 12),)
    assert planned(Weights(max_workload=1)) == (Slot("J", 2, "B", 14, 16),)


@pytest.mark.parametrize("method", ["hybrid", "beam", "cpsat"])
def test_stability_holds_an_operation_to_its_planned_start(method):
    jobs = [JobState(Job("J", [{"A": 2, "B": 1}]), 0)]
    plan = (Slot("J", 1, "A", 30, 32),)
    snapshot = later(jobs, [MachineState(Machine(name), 0) for name in "AB"], plan=plan)
    assert search(snapshot, Weights(1, stability=2), Settings(method=method)).schedule == plan
    hurried = search(snapshot, Weights(2, stability=1), Settings(method=method)).schedule
    assert hurried == (Slot("J", 1, "B", 10, 11),)


@pytest.mark.parametrize("method", ["hybrid", "beam"])
def test_a_search_is_no_worse_than_the_plan_in_force(method):
    good = shopsim.solve(MEDIUM, effort=0.3)
    settings = Settings(method=method, effort=1e-6, seed=9)
    again = search(Snapshot.at_start(MEDIUM, good.schedule), DEFAULT_WEIGHTS, settings)
    assert shopsim.check(MEDIUM, again.schedule).objective <= good.objective


def test_a_stale_plan_is_only_a_hint():
    plan = list(shopsim.solve(MEDIUM, method="beam").schedule[::-2])
    plan += [Slot("gone", 1, "M1", 0, 1), plan[0]._replace(machine="scrapped")]
    found = search(Snapshot.at_start(MEDIUM, tuple(plan)), DEFAULT_WEIGHTS, Settings(effort=0.01))
    assert shopsim.check(MEDIUM, found.schedule).feasible


def test_decimals_are_exact():
    found = shopsim.solve(Problem([[{"A": 0.1}, {"A": 0.2}], [{"B": 0.3}, {"A": 2.9}]]))
    assert (found.makespan, found.total_workload, found.max_workload) == (3.2, 3.5, 3.2)


def test_setups_for_any_family_apply_between_jobs_without_one():
    machine = Machine("A", {("*", "*"): 5}, family="J2")
    found = shopsim.solve(Problem([[{"A": 1}], [{"A": 1}, {"A": 1}]], [machine]))
    assert [(slot.job, slot.start) for slot in found.schedule] == [("J2", 0), ("J2", 1), ("J1", 7)]
