"""A packed shop with time running backwards, where to start late is to finish soon.

For chains on machines the mirror image is exact. Changeovers, transfer batches, people and material
do not behave alike in both directions, so there it only proposes machines and an order.
"""

import numpy as np

from scheduler.engine.packing import link_jobs, link_operations
from scheduler.engine.shop import NEVER, NONE, OPENING, Array, Settled, Shop, feature_bits
from scheduler.engine.solution import PackedSolution
from scheduler.engine.timetable import Given, without_variants
from scheduler.model.features import Feature
from scheduler.search.just_in_time.justification import Jobs

_HOURS = ["first", "cycle", "stop", "period", "per_period"]
_MOST_OPENINGS = 200_000
# A job whose start does not count still has to keep its release: this share of the least weight.
_SLIGHT = 0.01


def can_be_mirrored(shop: Shop, horizon: int) -> bool:
    """Repeating shifts are written out up to the horizon, which may be very far."""
    owners = [shop.machines, *([shop.staff.units] if shop.staff else [])]
    calendars = {hours for rows in owners for hours in rows[_HOURS].tolist() if hours[3]}
    count = sum((stop - cycle) * horizon // period for _, cycle, stop, period, _ in calendars)
    return bool(count <= _MOST_OPENINGS)


class Mirror:
    """The `shop` in which deadlines are releases, and releases are due dates.

    Operations and jobs are numbered from the other end. The `plan` must keep the `deadlines`.
    """

    def __init__(self, jobs: Jobs, plan: PackedSolution, deadlines: Array) -> None:
        self._real = real = jobs.shop
        self._horizon, self._now = int(deadlines.max()), int(real.machines["free"].min())
        self._openings: list[Array] = [np.zeros(0, OPENING)]
        self._known: dict[tuple[object, ...], tuple[int, ...]] = {}
        self._real_modes = np.argsort(-real.modes["operation"].astype(int), kind="stable")
        operations = self._operations(plan, deadlines)
        modes, details, arcs = *self._modes(operations), self._arcs()
        outgoing = link_operations(operations, modes, arcs)
        machines = self._with_hours(real.machines)
        machines["load"] = 0
        staff = real.staff and real.staff._replace(
            units=self._with_hours(real.staff.units), busy=real.staff.busy[:0]
        )
        openings = np.concatenate(self._openings)
        plain = real.plain and not len(openings)
        features = real.features & ~feature_bits([Feature.MATERIAL])
        self.shop = real._replace(
            jobs=self._jobs(jobs, plan, deadlines, link_jobs(operations, arcs)),
            operations=operations,
            arcs=arcs,
            outgoing=outgoing,
            modes=modes,
            details=details,
            machines=machines,
            places=np.zeros_like(real.places),
            openings=openings,
            setups=real.setups.transpose(0, 2, 1).copy(),
            forbidden=real.forbidden.transpose(0, 2, 1).copy(),
            transport=real.transport.T.copy(),
            supplies=real.supplies[:0],
            claims=real.claims[:0],
            staff=staff,
            committed_until=0,
            settled=Settled(),
            features=features | feature_bits([Feature.CALENDARS] if len(openings) else []),
            plain=plain,
            general=None if plain else True,
        )

    def image_of(self, plan: PackedSolution) -> Given:
        """A plan of the real shop, as one of the mirror image."""
        return self._reversed(self._real, plan, np.argsort(self._real_modes))

    def original_of(self, plan: PackedSolution) -> Given:
        """A plan of the mirror image, as one of the real shop."""
        return self._reversed(self.shop, plan, self._real_modes)

    def _reversed(self, shop: Shop, plan: PackedSolution, numbers: Array) -> Given:
        modes = numbers[without_variants(shop, plan.modes)][::-1]
        starts, ends = (self._horizon - times[::-1] for times in (plan.ends, plan.starts))
        turns = np.argsort(np.lexsort((-Given.of(shop, plan).turns[::-1], ends, starts)))
        forward = plan.duties_in(shop)
        duties = forward.copy()
        duties["operation"] = len(modes) - 1 - forward["operation"]
        duties["start"], duties["end"] = (self._horizon - forward[t] for t in ("end", "start"))
        return Given(modes, starts, ends, duties, turns)

    def _operations(self, plan: PackedSolution, deadlines: Array) -> Array:
        operations = self._real.operations[::-1].copy()
        counts = operations["stop"] - operations["first"]
        operations["stop"] = np.cumsum(counts)
        operations["first"] = operations["stop"] - counts
        operations["release"] = self._horizon - deadlines[operations["job"]]
        operations["job"] = len(deadlines) - 1 - operations["job"]
        pinned = operations["pin"] != NONE
        operations["pin"][pinned] = self._horizon - plan.ends[::-1][pinned]
        operations["planned_start"], operations["deadline"] = NONE, NEVER
        operations["first_claim"] = operations["stop_claim"] = 0
        return operations

    def _modes(self, operations: Array) -> tuple[Array, Array]:
        modes, details = self._real.modes[self._real_modes], self._real.details[self._real_modes]
        modes["operation"] = len(operations) - 1 - modes["operation"]
        own = operations[modes["operation"]]
        modes["job"], modes["not_before"] = own["job"], np.maximum(own["release"], own["pin"])
        details["arrival"] = 0
        return modes, details

    def _arcs(self) -> Array:
        real, last = self._real.arcs, len(self._real.operations) - 1
        arcs = real.copy()
        arcs["before"], arcs["after"] = last - real["after"], last - real["before"]
        return np.sort(arcs, order=["after", "before"])

    def _jobs(self, real: Jobs, plan: PackedSolution, deadlines: Array, jobs: Array) -> Array:
        jobs["release"] = self._horizon - deadlines[::-1]
        jobs["due"] = self._horizon - self._earliest_starts(real, plan)[::-1]
        least = real.weights[real.weights > 0].min(initial=1)
        jobs["weight"] = np.maximum(real.weights, _SLIGHT * least)[::-1]
        return jobs

    def _earliest_starts(self, jobs: Jobs, plan: PackedSolution) -> Array:
        """By job, from what holds each operation back, less the job's time up to it in the plan.

        Material is there from the last receipt before the start that the plan gives it.
        """
        shop = self._real
        soonest = np.maximum(shop.modes["not_before"][plan.modes], self._now)
        for operation, (first, stop) in enumerate(
            shop.operations[["first_claim", "stop_claim"]].tolist()
        ):
            for claim in shop.claims[first:stop]:
                times = shop.supplies["time"][claim["first"] : claim["stop"]]
                come = times[times <= plan.starts[operation]]
                soonest[operation] = come.max(initial=soonest[operation])
        slack = np.minimum.reduceat(plan.starts - soonest, shop.jobs["first"])
        return np.asarray(np.maximum(jobs.starts(plan) - slack, self._now))

    def _with_hours(self, real: Array) -> Array:
        """Machines or units, each free at once, and closed for the time in which it was not."""
        rows = real.copy()
        for number, (free, *hours) in enumerate(real[["free", *_HOURS]].tolist()):
            if hours[0] < hours[2] or free > self._now:
                if (key := (free, *hours)) not in self._known:
                    self._known[key] = self._add_openings(self._spans(*key))
                rows[_HOURS][number] = self._known[key]
        rows["free"] = 0
        return rows

    def _spans(self, free: int, first: int, cycle: int, stop: int, period: int, _: int) -> Array:
        """The openings between `free` and the horizon, as rows of start and end."""
        openings = self._real.openings[first:stop]
        spans = np.column_stack((openings["start"], openings["end"]))
        if first == stop:
            spans = np.array([[0, NEVER]])
        elif period:
            laps = period * np.arange(1, self._horizon // period + 2)
            spans = np.vstack((spans, *(spans[cycle - first :] + laps[:, None, None])))
        spans = spans.clip(min(free, self._horizon), self._horizon)
        return np.asarray(spans[spans[:, 0] < spans[:, 1]])

    def _add_openings(self, spans: Array) -> tuple[int, ...]:
        """Mirror them. A last one without end takes the work for which there is no time."""
        spans = np.vstack((self._horizon - spans[::-1, ::-1], [self._horizon + 1, NEVER]))
        openings = np.zeros(len(spans), OPENING)
        openings["start"], openings["end"] = spans.T
        openings["worked"][1:] = np.cumsum(spans[:-1, 1] - spans[:-1, 0])
        first = sum(map(len, self._openings))
        self._openings.append(openings)
        return first, first + len(spans) - 1, first + len(spans), 0, 0
