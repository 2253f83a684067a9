"""The entry points of the solvers. Numba is loaded only when one of them is called."""

from functools import cache

from scheduler.model.horizon import past_the_horizon
from scheduler.model.objective import Weights
from scheduler.model.schedule import Schedule
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import HORIZON
from scheduler.solvers.settings import Outcome, Progress, Settings


def search(
    snapshot: Snapshot,
    weights: Weights,
    settings: Settings,
    *,
    progress: Progress | None = None,
    bounded: bool = True,
) -> Outcome:
    """Plan the snapshot's open operations, no worse than its plan in force does.

    Without `bounded`, little time goes into bounds and none into ties. Ctrl-C gives the best
    plan so far. Pins are kept as well as can be; one that is missed is the caller's to report.
    """
    if not snapshot.jobs:
        return Outcome(())
    from scheduler.solvers.methods import run_method  # loads numba

    prepare(settings.method)
    outcome = run_method(snapshot, weights, settings, progress, bounded)
    if any(slot.end > HORIZON for slot in outcome.schedule):
        raise past_the_horizon("the plan's work, setups and waits")
    return outcome


def search_front(
    snapshot: Snapshot, settings: Settings, *, progress: Progress | None = None
) -> tuple[list[Schedule], bool]:
    """The non-dominated schedules found for F1-F3, and whether Ctrl-C ended the search."""
    from scheduler.solvers.pareto import FrontSearch  # loads numba

    prepare("hybrid")
    searching = FrontSearch(snapshot, settings, progress)
    return searching.run(), searching.supervisor.interrupted


@cache
def prepare(method: str = "hybrid") -> None:
    """Load or compile a method's kernels now, so that no time limit has to pay for it."""
    from scheduler.solvers.methods import load_kernels

    load_kernels(method)
