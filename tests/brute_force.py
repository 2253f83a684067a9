"""Every semi-active schedule of a tiny problem, in plain Python.

`all_schedules` times chains on its own. `all_plans` takes any shop, and asks the timing rule.
"""

from itertools import combinations

from scheduler.model.calendar import FOREVER
from scheduler.model.hours import hours_of
from scheduler.model.modes import batch_key
from scheduler.model.schedule import Slot
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import from_ticks, to_ticks
from tests.plain_timing import PlainTiming


def work_span(machine, ready, work, pauses):
    start = None
    for opens, closes in hours_of(machine.calendar).between(ready, FOREVER):
        since = max(ready, opens)
        if pauses or work <= closes - since:
            start = since if start is None else start
            if work <= closes - since:
                return start, since + work
            work -= closes - since
    raise AssertionError("a calendar never ends")


def timed(problem, job, position, machine, before, ahead):
    """The slot of an operation that follows `before` in its job and `ahead` on its machine."""
    ready, family = to_ticks(job.release), machine.family
    if before:
        ready = to_ticks(before.end + problem.transport_time(before.machine, machine.name))
    if ahead:
        ready = max(ready, to_ticks(ahead.end))
        family = next(other for other in problem.jobs if other.name == ahead.job).setup_family
    if setup := to_ticks(machine.setup_time(family, job.setup_family)):
        ready = work_span(machine, ready, setup, True)[1]
    step = job.operations[position - 1]
    ready = max(ready, to_ticks(step.start or 0))
    pauses = machine.calendar is None or machine.calendar.pause
    start, end = work_span(machine, ready, to_ticks(step.durations[machine.name]), pauses)
    return Slot(job.name, position, machine.name, from_ticks(start), from_ticks(end))


def extensions(problem, slots):
    """Each slot that could be appended."""
    for job in problem.jobs:
        done = [slot for slot in slots if slot.job == job.name]
        if len(done) == len(job.operations):
            continue
        durations = job.operations[len(done)].durations
        for machine in problem.machines:
            if machine.name in durations and machine.fits(durations[machine.name]):
                ahead = next((s for s in reversed(slots) if s.machine == machine.name), None)
                yield timed(problem, job, len(done) + 1, machine, done[-1] if done else None, ahead)


def all_schedules(problem, slots=()):
    if len(slots) == problem.size:
        yield slots
    for slot in extensions(problem, slots):
        if not slots or slot.start >= slots[-1].start:  # one order of each schedule is enough
            yield from all_schedules(problem, (*slots, slot))


def measures_of(problem, slots):
    jobs = {job.name: job for job in problem.jobs}
    loads, ends = dict.fromkeys((m.name for m in problem.machines), 0), {}
    for slot in slots:
        duration = jobs[slot.job].operations[slot.operation - 1].durations[slot.machine]
        loads[slot.machine] += to_ticks(duration)
        ends[slot.job] = slot.end
    dated = [job for job in problem.jobs if job.due is not None]
    return {
        "makespan": max(ends.values()),
        "total_workload": from_ticks(sum(loads.values())),
        "max_workload": from_ticks(max(loads.values())),
        "flow_time": sum(ends[name] - job.release for name, job in jobs.items()) / len(jobs),
        "tardiness": sum(j.weight * max(0, ends[j.name] - j.due) for j in dated) / len(jobs),
    }


def all_plans(problem):
    """The plan of every order, mode and batch that keeps the pins."""
    snapshot, seen = Snapshot.at_start(problem), set()
    machines = {machine.name: machine for machine in problem.machines}

    def groups(timetable):
        ready = [key for key in timetable.tasks if timetable.is_ready(key)]
        kinds = {}
        for key in ready:
            task = timetable.tasks[key]
            for mode in task.modes:
                machine = machines.get(mode.machine)
                if machine and machine.batch:
                    kind = machine.name, batch_key(task.job, task.operation, mode, machine)
                    kinds.setdefault(kind, []).append((key, mode))
                else:
                    yield {key: mode}
        for (name, _), alike in kinds.items():
            for size in range(1, machines[name].capacity + 1):
                yield from map(dict, combinations(alike, size))

    def extend(bookings):
        timetable = PlainTiming(snapshot)
        timetable.book_running()
        for group in bookings:
            timetable.book(timetable.at_end(group))
        plan = timetable.plan
        modes = frozenset(member for group in bookings for member in group.items())
        instants = tuple(slot for slot in plan.schedule if slot.start == slot.end)
        if (state := (*map(frozenset, plan), modes, instants)) in seen:
            return
        seen.add(state)
        if not timetable.tasks:
            yield plan
        for group in groups(timetable):
            start = from_ticks(timetable.at_end(group).start)
            if all(timetable.tasks[key].operation.start in (None, start) for key in group):
                yield from extend([*bookings, group])

    return extend([])
