"""When a plan lets each job onto the floor, and how likely the job then is to be on time."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from scheduler.model.frozen import FrozenDict
from scheduler.model.ticks import Time, from_ticks
from shopsim.checker.verdict import Verdict

if TYPE_CHECKING:  # it needs numpy, which checking a schedule does not
    from shopsim.results.intervals import Estimate


@dataclass(frozen=True, kw_only=True)
class Chances:
    """A plan in fresh futures, with its order kept and no job begun before its release.

    Attributes
    ----------
    target
        The chance of being on time that was asked for.
    replications, seed
        With these, the plan's `releases` and ``start="early"``, `simulate` repeats the futures.
    on_time
        For each job with a due date, the `mean` of its chance, with its 95% `low` and `high`.
    """

    target: float
    replications: int
    seed: int
    on_time: Mapping[str, "Estimate"]

    @property
    def unreachable(self) -> tuple[str, ...]:
        """The jobs for which no margin was found: their whole interval is below the target."""
        highs = ((job, chance["high"]) for job, chance in self.on_time.items())
        return tuple(job for job, high in highs if high is not None and high < self.target)

    def to_dict(self) -> dict[str, Any]:
        """Plain data: what `--json` prints as `chances`."""
        return {
            "target": self.target,
            "replications": self.replications,
            "seed": self.seed,
            "jobs": [{"job": job, "on_time": dict(one)} for job, one in self.on_time.items()],
            "unreachable": list(self.unreachable),
        }


def releases_of(verdict: Verdict, begun: Collection[str] = ()) -> Mapping[str, Time]:
    """By when each job that has not begun must be there, the soonest first.

    That is its first start, or the changeover before that, unless the machine makes it early.
    """
    timeline, ticks = verdict.timeline, dict[str, int]()
    for node in timeline.nodes:
        if not (node.job.has_begun or node.job.name in begun):
            waits = node.machine and not node.machine.early_setup
            setup = timeline.setup_of(node) if waits else []
            needed = setup[0][0] if setup else node.start
            ticks[node.job.name] = min(needed, ticks.get(node.job.name, needed))
    return FrozenDict((job, from_ticks(ticks[job])) for job in sorted(ticks, key=ticks.__getitem__))
