"""Steps that are cancelled or on hold."""

import pytest

import shopsim


@pytest.fixture
def load(tmp_path):
    def with_statuses(*statuses, **options):
        rows = [f"A,{n},M{n},2,{status}" for n, status in enumerate(statuses, 1)]
        lines = "job,step,machine,hours,status", *rows, "B,1,M9,1,open"
        (path := tmp_path / "book.csv").write_text("\n".join(lines))
        return shopsim.load(path, **options)

    return with_statuses


@pytest.mark.parametrize("word", ["Cancelled", "Skipped"])
def test_a_cancelled_step_takes_no_time_and_leaves_the_others_in_order(load, word):
    assert shopsim.solve(load("Open", word, "Open", strict=True)).makespan == 4
    assert shopsim.solve(load("Done", word, "Open", strict=True)).makespan == 2
    assert shopsim.solve(load("Open", "Open", word, strict=True)).makespan == 4


@pytest.mark.parametrize("statuses", [("On Hold",) * 2, ("Cancelled",) * 2, ("Done", "Cancelled")])
def test_an_order_with_nothing_to_do_is_left_out(load, statuses):
    assert [job.name for job in load(*statuses).jobs] == ["B"]


def test_a_single_step_on_hold_is_planned_with_a_warning(load):
    with pytest.raises(shopsim.InputError, match="this step of A is on hold, but is planned"):
        load("Open", "On Hold", strict=True)
