"""A file is read in the one way that it can mean, or the user is told and can settle it."""

import re
import shlex
from pathlib import Path

import pytest

import shopsim
from scenarios.io import read_actuals, read_problem, read_schedule
from scenarios.io.doubts import collected
from scenarios.io.inspection import inspect_file
from scenarios.io.mapping import mapping_text
from scenarios.io.problem_reading import Options
from scheduler.model.errors import InputError
from tests.io.shops import CASES, INPUTS, routes

OPS = ["job,op,machine,time", "A,1,Saw,3", "A,2,Mill,5", "B,1,Saw,2"]
PARTS = ["part,op,machine,time", "P,1,Saw,3"]

# Each file, and what is said of it.
DOUBTFUL = {
    "two names": (CASES / "same-step-two-operations.csv", "'Drill' and 'Paint'"),
    "described": ("job,step,description,machine,time\nA,1,Bend,M,4\nA,1,Weld,N,9", "'Bend' and"),
    "operator": (CASES / "machine-and-operator-rows.csv", "are read as alternatives"),
    "person": ("job,op,resource,time\nA,1,Lathe,5\nA,1,Anna,5", "are read as alternatives"),
    "labels": (CASES / "setup-labels-are-not-jobs.xlsx", "'0' could stand for 'J-0'"),
    "two tables": (CASES / "table-beside-table.csv", "'lot' in column A and 'lot' in column F"),
    "no steps": (CASES / "hours-per-unit.csv", "one step after another"),
    "basis": ("job,op,machine,time,Kind\nA,1,M,2,per piece\nA,2,M,9,per lot", "'Kind' is taken"),
    "quantity": ("job,op,machine,time,qty\nA,1,M,2,10", "'qty' is not read, as the durations"),
    "route": ('job,machines,times\nA,"[1,2]","[4,5]"', "read as alternatives for one step"),
    "positions": ("job,pos,op,machine,time\nA,1,10,M,2\nA,1,20,N,3", "--columns step=op"),
    "per piece": ({"Ops": PARTS, "Jobs": ["order,part,qty", "A,P,4"]}, "taken to be per piece"),
    "unread": ("job,op,machine,time,Queue ($ days)\nA,1,M,2,4", "'Queue ($ days)' is not read"),
    "odd heading": ('job,op,machine,time,"a=b,c+d"\nA,1,M,2,4', "'a=b,c+d' is not read"),
    "no heading": ("job,op,machine,time,\nA,1,M,2,4", "column E is not read"),
    "rivals": ("job,op,machine,Run time,Op time\nA,1,M,2,4", "could both be the duration"),
    "hours": ("job,machine,Aufwand\nA,M,1.5\nA,N,2", "--columns duration=Aufwand"),
    "machine": ("job,op,M1,M2,Hand\nA,1,2,3,\nA,2,4,,5", "could be a machine"),
    "sheet": ({"Ops": OPS, "Odds, ends": ["a,b", "1,2"]}, "'Odds, ends' is not read"),
    "other sheet": ({"Ops": OPS, "Setups": ["from,to,Mins lost", "A,B,2"]}, "Setups.time=Mins"),
    "rival sheets": ({"Week 1": OPS, "Week 2": OPS}, "could each hold the routes"),
    "no routes": ({"Info": ["Made by,us"], "Data": ["Zlec,Masz,Czas", "A,M,2"]}, "'Data': no col"),
    "code page": ("job,op,machine,time\nA,1,선반,2".encode("cp949"), "read as cp949, as in '선반'"),
    "date": ("job,op,machine,time (h),due\nA,1,M,2,2026-03-04 10:00", '--start "2026-03-04'),
    "midnight": ("job,op,machine,hours,release,due\nA,1,M,2,2026-03-02,2026-03-04 00:00", "00:00"),
}


def said(path, **options):
    try:
        return list(read_problem(path, **options).warnings)
    except InputError as error:
        return [str(error)]


def offers(message):
    """Each option in a message, as a shell would pass it on."""
    found = re.findall(r"""--[a-z-]+ (?:"[^"]*"|'[^']*'|[^\s;]*[^\s;,.])""", message)
    return [(flag[2:].replace("-", "_"), value) for flag, value in map(shlex.split, found)]


@pytest.mark.parametrize("name", DOUBTFUL)
def test_each_doubt_is_told_and_each_offer_gets_past_it(saved, name):
    content, words = DOUBTFUL[name]
    path = content if isinstance(content, Path) else saved(content)
    message = next(one for one in said(path) if words in one)
    assert offers(message)
    for key, value in offers(message):
        after = said(path, **{key: value})
        assert message not in after
        assert not any("unknown" in one for one in after)
    with pytest.raises(InputError, match=re.escape(words)):
        shopsim.load(path, strict=True)


def test_following_the_advice_opens_a_workbook_of_unknown_headings(saved):
    sheets = {
        "Trasy": ["Zlecenie,Krok,Maszyna,Czas (min)", "A,1,Pila,3.5", "A,2,Frez,5", "B,1,Pila,2"],
        "Setups": ["Przed,To,time", "A,B,4"],
    }
    path, given = saved(sheets), {"columns": [], "sheet": []}
    for _ in range(8):
        for key, value in [offer for one in said(path, **given) for offer in offers(one)][:1]:
            given[key].append(value)
    problem = shopsim.load(path, strict=True, **given)
    assert [len(job.operations) for job in problem.jobs] == [2, 1]
    assert problem.machines[0].setups == {("A", "B"): 4}


@pytest.mark.parametrize(
    ("name", "columns", "expected"),
    [
        ("same-step-two-operations.csv", "step=rows", [{"Saw": 2}, {"Drill": 3}, {"Booth": 40}]),
        ("padded-with-machine-0.xlsx", None, [{"1": 3}]),
        ("two-sheets-different-corners.xlsx", None, [{"1": 3}, {"2": 2}]),
        ("table-beside-table.csv", "job=lot", [{"M1": 3}, {"M2": 2}]),
        ("hours-per-unit.csv", None, [{"Saw": 2}, {"Mill": 3}]),
    ],
)
def test_the_first_route(name, columns, expected):
    assert next(iter(routes(read_problem(CASES / name, columns=columns)).values())) == expected


def test_setups_by_a_column_of_types():
    path = CASES / "setup-labels-are-not-jobs.xlsx"
    problem = read_problem(path, columns="family=Operation_Type").problem
    assert problem.machines[0].setup_time(*(job.family for job in problem.jobs)) == 0


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("job,op,machine,time\nA,1,M1,0\nA,1,M2,4", "no time on M1"),
        ("job,op,machine,Run (h/100)\nA,1,M,20", "looks like a rate"),
        ("job,op,machine,time,Away\nA,1,M,2,\nA,2,M,0,3", "no time, but has 3 under 'Away'"),
        ("job,op,M1,M2\nA,1,0,4\nA,2,3,-", "a 0 is read like the other gaps"),
        (
            {"Machines": [",O1,O2", "A,1,0", "B,2,1"], "Times": [",O1,O2", "A,1,7", "B,2,1"]},
            "a mach",
        ),
        ({"Ops": ["job,op,machine,time", "J1,1,M,1"], "Setups": ["from,1", "1,5"]}, "is read so"),
        ({"Ops": OPS, "Holidays": ["2026-03-02"]}, "there is no header"),
        ("job,op,machine,time,Priority\nA,1,M,2,1\nB,1,M,2,3", "'Priority' is not read"),
        ("job,op,machine,start,end\nA,1,M,0,4", "like a schedule"),
        ("J1,1,M1,4\nJ1,2,M2,5", "there is no header"),
        ("Gear,Turn,Lathe,1.5\nGear,Cut,Saw,2", "there is no header"),
    ],
)
def test_what_only_the_file_can_settle_is_told(saved, content, words):
    assert words in " ".join(said(saved(content)))


def test_what_changes_no_plan_gets_no_warning(read):
    header = ",job,op,machine,time,Op description,Customer,Plant,Scrap,Machine name"
    rows = [header, "0,A,1,M1,2,Cut,North,X,0,Saw", "1,B,1,M2,3,Turn,South,X,0,Lathe"]
    assert read({"Ops": rows, "Read me": ["Version,2", "By,us"]}).warnings == []


@pytest.mark.parametrize("unit", ["Basis", "Unit"])
def test_a_column_says_whether_a_time_is_per_piece(read, unit):
    rows = f"job,op,machine,time,setup,qty,{unit}\nA,1,M,2,1,10,min/pc\nA,2,M,9,1,10,min/lot"
    assert routes(read(rows)) == {"A": [{"M": 21}, {"M": 10}]}


def test_a_sheet_of_tools_that_nothing_needs_is_told_but_does_not_stop_the_plan(saved):
    reading = read_problem(saved({"Ops": OPS, "Tooling": ["tool", "T1"]}))
    assert any("nothing needs T1" in warning for warning in reading.warnings)


def test_names_that_differ_in_case_are_one_machine_unless_both_are_listed(read):
    ops = ["job,op,machine,time", "A,1,Saw,3", "A,2,SAW,5"]
    reading = read({"Ops": ops})
    assert routes(reading) == {"A": [{"Saw": 3}, {"Saw": 5}]}
    assert "'SAW' and 'Saw' are one machine" in reading.summary
    both = read({"Ops": ops, "Machines": ["machine", "Saw", "SAW"]})
    assert routes(both) == {"A": [{"Saw": 3}, {"SAW": 5}]}


def test_a_schedule_has_the_scheduled_times_and_actuals_the_actual_ones(saved):
    problem, path = (
        shopsim.load(CASES / "two-jobs.csv"),
        CASES / "two-jobs-scheduled-and-actual.csv",
    )
    with collected() as doubts:
        assert read_schedule(path, problem)[1][3:] == (2, 7)
        assert read_actuals(path, problem)[1][3:] == (5, 10)
        assert read_schedule(path, problem, columns="start=Actual Start")[1][3:] == (5, 10)
    assert len(doubts) == 2
    running = saved("job,machine,Planned start,Planned end,Actual start\nA,M1,0,5,1")
    assert read_actuals(running, problem)[0][3:] == (1, None)


def test_an_end_under_an_unknown_heading_is_not_dropped_in_silence(saved):
    problem, path = (
        shopsim.load(CASES / "two-jobs.csv"),
        saved("job,op,start,Fertig\nA,1,0,9\nB,1,9,"),
    )
    with collected() as doubts:
        read_actuals(path, problem)
    assert offers(doubts[0])[0] == ("columns", "end=Fertig")
    assert read_actuals(path, problem, columns="end=Fertig")[0].end == 9


def test_a_mapping_names_any_sheet_and_its_columns(saved):
    saved({"Ops": OPS, "Umbau": ["Vor,Danach,Aufwand,Wer", "A,B,4,1"], "Alt": ["a,b", "1,2"]})
    mapping = """instance = "shop.xlsx"
    strict = true
    sheet = { setups = "Umbau", ignore = ["Alt", "Gone"] }
    columns.Umbau = { from = "Vor", to = "Danach", time = "Aufwand" }"""
    with pytest.raises(InputError, match="'Wer' is not read"):
        shopsim.load(path := saved(mapping, "shop.toml"))
    problem = shopsim.load(path, columns="Umbau.ignore=Wer").problem
    assert problem.machines[0].setups == {("A", "B"): 4}
    with pytest.raises(InputError, match="unknown sheet 'Umbua'; did you mean 'Umbau'"):
        shopsim.load(path, columns="Umbua.from=Vor")


def test_a_written_mapping_reads_as_the_file_does(tmp_path):
    shopsim.example("machine-shop", tmp_path)
    compared = 0
    for path in [*INPUTS.iterdir(), *CASES.iterdir(), tmp_path / "machine-shop.xlsx"]:
        if path.suffix in (".csv", ".xlsx", ".xls", ".ods", ".fjs"):
            found, target = inspect_file(path, Options()), tmp_path / "mapping.toml"
            target.write_text(mapping_text(found, target), encoding="utf-8")
            again = inspect_file(target, Options())
            assert (again.reading, again.error) == (found.reading, found.error), path.name
            compared += found.reading is not None
    assert compared > 20
