"""The habits of a running shop, which the SimPy shop and its compiled twin share."""

from collections.abc import Mapping, Sequence

from scheduler.model.machine import Resource
from scheduler.model.modes import Mode
from scheduler.model.objective import Weights
from scheduler.model.staffing import matching

# An operation that overruns is expected to need at least this share of its nominal time more.
OVERRUN_SHARE = 0.2
# A job is stranded once an operation has restarted this often: it never fits between failures.
MAX_RESTARTS = 1_000
# At most this many waiting operations are considered for rerouting when a machine idles or fails.
REVIEWED = 20
_WORK_PRICE, _WORKLOAD_PRICE = 3, 25


def routing_price(weights: Weights) -> int:
    """How much an operation's own time counts in routing, against time in a queue.

    Time on a slow machine also delays every job behind it, and may be part of the objective.
    """
    return _WORK_PRICE + round(_WORKLOAD_PRICE * weights.total_workload)


def planned_mode(
    modes: Sequence[Mode],
    duties: Sequence[tuple[str, int, int]],
    start: int,
    resources: Mapping[str, Resource],
) -> Mode:
    """The mode that a plan means, which it names only by who is at the work and for how long.

    `duties` are its rows of resource, start and end. Times are ticks.
    """
    worked, reached = 0, start
    for since, until in sorted(duty[1:] for duty in duties):
        worked += max(0, until - max(reached, since))
        reached = max(reached, until)

    def unmet(mode: Mode, tick: int, *, setting_up: bool) -> bool:
        there = [resources[name] for name, since, until in duties if since <= tick < until]
        posts = [
            [number for number, one in enumerate(there) if one.serves(need.resource)]
            for need in mode.needs
            if setting_up or not need.setup_only
            for _ in range(need.count)
        ]
        return matching(posts) is None

    def misfit(mode: Mode) -> tuple[bool, ...]:
        relieved = any(unmet(mode, at, setting_up=False) for _, at, _ in duties if at > start)
        set_up = any(unmet(mode, at, setting_up=True) for _, at, _ in duties if at < start)
        begun = worked > 0 and unmet(mode, start, setting_up=mode.lot_setup > 0)
        return begun, relieved, mode.duration != worked, set_up

    return min(modes, key=misfit)
