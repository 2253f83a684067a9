"""A schedule's summary in words, for the terminal, the page and the workbook."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import singledispatch
from operator import itemgetter
from statistics import fmean, median
from typing import NamedTuple

from scheduler.model.objective import LATENESS, TRADED
from scheduler.model.ticks import format_time
from scheduler.model.wording import counted, label_of
from shopsim.checker.measures import MEASURES, measured_completions, workload
from shopsim.reports.expectations import expectation_lines
from shopsim.reports.materials import exception_lines
from shopsim.reports.orders import orders_lines
from shopsim.reports.releases import release_sentences
from shopsim.reports.wording import (
    LABELS,
    OUTSIDE,
    amount,
    formula,
    lasting,
    placed,
    rounded,
    size_of,
    when,
)
from shopsim.results.log import Change, next_day_end
from shopsim.results.result import Result
from shopsim.results.run import Replan, Run, ShopResult
from shopsim.results.solution import Front, Solution

_MOST_CHANGES = 12
_MOST_NAMES = 20
_MOST_POINTS = 20
_WIDEST_USEFUL_GAP = 0.5


class Figure(NamedTuple):
    label: str
    value: str
    note: str = ""


def _lateness(result: Result) -> str:
    """How many were late of the jobs that tardiness counts."""
    warmup = result.warmup if isinstance(result, Run) else 0
    finished = (node.job for node in measured_completions(result.verdict.timeline, warmup))
    if not (dated := [job for job in finished if job.due is not None]):
        return ""
    weighted = "weighted; " if any(job.weight != 1 for job in dated) else ""
    return f"{weighted}{result.measures['late_jobs']:,} of {counted(len(dated), 'job')} late"


def figures(result: Result, *, every: bool = False) -> list[Figure]:
    """The measures that say something about this result, or `every` one, and then F."""
    problem, weighed, values = result.problem, result.weights.terms(), result.measures
    sequences = result.verdict.timeline.sequences
    notes = {
        "makespan": f"ends {when(problem, result.makespan)}" if problem.clock else "",
        "max_workload": max(sequences, key=lambda name: workload(sequences[name]), default=""),
        "tardiness": _lateness(result),
        "stability": "mean per operation",
    }
    applies = {
        "tardiness": notes["tardiness"],
        "stability": result.verdict.previous,
        "late_jobs": False,  # the note on tardiness has them
        "max_tardiness": values["max_tardiness"],
        "setup_time": values["setup_time"],
        "earliness": result.releases,
    }
    if result.weights.name:
        weighed = {}  # a named objective has terms for all occasions
    shown = []
    for name, value in values.items():
        if every or name in weighed or applies.get(name, name in (*TRADED, "flow_time")):
            exact = not problem.clock and not MEASURES[name].mean
            text = lasting(problem, value) if exact else amount(problem, name, value)
            shown.append(Figure(LABELS[name], text, notes.get(name, "")))
    objective = format_time(rounded(result.objective))
    return [*shown, Figure(LABELS["objective"], objective, formula(result.weights))]


def advice(result: Result) -> list[str]:
    """What to type, if a search left jobs late without trying not to."""
    searched = isinstance(result, Solution | Replan) or (
        isinstance(result, Run) and not result.policy.startswith(("dispatch", "right-shift"))
    )
    aimed = result.weights.terms().keys() & LATENESS
    if aimed or not searched or not result.measures["late_jobs"]:
        return []
    return ["Due dates were not the aim of this plan. To make them so, add --weights due-dates"]


def result_text(result: Result) -> str:
    """The orders if the shop has dates; then the headline, violations and labelled figures."""
    shown = figures(result) if result.feasible else []
    facts = [(f.label, f"{f.value}  ({f.note})" if f.note else f.value) for f in shown]
    facts += other_facts(result)
    width = max((len(label) for label, _ in facts), default=0)
    lines = [f"  {label:<{width}}  {value}" for label, value in facts]
    faults = [f"  {violation.kind}: {violation.message}" for violation in result.violations]
    details = [headline(result), *faults, *lines]
    expected, to_act_on = (
        expectation_lines(result),
        [*exception_lines(result), *release_sentences(result), *advice(result)],
    )
    if result.problem.clock and result.feasible:
        return "\n".join([*orders_lines(result), *to_act_on, *expected, "", *details])
    return "\n".join([*details, *to_act_on, *expected])


def replan_text(replan: Replan) -> str:
    """A planner gets the moves of the next day. Without dates, the first changes are listed."""
    title, changes = "Changes", replan.changes
    if replan.problem.clock:
        title, changes = "Moved in the next day", replan.moved_next_day
    lines = [f"  {_change_line(replan, change)}" for change in changes[:_MOST_CHANGES]]
    if (rest := len(changes) - _MOST_CHANGES) > 0:
        lines.append(f"  and {rest:,} more")
    return "\n".join(
        [result_text(replan), *movement_lines(replan), *([title, *lines] if lines else [])]
    )


def movement_lines(replan: Replan) -> Iterator[str]:
    """How much of the plan has moved, and whether moving more would pay."""
    problem, before = replan.problem, replan.verdict.previous
    if problem.clock and before:
        end = next_day_end(problem, replan.now)
        text = f"{len(replan.moved):,} of {counted(len(before), 'open step')} moved"
        text += " to another machine or by over an hour"
        if replan.moved:
            soon = {slot[:2] for slot in before if slot.start < end}
            soon |= {change[:2] for change in replan.moved_next_day}
            text += f"; {len(replan.moved_next_day):,} of the next day's {len(soon):,}"
        yield text
    if other := replan.afresh:
        saved = f"{lasting(problem, other.lateness)} of lateness"
        saved += f" and {counted(other.late_jobs, 'late order')}" if other.late_jobs > 0 else ""
        yield (
            f"Planning afresh looks worthwhile: a brief search saved {saved}, and moved "
            f"{counted(other.moved, 'step')}. Add --afresh"
        )


def _change_line(replan: Replan, change: Change) -> str:
    problem, before, after = replan.problem, change.before, change.after
    places = " -> ".join(placed(problem, slot) for slot in (before, after) if slot)
    if problem.clock and before and after and before.start != after.start:
        old, new = (label_of(problem, slot.machine or OUTSIDE) for slot in (before, after))
        was = f"{old} {when(problem, before.start)}"
        moves = f"{new} " if after.machine != before.machine else ""
        places = f"{was} -> {moves}{when(problem, after.start)}"
    return f"{change.kind:<10}  {replan.verdict.timeline.named(change[:2])}: {places}"


def front_text(front: Front) -> str:
    """A long front shows evenly spread points, with the best on each measure."""
    rows, step = front.rows, math.ceil(len(front) / _MOST_POINTS)
    best = [min(rows, key=itemgetter(measure)) for measure in TRADED]
    shown = [row for index, row in enumerate(rows) if index % step == 0 or row in best]
    table = [["point", *(LABELS[measure] for measure in TRADED)]]
    table += [[format_time(value) for value in row.values()] for row in shown]
    widths = [max(map(len, column)) + 2 for column in zip(*table, strict=True)]
    title = f"{counted(len(front), 'non-dominated schedule')} of {size_of(front.problem)}"
    lines = ["".join(map(str.rjust, row, widths)) for row in table]
    rest = [f"  and {len(rows) - len(shown):,} between these"] if step > 1 else []
    return "\n".join([title + (" (interrupted)" if front.interrupted else ""), *lines, *rest])


@singledispatch
def headline(result: Result) -> str:
    """The first line of a result's summary."""
    if result.feasible:
        return f"Feasible schedule of {size_of(result.problem)}"
    return f"Infeasible schedule: {counted(len(result.violations), 'violation')}"


@headline.register
def _run_headline(result: Run) -> str:
    run = f"{size_of(result.problem)} under {result.policy}"
    if result.interrupted and result.execution.unfinished:
        return f"Interrupted after {counted(len(result.schedule), 'operation')} of {run}"
    if result.overload:
        return f"Simulated {run}: the shop is overloaded"
    if result.stranded:
        return f"Simulated {run}: {counted(len(result.stranded), 'job')} can never finish"
    return f"Simulated {run}"


@headline.register
def _replan_headline(replan: Replan) -> str:
    now = when(replan.problem, replan.now)
    return f"Replanned {size_of(replan.problem)} at {now}: {counted(len(replan.changes), 'change')}"


@singledispatch
def other_facts(result: Result) -> list[tuple[str, str]]:
    """What a kind of result adds to the figures: its bound, its waiting time, and so on."""
    return []


@other_facts.register
def _solution_facts(solution: Solution) -> list[tuple[str, str]]:
    searched = f"{solution.method}, {solution.seconds:.2f} s"
    searched += ", interrupted" if solution.interrupted else ""
    searched += f", {counted(solution.tie_count, 'tie')}" if solution.tie_count else ""
    return [("quality", _quality(solution)), ("search", searched)]


def _quality(solution: Solution) -> str:
    if solution.optimal:
        return "proved optimal"
    if solution.weights.name == "due-dates" and not solution.measures["late_jobs"]:
        return "nothing is late, so only flow time could be better"
    if solution.gap > _WIDEST_USEFUL_GAP:
        return "no useful bound"
    bound = format_time(rounded(solution.bounds["objective"]))
    percent = math.ceil(solution.gap * 1000) / 10
    return f"within {percent:g}% of the optimum  (no F is below {bound})"


@other_facts.register
def _run_facts(run: Run) -> list[tuple[str, str]]:
    problem, shares = run.problem, run.utilisation
    facts = []
    if busiest := max(shares, key=shares.__getitem__, default=None):
        mean = fmean(shares.values())
        facts.append(("utilisation", f"{mean:.0%}  ({busiest} {shares[busiest]:.0%})"))
    facts += [
        ("mean waiting", lasting(problem, run.waiting)),
        ("work in progress", f"{rounded(run.work_in_progress):g} jobs"),
    ]
    if run.warmup:
        caveat = "  (the whole run)" if run.warmup >= run.makespan else ""
        facts.append(("warm-up left out", lasting(problem, run.warmup) + caveat))
    if run.execution.unmeasured:
        facts.append(("measured", counted(run.measured_jobs, "job")))
    if run.overload:
        facts.append(("overloaded", run.overload))
    if run.unfinished:
        facts.append(("unfinished", f"{_names(run.unfinished)}  (the means leave them out)"))
    if failures := len(run.execution.downtime):
        facts.append(("breakdowns", f"{failures:,}"))
    if costs := [1000 * decision.seconds for decision in run.decisions]:
        typical = f"{median(costs):,.0f} ms" if median(costs) >= 1 else "under 1 ms"
        facts.append(("decisions", f"{len(costs):,}  (median {typical})"))
    return facts + _shortfalls(run)


@other_facts.register
def _replan_facts(replan: Replan) -> list[tuple[str, str]]:
    problem, facts = replan.problem, []
    if kinds := Counter(change.kind for change in replan.changes):
        facts.append(("operations", ", ".join(f"{n:,} {kind}" for kind, n in kinds.items())))
    finishes = [f"{job} finishes at {when(problem, end)}" for job, end in replan.added.items()]
    if finishes:
        facts.append(("added", _names(finishes)))
    return facts + _shortfalls(replan)


@other_facts.register
def _shortfalls(result: ShopResult) -> list[tuple[str, str]]:
    """The jobs and pins for which a run or a new plan falls short of what was asked."""
    named = result.verdict.timeline.named
    late = [f"{named(slot[:2])} at {when(result.problem, slot.start)}" for slot in result.late_pins]
    missed = {
        "cancelled": result.execution.cancelled,
        "stranded": [job for job in result.stranded if job not in result.held_up],
        "held up": [f"{job} (lacks {part})" for job, part in result.held_up.items()],
        "later than pinned": late,
    }
    return [(label, _names(list(names))) for label, names in missed.items() if names]


def _names(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more
