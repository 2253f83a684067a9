"""Order release: against an independent simulator and queueing theory, and with every policy."""

import math
import random
from collections import defaultdict
from dataclasses import replace
from fractions import Fraction

import pytest

from scenarios.sampling.sample_path import draw_sample_path
from scheduler.model.ticks import to_ticks
from shopsim import InputError, Job, Scenario, score, simulate, why
from shopsim.checker.verdict import verify
from shopsim.simulation.replications import Replications
from tests.seeds import seeds
from tests.simulation.test_futures import assert_same, dispatched_shop, disturbed_shop

MACHINES = ("M1", "M2", "M3")
POOLS = [
    {"rule": "conwip", "cap": 2},
    {"rule": "planned", "allowance": 3},
    {"rule": "lums-cor", "norm": 7, "period": 4, "allowance": 2},
]
LINE = [Job("A", [{"M1": 4}, {"M2": 2}], due=20), Job("B", [{"M1": 1}], release=1, due=9)]


def by_definition(jobs, rule, cap=0, allowance=0, norm=0, period=0):
    """Each job's release and end if the oldest job goes first, in steps of one time unit."""
    routes = {job: [next(iter(one.durations.items())) for one in job.operations] for job in jobs}
    date = {job: job.due - allowance * len(routes[job]) for job in jobs}
    pool, at, queues, running, times, now = [], {}, defaultdict(list), {}, {}, 0

    def release(job):
        pool.remove(job)
        at[job], times[job.name] = 0, [now]
        queues[routes[job][0][0]].append(job)

    def loads(some):
        total = defaultdict(Fraction)
        for job in some:
            for k, (machine, time) in enumerate(routes[job], 1):
                total[machine] += Fraction(time, k) * (k > at.get(job, 0))
        return total

    while len(times) < len(jobs) or at:
        for machine in [machine for machine, (end, _) in running.items() if end == now]:
            job = running.pop(machine)[1]
            at[job] += 1
            if at[job] < len(routes[job]):
                queues[routes[job][at[job]][0]].append(job)
            else:
                del at[job]
                times[job.name].append(now)
        pool += [job for job in jobs if job.release == now]
        for job in list(pool) if rule == "conwip" else sorted(pool, key=date.get):
            fits = all(loads([*at, job])[machine] <= norm for machine, _ in routes[job])
            due = {"conwip": len(at) < cap, "planned": date[job] <= now}
            if due.get(rule, fits and period and now % period == 0):
                release(job)
        for job in sorted(pool, key=date.get) if rule == "lums-cor" else ():
            if (machine := routes[job][0][0]) not in running and not queues[machine]:
                release(job)
        for machine in MACHINES:
            if queues[machine] and machine not in running:
                queues[machine].remove(job := min(queues[machine], key=lambda job: job.release))
                running[machine] = now + routes[job][at[job]][1], job
        now += 1
    return times


@pytest.mark.parametrize("pool", POOLS, ids=lambda pool: pool["rule"])
@pytest.mark.parametrize("seed", seeds(3))
def test_a_rule_agrees_with_its_definition_job_for_job(pool, seed):
    draw, jobs = random.Random(seed), []
    for number in range(40):
        route = [{m: draw.randint(1, 5)} for m in draw.sample(MACHINES, draw.randint(1, 3))]
        arrival = 2 * number + draw.randint(0, 1)
        jobs.append(Job(f"J{number}", route, arrival, arrival + draw.randint(5, 30)))
    run = simulate(Scenario(jobs, pool=pool), policy="rule:release")
    ends = {slot.job: slot.end for slot in run.schedule}
    found = {name: [entered, ends[name]] for name, entered in run.execution.entered.items()}
    assert found == by_definition(jobs, **pool)
    assert run.shop_measures["pool_time"] > 0


@pytest.mark.parametrize("cap", [1, 3, 8])
def test_conwip_on_a_balanced_exponential_line_is_the_practical_worst_case(cap):
    """With w jobs on n machines of mean time 1, a job is on the floor for n + w - 1."""
    line = [Job(f"J{number}", [{"M1": 1}, {"M2": 1}, {"M3": 1}]) for number in range(400)]
    pool, durations = {"rule": "conwip", "cap": cap}, {"distribution": "exponential"}
    scenario = Scenario(line, pool=pool, durations=durations)
    times = score(scenario, "dispatch:fifo", measure="floor_time", replications=40, workers=1)
    assert times.mean() == pytest.approx(3 + cap - 1, rel=0.02)


@pytest.mark.parametrize("seed", seeds(30))
def test_a_pool_plays_as_in_the_simpy_shop(seed):
    scenario = replace(dispatched_shop(seed), pool=POOLS[seed % 3])
    run, replications = simulate(scenario, policy="dispatch:rr"), Replications(scenario, "rr")
    assert_same(run, replications)


@pytest.mark.parametrize("seed", seeds(20))
def test_a_pool_goes_with_every_policy_and_disturbance(seed):
    pools = [*POOLS, lambda snapshot, jobs: () if snapshot.jobs else jobs[-1]]
    policy = ("hybrid", "right-shift", "periodic:5", "frozen:3", "rollout:spt")[seed % 5]
    shop = dispatched_shop(seed) if policy == "rollout:spt" else disturbed_shop(seed)
    scenario, plan = replace(shop, pool=pools[(seed + seed // 4) % 4]), None
    if seed % 3 and not (scenario.arrivals or policy == "rollout:spt"):
        plan = simulate(scenario.problem, policy="dispatch:lwr")
        plan = (
            plan
            if verify(shop.problem, plan.schedule, assignments=plan.assignments).feasible
            else None
        )
    run = simulate(scenario, policy=policy, plan=plan, effort=1e-4)
    assert run.feasible and not run.unfinished
    assert all(slot.start >= run.execution.entered[slot.job] for slot in run.schedule)


def test_the_wait_in_the_pool_is_measured_and_explained():
    scenario = Scenario(LINE, pool={"rule": "conwip", "cap": 1})
    run = simulate(scenario, policy="dispatch:spt")
    assert run.to_dict()["releases"] == [{"job": "A", "release": 0}, {"job": "B", "release": 6}]
    measured = {name: run.shop_measures[name] for name in ("pool_time", "floor_time")}
    assert (measured, run.measures["flow_time"]) == ({"pool_time": 2.5, "floor_time": 3.5}, 6)
    assert run.shop_measures["floor_work_in_progress"] == 1
    assert run.work_in_progress == pytest.approx(12 / 7, abs=1e-6)
    assert [part[:2] for part in why(scenario, run, "B").parts] == [("pool", 5), ("work", 1)]


def test_the_checker_finds_work_that_began_in_the_pool():
    run = simulate(Scenario(LINE, pool={"rule": "conwip", "cap": 1}), policy="dispatch:spt")
    record = replace(run.execution, entered={"A": 0, "B": 7})
    (violation,) = verify(run.problem, run.schedule, execution=record).violations
    assert "in the pool" in violation.message


def test_a_users_function_is_asked_at_each_period():
    pool = {"rule": lambda snapshot, jobs: jobs if snapshot.now >= 7 else None, "period": 5}
    assert simulate(Scenario(LINE, pool=pool)).execution.entered == {"A": 10, "B": 10}


@pytest.mark.parametrize(
    ("pool", "message"),
    [
        (lambda *_: (), "holds 2 jobs back from an empty floor"),
        (lambda *_: ["C"], "gave 'C', which is no job in the pool"),
        ({"rule": "conwip"}, "pool: cap is missing"),
        ({"rule": "conwip", "cap": 0}, "cap must be at least 1"),
        ({"rule": "conwip", "cap": 2, "norm": 3}, "conwip has no norm"),
        ({"rule": "lumscor"}, "did you mean 'lums-cor'"),
        ({"rule": "lums-cor", "norm": math.inf, "period": 0}, "period must be above 0"),
    ],
)
def test_a_bad_pool_is_refused(pool, message):
    with pytest.raises(InputError, match=message):
        simulate(Scenario(LINE, pool=pool), policy="dispatch:fifo")


def test_the_stream_of_the_order_release_literature():
    times = {"distribution": "erlang", "shape": 2, "mean": 1, "max": 2}
    arrivals = {"machines": 6, "operations": [1, 6], "durations": times, "routes": "flow"}
    arrivals |= {"utilisation": 0.9, "due_allowance": [30, 50], "count": 3000}
    jobs = draw_sample_path(Scenario(arrivals=arrivals)).problem.jobs
    routes = [[next(iter(one.durations.items())) for one in job.operations] for job in jobs]
    durations = [time for route in routes for _, time in route]
    assert max(durations) <= 2
    assert sum(durations) / len(durations) == pytest.approx(1, abs=0.015)
    assert sum(durations) / 6 / jobs[-1].release == pytest.approx(0.9, abs=0.04)
    assert all(route == sorted(route) for route in routes)
    assert {to_ticks(job.due - job.release) // 10**7 for job in jobs} == {3, 4}
