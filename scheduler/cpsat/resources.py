"""Operators and tools in the CP-SAT model, which counts them and leaves naming them for later.

Anybody qualified may take work over at any time. By Hall's theorem, the work can then be staffed
exactly if no group of people is ever asked for more than it has. That does not hold for shares of
a person, so where those can occur, the model names who takes each piece of work.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from operator import is_not
from typing import NamedTuple

from ortools.sat.python.cp_model import IntervalVar, IntVar, LinearExpr

from scheduler.cpsat.scope import refusal
from scheduler.cpsat.timeline import Timeline
from scheduler.model.job import WHOLE, Need
from scheduler.model.schedule import Assignment, Key
from scheduler.model.staffing import Roster, Stretch, Unit, assignments_of, matching

_MAX_GROUPS = 2_000


class _Hold(NamedTuple):
    """A need of an operation, for so many grains from `start` on, if it is `present`."""

    key: Key
    need: Need
    start: IntVar
    length: IntVar | int
    present: IntVar
    units: dict[Unit, IntVar]  # whether each meets it, if the model names them


class _Post(NamedTuple):
    """One unit that is `wanted` for an operation, between two ticks."""

    key: Key
    wanted: str
    start: int
    end: int


class Staff:
    """Give it all that operations `hold`, and then have it `limit` that to the roster.

    It `is_exact` unless it has to name one of several people, who then stays to the end.
    """

    def __init__(self, time: Timeline, roster: Roster) -> None:
        self.is_exact = True
        self._time, self._roster = time, roster
        self._crews: list[list[_Hold]] = []

    def hold(
        self, key: Key, start: IntVar, needs: Sequence[tuple[Need, IntVar | int]], present: IntVar
    ) -> None:
        """Different units meet these needs from `start` on, each for its length."""
        self._crews.append([_Hold(key, need, start, size, present, {}) for need, size in needs])

    def limit(self) -> None:
        holds = [hold for crew in self._crews for hold in crew]
        groups = _unions(map(self._pool, holds))
        sharing = {unit for hold in holds if hold.need.share < 1 for unit in self._pool(hold)}
        named = {unit for group in groups if group & sharing for unit in group}
        counted = [(h, self._interval(h, h.present)) for h in holds if not self._pool(h) & named]
        for group in groups:
            if not group & named:
                uses = [(held, h.need.count) for h, held in counted if self._pool(h) <= group]
                self._add_capacity(uses, group, 1)
        for crew in self._crews:
            self._name([hold for hold in crew if self._pool(hold) & named])
        for unit in (unit for unit in self._roster.units if unit in named):
            uses = [
                (self._interval(h, h.units[unit]), h.need.load) for h in holds if unit in h.units
            ]
            self._add_capacity(uses, {unit}, WHOLE)

    def assignments(self, value: Callable[[IntVar | int], int]) -> list[Assignment]:
        """Who works on what in a solution, which gives the `value` of each variable."""
        stretches: dict[Key, list[Stretch]] = defaultdict(list)
        posts, grain = [], self._time.grain
        for key, need, start, length, present, units in (h for one in self._crews for h in one):
            span = value(start) * grain, (value(start) + value(length)) * grain
            if value(present) and value(length) and units:
                stretches[key].append(Stretch(*span, tuple(u for u in units if value(units[u]))))
            elif value(present):
                posts += [_Post(key, need.resource, *span)] * need.count
        for key, stretch in _filled(posts, self._roster):
            stretches[key].append(stretch)
        return [
            row
            for key, worked in stretches.items()
            for row in assignments_of(key, sorted(worked, key=lambda stretch: stretch.start))
        ]

    def _pool(self, hold: _Hold) -> frozenset[Unit]:
        return frozenset(self._roster.qualified(hold.need.resource))

    def _interval(self, hold: _Hold, present: IntVar) -> IntervalVar:
        model, (_, _, start, length, *_) = self._time.model, hold
        end = start + length if isinstance(length, int) else self._time.variable()
        return model.new_optional_interval_var(start, length, end, present, "")

    def _name(self, crew: list[_Hold]) -> None:
        model = self._time.model
        for hold in crew:
            qualified = self._roster.qualified(hold.need.resource)
            hold.units.update((unit, model.new_bool_var("")) for unit in qualified)
            model.add(LinearExpr.sum([*hold.units.values()]) == hold.need.count * hold.present)
            self.is_exact &= len(qualified) == hold.need.count
        for unit in self._roster.units if len(crew) > 1 else ():
            model.add_at_most_one(hold.units[unit] for hold in crew if unit in hold.units)

    def _add_capacity(
        self, uses: list[tuple[IntervalVar, int]], units: Collection[Unit], each: int
    ) -> None:
        """The units, which each have this much to give, are free only once their work is done."""
        time = self._time
        time.checkpoint()
        uses += [
            (time.model.new_fixed_size_interval_var(0, time.grains(free), ""), each)
            for unit in self._roster.units
            if unit in units
            for _, free in unit.booked
        ]
        intervals, demands = zip(*uses, strict=True)
        time.model.add_cumulative(intervals, demands, each * len(units))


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


def _filled(posts: Sequence[_Post], roster: Roster) -> Iterator[tuple[Key, Stretch]]:
    """Name the units, from one instant to the next. They stay at their posts where they can."""
    freed = (free for unit in roster.units for _, free in unit.booked)
    instants = sorted({*freed, *(tick for post in posts for tick in (post.start, post.end))})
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
            yield posts[n].key, Stretch(start, end, (unit,))
