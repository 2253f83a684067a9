"""A formula decides as the Python function that it spells, in SimPy and in compiled code."""

import math
import random
from types import SimpleNamespace

import pytest

from scheduler.rules.formulas import FIELDS, LARGEST_RANK, parse_formula
from shopsim import InputError, simulate
from shopsim.simulation.policies.choice import parse_policy
from shopsim.simulation.replications import Replications
from tests.seeds import seeds
from tests.simulation.test_futures import assert_same, dispatched_shop


def field(snapshot, candidate, name):
    if name == "mean_duration":
        return sum(one.duration for one in candidate.queue) / (candidate.queue_length or 1)
    if name in ("weight", "release", "due"):
        return math.inf if (value := getattr(candidate.job, name)) is None else value
    return snapshot.now if name == "now" else getattr(candidate, name)


@pytest.mark.parametrize("seed", seeds(2 * len(FIELDS)))
def test_each_field_is_that_of_a_candidate(seed):
    scenario, name, sign = dispatched_shop(seed), FIELDS[seed // 2 % len(FIELDS)], (-1) ** seed
    text = f"rule:{sign} * min({name}, 999) * duration"

    def rank(snapshot, candidate):
        return sign * min(field(snapshot, candidate, name), 999) * candidate.duration

    run = simulate(scenario, policy=text, routing=text)
    assert run.schedule == simulate(scenario, policy=rank, routing=rank).schedule
    assert_same(run, Replications(scenario, text, routing=text))


def random_formula(draw, depth):
    if not depth:
        return draw.choice([*FIELDS, "0", "1.5"])
    shape = draw.choice(
        [
            *(f"({{}} {sign} {{}})" for sign in ("+", "-", "*", "/", "**", "<", ">=", "!=", "or")),
            *("min({}, {})", "max({}, {}, {})", "if({}, {}, {})", "({} if {} else {})"),
            *(f"{name}({{}})" for name in ("abs", "exp", "log", "sqrt", "-")),
        ]
    )
    return shape.format(*(random_formula(draw, depth - 1) for _ in range(3)))


@pytest.mark.parametrize("seed", seeds(16))
def test_any_formula_plays_as_in_the_simpy_shop(seed):
    scenario, text = dispatched_shop(seed), f"rule:{random_formula(random.Random(seed), 4)}"
    assert_same(simulate(scenario, policy=text), Replications(scenario, text))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 + 3 * duration ** 2 / 4 - -1", 6),
        ("7 / (duration - 2)", 1),
        ("log(0) + log(-1) + sqrt(-9) + 0 ** -1", 4),
        ("(-2) ** 3 + (-4) ** 0.5", -6),
        ("max(1, 5, 3) + min(duration, 9) + abs(-1) + exp(0)", 9),
        ("10 if 1 < duration <= 2 and not 0 else 20", 10),
        ("IF(duration == 2, if (0, 1, 2), due - due)", 2),
        ("exp(1000)", LARGEST_RANK),
        ("due - due", LARGEST_RANK),
        ("-due", -LARGEST_RANK),
    ],
)
def test_the_value_of_a_formula(text, value):
    assert parse_formula(text).ranker()(SimpleNamespace(duration=2_000_000, due=1 << 60)) == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 * duraton", r"character 5 .*unknown field 'duraton'; did you mean 'duration'"),
        ("(duration + 1", "character 1 .*never closed"),
        ("duration +", "character 11 "),
        ("duration ^ 2", r"character 10 .*power as \*\*"),
        ("min(duration)", "two or more"),
        ("sin(now)", "unknown function 'sin'"),
        ("__import__('os')", "character 12 "),
        ("now.real", "not arithmetic"),
        ("", "empty"),
        ("-" * 9000 + "1", "nested more than 200 deep"),
        ("1+" * 300 + "1", "nested more than 200 deep"),
        (f"max({','.join(map(str, range(1500)))})", "more than 1,000 steps"),
        ("1" * 30_000, "at most 20,000 characters"),
    ],
    ids=range(13),
)
def test_a_bad_formula_is_refused_at_its_place(text, message):
    with pytest.raises(InputError, match=message):
        parse_policy(f"rule:{text}")


@pytest.mark.parametrize(
    ("given", "name", "routing"),
    [
        ("rule: duration / weight", "rule:duration / weight", ""),
        ("rule:duration/weight/least-work", "rule:duration/weight/least-work", "least-work"),
        ("dispatch:spt/end/weight", "dispatch:spt/rule:end/weight", "rule:end/weight"),
        ("rule:slack/rule:end/2", "rule:slack/rule:end/2", "rule:end/2"),
        ("rollout:rule:duration/weight", "rollout:rule:duration/weight", ""),
        ("dispatch:ATC(3, k2=1)", "dispatch:atc(k=3, k2=1)", ""),
    ],
)
def test_a_slash_divides_or_begins_a_routing(given, name, routing):
    policy = parse_policy(given)
    assert (policy.name, policy.routing_name) == (name, routing)
    assert parse_policy(name).name == name


def test_rollout_takes_a_formula_as_its_base():
    scenario = dispatched_shop(1)
    by_name, by_formula = (
        simulate(scenario, policy=f"rollout:{rule}", effort=0.001, filter_width=1)
        for rule in ("mwkr", "rule:-remaining_work")
    )
    assert by_name.schedule == by_formula.schedule
