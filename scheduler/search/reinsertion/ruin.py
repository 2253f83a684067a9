"""Ruin and recreate, for the measures that depend on when each job ends.

A step takes a few jobs out of the schedule and inserts each again where it costs least. Simulated
annealing decides whether the result is kept.
"""

from typing import NamedTuple

import numpy as np

from scheduler.compiler.jit import copy, inlined, kernel
from scheduler.engine.draws import below, uniform
from scheduler.engine.shop import INDEX, Array
from scheduler.search.reinsertion.insertion import Insertion, insert_chain
from scheduler.search.reinsertion.network import Network, placeholder, update_cost, update_tails

_MOST_JOBS, _MOST_CHOSEN = 4, 16  # in one step, without and with their parts
_REACH = 200  # they are drawn from so many consecutive operations
# Some steps leave the jobs' first operations in, and some blur the costs by a few temperatures.
# Without them, the best schedule of a small shop can be out of reach.
_PARTIAL, _NOISY, _NOISE = 0.1, 0.1, 3


class Reinsertion(NamedTuple):
    current: Array
    best: Array
    taken: Array  # by operation: 0, or which of the chosen jobs takes it out, from 1
    chosen: Array
    times: Array  # by rank


def new_reinsertion(sequence: Array) -> Reinsertion:
    size = len(sequence)
    taken, chosen = np.zeros(size, INDEX), np.zeros(_MOST_CHOSEN, INDEX)
    return Reinsertion(sequence.copy(), sequence.copy(), taken, chosen, np.zeros(size))


@kernel
def reinsert_jobs(
    network: Network,
    insertion: Insertion,
    search: Reinsertion,
    hot: float,
    cold: float,
    budget: int,
    gap: float,
    halt: Array,
) -> None:
    """Cool from `hot` to `cold` over `budget` work, or until the cost has fallen by `gap`."""
    beam, totals, size = insertion.beam[0], network.totals[0], len(network.sequence)
    copy(search.best, network.sequence)
    totals.placed, beam.work = size, 0
    limit, current, best, target, feasible = np.inf, np.inf, np.inf, -np.inf, True
    while beam.work < budget and best > target and not halt[0]:
        if feasible:
            update_cost(network)
            beam.work += 5 * size
        if feasible and totals.placed < size:
            update_tails(network)
            beam.work += size * (4 + network.tails.shape[1] // 8)
            beam.allowance = limit - totals.energy
            feasible = beam.allowance >= 0 and insert_chain(network, insertion)
            continue
        if feasible and totals.energy <= limit:
            if best == np.inf:
                target = totals.cost - gap
            current = totals.energy
            _keep_sorted(network, search)
            beam.work += 6 * size
            if totals.cost <= best:
                best = totals.cost
                copy(search.current, search.best)
        temperature = hot * (cold / hot) ** (beam.work / budget)
        limit = current - temperature * np.log(uniform(insertion.stream))
        beam.noise, feasible = _NOISE * temperature * (uniform(insertion.stream) < _NOISY), True
        _ruin(network, search, insertion.stream)
        beam.work += 2 * size


@inlined
def _keep_sorted(network: Network, search: Reinsertion) -> None:
    """Make the sequence the current one, with neighbours in time close together."""
    current, times = search.current, search.times
    for rank in range(len(current)):
        number, place = network.sequence[rank], INDEX(rank)
        mode = network.modes[number]
        time = network.nodes[mode.operation].end - mode.duration / 2
        while place and times[INDEX(place - 1)] > time:
            current[place], times[place] = current[INDEX(place - 1)], times[INDEX(place - 1)]
            place = INDEX(place - 1)
        current[place], times[place] = number, time


@inlined
def _ruin(network: Network, search: Reinsertion, stream: Array) -> None:
    """Take out a few jobs that run at about the same time, with all that waits for them."""
    size, count = len(search.current), 1 + below(stream, _MOST_JOBS)
    centre, reach = below(stream, size), min(size, _REACH)
    low = min(max(0, centre - reach // 2), size - reach)
    for index in range(count):
        mode = network.modes[search.current[low + below(stream, reach)]]
        search.chosen[index] = mode.operation
    from_start, with_parts = uniform(stream) > _PARTIAL, below(stream, 2)
    stop, index = size, 0
    while index < count:
        operation = search.chosen[index] + 0
        job = network.jobs[network.nodes[operation].job]
        first = job.first + 0 if from_start else operation
        index += 1
        stop = _take(network, search, first, job.stop + 0, index, stop)
        if with_parts:
            count = _choose_parts(network, search, first, job.stop + 0, count)
    placed = 0
    for rank in range(size):
        mode = search.current[rank]
        if not search.taken[network.modes[mode].operation]:
            network.sequence[INDEX(placed)] = mode
            placed += 1
    for rank in range(placed, size):
        search.taken[network.modes[network.sequence[rank]].operation] = 0
    network.totals[0].placed = placed


@inlined
def _take(
    network: Network, search: Reinsertion, first: int, last: int, mark: int, stop: int
) -> int:
    """Put operations first..last and all that waits for them ahead of rank `stop`, as placeholders.

    Returns the rank of the first.
    """
    operation, reach = first, last
    while operation < reach:
        if operation < last and not search.taken[operation]:
            search.taken[operation] = mark
        if search.taken[operation] == mark:
            for arc in range(network.nodes[operation].first_out, network.nodes[operation].stop_out):
                after = network.outbound[arc].node + 0
                if after < len(search.taken) and not search.taken[after]:
                    search.taken[after], reach = mark, max(reach, after + 1)
        operation += 1
    for operation in range(reach - 1, first - 1, -1):
        if search.taken[operation] == mark:
            stop -= 1
            network.sequence[stop] = placeholder(network, operation)
    return stop


@inlined
def _choose_parts(network: Network, search: Reinsertion, first: int, stop: int, count: int) -> int:
    """Add to the `count` chosen the jobs that operations first..stop wait for; count again."""
    for arc in range(network.nodes[first].first_in, network.nodes[stop - 1].stop_in):
        before = network.inbound[arc].node
        is_part = before < network.jobs[network.nodes[first].job].first
        if is_part and not search.taken[before] and count < _MOST_CHOSEN:
            search.chosen[count] = before
            count += 1
    return count
