"""What the user says the columns are: --columns job=Order,ignore=Cost+Notes."""

import re
from collections.abc import Mapping, Sequence

from scenarios.io.tables.cells import Cell, folded, text_of
from scenarios.io.tables.headers import heading_of
from scenarios.io.tables.vocabulary import Vocabulary
from scheduler.model.errors import InputError, unknown

GivenColumns = Mapping[str, str | Sequence[str]] | str | None


class Choices:
    """Headings by role. Without a vocabulary there is no choice, and messages offer none."""

    def __init__(self, given: GivenColumns = None, words: Vocabulary | None = None) -> None:
        self.offered = words is not None
        self._wanted = [(_role(key, words or {}), name) for key, name in _pairs(given)]
        self._found: set[str] = set()
        self._seen: dict[str, None] = {}

    def role_of(self, cell: Cell, words: Vocabulary) -> str | None:
        roles = (role for role, name in self._wanted if _names(name, cell))
        return next((role for role in roles if role in words), None)

    def among(self, header: Sequence[Cell], words: Vocabulary) -> dict[str, list[int]]:
        """The chosen columns that this header has."""
        self._seen |= dict.fromkeys(text_of(cell) for cell in header if cell != "")
        chosen: dict[str, list[int]] = {}
        for role, name in self._wanted:
            whole = [name] if any(_names(name, cell, whole=True) for cell in header) else None
            for part in whole or name.split("+"):
                found = [at for at, cell in enumerate(header) if _names(part, cell, whole=True)]
                if found and (role in words or role == "ignore"):
                    chosen.setdefault(role, []).extend(found)
                    self._found.add(part)
        return chosen

    def refuse_unmatched(self, only: str | None = None) -> None:
        """Refuse a heading that no table has had, for one role or for any."""
        for role, name in self._wanted:
            for part in () if name in self._found or only not in (None, role) else name.split("+"):
                if part not in self._found:
                    raise InputError(f"columns: {role}: {unknown('heading', part, self._seen)}")


def _names(name: str, cell: Cell, whole: bool = False) -> bool:
    """Whether `name`, or one of the names that it joins with +, is this heading."""
    wanted = {folded(part) for part in [name, *([] if whole else name.split("+"))]}
    return cell != "" and not wanted.isdisjoint([folded(cell), folded(heading_of(cell).name)])


def _pairs(given: GivenColumns) -> list[tuple[str, str]]:
    if isinstance(given, str):
        parts = [part.partition("=") for part in re.split(r",(?=[^,=]*=)", given)]
        if all(key.strip() and name.strip() for key, _, name in parts):
            return [(key.strip(), name.strip()) for key, _, name in parts]
    elif isinstance(given, Mapping | None):
        return [
            (str(key), str(name))
            for key, names in (given or {}).items()
            for name in (names if isinstance(names, list | tuple) else [names])
        ]
    raise InputError(f"columns are given as job=Order,machine=Resource, not as {given!r}")


def _role(key: str, words: Vocabulary) -> str:
    if key in words or key == "ignore":
        return key
    if found := heading_of(key).role(words):
        return found[0]
    raise InputError(f"columns: {unknown('role', key, [*words, 'ignore'])}")
