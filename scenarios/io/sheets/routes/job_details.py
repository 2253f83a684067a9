"""What a job has besides its route: release, due date, weight, family, quantity and links."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from scenarios.io.sheets.draft import Draft
from scenarios.io.tables.cells import (
    Cell,
    folded,
    is_nothing,
    is_zero,
    name_of,
    shown,
    text_of,
)
from scenarios.io.tables.dates import clock_time, is_midnight, is_whole_day, stands_for_no_date
from scenarios.io.tables.labels import order_labels
from scenarios.io.tables.lists import names_in, separator_in
from scenarios.io.tables.names import Names
from scenarios.io.tables.split_dates import join_dates
from scenarios.io.tables.statuses import closed_orders
from scenarios.io.tables.table import Table
from scenarios.io.tables.timing import Timing
from scenarios.io.tables.words import weight_in
from scenarios.routes import Route
from scheduler.model.errors import InputError
from scheduler.model.ticks import Time, as_amount

_LARGEST_CREW = 100
_OF_LOTS = re.compile(r"(?i)total|^\W*est|expected|planned|remaining|left|gesamt")


def with_details(
    routes: Sequence[Route], rows: Sequence[Sequence[int]], table: Table, draft: Draft
) -> list[Route]:
    """The routes, each with what its `rows` say. Any of them may say it, but they must agree."""
    counted = any(route.per_piece or _counts_pieces(route) for route in routes)
    columns = _details(table, draft, counted=counted)
    several = "lot_size" not in table and set(columns.get("quantity", ())) - {None, 1}
    if several and not any(route.per_piece for route in routes) and not _has_lot_times(draft):
        _doubt_lot_times(draft)
    routes = [
        replace(route, labels={**route.labels, **labels}) if labels else route
        for route, labels in zip(routes, order_labels(table, rows), strict=True)
    ]
    if not columns:
        return routes
    titles = {role: table.title(role) if role in table else role for role in columns}
    return [
        replace(route, **_agreed(route, own, table, columns, titles))
        for route, own in zip(routes, rows, strict=True)
    ]


def moments(table: Table, role: str, timing: Timing) -> list[Time | None]:
    """A column of dates or times."""
    times = table.times(role, timing.moment)
    if role in table:
        refuse_lost_date(table, role, timing, usually_dates=role == "release")
    return times


def drop_placeholder_dates(table: Table, role: str) -> None:
    """Empty the cells that stand for no date. A release in the year 9999 stays, to be refused."""
    for at in table.roles.get(role, ()):
        cells = filter(stands_for_no_date, set(table.cells(at)))
        if empty := {cell for cell in cells if role != "release" or "999" not in text_of(cell)}:
            for row in table.rows:
                row[at] = "" if row[at] in empty else row[at]


def refuse_lost_date(table: Table, role: str, timing: Timing, *, usually_dates: bool) -> None:
    """Refuse a plain number that stands among dates, or where all look like dates."""
    cells, heading = table.cells(role), table.headings[table.index(role)]
    distinct = set(cells)
    numbers = {cell for cell in distinct if timing.number(cell)}
    if not numbers or heading.unit or table.sheet.keyed:
        return
    expected = timing.start or "date" in heading.text.lower() or numbers == distinct
    lost = expected and usually_dates and all(map(timing.resembles_date, numbers))
    if lost or any(map(timing.date, distinct - numbers)):
        row = next(row for row, cell in enumerate(cells) if cell in numbers)
        raise table.fault(
            f"{shown(cells[row])} could be a date that lost its format; "
            "write it as a date, or put the unit of such numbers in the heading",
            row,
            role,
        )


def _details(table: Table, draft: Draft, *, counted: bool) -> dict[str, Sequence[Any]]:
    """The columns that the table has. A quantity counts only for times that are per piece."""
    timing = draft.timing
    for role in ("release", "due"):
        drop_placeholder_dates(table, role)
        join_dates(table, role, timing)
    found: dict[str, Sequence[Any]] = {
        "release": _releases(table, timing) if "release" in table else [],
        "due": _due_dates(table, draft) if "due" in table else [],
        "weight": table.optional("weight", partial(amount, timing)),
        "family": table.optional("family", name_of),
    }
    if counted or draft.pieces_matter or _has_lot_times(draft):
        found["quantity"] = table.optional("quantity", partial(_quantity, timing))
        _refuse_dotted_thousands(table, timing)
    elif "quantity" in table and table.sheet.keyed:
        raise table.fault("a quantity needs the product that it is of")
    found = {role: values for role, values in found.items() if role in table}
    if "lot_size" in table:
        found["quantity"] = table.optional("lot_size", partial(_quantity, timing))
    if "weight" not in table and _all_known(table, "priority", weight_in):
        found["weight"] = table.optional("priority", weight_in)
        draft.notes.append("priorities weigh 0.5 (low), 1 (normal), 2 (high) and 4 (urgent)")
    of_orders = table.kind == "orders"
    if any(closed := closed_orders(table)):
        found["closed"] = closed
    links = {"after": "after" if of_orders else "after_jobs", "parents": "parents"}
    names = Names("job", [job.name for job in draft.jobs])
    for field, role in links.items():
        if role in table:
            found[field] = table.optional(role, partial(_jobs_in, names))
    if "parents" not in table and table.roles.keys() & {"source", "suffix"}:
        found["source"] = _sources(table, draft)
    return found


def _sources(table: Table, draft: Draft) -> list[str | None]:
    """What each job was raised for, which may be another job: 17-2 is a part of 17."""
    if "source" in table:
        return table.optional("source", text_of)
    jobs = table.cells("job" if "job" in table else "order")
    suffixed = [not is_zero(cell) for cell in table.cells("suffix")]
    if any(suffixed):
        draft.notes.append("a job with a suffix is a part of the one without")
    return [
        text_of(j).rpartition("-")[0] if own else None
        for j, own in zip(jobs, suffixed, strict=True)
    ]


def _has_lot_times(draft: Draft) -> bool:
    """Whether the durations are known to be those of whole lots."""
    routes = next((one for one in draft.tables if one.kind == "routes" and "duration" in one), None)
    return routes is not None and (
        "duration" in routes.chosen or bool(_OF_LOTS.search(routes.title("duration")))
    )


def _doubt_lot_times(draft: Draft) -> None:
    """Warn that the durations are taken for the lot, though there are quantities above 1."""
    for routes in (one for one in draft.tables if one.kind == "routes" and "duration" in one):
        routes.warn(
            f"{routes.title('duration')} is taken to be for the whole lot; give "
            f"{routes.advice('duration', 'duration')} if so, "
            f"or else {routes.advice('per_piece', 'duration')}"
        )


def is_headcount(table: Table, role: str) -> bool:
    """Whether a column under a plural such as "Machines" says how many, and not which."""
    column = table.roles[role][0]
    numbers = (re.fullmatch(r"\d?\d?(\.0+)?", text_of(cell)) for cell in table.cells(column))
    plural = table.headings[column].keys[:1] and table.headings[column].keys[0].endswith("s")
    return bool(plural) and role not in table.chosen and all(numbers)


def is_crew_size(table: Table, role: str) -> bool:
    """Whether a column for people says how many, or what share of one, and not who."""
    heading = table.headings[table.roles[role][0]]
    numbers = (re.fullmatch(r"\d{0,3}([.,]\d+)? ?%?", text_of(c)) for c in set(table.cells(role)))
    sized = "%" in heading.text or "crewsize" in heading.keys
    return is_headcount(table, role) or (sized and all(numbers))


def crew_sizes(table: Table, role: str, timing: Timing) -> list[float | None]:
    """People, or shares of one. A workbook keeps 50% as 0.5, so small percentages are shares."""

    def size(cell: Cell) -> float:
        signed = isinstance(cell, str) and cell.endswith("%")
        number = amount(timing, str(cell).rstrip("% ") if signed else cell)
        number /= 100 if signed or hundreds else 1
        if number > _LARGEST_CREW or 0 < number % 1 < 0.001:
            raise InputError(f"{shown(cell)} is no size of a crew, such as 2 or 0.5")
        return int(number) if number % 1 == 0 else number

    percent = role in table and "%" in table.headings[table.index(role)].text
    hundreds = percent and any((timing.number(cell) or 0) > 5 for cell in set(table.cells(role)))
    return table.optional(role, size)


def _counts_pieces(route: Route) -> bool:
    detailed = (one for one in route.operations if one.details or one.report)
    return any(
        one.details.keys() & {"transfer", "completed"} or (one.report and one.report.completed)
        for one in detailed
    )


def _all_known(table: Table, role: str, meaning: Callable[[Cell], object]) -> bool:
    """Whether the table has the role, and `meaning` knows every word in its column."""
    return role in table and all(is_nothing(c) or meaning(c) for c in set(table.cells(role)))


def _jobs_in(known: Names, cell: Cell) -> tuple[str, ...] | None:
    if folded(cell) == "0" and not known.find(cell):
        return None
    # A slash is more often part of an order's number than between two.
    whole = known.find(cell) or separator_in(cell) == "/"
    return (name_of(cell),) if whole else tuple(names_in(cell))


def _due_dates(table: Table, draft: Draft) -> list[Time | None]:
    """Each row's due date. If all are at 00:00, a due time that is given applies to them."""
    timing, cells = draft.timing, {cell for cell in set(table.cells("due")) if not is_nothing(cell)}
    days = set(filter(is_whole_day, cells))
    midnights = bool(cells) and not days and all(map(is_midnight, cells))
    if midnights and timing.due_time is not None:
        return table.optional("due", timing.due_on)
    if midnights:
        table.warn(
            "the due dates are at 00:00, as their days begin; give --due-time 24:00 if a job may "
            "be done on its day, or else --due-time 00:00"
        )
    if days:
        hour = "the end of its day" if timing.due_time is None else clock_time(timing.due_time)
        draft.notes.append(f"a due date without a time means {hour}")
    times = table.times("due", timing.due)
    refuse_lost_date(table, "due", timing, usually_dates=True)
    return times


def _releases(table: Table, timing: Timing) -> list[Time | None]:
    """Each row's release, at time 0 or later. The earliest date is the start, if none is given."""
    dates = table.read("release", timing.date)
    if timing.open and not timing.start:
        timing.start = min(filter(None, dates), default=None)
    times = moments(table, "release", timing)
    if min(filter(None, times), default=0) >= 0:
        return times
    for row, time in enumerate(times):
        if time and time < 0 and not dates[row]:
            raise table.fault("a release must be 0 or more", row, "release")
    return [time and max(time, 0) for time in times]


def count_in(timing: Timing, cell: Cell, least: int = 1) -> int:
    number = timing.number(cell)
    if number is None or not least <= number < 1e9 or number % 1:
        raise InputError(f"expected a whole number from {least}, not {shown(cell)}")
    return int(number)


def amount(timing: Timing, cell: Cell) -> float:
    if (number := timing.number(cell)) is None:
        empty = "this cell is empty, but needs a number"
        raise InputError(empty if cell == "" else f"{shown(cell)} is not a number")
    return as_amount(number, "it")


def _refuse_dotted_thousands(table: Table, timing: Timing) -> None:
    """Refuse a quantity such as 1.200 among whole ones, where it may mean 1,200."""
    cells = table.cells("quantity") if "quantity" in table else []
    texts = [cell for cell in dict.fromkeys(cells) if isinstance(cell, str) and cell]
    dotted = [text for text in texts if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text)]
    others = [text for text in texts if text not in dotted]
    padded = any(text.endswith("0") for text in dotted) and others
    if (padded or table.sheet.delimiter == ";") and all(map(str.isdecimal, others)):
        for text in (text for text in dotted if (timing.number(text) or 0) < 1000):
            plain = f"{float(text):g}" if text.endswith("0") else f"{text}0"
            cause = f"the '.' in {text} could mark decimals or thousands"
            raise table.fault(
                f"{cause}; write {plain} or {text.replace('.', '')}", cells.index(text), "quantity"
            )


def _quantity(timing: Timing, cell: Cell) -> float:
    if not (number := amount(timing, cell)):
        raise InputError("a quantity must be above 0; leave out an order for nothing")
    return number


def _agreed(
    route: Route,
    rows: Sequence[int],
    table: Table,
    columns: Mapping[str, Sequence[Any]],
    titles: Mapping[str, str],
) -> dict[str, Any]:
    details: dict[str, Any] = {}
    for role, values in columns.items():
        if role in ("after", "parents"):
            if links := [name for row in rows for name in values[row] or ()]:
                details[role] = tuple(dict.fromkeys([*getattr(route, role), *links]))
            continue
        # Later rows of a job often have 0 where its first has the value.
        said = [rows[0], *(row for row in rows[1:] if values[row])] if rows else []
        value = table.agreed(values, said, f"{route.name} two values of {titles[role]}")
        if value is not None:
            details[role] = value
    if rows and details.keys() & {"after", "parents", "source"}:
        details["place"] = table.place(rows[0])
    if "quantity" in columns and rows and route.per_piece and not details.get("quantity"):
        raise table.fault(f"{route.name} has no quantity", rows[0], "quantity")
    return details
