"""Turn the public docstrings into Markdown. As a script: write docs/api.md."""

import inspect
import re
from dataclasses import MISSING, fields, is_dataclass
from functools import cached_property
from itertools import compress
from pathlib import Path
from textwrap import fill
from typing import get_args

import shopsim

PAGE = Path(__file__).parents[2] / "docs" / "api.md"
HEAD = """# API reference

<!-- Generated from the docstrings by `make docs`. Edit those, not this page. -->

Every public name of `shopsim`. [Python](python.md) shows them in use."""
FUNCTIONS = [one for name in shopsim.__all__ if inspect.isfunction(one := getattr(shopsim, name))]
CLASSES = [one for name in shopsim.__all__ if inspect.isclass(one := getattr(shopsim, name))]


def reference():
    hints = [function.__annotations__["return"] for function in FUNCTIONS]
    returned = [
        kind
        for hint in hints
        for kind in get_args(hint) or [hint]
        if getattr(kind, "__module__", "").startswith("shopsim") and kind not in CLASSES
    ]
    parts = [HEAD, "## Functions"]
    for function in FUNCTIONS:
        parts += [f"### {function.__name__}", call(function), *markdown(function.__doc__)]
    parts += ["## Classes", *(part for kind in CLASSES for part in describe(kind))]
    parts += ["## What the functions return"]
    parts += [part for kind in returned for part in describe(kind)]
    return "\n\n".join(parts) + "\n"


def describe(kind):
    """A class with its members, but for those of a base class that has an entry of its own."""
    yield f"### {kind.__name__}"
    built_by_users = kind in CLASSES and not issubclass(kind, Exception | shopsim.Result)
    if built_by_users:
        yield call(kind)
    yield from markdown(kind.__doc__)
    is_result = kind is not shopsim.Result and issubclass(kind, shopsim.Result)
    inherited = {*dir(shopsim.Result), *shopsim.Result.__dataclass_fields__} if is_result else set()
    if is_result:
        yield "It has all that a [Result](#result) has."
    if is_dataclass(kind) and not built_by_users:
        attributes = sections(kind.__doc__)[1].get("Attributes", ())
        known = inherited.union(*(terms.split(", ") for terms, _, _ in attributes))
        if others := [
            f"`{f.name}`" for f in fields(kind) if f.name[0] != "_" and f.name not in known
        ]:
            yield fill(f"Other attributes: {', '.join(others)}.", 100)
    rows = []
    for name in sorted(name for name in set(dir(kind)) - inherited if name[0] != "_"):
        member = inspect.getattr_static(kind, name)
        if isinstance(member, property | cached_property):
            rows.append((f"`{name}`", summary(member)))
        elif is_our_method(method := getattr(kind, name)):
            rows.append((f"`{signature(method)}`", summary(method)))
    if rows:
        yield table(("Member", "Meaning"), rows)


def is_our_method(member):
    is_method = inspect.isfunction(member) or inspect.ismethod(member)
    return is_method and not member.__module__.startswith("collections")


def summary(member):
    return (member.__doc__ or "").partition("\n")[0]


def signature(function):
    """The call without its types, which the docstring gives in words."""
    factories = {
        f.name: f.default_factory()
        for f in (fields(function) if is_dataclass(function) else ())
        if f.default_factory is not MISSING
    }
    parameters = [
        p.replace(annotation=p.empty, default=factories.get(p.name, p.default))
        for p in inspect.signature(function).parameters.values()
        if p.name != "self" and p.name[0] != "_"
    ]
    return f"{function.__name__}{inspect.Signature(parameters)}"


def call(function):
    return f"```text\n{fill(signature(function), 96, subsequent_indent='    ')}\n```"


def sections(docstring):
    """A numpydoc docstring as its opening text, and each section's (term, type, meaning) rows."""
    opening, *rest = re.split(r"^(\w+)\n-{3,}\n", inspect.cleandoc(docstring), flags=re.MULTILINE)
    entry = re.compile(r"^(\S.*?)(?: : (.*))?\n((?:    .*\n)*)", re.MULTILINE)
    return opening.strip(), {
        title: [
            (term, kind, " ".join(text.split())) for term, kind, text in entry.findall(body + "\n")
        ]
        for title, body in zip(rest[::2], rest[1::2], strict=True)
    }


def markdown(docstring):
    opening, titled = sections(docstring.replace("``", "`"))
    yield opening
    for title, entries in titled.items():
        if title in ("Parameters", "Attributes"):
            rows = [(f"`{term}`", kind, text) for term, kind, text in entries]
            yield table((title[:-1], "Type", "Meaning"), rows)
        else:
            yield from (fill(f"**{title}** `{term}`. {text}", 100) for term, _, text in entries)


def table(header, rows):
    filled = [any(column) for column in zip(*rows, strict=True)]
    header, *rows = (list(compress(row, filled)) for row in (header, *rows))
    lines = [" | ".join(cell.replace("|", r"\|") for cell in row) for row in (header, *rows)]
    return "\n".join(
        [f"| {lines[0]} |", "|---" * len(header) + "|", *(f"| {x} |" for x in lines[1:])]
    )


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
