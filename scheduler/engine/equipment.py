"""A snapshot's machines and resources as the arrays that kernels work on."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import accumulate, chain

import numpy as np

from scheduler.engine import shop as layout
from scheduler.engine.shop import INDEX, TICKS, Array, Staff
from scheduler.model.calendar import Calendar, openings_of
from scheduler.model.job import Need, family_of
from scheduler.model.machine import ANY, NO_PAIRS, PairTimes, Resource
from scheduler.model.residual import Task, roster_of
from scheduler.model.schedule import Key
from scheduler.model.snapshot import MachineState, Snapshot, free_places
from scheduler.model.staffing import Unit
from scheduler.model.ticks import to_ticks

# A mode gets a variant for each kind of unit that could serve it, if there are at most this many.
_MOST_KINDS = 4
_PRICING_ROUNDS = 20
_ALWAYS_OPEN = (0, 0, 0, 0, 0)


class Equipment:
    """`numbers` are the machines' by name. Rows for work with no machine follow, if there is any:
    one under None, and one under each calendar of working days.

    Without `tasks` it is ready for any, so that several packings can share its numbers.
    """

    def __init__(self, snapshot: Snapshot, tasks: Mapping[Key, Task] | None) -> None:
        self._snapshot, self._now = snapshot, to_ticks(snapshot.now)
        self.by_name = {state.machine.name: state.machine for state in snapshot.machines}
        self.names: list[str | None] = list(self.by_name)
        operations = [one for state in snapshot.jobs for one in state.job.operations]
        days = [c for one in operations for c in (one.calendar, one.wait_calendar) if c]
        outside: list[Calendar | None] = []
        if tasks is None or days or any(None in t.operation.durations for t in tasks.values()):
            outside = [None, *dict.fromkeys(days)]
        self.numbers: dict[str | Calendar | None, int] = {
            name: number for number, name in enumerate([*self.by_name, *outside])
        }
        self.names += [None] * len(outside)
        needs = bool(snapshot.resources) and (
            tasks is None or any(mode.needs for task in tasks.values() for mode in task.modes)
        )
        self._roster = roster_of(snapshot)
        self.units = self._roster.units if needs else []
        self.kinds = (
            _kinds([state.resource for state in snapshot.resources], tasks or {}) if needs else {}
        )

        tables = ((m.setups, m.forbidden) for m in self.by_name.values())
        self._tables = list(dict.fromkeys([(NO_PAIRS, ()), *tables]))
        self.families, listed = self._number_families(tasks)
        named = list(self.families)[:listed]
        self.setups = np.stack([_table(times, named) for times, _ in self._tables])
        self.forbidden = np.stack([_forbidden(*table, named) for table in self._tables])
        between = _table(snapshot.transport, list(self.by_name))[:-1, :-1]
        self.transport = np.pad(between, (0, max(1, len(outside))))

        self._spans: list[tuple[int, int, int]] = []
        self._hours: dict[Calendar | None, tuple[int, ...]] = {None: _ALWAYS_OPEN}
        self._places: list[int] = []
        rows = [self._machine(state) for state in snapshot.machines]
        rows += [(self._now, 0, 0, 0, 0, 0, 0, False, True, *self._hours_of(c)) for c in outside]
        self.machines, self.places = np.array(rows, layout.MACHINE), np.array(self._places, TICKS)
        self._unit_rows = self._units()
        if tasks and self.units:
            self._unit_rows["scarcity"] = _scarcities(self.units, self._unit_rows, tasks)
        self.openings = np.array(self._spans, layout.OPENING)
        self._needs: list[tuple[int, int, bool, int]] = []
        self._qualified: list[int] = []
        self.batches: dict[object, int] = {}
        self._known: dict[Sequence[Need], tuple[tuple[int, int], list[int]]] = {(): ((0, 0), [])}

        simple = (self.machines["places"] == 1) & (self.machines["batch_size"] == 0)
        extras = needs or self._spans or self.setups.any() or self.transport.any()
        self.plain = bool(simple.all() and not (extras or self.forbidden.any()))

    def family(self, name: str) -> int:
        """A family's number. Without changeovers they are all alike."""
        return self.families.setdefault(name, len(self.families)) if self.families else 0

    def needs_of(self, needs: Sequence[Need]) -> tuple[tuple[int, int], list[int]]:
        """The rows of these needs, and the kinds of unit that are worth a variant."""
        if needs not in self._known:
            first, kinds = len(self._needs), set()
            for need in needs:
                units = [n for n, u in enumerate(self.units) if u.resource.serves(need.resource)]
                units.sort(key=self._unit_rows["scarcity"].__getitem__)
                span = len(self._qualified), len(self._qualified) + len(units)
                self._qualified += units
                self._needs += [(*span, need.setup_only, need.load)] * need.count
                if len(found := set(self._unit_rows["kind"][units].tolist())) > 1:
                    kinds |= found
            choices = sorted(kinds) if len(kinds) <= _MOST_KINDS else []
            self._known[needs] = (first, len(self._needs)), choices
        return self._known[needs]

    def staff(self) -> Staff | None:
        """The units, with all the needs that `needs_of` has been asked for."""
        if not self.units:
            return None
        needs = np.array(self._needs, layout.NEED)
        resources = {state.resource.name: n for n, state in enumerate(self._snapshot.resources)}
        busy = [
            (resources[name], to_ticks(start), to_ticks(end), load)
            for name, start, end, load in self._snapshot.duties
        ]
        return Staff(
            self._unit_rows, needs, np.array(self._qualified, INDEX), np.array(busy, layout.BUSY)
        )

    def _machine(self, state: MachineState) -> tuple[int, ...]:
        machine, first_place = state.machine, len(self._places)
        free = max(self._now, to_ticks(state.free or 0))
        if machine.places > 1:
            self._places += free_places(self._snapshot, state)
            free = self._places[first_place]
        return (
            free,
            to_ticks(state.load),
            self.families.get(state.family, 0),
            self._tables.index((machine.setups, machine.forbidden)),
            machine.places,
            first_place,
            machine.capacity if machine.batch else 0,
            machine.early_setup,
            machine.calendar is None or machine.calendar.pause,
            *self._hours_of(machine.calendar),
        )

    def _units(self) -> Array:
        resources = {state.resource.name: n for n, state in enumerate(self._snapshot.resources)}
        rows = []
        for unit in self.units:
            resource, free = unit.resource, unit.booked[-1][1] if unit.booked else 0
            hours = self._hours_of(resource.calendar)
            rows.append(
                (
                    free,
                    resources[resource.name],
                    self.kinds[resource.name],
                    len(resource.skills),
                    *hours,
                )
            )
        return np.array(rows, layout.UNIT)

    def _hours_of(self, calendar: Calendar | None) -> tuple[int, ...]:
        if calendar not in self._hours:
            first, (spans, cycle, period) = len(self._spans), openings_of(calendar)
            worked = [0, *accumulate(end - start for start, end in spans)]
            self._spans += [(*span, before) for span, before in zip(spans, worked, strict=False)]
            per_period = worked[-1] - worked[cycle] if period else 0
            self._hours[calendar] = first, first + cycle, len(self._spans), period, per_period
        return self._hours[calendar]

    def _number_families(self, tasks: Mapping[Key, Task] | None) -> tuple[dict[str, int], int]:
        """Number the families, those that a setup table lists first, and say how many these are."""
        if not any(times for times, _ in self._tables):
            return {}, 0
        listed = {name for times, _ in self._tables for pair in times for name in pair} - {ANY}
        if any(forbidden for _, forbidden in self._tables):
            listed.add("")  # a machine with no family yet may take any
        wanted = (
            sorted(listed) if tasks is None else (family_of(*task[:2]) for task in tasks.values())
        )
        used = dict.fromkeys(chain(wanted, (state.family for state in self._snapshot.machines)))
        ordered = sorted(used, key=lambda name: name not in listed)
        return {name: number for number, name in enumerate(ordered)}, len(listed & used.keys())


def _scarcities(units: list[Unit], rows: Array, tasks: Mapping[Key, Task]) -> Array:
    """Rank the units by what their time is worth, once the work is shared out as evenly as can be.

    The prices are multiplicative weights: work goes to the cheap units, and the busy get dearer.
    """
    work: Counter[str] = Counter()
    for task in tasks.values():
        for mode in task.modes:
            for need in mode.needs:
                time = mode.lot_setup if need.setup_only else mode.duration
                work[need.resource] += time * need.count * need.load // len(task.modes)
    serves = np.array([[unit.resource.serves(name) for unit in units] for name in work])
    amounts = np.array([*work.values()], float)[:, None] + 1
    hours = np.where(rows["period"] > 0, rows["per_period"] / np.maximum(1, rows["period"]), 1)
    prices = np.ones(len(units))
    for _ in range(_PRICING_ROUNDS):
        shares = serves * hours / prices**4
        loads = (amounts * shares / shares.sum(axis=1, keepdims=True)).sum(axis=0) / hours
        prices *= 1 + 0.2 * loads / loads.max()
        prices /= prices.min()
    ranks: Array = np.unique(np.log(prices).round(3), return_inverse=True)[1]
    return ranks


def _kinds(resources: list[Resource], tasks: Mapping[Key, Task]) -> dict[str, int]:
    """Number the resources so that those which can stand in for each other have one number."""
    needs = {mode.needs for task in tasks.values() for mode in task.modes}
    wanted = {need.resource for some in needs for need in some}
    known: dict[object, int] = {}
    return {
        one.name: known.setdefault(
            (one.calendar, frozenset(filter(one.serves, wanted))), len(known)
        )
        for one in resources
    }


def _forbidden(times: PairTimes, pairs: Sequence[tuple[str, str]], names: Sequence[str]) -> Array:
    """`Machine.forbids`, laid out like `_table`."""
    table: Array = _table({pair: int(pair in pairs) for pair in times}, names) > 0
    if "" in names:
        table[names.index("")] = False
    return table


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
