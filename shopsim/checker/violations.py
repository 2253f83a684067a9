"""What can be wrong with a schedule, and the faults in its list of operations."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from typing import Literal, NamedTuple

from scheduler.model.errors import unknown
from scheduler.model.problem import Problem
from scheduler.model.schedule import Key
from scheduler.model.wording import counted, named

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
    problem: Problem, listed: Iterable[Key], unfinished: Collection[str] = ()
) -> Iterator[Violation]:
    """Each operation must be listed once. An `unfinished` job may stop early, but not skip."""
    counts = Counter(listed)
    for job in problem.jobs:
        uses = [counts.pop((job.name, n + 1), 0) for n in range(len(job.operations))]
        while job.name in unfinished and uses and not uses[-1]:
            uses.pop()
        for position, count in enumerate(uses, 1):
            key = (job.name, position)
            if not count:
                yield Violation("missing", f"{named(key)} is missing", (key,))
            elif count > 1:
                yield Violation("doubled", f"{named(key)} appears {count} times", (key,))
    sizes = {job.name: len(job.operations) for job in problem.jobs} if counts else {}
    for number, key in enumerate(counts):
        if key[0] in sizes:
            cause = f"{key[0]} has {counted(sizes[key[0]], 'operation')}, counted from 1"
        else:
            cause = unknown("job", key[0], sizes if number < MAX_SUGGESTIONS else ())
        yield Violation("unknown", f"{named(key)} is not in the problem: {cause}", (key,))
