"""Programs written against the released interface keep working, and released files still open.

The files in tests/frozen were recorded from the release. Never edit them to make a test pass.
"""

import json
from pathlib import Path

import pytest

import shopsim
from tests.project.interface import describe

FROZEN = Path(__file__).parents[1] / "frozen"
RELEASED = json.loads((FROZEN / "interface-0.1.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def today():
    return describe()


def breaks(old, new):
    """The parameters whose change would break a call."""
    for name, (place, default, *in_kwargs) in old.items():
        # Where **kwargs took an option, None may stand for the default that it had.
        defaults = (default, "None") if in_kwargs else (default,)
        if (
            name not in new
            or place not in ("keyword", new[name][0])
            or (default != "required" and new[name][1] not in defaults)
        ):
            yield name
    yield from (name for name in new if name not in old and new[name][1] == "required")


@pytest.mark.parametrize("part", ["names", "attributes", "json", "flags"])
def test_nothing_released_is_gone(part, today):
    assert sorted(set(RELEASED[part]) - set(today[part])) == []


def test_every_released_call_still_means_the_same(today):
    broken = [
        f"{function}: {name}"
        for function, old in RELEASED["parameters"].items()
        for name in breaks(old, today["parameters"].get(function, {}))
    ]
    assert broken == []


def test_the_beam_search_keeps_its_released_rules_for_the_papers_objective():
    problem = shopsim.generate(jobs=8, machines=4, operations=4)
    explicit = shopsim.solve(problem, method="beam", local_rule="eet", global_rule="eet")
    assert shopsim.solve(problem, method="beam").schedule == explicit.schedule


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        ({"a": [0, "required"], "b": [1, "1"], "c": ["keyword", "2"]}, []),
        ({"a": [0, "required"]}, ["b"]),
        ({"a": [1, "required"], "b": [0, "1"]}, ["a"]),
        ({"a": [0, "required"], "b": ["keyword", "None"]}, ["b"]),
        ({"a": [0, "required"], "b": ["keyword", "1"], "c": ["keyword", "required"]}, ["c"]),
    ],
)
def test_a_breaking_change_is_noticed(new, broken):
    assert list(breaks({"a": [0, "required"], "b": ["keyword", "1"]}, new)) == broken


@pytest.mark.parametrize("caught_as", [shopsim.InputError, TypeError])
@pytest.mark.parametrize("name", ["solve", "simulate", "compare", "whatif"])
def test_a_misspelt_keyword_gets_a_suggestion(name, caught_as):
    with pytest.raises(caught_as, match="unknown option 'efort'; did you mean 'effort'"):
        getattr(shopsim, name)([[{"M1": 1}]], efort=1)


def test_a_front_of_format_1_still_gives_its_schedules(tmp_path):
    stored = json.loads((FROZEN / "front-1.json").read_text(encoding="utf-8"))
    problem = shopsim.load(FROZEN / "front-1.fjs")
    assert len(stored["front"]) > 1
    for point in stored["front"]:
        (tmp_path / "point.json").write_text(json.dumps(point))
        for given in (point, tmp_path / "point.json"):
            result = shopsim.check(problem, given)
            assert result.feasible
            for measure in ("makespan", "total_workload", "max_workload"):
                assert result.measures[measure] == point[measure]
