"""When can new orders be finished: without harm to others, and at the earliest?

Each answer is a repair of the plan in force, in which the new orders are due at once, and the
others no sooner than they end now. For the safe date those limits outweigh the new orders by far.
For the earliest it is the other way round, and a second repair does the least harm at that date.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from scenarios.scenario import is_disturbed, is_random
from scheduler.compiler.stopwatch import stopwatch
from scheduler.model.errors import InputError
from scheduler.model.job import Job
from scheduler.model.objective import DUE_DATES
from scheduler.model.schedule import Plan
from scheduler.model.ticks import Time
from scheduler.model.wording import listed, short_moment
from scheduler.search.frozen import search_around
from scheduler.search.settings import Settings
from shopsim.live.changes.orders import add_jobs, why_stranded
from shopsim.live.planning import Search, brief_effort, hurt_by, revision
from shopsim.live.remaining import RemainingWork, plus
from shopsim.live.state import State
from shopsim.results.live import Fact, Promise, Quote
from shopsim.studies.robustness import study_robustness
from shopsim.studies.runner import Runner
from shopsim.studies.tasks import DecisionOptions, Trial, bare

CHOICES = ("safe", "earliest")
FUTURES = 200
# How much more a limit that must hold weighs than one that should.
_MUST = 1e6
_SECONDS_A_SOLVE = 1  # of which a repair takes a part


class _Candidate(NamedTuple):
    finish: Time
    harm: float
    state: State
    plan: Plan


def promised(
    before: State, jobs: Sequence[Job], settings: Settings, futures: int
) -> tuple[Promise, Mapping[str, State]]:
    """The promise, and the shop as each of its `CHOICES` would leave it."""
    began, names = stopwatch.seconds(), [job.name for job in jobs]
    state = add_jobs(before, jobs)[0]
    if stuck := [name for name in names if name in state.stranded]:
        raise InputError(why_stranded(state, stuck))
    candidates = _candidates(before, state, names, settings)
    chosen = {
        "safe": min(candidates, key=lambda one: (one.harm, one.finish)),
        "earliest": min(candidates, key=lambda one: (one.finish, one.harm)),
    }
    if not is_random(state.scenario):
        futures = int(is_disturbed(state.scenario))
    quotes, states = dict[str, Quote](), dict[str, State]()
    undated = {job.name for job in jobs if job.due is None}
    for choice, (finish, _, planned, _) in chosen.items():
        # The quote keeps an order's own due date, to say by how much it is missed.
        after = _due_as_planned(planned, undated)
        states[choice] = _due_as_planned(after, {*names} - undated)
        if choice == "earliest" and planned is chosen["safe"].state:
            quotes[choice] = quotes["safe"]
            continue
        fact = Fact(
            "promise", f"{listed(names, 8)} promised for {short_moment(after.problem, finish)}"
        )
        quotes[choice] = Quote(
            finish=finish,
            hurt=hurt_by(before, after),
            nine_in_ten=_nine_in_ten(after, names, futures, settings) if futures else None,
            plan=revision(before, after, [fact], Search(stopwatch.seconds() - began)),
        )
    return Promise(safe=quotes["safe"], earliest=quotes["earliest"], futures=futures), states


def _candidates(
    before: State, state: State, names: Collection[str], settings: Settings
) -> list[_Candidate]:
    snapshot, frozen = state.snapshot(), state.options.frozen
    effort = settings.effort * brief_effort(len(snapshot.open_operations), _SECONDS_A_SOLVE)
    settings = replace(settings, effort=effort)

    def repaired(due: Time, weight: float, start: _Candidate | None = None) -> _Candidate:
        """The new orders are `due` then, with this weight against the limits of the others."""

        def limited(job: Job) -> Job:
            if job.name in names:
                return replace(job, due=due, weight=max(1, weight))
            if job.due is None or job.name not in before.ends:
                return job
            limit = max(job.due, before.ends[job.name])
            return replace(job, due=limit, weight=1 / weight if weight < 1 else job.weight)

        jobs = tuple(one._replace(job=limited(one.job)) for one in snapshot.jobs)
        options = replace(snapshot, jobs=jobs), frozen, DUE_DATES, settings
        found = search_around(*options, start=start and start.plan)
        if found.interrupted:  # a quote must come out the same when it is accepted
            raise KeyboardInterrupt
        after = state.with_plan(plan := Plan(found.schedule, found.assignments))
        harm = sum(row.after - max(row.before, row.due) for row in hurt_by(before, after))
        return _Candidate(max(after.ends[name] for name in names), harm, after, plan)

    safe = repaired(state.now, 1 / _MUST)
    soonest = repaired(state.now, _MUST)
    if soonest.finish >= safe.finish or not soonest.harm:
        return [safe, soonest]
    return [safe, repaired(soonest.finish, _MUST, soonest)]


def _due_as_planned(state: State, names: Collection[str]) -> State:
    """Left with an earlier due date, an order would be hurried by the next replan."""
    jobs = (job for job in state.problem.jobs if job.name in names)
    return state.with_jobs(replace(j, due=max(j.due or 0, state.ends[j.name])) for j in jobs)


def _nine_in_ten(
    state: State, names: Collection[str], futures: int, settings: Settings
) -> Time | None:
    """With the plan's order kept through each future."""
    remaining = RemainingWork(state)
    cancellations = [one for one in remaining.scenario.cancellations if one.job not in names]
    scenario = bare(replace(remaining.scenario, cancellations=cancellations))
    trial = Trial(scenario, "right-shift", remaining.plan, DecisionOptions.of())
    study = study_robustness(trial, futures, None, Runner(settings.workers), trace=False)
    if study.interrupted:
        raise KeyboardInterrupt
    ends = [row["p90_end"] for row in study.jobs if row["job"] in names]
    return None if None in ends else plus(max(ends), state.now)
