"""Matching the names in one table to those in another, and putting names in order."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

from scenarios.io.tables.cells import Cell, folded, name_of, text_of, without_float_form
from scheduler.model.errors import InputError, unknown

_GENERIC = re.compile(
    r"(?:j|job|m|mc|machine|o|op|operation|task|t|step|工件|机器|设备|工序)?"
    r"[ _#.-]*(\d{1,9})(?:\.0+)?"
)


class Numbered(NamedTuple):
    prefix: str
    number: int


def generic_number(cell: Cell) -> int | None:
    """The number in a name that is nothing more: 3, J3, Machine 3."""
    match = _GENERIC.fullmatch(without_float_form(folded(cell)))
    return int(match[1]) if match else None


def numbered(name: str) -> Numbered | None:
    match = re.fullmatch(r"(\D*)(\d{1,18})", name)
    return Numbered(folded(match[1]), int(match[2])) if match else None


def series(names: Iterable[str]) -> list[int] | None:
    """The names' numbers, if they differ in nothing else."""
    parts = [numbered(name) for name in names]
    if all(parts) and len({part.prefix for part in parts if part}) == 1:
        return [part.number for part in parts if part]
    return None


def natural(name: str) -> list[str | int]:
    """A sort key that puts M2 before M10."""
    parts = re.split(r"(\d{1,18})", name.casefold())
    return [int(part) if at % 2 else part for at, part in enumerate(parts)]


class Names:
    """Finds a name however it is cased or spaced, and J3 for 3, unless that leaves a choice."""

    def __init__(self, kind: str, names: Collection[str]) -> None:
        self._kind, self._names = kind, dict.fromkeys(names)
        self._by_text = _unique(self._names, folded)
        self._by_number = _unique(self._names, generic_number)

    def __call__(self, cell: Cell) -> str:
        if (name := self.find(cell)) is None:
            raise InputError(unknown(self._kind, name_of(cell), self._names))
        return name

    def find(self, cell: Cell) -> str | None:
        if (name := text_of(cell) or name_of(cell)) in self._names:
            return name
        if found := self._by_text.get(folded(cell)):
            return found
        found = self._by_number.get(generic_number(cell))
        initials = {folded(one)[:1] for one in (name, found or name)}
        # T1 is not M1.
        return found if sum("a" <= letter <= "z" for letter in initials) <= 1 else None


def position_of(label: Cell, labels: Sequence[str]) -> int | None:
    """Where a step is among its job's, from 1. A label such as "20 Turn" answers to either half."""
    wanted, known = folded(label), [folded(one) for one in labels]
    found = [at for at, one in enumerate(known, 1) if one == wanted]
    if not found:
        halves = (one.split(" ", 1) if re.match(r"\D{0,3}\d", one) else [] for one in known)
        found = [at for at, parts in enumerate(halves, 1) if wanted in parts]
    if not found and (number := generic_number(label)) is not None:
        found = [
            at for at, one in enumerate(known, 1) if generic_number(one.split(" ")[0]) == number
        ]
    return found[0] if len(found) == 1 else None


def _unique(names: Collection[str], key: Callable[[str], object]) -> dict[object, str]:
    keys = [key(name) for name in names]
    uses = Counter(keys)
    return {k: name for k, name in zip(keys, names, strict=True) if uses[k] == 1 and k is not None}
