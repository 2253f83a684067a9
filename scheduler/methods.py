"""One search, from snapshot to outcome, by the method that its settings name."""

from scheduler.beam import BeamSearch, dispatch
from scheduler.bounds import Bounds, lower_bounds
from scheduler.candidate import Candidate, cheapest, planned_prefix
from scheduler.crew import Crew
from scheduler.effort import beam_work_allowed, work_allowed
from scheduler.errors import InputError
from scheduler.hybrid import Hybrid
from scheduler.improving import improve
from scheduler.packing import cost_scale, goal_of, pack
from scheduler.problem import Problem
from scheduler.search import Outcome
from scheduler.settings import Progress, Settings
from scheduler.snapshot import Snapshot
from scheduler.ticks import TICKS_PER_UNIT, from_ticks
from scheduler.weights import DEFAULT_WEIGHTS, Weights

# Naming and checking the answer takes about this long per operation; a time limit covers that.
_WRAP_UP_SECONDS = 15e-6
_REPAIR_ROUNDS = 64


class Search:
    def __init__(
        self,
        snapshot: Snapshot,
        weights: Weights,
        settings: Settings,
        progress: Progress | None,
        bounded: bool,
    ) -> None:
        self.crew = Crew(settings, progress)
        self.snapshot, self.weights = snapshot, weights
        self.settings, self.bounded = settings, bounded
        self.shop = pack(snapshot, stable=weights.stability > 0)
        self.goal = goal_of(self.shop, weights)
        self.budget = work_allowed(settings, len(self.shop.operations))
        self.crew.reserve = _WRAP_UP_SECONDS * len(self.shop.operations)

    def run(self) -> Outcome:
        found, bounds = self.crew.supervise(self._find)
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
            "objective": float(f"{bounds.cost / cost_scale(self.weights) / TICKS_PER_UNIT:.13g}"),
        }
        return Outcome(schedule, tuple(ties), limits, self.crew.interrupted)

    def _find(self) -> tuple[list[Candidate], Bounds]:
        shop, goal, settings, crew = self.shop, self.goal, self.settings, self.crew
        bounds = lower_bounds(shop, goal, thorough=self.bounded)
        found = []
        if self.snapshot.plan:
            prefix = planned_prefix(shop, self.snapshot)
            found.append(dispatch(shop, goal, "eet", settings.seed, prefix))
        if settings.method == "hybrid":
            found = Hybrid(shop, goal, settings, crew, bounds, self.budget).run(found)
        elif settings.method == "beam":
            found += BeamSearch(shop, goal, settings, crew, beam_work_allowed(settings)).run()
        elif settings.method == "dispatch":
            found.append(dispatch(shop, goal, settings.rule, settings.seed))
        else:
            from scheduler.exact import prove, refuse_if_too_large

            refuse_if_too_large(shop)
            found = Hybrid(shop, goal, settings, crew, bounds, self.budget, share=0.2).run(found)
            proved, bounds = prove(shop, goal, settings, crew, cheapest(found), bounds)
            found.append(proved)
        if not crew.halted and len(cheapest(found).missed_pins(shop)):
            found.append(self._keep_pins(cheapest(found), bounds))
        return found, bounds

    def _keep_pins(self, best: Candidate, bounds: Bounds) -> Candidate:
        """Rules look no further than the next step, so local search must make way for the pins."""
        for attempt in range(_REPAIR_ROUNDS):
            seed, work = self.settings.seed + attempt, self.budget // _REPAIR_ROUNDS
            best = improve(self.shop, self.goal, best.sequence, bounds, seed, work, self.crew.halt)
            if not len(best.missed_pins(self.shop)):
                break
        return best


def load_kernels(method: str) -> None:
    """Run every kernel of the method once, on a problem too small to take any time."""
    if method == "cpsat":
        _require_ortools()
    shop = pack(Snapshot.at_start(Problem([[{"A": 2, "B": 3}, {"A": 2}]] * 3)))
    goal, settings = goal_of(shop, DEFAULT_WEIGHTS), Settings(workers=1)
    crew, bounds = Crew(settings), lower_bounds(shop, goal)
    start = dispatch(shop, goal, settings.rule, 0)
    if method != "dispatch":
        BeamSearch(shop, goal, settings, crew, 10**6).run()
    if method not in ("dispatch", "beam"):
        for either in (goal, goal._replace(flow_time=1.0)):
            improve(shop, either, start.sequence, bounds, 0, 0, crew.halt)


def _require_ortools() -> None:
    try:
        import ortools.sat.python.cp_model  # noqa: F401
    except ImportError:
        hint = "in the folder of shopsim's source, run: pip install '.[exact]'"
        raise InputError(f"the cpsat method needs the extra shopsim[exact]; {hint}") from None
