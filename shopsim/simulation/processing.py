"""How stations work: changeovers and processing, in stretches between pauses. Times are ticks."""

from collections.abc import Sequence
from typing import Protocol

from scenarios.sampling.sample_path import SamplePath
from scheduler.model.calendar import FOREVER
from scheduler.model.control import stretch_limit
from scheduler.model.modes import Mode
from scheduler.model.transfer import batch_work
from shopsim.results.log import Duty, Stretches
from shopsim.simulation.entities import Activity, Group, OperationState, Station, Worker
from shopsim.simulation.events import COMPLETION, Agenda, Timer
from shopsim.simulation.staff import Staff, needs_of
from shopsim.simulation.stock import Stock
from shopsim.simulation.transfers import Transfers, first_batch, until_next_batch


class Flow(Protocol):
    """Whom the stations tell what has become of an operation."""

    def pass_on(self, operation: OperationState) -> None: ...
    def finish(self, operation: OperationState) -> None: ...
    def hand_back(self, operation: OperationState, *, lost: bool) -> None: ...


class Processing:
    """The work at all stations. `changed` are those that the next decision has to look at."""

    def __init__(
        self, agenda: Agenda, staff: Staff, path: SamplePath, flow: Flow, *, exact: bool
    ) -> None:
        self.changed: dict[Station, None] = {}
        self.activities: dict[Activity, None] = {}  # in the order in which they were taken up
        self.paused: set[Activity] = set()
        self.transfers = Transfers(path.problem.transport)
        self.stock = Stock(agenda, path) if path.problem.materials else None
        self._agenda = agenda
        self._staff = staff
        self._path = path
        self._flow = flow
        self._exact = exact  # whether real durations are the nominal ones

    def timing(self, station: Station, group: Group, not_before: int = 0) -> tuple[int, int, int]:
        """When to begin a just-in-time changeover for waiting operations; their start and end."""
        ready = now = self._agenda.now
        if self.stock and (supplied := self.stock.ready_at(group)) > now:
            not_before = max(not_before, supplied)
        for operation, mode in group.items():
            first, start = self.transfers.arrival(operation, station, mode)
            if max(start, not_before) == FOREVER:
                return FOREVER, FOREVER, FOREVER
            if self._agenda.on_plan:  # which knows of pauses for people, as the shop does not
                start = first
            ready, not_before = max(ready, first), max(not_before, start, operation.node.pin)
        if len(group) > 1:
            operation, mode = longest(group)
        hours, setup = station.hours_for(mode), station.setup_for(operation)
        ready = now if station.machine.early_setup else ready
        start, end = hours.earliest(ready, setup, mode.duration, not_before)
        set_up_by = start  # put off until just before a shift, it would never find its staff
        if mode.needs and not station.may_pause:
            start = self._staff.unbroken_from(mode, station, start)
            end = start + mode.duration
        return hours.just_in_time(ready, set_up_by, setup) if setup else start, start, end

    def take(
        self, station: Station, group: Group, start: int, planned: Sequence[Duty] = ()
    ) -> None:
        """Begin the changeover for the group now, and process it from `start` on."""
        operation, mode = longest(group)
        machine = station.machine
        special = machine.setups or machine.calendar or operation.node.modes or len(group) > 1
        if not special and start == self._agenda.now:
            self.take_at_once(station, operation)
            return
        end = station.hours_for(mode).end(start, mode.duration)
        activity = Activity(station, group, operation, mode, end)
        for member, its_mode in group.items():
            member.station, member.mode, member.start = station, its_mode, start
            member.activity = activity
            if member.node.share < 1:
                member.feeding = activity
            member.order.in_hand += 1
        activity.real = mode.duration if self._exact else max(map(self._real, group))
        activity.not_before = start
        if self.stock:
            self.stock.claim(group)
        self._take_up(activity, planned)

    def take_at_once(self, station: Station, operation: OperationState) -> None:
        """Begin work that needs nothing but a machine that is always open and has no setups.

        Most work is like that, so this and `_on_completion` are shortcuts that have to be quick.
        """
        agenda, node, order = self._agenda, operation.node, operation.order
        if node.modes:
            self.take(station, {operation: node.modes[station][0]}, agenda.now)
            return
        now, real = agenda.now, node.durations[station]
        operation.mode = mode = station.plain_mode(real)
        operation.activity = activity = Activity(
            station, {operation: mode}, operation, mode, now + real
        )
        operation.station, operation.start = station, now
        if not self._exact:
            real = self._path.real_ticks(order.name, node.position, station.name, real)
        activity.real, activity.since = real, now
        activity.timer = Timer(agenda.env, real, COMPLETION, self._on_completion, activity)
        order.in_hand += 1
        station.room -= 1
        station.in_hand.append(activity)
        self.activities[activity] = None
        agenda.log.events.append((now, "start", order.name, node.position, station.name))

    def prepare(
        self, station: Station, operation: OperationState, mode: Mode, planned: Sequence[Duty]
    ) -> None:
        """Make the changeover for an operation that is not there yet."""
        self._take_up(Activity(station, {}, operation, mode, 0), planned)
        station.prepared = operation

    def resume(self) -> None:
        """Let paused work go on where it can, before any new work claims its staff."""
        now = self._agenda.now
        paused = [activity for activity in self.activities if activity in self.paused]
        just_stopped = [activity for activity in paused if activity.stopped == now]
        for activity in just_stopped:
            self._proceed(activity, newcomers=False)
        for activity in (*just_stopped, *(one for one in paused if one.stopped != now)):
            if activity in self.paused and not self._proceed(activity):
                if activity.stopped == now and (activity.setup_left or activity.work):
                    self._note("pause", activity)
                activity.stopped, activity.end = -1, 0

    def break_down(self, station: Station, *, restart: bool) -> None:
        for activity in list(station.in_hand):
            self._interrupt(activity)
            if activity in self.activities and (station.lost or (restart and activity.work)):
                self.give_up(activity)

    def withdraw(self, worker: Worker) -> None:
        """The worker is absent. Work that can never be staffed again is given up."""
        for activity in list(worker.loads):
            self._end_stretch(activity)
        for activity in list(self.activities) if worker.lost else ():
            if activity in self.activities and not self._staff.can_ever_run(
                activity.mode, activity.station
            ):
                self.give_up(activity)

    def recall(self, activity: Activity) -> None:
        """Give the activity up, since its pieces are lost. A changeover is still completed."""
        if not activity.setup_left:
            self.give_up(activity)
            return
        group, activity.group, activity.end = activity.group, {}, 0
        for operation in group:
            self._flow.hand_back(operation, lost=False)

    def give_up(self, activity: Activity) -> None:
        self._interrupt(activity)
        if activity.setup_left:  # half a changeover is worth nothing
            station = activity.station
            station.family, station.prepared = station.former_family, None
        self._close(activity, finished=False)
        for operation in activity.group:
            self._flow.hand_back(operation, lost=bool(activity.work))

    def stop(self) -> None:
        """Log what is in hand when the run ends."""
        for activity in list(self.activities):
            if activity.timer:
                self._end_stretch(activity)
            self._close(activity, finished=False)

    def _take_up(self, activity: Activity, planned: Sequence[Duty]) -> None:
        station = activity.station
        activity.planned, activity.setup_left = planned, station.setup_for(activity.leader)
        station.former_family = station.family
        station.family, station.prepared = activity.leader.family, None
        station.room -= 1
        station.in_hand.append(activity)
        self.activities[activity] = None
        self.paused.add(activity)
        self._proceed(activity)

    def _proceed(self, activity: Activity, *, newcomers: bool = True) -> bool:
        """Begin the next stretch now, if the machine, the pieces and the staff are all there."""
        agenda, station, mode = self._agenda, activity.station, activity.mode
        now, starting = agenda.now, not (activity.setup_left or activity.work)
        if not (left := activity.setup_left):
            limit, more = self.transfers.supply(activity, now)
            if more and activity.done >= limit:
                agenda.request_epoch_at(more)
                return False
            setters_leave = mode.lot_setup if mode.needs else 0
            limit = stretch_limit(activity.done, limit, setters_leave, first_batch(activity))
            left = limit - activity.done
            if not (left or starting):  # it has only waited for its predecessor to end
                activity.work = _extended(activity.work, now, now)
                self._finish(activity)
                agenda.request_epoch_at(now)
                return True
        if station.down:
            return False
        tick = self._first_start(activity) if starting else now
        opens, closes = station.hours_for(mode).opening(tick)
        if opens > now:
            agenda.request_epoch_at(opens)
            return False
        if starting and any(operation.order.withdrawn for operation in activity.group):
            self.give_up(activity)
            return True
        stock = self.stock if starting else None
        if stock and stock.ready_at(activity.group) > now:
            return False
        setting_up = bool(activity.setup_left) or activity.done < mode.lot_setup
        if left and mode.needs and (needs := needs_of(mode, setting_up=setting_up)):
            if (leaves := self._staff.assign(activity, needs, newcomers=newcomers)) is None:
                return False
            closes = min(closes, leaves)
        if stock:
            stock.take(activity.group)
        if starting or activity.stopped != now:
            first = activity.setup_left and not activity.setups
            self._note("start" if starting else "setup" if first else "resume", activity)
        self.paused.remove(activity)
        activity.since, length = now, min(left, closes - now)
        activity.timer = Timer(agenda.env, length, COMPLETION, self._on_timer, activity)
        if activity.group and activity.leader.first_out is not None:  # another may be stalled
            agenda.request_epoch_at(now + until_next_batch(activity, now))
        return True

    def _first_start(self, activity: Activity) -> int:
        station, mode = activity.station, activity.mode
        ready = max(self._agenda.now, activity.not_before)
        start = station.hours_for(mode).start(ready, mode.duration)
        if mode.needs and not station.may_pause:
            return self._staff.unbroken_from(mode, station, start)
        return start

    def _on_completion(self, timer: Timer) -> None:
        activity: Activity = timer._value
        agenda, station, operation = self._agenda, activity.station, activity.leader
        agenda.due = True
        station.room += 1
        station.load += activity.real
        station.in_hand.remove(activity)
        del self.activities[activity]
        self.changed[station] = activity.timer = None
        real = None if activity.real == activity.mode.duration else activity.real
        work = ((activity.since, agenda.now),)
        agenda.log.attempts.append(
            (operation.order.name, operation.node.position, station.name, work, True, real, (), ())
        )
        self._flow.finish(operation)

    def _on_timer(self, timer: Timer) -> None:
        activity: Activity = timer._value
        agenda, operation = self._agenda, activity.leader
        agenda.due = True
        whole = agenda.now - activity.since == activity.real and not activity.setup_left
        if whole and not operation.node.modes:
            activity.work = ((activity.since, agenda.now),)
            self._finish(activity)
            return
        self._end_stretch(activity)
        if not activity.group:
            if not activity.setup_left:
                self._close(activity, finished=False)
        elif self._is_complete(activity):
            self._finish(activity)
        elif activity.work:
            if (
                operation.first_out is None
                and first_batch(activity) <= activity.done < activity.real
            ):
                self._send_first_batch(activity)
            if self._outlasts_its_duties(activity):
                agenda.leave_plan()

    def _is_complete(self, activity: Activity) -> bool:
        all_done = bool(activity.work) and activity.done == activity.real
        return all_done and not self.transfers.supply(activity, self._agenda.now)[1]

    def _send_first_batch(self, activity: Activity) -> None:
        operation, mode = activity.leader, activity.mode
        rest = mode.duration - batch_work(1, operation.node.share, mode.duration, mode.lot_setup)
        operation.end = activity.station.hours.end(self._agenda.now, rest)
        self._flow.pass_on(operation)

    def _outlasts_its_duties(self, activity: Activity) -> bool:
        needs = needs_of(activity.mode, setting_up=activity.done < activity.mode.lot_setup)
        ends = [duty.end for duty in activity.planned]
        return bool(needs and ends) and max(ends) <= self._agenda.now

    def _interrupt(self, activity: Activity) -> None:
        if activity.timer:
            self._end_stretch(activity)
        if activity.stopped == self._agenda.now and (activity.setup_left or activity.work):
            self._note("pause", activity)
        activity.stopped, activity.end = -1, 0

    def _end_stretch(self, activity: Activity) -> None:
        assert activity.timer
        activity.timer.cancel()
        now = activity.stopped = self._agenda.now
        if activity.setup_left:
            activity.setups = _extended(activity.setups, activity.since, now)
            activity.setup_left -= now - activity.since
        else:
            activity.work = _extended(activity.work, activity.since, now)
            activity.done += now - activity.since
        activity.timer = None
        self._staff.release(activity)
        self.paused.add(activity)

    def _finish(self, activity: Activity) -> None:
        self._close(activity, finished=True)
        for operation in activity.group:
            self._flow.finish(operation)

    def _close(self, activity: Activity, *, finished: bool) -> None:
        station, leader, work = activity.station, activity.leader, activity.work
        station.room += 1
        station.in_hand.remove(activity)
        del self.activities[activity]
        self.paused.discard(activity)
        self.changed[station] = activity.timer = None
        attempts = []
        for operation in activity.group or (leader,):
            real = None
            if finished and not self._exact and self._real(operation) != operation.mode.duration:
                real = self._real(operation)
            station.load += (real or operation.mode.duration) if finished else activity.done
            own = (activity.setups, activity.served) if operation is leader else ((), ())
            attempts.append(
                (
                    operation.order.name,
                    operation.node.position,
                    station.name,
                    work,
                    finished,
                    real,
                    *own,
                )
            )
        self._agenda.log.attempts += attempts

    def _real(self, operation: OperationState) -> int:
        return self._path.real_ticks(
            *operation.key, operation.mode.machine, operation.mode.duration
        )

    def _note(self, kind: str, activity: Activity) -> None:
        now, events = self._agenda.now, self._agenda.log.events
        for operation in activity.group or (activity.leader,):
            events.append(
                (now, kind, operation.order.name, operation.node.position, activity.station.name)
            )


def longest(group: Group) -> tuple[OperationState, Mode]:
    if len(group) == 1:
        return next(iter(group.items()))
    return max(group.items(), key=lambda member: member[1].duration)


def _extended(stretches: Stretches, start: int, end: int) -> Stretches:
    if stretches and stretches[-1][1] == start:
        return (*stretches[:-1], (stretches[-1][0], end))
    return (*stretches, (start, end))
