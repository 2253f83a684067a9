"""A start for the search: the order in which a dispatcher should prefer whole jobs.

A change of order moves a job, or an assembly with its parts, through the whole schedule, and the
dispatcher closes the gaps.
"""

import heapq
from random import Random
from typing import NamedTuple

import numpy as np

from scheduler.engine.partial import new_partial
from scheduler.engine.shop import NEVER, NONE, Array, Shop
from scheduler.engine.solution import PackedSolution
from scheduler.engine.terms import Goal
from scheduler.search.dispatch.queues import Priorities, dispatch_rest, new_dispatcher
from scheduler.search.dispatch.slopes import guide_of, job_ends, slopes_of

_CALL_WORK, _JOB_WORK = 150_000, 1_500
# The chances of deriving the order anew and of correcting many jobs' keys; else a weight changes.
_REORDER, _CORRECT, _BROAD_TRIALS = 0.4, 0.25, 150
# Those of putting forward a job that is late, or back one that is early; and else of a swap.
_DIRECTED, _SWAP = 0.5, 0.4
_USUAL = 10, 30, 1  # weights to begin with
_WEIGHTS = {
    "price": (1, 3, 10, 40, 400),
    "setup": (0, 3, 10, 30, 100, 400),
    "remaining": (0, 1, 3, 10),
    "duration": (-1, 0, 1, 4),
}
_LEADS = 0, 1, 2, 4, 10  # in mean job lengths
_FOCUS = 2.5  # how much more the work may count where queues are long, as an exponent


class Preference(NamedTuple):
    """How the dispatcher ranks a mode. Weights are in ticks of rank for a tick of time."""

    keys: Array  # by job: roughly when it is to end
    price: float = 3  # of an operation's own time, in routing
    setup: float = 0
    duration: float = 0
    remaining: float = 0  # the work that is left puts an operation forward


class Ordering(NamedTuple):
    """A preference, with its guiding cost and the ends that it gives the jobs."""

    cost: float
    preference: Preference
    ends: Array


class JobOrders:
    """One member's search, which is at the `current` ordering."""

    def __init__(self, shop: Shop, goal: Goal, halt: Array) -> None:
        self._shop, self._goal, self._guide, self._halt = shop, goal, guide_of(shop, goal), halt
        self._partial, self._dispatcher = new_partial(shop), new_dispatcher(shop)
        self._sequence = shop.operations["first"].copy()
        self._job = shop.modes["job"].astype(np.intp)
        self._duration = shop.modes["duration"].astype(float)
        self._remaining = shop.operations["remaining_work"][shop.modes["operation"]].astype(float)
        self._work, self._firsts = shop.jobs["total_work"] + 1.0, shop.jobs["first"].astype(np.intp)
        parts, assemblies = (shop.operations["job"][shop.arcs[end]] for end in ("before", "after"))
        links = np.unique(np.c_[parts, assemblies][parts != assemblies], axis=0)
        self._links: list[list[int]] = links[::-1].tolist()  # the last part first
        on_machines = shop.machines["places"][shop.modes["machine"][shop.operations["first"]]] > 0
        self._length = shop.operations["shortest"][on_machines].sum() / len(shop.jobs)
        self._dues = self._before_assemblies(shop.jobs["due"].astype(float))
        idle = {"setup": not shop.setups.any(), "price": len(shop.modes) == len(shop.operations)}
        self._weights = {name: values for name, values in _WEIGHTS.items() if not idle.get(name)}
        self._calls = 0
        self._best, self._best_cost = self._sequence.copy(), np.inf
        self.current = Ordering(np.inf, Preference(self._dues), self._dues)

    def tune(self, start: PackedSolution, work: int, seed: int) -> PackedSolution:
        """Derive an order from due dates and weights, and improve on it for so much work.

        What changes all jobs at once comes first, and moves of single jobs later.
        """
        random = Random(seed)
        self._consider(Preference(self._backward_order(start, 1 + seed % 2, 1), *_USUAL))
        self._consider(Preference(job_ends(self._shop, start).astype(float)))
        while (done := self._spent() / max(1, work)) < 1 and not self._halt[0]:
            preference, chance = self.current.preference, random.random()
            if self._calls > _BROAD_TRIALS and random.random() < max(done, 0.5):
                preference = preference._replace(keys=self._moved(random))
            elif chance < _REORDER:
                lead, focus = random.choice(_LEADS) * random.random(), random.uniform(0, _FOCUS)
                preference = preference._replace(
                    keys=self._backward_order(self._solution(), lead, focus)
                )
            elif chance < _REORDER + _CORRECT:
                preference = preference._replace(keys=self._corrected(random))
            else:
                name, values = random.choice(list(self._weights.items()))
                value = random.choice(values) * random.uniform(0.6, 1.5)
                preference = preference._replace(**{name: value})  # type: ignore[arg-type]
            self._consider(preference)
        return self._solution()

    def _solution(self) -> PackedSolution:
        return PackedSolution.of(self._shop, self._goal, self._best)

    def _spent(self) -> int:
        return (
            int(self._dispatcher.clock["work"][0])
            + (_CALL_WORK + _JOB_WORK * len(self._work)) * self._calls
        )

    def _before_assemblies(self, times: Array) -> Array:
        for part, assembly in self._links:
            times[part] = min(times[part], times[assembly] - self._work[assembly])
        return times

    def _consider(self, preference: Preference) -> None:
        """Adopt a preference if it is no worse."""
        ranks = self._before_assemblies(preference.keys.copy())[self._job]
        if preference.duration or preference.remaining:
            ranks += preference.duration * self._duration - preference.remaining * self._remaining
        setup, price = float(preference.setup) * ("setup" in self._weights), float(preference.price)
        priorities = Priorities(NONE, setup > 0, ranks, price, setup)
        state = self._partial, self._dispatcher, priorities, self._sequence
        cost, self._calls = dispatch_rest(self._shop, self._guide, *state, 0), self._calls + 1
        if cost < self._best_cost:
            self._best_cost, self._best[:] = cost, self._sequence
        if cost <= self.current.cost:
            ends = np.maximum.reduceat(self._partial.operations["end"], self._firsts)
            self.current = Ordering(cost, preference, ends)

    def _moved(self, random: Random) -> Array:
        """A job is moved past a few others in the order."""
        keys = self.current.preference.keys.copy()
        order, count = np.argsort(keys), len(keys)
        place, step = random.randrange(count), random.choice((-1, 1))
        if directed := random.random() < _DIRECTED:
            lateness = (self.current.ends - self._dues)[order] * -step
            place = max((random.randrange(count) for _ in range(4)), key=lateness.__getitem__)
        other = min(max(place + step * int(count ** random.random()), 0), count - 1)
        job, rival = order[place], order[other]
        if not directed and random.random() < _SWAP:
            keys[job], keys[rival] = keys[rival], keys[job]
        else:
            keys[job] = keys[rival] + step * random.random() * self._work[job] / 4
        return keys

    def _corrected(self, random: Random) -> Array:
        """Put forward jobs that are a little late, and put back those that are early."""
        keys, lateness = self.current.preference.keys, self.current.ends - self._dues
        reach = self._work.mean() * 2 ** random.uniform(0, 5)
        lateness = np.where(lateness > reach, 0, np.maximum(lateness, -reach))
        lateness = np.where(lateness > 0, lateness + reach / 8, lateness * random.random())
        chosen = (
            np.random.default_rng(random.getrandbits(32)).random(len(keys)) < random.random() + 0.2
        )
        return np.asarray(keys - random.uniform(0.2, 1.2) * lateness * chosen)

    def _backward_order(self, known: PackedSolution, lead: float, focus: float) -> Array:
        """The best order if the shop were one machine that worked as fast as it does in `known`.

        From the end backwards, each place goes to the job that costs least there for its work.
        """
        by_end, dues = np.argsort(known.ends), self._dues
        durations = self._scarce_work(known, focus)
        work = np.add.reduceat(durations, self._firsts)
        done, ends = np.cumsum(durations[by_end]), known.ends[by_end] + lead * self._length
        early, late = slopes_of(self._shop, self._goal)
        # An assembly and its parts gain nothing from each other's haste, so they rank as one.
        whole = work.copy()
        for part, assembly in reversed(self._links):
            whole[assembly] += whole[part]
        for part, assembly in self._links:
            early[part], late[part] = early[part] + early[assembly], late[part] + late[assembly]
            whole[part] = whole[assembly]
        # Due dates are counted in work done, and the jobs that cost nothing go by them.
        deadlines = np.where(dues < NEVER / 2, np.interp(dues, ends, done), np.inf).tolist()
        on_time, waiting = (
            list(zip((slopes / whole).tolist(), (-dues).tolist(), range(len(dues)), strict=True))
            for slopes in (early, late)
        )
        heapq.heapify(waiting)
        upcoming, left = np.argsort(deadlines).tolist(), float(done[-1])
        places, lengths = [-1.0] * len(dues), work.tolist()
        while waiting:
            while upcoming and deadlines[upcoming[-1]] >= left:
                heapq.heappush(waiting, on_time[upcoming.pop()])
            if places[job := heapq.heappop(waiting)[2]] < 0:
                places[job], left = max(0, left), left - lengths[job]
        return np.asarray(np.interp(places, done, ends))

    def _scarce_work(self, known: PackedSolution, focus: float) -> Array:
        """Each operation's duration, weighted by how long work waits for its machine in `known`."""
        shop, modes = self._shop, self._shop.modes[known.modes]
        ready = np.maximum(np.append(known.ends, 0)[modes["before"]], modes["not_before"])
        count = len(shop.machines)
        waits = np.bincount(modes["machine"], np.maximum(0, known.starts - ready), count)
        prices = (waits / max(1, waits.max())) ** (focus / 2) * (shop.machines["places"] > 0)
        return np.asarray(modes["duration"] * prices[modes["machine"]] + 1.0)
