"""The same scenario with one machine more, or one fewer."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from scenarios.distributions import Durations
from scenarios.disturbances import Rush
from scenarios.routes import RouteOperation, catalogue_of, with_catalogue
from scenarios.scenario import Scenario
from scheduler.model.errors import InputError, unknown
from scheduler.model.job import Job, Need, Operation
from scheduler.model.machine import Machine
from scheduler.model.problem import Problem

Routed = TypeVar("Routed", Job, Rush)
Name = TypeVar("Name", str, str | None)
Value = TypeVar("Value")


def with_copy(scenario: Scenario, name: str, model: str) -> Scenario:
    """Add a machine that stands beside `model`, is like it, and fails at random as often.

    A group stands for its last machine.
    """
    problem = scenario.problem
    members = catalogue_of(problem).groups.get(model) or [model]
    model = model if model in members else members[-1]
    machines = (*problem.machines, replace(_machine(problem, model), name=name, label=""))
    transport = dict(problem.transport)
    for pair, time in problem.transport.items():
        origin, destination = (name if end == model else end for end in pair)
        transport[origin, destination] = time
    if transport:
        transport[model, name] = transport[name, model] = problem.transport_time(model, model)
    inherited = (one for one in scenario.breakdowns if one.machine == model and one.mtbf)
    swap = _Swap(model, [model, name])
    return replace(
        scenario,
        problem=swap.problem(problem, machines, transport),
        rush=list(map(swap.job, scenario.rush)),
        breakdowns=(*scenario.breakdowns, *(replace(one, machine=name) for one in inherited)),
        durations=swap.durations(scenario.durations),
    )


def without_machine(scenario: Scenario, name: str) -> Scenario:
    problem, gone = scenario.problem, _machine(scenario.problem, name)
    routed: list[Job | Rush] = [*problem.jobs, *scenario.rush]
    for job in routed:
        for position, operation in enumerate(job.operations, 1):
            if operation.durations.keys() == {name} and operation.status != "done":
                raise InputError(f"only {name} can run {job.name} operation {position}")
    machines = tuple(machine for machine in problem.machines if machine is not gone)
    transport = {pair: time for pair, time in problem.transport.items() if name not in pair}
    swap = _Swap(name, [])
    return replace(
        scenario,
        problem=swap.problem(problem, machines, transport),
        rush=list(map(swap.job, scenario.rush)),
        breakdowns=[one for one in scenario.breakdowns if one.machine != name],
        durations=swap.durations(scenario.durations),
    )


def _machine(problem: Problem, name: str) -> Machine:
    machines = {machine.name: machine for machine in problem.machines}
    if name not in machines:
        raise InputError(unknown("machine", name, machines))
    return machines[name]


class _Swap:
    """Puts the `new` machines wherever routes name the `old` one."""

    def __init__(self, old: str, new: Sequence[str]) -> None:
        self._old, self._new = old, new

    def problem(
        self,
        problem: Problem,
        machines: Sequence[Machine],
        transport: Mapping[tuple[str, str], float],
    ) -> Problem:
        jobs, before = tuple(map(self.job, problem.jobs)), catalogue_of(problem)
        catalogue = before._replace(
            products=[
                replace(p, operations=list(map(self._route_operation, p.operations)))
                for p in before.products
            ],
            groups={g: list(self._keys(dict.fromkeys(own))) for g, own in before.groups.items()},
            operated=self._keys(before.operated),
        )
        swapped = replace(problem, jobs=jobs, machines=tuple(machines), transport=transport)
        return with_catalogue(swapped, catalogue)

    def durations(self, given: Durations | None) -> Durations | None:
        if given is None:
            return None
        own = [replace(one, machine=name) for one in given.own for name in self._names(one.machine)]
        recorded = [
            row if self._names(row[2]) else row._replace(machine=None) for row in given.recorded
        ]
        return replace(given, own=own, recorded=recorded)

    def job(self, job: Routed) -> Routed:
        return replace(job, operations=list(map(self._operation, job.operations)))

    def _operation(self, operation: Operation) -> Operation:
        if self._new and operation.status == "running":  # it stays where it is
            return operation
        return replace(
            operation,
            durations=self._keys(operation.durations),
            setup=self._keys(operation.setup),
            needs=self._needs(operation.needs),
            resource_durations={
                (name, worker): time
                for (machine, worker), time in operation.resource_durations.items()
                for name in self._names(machine)
            },
        )

    def _route_operation(self, operation: RouteOperation) -> RouteOperation:
        needs = (
            {"needs": self._needs(operation.details["needs"])}
            if "needs" in operation.details
            else {}
        )
        return operation._replace(
            times=self._keys(operation.times),
            fixed=self._keys(operation.fixed),
            setup=self._keys(operation.setup),
            workers={
                worker: self._route_operation(own) for worker, own in operation.workers.items()
            },
            details={**operation.details, **needs},
        )

    def _needs(self, needs: Sequence[Need]) -> list[Need]:
        return [replace(need, machine=name) for need in needs for name in self._names(need.machine)]

    def _keys(self, values: Mapping[Name, Value]) -> dict[Name, Value]:
        return {name: value for key, value in values.items() for name in self._names(key)}

    def _names(self, name: Name) -> Sequence[Name]:
        return self._new if name == self._old else [name]
