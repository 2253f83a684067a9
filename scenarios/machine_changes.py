"""The same shop with one machine more, or one fewer."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from scheduler.errors import InputError, unknown
from scheduler.problem import Job, Machine, Problem
from scheduler.ticks import Time

_Durations = Mapping[str, Time]


def with_copy(problem: Problem, name: str, model: str) -> Problem:
    """Add a machine that stands beside `model` and is like it in every way."""
    machines = (*problem.machines, replace(_machine(problem, model), name=name))
    transport = dict(problem.transport)
    for pair, time in problem.transport.items():
        origin, destination = (name if end == model else end for end in pair)
        transport[origin, destination] = time
    if transport:
        transport[model, name] = transport[name, model] = problem.transport_time(model, model)

    def widened(durations: _Durations) -> _Durations:
        return {**durations, name: durations[model]} if model in durations else durations

    jobs = _rerouted(problem, widened)
    return replace(problem, jobs=jobs, machines=machines, transport=transport)


def without_machine(problem: Problem, name: str) -> Problem:
    gone = _machine(problem, name)
    for job in problem.jobs:
        for position, step in enumerate(job.operations, 1):
            if step.durations.keys() == {name}:
                raise InputError(f"only {name} can run {job.name} operation {position}")
    return replace(
        problem,
        jobs=_rerouted(problem, lambda times: {m: p for m, p in times.items() if m != name}),
        machines=tuple(machine for machine in problem.machines if machine is not gone),
        transport={pair: time for pair, time in problem.transport.items() if name not in pair},
    )


def _machine(problem: Problem, name: str) -> Machine:
    machines = {machine.name: machine for machine in problem.machines}
    if name not in machines:
        raise InputError(unknown("machine", name, machines))
    return machines[name]


def _rerouted(problem: Problem, change: Callable[[_Durations], _Durations]) -> tuple[Job, ...]:
    return tuple(
        replace(job, operations=[replace(s, durations=change(s.durations)) for s in job.operations])
        for job in problem.jobs
    )
