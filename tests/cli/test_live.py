"""A live shop from the command line."""

import shlex
from pathlib import Path

import pytest

from shopsim import save
from tests.command_line import shopsim
from tests.live.shops import SHOP

QUICK = ("--effort", 0.01, "--workers", 1)


@pytest.fixture(autouse=True)
def week(folder):
    save(SHOP, "book.json")
    Path("rush.csv").write_text("job,operation,machine,duration\nRush,1,Saw,3\n")
    assert shopsim("solve", "book.json", "--out", "week.shop", *QUICK).status == 0


def test_a_week_is_one_command_a_step():
    stopped = ("--down", "Mill 1:2h", "--done", "A:Keyway=16 of 32", "--absent", "Miller 1=Wed")
    new = shopsim("replan", "week.shop", "--now", "Tue 07:00", *stopped, "--json", *QUICK).json
    assert [fact["text"] for fact in new["facts"]] == [
        "A step 20 Keyway: 16 of 32 done",
        "Mill 1 is down from Tue 2 Mar 07:00 until Tue 2 Mar 09:00",
        "Miller 1 will be absent from Wed 3 Mar 00:00 until Thu 4 Mar 00:00",
    ]
    promise = shopsim("promise", "week.shop", "rush.csv", "--accept", "safe", "--json").json
    assert (promise["safe"]["finish"], promise["earliest"]["hurt"], promise["step"]) == (28, [], 3)
    why = shopsim("why", "week.shop", "B", "--no-remedies", "--json").json
    assert sum(part["duration"] for part in why["parts"]) == why["end"] - why["release"] == 79
    assert (
        shopsim("replan", "week.shop", "--cancel", "B", "--out", "lists.xlsx", *QUICK).status == 0
    )
    checked = shopsim("check", "week.shop", "--json")
    assert (checked.status, checked.json["held_up"]) == (0, [{"job": "Pump", "by": "B"}])
    assert shopsim("replan", "week.shop", "--undo", "--json").json["cancelled"] == []
    assert shopsim("history", "week.shop").out.splitlines()[-2:] == [
        "  4  Tue 2 Mar 07:00  3 open orders, 1 late  (undone)",
        "       B is cancelled",
    ]


def test_names_may_hold_equals_signs_and_commas():
    Path("odd.csv").write_text(
        'job,step,machine,hours\n"A=1,2",1,"M=1,x",4\n"A=1,2",2,N,4\nB,1,N,1\n'
    )
    assert shopsim("solve", "odd.csv", "--out", "odd.shop", *QUICK).status == 0
    told = ("--release", "A=1,2=1,B=2", "--pin", "A=1,2:2", "--due", "A=1,2=20", "--add-machine")
    told += ("M=1,x", "--down", "M=1,x:3..4", "--down", "M=1,x:6..7", "--done", "B")
    ran = shopsim("replan", "odd.shop", *told[2:], *QUICK)
    assert ran.status == 0, ran.err
    assert ran.out.count("M=1,x will be down") == 2 and "A=1,2 is due by 20" in ran.out
    assert "A=1,2 is released" in shopsim("replan", "odd.shop", "--release", "A=1,2=1", *QUICK).out
    assert shopsim("solve", "odd.csv", *told[:2], "--json", *QUICK).json["makespan"] == 9


def test_a_remedy_is_printed_as_the_options_that_give_its_date():
    shopsim("replan", "week.shop", "--due", "B=Tue", "--priority", "A=urgent", *QUICK)
    why = shopsim("why", "week.shop", "B", "--json").json
    printed = shopsim("why", "week.shop", "B").out.split("replan with ")[1].splitlines()[0]
    tried = shopsim("replan", "week.shop", *shlex.split(printed), "--dry-run", "--json").json
    assert (
        max(s["end"] for s in tried["schedule"] if s["job"] == "B") == why["remedies"][0]["finish"]
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("replan week.shop plan.csv", "has its own plan"),
        ("replan week.shop --undo --cancel A", "takes nothing else"),
        ("replan week.shop --due A", "--due: expected NAME=VALUE"),
        ("replan week.shop --start 2027-01-01", "--start is for reading a table"),
        ("replan week.shop --out week.shop", "the name must end in"),
        ("replan shop.fjs plan.csv --now 1 --undo", "--undo is for a live shop"),
        ("replan shop.fjs plan.csv", "give the time now"),
        ("check shop.fjs", "give the SCHEDULE too"),
        ("check other.shop", "other.shop: there is no such file"),
        ("pareto week.shop", "is a live shop"),
        ("simulate week.shop --plan plan.csv", "has its own plan"),
        ("compare week.shop shop.fjs", "compare on it alone"),
        ("promise shop.fjs rush.csv", "ends in .shop"),
        ("promise week.shop rush.csv --accept soon", "unknown choice 'soon'"),
        ("why week.shop Z", "unknown job 'Z'"),
        ("why shop.fjs J1", "why FILE SCHEDULE JOB"),
        ("history week.shop --step 9", "no step 9"),
    ],
)
def test_what_does_not_apply_is_refused_by_name(arguments, message):
    content = Path("week.shop").read_bytes()
    ran = shopsim(*arguments.split())
    assert (ran.status, message in ran.err) == (2, True), ran.err
    assert Path("week.shop").read_bytes() == content
