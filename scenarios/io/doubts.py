"""Warnings that a file may have been misread. They are logged or, if strict, refused."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from scheduler.model.errors import InputError

log = logging.getLogger("shopsim")

_collected: ContextVar[list[str] | None] = ContextVar("doubts", default=None)


def warn(*doubts: str) -> None:
    if (collected := _collected.get()) is not None:
        collected += doubts
    else:
        for doubt in doubts:
            log.warning("%s", doubt)


@contextmanager
def collected() -> Iterator[list[str]]:
    """Hold back the warnings of all that is read within."""
    doubts: list[str] = []
    token = _collected.set(doubts)
    try:
        yield doubts
    finally:
        _collected.reset(token)


@contextmanager
def reported(*, strict: bool) -> Iterator[None]:
    """Give each warning once, at the end; if `strict`, all in one error."""
    with collected() as doubts:
        yield
    distinct = list(dict.fromkeys(doubts))
    if strict and distinct:
        raise InputError("\n  ".join(["with --strict, these must be settled:", *distinct]))
    warn(*distinct)
