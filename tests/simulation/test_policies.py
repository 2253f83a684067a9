"""What sets each policy apart."""

import math
from dataclasses import replace
from functools import partial

import pytest

from scenarios.generators import generate
from scenarios.scenario import Scenario
from scheduler.model.errors import InputError
from scheduler.model.job import Job
from scheduler.model.machine import Machine
from scheduler.model.problem import Problem
from shopsim import simulate
from shopsim.simulation.policies.queues import Rule
from shopsim.simulation.policies.rules import RULES
from tests.simulation.scenarios import QUICK, first_come_fastest, longest_first


def order_on(run, machine="M1"):
    return "".join(slot.job for slot in run.schedule if slot.machine == machine)


# All four wait while X holds the machine.
QUEUE = Problem(
    [
        Job("X", [{"M1": 5}]),
        Job("A", [{"M1": 4}, {"M2": 1}], release=1, due=90),
        Job("B", [{"M1": 2}, {"M2": 5}], release=4, due=80),
        Job("C", [{"M1": 3}, {"M2": 30}], release=3, due=38, weight=5),
        Job("D", [{"M1": 6}], release=2, due=20),
    ]
)


@pytest.mark.parametrize(
    ("rule", "order"),
    [
        ("dispatch:spt", "BCAD"),
        ("dispatch:eet", "BCAD"),
        ("dispatch:lwr", "ADBC"),
        ("dispatch:pt-tot", "CBAD"),
        ("dispatch:fifo", "ADCB"),
        ("dispatch:mwkr", "CBDA"),
        ("dispatch:edd", "DCBA"),
        ("dispatch:atc", "CDBA"),
        (longest_first, "DACB"),
    ],
)
def test_each_rule_orders_a_queue_its_own_way(rule, order):
    assert order_on(simulate(QUEUE, policy=rule)) == "X" + order


@pytest.mark.parametrize(("rule", "order"), [("spt", "AB"), ("eet", "BA"), ("atc", "BA")])
def test_some_rules_count_the_setup(rule, order):
    problem = Problem({"A": [{"M1": 2}], "B": [{"M1": 3}]}, [Machine("M1", {("*", "*"): 4}, "B")])
    assert order_on(simulate(problem, policy=f"dispatch:{rule}")) == order


@pytest.mark.parametrize("features", [["due-dates"], ["due-dates", "setups", "transport"]])
def test_keeping_a_long_queue_in_two_parts_changes_no_choice(monkeypatch, features):
    problem = generate(jobs=200, machines=3, operations=3, choices=1, features=features)
    scenario = Scenario(problem, cancellations=[{"job": "*", "at": 90, "probability": 0.1}])
    quick = simulate(scenario, policy="dispatch:atc")
    monkeypatch.setitem(RULES, "atc", Rule(ranker=RULES["atc"].ranker))
    assert simulate(scenario, policy="dispatch:atc").schedule == quick.schedule


def test_routing_takes_a_slower_machine_only_when_the_wait_outweighs_it():
    def slow_ones(weights):
        run = simulate([[{"fast": 2, "slow": 3}]] * 4, policy="dispatch:fifo", weights=weights)
        return sum(slot.machine == "slow" for slot in run.schedule)

    assert (slow_ones({"flow_time": 1}), slow_ones({"total_workload": 1})) == (1, 0)


def test_an_idle_machine_takes_over_work_that_waits_at_a_broken_one():
    problem = Problem({"A": [{"M1": 4}], "B": [{"M2": 5}], "C": [{"M1": 2, "M2": 2}]})
    slow_repair = {"machine": "M1", "at": 1, "duration": 50, "expected": 0.5}
    run = simulate(Scenario(problem, breakdowns=[slow_repair]), policy="dispatch:fifo")
    assert ("C", 1, "M2", 5, 7) in run.schedule


BUSY = Scenario(
    generate(jobs=8, machines=4, operations=3, features=["releases"]),
    durations={"cv": 0.3},
    breakdowns=[{"machine": "*", "mtbf": 40, "mttr": 6}],
)


def test_a_periodic_policy_decides_only_on_the_period():
    decisions = simulate(BUSY, policy="periodic:7.5", **QUICK).decisions
    assert len(decisions) > 3
    assert [decision.time for decision in decisions] == [7.5 * n for n in range(len(decisions))]


@pytest.mark.parametrize(("repair", "times"), [(4, [0]), (30, [0, 15])])
def test_a_drift_policy_decides_only_once_the_plan_is_that_far_off(repair, times):
    breakdown = {"machine": "M1", "at": 2, "duration": repair}
    scenario = Scenario(Problem([[{"M1": 10}, {"M2": 1}]]), breakdowns=[breakdown])
    assert [decision.time for decision in simulate(scenario, policy="drift:5").decisions] == times


def test_an_overrun_is_an_event_too():
    run = simulate(Scenario(BUSY.problem, durations={"cv": 1}), lookahead=math.inf, **QUICK)
    assert {decision.trigger for decision in run.decisions[1:]} == {"drift", "idle machine"}


@pytest.mark.parametrize(
    ("options", "order"),
    [({}, "XRA"), ({"frozen": 5}, "XAR"), ({"policy": "frozen:5"}, "XAR"), ({"frozen": 3}, "XRA")],
)
def test_a_rush_job_does_not_break_into_the_frozen_window(options, order):
    problem = Problem({"X": [{"M1": 4}], "A": [{"M1": 9}]})
    rush = {"at": 1, "name": "R", "operations": [{"M1": 1}]}
    run = simulate(Scenario(problem, rush=[rush], objective={"flow_time": 1}), **options)
    assert order_on(run) == order


def test_with_no_job_in_danger_of_being_late_the_plan_keeps_time_in_hand():
    problem = generate(jobs=5, machines=3, operations=2)
    relaxed = [replace(job, due=1000) for job in problem.jobs]
    punctual, quick = (simulate(relaxed, weights={term: 1}) for term in ("tardiness", "flow_time"))
    assert (punctual.objective, punctual.flow_time) == (0, quick.flow_time)


def test_a_weight_on_stability_calms_each_change_of_plan():
    def unrest(weight):
        weights = {"flow_time": 1, "stability": weight}
        runs = (simulate(BUSY, weights=weights, replication=n, **QUICK) for n in range(3))
        changes = [c for run in runs for one in run.decisions for c in one.changes if c.before]
        moved = sum(abs(change.after.start - change.before.start) for change in changes)
        return moved, sum(change.kind == "reassigned" for change in changes)

    nervous, calm = unrest(0), unrest(20)
    assert calm[0] < nervous[0]
    assert calm[1] < nervous[1]


TWO_JOBS = Problem({"A": [{"M1": 2}, {"M2": 3}], "B": [{"M1": 1, "M2": 4}]})
PLAN = [("A", 1, "M1", 0, 2), ("A", 2, "M2", 2, 5), ("B", 1, "M1", 9, 10)]


def test_right_shift_fits_a_rush_job_into_a_gap():
    rush = {"at": 1, "name": "R", "operations": [{"M1": 7}, {"M1": 1}]}
    run = simulate(Scenario(TWO_JOBS, rush=[rush]), plan=PLAN)
    assert set(run.schedule) == {*PLAN, ("R", 1, "M1", 2, 9), ("R", 2, "M1", 10, 11)}


def test_right_shift_does_not_wait_for_a_repair_that_came_early():
    breakdown = {"machine": "M1", "at": 1, "duration": 1, "expected": 50}
    run = simulate(Scenario(TWO_JOBS, breakdowns=[breakdown]), plan=PLAN)
    assert [slot.start for slot in run.schedule] == [0, 3, 9]


@pytest.mark.parametrize(("policy", "order"), [("right-shift", "AB"), ("hybrid", "BA")])
def test_a_plan_may_meet_a_later_release_than_it_assumed(policy, order):
    run = simulate(TWO_JOBS, plan=PLAN, release={"A": 6}, policy=policy, weights={"flow_time": 1})
    assert order_on(run) == order


def test_a_later_release_also_delays_the_setup():
    problem = Problem({"A": [{"M1": 2}]}, [Machine("M1", {("*", "*"): 5}, "other")])
    assert simulate(problem, plan=[("A", 1, "M1", 5, 7)], release=[3]).makespan == 10


def test_a_plan_may_be_machine_orders():
    run = simulate(TWO_JOBS, plan={"M1": [("B", 1), ("A", 1)], "M2": [("A", 2)]})
    assert (order_on(run), run.makespan) == ("BA", 6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policy": "hybird"}, "did you mean 'hybrid'"),
        ({"policy": "edd"}, "did you mean 'dispatch:edd'"),
        ({"policy": "dispatch:fifi"}, "did you mean 'fifo'"),
        ({"policy": "periodic"}, "needs a time, as in periodic:20"),
        ({"policy": "periodic:0"}, "must be above 0"),
        ({"policy": "drift:nan"}, "finite"),
        ({"policy": 3}, "a name or a function"),
        ({"policy": lambda: 0}, r"must take \(snapshot\)"),
        ({"policy": "dispatch:spt", "plan": PLAN}, "follows no plan"),
        ({"policy": "dispatch:spt", "frozen": 3}, "frozen window is for policies that plan"),
        ({"plan": PLAN[:2]}, "B operation 1 is missing"),
        ({"plan": [*PLAN[:2], ("B", 1, "M1", 1, 2)]}, "overlap on M1"),
        ({"policy": lambda snapshot, candidate: "soon"}, "gave 'soon' for A operation 1"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        simulate(TWO_JOBS, **options)


ORDER = [row[:3] for row in PLAN]


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (3, "a plan is rows of"),
        ([("A", 1)], r"expected job, operation, machine.* not \('A', 1\)"),
        ([*ORDER, ORDER[2]], "B operation 1 is planned twice"),
        ([*ORDER, ("b", 1, "M1")], "did you mean 'B'"),
        ([*ORDER, ("B", 2, "M1")], "there is no B operation 2"),
        (ORDER[::-1], "A operation 2 comes before operation 1"),
        ([("A", 1, "M2"), *ORDER[1:]], "cannot run on M2, only on M1"),
        ([*PLAN[:2], ORDER[2]], "either every row"),
        ([*PLAN[:2], ("B", 1, "M1", 1, 2)], "busy with A until 2"),
        ([*PLAN[:2], ("B", 1, "M1", 2, 4)], "ends at 3, not at 4"),
        ([PLAN[0], ("A", 2, "M2", 1, 4), PLAN[2]], "before the job is there at 2"),
    ],
)
def test_an_invalid_plan_of_a_users_policy_is_explained(plan, message):
    with pytest.raises(InputError, match=f"policy <lambda> at time 0: .*{message}"):
        simulate(TWO_JOBS, policy=lambda snapshot: plan)


@pytest.mark.parametrize(
    ("at", "plan", "message"),
    [
        (1, ORDER, "A operation 1 has already started"),
        (0, [*ORDER[:2], ("B", 1, "M3")], "down for good"),
    ],
)
def test_a_users_policy_must_heed_what_has_happened(at, plan, message):
    problem = Problem({"A": [{"M1": 2}, {"M2": 3}], "B": [{"M1": 1, "M3": 4}]})
    scenario = Scenario(problem, breakdowns=[{"machine": "M3", "at": at}])
    with pytest.raises(InputError, match=message):
        simulate(scenario, policy=lambda snapshot: plan)


def test_the_times_of_a_users_plan_are_kept():
    def fixed(plan, snapshot):
        return plan

    run = simulate(TWO_JOBS, policy=partial(fixed, PLAN[::-1]))
    assert (run.policy, list(run.schedule)) == ("fixed", PLAN)


def test_an_error_in_a_users_function_reaches_the_user_as_it_is():
    class OwnError(Exception):
        def __init__(self, *, detail):
            self.detail = detail

    def broken(snapshot):
        yield from first_come_fastest(snapshot)
        raise OwnError(detail=7)

    with pytest.raises(OwnError) as caught:
        simulate(TWO_JOBS, policy=broken)
    assert caught.value.detail == 7


def test_a_users_rule_sees_the_candidate_and_the_shop():
    seen = []

    def noting(snapshot, candidate):
        seen.append((snapshot.now, len(snapshot.jobs), candidate.job.name, *candidate[1:]))
        return 0

    simulate(QUEUE, policy=noting)
    assert seen[0] == (5, 4, "A", 1, "M1", 4, 0, 1, 5)
