"""The operators and tools of a timeline: when they are there, and who can fill which post."""

from bisect import bisect_right, insort
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import accumulate
from operator import attrgetter

import networkx as nx

from scheduler.model.job import Need
from scheduler.model.machine import Resource
from scheduler.model.schedule import Assignment, Key
from scheduler.model.ticks import to_ticks
from shopsim.checker.nodes import Duty
from shopsim.checker.shares import Share, pack
from shopsim.checker.working_time import Span, union, without, working_time_of

# One unit that is needed, as the resources that could provide it.
Post = tuple[str, ...]
_END = attrgetter("end")


class SharedPost(Post):
    """A post that takes only the `load` of a unit. Those of one `owner` need different units."""

    load: int
    owner: object

    @classmethod
    def of(cls, post: Iterable[str], load: int, owner: object) -> "SharedPost":
        shared = cls(post)
        shared.load, shared.owner = load, owner
        return shared


def narrowed(post: Post, resources: Iterable[str]) -> Post:
    """The same post, for these resources only."""
    if isinstance(post, SharedPost):
        return SharedPost.of(resources, post.load, post.owner)
    return tuple(resources)


class Pool:
    """The units of one resource. Each span of `downtime` takes one of them out."""

    def __init__(self, resource: Resource, downtime: list[Span]) -> None:
        self.resource = resource
        self.hours = working_time_of(resource.calendar)
        self.downtime = downtime
        self.duties: list[Duty] = []
        steps = sorted((tick, step) for a, b in downtime for tick, step in ((a, 1), (b, -1)))
        self._changes = [tick for tick, _ in steps]
        self._absent = [0, *accumulate(step for _, step in steps)]
        self._absences = {start for start, _ in downtime}

    def present(self, tick: int) -> int:
        """How many units are on shift and not down."""
        absent = self._absent[bisect_right(self._changes, tick)]
        return max(0, self.resource.count - absent) if self.hours.is_open(tick) else 0

    def leaves(self, tick: int) -> bool:
        """Whether a shift ends, or a unit falls absent, at this instant."""
        hours = self.hours
        return tick in self._absences or (hours.is_open(tick - 1) and not hours.is_open(tick))

    def changes(self, start: int, end: int) -> list[int]:
        """The instants after `start`, up to `end`, at which units come or go."""
        shifts = (tick for span in self.hours.closed(start, end + 1) for tick in span)
        first, last = (bisect_right(self._changes, tick) for tick in (start, end))
        return sorted(t for t in {*shifts, *self._changes[first:last]} if start < t <= end)

    def attended(self, start: int, end: int) -> list[Span]:
        """The stretches between two instants in which any unit is there."""
        ticks = [start, *self.changes(start, end)]
        nobody = (s for s in zip(ticks, [*ticks[1:], end], strict=True) if not self.present(s[0]))
        return without([(start, end)], nobody)


class Pools(dict[str, Pool]):
    """Each resource's pool by name, and the assignments as `duties` by operation."""

    def __init__(
        self,
        resources: Iterable[Resource],
        downtime: Mapping[str, list[Span]],
        assignments: Iterable[Assignment],
    ) -> None:
        super().__init__({one.name: Pool(one, downtime.get(one.name, [])) for one in resources})
        self.duties: dict[Key, list[Duty]] = {}
        rows = (Duty(to_ticks(a.start), to_ticks(a.end), a.resource, a[:2]) for a in assignments)
        for duty in sorted(rows):
            self.duties.setdefault(duty.key, []).append(duty)
            if duty.resource in self and duty.start < duty.end:
                self[duty.resource].duties.append(duty)
        self._qualified: dict[str, Post] = {}
        self._matched: dict[object, tuple[str, ...] | None] = {}

    @cached_property
    def turns(self) -> list[tuple[Duty, Duty]]:
        """Each two duties that one unit does after one another."""
        turns = []
        for pool in self.values():
            lasts: list[Duty] = []
            for duty in pool.duties:
                if ended := bisect_right(lasts, duty.start, key=_END):
                    turns.append((lasts.pop(ended - 1), duty))
                insort(lasts, duty, key=_END)
        return turns

    def qualified(self, wanted: str) -> Post:
        if wanted not in self._qualified:
            able = [pool.resource for pool in self.values() if pool.resource.serves(wanted)]
            able.sort(key=lambda resource: len(resource.skills))
            self._qualified[wanted] = tuple(resource.name for resource in able)
        return self._qualified[wanted]

    def posts(self, needs: Iterable[Need], *, setting_up: bool) -> tuple[Post, ...]:
        """A post for each unit that is needed. Those that outlast the setup come first."""
        wanted, owner = sorted(needs, key=attrgetter("setup_only")), object()
        return tuple(
            self.qualified(need.resource)
            if need.share == 1
            else SharedPost.of(self.qualified(need.resource), need.load, owner)
            for need in wanted
            if setting_up or not need.setup_only
            for _ in range(need.count)
        )

    def attended(self, post: Post, start: int, end: int) -> list[Span]:
        """The stretches between two instants in which anybody is there who could fill a post."""
        return union(span for name in post for span in self[name].attended(start, end))

    @staticmethod
    def at_work(duties: Iterable[Duty], tick: int) -> Counter[str]:
        return Counter(duty.resource for duty in duties if duty.start <= tick < duty.end)

    def match(
        self, posts: Sequence[Post], units: Mapping[str, int], held: Sequence[str] = ()
    ) -> tuple[str, ...] | None:
        """A resource for each post from so many `units`, or None if there are too few.

        As many posts as can be are left with the resource that `held` them.
        """
        held = held or [""] * len(posts)
        if any(isinstance(post, SharedPost) for post in posts):
            return self._match_shares(posts, units, held)
        left, chosen = dict(units), [""] * len(posts)
        for keeping in True, False:
            for index, post in enumerate(posts):
                names = () if chosen[index] else (held[index],) if keeping else post
                if name := next((n for n in names if left.get(n, 0) > 0 and n in post), ""):
                    chosen[index] = name
                    left[name] -= 1
        if all(chosen):
            return tuple(chosen)
        key = tuple(posts), tuple(units.items()), tuple(held)
        if key not in self._matched:
            self._matched[key] = _by_flow(posts, units, held)
        return self._matched[key]

    def _match_shares(
        self, posts: Sequence[Post], units: Mapping[str, int], held: Sequence[str]
    ) -> tuple[str, ...] | None:
        """Pack the shared posts so that the units which are left can fill the whole ones."""
        shares, whole, holders = [], [], []
        for post, holder in zip(posts, held, strict=True):
            if isinstance(post, SharedPost):
                shares.append(Share(sorted(post, key=holder.__ne__), post.load, post.owner))
            else:
                whole.append(post)
                holders.append(holder)
        fillings = []

        def suffice(spare: Counter[str]) -> bool:
            fillings.append(self.match(whole, spare, holders))
            return fillings[-1] is not None

        if (packed := pack(shares, units, suffice)) is None:
            return None
        chosen = {True: iter(packed), False: iter(fillings[-1] or ())}
        return tuple(next(chosen[isinstance(post, SharedPost)]) for post in posts)

    def short(self, posts: Sequence[Post], units: Mapping[str, int]) -> list[int]:
        """Posts that together want more units than there are for them (Hall's condition)."""
        _, (reached, _) = nx.minimum_cut(_network(posts, units, [""] * len(posts)), -1, -2)
        unfilled = sorted(index for index in reached if isinstance(index, int) and index >= 0)
        graph = nx.Graph((index, name) for index in unfilled for name in ((index,), *posts[index]))
        for group in nx.connected_components(graph):
            members = [index for index in unfilled if index in group]
            if len(members) > sum(units.get(name, 0) for name in group if isinstance(name, str)):
                return members
        return unfilled


def _network(posts: Sequence[Post], units: Mapping[str, int], held: Sequence[str]) -> nx.DiGraph:
    """A flow network from the source -1, through posts and resources, to the sink -2."""
    network = nx.DiGraph()
    network.add_nodes_from((-1, -2))
    for index, post in enumerate(posts):
        network.add_edge(-1, index, capacity=1)
        for name in post:
            network.add_edge(index, name, weight=int(name != held[index]))
            network.add_edge(name, -2, capacity=units.get(name, 0))
    return network


def _by_flow(
    posts: Sequence[Post], units: Mapping[str, int], held: Sequence[str]
) -> tuple[str, ...] | None:
    wanted = Counter(posts)
    if any(count > sum(units.get(name, 0) for name in post) for post, count in wanted.items()):
        return None
    flow = nx.max_flow_min_cost(_network(posts, units, held), -1, -2)
    chosen = tuple(name for index in range(len(posts)) for name, on in flow[index].items() if on)
    return chosen if len(chosen) == len(posts) else None
