"""Results go to standard output; notes, warnings and progress go to standard error."""

import logging
import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from scheduler.search.settings import Progress

# All control characters but tab and newline, and those that reverse the direction of text.
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")

_SECONDS_BEFORE_BAR = 0.5
_SECONDS_BETWEEN_FRAMES = 0.1


def show(text: str) -> None:
    _write(text, sys.stdout)


def note(text: str) -> None:
    _write(text, sys.stderr)


def _write(text: str, stream: TextIO) -> None:
    """Users' names are in `text`: they must neither steer the terminal nor fail to encode."""
    visible = _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)
    encoding = stream.encoding or "utf-8"
    printable = visible.encode(encoding, "backslashreplace").decode(encoding)
    try:
        print(printable, file=stream, flush=True)
    except BrokenPipeError:  # Typer would exit with 1, which here means "infeasible"
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        note(prefix + record.getMessage())


@contextmanager
def logging_to_terminal() -> Iterator[None]:
    """Show what the library logs, such as how it understood a file."""
    logger, handler = logging.getLogger("shopsim"), _Notes()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.setLevel(level)
        logger.removeHandler(handler)


@contextmanager
def progress_bar(label: str) -> Iterator[Progress | None]:
    """A bar that appears once the work proves long, and then only on a terminal."""
    if not sys.stderr.isatty():
        yield None
        return

    from rich import progress
    from rich.console import Console

    # Without a thread to refresh it: studies start worker processes while the bar is up.
    bar = progress.Progress(
        label,
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        "[dim]Ctrl-C keeps the result so far",
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task(label, total=1)
    next_frame = time.monotonic() + _SECONDS_BEFORE_BAR

    def advance(fraction: float) -> None:
        nonlocal next_frame
        if (now := time.monotonic()) >= next_frame:
            next_frame = now + _SECONDS_BETWEEN_FRAMES
            bar.start()
            bar.update(task, completed=fraction, refresh=True)

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()
