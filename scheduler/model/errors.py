"""The one error that bad input raises, and help with wording it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the cause."""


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


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` before the message of any InputError that does not begin with it already."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(place)):
            raise
        raise InputError(f"{place}: {error}") from None
