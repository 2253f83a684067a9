"""Seeded random problems, from a few operations to the largest accepted."""

import math
from collections.abc import Callable, Iterable, Sequence
from random import Random

from scenarios.generators import jobs as job_features
from scenarios.generators import plant, shop
from scheduler.model.errors import InputError, unknown
from scheduler.model.job import Operation
from scheduler.model.limits import check_size
from scheduler.model.problem import Problem
from scheduler.model.ticks import Time, as_count

# Due dates follow releases. Pins allow for all that comes before them, and what comes after them
# delays no pinned work.
_ADDITIONS: dict[str, Callable[[Problem, Random], Problem]] = {
    "releases": job_features.with_releases,
    "due-dates": job_features.with_due_dates,
    "setups": shop.with_setups,
    "transport": shop.with_transport,
    "calendars": shop.with_calendars,
    "efficiency": shop.with_efficiencies,
    "pins": job_features.with_pins,
    "overtime": shop.with_overtime,
    "capacity": shop.with_capacities,
    "batches": shop.with_batches,
    "early-setups": shop.with_early_setups,
    "operation-families": job_features.with_operation_families,
    "assemblies": job_features.with_assemblies,
    "branches": job_features.with_branches,
    "outside": job_features.with_outside_steps,
    "waits": job_features.with_waits,
    "transfer": job_features.with_transfers,
    "operators": shop.with_operators,
    "tools": shop.with_tools,
    "workers": shop.with_workers,
    "wip": job_features.with_work_in_progress,
}
FEATURES = ("orders", "groups", *_ADDITIONS)
# "all" leaves these out, so that it gives the problems that it always gave.
_FURTHER: dict[str, Callable[[Problem, Random], Problem]] = {
    "material": plant.with_material,
    "working-days": plant.with_working_days,
    "max-waits": plant.with_largest_waits,
    "forbidden": plant.with_forbidden_changeovers,
    "shares": plant.with_shares,
}
FURTHER_FEATURES = tuple(_FURTHER)
_IMPLIED = {
    "overtime": ["calendars"],
    "early-setups": ["setups"],
    "operation-families": ["setups"],
    "working-days": ["outside", "waits"],
    "forbidden": ["setups"],
    "shares": ["operators"],
    "all": FEATURES,
}
# Those that leave each job a chain, and each operation alone on one machine.
CHAIN_FEATURES = (
    "orders",
    "groups",
    "releases",
    "due-dates",
    "setups",
    "transport",
    "calendars",
    "pins",
)


def generate(
    *,
    jobs: int = 10,
    machines: int = 5,
    operations: int = 5,
    choices: int = 3,
    longest: int = 20,
    features: Iterable[str] = (),
    seed: int = 0,
) -> Problem:
    """Make a random problem.

    Parameters
    ----------
    jobs, machines : int
        How many there are of each.
    operations : int
        The number of operations in each job.
    choices : int
        The most machines that can run an operation.
    longest : int
        Durations are from 1 to this.
    features : iterable of str
        Any of "releases", "due-dates", "setups", "transport", "calendars", "orders", "groups",
        "pins", "assemblies", "branches", "outside", "waits", "transfer", "operators", "tools",
        "workers", "efficiency", "capacity", "batches", "early-setups", "operation-families",
        "overtime" and "wip"; or "all" of these. Beside them, "material", "working-days",
        "max-waits", "forbidden" and "shares". Each has a random stream of its own, so that a
        problem with setups, say, is the plain problem of the same seed with setups added.
    seed : int
        The same seed gives the same problem.

    Returns
    -------
    Problem
        The jobs and machines, with the features asked for.

    Raises
    ------
    InputError
        If a number is out of range, or a feature is unknown.
    """
    jobs = as_count(jobs, "the number of jobs")
    machines = as_count(machines, "the number of machines")
    operations = as_count(operations, "the number of operations in a job")
    choices = min(machines, as_count(choices, "the number of machines to choose from"))
    longest = as_count(longest, "the longest duration", most=1_000_000)
    seed = as_count(seed, "the seed", least=0)
    size = jobs * operations
    check_size(jobs=jobs, operations=size, machines=machines, options=size * choices)
    wanted = _features(features)

    names = [f"M{number + 1}" for number in range(machines)]
    width = 2 if "groups" in wanted and choices > 1 else 1
    groups = [names[first : first + width] for first in range(0, machines, width)]
    draw = Random(f"{seed} routes")
    routes = [
        [_operation(draw, groups, choices // width, longest) for _ in range(operations)]
        for _ in range(math.ceil(jobs / 4) if "orders" in wanted else jobs)
    ]
    if "orders" in wanted:
        routes = [_lot(draw.choice(routes), draw.randint(1, 10)) for _ in range(jobs)]
    problem = Problem(routes, names, name=f"random-{jobs}x{machines}-{seed}")
    for feature, add in (_ADDITIONS | _FURTHER).items():
        if feature in wanted:
            problem = add(problem, Random(f"{seed} {feature}"))
    return problem


def _features(given: Iterable[str]) -> set[str]:
    wanted = {given} if isinstance(given, str) else set(given)
    if strangers := wanted - {*FEATURES, *_FURTHER, "all"}:
        raise InputError(unknown("feature", min(strangers, key=str), (*FEATURES, *_FURTHER)))
    return wanted.union(*(_IMPLIED.get(one, ()) for one in wanted))


def _operation(draw: Random, groups: Sequence[list[str]], choices: int, longest: int) -> Operation:
    """Machines of one group are identical; other groups are up to twice as slow."""
    best = draw.randint(1, longest)
    durations: dict[str | None, Time] = {}
    for index in sorted(draw.sample(range(len(groups)), draw.randint(1, choices))):
        durations |= dict.fromkeys(groups[index], draw.randint(best, min(2 * best, longest)))
    return Operation(durations)


def _lot(route: Sequence[Operation], quantity: int) -> list[Operation]:
    """Half of a product's time is fixed for the lot, and the rest is that of ten pieces."""
    return [
        Operation({m: math.ceil(time * (10 + quantity) / 20) for m, time in step.durations.items()})
        for step in route
    ]
