"""Benchmark text with a graph of precedences: a line for each arc, then one for each operation."""

from collections.abc import Sequence
from dataclasses import replace

from scenarios.io.formats.fjs import JobReader
from scenarios.io.formats.number_lines import Line, numbered_problem, refuse_surplus, whole
from scheduler.model.errors import InputError, located
from scheduler.model.limits import check_size
from scheduler.model.problem import Problem


def looks_like_assemblies(lines: Sequence[Line]) -> bool:
    """Whether a header of three numbers is followed by an arc, or announces none."""
    header = lines[0].words
    return len(header) == 3 and len(lines) > 1 and (len(lines[1].words) == 2 or header[1] == "0")


def parse_assemblies(lines: Sequence[Line]) -> tuple[Problem, int]:
    """Each connected part of the graph is a job, with its operations in the file's order."""
    header, *body = lines
    operations, arcs, machines = (
        whole(word, f"the number of {what}", header.number, least=int(what != "arcs"))
        for word, what in zip(header.words, ("operations", "arcs", "machines"), strict=True)
    )
    with located(f"line {header.number}"):
        check_size(operations=operations, machines=machines)
    if len(body) > arcs + operations:
        raise refuse_surplus(body[arcs + operations])
    if len(body) < arcs + operations:
        announced = f"{arcs} arcs and {operations} operations"
        raise InputError(
            f"line {header.number} announces {announced}, but {len(body)} lines follow"
        )
    before: list[list[int]] = [[] for _ in range(operations)]
    for line in body[:arcs]:
        first, second = _arc(line, operations)
        before[second].append(first)
    listed = [JobReader(line, iter(())).lone_operation() for line in body[arcs:]]
    members = _components(before)
    chains, base = numbered_problem([[listed[at] for at in own] for own in members], machines)
    position = {at: number for own in members for number, at in enumerate(own, 1)}
    jobs = [
        replace(
            job,
            operations=[
                replace(op, after=[position[first] for first in before[at]])
                for op, at in zip(job.operations, own, strict=True)
            ],
        )
        for job, own in zip(chains.jobs, members, strict=True)
    ]
    return replace(chains, jobs=tuple(jobs)), base


def _arc(line: Line, operations: int) -> tuple[int, int]:
    ends = [whole(word, "an operation", line.number) for word in line.words]
    if len(ends) != 2 or max(ends) >= operations:
        raise InputError(f"line {line.number}: an arc joins two operations, 0 to {operations - 1}")
    return ends[0], ends[1]


def _components(before: Sequence[Sequence[int]]) -> list[list[int]]:
    import networkx as nx

    graph = nx.Graph(dict(enumerate(before)))
    return sorted(map(sorted, nx.connected_components(graph)))
