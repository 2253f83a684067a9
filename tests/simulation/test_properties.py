"""What holds in every run, whatever the scenario and the policy."""

import math
import random
from collections import Counter
from dataclasses import replace
from itertools import groupby, pairwise

import pytest

from scheduler.model.ticks import from_ticks, to_ticks
from shopsim import simulate
from shopsim.api.checking import check
from tests.random_problems import FEATURES, random_problem
from tests.seeds import seeds
from tests.simulation.scenarios import PLANNING, POLICIES, QUICK, random_scenario

every_policy = pytest.mark.parametrize("policy", POLICIES)

PHASES = (
    ("finish",),
    ("repair", "repair overdue"),
    ("failure",),
    ("cancellation",),
    ("release", "announcement", "release overdue"),
    ("setup", "start", "resume"),
)
PHASE = {kind: number for number, kinds in enumerate(PHASES) for kind in kinds}


def seeds_for(policy, count):
    """Each policy meets other scenarios, so that the policies together cover more."""
    return seeds(count, POLICIES.index(policy))


@pytest.fixture(scope="module", params=POLICIES)
def runs(request):
    scenarios = map(random_scenario, seeds_for(request.param, 16))
    return [simulate(scenario, policy=request.param, **QUICK) for scenario in scenarios]


def test_no_operation_is_lost_or_doubled(runs):
    for run in runs:
        done = Counter(slot[:2] for slot in run.schedule)
        assert set(done.values()) <= {1}
        for job in run.problem.jobs:
            finished = all((job.name, n + 1) in done for n in range(len(job.operations)))
            assert finished != (job.name in run.stranded or job.name in run.execution.cancelled)


def test_only_a_job_without_a_machine_is_stranded(runs):
    for run in runs:
        gone = {machine for machine, _, end in run.execution.downtime if end is None}
        for job in run.problem.jobs:
            if job.name in run.stranded:
                assert any(step.durations.keys() <= gone for step in job.operations)


def test_nothing_runs_on_a_machine_that_is_down(runs):
    for run in runs:
        for machine, failed, repaired in run.execution.downtime:
            for stint in (stint for stint in run.execution.stints if stint.machine == machine):
                before = stint.start < failed and stint.end <= failed
                assert before or stint.start >= (math.inf if repaired is None else repaired)


def test_started_work_never_moves(runs):
    for run in runs:
        for slot in run.schedule:
            own = [event for event in run.events if event[2:4] == slot[:2]]
            start = max(number for number, event in enumerate(own) if event.kind == "start")
            assert own[start].time == slot.start
            assert {event.machine for event in own[start:]} == {slot.machine}
            later = (decision for decision in run.decisions if decision.time > slot.start)
            assert slot[:2] not in [change[:2] for one in later for change in one.changes]


def test_events_of_one_instant_follow_the_stated_order(runs):
    for run in runs:
        assert all(one.time < other.time for one, other in pairwise(run.decisions))
        instantaneous = {slot.start for slot in run.schedule if slot.start == slot.end}
        for time, events in groupby(run.events, key=lambda event: event.time):
            phases = [PHASE[event.kind] for event in events if event.kind in PHASE]
            assert time in instantaneous or phases == sorted(phases)


def test_workload_is_the_processing_time_spent(runs):
    for run in runs:
        work = [stint for stint in run.execution.stints if stint.kind != "setup"]
        spent = sum(to_ticks(stint.end) - to_ticks(stint.start) for stint in work)
        assert run.total_workload == from_ticks(spent)


def story(run, until=math.inf):
    decisions = [one._replace(seconds=0) for one in run.decisions if one.time < until]
    return decisions, [event for event in run.events if event.time < until]


@every_policy
def test_an_unannounced_event_changes_nothing_before_it(policy):
    changed = []
    for seed in seeds_for(policy, 6):
        scenario, at = random_scenario(seed), random.Random(seed).randint(2, 12)
        machine = scenario.problem.machines[0].name
        surprises = [
            {"breakdowns": (*scenario.breakdowns, {"machine": machine, "at": at, "duration": 5})},
            {"rush": (*scenario.rush, {"at": at, "name": "surprise"})},
            {"cancellations": (*scenario.cancellations, {"job": "*", "at": at})},
        ]
        calm = simulate(scenario, policy=policy, **QUICK)
        surprised = simulate(replace(scenario, **surprises[seed % 3]), policy=policy, **QUICK)
        # A run ends with its last job, and does not log the breakdowns that follow.
        until = min(at, *(run.events[-1].time if run.events else 0 for run in (calm, surprised)))
        assert story(surprised, until) == story(calm, until)
        changed.append(story(surprised) != story(calm))
    assert changed.count(True) >= changed.count(False)


@every_policy
def test_a_release_that_nobody_announced_changes_nothing_before_it(policy):
    for seed in seeds_for(policy, 3):
        problem = random_problem(seed, features=FEATURES)
        early, late = (
            simulate(problem, release={"J1": release}, policy=policy, **QUICK)
            for release in (8, 15)
        )
        assert story(early, 8) == story(late, 8)


@every_policy
def test_a_run_can_be_repeated_on_any_number_of_cores(policy):
    for seed in seeds_for(policy, 2):
        one, two = (
            simulate(random_scenario(seed), policy=policy, effort=0.001, workers=workers)
            for workers in (1, 2)
        )
        assert story(one) == story(two)


def idle_plan(problem, seed):
    """A feasible plan with idle time that nothing calls for: its jobs were released later."""
    draw = random.Random(seed)
    releases = [job.release + draw.randint(0, 6) for job in problem.jobs]
    return check(problem, simulate(problem, release=releases, policy="dispatch:spt"))


@pytest.mark.parametrize("policy", [name for name in PLANNING if name != "periodic:3"])
def test_an_undisturbed_execution_equals_its_plan(policy):
    for seed in seeds_for(policy, 40):
        problem = random_problem(seed, features=FEATURES[: seed % 4])
        plan = idle_plan(problem, seed)
        run = simulate(problem, plan=plan, policy=policy, **QUICK)
        assert sorted(run.schedule) == sorted(plan.schedule) == sorted(run.planned)
        assert (run.objective, run.stability, run.decisions) == (plan.objective, 0, ())


@pytest.mark.parametrize("policy", ["hybrid", "beam", "right-shift"])
def test_with_all_known_and_nothing_disturbed_the_first_plan_is_executed(policy):
    for seed in seeds_for(policy, 40):
        problem = random_problem(seed, features=FEATURES[: seed % 4])
        run = simulate(problem, policy=policy, lookahead=math.inf, **QUICK)
        assert [decision.time for decision in run.decisions] == [0]
        assert sorted(run.schedule) == sorted(run.planned)


def test_right_shift_keeps_machines_and_never_starts_early():
    for seed in seeds(80):
        scenario = random_scenario(seed)
        repairable = [one for one in scenario.breakdowns if one.mtbf or one.duration is not None]
        scenario = replace(scenario, arrivals=None, breakdowns=repairable)
        plan = check(scenario.problem, simulate(scenario.problem, policy="dispatch:fifo"))
        if not plan.feasible:  # dispatching missed a pin
            continue
        executed = {slot[:2]: slot for slot in simulate(scenario, plan=plan).schedule}
        for slot in plan.schedule:
            real = executed.get(slot[:2], slot)
            assert (real.machine, real.start >= slot.start) == (slot.machine, True)
