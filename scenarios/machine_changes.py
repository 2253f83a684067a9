"""The same scenario with one machine more, or one fewer."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeVar

from scenarios.disturbances import Rush
from scenarios.scenario import Scenario
from scheduler.model.errors import InputError, unknown
from scheduler.model.job import Job
from scheduler.model.machine import Machine
from scheduler.model.problem import Problem
from scheduler.model.ticks import Time

Durations = Mapping[str, Time]
Routed = TypeVar("Routed", Job, Rush)


def with_copy(scenario: Scenario, name: str, model: str) -> Scenario:
    """Add a machine that stands beside `model`, is like it, and fails at random as often."""
    problem = scenario.problem
    machines = (*problem.machines, replace(_machine(problem, model), name=name))
    transport = dict(problem.transport)
    for pair, time in problem.transport.items():
        origin, destination = (name if end == model else end for end in pair)
        transport[origin, destination] = time
    if transport:
        transport[model, name] = transport[name, model] = problem.transport_time(model, model)

    def widened(durations: Durations) -> Durations:
        return {**durations, name: durations[model]} if model in durations else durations

    jobs = tuple(_rerouted(job, widened) for job in problem.jobs)
    inherited = (one for one in scenario.breakdowns if one.machine == model and one.mtbf)
    return replace(
        scenario,
        problem=replace(problem, jobs=jobs, machines=machines, transport=transport),
        rush=[_rerouted(rush, widened) for rush in scenario.rush],
        breakdowns=(*scenario.breakdowns, *(replace(one, machine=name) for one in inherited)),
    )


def without_machine(scenario: Scenario, name: str) -> Scenario:
    problem, gone = scenario.problem, _machine(scenario.problem, name)
    routed: list[Job | Rush] = [*problem.jobs, *scenario.rush]
    for job in routed:
        for position, step in enumerate(job.operations, 1):
            if step.durations.keys() == {name}:
                raise InputError(f"only {name} can run {job.name} operation {position}")

    def narrowed(durations: Durations) -> Durations:
        return {machine: time for machine, time in durations.items() if machine != name}

    jobs = tuple(_rerouted(job, narrowed) for job in problem.jobs)
    machines = tuple(machine for machine in problem.machines if machine is not gone)
    transport = {pair: time for pair, time in problem.transport.items() if name not in pair}
    return replace(
        scenario,
        problem=replace(problem, jobs=jobs, machines=machines, transport=transport),
        rush=[_rerouted(rush, narrowed) for rush in scenario.rush],
        breakdowns=[one for one in scenario.breakdowns if one.machine != name],
    )


def _machine(problem: Problem, name: str) -> Machine:
    machines = {machine.name: machine for machine in problem.machines}
    if name not in machines:
        raise InputError(unknown("machine", name, machines))
    return machines[name]


def _rerouted(job: Routed, change: Callable[[Durations], Durations]) -> Routed:
    route = [replace(step, durations=change(step.durations)) for step in job.operations]
    return replace(job, operations=route)
