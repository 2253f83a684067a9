import json
import re
import shlex
from pathlib import Path

from typer.testing import CliRunner

from shopsim.cli import app

EXPORT = "Zlecenie,op,machine,Czas (min),Queue\nA,1,Saw,3,5\nA,2,Mill,4,\n"


def run(line):
    return CliRunner().invoke(app, shlex.split(line))


def test_from_a_file_that_does_not_load_to_a_mapping_for_later_exports():
    Path("export.csv").write_text(EXPORT)
    first = run("inspect export.csv")
    assert first.exit_code == 0
    assert re.search(r"C +machine +machine +Saw \| Mill", first.stdout)
    assert "It does not load: no column is known as the duration" in first.stdout
    assert run("inspect export.csv --strict").exit_code == 2

    chosen = '--columns "duration=Czas (min)" --columns job=Zlecenie'
    found = json.loads(run(f"inspect export.csv {chosen} --json --out shop.toml").stdout)
    meanings = [column["meaning"] for column in found["sheets"][0]["columns"]]
    assert meanings == ["job", "operation", "machine", "duration", None]
    assert found["operations"][1]["duration"] == "4"
    assert "exists" in run("inspect export.csv --out shop.toml").stderr

    assert "Warning: export.csv: 'Queue' is not read" in run("convert shop.toml a.fjs").stderr
    assert run("convert shop.toml a.fjs --strict").exit_code == 2
    mapping = Path("shop.toml")
    mapping.write_text(mapping.read_text().replace('# "Queue"', '"Queue"'))
    Path("export.csv").write_text(EXPORT + "B,1,Saw,2,\n")
    assert "2 jobs" in run("inspect shop.toml").stdout
    assert run("convert shop.toml a.fjs --strict").exit_code == 0


def test_the_encoding_and_strictness_apply_to_a_schedule_too():
    Path("shop.csv").write_bytes("job,op,machine,time\nA,1,Bruska č,4".encode("cp1250"))
    Path("plan.csv").write_bytes("job,op,machine,start\nA,1,Bruska č,0".encode("cp1250"))
    assert run("check shop.csv plan.csv --encoding cp1250 --strict").exit_code == 0
    Path("plan.csv").write_text("job,op,start,Actual start,\nA,1,0,2,3")
    assert (
        "scheduled and actual" in run("check shop.csv plan.csv --encoding cp1250 --strict").stderr
    )
    lettered = run("check shop.csv plan.csv --columns 'plan.csv.start=column E' --json")
    assert json.loads(lettered.stdout)["makespan"] == 7
