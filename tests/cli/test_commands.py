"""Each command does what its options say, and its JSON has the promised keys."""

import csv
import re
from importlib.metadata import version
from pathlib import Path

import pytest

import shopsim as library
from scenarios.examples import EXAMPLES
from scenarios.generators import CHAIN_FEATURES
from scenarios.io import PROBLEM_SUFFIXES
from shopsim.simulation.policies.choice import NAMES as POLICIES
from tests.command_line import shopsim

COLUMNS = ["job", "operation", "machine", "start", "end"]
MEASURES = ["makespan", "total_workload", "max_workload"]
COMMANDS = "solve simulate check replan pareto whatif compare generate convert example"


def starts(result):
    return {(row["job"], row["operation"]): row["start"] for row in result["schedule"]}


def test_version():
    assert shopsim("--version") == (0, f"shopsim {version('shopsim')}\n", "")


@pytest.mark.parametrize("name", COMMANDS.split())
def test_every_command_is_listed_and_has_help(name):
    assert f"\n  {name} " in shopsim("--help").out
    assert shopsim(name, "--help").out.startswith(f"Usage: shopsim {name} ")


@pytest.mark.parametrize(
    "command", ["solve shop.fjs", "simulate shop.fjs", "replan shop.fjs plan.csv --now 0"]
)
def test_json_is_one_object_with_the_optimum_and_its_schedule(command):
    result = shopsim(*command.split(), "--effort", 0.05, "--out", "new.csv", "--json").json
    assert [result[name] for name in MEASURES] == [6, 8, 5]
    assert result["objective"] == pytest.approx(0.4 * 6 + 0.3 * 8 + 0.3 * 5)
    assert result["seconds"] >= 0
    assert [list(row) for row in result["schedule"]] == [COLUMNS] * 4
    with Path("new.csv").open() as file:
        assert next(csv.reader(file)) == COLUMNS
    assert shopsim("check", "shop.fjs", "new.csv").status == 0


def test_search_options_reach_the_search():
    shopsim("generate", "--out", "big.fjs")
    options = {"beam_width": 2, "filter_width": 3, "local_rule": "spt", "global_rule": "lwr"}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    printed = shopsim("solve", "big.fjs", "--method=beam", "--seed=3", *flags, "--json").json
    expected = library.solve("big.fjs", method="beam", seed=3, **options)
    assert printed["schedule"] == expected.to_dict()["schedule"]
    assert expected.schedule != library.solve("big.fjs", method="beam").schedule


def test_a_rule_that_would_be_ignored_gets_a_warning():
    assert "Warning: --rule" in shopsim("solve", "shop.fjs", "--method=beam", "--rule=spt").err
    assert "Warning" not in shopsim("solve", "shop.fjs", "--method=dispatch", "--rule=spt").err


@pytest.mark.parametrize("weights", ["2,0,2", " 1, 0, 1,", "makespan=1,max_workload=1"])
def test_weights_are_in_order_or_by_name_and_are_normalised(weights):
    assert shopsim("check", "shop.fjs", "plan.csv", "--weights", weights, "--json").json[
        "objective"
    ] == pytest.approx(6)


@pytest.mark.parametrize("release", ["0,20.5", "J2=20.5"])
def test_releases_are_in_order_or_by_name(release):
    run = shopsim("simulate", "shop.fjs", "--release", release, "--json").json
    assert starts(run)["J2", 1] == 20.5
    assert [decision["time"] for decision in run["decisions"]] == [0, 20.5]


@pytest.mark.parametrize(("lookahead", "decided"), [("30", 60), ("1h", 30), ("all", 0), ("inf", 0)])
def test_with_a_clock_times_may_be_dates_and_durations(lookahead, decided):
    clock = ["--start=2027-03-01", "--unit=minute", "--release=J2=2027-03-01 01:30"]
    run = shopsim("simulate", "shop.fjs", *clock, "--lookahead", lookahead, "--json").json
    assert (starts(run)["J2", 1], run["decisions"][-1]["time"]) == (90, decided)


def test_an_infeasible_schedule_exits_with_1_and_is_still_saved():
    ran = shopsim("check", "shop.fjs", "plan.csv", "--release=0,1", "--json", "--out=r.xlsx")
    assert (ran.status, ran.json["feasible"]) == (1, False)
    assert [violation["kind"] for violation in ran.json["violations"]] == ["release"]
    assert Path("r.xlsx").exists()


@pytest.mark.parametrize(
    "command", ["check {} {}", "simulate {} --plan {}", "replan {} {} --now 0"]
)
def test_columns_and_dates_reach_each_table_that_they_fit(command):
    Path("routes.csv").write_text("Ticket,step,machine,Graft\nA,1,Saw,60\n")
    Path("theirs.csv").write_text("Ticket,step,machine,Kickoff\nA,1,Saw,03/04/2027 00:00\n")
    arguments = [*command.format("routes.csv", "theirs.csv").split(), "--json", "--dates=dmy"]
    arguments += ["--start=2027-04-03", "--unit=minute", "--columns"]
    columns = "job=Ticket,duration=Graft,start=Kickoff"
    assert shopsim(*arguments, columns).json["makespan"] == 60
    assert "'Finito'" in shopsim(*arguments, f"{columns},due=Finito").err


def test_a_run_that_strands_jobs_exits_with_1_and_names_them():
    Path("s.toml").write_text('instance = "shop.fjs"\n[[breakdowns]]\nmachine = "M1"\nat = 0\n')
    ran = shopsim("simulate", "s.toml", "--policy", "dispatch:spt", "--json")
    assert (ran.status, ran.json["stranded"]) == (1, ["J1"])


def test_a_plan_is_executed_as_it_is_or_many_times():
    once = shopsim("simulate", "shop.fjs", "--plan", "plan.csv", "--json").json
    assert starts(once) == {("J2", 1): 0, ("J1", 1): 2, ("J2", 2): 2, ("J1", 2): 5}
    many = ["--replications=3", "--deadline=6", "--workers=1", "--json"]
    study = shopsim("simulate", "shop.fjs", "--plan", "plan.csv", *many).json
    assert study["measures"]["makespan"]["mean"] == 7


@pytest.mark.parametrize(
    ("down", "repaired"), [("Oven:2:30", 31), ("Oven:2:1.5h", 91), ("Oven:2:01:30", 91)]
)
def test_down_splits_a_name_with_colons_from_its_time(down, repaired):
    Path("oven.csv").write_text("job,operation,machine,duration\nA,1,Oven,9\nB,1,Oven:2,5\n")
    Path("old.csv").write_text(f"{','.join(COLUMNS)}\nA,1,Oven,0,9\nB,1,Oven:2,2,7\n")
    clock = ["--start=2027-03-01", "--unit=minute"]
    new = shopsim("replan", "oven.csv", "old.csv", *clock, "--now=1", "--down", down, "--json")
    assert starts(new.json) == {("A", 1): 0, ("B", 1): repaired}


def test_replan_adds_and_cancels_jobs_and_takes_a_machine_away_for_good():
    Path("rush.csv").write_text("job,operation,machine,duration\nRush,1,M1,1\nRush,1,M2,4\n")
    changes = ["--down=M1", "--add=rush.csv", "--cancel=J2"]
    new = shopsim("replan", "shop.fjs", "plan.csv", "--now=5", *changes, "--json").json
    assert {row["machine"] for row in new["schedule"] if row["start"] >= 5} == {"M2"}
    assert ([row["job"] for row in new["added"]], new["cancelled"]) == (["Rush"], ["J2"])


def test_each_point_of_the_front_can_be_saved():
    shopsim("generate", "--jobs=4", "--operations=3", "--out=small.fjs")
    front = shopsim("pareto", "small.fjs", "--effort=0.05", "--json").json["front"]
    shopsim("pareto", "small.fjs", "--effort=0.05", "--point", len(front), "--out=point.csv")
    saved = shopsim("check", "small.fjs", "point.csv", "--json").json
    assert len(front) > 1
    assert [saved[name] for name in MEASURES] == [front[-1][name] for name in MEASURES]


@pytest.mark.parametrize(
    ("file", "options", "features"),
    [
        ("plain.fjs", [], []),
        ("plain.json", ["--json", "--out=copy.fjs"], []),
        ("dated.json", ["--with=releases, due-dates"], ["releases", "due-dates"]),
    ],
)
def test_generate_prints_the_whole_instance(file, options, features):
    Path(file).write_text(shopsim("generate", "--jobs=3", "--seed=5", *options).out)
    assert library.load(file).jobs == library.generate(jobs=3, seed=5, features=features).jobs


@pytest.mark.parametrize("file", ["all.json", "all.xlsx"])
def test_a_generated_real_shop_survives_saving(file):
    features = ",".join(CHAIN_FEATURES)
    assert "Warning" not in shopsim("generate", "--with", features, "--out", file).err
    made, read = library.generate(features=CHAIN_FEATURES), library.load(file)
    assert read.jobs == made.jobs
    assert library.check(read, library.solve(made, effort=0.01)).feasible


@pytest.mark.parametrize("target", [["copy.json"], ["--out", "copy.json"]])
def test_convert_keeps_the_problem(target):
    assert shopsim("convert", "shop.fjs", *target).status == 0
    assert library.load("copy.json").jobs == library.load("shop.fjs").jobs


def test_convert_warns_of_what_is_lost():
    assert "Warning" in shopsim("convert", library.example("workshop"), "workshop.fjs").err
    assert "Warning" in shopsim("convert", library.example("disturbed"), "disturbed.json").err


def test_the_time_in_a_policy_may_be_a_duration():
    shopsim("example", "pump-shop")
    ran = shopsim("simulate", "pump-shop.xlsx", "--policy", "periodic:40h", "--effort", "0.001")
    assert "under periodic:2400" in ran.out


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_is_listed_and_runs_from_a_new_folder(name):
    assert name in shopsim("example").out
    assert shopsim("example", name, "--out", "new/folder").status == 0
    ran = shopsim("simulate", f"new/folder/{EXAMPLES[name].files[0]}", "--policy=dispatch:edd")
    assert ran.status == 0
    assert "Warning" not in ran.err


def test_an_edited_example_is_replaced_only_by_force():
    workshop = library.example("workshop")
    shipped = workshop.read_bytes()
    assert shopsim("example", "workshop").status == 0
    workshop.write_text("mine")
    assert shopsim("example", "disturbed").status == 2
    assert (workshop.read_text(), Path("disturbed.toml").exists()) == ("mine", False)
    assert shopsim("example", "disturbed", "--force").status == 0
    assert workshop.read_bytes() == shipped


def test_help_names_every_policy_and_every_format():
    words = set(re.findall(r"[\w:.+-]*\w", re.sub(r"-\n +", "-", shopsim("simulate", "-h").out)))
    assert {name.removeprefix("dispatch:") for name in POLICIES} <= words
    assert set(PROBLEM_SUFFIXES) - {".txt"} <= set(
        re.findall(r"\.\w+", shopsim("convert", "-h").out)
    )
