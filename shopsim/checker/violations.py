"""What can be wrong with a schedule, and the faults in its list of operations."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from typing import Literal, NamedTuple

import networkx as nx

from scheduler.model.errors import unknown
from scheduler.model.precedence import arcs_of
from scheduler.model.problem import Problem
from scheduler.model.schedule import Key
from scheduler.model.wording import counted
from shopsim.checker.timeline import Timeline

Kind = Literal[
    "unknown",
    "missing",
    "doubled",
    "ineligible",
    "duration",
    "release",
    "precedence",
    "overlap",
    "cycle",
    "setup",
    "transport",
    "closure",
    "pin",
    "downtime",
    "cancelled",
    "record",
    "wait",
    "transfer",
    "batch",
    "running",
    "staffing",
    "material",
    "max_wait",
    "changeover",
]

# Looking for the name that was meant is slow, and a file with more unknown jobs is the wrong file.
MAX_SUGGESTIONS = 20


class Violation(NamedTuple):
    """A broken rule.

    Attributes
    ----------
    kind
        Which rule, such as "overlap" or "precedence".
    message
        What is wrong, in a sentence.
    where
        The (job, operation) pairs that are involved.
    """

    kind: Kind
    message: str
    where: tuple[Key, ...]


def listing_faults(
    timeline: Timeline, listed: Iterable[Key], unfinished: Collection[str] = ()
) -> Iterator[Violation]:
    """Each operation must be listed once. An `unfinished` job may stop early, but not skip."""
    problem, counts = timeline.problem, Counter(listed)
    sizes = {job.name: len(job.operations) for job in problem.jobs}
    needed = _needed(problem, counts, unfinished) if unfinished else ()
    for job in problem.jobs:
        for position, step in enumerate(job.operations, 1):
            count = counts.pop(key := (job.name, position), 0)
            if step.status == "done":
                if count:
                    yield Violation("doubled", f"{timeline.named(key)} is done already", (key,))
            elif not count and (job.name not in unfinished or key in needed):
                yield Violation("missing", f"{timeline.named(key)} is missing", (key,))
            elif count > 1:
                yield Violation("doubled", f"{timeline.named(key)} appears {count} times", (key,))
    for number, key in enumerate(counts):
        if key[0] in sizes:
            cause = f"{key[0]} has {counted(sizes[key[0]], 'operation')}, counted from 1"
        else:
            cause = unknown("job", key[0], sizes if number < MAX_SUGGESTIONS else ())
        yield Violation("unknown", f"{timeline.named(key)} is not in the problem: {cause}", (key,))


def _needed(problem: Problem, listed: Collection[Key], unfinished: Collection[str]) -> set[Key]:
    """The operations that the listed ones come after, at any remove."""
    jobs, graph = {job.name: job for job in problem.jobs}, nx.DiGraph()
    for job in problem.jobs:
        if job.after or job.name in unfinished:
            for position, arcs in arcs_of(job, jobs).items():
                graph.add_edges_from(((job.name, position), arc.before) for arc in arcs)
    layers = nx.bfs_layers(graph, [key for key in graph if key in listed])
    return {key for layer in layers for key in layer}
