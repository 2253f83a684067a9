"""The work that a study hands out. Each task keeps to one core."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from scenarios.sampling.arrivals import unpinned
from scenarios.scenario import Scenario
from scheduler.model.errors import InputError
from scheduler.model.objective import Weights
from scheduler.model.problem import Problem
from scheduler.model.schedule import Schedule, Slot
from scheduler.model.snapshot import Snapshot
from scheduler.model.wording import listed
from scheduler.solvers.settings import Settings
from shopsim.checker.measures import completions
from shopsim.checker.verdict import Verdict
from shopsim.simulation.policies.choice import GivenPolicy, parse_policy
from shopsim.simulation.running import simulate
from shopsim.studies.store import Outcome


@dataclass(frozen=True)
class Trial:
    """One policy in one scenario. If `detailed`, an outcome tells of jobs and operations too."""

    scenario: Scenario
    policy: GivenPolicy
    plan: Schedule | None
    options: Mapping[str, Any]
    detailed: bool = False

    @property
    def method(self) -> str | None:
        policy = parse_policy(self.policy)
        makes_own_plan = not (self.plan or policy.rule or policy.function)
        return policy.method or ("hybrid" if makes_own_plan else None)

    def run(self, replication: int) -> Outcome:
        run = simulate(
            self.scenario,
            policy=self.policy,
            plan=self.plan,
            replication=replication,
            workers=1,
            **self.options,
        )
        if run.interrupted:
            raise KeyboardInterrupt
        if run.warmup >= run.makespan > 0 and not run.stranded:
            raise InputError("the run was over before its warm-up")
        outcome: Outcome = {"measures": {"objective": run.objective, **run.measures}}
        if run.stranded:  # its measures leave out the work not done, and so would flatter it
            outcome = {"stranded": f"{listed(run.stranded)} could never finish"}
        if self.detailed:
            finished = completions(run.verdict.timeline)
            outcome["ends"] = {last.job.name: last.slot.end for last in finished}
            outcome["cancelled"] = list(run.execution.cancelled)
            outcome["critical"] = [list(slot) for slot in _critical(run.verdict)]
        return outcome


@dataclass(frozen=True)
class Search:
    """A search for a plan of the whole problem, from the plan `start`."""

    problem: Problem
    weights: Weights
    settings: Settings
    start: Schedule

    @property
    def method(self) -> str:
        return self.settings.method

    def run(self, replication: int) -> Outcome:
        return {"plan": [list(slot) for slot in self.plan()]}

    def plan(self) -> Schedule:
        from scheduler.solvers.search import search

        snapshot = Snapshot.at_start(self.problem, self.start)
        found = search(snapshot, self.weights, replace(self.settings, workers=1), bounded=False)
        if found.interrupted:
            raise KeyboardInterrupt
        return found.schedule


def _critical(verdict: Verdict) -> list[Slot]:
    """A pin leaves an operation no slack, but does not make it matter to the makespan."""
    jobs = verdict.problem.jobs
    if any(step.start is not None for job in jobs for step in job.operations):
        verdict = replace(
            verdict, problem=replace(verdict.problem, jobs=tuple(map(unpinned, jobs)))
        )
    return [slot for slot in verdict.schedule if not verdict.slack[slot.job, slot.operation]]


def plan_in(outcome: Outcome) -> Schedule:
    return tuple(Slot(*row) for row in outcome.get("plan", ()))


def bare(scenario: Scenario) -> Scenario:
    """Without what no run depends on, so that moving or renaming a file keeps its stored runs."""
    problem = replace(scenario.problem, name="")
    return replace(scenario, problem=problem, name="", files=(), variants={})
