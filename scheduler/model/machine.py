"""What does the work: machines, and the operators and tools that they need."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

from scheduler.model.calendar import Calendar, openings_of
from scheduler.model.errors import InputError, as_name, as_names
from scheduler.model.frozen import FrozenDict, settle
from scheduler.model.limits import MAX_UNITS
from scheduler.model.ticks import Time, as_amount, as_count, as_time, to_ticks

# In a table of setup or transport times, this stands for every other family or machine.
ANY = "*"
PairTimes = Mapping[tuple[str, str], Time]
NO_PAIRS: PairTimes = FrozenDict()


@dataclass(frozen=True, slots=True)
class Machine:
    """A machine. By default it is always open, and runs one operation at a time.

    Parameters
    ----------
    name : str
    setups : dict, optional
        Setup times by (from, to) family; "*" stands for any other family.
    family : str, optional
        What it is set up for at time 0.
    calendar : Calendar, optional
        When it is open.
    efficiency : float
        Its speed: at 0.5, operations take twice their listed durations.
    capacity : int
        How many operations it can run at once, each with its own start and end.
    batch : bool
        Whether operations that run at once must be of one family, and start and end together.
        A batch lasts as long as its longest operation.
    early_setup : bool
        Whether a setup may be made before the job arrives.
    shift : str or list of str, optional
        The names of the problem's `shifts` that it works.
    group : str, optional
        The work centre that it belongs to. A label: operations name the machines themselves.
    forbidden : list of pairs, optional
        The (from, to) changeovers that it must never make. They are matched as `setups` are,
        where each is listed with no time.
    label : str, optional
        What people call it, if `name` is a code.

    Raises
    ------
    InputError
        If a value is out of range, or it has setups and runs operations side by side.
    """

    name: str
    setups: PairTimes = NO_PAIRS
    family: str = ""
    calendar: Calendar | None = None
    _: KW_ONLY
    efficiency: float = 1
    capacity: int = 1
    batch: bool = False
    early_setup: bool = False
    shift: Sequence[str] = ()
    group: str = ""
    forbidden: Sequence[tuple[str, str]] = ()
    label: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        name = as_name(self.name, "machine")
        _check_calendar(self.calendar, name)
        settle(
            self,
            name=name,
            family=as_name(self.family, "family") if self.family else "",
            setups=as_pair_times(self.setups, f"{name}'s setup"),
            efficiency=as_amount(self.efficiency, f"the efficiency of {name}"),
            capacity=as_count(self.capacity, f"the capacity of {name}", most=MAX_UNITS),
            batch=bool(self.batch),
            early_setup=bool(self.early_setup),
            group=as_name(self.group, "work centre") if self.group else "",
            shift=as_names(self.shift, "shift"),
            label=str(self.label or ""),
        )
        if self.forbidden != ():
            self._settle_forbidden()
        if not 0.01 <= self.efficiency <= 10:
            raise InputError(
                f"the efficiency of {name} is {self.efficiency:g}, but must lie between 0.01 "
                "and 10; it is a factor, such as 0.85"
            )
        if self.places > 1 and (self.forbidden or any(self.setups.values())):
            raise InputError(
                f"{name} runs {self.capacity} operations side by side, so it cannot have setups; "
                "make it a batch machine, or several machines"
            )

    @property
    def places(self) -> int:
        """How many operations or batches it can run independently of each other."""
        return 1 if self.batch else self.capacity

    def setup_time(self, before: str, after: str) -> Time:
        """The time to change between families; `before` is empty if the machine has none yet."""
        return pair_time(self.setups, before, after)

    def forbids(self, before: str, after: str) -> bool:
        """Whether it must never change between these families. With none yet, it may take any."""
        if not self.forbidden or not before:
            return False
        return _entry(self.setups, before, after) in self.forbidden

    def fits(self, duration: Time) -> bool:
        """Whether the calendar ever leaves room for an operation this long."""
        if self.calendar is None or self.calendar.pause:
            return True
        return to_ticks(duration) <= openings_of(self.calendar).longest

    def _settle_forbidden(self) -> None:
        pairs = self.forbidden
        if not isinstance(pairs, list | tuple) or not all(
            isinstance(pair, list | tuple) for pair in pairs
        ):
            raise InputError(f"forbidden changeovers are a list of (from, to), not {pairs!r}")
        never = as_pair_times(dict.fromkeys(map(tuple, pairs), 0), f"{self.name}'s setup")
        settle(self, forbidden=tuple(sorted(never)), setups=FrozenDict({**self.setups, **never}))


@dataclass(frozen=True, slots=True)
class Resource:
    """An operator or a tool, or several that are alike. Operations name it in their `needs`.

    Parameters
    ----------
    name : str
    count : int
        How many there are. Each serves one operation at a time, or several that take a share.
    skills : str or list of str, optional
        Further names by which an operation can ask for it.
    calendar : Calendar, optional
        Its shifts, with absences as closures. By default it is always there.
    shift : str or list of str, optional
        The names of the problem's `shifts` that it works.
    label : str, optional
        What people call it, if `name` is a code.

    Raises
    ------
    InputError
        If a value is out of range.
    """

    name: str
    count: int = 1
    skills: Sequence[str] = ()
    calendar: Calendar | None = None
    _: KW_ONLY
    shift: Sequence[str] = ()
    label: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        name = as_name(self.name, "resource")
        _check_calendar(self.calendar, name)
        settle(
            self,
            name=name,
            count=as_count(self.count, f"the count of {name}", most=MAX_UNITS),
            skills=as_names(self.skills, "skill"),
            shift=as_names(self.shift, "shift"),
            label=str(self.label or ""),
        )

    def serves(self, wanted: str) -> bool:
        """Whether it is the resource that is wanted, or has that skill."""
        return wanted == self.name or wanted in self.skills


def pair_time(times: PairTimes, before: str, after: str) -> Time:
    """Look up a setup or transport time. Staying put is free unless it is listed itself."""
    if (before, after) in times:
        return times[before, after]
    if before == after:
        return 0
    return times.get((ANY, after), times.get((before, ANY), times.get((ANY, ANY), 0)))


def _entry(times: PairTimes, before: str, after: str) -> tuple[str, str] | None:
    """The pair whose time `pair_time` gives, if there is one."""
    wildcards = () if before == after else ((ANY, after), (before, ANY), (ANY, ANY))
    return next((pair for pair in ((before, after), *wildcards) if pair in times), None)


def transport_time(times: PairTimes, origin: str | None, destination: str | None) -> Time:
    """There is no transport to or from a step with no machine: its duration covers that."""
    return pair_time(times, origin, destination) if times and origin and destination else 0


def as_pair_times(times: PairTimes, what: str) -> PairTimes:
    """Validate a user's table of setup or transport times."""
    if not isinstance(times, Mapping):
        raise InputError(f"{what} times map (from, to) to a time, not {times!r}")
    checked = {}
    for pair, time in times.items():
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise InputError(f"{what} times are keyed by (from, to), not by {pair!r}")
        before, after = (as_name(name, f"{what} time") for name in pair)
        checked[before, after] = as_time(time, f"{what} from {before} to {after}")
    return FrozenDict(checked)


def _check_calendar(calendar: object, owner: str) -> None:
    if not isinstance(calendar, Calendar | None):
        raise InputError(f"the calendar of {owner} must be a Calendar, not {calendar!r}")
