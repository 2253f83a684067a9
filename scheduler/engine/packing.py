"""From a snapshot, with its names and decimals, to the arrays that kernels work on."""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from graphlib import TopologicalSorter
from itertools import accumulate, chain, groupby, product
from math import lcm

import numpy as np

from scheduler.engine import shop as layout
from scheduler.engine.equipment import Equipment
from scheduler.engine.shop import (
    INDEX,
    JOINS,
    NEVER,
    NONE,
    PREFERS,
    Array,
    Settled,
    Shop,
    feature_bits,
)
from scheduler.engine.terms import Goal
from scheduler.model.errors import InputError
from scheduler.model.features import Feature, features_of
from scheduler.model.job import Job, family_of
from scheduler.model.machine import NO_PAIRS
from scheduler.model.materials import supplies_of
from scheduler.model.modes import Mode, batch_key
from scheduler.model.objective import COUNTS, MEANS, TERMS, Weights
from scheduler.model.residual import Task, arrival, residual
from scheduler.model.schedule import Key
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import TICKS_PER_UNIT, to_millionths, to_ticks

_NONE_SETTLED = Settled()
_GIVEN = [
    "job",
    "first",
    "stop",
    "position",
    "planned_machine",
    "planned_start",
    "pin",
    "release",
    "deadline",
]
_Row = tuple[float, ...]


class Packing:
    """A snapshot's residual problem as a `shop`, and what its numbers stand for.

    Without `variants` of its modes, a dispatcher cannot fill batches.

    Attributes
    ----------
    keys : list
        The job and position of each operation.
    modes : list
        What each of the shop's modes is in the model.
    """

    def __init__(
        self,
        snapshot: Snapshot,
        *,
        variants: bool = True,
        equipment: Equipment | None = None,
        settled: Settled = _NONE_SETTLED,
    ) -> None:
        self.snapshot, self._tasks = snapshot, residual(snapshot)
        self.equipment = equipment = equipment or Equipment(snapshot, self._tasks)
        self._variants = variants
        self._plan = {slot[:2]: slot for slot in snapshot.plan if slot.machine in equipment.numbers}
        self._detail_numbers: dict[_Row, int] = {(0, 0, 0, 0, 0, 0, NONE, 0, False): 0}
        self.keys = list(_in_order(self._tasks))
        self.modes: list[Mode] = []
        arcs, features = self._arcs(), features_of(snapshot)
        operations, modes, details = self._operations()
        outgoing = link_operations(operations, modes, arcs)
        jobs = self._jobs(operations, arcs)
        chains = (arcs["after"] == arcs["before"] + 1) & (arcs["wait"] == 0) & (arcs["share"] == 1)
        within = operations["job"][arcs["before"]] == operations["job"][arcs["after"]]
        plain = equipment.plain and len(arcs) + len(jobs) == len(operations)
        supplies, claims = self._materials(operations)
        if not len(claims):
            features -= {Feature.MATERIAL}
        limited = features & {Feature.MATERIAL, Feature.MAX_WAITS}
        plain = plain and bool((chains & within).all()) and not limited
        self.shop = Shop(
            jobs,
            operations,
            arcs,
            outgoing,
            modes,
            details,
            equipment.machines,
            equipment.places,
            equipment.openings,
            equipment.setups,
            equipment.forbidden,
            equipment.transport,
            supplies,
            claims,
            equipment.staff(),
            to_ticks(snapshot.committed_until),
            settled,
            feature_bits(features),
            plain,
            None if plain else True,
        )
        del self._tasks, self._plan  # in a large shop they take more memory than the search

    def _arcs(self) -> Array:
        numbers = {key: number for number, key in enumerate(self.keys)}
        rows = [
            (
                numbers[before],
                after,
                wait,
                share,
                NEVER if longest is None else longest,
                self.equipment.numbers[days] if days else NONE,
            )
            for after, key in enumerate(self.keys)
            for before, wait, share, longest, days in self._tasks[key].arcs
        ]
        return np.array(rows, layout.ARC)

    def _materials(self, operations: Array) -> tuple[Array, Array]:
        """The supplies of what is scarce, and the claims on it, which `operations` are given."""
        if not self.snapshot.materials:
            return np.zeros(0, layout.SUPPLY), np.zeros(0, layout.CLAIM)
        taken = [
            {name: to_millionths(q) for name, q in self._tasks[key].operation.materials.items()}
            for key in self.keys
        ]
        demand: Counter[str] = Counter()
        for quantities in taken:
            demand.update(quantities)
        supplies: list[tuple[int, int]] = []
        spans: dict[str, tuple[int, int]] = {}
        for material in self.snapshot.materials:
            times, amounts = zip(*supplies_of(material), strict=True)
            if demand[material.name] > sum(amounts):
                raise InputError(f"there is too little {material.name} for the work to be planned")
            if demand[material.name] > amounts[0]:
                spans[material.name] = len(supplies), len(supplies) + len(times)
                supplies += zip(times, accumulate(amounts), strict=True)
        claims = [[(*spans[m], q) for m, q in one.items() if q and m in spans] for one in taken]
        counts = np.array([len(own) for own in claims], int)
        operations["stop_claim"] = np.cumsum(counts)
        operations["first_claim"] = np.cumsum(counts) - counts
        return np.array(supplies, layout.SUPPLY), np.array([*chain(*claims)], layout.CLAIM)

    def _operations(self) -> tuple[Array, Array, Array]:
        machines = self.equipment.numbers
        jobs = {name: n for n, name in enumerate(dict.fromkeys(job for job, _ in self.keys))}
        operations: list[_Row] = []
        modes: list[_Row] = []
        details: list[int] = []
        for number, key in enumerate(self.keys):
            task, job, slot = self._tasks[key], jobs[key[0]], self._plan.get(key)
            pin = NONE if task.operation.start is None else to_ticks(task.operation.start)
            planned = (machines[slot.machine], to_ticks(slot.start)) if slot else (0, NONE)
            first, release = len(modes), self._release(task)
            for mode in task.modes:
                machine, arrived, start = machines[mode.machine or mode.calendar], release, release
                if task.inbound and not self.equipment.plain:
                    arrived, start = (max(release, time) for time in self._arrival(task, mode))
                elif task.inbound:
                    start = max(release, self._arrival(task, mode)[1])
                for detail in self._ways(task, mode, arrived):
                    modes.append((number, job, machine, 0, mode.duration, max(start, pin)))
                    details.append(detail)
                    self.modes.append(mode)
            limits = (i.end + i.arc.max_wait for i in task.inbound if i.arc.max_wait is not None)
            deadline = min(limits, default=NEVER) if task.inbound else NEVER
            operations.append((job, first, len(modes), key[1], *planned, pin, release, deadline))
        table = np.array(list(self._detail_numbers), layout.DETAIL)
        rows = np.zeros(len(operations), layout.OPERATION)
        rows[_GIVEN] = operations
        return rows, np.array(modes, layout.MODE), table[details]

    def _release(self, task: Task) -> int:
        """When its first pieces leave the started work before it, if that is after its release."""
        if not task.inbound:
            return task.release
        modes = task.modes if any(one.arc.share < 1 for one in task.inbound) else task.modes[:1]
        machines = self.equipment.by_name
        return max(
            task.release, min(arrival(task.inbound, m, machines, NO_PAIRS)[0] for m in modes)
        )

    def _arrival(self, task: Task, mode: Mode) -> tuple[int, int]:
        return arrival(task.inbound, mode, self.equipment.by_name, self.snapshot.transport)

    def _ways(self, task: Task, mode: Mode, arrived: int) -> list[int]:
        """The detail of a mode and of each of its variants."""
        equipment, known = self.equipment, self._detail_numbers
        if equipment.plain and not (arrived or mode.lot_setup):
            return [0]
        machine, batch = equipment.by_name.get(mode.machine or ""), 0
        if machine and machine.batch:
            key = machine.name, batch_key(task.job, task.operation, mode, machine)
            batch = equipment.batches.setdefault(key, len(equipment.batches) + 1)
        family = equipment.family(family_of(task.job, task.operation))
        needs, kinds = equipment.needs_of(mode.needs)
        common = arrived, mode.lot_setup, family, batch, *needs
        # The variant that joins a batch comes directly after the one that does not.
        choices = product(
            (NONE, *kinds) if self._variants else (NONE,),
            (0, JOINS) if batch and self._variants else (0,),
        )
        rows = (
            (*common, kind, joins | (kind != NONE) * PREFERS, mode.lot_wise)
            for kind, joins in choices
        )
        return [known.setdefault(row, len(known)) for row in rows]

    def _jobs(self, operations: Array, arcs: Array) -> Array:
        ends: dict[str, int] = {}
        for (name, _), one in self.snapshot.started.items():
            ends[name] = max(ends.get(name, 0), to_ticks(one.slot.end))
        jobs = link_jobs(operations, arcs)
        given = [self._tasks[self.keys[first]].job for first in jobs["first"].tolist()]
        jobs["committed"] = [ends.get(job.name, 0) for job in given]
        jobs["release"] = [to_ticks(job.release) for job in given]
        jobs["due"] = [NEVER if job.due is None else to_ticks(job.due) for job in given]
        jobs["weight"] = [job.weight for job in given]
        jobs["total_work"] += [self._work_begun(job) for job in given]
        return jobs

    def _work_begun(self, job: Job) -> int:
        return sum(
            to_ticks(min(step.durations.values()))
            for position, step in enumerate(job.operations, 1)
            if (job.name, position) not in self._tasks and step.status != "done"
        )


def pack(snapshot: Snapshot) -> Shop:
    return Packing(snapshot).shop


def goal_of(shop: Shop, weights: Weights) -> Goal:
    scale, jobs = cost_scale(weights), shop.jobs["weight"]
    costs = {term: _whole_if_nearly(getattr(weights, term) * scale) for term in TERMS}
    for term in MEANS:
        costs[term] /= len(jobs) + shop.settled.jobs
    costs["stability"] /= max(1, int(np.count_nonzero(shop.operations["planned_start"] != NONE)))
    costs |= {term: costs[term] * TICKS_PER_UNIT for term in COUNTS}
    if weights.lateness_first:  # for the lightest job too
        for term in weights.terms().keys() - {"tardiness"}:
            costs[term] *= float(jobs[jobs > 0].min(initial=1))
    del costs["earliness"]  # a search starts all work at once, and a later stage holds it back
    penalty = 1000 * scale * max(1.0, float(jobs.max()))
    tolerance = max(1, int(np.median(shop.operations["shortest"]) / 2))
    now = int(shop.machines["free"].min())
    return Goal(**costs, penalty=penalty, now=now, tolerance=tolerance)  # type: ignore[arg-type]


def cost_scale(weights: Weights) -> float:
    """The cost of one tick of F. It makes simple weights whole, so that equal F compares equal."""
    given = weights.terms().values()
    ratios = (Fraction(weight / max(given)).limit_denominator(1000) for weight in given)
    return min(lcm(*(ratio.denominator for ratio in ratios)), 10_000) / max(given)


def _whole_if_nearly(cost: float) -> float:
    return float(round(cost)) if abs(cost - round(cost)) < 1e-11 * cost else cost


def _in_order(tasks: dict[Key, Task]) -> Iterator[Key]:
    """Job by job, parts before their assemblies, and each behind all that it waits for."""
    jobs = {name: list(keys) for name, keys in groupby(tasks, key=lambda key: key[0])}
    parts = {
        name: [p for p in tasks[keys[0]].job.after if p in jobs] for name, keys in jobs.items()
    }
    for name in TopologicalSorter(parts).static_order() if any(parts.values()) else jobs:
        keys = jobs[name]
        if not tasks[keys[0]].job.is_chain:
            graph = {
                key: [a.before for a in tasks[key].arcs if a.before[0] == name] for key in keys
            }
            keys = list(TopologicalSorter(graph).static_order())
        yield from keys


def link_operations(operations: Array, modes: Array, arcs: Array) -> Array:
    """Give the operations their arcs and least durations, and return the arcs by origin."""
    numbers, outgoing = np.arange(len(operations)), np.argsort(arcs["before"], kind="stable")
    for name, ends in ("in", arcs["after"]), ("out", arcs["before"][outgoing]):
        operations[f"first_{name}"] = np.searchsorted(ends, numbers)
        operations[f"stop_{name}"] = np.searchsorted(ends, numbers, side="right")
    before = np.full(len(operations), len(operations))
    before[arcs["after"]] = arcs["before"]
    modes["before"] = before[modes["operation"]]
    operations["shortest"] = np.minimum.reduceat(modes["duration"], operations["first"])
    return outgoing.astype(INDEX)


def link_jobs(operations: Array, arcs: Array) -> Array:
    """Work out the operations' `next` and `remaining_work`, and return the jobs, with no dates."""
    owners, count = operations["job"], len(operations)
    inner = arcs[owners[arcs["before"]] == owners[arcs["after"]]]
    shortest = operations["shortest"].tolist()
    remaining, following = [*shortest, -1], [count] * count
    for before, after in zip(
        inner["before"][::-1].tolist(), inner["after"][::-1].tolist(), strict=True
    ):
        if remaining[after] >= remaining[following[before]]:
            remaining[before], following[before] = shortest[before] + remaining[after], after
    operations["remaining_work"], operations["next"] = remaining[:-1], following

    firsts = np.flatnonzero(np.diff(owners, prepend=-1))
    jobs = np.zeros(len(firsts), layout.JOB)
    jobs["first"], jobs["stop"] = firsts, [*firsts[1:], count]
    sinks = np.where(operations["next"] == count, np.arange(count), count)
    jobs["sink"] = np.minimum.reduceat(sinks, firsts)
    jobs["ready"] = np.minimum.reduceat(operations["release"], firsts)
    jobs["total_work"] = np.add.reduceat(operations["shortest"], firsts)
    return jobs
