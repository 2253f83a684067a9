"""Plans that are made for a scenario's random futures."""

import json
from dataclasses import replace

import numpy as np
import pytest

from scenarios.sampling.bulk import sampled_futures
from scheduler.engine.packing import Packing, cost_scale, goal_of
from scheduler.engine.partial import new_partial
from scheduler.futures.simulator import Simulator, objective
from scheduler.model.objective import TERMS
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import TICKS_PER_UNIT, to_ticks
from scheduler.search.dispatch.driver import dispatch
from scheduler.search.robust.sampled_costs import sampled_cost
from scheduler.search.robust.sampled_shop import SampledShop
from shopsim import InputError, Job, LiveShop, Problem, Scenario, generate, replan, simulate, solve
from shopsim.simulation.replications import Replications
from shopsim.studies.planning import robust as robust_planning
from shopsim.studies.planning import robust_search
from tests.random_problems import random_shop

TARDINESS, QUICK = {"tardiness": 1}, {"effort": 0.1, "workers": 1}


@pytest.fixture(autouse=True)
def few_futures(monkeypatch):
    monkeypatch.setattr(robust_planning, "_MOST_FRESH", 40)
    monkeypatch.setattr(robust_planning, "_MOST_CHOOSING", 100)


@pytest.fixture(scope="module")
def shop():
    problem = generate(jobs=8, machines=4, operations=4, seed=3)
    jobs = [replace(job, due=60 + 10 * number) for number, job in enumerate(problem.jobs)]
    return Scenario(replace(problem, jobs=jobs), durations={"cv": 0.3}, objective=TARDINESS)


def expected(scenario, plan, replications=200, seed=None):
    options = {"start": "early", "replications": replications, "seed": seed, "workers": 1}
    return simulate(scenario, plan=plan, **options)


@pytest.mark.parametrize("quantile", [None, 0.9])
def test_the_lanes_cost_what_the_compiled_shop_does(shop, quantile):
    nominal = "total_workload", "max_workload", "stability"  # the lanes take these as planned
    weights = {term: 1 for term in TERMS if term not in nominal} | {"tardiness": 3, "late_jobs": 5}
    scenario = replace(shop, objective=weights, breakdowns={"machine": "*", "mtbf": 30, "mttr": 4})
    packing, until = Packing(Snapshot.at_start(shop.problem)), to_ticks(1_000)
    goal, sample = goal_of(packing.shop, scenario.weights), robust_search._sample(scenario, until)
    solution = dispatch(packing.shop, goal, "edd", 0)

    class InOrder(np.random.Generator):
        def choice(self, futures, count, replace):
            return np.arange(count)

    lanes = SampledShop(packing, sample, quantile).lanes(InOrder(np.random.PCG64(0)), 256)
    simulator = Simulator.of(shop.problem, shop.problem.jobs)
    lanes.factors[:] = sampled_futures(scenario, simulator, range(256), until).factors.T
    cost = sampled_cost(packing.shop, goal, new_partial(packing.shop), lanes, solution.sequence, 0)
    plays = Replications(scenario, plan=solution.plan(packing), early=True).play(range(256))
    values = np.sort(objective(plays.results.measures, scenario.weights), axis=None)
    played = values[220:241].mean() if quantile else values.mean()
    assert cost / cost_scale(scenario.weights) / TICKS_PER_UNIT == pytest.approx(played, rel=1e-3)


def test_a_robust_plan_is_less_tardy_in_futures_that_it_has_not_seen(shop):
    ordinary, robust = (
        solve(shop.problem, weights=TARDINESS, **QUICK),
        solve(shop, robust=True, **QUICK),
    )
    before, after = (expected(shop, plan).measures["tardiness"] for plan in (ordinary, robust))
    assert robust.feasible
    assert after["mean"] < 0.9 * before["mean"]


def test_what_is_reported_is_what_simulate_gives(shop):
    ordinary, plan = (
        solve(shop.problem, weights=TARDINESS, **QUICK),
        solve(shop, robust=0.9, **QUICK),
    )
    report = json.loads(json.dumps(plan.to_dict()))["robust"]
    assert report["seed"] != shop.seed
    for name, one, column in (
        ("robust", plan, "on_time"),
        ("ordinary", ordinary, "ordinary_on_time"),
    ):
        study = expected(shop, one, report["replications"], report["seed"])
        assert report["measures"]["tardiness"][name]["mean"] == study.measures["tardiness"]["mean"]
        assert [job[column] for job in report["jobs"]] == [job["on_time"] for job in study.jobs]
    assert "The 90% quantile of mean tardiness is" in str(plan)
    assert f"--seed {report['seed']}" in " ".join(str(plan).split())


def test_it_repeats_on_any_number_of_cores(shop):
    one, three = (solve(shop, robust=True, effort=0.1, workers=workers) for workers in (1, 3))
    assert (one.schedule, one.robust) == (three.schedule, three.robust)


def test_ctrl_c_keeps_the_best_plan_so_far(shop):
    pressed = []

    def press_once(done):
        if done >= 0.4 and not pressed:
            pressed.append(done)
            raise KeyboardInterrupt

    plan = solve(shop, robust=True, progress=press_once, **QUICK)
    assert plan.interrupted
    assert plan.feasible


def test_with_nothing_random_it_says_so_and_solves_as_usual(shop, caplog):
    plan = solve(shop.problem, robust=True, **QUICK)
    assert "Nothing in this scenario is random" in caplog.text
    assert (plan.schedule, plan.robust) == (solve(shop.problem, **QUICK).schedule, None)


def test_where_there_is_nothing_to_gain_it_says_so():
    plan = solve(Problem([Job("a", [{"M": 3}, {"N": 2}])]), robust=True, cv=0.3, **QUICK)
    assert plan.robust.is_ordinary
    assert "No plan was found that does better" in " ".join(str(plan).split())


def test_a_plan_is_not_lost_where_no_future_finishes_it(caplog):
    problem = Problem([Job("a", [{"M": 3}, {"N": 2}])])
    scenario = Scenario(problem, durations={"cv": 0.1}, breakdowns={"machine": "N", "at": 1})
    plan = solve(scenario, robust=True, **QUICK)
    assert (plan.makespan, plan.robust) == (5, None)
    assert "a could never finish" in caplog.text


@pytest.mark.parametrize("robust", [1, 1.0, -0.5, "mean", float("nan")])
def test_a_bad_quantile_is_refused(shop, robust):
    with pytest.raises(InputError, match="quantile between 0 and 1"):
        solve(shop, robust=robust)


def test_a_stream_is_refused_by_name(shop):
    with pytest.raises(InputError, match=r"cannot have \[arrivals\]"):
        solve(replace(shop, arrivals={"count": 5, "utilisation": 0.5}), robust=True)


@pytest.mark.parametrize("seed", range(4))
def test_real_shops_get_a_checked_plan(seed):
    features = ["operators", "calendars", "setups", "batches", "capacity", "transfer", "assemblies"]
    plan = solve(random_shop(seed, jobs=5, features=features), robust=True, cv=0.3, **QUICK)
    assert plan.feasible
    assert plan.robust.validation["compiled"] >= 40


def test_a_replan_keeps_the_past_and_the_frozen_window(shop):
    first = solve(shop.problem, weights=TARDINESS, **QUICK)
    plan = replan(shop, first, now=10, frozen=5, robust=True, **QUICK)
    assert {slot for slot in first.schedule if slot.start < 15} <= set(plan.schedule)
    assert plan.robust.measures["tardiness"]["difference"]["mean"] < 0


def test_a_live_shop_reports_what_its_simulation_gives(shop, tmp_path):
    live = LiveShop.start(shop, tmp_path / "week.shop", robust=True, **QUICK)
    revision = live.replan(12, robust=True, **QUICK)
    report = revision.robust
    study = simulate(
        tmp_path / "week.shop", start="early", replications=40, seed=report.seed, workers=1
    )
    assert report.measures["makespan"]["robust"]["mean"] == study.measures["makespan"]["mean"]
    assert [job["on_time"] for job in report.jobs] == [job["on_time"] for job in study.jobs]
    revision.report(tmp_path / "page.html")
    assert "The chance of being on time" in (tmp_path / "page.html").read_text(encoding="utf-8")
