"""The orders, with which a report leads: how many are on time, which are late, and what changed."""

from collections.abc import Iterator
from typing import NamedTuple

from scheduler.model.job import Job
from scheduler.model.schedule import Schedule
from scheduler.model.ticks import Time
from scheduler.model.wording import counted, listed
from shopsim.checker.materials import amount_of
from shopsim.reports.wording import Cell, ReportTable, due_date, lasting, when
from shopsim.results.orders import JobOutcome, date_changes, orders_of
from shopsim.results.result import Result
from shopsim.results.run import Replan, ShopResult

_MOST_LINES = 12


class Needed(NamedTuple):
    """The `time` at which a part's `assembly` starts."""

    assembly: str
    time: Time


def part_of(job: Job) -> str:
    """What an order makes, as far as is known."""
    return f"{job.part} {job.description}".strip()


def whose(job: Job) -> str:
    """Whom an order is for, as far as is known."""
    return ", ".join(filter(None, (job.customer, job.sales_order)))


def needed_for(result: Result) -> dict[str, Needed]:
    """For each part, the first assembly that needs it."""
    nodes = reversed(result.verdict.timeline.nodes)
    return {
        part: Needed(node.job.name, node.slot.start) for node in nodes for part in node.job.after
    }


def present(result: Result) -> Time:
    """The time from which the schedule is a plan. What comes before has happened."""
    now: Time = getattr(result, "now", 0)
    return now


def earlier_plan(result: Result) -> Schedule:
    """What a run was planned to be, or the plan that a replan replaces."""
    return result.previous if isinstance(result, Replan) else result.verdict.previous


def answer(result: Result) -> str:
    """What a planner asks first: can it be done, by when, and what is late?"""
    if not result.feasible:
        return f"This schedule cannot be run: {counted(len(result.violations), 'violation')}"
    problem, orders = result.problem, orders_of(result.verdict)
    noun = "order" if problem.clock else "job"
    if problem.clock:  # a cancelled order is no longer one to keep or to miss
        orders = [order for order in orders if status(result, order) != "cancelled"]
    ends = [order.end for order in orders if order.end is not None]
    last = when(problem, max(ends, default=result.makespan))
    dated = [order for order in orders if order.job.due is not None]
    late = sum(order.late > 0 for order in dated)
    if problem.clock and dated and ends:
        kept = sum(order.end is not None for order in dated) - late
        past = sum(order.late > 0 and _is_finished(result, order) for order in dated)
        counts = {"late and open" if past else "late": late - past, "finished late": past}
        counts["not finished"] = len(orders) - len(ends)
        others = "".join(f", {count:,} {label}" for label, count in counts.items() if count)
        return f"{_share(kept, len(dated), noun)} on time{others}; the last is done {last}"
    done = (
        f"{_share(len(ends), len(orders), noun)} done by {'' if problem.clock else 'time '}{last}"
    )
    if all(order.end is None for order in dated):
        return done
    return f"{done}, with {late:,} late" if late else f"{done}, all on time"


def _is_finished(result: Result, order: JobOutcome) -> bool:
    """Whether it ended in the past of a shop at work."""
    return order.end is not None and order.end <= present(result) > 0


def _share(some: int, of: int, noun: str) -> str:
    return (f"{some:,} of " if some < of else "All " if of > 1 else "") + counted(of, noun)


def status(result: Result, order: JobOutcome) -> str:
    name, execution = order.job.name, result.verdict.timeline.execution
    if order.late:
        finished = "finished " if _is_finished(result, order) else ""
        return f"{finished}{lasting(result.problem, order.late)} late"
    if order.end is not None:
        return "" if order.job.due is None else "on time"
    if name in execution.cancelled:
        return "cancelled"
    if short := [one for one in result.shortages if one.job == name]:
        ledgers = result.verdict.ledgers
        return f"lacks {listed(amount_of(ledgers[s.material].material, s.quantity) for s in short)}"
    if isinstance(result, ShopResult) and name in result.held_up:
        return f"held up: lacks {result.held_up[name]}"
    lacking = (part for part in order.job.after if part not in result.verdict.timeline.finished)
    if result.shortages and name not in execution.unfinished and (part := next(lacking, None)):
        return f"held up: lacks {part}"
    return "stranded" if name in execution.stranded else "unfinished"


def worst_first(result: Result) -> list[JobOutcome]:
    """Orders that are never finished, late and open, finished late, on time, and cancelled."""

    def rank(order: JobOutcome) -> tuple[int, Time]:
        if order.end is None:
            return (3 if status(result, order) == "cancelled" else 0), 0
        return (1 if order.late and not _is_finished(result, order) else 2), -order.late

    return sorted(orders_of(result.verdict), key=rank)


def needs_attention(result: Result, order: JobOutcome) -> bool:
    return order.late > 0 or (order.end is None and status(result, order) != "cancelled")


def late_orders(result: Result) -> ReportTable:
    problem = result.problem
    rows = [
        (
            Cell(order.job.name, job=order.job.name),
            part_of(order.job),
            whose(order.job),
            "" if order.job.due is None else due_date(problem, order.job.due),
            "never" if order.end is None else when(problem, order.end),
            Cell(status(result, order), alarm=True),
        )
        for order in worst_first(result)
        if needs_attention(result, order)
    ]
    header = ("Order", "Part", "For", "Due", "Done", "Status")
    return ReportTable("Late orders", header, rows).without_columns_of("")


def changed_dates(result: Result) -> ReportTable:
    """The orders that a replan adds, and those whose end it moves, late ones first."""
    header = ("Order", "For", "Was", "Is now", "Change", "Status")
    rows = list(_changed_dates(result)) if isinstance(result, Replan) else []
    return ReportTable("Dates that changed", header, rows)


def _changed_dates(replan: Replan) -> Iterator[tuple[str | Cell, ...]]:
    problem = replan.problem
    added = [(o, None) for o in orders_of(replan.verdict) if o.job.name in replan.added]
    moved = sorted(date_changes(replan.verdict, replan.previous), key=lambda row: not row[0].late)
    for order, was in (*added, *moved):
        end, change, state = order.end or 0, "new", status(replan, order)
        if was is not None:
            change = f"{lasting(problem, abs(end - was))} {'later' if end > was else 'earlier'}"
            if order.job.due is not None and (was > order.job.due) != (order.late > 0):
                state = f"now {state}"
        before = "" if was is None else when(problem, was)
        name = Cell(order.job.name, job=order.job.name)
        yield (
            name,
            whose(order.job),
            before,
            when(problem, end),
            change,
            Cell(state, alarm=order.late > 0),
        )


def change_of_dates(result: Result) -> list[str]:
    """For a replan, a sentence on how many orders it moves."""
    if not isinstance(result, Replan):
        return []
    moves = [(order.end or 0) > was for order, was in date_changes(result.verdict, result.previous)]
    counts = {"later": sum(moves), "earlier": len(moves) - sum(moves), "new": len(result.added)}
    told = [f"{count:,} {label}" for label, count in counts.items() if count]
    return [f"Dates that changed in this replan: {listed(told) if told else 'none'}"]


def orders_lines(result: Result) -> list[str]:
    late, changed = late_orders(result), changed_dates(result)
    return [
        answer(result),
        *(late.lines(_MOST_LINES) if late.rows else ()),
        *change_of_dates(result),
        *(changed.without_columns_of("").lines(_MOST_LINES) if changed.rows else ()),
    ]
