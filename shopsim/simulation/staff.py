"""Operators and tools in the running shop: who is free, and who takes work up. Times are ticks."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import count
from operator import attrgetter

from scheduler.model.calendar import FOREVER
from scheduler.model.control import crew_rank
from scheduler.model.job import WHOLE, Need
from scheduler.model.machine import Resource
from scheduler.model.modes import Mode
from scheduler.model.schedule import Assignment
from scheduler.model.staffing import Roster, matching
from scheduler.model.ticks import to_ticks
from shopsim.results.log import Duty
from shopsim.simulation.entities import Activity, Station, Worker
from shopsim.simulation.events import Agenda
from shopsim.simulation.shares import Shares, share_out


class Staff:
    """The `workers`, in the order in which they are chosen. Each is held only while it works."""

    def __init__(self, agenda: Agenda, resources: Sequence[Resource]) -> None:
        # Those with many skills are kept for the work that nobody else can do.
        by_skills = sorted(resources, key=lambda resource: len(resource.skills))
        self.workers = [Worker(resource) for resource in by_skills for _ in range(resource.count)]
        self._agenda = agenda
        self._shifts = Roster(resources)  # never booked
        self._qualified: dict[str, list[Worker]] = {}
        self._numbers = count()

    def recount(self) -> None:
        """Leave out those who are gone for good."""
        left = Counter(worker.resource for worker in self.workers if not worker.lost)
        self._shifts = Roster(replace(resource, count=units) for resource, units in left.items())

    def can_ever_run(self, mode: Mode, station: Station) -> bool:
        return self._shifts.can_run(mode, station.machine)

    def unbroken_from(self, mode: Mode, station: Station, tick: int) -> int:
        """The first start from which the machine's hours and the shifts allow for no pause."""
        stretches = self._shifts.staff(mode, station.hours_for(mode), tick, pause=False)
        return stretches[0].start if stretches else tick

    def duties(self, assignments: Iterable[Assignment]) -> list[Duty]:
        return [
            Duty(next(self._numbers), job, operation, resource, to_ticks(start), to_ticks(end))
            for job, operation, resource, start, end in assignments
        ]

    def can_meet(self, needs: Sequence[Need]) -> bool:
        """Whether free workers meet the needs now. If not, an epoch is requested to ask again."""
        if matching(self._posts(needs)) is not None:
            return True
        self._await_shift(needs)
        return False

    def assign(self, activity: Activity, needs: Sequence[Need], *, newcomers: bool) -> int | None:
        """Give the activity a crew, and return until when that can stay. None if it must wait."""
        now, crew = self._agenda.now, None
        if self._agenda.on_plan and activity.planned:
            if not newcomers:
                return None
            ahead = [duty.start for duty in activity.planned if duty.end > now]
            if ahead and min(ahead) > now:
                self._agenda.request_epoch_at(min(ahead))
                return None
            if (crew := self._planned_crew(activity, needs)) is None:
                self._agenda.leave_plan()
        if crew is None and (crew := self._free_crew(activity, needs, newcomers)) is None:
            return None
        activity.needs = needs
        _hold(activity, crew)
        ends = [worker.hours.opening(now)[1] for worker in crew]
        if self._agenda.on_plan:
            ends += (tick for duty in activity.planned for tick in duty[-2:] if tick > now)
        return min(ends, default=FOREVER)

    def release(self, activity: Activity) -> None:
        """Record the stretch that ends now, and free its crew."""
        for worker, duty in activity.crew.items():
            if activity in worker.loads:
                worker.leave(activity)
                activity.served += (duty._replace(start=activity.since, end=self._agenda.now),)

    def _planned_crew(self, activity: Activity, needs: Sequence[Need]) -> Shares | None:
        """Exactly the resources that the plan has at this work now."""
        duties = [duty for duty in activity.planned if duty.start <= self._agenda.now < duty.end]
        loads = [need.load for need in needs for _ in range(need.count)]
        choices = [
            sorted(
                (one for one in self._free(duty.resource, min(loads)) if one.name == duty.resource),
                key=lambda one: crew_rank(activity.crew.get(one) != duty, False, one.spare),
            )
            for duty in duties
        ]
        workers = matching(choices)
        if workers and (posted := matching(self._posts(needs, workers))):
            # One who is there without being needed is as busy as any who is.
            given = dict.fromkeys(workers, max(loads)) | dict(zip(posted, loads, strict=True))
            if all(worker.spare >= load for worker, load in given.items()):
                return {one: (duty, given[one]) for one, duty in zip(workers, duties, strict=True)}
        return self._shared_anew(needs, duties)

    def _shared_anew(self, needs: Sequence[Need], duties: list[Duty]) -> Shares | None:
        """Make room by packing afresh all the shares that these resources have."""
        spare = {worker: worker.spare for worker in self.workers if self._is_there(worker)}
        names = {duty.resource for duty in duties}
        held = (one for worker in self.workers if worker.name in names for one in worker.loads)
        others = [one for one in dict.fromkeys(held) if any(n.share < 1 for n in one.needs)]
        if not others and len({need.load for need in needs}) == 1:
            return None
        for other in others:
            for worker in other.crew:
                spare[worker] += worker.loads[other]
        wishes = [(other.needs, [*other.crew.values()]) for other in others]
        if not (crews := share_out([(needs, duties), *wishes], spare)):
            return None
        for other, crew in zip(others, crews[1:], strict=True):
            for worker in other.crew:
                worker.leave(other)
            _hold(other, crew)
        return crews[0]

    def _free_crew(
        self, activity: Activity, needs: Sequence[Need], newcomers: bool
    ) -> Shares | None:
        last, named = activity.crew, {duty.resource for duty in activity.planned}
        choices = [
            sorted(
                post, key=lambda one: crew_rank(one not in last, one.name not in named, one.spare)
            )
            for post in self._posts(needs, None if newcomers else last)
        ]
        if (workers := matching(choices)) is None:
            if newcomers:
                self._await_shift(needs)
            return None
        key, loads = activity.leader.key, (n.load for n in needs for _ in range(n.count))
        return {
            worker: (last.get(worker) or Duty(next(self._numbers), *key, worker.name, 0, 0), load)
            for worker, load in zip(workers, loads, strict=True)
        }

    def _posts(
        self, needs: Sequence[Need], among: Collection[Worker] | None = None
    ) -> list[list[Worker]]:
        """For each unit that is needed, who could be it now."""
        return [
            [one for one in self._free(need.resource, need.load) if among is None or one in among]
            for need in needs
            for _ in range(need.count)
        ]

    def _free(self, wanted: str, load: int = WHOLE) -> list[Worker]:
        """For a share, the busiest come first."""
        free = [one for one in self._serving(wanted) if one.spare >= load and self._is_there(one)]
        return free if load == WHOLE else sorted(free, key=attrgetter("spare"))

    def _is_there(self, worker: Worker) -> bool:
        return not worker.down and worker.hours.opening(self._agenda.now)[0] == self._agenda.now

    def _serving(self, wanted: str) -> list[Worker]:
        if wanted not in self._qualified:
            self._qualified[wanted] = [w for w in self.workers if w.resource.serves(wanted)]
        return self._qualified[wanted]

    def _await_shift(self, needs: Sequence[Need]) -> None:
        """Request an epoch for when a qualified worker next comes on shift."""
        now, soonest = self._agenda.now, FOREVER
        for hours in {worker.hours for need in needs for worker in self._serving(need.resource)}:
            opens, closes = hours.opening(now)
            if opens == now:
                opens = hours.opening(closes)[0] if closes < FOREVER else FOREVER
            soonest = min(soonest, opens)
        self._agenda.request_epoch_at(soonest)


def _hold(activity: Activity, crew: Shares) -> None:
    activity.crew = {worker: duty for worker, (duty, _) in crew.items()}
    for worker, (_, load) in crew.items():
        worker.join(activity, load)


def needs_of(mode: Mode, *, setting_up: bool) -> Sequence[Need]:
    return mode.needs if setting_up else tuple(need for need in mode.needs if not need.setup_only)


def first_needs(mode: Mode, setup: int) -> Sequence[Need]:
    """What an operation needs in order to begin, if its changeover takes this long."""
    return needs_of(mode, setting_up=setup + mode.lot_setup > 0) if setup or mode.duration else ()
