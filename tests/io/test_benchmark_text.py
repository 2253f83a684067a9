"""The .fjs, OR-Library and Taillard formats."""

import pytest

from scenarios.io import read_problem
from tests.io.shops import numbered, routes

CLASSIC = [[{1: 4}, {2: 3}], [{2: 6}, {1: 2}]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 3 9.9\n1 1 2 0.5\n", [[{2: 0.5}]]),
        ("1 3 1,5\n2 1 0 0 1 2 7\n", [[{1: 0}, {3: 7}]]),
        ("2 2\n2\n1 1 4\n1 2 3\n2\n1 2 6\n1 1 2\n", CLASSIC),
        ("instance ab1\n++++\nA 2x2 instance\n2 2\n0 4 1 3\n1 6 0 2\n+++++\n", CLASSIC),
        ("2 2\n1 4 2 3\n2 6 1 2\n", CLASSIC),
        ("2 2\n4 3\n6 2\n1 2\n2 1\n", CLASSIC),
    ],
)
def test_forms_are_told_apart_by_content(read, text, expected):
    assert numbered(read(text, "shop.txt").problem) == expected


def test_declared_machines_stay_and_are_named_from_1(read):
    reading = read("1 3\n1 1 0 4\n", "shop.fjs")
    assert routes(reading) == {"J1": [{"M1": 4}]}
    assert [machine.name for machine in reading.problem.machines] == ["M1", "M2", "M3"]


def test_the_suffix_settles_numbers_that_fit_two_formats(read, refusal):
    text = "1 2\n1 1 0 5\n"
    assert ".fjs or in .jss" in refusal(text, "shop.txt")
    assert numbered(read(text, "shop.fjs").problem) == [[{1: 5}]]
    assert numbered(read(text, "shop.jss").problem) == [[{2: 1}, {1: 5}]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1000000000 5\n1 1 1 1\n", "line 1: 1,000,000,000 jobs are more than the limit"),
        ("1 1000000000\n1 1 1 1\n", "machines are more than the limit"),
        ("1 5\n1000000000 1 1 1\n", "operations are more than the limit"),
        ("1 5\n1 1000000000 1 1\n", "line 2 ends in the middle"),
        ("3 5\n1 1 1 1\n", "announces 3 jobs, but the file ends after 1"),
        ("2 5\n2 1 1 1\n1 1 1 1\n", "line 2 ends after 1 of 2 operations"),
        ("1 5\n1 1 1 1 7\n", "line 2 goes on after"),
        ("1 3\n1 2 0 1 3 1\n", "line 2: machine 3 is not one of the 3 machines"),
        ("1 5\n1 2 1 1 1 2\n", "two times on machine 1"),
        ("1 5\n1 1 1 -4\n", "line 2: a duration must be 0 or more"),
        ("1 5\n1 1 1 nan\n", "line 2: nan is not a duration"),
        ("1 5\n1 1 1 1,200\n", "decimals or thousands"),
        ("1 5\n1 0\n", "must be a whole number from 1, not 0"),
        ("2 x\n1 1 1 4\n1 1 1 4\n", "line 1 should give the numbers"),
        ("2 3\n0 4 1 3 2 5\n1 6 0 2\n", "line 3 ends before its job has visited every machine"),
        ("2 2\nTimes\n4 3\n6 2\nMachines\n1 1\n2 1\n", "line 6 does not list each machine once"),
        ("# nothing\n", "no line gives"),
    ],
)
def test_faults(refusal, text, cause):
    assert cause in refusal(text, "shop.fjs")


def test_a_graph_of_precedences_is_split_into_jobs(saved):
    path = saved("5 3 2\n0 3\n2 3\n4 1\n1 0 5\n2 0 1 1 2\n1 1 7\n1 0 3\n1 1 4\n", "shop.txt")
    first, second = read_problem(path).problem.jobs
    assert [list(first.predecessors(at)) for at in (1, 2, 3)] == [[], [], [1, 2]]
    assert [list(second.predecessors(at)) for at in (1, 2)] == [[2], []]
    assert second.operations[0].durations == {"M1": 1, "M2": 2}


def test_workers_have_their_own_durations(saved):
    path = saved("1 2 3\n2 1 2 2 1 5 3 6 1 1 1 2 4\n", "shop.txt")
    problem = read_problem(path).problem
    assert [one.name for one in problem.resources] == ["W1", "W2", "W3"]
    assert [step.resource_durations for step in problem.jobs[0].operations] == [
        {("M2", "W1"): 5, ("M2", "W3"): 6},
        {("M1", "W2"): 4},
    ]


@pytest.mark.parametrize("end", ["", " -1 -1"])
def test_classic_jobs_may_differ_in_length_and_revisit_machines(end, saved):
    path = saved(f"3 3\n0 40{end}\n2 7 1 9 2 8 0 1{end}\n1 6{end}\n", "shop.txt")
    assert [len(job.operations) for job in read_problem(path).problem.jobs] == [1, 4, 1]
