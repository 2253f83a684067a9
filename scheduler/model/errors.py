"""The one error that bad input raises, and help with wording it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from functools import wraps
from inspect import signature
from typing import ParamSpec, TypeVar

_P = ParamSpec("_P")
_R = TypeVar("_R")


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the cause."""


class _UnknownOptionError(InputError, TypeError):
    """Bad input, which is also caught as the TypeError that Python would raise."""


class RouteError(InputError):
    """A fault of the operations `where`, as (job, position); position 0 is the job itself.

    A reader can look these up, to name the rows that they came from.
    """

    def __init__(self, message: str, where: Iterable[tuple[str, int]] = ()) -> None:
        super().__init__(message)
        self.where = tuple(where)


def as_name(value: object, kind: str) -> str:
    """Validate a user's name. A whole number will do for one."""
    if isinstance(value, str) and value.strip():
        return str(value)
    if hasattr(value, "__index__") and not isinstance(value, bool):
        return str(value)
    raise InputError(f"a {kind} needs a name, not {value!r}")


def as_names(given: object, kind: str) -> tuple[str, ...]:
    """Validate one name or several, and drop repeats."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    names = given if several else [given] if given not in (None, "") else []
    return tuple(dict.fromkeys(as_name(name, kind) for name in names))  # type: ignore[attr-defined]


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Say that `name` is not a known `kind`, and what was probably meant."""
    names = list(known)
    by_folded = {candidate.casefold(): candidate for candidate in names}
    message = f"unknown {kind} {name!r}"
    if close := get_close_matches(str(name).casefold(), by_folded, n=1, cutoff=0.5):
        return f"{message}; did you mean {by_folded[close[0]]!r}?"
    if not names:
        return message
    return f"{message}; choose from {', '.join(names[:8])}{', ...' if len(names) > 8 else ''}"


def suggests_options(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Make a function refuse an unknown keyword by saying which was probably meant."""
    known = signature(function).parameters

    @wraps(function)
    def checked(*arguments: _P.args, **options: _P.kwargs) -> _R:
        if misspelt := options.keys() - known.keys():
            raise _UnknownOptionError(unknown("option", min(misspelt), known))
        return function(*arguments, **options)

    return checked


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` before the message of any InputError that does not begin with it already."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(place)):
            raise
        if isinstance(error, RouteError):  # whose rows need not be looked up any more
            raise InputError(f"{place}: {error}") from None
        error.args = (f"{place}: {error}",)
        raise
