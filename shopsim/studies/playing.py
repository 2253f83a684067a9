"""A trial's replications in compiled futures, measured just as the checker would measure them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scenarios.scenario import Scenario
from scheduler.engine.shop import NEVER, NONE, TICKS, Array
from scheduler.futures.slack import LATEST, mark_critical
from scheduler.model.objective import denoised
from scheduler.model.schedule import Plan
from scheduler.model.ticks import HORIZON, TICKS_PER_UNIT, to_ticks
from shopsim.checker.working_time import working_time_of
from shopsim.results.measures import PLAN_MEASURES
from shopsim.results.played import CRITICAL, Played
from shopsim.simulation.backlog import keeps_growing, patience_for
from shopsim.simulation.replications import FutureSource, Plays, Replications
from shopsim.studies.tasks import Trial, loses_work, stopped_with

# A batch of replications has about this many operations in all, so that memory stays flat.
_BATCH_OPERATIONS = 60_000
# A backlog that shows this share of the growth that counts as an overload is left to SimPy.
_SUSPECT_GROWTH = 0.9


class PlayedTrial:
    """The trial must be playable, and the `source` that of its futures.

    While it is `cautious`, a run whose backlog grows is left to SimPy, which words the caution.
    """

    def __init__(self, trial: Trial, source: FutureSource) -> None:
        self._trial, self._source, self.cautious = trial, source, True
        self._left_out = trial.unplayed_measures if trial.plan else PLAN_MEASURES
        policy, plan = trial.decisions.applied_to(trial.policy), trial.plan or Plan()
        rule, routing = trial.rule or "fifo", policy.routing_name
        self._replications = Replications(
            trial.scenario, rule, plan, routing, early=policy.early, source=source
        )

    def batches(self, replications: Array) -> Iterator[range]:
        operations = len(self._source.simulator.keys)
        size = 1 if self._source.jobs_vary else max(1, _BATCH_OPERATIONS // operations)
        for stretch in np.split(replications, np.flatnonzero(np.diff(replications) > 1) + 1):
            whole = range(stretch[0], stretch[-1] + 1)
            yield from (whole[first : first + size] for first in range(0, len(whole), size))

    def halt(self) -> None:
        self._replications.halt[0] = True

    def play(self, batch: range) -> Played:
        """Without the runs that went wrong, which only SimPy can explain."""
        trial = self._trial
        plays = self._replications.play(batch, timed=bool(trial.plan or trial.traced))
        runs, drawn = _Runs(trial.scenario, plays), plays.drawn
        sound, orders, measures = runs.sound(), runs.orders, runs.measures().items()
        if trial.scenario.arrivals and runs.may_be_overloaded(only_if_stopped=not self.cautious):
            sound[:] = False
        left = (
            (drawn.measured & orders["known"] & ~runs.finished & ~runs.cancelled)
            .sum(axis=1)
            .tolist()
        )
        return Played(
            replications=np.array(batch)[sound],
            measures={name: x[sound] for name, x in measures if name not in self._left_out},
            jobs=[job.name for job in drawn.jobs] if trial.detailed else (),
            ends=np.where(runs.finished, orders["end"], NONE)[sound] if trial.detailed else None,
            cancelled=runs.cancelled[sound],
            keys=drawn.simulator.keys,
            machines=drawn.simulator.equipment.names,
            critical=_critical(plays, sound) if batch[0] < trial.traced else None,
            cautions={
                number: stopped_with(count)
                for number, count, kept in zip(batch, left, sound, strict=True)
                if count and kept
            },
        )


@dataclass(frozen=True)
class _Runs:
    """Arrays with a row for each play, and where they have columns, one for each job."""

    scenario: Scenario
    plays: Plays

    @cached_property
    def sums(self) -> Array:
        return self.plays.results.measures[:, 0]

    @cached_property
    def orders(self) -> Array:
        orders, drawn = self.plays.results.orders, self.plays.drawn
        return orders if self.scenario.arrivals else orders[:, drawn.columns]

    @cached_property
    def finished(self) -> Array:
        return np.asarray(self.orders["unfinished"] == 0)

    @cached_property
    def cancelled(self) -> Array:
        return np.asarray((self.orders["withdrawn"] > 0) & ~self.finished)

    @cached_property
    def counted(self) -> Array:
        after_warmup = self.orders["release"] >= to_ticks(self.scenario.warmup)
        return np.asarray(self.finished & after_warmup & self.plays.drawn.measured)

    @cached_property
    def makespan(self) -> Array:
        return self.sums["makespan"].astype(TICKS)

    @cached_property
    def until(self) -> Array:
        """The end of the time over which averages are taken."""
        return np.where(self.sums["cut_off"], self.sums["end"], self.makespan)

    @cached_property
    def left_at(self) -> Array:
        orders = self.orders
        dropped = np.maximum(orders["cancelled"], orders["end"])
        return np.where(self.finished, orders["end"], np.where(self.cancelled, dropped, NEVER))

    def sound(self) -> Array:
        scenario, sums, makespan = self.scenario, self.sums, self.makespan
        sound = sums["complete"] & (sums["stranded"] == 0) & self.counted.any(axis=1)
        sound &= (to_ticks(scenario.warmup) < makespan) & (makespan <= to_ticks(HORIZON))
        # The checker counts no changeover for a job that was then cancelled, and the futures do.
        if loses_work(scenario) or sums["setup_time"].any():
            sound &= ~self.cancelled.any(axis=1)
        if scenario.arrivals:
            sound &= sums["end"] == self.until
        return np.asarray(sound)

    def measures(self) -> dict[str, Array]:
        orders, counted, sums = self.orders, self.counted, self.sums
        flow = np.where(counted, orders["end"] - orders["release"], 0)
        pooled = np.where(counted, orders["entered"] - orders["release"], 0)
        delay = np.where(counted, np.maximum(0, orders["end"] - orders["due"]), 0)
        timed = counted & (orders["due"] < NEVER) & ~orders["begun"]
        lead = np.where(timed, np.maximum(0, orders["due"] - orders["start"]), 0)
        ticks = {
            "makespan": self.makespan,
            "flow_time": _mean(flow, counted),
            "weighted_flow_time": _mean(orders["weight"] * flow, counted),
            "max_flow_time": flow.max(axis=1),
            "tardiness": _mean(orders["weight"] * delay, counted),
            "max_tardiness": delay.max(axis=1),
            "earliness": _mean(orders["weight"] * lead, counted),
            "stability": self._stability(),
            "pool_time": _mean(pooled, counted),
            "floor_time": _mean(flow - pooled, counted),
            **{name: sums[name] for name in ("total_workload", "max_workload", "setup_time")},
        }
        measures = {name: values / TICKS_PER_UNIT for name, values in ticks.items()}
        measures |= {
            "late_jobs": (delay > 0).sum(axis=1),
            "work_in_progress": self._jobs_present(orders["release"]),
            "floor_work_in_progress": self._jobs_present(orders["entered"]),
            "utilisation": _ratios(sums["busy"], self._open_time()),
            "replans": np.zeros(len(sums)),
            "nervousness": np.zeros(len(sums)),
        }
        terms = self.scenario.weights.terms().items()
        total = sum((weight * measures[term] for term, weight in terms), np.zeros(len(sums)))
        measures["objective"] = np.array(list(map(denoised, total.tolist())))
        return measures

    def _stability(self) -> Array:
        slots, operations = self.plays.control.slots, self.plays.results.operations
        executed = operations[:, slots["operation"]]
        done = executed["mode"] != NONE
        return _mean(np.abs(executed["start"] - slots["start"]) * done, done)

    def _jobs_present(self, since: Array) -> Array:
        first, until = self.plays.drawn.start.warmup, self.until
        stays = np.minimum(self.left_at, until[:, None]) - np.maximum(since, first)
        return _ratios(np.maximum(stays, 0).sum(axis=1), until - first)

    def _open_time(self) -> Array:
        """Of all the machines' places together."""
        first, until = self.plays.drawn.start.warmup, self.until
        total = np.zeros(len(until))
        for machine in self.scenario.problem.machines:
            hours, ends = working_time_of(machine.calendar), until.tolist()
            time = [hours.worked(first, end) for end in ends] if machine.calendar else until - first
            total += machine.places * np.asarray(time, np.float64)
        return total

    def may_be_overloaded(self, *, only_if_stopped: bool) -> bool:
        """SimPy looks once the listed jobs have come, at the end, and whenever its patience is up.

        Only then does an overload stop the run.
        """
        (orders,), (until,) = self.orders, self.until
        heard = np.minimum(orders["notices"][:, 0], orders["release"])
        listed = self.plays.drawn.listed
        patience = patience_for(range(listed))
        # One job beyond those that it has heard of, the shop decides whether to go on.
        stops = range(listed + patience, int((heard <= until).sum()) + 2, patience)
        if only_if_stopped and not stops:
            return False
        arrivals = np.sort(orders["release"][orders["release"] <= until])
        come = np.sort(heard).searchsorted(arrivals, "right")
        sizes = come - np.sort(self.left_at[0]).searchsorted(arrivals)
        machines, counts = len(self.scenario.problem.machines), (listed, *stops, len(sizes))
        return any(keeps_growing(sizes[:count], machines, _SUSPECT_GROWTH) for count in counts)


def _mean(ticks: Array, counted: Array) -> Array:
    """Added from left to right, as the checker does: another order could round differently."""
    total = ticks.cumsum(axis=1, dtype=np.float64)[:, -1] if ticks.size else np.zeros(len(ticks))
    return np.asarray(np.rint(total / np.maximum(1, counted.sum(axis=1))))


def _ratios(parts: Array, wholes: Array) -> Array:
    """Rounded as Python does it, which numpy does not quite."""
    return np.array([round(ratio, 6) for ratio in (parts / np.maximum(wholes, 1)).tolist()])


def _critical(plays: Plays, rows: Array) -> Array:
    shop, operations = plays.drawn.simulator.shop, plays.results.operations[rows]
    marks = np.empty(operations.shape, np.bool_)
    by_start = np.ascontiguousarray(operations["start"]).argsort(axis=1)
    scratch = np.empty(operations.shape[1], LATEST), np.empty(len(shop.machines), TICKS)
    mark_critical(shop, operations, by_start, plays.drawn.futures.outages[rows], *scratch, marks)
    chosen = operations[marks]
    critical = np.empty(len(chosen), CRITICAL)
    critical["run"], critical["operation"] = marks.nonzero()
    critical["machine"] = shop.modes["machine"][chosen["mode"]]
    critical["start"], critical["end"] = chosen["start"], chosen["end"]
    return critical
