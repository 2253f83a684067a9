"""A fresh export of the order book is compared with the last one."""

from dataclasses import replace
from pathlib import Path

import pytest

from shopsim import LiveShop, Machine, Operation, Resource, check, load
from tests.live.shops import QUICK, SHOP, WEEKDAYS, ends, order, slots

A, B, PUMP = SHOP.jobs


def export(*jobs):
    return replace(SHOP, jobs=jobs)


def at_mill(job, hours_left, pieces):
    cut, mill = job.operations
    running = replace(mill, durations={"Mill 1": hours_left}, status="running", completed=pieces)
    return replace(job, operations=[replace(cut, status="done"), running])


def cut(job):
    return replace(job, operations=[replace(job.operations[0], status="done"), job.operations[1]])


def told(result):
    return [fact.text for fact in result.facts]


def test_the_same_export_undoes_nothing_that_was_reported(shop):
    shop.replan(1, cancel="Pump", due={"B": 70}, **QUICK)
    result = shop.replan(25, export=SHOP, **QUICK)
    assert (told(result), result.changes) == (["the export has no news"], ())
    assert (list(result.execution.cancelled), shop.problem.jobs[1].due) == (["Pump"], 70)


def test_new_changed_and_dropped_orders_are_found(shop):
    smaller = replace(order("B", 2, 4, due=50, weight=2), quantity=16)
    result = shop.replan(1, export=export(A, smaller, order("C", 1, 1, due=99)), **QUICK)
    assert told(result) == [
        "new: C",
        "B is due by Wed 3 Mar 08:00",
        "B has priority 2",
        "B is for 16 pieces, not 32",
        "Pump is no longer open, and is taken as cancelled",
    ]
    assert result.total_workload == 10 + 6 + 2


def test_an_order_that_comes_back_is_planned_again(shop):
    assert "Pump" not in ends(shop.replan(1, export=export(A, B), **QUICK))
    result = shop.replan(2, export=SHOP, **QUICK)
    assert (told(result), ends(result)["Pump"]) == (["Pump is back in the export"], 52)


def test_an_order_that_was_taken_as_finished_comes_back_with_what_is_left(shop):
    shop.replan(24, export=export(cut(B), replace(PUMP, after="B")), **QUICK)
    result = shop.replan(25, export=export(at_mill(A, 2, 24), cut(B), PUMP), **QUICK)
    assert slots(result)["A", 2] == ("Mill 1", 2, 27)
    assert check(shop).feasible


def test_no_change_is_hidden_behind_others(shop):
    holiday = replace(WEEKDAYS, closures=[(96, 120)])
    machines = [replace(machine, calendar=holiday) for machine in SHOP.machines]
    many = [order(f"N{number}", 1, 1, due=999) for number in range(15)]
    shop.replan(0, export=export(A, B, PUMP, *many), **QUICK)
    jobs = [A, B, PUMP, *(replace(job, due=114) for job in many)]
    text = str(shop.replan(0, export=replace(export(*jobs), machines=machines), **QUICK))
    assert "  other hours for Saw, Mill 1 and Bench\n" in text
    assert text.count("is due by Fri 5 Mar\n") + text.endswith("Fri 5 Mar") == 15


def test_its_progress_replaces_that_of_the_plan(shop):
    result = shop.replan(25, export=export(at_mill(A, 4, 16), cut(B), PUMP), **QUICK)
    assert (told(result), ends(result)["A"]) == (["A step 20 Keyway has 4 h left"], 29)


def test_a_part_that_is_dropped_from_it_is_finished(shop):
    result = shop.replan(24, export=export(cut(B), replace(PUMP, after="B")), **QUICK)
    assert (ends(result)["A"], result.stranded) == (24, ())


def test_its_running_step_stays_where_a_replan_had_assumed_other_work(shop):
    shop.replan(27, **QUICK)
    half = replace(B.operations[1], durations={"Mill 1": 4}, completed=16)
    waiting = replace(B, operations=[cut(B).operations[0], half])
    after = slots(shop.replan(28, export=export(at_mill(A, 2, 24), waiting, PUMP), **QUICK))
    assert (after["A", 2], after["B", 2]) == (("Mill 1", 2, 30), ("Mill 1", 30, 50))


def test_what_was_reported_by_hand_holds_against_an_export_that_lags(shop):
    shop.replan(7, done="A:20", **QUICK)
    result = shop.replan(8, export=export(cut(A), cut(B), PUMP), **QUICK)
    assert slots(result)["A", 2] == ("Mill 1", 2, 7)


@pytest.mark.parametrize("progress", [cut, lambda job: job])
def test_a_rework_step_comes_before_one_that_was_assumed_to_have_begun(shop, progress):
    shop.replan(3, **QUICK)
    first, mill = progress(A).operations
    reworked = replace(A, operations=[first, Operation({"Bench": 1}, "Deburr", step="15"), mill])
    result = shop.replan(4, export=export(reworked, B, PUMP), **QUICK)
    assert slots(result)["A", 2] == ("Bench", 4, 5) and slots(result)["A", 3][1] >= 5


def test_an_export_may_leave_out_the_steps_that_are_done(shop):
    rest = replace(A, operations=at_mill(A, 3, 20).operations[1:])
    after = slots(shop.replan(4, export=export(rest, B, PUMP), **QUICK))
    assert (after["A", 1], after["A", 2]) == (("Saw", 0, 2), ("Mill 1", 2, 7))


def test_a_changed_routing_and_a_new_machine_are_taken_over(shop):
    polished = replace(B, operations=[*B.operations, {"Buffer": 3}])
    machines = (*SHOP.machines, Machine("Buffer", calendar=WEEKDAYS))
    fresh = replace(SHOP, jobs=(A, polished, PUMP), machines=machines)
    assert slots(shop.replan(3, export=fresh, **QUICK))["B", 3] == ("Buffer", 50, 53)


def test_a_file_is_read_as_the_first_was_and_its_running_work_gets_credit(tmp_path):
    path, head = tmp_path / "book.csv", "job,operation,machine,duration (h),status,actual start\n"
    Path(path).write_text(f"{head}A,1,Saw,2,open,\nA,2,Mill,10,open,\n")
    shop = LiveShop.start(load(path, start="2027-03-01 06:00"), tmp_path / "a.shop", **QUICK)
    Path(path).write_text(f"{head}A,1,Saw,2,done,\nA,2,Mill,10,running,2027-03-01 11:00\n")
    assert ends(shop.replan("2027-03-01 12:00", export=path, **QUICK))["A"] == 15


def book(tmp_path, **statuses):
    rows = [f"{job},{n},{job}{n},4,{statuses.get(job, 'open')}" for job in "ABC" for n in (1, 2)]
    (path := tmp_path / "book.csv").write_text("\n".join(["job,step,machine,hours,status", *rows]))
    return path


@pytest.mark.parametrize("now", [1, 7])
def test_its_status_says_why_an_order_is_dropped(tmp_path, now):
    shop = LiveShop.start(book(tmp_path), tmp_path / "a.shop", **QUICK)
    result = shop.replan(now, export=book(tmp_path, A="On Hold", B="Completed"), **QUICK)
    assert told(result) == [
        "A is no longer open, and is taken as cancelled",
        "B is no longer open, and is taken as finished",
    ]


def test_an_export_may_close_every_order(tmp_path):
    shop = LiveShop.start(book(tmp_path), tmp_path / "a.shop", **QUICK)
    closed = book(tmp_path, A="Completed", B="Completed", C="Cancelled")
    result = shop.replan(1, export=closed, **QUICK)
    assert (list(result.execution.cancelled), shop.history()[-1].open) == (["C"], 0)
    assert told(shop.replan(2, export=closed, **QUICK)) == ["the export has no news"]
    assert "C is back in the export" in told(shop.replan(3, export=book(tmp_path), **QUICK))


def test_what_was_added_by_hand_follows_its_model(shop):
    shop.replan(0, add_machine="Spare=Saw", add_operator="Temp=Miller 1", **QUICK)
    welder = replace(SHOP.resources[0], skills=["milling", "welding"])
    shop.replan(
        0, export=replace(export(A, B, PUMP, order("C", 1, 1, 99)), resources=[welder]), **QUICK
    )
    assert shop.problem.jobs[3].operations[0].durations == {"Saw": 1, "Spare": 1}
    assert shop.problem.resources[1].serves("welding")


def test_an_operator_who_was_missing_from_one_export_comes_back(shop):
    spare = replace(SHOP, resources=[*SHOP.resources, Resource("Ann", skills="milling")])
    for export in spare, SHOP:
        shop.replan(0, export=export, **QUICK)
    result = shop.replan(1, export=spare, **QUICK)
    assert told(result) == ["Ann is back in the export"]
    assert result.execution.downtime == (("Ann", 0, 1),)


def test_new_orders_can_use_a_machine_that_was_added_by_hand(shop):
    shop.replan(0, add_machine="Mill", **QUICK)
    result = shop.replan(0, export=export(A, B, PUMP, order("C", 1, 1, due=99)), **QUICK)
    assert told(result) == ["new: C"]
    assert shop.problem.jobs[3].operations[1].durations == {"Mill 1": 1, "Mill 2": 1}


def with_second_mill(*jobs):
    def widened(job):
        cut, mill = job.operations
        durations = {"Mill 2": mill.durations["Mill 1"], **mill.durations}
        return replace(job, operations=[cut, replace(mill, durations=durations)])

    machines = [*SHOP.machines, Machine("Mill 2", calendar=WEEKDAYS, group="Mill")]
    return replace(SHOP, jobs=[*map(widened, jobs), PUMP], machines=machines)


def test_a_new_machine_leaves_a_reported_quantity_as_it_is(shop):
    shop.replan(0, quantity={"B": 16}, **QUICK)
    assert told(shop.replan(0, export=with_second_mill(A, B), **QUICK)) == ["new: Mill 2"]
    assert shop.problem.jobs[1].operations[1].durations == {"Mill 1": 4, "Mill 2": 4}


def test_work_that_is_running_on_a_new_machine_has_its_operator(shop):
    fresh = with_second_mill(A, B)
    first, mill = A.operations
    running = replace(mill, durations={"Mill 2": 3}, status="running")
    moved = replace(A, operations=[replace(first, status="done"), running])
    result = shop.replan(3, export=replace(fresh, jobs=[moved, *fresh.jobs[1:]]), **QUICK)
    assert ("A", 2, "Miller 1", 3, 6) in result.assignments


def test_work_that_is_finished_early_is_not_listed_as_reassigned(shop):
    result = shop.replan(1, done="A", **QUICK)
    assert "reassigned" not in {change.kind for change in result.changes}
