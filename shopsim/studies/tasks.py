"""The tasks that a study gives to its workers: simulations and searches, on one core each."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from scenarios.sampling.arrivals import unpinned
from scenarios.sampling.overload import offered_overload
from scenarios.scenario import Scenario
from scheduler.futures.scope import UNDER_A_PLAN, UNDER_A_RULE
from scheduler.model.errors import InputError
from scheduler.model.features import features_of
from scheduler.model.materials import never_supplied, shortages_of
from scheduler.model.objective import Weights
from scheduler.model.problem import Problem
from scheduler.model.schedule import Assignment, Plan, Slot
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import Time, as_time
from scheduler.model.wording import counted, listed
from scheduler.search.settings import DECISION_EFFORT, Progress, Settings
from shopsim.checker.measures import completions
from shopsim.checker.verdict import Verdict
from shopsim.results.measures import PLAN_MEASURES, TIMED
from shopsim.results.run import Run
from shopsim.simulation.policies.choice import (
    GivenPolicy,
    GivenRouting,
    ParsedPolicy,
    name_of,
    parse_policy,
)
from shopsim.simulation.running import run_policy
from shopsim.studies.criteria import Criterion
from shopsim.studies.store import Outcome

_RIGHT_SHIFT = replace(parse_policy("right-shift"), name="")


@dataclass(frozen=True)
class DecisionOptions:
    """How a policy decides: the settings of each search, and the options of `parse_policy`."""

    settings: Settings
    frozen: Time
    given: tuple[str, ...]  # the names of the settings that are not left to their default
    routing: GivenRouting | None = None
    start: str | None = None

    @classmethod
    def of(
        cls,
        frozen: Time | None = None,
        routing: GivenRouting | None = None,
        start: str | None = None,
        **settings: Any,
    ) -> Self:
        """Check a user's options before any run is made. None stands for the default."""
        given = {name: value for name, value in settings.items() if value is not None}
        window = as_time(0 if frozen is None else frozen, "the frozen window")
        parse_policy("hybrid", start=start)
        parse_policy("dispatch:spt", routing=routing)
        search = replace(Settings(effort=DECISION_EFFORT), **given)
        return cls(search, window, tuple(given), routing, start)

    def applied_to(self, policy: GivenPolicy) -> ParsedPolicy:
        return parse_policy(policy, self.frozen, self.routing, self.start)

    def suited_to(self, policy: ParsedPolicy) -> Self:
        """Without the options that this kind of policy has no use for."""
        return replace(
            self,
            frozen=self.frozen if policy.method or policy.function else 0,
            routing=self.routing
            if policy.rule and not policy.routing and policy.rollout is None
            else None,
            start=None if policy.rule else self.start,
        )


@dataclass(frozen=True)
class Trial:
    """One policy in one scenario. If `detailed`, outcomes tell when the jobs end.

    Those of the first `traced` replications also list the critical operations. A `criterion` is
    one that only a run in SimPy can give. A run fails if it cannot finish a job, unless that is
    `excused`: by default those are the jobs that lack material from the start.
    """

    scenario: Scenario
    policy: GivenPolicy
    plan: Plan | None
    decisions: DecisionOptions
    detailed: bool = False
    traced: int = 0
    criterion: Criterion | None = None
    excused: tuple[str, ...] | None = None

    def judged_by(self, criterion: Criterion) -> Self:
        """The trial, with outcomes that have this measure."""
        in_simpy = criterion.function or criterion.name in (TIMED, *self.unplayed_measures)
        return replace(self, criterion=criterion) if in_simpy else self

    @property
    def options(self) -> Mapping[str, Any]:
        """The keywords with which `simulate` repeats one of these runs."""
        options = self.decisions
        given = {name: getattr(options.settings, name) for name in options.given}
        routing = options.routing and name_of(options.routing)
        others = {"frozen": options.frozen, "routing": routing, "start": options.start}
        return given | {name: value for name, value in others.items() if value}

    @property
    def rule(self) -> str | None:
        """The name of the dispatch rule, unless it or the routing is a user's function."""
        policy = self.decisions.applied_to(self.policy)
        return policy.rule.name if policy.rule and policy.is_built_in_rule else None

    @property
    def is_playable(self) -> bool:
        """Whether a study can use compiled futures.

        Packing all the jobs anew for each run with rush orders takes as long as SimPy does. The
        futures count the changeovers of work that is then lost, and the checker does not.
        """
        scenario = self.scenario
        setups_lost = loses_work(scenario) and any(m.setups for m in scenario.problem.machines)
        repacks = scenario.rush and not scenario.arrivals
        return self.has_exact_twin and not (
            self.criterion or repacks or setups_lost or offered_overload(scenario)
        )

    @property
    def unplayed_measures(self) -> tuple[str, ...]:
        """Compiled futures keep to a plan without shifting it at a failure, as right shift does.

        These are left out of SimPy's runs too, so that it makes no difference where runs are made.
        """
        shifts = self.plan and self.scenario.breakdowns and self.is_playable
        return ("replans", "nervousness") if shifts else ()

    @property
    def has_exact_twin(self) -> bool:
        """Whether compiled futures give the schedule that the SimPy shop does, to the tick.

        They do not where that would make a new plan with other turns or times than the given one,
        strand work for want of people or material, free material, or ask a user's function.
        """
        scenario, policy = self.scenario, self.decisions.applied_to(self.policy)
        problem, stream = scenario.problem, scenario.arrivals
        lost = {one.machine for one in scenario.breakdowns if not one.mtbf and one.duration is None}
        if scenario.pool and not (self.rule and isinstance(scenario.pool.rule, str)):
            return False
        if _has_simultaneous_later_jobs(scenario) or (scenario.horizon and not self.rule):
            return False
        if self.rule:
            alike = lost.isdisjoint(one.name for one in problem.resources)
        else:
            shifts = self.plan and replace(policy, name="", early=False) == _RIGHT_SHIFT
            alike = bool(shifts) and not (stream or scenario.rush or lost)
        if problem.materials and (
            scenario.cancellations or shortages_of(problem.jobs, problem.materials)
        ):
            return False
        supported = UNDER_A_RULE if self.rule else UNDER_A_PLAN
        return alike and features_of(Snapshot.at_start(problem)) <= supported

    def simulate(
        self, replication: int, workers: int | None = 1, progress: Progress | None = None
    ) -> Run:
        policy = self.decisions.applied_to(self.policy)
        settings = replace(self.decisions.settings, workers=workers)
        return run_policy(
            self.scenario, policy, settings, self.plan or Plan(), replication, progress
        )

    def run(self, replication: int) -> Outcome:
        run = self.simulate(replication)
        if run.interrupted:
            raise KeyboardInterrupt
        if run.unfinished and not run.measured_jobs:
            raise InputError(f"no measured job was finished: {_caution(run)}")
        if run.warmup >= run.makespan > 0 and not run.stranded:
            raise InputError("the run was over before its warm-up")
        outcome: Outcome = {"measures": self._measures(run)}
        if stranded := self._unexcused(run):  # measures without their work would flatter the run
            outcome = {"stranded": f"{listed(stranded)} could never finish"}
        elif (caution := _caution(run)) and run.unfinished and not self.scenario.horizon:
            outcome = {"error": caution}
        elif caution or run.stranded:
            outcome["caution"] = caution or f"left out for want of material: {listed(run.stranded)}"
        if self.detailed:
            finished = completions(run.verdict.timeline)
            outcome["ends"] = {last.job.name: last.slot.end for last in finished}
            outcome["cancelled"] = list(run.execution.cancelled)
        if replication < self.traced:
            outcome["critical"] = [list(slot) for slot in _critical(run.verdict)]
        return outcome

    def _measures(self, run: Run) -> dict[str, float]:
        """Those that apply to this policy."""
        measures = {"objective": run.objective, **run.measures, **run.shop_measures}
        left_out = self.unplayed_measures if run.planned else PLAN_MEASURES
        kept = {name: x for name, x in measures.items() if x is not None and name not in left_out}
        return kept | (
            self.criterion.of(run) if self.criterion and not self._unexcused(run) else {}
        )

    def _unexcused(self, run: Run) -> list[str]:
        problem, excused = self.scenario.problem, self.excused
        if excused is None and run.stranded:
            excused = tuple(never_supplied(problem.jobs, problem.materials))
        return [job for job in run.stranded if job not in (excused or ())]


@dataclass(frozen=True)
class PlanSearch:
    """A search for a plan of the whole problem, from the plan `start`."""

    problem: Problem
    weights: Weights
    settings: Settings
    start: Plan

    def run(self, replication: int) -> Outcome:
        slots, rows = self.plan()
        return {"plan": list(map(list, slots)), "assignments": list(map(list, rows))}

    def plan(self) -> Plan:
        from scheduler.search.solving import search

        snapshot = Snapshot.at_start(self.problem, self.start.schedule)
        snapshot = replace(snapshot, assignments=self.start.assignments)
        found = search(snapshot, self.weights, replace(self.settings, workers=1), bounded=False)
        if found.interrupted:
            raise KeyboardInterrupt
        return Plan(found.schedule, found.assignments)


def has_simple_slack(scenario: Scenario) -> bool:
    """Whether a run's times tell which operations were critical, with no record of the rest."""
    problem = scenario.problem
    steps = [step for job in problem.jobs for step in job.operations if step.status != "done"]
    return not (
        problem.resources
        or problem.materials
        or any(step.max_wait is not None or step.calendar or step.wait_calendar for step in steps)
        or scenario.cancellations
        or loses_work(scenario)
        or any(m.capacity > 1 or m.batch for m in problem.machines)
        or any(m.calendar and not m.calendar.pause for m in problem.machines)
        or any(step.transfer or not all(step.durations.values()) for step in steps)
    )


def loses_work(scenario: Scenario) -> bool:
    return any(
        one.interrupted == "restart" or not (one.mtbf or one.duration is not None)
        for one in scenario.breakdowns
    )


def _has_simultaneous_later_jobs(scenario: Scenario) -> bool:
    """Whether a job after the measured ones may well come just as something else becomes ready.

    SimPy hears of those jobs apart from all others, and so may take the two in another order.
    """
    stream = scenario.arrivals
    if not (stream and stream.measured_jobs) or stream.cv:
        return False
    waits = any(one.wait for job in scenario.problem.jobs for one in job.operations)
    return bool(waits or scenario.lookahead or scenario.delays or scenario.rush)


def stopped_with(unfinished: int) -> str:
    return f"the run stopped with {counted(unfinished, 'job')} unfinished" if unfinished else ""


def _caution(run: Run) -> str:
    """Why the run's means may mislead."""
    overload = run.overload and f"the shop is overloaded: {run.overload}"
    return "; ".join(filter(None, (overload, stopped_with(len(run.unfinished)))))


def _critical(verdict: Verdict) -> list[Slot]:
    """A pin leaves an operation no slack, but does not make it matter to the makespan."""
    if verdict.assignments:  # nor has staffed work any at the end of a shift
        return list(verdict.critical_path)
    jobs = verdict.problem.jobs
    if any(step.start is not None for job in jobs for step in job.operations):
        verdict = replace(
            verdict, problem=replace(verdict.problem, jobs=tuple(map(unpinned, jobs)))
        )
    return [slot for slot in verdict.schedule if not verdict.slack[slot.job, slot.operation]]


def plan_in(outcome: Outcome) -> Plan:
    return Plan(
        tuple(Slot(*row) for row in outcome.get("plan", ())),
        tuple(Assignment(*row) for row in outcome.get("assignments", ())),
    )


def bare(scenario: Scenario) -> Scenario:
    """The scenario without names, files and variants, so that renaming keeps its stored runs."""
    problem = replace(scenario.problem, name="")
    return replace(scenario, problem=problem, name="", files=(), variants={})
