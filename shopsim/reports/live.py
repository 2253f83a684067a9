"""What a live shop answers, in words: its next plan, its history, a promise and a why."""

import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from scheduler.model.problem import Problem
from scheduler.model.wording import counted, listed
from shopsim.reports.delays import account_text
from shopsim.reports.summary import headline, replan_text
from shopsim.reports.wording import lasting, when
from shopsim.results.live import Explanation, Fact, History, Promise, Quote, Revision, Standing

_MOST_FACTS = 12
_MOST_HURT = 10
_REMEDIES = {
    "priority": "a higher priority",
    "overtime": "overtime",
    "receipt": "an earlier delivery",
    "add_machine": "another machine",
    "add_operator": "another operator",
}


@headline.register
def _standing_headline(standing: Standing) -> str:
    state = f"step {standing.step}, at {when(standing.problem, standing.now)}"
    if standing.feasible:
        return f"Feasible plan of {state}"
    return f"Infeasible plan of {state}: {counted(len(standing.violations), 'violation')}"


def revision_text(revision: Revision) -> str:
    if revision.step is None and not revision.dry_run:
        return replan_text(revision)
    title = (
        "A dry run, so nothing is recorded"
        if revision.dry_run
        else f"Recorded as step {revision.step}"
    )
    return "\n".join([replan_text(revision), title, *_fact_lines(revision.facts, "  ")])


def history_text(history: History) -> str:
    lines = []
    for entry in history:
        orders = f"{counted(entry.open, 'open order')}, {entry.late:,} late"
        undone = "  (undone)" if entry.undone else ""
        lines.append(f"{entry.step:>3}  {when(history.problem, entry.now)}  {orders}{undone}")
        lines += _fact_lines(entry.facts, " " * 7)
    return "\n".join(lines)


def promise_text(promise: Promise) -> str:
    safe, earliest = promise.safe, promise.earliest
    problem = safe.plan.problem
    if safe is earliest:
        lines = list(_quote_lines("Safe and earliest", problem, safe))
    else:
        lines = [*_quote_lines("Safe", problem, safe), *_quote_lines("Earliest", problem, earliest)]
    if promise.accepted:
        return "\n".join([*lines, f"Booked the {promise.accepted} date as step {promise.step}"])
    if safe is not earliest and _overdue(problem, safe):
        lines.append("To weigh its due date against the others', try replan --add FILE --dry-run")
    return "\n".join(
        [*lines, "Nothing is recorded; book it with --accept safe or --accept earliest"]
    )


def _overdue(problem: Problem, quote: Quote) -> dict[str, float]:
    """The new orders that end after their due dates, and by how much."""
    dues = {job.name: job.due for job in problem.jobs}
    ends = quote.plan.added.items()
    return {name: end - due for name, end in ends if (due := dues[name]) is not None and end > due}


def _quote_lines(title: str, problem: Problem, quote: Quote) -> Iterator[str]:
    harm = f"hurts {counted(len(quote.hurt), 'order')}" if quote.hurt else "hurts no other order"
    yield f"{title}: {when(problem, quote.finish)}, which {harm}"
    if quote.nine_in_ten is not None:
        yield f"  nine times in ten it is done by {when(problem, quote.nine_in_ten)}"
    overdue = _overdue(problem, quote)
    for name, end in quote.plan.added.items():
        if name in overdue:
            late = lasting(problem, overdue[name])
            yield f"  {name} ends {when(problem, end)}, {late} after its due date"
        elif len(quote.plan.added) > 1:
            yield f"  {name} ends {when(problem, end)}"
    for job, before, after, due in quote.hurt[:_MOST_HURT]:
        harm = f"{lasting(problem, after - max(before, due))} {'later' if before > due else 'late'}"
        yield f"  {job}: {when(problem, before)} -> {when(problem, after)}, {harm}"
    if (rest := len(quote.hurt) - _MOST_HURT) > 0:
        yield f"  and {rest:,} more"


def explanation_text(explanation: Explanation) -> str:
    problem, account = explanation.problem, explanation.account
    lines = [account_text(problem, account)]
    if explanation.remedies:
        lines.append("Remedies, each with the date that a replan gave")
    for remedy in explanation.remedies:
        late = 0 if account.job.due is None else remedy.finish - account.job.due
        state = f"{lasting(problem, account.end - remedy.finish)} sooner"
        if account.job.due is not None:
            state += f", {lasting(problem, late)} late" if late > 0 else ", on time"
        hurt = f"hurts {listed((r.job for r in remedy.hurt), 4)}" if remedy.hurt else "hurts nobody"
        lines.append(f"  {when(problem, remedy.finish)} ({state}; {hurt})")
        lines.append(f"    {remedy.change}")
        lines.append(f"    replan with {shlex.join(_arguments(remedy.options))}")
    useless = [one.kind for one in explanation.tried if not one.helps and one.kind != "replan"]
    if useless:
        lines.append(f"Tried, and no help: {listed(_REMEDIES[kind] for kind in useless)}")
    return "\n".join(lines)


def _arguments(options: Mapping[str, Any]) -> Iterator[str]:
    for name, value in options.items():
        yield f"--{name.replace('_', '-')}"
        if isinstance(value, dict):
            yield from (f"{job}={new}" for job, new in value.items())
        else:
            yield f"{value:g}" if isinstance(value, float) else str(value)


def _fact_lines(facts: tuple[Fact, ...], indent: str) -> Iterator[str]:
    """Every change, and then some of the progress, of which an export can bring much."""
    progress = [fact for fact in facts if fact.kind == "progress"]
    changes = [fact for fact in facts if fact.kind != "progress"]
    yield from (indent + fact.text for fact in changes + progress[:_MOST_FACTS])
    if (rest := len(progress) - _MOST_FACTS) > 0:
        yield f"{indent}and the progress of {counted(rest, 'more step')}"
