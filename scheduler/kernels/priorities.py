"""The rules of `scheduler.rules`, compiled to rank the children of a node."""

from collections.abc import Callable
from inspect import getmembers, isfunction

import numpy as np

from scheduler import rules
from scheduler.kernels.jit import allow_in_kernels, inlined
from scheduler.kernels.partial import Partial
from scheduler.kernels.shop import INDEX, TICKS, Array, Shop, record
from scheduler.kernels.timing import earliest, setup_time
from scheduler.rules import RULES, Features, PriorityRule

CHILD = record(priority=np.float64, load=TICKS, mode=INDEX, heap_index=INDEX)

# Of the shop, its state, the children, how many they are, the time and the rule's number.
_RankChildren = Callable[[Shop, Partial, Array, int, int, int], None]


def rule_number(name: str) -> int:
    """How kernels refer to a rule."""
    return list(RULES).index(name)


def _compile(number: int, rule: PriorityRule, otherwise: _RankChildren) -> _RankChildren:
    """Rank by this rule if its number is asked for, and else leave it to `otherwise`.

    Each rule gets a loop of its own, from which the compiler drops the plain lookups that the
    rule does not read. A feature that takes a loop to compute needs a test of `rule.reads`.
    """
    rank, reads_end, reads_mean = rule.rank, "end" in rule.reads, "mean_duration" in rule.reads

    @inlined
    def rank_children(
        shop: Shop, partial: Partial, children: Array, count: int, now: int, asked: int
    ) -> None:
        if asked != number:
            otherwise(shop, partial, children, count, now, asked)
            return
        mean_duration = _mean_duration(shop, children, count) if reads_mean else 0.0
        for index in range(count):
            child = children[INDEX(index)]
            mode = shop.modes[child.mode]
            job, machine = partial.jobs[mode.job], partial.machines[mode.machine]
            given, following = shop.jobs[mode.job], mode.operation + 1
            features = Features(
                duration=mode.duration,
                arrival=job.ready + shop.transport[job.location, mode.machine],
                release=given.release,
                due=given.due,
                weight=given.weight,
                total_work=given.total_work,
                remaining_work=shop.operations[mode.operation].remaining_work,
                later_work=shop.operations[following].remaining_work
                if following < given.stop
                else 0,
                now=now,
                setup=setup_time(shop, mode, job, machine),
                end=earliest(shop, mode, job, machine)[1] if reads_end else 0,
                mean_duration=mean_duration,
            )
            child.priority, child.load = rank(features), machine.load

    return rank_children


@inlined
def _mean_duration(shop: Shop, children: Array, count: int) -> float:
    total = 0.0
    for index in range(count):
        total += shop.modes[children[index].mode].duration
    return total / count


def _compile_all() -> _RankChildren:
    for _, function in getmembers(rules, isfunction):
        if function.__module__ == rules.__name__:
            allow_in_kernels(function)
    chain: _RankChildren = inlined(lambda shop, partial, children, count, now, asked: None)
    for number, rule in enumerate(RULES.values()):
        chain = _compile(number, rule, chain)
    return chain


rank_children = _compile_all()
