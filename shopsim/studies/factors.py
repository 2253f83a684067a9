"""A full factorial design: a scenario at every combination of its factors' levels."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice, product
from statistics import fmean
from typing import Any

from scenarios.io import parse_duration
from scenarios.pool import RULE_KEYS
from scenarios.sampling.streams import on_tick
from scenarios.scenario import Scenario
from scheduler.model.clock import Clock
from scheduler.model.errors import InputError, located, unknown
from scheduler.model.machine import ANY
from scheduler.model.ticks import as_amount, from_ticks
from shopsim.simulation.policies.choice import GivenPolicy, Policy, parse_policy
from shopsim.studies.tasks import DecisionOptions

MAX_SETTINGS = 1_000
# These change the policies that plan, each of which also has a policy named after it.
POLICY_FACTORS = {"period": "periodic", "drift": "drift", "frozen": "frozen"}

Factors = Mapping[str, Iterable[Any]]
Levels = dict[str, Any]


def as_factors(given: Factors | None) -> dict[str, list[Any]]:
    """Each factor's levels, by its usual spelling. One level needs no list."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"give factors by name, like {{'load': [0.8, 0.9]}}, not {given!r}")
    factors: dict[str, list[Any]] = {}
    for spelt, levels in (given or {}).items():
        name = str(spelt).strip().lower().replace("-", "_").replace(" ", "_")
        if (name := _SYNONYMS.get(name, name)) in factors:
            raise InputError(f"the factor {name} is given twice")
        single = isinstance(levels, str | Mapping) or not isinstance(levels, Iterable)
        listed = [levels] if single else list(islice(levels, MAX_SETTINGS + 1))
        plain = [level.item() if hasattr(level, "item") else level for level in listed]
        factors[name] = [level for n, level in enumerate(plain) if level not in plain[:n]]
        if not plain:
            raise InputError(f"the factor {name} needs at least one level")
    if math.prod(map(len, factors.values())) > MAX_SETTINGS:
        raise InputError(f"the factors have more than {MAX_SETTINGS:,} combinations")
    return factors


def settings_of(scenario: Scenario, factors: Factors) -> Iterator[tuple[Levels, Scenario]]:
    """Every combination of levels, with the scenario that it gives."""
    for combination in product(*factors.values()):
        levels, changed = dict(zip(factors, combination, strict=True)), scenario
        pool = {name[5:]: level for name, level in levels.items() if name.startswith("pool.")}
        others = [name for name in levels if name not in POLICY_FACTORS and name[:5] != "pool."]
        # The breakdown level is a share of time, and so depends on the repair time.
        for name in sorted(others, key=lambda name: name == "breakdown_level"):
            with located(f"factor {name} at {levels[name]}"):
                changed = _at_level(changed, name, levels)
        yield levels, _with_pool(changed, pool) if pool else changed


def policy_at(
    levels: Levels, policy: GivenPolicy, decisions: DecisionOptions, clock: Clock | None
) -> tuple[GivenPolicy, DecisionOptions]:
    """The policy and its options at these levels. Those that never plan afresh stay as they are."""
    times = {
        name: parse_duration(str(level), clock, f"factor {name}")
        for name, level in levels.items()
        if name in POLICY_FACTORS
    }
    if isinstance(policy, str):
        kind = policy.partition(":")[0].strip().lower()
        if own := next((name for name in times if POLICY_FACTORS[name] == kind), None):
            policy = "hybrid" if own == "frozen" else f"{kind}:{times.pop(own)}"
    parsed = parse_policy(policy)
    if not times or not (parsed.method or parsed.function):
        return policy, decisions
    decisions = replace(decisions, frozen=times.pop("frozen", decisions.frozen))
    if times:
        kept = {"period": parsed.triggers.period, "drift": parsed.triggers.drift}
        given: dict[str, Any] = {name: from_ticks(ticks) for name, ticks in kept.items() if ticks}
        given.update(times)
        policy = replace(policy if isinstance(policy, Policy) else Policy(policy), **given)
    return policy, decisions


def _with_pool(scenario: Scenario, levels: Levels) -> Scenario:
    """Where the rule is a factor too, each rule takes the levels of its own keys."""
    from scenarios.io.scenario_settings import changed

    if "rule" in levels:
        others = {key for keys in RULE_KEYS.values() for key in keys}
        others -= set(RULE_KEYS.get(levels["rule"], ()))
        levels = {key: level for key, level in levels.items() if key not in others}
    elif not scenario.pool:
        raise InputError(f"{scenario.name} has no [pool]; add one, or the factor pool.rule")
    with located("factors"):
        return changed(scenario, {"pool": levels})


def _at_level(scenario: Scenario, name: str, levels: Levels) -> Scenario:
    from scenarios.io.scenario_settings import KEYS, changed

    if name in _NAMED:
        return changed(scenario, _NAMED[name](scenario, levels))
    section, _, key = name.partition(".")
    if section not in KEYS:
        raise InputError(
            unknown("factor", name, (*_NAMED, *POLICY_FACTORS, *_SYNONYMS.values(), *KEYS))
        )
    if key and section == "breakdowns":
        raise InputError("vary breakdowns by the factors breakdown_level and mttr")
    return changed(scenario, {section: {key: levels[name]} if key else levels[name]})


def _load(scenario: Scenario, levels: Levels) -> dict[str, Any]:
    if not scenario.arrivals:
        raise InputError(f"the load is that of a stream of jobs; {scenario.name} has no [arrivals]")
    return {"arrivals": {"utilisation": levels["load"]}}


def _due_factor(scenario: Scenario, levels: Levels) -> dict[str, Any]:
    setting = {"due_factor": levels["due_factor"]}
    return {"arrivals": setting} if scenario.arrivals else setting


def _breakdown_level(scenario: Scenario, levels: Levels) -> dict[str, Any]:
    """Random breakdowns keep their repair times, and come often enough to take this share."""
    share = as_amount(levels["breakdown_level"], "the level")
    if share >= 1:
        raise InputError("it is the share of time that a machine is down, such as 0.05")
    scripted = [one for one in scenario.breakdowns if one.mttr is None]
    if not share:
        return {"breakdowns": scripted}
    ratio = (1 - share) / share
    drawn = [
        replace(one, mtbf=on_tick(one.mttr * ratio)) for one in scenario.breakdowns if one.mttr
    ]
    if drawn:
        return {"breakdowns": [*scripted, *drawn]}
    mttr = _repair_time(scenario, levels)
    return {"breakdowns": [*scripted, {"machine": ANY, "mtbf": mttr * ratio, "mttr": mttr}]}


def _mttr(scenario: Scenario, levels: Levels) -> dict[str, Any]:
    if not any(one.mttr for one in scenario.breakdowns) and "breakdown_level" not in levels:
        raise InputError("there are no random breakdowns; add the factor breakdown_level")
    mttr = _repair_time(scenario, levels)
    return {"breakdowns": [replace(b, mttr=mttr) if b.mttr else b for b in scenario.breakdowns]}


def _repair_time(scenario: Scenario, levels: Levels) -> float:
    """The level of `mttr`, or else the mean duration of an operation."""
    if "mttr" in levels:
        return parse_duration(str(levels["mttr"]), scenario.problem.clock, "mttr")
    steps = (step for job in scenario.problem.jobs for step in job.operations)
    return on_tick(fmean(min(step.durations.values()) for step in steps if step.durations))


_NAMED: dict[str, Callable[[Scenario, Levels], dict[str, Any]]] = {
    "load": _load,
    "due_factor": _due_factor,
    "breakdown_level": _breakdown_level,
    "mttr": _mttr,
}
_SYNONYMS = {
    "utilisation": "load",
    "utilization": "load",
    "due_date_factor": "due_factor",
    "breakdown": "breakdown_level",
    "cv": "durations.cv",
    "policies": "policy",
    "frozen_window": "frozen",
    **{f"policy.{name}": name for name in POLICY_FACTORS},
    **{key: f"pool.{key}" for key in ("cap", "norm", "allowance")},
}
