"""The work to be done: jobs, their operations, and what these need."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from operator import attrgetter, is_not
from typing import Any, Literal, TypeVar

from scheduler.model.calendar import Calendar
from scheduler.model.errors import InputError, RouteError, as_name, as_names, located, unknown
from scheduler.model.frozen import FrozenDict, settle
from scheduler.model.ticks import Time, as_amount, as_count, as_quantity, as_time

Status = Literal["open", "running", "done"]
STATUSES = ("open", "running", "done")
Built = TypeVar("Built")
# All of an operator's attention. Shares of it are counted in whole thousandths.
WHOLE = 1000
_MOST_NEEDED = 100
_LARGEST_WEIGHT = 1e15
_ORDER_AND_PROGRESS = attrgetter("after", "status", "transfer")
LABELS = ("part", "description", "customer", "sales_order")
_LABELS_OF = attrgetter(*LABELS)
_NO_TIMES: Mapping[Any, Time] = FrozenDict()


@dataclass(frozen=True, slots=True)
class Need:
    """Operators or tools that an operation holds while it is set up and runs.

    Parameters
    ----------
    resource : str
        The name of a resource, or a skill that any resource may have.
    count : int
        How many are needed at once.
    setup_only : bool
        Whether they are free again once the machine and the lot are set up.
    machine : str, optional
        They are needed only if the operation runs on this machine.
    share : float
        How much of each it takes. At 0.5, one operator can tend two such operations at once.
    """

    resource: str
    count: int = 1
    setup_only: bool = False
    machine: str = ""
    share: float = 1

    def __post_init__(self) -> None:
        resource = as_name(self.resource, "resource")
        settle(
            self,
            resource=resource,
            count=as_count(self.count, f"the number of {resource} needed", most=_MOST_NEEDED),
            setup_only=bool(self.setup_only),
            machine=as_name(self.machine, "machine") if self.machine else "",
            share=_number(self.share, f"the share of {resource}"),
        )
        if not 0.001 <= self.share <= 1:
            cause = f"is {self.share:g}, but must lie between 0.001 and 1"
            raise InputError(f"the share of {resource} {cause}")

    @property
    def load(self) -> int:
        """The share in thousandths, rounded down so that three thirds fit into `WHOLE`."""
        return int(self.share * WHOLE + 1e-6)


@dataclass(frozen=True, slots=True)
class Operation:
    """One step of a job.

    Parameters
    ----------
    durations : dict
        Its duration on each machine that can run it. Under the key None it needs no machine, and
        takes elapsed time: outside processing, drying, cooling. For work in progress, this is the
        time that is left.
    name : str, optional
        A label, such as "Keyway".
    start : number, optional
        Pins the time at which its processing starts.
    step : str, optional
        Its number in the routing, such as "30". A label too.
    after : list, optional
        The operations of its job that come before it, by position from 1, name or step. By
        default that is the previous one; with an empty list there is none.
    needs : str, Need or a list of them, optional
        The resources or skills that it holds beside its machine.
    resource_durations : dict, optional
        Durations that depend on who does the work, by (machine, resource). On a machine that is
        listed here, the operation holds one of the resources listed with it, and `durations`
        has the shortest of their times.
    setup : number or dict, optional
        How much of the duration, at its beginning, is setting up the lot; or that by machine.
    wait : number
        The elapsed time that must pass between its end and whatever comes after it.
    transfer : number, optional
        Pieces move on in batches of this many, so the next step can overlap this one.
    family : str, optional
        Its own setup family, in place of the job's.
    release : number
        It cannot begin sooner, whenever its job is released.
    status : {"open", "running", "done"}
        At time 0. Running work goes first on its machine. Done work is not scheduled, and needs
        no durations.
    completed : number
        How many pieces of the job's quantity are through it already.
    materials : dict, optional
        The quantity of each material that it takes when it starts, for the whole lot. Work that
        is running or done has taken it, so there it is dropped.
    max_wait : number, optional
        The longest elapsed time from its end to the start of whatever comes after it.
    calendar : Calendar, optional
        Where it needs no machine, only the time in which this is open counts: working days.
    wait_calendar : Calendar, optional
        The same for its `wait`.

    Raises
    ------
    InputError
        If a value is out of range.
    """

    durations: Mapping[str | None, Time] = _NO_TIMES
    name: str = ""
    start: Time | None = None
    _: KW_ONLY
    step: str = ""
    after: Sequence[Any] | None = None
    needs: Sequence[Need] = ()
    resource_durations: Mapping[tuple[str | None, str], Time] = _NO_TIMES
    setup: Mapping[str | None, Time] = _NO_TIMES
    wait: Time = 0
    transfer: float | None = None
    family: str = ""
    release: Time = 0
    status: Status = "open"
    completed: float = 0
    materials: Mapping[str, float] = _NO_TIMES
    max_wait: Time | None = None
    calendar: Calendar | None = None
    wait_calendar: Calendar | None = None

    def __post_init__(self) -> None:
        if self.status not in STATUSES:
            raise InputError(unknown("status", self.status, STATUSES))
        if not isinstance(self.durations, _MAPPINGS) or not (
            self.durations or self.resource_durations or self.status == "done"
        ):
            raise InputError(f"expected machines with their durations, not {self.durations!r}")
        durations = {
            _machine(machine): as_time(duration, f"the duration on {machine or 'no machine'}")
            for machine, duration in self.durations.items()
        }
        if self.resource_durations is not _NO_TIMES:
            durations |= self._settle_resource_durations()
        object.__setattr__(self, "durations", FrozenDict(durations))
        # Most operations leave most fields alone, and a file may hold 100,000 of them.
        given = any(map(is_not, _OPTIONAL_OF(self), _OPTIONAL_DEFAULTS))
        for key, default, checked in _OPTIONAL if given else ():
            if (value := getattr(self, key)) is not default:
                object.__setattr__(self, key, checked(value))
        if self.setup is not _NO_TIMES:
            self._settle_setup()
        if self.materials and self.status != "open":
            settle(self, materials=_NO_TIMES)
        if self.max_wait is not None and self.max_wait < self.wait:
            raise InputError(f"it must wait {self.wait}, but may wait only {self.max_wait}")

    @property
    def title(self) -> str:
        """Its name without the step number, with which names that come from tables begin."""
        number, _, rest = self.name.partition(" ")
        return rest if self.step and number == self.step else self.name

    @property
    def label(self) -> str:
        """What the routing calls it, such as "30 Keyway"."""
        return f"{self.step} {self.title}".strip()

    def _settle_resource_durations(self) -> dict[str | None, Time]:
        """Validate the durations by resource, and return the shortest on each machine."""
        given, times = self.resource_durations, {}
        if not isinstance(given, Mapping) or not all(
            isinstance(pair, tuple) and len(pair) == 2 for pair in given
        ):
            raise InputError(f"resource_durations are by (machine, resource), not {given!r}")
        shortest: dict[str | None, Time] = {}
        for (machine, resource), duration in given.items():
            time = as_time(duration, f"the duration on {machine} with {resource}")
            times[_machine(machine), as_name(resource, "resource")] = time
            shortest[_machine(machine)] = min(time, shortest.get(_machine(machine), time))
        settle(self, resource_durations=FrozenDict(times))
        return shortest

    def _settle_setup(self) -> None:
        given = self.setup
        by_machine = given if isinstance(given, Mapping) else dict.fromkeys(self.durations, given)
        times = {_machine(m): as_time(time, "the setup") for m, time in by_machine.items()}
        kept = {machine: time for machine in self.durations if (time := times.get(machine))}
        for machine, time in kept.items():
            if time > self.durations[machine]:
                whole = f"its duration on {machine} is only {self.durations[machine]}"
                raise InputError(f"its setup of {time} is part of its duration, but {whole}")
        settle(self, setup=FrozenDict(kept))


@dataclass(frozen=True, slots=True)
class Job:
    """An order: operations that run one after another, unless they say what they come `after`.

    Parameters
    ----------
    name : str
    operations : list of Operation
        A dict of durations by machine will do for one.
    release : number
        No operation can begin sooner.
    due : number, optional
        When its last operation should have ended. It is negative if that is before time 0.
    weight : number
        Multiplies its tardiness.
    family : str, optional
        Decides its setups and its batches. For setups, a job without one is a family of its own.
    after : str or list of str, optional
        The jobs that must be finished before it begins: the parts of an assembly.
    quantity : number, optional
        How many pieces it makes. Durations are always those of the whole lot.
    part, description, customer, sales_order : str, optional
        Labels for lists and reports: what it makes, and for whom. `==` passes them over.
    per_assembly : number, optional
        Marks an order that exists only for the assembly that comes after it, with the pieces
        that go into each of those. It follows that job's quantity and cancellation.

    Raises
    ------
    InputError
        If a value is out of range, or its operations wait for unknown ones or for each other.
    """

    name: str
    operations: Sequence[Operation]
    release: Time = 0
    due: Time | None = None
    weight: float = 1
    family: str = ""
    _: KW_ONLY
    after: Sequence[str] = ()
    quantity: float | None = None
    part: str = field(default="", compare=False)
    description: str = field(default="", compare=False)
    customer: str = field(default="", compare=False)
    sales_order: str = field(default="", compare=False)
    per_assembly: float = field(default=0, compare=False)

    def __post_init__(self) -> None:
        name = as_name(self.name, "job")
        if not isinstance(self.operations, Sequence) or not self.operations:
            raise InputError(f"{name} needs a list of operations, not {self.operations!r}")
        quantity, built = self.quantity, set(map(type, self.operations)) == {Operation}
        settle(
            self,
            name=name,
            operations=tuple(self.operations if built else map(self._operation, self._numbered())),
            release=as_time(self.release, f"the release of {name}"),
            due=None if self.due is None else _due(self.due, f"the due date of {name}"),
            weight=_weight(self.weight, f"the weight of {name}"),
            family=_family(self.family),
            after=() if self.after == () else as_names(self.after, "job"),
            quantity=None if quantity is None else _number(quantity, f"the quantity of {name}"),
        )
        if any(labels := _LABELS_OF(self)):
            settle(self, **{key: str(text or "") for key, text in zip(LABELS, labels, strict=True)})
        if self.per_assembly:
            settle(self, per_assembly=_number(self.per_assembly, f"{name}'s pieces per assembly"))
        if set(map(_ORDER_AND_PROGRESS, self.operations)) != {(None, "open", None)}:
            settle(self, operations=tuple(map(self._with_positions, self._numbered())))
            self._check_progress()

    @property
    def setup_family(self) -> str:
        """The family of those operations that have none of their own."""
        return self.family or self.name

    @property
    def has_begun(self) -> bool:
        """Whether some of its work is done or running at time 0."""
        return any(operation.status != "open" for operation in self.operations)

    @property
    def is_chain(self) -> bool:
        """Whether each operation simply follows the one before it."""
        return all(step.after is None for step in self.operations)

    def predecessors(self, position: int) -> Sequence[int]:
        """The positions of the operations that come directly before this one, done or not."""
        after = self.operations[position - 1].after
        return range(max(1, position - 1), position) if after is None else after

    def _numbered(self) -> Iterator[tuple[int, Operation]]:
        return enumerate(self.operations, 1)

    def _operation(self, numbered: tuple[int, Any]) -> Operation:
        position, given = numbered
        try:
            return given if isinstance(given, Operation) else Operation(given)
        except InputError as error:
            raise self._fault(position, str(error)) from None

    def _with_positions(self, numbered: tuple[int, Operation]) -> Operation:
        """The operation with `after` as sorted positions, or None where that is the default."""
        position, operation = numbered
        if operation.after is None:
            return operation
        found = sorted({self._position_of(given, position) for given in operation.after})
        after = None if found == list(range(max(1, position - 1), position)) else tuple(found)
        return operation if after == operation.after else replace(operation, after=after)

    def _position_of(self, given: Any, asking: int) -> int:
        if not isinstance(given, str):
            if not 0 < given <= len(self.operations):
                cause = f"but the job has {len(self.operations)}, counted from 1"
                raise self._fault(asking, f"it comes after operation {given}, {cause}")
            return int(given)
        matches = [at for at, step in self._numbered() if given in (step.step, step.name)]
        if len(matches) > 1:
            raise self._fault(asking, f"it comes after {given!r}, which several are called")
        if not matches:
            labels = (label for step in self.operations for label in (step.step, step.name))
            raise self._fault(asking, unknown("predecessor", given, filter(None, labels)))
        return matches[0]

    def _check_progress(self) -> None:
        done = {at for at, step in self._numbered() if step.status == "done"}
        if len(done) == len(self.operations):
            raise InputError(f"every operation of {self.name} is done; leave the job out")
        for position, step in self._numbered():
            if step.transfer and not self.quantity:
                raise self._fault(position, "a transfer batch needs the job's quantity")
            if position in done and (undone := set(self.predecessors(position)) - done):
                cause = f"it is done, but operation {min(undone)} before it is not"
                raise self._fault(position, cause)

    def _fault(self, position: int, cause: str) -> RouteError:
        return RouteError(f"{self.name} operation {position}: {cause}", [(self.name, position)])


def family_of(job: Job, operation: Operation) -> str:
    """The family that a machine is set up for to run the operation."""
    return operation.family or job.family or job.name


def from_data(kind: type[Built], given: Any, **defaults: Any) -> Built:
    """Build one of the model's classes from a dict of its fields."""
    known = [one.name for one in fields(kind)]  # type: ignore[arg-type]
    if strangers := given.keys() - set(known):
        raise InputError(unknown("field", min(strangers, key=str), known))
    return kind(**(defaults | dict(given)))


def as_jobs(given: Any) -> tuple[Job, ...]:
    """Jobs from plain data: a dict by name, or a list whose jobs are named J1, J2, ..."""
    if isinstance(given, Mapping):
        return tuple(_job(name, job) for name, job in given.items())
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"expected a list or a dict of jobs, not {given!r}")
    return tuple(_job(f"J{number}", job) for number, job in enumerate(given, 1))


def _job(name: str, given: Any) -> Job:
    if isinstance(given, Job):
        return given
    if not isinstance(given, Mapping):
        return Job(name, given)
    with located(name):
        return from_data(Job, given, name=name, operations=())


def _machine(given: object) -> str | None:
    return None if given is None else as_name(given, "machine")


def _family(given: object) -> str:
    return as_name(given, "family") if given else ""


def _number(given: object, what: str) -> float:
    number = as_amount(given, what)
    return int(number) if number.is_integer() else number


def _weight(given: object, what: str) -> float:
    if (weight := _number(given, what)) > _LARGEST_WEIGHT:
        raise InputError(f"{what} is {weight:g}, beyond the limit of {_LARGEST_WEIGHT:g}")
    return weight


def _due(value: Any, what: str) -> Time:
    """A due date, unlike other times, may be negative: the job was overdue before time 0."""
    if isinstance(value, int | float) and value < 0:
        return -as_time(-value, what)
    return as_time(value, what)


def _several(given: Any) -> Iterable[Any]:
    return given if isinstance(given, list | tuple | set | frozenset | range) else [given]


def _predecessors(given: Any) -> tuple[int | str, ...]:
    what = "the position of a predecessor"
    return tuple(p if isinstance(p, str) else as_count(p, what, least=0) for p in _several(given))


def _need(given: Any) -> Need:
    if isinstance(given, Mapping):
        return from_data(Need, given, resource=None)
    return given if isinstance(given, Need) else Need(given)


def _materials(given: Any) -> Mapping[str, float]:
    if not isinstance(given, Mapping):
        raise InputError(f"expected materials with their quantities, not {given!r}")
    taken = {
        as_name(name, "material"): as_quantity(quantity, f"the quantity of {name}")
        for name, quantity in given.items()
    }
    return FrozenDict({name: quantity for name, quantity in taken.items() if quantity})


def _working_days(given: Any) -> Calendar:
    if not isinstance(given, Calendar) or not given.pause:
        raise InputError(f"working days are a Calendar in which work may pause, not {given!r}")
    return given


# An operation's optional fields: the name, the default, and what validates any other value.
_OPTIONAL: tuple[tuple[str, object, Any], ...] = (
    ("start", None, lambda given: as_time(given, "the pinned start")),
    ("step", "", str),
    ("after", None, _predecessors),
    ("needs", (), lambda given: tuple(map(_need, _several(given)))),
    ("wait", 0, lambda given: as_time(given, "the wait")),
    ("transfer", None, lambda given: _number(given, "the transfer batch") or None),
    ("family", "", _family),
    ("release", 0, lambda given: as_time(given, "the release")),
    ("completed", 0, lambda given: _number(given, "the quantity completed")),
    ("materials", _NO_TIMES, _materials),
    ("max_wait", None, lambda given: as_time(given, "the largest wait")),
    ("calendar", None, _working_days),
    ("wait_calendar", None, _working_days),
)
_OPTIONAL_OF = attrgetter(*(key for key, _, _ in _OPTIONAL))
_OPTIONAL_DEFAULTS = tuple(default for _, default, _ in _OPTIONAL)
_MAPPINGS = (dict, Mapping)  # a plain class is much quicker to test for than an abstract one
