"""From a snapshot, with its names and decimals, to the arrays that kernels work on."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import chain
from math import lcm

import numpy as np

from scheduler.kernels import shop as layout
from scheduler.kernels.shop import NEVER, NONE, Array, Goal, Shop
from scheduler.model.calendar import Calendar, Span, openings_of
from scheduler.model.errors import InputError
from scheduler.model.job import Operation
from scheduler.model.machine import ANY, Machine, PairTimes
from scheduler.model.objective import TERMS, Weights
from scheduler.model.schedule import Slot
from scheduler.model.snapshot import JobState, MachineState, Snapshot
from scheduler.model.ticks import to_ticks


def pack(snapshot: Snapshot, *, stable: bool = False) -> Shop:
    """With `stable`, each planned operation gains a mode that waits for its planned start."""
    machines = [state.machine for state in snapshot.machines]
    families, listed = _number_families(snapshot)
    setup_tables = list(dict.fromkeys(machine.setups for machine in machines))
    calendars = list(dict.fromkeys(machine.calendar for machine in machines))
    openings, places = _openings(calendars)
    numbers = {machine.name: number for number, machine in enumerate(machines)}
    now = to_ticks(snapshot.now)

    def machine_row(state: MachineState) -> tuple[int, ...]:
        free = now if state.free is None else max(now, to_ticks(state.free))
        table = setup_tables.index(state.machine.setups)
        calendar = places[state.machine.calendar]
        return free, to_ticks(state.load), families[state.family], table, *calendar

    setups = np.stack([_table(times, list(families)[:listed]) for times in setup_tables])
    transport = _table(snapshot.transport, list(numbers))
    transport[-1] = 0
    jobs, operations, modes = _jobs(snapshot, numbers, families, stable)
    return Shop(
        jobs,
        operations,
        modes,
        np.array([machine_row(state) for state in snapshot.machines], layout.MACHINE),
        np.array(openings, layout.OPENING),
        setups,
        transport,
        to_ticks(snapshot.committed_until),
        plain=not (openings or setups.any() or transport.any()),
    )


def goal_of(shop: Shop, weights: Weights) -> Goal:
    scale = cost_scale(weights)
    costs = [getattr(weights, term) * scale for term in TERMS[:6]]
    f1, f2, f3, flow_time, tardiness, stability = (
        float(round(cost)) if abs(cost - round(cost)) < 1e-11 * cost else cost for cost in costs
    )
    jobs = len(shop.jobs)
    planned = max(1, int(np.count_nonzero(shop.operations["planned_start"] != NONE)))
    penalty = 1000 * scale * max(1.0, float(shop.jobs["weight"].max()))
    return Goal(f1, f2, f3, flow_time / jobs, tardiness / jobs, stability / planned, penalty)


def cost_scale(weights: Weights) -> float:
    """The cost of one tick of F. It makes simple weights whole, so that equal F compares equal."""
    given = weights.terms().values()
    ratios = (Fraction(weight / max(given)).limit_denominator(1000) for weight in given)
    return min(lcm(*(ratio.denominator for ratio in ratios)), 10_000) / max(given)


def pinned_operations(shop: Shop) -> Array:
    return np.flatnonzero(shop.operations["pin"] != NONE)


def open_operations(snapshot: Snapshot) -> Iterator[tuple[str, int]]:
    """The job and position of each operation, in the order in which `pack` numbers them."""
    for state in snapshot.jobs:
        for position in range(state.next_operation, len(state.job.operations) + 1):
            yield state.job.name, position


def _jobs(
    snapshot: Snapshot, machines: dict[str, int], families: dict[str, int], stable: bool
) -> tuple[Array, Array, Array]:
    working = {s.machine.name: s.machine for s in snapshot.machines if s.free is not None}
    plan = {(slot.job, slot.operation): slot for slot in snapshot.plan if slot.machine in machines}
    jobs: list[tuple[float, ...]] = []
    operations: list[tuple[int, ...]] = []
    modes: list[tuple[int, ...]] = []
    for number, state in enumerate(snapshot.jobs):
        job, first = state.job, len(operations)
        shortest = [to_ticks(min(step.durations.values())) for step in job.operations]
        remaining = sum(shortest[state.next_operation - 1 :])
        for position in range(state.next_operation, len(job.operations) + 1):
            step, slot = job.operations[position - 1], plan.get((job.name, position))
            eligible = _eligible_modes(step, working, slot if stable else None)
            if not eligible:
                raise InputError(f"{job.name} operation {position} has no machine left to run on")
            span = len(modes), len(modes) + len(eligible)
            modes += [(len(operations), number, machines[m], p, wait) for m, p, wait in eligible]
            planned = (machines[slot.machine], to_ticks(slot.start)) if slot else (0, NONE)
            pin = NONE if step.start is None else to_ticks(step.start)
            operations.append((number, *span, *planned, pin, remaining))
            remaining -= shortest[position - 1]
        where = len(machines) if state.location is None else machines[state.location]
        family = families[job.setup_family]
        jobs.append((first, len(operations), where, family, *_dates(state), sum(shortest)))
    return (
        np.array(jobs, layout.JOB),
        np.array(operations, layout.OPERATION),
        np.array(modes, layout.MODE),
    )


def _dates(state: JobState) -> tuple[int, int, int, float]:
    job = state.job
    due = NEVER if job.due is None else to_ticks(job.due)
    return to_ticks(state.ready), to_ticks(job.release), due, job.weight


def _eligible_modes(
    step: Operation, working: dict[str, Machine], planned: Slot | None
) -> list[tuple[str, int, int]]:
    """The machine, duration and earliest start of each mode."""
    pin = to_ticks(step.start or 0)
    eligible = [
        (name, to_ticks(duration), pin)
        for name, duration in step.durations.items()
        if name in working and working[name].fits(duration)
    ]
    if planned and step.start is None:
        eligible += [
            (m, p, to_ticks(planned.start)) for m, p, _ in eligible if m == planned.machine
        ]
    return eligible


def _number_families(snapshot: Snapshot) -> tuple[dict[str, int], int]:
    """Number the families, those that a setup table lists first, and say how many these are."""
    used = dict.fromkeys(
        chain(
            (state.job.setup_family for state in snapshot.jobs),
            (state.family for state in snapshot.machines),
        )
    )
    tables = {state.machine.setups for state in snapshot.machines}
    listed = {name for table in tables for pair in table for name in pair} - {ANY}
    ordered = sorted(used, key=lambda name: name not in listed)
    return {name: number for number, name in enumerate(ordered)}, len(listed & used.keys())


def _table(times: PairTimes, names: Sequence[str]) -> Array:
    """`pair_time` for all pairs at once, with a last row and column for all other names."""
    numbers = {name: number for number, name in enumerate(names)}
    table = np.full((len(names) + 1,) * 2, to_ticks(times.get((ANY, ANY), 0)), layout.TICKS)
    if not times:
        return table
    for name, number in numbers.items():
        if (name, ANY) in times:
            table[number, :] = to_ticks(times[name, ANY])
    for name, number in numbers.items():
        if (ANY, name) in times:
            table[:, number] = to_ticks(times[ANY, name])
        table[number, number] = 0
    for (before, after), time in times.items():
        if before in numbers and after in numbers:
            table[numbers[before], numbers[after]] = to_ticks(time)
    return table


def _openings(
    calendars: list[Calendar | None],
) -> tuple[list[Span], dict[Calendar | None, tuple[int, ...]]]:
    """All openings in one list, and for each calendar the fields that find its own."""
    spans: list[Span] = []
    places: dict[Calendar | None, tuple[int, ...]] = {None: (0, 0, 0, True, 0)}
    for calendar in filter(None, calendars):
        first, openings = len(spans), openings_of(calendar)
        spans += openings.spans
        cycle = first + openings.cycle
        places[calendar] = (first, cycle, len(spans), calendar.pause, openings.period)
    return spans, places
