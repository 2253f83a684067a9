"""From a plan whose lateness is settled, to one whose jobs start as late as they can.

No job ends after its due date, unless it did, and then it ends no later than it did.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from operator import attrgetter

import numpy as np

from scheduler.bounds import lower_bounds
from scheduler.engine.given_plans import GivenPlan
from scheduler.engine.packing import Packing, cost_scale, goal_of
from scheduler.engine.running_work import RunningWork
from scheduler.engine.shop import NEVER, NONE, Array, Shop
from scheduler.engine.solution import PackedSolution, cheapest
from scheduler.engine.timetable import Aims, Given
from scheduler.model.objective import Weights
from scheduler.model.schedule import Plan
from scheduler.model.ticks import to_ticks
from scheduler.search.hybrid import HybridSearch
from scheduler.search.just_in_time.justification import Jobs, MovablePlan
from scheduler.search.just_in_time.margins import WIDENING, MarginFitting, Overshoot
from scheduler.search.just_in_time.mirror import Mirror, can_be_mirrored
from scheduler.search.local_search import LocalSearch
from scheduler.search.repair import is_mostly_planned
from scheduler.search.settings import JustInTime, Outcome, Progress, Settings, work_allowed
from scheduler.search.supervisor import Supervisor

_TARDINESS, _FLOW_TIME = Weights(tardiness=1), Weights.of("due-dates,weighted_flow_time=1")
# Shares of the work or the time: for the mirror image, and for each attempt to gain margins.
_FOR_MIRROR, _FOR_MARGINS, _ATTEMPTS = 0.9, 0.05, 3
# How much more a job's due date weighs than its margin, once the two have come into conflict.
_MUST = 1e4
# The shares of the jobs, most urgent first, that may have to keep their times.
_KEPT = (0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8)
# A planned job is released later only if that saves this share of its time on the floor.
_WORTH_MOVING = 0.25
# Orders that are equally good can need very different margins, so several are searched and fitted.
# With more than so many jobs there is one: each fit takes long, and so must the search.
_FOR_FITS, _FEW_JOBS = (0.25, 0.25, 0.3, 0.4), 30


@dataclass
class Timing:
    """Times the work that the `running` work leaves."""

    running: RunningWork
    weights: Weights
    settings: Settings
    progress: Progress | None

    def __post_init__(self) -> None:
        rest, self._options = self.running.rest, self.settings.just_in_time or JustInTime()
        self._supervisor = Supervisor(self.settings, self.progress)
        self._packing = Packing(rest, settled=self.running.settled)
        self._shop = shop = self._packing.shop
        self._names = [self._packing.keys[first][0] for first in shop.jobs["first"]]
        sizes = {state.job.name: len(state.job.operations) for state in rest.jobs}
        left = shop.jobs["stop"] - shop.jobs["first"]
        self._jobs = Jobs(shop, left < [sizes[name] for name in self._names])
        self._goal = goal_of(shop, self.weights)
        self._aims, self._due = Aims.of(self._goal), shop.jobs["due"]
        self._buffer = np.full(len(left), to_ticks(self._options.buffer))
        self._all = np.ones(len(left), bool)
        self._work = work_allowed(self.settings, len(shop.operations))
        self._fitting = MarginFitting(
            self._jobs,
            self._overshoot,
            self._buffer,
            2 * self._goal.tolerance,
            lambda: self._supervisor.interrupted,
        )

    def run(self, first: Outcome) -> Outcome:
        """The `first` outcome has the plan to start from, and bounds that still hold."""
        given = GivenPlan(self._packing, Plan(first.schedule, first.assignments)).as_it_stands()
        self._supervisor.interrupted = self._supervisor.halt[0] = first.interrupted
        found = self._supervisor.supervise(partial(self._find, given))
        if found is None:
            return first
        schedule, assignments = self._plan(found)
        return Outcome(schedule, (), first.bounds, self._supervisor.interrupted, assignments)

    def _find(self, given: Given) -> PackedSolution | None:
        planned = is_mostly_planned(self._shop)
        plan = MovablePlan(self._jobs, given, as_planned=planned)
        if (start := plan.solution(self._aims)).breached:
            return None
        if not (self.settings.just_in_time or self.weights.lateness_first):
            return self._for_objective(start)
        if planned:
            plan = self._hurried(plan, self._due)  # no job is late for the sake of a release
            start = plan.solution(self._aims)
            if not self._options.anew and (calm := self._calmly(plan)):
                return calm.solution(self._aims)
        if not self._options.on_time:
            return self._afresh(start, self._buffer, 1).solution(self._aims)
        fits, margins = [], self._buffer
        for share in _FOR_FITS if len(self._due) <= _FEW_JOBS else (1,):
            fits.append(self._fitting.fit(self._afresh(start, margins, share), margins))
            # A job's own margin is due to its place in that order, and would mislead the next.
            usual = np.median(fits[-1].margins[self._jobs.dated]) if self._jobs.dated.any() else 0
            margins = self._fitting.rounded(np.full(len(margins), usual))
            self.settings = replace(self.settings, seed=self.settings.seed + 1)
            if self._supervisor.halted:
                break
        return min(fits, key=attrgetter("score")).plan.solution(self._aims)

    def _afresh(self, start: PackedSolution, margins: Array, share: float) -> MovablePlan:
        start = self._with_margins(start, self._due - margins)
        return self._latest(start, self._jobs.deadlines(start, self._due - margins), share)

    def _latest(self, start: PackedSolution, deadlines: Array, share: float) -> MovablePlan:
        """The best of justifying the plan as it is, and in the mirror image's order."""
        earliness = partial(self._jobs.earliness, deadlines=deadlines)
        given = Given.of(self._shop, start)
        found = [self._justified(given, deadlines, in_turn=turn) for turn in (True, False)]
        searches = self.settings.method in ("hybrid", "cpsat") and not self._supervisor.halted
        if searches and self._jobs.timed.any() and can_be_mirrored(self._shop, deadlines.max()):
            best = min(found, key=earliness).solution(self._aims)
            proposal = self._proposal(best, deadlines, share * _FOR_MIRROR)
            for plan in self._following(proposal, given, deadlines):
                plan.justify(self._all, deadlines, in_turn=True)
                found.append(plan)
        return min(found, key=earliness)

    def _justified(self, given: Given, deadlines: Array, *, in_turn: bool) -> MovablePlan:
        plan = MovablePlan(self._jobs, given)
        plan.justify(self._all, deadlines, in_turn=in_turn)
        return plan

    def _calmly(self, plan: MovablePlan) -> MovablePlan | None:
        """Time only the jobs that are new, have been hurried, or could start much later.

        None if that is most of them, as when the plan in force was not made just in time.
        """
        jobs, due, margins = self._jobs, self._due, self._buffer
        starts, ends = jobs.starts(plan), jobs.ends(plan)
        if self._options.on_time:
            margins = self._fitting.rounded(due - ends + self._overshoot(plan).aimed)
        deadlines, latest = jobs.deadlines(plan, due - margins), plan.copy()
        latest.justify(self._all, deadlines, in_turn=True)
        least = np.maximum(self._goal.tolerance, _WORTH_MOVING * (ends - starts))
        planned = np.minimum.reduceat(
            self._shop.operations["planned_start"], self._shop.jobs["first"]
        )
        new, early = planned == NONE, jobs.timed & (jobs.starts(latest) - starts > least)
        if np.sum(early & ~new) > max(1, jobs.timed.sum() / 2):
            return None
        chosen = jobs.with_parts(jobs.timed & (new | early | (starts < planned))) & jobs.timed
        plan.justify(chosen, deadlines, in_turn=True)
        plan = self._hurried(plan, due - self._buffer)
        for _ in range(WIDENING if self._options.on_time else 0):
            over, ends = self._overshoot(plan), jobs.ends(plan)
            missed = np.where(chosen, over.aimed, over.sure) > 0
            wanted = due - self._fitting.widened(due - ends, over.aimed)
            if (sooner := self._hurried(plan, np.where(missed, wanted, NEVER))) is plan:
                break
            plan = sooner
        return plan

    def _hurried(self, plan: MovablePlan, wanted: Array) -> MovablePlan:
        """Bring jobs towards their `wanted` ends, and other work only to let them by."""
        jobs, ends, sooner = self._jobs, self._jobs.ends(plan), plan.copy()
        everything = self._all[jobs.each_operation]
        if np.any(short := jobs.dated & (wanted < ends)):
            sooner.advance(everything, leaps=False)
        if not np.any(short & (jobs.ends(sooner) < ends)):
            return plan
        deadlines = np.where(short, np.maximum(wanted, jobs.ends(sooner)), ends)
        sooner.delay(everything, np.minimum(plan.ends, deadlines[jobs.each_operation]), leaps=False)
        return sooner

    def _for_objective(self, start: PackedSolution) -> PackedSolution:
        """Earliness is one term among others, which decide how far the jobs' ends may move."""
        jobs, due, given = self._jobs, self._due, Given.of(self._shop, start)
        count = len(due) + self._shop.settled.jobs
        price = cost_scale(self.weights) * self.weights.earliness / count

        def cost(solution: PackedSolution) -> float:
            early = np.maximum(0, due - jobs.starts(solution)) * (jobs.dated & jobs.timed)
            return solution.cost + price * float(self._shop.jobs["weight"] @ early)

        ends = jobs.ends(start)
        options = []
        for wanted in ends, np.minimum(due, ends.max()), due, due + ends - jobs.starts(start):
            deadlines = jobs.deadlines(start, wanted)
            found = self._justified(given, deadlines, in_turn=True).solution(self._aims)
            options.append((found, deadlines))
        best, deadlines = min(options, key=lambda option: cost(option[0]))
        return min(start, best, self._latest(start, deadlines, 1).solution(self._aims), key=cost)

    def _overshoot(self, plan: MovablePlan) -> Overshoot:
        assert self._options.on_time
        chance, simulate = self._options.on_time
        waits, delays = simulate(self._plan(plan.solution(self._aims)), self._names)
        return Overshoot.of(waits, delays, chance)

    def _proposal(self, start: PackedSolution, deadlines: Array, share: float) -> Given:
        mirror, supervisor = Mirror(self._jobs, start, deadlines), self._supervisor
        local = self._search_of(mirror.shop, _FLOW_TIME)
        image = mirror.image_of(start)
        given = local.load(image._replace(starts=0 * image.starts, duties=image.duties[:0]))
        if supervisor.time_limit:
            share *= max(0, supervisor.seconds_left) / supervisor.time_limit
        search = HybridSearch(local, self.settings, supervisor, self._work, share)
        return mirror.original_of(cheapest(search.run([given])))

    def _following(self, proposal: Given, plan: Given, deadlines: Array) -> Iterator[MovablePlan]:
        """Plans that keep the deadlines: the proposal as it is, and one in the proposal's order.

        For the second, as few of the most urgent jobs as need be stay as the `plan` has them.
        """
        owners = self._jobs.each_operation

        def holds(found: MovablePlan) -> bool:
            in_time = np.all(found.ends <= deadlines[owners])
            return bool(in_time) and not found.solution(self._aims).breached

        if holds(found := MovablePlan(self._jobs, proposal)):
            yield found
        urgency = np.argsort(np.argsort(self._jobs.starts(proposal), kind="stable"))
        for share in _KEPT:
            kept = (urgency < share * len(urgency))[owners]
            modes, starts, ends, turns = (
                np.where(kept, getattr(plan, name), getattr(proposal, name))
                for name in ("modes", "starts", "ends", "turns")
            )
            duties = plan.duties[kept[plan.duties["operation"]]]
            order = np.argsort(np.lexsort((turns, ends, starts)))
            found = MovablePlan(self._jobs, Given(modes, starts * kept, ends, duties, order))
            if holds(found):
                found.delay_in_order(ends, deadlines[owners])
                yield found
                return

    def _with_margins(self, start: PackedSolution, wanted: Array) -> PackedSolution:
        """A plan that misses the `wanted` ends by less, if that costs no job its due date."""
        jobs, ends = self._jobs, self._jobs.ends(start)
        limits = np.where(jobs.dated, np.maximum(self._due, ends), NEVER)
        firm, found = ends > self._due, start
        if not np.any(jobs.dated & ~firm & (ends > wanted)):
            return start
        for attempt in range(_ATTEMPTS):
            rows = self._shop.jobs.copy()
            rows["due"] = np.where(firm | ~jobs.dated, limits, wanted)
            rows["weight"] = np.where(firm, _MUST * rows["weight"].max(), rows["weight"])
            local = self._search_of(self._shop._replace(jobs=rows), _TARDINESS)
            seed, work = self.settings.seed + attempt, int(_FOR_MARGINS * self._work)
            found = local.improve(local.priced(start), seed, work)
            if not (found.breached or np.any(harmed := jobs.ends(found) > limits)):
                return found
            firm = firm if found.breached else firm | harmed
        return start

    def _search_of(self, shop: Shop, weights: Weights) -> LocalSearch:
        goal = goal_of(shop, weights)
        aims = Aims.of(goal, lateness_first=weights.lateness_first)
        bounds = lower_bounds(shop, goal, thorough=False)
        return LocalSearch(shop, goal, aims, bounds, self._supervisor.halt)

    def _plan(self, solution: PackedSolution) -> Plan:
        return self.running.followed_by(solution.plan(self._packing))
