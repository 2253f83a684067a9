"""How late `solve --just-in-time` starts jobs, beside other ways to choose releases.

python benchmarks/just_in_time.py [--only PART ...] [--seconds 3]

Lead time is the jobs' mean of weight x (due date less start). The part "real" needs shopsim[exact].
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import replace
from statistics import fmean

from shops import order_book
from tables import heading, row

import shopsim
from scheduler.model.job import Job
from scheduler.model.problem import Problem
from scheduler.model.schedule import Schedule
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import to_ticks
from shopsim.results.result import Result

SEED, REPLICATIONS, CHANCE, CV = 100, 2_000, 0.9, 0.3
# A search for the least lead time or margin ends within this share of it.
_PRECISION = 0.04

Shops = Iterator[tuple[str, Problem]]


def postponed(problem: Problem, time: float) -> Problem:
    return replace(problem, jobs=tuple(replace(job, due=due(job) + time) for job in problem.jobs))


def due(job: Job) -> float:
    assert job.due is not None
    return job.due


def generated(jobs: int, *features: str) -> Problem:
    problem = shopsim.generate(jobs=jobs, machines=6, features=["due-dates", *features], seed=SEED)
    return postponed(problem, 10 * jobs)


def plain_shops() -> Shops:
    yield "flexible, 75 operations", generated(15)
    for size in 160, 400, 2_000:
        book = postponed(order_book(size, SEED), 150 + size / 4)  # so that no job need be late
        yield f"order book, {size:,} operations", book


def real_shops() -> Shops:
    for feature in "setups", "calendars", "operators":
        yield f"75 operations, {feature}", generated(15, feature)
    book = order_book(400, SEED, setups=True, shifts=True)
    yield "400 operations, setups and shifts", postponed(book, 250)
    yield "the same, some jobs late", book


def lead_time(problem: Problem, schedule: Schedule) -> float:
    starts = {slot.job: slot.start for slot in reversed(schedule)}
    return fmean(job.weight * max(0, due(job) - starts[job.name]) for job in problem.jobs)


def against_the_mirror_image(seconds: float) -> None:
    title = f"Lead time in plain shops, {seconds:g} s"
    heading(title, "shop", "just in time", "mirror image", "more by", "seconds")
    for name, problem in plain_shops():
        end = max(map(due, problem.jobs))
        jobs = [
            Job(job.name, job.operations[::-1], end - due(job), weight=job.weight)
            for job in problem.jobs
        ]
        weights = {"weighted_flow_time": 1}
        mirror = shopsim.solve(
            replace(problem, jobs=tuple(jobs)), weights=weights, time_limit=seconds
        )
        ours = shopsim.solve(problem, just_in_time=True, time_limit=seconds)
        lead, least = lead_time(problem, ours.schedule), mirror.objective
        # The mirror image knows no time 0, so its plan may have to begin in the past.
        note = " (starts before 0)" if mirror.makespan > end else ""
        more = f"{lead / least - 1:.1%}{' (some jobs late)' * (ours.tardiness > 0)}"
        row(name, f"{lead:.1f}", f"{least:.1f}{note}", more, f"{ours.seconds:.1f}")


def least(attempt: Callable[[float], Result | None], high: float) -> Result | None:
    """Bisect for the least value up to `high` at which the attempt gives a result."""
    low, best = 0.0, None
    while high - low > max(1, _PRECISION * high):
        middle = round((low + high) / 2)
        if found := attempt(middle):
            high, best = middle, found
        else:
            low = middle
    return best or attempt(high)


def with_fixed_lead_time(problem: Problem, tardiness: float, seconds: float) -> Result | None:
    """Release each job the same time before it is due: the least that is no more tardy."""

    def attempt(lead: float) -> Result | None:
        release = [max(job.release, due(job) - lead) for job in problem.jobs]
        result = shopsim.solve(problem, weights="due-dates", release=release, time_limit=seconds)
        return result if result.tardiness <= tardiness else None

    return least(attempt, max(map(due, problem.jobs)))


def by_cp_sat(problem: Problem, seconds: float) -> str:
    """It is given an ordinary plan for nothing, and may end no job later than that or when due."""
    from ortools.sat.python import cp_model

    from scheduler.cpsat.model import ShopModel
    from scheduler.cpsat.scope import refuse_if_out_of_scope
    from scheduler.cpsat.solving import complete_hint, plan_of

    try:
        refuse_if_out_of_scope(Snapshot.at_start(problem))
    except shopsim.InputError:
        return "does not apply"
    first = shopsim.solve(problem, weights="due-dates", time_limit=seconds)
    horizon = to_ticks(max(first.makespan, *map(due, problem.jobs)))
    shop = ShopModel(Snapshot.at_start(problem), horizon, lambda: None)
    ends = {slot.job: slot.end for slot in first.schedule}
    for job in problem.jobs:
        limit = shop.time.grains(to_ticks(max(due(job), ends[job.name])))
        shop.model.add(shop.steps[job.name, len(job.operations)].end <= limit)
    shop.model.maximize(
        sum(int(job.weight) * shop.steps[job.name, 1].start for job in problem.jobs)
    )
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    shop.hint(first.schedule)
    complete_hint(shop.model, solver)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 8
    if (status := solver.solve(shop.model)) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return "none found"
    lead = lead_time(problem, plan_of(shop, solver).schedule)
    return f"{lead:.1f}{' (optimal)' * (status == cp_model.OPTIMAL)}"


def in_real_shops(seconds: float) -> None:
    title = f"Lead time in real shops, {seconds:g} s for each search"
    heading(
        title, "shop", "tardiness", "just in time", "CP-SAT", "fixed lead time", "ordinary plan"
    )
    for name, problem in real_shops():
        ours = shopsim.solve(problem, just_in_time=True, time_limit=seconds)
        usual = shopsim.solve(problem, weights="due-dates", time_limit=seconds)
        fixed = with_fixed_lead_time(problem, max(ours.tardiness, usual.tardiness), seconds)
        lead, *others = (
            one and f"{lead_time(problem, one.schedule):.1f}" for one in (ours, fixed, usual)
        )
        row(name, f"{ours.tardiness:.1f}", lead, by_cp_sat(problem, seconds), *others)


def chances(problem: Problem, result: Result) -> list[float]:
    study = shopsim.simulate(
        problem.with_releases(result.releases),
        plan=result,
        start="early",
        cv=CV,
        replications=REPLICATIONS,
    )
    return [job["on_time"]["mean"] for job in study.jobs]


def against_one_margin(seconds: float) -> None:
    title = f"Lead time with each job on time in {CHANCE:.0%} of futures, at cv {CV:g}"
    heading(title, "shop", "on time", "least chance", "one margin", "less by", "seconds")
    for name, problem in list(plain_shops())[:3]:
        problem = postponed(problem, 100)

        def attempt(buffer: float, problem: Problem = problem) -> Result | None:
            result = shopsim.solve(problem, buffer=buffer, time_limit=seconds)
            return result if min(chances(problem, result)) >= CHANCE else None

        ours, single = shopsim.solve(problem, on_time=CHANCE, cv=CV), least(attempt, 100)
        assert single
        lead, other = (lead_time(problem, one.schedule) for one in (ours, single))
        figures = f"{lead:.1f}", f"{min(chances(problem, ours)):.1%}", f"{other:.1f}"
        row(name, *figures, f"{1 - lead / other:.1%}", f"{ours.seconds:.1f}")


PARTS = {"plain": against_the_mirror_image, "real": in_real_shops, "margins": against_one_margin}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--seconds", type=float, default=3)
    arguments = parser.parse_args()
    for part in arguments.only:
        PARTS[part](arguments.seconds)


if __name__ == "__main__":
    main()
