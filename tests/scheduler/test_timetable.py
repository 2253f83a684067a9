"""The timing rule, feature by feature, on shops small enough to work out by hand."""

from dataclasses import replace

import pytest

from scheduler.model.calendar import Calendar
from scheduler.model.errors import InputError
from scheduler.model.job import Job, Need, Operation
from scheduler.model.machine import Machine, Resource
from scheduler.model.problem import Problem
from scheduler.model.schedule import Assignment, Slot
from scheduler.model.snapshot import Snapshot
from scheduler.model.staffing import refuse_unstaffable_work
from scheduler.search.shifting import freeze, right_shift
from tests.plain_timing import PlainTiming

EARLY, LATE = Calendar([(0, 8)], 24), Calendar([(8, 16)], 24)


def timed(*args, **kwargs):
    plan = right_shift(Snapshot.at_start(Problem(*args, **kwargs)))
    return {slot[:2]: slot[2:] for slot in plan.schedule}, [row[2:] for row in plan.assignments]


def test_branches_run_at_once_and_join():
    route = [{"A": 3}, Operation({"B": 5}, after=[]), Operation({"A": 1}, after=[1, 2])]
    slots, _ = timed([route])
    assert slots == {("J1", 1): ("A", 0, 3), ("J1", 2): ("B", 0, 5), ("J1", 3): ("A", 5, 6)}


def test_an_assembly_waits_for_its_part_and_for_the_wait_after_it():
    jobs = [Job("table", [{"B": 2}], after="leg"), Job("leg", [Operation({"A": 5}, wait=3)])]
    assert timed(jobs, transport={("A", "B"): 1})[0]["table", 1] == ("B", 9, 11)


def test_steps_with_no_machine_have_no_limit():
    slots, _ = timed([[{"A": 1}, {None: 8}]] * 2)
    assert [slots[job, 2] for job in ("J1", "J2")] == [(None, 1, 9), (None, 2, 10)]


@pytest.mark.parametrize(("second", "times"), [(10, (1, 11)), (5, (5.5, 10.5)), (20, (1, 21))])
def test_a_transfer_batch_never_runs_out_of_pieces(second, times):
    job = Job("J", [Operation({"A": 10}, transfer=1), {"B": second}], quantity=10)
    assert timed([job])[0]["J", 2][1:] == times


def test_transfer_batches_overlap_in_working_time():
    job = Job("J", [Operation({"A": 10}, transfer=1), {"B": 10}], quantity=10)
    slots, _ = timed([job], [Machine(name, calendar=EARLY) for name in "AB"])
    assert (slots["J", 1], slots["J", 2]) == (("A", 0, 26), ("B", 1, 27))


def test_efficiency_and_capacity():
    slots, _ = timed([[{"A": 5}]] * 3, [Machine("A", efficiency=0.5, capacity=2)])
    assert sorted(slots.values()) == [("A", 0, 10), ("A", 0, 10), ("A", 10, 20)]


def test_a_batch_waits_for_all_its_jobs_and_lasts_as_long_as_the_longest():
    jobs = [Job("a", [{"O": 5}]), Job("b", [{"O": 3}], release=2), Job("c", [{"O": 1}], family="x")]
    problem = Problem(jobs, [Machine("O", capacity=3, batch=True)])
    old = tuple(Slot(name, 1, "O", 0, 5) for name in "abc")
    plan = right_shift(Snapshot.at_start(problem, old))
    assert [slot[3:] for slot in plan.schedule] == [(2, 7), (2, 7), (7, 8)]


@pytest.mark.parametrize(("early", "start"), [(False, 7), (True, 4)])
def test_a_setup_may_be_made_before_the_job_arrives(early, start):
    machines = ["A", Machine("B", {("*", "*"): 3}, early_setup=early)]
    assert timed([[{"A": 4}, {"B": 1}]], machines)[0]["J1", 2][1] == start


def test_the_next_shift_takes_over_and_then_the_work_pauses():
    crew = [Resource("day", skills="turn", shift="E"), Resource("late", skills="turn", shift="L")]
    jobs = [[Operation({"A": 20}, needs="turn")]]
    slots, rows = timed(jobs, resources=crew, shifts={"E": EARLY, "L": LATE})
    assert slots["J1", 1] == ("A", 0, 28)
    assert rows == [("day", 0, 8), ("late", 8, 16), ("day", 24, 28)]


def test_a_setter_is_free_once_the_lot_is_set_up():
    jobs = [[Operation({m: 10}, setup=2, needs=Need("setter", setup_only=True))] for m in "AB"]
    slots, rows = timed(jobs, resources=["setter"])
    assert slots["J2", 1] == ("B", 2, 12)
    assert rows == [("setter", 0, 2), ("setter", 2, 4)]


def test_needs_are_matched_so_that_all_are_met():
    crew = [Resource("both", skills=["weld", "fit"]), Resource("welder", skills=["weld", "x", "y"])]
    _, rows = timed([[Operation({"A": 1}, needs=["weld", "fit"])]], resources=crew)
    assert sorted(rows) == [("both", 0, 1), ("welder", 0, 1)]


def test_a_duration_may_depend_on_who_does_it():
    step = Operation(resource_durations={("A", "slow"): 9, ("A", "quick"): 4})
    assert step.durations == {"A": 4}
    assert timed([[step]], resources=["slow", "quick"])[1] == [("quick", 0, 4)]


def test_an_extra_shift_comes_once():
    machine = Machine("A", calendar=Calendar([(0, 8)], 24, extra=[(8, 12)]))
    assert timed([[{"A": 21}]], [machine])[0]["J1", 1] == ("A", 0, 49)


def test_running_work_goes_first_and_done_work_is_left_out():
    started = [Operation(status="done"), Operation({"A": 4}, status="running")]
    slots, _ = timed([[{"A": 1}], started], [Machine("A", {("*", "*"): 2})])
    assert slots == {("J2", 2): ("A", 0, 4), ("J1", 1): ("A", 6, 7)}


def test_an_undisturbed_plan_is_shifted_nowhere_and_can_be_frozen_in_part():
    crew = [Resource(f"p{n}", skills="work", calendar=c) for n, c in enumerate((EARLY, LATE, LATE))]
    route = [Operation({"A": 5, "B": 7}, needs="work"), Operation({"B": 6}, needs="work")]
    snapshot = Snapshot.at_start(Problem([route] * 4, resources=crew))
    plan = right_shift(snapshot)
    following = Snapshot(
        *(snapshot.now, snapshot.jobs, snapshot.machines, {}, plan.schedule),
        resources=snapshot.resources,
        assignments=plan.assignments,
    )
    assert [sorted(part) for part in right_shift(following)] == [sorted(part) for part in plan]
    frozen = freeze(following, 10)
    later = [slot[:2] for slot in plan.schedule if slot.start >= 10]
    assert sorted(PlainTiming(frozen.rest).tasks) == sorted(later)


@pytest.mark.parametrize(
    ("jobs", "shop", "message"),
    [
        ([[Operation({"A": 1}, after=2), {"A": 1}]], {}, "a cycle: J1 operation 1 comes after J1"),
        ({"a": {"operations": [{"A": 1}], "after": "a"}}, {}, "a cycle: a comes after a"),
        ({"a": {"operations": [{"A": 1}], "after": "b"}}, {}, "a comes after an unknown job 'b'"),
        ([[Operation({"A": 1}, needs="weld")]], {}, "needs an unknown resource or skill 'weld'"),
        ([[Operation({"A": 1}, needs=Need("p", 2))]], {"resources": ["p"]}, "the shop has 1"),
        (
            [[Operation({"A": 1}, needs="p")]],
            {"machines": [Machine("A", calendar=EARLY)], "resources": [Resource("p", 1, (), LATE)]},
            r"\(p\) are never on shift with A",
        ),
    ],
)
def test_what_can_never_run_is_refused(jobs, shop, message):
    with pytest.raises(InputError, match=message):
        refuse_unstaffable_work(Problem(jobs, **shop))


def test_a_setter_can_begin_work_that_may_not_pause():
    step = Operation({"A": 4}, needs=Need("setter", setup_only=True), setup=1)
    machine = Machine("A", calendar=Calendar(closures=[(2, 3)], pause=False))
    assert timed([[step]], [machine], resources=["setter"])[0]["J1", 1] == ("A", 3, 7)


def test_a_planned_batch_keeps_its_worker_for_all_its_jobs():
    routes = [[Operation(resource_durations={("O", "W1"): t, ("O", "W2"): t + 1})] for t in (4, 1)]
    problem = Problem(routes, [Machine("O", capacity=2, batch=True)], resources=["W1", "W2"])
    plan = tuple(Slot(name, 1, "O", 0, 5) for name in ("J1", "J2"))
    rows = (Assignment("J1", 1, "W2", 0, 5),)
    assert right_shift(replace(Snapshot.at_start(problem, plan), assignments=rows)) == (plan, rows)
