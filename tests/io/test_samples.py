"""A file of each kind, and the public benchmark instances."""

import csv
from pathlib import Path

import pytest

from scenarios.io import read_problem
from scheduler.model.errors import InputError
from tests.io.shops import INPUTS, PLAIN, numbered

INSTANCES = Path(__file__).parents[3] / "shared" / "instances"


def samples(prefix):
    return pytest.mark.parametrize("path", sorted(INPUTS.glob(f"{prefix}*")), ids=lambda p: p.name)


@samples("plain")
def test_every_layout_gives_the_same_shop(path):
    problem = read_problem(path).problem
    assert numbered(problem) == PLAIN
    assert [job.release for job in problem.jobs] == [0, 0, 0]


@samples("release")
def test_releases_come_from_a_column_a_first_row_or_a_sheet(path):
    problem = read_problem(path).problem
    assert numbered(problem) == PLAIN
    assert [job.release for job in problem.jobs] == [3, 9, 5]


@samples("classic")
def test_classic_job_shops(path):
    expected = [[{1: 4}, {2: 3}, {3: 5}], [{2: 6}, {1: 2}, {3: 3}]]
    assert numbered(read_problem(path).problem) == expected


def test_decimal_commas():
    tenths = [[{m: time / 10 for m, time in step.items()} for step in job] for job in PLAIN]
    assert numbered(read_problem(INPUTS / "tenths-semicolons.csv").problem) == tenths


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("refuse-range.csv", "row 17: 4-6 is not one duration"),
        ("refuse-trailing-matrix.fjs", "numbers follow the last job (line 6)"),
        ("refuse-truncated.fjs", "line 4 ends in the middle of an operation"),
        ("refuse-two-times.csv", "rows 2 and 18 give J1 operation 1 on M1 two durations"),
    ],
)
def test_refusals_name_the_file_the_place_and_the_cause(name, cause):
    with pytest.raises(InputError) as caught:
        read_problem(INPUTS / name)
    assert name in str(caught.value)
    assert cause in str(caught.value)


def test_the_summary_has_layout_counts_and_ignored_columns(read):
    assert read("job,machine,duration,note\nA,M,1,rush").summary.endswith("ignored column 'note'")
    assert read_problem(INPUTS / "release-jobs-sheet.xlsx").summary == (
        "release-jobs-sheet.xlsx: long table: 3 jobs, 8 operations, 4 machines; with releases; "
        "times in minutes"
    )


@pytest.mark.skipif(
    not INSTANCES.is_dir(), reason="the public instances are not beside the project"
)
def test_public_instances_have_their_published_sizes():
    published = list(csv.DictReader((INSTANCES / "best-known.csv").read_text().splitlines()))
    assert published
    for row in published:
        problem = read_problem(INSTANCES / row["file"]).problem
        sizes = [len(problem.jobs), len(problem.machines), problem.size]
        assert sizes == [int(row[key]) for key in ("jobs", "machines", "operations")], row["file"]
