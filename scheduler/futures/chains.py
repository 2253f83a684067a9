"""Packing simple routes in bulk. Each job of a stream may have its own, and a run thousands."""

from collections.abc import Sequence
from dataclasses import fields
from operator import attrgetter
from typing import Any

import numpy as np

from scheduler.engine.equipment import Equipment
from scheduler.engine.shop import NONE
from scheduler.model.job import Job, Operation
from scheduler.model.modes import Mode
from scheduler.model.ticks import to_ticks

_features = attrgetter(*(field.name for field in fields(Operation) if field.name != "durations"))
_NO_FEATURES = _features(Operation({None: 0}))


def simple_modes(jobs: Sequence[Job], equipment: Equipment) -> list[list[Mode]] | None:
    """The modes of each operation in turn, if nothing but its listed durations decides them."""
    machines = equipment.by_name
    if any(job.after for job in jobs) or any(
        one.setups or one.batch or one.efficiency != 1 or (one.calendar and not one.calendar.pause)
        for one in machines.values()
    ):
        return None
    operations = [operation for job in jobs for operation in job.operations]
    known: dict[int, list[Mode]] = {}
    for key, one in {id(operation): operation for operation in operations}.items():
        if _features(one) != _NO_FEATURES or None in one.durations:
            return None
        known[key] = [Mode(machine, to_ticks(time)) for machine, time in one.durations.items()]
    return [known[id(operation)] for operation in operations]


def chain_tables(
    pattern: dict[str, Any], jobs: Sequence[Job], modes: list[list[Mode]], equipment: Equipment
) -> dict[str, Any]:
    """The tables of these jobs, whose `modes` are simple.

    `pattern` has those of one such job with two operations, for the fields that are alike in all.
    """
    lengths = np.array([len(job.operations) for job in jobs])
    choices = np.fromiter(map(len, modes), np.int64)
    flat = [mode for own in modes for mode in own]
    count, stops = len(modes), lengths.cumsum()
    numbers, job_of = np.arange(count), np.repeat(np.arange(len(jobs)), lengths)
    place = numbers - (stops - lengths)[job_of]
    is_first, is_last = place == 0, numbers + 1 == stops[job_of]
    owner, first_modes = np.repeat(numbers, choices), choices.cumsum() - choices
    durations = np.array([mode.duration for mode in flat])
    shortest = np.minimum.reduceat(durations, first_modes)
    worked = shortest.cumsum()
    remaining = worked[stops - 1][job_of] - worked + shortest
    arcs_before = numbers - job_of  # that leave earlier operations
    columns = {
        "jobs": {
            "first": stops - lengths,
            "sink": stops - 1,
            "stop": stops,
            "total_work": remaining[is_first],
        },
        "operations": {
            "job": job_of,
            "first": first_modes,
            "stop": first_modes + choices,
            "first_in": arcs_before - ~is_first,
            "stop_in": arcs_before,
            "first_out": arcs_before,
            "stop_out": arcs_before + ~is_last,
            "next": np.where(is_last, count, numbers + 1),
            "shortest": shortest,
            "remaining_work": remaining,
            "position": place + 1,
        },
        "arcs": {"before": numbers[~is_last], "after": numbers[~is_first]},
        "modes": {
            "operation": owner,
            "job": job_of[owner],
            "machine": np.array([equipment.numbers[mode.machine] for mode in flat]),
            "before": np.where(is_first, count, numbers - 1)[owner],
            "duration": durations,
        },
        "nodes": {"following": np.where(is_last, NONE, numbers + 1), "is_first": is_first},
    }
    tables = pattern | {
        "outgoing": np.arange(count - len(jobs), dtype=pattern["outgoing"].dtype),
        "details": pattern["details"][:1].repeat(len(flat)),
    }
    for name, own in columns.items():
        table = tables[name] = pattern[name][:1].repeat(len(next(iter(own.values()))))
        for field, values in own.items():
            table[field] = values
    return tables
