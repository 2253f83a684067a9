"""What lists and reports call orders, machines and people, beside their codes."""

import re
from collections.abc import Sequence

from scenarios.io.tables.cells import folded, text_of
from scenarios.io.tables.table import Table

_SALES_ORDER = re.compile(r"(sales ?order|so)\b")
_NAME = re.compile(r"name\b|descr|bezeichnung|名称|姓名")


def order_labels(table: Table, rows: Sequence[Sequence[int]]) -> list[dict[str, str]]:
    """For each job, the first of each label on its rows. Labels need not agree."""
    columns = {
        role: table.roles[role][-1]
        for role in ("description", "customer", "sales_order")
        if role in table
    }
    # Either heading could have named the jobs, had there been no better one.
    key = next((table.roles[role][0] for role in ("job", "order") if role in table), None)
    for at in table.candidates("job"):
        if at != key and _SALES_ORDER.match(folded(table.headings[at].text)):
            columns.setdefault("sales_order", at)
            table.meanings[at] = "sales_order"
    if "product" in table and key is not None:
        columns["part"] = table.roles["product"][0]
    if "part" in table:
        columns["part"] = table.index("part")
    cells = {label: table.optional(at, text_of) for label, at in columns.items()}
    return [
        {label: text for label, own in cells.items() for row in job[::-1] if (text := own[row])}
        for job in rows
    ]


def second_names(table: Table) -> list[str | None]:
    """By row, the name beside a machine's or a person's code. Ask once all else is read."""
    named = (at for at in table.spare() if _NAME.search(folded(table.headings[at].text)))
    known = (
        at
        for at in named
        if (table.headings[at].role(table.words) or ["machine"])[0] in ("machine", "resource")
    )
    if (column := table.index("label") if "label" in table else next(known, None)) is None:
        return [None] * len(table)
    table.meanings[column] = "label"
    return table.optional(column, text_of)
