"""Bad input gets exit status 2 and one message, before any long work, and nothing is lost."""

import shlex
from pathlib import Path

import pytest

from tests.command_line import shopsim


def refusal(command):
    before = {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}
    ran = shopsim(*shlex.split(command))
    assert (ran.status, ran.out, ran.err.count("Error: ")) == (2, "", 1)
    assert {path: path.read_bytes() for path in Path().iterdir() if path.is_file()} == before
    return ran.err.partition("Error: ")[2]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("slove shop.fjs", "solve"),
        ("solve", "FILE"),
        ("solve nowhere.fjs", "nowhere.fjs"),
        ("solve shop.fjs --method beem", "did you mean 'beam'"),
        ("solve shop.fjs --effort lots", "--effort"),
        ("solve shop.fjs --time-limit nan", "finite"),
        ("solve shop.fjs --beam-width 0", "at least 1"),
        ("solve shop.fjs --weights 1,x,1", "--weights: 'x' is not a number"),
        ("solve shop.fjs --weights 1,2", "three weights"),
        ("solve shop.fjs --weights makespan=1,2", "expected NAME=VALUE"),
        ("solve shop.fjs --release 1,2,3", "3 release times were given for 2 jobs"),
        ("solve shop.fjs --release J1=1,J1=2", "'J1' is given 2 times"),
        ("solve shop.fjs --release=-1,2", "0 or more"),
        ("simulate shop.fjs --policy spt", "dispatch:spt"),
        ("simulate shop.fjs --deadline 9", "replications"),
        ("replan shop.fjs plan.csv", "--now"),
        ("replan shop.fjs plan.csv --now 1 --down M3:5", "unknown machine 'M3'"),
        ("replan shop.fjs plan.csv --now 1 --down M1:soon", "soon"),
        ("replan shop.fjs plan.csv --now 1 --down M1:", "expected MACHINE:T"),
        ("replan shop.fjs plan.csv --now 1 --frozen 2h", "--frozen"),
        ("pareto shop.fjs --effort 0.01 --point 9", "the front ends at point"),
        ("generate --jobs 1000000000", "limit"),
        ("generate --with setup", "did you mean 'setups'"),
        ("generate --out shop.docx", "shop.docx"),
        ("convert shop.fjs", "one file to write"),
        ("example workshops", "did you mean 'workshop'"),
        ("example workshop --out shop.fjs", "shop.fjs"),
    ],
)
def test_bad_input_is_named(command, cause):
    assert cause in refusal(command)


def test_a_bad_file_is_named_with_its_line():
    Path("shop.fjs").write_text("1 1\n1 1 1 five\n")
    assert refusal("solve shop.fjs").startswith("shop.fjs: line 2")


@pytest.mark.parametrize("command", ["solve", "simulate", "pareto"])
@pytest.mark.parametrize(
    ("output", "cause"),
    [
        ("--out missing/plan.csv", "there is no folder missing"),
        ("--out .", "it is a folder"),
        ("--out plan.doc", "must end in .csv"),
        ("--report report.pdf", "must end in .html"),
        ("--gantt chart.jpg", "must end in .png"),
        (f"--out {'long' * 100}.csv", "too long"),
    ],
)
def test_an_output_is_refused_before_the_work(command, output, cause, monkeypatch):
    monkeypatch.setattr(f"shopsim.{command}", lambda *_, **__: pytest.fail("the work began"))
    assert cause in refusal(f"{command} shop.fjs {output}")


@pytest.mark.parametrize(
    "command",
    [
        "solve workshop.csv --out ./workshop.csv",
        "solve workshop.csv --out link.csv",
        "solve shop.fjs --jobs jobs.csv --out jobs.csv",
        "simulate disturbed.toml --out workshop.csv",
        "simulate shop.fjs --plan plan.csv --out plan.csv",
        "simulate shop.fjs --replications 2 --store shop.fjs",
        "simulate shop.fjs --replications 2 --store new.html --report new.html",
        "check shop.fjs plan.csv --out plan.csv",
        "replan shop.fjs plan.csv --now 1 --out plan.csv",
        "replan shop.fjs plan.csv --now 1 --add jobs.csv --out jobs.csv",
        "replan shop.fjs plan.csv --now 1 --actuals jobs.csv --out jobs.csv",
        "pareto workshop.csv --out workshop.csv",
        "convert disturbed.toml workshop.csv",
    ],
)
def test_an_input_is_never_overwritten(command):
    shopsim("example", "disturbed")
    Path("link.csv").symlink_to("workshop.csv")
    Path("jobs.csv").write_text("job,release\nJ1,4\n")
    assert "it is an input" in refusal(command)
