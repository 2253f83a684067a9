"""Jobs as files give them, before quantities, work centres and pins become plain durations."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from typing import Any, NamedTuple, Self

from scheduler.model.calendar import Calendar
from scheduler.model.errors import InputError, RouteError
from scheduler.model.frozen import FrozenDict, settle
from scheduler.model.job import LABELS, Job, Need, Operation, Status
from scheduler.model.problem import Problem
from scheduler.model.ticks import Time

Groups = Mapping[str, Sequence[str]]
Times = Mapping[str, float]

# Stands among the names of machines for a step that needs none.
NO_MACHINE = "no machine"
NOTHING: Mapping[Any, Any] = FrozenDict()
# The fields of an operation that a step hands on as they are.
DETAILS = (
    *("step", "after", "needs", "wait", "transfer", "family", "release", "status", "completed"),
    *("materials", "max_wait", "calendar", "wait_calendar"),
)
# Under these details, True stands for the plant's working days.
CALENDARS = ("calendar", "wait_calendar")
_PLAIN = Operation({None: 0})


class Centres(NamedTuple):
    """What names in routes stand for: `groups` of machines, and `outside` ones, that are none."""

    groups: Groups = NOTHING
    outside: Collection[str] = ()
    working_days: Calendar | None = None

    def members(self, name: str) -> Sequence[str]:
        return self.groups.get(name, [name])

    def by_machine(self, times: Times, pinned: str | None) -> Mapping[str | None, float]:
        """A machine's own time goes before that of its group."""
        if not (self.groups or self.outside or NO_MACHINE in times) and pinned is None:
            return times  # type: ignore[return-value]
        if groups := self.groups:
            shared = {m: time for name, time in times.items() for m in groups.get(name, ())}
            times = shared | {name: time for name, time in times.items() if name not in groups}
        if pinned is not None and pinned not in self.outside:
            times = {name: times[name] for name in self.members(pinned) if name in times}
        found: dict[str | None, float] = {}
        for name, time in times.items():
            machine = None if name == NO_MACHINE or name in self.outside else name
            found[machine] = min(time, found.get(machine, time))
        return found


class Report(NamedTuple):
    """What a row says of a step's progress. Instants are dates, or times from the start."""

    status: Status | None = None
    completed: float | None = None
    since: datetime | Time | None = None
    finished: datetime | Time | None = None
    worked: Time | None = None
    left: Time | None = None
    share: float | None = None
    place: str = ""
    withdrawn: bool = False  # cancelled or skipped if it counts as done, and else on hold


class RouteOperation(NamedTuple):
    """Times by machine or group: for each piece, and `fixed` for the lot, with its `setup`.

    Times that depend on who works are in the steps of its `workers`. A pin to a `machine` narrows
    the choice. `place` is its row, for messages. It takes `crew` of those who run its machine.
    A product's `materials` are for one piece, and its orders have them as `materials_each`.
    """

    times: Times
    name: str = ""
    fixed: Times = NOTHING
    start: Time | None = None
    machine: str | None = None
    setup: Times = NOTHING
    workers: Mapping[str, "RouteOperation"] = NOTHING
    details: Mapping[str, Any] = NOTHING
    report: Report | None = None
    place: str = ""
    crew: float = 1

    @classmethod
    def of(cls, operation: Operation) -> Self:
        def named(times: Mapping[str | None, Time]) -> dict[str, Time]:
            return {machine or NO_MACHINE: time for machine, time in times.items()}

        by_worker: dict[str, dict[str | None, Time]] = {}
        for (machine, worker), time in operation.resource_durations.items():
            by_worker.setdefault(worker, {})[machine] = time
        values = ((key, getattr(operation, key)) for key in DETAILS)
        return cls(
            named(operation.durations),
            operation.name,
            start=operation.start,
            setup=named(operation.setup),
            workers={worker: cls(named(times)) for worker, times in by_worker.items()},
            details={key: value for key, value in values if value != getattr(_PLAIN, key)},
        )

    def for_lot(self, pieces: float, per_lot: float, centres: Centres) -> Operation:
        durations = centres.by_machine(self._lot_times(pieces, per_lot), self.machine)
        if self.times and not durations:
            able = ", ".join(self.times)
            raise InputError(f"it is pinned to {self.machine}, but can run only on {able}")
        if not (self.details or self.setup or self.workers):
            return Operation(durations, self.name, self.start)
        details = dict(self.details)
        if details.get("status") == "done" and durations == {None: 0}:
            durations = {}
        if each := details.pop("materials_each", None):
            per_lot_too = details.get("materials", NOTHING)
            details["materials"] = {m: q * pieces for m, q in each.items()} | per_lot_too
        details |= {key: centres.working_days for key in CALENDARS if details.get(key) is True}
        if self.setup:
            details["setup"] = centres.by_machine(self.setup, self.machine)
        if self.workers:
            details["resource_durations"] = {
                (machine, worker): time
                for worker, own in self.workers.items()
                for machine, time in centres.by_machine(
                    own._lot_times(pieces, per_lot), self.machine
                ).items()
            }
        if "needs" in details:
            details["needs"] = [
                replace(need, machine=machine)
                for need in details["needs"]
                for machine in centres.members(need.machine)
                if machine not in centres.outside
            ]
        return Operation(durations, self.name, self.start, **details)

    def _lot_times(self, pieces: float, per_lot: float) -> Times:
        if pieces == 1 and not per_lot and not self.fixed:
            return self.times
        return {m: time * pieces + self.fixed.get(m, 0) + per_lot for m, time in self.times.items()}


@dataclass(frozen=True, slots=True)
class Route:
    """A job, or a product that orders can name. Its times are for one piece if `per_piece`.

    It comes `after` some jobs, and before its `parents`, as well as its `source` if that is a job.
    An order knows its `product`, and may be `closed` as "done" or "withdrawn". `place` is its row.
    `labels` has those further fields of its job that only describe it.
    """

    name: str
    operations: Sequence[RouteOperation]
    release: Time = 0
    due: Time | None = None
    weight: float = 1
    family: str = ""
    quantity: float | None = None
    per_lot: float = 0
    per_piece: bool = False
    after: Sequence[str] = ()
    parents: Sequence[str] = ()
    product: str = ""
    source: str = ""
    closed: str = ""
    place: str = ""
    labels: Mapping[str, Any] = NOTHING

    @classmethod
    def of(cls, job: Job) -> Self:
        operations = list(map(RouteOperation.of, job.operations))
        details = job.release, job.due, job.weight, job.family, job.quantity
        labels = {key: text for key in (*LABELS, "per_assembly") if (text := getattr(job, key))}
        return cls(job.name, operations, *details, after=job.after, labels=labels or NOTHING)

    def taking(self, materials: Mapping[int, Mapping[str, float]]) -> "Route":
        """A copy that takes these quantities by position, in place of all that it took of them."""
        named, operations = {name for own in materials.values() for name in own}, []
        for position, operation in enumerate(self.operations, 1):
            before = operation.details.get("materials", NOTHING)
            taken = {name: quantity for name, quantity in before.items() if name not in named}
            taken |= materials.get(position, NOTHING)
            details = {**operation.details, "materials": taken}
            operations.append(operation._replace(details=details) if before or taken else operation)
        return replace(self, operations=operations)

    def order(self, name: str, per_lot: float = 0) -> "Route":
        """A new lot of this product."""
        fresh = ("status", "completed", "release", "materials")

        def anew(operation: RouteOperation) -> RouteOperation:
            if not operation.report and operation.details.keys().isdisjoint(fresh):
                return operation
            details = {key: value for key, value in operation.details.items() if key not in fresh}
            if each := operation.details.get("materials"):
                details["materials_each"] = each
            return operation._replace(report=None, details=details)

        operations = list(map(anew, self.operations))
        return Route(
            name,
            operations,
            weight=self.weight,
            family=self.family or self.name,
            per_lot=per_lot,
            per_piece=True,
            product=self.name,
        )

    def for_lot(self, centres: Centres) -> list[Operation]:
        pieces = (self.quantity or 1) if self.per_piece else 1
        operations: list[Operation] = []
        try:
            for operation in self.operations:
                operations.append(operation.for_lot(pieces, self.per_lot, centres))
        except InputError as error:
            key = self.name, len(operations) + 1
            raise RouteError(f"{self.name} operation {key[1]}: {error}", [key]) from None
        return operations


class Catalogue(NamedTuple):
    """What further orders need to know beyond the jobs and machines of a problem.

    `components` is the bill of materials: how many of each go into one of a product. `operated`
    has what all work on a machine needs. `assumed` resources stand in until a scenario lists the
    real ones; `places` then has the rows of the operations, for messages. `closed` has the orders
    that were left out, each as "done" or "withdrawn".
    """

    products: Sequence[Route] = ()
    groups: Groups = NOTHING
    outside: Sequence[str] = ()
    components: Mapping[str, Mapping[str, float]] = NOTHING
    operated: Mapping[str, Sequence[Need]] = NOTHING
    assumed: Sequence[str] = ()
    places: Mapping[str, Sequence[str]] = NOTHING
    closed: Mapping[str, str] = NOTHING


@dataclass(frozen=True, slots=True, init=False, repr=False, eq=False)
class CataloguedProblem(Problem):
    """A problem that remembers its catalogue, for a scenario or a rush order to use.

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


def with_catalogue(problem: Problem, catalogue: Catalogue) -> Problem:
    """The same problem, which remembers the catalogue if that holds anything."""
    kept = object.__new__(CataloguedProblem if any(catalogue) else Problem)
    settle(kept, **{one.name: getattr(problem, one.name) for one in fields(Problem)})
    settle(kept, **({"_catalogue": catalogue} if any(catalogue) else {}))
    return kept


def catalogue_of(problem: Problem) -> Catalogue:
    if isinstance(problem, CataloguedProblem):
        return problem._catalogue
    groups: dict[str, list[str]] = {}
    for machine in (machine for machine in problem.machines if machine.group):
        groups.setdefault(machine.group, []).append(machine.name)
    return Catalogue(groups=groups)


def with_quantity(problem: Problem, job: Job, quantity: float) -> Job:
    """The job for another number of pieces. Setups, fixed times and outside steps stay.

    Its product tells the time and material for a piece. Without one, the time is all of a step but
    its setup, except on a batch machine.
    """
    machines, catalogue = {m.name: m for m in problem.machines}, catalogue_of(problem)
    centres, before = Centres(catalogue.groups, catalogue.outside), job.quantity or 1
    product = _product_of(job, catalogue.products, centres)

    def resized(operation: Operation, model: RouteOperation | None) -> Operation:
        left, wanted = (max(0, pieces - operation.completed) for pieces in (before, quantity))

        per_piece = model.details.get("materials", NOTHING) if model else NOTHING

        def time(machine: str | None, worker: str, old: Time) -> Time:
            setup = operation.setup.get(machine, 0)
            listed = (
                centres.by_machine(model.workers.get(worker, model).times, None) if model else {}
            )
            lot_wise = machine not in machines or machines[machine or ""].batch
            each = listed.get(machine, 0 if lot_wise or not left else (old - setup) / left)
            return max(setup, round(old + each * (wanted - left), 6))

        return replace(
            operation,
            durations={m: time(m, "", old) for m, old in operation.durations.items()},
            resource_durations={
                k: time(*k, old) for k, old in operation.resource_durations.items()
            },
            materials={
                name: max(0, taken + per_piece.get(name, taken / before) * (quantity - before))
                for name, taken in (
                    dict.fromkeys(per_piece, 0.0) | dict(operation.materials)
                ).items()
            },
        )

    models: Sequence[RouteOperation | None] = (
        product.operations if product else [None] * len(job.operations)
    )
    operations = zip(job.operations, models, strict=True)
    route = [op if op.status == "done" else resized(op, model) for op, model in operations]
    return replace(job, operations=route, quantity=quantity)


def _product_of(job: Job, products: Sequence[Route], centres: Centres) -> Route | None:
    """Of those with the job's steps, the one whose times are nearest to its own."""

    def distance(product: Route) -> float:
        lot = replace(product, quantity=job.quantity, per_piece=True).for_lot(centres)
        pairs = zip(lot, job.operations, strict=True)
        return sum(
            abs(time - op.durations.get(machine, 0))
            for made, op in pairs
            if op.status == "open"
            for machine, time in made.durations.items()
        )

    names = [op.name for op in job.operations]
    alike = [one for one in products if [op.name for op in one.operations] == names]
    named = [one for one in alike if one.name in (job.name, job.family)]
    return min(named or alike, key=distance, default=None)
