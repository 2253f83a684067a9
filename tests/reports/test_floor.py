"""What the floor and the buyer are told: labels, limited lists, and material."""

from dataclasses import replace
from datetime import date, datetime

import pytest
from python_calamine import CalamineWorkbook

import shopsim
from scheduler.model.wording import code_of
from shopsim import (
    Calendar,
    Clock,
    InputError,
    Job,
    Machine,
    Material,
    Operation,
    Problem,
    Resource,
)
from shopsim.checker.execution import Execution
from shopsim.reports.drawing.stock_chart import stock_charts
from shopsim.reports.materials import delivery_table, material_table
from shopsim.reports.releases import needs_table, release_sentences
from shopsim.results.live import Standing
from shopsim.results.releases import Chances
from tests.reports.test_saving import sheets, table


def plan(**changes):
    """From Monday 00:00, in hours. The door is cut by day, and painted in the night after it."""
    cut = Operation({"L1": 2}, needs="cutting", materials={"Steel": 6})
    jobs = [
        Job("J1", [cut, {"P1": 4}], part="DOOR-1", description="Door", quantity=5),
        Job("J2", [{"P1": 1}], due=20, after="J1", customer="Customer A", sales_order="SO7"),
        Job("J3", [cut], due=5),
        Job("J4", [cut], due=99),
    ]
    problem = Problem(
        jobs,
        [Machine("L1", label="Big laser", group="LASER"), Machine("P1")],
        clock=Clock(datetime(2027, 3, 1), "hour"),
        resources=[Resource("E1", skills="cutting", shift="Day", label="Operator 1")],
        shifts={"Day": Calendar([(6, 14)], 24), "Night": Calendar([(22, 30)], 24)},
        materials=[Material("Steel", 7, [("PO1", 6, 24), ("PO2", 2, 99)], unit="kg", **changes)],
    )
    rows = [("J1", 1, "L1", 6, 8), ("J1", 2, "P1", 25, 29), ("J2", 1, "P1", 48, 49)]
    rows += [("J3", 1, "L1", 30, 32), *([("J4", 1, "L1", 102, 104)] if changes else [])]
    return shopsim.check(problem, rows)


def listed(result, tmp_path, *only):
    """The titles and the jobs down the limited lists."""
    result.save(tmp_path / "lists.xlsx", only=only)
    book = CalamineWorkbook.from_path(str(tmp_path / "lists.xlsx"))
    rows = [
        row for name in book.sheet_names for row in book.get_sheet_by_name(name).to_python()[1:]
    ]
    return [row[1] or row[0] for row in rows if row[0] not in ("", "No.")]


def test_lists_say_what_the_work_is_and_who_does_it(tmp_path):
    book = sheets(plan(), tmp_path)
    assert book["L1"][0][0] == "Work list: Big laser (L1)"
    door = table(book["L1"], "No.")[0]
    wanted = ("Part", "For", "Material", "By", "Due, or needed")
    assert [door[title] for title in wanted] == [
        *("DOOR-1 Door", "J2", "6 kg Steel", "Operator 1", date(2027, 3, 3))
    ]
    assert table(book["P1"], "No.")[1]["For"] == "Customer A, SO7"


@pytest.mark.parametrize(
    ("only", "lines"),
    [
        (["today"], ["Big laser (L1)", "J1", "Operator 1 (E1)", "J1"]),
        (["2027-03-02", "laser"], ["Big laser (L1)", "J3"]),
        (["Mon", "Night"], ["P1", "J1"]),
        (["Tue..Wed", "P1"], ["P1", "J1", "J2"]),
        (["operator 1"], ["Operator 1 (E1)", "J1", "J3"]),
    ],
)
def test_lists_can_be_limited(tmp_path, only, lines):
    assert listed(plan(), tmp_path, *only) == lines


@pytest.mark.parametrize(
    ("only", "message"),
    [(["Lazer"], "did you mean 'LASER'"), (["Thu", "Night"], "no work for Thu 4 Mar, shift Night")],
)
def test_a_limit_that_leaves_nothing_is_refused(tmp_path, only, message):
    with pytest.raises(InputError, match=message):
        listed(plan(), tmp_path, *only)


def test_a_name_stands_for_a_code_unless_two_have_it():
    problem = plan().problem
    assert [code_of(problem, one) for one in ("big laser", "L1", "other")] == ["L1", "L1", "other"]
    down = shopsim.Scenario(problem, breakdowns=[{"resource": "Operator 1", "at": 3}]).breakdowns
    assert down[0].machine == "E1"
    twins = replace(problem, machines=[replace(m, label="Twin") for m in problem.machines])
    with pytest.raises(InputError, match="L1 and P1 are all called 'Twin'; give the code"):
        code_of(twins, "Twin")


def test_the_headline_counts_due_dates_and_tells_open_from_finished():
    verdict = replace(plan().verdict, execution=Execution())
    standing = Standing(verdict=verdict, weights=plan().weights, stranded=(), now=40, step=1)
    lines = str(standing).splitlines()
    assert lines[0].startswith(
        "0 of 3 orders on time, 1 late and open, 1 finished late, 1 not finished;"
    )
    assert [line.split()[0] for line in lines[2:5]] == ["J4", "J2", "J3"]
    assert lines[2].endswith("lacks 3 kg of Steel") and "finished 1 day 3 h late" in lines[4]


def test_shortages_and_purchases_are_listed():
    short, bought = (" ".join(str(one).split()) for one in (plan(), plan(lead_time=48)))
    assert "1 order left out of the plan Order Material Lacks J4 Steel 3 kg" in short
    assert "Order by Needed Steel 3 kg Wed 3 Mar 06:00 Fri 5 Mar 06:00" in bought


def test_stock_over_time_and_when_each_delivery_is_needed():
    result = plan()
    assert material_table(result).rows == [
        ("Steel", "kg", "7", "8", "12", "1", "3", "Mon 1 Mar 06:00")
    ]
    needed = [tuple(map(str, row[4:])) for row in delivery_table(result).rows]
    assert needed == [("Tue 2 Mar 06:00", "J3", "6 h"), ("not needed", "", "")]
    (rows,) = stock_charts(result)[0].plot.to_dict()["datasets"].values()
    assert [row["level"] for row in rows] == [7, 1, 7, 1, 1]


def test_a_plan_just_in_time_says_what_to_release_and_what_that_saves(tmp_path):
    odds = {"J3": {"mean": 0.5, "low": 0.4, "high": 0.6}}
    chances = Chances(target=0.9, replications=100, seed=0, on_time=odds)
    result = replace(plan(), releases={"J1": 6, "J3": 30, "J2": 48}, chances=chances)
    # Over 49 hours the orders are on the floor for 23 + 2 + 1, and in the shop for 29 + 32 + 49.
    assert list(release_sentences(result)) == [
        "Release today: 1 order (J1)",
        "Release later this week: 2 orders (J3 and J2)",
        "Work in progress averages 0.531 orders, not 2.24 as with each released when it may be; "
        "they are held back 1 day 4 h on average",
        "No margin was found that makes these on time in 90% of the futures: J3 (50%)",
    ]
    (steel,) = needs_table(result).rows
    assert tuple(map(str, steel)) == ("Steel", "kg", "Mon 1 Mar 06:00", "J1", "6", "6", "0")
    assert "Releases" in sheets(result, tmp_path) and not list(release_sentences(plan()))
