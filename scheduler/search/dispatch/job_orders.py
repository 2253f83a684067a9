"""Searching the order in which a dispatcher prefers whole jobs.

A change of order moves a job, or an assembly with its parts, through the whole schedule, and the
dispatcher closes the gaps. Every shop feature is allowed for, since it times what it places.
"""

import heapq
from math import log
from random import Random
from typing import NamedTuple

import numpy as np

from scheduler.engine.partial import new_partial
from scheduler.engine.shop import NEVER, NONE, Array, Goal, Shop
from scheduler.engine.solution import PackedSolution
from scheduler.search.dispatch.queues import Priorities, dispatch_rest, new_dispatcher
from scheduler.search.dispatch.slopes import guide_of, job_ends, slopes_of
from scheduler.search.stages import Stage

_CALL_WORK = 50_000
# The share of worse orders that is accepted, first and last, and how much one cools the search.
_HOT, _COLD, _THERMOSTAT = 0.06, 0.005, 0.1
# The chances of: correcting many jobs' keys at once; changing a weight; putting forward a job that
# is late, or back one that is early; and else of letting two change places, rather than moving one.
_CORRECT, _REWEIGH, _DIRECTED, _SWAP = 0.1, 0.03, 0.5, 0.4
_WEIGHTS = {
    "price": (1, 3, 10, 40, 400),
    "setup": (0, 3, 10, 30, 100, 400),
    "remaining": (0, 1, 3, 10),
    "duration": (-1, 0, 1, 4),
}
_LEADS = 0, 1, 2, 4, 8  # in mean job lengths
_CORRECTIONS = 12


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
        self._dues = self._before_assemblies(shop.jobs["due"].astype(float))
        idle = {"setup": not shop.setups.any(), "price": len(shop.modes) == len(shop.operations)}
        self._weights = {name: values for name, values in _WEIGHTS.items() if not idle.get(name)}
        self._calls, self._temperature = 0, 0.0
        self._best, self._best_cost = self._sequence.copy(), np.inf
        self.current = Ordering(np.inf, Preference(self._dues), self._dues)

    def tune(self, start: PackedSolution, lead: float, work: int, seed: int) -> PackedSolution:
        """Derive an order from due dates and weights, and find the weights that suit the shop."""
        limit, random = self._spent() + work, Random(seed)
        self._consider(Preference(self._backward_order(start, lead)))
        self._consider(Preference(job_ends(self._shop, start).astype(float)))
        for _ in range(2):
            for name, values in self._weights.items():
                known = self.current.preference
                for value in values:
                    if value != getattr(known, name) and self._may_go_on(limit):
                        self._consider(known._replace(**{name: value}))  # type: ignore[arg-type]
            for other in _LEADS:
                if self._may_go_on(limit):
                    keys = self._backward_order(self._solution(), other)
                    self._consider(self.current.preference._replace(keys=keys))
            for _ in range(_CORRECTIONS):
                if self._may_go_on(limit):
                    self._consider(self.current.preference._replace(keys=self._corrected(random)))
        return self._solution()

    def anneal(self, stage: Stage) -> Array:
        """Go on by simulated annealing, and return the best sequence so far."""
        random, limit = Random(stage.seed), self._spent() + stage.work
        heat = float(stage.between(_HOT, _COLD).mean())
        while True:
            before, allowed = self.current.cost, -self._temperature * log(1 - random.random())
            rise = self._consider(self._changed(random), allowed)
            if rise > 1e-13 * before:
                self._temperature = self._temperature or 0.1 * min(rise, before / len(self._work))
                self._temperature *= 1 + _THERMOSTAT * (heat - (rise <= allowed))
            if not self._may_go_on(limit):
                return self._best.copy()

    def _solution(self) -> PackedSolution:
        return PackedSolution.of(self._shop, self._goal, self._best)

    def _spent(self) -> int:
        return int(self._dispatcher.clock["work"][0]) + _CALL_WORK * self._calls

    def _may_go_on(self, limit: int) -> bool:
        return self._spent() < limit and not self._halt[0]

    def _before_assemblies(self, times: Array) -> Array:
        for part, assembly in self._links:
            times[part] = min(times[part], times[assembly] - self._work[assembly])
        return times

    def _consider(self, preference: Preference, allowed: float = 0) -> float:
        """Adopt a preference if it raises the cost by no more than `allowed`. Return the rise."""
        ranks = self._before_assemblies(preference.keys.copy())[self._job]
        if preference.duration or preference.remaining:
            ranks += preference.duration * self._duration - preference.remaining * self._remaining
        setup, price = float(preference.setup), float(preference.price)
        priorities = Priorities(NONE, setup > 0, ranks, price, setup)
        state = self._partial, self._dispatcher, priorities, self._sequence
        cost, self._calls = dispatch_rest(self._shop, self._guide, *state, 0), self._calls + 1
        if cost < self._best_cost:
            self._best_cost, self._best[:] = cost, self._sequence
        if (rise := cost - self.current.cost) <= allowed:
            ends = np.maximum.reduceat(self._partial.operations["end"], self._firsts)
            self.current = Ordering(cost, preference, ends)
        return rise

    def _changed(self, random: Random) -> Preference:
        """Most often, a job is moved past a few others in the order."""
        preference, chance = self.current.preference, random.random()
        if chance < _CORRECT:
            return preference._replace(keys=self._corrected(random))
        if chance < _CORRECT + _REWEIGH:
            name, values = random.choice(list(self._weights.items()))
            value = random.choice(values) * random.uniform(0.6, 1.5)
            return preference._replace(**{name: value})  # type: ignore[arg-type]
        keys = preference.keys.copy()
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
        return preference._replace(keys=keys)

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

    def _backward_order(self, known: PackedSolution, lead: float) -> Array:
        """The best order if the shop were one machine that worked as fast as it does in `known`.

        From the end backwards, each place goes to the job that costs least there for its work.
        """
        by_end, dues = np.argsort(known.ends), self._dues
        durations = self._shop.modes["duration"][known.modes] + 1.0
        work = np.add.reduceat(durations, self._firsts)
        done, ends = np.cumsum(durations[by_end]), known.ends[by_end] + lead * work.mean()
        early, late = slopes_of(self._shop, self._goal)
        for part, assembly in self._links:
            early[part], late[part] = early[part] + early[assembly], late[part] + late[assembly]
        # Due dates are counted in work done, and the jobs that cost nothing go by them.
        deadlines = np.where(dues < NEVER / 2, np.interp(dues, ends, done), np.inf).tolist()
        on_time, waiting = (
            list(zip((slopes / work).tolist(), (-dues).tolist(), range(len(dues)), strict=True))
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
