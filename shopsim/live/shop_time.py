"""Results from `RemainingWork`, put back on the shop's time and joined to its past."""

from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter
from typing import Any, TypeVar

from scheduler.model.schedule import Key, Slot
from scheduler.model.ticks import Time, from_ticks, to_ticks
from shopsim.checker.execution import Execution, Segment
from shopsim.checker.verdict import verify
from shopsim.live.remaining import RemainingWork, moved, plus
from shopsim.live.running import batches, planned_work
from shopsim.live.state import State, revised
from shopsim.results.intervals import chance, tidy
from shopsim.results.log import Change, Log
from shopsim.results.run import Run
from shopsim.results.samples import Row
from shopsim.results.study import Comparison, Robustness, Study, WhatIf

AnyStudy = TypeVar("AnyStudy", bound=Study)
_ENDS = ("planned_end", "mean_end", "p90_end", "p95_end")


def whole_run(remaining: RemainingWork, run: Run) -> Run:
    """The run with all that happened before it. It has been checked, and its past is fact."""
    state, now, simulated = remaining.state, remaining.state.now, run.execution
    stints = [moved(segment, now) for segment in simulated.stints]
    slots = {slot[:2]: moved(slot, now) for slot in run.schedule}
    restarted = {segment[:2] for segment in stints if segment.kind == "lost"}
    resumed = (state.left.keys() & slots.keys()) - restarted
    durations = {**state.durations, **simulated.durations}
    for key in resumed:
        if state.slots[key].start <= now:
            slots[key] = slots[key]._replace(start=state.slots[key].start)
        done = plus(state.durations[key], -state.left[key])
        durations[key] = plus(done, simulated.durations.get(key, state.left[key]))
    ended = [slot for slot in state.past.schedule if slot[:2] not in state.left]
    rows = [row._replace(end=min(row.end, now)) for row in state.past.assignments if row[3] < now]
    rows += (
        moved(row, now)._replace(resource=remaining.aliases.get(row.resource, row.resource))
        for row in run.assignments
    )
    downtime = (
        moved(row, now)._replace(machine=remaining.aliases.get(row.machine, row.machine))
        for row in simulated.downtime
    )
    cancelled = {job: plus(time, now) for job, time in simulated.cancelled.items()}
    entered = {job: plus(time, now) for job, time in (simulated.entered or {}).items()}
    entered |= {job: state.jobs[job].release for job, _ in state.supplied}
    execution = Execution(
        stints=(*state.lost, *_work_so_far(state, state.left.keys() - resumed), *stints),
        downtime=(*state.downtime, *downtime),
        durations=durations,
        cancelled=cancelled | dict(state.cancelled),
        stranded=simulated.stranded.union(state.stranded),
        entered=None if simulated.entered is None else entered,
    )
    verdict = verify(
        replace(state.problem, jobs=tuple(_all_jobs(remaining, run))),
        sorted((*ended, *slots.values()), key=attrgetter("start")),
        assignments=rows,
        execution=execution,
        previous=[moved(slot, now) for slot in run.planned if slot[:2] not in state.left],
    )
    log = _later_log(run._log, now)
    log.stranded |= dict.fromkeys(state.stranded, to_ticks(now))
    return replace(run, verdict=revised(verdict, violations=run.violations), _log=log)


def measure_shifts(state: State) -> dict[str, float]:
    """What the time before now adds to the measures that count from time 0."""
    return {"makespan": state.now, "objective": state.scenario.weights.makespan * state.now}


def on_shop_time(remaining: RemainingWork, study: AnyStudy) -> AnyStudy:
    """The study with its instants counted from the shop's time 0, and not from its now."""
    state, samples = remaining.state, study.samples
    now, shifts = state.now, measure_shifts(state)
    for index in range(len(samples.trials)):
        for measure, shift in shifts.items():
            samples.of(index, measure)[:] += shift
    first: Any = samples.trials[0]  # whose clock the reports go by
    problem = replace(first.scenario.problem, clock=state.problem.clock)
    samples.trials = [
        replace(first, scenario=replace(first.scenario, problem=problem)),
        *samples.trials[1:],
    ]

    def shifted(row: Row) -> Row:
        return row | {measure: _later(row[measure], by) for measure, by in shifts.items()}

    changes: dict[str, Any] = {"settings": {**study.settings, "now": now}}
    if isinstance(study, Comparison):
        changes["policies"] = list(map(shifted, study.policies))
    elif isinstance(study, WhatIf):
        changes["points"] = list(map(shifted, study.points))
        changes["orders"] = _job_rows(remaining, study.orders, "end")
    elif isinstance(study, Robustness):
        changes["measures"] = shifted(study.measures)
        changes["jobs"] = [*_job_rows(remaining, study.jobs, *_ENDS), *_settled_jobs(state)]
        if study.deadline:
            changes["deadline"] = study.deadline | {"time": plus(study.deadline["time"], now)}
    return replace(study, **changes)


def _all_jobs(remaining: RemainingWork, run: Run) -> Iterator[Any]:
    """The shop's jobs, with any delay that the run met, and then its rush orders."""
    state, expected = remaining.state, {job.name: job for job in remaining.scenario.problem.jobs}
    real = {job.name: job for job in run.problem.jobs}
    for name, job in state.jobs.items():
        delayed = name in real and real[name].release != expected[name].release
        yield replace(job, release=plus(real[name].release, state.now)) if delayed else job
    for job in (job for name, job in real.items() if name not in state.jobs):
        due = None if job.due is None else plus(job.due, state.now)
        yield replace(job, release=plus(job.release, state.now), due=due)


def _work_so_far(state: State, lost: set[Key]) -> Iterator[Segment]:
    for batch in batches(state, state.past.schedule):
        for start, end in planned_work(state, batch, 0, to_ticks(state.now)):
            for slot in batch:
                times = from_ticks(start), from_ticks(end)
                yield Segment(*slot[:3], *times, "lost" if slot[:2] in lost else "work")


def _later_log(log: Log, now: Time) -> Log:
    def later(slot: Slot | None) -> Slot | None:
        return slot and moved(slot, now)

    ticks = to_ticks(now)
    return Log(
        events=[(event[0] + ticks, *event[1:]) for event in log.events],
        decisions=[
            (
                at + ticks,
                why,
                seconds,
                size,
                tuple(Change(*c[:3], *map(later, c[3:])) for c in made),
            )
            for at, why, seconds, size, made in log.decisions
        ],
        plan_given=log.plan_given,
        cancelled={job: tick + ticks for job, tick in log.cancelled.items()},
        stranded={job: tick + ticks for job, tick in log.stranded.items()},
    )


def _later(row: Row, shift: Time) -> Row:
    return {key: v if v is None or key == "sd" else tidy(v + shift) for key, v in row.items()}


def _job_rows(remaining: RemainingWork, rows: list[Row], *ends: str) -> list[Row]:
    return [
        row | _later({key: row[key] for key in ("due", *ends)}, remaining.state.now)
        for row in rows
        if row["job"] not in remaining.dropped
    ]


def _settled_jobs(state: State) -> Iterator[Row]:
    """A row for each job that is finished or stranded, which is on time or late for certain."""
    for name, end in {**dict.fromkeys(state.stranded), **state.finished}.items():
        due = state.jobs[name].due
        on_time = end is not None and due is not None and end <= due
        odds = None if due is None else chance(on_time, 1, exact=True)
        yield {"job": name, "due": due, **dict.fromkeys(_ENDS, end), "on_time": odds}
