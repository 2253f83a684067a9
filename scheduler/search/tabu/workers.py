"""Shops in which each mode holds a machine and one named worker, for their own tabu search."""

import numpy as np

from scheduler.engine.shop import INDEX, Array, Shop
from scheduler.search.tabu import worker_tabu as layout
from scheduler.search.tabu.disjunctive import machines_of, paths_give_times, releases_of
from scheduler.search.tabu.tabu_list import new_tabu_list
from scheduler.search.tabu.worker_tabu import PairedGraph, run_worker_tabu


def has_named_workers(shop: Shop) -> bool:
    """Whether jobs are chains, and each mode needs one particular unit from start to end."""
    if shop.staff is None or not paths_give_times(shop) or machines_of(shop) < len(shop.machines):
        return False
    arcs, jobs, needs = shop.arcs, shop.operations["job"], shop.staff.needs
    chained = (arcs["after"] == arcs["before"] + 1) & (jobs[arcs["after"]] == jobs[arcs["before"]])
    return bool(
        np.count_nonzero(chained & (arcs["wait"] == 0)) == len(arcs) == len(jobs) - len(shop.jobs)
        and np.all(shop.details["stop"] - shop.details["first"] == 1)
        and np.all((needs["stop"] - needs["first"] == 1) & ~needs["setup_only"])
    )


def worker_search(
    shop: Shop, sequence: Array, seed: int, budget: int, target: float, halt: Array
) -> Array:
    """The shortest sequence met in `budget` work. It ends early at a makespan of `target`."""
    count, staff = len(sequence), shop.staff
    workers = staff.qualified[staff.needs["first"][shop.details["first"]]]
    modes = np.zeros(len(shop.modes), layout.PAIRED_MODE)
    for name in ("operation", "machine", "duration"):
        modes[name] = shop.modes[name]
    modes["worker"], modes["number"] = len(shop.machines) + workers, np.arange(len(modes))
    modes["release"] = np.maximum(releases_of(shop), staff.units["free"][workers])
    modes = modes[np.lexsort((modes["duration"], modes["operation"]))]

    order = np.ascontiguousarray(shop.modes["operation"][sequence])
    vertices = np.zeros(count + 1, layout.PAIRED_VERTEX)
    for name in ("first", "stop"):
        vertices[name][:count] = shop.operations[name]
    vertices["mode"][order] = np.argsort(modes["number"])[sequence]
    vertices["job_before"] = vertices["job_after"] = vertices["rank"] = count
    vertices["job_before"][shop.arcs["after"]] = shop.arcs["before"]
    vertices["job_after"][shop.arcs["before"]] = shop.arcs["after"]

    room = np.minimum(np.bincount(np.r_[modes["machine"], modes["worker"]]), count) + 2
    resources = np.zeros(len(room), layout.QUEUE)
    resources["first"] = np.cumsum(room) - room + 1
    queues, path = np.full(room.sum(), count, INDEX), np.zeros(count, INDEX)
    graph = PairedGraph(vertices, modes, resources, queues, order, path, sequence.copy())
    run_worker_tabu(graph, new_tabu_list(count, seed), budget, target, halt)
    return graph.best
