"""Alternative machines in columns of their own, each beside its duration."""

import re
from collections import defaultdict

from scenarios.io.draft import Draft
from scenarios.io.layouts.options import Options
from scenarios.io.layouts.wide import numbered_machines
from scenarios.io.tables import vocabulary
from scenarios.io.tables.cells import name_of
from scenarios.io.tables.headers import heading_of
from scenarios.io.tables.table import Table

_ALTERNATIVE = re.compile(
    r"(?i)\balt(ernat(iv)?e)?(?![a-z])|backup|primary|secondary|\d+|备选|替代"
)


def column_pairs(table: Table) -> list[tuple[int, int]]:
    """Pairs of columns such as Machine 1, Time 1, Machine 2, Time 2, or Alt machine, Alt time."""
    by_role = defaultdict(list)
    marked = set()
    for index, heading in enumerate(table.headings):
        bare, marks = _ALTERNATIVE.subn("", heading.text.replace("_", " "))
        found = heading_of(bare).role(vocabulary.ROUTES)
        if found and index not in table.chosen.get("ignore", ()):
            by_role[found[0]].append(index)
            marked |= {found[0]} if marks else set()
    machines, times = by_role["machine"], by_role["duration"]
    if len(machines) < 2 or "machine" not in marked or "machine" in table.chosen:
        return []
    if len(times) == 1 and not numbered_machines(table):
        times *= len(machines)
    return list(zip(machines, times, strict=True)) if len(times) == len(machines) else []


def side_by_side(table: Table, pairs: list[tuple[int, int]], draft: Draft) -> list[Options]:
    if "operation" not in table and "step" not in table:
        raise table.fault(
            "a row's machines could be alternatives or a route; "
            "add an 'operation' column, with a row for each operation"
        )
    options: list[Options] = [[] for _ in table.rows]
    for machine_column, time_column in pairs:
        times = table.times(time_column, draft.timing.duration)
        for row, machine in enumerate(table.optional(machine_column, name_of)):
            if machine is not None and (time := times[row]) is not None:
                options[row].append((machine, time))
            elif machine is not None:
                raise table.fault(f"{machine} has no duration", row, time_column)
            elif times[row] and (not options[row] or time_column != pairs[0][1]):
                raise table.fault("this duration has no machine", row, time_column)
    if [] in options:
        raise table.fault("the operation has no machine", options.index([]), pairs[0][0])
    return options
