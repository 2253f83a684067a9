"""Annealing on smoothed longest paths, which gives a large shop's tabu search its start.

A large schedule has thousands of paths that are nearly critical, and tabu search shortens one at a
time. Here the maximum in ends and tails is rounded off, so that all of them count. A sweep goes
through the schedule in order of time, and swaps neighbours on a machine if that shortens the paths
through them. The ends behind it are new and the tails ahead still hold, so a swap takes constant
time. Sweeps in one direction leave a bias, so the graph is mirrored now and then.
"""

from typing import Any, NamedTuple

import numpy as np

from scheduler.compiler.jit import copy, inlined, kernel
from scheduler.engine.draws import below
from scheduler.engine.shop import INDEX, Array
from scheduler.search.tabu.graph import Graph, no_machine

_THRESHOLDS = 1024
_NOT_REACHED = -1.0


class Smoothing(NamedTuple):
    ends: Array  # by vertex, as are the tails
    tails: Array
    releases: Array  # the least start of each vertex
    deliveries: Array  # the least time after it: the releases of the mirror image
    times: Array  # the ends in the new order
    thresholds: Array  # quantiles of the exponential distribution
    stream: Array


def new_smoothing(graph: Graph, seed: int) -> Smoothing:
    thresholds = -np.log((np.arange(_THRESHOLDS) + 0.5) / _THRESHOLDS)
    ends, tails, releases, deliveries, times = np.zeros((5, len(graph.vertices)))
    releases[:] = graph.vertices["release"]
    stream = np.array([seed], np.int64)
    return Smoothing(ends, tails, releases, deliveries, times, thresholds, stream)


def mirror(graph: Graph, state: Smoothing) -> Smoothing:
    """Turn the graph's arcs and order round, and return the state that goes with that."""
    vertices = graph.vertices
    for before, after in (("job_before", "job_after"), ("machine_before", "machine_after")):
        vertices[before], vertices[after] = vertices[after].copy(), vertices[before].copy()
    graph.order[:] = graph.order[::-1]
    return state._replace(releases=state.deliveries, deliveries=state.releases)


@kernel
def sweep(graph: Graph, state: Smoothing, widths: Array, temperatures: Array, halt: Array) -> None:
    """Sweep once for each width of the rounding. Afterwards only the order and arcs are valid."""
    vertices, ends, tails = graph.vertices, state.ends, state.tails
    for index in range(len(widths)):
        if halt[0]:
            return
        width, placed = widths[index], 0
        for rank in range(len(graph.order) - 1, -1, -1):
            operation = graph.order[INDEX(rank)]
            vertex = vertices[operation]
            rest = _rest(graph, state, operation, tails[vertex.machine_after], width)
            tails[operation], ends[operation] = rest + vertex.duration, _NOT_REACHED
        for rank in range(len(graph.order)):
            operation = graph.order[rank]
            vertex = vertices[operation]
            while ends[operation] == _NOT_REACHED:
                chosen = operation
                if _gives_way(graph, state, operation, width, temperatures[index]):
                    chosen = vertex.machine_after
                    _swap(graph, operation, chosen)
                free = ends[vertices[chosen].machine_before]
                ends[chosen] = _end(graph, state, chosen, free, width)
                _enter(graph.spare, state.times, placed, chosen, ends[chosen])
                placed += 1
        copy(graph.spare, graph.order)


@inlined
def _smooth_max(one: float, other: float, width: float) -> float:
    closeness = max(0.0, width - abs(one - other))
    return max(one, other) + closeness * closeness * (0.25 / width)


@inlined
def _end(graph: Graph, state: Smoothing, operation: Any, free: float, width: float) -> Any:
    vertex = graph.vertices[operation]
    start = _smooth_max(state.ends[vertex.job_before], free, width)
    return max(start, state.releases[operation]) + vertex.duration


@inlined
def _rest(graph: Graph, state: Smoothing, operation: Any, following: float, width: float) -> Any:
    """The longest path after an operation, if the next one on its machine has that tail."""
    rest = _smooth_max(state.tails[graph.vertices[operation].job_after], following, width)
    return max(rest, state.deliveries[operation])


@inlined
def _gives_way(
    graph: Graph, state: Smoothing, first: Any, width: float, temperature: float
) -> bool:
    """Whether the next operation on the machine is to go first."""
    vertex, second = graph.vertices[first], graph.vertices[first].machine_after
    if vertex.machine == no_machine(graph) or second == len(graph.order):
        return False
    if state.ends[graph.vertices[second].job_before] == _NOT_REACHED:
        return False
    free = state.ends[vertex.machine_before]
    following = state.tails[graph.vertices[second].machine_after]
    kept = _through(graph, state, first, second, free, following, width)
    swapped = _through(graph, state, second, first, free, following, width)
    return bool(swapped - kept <= temperature * state.thresholds[below(state.stream, _THRESHOLDS)])


@inlined
def _through(
    graph: Graph,
    state: Smoothing,
    first: Any,
    second: Any,
    free: float,
    following: float,
    width: float,
) -> float:
    """The smoothed longest path through two operations that run in this order."""
    end = _end(graph, state, first, free, width)
    by_first = end + max(state.tails[graph.vertices[first].job_after], state.deliveries[first])
    by_second = _end(graph, state, second, end, width) + _rest(
        graph, state, second, following, width
    )
    return _smooth_max(by_first, by_second, width)


@inlined
def _swap(graph: Graph, first: Any, second: Any) -> None:
    one, other = graph.vertices[first], graph.vertices[second]
    graph.vertices[one.machine_before].machine_after = second
    graph.vertices[other.machine_after].machine_before = first
    other.machine_before, one.machine_after = one.machine_before, other.machine_after
    other.machine_after, one.machine_before = first, second


@inlined
def _enter(order: Array, times: Array, count: int, operation: Any, time: float) -> None:
    """Add an operation to the first `count`, which are in order of time."""
    place = INDEX(count)
    while place and times[INDEX(place - 1)] > time:
        order[place], times[place] = order[INDEX(place - 1)], times[INDEX(place - 1)]
        place = INDEX(place - 1)
    order[place], times[place] = operation, time
