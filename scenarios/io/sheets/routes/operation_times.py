"""Joining the rows of one step: its times on each machine and with each worker, and its pins."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from scenarios.io.sheets.draft import Draft
from scenarios.io.sheets.routes.job_details import crew_sizes
from scenarios.io.sheets.routes.options import Options
from scenarios.io.sheets.routes.sequence import OperationRows
from scenarios.io.tables.cells import name_of
from scenarios.io.tables.names import Names
from scenarios.io.tables.numbers import looks_numeric
from scenarios.io.tables.table import Table
from scenarios.routes import NOTHING, Report, RouteOperation, Times
from scheduler.model.errors import InputError
from scheduler.model.job import STATUSES
from scheduler.model.ticks import format_time


class RowTimes(NamedTuple):
    """Each row's machines with their times, their `fixed` times, and the `setups` among those."""

    options: list[Options]
    fixed: list[Options] | None
    setups: list[Options] | None


class OperationMaker:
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
        known = Names("machine", draft.machines)
        pinned = table.optional("pinned_machine", lambda cell: known.find(cell) or name_of(cell))
        columns: dict[str, tuple[Sequence[Any], str]] = {
            "start": (table.times("pinned_start", draft.timing.moment), "pinned starts"),
            "machine": (pinned, "pinned machines"),
            "crew": (crew_sizes(table, "crew", draft.timing), "crews"),
        }
        self._columns = {key: one for key, one in columns.items() if set(one[0]) != {None}}
        self._workers = table.optional("worker", name_of)
        draft.named_resources |= dict.fromkeys(filter(None, self._workers), False)
        further = self._columns, times.fixed, times.setups, any(self._workers), any(reports)
        self._times_alone = not any(further)

    def make(
        self, job: str, operation: OperationRows, details: Mapping[str, Any], position: int
    ) -> RouteOperation:
        table, rows = self._table, operation.rows
        if self._times_alone and len(rows) == 1 and len(own := self._times.options[rows[0]]) == 1:
            place = table.place(rows[0])
            return RouteOperation(
                dict(own), operation.name, details=details or NOTHING, place=place
            )
        what = f"{job} operation {operation.name or position}"
        if rows[1:] and self._one_row and not self._workers[rows[0]]:
            raise table.clash(rows[0], rows[1], f"both have {what}")
        timed = self._by_worker if "worker" in table else self._timed
        fields: dict[str, Any] = {"name": operation.name, "place": table.place(rows[0])}
        for key, (cells, words) in self._columns.items():
            if (value := table.agreed(cells, rows, f"{what} two {words}")) is not None:
                fields[key] = value
        if any(map(self._reports.__getitem__, rows)):
            fields |= self._reported(rows)
        return RouteOperation(details=details or NOTHING, **timed(rows, what), **fields)

    def _by_worker(self, rows: Sequence[int], what: str) -> dict[str, Any]:
        by_worker: dict[str | None, list[int]] = {}
        for row in rows:
            by_worker.setdefault(self._workers[row], []).append(row)
        ways = {
            worker: RouteOperation(**self._timed(own, what)) for worker, own in by_worker.items()
        }
        plain = ways.pop(None, RouteOperation({}))
        times, fixed, setup = plain.times, plain.fixed, plain.setup
        for way in ways.values():
            times, fixed = {**way.times, **times}, {**way.fixed, **fixed}
            setup = {**setup, **{m: min(time, setup.get(m, time)) for m, time in way.setup.items()}}
        workers = {worker: way for worker, way in ways.items() if worker}
        return {"times": times, "fixed": fixed, "setup": setup, "workers": workers}

    def _reported(self, rows: Sequence[int]) -> dict[str, Any]:
        """The furthest report of these rows, and the machine if just one of them is running."""
        furthest = max(rows, key=self._progress)
        report, options = self._reports[furthest], self._times.options[furthest]
        alone = sum(self._progress(row) == self._progress(furthest) for row in rows) == 1
        taken = report and report.status == "running" and rows[1:] and alone and len(options) == 1
        return {"report": report, "machine": options[0][0]} if taken else {"report": report}

    def _progress(self, row: int) -> tuple[int, float]:
        report = self._reports[row] or Report()
        return STATUSES.index(report.status or "open"), report.completed or 0

    def _timed(self, rows: Sequence[int], what: str) -> dict[str, Any]:
        kinds = zip(("times", "fixed", "setup"), self._times, strict=True)
        return {key: self._joined(own, rows, what) for key, own in kinds if own}

    def _joined(self, options: list[Options], rows: Sequence[int], what: str) -> Times:
        if len(rows) == 1 and len(options[rows[0]]) == 1:
            return dict(options[rows[0]])
        found: dict[str, tuple[int, float]] = {}
        for row in rows:
            for machine, time in options[row]:
                first, known = found.setdefault(machine, (row, time))
                if known != time:
                    both = f"{format_time(known)} and {format_time(time)}"
                    raise self._clash(first, row, f"give {what} on {machine} two durations, {both}")
                if first != row and self._table.rows[first] != self._table.rows[row]:
                    raise self._clash(first, row, f"both have {what} on {machine}")
        return {m: found[m][1] for m in sorted(found, key=lambda m: self._rank.get(m, 0))}

    def _clash(self, first: int, second: int, cause: str) -> InputError:
        """An error on two rows of one step. If their words differ, it offers to keep them apart."""
        pairs = zip(self._table.rows[first], self._table.rows[second], strict=True)
        if any(a != b and a and b and not looks_numeric(a) for a, b in pairs):
            cause += f"; if each row is a step of its own, give {self._table.advice('step')}"
        return self._table.clash(first, second, cause)
