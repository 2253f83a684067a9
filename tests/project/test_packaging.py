"""The wheel holds the whole product, and runs away from the source tree."""

import os
import shutil
import subprocess
import sys
import zipfile
from importlib.metadata import PathDistribution
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[2]
PACKAGES = ("shopsim", "scenarios", "scheduler")


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site")
    yield folder / "site"
    shutil.rmtree(folder)


def files_under(root):
    paths = (path for package in PACKAGES for path in (root / package).rglob("*"))
    return {p.relative_to(root) for p in paths if p.is_file() and "__pycache__" not in p.parts}


def test_the_wheel_holds_every_file_of_the_packages_and_no_other(unpacked):
    assert files_under(unpacked) == files_under(ROOT)
    assert {path.name for path in unpacked.iterdir() if path.suffix != ".dist-info"} == {*PACKAGES}


def test_the_wheel_s_command_runs_an_example_from_another_folder(unpacked, tmp_path):
    (entry,) = PathDistribution(next(unpacked.glob("*.dist-info"))).entry_points
    script = f"import {entry.module} as cli; print(cli.__file__); cli.{entry.attr}()"

    def run(*arguments):
        return subprocess.run(
            [sys.executable, "-c", script, *arguments],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(unpacked)},
            capture_output=True,
            text=True,
            check=True,
        ).stdout

    assert entry.name == "shopsim"
    assert run("example", "workshop").startswith(str(unpacked))
    run("simulate", "workshop.csv", "--policy", "dispatch:fifo", "--report", "report.html")
    assert "Pump shaft" in (tmp_path / "report.html").read_text(encoding="utf-8")
