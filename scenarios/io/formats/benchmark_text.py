"""Telling the text formats of the public benchmarks apart, by their content."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from itertools import takewhile

from scenarios.io.formats.classic import (
    looks_like_orlib,
    looks_like_taillard,
    looks_like_uneven_jobs,
    parse_orlib,
    parse_taillard,
)
from scenarios.io.formats.fjs import is_job_line, parse_fjs, parse_workers
from scenarios.io.formats.number_lines import Line, split_lines
from scenarios.io.formats.precedence_text import looks_like_assemblies, parse_assemblies
from scenarios.io.tables.headers import is_heading
from scheduler.model.errors import InputError
from scheduler.model.problem import Problem

Parser = Callable[[Sequence[Line]], tuple[Problem, int]]

_NAMES: dict[Parser, str] = {
    parse_fjs: ".fjs text",
    parse_workers: "worker-flexible .fjs text",
    parse_assemblies: "precedence-graph text",
    parse_orlib: "OR-Library job-shop text",
    parse_taillard: "Taillard job-shop text",
}


def is_benchmark_text(text: str, suffix: str) -> bool:
    """Whether it has lines of mere numbers near the top, and no header of a table over them."""
    lines = split_lines(text[:20_000])[:12]
    widths = [len(line.words) for line in lines if line.numeric and len(line.words) > 1]
    for line in lines if widths else ():
        cells = re.split("[,; ]+", " ".join(line.words))
        tabular = suffix in (".csv", ".tsv") or (len(cells) > 2 and len(set(widths)) == 1)
        if tabular and sum(map(is_heading, cells)) > 1 and "seed" not in cells:
            return False
    return bool(widths) or suffix in (".fjs", ".jss")


def parse_benchmark_text(text: str, suffix: str) -> tuple[Problem, str]:
    """The problem, and what it was read as. Words before the first numbers are a title."""
    lines = [line for line in split_lines(text) if line.words[0].strip("+=-")]
    titles = list(takewhile(lambda line: not line.numeric, lines))
    if stray := [line for line in titles if _has_counts(line)]:
        raise InputError(f"line {stray[0].number} should give the numbers of jobs and of machines")
    if not (lines := lines[len(titles) :]):
        raise InputError("no line gives the numbers of jobs and of machines")
    labels = [line for line in lines if _label(line) in ("times", "machines")]
    if labels and _label(labels[0]) == "machines":
        raise InputError(f"line {labels[0].number}: Taillard's form has the times first")
    lines = [line for line in lines if line not in labels]
    read = cache(lambda parser: parser(lines))  # choosing a parser takes trying it
    parser = parse_taillard if labels else _parser(lines, suffix, read)
    try:
        problem, base = read(parser)
    except InputError:
        if len(lines) > 1 and len({len(line.words) for line in lines}) == 1 and lines[0].words[3:]:
            raise InputError(
                "this is a table of numbers with no header; put a row of headings on top, such as "
                "job, operation, M1, M2, or for benchmark text a line with the numbers of jobs "
                "and of machines"
            ) from None
        raise
    return problem, f"{_NAMES[parser]} with machines counted from {base}"


def _parser(lines: Sequence[Line], suffix: str, read: Callable[[Parser], object]) -> Parser:
    def parses(parser: Parser) -> bool:
        with suppress(InputError):
            return bool(read(parser))
        return False

    if suffix == ".fjs" and parses(parse_fjs):
        return parse_fjs
    if len(lines[0].words) == 3 and not parses(parse_fjs):
        if looks_like_assemblies(lines):
            return parse_assemblies
        if any(
            is_job_line(line, with_workers=True) and not is_job_line(line) for line in lines[1:3]
        ):
            return parse_workers
    if looks_like_taillard(lines):
        return parse_taillard
    if suffix == ".jss":
        return parse_orlib
    if not looks_like_orlib(lines):
        uneven = looks_like_uneven_jobs(lines) and not parses(parse_fjs)
        return parse_orlib if uneven else parse_fjs
    if not parses(parse_fjs):
        return parse_orlib
    if parses(parse_orlib):
        raise InputError(
            "the numbers make sense both as a flexible and as a classic job shop; "
            "end the file's name in .fjs or in .jss"
        )
    return parse_fjs


def _has_counts(line: Line) -> bool:
    """Whether a line with words in it is a spoilt header rather than a title."""
    return line.words[0].isdecimal() and (len(line.words) <= 3 or line.words[1].isdecimal())


def _label(line: Line) -> str:
    return line.words[0].lower().rstrip(":") if len(line.words) == 1 else ""
