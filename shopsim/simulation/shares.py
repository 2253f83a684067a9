"""Fitting shares of people's attention to a plan, which names resources but not their units."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations

from scheduler.model.job import WHOLE, Need
from shopsim.results.log import Duty
from shopsim.simulation.entities import Worker

# For each duty at an operation, who does it and with what load.
Shares = dict[Worker, tuple[Duty, int]]
# What an operation needs, and the duties that the plan has at it.
Wish = tuple[Sequence[Need], Sequence[Duty]]


def share_out(wishes: Sequence[Wish], spare: Mapping[Worker, int]) -> list[Shares] | None:
    """Meet all wishes from the load that each worker has to `spare`, or else return None."""
    if not wishes:
        return []
    needs, duties = wishes[0]
    for loads in _loads(needs, duties, spare):
        for crew in _crews(list(zip(duties, loads, strict=True)), spare):
            left = {**spare, **{worker: spare[worker] - load for worker, (_, load) in crew.items()}}
            if (others := share_out(wishes[1:], left)) is not None:
                return [crew, *others]
    return None


def _loads(
    needs: Sequence[Need], duties: Sequence[Duty], workers: Mapping[Worker, int]
) -> list[tuple[int, ...]]:
    """The load of each duty, for each way in which the duties can meet the needs."""
    resources = {worker.name: worker.resource for worker in workers}
    if any(duty.resource not in resources for duty in duties):
        return []
    posts = [need for need in needs for _ in range(need.count)]
    serves = [[resources[duty.resource].serves(need.resource) for need in posts] for duty in duties]
    ways = []
    for chosen in permutations(range(len(duties)), len(posts)):
        if all(serves[duty][post] for post, duty in enumerate(chosen)):
            given = dict(zip(chosen, (need.load for need in posts), strict=True))
            # One who is there without being needed is as busy as one who is.
            ways.append(tuple(given.get(n) or _most(posts, serves[n]) for n in range(len(duties))))
    return list(dict.fromkeys(ways))


def _most(posts: Sequence[Need], serves: Sequence[bool]) -> int:
    return max((need.load for need, able in zip(posts, serves, strict=True) if able), default=WHOLE)


def _crews(posts: Sequence[tuple[Duty, int]], spare: Mapping[Worker, int]) -> Iterator[Shares]:
    """Different workers for the posts, the busiest first. Equally busy units are alike."""
    if not posts:
        yield {}
        return
    duty, load = posts[0]
    able = {left: one for one, left in spare.items() if one.name == duty.resource and left >= load}
    for _, worker in sorted(able.items(), key=lambda pair: pair[0]):
        others = {one: left for one, left in spare.items() if one is not worker}
        yield from ({worker: posts[0], **crew} for crew in _crews(posts[1:], others))
