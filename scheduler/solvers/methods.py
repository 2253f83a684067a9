"""One search, from snapshot to outcome, by the method that its settings name."""

from scheduler.model.objective import Weights, denoised
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import TICKS_PER_UNIT, from_ticks
from scheduler.solvers.beam import BeamSearch, dispatch
from scheduler.solvers.bounds import Bounds, lower_bounds
from scheduler.solvers.candidate import Candidate, cheapest, planned_prefix
from scheduler.solvers.effort import beam_work_allowed, work_allowed
from scheduler.solvers.hybrid import Hybrid
from scheduler.solvers.packing import cost_scale, goal_of, pack
from scheduler.solvers.pin_repair import Reservations
from scheduler.solvers.search import Outcome
from scheduler.solvers.settings import Progress, Settings
from scheduler.solvers.supervisor import Supervisor

# Naming and checking the answer takes about this long per operation; a time limit covers that.
_WRAP_UP_SECONDS = 15e-6


class Search:
    def __init__(
        self,
        snapshot: Snapshot,
        weights: Weights,
        settings: Settings,
        progress: Progress | None,
        bounded: bool,
    ) -> None:
        self.supervisor = Supervisor(settings, progress)
        self.snapshot, self.weights = snapshot, weights
        self.settings, self.bounded = settings, bounded
        self.shop = pack(snapshot, stable=weights.stability > 0)
        self.goal = goal_of(self.shop, weights)
        self.budget = work_allowed(settings, len(self.shop.operations))
        self.supervisor.reserve = _WRAP_UP_SECONDS * len(self.shop.operations)

    def run(self) -> Outcome:
        found, bounds = self.supervisor.supervise(self._find)
        best = cheapest(found)
        tied = {
            (candidate.options.tobytes(), candidate.starts.tobytes()): candidate
            for candidate in ([best, *found] if self.bounded else [best])
            if candidate.cost == best.cost
        }
        schedule, *ties = (one.schedule(self.shop, self.snapshot) for one in tied.values())
        limits = {
            "makespan": from_ticks(bounds.makespan),
            "total_workload": from_ticks(bounds.total_workload),
            "max_workload": from_ticks(bounds.max_workload),
            "objective": denoised(bounds.cost / cost_scale(self.weights) / TICKS_PER_UNIT),
        }
        return Outcome(schedule, tuple(ties), limits, self.supervisor.interrupted)

    def _find(self) -> tuple[list[Candidate], Bounds]:
        shop, goal, settings, supervisor = self.shop, self.goal, self.settings, self.supervisor
        bounds = lower_bounds(shop, goal, thorough=self.bounded)
        found = []
        if self.snapshot.plan:
            prefix = planned_prefix(shop, self.snapshot)
            found.append(dispatch(shop, goal, "eet", settings.seed, prefix))
        if settings.method == "hybrid":
            found = Hybrid(shop, goal, settings, supervisor, bounds, self.budget).run(found)
        elif settings.method == "beam":
            found += BeamSearch(shop, goal, settings, supervisor, beam_work_allowed(settings)).run()
        elif settings.method == "dispatch":
            found.append(dispatch(shop, goal, settings.rule, settings.seed))
        else:
            from scheduler.solvers.cpsat import prove, refuse_if_too_large

            refuse_if_too_large(shop)
            found = Hybrid(shop, goal, settings, supervisor, bounds, self.budget, share=0.2).run(
                found
            )
            proved, bounds = prove(shop, goal, settings, supervisor, cheapest(found), bounds)
            found.append(proved)
        found.append(
            Reservations(shop, goal, self.budget, supervisor.halt).kept_by(cheapest(found))
        )
        return found, bounds
