"""The residual problem as kernels see it: arrays of records, with times in ticks.

A *mode* is an operation on one of its machines. A solution is a *sequence*: one mode for
each operation, in an order that respects the jobs. Starting each as early as it can, in that
order, gives the schedule.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# Unsigned, so that numba need not check for indices that count from the end.
INDEX = np.uint32
TICKS = np.int64
NEVER = 1 << 60
NONE = -1


def record(**fields: type) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


JOB = record(
    first=INDEX,  # its operations are first..stop
    stop=INDEX,
    location=INDEX,  # a row of the transport table
    family=INDEX,
    ready=TICKS,
    release=TICKS,
    due=TICKS,
    weight=np.float64,
    total_work=TICKS,  # at shortest durations, as is an operation's remaining_work
)
OPERATION = record(
    job=INDEX,
    first=INDEX,  # its modes are first..stop
    stop=INDEX,
    planned_machine=INDEX,
    planned_start=TICKS,  # or NONE
    pin=TICKS,  # or NONE
    remaining_work=TICKS,
)
MODE = record(operation=INDEX, job=INDEX, machine=INDEX, duration=TICKS, not_before=TICKS)
MACHINE = record(
    free=TICKS,
    load=TICKS,
    family=INDEX,
    setup_table=INDEX,
    first=INDEX,  # its openings are first..stop, of which cycle..stop repeat every period
    cycle=INDEX,
    stop=INDEX,
    pauses=np.bool_,
    period=TICKS,
)
OPENING = record(start=TICKS, end=TICKS)


class Goal(NamedTuple):
    """The cost of a tick of each measure. Flow time, tardiness and stability are sums here.

    Each tick of makespan or largest workload above its cap, and of delay to a pinned start,
    costs `penalty`.
    """

    makespan: float
    total_workload: float
    max_workload: float
    flow_time: float
    tardiness: float
    stability: float
    penalty: float
    makespan_cap: int = NEVER
    max_workload_cap: int = NEVER


class Shop(NamedTuple):
    jobs: Array
    operations: Array
    modes: Array
    machines: Array
    openings: Array
    setups: Array  # by table, family before and family after; the last family is "any other"
    transport: Array  # by origin and destination; the last origin is "nowhere yet"
    committed_until: int
    plain: bool  # no setups, transport or calendars
