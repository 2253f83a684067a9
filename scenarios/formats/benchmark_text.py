"""Telling the text formats of the public benchmarks apart, by their content."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from scenarios.formats.classic import (
    looks_like_orlib,
    looks_like_taillard,
    parse_orlib,
    parse_taillard,
)
from scenarios.formats.fjs import parse_fjs
from scenarios.formats.number_lines import Line, split_lines
from scenarios.formats.tables.headers import is_heading
from scheduler.errors import InputError
from scheduler.problem import Problem

Parser = Callable[[Sequence[Line]], tuple[Problem, int]]

_NAMES: dict[Parser, str] = {
    parse_fjs: ".fjs text",
    parse_orlib: "OR-Library job-shop text",
    parse_taillard: "Taillard job-shop text",
}


def is_benchmark_text(text: str, suffix: str) -> bool:
    """Whether a line of mere numbers comes before any line that could head a table."""
    for line in split_lines(text[:20_000])[:12]:
        if line.numeric and (len(line.words) > 1 or suffix == ".fjs"):
            return True
        cells = " ".join(line.words).replace(",", " ").replace(";", " ").split()
        if sum(map(is_heading, cells)) > 1 and not any(
            w.startswith(("seed", "bound")) for w in cells
        ):
            return suffix in (".fjs", ".jss")
    return suffix in (".fjs", ".jss")


def parse_benchmark_text(text: str, suffix: str) -> tuple[Problem, str]:
    """The problem, and what it was read as. Words before the first numbers are a title."""
    lines = split_lines(text)
    begin = next(
        (at for at, line in enumerate(lines) if line.words[0][0].isdecimal() and line.numeric), None
    )
    if begin is None:
        raise InputError("no line gives the numbers of jobs and of machines")
    if stray := [
        line for line in lines[:begin] if all(word[0].isdecimal() for word in line.words[:2])
    ]:
        raise InputError(f"line {stray[0].number} should give the numbers of jobs and of machines")
    labels = [
        line
        for line in lines[begin:]
        if [w.lower().rstrip(":") for w in line.words] in (["times"], ["machines"])
    ]
    lines = [line for line in lines[begin:] if line not in labels and line.words[0].strip("+=-")]
    if labels and labels[0].words[0].lower().startswith("machines"):
        raise InputError(
            f"line {labels[0].number}: Taillard's form has the times before the machines"
        )
    parser = parse_taillard if labels else _parser(lines, suffix)
    problem, base = parser(lines)
    return problem, f"{_NAMES[parser]} with machines counted from {base}"


def _parser(lines: Sequence[Line], suffix: str) -> Parser:
    if suffix == ".fjs" and _parses(parse_fjs, lines):
        return parse_fjs
    if looks_like_taillard(lines):
        return parse_taillard
    if suffix == ".jss":
        return parse_orlib
    if not looks_like_orlib(lines):
        return parse_fjs
    if not _parses(parse_fjs, lines):
        return parse_orlib
    if _parses(parse_orlib, lines):
        raise InputError(
            "the numbers make sense both as a flexible and as a classic job shop; "
            "end the file's name in .fjs or in .jss"
        )
    return parse_fjs


def _parses(parser: Parser, lines: Sequence[Line]) -> bool:
    with suppress(InputError):
        return bool(parser(lines))
    return False
