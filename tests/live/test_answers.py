"""Promises, explanations, and studies that start from now."""

import random
from dataclasses import replace
from pathlib import Path

import pytest

import shopsim
from scenarios.generators import FEATURES
from shopsim import (
    Calendar,
    InputError,
    Job,
    LiveShop,
    Operation,
    Problem,
    Resource,
    Scenario,
    generate,
)
from tests.live.shops import PLAN, QUICK, SHOP, ends, order, slots

RUSH = Job("Rush", order("Rush", 1, 6, None).operations)


def test_a_promise_has_a_safe_date_and_an_earliest_and_changes_nothing(shop):
    content = Path("week.shop").read_bytes()
    promise = shop.promise(RUSH, now=1, **QUICK)
    # B can end on Wednesday at 14:00, so the mill has six hours to spare once A is done.
    assert (promise.safe.finish, promise.safe.hurt) == (32, ())
    assert promise.earliest.finish == 25
    assert [row[:3] for row in promise.earliest.hurt] == [("A", 26, 49), ("B", 50, 73)]
    assert promise.safe.nine_in_ten is None
    assert Path("week.shop").read_bytes() == content


@pytest.mark.parametrize("choice", ["safe", "earliest"])
def test_accepting_books_the_plan_that_was_quoted(shop, choice):
    quote = getattr(shop.promise(RUSH, now=1, **QUICK), choice)
    assert shop.promise(RUSH, now=1, accept=choice, **QUICK).step == 2
    booked = shop.check()
    assert (booked.schedule, booked.assignments) == (quote.plan.schedule, quote.plan.assignments)
    assert (booked.now, shop.problem.jobs[-1].due) == (1, quote.finish)


def test_an_order_that_is_booked_for_later_than_it_asked_is_not_hurried_afterwards(shop):
    promise = shop.promise(replace(RUSH, due=25, weight=100), now=1, accept="safe", **QUICK)
    assert "after its due date" in str(promise)
    assert shop.replan(**QUICK).measures["late_jobs"] == 0


def test_overtime_does_not_take_an_operator_from_other_work_for_paused_work(tmp_path):
    early, late = Calendar([(0, 8)], 24), Calendar([(8, 16)], 24)
    crew = [Resource("Fitter", 1, ["fit", "mill"], early), Resource("Miller", 1, "mill", late)]
    jobs = [
        Job("A", [Operation({"Mill": 10}, needs="mill")], release=8, due=99),
        Job("B", [Operation({"Bench": 8}, needs="fit")], release=24, due=32),
    ]
    shop = LiveShop.start(Problem(jobs, resources=crew), tmp_path / "a.shop")
    assert ends(shop.replan(20, overtime="64..70")) == {"A": 34, "B": 32}


def test_disturbances_add_the_date_that_holds_nine_times_in_ten(tmp_path):
    spread = {"distribution": "uniform", "cv": 0.5 / 3**0.5}  # 5 to 15
    scenario = Scenario({"A": [{"M1": 1}], "B": [{"M2": 1}]}, durations=spread)
    shop = LiveShop.start(scenario, tmp_path / "a.shop", **QUICK)
    quote = shop.promise({"N": [{"M1": 10}]}, now=50, **QUICK).safe
    assert (quote.finish, quote.nine_in_ten) == (60, pytest.approx(64, abs=0.5))


@pytest.mark.parametrize("seed", range(4))
def test_a_safe_promise_hurts_nobody_in_any_shop(seed, tmp_path):
    draw = random.Random(seed)
    features = ["due-dates", *(one for one in FEATURES if draw.random() < 0.3)]
    problem = generate(jobs=6, machines=3, operations=3, features=features, seed=seed)
    shop = LiveShop.start(problem, tmp_path / "a.shop", **QUICK)
    before = ends(shop.check())
    new = Job("N", [{machine.name: 4} for machine in problem.machines])
    promise = shop.promise(new, now=7, **QUICK)
    assert promise.earliest.finish <= promise.safe.finish
    for quote in promise.safe, promise.earliest:
        after = ends(quote.plan)
        late = {j.name for j in problem.jobs if after[j.name] > max(j.due, before[j.name])}
        assert {row.job for row in quote.hurt} == late
    assert promise.safe.hurt == ()


def test_why_accounts_for_all_the_time_through_the_parts(shop):
    shop.replan(4, down={"Mill 1": 2}, **QUICK)
    why = shop.why("Pump")
    assert sum(part.duration for part in why.parts) == why.account.end == 54
    assert {(part.cause, part.part) for part in why.parts} >= {("machine", "B"), ("work", "")}
    assert why.tried == ()  # it is on time


def test_each_remedy_has_the_date_that_its_replan_gives(shop):
    shop.replan(1, due={"A": 26, "B": 30}, priority={"A": 4}, **QUICK)
    why = shop.why("B", workers=1)
    assert {remedy.kind for remedy in why.remedies} >= {"priority", "overtime"}
    for remedy in why.remedies:
        replan = shop.replan(dry_run=True, **remedy.options)
        assert ends(replan)["B"] == remedy.finish < why.account.end
    assert len(shop.history()) == 2


def test_why_takes_a_problem_and_a_schedule_too():
    urgent = replace(SHOP, jobs=[replace(job, due=30) for job in SHOP.jobs[:2]])
    why = shopsim.why(urgent, PLAN[:4], "B", workers=1)
    assert (why.account.late, sum(part.duration for part in why.parts)) == (20, 50)
    assert why.remedies[0].options["weights"] == "due-dates"


def test_an_order_that_is_finished_is_no_matter_of_chance(shop):
    shop.replan("Tue 12:00", due={"B": 50}, **QUICK)
    study = shop.simulate(40, cv=0.3, deadline="Thu", workers=1)
    jobs = {row["job"]: row for row in study.jobs}
    assert (jobs["A"]["on_time"]["low"], jobs["A"]["p95_end"]) == (1, 26)
    assert 0.2 < jobs["B"]["on_time"]["mean"] < 0.8
    assert (jobs["B"]["due"], jobs["B"]["planned_end"]) == (50, 50)
    assert (study.measures["makespan"]["planned"], study.deadline["time"]) == (52, 90)
    assert "Wed 3 Mar 08:00" in str(study)


def test_a_run_from_now_meets_only_the_disturbances_that_lie_ahead(tmp_path):
    stops = [{"machine": "Mill 1", "at": at, "duration": 1} for at in (3, 28)]
    shop = LiveShop.start(Scenario(SHOP, breakdowns=stops), tmp_path / "a.shop", schedule=PLAN)
    shop.replan(27, **QUICK)
    run = shop.simulate()
    assert (slots(run)["A", 2], slots(run)["B", 2]) == (("Mill 1", 2, 26), ("Mill 1", 26, 51))
    assert run.execution.downtime == (("Mill 1", 28, 29),)


def test_the_usual_what_ifs_need_no_file_and_change_nothing(shop):
    shop.replan(4, due={"B": 30}, **QUICK)
    study = shop.whatif(add_machine="Mill", add_operator="milling", effort=0.05, workers=1)
    assert {row["change"]: row["end"] for row in study.orders if row["job"] == "B"} == {
        "as it is": 50,
        "add machine Mill": 50,
        "add operator milling": 50,
        "all together": 30,
    }
    assert "With “all together”, 3 of 3 open orders are on time; now on time: B." in study.answer
    assert len(shop.problem.machines) == 3


def test_the_usual_what_ifs_work_on_a_problem_too():
    study = shopsim.whatif(SHOP, overtime="Mon 14:00-22:00", plan=PLAN, effort=0.05, workers=1)
    assert [row["end"] for row in study.orders if row["job"] == "Pump"] == [52, 52, 28]


def test_policies_are_compared_from_now(shop):
    shop.replan(27, down={"Mill 1": 2}, **QUICK)
    study = shop.compare(["right-shift", "dispatch:edd"], workers=1)
    assert [row["makespan"]["mean"] for row in study.policies] == [54, 54]


def test_a_shop_with_no_work_left_has_nothing_to_simulate(shop):
    shop.replan(100, **QUICK)
    with pytest.raises(InputError, match="no work left"):
        shop.simulate()


def test_more_capacity_is_never_reported_as_harm(tmp_path):
    """With a second saw, dispatching would let B get to the mill ahead of A."""
    jobs = [Job("A", [{"Saw": 2}, {"Mill": 2}], due=4), Job("B", [{"Saw": 1}, {"Mill": 9}], due=99)]
    shop = LiveShop.start(Problem(jobs), tmp_path / "a.shop", **QUICK)
    study = shopsim.whatif(shop, add_machine="Saw", policy="dispatch:edd", **QUICK)
    assert [point["effect"]["mean"] for point in study.points] == [0] * 4


def test_lateness_is_told_in_time_and_orders(shop):
    study = shopsim.whatif(shop, job="A", shift=100, **QUICK)
    assert "raises mean tardiness by" in str(study) and "late orders, from 0)" in str(study)
    assert "%" not in " ".join(study.answer)
