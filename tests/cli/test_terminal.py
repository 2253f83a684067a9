"""What reaches the terminal: names as text, a progress bar, and a result after Ctrl-C."""

import io
import json
import os
import signal
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path

import pytest

from shopsim.cli import main, terminal
from tests.command_line import hear_ctrl_c, shopsim

NAMES = ["[bold]Gear[/]", "=1+1", "<b>Shaft", ":smile:", "齿轮"]


def write_shop(names):
    rows = "".join(f"{name},1,Saw,1\n" for name in names)
    Path("names.csv").write_text(f"job,operation,machine,duration\n{rows}", encoding="utf-8")


def test_names_stay_text_in_results_and_errors():
    write_shop(NAMES)
    Path("plan.csv").write_text("job,operation,machine,start,end\n=1+1,1,Saw,0,9\n")
    printed = shopsim("check", "names.csv", "plan.csv").out
    assert [name for name in NAMES if name not in printed] == []
    assert "'[/red]'" in shopsim("solve", "names.csv", "--release", "[/red]=1").err


def test_control_characters_cannot_steer_the_terminal():
    ran = shopsim("solve", "red\x1b[31m\x9b\u202e.fjs")
    assert r"red\x1b[31m\x9b\u202e.fjs" in ran.err
    assert ran.err.strip().isprintable()


def test_a_terminal_that_lacks_a_character_gets_an_escape():
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "cp1252")) as stream:
        terminal.show("Fräse 齿")
    assert stream.buffer.getvalue().decode("cp1252").strip() == r"Fräse \u9f7f"


def test_files_are_written_though_the_reader_of_the_output_has_gone():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "shopsim", "check", "shop.fjs", "plan.csv", "--out=copy.csv"]
    ran = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert "Error" not in ran.stderr
    assert Path("copy.csv").read_text().count("\n") == 5


def test_there_is_no_progress_bar_in_a_file_or_pipe():
    with terminal.progress_bar("Solving") as progress:
        assert progress is None


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_long_solve_shows_a_bar_and_ctrl_c_gives_the_best_schedule_so_far():
    shopsim("generate", "--jobs=30", "--machines=10", "--operations=10", "--out=big.fjs")
    screen, stderr = os.openpty()
    with subprocess.Popen(
        [sys.executable, "-m", "shopsim", "solve", "big.fjs", "--time-limit=120", "--json"],
        stdout=subprocess.PIPE,
        stderr=stderr,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=hear_ctrl_c,
    ) as process:
        os.close(stderr)
        shown = b""
        while b"Solving" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        result = json.load(process.stdout)
    os.close(screen)
    assert (process.returncode, result["interrupted"], result["feasible"]) == (0, True, True)
    assert len(result["schedule"]) == 300


def test_a_reader_that_leaves_early_does_not_change_the_exit_status():
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe, redirect_stdout(pipe), pytest.raises(SystemExit) as ended:
        main(["generate"])
    assert ended.value.code == 0
