"""A solution that is given as a list of jobs for each machine."""

import numpy as np
import pytest

from shopsim import InputError, Job, Problem, check, simulate

SHOP = Problem(
    [
        [{"M1": 3}, {"M2": 2}, {"M3": 2}],
        [{"M1": 2}, {"M3": 1}, {"M2": 4}],
        [{"M2": 4}, {"M3": 3}],
    ]
)
FROM_ZERO = [[0, 1], [2, 0, 1], [1, 0, 2]]
EXPECTED = check(
    SHOP,
    {
        "M1": [("J1", 1), ("J2", 1)],
        "M2": [("J3", 1), ("J1", 2), ("J2", 3)],
        "M3": [("J2", 2), ("J1", 3), ("J3", 2)],
    },
).schedule


@pytest.mark.parametrize(
    "given",
    [
        FROM_ZERO,
        [np.array(jobs) + 1 for jobs in FROM_ZERO],
        dict(enumerate(FROM_ZERO)),
        {"M3": ["J2", "J1", "J3"], "M1": ["J1", "J2"], "M2": ["J3", "J1", "J2"]},
    ],
)
def test_lists_in_python(given):
    assert check(SHOP, given).schedule == EXPECTED
    assert set(simulate(SHOP, plan=given).schedule) == set(EXPECTED)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.txt", "0 1\n2 0 1\n1 0 2\n"),
        ("a.sol", "# best known\r\n12\r\n1\t2\r\n3\t1\t2\r\n\r\n2\t1\t3\r\n"),
        ("a.txt", "Machine 0: 0, 1\nMachine 1: 2, 0, 1\nMachine 2: 1, 0, 2\n"),
        ("a.csv", "m2,j3,J1,J2\nM1,J1,J2,\nM3,J2,J1,J3\n"),
        ("a.json", str(FROM_ZERO)),
        ("a.json", f'{{"job_sequences": {FROM_ZERO}, "metadata": {{}}}}'),
        ("a.json", '{"M1": ["J1", "J2"], "M2": ["J3", "J1", "J2"], "M3": ["J2", "J1", "J3"]}'),
    ],
)
def test_lists_in_a_file(name, text, tmp_path):
    (tmp_path / name).write_bytes(text.encode())
    assert check(SHOP, tmp_path / name).schedule == EXPECTED


def test_a_job_that_comes_back_or_has_a_choice():
    shop = [Job("A", [{"M1": 1}, {"M1": 2, "M2": 2}, {"M1": 3}]), Job("B", [{"M1": 1, "M2": 5}])]
    result = check(shop, {"M1": ["A", "B", "A"], "M2": ["A"]})
    assert (result.feasible, result.makespan) == (True, 6)


def test_a_missing_job_is_a_violation():
    (violation,) = check(SHOP, [[0, 1], [2, 0, 1], [1, 0]]).violations
    assert violation.kind == "missing"


@pytest.mark.parametrize(
    ("lists", "message"),
    [
        ({"M1": ["A"], "M2": ["A"]}, "leaves open which operation is where"),
        ({"M1": ["A", "A", "A"]}, r"A is listed on M1 \(3 times\), which does not fit"),
        ({"M1": ["A", "Z"]}, "the list of M1: unknown job 'Z'"),
    ],
)
def test_lists_that_say_too_little_or_too_much(lists, message):
    with pytest.raises(InputError, match=message):
        check([Job("A", [{"M1": 1, "M2": 1}] * 2)], lists)
