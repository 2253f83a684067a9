"""The searches on the disjunctive graph, against the timing rule and brute force."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

import shopsim
from scheduler.bounds import lower_bounds
from scheduler.engine.packing import goal_of, pack
from scheduler.engine.solution import PackedSolution
from scheduler.engine.timetable import Aims
from scheduler.model.job import Job, Need, Operation
from scheduler.model.machine import Resource
from scheduler.model.objective import DEFAULT_WEIGHTS, DUE_DATES, TERMS, Weights
from scheduler.model.problem import Problem
from scheduler.model.snapshot import Snapshot
from scheduler.search.dispatch.driver import dispatch
from scheduler.search.reinsertion.driver import RuinAndRecreate
from scheduler.search.stages import Stage
from scheduler.search.tabu import driver as graph_search
from scheduler.search.tabu.disjunctive import graph_of
from shopsim.checker.verdict import verify
from tests.brute_force import all_plans
from tests.seeds import seeds

MAKESPAN = Weights(makespan=1)
BY_JOB = [term for term in TERMS[3:] if term not in ("stability", "setup_time", "earliness")]
GO_ON = np.zeros(1, bool)


def graph_shop(seed, jobs, operations):
    """Branches, assemblies, waits, releases, steps with no machine, and zero and decimal times."""
    draw = random.Random(seed)
    unit = draw.choice([1, 0.1, 1.000001])

    def time(most):
        return round(draw.randint(0, most) * unit, 6)

    def operation(position):
        places = draw.sample(["A", "B", "C", "A", "B", "C", None], draw.randint(1, 2))
        return Operation(
            {place: time(9) for place in places},
            after=draw.sample(range(1, position), min(position - 1, draw.choice([0, 1, 1, 2]))),
            wait=draw.choice([0, 0, time(5)]),
            release=draw.choice([0, 0, 0, time(15)]),
        )

    def job(number):
        route = [operation(position + 1) for position in range(draw.randint(1, operations))]
        parts = [f"J{other}" for other in range(number) if draw.random() < 0.6 / number]
        due = draw.choice([None, time(10 * jobs), time(20)])
        return Job(f"J{number}", route, time(6), due, draw.randint(1, 4), after=parts)

    return Problem([job(number) for number in range(jobs)], ["A", "B", "C"])


def worker_shop(seed, jobs, operations):
    draw = random.Random(seed)

    def operation():
        pairs = draw.sample([(machine, worker) for machine in "ABC" for worker in "XY"], 2)
        times = {pair: draw.randint(0, 9) for pair in pairs}
        return Operation({machine: 1 for machine, _ in pairs}, resource_durations=times)

    routes = ([operation() for _ in range(operations)] for _ in range(jobs))
    orders = [Job(f"J{n}", route, draw.randint(0, 5)) for n, route in enumerate(routes)]
    return Problem(orders, resources=[Resource("X"), Resource("Y")])


def pool_shop(seed, jobs, operations):
    """A graph shop whose steps hold up to two of three fitters, and sometimes the one crane."""
    problem, draw = graph_shop(seed, jobs, operations), random.Random(seed)
    needs = [[Need("fitter")], [Need("fitter", 2)], [Need("fitter", 2), Need("crane")], []]

    def staffed(job):
        steps = [replace(step, needs=draw.choice(needs)) for step in job.operations]
        return replace(job, operations=steps)

    resources = Resource("fitter", 3), Resource("crane")
    return replace(problem, jobs=tuple(map(staffed, problem.jobs)), resources=resources)


def full_shop(seed, machines, operations, horizon):
    """Jobs threaded through machines that are never idle, so that the optimum is `horizon`."""
    draw, pieces = random.Random(seed), []
    for machine in range(machines):
        cuts = [0, *sorted(draw.sample(range(1, horizon), operations - 1)), horizon]
        pieces += [(cuts[n], cuts[n + 1], f"M{machine}") for n in range(operations)]
    routes, ends = [], []
    for start, end, machine in sorted(pieces):
        free = [n for n, at in enumerate(ends) if at <= start and machine not in routes[n][-1]]
        if not free:
            routes.append([])
            ends.append(0)
        number = free[0] if free else -1
        routes[number].append({machine: end - start})
        ends[number] = end
    return Problem(routes)


def least(problem, weights):
    plans = all_plans(problem)
    return min(weights.value(verify(problem, s, assignments=a).measures) for s, a in plans)


def packed(problem, weights):
    shop = pack(Snapshot.at_start(problem))
    goal = goal_of(shop, weights)
    return shop, goal, lower_bounds(shop, goal)._replace(cost=-1.0), dispatch(shop, goal, "spt", 0)


def test_longest_paths_give_the_times_of_the_timing_rule():
    for seed in range(60):
        shop, _, _, start = packed(graph_shop(seed, 6, 5), MAKESPAN)
        ends = graph_of(shop, start.sequence).vertices["end"]
        assert ends[: len(start.ends)].tolist() == start.ends.tolist(), seed


@pytest.mark.parametrize("term", ["makespan", *BY_JOB])
def test_the_search_finds_the_optimum_of_a_tiny_graph(term):
    for seed in seeds(5):
        problem = graph_shop(f"{term} {seed}", 3, 2)
        weights = Weights(**{term: 3, "total_workload": seed % 2, "max_workload": seed % 3 // 2})
        found = shopsim.solve(problem, weights=weights)
        assert found.objective == pytest.approx(least(problem, weights), abs=1e-5), seed


def test_the_search_finds_the_optimum_with_named_workers():
    for seed in seeds(5):
        problem = worker_shop(seed, 2, 2)
        shop, goal, _, _ = packed(problem, MAKESPAN)
        assert graph_search.suits_tabu(shop, goal)
        assert shopsim.solve(problem, weights=MAKESPAN).makespan == least(problem, MAKESPAN), seed


def test_the_search_finds_the_optimum_with_pools_of_operators():
    for seed in seeds(6):
        problem, weights = pool_shop(seed, 3, 2), (MAKESPAN, DEFAULT_WEIGHTS)[seed % 2]
        found = shopsim.solve(problem, weights=weights)
        assert found.objective == pytest.approx(least(problem, weights), abs=1e-5), seed


def test_operators_who_are_the_bottleneck_are_never_idle():
    jobs = shopsim.generate(jobs=12, machines=8, operations=8, seed=2).jobs
    steps = ([replace(step, needs=[Need("hand")]) for step in job.operations] for job in jobs)
    found = shopsim.solve(Problem(list(steps), resources=[Resource("hand", 4)]), weights=MAKESPAN)
    work = sum(min(step.durations.values()) for job in jobs for step in job.operations)
    assert found.makespan == math.ceil(work / 4)


@pytest.mark.parametrize(
    ("make", "weights"),
    [
        *((graph_shop, w) for w in (DEFAULT_WEIGHTS, MAKESPAN, DUE_DATES, Weights(late_jobs=1))),
        *((pool_shop, w) for w in (DEFAULT_WEIGHTS, MAKESPAN)),
    ],
)
def test_each_stage_keeps_the_arcs_and_the_last_loses_nothing(make, weights, monkeypatch):
    monkeypatch.setattr(graph_search, "_LARGE", 10)
    monkeypatch.setattr(graph_search, "_WINDOW_LIMITS", (20, 30))
    gains = 0
    for seed in range(15):
        shop, goal, bounds, start = packed(make(seed, 14, 6), weights)
        search = RuinAndRecreate(shop, Aims.of(goal), goal, bounds.target, GO_ON)
        staged = graph_search.staged_plan(shop, goal, bounds, 10**8, GO_ON)
        for phase in (staged or search.members_and_phases(10**8))[1]:
            found = phase.advance(start, Stage(0, 0, 1, 10**6, seed))
            for solution in found:
                operations = shop.modes["operation"][solution.sequence]
                assert sorted(operations) == list(range(len(shop.operations))), seed
                ranks = np.argsort(operations)
                assert np.all(ranks[shop.arcs["before"]] < ranks[shop.arcs["after"]]), seed
        cost = PackedSolution.of(shop, goal, found[1].sequence).cost
        assert cost <= start.cost * (1 + 1e-12), seed
        gains += cost < start.cost
    assert gains > 10


@pytest.mark.parametrize(
    ("problem", "weights"),
    [
        (graph_shop(1, 20, 6), DUE_DATES),
        (worker_shop(1, 10, 5), MAKESPAN),
        (pool_shop(1, 10, 5), MAKESPAN),
    ],
)
def test_the_number_of_cores_changes_nothing(problem, weights):
    one, three = (shopsim.solve(problem, weights=weights, effort=0.3, workers=n) for n in (1, 3))
    assert one.schedule == three.schedule


def test_due_dates_shorten_flow_times_where_no_job_need_be_late():
    jobs = shopsim.generate(jobs=8, machines=4, operations=4, seed=3).jobs
    problem = Problem([replace(job, due=10_000) for job in jobs])
    calm, quick = (shopsim.solve(problem, weights=w) for w in (DUE_DATES, Weights(flow_time=1)))
    assert calm.measures["flow_time"] == pytest.approx(quick.measures["flow_time"], rel=0.01)


def test_a_shop_with_no_idle_time_to_spare_is_solved():
    for seed in range(3):
        problem = full_shop(seed, machines=20, operations=30, horizon=100_000)
        assert shopsim.solve(problem, weights=MAKESPAN, effort=0.1).makespan == 100_000, seed
