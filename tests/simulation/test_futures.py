"""The compiled futures against the SimPy shop, on the same draws."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from scenarios.sampling.laws import Laws
from scenarios.scenario import Scenario
from scheduler.futures.simulator import Simulator, objective
from scheduler.futures.state import OUTAGE, Futures
from scheduler.model.errors import InputError
from scheduler.model.objective import TERMS, Weights
from scheduler.model.schedule import Plan
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import from_ticks
from scheduler.rules.priority import RULES
from scheduler.search.shifting import freeze
from shopsim import simulate
from shopsim.checker.verdict import verify
from shopsim.simulation.replications import Replications
from shopsim.studies.tasks import DecisionOptions, Trial
from tests.random_problems import random_shop
from tests.seeds import seeds
from tests.simulation.real_shops import FURTHER, further_shop
from tests.simulation.scenarios import random_scenario

# A play also counts the changeovers for work that was given up.
MOST_TERMS = [term for term in TERMS if term not in ("stability", "setup_time", "earliness")]


def disturbed_shop(seed):
    """Any mix of the disturbances in any mix of shop features, with many simultaneous events."""
    if seed % 4 == 0:
        return random_scenario(seed)  # with streams, and operations that take no time
    draw = random.Random(seed)
    problem = random_shop(seed, jobs=draw.randint(3, 8), operations=3, machines=draw.randint(2, 4))
    if seed % 4 == 1:
        problem = further_shop(seed, [one for one in FURTHER if one != "forbidden"])
    names = [one.name for one in (*problem.machines, *problem.resources)]

    def breakdown():
        given = {"machine": draw.choice(names), "interrupted": draw.choice(["resume", "restart"])}
        return given | draw.choice(
            [
                {"at": draw.randint(0, 15), "duration": draw.randint(1, 9), "expected": 4},
                {"machine": names[0], "at": draw.randint(0, 25)},
                {"machine": "*", "mtbf": 30, "mttr": 2},
                {"mtbf": 20, "mttr": 3, "repair_cv": draw.choice([0, 0.5, 2])},
            ]
        )

    def maybe(section, chance=0.2):
        return section if draw.random() < chance else None

    law = draw.choice(["lognormal", "gamma", "uniform", "triangular"])
    return Scenario(
        problem,
        seed=seed,
        lookahead=draw.choice([0, 0, 3, math.inf]),
        durations=maybe({"distribution": law, "cv": 0.4}, 0.5),
        breakdowns=[breakdown() for _ in range(draw.choice([0, 0, 1, 3]))],
        delays=maybe({"job": "*", "by": draw.choice([-3, 4, [-4, 8]]), "probability": 0.5}),
        deliveries=maybe({"by": [-6, 12]}, 0.7 * bool(problem.materials)),
        rush=maybe({"at": draw.randint(0, 15)}),
        cancellations=maybe({"job": "*", "at": draw.randint(0, 15), "probability": 0.3}),
    )


def executed(simulator, results, keys=None):
    rows = zip(keys or simulator.keys, results.operations[0].tolist(), strict=True)
    return {
        (*key, simulator.modes[mode].machine, from_ticks(start), from_ticks(end))
        for key, (mode, start, end) in rows
        if mode >= 0
    }


def assert_same(run, replications):
    plays = replications.play(range(1))
    results = plays.results
    assert executed(plays.drawn.simulator, results, keys=plays.drawn.keys) == set(run.schedule)
    (measures,) = results.measures[0]
    assert measures["complete"]
    assert measures["stranded"] == len(run.stranded)
    for term in () if run.stranded else MOST_TERMS:
        played = objective(results.measures, Weights(**{term: 1})).item()
        assert played == pytest.approx(run.measures[term], abs=1e-5), term


def without_material(problem):
    jobs = [
        replace(job, operations=[replace(one, materials={}) for one in job.operations])
        for job in problem.jobs
    ]
    return replace(problem, jobs=jobs, materials=())


def dispatched_shop(seed):
    """One that the compiled futures can run by a rule: they do not ration material."""
    scenario = disturbed_shop(seed)
    return replace(scenario, problem=without_material(scenario.problem), deliveries=())


@pytest.mark.parametrize("seed", [*seeds(120), 1256])
def test_a_rule_plays_as_in_the_simpy_shop(seed):
    scenario, rule = dispatched_shop(seed), list(RULES)[seed % len(RULES)]
    assert Trial(scenario, f"dispatch:{rule}", None, DecisionOptions.of()).has_exact_twin
    assert_same(simulate(scenario, policy=f"dispatch:{rule}"), Replications(scenario, rule))


def planned_case(seed):
    """A scenario in which nothing calls for a new plan, and a plan for it."""
    scenario = disturbed_shop(seed)
    problem, repaired = scenario.problem, [b for b in scenario.breakdowns if b.mtbf or b.duration]
    stocked = [
        replace(one, receipts=[*one.receipts, ("more", 99, 35)]) for one in problem.materials
    ]
    # A rule makes the plan, and so it must not be bound by what rules may miss.
    free = {"start": None, "max_wait": None}
    jobs = [replace(j, operations=[replace(o, **free) for o in j.operations]) for j in problem.jobs]
    given = replace(problem, materials=stocked)
    for problem in given, replace(given, jobs=jobs):
        for rule in "mwkr", "spt", "fifo":
            run = simulate(problem, policy=f"dispatch:{rule}")
            if verify(problem, run.schedule, assignments=run.assignments).feasible:
                cancellations = () if stocked else scenario.cancellations
                changes = {"arrivals": None, "rush": (), "cancellations": cancellations}
                scenario = replace(scenario, problem=problem, breakdowns=repaired, **changes)
                return scenario, Plan(run.schedule, run.assignments)
    return planned_case(seed + 100_000)  # every rule stalled for pieces or people


@pytest.mark.parametrize("seed", [*seeds(80, block=4), 1241, 4137])  # a stall; an idle early setup
def test_a_plan_plays_as_in_the_simpy_shop(seed):
    scenario, plan = planned_case(seed)
    for start in "planned", "early":
        assert Trial(scenario, "right-shift", plan, DecisionOptions.of(start=start)).has_exact_twin
        run = simulate(scenario, policy="right-shift", plan=plan, start=start)
        assert_same(run, Replications(scenario, plan=plan, early=start == "early"))


@pytest.mark.parametrize("feature", ["material", "forbidden"])
def test_what_the_futures_do_not_know_is_left_to_simpy_or_refused_by_name(feature):
    problem = random_shop(1, jobs=6, features=[feature])
    assert not Trial(Scenario(problem), "dispatch:spt", None, DecisionOptions.of()).has_exact_twin
    with pytest.raises(InputError, match=f"rollout cannot plan a shop with {feature}"):
        simulate(problem, policy="rollout")


@pytest.mark.parametrize("seed", range(30))
def test_the_rest_of_a_plan_plays_to_its_times_from_a_snapshot(seed):
    problem = random_shop(seed, jobs=5, operations=3, features=["setups", "calendars", "transport"])
    schedule = simulate(problem, policy="dispatch:fifo").schedule
    snapshot = freeze(Snapshot.at_start(problem, schedule), schedule[len(schedule) // 2].start + 1)
    snapshot = snapshot.rest
    if not snapshot.jobs:
        return
    simulator = Simulator(snapshot)
    nothing_down = np.zeros(len(simulator.units), OUTAGE)
    outages = Laws(Scenario(problem), []).outages(np.random.default_rng(0), 1, nothing_down, 0, 0)
    futures = Futures.of(simulator.orders[None], np.ones((1, len(simulator.keys))), outages)
    control = simulator.control("fifo", Weights(makespan=1), Plan(snapshot.plan))
    assert executed(simulator, simulator.play(futures, control, detailed=True)) == set(
        snapshot.plan
    )
