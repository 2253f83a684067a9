"""From a draft whose tables have all been read to jobs, and to a problem."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import cast

from scenarios.io.sheets.draft import Draft
from scenarios.io.sheets.hours.working_days import settle_working_days
from scenarios.io.sheets.materials import finished_materials
from scenarios.io.sheets.parts import linked, with_parts
from scenarios.io.sheets.progress import on_own_machines, with_progress
from scenarios.io.sheets.resources import settle_resources, with_operators
from scenarios.io.tables.cells import some_of
from scenarios.routes import NOTHING, Catalogue, Route, with_catalogue
from scheduler.model.errors import InputError, RouteError
from scheduler.model.job import Job, Operation
from scheduler.model.precedence import held_up
from scheduler.model.problem import Problem
from scheduler.model.staffing import refuse_unstaffable_work

_CLOSING = ("status", "completed", "closed")


class AllClosedError(InputError):
    """No order of a file is open. `closed` has each as "done" or "withdrawn"."""

    def __init__(self, message: str, closed: Mapping[str, str] = NOTHING) -> None:
        super().__init__(message)
        self.closed = closed


def finished_problem(draft: Draft, name: str) -> Problem:
    settle_resources(draft, draft.jobs)
    if not draft.operated and any(
        op.crew not in (0, 1) for job in draft.jobs for op in job.operations
    ):
        draft.warnings.append("crew sizes change nothing, as no sheet lists the operators")
    jobs = finished_jobs(draft.jobs, draft)
    inside = {name: m for name, m in draft.machines.items() if name not in draft.outside}
    groups = {m: group for group, members in reversed(draft.groups.items()) for m in members}
    machines = [
        replace(m, group=groups[name]) if name in groups and not m.group else m
        for name, m in inside.items()
    ]
    transport = {p: time for p, time in draft.transport.items() if draft.outside.isdisjoint(p)}
    places = {
        r.name: [op.place for op in r.operations] for r in draft.jobs if draft.resources_follow
    }
    products = [
        replace(
            one,
            operations=[s._replace(place="", report=None) for s in one.operations],
            place="",
            labels=NOTHING,
        )
        for one in draft.products
    ]
    catalogue = Catalogue(
        products,
        draft.groups,
        sorted(draft.outside),
        draft.components,
        draft.operated,
        draft.assumed,
        places,
        draft.closed,
    )
    materials = finished_materials(draft)
    with naming_rows(draft.jobs, draft):
        parts = jobs, machines, transport, draft.timing.clock, name
        problem = Problem(
            *parts, resources=draft.resources.values(), shifts=draft.shifts, materials=materials
        )
        if not draft.assumed:
            refuse_unstaffable_work(problem)
    return with_catalogue(problem, catalogue)


def finished_jobs(
    routes: Sequence[Route], draft: Draft, existing: Collection[str] = ()
) -> list[Job]:
    """The jobs that are still to do, linked to each other and to `existing` ones."""
    settle_working_days(draft, routes)
    routes = on_own_machines(linked(routes, existing), draft)
    with naming_rows(routes, draft):
        operations = {r.name: with_progress(r, r.for_lot(draft.centres), draft) for r in routes}
        done = {name for name, own in operations.items() if all(s.status == "done" for s in own)}
        states = ((route, _closed(route, route.name in done, draft)) for route in routes)
        routes = [r if state == r.closed else replace(r, closed=state) for r, state in states]
        routes = _without_closed(with_parts(routes, operations, draft), draft)
        return [_job(route, operations[route.name], draft) for route in routes]


def _closed(route: Route, finished: bool, draft: Draft) -> str:
    """Why an order is left out: "done", "withdrawn" if all its operations are, or else ""."""
    withdrawn = [op.report for op in route.operations if op.report and op.report.withdrawn]
    if len(withdrawn) == len(route.operations):
        return "withdrawn"
    if finished or route.closed:
        return "done" if finished else route.closed
    held = (report.place for report in withdrawn if report.status == "open")
    draft.warnings += (
        f"{place}: this step of {route.name} is on hold, but is planned" for place in held
    )
    return ""


def _job(route: Route, operations: Sequence[Operation], draft: Draft) -> Job:
    """The job of a route. One that is reported to be under way is released at time 0."""
    if draft.operated:
        crews = zip(operations, route.operations, strict=True)
        operations = [with_operators(operation, own.crew, draft) for operation, own in crews]
    begun = any(op.report for op in route.operations) and any(
        s.status != "open" for s in operations
    )
    details = 0 if begun else route.release, route.due, route.weight, route.family
    labels = {"part": route.product if route.product != route.name else "", **route.labels}
    return Job(
        route.name, operations, *details, after=route.after, quantity=route.quantity, **labels
    )


def _without_closed(routes: list[Route], draft: Draft) -> list[Route]:
    """The open routes, less the assemblies that a withdrawn part holds up."""
    closed = {route.name: route.closed for route in routes if route.closed}
    if not closed:
        return routes
    withdrawn = [name for name, state in closed.items() if state == "withdrawn"]
    held = held_up(cast(list[Job], [r for r in routes if not r.closed]), withdrawn)
    if len(closed) + len(held) == len(routes):
        tables = (t for t in draft.tables for role in _CLOSING if role in t)
        table = next(tables, None)
        roles = (
            [table.roles[role][0] for role in _CLOSING if table and role in table] if table else []
        )
        advice = f"; to plan them anew, give {table.advice('ignore', *roles)}" if table else ""
        closed |= dict.fromkeys(held, "withdrawn")
        raise AllClosedError(f"every job is finished or closed{advice}", closed)
    draft.closed |= closed | dict.fromkeys(held, "withdrawn")
    draft.notes.append(f"finished, cancelled or on hold, and left out: {some_of(list(closed))}")
    draft.warnings += [
        f"{name} is left out, as its part {part} is cancelled, on hold or held up"
        for name, part in held.items()
    ]
    return [
        replace(route, after=[part for part in route.after if part not in closed])
        for route in routes
        if route.name not in closed and route.name not in held
    ]


@contextmanager
def naming_rows(routes: Sequence[Route], draft: Draft) -> Iterator[None]:
    """Put the rows of the operations, and of the resources named, before a fault of routes."""
    try:
        yield
    except RouteError as error:
        by_name, places = {route.name: route for route in routes}, []
        for job, position in (key for key in error.where if key[0] in by_name):
            route = by_name[job]
            places.append(route.operations[position - 1].place if position else route.place)
        named = str(error).partition("can do that (")[2].rpartition(")")[0].split(", ")
        places += (draft.listed_resources.get(name, "") for name in named)
        if not (listed := "; ".join(list(dict.fromkeys(filter(None, places)))[:8])):
            raise
        raise InputError(f"{listed}: {error}") from None
