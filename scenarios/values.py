"""Checks of the values in a scenario's sections."""

import math
from collections.abc import Collection, Mapping
from dataclasses import MISSING, fields
from typing import Any, TypeVar

from scheduler.model.errors import InputError, located, unknown
from scheduler.model.ticks import Time, as_amount, as_time

Section = TypeVar("Section")

# A time that is known, or a (low, high) range from which it is drawn uniformly.
Uncertain = Time | tuple[Time, Time]

# A wider uniform or triangular distribution would reach below 0.
LARGEST_CV = {
    "lognormal": 10.0,
    "gamma": 10.0,
    "exponential": 1.0,
    "uniform": 1 / math.sqrt(3),
    "triangular": 1 / math.sqrt(6),
}


def as_shift(value: Any, what: str) -> Time:
    """Validate a time that may be negative."""
    if isinstance(value, int | float) and value < 0:
        return -as_time(-value, what)
    return as_time(value, what)


def as_choice(value: Any, what: str, choices: Collection[str]) -> str:
    if (choice := str(value).strip().lower()) not in choices:
        raise InputError(unknown(what, value, choices))
    return choice


def as_uncertain(value: Any, what: str, *, signed: bool = False) -> Uncertain | None:
    checked = as_shift if signed else as_time
    if not isinstance(value, list | tuple):
        return None if value is None else checked(value, what)
    ends = [checked(end, what) for end in value]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise InputError(f"{what} is a number or a range [low, high], not {list(value)}")
    return ends[0], ends[1]


def above_zero(value: Any, what: str) -> float | None:
    if value is None:
        return None
    if not (number := as_time(value, what)):
        raise InputError(f"{what} must be above 0")
    return number


def as_cv(value: Any, what: str, distribution: str = "gamma") -> float:
    cv, largest = as_amount(value, what), LARGEST_CV[distribution]
    if cv > largest:
        raise InputError(
            f"{what} is {value}, but at most {math.floor(largest * 1000) / 1000:g} for a "
            f"{distribution} distribution; it is a fraction of the mean, such as 0.2"
        )
    return round(cv, 6)


def check_keys(table: Mapping[str, Any], known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            raise InputError(unknown("key", key, known))


def section_of(kind: type[Section], given: object, place: str) -> Section:
    """A section's dataclass, from a table with its fields as keys."""
    if isinstance(given, kind):
        return given
    keys = {key.name: key.default for key in fields(kind)}  # type: ignore[arg-type]
    with located(place):
        if not isinstance(given, Mapping):
            raise InputError(f"expected a table with keys from {', '.join(keys)}, not {given!r}")
        check_keys(given, keys)
        for key, default in keys.items():
            if default is MISSING and given.get(key) is None:
                raise InputError(f"{key} is missing")
        return kind(**given)


def optional_section(kind: type[Section], given: object, place: str) -> Section | None:
    return None if given is None or given is False else section_of(kind, given, place)


def sections_of(kind: type[Section], given: object, place: str) -> tuple[Section, ...]:
    """One table will do for a list of them."""
    if given is None or given is False:
        return ()
    listed = given if isinstance(given, list | tuple) else [given]
    return tuple(section_of(kind, one, f"{place} {number}") for number, one in enumerate(listed, 1))
