"""What users call a rule: a built-in name, ATC with parameters, or a formula."""

import re

from scheduler.model.errors import InputError, unknown
from scheduler.model.ticks import format_time
from scheduler.rules.formulas import PREFIX, Formula, is_formula, parse_formula
from scheduler.rules.priority import RULES, SETUP_SCALE, SLACK_SCALE, PriorityRule

# Which machine's queue an operation joins in a simulation: `--routing name`. The lowest wins.
ROUTINGS = {"least-work": "work_in_queue", "earliest-end": "end", "shortest-time": "duration"}

_ATC_PARAMETERS = ("k", "b", "k2")


def rule_name(text: object, kind: str = "rule") -> str:
    """Check a rule, and return its usual spelling. That of a formula begins with "rule:"."""
    name = str(text).strip().lower()
    if name in RULES:
        return name
    if (parameters := _atc_parameters(name)) is not None:
        return (
            f"atc({', '.join(f'{key}={format_time(value)}' for key, value in parameters.items())})"
        )
    if is_formula(name):
        return PREFIX + parse_formula(str(text)).text
    raise InputError(unknown(kind, text, RULES))


def rule_of(name: str) -> PriorityRule | Formula:
    """The rule that has this `rule_name`."""
    if name in RULES:
        return RULES[name]
    parameters = _atc_parameters(name)
    return parse_formula(name if parameters is None else _atc_formula(**parameters))


def routing_name(text: str) -> str:
    """Check a routing, and return its usual spelling."""
    if (name := text.strip().lower().replace("_", "-")) in ROUTINGS:
        return name
    if is_formula(text):
        return PREFIX + parse_formula(text).text
    raise InputError(unknown("routing", text, ROUTINGS))


def routing_of(name: str) -> Formula:
    """The formula of the routing that has this `routing_name`."""
    return parse_formula(ROUTINGS.get(name, name))


def _atc_parameters(name: str) -> dict[str, float] | None:
    """Of "atc(k=3, b=1)" or "atc(3, 1)". None if this is no such name."""
    if not (found := re.fullmatch(r"atc *\((.*)\)", name)):
        return None
    parameters = {}
    for usual, item in zip((*_ATC_PARAMETERS, ""), found[1].split(","), strict=False):
        given, _, value = (part.strip() for part in item.rpartition("="))
        if (key := given or usual) not in _ATC_PARAMETERS or key in parameters:
            raise InputError(f"atc has the parameters k, b and k2, once each; not {item.strip()!r}")
        if not re.fullmatch(r"\d{1,6}(\.\d{0,6})?|\.\d{1,6}", value):
            raise InputError(f"atc's {key} is a number such as 2, not {value!r}")
        parameters[key] = float(value)
        if key != "b" and not parameters[key]:
            raise InputError(f"atc's {key} must be above 0")
    return parameters


def _atc_formula(k: float = SLACK_SCALE, b: float | None = None, k2: float = SETUP_SCALE) -> str:
    """The rule `atc`, with other look-aheads. Later operations wait `b` times their duration."""
    stretch = "max((due - release) / total_work, 1)" if b is None else f"(1 + {b})"
    slack = f"max(due - now - duration - (remaining_work - duration) * {stretch}, 0)"
    index = f"log(max(duration, 1e-6) / weight) + ({slack} / {k} + setup / {k2}) / mean_duration"
    return f"{index} if weight > 0 and due < 1e10 else 1e9 + duration + setup"
