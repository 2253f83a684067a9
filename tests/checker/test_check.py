"""`check` accepts what is feasible, and names each way in which a schedule can be wrong."""

import pickle
import subprocess
import sys

import pytest

from scenarios.scenario import Scenario
from scheduler.model.calendar import Calendar
from scheduler.model.errors import InputError
from scheduler.model.job import Job, Operation
from scheduler.model.machine import Machine
from scheduler.model.problem import Problem
from scheduler.model.schedule import Slot
from shopsim.api.checking import check
from shopsim.checker.verdict import verify
from shopsim.results.result import certified
from tests.checker.orders import kinds, tight_results

SHOP = Problem(
    [
        Job("gear", [{"lathe": 3, "mill": 4}, {"drill": 2}], due=4, weight=3),
        Job("shaft", [{"lathe": 2}, {"drill": 1.5}], release=1, due=9),
    ]
)
GOOD = [
    ("gear", 1, "lathe", 0, 3),
    ("gear", 2, "drill", 3, 5),
    ("shaft", 1, "lathe", 3, 5),
    ("shaft", 2, "drill", 5, 6.5),
]
TICK = 0.000001


def changed(index, *row):
    return [row if number == index else old for number, old in enumerate(GOOD)]


def test_measures_worked_out_by_hand():
    result = check(SHOP, GOOD)
    assert result.feasible
    assert result.measures == {
        "makespan": 6.5,
        "total_workload": 8.5,
        "max_workload": 5,
        "flow_time": 5.25,
        "tardiness": 1.5,
        "stability": 0,
        "late_jobs": 1,
        "max_tardiness": 1,
        "weighted_flow_time": 10.25,
        "max_flow_time": 5.5,
        "setup_time": 0,
        "earliness": 9,
    }
    assert result.objective == 6.65
    assert check(SHOP, GOOD, weights={"tardiness": 2}).objective == 1.5


def test_stability_counts_shifts_and_changes_of_machine():
    previous = [Slot("gear", 1, "mill", 1, 5), Slot("shaft", 2, "drill", 7, 8.5)]
    verdict = verify(SHOP, map(Slot._make, GOOD), previous=previous)
    assert verdict.measures["stability"] == ((1 + 3) + 2) / 2


def test_the_warm_up_leaves_early_jobs_out_of_the_means():
    measures = verify(SHOP, map(Slot._make, GOOD), warmup=1).measures
    assert (measures["flow_time"], measures["tardiness"], measures["makespan"]) == (5.5, 0, 6.5)


@pytest.mark.parametrize(
    ("rows", "kind", "message"),
    [
        (
            changed(1, "gear", 2, "drill", 2, 4),
            "precedence",
            "gear operation 2 starts at 2, before operation 1 ends at 3",
        ),
        (
            changed(2, "shaft", 1, "lathe", 2, 4),
            "overlap",
            "gear operation 1 (from 0 to 3) and shaft operation 1 (from 2 to 4) overlap on lathe",
        ),
        (
            changed(2, "shaft", 1, "mill", 3, 5),
            "ineligible",
            "shaft operation 1 cannot run on mill, only on lathe",
        ),
        (changed(2, "shaft", 1, "saw", 3, 5), "ineligible", "cannot run on saw"),
        (changed(3, "shaft", 2, "drill", 5, 6), "duration", "takes 1.5 on drill"),
        (changed(3, "shaft", 2, "drill", 7, 6), "duration", "should end at 8.5"),
        (GOOD[:3], "missing", "shaft operation 2 is missing"),
        ([*GOOD, GOOD[0]], "doubled", "gear operation 1 appears 2 times"),
        ([*GOOD, ("gaer", 1, "mill", 0, 4)], "unknown", "did you mean 'gear'?"),
        ([*GOOD, ("gear", 3, "mill", 0, 4)], "unknown", "gear has 2 operations"),
        ([*GOOD, ("gear", 0, "mill", 0, 4)], "unknown", "counted from 1"),
    ],
)
def test_one_fault_gives_one_violation(rows, kind, message):
    result = check(SHOP, rows)
    assert kinds(result) == [kind]
    assert message in result.violations[0].message
    assert message in str(result)
    assert (result.critical_path, result.slack) == ((), {})
    with pytest.raises(RuntimeError, match="infeasible"):
        certified(result.verdict)


def test_releases_can_be_given_and_bind_every_operation():
    result = check(SHOP, GOOD, release=[3.5, 1])
    assert kinds(result) == ["release", "release"]
    assert result.violations[0].where == (("gear", 1),)


def test_every_overlapping_pair_is_listed_but_a_pile_stays_linear():
    def pile(count):
        problem = Problem([[{"M": 5}]] * count)
        return check(problem, [(job.name, 1, "M", 0, 5) for job in problem.jobs])

    assert kinds(pile(4)) == ["overlap"] * 6
    large = pile(300)
    assert len(large.violations) < 3_000
    assert len({key for violation in large.violations for key in violation.where}) == 300


def test_decimal_times_are_exact():
    problem = Problem([[{"M": 0.1}, {"M": 0.2}, {"M": 2.9}]])
    rows = [("J1", 1, "M", 0, 0.1), ("J1", 2, "M", 0.1, 0.1 + 0.2), ("J1", 3, "M", 0.3, 3.2)]
    assert check(problem, rows).feasible


@pytest.mark.parametrize(("instant", "faults"), [(0, []), (2, ["overlap"]), (4, [])])
def test_an_instant_operation_needs_its_machine(instant, faults):
    problem = Problem([[{"M": 4}], [{"M": 0}]])
    assert kinds(check(problem, [("J1", 1, "M", 0, 4), ("J2", 1, "M", instant, instant)])) == faults


def test_rows_in_any_order_give_an_acyclic_graph():
    problem = Problem([[{"A": 0}, {"B": 0}], [{"B": 0}, {"A": 0}]])
    rows = [("J2", 2, "A"), ("J1", 1, "A"), ("J1", 2, "B"), ("J2", 1, "B")]
    result = check(problem, [(*row, 0, 0) for row in rows])
    assert result.feasible
    assert set(result.slack.values()) == {0}


def test_machine_orders_are_timed_as_early_as_can_be():
    orders = {"lathe": [("gear", 1), ("shaft", 1)], "drill": [("gear", 2), ("shaft", 2)]}
    assert sorted(check(SHOP, orders).schedule) == GOOD


def test_a_deadlock_is_shown_as_its_cycle():
    problem = Problem([[{"A": 1}, {"B": 1}], [{"B": 1}, {"A": 1}], [{"A": 1}], [{"C": 1}]])
    orders = {"A": [("J2", 2), ("J1", 1), ("J3", 1)], "B": [("J1", 2), ("J2", 1)], "C": [("J4", 1)]}
    result = check(problem, orders)
    assert kinds(result) == ["cycle"]
    cycle = result.violations[0].where
    assert cycle == (("J1", 2), ("J2", 1), ("J2", 2), ("J1", 1))
    assert "J1 operation 2 -> J2 operation 1 (next on B)" in result.violations[0].message
    assert all(result.graph.has_edge(cycle[n - 1], cycle[n]) for n in range(4))
    assert result.schedule == (("J4", 1, "C", 0, 1),)


def test_faulty_machine_orders_are_listed_too():
    orders = {"mill": [("gear", 1), ("shaft", 1), ("gear", 1), ("axle", 1)], "drill": [("gear", 2)]}
    assert sorted(kinds(check(SHOP, orders))) == ["doubled", "ineligible", "missing", "unknown"]


def real_shop(pause=True, pin=None):
    """The mill works from 0 to 8 of every 10, and takes 2 to change from steel to brass."""
    mill = Machine("mill", {("steel", "brass"): 2}, "steel", Calendar([(0, 8)], 10, pause=pause))
    job = Job("cap", [{"saw": 2}, Operation({"mill": 4}, start=pin)], family="brass")
    return Problem([job], ["saw", mill], {("saw", "mill"): 1})


@pytest.mark.parametrize(
    ("problem", "start", "end", "faults", "message"),
    [
        (real_shop(), 5, 11, [], ""),
        (real_shop(), 4, 8, ["setup"], "setup of 2 on mill from steel to brass, but has 1"),
        (real_shop(), 2, 6, ["transport", "setup"], "from saw to mill takes 1, until 3"),
        (real_shop(), 5, 9, ["closure"], "mill is closed from 8 until 10"),
        (real_shop(), 9, 14, ["closure"], "mill is closed from"),
        (real_shop(), 5, 12, ["duration"], "should end at 11"),
        (real_shop(), 14, 20, ["duration"], "should end at 18"),
        (real_shop(pause=False), 5, 11, ["closure"], "may not pause when mill closes at 8"),
        (real_shop(pause=False), 14, 18, [], ""),
        (real_shop(pin=11), 11, 15, [], ""),
        (real_shop(pin=11), 12, 16, ["pin"], "pinned to 11"),
        (real_shop(pin=11), 10, 14, ["pin"], "pinned to 11"),
    ],
)
def test_real_shop_rules(problem, start, end, faults, message):
    result = check(problem, [("cap", 1, "saw", 0, 2), ("cap", 2, "mill", start, end)])
    assert kinds(result) == faults
    assert message in str(result)
    assert faults or result.total_workload == 6


def test_a_setup_cannot_use_closed_time():
    rows = [("cap", 1, "saw", 4, 6), ("cap", 2, "mill", 10, 14)]
    assert kinds(check(real_shop(), rows)) == ["setup"]
    orders = {"saw": [("cap", 1)], "mill": [("cap", 2)]}
    assert check(real_shop(), orders, release=[4]).schedule[1].start == 11


def test_orders_that_use_a_machine_too_briefly_open_are_infeasible():
    brief = Machine("A", calendar=Calendar([(0, 2)], 10, pause=False))
    assert kinds(check(Problem([[{"A": 3, "B": 3}]], [brief, "B"]), {"A": [("J1", 1)]})) == [
        "closure"
    ]


def test_no_operation_of_a_tight_schedule_can_be_changed_unnoticed():
    for result in tight_results(60):
        assert result.feasible
        assert check(result.problem, result).measures == result.measures
        for index, slot in enumerate(result.schedule):
            corruptions = [
                [],
                [slot, slot],
                [slot._replace(machine="elsewhere")],
                [slot._replace(end=slot.end + TICK)],
            ]
            if slot.end > slot.start:  # an instant operation might find another gap
                corruptions.append([slot._replace(start=slot.start - TICK, end=slot.end - TICK)])
            for rows in corruptions:
                schedule = [*result.schedule[:index], *rows, *result.schedule[index + 1 :]]
                assert not verify(result.problem, schedule).feasible, (slot, rows)


@pytest.mark.parametrize(
    ("schedule", "message"),
    [
        (7, "expected a schedule's file, rows or machine orders"),
        ([GOOD[0], ("gear", 2)], "row 2"),
        ([("gear", 1, "lathe", 0, float("nan"))], "row 1: the end must be a finite number"),
        ([("gear", "one", "lathe", 0, 3)], "whole number"),
        ([{"job": "gear", "op": 1}], "row 1: it has no 'operation'"),
        ({"lathe": [("gear",)]}, "the order of lathe: expected \\(job, operation\\)"),
    ],
)
def test_what_is_no_schedule_is_bad_input(schedule, message):
    with pytest.raises(InputError, match=message):
        check(SHOP, schedule)


def test_a_result_is_a_schedule_in_every_form(tmp_path):
    result = check(SHOP, GOOD)
    result.save(tmp_path / "plan.csv")
    for form in (result, result.to_dict(), result.to_dict()["schedule"], tmp_path / "plan.csv"):
        assert check(SHOP, form).schedule == result.schedule


def test_a_data_frame_is_a_schedule():
    frame = pytest.importorskip("pandas").DataFrame(GOOD, columns=Slot._fields)
    assert sorted(check(SHOP, frame).schedule) == GOOD


def test_check_says_that_it_leaves_disturbances_out(caplog):
    assert check(Scenario(SHOP, breakdowns=[{"machine": "lathe", "at": 1}]), GOOD).feasible
    assert "without the scenario's disturbances" in caplog.text


def test_a_long_schedule_can_be_pickled():
    problem = Problem([[{"M": 1}] * 3000])
    result = check(problem, [("J1", n + 1, "M", n, n + 1) for n in range(3000)])
    assert len(result.critical_path) == 3000
    assert pickle.loads(pickle.dumps(result)).critical_path == result.critical_path


def test_checking_loads_no_search_simulation_or_chart_code():
    program = (
        "import sys; from shopsim.api.checking import check;"
        "result = check([[{'M': 1}]], {'M': [('J1', 1)]}); str(result); result.to_dict();"
        "print(*{'numba', 'simpy', 'altair', 'scipy', 'jinja2'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == ""
