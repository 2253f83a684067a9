"""Parsing a policy: a name such as "periodic:20", or a user's function."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from inspect import Parameter, signature
from typing import Any

from scheduler.model.errors import InputError, unknown
from scheduler.model.ticks import Time, as_time, format_time, to_ticks
from shopsim.simulation.policies.candidates import UserRule, users_chooser
from shopsim.simulation.policies.following import Triggers
from shopsim.simulation.policies.planners import UserPolicy
from shopsim.simulation.policies.queues import Rule
from shopsim.simulation.policies.rules import RULES

GivenPolicy = str | UserPolicy | UserRule

TIMED = {"periodic": "T", "drift": "D", "frozen": "W"}
NAMES = (
    *("hybrid", "beam", "right-shift"),
    *(f"{kind}:{time}" for kind, time in TIMED.items()),
    *(f"dispatch:{rule}" for rule in RULES),
)


@dataclass(frozen=True, slots=True)
class Policy:
    """A search `method`, a dispatch `rule`, a planning `function`, or with none, right shift."""

    name: str
    method: str | None = None
    rule: Rule | None = None
    function: UserPolicy | None = None
    triggers: Triggers = field(default_factory=Triggers)
    frozen: Time = 0


def parse_policy(given: GivenPolicy, frozen: Time = 0) -> Policy:
    """The policy that a name or a function stands for, with a `frozen` window if that is not 0."""
    policy = _parsed(given)
    if not (window := as_time(frozen, "the frozen window")):
        return policy
    if not (policy.method or policy.function):
        raise InputError(f"a frozen window is for policies that plan afresh, not {policy.name}")
    if policy.frozen:
        raise InputError(f"policy {policy.name} has a frozen window already")
    return replace(policy, frozen=window)


def _parsed(given: GivenPolicy) -> Policy:
    if callable(given):
        return _users(given)
    if not isinstance(given, str):
        raise InputError(f"a policy is a name or a function, not {given!r}")
    kind, _, detail = (part.strip() for part in given.lower().partition(":"))
    if kind == "dispatch":
        if detail not in RULES:
            raise InputError(unknown("dispatch rule", detail, RULES))
        return Policy(f"dispatch:{detail}", rule=RULES[detail])
    if kind in TIMED:
        return _timed(kind, detail)
    if kind in ("hybrid", "beam") and not detail:
        return Policy(kind, method=kind)
    if kind == "right-shift" and not detail:
        return Policy(kind, triggers=Triggers(events=("failure",), drift=0))
    if kind in RULES:
        raise InputError(f"unknown policy {given!r}; did you mean 'dispatch:{kind}'?")
    raise InputError(unknown("policy", given, NAMES))


def _timed(kind: str, detail: str) -> Policy:
    try:
        number = float(detail)
    except ValueError:
        raise InputError(f"policy {kind} needs a time, as in {kind}:20, not {detail!r}") from None
    if not (time := as_time(number, f"the time of policy {kind}")):
        raise InputError(f"the time of policy {kind} must be above 0")
    name = f"{kind}:{format_time(time)}"
    if kind == "periodic":
        return Policy(name, "hybrid", triggers=Triggers(drift=0, period=to_ticks(time)))
    if kind == "drift":
        return Policy(name, "hybrid", triggers=Triggers(events=(), drift=to_ticks(time)))
    return Policy(name, "hybrid", frozen=time)


def _users(function: Callable[..., Any]) -> Policy:
    name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
    try:
        parameters = list(signature(function).parameters.values())
    except ValueError:  # some built-in functions have no signature
        parameters = []
    positional = Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD
    needed = sum(p.kind in positional and p.default is p.empty for p in parameters)
    if needed == 1:
        return Policy(name, function=function)
    if needed == 2:
        return Policy(name, rule=Rule(choose=users_chooser(function, name)))
    raise InputError(
        f"{name} must take (snapshot) and return a plan, "
        "or take (snapshot, candidate) and return a rank"
    )
