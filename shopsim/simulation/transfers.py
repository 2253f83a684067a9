"""How pieces get from one operation to the next in the running shop. Times are ticks."""

from scheduler.model.calendar import FOREVER, Span
from scheduler.model.control import first_batch_work
from scheduler.model.machine import PairTimes, transport_time
from scheduler.model.modes import Mode
from scheduler.model.ticks import to_ticks
from scheduler.model.transfer import batch_work, batches_out, transfer_times
from shopsim.simulation.entities import Activity, OperationState, Station


class Transfers:
    """Transport, and transfer batches. No work is done on a batch before it is there."""

    def __init__(self, transport: PairTimes) -> None:
        self._transport = transport

    def arrival(self, operation: OperationState, station: Station, mode: Mode) -> Span:
        """When a waiting operation's first pieces are at the station, and when it may start.

        From then on it is not expected to run out of pieces. The start is FOREVER while it waits
        for the whole of a lot that has only begun to move on.
        """
        first = start = operation.ready
        if self._transport or operation.order.route.has_transfers:
            for before in operation.predecessors():
                if before.overlaps(mode):
                    first = max(first, (before.first_out or 0) + self._lag(before, station))
                    start = max(start, self._start_behind(before, before.end, station, mode, 2))
                else:
                    first = max(first, before.node.waited(before.end) + self._move(before, station))
                    start = start if before.done else FOREVER
        return first, max(first, start)

    def supply(self, activity: Activity, now: int) -> Span:
        """How much of the work can be done with the pieces that are there, and when more come.

        The second is 0 if all are there, and FOREVER if their operation is paused.
        """
        limit, more = activity.real, 0
        for before in _feeders(activity):
            lag, share = self._lag(before, activity.station), before.node.share
            if before.done and before.end + lag <= now:
                continue
            feeder = before.feeding
            there = max(1, _batches_out(feeder, now - lag))
            allowed = batch_work(there, share, activity.real, activity.mode.lot_setup)
            leaves = feeder.reaches(_work_for(feeder, there + 1))
            if leaves + lag <= now:  # it is made, but leaves only when its operation ends
                leaves = before.end if before.done else FOREVER
            if allowed < limit or not more:
                limit, more = allowed, min(leaves + lag, FOREVER)
        return limit, more

    def expected_end(self, activity: Activity, ends: dict[Activity, int], now: int) -> int:
        """How soon the batches to come let the work end, given the `ends` of those that feed it."""
        station, mode, end = activity.station, activity.mode, 0
        for before in _feeders(activity):
            lag, last = self._lag(before, station), ends.get(before.feeding, before.end)
            if last + lag > now:
                coming = max(1, _batches_out(before.feeding, now - lag)) + 1
                start = self._start_behind(before, last, station, mode, coming)
                end = max(end, station.hours.end(start, mode.duration))
        return end

    def _start_behind(
        self, before: OperationState, end: int, station: Station, mode: Mode, batch: int
    ) -> int:
        feeder = before.station.hours, before.mode.duration, before.mode.lot_setup
        taker, lag = (station.hours, mode.duration, mode.lot_setup), self._lag(before, station)
        return transfer_times(None, before.node.share, lag, end, feeder, taker, batch)[1]

    def _lag(self, before: OperationState, station: Station) -> int:
        return before.node.wait + self._move(before, station)

    def _move(self, before: OperationState, station: Station) -> int:
        return to_ticks(transport_time(self._transport, before.station.name, station.name))


def first_batch(activity: Activity) -> int:
    """After how much work the first pieces move on."""
    share = 1 if activity.mode.lot_wise else activity.leader.node.share
    return first_batch_work(share, activity.real, activity.mode.lot_setup)


def until_next_batch(feeder: Activity, now: int) -> int:
    """How much more work it takes to send another batch on."""
    return _work_for(feeder, _batches_out(feeder, now) + 1) - feeder.worked(now)


def _feeders(activity: Activity) -> list[OperationState]:
    operation = activity.leader
    linked = activity.group and operation.order.route.has_transfers
    return (
        [one for one in operation.predecessors() if one.overlaps(activity.mode)] if linked else []
    )


def _batches_out(feeder: Activity, tick: int) -> int:
    share = feeder.leader.node.share
    return batches_out(feeder.worked_by(tick), share, feeder.real, feeder.mode.lot_setup)


def _work_for(feeder: Activity, batches: int) -> int:
    return batch_work(batches, feeder.leader.node.share, feeder.real, feeder.mode.lot_setup)
