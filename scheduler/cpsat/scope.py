"""What the CP-SAT model can take, how finely it divides time, and how far it must look."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import product
from math import gcd, inf

from scheduler.model.calendar import Calendar, openings_of
from scheduler.model.errors import InputError
from scheduler.model.features import Feature, features_of, refuse_unsupported
from scheduler.model.horizon import pace_of
from scheduler.model.machine import Machine
from scheduler.model.modes import Mode
from scheduler.model.objective import Weights
from scheduler.model.residual import Task, arrival, residual
from scheduler.model.schedule import Key
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import Time, from_ticks, to_ticks
from scheduler.model.transfer import batch_count, batch_work

MAX_MODES = 20_000
MAX_PAIRS = 150_000
# Of shifts, only those of people whom no operation needs: see `refuse_if_out_of_scope`.
SUPPORTED = frozenset(
    (
        *(Feature.ASSEMBLIES, Feature.BRANCHES, Feature.WAITS, Feature.MAX_WAITS, Feature.PINS),
        *(Feature.OUTSIDE, Feature.WORKING_DAYS, Feature.TRANSFER, Feature.TRANSPORT),
        *(Feature.SETUPS, Feature.FORBIDDEN, Feature.CALENDARS, Feature.CAPACITY, Feature.BATCHES),
        *(Feature.STAFF, Feature.SHIFTS, Feature.SHARES, Feature.MATERIAL),
    )
)

Tasks = Mapping[Key, Task]


def refusal(cause: str) -> InputError:
    return InputError(f"the cpsat method {cause}; use the hybrid method")


def has_changeovers(machine: Machine) -> bool:
    return bool(machine.forbidden) or any(machine.setups.values())


def refuse_if_out_of_scope(snapshot: Snapshot) -> None:
    """Refuse a shop whose model would be too large, or would not be exact."""
    refuse_unsupported(features_of(snapshot), SUPPORTED, "the cpsat method")
    tasks = residual(snapshot)
    visits = Counter(mode.machine for task in tasks.values() for mode in task.modes)
    if (modes := visits.total()) > MAX_MODES:
        raise refusal(f"takes at most {MAX_MODES:,} pairs of operation and machine, not {modes:,}")
    machines = {state.machine.name: state.machine for state in snapshot.machines}
    paired = (name for name, m in machines.items() if m.batch or has_changeovers(m))
    closes = any(machine.calendar for machine in machines.values())
    pairs = sum(visits[name] ** 2 for name in paired) + sum(
        len(task.modes) * len(tasks[arc.before].modes) * (batch_count(arc.share) if closes else 1)
        for task in tasks.values()
        for arc in task.arcs
        if arc.share < 1
    )
    if pairs > MAX_PAIRS:
        raise refusal(
            f"takes at most {MAX_PAIRS:,} pairs of operations that a setup, a batch or a transfer "
            f"can link, not {pairs:,}"
        )
    staffed = (mode for task in tasks.values() for mode in task.modes)
    uses = {(m.machine, bool(m.calendar), need.resource) for m in staffed for need in m.needs}
    for name, days, wanted in sorted(uses, key=str):
        on_shift = [r.name for r, _ in snapshot.resources if r.calendar and r.serves(wanted)]
        machine = machines.get(name or "")
        if days or (machine and machine.calendar and (machine.calendar.pause or machine.setups)):
            on_shift.append(f"{name or 'work with no machine'}, where {wanted} is needed,")
        if on_shift:
            raise refusal(
                f"cannot plan resources together with calendars, and {on_shift[0]} has one"
            )


def grain_of(snapshot: Snapshot, tasks: Tasks) -> int:
    """The largest number of ticks that divides every time in the problem."""
    lengths = {to_ticks(time) for time in snapshot.transport.values()}
    for machine, _, load, _ in snapshot.machines:
        lengths |= {to_ticks(load), *map(to_ticks, machine.setups.values())}
    for spans, cycle, period in map(openings_of, calendars_of(snapshot, tasks)):
        lengths |= {
            period,
            *(edge for span in (spans if period else spans[:cycle]) for edge in span),
        }
    for task in tasks.values():
        lengths |= {to_ticks(task.job.release), to_ticks(task.job.due or 0)}
        lengths |= {time for mode in task.modes for time in (mode.duration, mode.lot_setup)}
        lengths |= {one.end + (one.arc.max_wait or 0) for one in task.inbound}
        for before, wait, share, max_wait, _ in task.arcs:
            ends = (*task.modes, *tasks[before].modes) if share < 1 else ()
            lengths |= {wait, max_wait or 0}
            for mode, batches in product(ends, range(1, min(batch_count(share), MAX_PAIRS))):
                lengths.add(batch_work(batches, share, mode.duration, mode.lot_setup))
    return gcd(*lengths, *_dates(snapshot, tasks)) or 1


def serial_horizon(snapshot: Snapshot, tasks: Tasks) -> int:
    """A tick by which some optimal schedule ends: that of one slow operation after another."""
    machines = {state.machine.name: state.machine for state in snapshot.machines}
    setups = {name: max(m.setups.values(), default=0) for name, m in machines.items()}

    def elapsed(work: int, calendar: Calendar | None) -> int:
        pace = pace_of(calendar)
        return round(work * pace.elapsed) + 3 * to_ticks(pace.period)

    def longest(mode: Mode) -> int:
        if mode.machine is None:
            return elapsed(mode.duration, mode.calendar)
        work = mode.duration + to_ticks(setups[mode.machine])
        return elapsed(work, machines[mode.machine].calendar)

    transport = to_ticks(max(snapshot.transport.values(), default=0))
    return max(_dates(snapshot, tasks)) + sum(
        max(map(longest, task.modes))
        + max((elapsed(arc.wait, arc.calendar) for arc in task.arcs), default=0)
        + transport
        for task in tasks.values()
    )


def calendars_of(snapshot: Snapshot, tasks: Tasks) -> set[Calendar]:
    """Those of the machines, and the working days that operations and waits count."""
    calendars = {state.machine.calendar for state in snapshot.machines}
    calendars |= {mode.calendar for task in tasks.values() for mode in task.modes}
    calendars |= {arc.calendar for task in tasks.values() for arc in task.arcs}
    return set(filter(None, calendars))


def latest_end(snapshot: Snapshot, weights: Weights, objective: float) -> Time:
    """No schedule that ends later than this has an F of `objective` or less."""

    def allowed(weight: float) -> float:
        return objective / weight if weight else inf

    count, latest = len(snapshot.jobs), from_ticks(0)
    for job, *_ in snapshot.jobs:
        flow = (weights.flow_time + weights.weighted_flow_time * job.weight) / count
        end = job.release + allowed(flow + weights.max_flow_time)
        if job.due is not None:
            lateness = weights.tardiness * job.weight / count + weights.max_tardiness
            end = min(end, job.due + allowed(lateness))
        latest = max(latest, end)
    return min(latest, allowed(weights.makespan))


def _dates(snapshot: Snapshot, tasks: Tasks) -> Iterator[int]:
    """The instants at which something becomes possible, or is wanted."""
    machines = {state.machine.name: state.machine for state in snapshot.machines}
    yield from map(to_ticks, (snapshot.now, snapshot.committed_until))
    yield from (to_ticks(slot.start) for slot in snapshot.plan)
    yield from (to_ticks(one.slot.end) for one in snapshot.started.values())
    yield from (to_ticks(time) for state in snapshot.resources for time in state.free)
    yield from (to_ticks(state.free or 0) for state in snapshot.machines)
    yield from (to_ticks(one.time) for material in snapshot.materials for one in material.receipts)
    for spans, cycle, _ in map(openings_of, calendars_of(snapshot, tasks)):
        yield spans[cycle][0]
    for task in tasks.values():
        yield from (task.release, to_ticks(task.operation.start or 0))
        for mode in task.modes if task.inbound else ():
            yield from arrival(task.inbound, mode, machines, snapshot.transport)
