"""DataFrames and dates in, and problems out, from Python."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pandas as pd
import pytest

import shopsim
from scenarios.io.formats.content import open_content
from shopsim import Clock, InputError, Problem, Scenario

SHOP = Problem({"gear": [{"lathe": 3, "mill": 0.1}, {"mill": 2}], "shaft": [{"lathe": 1.125}]})
DATED = replace(SHOP, clock=Clock(datetime(2027, 3, 1, 6), "hour"))
LONG = pd.DataFrame(
    [
        ("gear", 1, "lathe", 3),
        ("gear", 1, "mill", 0.1),
        ("gear", 2, "mill", 2),
        ("shaft", 1, "lathe", 1.125),
    ],
    columns=["job", "operation", "machine", "duration"],
)
WIDE = LONG.pivot(index=["job", "operation"], columns="machine", values="duration")
ORDERS = {"lathe": [("shaft", 1)], "mill": [("gear", 1), ("gear", 2)]}

FRAMES = {
    "long": LONG,
    "nullable": LONG.convert_dtypes(),
    "categories": LONG.astype({"job": "category", "machine": "category"}),
    "single precision": LONG.astype({"duration": "float32"}),
    "filtered": LONG.set_axis([7, 3, 9, 20]),
    "indexed": LONG.set_index("job"),
    "indexed twice": LONG.set_index("job", drop=False),
    "wide": WIDE,
    "wide and nullable": WIDE.convert_dtypes(),
    "two levels of headings": LONG.pivot(index=["job", "operation"], columns="machine"),
    "header among the rows": pd.DataFrame([LONG.columns, *LONG.to_numpy()]),
    "lists": pd.DataFrame(
        {
            "job": ["gear", "gear", "shaft"],
            "machines": [["lathe", "mill"], ["mill"], ["lathe"]],
            "times": [[3, 0.1], [2], [1.125]],
        }
    ),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", FRAMES)
def test_a_frame_of_any_shape_gives_the_same_jobs(name):
    assert shopsim.load(FRAMES[name]).jobs == SHOP.jobs


@pytest.mark.parametrize(
    "text",
    [
        "Week 9,,,\njob,operation,machine,time\nA,1,M1,4\nB,1,M2,5\n",
        "job,operation,machine,time,alt machine,alt time\nA,1,M1,4,M2,6\nB,1,M2,5,,\n",
        "job,Mill,Mill.1\nA,4,6\nA,1,\nB,,5\n",
        "job,operation,machine,time\n7,1,1,4\n,2,2,3\n8,1,2,5\nTotal,,,12\n",
    ],
)
def test_a_file_gives_the_same_jobs_by_way_of_pandas(text):
    Path("shop.csv").write_text(text)
    assert shopsim.load(pd.read_csv("shop.csv")).jobs == shopsim.load("shop.csv").jobs


def test_a_dict_of_frames_is_a_workbook():
    path = shopsim.example("machine-shop").with_suffix(".xlsx")
    frames = {sheet.name: pd.DataFrame(sheet.rows) for sheet in open_content(path).sheets}
    assert replace(shopsim.load(frames), name="machine-shop") == shopsim.load(path)


def test_timestamps_and_timedeltas_are_dates_and_durations():
    frame = LONG.assign(
        duration=pd.to_timedelta(LONG.duration, "h"),
        due=pd.to_datetime(["2027-03-01 12:00", None, None, None]),
    )
    gear, shaft = shopsim.load(frame, start="2027-03-01 06:00", unit="hour").jobs
    assert (gear.due, shaft.due) == (6, None)
    assert gear.operations == SHOP.jobs[0].operations


def test_a_frame_is_a_source_and_one_of_several():
    assert shopsim.check(LONG, ORDERS).makespan == 2.1
    slow = LONG.assign(duration=LONG.duration * 2)
    study = shopsim.compare({"now": LONG, "slow": slow}, "dispatch:spt", workers=1)
    assert [row["makespan"]["mean"] for row in study.policies] == [2.1, 4.2]


def test_a_frame_as_a_variant_keeps_the_scenarios_settings():
    slow = LONG.assign(duration=LONG.duration * 2)
    scenario = Scenario(SHOP, objective={"makespan": 1})
    study = shopsim.whatif(scenario, variants={"slow": slow}, effort=0.01, workers=1)
    assert study.points[-1]["objective"]["mean"] == 4.2


@pytest.mark.parametrize(
    "release",
    [
        pd.Series({"shaft": 2, "gear": 1}),
        pd.Series([1, 2]),
        {"gear": "60 min", "shaft": datetime(2027, 3, 1, 8)},
        pd.Series(pd.to_datetime(["2027-03-01 07:00", "2027-03-01 08:00"])),
    ],
)
def test_releases_go_by_name_if_they_have_names_and_may_be_dates(release):
    jobs = shopsim.check(DATED, ORDERS, release=release).problem.jobs
    assert [job.release for job in jobs] == [1, 2]


def test_weights_in_a_series_go_by_name():
    weights = pd.Series({"tardiness": 2, "flow_time": 1, "makespan": 1})
    assert shopsim.check(SHOP, ORDERS, weights=weights).weights.tardiness == 0.5


def test_a_schedule_may_have_dates_and_an_index():
    plan = shopsim.check(DATED, ORDERS)
    table = pd.DataFrame(plan.schedule).set_index(["job", "operation"])
    table[["start", "end"]] = table[["start", "end"]].map(DATED.clock.date_of)
    assert shopsim.check(DATED, table).schedule == plan.schedule


def test_a_saved_problem_reads_back_without_a_warning(caplog):
    shopsim.save(DATED, "shop.xlsx")
    assert replace(shopsim.load("shop.xlsx"), name=DATED.name) == DATED
    assert "WARNING" not in caplog.text


def test_saving_warns_of_what_is_lost(caplog):
    shopsim.save(Scenario(DATED, durations={"cv": 0.1}), "shop.csv")
    assert shopsim.load("shop.csv").jobs == SHOP.jobs
    assert "not its other settings" in caplog.text
    assert "does not keep the start date" in caplog.text


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: shopsim.load(LONG.assign(duration=[3, 1, "soon", 2])), "DataFrame: .*row 4.*soon"),
        (lambda: shopsim.load(pd.DataFrame()), "DataFrame: there is nothing in it"),
        (lambda: shopsim.load(LONG, units="hour"), "did you mean 'unit'"),
        (lambda: shopsim.load(3), "expected a file, a DataFrame"),
        (lambda: shopsim.load(LONG, jobs=LONG), "'Jobs': jobs"),
        (lambda: shopsim.check({"Routes": LONG}, ORDERS), "to load first"),
        (lambda: shopsim.check(SHOP, ORDERS, release=5), "a list of times"),
        (lambda: shopsim.check(SHOP, ORDERS, release=LONG), "one column"),
        (lambda: shopsim.save("shop.csv", SHOP), "the problem and then a path"),
        (lambda: shopsim.save(shopsim.check(SHOP, ORDERS), "plan.csv"), "result.save"),
        (lambda: shopsim.save(SHOP, "shop.toml"), "is written as .csv"),
    ],
)
def test_a_mistake_is_named_and_writes_nothing(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
    assert not list(Path().iterdir())
