"""What a policy is shown of the shop: no more than a real one would know."""

from scheduler.model.schedule import Schedule
from scheduler.model.snapshot import JobState, MachineState, Snapshot
from scheduler.model.ticks import from_ticks
from shopsim.simulation.floor import Floor
from shopsim.simulation.orders import Order
from shopsim.simulation.station import Station


def is_open(order: Order) -> bool:
    """Whether it has operations still to be started."""
    return not order.withdrawn and order.started < len(order.steps)


def snapshot_of(floor: Floor, plan: Schedule = ()) -> Snapshot:
    now, stations = floor.now, floor.stations.values()
    ends = (station.expected_free() for station in stations if station.order)
    return Snapshot(
        now=from_ticks(now),
        jobs=tuple(_job_state(order, now) for order in floor.orders.values() if is_open(order)),
        machines=tuple(map(_machine_state, stations)),
        transport=floor.transport,
        plan=plan,
        committed_until=from_ticks(max(ends, default=now)),
    )


def _job_state(order: Order, now: int) -> JobState:
    place = order.station or order.location
    ready = from_ticks(order.expected_ready(now))
    return JobState(order.job, ready, order.started + 1, place.name if place else None)


def _machine_state(station: Station) -> MachineState:
    free = None if station.lost else from_ticks(station.expected_free())
    load = station.load + (station.nominal if station.order else 0)
    return MachineState(station.machine, free, from_ticks(load), station.family)
