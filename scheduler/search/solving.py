"""The entry points of the solvers. Numba is loaded only when one of them is called."""

from dataclasses import replace
from functools import partial

from scheduler.model.errors import InputError
from scheduler.model.horizon import past_the_horizon
from scheduler.model.objective import Weights
from scheduler.model.schedule import Plan
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import HORIZON
from scheduler.search.settings import Outcome, Progress, Settings


def search(
    snapshot: Snapshot,
    weights: Weights,
    settings: Settings,
    *,
    progress: Progress | None = None,
    bounded: bool = True,
    start: Plan | None = None,
    open_ended: bool = False,
) -> Outcome:
    """Plan the snapshot's open operations, no worse than `start` or else its plan in force.

    Without `bounded`, little time goes into bounds and none into ties. Ctrl-C gives the best
    plan so far. Pins are kept as well as can be; one that is missed is the caller's to report.
    If the shop is `open_ended`, the hybrid method gives up some of F for jobs yet to arrive.
    """
    if not snapshot.jobs:
        return Outcome(())
    if weights.earliness and settings.method == "cpsat":
        raise InputError("the cpsat method cannot weigh earliness; use hybrid, or --just-in-time")
    if settings.afresh:
        snapshot = replace(snapshot, plan=(), assignments=())
    prepare(settings.method)
    from scheduler.engine.running_work import RunningWork
    from scheduler.search.methods import Solver

    running = RunningWork(snapshot)
    if not running.rest.jobs:
        return Outcome(running.plan.schedule, assignments=running.plan.assignments)
    solver = partial(Solver, running, bounded=bounded, start=start, open_ended=open_ended)
    if settings.just_in_time or weights.earliness:
        from scheduler.search.just_in_time.stages import just_in_time

        outcome = just_in_time(solver, running, weights, settings, progress)
    else:
        outcome = solver(weights, settings, progress).run()
    if any(slot.end > HORIZON for slot in outcome.schedule):
        raise past_the_horizon("the plan's work, setups and waits")
    return outcome


def search_front(
    snapshot: Snapshot, settings: Settings, *, progress: Progress | None = None
) -> tuple[list[Plan], bool]:
    """The non-dominated plans found for F1-F3, and whether Ctrl-C ended the search."""
    from scheduler.engine.packing import Packing
    from scheduler.engine.running_work import RunningWork
    from scheduler.search.pareto import FrontSearch

    running = RunningWork(snapshot)
    if not running.rest.jobs:
        return [running.plan], False
    searching = FrontSearch(Packing(running.rest), settings, progress)
    return [running.followed_by(plan) for plan in searching.run()], searching.supervisor.interrupted


def prepare(method: str = "hybrid") -> None:
    """Import what a method needs now, so that no time limit has to pay for it.

    Kernels are loaded or compiled as a shop needs them, while the `stopwatch` stands still.
    """
    import scheduler.search.methods  # noqa: F401

    if method == "cpsat":
        try:
            import ortools.sat.python.cp_model  # noqa: F401
        except ImportError:
            hint = "in the folder of shopsim's source, run: pip install '.[exact]'"
            raise InputError(f"the cpsat method needs the extra shopsim[exact]; {hint}") from None
