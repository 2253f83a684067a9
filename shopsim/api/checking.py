"""Check a schedule that was made anywhere."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any

from scenarios.io import MachineOrders, read_schedule
from scenarios.io.files import FilePath
from scenarios.io.loading import (
    GivenReleases,
    GivenWeights,
    Source,
    as_scenario,
    is_frame,
    time_in,
    with_index,
)
from scenarios.scenario import is_disturbed
from scheduler.model.errors import InputError, located
from scheduler.model.problem import Problem
from scheduler.model.schedule import Schedule, Slot
from scheduler.model.ticks import Time, as_count, as_time
from scheduler.model.wording import Key
from shopsim.checker.verdict import verify
from shopsim.results.result import Result

GivenSchedule = FilePath | Result | MachineOrders | Iterable[Sequence[Any] | Mapping[str, Any]]

log = logging.getLogger("shopsim")


def check(
    source: Source,
    schedule: GivenSchedule,
    *,
    weights: GivenWeights | None = None,
    release: GivenReleases | None = None,
) -> Result:
    """Measure a schedule and list every rule that it breaks.

    The schedule is a file, a result, rows of (job, operation, machine, start, end) as tuples,
    dicts or a DataFrame, or machine orders without times: `{"M1": [("J1", 1), ("J2", 1)], ...}`.
    """
    scenario = as_scenario(source, weights=weights, release=release)
    if is_disturbed(scenario):
        log.warning("This checks against the jobs as given, without the scenario's disturbances.")
    verdict = verify(scenario.problem, as_schedule(schedule, scenario.problem))
    return Result(verdict=verdict, weights=scenario.weights)


def as_schedule(given: GivenSchedule, problem: Problem) -> Schedule | MachineOrders:
    """Any form of schedule as slots or machine orders, not yet judged."""
    if isinstance(given, Result):
        return given.schedule
    if isinstance(given, str | PathLike):
        return read_schedule(given, problem)
    if isinstance(given, Mapping) and given.keys() >= {"format", "schedule"}:  # from `to_dict`
        return as_schedule(given["schedule"], problem)
    if isinstance(given, Mapping):
        return {str(machine): _order(machine, order) for machine, order in given.items()}
    if is_frame(given):
        return as_schedule(with_index(given).to_dict("records"), problem)
    if not isinstance(given, Iterable):
        raise InputError(f"expected a schedule's file, rows or machine orders, not {given!r}")
    return tuple(_slot(problem, number, row) for number, row in enumerate(given, 1))


def _slot(problem: Problem, number: int, row: Any) -> Slot:
    def time(value: object, what: str) -> Time:
        return as_time(time_in(problem, value, what), what)

    with located(f"schedule row {number}"):
        if isinstance(row, Mapping):
            if absent := [field for field in Slot._fields if field not in row]:
                raise InputError(f"it has no {absent[0]!r}; rows need {', '.join(Slot._fields)}")
            row = [row[field] for field in Slot._fields]
        if not isinstance(row, tuple | list) or len(row) != len(Slot._fields):
            raise InputError(f"expected {', '.join(Slot._fields)}, not {row!r}")
        times = time(row[3], "the start"), time(row[4], "the end")
        return Slot(*_key(row[:2]), str(row[2]), *times)


def _order(machine: str, order: Any) -> tuple[Key, ...]:
    with located(f"the order of {machine}"):
        if not isinstance(order, tuple | list):
            raise InputError(f"expected a list of (job, operation), not {order!r}")
        return tuple(map(_key, order))


def _key(pair: Any) -> Key:
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise InputError(f"expected (job, operation), not {pair!r}")
    return str(pair[0]), as_count(pair[1], "the operation's position in its job", least=0)
