"""Columns of statuses and ticks that say whether work is to be planned."""

from scenarios.io.tables.cells import Cell, folded, is_nothing, shown
from scenarios.io.tables.table import Table
from scenarios.io.tables.words import closed_as, is_yes_or_no, status_in, yes


def known_statuses(table: Table, role: str = "status") -> bool:
    """Whether the column of statuses has any known word. Each unknown one then gets a warning."""
    cells = table.cells(role) if role in table else []
    words = [cell for cell in dict.fromkeys(cells) if not is_nothing(cell)]
    strange = [cell for cell in words if not status_in(cell)]
    if strange == words and role not in table.chosen:
        return False
    for cell in strange[:8]:
        cause = (
            f"{shown(cell)!r} is no known status, and is taken as open; write open, running, done, "
            "cancelled or on hold, or say which under [values] in a mapping"
        )
        table.warnings.append(str(table.fault(cause, cells.index(cell), role)))
    return True


def closed_orders(table: Table) -> list[str | None]:
    """By row, "done" or "withdrawn" for an order that is not to be planned."""

    def state(cell: Cell) -> str | None:
        # A step that is stopped only pauses, but an order that is stopped is on hold.
        return "withdrawn" if folded(cell) == "stopped" else closed_as(cell)

    # Beside routes, the plain roles are about the step.
    status, closed = (
        ("job_status", "job_closed") if table.kind == "routes" else ("status", "closed")
    )
    states: list[str | None] = [None] * len(table)
    if known_statuses(table, status):
        states = table.optional(status, state)
    for role, meaning in ((closed, "done"), ("held", "withdrawn")):
        for at in table.candidates(role) if role in table else ():
            if role in table.chosen or all(
                is_nothing(cell) or is_yes_or_no(cell) for cell in set(table.cells(at))
            ):
                ticks = zip(states, table.optional(at, yes), strict=True)
                states = [own or (meaning if tick else None) for own, tick in ticks]
    return states
