"""The priority rules, for solving and simulating alike. The lowest rank goes first.

To add a rule, write a function of `Features` under `@rule("name")`. The solvers compile it with
numba, so it may use only arithmetic, `math` and other functions of this module. Guard its
divisions, since durations and weights can be 0. This module itself imports neither numba nor
numpy, so that a simulation by rule starts quickly.
"""

import math
from collections.abc import Callable
from inspect import isfunction
from typing import NamedTuple

from scheduler.model.calendar import FOREVER


class Features(NamedTuple):
    """What a rule can read about an operation on one of its machines. Times are in ticks.

    `search/dispatch/priorities.py` computes these for the solvers, and `policies/rules.py` for the
    simulator. Costly ones are computed only for the rules that read them.
    """

    duration: int
    arrival: int  # of the job at this machine
    release: int
    due: int  # FOREVER if the job has no due date
    weight: float
    total_work: int  # of the job, at shortest durations
    remaining_work: int  # likewise, from this operation on
    later_work: int  # likewise, after this operation
    next_duration: int  # the shortest of the job's next operation, or 0 if there is none
    position: int  # in its job, from 1
    ready: int  # since when nothing in its job holds it back
    now: int
    setup: int
    end: int  # if the operation is the machine's next
    mean_duration: float  # of the operations that are being ranked
    next_queue: int  # the least work, queued and in hand, at a machine for the next operation
    load: float  # the share of their time for which the machines have worked so far
    operations_left: int  # of the job, with this one
    queue_length: int
    queue_work: int  # queued and in hand at this machine
    expected_end: int  # by the machine's hours; behind its queue, if the operation is being routed


# The features that stay the same while an operation waits in a queue.
FIXED_FEATURES = frozenset(Features._fields[: Features._fields.index("now")])

Rank = Callable[[Features], float]


class PriorityRule(NamedTuple):
    """A rank function, the features that it reads, and two optional aids for long queues.

    The simulator sorts a queue once if the rank is `fixed`. Otherwise it ranks every waiting
    operation at each decision, unless `lower_bound`, a function of fixed features, lets it stop
    early. With `urgent_at`, a time that depends on fixed features other than `arrival`, the rank
    exceeds that bound by at least the `slack_penalty` of the time left until then.
    """

    rank: Rank
    reads: frozenset[str]
    lower_bound: Rank | None = None
    urgent_at: Rank | None = None

    @property
    def fixed(self) -> bool:
        """Whether an operation's rank stays the same while it waits."""
        return self.reads <= FIXED_FEATURES


RULES: dict[str, PriorityRule] = {}
# The rules of Chen, Wang and Zhou. Solvers apply them to the paper's tree, and others to queues.
PAPER_RULES = ("spt", "eet", "lwr", "pt-tot")


def rule(
    name: str, *, lower_bound: Rank | None = None, urgent_at: Rank | None = None
) -> Callable[[Rank], Rank]:
    """Register a rank function as `--rule name` and `--policy dispatch:name`.

    Any function that it calls must be defined above it.
    """

    def register(rank: Rank) -> Rank:
        RULES[name] = PriorityRule(rank, _features_read(rank), lower_bound, urgent_at)
        return rank

    return register


def _features_read(function: Callable[..., object]) -> frozenset[str]:
    """The features named in a function's code, or in that of the functions that it calls."""
    names = frozenset(function.__code__.co_names)
    callees = filter(isfunction, map(function.__globals__.get, names))
    return names.intersection(Features._fields).union(*map(_features_read, callees))


@rule("spt")
def shortest_processing_time(op: Features) -> float:
    return op.duration


@rule("eet", lower_bound=shortest_processing_time)
def earliest_end_time(op: Features) -> float:
    return op.end - op.now


@rule("lwr")
def least_work_remaining(op: Features) -> float:
    return op.remaining_work


@rule("pt-tot")
def share_of_total_work(op: Features) -> float:
    return op.duration / (op.total_work or 1)


@rule("fifo")
def first_in_first_out(op: Features) -> float:
    return op.arrival


@rule("mwkr")
def most_work_remaining(op: Features) -> float:
    return -op.remaining_work


@rule("edd")
def earliest_due_date(op: Features) -> float:
    return op.due


# ATC's look-ahead for slack and for setups, in mean durations.
SLACK_SCALE, SETUP_SCALE = 2.0, 0.5
# Above any rank that ATC gives a job whose lateness costs something.
_NEVER_URGENT = 1e15


def slack_penalty(slack: float, mean_duration: float) -> float:
    return slack / SLACK_SCALE / max(mean_duration, 1) if slack > 0 else 0.0


def _atc_without_slack(op: Features) -> float:
    if op.due == FOREVER or not op.weight:
        return _NEVER_URGENT + op.duration
    return math.log((op.duration or 1) / op.weight)


def _latest_start(op: Features) -> float:
    """Later operations wait too, so they are left their share of the job's whole allowance."""
    if op.due == FOREVER or not op.weight:
        return 0
    stretch = (op.due - op.release) / (op.total_work or 1)
    return op.due - op.later_work * max(stretch, 1) - op.duration


@rule("atc", lower_bound=_atc_without_slack, urgent_at=_latest_start)
def apparent_tardiness_cost(op: Features) -> float:
    """Minus the logarithm of the ATC index, so that its factors add up."""
    rank, setup = _atc_without_slack(op), op.setup
    if rank >= _NEVER_URGENT:
        return rank + setup
    rank += slack_penalty(_latest_start(op) - op.now, op.mean_duration)
    return rank + setup / SETUP_SCALE / max(op.mean_duration, 1) if setup else rank


def _per_weight(time: float, op: Features) -> float:
    """Jobs that weigh nothing go last, and among themselves by `time`."""
    return time / op.weight if op.weight else _NEVER_URGENT + time


@rule("wspt")
def weighted_shortest_processing_time(op: Features) -> float:
    """Smith's rule."""
    return _per_weight(op.duration, op)


@rule("pt+winq", lower_bound=shortest_processing_time)
def duration_and_next_queue(op: Features) -> float:
    """This rule and the next are by Holthaus and Rajendran."""
    return op.duration + op.next_queue


def _two_durations_and_next(op: Features) -> float:
    return 2 * op.duration + op.next_duration


@rule("2pt+winq+npt", lower_bound=_two_durations_and_next)
def durations_and_next_queue(op: Features) -> float:
    return _two_durations_and_next(op) + op.next_queue


def _per_remaining_work(time: int, op: Features) -> float:
    """Python would divide a time near FOREVER more exactly than compiled code, and so differ."""
    return float(time) / (op.remaining_work or 1)


@rule("cr+spt", lower_bound=weighted_shortest_processing_time)
def critical_ratio_and_duration(op: Features) -> float:
    """Anderson and Nyirenda's rule."""
    ratio = _per_remaining_work(op.due - op.now, op)
    return _per_weight(op.duration * max(1.0, ratio), op)


@rule("rr")
def slack_by_load(op: Features) -> float:
    """After Raghu and Rajendran: the busier the shop, the more duration counts against slack."""
    slack = _per_remaining_work(op.due - op.now - op.remaining_work, op)
    return op.duration * (math.exp(op.load) + math.exp(-op.load) * slack) + op.next_queue


def _weighted_remaining_work(op: Features) -> float:
    return _per_weight(op.remaining_work, op)


@rule("mdd", lower_bound=_weighted_remaining_work)
def modified_due_date(op: Features) -> float:
    """Baker and Bertrand's rule, with weights."""
    return _per_weight(max(op.remaining_work, op.due - op.now), op)


def _covert_without_slack(op: Features) -> float:
    return -op.weight / (op.duration or 1)


@rule("covert", lower_bound=_covert_without_slack)
def cost_over_time(op: Features) -> float:
    """Carroll's rule. Equal costs go by duration, as do jobs that no wait should make late."""
    slack = max(0, op.due - op.now - op.remaining_work)
    urgency = 1 - slack / (4 * op.remaining_work or 1)
    if urgency <= 0 or not op.weight:
        return op.duration
    # A rank is one number, so the duration counts just above the rounding of the cost.
    return _covert_without_slack(op) * urgency * (1 - 1e-13 * math.log(1 + op.duration))


@rule("slack")
def least_slack(op: Features) -> float:
    """The time that has passed is the same for all, so it is left out."""
    return float(op.due - op.remaining_work)


@rule("odd")
def operation_due_date(op: Features) -> float:
    """The job's allowance is shared among its operations by their work (Kanet and Hayya)."""
    if op.due == FOREVER:
        return float(op.due)
    share = (op.total_work - op.later_work) / (op.total_work or 1)
    return op.release + (op.due - op.release) * share


@rule("mod", lower_bound=operation_due_date)
def modified_operation_due_date(op: Features) -> float:
    """Baker and Kanet's rule."""
    return max(operation_due_date(op), float(op.now + op.duration))
