"""The residual problem as constraints for CP-SAT. It admits every feasible schedule.

The one exception is work that shares several people: see `Staff.is_exact`.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from math import gcd

from ortools.sat.python.cp_model import ArcT, CpModel, IntVar, LinearExpr, LinearExprT

from scheduler.cpsat.resources import Staff
from scheduler.cpsat.scope import grain_of, has_changeovers
from scheduler.cpsat.timeline import Timeline
from scheduler.engine.running_work import RunningWork
from scheduler.model.calendar import Calendar
from scheduler.model.job import family_of
from scheduler.model.machine import Machine, transport_time
from scheduler.model.materials import Material, supplies_of
from scheduler.model.modes import Mode, batch_key
from scheduler.model.precedence import Arc
from scheduler.model.residual import Task, arrival, in_precedence_order, residual, roster_of
from scheduler.model.schedule import Key, Schedule
from scheduler.model.snapshot import Snapshot, free_places
from scheduler.model.ticks import to_millionths, to_ticks
from scheduler.model.transfer import batch_count, batch_work

# The start, length and end of an interval, and whether it is there.
_Span = tuple[IntVar | int, IntVar | int, IntVar | int, IntVar]


@dataclass(eq=False)
class Step:
    """An operation's variables. Its pieces come at `arrival`; its `setup` runs from `begin`."""

    key: Key
    task: Task
    arrival: IntVar
    begin: IntVar
    setup: IntVar
    start: IntVar
    end: IntVar
    rank: IntVar | None  # orders instantaneous operations that share an instant
    options: list["Option"] = field(default_factory=list)


@dataclass(eq=False)
class Option:
    """A mode, which is `used` or not. It `leads` unless it `joins` the batch of a longer one."""

    step: Step
    mode: Mode
    calendar: Calendar | None
    used: IntVar
    leads: IntVar
    joins: dict["Option", IntVar] = field(default_factory=dict)


class ShopModel:
    """The constraints on all work up to `horizon` ticks. `checkpoint` is called as they grow."""

    def __init__(
        self, snapshot: Snapshot, horizon: int, checkpoint: Callable[[], None] = lambda: None
    ) -> None:
        self.snapshot, self.model, tasks = snapshot, CpModel(), residual(snapshot)
        self._size, self._states = len(tasks), {s.machine.name: s for s in snapshot.machines}
        self.time = Timeline(self.model, grain_of(snapshot, tasks), horizon, checkpoint)
        self._machines = {state.machine.name: state.machine for state in snapshot.machines}
        self._with_setups = {name for name, m in self._machines.items() if has_changeovers(m)}
        self.staff = Staff(self.time, roster_of(snapshot))
        self._progress: dict[tuple[Option, int], LinearExprT] = {}
        self.visits: dict[str | None, list[Option]] = defaultdict(list)
        self.steps: dict[Key, Step] = {}
        for key in in_precedence_order(tasks):
            self.steps[key] = step = self._step(key, tasks[key])
            for arc in step.task.arcs:
                self._add_arc(arc, self.steps[arc.before], step)
        for name, options in self.visits.items():
            if name is not None:
                self._add_machine(self._machines[name], options)
        self.staff.limit()
        for material in snapshot.materials:
            self._add_material(material)
        for variable, value in self._values(RunningWork(snapshot).plan.schedule):
            self.model.add(variable == value)

    def hint(self, schedule: Schedule) -> None:
        for variable, value in self._values(schedule):
            self.model.add_hint(variable, value)

    def _values(self, schedule: Schedule) -> Iterator[tuple[IntVar, int]]:
        """The variables that some slots settle. They do not say who works, or with whom."""
        for job, operation, machine, start, end in schedule:
            step = self.steps[job, operation]
            yield step.start, self.time.grains(to_ticks(start))
            yield step.end, self.time.grains(to_ticks(end))
            yield from ((one.used, 0) for one in step.options if one.mode.machine != machine)

    def _step(self, key: Key, task: Task) -> Step:
        model, time = self.model, self.time
        time.checkpoint()
        changing = [self._machines[m] for m, *_ in task.modes if m and m in self._with_setups]
        release = max(task.release, to_ticks(self.snapshot.now))
        start = time.variable(release)
        begin = time.variable() if changing else start
        early = any(machine.early_setup for machine in changing)
        instant = not all(mode.duration for mode in task.modes)
        step = Step(
            key,
            task,
            arrival=time.variable() if early else begin,
            begin=begin,
            setup=time.variable() if changing else model.new_constant(0),
            start=start,
            end=time.variable(),
            rank=model.new_int_var(0, self._size, "") if instant else None,
        )
        step.options = [self._option(step, mode) for mode in task.modes]
        model.add_exactly_one(option.used for option in step.options)
        model.add(step.end >= start + self._of_mode(step, lambda mode: mode.duration))
        if changing:
            model.add(step.arrival >= time.grains(release))
            model.add(start >= step.arrival)
            model.add(start >= begin + step.setup)
        for arc, _, end in task.inbound:
            if arc.max_wait is not None:
                model.add(start <= time.grains(end + arc.max_wait))
        if task.operation.start is not None:
            model.add(start == time.grains(to_ticks(task.operation.start)))
        return step

    def _option(self, step: Step, mode: Mode) -> Option:
        model, time, machine = self.model, self.time, self._machines.get(mode.machine or "")
        calendar, used = machine.calendar if machine else mode.calendar, model.new_bool_var("")
        leads = model.new_bool_var("") if machine and machine.batch else used
        end = time.done(step.start, mode.duration, calendar, leads, not calendar or calendar.pause)
        model.add(step.end == end).only_enforce_if(leads)
        if step.task.inbound:
            first, start = arrival(step.task.inbound, mode, self._machines, self.snapshot.transport)
            model.add(step.arrival >= time.grains(first)).only_enforce_if(used)
            model.add(step.start >= time.grains(start)).only_enforce_if(used)
        if step.begin is not step.start and mode.machine not in self._with_setups:
            model.add(step.setup == 0).only_enforce_if(used)
        if step.arrival is not step.begin and not (machine and machine.early_setup):
            model.add(step.begin >= step.arrival).only_enforce_if(used)
        held = (mode.lot_setup if need.setup_only else mode.duration for need in mode.needs)
        lengths = list(zip(mode.needs, map(time.grains, held), strict=True))
        self.staff.hold(step.key, step.start, [one for one in lengths if one[1]], leads)
        option = Option(step, mode, calendar, used, leads)
        self.visits[mode.machine].append(option)
        return option

    def _of_mode(self, step: Step, ticks: Callable[[Mode], int]) -> LinearExpr:
        """A time that depends on the mode in which the step runs."""
        times = [self.time.grains(ticks(option.mode)) for option in step.options]
        return LinearExpr.weighted_sum([option.used for option in step.options], times)

    def _add_arc(self, arc: Arc, before: Step, after: Step) -> None:
        model, transport = self.model, self.snapshot.transport

        def moving(origin: Mode, destination: Mode) -> int:
            return to_ticks(transport_time(transport, origin.machine, destination.machine))

        self._rank(before, after)
        if arc.max_wait is not None:
            model.add(after.start <= before.end + self.time.grains(arc.max_wait))
        if arc.share < 1:
            model.add(after.end >= before.end)
            for giver, taker in product(before.options, after.options):
                lag = arc.wait + moving(giver.mode, taker.mode)
                self._add_transfer(arc.share, giver, taker, lag)
            return
        waited = self._waited(arc, before.end)
        model.add(after.arrival >= waited)
        for giver in before.options if transport else ():
            self.time.checkpoint()
            delay = self._of_mode(after, partial(moving, giver.mode))
            model.add(after.arrival - delay >= waited).only_enforce_if(giver.used)

    def _waited(self, arc: Arc, end: IntVar) -> LinearExprT:
        """When the arc's wait is over, at the earliest."""
        if not (arc.calendar and arc.wait):
            return end + self.time.grains(arc.wait)
        counted_from = self.time.variable()
        self.model.add(counted_from >= end)
        return self.time.done(counted_from, arc.wait, arc.calendar, self.model.new_constant(1))

    def _add_material(self, material: Material) -> None:
        """The whole supply is a capacity.

        A receipt holds its part until it comes, and an operation from its start on.
        """
        model, time = self.model, self.time
        uses = []
        for step in self.steps.values():
            if quantity := step.task.operation.materials.get(material.name):
                held = model.new_fixed_size_interval_var(step.start, time.horizon + 1, "")
                uses.append((held, to_millionths(quantity)))
        supplies = supplies_of(material)
        if sum(amount for _, amount in uses) > supplies[0][1]:
            for tick, amount in supplies:
                uses.append((model.new_fixed_size_interval_var(0, time.grains(tick), ""), amount))
            unit = gcd(*(amount for _, amount in uses))
            total = sum(amount for _, amount in supplies) // unit
            model.add_cumulative([held for held, _ in uses], [n // unit for _, n in uses], total)

    def _add_transfer(self, share: float, giver: Option, taker: Option, lag: int) -> None:
        model, time, before, after = self.model, self.time, giver.step, taker.step
        both, delay = [giver.used, taker.used], time.grains(lag)
        if giver.mode.lot_wise or taker.mode.lot_wise:
            model.add(after.arrival >= before.end + delay).only_enforce_if(both)
            return
        count = batch_count(share)
        # At steady speeds, the batches in between are no tighter than those around them.
        steady = sorted({1, 2, count - 1, count})
        for batch in range(1, count + 1) if giver.calendar or taker.calendar else steady:
            time.checkpoint()
            made = batch_work(batch, share, giver.mode.duration, giver.mode.lot_setup)
            needed: LinearExprT = after.arrival
            if batch > 1:  # when work on it begins, which may be after a closure
                used = batch_work(batch - 1, share, taker.mode.duration, taker.mode.lot_setup)
                needed = self._worked(taker, used + time.grain) - 1
            model.add(needed >= self._worked(giver, made) + delay).only_enforce_if(both)

    def _worked(self, option: Option, work: int) -> LinearExprT:
        """When this much of the option's work is done, if it is used."""
        if (option, work) not in self._progress:
            done = self.time.done(option.step.start, work, option.calendar, option.used)
            self._progress[option, work] = done
        return self._progress[option, work]

    def _rank(self, before: Step, after: Step, *conditions: IntVar) -> None:
        if before.rank is not None and after.rank is not None:
            self.model.add(after.rank > before.rank).only_enforce_if(conditions)

    def _add_machine(self, machine: Machine, options: list[Option]) -> None:
        model, time = self.model, self.time
        free = [*map(time.grains, free_places(self.snapshot, self._states[machine.name]))]
        if machine.batch:
            self._add_batches(machine, options)
        spans = []
        for option in options:
            time.checkpoint()
            step, size = option.step, time.grains(option.mode.duration)
            if min(free):
                model.add(step.begin >= min(free)).only_enforce_if(option.used)
            pauses = size and option.calendar and option.calendar.pause
            length = time.variable(option.mode.duration) if pauses else size
            spans.append((step.start, length, step.end, option.leads))
        if machine.places > 1:
            always = model.new_constant(1)
            self._add_places(machine, [*spans, *((0, end, end, always) for end in free if end)])
        else:
            model.add_no_overlap(model.new_optional_interval_var(*span, "") for span in spans)
        if machine.name in self._with_setups:
            self._add_setups(machine, options)

    def _add_places(self, machine: Machine, spans: list[_Span]) -> None:
        """Work of no duration needs a place too, so half a grain is set aside for each instant."""
        model, lasting, instants = self.model, [], []
        for start, length, end, present in spans:
            if isinstance(length, int) and not length:
                instants.append(
                    model.new_optional_fixed_size_interval_var(2 * start, 1, present, "")
                )
            else:
                halves = 2 * start + 1, 2 * length - 1, 2 * end
                lasting.append(model.new_optional_interval_var(*halves, present, ""))
        for intervals in [[*lasting, instant] for instant in instants] or [lasting]:
            self.time.checkpoint()
            model.add_cumulative(intervals, [1] * len(intervals), machine.places)

    def _add_batches(self, machine: Machine, options: list[Option]) -> None:
        """A batch is led by its longest operation, which alone takes the machine and its staff."""
        model, kinds = self.model, defaultdict[object, list[Option]](list)
        for option in sorted(options, key=lambda option: -option.mode.duration):
            self.time.checkpoint()
            step = option.step
            alike = kinds[batch_key(step.task.job, step.task.operation, option.mode, machine)]
            for leader in alike:
                if (other := leader.step) is not step and leader.mode.duration:
                    option.joins[leader] = joins = model.new_bool_var("")
                    model.add(step.begin == other.begin).only_enforce_if(joins)
                    model.add(step.start == other.start).only_enforce_if(joins)
                    model.add(step.end == other.end).only_enforce_if(joins)
            model.add(option.used == option.leads + LinearExpr.sum([*option.joins.values()]))
            alike.append(option)
        for leader in options:
            members = [option.joins[leader] for option in options if leader in option.joins]
            model.add(LinearExpr.sum(members) <= (machine.capacity - 1) * leader.leads)

    def _add_setups(self, machine: Machine, options: list[Option]) -> None:
        """Order the machine's operations by a circuit through node 0, which decides the setups."""
        model, unused = self.model, self.model.new_bool_var("")
        families = [self._states[machine.name].family]
        families += [family_of(*option.step.task[:2]) for option in options]
        arcs: list[ArcT] = [(0, 0, unused)]
        for head, option in enumerate(options, 1):
            self.time.checkpoint()
            arcs += [(head, head, ~option.leads), (head, 0, model.new_bool_var(""))]
            model.add_implication(unused, ~option.leads)
            by_length = defaultdict(list)
            for tail, family in enumerate(families):
                before = options[tail - 1].step if tail else None
                if before is not option.step and not machine.forbids(family, families[head]):
                    arcs.append((tail, head, follows := model.new_bool_var("")))
                    by_length[to_ticks(machine.setup_time(family, families[head]))].append(follows)
                    if before:
                        model.add(option.step.begin >= before.end).only_enforce_if(follows)
                        self._rank(before, option.step, follows)
            self._add_changeover(option, by_length)
        model.add_circuit(arcs)

    def _add_changeover(self, option: Option, arcs_by_length: dict[int, list[IntVar]]) -> None:
        model, time, step, chosen = self.model, self.time, option.step, []
        for length, arcs in arcs_by_length.items():
            chosen.append(taken := model.new_bool_var(""))
            model.add(taken == LinearExpr.sum(arcs))
            if length and option.calendar:
                ready = time.done(step.begin, length, option.calendar, taken)
                model.add(step.start >= ready).only_enforce_if(taken)
        setup = LinearExpr.weighted_sum(chosen, [*map(time.grains, arcs_by_length)])
        model.add(step.setup == setup).only_enforce_if(option.used)
        if option.mode.needs:
            lengths = [(need, step.setup) for need in option.mode.needs]
            self.staff.hold(step.key, step.begin, lengths, option.leads)
