"""Make a new plan for a shop that is already at work."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

from scenarios.io import GivenActuals, as_actuals
from scenarios.io.loading import GivenReleases, GivenWeights, Source, as_scenario
from scenarios.scenario import Scenario
from scheduler.model.errors import located, suggests_options
from scheduler.model.pins import refuse_contradictory_pins
from scheduler.model.ticks import Time, as_time
from scheduler.search.settings import Progress, Settings
from shopsim.api.subjects import with_spread
from shopsim.live.changes.orders import GivenJobs, jobs_in
from shopsim.live.events import Events, apply, outages
from shopsim.live.given import whole_record, with_known_repairs, with_plan_in_force
from shopsim.live.naming import GivenTime, instant
from shopsim.live.planning import replanned_with_advice, revision
from shopsim.live.reporting import checked_actuals
from shopsim.live.state import PlanningOptions, State
from shopsim.results.run import Replan
from shopsim.simulation.given_plans import GivenSchedule
from shopsim.studies.planning.releases import ReleaseOptions


@suggests_options
def replan(
    source: Source,
    schedule: GivenSchedule,
    *,
    now: Time | str | datetime,
    actuals: GivenActuals | None = None,
    down: Mapping[str, Time | str | None] | None = None,
    restart: bool = False,
    add: GivenJobs = (),
    cancel: str | Iterable[str] = (),
    afresh: bool = False,
    frozen: Time = 0,
    weights: GivenWeights | None = None,
    release: GivenReleases | None = None,
    seed: int | None = None,
    robust: bool | float = False,
    cv: float | None = None,
    just_in_time: bool = False,
    buffer: Time = 0,
    on_time: float | None = None,
    method: str = "hybrid",
    effort: float = 1,
    time_limit: float | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Replan:
    """Keep what has started by `now`, and plan the rest. For "due-dates", little is moved.

    This remembers nothing from one call to the next; a `LiveShop` does. Ctrl-C returns the best
    so far, with `interrupted` set.

    Parameters
    ----------
    source : path, DataFrame, Problem, Scenario, list or dict
        The jobs to schedule: a file, a table, an object, or jobs as plain lists and dicts.
    schedule : path, Result, DataFrame, rows or dict
        The schedule in force, in any form that `check` takes.
    now : float, str or datetime
        The present time. A date needs a problem with a clock.
    actuals : path, DataFrame or rows, optional
        All that has really started: (job, operation, machine, start, end), with no end if it is
        still running. By default the schedule is taken to have been kept.
    down : dict, optional
        For each machine that is down, or operator who is absent: for how long from now, until
        when, or None for ever.
    restart : bool
        Whether the work on a machine that is down starts over, instead of resuming.
    add : path, DataFrame, Problem, Job, list or dict
        New jobs to fit in.
    cancel : str or iterable of str
        The jobs to drop.
    afresh : bool
        Plan all that has not started with no regard for the schedule.
    frozen : float
        Operations planned to start within this time from now keep their machine and order.
    weights : sequence, dict or "due-dates", optional
        The objective: weights of makespan, total workload and largest workload, or weights by name,
        such as ``{"tardiness": 1}``. By default the scenario's, or (0.4, 0.3, 0.3).
    release : sequence or dict, optional
        Release times that replace the problem's: of all jobs in order, or of some by name.
    seed : int, optional
        The seed of all random draws. By default the scenario's, or 0.
    robust : bool or float
        Plan for the scenario's random futures: True for the least mean F, or a quantile of F such
        as 0.9. The result's `robust` tells what to expect.
    cv : float, optional
        Let durations vary at random by this standard deviation over their mean, such as 0.2.
    just_in_time : bool
        Keep lateness first, and then start each job as late as can be. The result's `releases`
        say when. Without an objective that weighs lateness, the objective is "due-dates".
    buffer : float
        Plan just in time, but end each job this long before its due date, where it can.
    on_time : float, optional
        Plan just in time, with margins that keep each job on time in this share of the scenario's
        futures, such as 0.9. The result's `chances` tell how far that succeeded.
    method : {"hybrid", "beam", "dispatch", "cpsat"}
        How to search. "cpsat" needs the ``exact`` extra.
    effort : float
        Multiplies the default amount of search. The same seed and effort give the same result on
        any machine.
    time_limit : float, optional
        Seconds to search for, in place of `effort`. The result is then not repeatable.
    workers : int, optional
        The number of cores to use. By default all.
    progress : callable, optional
        Called now and then with the fraction of the work done.

    Returns
    -------
    Replan
        A `Result` of the started work and the new plan. It also has the `changes`, the ends of the
        jobs `added`, the jobs `stranded` for good, and the assemblies that those have `held_up`.

    Raises
    ------
    InputError
        If an input cannot be read, names an unknown job or machine, or contradicts the routes.
    """
    scenario = with_spread(as_scenario(source, weights=weights, release=release, seed=seed), cv)
    told = {"actuals": actuals, "down": down, "restart": restart, "add": add, "cancel": cancel}
    search = {"method": method, "effort": effort, "time_limit": time_limit, "workers": workers}
    options = search | {"afresh": afresh, "frozen": frozen, "robust": robust}
    options |= {"just_in_time": just_in_time, "buffer": buffer, "on_time": on_time}
    return replan_schedule(scenario, schedule, now, told, options, progress)


def replan_schedule(
    scenario: Scenario,
    schedule: GivenSchedule,
    now: GivenTime,
    told: Mapping[str, Any],
    options: Mapping[str, Any],
    progress: Progress | None,
) -> Replan:
    """`replan` with any of `Events`. The schedule may have the jobs to add in it already."""
    told, options = dict(told), dict(options)
    actuals, add = told.pop("actuals", None), told.pop("add", ())
    frozen = as_time(options.pop("frozen", 0), "the frozen window")
    robust = options.pop("robust", False)
    timing = (options.pop(name, None) for name in ("just_in_time", "buffer", "on_time"))
    releasing = ReleaseOptions().changed(*timing)
    scenario = releasing.aimed(scenario)
    settings = Settings(**options, seed=scenario.seed)
    refuse_contradictory_pins(scenario.problem)
    present = as_time(instant(State(scenario), now, "now"), "now")
    jobs = jobs_in(add, scenario.problem)
    before = with_plan_in_force(State(scenario).with_jobs(jobs).scenario, schedule)
    planned = {slot.job for slot in before.plan.schedule}
    own = {job.name for job in scenario.problem.jobs}
    booked = [job for job in jobs if planned >= {job.name, *job.after} - own]
    before = before.with_problem(State(scenario).with_jobs(booked).problem)
    events = Events.of(**told, add=[job for job in jobs if job not in booked])
    settings = replace(settings, repair=bool(events.pin) and not settings.afresh)
    record = None
    if actuals is not None:
        with located("actuals"):
            rows = list(checked_actuals(before, present, as_actuals(actuals, before.problem)))
        record = whole_record(before, present, rows)
    state = with_known_repairs(before, present, outages(before, present, events))
    state, facts = apply(state, present, events, record=record)
    after, search = replanned_with_advice(
        replace(state, options=PlanningOptions(frozen, releasing)), settings, progress, robust
    )
    return revision(before, after, facts, search)
