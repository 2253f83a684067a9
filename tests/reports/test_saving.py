"""Workbooks, GraphML and JSON, read back by other readers."""

import json
from datetime import datetime
from zipfile import ZipFile

import networkx as nx
import pytest
from python_calamine import CalamineWorkbook

import shopsim
from tests.reports import subjects


def sheets(subject, folder):
    subject.save(folder / "book.xlsx")
    book = CalamineWorkbook.from_path(folder / "book.xlsx")
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def table(sheet, first_title):
    header, *rows = sheet[[row[0] for row in sheet].index(first_title) :]
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_the_workbook_has_a_summary_and_a_work_list_for_each_machine(tmp_path):
    book = sheets(subjects.week(), tmp_path)
    assert list(book) == ["Summary", "Schedule", "Jobs", "Load", "Saw", "Mill"]
    assert (
        book["Summary"][0][0] == "1 of 2 orders on time, 1 late; the last is done Tue 3 Mar 08:00"
    )
    assert [row["Utilisation"] for row in table(book["Summary"], "Machine")] == [11 / 26, 6 / 10]
    assert [row["Status"] for row in table(book["Jobs"], "Job")] == ["6 h late", "on time"]
    assert [row["Goes to"] for row in table(book["Saw"], "No.")] == ["Mill", ""]
    assert table(book["Mill"], "No.") == [
        {
            "No.": 1,
            "Job": "Cap",
            "Family": "brass",
            "Step": 2,
            "Operation": "bore",
            "Setup (h)": 1,
            "Start": datetime(2026, 3, 2, 10),
            "End": datetime(2026, 3, 3, 8),
            "Processing (h)": 6,
            "Comes from": "Saw",
            "Job due": datetime(2026, 3, 3, 2),
            "Done": "☐",
        }
    ]


def test_a_work_list_prints_one_page_wide_under_its_header(tmp_path):
    subjects.week().save(tmp_path / "book.xlsx")
    with ZipFile(tmp_path / "book.xlsx") as book:
        assert b'fitToHeight="0" orientation="landscape"' in book.read("xl/worksheets/sheet6.xml")
        assert b">Mill!$5:$5<" in book.read("xl/workbook.xml")


def test_the_workbook_of_an_infeasible_schedule_says_so(tmp_path):
    book = sheets(subjects.broken(), tmp_path)
    assert "cannot be run" in book["Summary"][0][0]
    assert [row[0] for row in book["Violations"][1:]] == ["missing", "overlap"]


def test_names_stay_text_in_a_workbook(tmp_path):
    book = sheets(subjects.awkward(), tmp_path)
    assert [row[0] for row in book["Jobs"][1:]] == subjects.AWKWARD_NAMES
    with ZipFile(tmp_path / "book.xlsx") as parts:
        xml = b"".join(map(parts.read, parts.namelist()))
    assert b"<f>" not in xml
    assert b"<hyperlink" not in xml


def test_any_machine_name_gets_a_sheet_of_its_own(tmp_path):
    names = ["summary", "History", "a/b", "a?b", "'", "x" * 40, "x" * 41, "😀" * 20, "Mill", "MILL"]
    result = shopsim.check(
        [[{name: 1}] for name in names], {n: [(f"J{i}", 1)] for i, n in enumerate(names, 1)}
    )
    book = list(sheets(result, tmp_path).items())[3:]
    assert [sheet[0][0] for _, sheet in book] == [f"Work list: {name}" for name in names]
    assert max(len(title.encode("utf-16-le")) // 2 for title, _ in book) == 31


@pytest.mark.parametrize("suffix", ["csv", "tsv", "json", "xlsx"])
@pytest.mark.parametrize("name", ["week", "awkward"])
def test_a_saved_result_reads_back_as_its_schedule(tmp_path, name, suffix):
    result = getattr(subjects, name)()
    result.save(tmp_path / f"plan.{suffix}")
    assert shopsim.check(result.problem, tmp_path / f"plan.{suffix}").schedule == result.schedule


def test_graphml_holds_the_graph_with_typed_attributes(tmp_path):
    subjects.week().save(tmp_path / "week.graphml")
    graph = nx.read_graphml(tmp_path / "week.graphml")
    assert nx.dag_longest_path(graph) == ["source", "Cap/1", "Cap/2", "sink"]
    assert nx.dag_longest_path_length(graph) == 26
    assert graph.edges["Cap/1", "Rod/1"]["kind"] == "machine"
    assert (graph.nodes["Rod/1"]["slack"], graph.nodes["Rod/1"]["critical"]) == (15, False)


def test_a_study_saves_its_rows_and_settings(tmp_path):
    study = subjects.robustness()
    book = sheets(study, tmp_path)
    assert [row["makespan"] for row in table(book["Rows"], "scenario")] == [
        row["makespan"] for row in study.rows
    ]
    assert ["replications", 20] in book["About"]
    study.save(tmp_path / "study.json")
    assert json.loads((tmp_path / "study.json").read_text())["rows"] == study.rows
