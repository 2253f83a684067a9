"""Reading the numbers, times and small lists that options take."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from typing import Any

from scheduler.model.clock import Clock
from scheduler.model.errors import InputError
from scheduler.model.ticks import Time


def number(text: str, option: str) -> float:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    raise InputError(f"{option}: {text.strip()!r} is not a number")


def policy(text: str | None, clock: Clock | None) -> str | None:
    """A policy's name, with a duration in it, as in periodic:4h, made a number."""
    from shopsim.simulation.policies.choice import TIMED

    kind, _, detail = (text or "").partition(":")
    if clock and kind.strip().lower() in TIMED and detail.strip():
        return f"{kind}:{time(detail, '--policy', clock)}"
    return text


def time(text: str, option: str, clock: Clock | None) -> Time:
    """A number or, if the problem has a clock, a duration such as 1.5h or a date."""
    from scenarios.io import parse_time

    try:
        return number(text, option)
    except InputError:
        if not text.strip():
            raise
        return parse_time(text, clock, option)


def listed(
    text: str | None, option: str, read: Callable[[str, str], float], names: Collection[str] = ()
) -> list[float] | dict[str, float] | None:
    """Values in order, `5,3,6`, or by name, `J1=5,J3=6`. Known `names` may hold "," and "="."""
    if text is None:
        return None
    if "=" not in text:
        return [read(item, option) for item in items_of(text)]
    pairs = [_pair(item, option) for item in items_of(text, names)]
    for name, uses in Counter(name for name, _ in pairs).items():
        if uses > 1:
            raise InputError(f"{option}: {name!r} is given {uses} times")
    return {name: read(value, option) for name, value in pairs}


def items_of(text: str, names: Collection[str] = ()) -> list[str]:
    """Split at each comma that is not in a name with which an item begins."""
    items, rest = [], text.strip().removesuffix(",") + ","
    while rest := rest.lstrip():
        end = rest.index(",", _name_length(rest, names))
        items.append(rest[:end])
        rest = rest[end + 1 :]
    return items


def by_name(
    texts: Iterable[str], option: str, names: Collection[str] = (), *, needed: bool = True
) -> dict[str, Any]:
    """Read each `NAME=VALUE`. Unless the value is `needed`, a name alone has None.

    A text is split at the first "=" behind the known name with which it begins, or at its last.
    """
    found: dict[str, str | None] = {}
    for text in map(str.strip, texts):
        known = _name_length(text, names)
        if "=" in text[known:]:
            end = text.index("=", known) if known else text.rindex("=")
            name, value = text[:end].strip(), text[end + 1 :].strip()
        else:
            name, value = text, None
        if not name or (needed and value is None):
            raise InputError(f"{option}: expected NAME=VALUE, not {text!r}")
        if name in found:
            raise InputError(f"{option}: {name!r} is given twice")
        found[name] = value
    return found


def _name_length(text: str, names: Collection[str]) -> int:
    """That of the longest of the names with which the text begins, or 0."""
    fitting = (name for name in names if text.startswith(name) and text[len(name) :][:1] in "=:/, ")
    return max(map(len, fitting), default=0)


def objective(text: str | None) -> str | list[float] | dict[str, float] | None:
    """The name of an objective, such as due-dates, or weights."""
    if text and text.strip()[:1].isalpha() and "=" not in text.partition(",")[0]:
        return text
    return listed(text, "--weights", number)


def _pair(item: str, option: str) -> tuple[str, str]:
    name, _, value = item.rpartition("=")
    if not name.strip():
        raise InputError(f"{option}: expected NAME=VALUE, not {item!r}")
    return name.strip(), value
