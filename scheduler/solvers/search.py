"""Solve a residual problem by any method."""

from dataclasses import dataclass, field
from functools import cache

from scheduler.model.objective import Weights
from scheduler.model.schedule import Schedule
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import Time
from scheduler.solvers.settings import Progress, Settings


@dataclass(frozen=True)
class Outcome:
    """`ties` are the other schedules found that are as good. `bounds` are on F1-F3 and F."""

    schedule: Schedule
    ties: tuple[Schedule, ...] = ()
    bounds: dict[str, Time] = field(default_factory=dict)
    interrupted: bool = False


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
    from scheduler.solvers.methods import Search  # loads numba

    prepare(settings.method)
    return Search(snapshot, weights, settings, progress, bounded).run()


def search_front(
    snapshot: Snapshot, settings: Settings, *, progress: Progress | None = None
) -> tuple[list[Schedule], bool]:
    """The schedules found that no other beats on all of F1-F3, and whether Ctrl-C came first."""
    from scheduler.solvers.pareto import FrontSearch  # loads numba

    prepare("hybrid")
    searching = FrontSearch(snapshot, settings, progress)
    return searching.run(), searching.supervisor.interrupted


@cache
def prepare(method: str = "hybrid") -> None:
    """Load or compile a method's kernels now, so that no time limit has to pay for it."""
    from scheduler.solvers.warm_up import load_kernels

    load_kernels(method)
