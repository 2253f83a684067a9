"""Describe the public interface as plain data: all that a user's program can depend on."""

import inspect
import re
from collections.abc import Mapping, Sequence, Set

import typer

import shopsim
from scenarios.generators import CHAIN_FEATURES
from shopsim.cli import app

OUR_PACKAGES = ("shopsim", "scenarios", "scheduler")
QUICK = {"effort": 0.01, "workers": 1}
# A result's attributes, and theirs: `solve().bounds.makespan`.
DEPTH = 2


def returned():
    """An example of what each function returns, or passes to a user's policy."""
    problem = shopsim.generate(jobs=4, machines=3, operations=2, features=CHAIN_FEATURES)
    plain = shopsim.generate(jobs=4, machines=3, operations=2, features=["due-dates"])
    breakdowns = [{"machine": "M1", "at": 1, "duration": 5}]
    noisy = shopsim.Scenario(plain, durations={"cv": 0.2}, breakdowns=breakdowns)
    plan = shopsim.solve(plain, **QUICK)
    told = {}

    def rule(snapshot, candidate):
        told.setdefault("snapshot", snapshot)
        told.setdefault("candidate", candidate)
        return candidate.duration

    rush = {"Rush": [{"M1": 1}]}
    return {
        "generate()": problem,
        "Scenario()": noisy,
        "solve()": plan,
        "pareto()": shopsim.pareto(plain, **QUICK),
        "check()": shopsim.check(plain, plan.schedule[1:]),
        "replan()": shopsim.replan(plain, plan, now=1, down={"M1": 50}, add=rush, **QUICK),
        "simulate()": shopsim.simulate(noisy, **QUICK),
        "simulate(rule)": shopsim.simulate(noisy, policy=rule),
        "simulate(replications)": shopsim.simulate(
            noisy, plan=plan, replications=2, deadline=50, **QUICK
        ),
        "compare()": shopsim.compare(noisy, ["dispatch:spt", "beam"], replications=2, **QUICK),
        "whatif()": shopsim.whatif(plain, job="J1", shift=5, plan=plan, **QUICK),
        **told,
    }


def describe():
    functions = {name: getattr(shopsim, name) for name in shopsim.__all__}
    attributes, keys = set(), set()
    for path, value in returned().items():
        for member_path, member in members(path, value, DEPTH):
            attributes.add(member_path)
            if inspect.ismethod(member):
                functions[member_path] = member
        if hasattr(value, "to_dict"):
            keys |= {key for key, _ in members(path, value.to_dict(), 0)}
    del functions["InputError"]  # it takes what any exception takes
    return {
        "names": sorted(shopsim.__all__),
        "parameters": {name: parameters(function) for name, function in sorted(functions.items())},
        "attributes": sorted(attributes),
        "json": sorted(keys),
        "flags": sorted(flags()),
    }


def parameters(function):
    """For each name: its position or "keyword", and its default or "required"."""
    return {
        p.name: [
            "keyword" if p.kind is p.KEYWORD_ONLY else position,
            "required" if p.default is p.empty else repr(p.default),
        ]
        for position, p in enumerate(inspect.signature(function).parameters.values())
        if p.kind is not p.VAR_KEYWORD and not p.name.startswith("_")
    }


def members(path, value, depth):
    """Every attribute and key within a value. Names of jobs and machines stand as `*`."""
    if depth and type(value).__module__.startswith(OUR_PACKAGES) and not isinstance(value, Mapping):
        for name in dir(value):
            if not name.startswith("_") and not hasattr(tuple, name):
                member = getattr(value, name)
                yield f"{path}.{name}", member
                yield from members(f"{path}.{name}", member, depth - 1)
    if isinstance(value, Mapping):
        for key, member in value.items():
            key = key if re.fullmatch("[a-z][a-z0-9_]*", str(key)) else "*"
            yield f"{path}[{key}]", member
            yield from members(f"{path}[{key}]", member, depth)
    elif isinstance(value, Sequence | Set) and not isinstance(value, str):
        for member in () if hasattr(value, "_fields") else value:
            yield from members(f"{path}[]", member, depth)


def flags():
    top = typer.main.get_command(app)
    for name, command in {"shopsim": top, **top.commands}.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        for number, argument in enumerate(arguments, 1):
            # An argument that has become optional can still be given.
            spellings = {argument.metavar, str(argument.metavar).strip("[]")}
            yield from (f"{name} argument {number}: {spelling}" for spelling in spellings)
        for option in command.params:
            if option not in arguments:
                uses = [""] if option.is_flag else [" VALUE", " VALUE..."][: 1 + option.multiple]
                yield from (f"{name} {flag}{use}" for flag in option.opts for use in uses)
