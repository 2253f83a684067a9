"""What ERP exports and planners' own workbooks hold beside the plain tables."""

from datetime import date, time
from pathlib import Path

import pytest

from scenarios.io import Actual, read_actuals, read_schedule
from scheduler.model.errors import InputError
from scheduler.model.schedule import Slot

INPUTS = Path(__file__).parent / "inputs"
OPS = ["job,op,machine,duration", "A,1,M1,3", "A,2,M10,5", "B,1,M1,2"]
MONDAY = {"start": "2026-03-16 00:00", "unit": "hour"}
PLAN = (Slot("A", 1, "M1", 22, 25), Slot("A", 2, "M10", 25, 30))


def text(*rows):
    return "\n".join(rows)


@pytest.mark.parametrize("name", ["refuse-formula.xls", "refuse-formula.ods"])
def test_a_failed_formula_does_not_mean_cannot_run_here(refusal, name):
    assert "sheet 'Ops', cell C2: #DIV/0!" in refusal((INPUTS / name).read_bytes(), name)


@pytest.mark.parametrize(
    "header",
    [
        "WO#,Seq,Resource,Std Hrs",
        "JobNum,OprSeq,ResourceID,EstProdHours",
        "Manufacturing Order,Sequence,Work Center,Expected Duration",
        "Pedido,Operación,Máquina,Duración",
    ],
)
def test_erp_headings(read, header):
    assert read(text(header, *OPS[1:])).problem.jobs == read(text(*OPS)).problem.jobs


def test_subtotals_are_passed_over(read):
    reading = read(text(*OPS[:3], "A Total,,,8", OPS[3], "Subtotal,,,2", "Grand Total,,,10"))
    assert reading.problem.jobs == read(text(*OPS)).problem.jobs
    assert "ignored rows 4, 6, 7" in reading.summary


@pytest.mark.parametrize(
    ("job", "machine", "encoding"),
    [
        ("기어", "선반", "cp949"),
        ("歯車", "旋盤", "cp932"),
        ("ギア", "プレス", "cp932"),
        ("ВТУЛКА", "ПИЛА", "cp1251"),
        ("齿轮", "车床", "gbk"),
        ("齒輪", "車床", "cp950"),
    ],
)
def test_a_few_names_tell_their_code_page(read, job, machine, encoding):
    (found,) = read(text(OPS[0], f"{job},1,{machine},3").encode(encoding)).problem.jobs
    assert (found.name, found.operations[0].durations) == (job, {machine: 3})


def test_predecessors_are_steps_or_other_jobs(read, refusal):
    header = "job,op,Saw,Mill,Predecessor"
    problem = read(text(header, "A,1,3,,", "A,2,,5,1")).problem
    assert [step.durations for step in problem.jobs[0].operations] == [{"Saw": 3}, {"Mill": 5}]
    backwards = text(header, "A,1,3,,2", "A,2,,5,")
    assert "row 2; row 3: a cycle: A operation 1 comes after" in refusal(backwards)
    assert read(backwards, columns="ignore=Predecessor").problem.jobs == problem.jobs
    assert read(text(header, "A,1,3,,B", "A,2,,5,", "B,1,2,,")).problem.jobs[0].after == ("B",)


@pytest.mark.parametrize("name", ["Setup M1", "m1 changeovers", "Setups_M1"])
def test_a_sheet_named_for_a_machine_is_for_that_machine(read, name):
    own = {"Ops": OPS, name: [",A,B", "A,0,7", "B,9,0"]}
    assert [m.setup_time("A", "B") for m in read(own).problem.machines] == [7, 0]
    both = own | {"Setups": ["from,to,time", "A,B,1"]}
    assert [m.setup_time("A", "B") for m in read(both).problem.machines] == [7, 1]


def test_the_corner_of_a_matrix_gives_its_direction(read, refusal):
    rows = ["M1,,4", "M10,6,"]
    problem = read({"Ops": OPS, "Transport": ["To,M1,M10", *rows]}).problem
    assert problem.transport == {("M10", "M1"): 4, ("M1", "M10"): 6}
    assert "either end" in refusal({"Ops": OPS, "Transport": ["To/From,M1,M10", *rows]})


@pytest.mark.parametrize(
    ("sheet", "shifts"),
    [
        (["Shift,Start,End,Mon,Tue,Wed", "Early,06:00,14:00,x,,1"], ((6, 14), (54, 62))),
        (["Machine,Mon,Tue,Wed", "M1,6:00-9:00; 10-14,off,22-6"], ((6, 9), (10, 14), (70, 78))),
        (["Days,From,To,Break start,Break end", "Mon,22:00,6:00,2:00,3:00"], ((22, 26), (27, 30))),
    ],
)
def test_shifts_by_day_and_with_breaks(read, sheet, shifts):
    problem = read({"Ops": OPS, "Shifts": sheet}, **MONDAY).problem
    assert problem.machines[0].calendar.shifts == shifts


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        (["Start,End,Mon,Tue", "06:00,14:00,x,half"], "neither yes nor no"),
        (["Start,End,Mon,Tue", "06:00,14:00,no,"], "M1 works on no day"),
        (["Start,End,M,T,W,T,F", "06:00,14:00,x,x,x,x,x"], "could each be two days"),
        (["Start,End,Break start,Break end", "06:00,14:00,15:00,16:00"], "within its shift"),
        (["Start,End,Break start", "06:00,14:00,10:00"], "both its start and its end"),
    ],
)
def test_unclear_shifts_are_refused(refusal, sheet, cause):
    assert cause in refusal({"Ops": OPS, "Shifts": sheet}, **MONDAY)


def test_a_closure_with_its_date_beside_its_times(read):
    sheet = ["Date,From,To", [date(2026, 3, 17), time(8), time(10)], [date(2026, 3, 19)]]
    problem = read({"Ops": OPS, "Maintenance": sheet}, **MONDAY).problem
    assert problem.machines[0].calendar.closures == ((32, 34), (72, 96))


def test_a_due_date_beside_its_time(read):
    rows = [f"{OPS[0]},Due date,Due time", "A,1,M1,3,2026-03-17,14:00", "B,1,M1,3,2026-03-18,"]
    assert [job.due for job in read(text(*rows), **MONDAY).problem.jobs] == [38, 72]


@pytest.mark.parametrize(
    "rows",
    [
        [
            "job,op,machine,start date,start time,end date,end time",
            "A,1,M1,2026-03-16,22:00,2026-03-17,01:00",
            "A,2,M10,2026-03-17,01:00,2026-03-17,06:00",
        ],
        [
            "job,op,machine,date,start,end",
            "A,1,M1,2026-03-16,22:00,01:00",
            "A,2,M10,2026-03-17,01:00,06:00",
        ],
        ["Task,Start,Finish,Resource", "A,22,25,M1", "A,25,30,M10"],
        ["job,op,machine,start,end", "A,1,M1,22,25", "A,2,M10,25,30", "Makespan,,,,30"],
    ],
)
def test_exported_schedules(read, saved, rows):
    problem = read(text(*OPS), **MONDAY).problem
    assert read_schedule(saved(text(*rows), "plan.csv"), problem) == PLAN


def test_actuals_whose_dates_lost_their_format(read, saved):
    problem = read(text(*OPS), **MONDAY).problem
    with pytest.raises(InputError, match=r"46097\.25 could be a date that lost its format"):
        read_actuals(saved("job,op,machine,start,end\nA,1,M1,46097.25,"), problem)
    meant = saved("job,op,machine,start (h),end\nA,1,M1,46097.25,")
    assert read_actuals(meant, problem) == (Actual("A", 1, "M1", 46097.25, None),)
