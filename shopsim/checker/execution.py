"""What happened in a run, as far as the checker needs to know it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from scheduler.model.ticks import Time


class Segment(NamedTuple):
    """A stretch of time given to an operation, with no pause in it.

    Work is "lost" when its operation had to restart or was never finished.
    """

    job: str
    operation: int
    machine: str | None
    start: Time
    end: Time
    kind: Literal["setup", "work", "lost"]


class Downtime(NamedTuple):
    """A breakdown of a machine, or of one unit of a resource; `end` is None if it is for good."""

    machine: str
    start: Time
    end: Time | None


@dataclass(frozen=True, slots=True)
class Execution:
    """The facts beside an executed schedule, whose slots are the finished operations.

    Attributes
    ----------
    stints
        The segments of setup, work and lost work. A resumed operation's slot spans all its
        segments; a restarted one's slot is its last attempt.
    downtime
        The breakdowns.
    durations
        The real duration by (job, operation), where that is not the one of its mode.
    cancelled
        When each cancelled job was cancelled. Such a job may be unfinished.
    stranded
        The jobs that could not be finished.
    unfinished
        The jobs that were still to be finished when the run stopped.
    unmeasured
        The jobs of a stream that come before or after its measured ones.
    entered
        When each job left the pool for the floor; None if the shop has no pool.
    """

    stints: tuple[Segment, ...] = ()
    downtime: tuple[Downtime, ...] = ()
    durations: Mapping[tuple[str, int], Time] = field(default_factory=dict)
    cancelled: Mapping[str, Time] = field(default_factory=dict)
    stranded: frozenset[str] = frozenset()
    unfinished: frozenset[str] = frozenset()
    unmeasured: frozenset[str] = frozenset()
    entered: Mapping[str, Time] | None = None
