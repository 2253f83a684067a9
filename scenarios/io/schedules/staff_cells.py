"""The `resources` cell of a schedule's row: who works on the operation, and when.

"Ann; Bob" says that each works on it whenever they and its machine can, between its start and
its end. Where that is not so, the times follow the name: "Ann (0-30, 45-60)".
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice

from scenarios.io.tables.names import Names
from scheduler.model.calendar import Span
from scheduler.model.errors import InputError
from scheduler.model.hours import hours_of
from scheduler.model.problem import Problem
from scheduler.model.schedule import Assignment, Slot
from scheduler.model.ticks import as_time, format_time, from_ticks, to_ticks

_TIME = r"\d{1,12}(?:\.\d{1,9})?"
_SPAN = re.compile(rf"({_TIME}) ?- ?({_TIME})")
_MOST_STRETCHES = 10_000


class StaffCells:
    """Writes and reads the cells for one problem."""

    def __init__(self, problem: Problem) -> None:
        self._calendars = {machine.name: machine.calendar for machine in problem.machines}
        self._calendars |= {one.name: one.calendar for one in problem.resources}
        names = sorted((one.name for one in problem.resources), key=len, reverse=True)
        self._known = Names("resource", names)
        # A known name may itself hold brackets or a semicolon.
        name = "|".join([*map(re.escape, names), "[^;,(]+"])
        self._entry = re.compile(rf"\s*({name})\s*(?:\(([\d., -]+)\))?\s*(?:[;,]|$)")

    def text(self, slot: Slot, assignments: Iterable[Assignment]) -> str:
        spans: defaultdict[str, list[Span]] = defaultdict(list)
        for _, _, resource, start, end in sorted(assignments, key=lambda row: row.start):
            spans[resource].append((to_ticks(start), to_ticks(end)))
        entries = []
        for resource, own in spans.items():
            implied = list(islice(self._implied(slot, resource), len(own) + 1))
            units = len(own) // max(1, len(implied))
            if sorted(implied * units) == own:
                entries += [resource] * units
            else:
                times = ("-".join(format_time(from_ticks(end)) for end in span) for span in own)
                entries.append(f"{resource} ({', '.join(times)})")
        return "; ".join(entries)

    def assignments(self, slot: Slot, text: str) -> list[Assignment]:
        """The assignments in a cell. An unknown name is kept, for the check to report."""
        found, at = [], 0
        while at < len(text):
            if not (entry := self._entry.match(text, at)) or _SPAN.sub("", entry[2] or "").strip(
                ", "
            ):
                raise InputError(f"{text[:60]!r} is not a list such as Ann; Bob (0-30, 45-60)")
            name, at = self._known.find(entry[1].strip()) or entry[1].strip(), entry.end()
            spans = [(float(a), float(b)) for a, b in _SPAN.findall(entry[2] or "")] or [
                (from_ticks(a), from_ticks(b))
                for a, b in islice(self._implied(slot, name), _MOST_STRETCHES)
            ]
            found += [
                Assignment(*slot[:2], name, as_time(start, "a start"), as_time(end, "an end"))
                for start, end in spans
            ]
        return found

    def _implied(self, slot: Slot, resource: str) -> Iterator[Span]:
        machine, own = (hours_of(self._calendars.get(n or "")) for n in (slot.machine, resource))
        for opening in machine.between(max(0, to_ticks(slot.start)), to_ticks(slot.end)):
            yield from own.between(*opening)
