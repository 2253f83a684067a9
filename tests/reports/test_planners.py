"""What a planner reads of a shop with dates, operators, parts and outside steps."""

from dataclasses import replace
from datetime import date
from itertools import pairwise

import networkx as nx
import pytest

import shopsim
from scheduler.model.objective import Weights
from shopsim import Job, Problem
from shopsim.checker.execution import Execution
from shopsim.reports.gantt_document import gantt_document
from shopsim.reports.gantt_layout import GanttLayout
from shopsim.reports.loads import daily_loads, machine_loads
from shopsim.reports.wording import lasting, working
from shopsim.results.result import Result
from shopsim.results.run import Replan
from shopsim.results.solution import Solution
from tests.checker.orders import timetabled
from tests.reports.subjects import plant
from tests.reports.test_saving import sheets, table


@pytest.mark.parametrize(
    ("minutes", "elapsed", "work"),
    [
        (4560, "3 days 4 h", "76 h"),
        (1440, "1 day", "24 h"),
        (1439.9, "23 h 59 min", "23 h 59 min"),
        (260, "4 h 20 min", "4 h 20 min"),
        (0.5, "30 s", "30 s"),
        (0.001, "0.001 min", "0.001 min"),
        (-90, "-1 h 30 min", "-1 h 30 min"),
    ],
)
def test_lengths_of_time(minutes, elapsed, work):
    problem = plant().problem
    assert (lasting(problem, minutes), working(problem, minutes)) == (elapsed, work)


def test_the_summary_leads_with_orders_and_ends_with_f():
    lines = str(plant()).splitlines()
    assert lines[:3] == [
        "2 of 3 orders on time, 1 late; the last is done Thu 4 Mar 10:00",
        "  Order   Due              Done             Status",
        "  WO-103  Mon 1 Mar 06:00  Thu 4 Mar 10:00  3 days 4 h late",
    ]
    assert lines[-1].split()[:2] == ["objective", "F"]
    assert plant().to_dict()["orders"][2] == {"job": "WO-103", "end": 4560, "due": 0, "late": 4560}


def test_a_violation_names_the_step_as_the_routing_does():
    rows = [slot for slot in plant().schedule if slot[:2] != ("WO-101", 2)]
    assert "WO-101 step 30 Keyway is missing" in str(shopsim.check(plant().problem, rows))


def test_a_replan_says_whose_date_changed():
    old = [s._replace(end=2000) if s.job == "WO-104" else s for s in plant().schedule]
    old = [s._replace(end=0) if s.job == "WO-103" else s for s in old]
    verdict = replace(plant().verdict, execution=Execution())
    facts = {"stranded": (), "seconds": 0, "interrupted": False, "now": 0, "added": {}}
    replan = Replan(verdict=verdict, weights=plant().weights, previous=tuple(old), **facts)
    lines = [" ".join(line.split()) for line in str(replan).splitlines()]
    assert lines[3] == "Dates that changed in this replan: 1 later and 1 earlier"
    assert lines[5] == "WO-103 Mon 1 Mar 06:00 Thu 4 Mar 10:00 3 days 4 h later now 3 days 4 h late"
    assert replan.to_dict()["date_changes"][0] == {"job": "WO-103", "before": 0, "after": 4560}


def test_a_cancelled_part_holds_up_its_assembly():
    scenario = shopsim.Scenario(plant().problem, cancellations=[{"job": "WO-102", "at": 10}])
    text = str(shopsim.simulate(scenario, policy="dispatch:fifo"))
    assert "held up: lacks WO-102" in text.splitlines()[2]
    assert "WO-103 (lacks WO-102)" in text


def solution(weights, bound):
    shop = Problem([Job("A", [{"M": 4}], due=3)])
    return Solution(
        verdict=shopsim.check(shop, {"M": [("A", 1)]}).verdict,
        weights=Weights.of(weights),
        bounds={"objective": bound},
        **{"method": "hybrid", "seed": 0, "seconds": 0, "interrupted": False, "_tied": ()},
    )


def test_a_weak_bound_is_called_useless():
    assert "no useful bound" in str(solution({"tardiness": 1}, 0))
    assert "within 25% of the optimum" in str(solution({"tardiness": 1}, 0.75))
    assert "proved optimal" in str(solution({"tardiness": 1}, 1))


def test_one_line_says_that_due_dates_were_not_the_aim():
    assert str(solution((1, 1, 1), 4)).splitlines()[-1].endswith("add --weights due-dates")
    for aimed in ("due-dates", {"late_jobs": 1}):
        assert "not the aim" not in str(solution(aimed, 1))


def test_work_lists_of_machines_people_and_outside_steps(tmp_path):
    book = sheets(plant(), tmp_path)
    assert list(book)[3:] == ["Routes", "Load", "Mill 1", "Mill 2", "Oven", "Outside", "Miller 1"]
    keyway, fit = table(book["Mill 1"], "No.")
    wanted = ("Job", "Quantity", "Step", "Operation", "By", "Goes to", "Done")
    assert [keyway[title] for title in wanted] == [
        *("WO-101", 32, "30", "Keyway", "Miller 1", "outside", "☐ 16 of 32")
    ]
    assert fit["Comes from"] == "outside (WO-101), Oven (WO-102)"
    assert [row["Batch"] for row in table(book["Oven"], "No.")] == [1, 1]
    assert table(book["Outside"], "No.")[0]["Processing (h)"] == 72
    turns = [(row["Machine"], row["At work (h)"]) for row in table(book["Miller 1"], "No.")]
    assert turns == [("Mill 1", 2), ("Mill 2", 6), ("Mill 2", 1.5)]
    assert [row["Done"] for row in table(book["Routes"], "Job")][:3] == ["☑", "☐ 16 of 32", "☐"]
    assert table(book["Jobs"], "Job")[1]["Due"] == date(2027, 3, 2)


def test_load_against_capacity_by_work_centre_and_day():
    loads = {(centre, day.day): times for centre, day, *times in daily_loads(plant())}
    assert loads["Mills", 1] == [480, 960]
    assert loads["Mills", 2] == [90, 960]
    assert loads["Oven", 2] == [240, 1440], "a batch counts once"
    assert loads["All operators", 1] == [480, 480]
    assert machine_loads(plant())[2].processing == 240


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx"])
def test_assignments_are_saved_and_read_back(tmp_path, suffix):
    plant().save(tmp_path / f"plan.{suffix}")
    again = shopsim.check(plant().problem, tmp_path / f"plan.{suffix}")
    assert (again.schedule, again.assignments) == (plant().schedule, plant().assignments)


def test_graphml_has_parts_staff_and_steps_with_no_machine(tmp_path):
    plant().save(tmp_path / "plant.graphml")
    graph = nx.read_graphml(tmp_path / "plant.graphml")
    assert "machine" not in graph.nodes["WO-101/3"]
    assert graph.nodes["WO-101/2"]["resources"] == "Miller 1"
    assert graph.edges["WO-101/3", "WO-103/1"]["kind"] == "job"
    assert graph.edges["WO-101/2", "WO-102/1"]["kind"] == "resource"


def test_no_two_bars_of_a_feasible_plan_cover_each_other():
    for verdict in map(timetabled, range(20)):
        layout = GanttLayout(
            gantt_document(Result(verdict=verdict, weights=plant().weights)), "machine"
        )
        bars = sorted((bar["top"], bar["start"], bar["end"]) for bar in layout.bars)
        assert all(a[0] != b[0] or a[2] <= b[1] for a, b in pairwise(bars))


def test_a_study_leads_with_orders():
    scenario = shopsim.Scenario(plant().problem, durations={"cv": 0.05})
    study = shopsim.simulate(scenario, plan=plant(), replications=3, workers=1)
    assert study.answer[0] == "On average 2 of 3 orders end on time."
    assert str(study).index("When the jobs end") < str(study).index("objective F")
