"""Plays a snapshot forward through sampled futures, under a rule or a plan, in compiled code."""

import math
import threading
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import accumulate, groupby, pairwise
from typing import Any, Self

import numpy as np

from scheduler.engine import shop as layout
from scheduler.engine.shop import NEVER, NONE, Array
from scheduler.futures import state
from scheduler.futures.packed_routes import PackedRoutes
from scheduler.futures.play import play
from scheduler.futures.queues import COSTLY
from scheduler.futures.staff import MATCHING_ROWS
from scheduler.futures.state import Control, Futures, Results, Run, Start
from scheduler.model.control import planned_mode, routing_price
from scheduler.model.job import Job
from scheduler.model.objective import COUNTS, MEANS, Weights
from scheduler.model.problem import Problem
from scheduler.model.schedule import Plan
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import TICKS_PER_UNIT, to_millionths, to_ticks
from scheduler.rules.formulas import Formula
from scheduler.rules.names import routing_of, rule_of
from scheduler.rules.release import AT_ONCE, LUMS_COR, PoolState, ReleaseRule, corrected_load
from scheduler.search.dispatch.priorities import rule_number
from scheduler.search.dispatch.programs import NO_PROGRAM, Program, program_of

NO_CHOICE = np.array([(NONE, 0)], state.CHOICE)
_NO_PLAN = Plan()
_LINK = np.dtype(state.LINK)
_FIRST_CLOCK = np.zeros(1, state.CLOCK)
_FIRST_CLOCK[["favoured", "unused", "first_flexible", "last_flexible", "load_at"]] = NONE
# There is room for so many stretches of work for each operation, where batches are transferred.
_STRETCHES = 16
# Each thread plays in the same memory again and again, since fresh pages are slow to touch.
_scratch = threading.local()
_GO_ON = np.zeros(1, np.bool_)


class Simulator(PackedRoutes):
    """A packed snapshot, whose `orders` are its jobs and whose `start` is its state.

    Those orders' operations have the numbers of the packed ones. A future may leave orders out, or
    have any number of copies of a job that has no parts.
    """

    @classmethod
    def of(cls, problem: Problem, jobs: Sequence[Job]) -> Self:
        """The problem's shop at time 0, with these jobs in place of its own."""
        simulator = cls(replace(Snapshot.at_start(problem), jobs=()), problem.jobs)
        simulator.add(jobs)
        return simulator

    @cached_property
    def units(self) -> list[tuple[str | None, int]]:
        """All that can break down: the machines, then each resource's units, counted from 0."""
        names = [*self.equipment.names, *(unit.resource.name for unit in self.equipment.units)]
        return [(name, unit) for name, same in groupby(names) for unit, _ in enumerate(same)]

    @cached_property
    def orders(self) -> Array:
        jobs = self.shop.jobs
        orders = np.zeros(len(jobs), state.ORDER)
        orders["job"], orders["end"] = np.arange(len(jobs)), jobs["committed"]
        orders["notices"], orders["cancelled"] = state.PAST, NEVER
        for field in "first", "release", "due", "weight":
            orders[field] = jobs[field]
        return orders

    @cached_property
    def start(self) -> Start:
        machines, now = self.equipment.machines, to_ticks(self.snapshot.now)
        stations = np.zeros(len(machines), state.STATION)
        stations["room"] = [places or NEVER for places in machines["places"].tolist()]
        stations["capacity"] = np.maximum(stations["room"], machines["batch_size"])
        stations["load"], stations["family"] = machines["load"], machines["family"]
        stations["head"] = stations["in_hand"] = stations["prepared"] = NONE
        busy = [
            (machine, free)
            for machine, row in enumerate(machines)
            for free in (
                self.equipment.places[row["first_place"] :][: row["places"]]
                if row["places"] > 1
                else [row["free"]]
            )
            if free > now
        ]
        shop = [one.machine for one in self.snapshot.machines]
        features = any(m.setups or m.calendar or m.batch for m in shop)
        features |= bool(self.snapshot.materials) or len(machines) > len(shop) + 1  # working days
        return Start(
            now,
            0.0,
            not (features or self.snapshot.transport or self.snapshot.resources),
            stations,
            np.zeros(0, state.PROGRESS),
            np.array(busy, layout.TICKS).reshape(-1, 2),
            np.zeros(0, np.bool_),
        )

    def control(
        self,
        rule: str,
        weights: Weights,
        plan: Plan = _NO_PLAN,
        *,
        early: bool = False,
        routing: str = "",
        release: ReleaseRule = AT_ONCE,
    ) -> Control:
        """Follow the plan, and with `early` only its order. The rule takes what the plan lacks."""
        resources = {one.resource.name: one.resource for one in self.snapshot.resources}
        numbers = {name: number for number, name in enumerate(resources)}
        assigned = defaultdict(list)
        for job, operation, resource, start, end in plan.assignments:
            assigned[job, operation].append((resource, to_ticks(start), to_ticks(end)))
        rows = []
        for turn, (job, position, machine, start, end) in enumerate(plan.schedule):
            operation, times = self.operations[job, position], (to_ticks(start), to_ticks(end))
            first, stop = self.shop.operations[["first", "stop"]][operation]
            modes = [mode for mode in self.modes[first:stop] if mode.machine == machine]
            mode = planned_mode(modes, assigned[job, position], times[0], resources)
            number = self.mode_number((job, position), mode)
            rows.append((self.shop.modes["machine"][number], turn, operation, number, times))
        slots, duties = [], list[tuple[int, ...]]()
        claims, spans = self._claims(plan)
        for _, turn, operation, number, (start, end) in sorted(rows):
            first = len(duties)
            duties += [(numbers[name], *times) for name, *times in assigned[self.keys[operation]]]
            slots.append((operation, number, turn, first, len(duties), *spans[turn], start, end))
        counts = np.bincount([row[0] for row in rows], minlength=len(self.equipment.machines))
        several = any(one.machine.capacity > 1 for one in self.snapshot.machines)
        return Control(
            *_rules(rule, routing),
            routing_price(weights),
            np.array(slots, state.SLOT),
            np.array([0, *accumulate(counts)], layout.TICKS),
            np.array(duties, state.DUTY),
            claims,
            early,
            staffed=bool(resources),
            shared=bool(slots) and bool(resources or several),
            everywhere=bool(resources or several or self.snapshot.materials),
            release=release,
        )

    def _claims(self, plan: Plan) -> tuple[Array, list[tuple[int, int]]]:
        """The plan's claims on material, and where those of each of its slots begin and stop."""
        materials, claims, spans = self.snapshot.materials, list[tuple[int, int, int]](), []
        firsts = [0, *accumulate(1 + len(one.receipts) for one in materials)]
        rows = dict(zip((one.name for one in materials), pairwise(firsts), strict=True))
        taken: Counter[str] = Counter()
        for slot in plan.schedule:
            own = self.materials.get(slot[:2], {})
            taken.update({name: to_millionths(quantity) for name, quantity in own.items()})
            spans.append((len(claims), len(claims) + len(own)))
            claims += [(*rows[name], taken[name]) for name in own]
        return np.array(claims, state.CLAIM), spans

    def play(
        self,
        futures: Futures,
        control: Control,
        start: Start | None = None,
        choices: Array = NO_CHOICE,
        *,
        detailed: bool = False,
        timed: bool = True,
        halt: Array = _GO_ON,
    ) -> Results:
        """Play each future after each choice, in this thread and with the GIL released.

        If `detailed`, the results have each order's fate, and if `timed` each operation's times.
        """
        count, operations = futures.factors.shape
        results = Results(
            np.zeros((count, len(choices)), state.MEASURES),
            np.zeros((count, futures.orders.shape[1] * detailed), state.ORDER),
            np.zeros((count, operations * (detailed and timed)), state.EXECUTED),
        )
        play(self._run(futures, control, start or self.start), choices, results, halt)
        return results

    def _run(self, futures: Futures, control: Control, start: Start) -> Run:
        shop, operations, orders = self.shop, futures.factors.shape[1], futures.orders.shape[1]
        machines, units = len(shop.machines), len(shop.staff.units)
        activities = machines + len(start.busy) + operations
        if not self.has_outside_work:
            activities = min(activities, self._places)
        events = 4 * (activities + units) + operations + orders + 2 * futures.receipts.shape[1] + 64
        memory, (clocks, *changing, waiting, pooled, loads) = _in_one_block(
            ((2,), state.CLOCK),
            ((events,), state.EVENT),
            ((orders,), state.ORDER),
            ((operations,), state.OPERATION),
            ((activities,), state.ACTIVITY),
            ((machines,), state.STATION),
            ((machines + units,), state.EQUIPMENT),
            ((activities, units), _LINK),
            ((activities, units), _LINK),
            ((machines,), _LINK),
            ((operations,), _LINK),
            ((operations,), _LINK),
            ((_STRETCHES * operations * self.has_transfers,), state.STRETCH),
            ((orders,), _LINK),
            ((orders,), _LINK),
            ((orders,), state.POOLED),
            ((machines,), state.POOL_MACHINE),
        )
        demands = self._demands() if control.release.kind == LUMS_COR else np.zeros(0, state.DEMAND)
        clocks[1] = _FIRST_CLOCK[0]
        first, stations = clocks[1], start.stations.copy()
        first["now"], first["plain"], first["any_lost"] = start.now, start.plain, start.barred.any()
        first["on_plan"] = control.shared and not control.early
        stations["next_slot"] = control.first_slots[:-1]
        looked_at, recalled, turns = np.empty((3, machines + activities + operations), _LINK)
        fields = (
            shop,
            self.nodes,
            bool(self.snapshot.transport) or self.has_transfers,
            bool(self.snapshot.transport),
            start._replace(stations=stations),
            control._replace(formula=control.formula.copy(), routing=control.routing.copy()),
            futures,
            np.full(len(shop.jobs), NONE, _LINK),
            np.empty((units + 1, units, 2), _LINK),
            np.empty((MATCHING_ROWS, units + 1), _LINK),
            looked_at,
            recalled,
            turns,
            memory,
            clocks[0],
            clocks,
            *changing,
            PoolState(control.release, waiting, pooled, demands, loads),
        )
        return Run._make(fields)

    def _demands(self) -> Array:
        """By mode. Of several modes on one machine, the shortest bears the load."""
        modes, operations = self.shop.modes, self.shop.operations
        owner, demands = modes["operation"], np.zeros(len(modes), state.DEMAND)
        shortest = np.ones(len(modes), np.bool_)
        shortest[1:] = (owner[1:] != owner[:-1]) | (modes["machine"][1:] != modes["machine"][:-1])
        machines = np.bincount(owner[shortest])[owner]
        loads = corrected_load(modes["duration"], operations["position"][owner], machines)
        demands["load"] = loads * (shortest & (self.shop.machines["places"][modes["machine"]] > 0))
        demands["machine"], demands["begins"] = modes["machine"], self.nodes["is_first"][owner]
        return demands

    @cached_property
    def _places(self) -> int:
        return int(self.equipment.machines["places"].sum())


def _rules(name: str, routing: str) -> tuple[int, bool, int, Program, Program]:
    """The first fields of a `Control`."""
    rule, router = rule_of(name), routing_of(routing) if routing else None
    reads = rule.reads | (router.reads if router else set())
    reads |= {"setup"} if "end" in reads else set()
    bits = sum(1 << bit for bit, feature in enumerate(COSTLY) if feature in reads)
    routes = program_of(router) if router else NO_PROGRAM
    if isinstance(rule, Formula):
        return NONE, False, bits, program_of(rule), routes
    return rule_number(name), rule.fixed, bits, NO_PROGRAM, routes


def objective(measures: Array, weights: Weights) -> Array:
    """F of each play, over the orders that it finished. Earliness is not measured here."""
    total = np.zeros(measures.shape)
    for term, weight in weights.terms().items():
        values = measures[term] * (weight if term in COUNTS else weight / TICKS_PER_UNIT)
        total += values / np.maximum(measures["finished"], 1) if term in MEANS else values
    return total


def _in_one_block(*arrays: tuple[tuple[int, ...], np.dtype[Any]]) -> tuple[Array, list[Array]]:
    """Two rows of words, and arrays of these shapes and types that share the first row."""
    starts = [0, *accumulate(math.prod(shape) * kind.itemsize // 8 + 1 for shape, kind in arrays)]
    if len(getattr(_scratch, "words", ())) < 2 * starts[-1]:
        _scratch.words = np.empty(2 * starts[-1], np.int64)
    block = _scratch.words[: 2 * starts[-1]].reshape(2, -1)
    places = zip(arrays, starts, strict=False)
    return block, [np.ndarray(shape, kind, block, 8 * start) for (shape, kind), start in places]
