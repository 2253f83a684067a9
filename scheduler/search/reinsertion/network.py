"""A sequence as a graph with one tail for each job, so that any delay can be priced at once.

The cost is a sum over *lanes*. A lane holds a longest path: to the end of one job, or the largest
of all jobs' ends less an offset, which gives the makespan, the largest tardiness or the longest
flow time. An operation's tails are the longest paths from it to each lane. If it starts at t, each
lane is at least t plus that tail.

An operation that has been taken out is a *placeholder*: it stands at the end of the sequence, on no
machine and with its shortest duration. So the cost of a partial schedule is a lower bound.
"""

from typing import Any, NamedTuple

import numpy as np

from scheduler.compiler.jit import inlined
from scheduler.compiler.lanes import WIDTH, larger, load, smaller, spread, store, total
from scheduler.engine.shop import INDEX, Array, record

TIME = np.float64  # ticks since the first release
NO_PATH = -1e30

NODE = record(
    end=TIME,
    rank=np.int64,  # its index in the sequence
    job=INDEX,
    first=INDEX,  # its modes are first..stop
    stop=INDEX,
    first_in=INDEX,  # the arcs into it are inbound[first_in:stop_in], and there is at least one
    stop_in=INDEX,
    first_out=INDEX,  # likewise in outbound, where a job's end is a node too
    stop_out=INDEX,
)
LINK = record(node=INDEX, wait=TIME)
OPTION = record(operation=INDEX, machine=INDEX, duration=TIME, release=TIME, load=TIME)
# The operations that may end a job are sink..stop. Those of its own are first..stop.
SPAN = record(first=INDEX, sink=INDEX, stop=INDEX)
# At a value x, a lane costs slope x + weight max(0, x - due), and `fine` if x is above `due`.
LANE = record(
    value=TIME, floor=TIME, due=TIME, slope=np.float64, weight=np.float64, fine=np.float64
)
# Its operations are queues[last:first], the last one first, between the two blank nodes.
STATION = record(free=TIME, load=TIME, base_load=TIME, last=INDEX, first=INDEX)
TOTALS = record(
    placed=np.int64,  # how many operations come before the placeholders
    cost=np.float64,
    energy=np.float64,  # the cost, with the terms that only guide the search
    top_load=TIME,
    margin=TIME,  # tails are rounded, so a delay within this much is taken to be free
    total_workload=np.float64,  # the cost of a tick of it, as is the next
    max_workload=np.float64,
    haste=np.float64,  # what guides the search: the energy of a tick of each job's end
    thrift=np.float64,  # and of a tick of workload
)
# The rows of the prices: each lane's value, the value at which it turns late, and its costs.
VALUE, LATE_FROM, SLOPE, WEIGHT, FINE, PRICE_ROWS = range(6)


class Network(NamedTuple):
    """Operations and modes are numbered as in the shop."""

    nodes: Array  # the operations, then blanks for "none after" and "none before"
    inbound: Array
    outbound: Array
    modes: Array  # then each operation's placeholder
    jobs: Array
    lanes: Array  # the jobs' own come first
    offsets: Array  # by job: what is added to its end in each of the other lanes
    stations: Array  # by machine, then one for "no machine"
    queues: Array
    sequence: Array
    tails: Array  # by node, then by job for its end
    prices: Array
    totals: Array


@inlined
def placeholder(network: Network, operation: int) -> int:
    return len(network.modes) - len(network.sequence) + operation


@inlined
def update_cost(network: Network) -> None:
    """Work out the ends, the workloads and the cost."""
    nodes, stations, totals = network.nodes, network.stations, network.totals[0]
    for machine in range(len(stations)):
        stations[machine].free, stations[machine].load = 0.0, stations[machine].base_load
    nowhere = stations[len(stations) - 1]
    for rank in range(len(network.sequence)):
        mode = network.modes[network.sequence[rank]]
        node, station = nodes[mode.operation], stations[mode.machine]
        start, arc = max(mode.release, station.free), node.first_in
        while True:
            link = network.inbound[arc]
            start = max(start, nodes[link.node].end + link.wait)
            arc = INDEX(arc + 1)
            if arc == node.stop_in:
                break
        station.free = node.end = start + mode.duration
        station.load += mode.load
        nowhere.free = 0.0
    workload, totals.top_load = nowhere.load, 0.0
    for machine in range(len(stations) - 1):
        workload += stations[machine].load
        totals.top_load = max(totals.top_load, stations[machine].load)
    cost, ends = _price_lanes(network)
    totals.cost = cost + totals.total_workload * workload + totals.max_workload * totals.top_load
    totals.energy = totals.cost + totals.haste * ends + totals.thrift * workload


@inlined
def _price_lanes(network: Network) -> tuple[float, float]:
    """Write the prices of further delay. Returns the lanes' cost and the sum of the jobs' ends."""
    jobs, prices, cost, ends = len(network.jobs), network.prices, 0.0, 0.0
    for number in range(len(network.lanes)):
        lane = network.lanes[number]
        value = lane.floor
        if number < jobs:
            for operation in range(network.jobs[number].sink, network.jobs[number].stop):
                value = max(value, network.nodes[operation].end)
            ends += value
        else:
            for job in range(jobs):
                value = max(value, network.lanes[job].value + network.offsets[job, number - jobs])
        lane.value, late, margin = value, value > lane.due, network.totals[0].margin
        cost += lane.slope * value + lane.weight * max(0.0, value - lane.due) + lane.fine * late
        prices[VALUE, number], prices[LATE_FROM, number] = (
            value + margin,
            max(value, lane.due) + margin,
        )
        prices[FINE, number] = lane.fine * (not late)
    return cost, ends


@inlined
def update_tails(network: Network) -> None:
    """Work out the ranks, the queues and the tails."""
    stations, queues, tails = network.stations, network.queues, network.tails
    for machine in range(len(stations)):
        stations[machine].first = stations[machine].last
    for rank in range(len(network.sequence) - 1, -1, -1):
        mode = network.modes[network.sequence[INDEX(rank)]]
        operation, station = mode.operation, stations[mode.machine]
        node, following = network.nodes[operation], queues[INDEX(station.first - 1)]
        node.rank, queues[station.first] = rank, operation
        station.first += mode.machine != len(stations) - 1
        arc, duration = node.first_out, spread(mode.duration)
        link = network.outbound[arc]
        after, wait, lane = link.node, spread(link.wait), 0
        while lane < tails.shape[1]:
            rest = larger(load(tails, after, lane) + wait, load(tails, following, lane))
            store(tails, operation, lane, rest + duration)
            lane += WIDTH
        while arc + 1 < node.stop_out:
            arc = INDEX(arc + 1)
            link = network.outbound[arc]
            extend(tails, operation, operation, tails, link.node, link.wait + mode.duration)
    for machine in range(len(stations)):
        queues[stations[machine].first] = len(network.sequence) + 1


@inlined
def extend(values: Array, target: int, source: int, tails: Array, node: Any, start: float) -> None:
    """Write to one row the `values` of another, raised to what `node` gives from `start`."""
    for lane in range(0, tails.shape[1], WIDTH):
        through = load(tails, node, lane) + spread(start)
        store(values, target, lane, larger(load(values, source, lane), through))


@inlined
def delay_cost(network: Network, values: Array, row: int, node: Any, start: float) -> float:
    """The rise in energy if the lanes reach a row of `values`, and `node` waits to `start`."""
    prices, rise = network.prices, spread(0)
    for lane in range(0, prices.shape[1], WIDTH):
        value = larger(load(values, row, lane), load(network.tails, node, lane) + spread(start))
        late = larger(value - load(prices, LATE_FROM, lane), spread(0))
        rise = rise + (value - load(prices, VALUE, lane)) * load(prices, SLOPE, lane)
        rise = rise + late * load(prices, WEIGHT, lane)
        rise = rise + smaller(late, spread(1)) * load(prices, FINE, lane)
    return total(rise)
