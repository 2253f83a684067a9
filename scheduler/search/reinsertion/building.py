"""From a packed shop and a goal to the network on which jobs are reinserted."""

import numpy as np

from scheduler.compiler.lanes import WIDTH, aligned_rows
from scheduler.engine.shop import INDEX, Array, Goal, Shop
from scheduler.search.reinsertion import network as layout
from scheduler.search.reinsertion.network import NO_PATH, Network
from scheduler.search.tabu.disjunctive import machines_of, releases_of


def network_of(shop: Shop, goal: Goal) -> Network:
    """The network, whose cost differs from the goal's by a constant."""
    count, jobs = len(shop.operations), shop.jobs
    releases = releases_of(shop)
    origin = int(releases.min())

    nodes = np.zeros(count + 2, layout.NODE)
    for name in ("job", "first", "stop"):
        nodes[name][:count] = shop.operations[name]
    nodes["end"][count], nodes["rank"][count:] = np.inf, (count, -1)
    before, after, wait = shop.arcs["before"], shop.arcs["after"], shop.arcs["wait"]
    sources, ends = np.setdiff1d(np.arange(count), after), _job_ends(shop)
    blanks, sinks = np.full(len(sources), count + 1), len(nodes) + nodes["job"][ends]
    inbound = _links(nodes, "in", np.r_[after, sources], np.r_[before, blanks], wait)
    outbound = _links(nodes, "out", np.r_[before, ends], np.r_[after, sinks], wait)

    machines = machines_of(shop)
    modes = _modes(shop, machines, releases - origin)
    room = np.bincount(modes["machine"][: len(shop.modes)], minlength=machines + 1) + 2
    stations = np.zeros(machines + 1, layout.STATION)
    stations["last"] = np.cumsum(room) - room + 1
    stations["base_load"][:machines] = shop.machines["load"][:machines]

    lanes, offsets = _lanes(shop, goal, origin)
    width = len(lanes) + -len(lanes) % WIDTH
    tails = aligned_rows(len(nodes) + len(jobs), width, NO_PATH)
    np.fill_diagonal(tails[len(nodes) :, : len(jobs)], 0)
    tails[len(nodes) :, len(jobs) : len(lanes)] = offsets
    prices = aligned_rows(layout.PRICE_ROWS, width)
    prices[layout.SLOPE, : len(lanes)] = lanes["slope"]
    prices[layout.WEIGHT, : len(lanes)] = lanes["weight"]
    totals = np.zeros(1, layout.TOTALS)
    totals["total_workload"] = goal.total_workload
    totals["max_workload"] = goal.max_workload
    spans = jobs[["first", "sink", "stop"]].astype(layout.SPAN)
    queues, sequence = np.full(room.sum(), count, INDEX), np.zeros(count, INDEX)
    arrays = modes, spans, lanes, offsets, stations, queues, sequence, tails, prices, totals
    return Network(nodes, inbound, outbound, *arrays)


def _job_ends(shop: Shop) -> Array:
    """The operations that no other of their job waits for."""
    jobs, before = shop.operations["job"], shop.arcs["before"]
    return np.setdiff1d(np.arange(len(jobs)), before[jobs[before] == jobs[shop.arcs["after"]]])


def _links(nodes: Array, side: str, owners: Array, others: Array, waits: Array) -> Array:
    """The arcs in the order of their `owners`, each of which is told where its own are."""
    links = np.zeros(len(owners), layout.LINK)
    links["node"], links["wait"][: len(waits)] = others, waits
    counts = np.bincount(owners, minlength=len(nodes))
    nodes[f"stop_{side}"] = np.cumsum(counts)
    nodes[f"first_{side}"] = np.cumsum(counts) - counts
    return np.take(links, np.argsort(owners, kind="stable"))


def _modes(shop: Shop, no_machine: int, releases: Array) -> Array:
    """The shop's modes, then for each operation a placeholder that is as good as any of its own."""
    modes = np.zeros(len(shop.modes) + len(shop.operations), layout.OPTION)
    real, placeholders = modes[: len(shop.modes)], modes[len(shop.modes) :]
    real["operation"], real["machine"] = shop.modes["operation"], shop.modes["machine"]
    real["duration"], real["release"] = shop.modes["duration"], releases
    real["load"] = real["duration"] * (real["machine"] != no_machine)
    for name in ("operation", "duration", "release", "load"):
        placeholders[name] = np.minimum.reduceat(real[name], shop.operations["first"])
    placeholders["machine"] = no_machine
    return modes


def _lanes(shop: Shop, goal: Goal, origin: int) -> tuple[Array, Array]:
    """A lane for each job and for each maximum in the goal, and the jobs' offsets in the latter."""
    jobs = shop.jobs
    due, release = jobs["due"] - origin, jobs["release"] - origin
    maxima = [
        (goal.makespan, shop.committed_until - origin, np.zeros(len(jobs))),
        (goal.max_tardiness, shop.settled.max_tardiness, -due),
        (goal.max_flow_time, shop.settled.max_flow_time, -release),
    ]
    maxima = [maximum for maximum in maxima if maximum[0]]
    lanes = np.zeros(len(jobs) + len(maxima), layout.LANE)
    own = lanes[: len(jobs)]
    own["floor"], own["due"] = jobs["committed"] - origin, due
    own["slope"] = goal.flow_time + goal.weighted_flow_time * jobs["weight"]
    own["weight"], own["fine"] = goal.tardiness * jobs["weight"], goal.late_jobs
    offsets = np.zeros((len(jobs), len(maxima)))
    for index, (cost, floor, offset) in enumerate(maxima):
        lane = lanes[len(jobs) + index]
        lane["slope"], lane["floor"], offsets[:, index] = cost, floor, offset
    return lanes, offsets
