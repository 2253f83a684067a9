"""How late can a job arrive before the makespan, or a due date, suffers?"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from scenarios.disturbances import Delay
from scenarios.scenario import Scenario
from scheduler.model.job import Job
from scheduler.model.modes import modes_of
from scheduler.model.objective import Weights
from scheduler.model.precedence import held_up
from scheduler.model.problem import Problem
from scheduler.model.schedule import Plan, Schedule, job_ends
from scheduler.model.ticks import Time, from_ticks, to_ticks
from scheduler.search.settings import Settings
from shopsim.checker.verdict import verify
from shopsim.results.samples import Row
from shopsim.simulation.policies.choice import parse_policy
from shopsim.simulation.running import run_policy
from shopsim.studies.runner import Runner
from shopsim.studies.store import Outcome
from shopsim.studies.tasks import PlanSearch

_MOST_SEARCHES = 6
_EFFORT = 0.05


@dataclass(frozen=True)
class Tolerance:
    """The longest delay of `job`, at nominal durations, after which all `limits` are still met.

    With the plan kept it is exact. With replanning it is the longest for which a plan was found.
    """

    problem: Problem
    plan: Plan
    job: str
    limits: Mapping[str, Time]
    weights: Weights
    settings: Settings

    def run(self, replication: int) -> Outcome:
        """The delays with the plan kept and with replanning. None means that none does harm."""
        release = next(job.release for job in self.problem.jobs if job.name == self.job)
        latest = self._latest_end()
        too_long = max(0, to_ticks(latest - release)) + 1
        if self._survives(too_long):
            return {"keep": None, "replan": None}
        ends = (to_ticks(slot.end) for slot in self.plan.schedule)
        grain = math.gcd(to_ticks(release), *ends) or 1
        kept = _longest(self._survives, 0, too_long, grain)
        if self._survives(kept + 1):
            kept = _longest(self._survives, kept + 1, kept + grain, 1)
        if self._needing_it().isdisjoint(self.limits):  # it can always be put last
            return {"keep": from_ticks(kept), "replan": None}
        return {"keep": from_ticks(kept), "replan": from_ticks(self._replanned(kept, grain))}

    def _needing_it(self) -> set[str]:
        """The job, and the assemblies that it is a part of."""
        return {self.job, *held_up(self.problem.jobs, [self.job])}

    def _latest_end(self) -> Time:
        own = [self.limits[name] for name in self._needing_it() & self.limits.keys()]
        return min(own, default=max(self.limits.values(), default=0))

    def _survives(self, delay: int) -> bool:
        scenario = Scenario(self.problem, delays=[Delay(self.job, from_ticks(delay))])
        run = run_policy(scenario, parse_policy("right-shift"), self.settings, self.plan)
        if run.interrupted:
            raise KeyboardInterrupt
        return self._meets_limits(run.schedule)

    def _replanned(self, kept: int, grain: int) -> int:
        job = next(job for job in self.problem.jobs if job.name == self.job)
        too_long = to_ticks(self._latest_end() - job.release) - _least_time(job, self.problem) + 1
        settings = replace(self.settings, effort=self.settings.effort * _EFFORT)
        plans = [self.plan]

        def can_be_planned(delay: int) -> bool:
            problem = self.problem.with_releases({job.name: job.release + from_ticks(delay)})
            jobs = [replace(one, due=self.limits.get(one.name), weight=1) for one in problem.jobs]
            plan = PlanSearch(
                replace(problem, jobs=tuple(jobs)), self.weights, settings, plans[-1]
            ).plan()
            found = self._meets_limits(plan.schedule)
            if found := found and verify(problem, plan[0], assignments=plan[1]).feasible:
                plans.append(plan)
            return found

        step = grain * max(1, (too_long - kept) // grain >> _MOST_SEARCHES)
        return _longest(can_be_planned, kept, too_long, step)

    def _meets_limits(self, schedule: Schedule) -> bool:
        return all(slot.end <= self.limits.get(slot.job, slot.end) for slot in schedule)


def tolerance_rows(
    problem: Problem, plan: Plan, jobs: Sequence[str], settings: Settings, runner: Runner
) -> list[Row]:
    tasks = [task for job in jobs for task in _tolerances(problem, plan, job, settings)]
    outcomes = runner.once(tasks, share=1)
    return [
        {
            "job": job,
            "response": response,
            "makespan": makespan[response],
            "due_dates": due[response],
        }
        for job, makespan, due in zip(jobs, outcomes[::2], outcomes[1::2], strict=True)
        for response in (makespan if due else ())
    ]


def _tolerances(problem: Problem, plan: Plan, job: str, settings: Settings) -> list[Tolerance]:
    """For the makespan, then for due dates. A job that is late anyway must get no later."""
    ends = job_ends(plan.schedule)
    makespan = dict.fromkeys(ends, max(ends.values(), default=0))
    planned = (one for one in problem.jobs if one.name in ends)
    due = {one.name: max(one.due, ends[one.name]) for one in planned if one.due is not None}
    aims = ((makespan, Weights(makespan=1)), (due, Weights(tardiness=1)))
    return [Tolerance(problem, plan, job, limits, aim, settings) for limits, aim in aims]


def _least_time(job: Job, problem: Problem) -> int:
    """Ticks that the job cannot do without: all its steps, or the longest if they can overlap."""
    machines = {machine.name: machine for machine in problem.machines}
    steps = [step for step in job.operations if step.status != "done"]
    times = [min(mode.duration for mode in modes_of(step, machines)) for step in steps]
    return sum(times) if job.is_chain and not any(s.transfer for s in steps) else max(times)


def _longest(holds: Callable[[int], bool], good: int, bad: int, step: int) -> int:
    """Bisect in whole steps from a delay known to be `good` towards one known to be `bad`."""
    while steps := (bad - good - 1) // step if bad > good else 0:
        middle = good + (steps + 1) // 2 * step
        good, bad = (middle, bad) if holds(middle) else (good, middle)
    return good
