"""Jobs to add to a problem that exists: with routes of their own, or as orders for its products."""

from dataclasses import replace
from itertools import count
from pathlib import Path

from scenarios.io.doubts import warn
from scenarios.io.files import FilePath
from scenarios.io.formats.content import open_content
from scenarios.io.options import Options
from scenarios.io.problem_reading import whole_problem
from scenarios.io.sheets.book import Book
from scenarios.io.sheets.children import split_children
from scenarios.io.sheets.draft import Draft
from scenarios.io.sheets.finishing import finished_jobs, naming_rows
from scenarios.io.sheets.orders import place_orders
from scenarios.io.sheets.parts import like_present_orders
from scenarios.io.sheets.sections import read_sections
from scenarios.io.sheets.unread import table_warnings
from scenarios.io.tables import vocabulary
from scenarios.io.tables.cells import Sheet
from scenarios.io.tables.choices import Choices, GivenColumns
from scenarios.io.tables.names import Names
from scenarios.io.tables.table import Table
from scenarios.io.tables.timing import Timing
from scenarios.routes import NO_MACHINE, Route, RouteOperation
from scheduler.model.errors import InputError, located
from scheduler.model.job import Job
from scheduler.model.problem import Problem
from scheduler.model.staffing import refuse_unstaffable_work


def read_jobs(
    path: FilePath,
    problem: Problem,
    *,
    columns: GivenColumns = None,
    dates: str | None = None,
    encoding: str | None = None,
    erp: FilePath | None = None,
) -> tuple[Job, ...]:
    """The jobs, on the problem's machines and in its time. Those without names get free ones.

    Behind them come those of the problem's jobs that they name as parents, with their new parts.
    """
    content = open_content(path, encoding)
    shop = Draft.of(problem, Timing.of(problem.clock, content.sheets, dates))
    taken, present = {job.name for job in problem.jobs}, shop.jobs
    with located(path):
        if content.sheets:
            profile = Options(erp=erp).with_own_profile(main_file=False).profile_of(content.sheets)
            choices = Choices(columns, vocabulary.ROUTES, file=Path(path).name, profile=profile)
            routes = _from_sheets(content.sheets, shop, choices)
        else:
            added = whole_problem(content, Path(path))[0]
            if added.clock not in (None, problem.clock):
                raise InputError("its clock differs from the problem's")
            routes = [Route.of(job) for job in added.jobs]
        if content.text is not None:
            free = (f"J{n}" for n in count(len(taken) + 1) if f"J{n}" not in taken)
            routes = [replace(route, name=next(free)) for route in routes]
        if twins := [route.name for route in routes if route.name in taken]:
            raise InputError(
                f"the problem has a job named {twins[0]!r} already; rename the new one"
            )
        known = Names("machine", [*shop.groups, *shop.machines, *shop.outside, NO_MACHINE])
        skills = Names("skill", [name for r in problem.resources for name in (r.name, *r.skills)])
        shop.jobs = present
        routes = like_present_orders(routes, problem, shop)
        routes, assemblies = _attached(routes, problem)
        jobs = finished_jobs([_respelt(route, known, skills) for route in routes], shop, taken)
        with naming_rows(routes, shop):
            refuse_unstaffable_work(replace(problem, jobs=(*problem.jobs, *jobs)))
        doubts = [
            *content.warnings,
            *table_warnings(shop.tables),
            *shop.timing.warnings_for(problem),
        ]
        warn(*(f"{Path(path).name}: {doubt}" for doubt in (*doubts, *shop.warnings)))
        return (*jobs, *assemblies)


def order_for(problem: Problem, product: str, name: str, quantity: float) -> list[Job]:
    """A job for one of the problem's products, and then those for the parts that it lacks."""
    shop = Draft.of(problem, Timing.of(problem.clock, [], None))
    route = next(one for one in shop.products if one.name == product).order(name)
    routes = like_present_orders([replace(route, quantity=quantity)], problem, shop)
    return finished_jobs(routes, shop, {job.name for job in problem.jobs})


def _attached(routes: list[Route], problem: Problem) -> tuple[list[Route], list[Job]]:
    """The routes less their parents in the problem, and those parents with their new parts."""
    jobs = {job.name: job for job in problem.jobs}
    known, assemblies = Names("order", jobs), dict[str, Job]()
    for route in routes:
        for name in filter(None, map(known.find, route.parents)):
            job = assemblies.get(name, jobs[name])
            assemblies[name] = replace(job, after=[*job.after, route.name])
    apart = [replace(r, parents=[p for p in r.parents if not known.find(p)]) for r in routes]
    return apart, list(assemblies.values())


def _from_sheets(sheets: list[Sheet], shop: Draft, choices: Choices) -> list[Route]:
    kinds = dict(pair for sheet in sheets for pair in split_children(sheet, choices))
    first = Table(sheets[0], vocabulary.ROUTES, choices)
    if (
        len(kinds) == 1
        and "product" in first
        and first.roles.keys().isdisjoint(["machine", "operation", "step"])
    ):
        place_orders(shop.table(sheets[0], vocabulary.ORDERS, choices, "orders"), shop)
        added = shop
    else:
        added = Draft(shop.timing, tables=shop.tables)
        book = Book(list(kinds), choices, {sheet: kind for sheet, kind in kinds.items() if kind})
        added.materials, added.units = shop.materials, shop.units
        book.read_routes(added)
        read_sections({kind: book.sheets[kind] for kind in ("orders", "materials")}, added, choices)
    choices.refuse_unmatched()
    return added.jobs


def _respelt(route: Route, known: Names, skills: Names) -> Route:
    """The route with the shop's own spelling of each machine, person and skill."""

    def renamed(operation: RouteOperation) -> RouteOperation:
        parts = (operation.times, operation.fixed, operation.setup)
        times, fixed, setup = ({known(m): time for m, time in part.items()} for part in parts)
        workers = {skills.find(who) or who: renamed(own) for who, own in operation.workers.items()}
        needs = [
            replace(need, resource=skills.find(need.resource) or need.resource)
            for need in operation.details.get("needs", ())
        ]
        details = {**operation.details, "needs": needs} if needs else operation.details
        machine = operation.machine and known(operation.machine)
        return operation._replace(
            times=times, fixed=fixed, setup=setup, workers=workers, machine=machine, details=details
        )

    with located(route.name):
        return replace(route, operations=list(map(renamed, route.operations)))
