"""The modes of an operation: the ways in which it can run. All times are ticks."""

from collections.abc import Mapping
from typing import NamedTuple

from scheduler.model.calendar import Calendar
from scheduler.model.job import Job, Need, Operation, family_of
from scheduler.model.machine import Machine
from scheduler.model.ticks import Time, to_ticks


class Mode(NamedTuple):
    """A machine or none, the duration there, and what else is needed.

    The first `lot_setup` of the duration is setting up. `lot_wise` modes treat the whole lot at
    once, so that nothing moves in or out in transfer batches. With no machine, the duration
    passes only while the `calendar`, if any, is open.
    """

    machine: str | None
    duration: int
    lot_setup: int = 0
    needs: tuple[Need, ...] = ()
    lot_wise: bool = False
    calendar: Calendar | None = None


def modes_of(operation: Operation, machines: Mapping[str, Machine]) -> list[Mode]:
    """The operation's modes on those `machines`, and on none, with efficiencies applied."""
    modes = []
    for name, listed in operation.durations.items():
        machine = None if name is None else machines.get(name)
        if name is not None and machine is None:
            continue
        speed, lot_wise = (machine.efficiency, machine.batch) if machine else (1, True)
        lot_setup = _at_speed(operation.setup[name], speed) if name in operation.setup else 0
        needs = tuple(need for need in operation.needs if need.machine in ("", name))
        days = None if machine else operation.calendar
        workers = [
            (_at_speed(time, speed), (Need(worker), *needs))
            for (where, worker), time in operation.resource_durations.items()
            if where == name
        ]
        for duration, held in workers or [(_at_speed(listed, speed), needs)]:
            at_once = lot_wise or lot_setup >= duration > 0  # no time goes to single pieces
            modes.append(Mode(name, duration, lot_setup, held, at_once, days))
    return modes


def batch_key(job: Job, operation: Operation, mode: Mode, machine: Machine) -> object:
    """Operations can share a batch if their keys are equal. The batch holds its needs once.

    Jobs with no family go together, unless setups between them say that they differ.
    """
    family = family_of(job, operation) if machine.setups else operation.family or job.family
    return family, mode.needs, mode.lot_setup if mode.needs else 0


def _at_speed(time: Time, efficiency: float) -> int:
    return to_ticks(time) if efficiency == 1 else round(to_ticks(time) / efficiency)
