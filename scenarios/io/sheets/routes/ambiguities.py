"""Tables of routes that could be read in two ways. Each is refused, or its reading is told."""

import re
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import chain, pairwise
from operator import itemgetter

from scenarios.io.sheets.routes.options import Options
from scenarios.io.sheets.unread import could_matter
from scenarios.io.tables import lists
from scenarios.io.tables.cells import folded, is_nothing, shown, text_of
from scenarios.io.tables.choices import IGNORE
from scenarios.io.tables.numbers import looks_numeric
from scenarios.io.tables.table import MAPPING_HINT, Table

_HELPER = re.compile(
    r"operator|worker|labou?r|technician|machinist|setter|crew|staff|person|employee|\btool"
    r"|fixture|bediener|mitarbeiter|werkzeug|工人|操作员|人员|刀具|夹具"
)
_PREDECESSOR = re.compile(r"pred|preced|previous|after|depend|vorgänger|紧前|前置")
_DESCRIPTION = re.compile(r"desc\w*\.?|text|name|bezeichnung|beschreibung|描述|说明|名称")


def check_alternatives(
    table: Table, operations: Sequence[Sequence[int]], options: Sequence[Options], jobs: int
) -> None:
    """Warn where the rows of one operation, which are read as alternatives, seem to be none."""
    if "machine" not in table or "alternatives" in table.chosen:
        return
    stepped = "step" in table.chosen or not table.roles.keys().isdisjoint(["step", "operation"])
    lists_of_machines = (row for row, found in enumerate(options) if len(found) > 1)
    if (
        not stepped
        and len(operations) == jobs
        and (listing := next(lists_of_machines, None)) is not None
    ):
        table.warn(
            "each job has one row, whose machines are read as alternatives for one step; if they "
            f"are its route, give each a row, and if not, give {table.advice('alternatives')}",
            listing,
        )
    if len(operations) == len(table):
        return
    column = table.roles["machine"][0]
    is_helper = cache(lambda name: bool(_HELPER.search(folded(name))))
    resources = "resource" in folded(table.headings[column].text)
    for rows in (rows for rows in operations if len(rows) > 1):
        times = dict(pair for row in rows for pair in options[row])
        helpers = set(map(is_helper, times))
        if len(helpers) > 1 or (resources and _unlike_with_one_time(times)):
            table.warn(
                f"{' and '.join(map(repr, times))} are read as alternatives, of which the step "
                "takes one; if it needs them all, list people and tools in a column 'needs', "
                f"and if not, give {table.advice('alternatives')}",
                rows[0],
            )
            break
    _check_descriptions(table, operations)
    _refuse_joined_alternatives(table, operations, options)


def _refuse_joined_alternatives(
    table: Table, operations: Sequence[Sequence[int]], options: Sequence[Options]
) -> None:
    """Refuse alternatives that a later operation follows both of, as then both are needed."""
    for column in (at for at in table.spare() if _PREDECESSOR.search(folded(table.header[at]))):
        cells = table.cells(column)
        for rows, (following, *_) in pairwise(operations):
            machines = {machine for row in rows for machine, _ in options[row]}
            if rows[1:] and len(machines & set(map(text_of, lists.items(cells[following])))) > 1:
                both = f"{table.advice('step')} {table.advice('links', column)}"
                raise table.clash(
                    rows[0],
                    rows[1],
                    f"are one step, and so alternatives, but {table.title(column)} has the next "
                    f"step follow both; if both are needed, number them apart, or give {both}",
                )


def _check_descriptions(table: Table, operations: Sequence[Sequence[int]]) -> None:
    """Warn where an unread description differs between the rows of one operation."""
    for column in table.spare():
        if not _DESCRIPTION.fullmatch(folded(table.headings[column].text)):
            continue
        cells = table.cells(column)
        for rows in (rows for rows in operations if len(rows) > 1):
            texts = {folded(cells[row]): shown(cells[row]) for row in rows if cells[row] != ""}
            if len(texts) > 1:
                table.warn(
                    f"{' and '.join(map(repr, texts.values()))} under {table.title(column)} are "
                    f"read as alternatives for one step; if so, give "
                    f"{table.advice(IGNORE, column)}, and if each row is a step of its own, "
                    f"number them apart or give {table.advice('step')}",
                    rows[0],
                    column,
                )
                return


def check_zeros(
    table: Table, operations: Sequence[Sequence[int]], totals: Sequence[Options]
) -> None:
    """Warn of a time of 0 that may mean "cannot run here", or a time in an unread column."""
    if all(map(itemgetter(1), chain.from_iterable(totals))):
        return
    unread = [at for at in table.spare() if could_matter(table, at)]
    told = False
    for rows in operations:
        times = dict(pair for row in rows for pair in totals[row])
        if not any(times.values()):
            for column in [at for at in unread if _is_amount(table, rows[0], at)]:
                unread.remove(column)
                table.warn(
                    f"the step takes no time, but has {shown(table.rows[rows[0]][column])} under "
                    f"{table.title(column)}, which is not read; put its time with the others, "
                    f"or {MAPPING_HINT}",
                    rows[0],
                    column,
                )
        elif not all(times.values()) and not told:
            told, free = True, min(times, key=times.__getitem__)
            table.warn(
                f"the step takes no time on {free}, which will be preferred to the others; "
                f"if 0 means that {free} cannot do it, leave {free} out",
                rows[0],
            )


def _unlike_with_one_time(times: Mapping[str, float]) -> bool:
    """Whether unlike names share one time, as a lathe and its operator would."""
    stems = {re.sub(r"[\W\d_]+.?$", "", folded(name)) for name in times}
    return len(stems) > 1 and len(set(times.values())) == 1


def _is_amount(table: Table, row: int, column: int) -> bool:
    cell = table.rows[row][column]
    return not is_nothing(cell) and cell not in (0, "0") and looks_numeric(cell)
