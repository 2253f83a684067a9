"""What is written reads back the same, or comes with a warning."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from scenarios import generators
from scenarios.io import csv_text, read_problem, read_schedule, write_problem, write_schedule
from scheduler.model.errors import InputError
from scheduler.model.problem import Problem
from scheduler.model.schedule import Slot
from tests.io.shops import INPUTS, PLAIN, numbered
from tests.io.test_json import EVERYTHING
from tests.io.test_real_shops import SHOP
from tests.random_problems import FEATURES, random_problem

FROZEN = Path(__file__).parents[1] / "frozen"
NAMES = ["=1+1", "'=x", "+a", "@b", "-c", "<script>", "[bold]", 'a "b", c', "x;y", "车床 é", "007"]
NAMES += ["Total", "#3", "a\nb", "R&D  2", "None", "job", "http://example.invalid"]


def round_trip(path, problem):
    warnings = write_problem(path, problem)
    return read_problem(path).problem, warnings


@pytest.mark.parametrize("suffix", [".json", ".xlsx", ".ods"])
def test_json_and_workbooks_hold_everything(tmp_path, suffix):
    for seed in range(25):
        problem = replace(random_problem(seed, features=FEATURES), name="shop")
        assert round_trip(tmp_path / f"shop{suffix}", problem) == (problem, []), seed
    assert round_trip(tmp_path / f"shop{suffix}", SHOP) == (SHOP, [])


@pytest.mark.parametrize("feature", [*generators.FEATURES, "all"])
def test_a_workbook_holds_each_feature(tmp_path, feature):
    for seed in range(3):
        problem = replace(generators.generate(features=[feature], seed=seed), name="shop")
        assert round_trip(tmp_path / "shop.xlsx", problem) == (problem, []), seed


@pytest.mark.parametrize("suffix", [".xlsx", ".ods"])
def test_a_workbook_holds_every_field(tmp_path, suffix):
    assert round_trip(tmp_path / f"problem-2{suffix}", EVERYTHING) == (EVERYTHING, [])


@pytest.mark.parametrize("suffix", [".fjs", ".csv", ".tsv"])
def test_plain_formats_hold_routes_and_warn_of_the_rest(tmp_path, suffix):
    path = tmp_path / f"shop{suffix}"
    kept, warnings = round_trip(path, read_problem(INPUTS / "plain.fjs").problem)
    assert (numbered(kept), warnings) == (PLAIN, [])
    (warning,) = write_problem(path, SHOP)
    assert all(lost in warning for lost in ("setups", "transport", "calendars", "start date"))
    assert ("due dates" in warning) == ("job names" in warning) == (suffix == ".fjs")


def test_classic_text_holds_only_classic_shops(tmp_path):
    classic = replace(read_problem(INPUTS / "classic-taillard.txt").problem, name="shop")
    assert round_trip(tmp_path / "shop.jss", classic) == (classic, [])
    with pytest.raises(InputError, match="B operation 1 has a choice of machines"):
        write_problem(tmp_path / "shop.jss", SHOP)


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".json", ".xlsx", ".ods"])
def test_names_survive_in_problems(tmp_path, suffix):
    for names in (NAMES, *([name] for name in NAMES)):
        # With no sheet to list it, a machine called None is none.
        machines = ["M" if name == "None" and "sv" in suffix else name for name in names]
        problem = Problem({job: [{m: 1}] for job, m in zip(names, machines, strict=True)})
        kept, warnings = round_trip(tmp_path / f"shop{suffix}", problem)
        assert (kept.jobs, warnings) == (problem.jobs, [])


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".json"])
def test_names_survive_in_schedules(tmp_path, suffix):
    names = [*NAMES, " padded ", "2.0", "N/A", "a", "A"]
    problem = Problem({name: [{name: 1.125}] for name in names}, clock=SHOP.clock)
    schedule = tuple(Slot(name, 1, name, 0, 1.125) for name in names)
    write_schedule(path := tmp_path / f"plan{suffix}", problem, schedule)
    assert read_schedule(path, problem) == schedule
    assert "2026-03-03 07:07:30" in path.read_text(encoding="utf-8")


def test_csv_text_is_never_a_formula():
    rows = [{"name": "=1+1", "time": -2.0}, {"name": " @x", "time": 1e-6}]
    assert csv_text(rows) == "name,time\n'=1+1,-2\n' @x,0.000001\n"


def test_frozen_files_still_open():
    assert read_problem(FROZEN / "problem-1.json").problem == SHOP
    assert read_schedule(FROZEN / "schedule-1.json", SHOP)[0] == Slot("B", 1, "L1", 1, 4)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 4}, "it has format 4, but this shopsim reads 3"),
        ({"machnes": []}, "did you mean 'machines'"),
        ({"jobs": 3}, "jobs must be a list"),
        ({"jobs": [{"operations": [{"durations": {"M": "x"}}]}]}, "job 1: operation 1: the dur"),
        ({"clock": {"start": "May", "unit": "hour"}}, "clock: 'May' is not like"),
        ({"transport": [{"from": "Saw", "to": "L1"}]}, "transport 1: the key 'time' is missing"),
    ],
)
def test_faults_in_json(refusal, change, cause):
    document = json.loads((FROZEN / "problem-1.json").read_text())
    assert cause in refusal(json.dumps(document | change), "shop.json")


def test_json_that_cannot_be_trusted(refusal):
    assert "line 2, column 1: not valid JSON" in refusal('{"jobs":\n', "shop.json")
    assert "the key 'jobs' twice" in refusal('{"jobs": [], "jobs": []}', "shop.json")
    assert "too deeply nested" in refusal("[" * 100_000, "shop.json")
