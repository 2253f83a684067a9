"""What a shop can have beyond chains of operations on machines that are always open.

A method lists the features that it supports, and is offered no shop that has another. So a new
feature is refused by name until a method has been taught it.
"""

from collections.abc import Callable, Iterable, Iterator, Set
from enum import StrEnum

from scheduler.model.errors import InputError
from scheduler.model.job import Job, Operation
from scheduler.model.machine import Machine
from scheduler.model.snapshot import Snapshot
from scheduler.model.wording import listed


class Feature(StrEnum):
    """The values are what messages call them."""

    ASSEMBLIES = "assemblies"
    BRANCHES = "branching routes"
    WAITS = "waits between operations"
    OUTSIDE = "operations with no machine"
    TRANSFER = "transfer batches"
    PINS = "pinned starts"
    STAFF = "operators and tools"
    TRANSPORT = "transport times"
    SETUPS = "setups"
    CALENDARS = "machine calendars"
    SHIFTS = "operators' shifts"
    CAPACITY = "machines with several places"
    BATCHES = "batch machines"
    MATERIAL = "material"
    MAX_WAITS = "largest waits"
    FORBIDDEN = "forbidden changeovers"
    SHARES = "shares of an operator"
    WORKING_DAYS = "times in working days"


_OF_OPERATIONS: dict[Feature, Callable[[Operation], object]] = {
    Feature.BRANCHES: lambda operation: operation.after is not None,
    Feature.WAITS: lambda operation: operation.wait,
    Feature.OUTSIDE: lambda operation: None in operation.durations,
    Feature.TRANSFER: lambda operation: operation.transfer,
    Feature.PINS: lambda operation: operation.start is not None,
    Feature.STAFF: lambda operation: operation.needs or operation.resource_durations,
    Feature.MATERIAL: lambda operation: operation.materials,
    Feature.MAX_WAITS: lambda operation: operation.max_wait is not None,
    Feature.SHARES: lambda operation: any(need.share < 1 for need in operation.needs),
    Feature.WORKING_DAYS: lambda operation: operation.calendar or operation.wait_calendar,
}
_OF_MACHINES: dict[Feature, Callable[[Machine], object]] = {
    Feature.SETUPS: lambda machine: any(machine.setups.values()),
    Feature.CALENDARS: lambda machine: machine.calendar,
    Feature.CAPACITY: lambda machine: machine.places > 1,
    Feature.BATCHES: lambda machine: machine.batch,
    Feature.FORBIDDEN: lambda machine: machine.forbidden,
}


def features_of(snapshot: Snapshot) -> frozenset[Feature]:
    """The features of the shop, and of the jobs that it has yet to finish."""
    found = set(_of_jobs([state.job for state in snapshot.jobs]))
    machines = [state.machine for state in snapshot.machines]
    found.update(feature for feature, has in _OF_MACHINES.items() if any(map(has, machines)))
    if any(snapshot.transport.values()):
        found.add(Feature.TRANSPORT)
    if Feature.STAFF in found and any(state.resource.calendar for state in snapshot.resources):
        found.add(Feature.SHIFTS)
    return frozenset(found)


def refuse_unsupported(features: Iterable[Feature], supported: Set[Feature], method: str) -> None:
    """Raise an InputError that names the features which `method` does not support."""
    if lacking := sorted(set(features) - supported):
        raise InputError(f"{method} cannot plan a shop with {listed(lacking)}")


def _of_jobs(jobs: list[Job]) -> Iterator[Feature]:
    operations = [one for job in jobs for one in job.operations if one.status != "done"]
    yield from (feature for feature, has in _OF_OPERATIONS.items() if any(map(has, operations)))
    if any(job.after for job in jobs):
        yield Feature.ASSEMBLIES
