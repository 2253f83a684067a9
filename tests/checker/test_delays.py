"""The account of a job's time from release to end."""

from dataclasses import replace
from itertools import pairwise

import pytest

from scheduler.model.calendar import Calendar
from scheduler.model.errors import InputError
from scheduler.model.job import Job, Operation
from scheduler.model.machine import ANY, Machine, Resource
from scheduler.model.problem import Problem
from scheduler.model.schedule import Slot
from scheduler.model.ticks import to_ticks
from shopsim import simulate
from shopsim.checker.delays import account_for, accounts_for
from shopsim.checker.execution import Downtime, Execution, Segment
from shopsim.checker.verdict import verify
from shopsim.reports.delays import account_text
from tests.checker.orders import timetabled
from tests.simulation.scenarios import random_scenario


def causes(problem, rows, job, execution=None):
    verdict = verify(problem, [Slot(*row) for row in rows], execution=execution)
    assert verdict.violations == ()
    return [row[:4] for row in account_for(verdict, job).parts]


def assert_adds_up(verdict):
    for account in accounts_for(verdict, verdict.timeline.finished):
        durations = [to_ticks(row.duration) for row in account.parts]
        assert sum(durations) == to_ticks(account.end) - to_ticks(account.release)
        assert durations == sorted(durations, reverse=True)
        assert all(before.end == after.start for before, after in pairwise(account.periods))
        assert account_text(verdict.problem, account).startswith(account.job.name)


def test_the_parts_add_up_in_plans_and_disturbed_runs():
    for seed in range(40):
        assert_adds_up(timetabled(seed))
        assert_adds_up(simulate(random_scenario(seed), policy="dispatch:fifo").verdict)


def test_queue_setup_transport_and_a_night():
    mill = Machine("Mill", {(ANY, ANY): 1}, "other", Calendar([(0, 12)], 24))
    jobs = [Job("A", [{"Saw": 5}]), Job("B", [{"Saw": 2}, {"Mill": 4}])]
    rows = [("A", 1, "Saw", 0, 5), ("B", 1, "Saw", 5, 7), ("B", 2, "Mill", 10, 26)]
    assert causes(Problem(jobs, ["Saw", mill], {("Saw", "Mill"): 2}), rows, "B") == [
        ("closed", 12, "", ""),
        ("work", 6, "", ""),
        ("machine", 5, "Saw", ""),
        ("transport", 2, "", ""),
        ("setup", 1, "", ""),
    ]


def test_an_assembly_follows_the_part_that_comes_last():
    jobs = [
        Job("shaft", [{"M": 5}]),
        Job("housing", [Operation({"M": 2}, wait=3), {None: 9}], release=1),
        Job("pump", [{"M": 4}], after=["shaft", "housing"], due=20),
    ]
    rows = [("shaft", 1, "M", 0, 5), ("housing", 1, "M", 5, 7), ("housing", 2, None, 10, 19)]
    verdict = verify(Problem(jobs), [Slot(*row) for row in (*rows, ("pump", 1, "M", 19, 23))])
    account = account_for(verdict, "pump")
    assert [row[:5] for row in account.parts] == [
        ("outside", 9, "", "housing", ()),
        ("machine", 4, "M", "housing", (("shaft", 4),)),
        ("work", 4, "", "", ()),
        ("wait", 3, "", "housing", ()),
        ("work", 2, "", "housing", ()),
        ("part", 1, "housing", "housing", ()),
    ]
    assert account_text(verdict.problem, account).splitlines()[:4] == [
        "pump is done at 23, 3 late (due 20)",
        "The largest cause is outside steps, in part housing: 9 of the 23 from its release",
        "The longest hold-up is waiting for machine M, in part housing: 4",
        "Until 19 it waits for its part housing",
    ]


def test_an_operator_who_is_off_shift_busy_or_absent():
    turner = Resource("Turner", skills="turn", calendar=Calendar([(4, 20)], 24))
    jobs = [Job(name, [Operation({name + "M": 3}, needs="turn")]) for name in "AB"]
    rows = [("A", 1, "AM", 4, 7), ("B", 1, "BM", 7, 11)]
    absent = Execution(downtime=(Downtime("Turner", 8, 9),))
    assert causes(Problem(jobs, resources=[turner]), rows, "B", absent) == [
        ("shift", 4, "turn", ""),
        ("operator", 3, "turn", ""),
        ("work", 3, "", ""),
        ("breakdown", 1, "turn", ""),
    ]


def test_a_breakdown_and_the_work_it_spoilt():
    run = Execution((Segment("J1", 1, "M", 0, 1, "lost"),), (Downtime("M", 1, 6),))
    assert causes(Problem([[{"M": 2}]]), [("J1", 1, "M", 6, 8)], "J1", run) == [
        ("breakdown", 5, "M", ""),
        ("work", 2, "", ""),
        ("rework", 1, "", ""),
    ]


def test_a_batch_waits_for_its_last_order():
    jobs = [Job("A", [{"Oven": 2}]), Job("B", [{"Oven": 2}], release=3)]
    shop = Problem(jobs, [Machine("Oven", capacity=2, batch=True)])
    rows = [("A", 1, "Oven", 3, 5), ("B", 1, "Oven", 3, 5)]
    assert causes(shop, rows, "A") == [("order", 3, "B", ""), ("work", 2, "", "")]


def test_a_gap_is_idle_time_only_if_the_operation_fits_it():
    shop = Problem([Job("A", [{"M": 2}]), Job("B", [{"M": 5}])])
    for start, expected in (1, ("machine", 6, "M", "")), (6, ("idle", 6, "", "")):
        rows = [("B", 1, "M", start, start + 5), ("A", 1, "M", start + 5, start + 7)]
        assert causes(shop, rows, "A")[0] == expected
    pinned = replace(shop, jobs=[Job("A", [Operation({"M": 2}, start=7)])])
    assert causes(pinned, [("A", 1, "M", 7, 9)], "A")[0] == ("held", 7, "", "")


def test_a_job_without_an_end_has_no_account():
    shop = Problem([Job("part", [{"M": 1}]), Job("pump", [{"M": 1}], after="part")])
    verdict = verify(shop, [], execution=Execution(cancelled={"part": 0}))
    with pytest.raises(InputError, match="pump is never finished: its part part is cancelled"):
        account_for(verdict, "pump")
    with pytest.raises(InputError, match="did you mean 'pump'"):
        account_for(verdict, "pumps")
