"""Parsing a policy: a name such as "periodic:20", or a user's function, with its options."""

import re
from collections.abc import Callable, Collection
from dataclasses import KW_ONLY, dataclass, field, replace
from inspect import Parameter, signature
from typing import Any

from scheduler.model.errors import InputError, unknown
from scheduler.model.frozen import settle
from scheduler.model.ticks import Time, as_time, format_time, to_ticks
from scheduler.rules.formulas import PREFIX, parse_formula
from scheduler.rules.names import ROUTINGS, routing_name, rule_name
from shopsim.simulation.policies.candidates import UserRule, users_chooser
from shopsim.simulation.policies.following import TRIGGERS, Triggers
from shopsim.simulation.policies.planners import UserPolicy
from shopsim.simulation.policies.queues import Agent, Chooser, Rule
from shopsim.simulation.policies.rules import RULES, dispatch_rule, routing_chooser

GivenRouting = str | UserRule

STARTS = ("planned", "early")
TIMED = {"periodic": "T", "drift": "D", "frozen": "W"}
NAMES = (
    *("hybrid", "beam", "rollout", "right-shift", "repair"),
    *(f"{kind}:{time}" for kind, time in TIMED.items()),
    *(f"dispatch:{rule}" for rule in RULES),
    "rule:FORMULA",
)
# A formula may divide, so after one a slash begins a routing only if that is plain to see.
_ROUTING_AFTER_FORMULA = re.compile(rf"(?is)/\s*({PREFIX}.*|{'|'.join(ROUTINGS)})\s*$")


@dataclass(frozen=True)
class Policy:
    """A policy with its own routing, or its own times to plan, for `simulate` and `compare`.

    With any of `triggers`, `period` and `drift`, it plans once at the outset and then only as they
    say. A job that comes in between waits for the next period, or else is fitted into the gaps.

    Parameters
    ----------
    decide : str or callable
        A policy's name, a function of (snapshot) that returns a plan, or a function of (snapshot,
        candidate) that returns a rank.
    routing : str or callable, optional
        For a dispatch rule, which machine's queue an operation joins: "least-work",
        "earliest-end", "shortest-time", a formula, or a function of (snapshot, candidate), lowest
        first.
    triggers : list of str, optional
        Plan at these events: "release", "announcement", "release overdue", "failure", "repair",
        "repair overdue", "cancellation", "stranded" or "finish", the end of an operation.
    period : float, optional
        Plan at each multiple of this time.
    drift : float, optional
        Plan when an operation ends this far off the plan.
    name : str, optional
        What results call it.

    Raises
    ------
    InputError
        If a name is unknown, or an option does not suit this kind of policy.
    """

    decide: str | UserPolicy | UserRule | Agent
    _: KW_ONLY
    routing: GivenRouting | None = None
    triggers: Collection[str] | None = None
    period: Time | None = None
    drift: Time | None = None
    name: str = ""

    def __post_init__(self) -> None:
        if self.triggers is not None:
            listed = self.triggers if isinstance(self.triggers, Collection) else [self.triggers]
            settle(self, triggers=(listed,) if isinstance(listed, str) else tuple(listed))
        parse_policy(self)


GivenPolicy = str | UserPolicy | UserRule | Policy


@dataclass(frozen=True, slots=True)
class ParsedPolicy:
    """A search `method`, a dispatch `rule`, a planning `function`, or with none, right shift.

    If `early`, the plans' order is kept without waiting for their times. A `rollout` tries
    out the choices of the rule with that name, or with "" of one that suits the objective.
    A routing has a `routing_name` unless it is a user's function.
    """

    name: str
    method: str | None = None
    rule: Rule | None = None
    function: UserPolicy | None = None
    triggers: Triggers = field(default_factory=Triggers)
    frozen: Time = 0
    routing: Chooser | None = None
    early: bool = False
    rollout: str | None = None
    routing_name: str = ""
    repairs: bool = False  # whether a move has a price, whatever the objective

    @property
    def is_built_in_rule(self) -> bool:
        """Whether it dispatches by built-in rules or formulas alone, as compiled code can too."""
        return bool(self.rule and self.rule.name and (self.routing_name or not self.routing))


def parse_policy(
    given: GivenPolicy,
    frozen: Time = 0,
    routing: GivenRouting | None = None,
    start: str | None = None,
) -> ParsedPolicy:
    """The policy that a name or a function stands for, with those options that are given."""
    policy = _routed(_parsed(given), routing)
    if start is not None:
        if start not in STARTS:
            raise InputError(unknown("start", start, STARTS))
        if policy.rule:
            raise InputError(f"start is for policies that follow a plan, not {policy.name}")
        policy = replace(policy, early=start == "early")
    if not (window := as_time(frozen, "the frozen window")):
        return policy
    if not (policy.method or policy.function):
        raise InputError(f"a frozen window is for policies that plan afresh, not {policy.name}")
    if policy.frozen:
        raise InputError(f"policy {policy.name} has a frozen window already")
    return replace(policy, frozen=window)


def name_of(given: str | Callable[..., Any]) -> str:
    if isinstance(given, str):
        return given
    return getattr(getattr(given, "func", given), "__name__", type(given).__name__)


def _parsed(given: GivenPolicy | Agent) -> ParsedPolicy:
    if isinstance(given, Policy):
        policy = _triggered(_routed(_parsed(given.decide), given.routing), given)
        return replace(policy, name=str(given.name) or policy.name)
    if isinstance(given, Agent):
        routing = given.route if given.routes else None
        return ParsedPolicy(given.name, rule=Rule(choose=given.sequence), routing=routing)
    if callable(given):
        return _users(given)
    if not isinstance(given, str):
        raise InputError(f"a policy is a name or a function, not {given!r}")
    if re.match(rf"(?i)\s*(rollout:|(dispatch:)?\s*{PREFIX})", given):
        found = _ROUTING_AFTER_FORMULA.search(given)
        return _routed(_named(given[: found.start()]), found[1]) if found else _named(given)
    name, slash, rest = given.partition("/")
    return _routed(_named(name), rest if slash else None)


def _named(given: str) -> ParsedPolicy:
    kind, _, detail = (part.strip() for part in given.lower().partition(":"))
    if kind == "rule":
        name = PREFIX + parse_formula(given.partition(":")[2]).text
        return ParsedPolicy(name, rule=dispatch_rule(name))
    if kind == "dispatch":
        name = rule_name(detail, "dispatch rule")
        title = name if name.startswith(PREFIX) else f"dispatch:{name}"
        return ParsedPolicy(title, rule=RULES.get(name) or dispatch_rule(name))
    if kind == "rollout":
        name = detail and rule_name(detail, "dispatch rule")
        return ParsedPolicy(f"{kind}:{name}".rstrip(":"), rule=Rule(), rollout=name)
    if kind in TIMED:
        return _timed(kind, detail)
    if kind in ("hybrid", "beam") and not detail:
        return ParsedPolicy(kind, method=kind)
    if kind == "repair" and not detail:
        return ParsedPolicy(kind, method="hybrid", repairs=True)
    if kind == "right-shift" and not detail:
        return ParsedPolicy(kind, triggers=Triggers(events=("failure",), drift=0))
    if kind in RULES:
        raise InputError(f"unknown policy {given!r}; did you mean 'dispatch:{kind}'?")
    raise InputError(unknown("policy", given, NAMES))


def _timed(kind: str, detail: str) -> ParsedPolicy:
    try:
        number = float(detail)
    except ValueError:
        raise InputError(f"policy {kind} needs a time, as in {kind}:20, not {detail!r}") from None
    ticks = _ticks_above_zero(number, f"the time of policy {kind}")
    name = f"{kind}:{format_time(number)}"
    if kind == "periodic":
        return ParsedPolicy(name, "hybrid", triggers=Triggers((), 0, ticks, unplanned="wait"))
    if kind == "drift":
        return ParsedPolicy(name, "hybrid", triggers=Triggers((), ticks))
    return ParsedPolicy(name, "hybrid", frozen=as_time(number, "the frozen window"))


def _users(function: Callable[..., Any]) -> ParsedPolicy:
    name, needed = name_of(function), _arguments_needed(function)
    if needed == 1:
        return ParsedPolicy(name, function=function)
    if needed == 2:
        return ParsedPolicy(name, rule=Rule(choose=users_chooser(function, f"rule {name}")))
    raise InputError(
        f"{name} must take (snapshot) and return a plan, "
        "or take (snapshot, candidate) and return a rank"
    )


def _routed(policy: ParsedPolicy, routing: GivenRouting | None) -> ParsedPolicy:
    if routing is None:
        return policy
    if isinstance(routing, str):
        name = routing_name(routing)
        chooser, policy = routing_chooser(name), replace(policy, routing_name=name)
    elif callable(routing) and _arguments_needed(routing) == 2:
        chooser = users_chooser(routing, f"routing {(name := name_of(routing))}")
    else:
        wanted = "a name, a formula, or a function of (snapshot, candidate) that returns a rank"
        raise InputError(f"a routing is {wanted}, not {routing!r}")
    if not policy.rule or policy.rollout is not None:
        cause = f"{policy.name} chooses the machines itself"
        raise InputError(f"a routing goes with a dispatch rule such as dispatch:spt; {cause}")
    if policy.routing:
        raise InputError(f"policy {policy.name} has a routing already")
    return replace(policy, name=f"{policy.name}/{name}", routing=chooser)


def _triggered(policy: ParsedPolicy, given: Policy) -> ParsedPolicy:
    if (given.triggers, given.period, given.drift) == (None, None, None):
        return policy
    if policy.rule:
        raise InputError(f"triggers are for policies that plan; {policy.name} is a dispatch rule")
    for kind in given.triggers or ():
        if kind not in TRIGGERS:
            raise InputError(unknown("trigger", kind, TRIGGERS))
    drift = 0 if given.drift is None else _ticks_above_zero(given.drift, "the drift")
    period = 0 if given.period is None else _ticks_above_zero(given.period, "the period")
    triggers = Triggers(tuple(given.triggers or ()), drift, period, "wait" if period else "fit")
    return replace(policy, triggers=triggers)


def _ticks_above_zero(time: Time, what: str) -> int:
    if not (ticks := to_ticks(as_time(time, what))):
        raise InputError(f"{what} must be above 0")
    return ticks


def _arguments_needed(function: Callable[..., Any]) -> int:
    try:
        parameters = signature(function).parameters.values()
    except ValueError:  # some built-in functions have no signature
        return 0
    positional = Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD
    return sum(p.kind in positional and p.default is p.empty for p in parameters)
