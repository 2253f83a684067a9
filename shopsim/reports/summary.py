"""A result's figures in words, for the terminal, the page and the workbook."""

from typing import TYPE_CHECKING, NamedTuple

from scheduler.model.objective import Weights
from scheduler.model.problem import Problem
from scheduler.model.ticks import Time, format_time
from scheduler.model.wording import counted, length
from shopsim.checker.measures import completions, workload

if TYPE_CHECKING:
    from shopsim.results.result import Result

LABELS = {
    "objective": "objective F",
    "makespan": "makespan",
    "total_workload": "total workload",
    "max_workload": "largest workload",
    "flow_time": "mean flow time",
    "tardiness": "mean tardiness",
    "stability": "plan movement",
    "late_jobs": "late jobs",
}


class Figure(NamedTuple):
    label: str
    value: str
    note: str = ""


def size_of(problem: Problem) -> str:
    jobs, machines = counted(len(problem.jobs), "job"), counted(len(problem.machines), "machine")
    return f"{jobs}, {counted(problem.size, 'operation')} on {machines}"


def rounded(value: float) -> float:
    """A mean to two decimals, or to three digits if it is small."""
    return round(value, 2) if abs(value) >= 1 else float(f"{value:.3g}")


def figures(result: "Result") -> list[Figure]:
    """The measures that say something about this result."""
    problem, weights, lanes = result.problem, result.weights, result.verdict.timeline.lanes
    ends = f"ends {when(problem, result.makespan)}" if problem.clock else ""
    shown = {
        "makespan": (result.makespan, ends),
        "total_workload": (result.total_workload, ""),
        "max_workload": (result.max_workload, max(lanes, key=lambda name: workload(lanes[name]))),
        "flow_time": (rounded(result.flow_time), ""),
    }
    if (late := _lateness(result)) or weights.tardiness:
        shown["tardiness"] = (rounded(result.tardiness), late)
    if result.verdict.previous or weights.stability:
        shown["stability"] = (rounded(result.stability), "mean per operation")
    return [
        *(Figure(LABELS[m], lasting(problem, value), note) for m, (value, note) in shown.items()),
        Figure(LABELS["objective"], format_time(rounded(result.objective)), formula(weights)),
    ]


def formula(weights: Weights) -> str:
    return " + ".join(f"{weight:.3g} {LABELS[term]}" for term, weight in weights.terms().items())


def when(problem: Problem, time: Time) -> str:
    """An instant for reading at a glance: "Mon 2 Mar 06:30" if the problem has a clock."""
    if problem.clock is None:
        return format_time(_brief(time))
    date = problem.clock.date_of(time)
    year = "" if date.year == problem.clock.start.year else f" {date.year}"
    return f"{date:%a} {date.day} {date:%b}{year} {date:%H:%M}"


def lasting(problem: Problem, time: Time) -> str:
    """A length of time for reading at a glance."""
    return length(problem, _brief(time))


def answer(result: "Result") -> str:
    """What a planner asks first: can it be done, by when, and what is late?"""
    if not result.feasible:
        return f"This schedule cannot be run: {counted(len(result.violations), 'violation')}"
    problem = result.problem
    done = completions(result.verdict.timeline)
    jobs = counted(len(problem.jobs), "job")
    if len(done) < len(problem.jobs):
        jobs = f"{len(done):,} of {jobs}"
    elif len(done) > 1:
        jobs = f"All {jobs}"
    end = when(problem, max((visit.slot.end for visit in done), default=result.makespan))
    sentence = f"{jobs} done by {'' if problem.clock else 'time '}{end}"
    if all(visit.job.due is None for visit in done):
        return sentence
    late = sum(visit.job.due is not None and visit.slot.end > visit.job.due for visit in done)
    return f"{sentence}, with {late:,} late" if late else f"{sentence}, all on time"


def other_facts(result: "Result") -> list[tuple[str, str]]:
    """What a kind of result adds to the figures: its bound, its waiting time, and so on."""
    return [fact for fact in result._facts() if fact[0] not in LABELS.values()]


def _lateness(result: "Result") -> str:
    """How many were late of the jobs that tardiness counts."""
    finished = (visit.job for visit in completions(result.verdict.timeline))
    warmup = getattr(result, "warmup", 0)
    if not (dated := [job for job in finished if job.due is not None and job.release >= warmup]):
        return ""
    weighted = "weighted; " if any(job.weight != 1 for job in dated) else ""
    return f"{weighted}{result.measures['late_jobs']:,} of {counted(len(dated), 'job')} late"


def _brief(time: Time) -> Time:
    """A time that somebody typed stays as it is; a random one loses its noise."""
    return time if round(time, 3) == time else rounded(time)
