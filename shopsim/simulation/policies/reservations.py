"""Keeping machines free for pinned operations, where there is no plan to do it."""

from collections import defaultdict

from scheduler.model.ticks import to_ticks
from shopsim.simulation.orders import Order, RouteStep
from shopsim.simulation.station import Station


class Reservations:
    """Each station's pinned operations, as (order, index of the step)."""

    def __init__(self) -> None:
        self._booked: dict[Station, dict[tuple[Order, int], RouteStep]] = defaultdict(dict)
        self._stations: dict[tuple[Order, int], Station] = {}

    def __bool__(self) -> bool:
        return bool(self._stations)

    def book(self, order: Order) -> None:
        """Reserve for each of the order's pins the fastest machine that can keep it."""
        for index, operation in enumerate(order.job.operations):
            if operation.start is not None:
                self.move(order, index, self._best_station(order.steps[index]))

    def station_of(self, order: Order, index: int) -> Station | None:
        return self._stations.get((order, index))

    def move(self, order: Order, index: int, station: Station) -> None:
        self.release(order, index)
        self._stations[order, index] = station
        self._booked[station][order, index] = order.steps[index]

    def release(self, order: Order, index: int) -> None:
        if station := self._stations.pop((order, index), None):
            del self._booked[station][order, index]

    def in_the_way(self, station: Station, order: Order, now: int, end: int) -> int | None:
        """The pin that would be missed if `order` held the station until `end`, if any."""
        own = order.steps[order.started].deadline
        for (other, _), step in self._booked[station].items():
            # Once a pin has passed, waiting for its job could block the very work that it needs.
            if other is not order and now < step.pin < own:
                setup = to_ticks(station.machine.setup_time(order.family, other.family))
                if station.hours.end(end, setup) > step.pin:
                    return step.pin
        return None

    def _best_station(self, step: RouteStep) -> Station:
        def cost(station: Station) -> tuple[bool, bool, int]:
            hours, duration = station.hours, step.durations[station]
            taken = any(
                other.pin < hours.end(step.pin, duration)
                and step.pin < hours.end(other.pin, other.durations[station])
                for other in self._booked[station].values()
            )
            return station.lost, taken or hours.start(step.pin, duration) > step.pin, duration

        return min(step.durations, key=cost)
