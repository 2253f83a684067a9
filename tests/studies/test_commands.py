import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

import pytest

from tests.command_line import hear_ctrl_c, shopsim

FILES = {
    "shop.csv": "job,operation,machine,duration,release\nA,1,saw,4,0\nB,1,saw,6,2\n",
    "plan.csv": "job,operation,machine,start,end\nA,1,saw,0,4\nB,1,saw,4,10\n",
    "noisy.toml": 'instance = "shop.csv"\n[durations]\ncv = 0.2\n',
    "ideas.toml": 'instance = "shop.csv"\n[variants.twin]\nadd_machines = { twin = "saw" }\n',
}
WHATIF = "whatif ideas.toml --plan plan.csv --effort 0.01 --workers 1"
COMPARE = "compare noisy.toml --policy dispatch:spt --policy dispatch:fifo"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)


def answer(line):
    ran = shopsim(*line.split(), "--json")
    assert ran.status == 0, ran.err
    return ran.json


def test_compare_gives_an_interval_for_each_policy_and_measure(tmp_path):
    study = answer(f"{COMPARE} shop.csv --replications 3 --workers 1 --out runs.csv")
    assert [(row["scenario"], row["policy"]) for row in study["policies"]] == [
        (name, f"dispatch:{rule}") for name in ("noisy", "shop") for rule in ("spt", "fifo")
    ]
    for measure in ("objective", "makespan", "total_workload", "max_workload", "flow_time"):
        estimate = study["policies"][0][measure]
        assert estimate["low"] < estimate["mean"] < estimate["high"]
    assert len((tmp_path / "runs.csv").read_text().splitlines()) == 1 + 12


@pytest.mark.parametrize(
    ("question", "makespans"),
    [
        ("--job A --shift 0:5:2.5", {"+2.5": 12.5, "+5": 15}),
        ("--job B --shift -1,3", {"-1": 10, "+3": 11}),
        ("--scale 4", {"×4": 14}),
        ("--rank --shift 1", {"A +1": 11, "B +1": 10}),
        ("", {"twin": 10}),
        ("--variant twin --variant shop.csv", {"twin": 10, "shop.csv": 10}),
    ],
)
def test_whatif_takes_each_kind_of_question(question, makespans):
    points = answer(f"{WHATIF} {question}")["points"]
    kept = {p["change"]: p["makespan"]["mean"] for p in points if p["response"] == "keep"}
    assert kept == {"as it is": 10, **makespans}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{WHATIF} --shift 0:20", "--shift: expected FROM:TO:STEP"),
        (f"{WHATIF} --shift 0:20:0", "in steps above 0"),
        (f"{WHATIF} --shift 0:1000000:0.001", "at most 1,000 changes"),
        (f"{WHATIF} --variant twn", "unknown variant 'twn'; did you mean 'twin'?"),
        ("whatif shop.csv --variant twin", "name a file, or add [variants.NAME]"),
        (f"{COMPARE} --policy hybird", "did you mean 'hybrid'?"),
        (f"{COMPARE} --out shop.csv", "it is an input of this command"),
        (f"{COMPARE} --store runs.json --out runs.json", "name it like runs.sqlite"),
        (f"{COMPARE} --store ideas.toml", "not a store of runs"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(line, message):
    ran = shopsim(*line.split())
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_the_workers_and_prints_the_answer_so_far():
    def policies_stored():
        with suppress(sqlite3.Error), closing(sqlite3.connect("runs.sqlite")) as database:
            return database.execute("SELECT count(DISTINCT fingerprint) FROM runs").fetchone()[0]
        return 0

    # A horizon keeps the runs in SimPy, and so in the workers. They would take minutes.
    Path("noisy.toml").write_text("horizon = 99\n" + FILES["noisy.toml"])
    line = f"{COMPARE} --replications 200000 --workers 2 --store runs.sqlite"
    command = [sys.executable, "-m", "shopsim", *line.split()]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        command, start_new_session=True, preexec_fn=hear_ctrl_c, **pipes
    ) as study:
        while study.poll() is None and policies_stored() < 2:
            time.sleep(0.05)
        os.killpg(study.pid, signal.SIGINT)
        out, errors = study.communicate(timeout=60)
    assert "The study was interrupted" in out
    assert "dispatch:spt" in out
    assert "dispatch:fifo" in out
    assert "Traceback" not in errors
