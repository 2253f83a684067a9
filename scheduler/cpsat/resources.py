"""Operators and tools in the CP-SAT model, which counts them and leaves naming them for later.

Anybody qualified may take work over at any time. By Hall's theorem, the work can then be staffed
exactly if no group of people is ever asked for more than it has.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import pairwise
from operator import is_not
from typing import NamedTuple

from ortools.sat.python.cp_model import IntervalVar

from scheduler.cpsat.scope import refusal
from scheduler.cpsat.timeline import Timeline
from scheduler.engine.timetable import assignments_of
from scheduler.model.job import Need
from scheduler.model.schedule import Assignment, Key
from scheduler.model.staffing import Roster, Stretch, Unit, matching

_MAX_GROUPS = 2_000


class Post(NamedTuple):
    """One unit that is `wanted` for an operation, between two ticks."""

    key: Key
    wanted: str
    start: int
    end: int


def limit_to_roster(time: Timeline, holds: list[tuple[IntervalVar, Need]], roster: Roster) -> None:
    pools = {need.resource: frozenset(roster.qualified(need.resource)) for _, need in holds}
    for group in _unions(pools.values()):
        time.checkpoint()
        demands = [(held, need.count) for held, need in holds if pools[need.resource] <= group]
        demands += [
            (time.model.new_fixed_size_interval_var(0, time.grains(free), ""), 1)
            for unit in roster.units
            if unit in group
            for _, free in unit.booked
        ]
        intervals, counts = zip(*demands, strict=True)
        time.model.add_cumulative(intervals, counts, len(group))


def _unions(pools: Iterable[frozenset[Unit]]) -> list[frozenset[Unit]]:
    """The groups that pools make by overlapping. Hall's condition for any other follows."""
    distinct = list(dict.fromkeys(pools))
    groups, known = list(distinct), set(distinct)
    for group in groups:
        for pool in distinct:
            if group & pool and (union := group | pool) not in known:
                known.add(union)
                groups.append(union)
        if len(groups) > len(distinct) + _MAX_GROUPS:
            raise refusal("cannot plan people whose skills overlap in so many ways")
    return groups


def staff(posts: Sequence[Post], roster: Roster) -> list[Assignment]:
    """Name the units, from one instant to the next. They stay at their posts where they can."""
    freed = (free for unit in roster.units for _, free in unit.booked)
    instants = sorted({*freed, *(tick for post in posts for tick in (post.start, post.end))})
    stretches: dict[Key, list[Stretch]] = defaultdict(list)
    held: dict[int, Unit] = {}
    for start, end in pairwise(instants):
        active = [n for n, post in enumerate(posts) if post.start <= start < post.end]
        active.sort(key=lambda n: n not in held)
        choices = []
        for n in active:
            free = (
                u
                for u in roster.qualified(posts[n].wanted)
                if u.available_from(start, end) == start
            )
            choices.append(sorted(free, key=partial(is_not, held.get(n))))
        crew = matching(choices)
        assert crew is not None, "the model holds Hall's condition"
        held = dict(zip(active, crew, strict=True))
        for n, unit in held.items():
            stretches[posts[n].key].append(Stretch(start, end, (unit,)))
    return [row for key, worked in stretches.items() for row in assignments_of(key, worked)]
