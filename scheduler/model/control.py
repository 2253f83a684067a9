"""The decisions of a running shop, written once for the SimPy shop and the compiled futures.

Those in `COMPILED` take and return plain numbers, so that kernels can call them. Times are ticks.
"""

from collections.abc import Mapping, Sequence

from scheduler.model.job import WHOLE
from scheduler.model.machine import Resource
from scheduler.model.modes import Mode
from scheduler.model.objective import Weights
from scheduler.model.staffing import matching
from scheduler.model.transfer import batch_work

# An operation that overruns is expected to need at least this share of its nominal time more.
_OVERRUN_SHARE = 0.2
# A job is stranded once an operation has restarted this often: it never fits between failures.
MAX_RESTARTS = 1_000
# At most this many waiting operations are considered for rerouting when a machine idles or fails.
REVIEWED = 20
_WORK_PRICE, _WORKLOAD_PRICE = 3, 25
_PENALTY = 1 << 58  # above any duration


def routing_price(weights: Weights) -> int:
    """How much an operation's own time counts in routing, against time in a queue.

    Time on a slow machine also delays every job behind it, and may be part of the objective.
    """
    return _WORK_PRICE + round(_WORKLOAD_PRICE * weights.total_workload)


def routing_cost(end: int, own_time: int, price: int) -> int:
    """What it costs to queue where an operation would `end`, with this setup and duration."""
    return end + (price - 1) * own_time


def reservation_cost(duration: int, late: bool, lost: bool) -> int:
    """A pin reserves the fastest machine that can keep it, or else one that is not `lost`."""
    return duration + (late + 2 * lost) * _PENALTY


def pinned_cost(start: int, reserved: bool) -> int:
    """A pinned operation goes where it can start soonest, and of equals to its `reserved` one."""
    return 2 * start + (0 if reserved else 1)


def guards_pin(pin: int, now: int, deadline: int) -> bool:
    """Whether a machine is kept free for a pin, against work with this `deadline`.

    Once a pin has passed, waiting for its job could block the very work that it needs.
    """
    return now < pin < deadline


def crew_rank(newcomer: bool, unnamed: bool, spare: int) -> int:
    """Those who were at the work last are preferred, and then those whom the plan names.

    Of equals, a share goes to whoever has least to `spare`, so that others stay wholly free.
    """
    return (2 * newcomer + unnamed) * (WHOLE + 1) + spare


def expected_time(since: int, due: int, now: int) -> int:
    """When something that has been awaited `since` a time is expected, if it was `due` then.

    Once overdue, it is expected to take as long again as it was meant to, or as it is overdue.
    """
    return due if due > now else now + max(due - since, now - due, 1)


def expected_rest(nominal: int, done: int) -> int:
    """The work left of an unfinished operation. The more it overruns, the more is likely left."""
    if done < nominal:
        return nominal - done
    return max(done - nominal, round(_OVERRUN_SHARE * nominal), 1)


def first_batch_work(share: float, duration: int, lot_setup: int) -> int:
    """After how much work an operation's first pieces move on."""
    return min(duration, max(1, batch_work(1, share, duration, lot_setup)))


def stretch_limit(done: int, limit: int, lot_setup: int, first_batch: int) -> int:
    """Up to how much work to go on: a stretch ends where setters leave or pieces move on."""
    if done < lot_setup:
        limit = min(limit, lot_setup)
    return min(limit, first_batch) if done < first_batch else limit


COMPILED = (
    *(routing_cost, reservation_cost, pinned_cost, guards_pin, crew_rank),
    *(expected_time, expected_rest, first_batch_work, stretch_limit),
)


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
