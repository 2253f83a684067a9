"""Studies in compiled futures, against the same studies in SimPy."""

import logging
import random
from dataclasses import replace

import pytest

from scenarios.sampling.bulk import sampled_factors
from scenarios.sampling.sample_path import draw_sample_path
from scheduler.futures.simulator import Simulator
from shopsim import (
    Job,
    Machine,
    Problem,
    Scenario,
    compare,
    generate,
    score,
    simulate,
    solve,
    whatif,
)
from shopsim.simulation import replications
from shopsim.studies import compiled, playing, robustness
from shopsim.studies.store import Store
from tests.random_problems import random_shop
from tests.seeds import seeds
from tests.studies.shops import RULES

SPREAD = {"cv": 0.3}
FAILURES = [{"machine": "*", "mtbf": 40, "mttr": 3}]


@pytest.fixture(autouse=True)
def always_compiled(monkeypatch):
    monkeypatch.setattr(compiled, "_pays", bool)
    monkeypatch.setattr(playing, "_BATCH_OPERATIONS", 100)
    monkeypatch.setattr(robustness, "_TRACED_IN_SIMPY", 2)


@pytest.fixture
def shop():
    return Scenario(generate(jobs=5, machines=3, operations=3, seed=1), durations=SPREAD)


def in_simpy(study):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiled, "_pays", lambda _: False)
        return study()


def pausing(machine):
    return replace(machine, calendar=machine.calendar and replace(machine.calendar, pause=True))


def figures(study):
    left_out, document = ("seconds", "validation", "answer"), study.to_dict()
    document["rows"] = [row | {"decision_seconds": None} for row in document["rows"]]
    return {key: value for key, value in document.items() if key not in left_out}


@pytest.mark.parametrize(
    ("distribution", "cv"),
    [
        *((name, 0.3) for name in ("lognormal", "uniform", "triangular", "gamma")),
        ("gamma", 1.7),
        ("exponential", 1),
    ],
)
def test_bulk_draws_are_those_of_the_sample_paths_to_the_last_bit(distribution, cv):
    routes = {"a": 2, 'Ö\'s "job"': 3, "long route": 400, "long name" * 9: 1}
    problem = Problem([Job(name, [{"M": 1}] * count) for name, count in routes.items()])
    scenario = Scenario(problem, durations={"distribution": distribution, "cv": cv}, seed=7)
    simulator, numbers = Simulator.of(problem, problem.jobs), range(97, 103)
    paths = [draw_sample_path(scenario, number) for number in numbers]
    expected = [[path.factor(*key) for key in simulator.keys] for path in paths]
    assert sampled_factors(scenario, simulator, numbers).tolist() == expected


@pytest.mark.parametrize("seed", seeds(24))
def test_a_study_is_the_same_in_compiled_futures(seed, caplog):
    draw, problem = random.Random(seed), random_shop(seed, jobs=4)
    if seed % 2:  # every run's critical operations are then found in compiled code
        features = draw.sample(["setups", "transport", "calendars"], 2)
        problem = generate(jobs=4, machines=3, operations=3, features=features, seed=seed)
        problem = replace(problem, machines=list(map(pausing, problem.machines)))
    scenario = Scenario(
        problem,
        seed=seed,
        durations=SPREAD,
        breakdowns=FAILURES if seed % 2 else (),
        delays=[{"job": "*", "by": [0, 5], "probability": 0.5}] if seed % 3 else (),
        cancellations=[{"job": "J1", "at": 5, "probability": 0.3}] if seed % 6 == 0 else (),
    )
    plan = simulate(problem, policy="dispatch:fifo")
    of_plan = [] if plan.late_pins else [{"plan": plan}, {"plan": plan, "start": "early"}]
    options = draw.choice([{"policy": "dispatch:mwkr"}, *of_plan])

    def study():
        return simulate(scenario, replications=8, workers=1, **options)

    played = study()
    assert figures(played) == figures(in_simpy(study))
    assert not caplog.records
    assert played.validation["compiled"] >= (8 if seed % 2 else 0)


def test_a_comparison_plays_its_rules_and_simulates_the_rest(shop):
    def study():
        policies = ["dispatch:spt", "dispatch:fifo", lambda _, one: -one.duration]
        return compare(shop, policies=policies, replications=10, workers=1)

    assert study().validation == {"compiled": 20, "repeated_in_simpy": 2}
    assert figures(study()) == figures(in_simpy(study))


def test_a_what_if_study_plays_the_plan_that_it_keeps(shop):
    def study():
        options = {"policy": "right-shift", "replications": 8, "effort": 0.01, "workers": 1}
        return whatif(shop, scale=None, jitter=3, **options)

    assert study().validation["compiled"] == 4 * 8
    assert figures(study()) == figures(in_simpy(study))


def test_the_number_of_cores_changes_nothing(shop):
    one, three = (simulate(shop, policy="dispatch:spt", replications=50, workers=n) for n in (1, 3))
    assert figures(one) == figures(three)
    assert one.answer == three.answer
    assert "played 50 runs. SimPy and the checker repeated 1 of them" in one.answer[-1]


def test_futures_that_differ_from_simpy_are_not_used(shop, monkeypatch, caplog):
    def study():
        return simulate(shop, policy="dispatch:spt", replications=8, workers=1)

    honest = replications.FutureSource
    monkeypatch.setattr(
        replications, "FutureSource", lambda one, *rest: honest(replace(one, seed=9), *rest)
    )
    assert study().validation["compiled"] == 0
    assert "differ from SimPy in replication 0" in caplog.text
    assert figures(study()) == figures(in_simpy(study))


def test_an_interrupted_study_resumes_from_its_store(shop, tmp_path, caplog):
    plan, store = solve(shop.problem, method="dispatch"), tmp_path / "runs.sqlite"

    def study(**options):
        return simulate(shop, plan=plan, replications=60, workers=1, **options)

    def press_ctrl_c(done):
        if done > 0.3:
            raise KeyboardInterrupt

    first = study(store=store, progress=press_ctrl_c)
    assert first.interrupted
    assert 18 <= len(first.rows) < 60
    with caplog.at_level(logging.INFO, "shopsim"):
        second = study(store=store)
    assert f"Took {len(first.rows)} finished runs" in caplog.text
    assert second.validation["compiled"] == 60 - len(first.rows)
    assert figures(second) == figures(in_simpy(study))


@pytest.mark.parametrize("pays", [True, False])
def test_ctrl_c_just_after_runs_are_stored_leaves_them_in_the_answer(
    pays, shop, tmp_path, monkeypatch
):
    put, stored = Store.put, []

    def put_and_press_ctrl_c(store, runs):
        stored.extend(runs)
        put(store, stored)
        raise KeyboardInterrupt

    monkeypatch.setattr(compiled, "_pays", lambda _: pays)
    monkeypatch.setattr(Store, "put", put_and_press_ctrl_c)
    study = compare(shop, RULES, replications=60, workers=1, store=tmp_path / "runs.sqlite")
    assert study.interrupted
    assert sum(row["runs"] for row in study.policies) == len(stored) > 0
    assert "dispatch:spt" in str(study)


def test_a_small_study_is_left_to_simpy(shop, monkeypatch):
    monkeypatch.undo()
    study = simulate(shop, policy="dispatch:spt", replications=30, workers=1)
    assert study.validation == {"compiled": 0, "repeated_in_simpy": 0}


STREAM = {"machines": 3, "operations": [1, 4], "durations": [1, 6], "utilisation": 0.85}
PRODUCTS = {"utilisation": 0.5, "due_factor": 3}


@pytest.mark.parametrize("seed", seeds(12))
def test_a_stream_is_the_same_in_compiled_futures(seed, caplog):
    draw = random.Random(seed)
    features = draw.sample(["setups", "transport", "calendars", "operators"], 2)
    problem = generate(jobs=4, machines=3, operations=3, features=features, seed=seed)
    end = [{"count": 30}, {"measured_jobs": 25}, {}][seed % 3]
    stream = STREAM | {"alternatives": [1, 2], "due_allowance": [5, 30]} if seed % 2 else PRODUCTS
    own = [{"machine": "M1", "estimates": [0.5, 1, 3], "relative": True}]
    scenario = Scenario(
        None if seed % 2 else problem,
        arrivals=stream | end | {"warmup_jobs": draw.choice([0, 5])},
        horizon=None if end else 250,
        lookahead=draw.choice([0, 4]),
        durations=draw.choice([None, SPREAD, {"own": own}]),
        breakdowns=draw.choice([(), FAILURES]),
        delays=draw.choice([(), {"job": "*", "by": [-3, 3]}]),
        pool=draw.choice([None, {"rule": "lums-cor", "norm": 12, "period": 5}]),
        seed=seed,
    )

    def study():
        policies = ["rule:duration + work_in_next_queue / 2", "dispatch:mod/earliest-end"]
        return compare(scenario, policies[seed // 2 % 2], replications=3, workers=1)

    played = study()
    assert figures(played) == figures(in_simpy(study))
    assert not caplog.records
    assert played.validation == {"compiled": 3, "repeated_in_simpy": 1}


def test_simple_routes_are_packed_in_bulk_as_they_are_one_by_one():
    scenario = Scenario(arrivals=STREAM | {"count": 20, "alternatives": [1, 3]})
    jobs = [replace(job, release=0) for job in draw_sample_path(scenario).problem.jobs]
    bulk, single = (Simulator.of(scenario.problem, ()) for _ in range(2))
    for some in jobs[:8], jobs[8:]:
        bulk.products(some)
        single.add(some)
    assert (bulk.keys, bulk.modes) == (single.keys, single.modes)
    assert bulk.nodes.tolist() == single.nodes.tolist()
    for table in "jobs", "operations", "arcs", "outgoing", "modes", "details":
        assert getattr(bulk.shop, table).tolist() == getattr(single.shop, table).tolist(), table


def test_scores_are_the_rows_of_a_comparison(monkeypatch):
    scenario = Scenario(arrivals=STREAM | {"measured_jobs": 30, "due_factor": 3})
    # The second starves old jobs, so that more arrivals have to be drawn.
    policies = ["rule:slack", "rule:-release", lambda _, one: one.duration, "rule:slack"]
    options = {"measure": "max_flow_time", "replications": 4, "workers": 1}
    monkeypatch.setattr(replications, "_LEAST_LATER", 1)
    rows = in_simpy(lambda: compare(scenario, dict(enumerate(policies)), **options)).rows
    scores = score(scenario, policies, **options)
    assert scores.shape == (4, 4)
    assert scores.ravel().tolist() == [row["max_flow_time"] for row in rows]


def test_a_backlog_that_grows_is_left_to_simpy_to_warn_of():
    """The changeovers overload the machine, which the law of arrivals does not show."""
    jobs = [Job(family, [{"M": 1}], family=family) for family in "AB"]
    shop = Problem(jobs, [Machine("M", setups={("A", "B"): 9, ("B", "A"): 9})])
    scenario = Scenario(shop, arrivals={"count": 400, "utilisation": 0.9})
    study = compare(scenario, "dispatch:fifo", replications=2, workers=1)
    assert study.validation["compiled"] == 0
    assert ["overloaded" in row["caution"] for row in study.samples.cautions()] == [True] * 2
