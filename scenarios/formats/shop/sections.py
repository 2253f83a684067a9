"""The tables that may stand beside the routes, in the order in which they build on each other."""

from collections.abc import Callable, Mapping, Sequence

from scenarios.formats.draft import Draft
from scenarios.formats.layouts.orders import read_orders
from scenarios.formats.shop.calendars import read_closures, read_shifts
from scenarios.formats.shop.machines import read_groups, read_machines
from scenarios.formats.shop.pair_times import read_setups, read_transport
from scenarios.formats.shop.pins import read_pins
from scenarios.formats.tables import vocabulary
from scenarios.formats.tables.cells import Sheet
from scenarios.formats.tables.choices import Choices
from scenarios.formats.tables.table import Table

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
