"""Joining the rows of one step: its times on each machine and with each worker, and its pins."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from scenarios.io.draft import Draft
from scenarios.io.layouts.details import count_in
from scenarios.io.layouts.options import Options
from scenarios.io.layouts.steps import StepRows
from scenarios.io.names import Names
from scenarios.io.tables.cells import name_of
from scenarios.io.tables.table import Table
from scenarios.routes import NOTHING, Report, Step, Times
from scheduler.model.job import STATUSES
from scheduler.model.ticks import format_time


class RowTimes(NamedTuple):
    """Each row's machines with their times, their `fixed` times, and the `setups` among those."""

    options: list[Options]
    fixed: list[Options] | None
    setups: list[Options] | None


class StepMaker:
    """Joins the rows of a step, which must not contradict each other."""

    def __init__(
        self,
        table: Table,
        draft: Draft,
        times: RowTimes,
        reports: Sequence[Report | None],
        one_row: bool,
    ) -> None:
        self._table, self._times, self._reports, self._one_row = table, times, reports, one_row
        self._rank = {name: rank for rank, name in enumerate(draft.machines)}
        self._starts = table.times("pinned_start", draft.timing.moment)
        known = Names("machine", draft.machines)
        self._pinned = table.optional("pinned_machine", lambda c: known.find(c) or name_of(c))
        self._workers = table.optional("worker", name_of)
        self._crews = table.optional("crew", partial(count_in, draft.timing, least=0))
        draft.named_resources |= dict.fromkeys(filter(None, self._workers), False)

    def make(self, job: str, step: StepRows, details: Mapping[str, Any], position: int) -> Step:
        table, (first, *others) = self._table, step.rows
        what = f"{job} operation {step.name or position}"
        if others and self._one_row and not self._workers[first]:
            raise table.clash(first, others[0], f"both have {what}")
        by_worker: dict[str | None, list[int]] = {}
        for row in step.rows:
            by_worker.setdefault(self._workers[row], []).append(row)
        ways = {worker: self._timed(rows, what) for worker, rows in by_worker.items()}
        plain = ways.pop(None, Step({}))
        times, fixed, setup = plain.times, plain.fixed, plain.setup
        for way in ways.values():
            times, fixed = {**way.times, **times}, {**way.fixed, **fixed}
            setup = {**setup, **{m: min(time, setup.get(m, time)) for m, time in way.setup.items()}}
        machine = table.agreed(self._pinned, step.rows, f"{what} two pinned machines")
        crew = table.agreed(self._crews, step.rows, f"{what} two crew sizes")
        furthest = max(step.rows, key=self._progress) if others else first
        report, options = self._reports[furthest], self._times.options[furthest]
        # Of several alternatives, the one that alone is reported to be running is the one taken.
        alone = sum(self._progress(row) == self._progress(furthest) for row in step.rows) == 1
        if report and report.status == "running" and others and alone and len(options) == 1:
            machine = options[0][0]
        return Step(
            times,
            step.name,
            fixed,
            table.agreed(self._starts, step.rows, f"{what} two pinned starts"),
            machine,
            setup,
            {worker: way for worker, way in ways.items() if worker} or NOTHING,
            details or NOTHING,
            report,
            table.place(first),
            1 if crew is None else crew,
        )

    def _progress(self, row: int) -> tuple[int, float]:
        report = self._reports[row] or Report()
        return STATUSES.index(report.status or "open"), report.completed or 0

    def _timed(self, rows: Sequence[int], what: str) -> Step:
        times, fixed, setups = (
            self._joined(one, rows, what) if one else NOTHING for one in self._times
        )
        return Step(times, fixed=fixed, setup=setups)

    def _joined(self, options: list[Options], rows: Sequence[int], what: str) -> Times:
        if len(rows) == 1 and len(options[rows[0]]) == 1:
            return dict(options[rows[0]])
        found: dict[str, tuple[int, float]] = {}
        for row in rows:
            for machine, time in options[row]:
                first, known = found.setdefault(machine, (row, time))
                if known != time:
                    both = f"{format_time(known)} and {format_time(time)}"
                    raise self._table.clash(
                        first, row, f"give {what} on {machine} two durations, {both}"
                    )
                if first != row and self._table.rows[first] != self._table.rows[row]:
                    raise self._table.clash(first, row, f"both have {what} on {machine}")
        return {m: found[m][1] for m in sorted(found, key=lambda m: self._rank.get(m, 0))}
