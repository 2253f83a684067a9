"""The rules of `scheduler.rules.priority`, compiled."""

from collections.abc import Callable, Iterable
from inspect import getmembers, isfunction

from scheduler.compiler.jit import allow_in_kernels, inlined
from scheduler.engine.shop import Shop
from scheduler.rules import priority as rules
from scheduler.rules.priority import PAPER_RULES, RULES, Features, Rank

_RankByNumber = Callable[[int, Features], float]


def rule_number(name: str) -> int:
    """How kernels refer to a rule."""
    return list(RULES).index(name)


def _switch(functions: Iterable[tuple[str, Rank]]) -> _RankByNumber:
    """One compiled function that calls the function of the rule whose number it is given."""
    *others, (name, function) = functions
    if not others:
        return inlined(lambda asked, features: float(function(features)))
    number, otherwise = rule_number(name), _switch(others)

    @inlined
    def rank(asked: int, features: Features) -> float:
        return float(function(features)) if asked == number else otherwise(asked, features)

    return rank


@inlined
def features_of(
    shop: Shop,
    number: int,
    arrival: int,
    now: int,
    setup: int,
    end: int,
    mean_duration: float,
    next_queue: int,
    load: float,
    for_formulas: tuple[int, int, int, int],
) -> Features:
    """The features of a mode, given those that depend on the state of the shop.

    The last four of them come together, since only formulas read them.
    """
    mode = shop.modes[number]
    job, operation = shop.jobs[mode.job], shop.operations[mode.operation]
    last = operation.next == len(shop.operations)
    next_duration = 0 if last else shop.operations[operation.next].shortest
    return Features(
        duration=mode.duration,
        arrival=arrival,
        release=job.release,
        due=job.due,
        weight=job.weight,
        total_work=job.total_work,
        remaining_work=operation.remaining_work,
        later_work=operation.remaining_work - operation.shortest,
        next_duration=next_duration,
        position=operation.position,
        ready=arrival,
        now=now,
        setup=setup,
        end=end,
        mean_duration=mean_duration,
        next_queue=next_queue,
        load=load,
        operations_left=for_formulas[0],
        queue_length=for_formulas[1],
        queue_work=for_formulas[2],
        expected_end=for_formulas[3],
    )


def _no_bound(_: Features) -> float:
    return -1e300


for _, _function in getmembers(rules, isfunction):
    if _function.__module__ == rules.__name__:
        allow_in_kernels(_function)
allow_in_kernels(_no_bound)

rank = _switch((name, rule.rank) for name, rule in RULES.items())
paper_rank = _switch((name, RULES[name].rank) for name in PAPER_RULES)
# What is known of a rank once the operation has joined a queue: all of it, or a lower bound.
fixed_rank = _switch(
    (name, rule.rank if rule.fixed else rule.lower_bound or _no_bound)
    for name, rule in RULES.items()
)
