"""The checker on disturbed runs: real durations, downtime and interrupted work."""

from dataclasses import replace

import pytest

from scheduler.model.calendar import Calendar
from scheduler.model.job import Job, Operation
from scheduler.model.machine import ANY, Machine
from scheduler.model.problem import Problem
from scheduler.model.schedule import Slot
from shopsim.checker.execution import Downtime, Execution, Segment
from shopsim.checker.verdict import verify
from tests.checker.orders import kinds

SHOP = Problem([Job("A", [{"M": 4}, {"N": 1}]), Job("B", [{"M": 2}], release=1)])
DOWN = (Downtime("M", 3, 5),)
RESUMED = [Slot("A", 1, "M", 0, 6), Slot("A", 2, "N", 6, 7), Slot("B", 1, "M", 6, 8)]
WORK = [Segment("A", 1, "M", 0, 3, "work"), Segment("A", 1, "M", 5, 6, "work")]
RESTARTED = [Slot("B", 1, "M", 5, 7), Slot("A", 1, "M", 7, 11), Slot("A", 2, "N", 11, 12)]
LOST = Segment("A", 1, "M", 0, 3, "lost")


def test_resumed_work_pauses_while_the_machine_is_down():
    verdict = verify(SHOP, RESUMED, execution=Execution(tuple(WORK), DOWN))
    assert verdict.feasible
    assert verdict.measures["max_workload"] == 6
    assert [slot.job for slot in verdict.critical_path] == ["A", "B"]
    assert kinds(verify(SHOP, RESUMED)) == ["duration"]


def test_lost_work_is_workload():
    verdict = verify(SHOP, RESTARTED, execution=Execution((LOST,), DOWN))
    assert verdict.feasible
    assert verdict.measures["total_workload"] == 7 + 3
    assert verdict.critical_path == tuple(RESTARTED)


def test_work_on_a_machine_that_is_down_is_caught():
    rows = [Slot("A", 1, "M", 0, 4), *RESUMED[1:]]
    (violation,) = verify(SHOP, rows, execution=Execution(downtime=DOWN)).violations
    assert violation.kind == "downtime"
    assert violation.message.endswith("M is down from 3 until 5")


def test_nothing_runs_on_a_machine_that_is_down_for_good():
    verdict = verify(SHOP, RESUMED, execution=Execution(downtime=(Downtime("M", 3, None),)))
    assert kinds(verdict) == ["downtime", "downtime"]
    assert verdict.violations[0].message.endswith("down from 3 for good")


def test_real_durations_replace_nominal_ones():
    assert verify(SHOP, RESUMED, execution=Execution(durations={("A", 1): 6})).feasible
    assert kinds(verify(SHOP, RESUMED, execution=Execution(durations={("A", 1): 5}))) == [
        "duration"
    ]


@pytest.mark.parametrize(
    ("schedule", "stints", "kind"),
    [
        (RESUMED, WORK[:1], "record"),
        (RESUMED, [WORK[0]._replace(start=1, end=4), WORK[1]], "record"),
        (RESUMED, [WORK[0], WORK[1]._replace(machine="N")], "record"),
        (RESTARTED, [LOST._replace(end=4)], "downtime"),
        (RESTARTED, [LOST._replace(start=12, end=13)], "record"),
        (RESTARTED, [LOST._replace(start=2, end=1)], "record"),
        (RESTARTED, [LOST._replace(start=5, end=6)], "overlap"),
        (RESTARTED, [LOST, LOST._replace(start=2)], "overlap"),
        (RESTARTED, [LOST._replace(machine="N")], "ineligible"),
        (RESTARTED, [LOST._replace(job="B")], "release"),
        (RESTARTED, [LOST._replace(operation=2, machine="N")], "precedence"),
        (RESTARTED, [LOST._replace(job="C")], "unknown"),
    ],
)
def test_a_false_record_is_caught(schedule, stints, kind):
    assert kinds(verify(SHOP, schedule, execution=Execution(tuple(stints), DOWN))) == [kind]


@pytest.mark.parametrize("excuse", [{"cancelled": {"A": 2}}, {"stranded": frozenset("A")}])
def test_only_cancelled_and_stranded_jobs_may_be_unfinished(excuse):
    rows = [Slot("A", 1, "M", 0, 4), Slot("B", 1, "M", 4, 6)]
    verdict = verify(SHOP, rows, execution=Execution(**excuse))
    assert verdict.feasible
    assert verdict.measures["flow_time"] == 5
    assert kinds(verify(SHOP, rows, execution=Execution())) == ["missing"]
    skipping = [Slot("A", 2, "N", 0, 1), rows[1]]
    assert kinds(verify(SHOP, skipping, execution=Execution(**excuse))) == ["missing"]


def test_nothing_starts_after_its_job_is_cancelled():
    execution = Execution(downtime=DOWN, cancelled={"A": 2})
    assert kinds(verify(SHOP, RESUMED, execution=execution)) == ["cancelled"]


def test_a_run_in_which_nothing_finished_is_measured():
    verdict = verify(SHOP, [], execution=Execution((LOST,), stranded=frozenset("AB")))
    assert (verdict.measures["makespan"], verdict.measures["total_workload"]) == (0, 3)
    assert (verdict.feasible, verdict.critical_path, verdict.slack) == (True, (), {})


def test_the_setup_of_a_cancelled_job_changes_the_machine_over():
    problem = replace(SHOP, machines=[Machine("M", {(ANY, ANY): 2}, family="B"), "N"])
    wasted, back = Segment("A", 1, "M", 0, 2, "setup"), Segment("B", 1, "M", 2, 4, "setup")
    slot, work = Slot("B", 1, "M", 4, 6), Segment("B", 1, "M", 4, 6, "work")

    def run(*stints):
        return kinds(verify(problem, [slot], execution=Execution(stints, cancelled={"A": 1})))

    assert run(work) == run(wasted, back, work) == []
    assert run(wasted, work) == run(wasted, back._replace(end=3), work) == ["setup"]


def test_finished_work_without_stints_sets_the_family_that_lost_work_finds():
    problem = replace(SHOP, machines=[Machine("M", {("B", "A"): 2}), "N"])
    rows = [Slot("B", 1, "M", 1, 3), Slot("A", 1, "M", 4, 8), Slot("A", 2, "N", 8, 9)]
    execution = Execution((Segment("A", 1, "M", 3, 4, "lost"),))
    assert kinds(verify(problem, rows, execution=execution)) == ["setup"]


@pytest.mark.parametrize(("start", "faults"), [(2, ["pin"]), (3, []), (4, [])])
def test_a_pinned_operation_may_be_late_but_never_early(start, faults):
    problem = Problem([[Operation({"M": 1}, start=3)]])
    rows = [Slot("J1", 1, "M", start, start + 1)]
    assert kinds(verify(problem, rows, execution=Execution())) == faults


@pytest.mark.parametrize(("start", "faults"), [(4, []), (5, ["closure"])])
def test_only_an_overrun_may_pause_where_operations_must_fit(start, faults):
    problem = Problem([[{"M": 4}]], [Machine("M", calendar=Calendar([(0, 8)], 10, pause=False))])
    rows = [Slot("J1", 1, "M", start, start + 7)]
    assert kinds(verify(problem, rows, execution=Execution(durations={("J1", 1): 5}))) == faults
