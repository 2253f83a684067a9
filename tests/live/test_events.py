"""What a live shop is told, and what it remembers."""

from dataclasses import replace

import pytest

from scheduler.search import repair
from shopsim import InputError, Job, LiveShop, Operation, Problem, Resource, check
from tests.live.shops import PLAN, QUICK, SHOP, WEEKDAYS, ends, order, slots


def test_what_is_not_mentioned_went_as_planned(shop):
    result = shop.replan("Tue 07:00", **QUICK)
    assert (result.now, result.step, result.changes) == (25, 2, ())
    assert result.weights.name == "due-dates"


@pytest.mark.parametrize(
    "done",
    [
        {"A:20": "16 of 32 done"},
        {"A Keyway": 16},
        {"A step 20 keyway": "50%"},
        {("A", 20): "4h left"},
        {"A": "16/32"},
    ],
)
def test_pieces_done_tell_when_an_operation_ends(shop, done):
    result = shop.replan("Tue 07:00", done=done, **QUICK)
    assert slots(result)["A", 2] == ("Mill 1", 2, 29)
    assert slots(result)["B", 2] == ("Mill 1", 29, 53)


def test_late_work_holds_back_what_was_planned_behind_it(shop):
    result = shop.replan(28, done={"A:20": "24 of 32"}, **QUICK)
    assert (slots(result)["A", 2], slots(result)["B", 2]) == (("Mill 1", 2, 30), ("Mill 1", 30, 54))


def test_work_that_has_not_started_is_planned_again_with_all_behind_it(shop):
    result = shop.replan(5, not_started="A:Cut", **QUICK)
    assert slots(result)["B", 1] == ("Saw", 2, 6)
    assert slots(result)["A", 1] == ("Saw", 6, 8)


def test_work_can_be_done_early(shop):
    result = shop.replan(7, done={"A:20": "at Mon 12:00"}, due={"B": 0}, effort=0.1, workers=1)
    assert (slots(result)["A", 2], slots(result)["B", 2][1]) == (("Mill 1", 2, 6), 7)


def test_a_breakdown_is_remembered_until_its_repair(shop):
    assert ends(shop.replan(4, down={"Mill 1": "Wed 06:00"}, **QUICK))["A"] == 54
    assert ends(shop.replan(6, **QUICK))["A"] == 54
    assert check(shop).feasible
    assert ends(shop.replan(24, repaired="Mill 1", **QUICK))["A"] == 30


def test_a_breakdown_can_be_reported_afterwards(shop):
    result = shop.replan("Tue 07:00", down={"Mill 1": "Mon 09:00..Mon 12:00"}, **QUICK)
    assert (ends(result)["A"], result.execution.downtime) == (29, (("Mill 1", 3, 6),))


def test_orders_that_a_lost_machine_strands_come_back_with_it(shop):
    lost = shop.replan(4, down={"Mill 1": None}, **QUICK)
    assert (set(lost.stranded), list(lost.held_up)) == ({"A", "B", "Pump"}, ["Pump"])
    assert ends(shop.replan(24, repaired="Mill 1", **QUICK))["A"] == 32


@pytest.mark.parametrize(("when", "end"), [("Tue", 50), ("2h", 28), ("Mon 12:00..Tue 07:00", 29)])
def test_work_waits_for_an_absent_operator(shop, when, end):
    assert ends(shop.replan(4, absent={"Miller 1": when}, **QUICK))["A"] == end


def test_what_was_only_assumed_gives_way_to_a_report(shop):
    shop.replan(28, **QUICK)  # which takes A as done at 26, and B as on the mill since then
    result = shop.replan(29, done={"A:20": "2h left"}, **QUICK)
    assert (slots(result)["A", 2], slots(result)["B", 2]) == (("Mill 1", 2, 31), ("Mill 1", 31, 55))
    shop.replan(50, **QUICK)
    assert slots(shop.replan(not_started="B:20", **QUICK))["B", 2] == ("Mill 1", 50, 74)
    assert slots(shop.replan(52, started="B:20", **QUICK))["B", 2] == ("Mill 1", 52, 76)


@pytest.mark.parametrize(
    ("now", "later", "end"),
    [
        (25, "1h", 28),
        (25, "Tue 08:00..Tue 09:00", 29),
        (4, "Tue 06:00..1h", 27),
        (4, "1h", 50),  # a breakdown today says nothing of tomorrow
    ],
)
def test_a_later_report_corrects_an_outage_that_was_announced(shop, now, later, end):
    assert ends(shop.replan(1, down={"Mill 1": "Tue 06:00..7h"}, **QUICK))["A"] == 49
    assert ends(shop.replan(now, down={"Mill 1": later}, **QUICK))["A"] == end


def test_several_absences_of_one_person_can_be_told_at_once(shop):
    assert ends(shop.replan(4, absent={"Miller 1": ["Tue", "Wed", "1h"]}, **QUICK))["A"] == 75


@pytest.mark.parametrize("status", ["open", "running"])
@pytest.mark.parametrize("cut", [10, 20, 22])
def test_work_ends_once_it_has_made_enough_and_goes_on_if_the_cut_is_undone(tmp_path, status, cut):
    turning = Operation({"Lathe": 40}, status=status, completed=20)
    problem = Problem([Job("A", [turning, {"Mill": 60}], quantity=60)])
    shop = LiveShop.start(problem, tmp_path / "a.shop", **QUICK)
    assert [slot.end for slot in shop.replan(5, quantity={"A": cut}, **QUICK).schedule] == [
        5,
        5 + cut,
    ]
    assert [slot.end for slot in shop.replan(quantity={"A": 60}, **QUICK).schedule] == [40, 100]


def test_one_of_several_operators_can_be_away_later(tmp_path):
    crew = replace(SHOP, resources=[Resource("Miller", 2, "milling", WEEKDAYS)])
    shop = LiveShop.start(crew, tmp_path / "crew.shop", schedule=PLAN)
    assert ends(shop.replan(4, absent={"Miller": "Tue"}, **QUICK))["A"] == 26
    assert ends(shop.replan(4, absent={"Miller": "Tue"}, **QUICK))["A"] == 50


def test_a_cancelled_part_stays_cancelled_and_holds_up_its_assembly(shop):
    shop.replan(1, cancel="B", **QUICK)
    later = shop.replan(30, **QUICK)
    assert (list(ends(later)), dict(later.held_up)) == (["A"], {"Pump": "B"})


def test_dates_priorities_and_the_objective_are_remembered(shop):
    shop.replan(0, due={"B": "Tue"}, priority={"B": "urgent"}, weights={"tardiness": 1}, **QUICK)
    later = shop.replan(**QUICK)
    assert [(job.due, job.weight) for job in shop.problem.jobs[:2]] == [(42, 1), (42, 4)]
    assert (ends(later)["B"], later.weights.terms()) == (28, {"tardiness": 1})


def test_a_frozen_window_holds_until_it_is_given_again(shop):
    assert shop.replan(frozen=30, **QUICK).facts[0].text.endswith("are frozen in every plan")
    hurry = {"due": {"B": 0}, "priority": {"B": 100}}
    assert slots(shop.replan(**hurry, **QUICK))["A", 2] == ("Mill 1", 2, 26)
    assert ends(shop.promise(order("C", 1, 1, None), **QUICK).earliest.plan)["A"] == 26
    assert ends(shop.replan(frozen=0, **QUICK))["B"] <= 30


def test_a_replan_says_what_moved_and_afresh_has_no_regard_for_the_plan(shop):
    calm = shop.replan(1, down={"Mill 1": "3h"}, **QUICK)
    assert [change[:2] for change in calm.moved] == [("A", 2), ("B", 2), ("Pump", 1)]
    assert "3 of 4 open steps moved" in str(calm) and "1 of the next day's 2" in str(calm)
    shop.replan(pin={"Pump:10": 74}, **QUICK)
    assert ends(shop.replan(unpin="Pump:10", **QUICK))["Pump"] == 76
    assert ends(shop.replan(afresh=True, **QUICK))["Pump"] == 54


def test_a_replan_says_when_planning_afresh_would_pay(shop, monkeypatch):
    monkeypatch.setattr(repair, "_PRICE", 100)  # at which no move is worth it
    calm = shop.replan(due={"B": 30}, effort=0.1, workers=1)
    assert calm.moved == () and "afresh looks worthwhile" in str(calm)
    assert calm.afresh.lateness == 20 - 10  # A then ends 10 hours late
    assert shop.replan(afresh=True, **QUICK).afresh is None


def test_what_follows_lateness_in_the_objective_is_remembered(shop):
    given = shop.replan(weights="due-dates,setup_time=1", **QUICK)
    assert shop.check().weights == given.weights != shop.check(1).weights


def test_a_new_quantity_changes_what_is_left(shop):
    result = shop.replan(4, quantity={"A": 48}, **QUICK)
    assert (slots(result)["A", 1], slots(result)["A", 2]) == (("Saw", 0, 2), ("Mill 1", 2, 30))


def test_a_pin_holds_until_it_is_released(shop):
    assert slots(shop.replan(1, pin={"Pump:Fit": "Thu 08:00"}, **QUICK))["Pump", 1][1] == 74
    assert slots(shop.replan(2, **QUICK))["Pump", 1][1] == 74
    freed = shop.replan(3, unpin="Pump:10", due={"Pump": 52}, **QUICK)
    assert slots(freed)["Pump", 1][1] == 50


def test_a_machine_pin_holds_against_a_better_machine(shop):
    more = {"add_machine": "Mill", "add_operator": "milling", "due": {"B": 30}}
    assert (
        slots(shop.replan(1, pin={"B:20": "Mill 1", "A:20": "Mill 1"}, **more, **QUICK))["B", 2][0]
        == "Mill 1"
    )
    freed = slots(shop.replan(1, unpin=["A:20", "B:20"], **QUICK))
    assert {freed["A", 2][0], freed["B", 2][0]} == {"Mill 1", "Mill 2"}


@pytest.mark.parametrize(("overtime", "end"), [("Mon 14:00-16:00", 10), ("Mill=Mon 14:00..1h", 25)])
def test_overtime_opens_machines_and_brings_their_operators(shop, overtime, end):
    assert ends(shop.replan(4, overtime=overtime, **QUICK))["A"] == end


def test_a_day_of_overtime_has_the_usual_hours(shop):
    late = {"add": order("C", 1, 8, due=0, release=103)}
    assert ends(shop.replan(dry_run=True, **late, **QUICK))["C"] == 176
    assert ends(shop.replan(overtime="Sat", **late, **QUICK))["C"] == 128


def test_a_dry_run_changes_nothing_and_undo_goes_back(shop):
    first = shop.check()
    tried = shop.replan(4, cancel="B", dry_run=True, **QUICK)
    assert (tried.step, len(shop.history())) == (None, 1)
    assert shop.replan(4, cancel="B", **QUICK).schedule == tried.schedule
    assert (shop.undo().schedule, shop.now) == (first.schedule, 0)
    assert shop.check(2).schedule == tried.schedule
    assert [(entry.undone, entry.facts[0].kind) for entry in shop.history()] == [
        (False, "start"),
        (True, "cancel"),
    ]
    with pytest.raises(InputError, match="nothing to undo"):
        shop.undo()


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ({"now": 3}, "is at Mon 1 Mar 10:00 already"),
        ({"done": {"A:10": "50%"}}, "A step 10 Cut is on record as done at Mon 1 Mar 08:00"),
        ({"not_started": "A:20"}, "on record as started at"),
        ({"done": {"A:30": None}}, "no step '30'; it has step 10 Cut and step 20 Keyway"),
        ({"done": {"A:20": "16 of 30"}}, "A is for 32 pieces, not 30"),
        ({"done": {"A:20": 33}}, "more than all of it"),
        ({"done": {"A:20": "half"}}, "expected '16 of 32'"),
        ({"done": {"A:20": "at Fri 09:00"}}, "after now"),
        ({"done": {"A:20": "50%", "Pump:10": None}}, "which comes before it, is not done"),
        ({"down": {"Saw": "Mon 07:00..Mon 12:00"}}, "the record is closed up to"),
        ({"repaired": "Saw"}, "Saw is not down"),
        ({"overtime": "Tue"}, "adds no hours"),
        ({"overtime": "3h"}, "expected a day"),
        ({"add_machine": "Mil"}, "did you mean 'Mill'"),
        ({"pin": {"A:20": None}}, "has started"),
        ({"pin": {"B:20": "Saw"}}, "cannot run on Saw"),
        ({"unpin": "B:20"}, "is not pinned"),
        ({"priority": {"A": "soon"}}, "must be low, normal, high, urgent or a number"),
        ({"priority": {"A": 1e300}}, "beyond the limit"),
        ({"started": {"B:20": "Saw"}}, "cannot run on Saw"),
        ({"quantity": {"Pump": 3}}, "Pump has no quantity"),
        ({"add": Job("A", [{"Saw": 1}])}, "already a job named 'A'"),
    ],
)
def test_a_bad_report_is_refused_and_nothing_is_recorded(shop, events, message):
    shop.replan(4, done={"A:20": "25%"}, **QUICK)
    with pytest.raises(InputError, match=message):
        shop.replan(**events, **QUICK)
    assert len(shop.history()) == 2
