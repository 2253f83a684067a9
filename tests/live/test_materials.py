"""Deliveries, stock, scrap, rework and part orders in a live shop. Times are hours."""

from dataclasses import replace
from pathlib import Path

import pytest

from shopsim import InputError, Job, LiveShop, Machine, Material, Operation, Problem, check
from shopsim.live import document
from tests.live.shops import QUICK, ends, slots


def cutting(name, due, steel=10):
    return Job(name, [Operation({"Saw": 2}, materials={"Steel": steel}), {"Mill": 1}], due=due)


STEEL = Material("Steel", 10, [("PO7", 10, 5)])
BOOK = Problem([cutting("A", 3), cutting("B", 8)], materials=[STEEL])


@pytest.fixture
def steel(tmp_path):
    return LiveShop.start(BOOK, tmp_path / "steel.shop", **QUICK)


def stocked(*jobs, **changes):
    return replace(BOOK, jobs=jobs or BOOK.jobs, materials=[replace(STEEL, **changes)])


@pytest.mark.parametrize("earlier", [0, 6, 9])
def test_a_late_delivery_holds_back_work_even_if_that_was_assumed_done(steel, earlier):
    steel.replan(earlier, **QUICK)
    assert ends(steel.replan(9, receipt={"PO7": 20}, **QUICK)) == {"A": 3, "B": 23}
    assert ends(steel.replan(12, receipt={"PO7": 10}, **QUICK))["B"] == 15


def test_a_delivery_that_is_short_leaves_an_order_out_until_another_is_added(steel):
    result = steel.replan(1, receipt={"PO7": "6@"}, **QUICK)
    assert (result.stranded, result.shortages) == (("B",), (("B", "Steel", 4),))
    assert ends(steel.replan(2, receipt={"PO8:Steel": "4@7"}, **QUICK))["B"] == 10


def test_a_new_order_takes_only_what_is_free(steel):
    with pytest.raises(InputError, match="Rush lacks 10 of Steel"):
        steel.promise(cutting("Rush", 1), **QUICK)
    assert steel.replan(add=cutting("Rush", 1), dry_run=True, **QUICK).stranded == ("Rush",)
    steel.replan(receipt={"PO8:Steel": "10@30"}, **QUICK)
    assert steel.promise(cutting("Rush", 1), **QUICK).safe.finish == 33


def test_a_purchase_takes_its_lead_time_from_now_and_is_then_assumed_made(tmp_path):
    shop = LiveShop.start(stocked(lead_time=10), tmp_path / "a.shop", **QUICK)
    result = shop.replan(20, add=cutting("C", 0), **QUICK)
    assert (ends(result)["C"], result.purchases) == (33, (("Steel", 10, 20, 30),))
    result = shop.replan(25, **QUICK)
    assert (ends(result)["C"], result.purchases) == (33, ())
    assert result.facts[0].text == "10 of Steel is taken as bought, as the plan said"


def test_an_export_brings_stock_and_receipts(steel):
    a, b = BOOK.jobs
    cut = replace(a, operations=[replace(a.operations[0], status="done"), a.operations[1]])
    late = steel.replan(2, export=stocked(cut, b, stock=0, receipts=[("PO7", 10, 9)]), **QUICK)
    assert ([fact.text for fact in late.facts], ends(late)["B"]) == (
        ["PO7 brings 10 of Steel at 9"],
        12,
    )
    came = steel.replan(3, export=stocked(cut, b, stock=10, receipts=[]), **QUICK)
    assert slots(came)["B", 1][1] <= 9 and came.stranded == ()
    assert steel.replan(3, export=stocked(cut, b, stock=7, receipts=[]), **QUICK).shortages == (
        ("B", "Steel", 3),
    )


def test_stock_that_an_export_has_not_issued_yet_is_not_counted_twice(steel):
    result = steel.replan(1, export=stocked(receipts=[("PO7", 10, 6)]), **QUICK)
    assert (slots(result)["A", 1][1], slots(result)["B", 1][1]) == (0, 6)


def test_what_old_orders_took_stays_taken(steel, monkeypatch):
    monkeypatch.setattr(document, "RECENT_ORDERS", 1)
    steel.replan(20, **QUICK)
    result = steel.replan(21, add=cutting("C", 30, steel=1), **QUICK)
    assert ("A" in ends(result), result.shortages) == (False, (("C", "Steel", 1),))
    assert steel.why("A").account.end == 3


def test_a_run_from_now_waits_for_the_delivery(steel):
    steel.replan(1, receipt={"PO7": 20}, **QUICK)
    assert ends(steel.simulate(policy="dispatch:spt")) == {"A": 3, "B": 23}


def test_an_earlier_delivery_is_offered_as_a_remedy(steel):
    steel.replan(1, receipt={"PO7": 20}, **QUICK)
    (remedy,) = steel.why("B", workers=1).remedies
    assert (remedy.kind, remedy.finish <= 8) == ("receipt", True)
    assert ends(steel.replan(**remedy.options))["B"] == remedy.finish


def test_scrap_leaves_fewer_pieces_for_the_steps_behind(shop):
    result = shop.replan(1, scrap={"A:10": 8}, **QUICK)
    assert (slots(result)["A", 1], slots(result)["A", 2]) == (("Saw", 0, 2), ("Mill 1", 2, 8))


def test_a_remake_holds_up_an_assembly_that_was_only_assumed_to_have_begun(shop):
    result = shop.replan(51, scrap={"B:20": "8 remake"}, **QUICK)
    assert [(job.name, job.quantity) for job in shop.problem.jobs[1::2]] == [
        ("B", 24),
        ("B remake", 8),
    ]
    assert (ends(result)["B remake"], ends(result)["Pump"]) == (54, 56)


def test_an_order_that_is_lost_whole_is_replaced_by_its_remake(shop):
    result = shop.replan(1, scrap={"A:10": "32 remake"}, **QUICK)
    assert (result.stranded, set(shop.problem.jobs[2].after)) == ((), {"B", "A remake"})
    assert ("A", 2) not in slots(result) and check(shop).feasible


def test_an_added_order_can_be_part_of_an_assembly_that_has_not_started(shop):
    Path("more.csv").write_text("job,operation,machine,hours,parent\nC,1,Saw,24,Pump\n")
    result = shop.replan(1, add="more.csv", **QUICK)
    assert slots(result)["Pump", 1][1] >= ends(result)["C"] > 52
    shop.replan(300, done="Pump", **QUICK)
    Path("more.csv").write_text("job,operation,machine,hours,parent\nD,1,Saw,1,Pump\n")
    with pytest.raises(InputError, match="Pump step 10 Fit has started, so it cannot wait for D"):
        shop.replan(add="more.csv")


@pytest.mark.parametrize(
    ("work", "machine", "hours"),
    [("Bench 1h", "Bench", 1), ("1h", "Saw", 1), ("8 pieces", "Saw", 0.5), (None, "Saw", 2)],
)
def test_rework_comes_before_the_next_step(shop, work, machine, hours):
    result = shop.replan(7, rework={"A:10": work}, **QUICK)
    assert shop.problem.jobs[0].operations[1].durations == {machine: hours}
    assert 7 <= slots(result)["A", 2][1] < slots(result)["A", 3][1]
    assert [change.kind for change in result.changes if change.job == "A"] == ["added", "moved"]


def test_rework_stays_when_an_export_lacks_it_and_has_the_machines_usual_people(shop):
    shop.replan(3, rework={"B:10": "Mill 1 1h"}, **QUICK)
    first = LiveShop(shop).check(1).problem
    b = first.jobs[1]
    longer = replace(b, operations=[*b.operations, Operation({"Bench": 1}, "Pack", step="30")])
    result = shop.replan(
        4, export=replace(first, jobs=[first.jobs[0], longer, first.jobs[2]]), **QUICK
    )
    assert [one.step for one in shop.problem.jobs[1].operations] == ["10", "10R", "20", "30"]
    assert ("B", 2, "Miller 1") in {row[:3] for row in result.assignments}


@pytest.fixture
def carts(tmp_path):
    """Two carts of four wheels each, with three wheels in stock."""
    (book := tmp_path / "book").mkdir()
    sheets = {
        "Routes": "product,step,machine,time per piece\nCart,1,Bench,10\nWheel,1,Lathe,5\n",
        "Orders": "order,product,quantity\nW1,Cart,2\n",
        "BOM": "parent,component,quantity\nCart,Wheel,4\n",
        "Stock": "material,quantity\nWheel,3\n",
    }
    for name, text in sheets.items():
        (book / f"{name}.csv").write_text(text)
    return LiveShop.start(book, tmp_path / "carts.shop", weights={"makespan": 1}, **QUICK)


def test_part_orders_follow_their_assembly(carts):
    def wheels(now, carts_wanted):
        result = carts.replan(now, quantity={"W1": carts_wanted}, **QUICK)
        assert result.stranded == ()
        parts = result.problem.jobs[0].after
        return [job.quantity for job in result.problem.jobs if job.name in parts]

    assert [wheels(0, 4), wheels(0, 0.5), wheels(0, 2)] == [[13], [], [5]]
    carts.replan(25, not_started="W1", **QUICK)
    assert wheels(25, 3) == [5, 4]
    assert len(carts.replan(cancel="W1", **QUICK).execution.cancelled) == 3


def test_a_promise_includes_the_parts(carts, tmp_path):
    (orders := tmp_path / "new.csv").write_text("order,product,quantity\nW2,Cart,1\n")
    assert carts.promise(orders, now=100, **QUICK).safe.finish == 100 + 4 * 5 + 10


def test_machines_and_people_can_be_named_by_their_labels(tmp_path):
    problem = Problem([[{"M1": 2}]], [Machine("M1", label="Big lathe")])
    shop = LiveShop.start(problem, tmp_path / "a.shop", **QUICK)
    assert shop.replan(down={"Big lathe": 3}, **QUICK).makespan == 5
    told = {"repaired": "Big lathe", "add_machine": "Big lathe", "pin": {"J1:1": "Big lathe@1"}}
    assert shop.replan(**told, **QUICK).schedule == (("J1", 1, "M1", 1, 3),)
