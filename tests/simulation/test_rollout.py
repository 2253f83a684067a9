"""The rollout policy: what it may know, that it repeats, and that it pays."""

import _thread
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from scenarios.sampling.laws import Laws
from scenarios.scenario import Scenario
from scheduler.futures.selection import select
from scheduler.futures.simulator import Simulator
from scheduler.futures.state import OUTAGE
from scheduler.model.errors import InputError
from scheduler.model.ticks import to_ticks
from scheduler.rules.priority import RULES
from scheduler.search.settings import DECISION_EFFORT
from shopsim import Job, Problem, generate, simulate
from tests.seeds import seeds
from tests.simulation.test_futures import disturbed_shop

STREAM = {"machines": 4, "operations": [2, 4], "alternatives": [1, 2], "durations": [1, 20]}
STREAM |= {"utilisation": 0.95, "due_factor": 3}
QUICK = {"policy": "rollout", "effort": DECISION_EFFORT / 6, "workers": 1}


def before(run, time):
    return {slot[:4] for slot in run.schedule if slot.start < time}


@pytest.mark.parametrize("seed", seeds(6))
def test_any_shop_under_any_disturbances_passes_the_checker(seed):
    scenario = disturbed_shop(seed)
    if scenario.problem.materials:
        with pytest.raises(InputError, match="rollout cannot plan a shop with material"):
            simulate(scenario, **QUICK)
    else:
        assert simulate(scenario, **QUICK).verdict.feasible


def test_streams_that_differ_only_later_agree_until_then():
    laws = {"durations": {"cv": 0.3}, "breakdowns": [{"machine": "*", "mtbf": 200, "mttr": 10}]}
    short = simulate(Scenario(arrivals=STREAM | {"count": 25}, **laws), **QUICK)
    time = short.problem.jobs[-1].release
    laws["breakdowns"].append({"machine": "M1", "at": time, "duration": 90})
    other = Scenario(arrivals=STREAM | {"count": 35}, rush={"at": time, "count": 3}, **laws)
    long = simulate(other, **QUICK)
    assert before(short, time) == before(long, time)
    assert len(before(short, time)) > 40
    assert not set(short.schedule) <= set(long.schedule)


def test_order_lists_that_differ_only_later_agree_until_then():
    listed = simulate(Scenario(arrivals=STREAM | {"count": 40}), policy="dispatch:spt").problem
    early, later = listed.jobs[:25], listed.jobs[25:]
    time = later[0].release
    changed = [replace(job, operations=job.operations[::-1], weight=9) for job in later[:5]]
    one, other = (simulate(replace(listed, jobs=(*early, *x)), **QUICK) for x in (later, changed))
    assert before(one, time) == before(other, time)
    assert before(one, time) != before(simulate(listed, policy="dispatch:spt"), time)


def test_it_repeats_on_any_number_of_threads():
    scenario = Scenario(arrivals=STREAM | {"count": 20}, durations={"cv": 0.2})
    one, three = (simulate(scenario, **QUICK | {"workers": n}).schedule for n in (1, 3))
    assert one == three


def test_it_learns_that_a_short_job_will_want_the_machine():
    """A long job can go on A, which is quicker, or on B. Every few ticks a short one needs A."""
    short = [Job(f"S{n}", [{"A": 1}], release=2 * n + 1) for n in range(30)]
    problem = Problem([*short, Job("long", [{"A": 20, "B": 22}], release=20)])
    scenario = Scenario(problem, objective={"flow_time": 1})

    def machine(policy):
        return next(
            s.machine for s in simulate(scenario, policy=policy).schedule if s.job == "long"
        )

    assert (machine("dispatch:spt"), machine("rollout:spt")) == ("A", "B")


MISLED = pytest.mark.xfail(
    strict=True, reason="a future from the middle of an instant can differ from the shop's own"
)


@pytest.mark.parametrize("seed", [pytest.param(0, marks=MISLED), *range(1, 6)])
def test_with_nothing_random_it_is_no_worse_than_any_rule(seed):
    features = ["due-dates", "setups", "operators"][: seed % 3 + 1]
    problem = generate(jobs=8, machines=4, operations=3, features=features, seed=seed)
    scenario = Scenario(problem, objective={"flow_time" if seed % 2 else "makespan": 1})
    best = min(simulate(scenario, policy=f"dispatch:{rule}").objective for rule in RULES)
    assert simulate(scenario, policy="rollout").objective <= best


def test_it_beats_the_rules_in_a_busy_shop():
    arrivals = STREAM | {"count": 120, "alternatives": 1}
    scenario = Scenario(arrivals=arrivals, objective={"flow_time": 1})
    best = min(simulate(scenario, policy=f"dispatch:{rule}").objective for rule in RULES)
    assert simulate(scenario, **QUICK).objective < best


def test_samples_go_to_the_choices_that_are_close():
    generator, means, samples = np.random.default_rng(0), np.array([3, 0.02, 9, 0]), np.zeros(4)

    def sample(alive, count):
        samples[alive] += count
        common = generator.normal(0, 100, (count, 1))
        return means[alive] + common + generator.normal(0, 1, (count, len(alive))), count * len(
            alive
        )

    chosen, works = zip(*(select(sample, 4, 8, 500) for _ in range(20)), strict=True)
    assert set(chosen) <= {1, 3}
    assert max(works) <= 500
    assert min(samples[[1, 3]]) > 5 * max(samples[[0, 2]])


def test_imagined_outages_follow_the_law_and_the_repair_under_way():
    breakdowns = {"machine": "*", "mtbf": 40, "mttr": 10}
    laws = Laws(Scenario([Job("J", [{"A": 1, "B": 1}])], breakdowns=breakdowns), ["A", "B", None])
    now, ongoing = to_ticks(100), np.zeros(3, OUTAGE)
    ongoing[1] = to_ticks(95), to_ticks(105), to_ticks(105), False, True
    outages = laws.outages(np.random.default_rng(0), 2000, ongoing, now, to_ticks(100))
    a, b, no_machine = outages.swapaxes(0, 1)
    up, down = pytest.approx(to_ticks(40), rel=0.1), pytest.approx(to_ticks(10), rel=0.1)
    assert (a["at"][:, 0] - now).mean() == up
    assert (a["repaired"] - a["at"])[:, :3].mean() == down
    assert (b["repaired"][:, 0] - now).mean() == down  # an exponential repair has no memory
    assert (b["at"][:, 1] - b["repaired"][:, 0]).mean() == up
    assert no_machine["at"].min() > to_ticks(10**9)


def test_ctrl_c_gives_the_run_so_far(monkeypatch):
    play, calls = Simulator.play, iter(range(10**6))

    def interrupting(*arguments, **options):
        if next(calls) == 150:
            _thread.interrupt_main()
        return play(*arguments, **options)

    monkeypatch.setattr(Simulator, "play", interrupting)
    run = simulate(Scenario(arrivals=STREAM | {"count": 500}), **QUICK)
    assert run.interrupted
    assert 0 < len(run.problem.jobs) < 500


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policy": "rollout:spf"}, "unknown dispatch rule 'spf'"),
        ({"policy": "rollout", "routing": "least-work"}, "rollout chooses the machines itself"),
        ({"policy": "rollout", "frozen": 5}, "plan afresh, not rollout"),
    ],
)
def test_options_that_do_not_suit_it_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        simulate(Problem([Job("J", [{"A": 1}])]), **options)


def test_a_plain_solve_or_a_rule_loads_no_futures():
    code = """
import sys, shopsim
problem = shopsim.generate(jobs=3, machines=2)
shopsim.solve(problem, method="dispatch"), shopsim.simulate(problem, policy="dispatch:spt")
assert not [name for name in sys.modules if "kernels.futures" in name]
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_hybrid_keeps_slack_for_the_jobs_to_come():
    classic = {"machines": 10, "operations": [2, 10], "durations": [1, 49], "utilisation": 0.95}
    arrivals = classic | {"count": 150, "due_factor": 2.5, "weights": {1: 0.2, 2: 0.6, 4: 0.2}}
    scenario = Scenario(arrivals=arrivals, objective={"tardiness": 1})
    best = min(simulate(scenario, policy=f"dispatch:{rule}").objective for rule in RULES)
    assert simulate(scenario, policy="hybrid", effort=0.002).objective < best
