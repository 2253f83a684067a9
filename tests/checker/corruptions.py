"""Ways to spoil a feasible plan, or to tighten its shop until the plan no longer fits.

Each takes a plan's verdict and one of its nodes. If it applies to that node, it yields the changed
arguments of `verify`, and the kinds of violation of which one must be found.
"""

from dataclasses import replace

from scheduler.model.calendar import Calendar
from scheduler.model.job import Need
from scheduler.model.machine import ANY, Resource
from scheduler.model.ticks import from_ticks

TICK = 0.000001
CORRUPTIONS = []


def corruption(function):
    CORRUPTIONS.append(function)
    return function


def with_slot(verdict, node, **changes):
    slots = (s._replace(**changes) if s == node.slot else s for s in verdict.schedule)
    return {"schedule": tuple(slots)}


def with_job(verdict, job, **changes):
    jobs = (replace(one, **changes) if one is job else one for one in verdict.problem.jobs)
    return {"problem": replace(verdict.problem, jobs=tuple(jobs))}


def with_step(verdict, node, **changes):
    route = list(node.job.operations)
    route[node.key[1] - 1] = replace(node.operation, **changes)
    return with_job(verdict, node.job, operations=route)


def with_worker(verdict, name, **changes):
    def changed(workers):
        return tuple(replace(one, **changes) if one.name == name else one for one in workers)

    shop = verdict.problem
    return {
        "problem": replace(shop, machines=changed(shop.machines), resources=changed(shop.resources))
    }


def closed_at(worker, time):
    calendar = worker.calendar or Calendar()
    return replace(calendar, closures=[*calendar.closures, (time, time + TICK)])


def at_once(rows, time):
    return [row for row in rows if row.start <= time < row.end]


def own_rows(verdict, node):
    return [row for row in verdict.assignments if row[:2] == node.key]


@corruption
def missing(verdict, node):
    yield {"schedule": [slot for slot in verdict.schedule if slot != node.slot]}, "missing"


@corruption
def too_short(verdict, node):
    yield with_slot(verdict, node, end=node.slot.end - TICK), "duration staffing overlap closure"


@corruption
def too_long(verdict, node):
    yield with_slot(verdict, node, end=node.slot.end + TICK), "duration staffing overlap closure"


@corruption
def machine_or_none(verdict, node):
    machine = None if node.machine else verdict.problem.machines[0].name
    if machine not in node.operation.durations:
        yield with_slot(verdict, node, machine=machine), "ineligible"


@corruption
def later_release_of_the_step(verdict, node):
    yield with_step(verdict, node, release=node.slot.start + TICK), "release"


@corruption
def longer_wait(verdict, node):
    if node.links and (link := node.links[-1]).share == 1:
        gap = from_ticks(node.start - link.before.end - link.transport + 1)
        yield with_step(verdict, link.before, wait=gap), "wait transport"


@corruption
def branches_in_a_row(verdict, node):
    before = verdict.timeline.by_key.get((node.job.name, node.key[1] - 1))
    if before and before.end > node.start and not before.operation.transfer:
        yield with_step(verdict, node, after=None), "precedence"


@corruption
def another_part(verdict, node):
    for last in verdict.timeline.finished.values():
        if (
            last.job is not node.job
            and not last.job.after
            and not node.links
            and last.end > node.start
        ):
            yield with_job(verdict, node.job, after=[*node.job.after, last.job.name]), "precedence"


@corruption
def whole_lots(verdict, node):
    if (before := node.job_before) and before.end > node.start:
        yield with_step(verdict, before, transfer=None), "precedence"


@corruption
def overlapping_a_tick_more(verdict, node):
    tight = node.start == node.earliest > node.release  # where people work, they say when it starts
    if tight and all(link.share < 1 for link in node.links) and not node.duties:
        yield with_slot(verdict, node, start=node.slot.start - TICK), "transfer"


@corruption
def faster_machine(verdict, node):
    if node.machine and len(node.modes) == 1:
        speed = node.machine.efficiency * 1.01
        yield with_worker(verdict, node.machine.name, efficiency=speed), "duration"


@corruption
def less_room(verdict, node):
    slots = [slot for slot in verdict.schedule if slot.machine == node.slot.machine]
    if node.machine and (together := len(at_once(slots, node.slot.start))) > 1:
        kind = "batch" if node.machine.batch else "overlap"
        yield with_worker(verdict, node.machine.name, capacity=together - 1), kind


@corruption
def another_family_in_the_batch(verdict, node):
    if len(node.batch) > 1:
        yield with_step(verdict, node, family="odd one out"), "batch"


@corruption
def late_into_the_batch(verdict, node):
    if len(node.batch) > 1:
        yield with_slot(verdict, node, start=node.slot.start + TICK), "overlap"


@corruption
def no_early_setup(verdict, node):
    if node.setup and node.machine.early_setup and node.start == node.arrival:
        yield with_worker(verdict, node.machine.name, early_setup=False), "setup"


@corruption
def longer_setup(verdict, node):
    if node.setup:
        setups = {(ANY, ANY): node.slot.start + TICK}
        yield with_worker(verdict, node.machine.name, setups=setups), "setup"


@corruption
def machine_closed(verdict, node):
    if node.machine:
        calendar = closed_at(node.machine, node.slot.start)
        yield with_worker(verdict, node.machine.name, calendar=calendar), "closure"


@corruption
def no_overtime(verdict, node):
    calendar = node.machine and node.machine.calendar
    if calendar and any(start <= node.slot.start < end for start, end in calendar.extra):
        regular = replace(calendar, extra=())
        yield with_worker(verdict, node.machine.name, calendar=regular), "closure"


@corruption
def done_already(verdict, node):
    if node.key[1] == 1 and len(node.job.operations) > 1 and node.operation.status == "open":
        yield with_step(verdict, node, status="done"), "doubled"


@corruption
def running_but_not_first(verdict, node):
    waits = node.key[1] > 1 or node.links or node.release
    alone = node.machine_before and node.machine.places == 1
    if alone and not waits and node.machine_before.operation.status == "open":
        yield with_step(verdict, node, status="running"), "running"


@corruption
def operator_absent(verdict, node):
    for row in own_rows(verdict, node)[-1:]:
        calendar = closed_at(verdict.timeline.pools[row.resource].resource, row.end - TICK)
        yield with_worker(verdict, row.resource, calendar=calendar), "staffing"


@corruption
def fewer_units(verdict, node):
    for row in own_rows(verdict, node):
        alike = [other for other in verdict.assignments if other.resource == row.resource]
        if (together := len(at_once(alike, row.start))) > 1:
            yield with_worker(verdict, row.resource, count=together - 1), "staffing"


@corruption
def one_more_need(verdict, node):
    shop = replace(verdict.problem, resources=(*verdict.problem.resources, Resource("crane")))
    if verdict.assignments:
        needs = [*node.operation.needs, Need("crane")]
        yield with_step(replace(verdict, problem=shop), node, needs=needs), "staffing batch"


@corruption
def leaves_early(verdict, node):
    for row in own_rows(verdict, node)[:1]:
        rows = list(verdict.assignments)
        rows[rows.index(row)] = row._replace(end=row.end - TICK)
        yield {"assignments": rows}, "staffing duration"


@corruption
def unskilled(verdict, node):
    shop = replace(verdict.problem, resources=(*verdict.problem.resources, Resource("visitor")))
    for row in own_rows(verdict, node)[-1:]:
        rows = list(verdict.assignments)
        rows[rows.index(row)] = row._replace(resource="visitor")
        yield {"problem": shop, "assignments": rows}, "staffing"


@corruption
def in_two_places(verdict, node):
    for row in own_rows(verdict, node)[:1]:
        count = verdict.timeline.pools[row.resource].resource.count
        yield {"assignments": [*verdict.assignments, *[row] * count]}, "staffing"
