"""What a step has besides its times: predecessors, needs, a wait, a transfer batch, a family."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from scenarios.io.sheets.draft import Draft
from scenarios.io.sheets.progress import is_time_left
from scenarios.io.sheets.routes.job_details import amount, moments
from scenarios.io.sheets.routes.options import Options
from scenarios.io.sheets.routes.outside import in_working_days, outside_times
from scenarios.io.sheets.routes.sequence import OperationRows
from scenarios.io.tables import lists, vocabulary
from scenarios.io.tables.cells import Cell, folded, is_nothing, name_of, shown, text_of
from scenarios.io.tables.choices import IGNORE
from scenarios.io.tables.names import position_of
from scenarios.io.tables.table import Table
from scenarios.io.tables.words import known_status, needs_in, yes
from scenarios.routes import NO_MACHINE
from scheduler.model.job import Need

_FIRST = frozenset(["0", "start", "first", "keine", "kein"])


class OperationDetails:
    """The columns of a table of routes that become an operation's further fields.

    `options` are the machines of each row, and `waits` any more time that follows it.
    """

    def __init__(
        self, table: Table, draft: Draft, options: Sequence[Options], waits: Sequence[float]
    ) -> None:
        timing = draft.timing
        self._table, self._options = table, options
        lags = {at: table.times(at, timing.duration) for at in _plain_columns(table, "wait")}
        all_waits = zip(waits, *lags.values(), strict=True) if lags or any(waits) else ()
        self._columns: dict[str, Sequence[Any]] = {
            "wait": [sum(filter(None, row)) or None for row in all_waits],
            "max_wait": _largest_waits(table, draft),
            **_working_days(table, draft, waits, lags),
            "transfer": [n or None for n in table.optional("transfer", partial(amount, timing))],
            "step": table.optional("step_label", name_of),
            "family": table.optional("step_family", name_of),
            "release": [t and max(t, 0) for t in moments(table, "step_release", timing)],
        }
        if is_time_left(table):
            self._columns["status"] = table.optional("status", known_status)
            self._columns["completed"] = table.optional("completed", partial(amount, timing))
        self._columns = {
            key: cells
            for key, cells in self._columns.items()
            if any(cells) or (key == "max_wait" and 0 in cells)
        }
        self._needs = _needs(table, draft)
        self._role = "links" if "links" in table else "after"
        self._after = table.read(self._role, _predecessors) if self._role in table else None

    def of_job(
        self, job: str, operations: Sequence[OperationRows], jobs: Mapping[str, object]
    ) -> tuple[list[dict[str, Any]], list[str]]:
        """The details of each step, and the other jobs that it comes after."""
        details = [
            self._of_operation(job, op, position) for position, op in enumerate(operations, 1)
        ]
        if self._after is None:
            return details, []
        parts: list[str] = []
        for own, operation in zip(details, operations, strict=True):
            names = self._table.agreed(
                self._after, operation.rows, f"a step of {job} two predecessors"
            )
            text = text_of(self._table.rows[operation.rows[0]][self._table.index(self._role)])
            if text.startswith(f"{job} - "):  # its own steps, written as in "WO/7 - Cut"
                names = _predecessors(text.replace(f"{job} - ", ""))
            found = [self._position(job, name, operation, operations, jobs) for name in names or ()]
            parts += [name for name, at in zip(names or (), found, strict=True) if at is None]
            if names is not None and (any(found) or not names):
                own["after"] = tuple(filter(None, found))
        if self._role == "links" and any("after" in own for own in details):
            # This column lists every link of the job, so an empty cell means no predecessor.
            details = [{"after": ()} | own for own in details]
        self._doubt_gaps(operations, details)
        return details, parts

    def _of_operation(self, job: str, operation: OperationRows, position: int) -> dict[str, Any]:
        numbered = operation.label != str(position) and re.fullmatch(
            r"\D{0,3}\d[\d.]*", operation.label
        )
        details: dict[str, Any] = {"step": operation.label} if numbered else {}
        for key, cells in self._columns.items():
            what = f"{job} operation {operation.name or position} two values of its {key}"
            if (value := self._table.agreed(cells, operation.rows, what)) is not None:
                details[key] = value
        if self._needs and (needs := self._needs_of(operation.rows)):
            details["needs"] = needs
        return details

    def _needs_of(self, rows: Sequence[int]) -> tuple[Need, ...]:
        """An operation's needs. What only some of its rows need is tied to their machines."""
        found: dict[tuple[Need, int], list[str]] = {}
        for row in rows:
            for at, need in enumerate(own := self._needs[row]):
                machines = found.setdefault((need, own[:at].count(need)), [])
                machines += (name for name, _ in self._options[row] if name not in machines)
        everywhere = {machine for row in rows for machine, _ in self._options[row]}
        needs: list[Need] = []
        for (need, _), machines in found.items():
            if NO_MACHINE in machines and set(machines) != everywhere:
                cause = (
                    f"{need.resource} is needed with no machine, so every alternative must need it"
                )
                raise self._table.fault(cause, rows[0])
            shared = set(machines) == everywhere or need.machine
            needs += [need] if shared else [replace(need, machine=name) for name in machines]
        return tuple(needs)

    def _position(
        self,
        job: str,
        name: str,
        operation: OperationRows,
        operations: Sequence[OperationRows],
        jobs: Mapping[str, object],
    ) -> int | None:
        """Where a predecessor is in the job: 0 for none at all, and None if it is another job."""
        table, row = self._table, operation.rows[0]
        labels = [one.label or str(at) for at, one in enumerate(operations, 1)]
        if found := position_of(name, labels) or position_of(
            name, [one.name for one in operations]
        ):
            return found
        # Of several steps with that name, or on that machine, the last one before this is meant.
        earlier = list(enumerate(operations[: operations.index(operation)], 1))
        for at, one in reversed(earlier):
            machines = (machine for own in one.rows for machine, _ in self._options[own])
            if folded(name) in map(folded, (one.name, *machines)) and not name.isdecimal():
                return at
        if folded(name) in _FIRST:
            return 0
        if name in jobs and name != job and not name.isdecimal():
            if operation is not operations[0]:
                table.warn(f"all of {job} waits for {name}, and not just this step", row)
            return None
        raise table.fault(
            f"{job} has no single step {shown(name)!r} to come after, among {', '.join(labels)}, "
            f"and no job is called so; correct it, or give {table.advice(IGNORE, self._role)}",
            row,
            self._role,
        )

    def _doubt_gaps(
        self, operations: Sequence[OperationRows], details: Sequence[Mapping[str, Any]]
    ) -> None:
        """Warn of an empty cell where a later operation joins this one and the one before it."""
        joins = [set(own.get("after", ())) for own in details]
        for position, own in enumerate(details[1:], 2):
            if "after" not in own and any({position - 1, position} <= join for join in joins):
                self._table.warn(
                    f"the step has nothing under {self._table.title('after')}, so it follows the "
                    "one before it; write - if it has no predecessor",
                    operations[position - 1].rows[0],
                )


def _largest_waits(table: Table, draft: Draft) -> list[float | None]:
    limits, flags = table.times("max_wait", draft.timing.duration), table.optional("no_wait", yes)
    return [0 if flag else limit for limit, flag in zip(limits, flags, strict=True)]


def _working_days(
    table: Table, draft: Draft, waits: Sequence[float], lags: Mapping[int, Sequence[float | None]]
) -> dict[str, list[bool | None]]:
    """The rows whose time outside, and those whose wait, is in working days.

    A time outside on a row that has a machine is one of the `waits`.
    """
    outside = in_working_days(table, "outside")
    away = outside_times(table, draft) if outside else [0] * len(table)
    counted = [times for at, times in lags.items() if in_working_days(table, at)]
    counted += [waits] if outside else []
    flags = table.optional("working_days", yes), table.optional("wait_working_days", yes)
    return {
        "calendar": [
            flag or bool(time and not wait) or None
            for flag, time, wait in zip(flags[0], away, waits, strict=True)
        ],
        "wait_calendar": [any(row) or None for row in zip(flags[1], *counted, strict=True)],
    }


def _plain_columns(table: Table, role: str) -> list[int]:
    """All columns of a role, as a wait and a move add up, except limits such as "Wait (max)"."""
    columns = table.candidates(role)
    if role in table.chosen:
        return columns
    return [at for at in columns if not vocabulary.LIMITS.search(folded(table.headings[at].text))]


def _needs(table: Table, draft: Draft) -> list[tuple[Need, ...]]:
    """Each row's needs. People and tools that are named under such a heading need no sheet."""
    columns = []
    for role in ("needs", "operator", "tool", "setup_needs"):
        for at in table.candidates(role) if role in table else ():
            cells = table.optional(at, partial(needs_in, setup_only=role == "setup_needs"))
            columns.append(cells)
            if role != "needs":
                draft.named_resources |= {
                    n.resource: role == "tool" for row in cells for n in row or ()
                }
    rows = zip(*columns, strict=True)
    return [
        tuple(replace(n, setup_only=True) if brief else n for own in row for n in own or ())
        for row, brief in zip(
            rows, table.optional("setup_only", yes) if columns else (), strict=True
        )
    ]


def _predecessors(cell: Cell) -> tuple[str, ...] | None:
    """The names in a cell of predecessors, or None if it leaves the default."""
    if is_nothing(cell):
        return () if folded(cell) in ("-", "–", "—", "none", "无") else None
    items = (text_of(item) for item in lists.items(cell))
    return tuple(name_of(name.strip()) for item in items for name in re.split(r"\+| & ", item))
