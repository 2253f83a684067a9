"""The tables that may stand beside the routes, in the order in which they build on each other."""

from collections.abc import Callable, Mapping, Sequence

from scenarios.io.draft import Draft
from scenarios.io.layouts.orders import read_orders
from scenarios.io.shop.calendars import read_closures, read_shifts
from scenarios.io.shop.machines import read_groups, read_machines
from scenarios.io.shop.pair_times import read_setups, read_transport
from scenarios.io.shop.pins import read_pins
from scenarios.io.tables import vocabulary
from scenarios.io.tables.cells import Sheet
from scenarios.io.tables.choices import Choices
from scenarios.io.tables.table import Table

SECTIONS: dict[str, tuple[vocabulary.Vocabulary, Callable[[Table, Draft], None]]] = {
    "groups": (vocabulary.MACHINES, read_groups),
    "machines": (vocabulary.MACHINES, read_machines),
    "orders": (vocabulary.ORDERS, read_orders),
    "setups": (vocabulary.SETUPS, read_setups),
    "transport": (vocabulary.TRANSPORT, read_transport),
    "shifts": (vocabulary.SHIFTS, read_shifts),
    "closures": (vocabulary.CLOSURES, read_closures),
    "pins": (vocabulary.PINS, read_pins),
}


def read_sections(
    sheets: Mapping[str, Sequence[Sheet]], draft: Draft, choices: Choices | None = None
) -> None:
    for section, (words, read) in SECTIONS.items():
        for sheet in sheets.get(section, ()):
            table = draft.table(sheet, words, choices if section == "orders" else None)
            if sheet.keyed:
                table.refuse_unknown_keys()
            if table.rows:
                read(table, draft)
