"""What the variants of a what-if do to the orders, in a shop that has dates."""

from collections.abc import Iterator, Mapping
from math import inf

from scheduler.model.problem import Problem
from scheduler.model.wording import counted, listed
from shopsim.reports.wording import NOTHING, ReportTable, due_date, lasting, when
from shopsim.results.samples import Row
from shopsim.results.study import KEEP, UNCHANGED, WhatIf

Orders = Mapping[str, Row]
_KEPT = "the plan"
_OPENINGS = {_KEPT: "In the plan", UNCHANGED: "Replanned with no change"}


def order_findings(study: WhatIf) -> Iterator[str]:
    """How many are on time in each plan, and which differ in that from the first plan."""
    plans = _plans(study)
    for change, orders in plans.items():
        dated, late = [row for row in orders.values() if row["due"] is not None], _late(orders)
        opening = _OPENINGS.get(change, f"With “{change}”")
        text = f"{opening}, {len(dated) - len(late):,} of {counted(len(dated), 'open order')}"
        text += " are on time"
        short = [job for job, time in late.items() if time == inf]
        if len(late) > len(short):
            delay = sum(time for time in late.values() if time < inf)
            text += f" and {len(late) - len(short):,} are" if short else " and the rest"
            text += f" {lasting(study.samples.scenario.problem, delay)} late in all"
        text += f"; short of material: {listed(short)}" if short else ""
        before = _late(next(iter(plans.values())))
        for names, what in (before.keys() - late.keys(), "on time"), (late.keys() - before, "late"):
            text += f"; now {what}: {listed(sorted(names))}" if names else ""
        yield f"{text}."


def order_table(study: WhatIf) -> ReportTable:
    """The orders that are late in any of the plans, the latest first."""
    plans, problem = _plans(study), study.samples.scenario.problem
    late = {job: time for orders in reversed(plans.values()) for job, time in _late(orders).items()}
    dues = {row["job"]: row["due"] for row in reversed(study.orders)}
    rows = [
        (
            job,
            due_date(problem, dues[job]),
            *(_end(problem, one.get(job)) for one in plans.values()),
        )
        for job in sorted(late, key=late.__getitem__, reverse=True)
    ]
    titles = ("replanned" if name == UNCHANGED else name for name in plans)
    return ReportTable("When the late orders end, as planned", ("order", "due", *titles), rows)


def _plans(study: WhatIf) -> dict[str, dict[str, Row]]:
    plans: dict[str, dict[str, Row]] = {}
    for row in study.orders:
        plans.setdefault(_KEPT if row["response"] == KEEP else row["change"], {})[row["job"]] = row
    dated = study.samples.scenario.problem.clock and any(r["due"] is not None for r in study.orders)
    return plans if dated and UNCHANGED in plans else {}


def _late(orders: Orders) -> dict[str, float]:
    """By how much. An order that is short of material has no end, and so is late without limit."""
    dated = (row for row in orders.values() if row["due"] is not None)
    delays = {row["job"]: inf if row["end"] is None else row["end"] - row["due"] for row in dated}
    return {job: delay for job, delay in delays.items() if delay > 0}


def _end(problem: Problem, row: Row | None) -> str:
    if row is None:
        return NOTHING
    if row["end"] is None:
        return "never"
    late = row["due"] is not None and row["end"] > row["due"]
    return when(problem, row["end"]) + (" late" if late else "")
