"""However a table was saved or decorated, it gives the same shop or a clear refusal."""

import io
import os
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

from scenarios.io import read_problem
from scenarios.io.files import MAX_FILE_BYTES, write_atomically
from scheduler.model.errors import InputError
from tests.io.shops import INPUTS, LONG, PLAIN, numbered, routes

HEADER, *ROWS = LONG.splitlines()
HABITS = {
    "semicolons": LONG.replace(",", ";"),
    "tabs": LONG.replace(",", "\t"),
    "spaces": LONG.replace(",", "   "),
    "declared separator": "sep=|\n" + LONG.replace(",", "|"),
    "markdown": "\n".join(
        f"| {r.replace(',', ' | ')} |" for r in [HEADER, "---,---,---,---", *ROWS]
    ),
    "old line ends": LONG.replace("\n", "\r"),
    "doubled line ends": LONG.replace("\n", "\r\r\n"),
    "hard spaces": LONG.replace(",", "\xa0,\u200b"),
    "title": "Job list, week 12\n\n" + LONG,
    "empty rows": LONG.replace("\nJ2,1", "\n,,,\n\nJ2,1"),
    "trailing separators": LONG.replace("\n", ",,\n"),
    "repeated header": LONG.replace("J2,1", HEADER + "\nJ2,1"),
    "units row": "\n".join([HEADER, ",,,min", *ROWS]),
    "total and footnote": LONG + "Total,30,,78\n\nprinted on Monday\n",
    "comment": LONG.replace("J2,1", "# the second job\nJ2,1"),
    "index column": "\n".join([f",{HEADER}", *(f"{n},{row}" for n, row in enumerate(ROWS))]),
    "rows reversed": "\n".join([HEADER, *ROWS[::-1]]),
    "doubled row": LONG + ROWS[0],
    **{name: LONG.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
}


@pytest.mark.parametrize("habit", HABITS)
def test_habits_change_nothing(read, habit):
    assert read(HABITS[habit]).problem == read(LONG).problem


@pytest.mark.parametrize(
    "header",
    [
        "JOB ID,OP NO.,MACHINE ID,PROCESSING TIME",
        "jobid,opseq,WorkCentre,proc_time_h",
        "Work Order #,Step,Resource,Hours",
        "Order,Task,Machine(s),Time [min]",
        "Part,Order,Machine,Duration",
        "工件编号,工序序号,设备名称,加工时间（分钟）",
        "工件 Job,工序 Operation,机器 Machine,时间 Time",
    ],
)
def test_common_headings(read, header):
    assert numbered(read("\n".join([header, *ROWS[::-1]])).problem) == PLAIN


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Fräse", "cp1252"),
        ("Größe", "cp1252"),
        ("Ø20 – Öl", "cp1252"),
        ("Tokarka mała", "cp1250"),
        ("车床", "gbk"),
        ("车", "gbk"),
        ("선반", "cp949"),
        ("절단", "cp949"),
        ("A线", "gbk"),
        ("Токарный станок", "cp1251"),
        ("Станок", "cp1251"),
    ],
)
def test_code_pages(read, name, encoding):
    reading = read(f"job,step,machine,time\nA,1,{name},4\n".encode(encoding))
    assert routes(reading) == {"A": [{name: 4}]}
    assert "is not UTF-8, and was read as" in reading.warnings[0]


def test_a_named_encoding_wins(read):
    data = "job,step,machine,time\nA,1,Bruska č,4\n".encode("cp1250")
    assert routes(read(data, encoding="cp1250")) == {"A": [{"Bruska č": 4}]}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "the file is empty"),
        (HEADER, "no rows under the header"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "shop.csv: "),
        (b"PK\x03\x04 broken", "damaged workbook"),
        ((INPUTS / "plain-two-sheets.xlsx").read_bytes()[:3000], "damaged workbook"),
        ("<html><table>", "web page"),
        ("job,step,machine,time\nä,1,ö,4\n".encode() + b"\xff", "line 3 is not utf-8"),
        (LONG.replace("J2,1,M2,3", "J2,1,M2,3,5"), "row 9: there are 5 values under 4 headings"),
        ("job,step,machine,time,note\nA,1,M,4,\nA,2,M,0,5,\n", "row 3: there are 6 values"),
        (LONG.replace("J2,1,M2", 'J2,1,"M2'), "row 9 opens a quote"),
        (LONG.replace("J2,1,M2", 'J2,1,"M2').replace("J3,1,M1", 'J3,1,M1"'), "row 9 opens a quote"),
        (LONG + "J3", "row 18"),
        ("job,step,M1,M2\nA,1,4,-\nA,2,5", "row 3: it ends after 3 of 4 values"),
    ],
    ids=range(13),
)
def test_damage_is_refused(refusal, content, cause):
    assert cause in refusal(content)


def workbook(tmp_path, change):
    with xlsxwriter.Workbook(path := tmp_path / "shop.xlsx") as book:
        sheet = book.add_worksheet("Plan")
        for at, row in enumerate([["job", "step", "M1", "M2"], ["A", 1, 4, 5], [None, 2, 6]]):
            sheet.write_row(at, 0, row)
        change(book, sheet)
    return path


def test_merged_cells_and_hidden_sheets(tmp_path):
    def change(book, sheet):
        sheet.merge_range("D2:D3", 5)
        (old := book.add_worksheet("Old")).hide()
        old.write_row(0, 0, ["job", "step", "M1", "M2"])

    reading = read_problem(workbook(tmp_path, change))
    assert routes(reading) == {"A": [{"M1": 4, "M2": 5}, {"M1": 6, "M2": 5}]}
    assert "ignored sheet 'Old'" in reading.summary


@pytest.mark.parametrize(
    ("value", "shown"), [("#DIV/0!", "#DIV/0!"), ("", "its formula was never")]
)
def test_a_formula_without_a_value_is_not_an_empty_cell(tmp_path, value, shown):
    path = workbook(tmp_path, lambda _, sheet: sheet.write_formula("D3", "=1/0", None, value))
    with pytest.raises(InputError, match=f"sheet 'Plan', cell D3: {shown}"):
        read_problem(path)


def test_a_cell_far_away_is_refused_before_the_range_is_laid_out(tmp_path):
    with pytest.raises(InputError, match="cells are more than the limit"):
        read_problem(workbook(tmp_path, lambda _, sheet: sheet.write("XFD100000", 1)))


def test_so_is_an_ods_row_that_repeats_a_million_times(refusal):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        row = '<table:table-row table:number-rows-repeated="1000000">'
        cell = '<table:table-cell table:number-columns-repeated="90" office:value-type="float"/>'
        archive.writestr("content.xml", row + cell)
    assert "90,000,000 cells are more than the limit" in refusal(data.getvalue(), "shop.ods")


def test_files_that_cannot_be_read(tmp_path):
    with (huge := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    for path, cause in ((huge, "larger than"), (tmp_path / "gone", "no such"), (tmp_path, "read")):
        with pytest.raises(InputError, match=cause):
            read_problem(path)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    write_atomically(path := tmp_path / "plan.csv", "old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(InputError, match="cannot be written: no space"):
        write_atomically(path, "new")
    assert list(map(Path.read_text, tmp_path.iterdir())) == ["old"]
