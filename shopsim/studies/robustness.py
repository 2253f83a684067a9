"""Does a plan or policy survive? The distribution of its measures over replications."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scheduler.model.schedule import Key, Plan, Slot, job_ends
from scheduler.model.ticks import Time, from_ticks, to_ticks
from shopsim.checker.verdict import verify
from shopsim.results.intervals import chance, present, quantile, tidy
from shopsim.results.played import Array, Played
from shopsim.results.samples import MAX_RUNS, Row, Samples, described
from shopsim.results.study import Robustness
from shopsim.simulation.policies.choice import parse_policy
from shopsim.studies.runner import Runner, common_fields
from shopsim.studies.store import Outcome
from shopsim.studies.tasks import Trial, bare, has_simple_slack

_QUANTILES = {"min": 0, "p05": 0.05, "p50": 0.5, "p95": 0.95, "max": 1}
# Each job's end is kept for this many replications only, so that memory stays flat.
_ENDS_KEPT = 1_000
# Where only the checker can tell what was critical, it looks at this many runs of a playable trial.
_TRACED_IN_SIMPY = 100


def study_robustness(
    trial: Trial, replications: int, deadline: Time | None, runner: Runner, *, trace: bool = True
) -> Robustness:
    """Only with `trace` does it tell of critical operations and machines."""
    scenario, policy = trial.scenario, trial.policy
    # A stream's jobs differ from run to run, so there is nothing to tell of any one of them.
    trial = replace(trial, scenario=bare(scenario), detailed=not scenario.arrivals)
    if trace and trial.detailed:
        needs_simpy = trial.is_playable and not has_simple_slack(scenario)
        trial = replace(trial, traced=_TRACED_IN_SIMPY if needs_simpy else MAX_RUNS)
    labels = {"scenario": scenario.name, "policy": parse_policy(policy).name}
    samples = Samples([trial], [labels], replications)
    tally = Tally(samples)
    with runner:
        runner.run([trial], samples.replications, tally.record, record_played=tally.record_played)
    return Robustness(
        name=scenario.name,
        measures=_distributions(samples),
        deadline=None if deadline is None else tally.deadline(deadline),
        jobs=list(tally.jobs()),
        operations=list(tally.operations()),
        machines=list(tally.machines()),
        critical_runs=tally.traced,
        **common_fields(runner, samples, policy=labels["policy"], scenarios=[described(scenario)]),
    )


def _distributions(samples: Samples) -> dict[str, Row]:
    scenario, plan = samples.trials[0].scenario, samples.trials[0].plan
    planned: dict[str, float] = {}
    if plan:
        slots, rows = plan
        planned |= verify(
            scenario.problem, slots, assignments=rows, warmup=scenario.warmup
        ).measures
        planned["objective"] = scenario.weights.value(planned)
    table: dict[str, Row] = {}
    for name, estimate in samples.estimates(0).items():
        values = present(samples.of(0, name))
        sd = tidy(values.std(ddof=1)) if len(values) > 1 else None
        spread = {key: quantile(values, share) for key, share in _QUANTILES.items()}
        table[name] = {"planned": planned.get(name), **estimate, "sd": sd, **spread}
    return table


class Tally:
    """Counts over one trial's replications, in any order, by job, operation and machine.

    A stranded job is late; a cancelled one is neither late nor on time.
    """

    def __init__(self, samples: Samples) -> None:
        self._samples, self._trial = samples, samples.trials[0]
        self._problem, self._exact = self._trial.scenario.problem, samples.is_exact(0)
        self._runs = self.traced = 0
        self._wanted: Counter[str] = Counter()
        self._on_time: Counter[str] = Counter()
        self._finished: Counter[str] = Counter()
        self._end_ticks: Counter[str] = Counter()
        self._ends: defaultdict[str, list[Time]] = defaultdict(list)
        self._critical_operations: Counter[Key] = Counter()
        self._critical_machines: Counter[str | None] = Counter()
        self._critical_ticks: Counter[str | None] = Counter()

    def record(self, trial: int, replication: int, outcome: Outcome) -> None:
        self._samples.record(trial, replication, outcome)
        self._runs += "error" not in outcome
        if "ends" not in outcome:
            return
        critical = [Slot(*row) for row in outcome.get("critical", ())]
        self.traced += "critical" in outcome
        self._critical_machines.update({slot.machine for slot in critical})
        for slot in critical:
            self._critical_operations[slot.job, slot.operation] += 1
            self._critical_ticks[slot.machine] += to_ticks(slot.end - slot.start)
        cancelled = set(outcome["cancelled"])
        for job in self._problem.jobs:
            end = outcome["ends"].get(job.name)
            self._wanted[job.name] += end is not None or job.name not in cancelled
            if end is not None:
                self._on_time[job.name] += job.due is not None and end <= job.due
                self._finished[job.name] += 1
                self._end_ticks[job.name] += to_ticks(end)
                if replication < _ENDS_KEPT:
                    self._ends[job.name].append(end)

    def record_played(self, trial: int, played: Played) -> None:
        self._samples.record_played(trial, played)
        self._runs += len(played.replications)
        if played.critical is not None:
            self._count_critical(played, played.critical)
        if played.ends is None:
            return
        finished, kept = played.ends >= 0, played.replications < _ENDS_KEPT
        columns = {name: column for column, name in enumerate(played.jobs)}
        for job in self._problem.jobs:
            name, done = job.name, finished[:, columns[job.name]]
            ends = played.ends[done, columns[name]]
            self._wanted[name] += len(ends) + int(
                (~done & ~played.cancelled[:, columns[name]]).sum()
            )
            self._on_time[name] += 0 if job.due is None else int((ends <= to_ticks(job.due)).sum())
            self._finished[name] += len(ends)
            self._end_ticks[name] += sum(ends.tolist())
            self._ends[name] += map(from_ticks, ends[kept[done]].tolist())

    def _count_critical(self, played: Played, critical: Array) -> None:
        self.traced += len(played.replications)
        counts = np.bincount(critical["operation"]).tolist()
        self._critical_operations.update(dict(zip(played.keys, counts, strict=False)))
        for number, name in enumerate(played.machines):
            own = critical[critical["machine"] == number]
            self._critical_machines[name] += len(set(own["run"].tolist()))
            self._critical_ticks[name] += sum((own["end"] - own["start"]).tolist())

    def deadline(self, time: Time) -> Row:
        met = int((present(self._samples.of(0, "makespan")) <= time).sum())
        return {"time": time, "chance": chance(met, self._runs, exact=self._exact)}

    def jobs(self) -> Iterator[Row]:
        planned = job_ends((self._trial.plan or Plan()).schedule)
        for job in self._problem.jobs if self._wanted else ():
            name, finished = job.name, self._finished[job.name]
            on_time = chance(self._on_time[name], self._wanted[name], exact=self._exact)
            yield {
                "job": name,
                "due": job.due,
                "planned_end": planned.get(name),
                "mean_end": from_ticks(round(self._end_ticks[name] / finished))
                if finished
                else None,
                "p90_end": quantile(self._ends[name], 0.9),
                "p95_end": quantile(self._ends[name], 0.95),
                "on_time": None if job.due is None or not self._wanted[name] else on_time,
            }

    def operations(self) -> Iterator[Row]:
        for job in self._problem.jobs if self.traced else ():
            for position, step in enumerate(job.operations, 1):
                share = self._critical_operations[job.name, position] / self.traced
                if step.status != "done":
                    yield {"job": job.name, "operation": position, "critical": tidy(share)}

    def machines(self) -> Iterator[Row]:
        for machine in self._problem.machines if self.traced else ():
            share = self._critical_machines[machine.name] / self.traced
            time = from_ticks(round(self._critical_ticks[machine.name] / self.traced))
            yield {"machine": machine.name, "critical": tidy(share), "critical_time": time}
