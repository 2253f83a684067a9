"""Jobs as files give them, before quantities, machine groups and pins become plain durations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

from scheduler.model.errors import InputError
from scheduler.model.frozen import FrozenDict, settle
from scheduler.model.job import Job, Operation
from scheduler.model.problem import Problem
from scheduler.model.ticks import Time

Groups = Mapping[str, Sequence[str]]


class Step(NamedTuple):
    """Times by machine or group: for each piece, and `fixed` for the lot. Pins may narrow it."""

    times: Mapping[str, float]
    name: str = ""
    fixed: Mapping[str, float] = FrozenDict()
    start: Time | None = None
    machine: str | None = None

    def durations(self, quantity: float, per_lot: float, groups: Groups) -> Mapping[str, float]:
        times = self.times
        if quantity != 1 or per_lot or self.fixed:
            times = {m: t * quantity + self.fixed.get(m, 0) + per_lot for m, t in times.items()}
        if groups:
            # A machine's own time goes before that of its group.
            shared = {
                member: time for name, time in times.items() for member in groups.get(name, ())
            }
            times = shared | {name: time for name, time in times.items() if name not in groups}
        if self.machine is None:
            return times
        if pinned := {m: times[m] for m in groups.get(self.machine, [self.machine]) if m in times}:
            return pinned
        raise InputError(f"it is pinned to {self.machine}, but can run only on {', '.join(times)}")


@dataclass(frozen=True, slots=True)
class Route:
    """A job, or a product that orders can name. Its times are for one piece if `per_piece`."""

    name: str
    steps: Sequence[Step]
    release: Time = 0
    due: Time | None = None
    weight: float = 1
    family: str = ""
    quantity: float = 1
    per_lot: float = 0
    per_piece: bool = False

    @classmethod
    def of(cls, job: Job) -> Self:
        steps = [Step(one.durations, one.name, start=one.start) for one in job.operations]
        return cls(job.name, steps, job.release, job.due, job.weight, job.family)

    def job(self, groups: Groups) -> Job:
        operations: list[Operation] = []
        try:
            for step in self.steps:
                durations = step.durations(self.quantity, self.per_lot, groups)
                operations.append(Operation(durations, step.name, step.start))
        except InputError as error:
            raise InputError(f"{self.name} operation {len(operations) + 1}: {error}") from None
        return Job(self.name, operations, self.release, self.due, self.weight, self.family)


class Catalogue(NamedTuple):
    """What orders may name beyond the jobs and machines of a problem."""

    products: Sequence[Route] = ()
    groups: Groups = FrozenDict()


@dataclass(frozen=True, slots=True, init=False, repr=False, eq=False)
class CataloguedProblem(Problem):
    """A problem that remembers its products and groups, for a scenario or a rush order to use.

    It is equal to the plain problem with the same jobs and machines.
    """

    _catalogue: Catalogue = field(compare=False)

    def __init__(self, *plain: Any, _catalogue: Catalogue, **named: Any) -> None:
        Problem.__init__(self, *plain, **named)
        settle(self, _catalogue=_catalogue)

    def __eq__(self, other: object) -> bool:
        names = [one.name for one in fields(Problem)]
        return isinstance(other, Problem) and all(
            getattr(self, n) == getattr(other, n) for n in names
        )

    __hash__ = Problem.__hash__


def catalogue_of(problem: Problem) -> Catalogue:
    return problem._catalogue if isinstance(problem, CataloguedProblem) else Catalogue()
