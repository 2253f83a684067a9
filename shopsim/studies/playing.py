"""A trial's replications in compiled futures, measured just as the checker would measure them."""

from collections.abc import Iterator

import numpy as np

from scheduler.engine.shop import NEVER, NONE, TICKS, Array
from scheduler.futures.slack import LATEST, mark_critical
from scheduler.model.objective import denoised
from scheduler.model.schedule import Plan
from scheduler.model.ticks import HORIZON, TICKS_PER_UNIT, to_ticks
from shopsim.checker.measures import MEASURES
from shopsim.results.played import CRITICAL, Played
from shopsim.simulation.replications import Plays, Replications
from shopsim.studies.tasks import Trial

# A batch of replications has about this many operations in all, so that memory stays flat.
_BATCH_OPERATIONS = 60_000


class PlayedTrial:
    """The trial must be playable."""

    def __init__(self, trial: Trial) -> None:
        self._trial = trial
        policy, rule = trial.decisions.applied_to(trial.policy), trial.rule or "fifo"
        self._replications = Replications(
            trial.scenario, rule, trial.plan or Plan(), policy.routing_name, early=policy.early
        )

    def batches(self, replications: Array) -> Iterator[range]:
        size = max(1, _BATCH_OPERATIONS // len(self._replications.simulator.keys))
        for stretch in np.split(replications, np.flatnonzero(np.diff(replications) > 1) + 1):
            whole = range(stretch[0], stretch[-1] + 1)
            yield from (whole[first : first + size] for first in range(0, len(whole), size))

    def halt(self) -> None:
        self._replications.halt[0] = True

    def play(self, batch: range) -> Played:
        """Without the runs that went wrong, which only SimPy can explain."""
        trial, plays = self._trial, self._replications.play(batch)
        simulator, (sums, orders, _) = plays.simulator, plays.results
        columns = [simulator.jobs[job.name] for job in plays.problem.jobs]
        orders = orders[:, columns]
        finished = orders["unfinished"] == 0
        measures = _measures(plays, orders, finished, to_ticks(trial.scenario.warmup))
        terms = trial.scenario.weights.terms().items()
        total = sum((weight * measures[term] for term, weight in terms), np.zeros(len(batch)))
        measures["objective"] = np.array(list(map(denoised, total.tolist())))
        makespan = measures["makespan"]
        sound = sums["complete"][:, 0] & (sums["stranded"][:, 0] == 0)
        sound &= (trial.scenario.warmup < makespan) & (makespan <= HORIZON)
        cancelled = (orders["cancelled"] < NEVER) & ~finished
        # The checker counts no changeover for a job that was then cancelled, and the futures do.
        sound &= (measures["setup_time"] == 0) | ~cancelled.any(axis=1)
        return Played(
            replications=np.array(batch)[sound],
            measures=np.column_stack([measures[name] for name in MEASURES])[sound],
            jobs=[job.name for job in plays.problem.jobs],
            ends=np.where(finished, orders["end"], NONE)[sound] if trial.detailed else None,
            cancelled=cancelled[sound],
            keys=simulator.keys,
            machines=simulator.equipment.names,
            critical=_critical(plays, sound) if batch[0] < trial.traced else None,
        )


def _measures(plays: Plays, orders: Array, finished: Array, warmup: int) -> dict[str, Array]:
    sums, operations, slots = (
        plays.results.measures[:, 0],
        plays.results.operations,
        plays.control.slots,
    )
    counted = finished & (orders["release"] >= warmup)
    flow = np.where(counted, orders["end"] - orders["release"], 0)
    delay = np.where(counted, np.maximum(0, orders["end"] - orders["due"]), 0)
    done = operations["mode"] != NONE
    planned = done[:, slots["operation"]]
    shifts = np.abs(operations["start"][:, slots["operation"]] - slots["start"]) * planned
    ticks = {
        "makespan": (operations["end"] * done).max(axis=1),
        "flow_time": _mean(flow, counted),
        "weighted_flow_time": _mean(orders["weight"] * flow, counted),
        "max_flow_time": flow.max(axis=1),
        "tardiness": _mean(orders["weight"] * delay, counted),
        "max_tardiness": delay.max(axis=1),
        "stability": _mean(shifts, planned),
        **{name: sums[name] for name in ("total_workload", "max_workload", "setup_time")},
    }
    times = {name: values / TICKS_PER_UNIT for name, values in ticks.items()}
    return times | {"late_jobs": (delay > 0).sum(axis=1)}


def _mean(ticks: Array, counted: Array) -> Array:
    """Added from left to right, as the checker does: another order could round differently."""
    total = ticks.cumsum(axis=1, dtype=np.float64)[:, -1] if ticks.size else np.zeros(len(ticks))
    return np.asarray(np.rint(total / np.maximum(1, counted.sum(axis=1))))


def _critical(plays: Plays, rows: Array) -> Array:
    shop, operations = plays.simulator.shop, plays.results.operations[rows]
    marks = np.empty(operations.shape, np.bool_)
    by_start = np.ascontiguousarray(operations["start"]).argsort(axis=1)
    scratch = np.empty(operations.shape[1], LATEST), np.empty(len(shop.machines), TICKS)
    mark_critical(shop, operations, by_start, plays.futures.outages[rows], *scratch, marks)
    chosen = operations[marks]
    critical = np.empty(len(chosen), CRITICAL)
    critical["run"], critical["operation"] = marks.nonzero()
    critical["machine"] = shop.modes["machine"][chosen["mode"]]
    critical["start"], critical["end"] = chosen["start"], chosen["end"]
    return critical
