"""What turns a plain function into a command."""

import inspect
import traceback
from collections.abc import Callable, Collection, Iterator
from dataclasses import fields, is_dataclass
from functools import wraps
from typing import Any

import typer

from scheduler.model.errors import InputError
from shopsim.cli.terminal import logging_to_terminal, note

INFEASIBLE = 1
BAD_INPUT = 2
INTERNAL_ERROR = 70  # EX_SOFTWARE of sysexits.h

Command = Callable[..., None]


def command(*, omit: Collection[str] = ()) -> Callable[[Command], Command]:
    """Make a function fit for Typer, which cannot share options between commands by itself.

    A parameter whose type is a dataclass stands for one option for each of its fields, but for
    those to `omit`. Bad input ends the command with one message.
    """

    def decorate(function: Command) -> Command:
        parameters = inspect.signature(function).parameters.values()
        groups = {p.name: p.annotation for p in parameters if is_dataclass(p.annotation)}

        @wraps(function)
        def run(**values: Any) -> None:
            try:
                with logging_to_terminal():
                    built = {name: _build(group, values) for name, group in groups.items()}
                    function(**built, **values)
            except BrokenPipeError:
                raise  # as after `| head`; Typer ends quietly
            except (InputError, OSError) as error:
                note(f"Error: {_describe(error)}")
                raise typer.Exit(BAD_INPUT) from None
            except (typer.Exit, typer.BadParameter):
                raise
            except Exception:  # Python and Typer would both end with 1, which means infeasible
                note(f"{traceback.format_exc()}Internal error: shopsim could not finish.")
                raise typer.Exit(INTERNAL_ERROR) from None

        options = [p for given in parameters for p in _spread(given) if p.name not in omit]
        vars(run)["__signature__"] = inspect.Signature(options)
        run.__annotations__ = {option.name: option.annotation for option in options}
        return run

    return decorate


def _spread(parameter: inspect.Parameter) -> Iterator[inspect.Parameter]:
    group = parameter.annotation
    is_group = isinstance(group, type) and is_dataclass(group)
    for member in inspect.signature(group).parameters.values() if is_group else [parameter]:
        yield member.replace(kind=inspect.Parameter.KEYWORD_ONLY)


def _build(group: Any, values: dict[str, Any]) -> Any:
    """Take the group's fields out of `values`."""
    return group(**{f.name: values.pop(f.name) for f in fields(group) if f.name in values})


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)
