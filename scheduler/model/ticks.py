"""Exact time: users give decimals, and all arithmetic is done on integer ticks."""

import math
from decimal import Decimal
from numbers import Integral, Real

from scheduler.model.errors import InputError

# A time in the user's unit, always a whole number of ticks. Whole times are ints.
Time = float

TICKS_PER_UNIT = 1_000_000
# Up to here a float holds every tick exactly (15 significant digits).
HORIZON = 1_000_000_000


def to_ticks(time: Time) -> int:
    return round(time * TICKS_PER_UNIT)


def from_ticks(ticks: int) -> Time:
    return ticks / TICKS_PER_UNIT if ticks % TICKS_PER_UNIT else ticks // TICKS_PER_UNIT


# Quantities of material are exact in the same way.
to_millionths, from_millionths = to_ticks, from_ticks


def format_time(time: Time) -> str:
    """Write a time in full, without an exponent or trailing zeros."""
    return f"{time:.6f}".rstrip("0").rstrip(".")


def as_amount(value: object, what: str) -> float:
    """Validate a user's finite, non-negative number."""
    if isinstance(value, bool) or not isinstance(value, float | int | Real | Decimal):
        raise InputError(f"{what} must be a number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{what} must be a finite number, not {number}")
    if number < 0:
        raise InputError(f"{what} must be 0 or more, not {value}")
    return number


def as_time(value: object, what: str) -> Time:
    """Validate a user's time or duration and round it to the nearest tick."""
    if type(value) is int and 0 <= value <= HORIZON:
        return value
    if type(value) is float and 1 / TICKS_PER_UNIT <= value <= HORIZON:
        return from_ticks(to_ticks(value))
    number = as_amount(value, what)
    if number > HORIZON:
        raise InputError(f"{what} is {value}, beyond the limit of {HORIZON:,}; use a larger unit")
    ticks = to_ticks(number)
    if number > 1e-12 and not ticks:
        raise InputError(f"{what} is {value}, below the resolution of 0.000001; use a smaller unit")
    return from_ticks(ticks)


def as_quantity(value: object, what: str) -> float:
    """Validate a user's quantity of material and round it to the nearest millionth."""
    if (number := as_amount(value, what)) > HORIZON:
        raise InputError(f"{what} is {value}, beyond the limit of {HORIZON:,}; use a larger unit")
    return from_millionths(to_millionths(number))


def as_count(value: object, what: str, *, least: int = 1, most: int = 2**63 - 1) -> int:
    """Validate a user's whole number."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{what} must be a whole number, not {value!r}")
    if int(value) < least:
        raise InputError(f"{what} must be at least {least}, not {value}")
    if int(value) > most:
        raise InputError(f"{what} must be at most {most:,}, not {value}")
    return int(value)
