"""A schedule: where and when each operation runs."""

from typing import NamedTuple

from scheduler.model.ticks import Time


class Slot(NamedTuple):
    """One operation on its machine. `operation` is its position in the job, from 1.

    `start` and `end` enclose the processing and any pauses in it; a setup comes before `start`.
    """

    job: str
    operation: int
    machine: str
    start: Time
    end: Time


# Slots are in order of time. Only their order tells instantaneous operations apart.
Schedule = tuple[Slot, ...]
