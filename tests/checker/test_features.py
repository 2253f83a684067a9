"""Real shops: the timetable's plans pass, and whatever spoils one is caught."""

from contextlib import suppress
from dataclasses import replace
from itertools import islice

import networkx as nx
import pytest

from scheduler.model.calendar import Calendar
from scheduler.model.errors import InputError
from scheduler.model.job import Job, Need, Operation
from scheduler.model.machine import ANY, Machine, Resource
from scheduler.model.problem import Problem
from scheduler.model.schedule import Assignment, Slot
from shopsim.checker.execution import Downtime, Execution
from shopsim.checker.verdict import verify
from tests.checker.corruptions import CORRUPTIONS
from tests.checker.orders import kinds, timetabled


@pytest.mark.parametrize("seed", range(0, 60, 10))
def test_the_timetables_plans_pass_with_and_without_their_assignments(seed):
    for verdict in map(timetabled, range(seed, seed + 10)):
        assert verdict.violations == ()
        found = verify(verdict.problem, verdict.schedule)
        assert found.violations == ()
        assert bool(found.assignments) == bool(verdict.assignments)
        assert verify(verdict.problem, found.schedule, assignments=found.assignments).feasible
        assert nx.is_directed_acyclic_graph(verdict.graph)
        assert verdict.critical_path[-1].end == verdict.measures["makespan"]


def corrupted(corruption, verdict):
    """The verdict on the plan spoilt at each node in turn, and the kinds of which one must show."""
    plan = {name: getattr(verdict, name) for name in ("problem", "schedule", "assignments")}
    for node in verdict.timeline.nodes[::-1]:
        with suppress(InputError):  # the model refuses some tighter shops
            for changes, expected in corruption(verdict, node):
                yield verify(**plan | changes), set(expected.split())


@pytest.mark.parametrize("corruption", CORRUPTIONS)
def test_every_corruption_is_caught(corruption):
    firsts = (next(corrupted(corruption, timetabled(seed)), None) for seed in range(60))
    cases = list(islice(filter(None, firsts), 10))
    assert cases
    for verdict, expected in cases:
        assert expected & set(kinds(verdict))


def crew(*resources, **step):
    jobs = [Job(name, [Operation({f"M{name}": 4}, **step)]) for name in "AB"]
    return Problem(jobs, resources=resources)


def two(second_start, length=4):
    return [Slot("A", 1, "MA", 0, length), Slot("B", 1, "MB", second_start, second_start + 4)]


def test_one_operator_cannot_run_two_machines():
    shop = crew("Turner", needs="Turner")
    assert verify(shop, two(4)).assignments == (("A", 1, "Turner", 0, 4), ("B", 1, "Turner", 4, 8))
    (violation,) = verify(shop, two(3)).violations
    assert (violation.kind, violation.where) == ("staffing", (("A", 1), ("B", 1)))
    assert "at 3" in violation.message


def test_a_setter_is_free_once_the_lot_is_set_up():
    shop = crew("Setter", needs=Need("Setter", setup_only=True), setup=1)
    assert verify(shop, two(1)).feasible
    assert kinds(verify(shop, two(0.5))) == ["staffing"]


def test_the_one_with_both_skills_is_kept_for_the_work_that_needs_them():
    jobs = [[Operation({"MA": 4}, needs="turn")], [Operation({"MB": 4}, needs="mill")]]
    people = (
        Resource("Both", skills=["turn", "mill"]),
        Resource("Turner", skills=["turn", "a", "b"]),
    )
    slots = [Slot("J1", 1, "MA", 0, 4), Slot("J2", 1, "MB", 1, 5)]
    verdict = verify(Problem(jobs, resources=people), slots)
    assert verdict.feasible
    assert ("J2", 1, "Both", 1, 5) in verdict.assignments


def test_work_pauses_between_shifts_and_is_taken_over():
    early, late = (Calendar([shift], 24) for shift in [(0, 2), (3, 12)])
    shop = crew(
        Resource("Early", 1, "turn", early), Resource("Late", 1, "turn", late), needs="turn"
    )
    assert verify(shop, two(5, 5)).assignments[:2] == (
        ("A", 1, "Early", 0, 2),
        ("A", 1, "Late", 3, 5),
    )
    assert kinds(verify(shop, two(5, 4))) == ["staffing"]


def test_changeovers_are_staffed_in_whatever_order_fits():
    machines = [Machine(name, {(ANY, ANY): 2}, "other") for name in ("MA", "MB")]
    shop = replace(crew("Setter", needs=Need("Setter", setup_only=True)), machines=machines)
    late_first = [Slot("A", 1, "MA", 4, 8), Slot("B", 1, "MB", 2, 6)]
    assert verify(shop, late_first).assignments == (
        ("B", 1, "Setter", 0, 2),
        ("A", 1, "Setter", 2, 4),
    )
    assert kinds(verify(shop, [Slot("A", 1, "MA", 3, 7), late_first[1]])) == ["staffing"]


def test_the_duration_tells_who_did_the_work():
    step = Operation(resource_durations={("M", "Quick"): 2, ("M", "Slow"): 3})
    shop, slot = Problem([[step]], resources=["Quick", "Slow"]), Slot("J1", 1, "M", 0, 3)
    assert verify(shop, [slot]).assignments == (("J1", 1, "Slow", 0, 3),)
    assert not verify(shop, [slot], assignments=[Assignment("J1", 1, "Quick", 0, 3)]).feasible
    assert not verify(shop, [slot._replace(end=2.5)]).feasible


def test_work_pauses_while_its_operator_is_down():
    shop, down = crew("Turner", needs="Turner"), Execution(downtime=(Downtime("Turner", 1, 2),))
    assert verify(shop, two(5, 5), execution=down).feasible
    assert kinds(verify(shop, two(5, 4), execution=down)) == ["staffing"]


@pytest.mark.parametrize(("lasts", "earliest"), [(20, 2), (1.25, 9)])
def test_transfer_batches_worked_out_by_hand(lasts, earliest):
    route = [Operation({"A": 10}, transfer=2), Operation({"B": lasts})]
    shop = Problem([Job("J", route, quantity=10)])
    for start, expected in (earliest, []), (earliest - 0.01, ["transfer"]):
        slots = [Slot("J", 1, "A", 0, 10), Slot("J", 2, "B", start, start + lasts)]
        assert kinds(verify(shop, slots)) == expected


def test_an_assembly_may_be_left_out_only_with_a_part_that_is_lost():
    shop = Problem([Job("part", [{"M": 1}]), Job("pump", [{"M": 1}], after="part")])
    cancelled = Execution(cancelled={"part": 0})
    assert verify(shop, [], execution=cancelled).feasible
    assert kinds(verify(shop, [Slot("pump", 1, "M", 0, 1)], execution=cancelled)) == ["missing"]
    assert kinds(verify(shop, [Slot("part", 1, "M", 0, 1)], execution=Execution())) == ["missing"]


def test_machine_orders_of_real_shops_are_timed_and_staffed():
    for verdict in map(timetabled, range(30)):
        orders = {machine.name: [] for machine in verdict.problem.machines}
        for slot in verdict.schedule:
            orders.get(slot.machine, []).append(slot[:2])
        assert verify(verdict.problem, orders).violations == ()
