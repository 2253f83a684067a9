"""Dates and cells mean what a spreadsheet shows, and no workbook takes the process down."""

import io
import struct
import zipfile
from datetime import date, datetime, timedelta

import pandas as pd
import pytest
import xlsxwriter

import shopsim
from scenarios.io import csv_text, parse_time, read_jobs, read_problem
from scenarios.io.formats.workbooks.xls import _string_lengths
from scenarios.io.tables.delimited import read_delimited
from scheduler.model.errors import InputError
from tests.io.shops import CASES, routes

MONDAY = {"start": "2026-03-02 00:00", "unit": "hour"}
DUE = "job,op,machine,time,due\nA,1,M,1,"


def repacked(path, part, change):
    data = io.BytesIO()
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(data, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == part else old.read(name))
    return data.getvalue()


@pytest.mark.parametrize("name", ["formats.xls", "formats.ods", "formats-1904.xlsx"])
def test_formats_merges_and_hidden_rows(name):
    """Hours as hh:mm, a cell merged across, a due day and a due midnight, and a hidden row."""
    reading = read_problem(CASES / name, **MONDAY)
    times = [list(route[0].values()) for route in routes(reading).values()]
    assert times == [[1600, 24], [6, 6], [36, 1428]]
    assert [job.due for job in reading.problem.jobs] == [48, 24, None]
    merged, hidden = reading.warnings
    assert hidden.endswith("hidden rows are read like the others: 4")
    assert merged.endswith("C3:D3")


@pytest.mark.parametrize(
    ("name", "closures"),
    [
        ("closure-midnight-to-midnight.xlsx", {"Saw": ((24, 48),)}),
        ("merged-closure.ods", {"Saw": ((32, 34), (56, 58))}),
    ],
)
def test_closures(name, closures):
    machines = read_problem(CASES / name).problem.machines
    assert {one.name: one.calendar.closures for one in machines if one.calendar} == closures


def test_formulas_without_a_result(refusal):
    assert "D3: its formula was never" in refusal(
        (CASES / "formula-never-calculated.xlsx").read_bytes()
    )
    ods = CASES / "error-beside-merged-cell.ods"
    assert "D3: #DIV/0!" in refusal(ods.read_bytes())
    bare = repacked(
        ods,
        "content.xml",
        lambda xml: xml.replace(b'calcext:value-type="error"', b"").replace(
            b"<text:p>#DIV/0!</text:p>", b""
        ),
    )
    assert "D3: its formula was never" in refusal(bare)


def test_a_due_day_ends_at_midnight_or_at_the_due_time(read, saved, tmp_path):
    assert shopsim.load(CASES / "due-on-a-day.xlsx").jobs[0].due == 18 * 60
    assert read(DUE + "2026-03-03 00:00", **MONDAY).problem.jobs[0].due == 24
    for written in ("2026-03-03", "2026-03-03 00:00"):
        problem = read(DUE + written, due_time="17:00", **MONDAY).problem
        assert problem.jobs[0].due == 41
    for suffix in ("json", "xlsx"):
        shopsim.save(problem, tmp_path / f"kept.{suffix}")
        added = saved(DUE.replace("A", "B") + "2026-03-04", "new.csv")
        assert read_jobs(added, shopsim.load(tmp_path / f"kept.{suffix}"))[0].due == 65


def test_due_days_in_a_scenario_and_in_a_data_frame(saved):
    saved(DUE + "2")
    text = 'instance = "shop.csv"\ndue_dates = { A = 2026-03-03 }'
    assert shopsim.load(saved(text, "s.toml"), **MONDAY).problem.jobs[0].due == 48
    frame = pd.DataFrame({"job": "A", "machine": "M", "time": 1, "due": [pd.Timestamp(2026, 3, 3)]})
    assert shopsim.load(frame, **MONDAY).jobs[0].due == 48


def test_instants_are_converted_to_the_offset_of_the_start(read, refusal, tmp_path):
    problem = shopsim.load(CASES / "offsets.toml").problem
    assert problem.jobs[0].release == 3
    shopsim.save(problem, tmp_path / "kept.json")
    clock = shopsim.load(tmp_path / "kept.json").clock
    assert (clock.start, clock.offset) == (datetime(2026, 3, 2, 6), timedelta(hours=1))
    assert parse_time("2026-03-02 08:00-02:00", clock, "now") == 5
    assert parse_time(date(2026, 3, 3), clock, "now") == 18
    mixed = DUE + "2026-03-02T08:00Z\nB,1,M,1,2026-03-02T08:00+02:00"
    jobs = read(mixed, start="2026-03-02T06:00+01:00", unit="hour").problem.jobs
    assert [job.due for job in jobs] == [3, 1]
    assert "write the start with its offset" in refusal(mixed, **MONDAY)
    assert "shop's own time" in read(DUE + "2026-03-02T08:00Z", **MONDAY).warnings[0]


def test_one_long_shared_string_in_many_cells(tmp_path, refusal):
    with xlsxwriter.Workbook(path := tmp_path / "long.xlsx") as book:
        book.add_worksheet().write_column(0, 0, ["x" * 32_000] * 7_000)
    assert "more text than the limit" in refusal(path.read_bytes())


@pytest.mark.parametrize(
    "row",
    [
        b'<row r="1000000">' + b"<c/>" * 99 + b"<c><v>1</v></c>",
        b"<row><x:c r='cv1000000'><v>1</v></x:c>",
    ],
    ids=["no reference", "spelt otherwise"],
)
def test_a_far_cell(refusal, row):
    def change(xml):
        return xml.replace(b"</sheetData>", row + b"</row></sheetData>")

    data = repacked(CASES / "formats-1904.xlsx", "xl/worksheets/sheet1.xml", change)
    assert "100,000,000 cells are more than the limit" in refusal(data)


def test_a_billion_spaces_in_ods(refusal):
    def change(xml):
        return xml.replace(b">Saw<", b'><text:s text:c="1000000000"/><')

    assert "more text" in refusal(repacked(CASES / "formats.ods", "content.xml", change))


def test_the_declared_range_of_xls(refusal):
    data = (CASES / "formats.xls").read_bytes()
    declared = struct.pack("<HHIIHH", 0x200, 14, 0, 4, 0, 5)
    huge = data.replace(declared, struct.pack("<HHIIHH", 0x200, 14, 0, 2**31, 0, 250))
    assert "cells are more than the limit" in refusal(huge)


def test_shared_strings_of_xls_run_across_records():
    first = bytes(8) + struct.pack("<HB", 2, 0) + b"ab" + struct.pack("<HB", 5, 0) + b"cd"
    second = b"\x01" + "efg".encode("utf-16-le") + struct.pack("<HBH", 1, 8, 1) + b"h" + bytes(4)
    records = [(0xFC, first), (0x3C, second), (0x3C, struct.pack("<HB", 3, 0) + b"ijk"), (0, b"")]
    assert list(_string_lengths(records)) == [2, 5, 1, 3]


@pytest.mark.parametrize("name", ["a\r=1+1", "a;=1+1", 'a;"=1+1', "a\t@x", "=a;'-1", "a\n+1"])
def test_no_part_of_a_name_becomes_a_formula(name):
    text = csv_text([["job", "machine"], [name, "M1"]])
    parts = text.translate(str.maketrans(";\t\r", "\n\n\n", '"')).split("\n")
    assert not any(part.startswith(tuple("=+-@")) for part in parts)
    assert read_delimited(text).rows[1] == [name, "M1"]


def test_a_name_that_looks_like_rich_text_is_kept(tmp_path):
    problem = shopsim.Problem([shopsim.Job("<r>a&b</r>", [{"M": 1}])])
    shopsim.save(problem, tmp_path / "shop.xlsx")
    assert shopsim.load(tmp_path / "shop.xlsx").jobs == problem.jobs


def test_a_named_encoding_gives_way_to_a_byte_order_mark(read):
    assert routes(read("\ufeffjob,machine,time\nA,선반,1", encoding="cp949")) == {
        "A": [{"선반": 1}]
    }
    with pytest.raises(InputError, match="unknown encoding"):
        read(DUE + "2", encoding="korean7")
