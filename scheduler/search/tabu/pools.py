"""Shops whose operators and tools form pools of equal units, and the search that suits them."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from scheduler.engine.shop import INDEX, TICKS, Array, Shop
from scheduler.engine.solution import PackedSolution
from scheduler.engine.terms import Goal
from scheduler.search.stages import Phase, Stage
from scheduler.search.tabu import justification as layout
from scheduler.search.tabu.disjunctive import machines_of, paths_give_times, releases_of
from scheduler.search.tabu.justification import Justifier, anneal_justified

_BITS = 63
_MOST_OPERATIONS = 3000  # each trial schedules them all
_WORK_PER_OPERATION = 60  # in a trial
_TEMPERATURES = 0.1, 0.02  # in the cost of lengthening the schedule by a mean duration
# The trials of one cooling, for each operation, beyond which more runs do better.
_RUN_TRIALS, _MOST_CYCLES = 2000, 20


def has_pools(shop: Shop) -> bool:
    """Whether a count of the units in use is all that needs to be known about the staff."""
    staff = shop.staff
    if staff is None or len(shop.operations) > _MOST_OPERATIONS or not paths_give_times(shop):
        return False
    pools = set(_pool_of_each_need(shop))
    return bool(
        sum(map(len, pools)) == len(frozenset().union(*pools))
        and max(machines_of(shop), sum(map(_width, pools))) <= _BITS
        and not staff.needs["setup_only"].any()
        and staff.units["free"].max() <= releases_of(shop).min()
    )


@dataclass
class PoolSearch:
    shop: Shop
    goal: Goal
    target: float
    halt: Array

    def members_and_phases(self, work: int) -> tuple[int, list[Phase]]:
        size = len(self.shop.operations)
        runs = work / (2 * _WORK_PER_OPERATION * _RUN_TRIALS * size**2)
        cycles = int(np.clip(runs, 1, _MOST_CYCLES))
        # A short run could not win back what the full heat would undo.
        heat = min(1.0, runs**0.25)
        return 2, [Phase(partial(self._advance, heat), 1 / cycles)] * cycles

    def _advance(
        self, heat: float, start: PackedSolution, stage: Stage
    ) -> tuple[PackedSolution, PackedSolution]:
        shop, goal = self.shop, self.goal
        state = _new_justifier(shop, start.modes[np.argsort(start.starts, kind="stable")], stage)
        unit = heat * goal.makespan * state.demands["duration"][start.modes].mean()
        first, last = unit * stage.between(*_TEMPERATURES)
        trials = 1 + stage.work // (_WORK_PER_OPERATION * len(start.modes))
        anneal_justified(shop, goal, state, (first, last), trials, self.target, self.halt)
        current, best = (one["mode"][np.argsort(one["time"])] for one in state.schedules)
        return PackedSolution.of(shop, goal, current), PackedSolution.of(shop, goal, best)


def _pool_of_each_need(shop: Shop) -> list[frozenset[int]]:
    qualified = shop.staff.qualified.tolist()
    return [frozenset(qualified[first:stop]) for first, stop, *_ in shop.staff.needs.tolist()]


def _width(pool: frozenset[int]) -> int:
    return len(pool).bit_length() + 1


def _new_justifier(shop: Shop, sequence: Array, stage: Stage) -> Justifier:
    pools, size = _pool_of_each_need(shop), len(sequence)
    ones, one, idle, overflow = {}, 1, 0, 0
    for pool in dict.fromkeys(pools):
        top = one << _width(pool) - 1
        ones[pool], idle, overflow = one, idle + top - (len(pool) + 1) * one, overflow + top
        one = 2 * top
    taken = np.cumsum([0, *(ones[pool] for pool in pools)])

    demands, machines = np.zeros(len(shop.modes), layout.DEMAND), shop.modes["machine"]
    # Even work that takes no time has its turn, and must be listed after what it waits for.
    demands["duration"] = np.maximum(1, shop.modes["duration"])
    demands["release"] = releases_of(shop)
    demands["machines"] = (machines < machines_of(shop)) << machines.astype(np.int64)
    demands["units"] = taken[shop.details["stop"]] - taken[shop.details["first"]]

    arcs, outgoing, operations = shop.arcs, shop.arcs[shop.outgoing], shop.operations
    links, spans = np.zeros(2 * len(arcs), layout.LINK), np.zeros((2, size), layout.SPAN)
    links["before"] = np.r_[arcs["before"], outgoing["after"]]
    links["wait"] = np.r_[arcs["wait"], outgoing["wait"]]
    for name in ("first", "stop"):
        spans[name] = operations[f"{name}_in"], len(arcs) + operations[f"{name}_out"]
    return Justifier(
        demands,
        spans,
        links,
        idle,
        overflow,
        profile=np.zeros(2 * size + 2, layout.USE),
        ends=np.zeros(size, TICKS),
        marks=np.zeros(size, np.int64),
        loads=np.zeros(len(shop.machines), TICKS),
        current=sequence,
        trial=np.zeros(size, INDEX),
        spare=np.zeros(size, INDEX),
        schedules=np.zeros((2, size), layout.START),
        stream=np.array([stage.seed], np.int64),
    )
