"""Whether a stream of jobs brings more work than some part of the shop can ever do."""

from collections import defaultdict
from collections.abc import Iterator
from heapq import nlargest

from scenarios.disturbances import Arrivals
from scenarios.random_routes import mean_work
from scenarios.sampling.arrivals import mean_interval, open_share, product_shares
from scenarios.scenario import Scenario
from scheduler.model.job import Operation
from scheduler.model.machine import ANY, Machine, Resource
from scheduler.model.modes import modes_of
from scheduler.model.problem import Problem
from scheduler.model.ticks import from_ticks
from scheduler.model.wording import listed

Group = frozenset[str]
# Each of the groups with most work is compared with all others, so their number is limited.
_GROUPS_TRIED = 100


def offered_overload(scenario: Scenario) -> str:
    """The most overloaded machines or resources, in words; "" if every load is below 1.

    Work counts at its shortest durations and without changeovers, so no policy could keep up.
    """
    if not scenario.arrivals:
        return ""
    problem, demand = scenario.problem, defaultdict[Group, float](float)
    interval = mean_interval(problem, scenario.arrivals)
    machines = {machine.name: machine for machine in problem.machines}
    for group, work in _work_of_a_job(problem, scenario.arrivals):
        demand[group] += work / interval
    supply = {m.name: m.capacity * _available(m, scenario) for m in problem.machines}
    supply |= {one.name: one.count * _available(one, scenario) for one in problem.resources}

    def load(group: Group) -> float:
        work = sum(rate for within, rate in demand.items() if within <= group)
        return round(work / (sum(supply[name] for name in group) or 1), 6)

    groups = [frozenset(machines), *nlargest(_GROUPS_TRIED, demand, key=demand.__getitem__)]
    if load(worst := max(groups, key=load)) < 1:
        return ""
    whole = worst == groups[0] and len(worst) > 1
    who = "the machines" if whole else listed([name for name in supply if name in worst])
    return f"the arrivals bring {load(worst):.0%} of the work that {who} can do"


def _work_of_a_job(problem: Problem, arrivals: Arrivals) -> Iterator[tuple[Group, float]]:
    """On average. Random routes bring each machine the same, unless they leave a choice."""
    machines = {machine.name: machine for machine in problem.machines}
    if arrivals.operations:
        groups = (
            [[name] for name in machines] if arrivals.alternatives in (None, 1) else [[*machines]]
        )
        yield from ((frozenset(group), mean_work(arrivals) / len(groups)) for group in groups)
        return
    shares = product_shares(problem, arrivals)
    total = sum(shares)
    for job, share in zip(problem.jobs, shares, strict=True):
        for step in job.operations if share else ():
            for group, work in _demands(step, machines, problem.resources):
                yield group, from_ticks(work) * share / total


def _demands(
    step: Operation, machines: dict[str, Machine], resources: tuple[Resource, ...]
) -> Iterator[tuple[Group, int]]:
    """The least time, in ticks, that the operation takes of one of each group."""
    modes = modes_of(step, machines)
    if None not in step.durations:
        yield frozenset(map(str, step.durations)), min(mode.duration for mode in modes)
    if any(machines[mode.machine].batch for mode in modes if mode.machine):
        return  # a batch holds its needs only once
    for need in (need for need in step.needs if not need.machine):
        group = frozenset(one.name for one in resources if one.serves(need.resource))
        held = min(mode.lot_setup if need.setup_only else mode.duration for mode in modes)
        yield group, need.count * held


def _available(one: Machine | Resource, scenario: Scenario) -> float:
    """The share of time that it is open, and not down at random."""
    share = open_share(one.calendar)
    for given in scenario.breakdowns:
        befalls = given.machine == one.name or (given.machine == ANY and isinstance(one, Machine))
        if befalls and given.mtbf and given.mttr:
            share *= given.mtbf / (given.mtbf + given.mttr)
    return share
