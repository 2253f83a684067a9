"""The profiles of ERP systems, each a TOML file in this folder, and choosing one for a file."""

import re
import tomllib
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from scenarios.io.tables.cells import Sheet, text_of
from scenarios.io.tables.profile import Profile, key_of
from scheduler.model.errors import InputError, unknown

_FOLDER = Path(__file__).parent
_ROWS_SEARCHED = 30

NAMES = tuple(sorted(path.stem for path in _FOLDER.glob("*.toml")))
NONE = "none"


def profile_for(sheets: Sequence[Sheet], name: str | None) -> Profile:
    """The profile of that name or, without a name, the one that the sheets show, if any."""
    if name is None:
        return _recognised(sheets) if sheets else Profile()
    by_key = {key_of(known): known for known in (*NAMES, NONE)}
    if (known := by_key.get(key_of(name))) is None:
        raise InputError(f"erp: {unknown('system', name, [*NAMES, NONE])}")
    return Profile() if known == NONE else _shipped(known)


@cache
def _shipped(name: str) -> Profile:
    return Profile().extended(tomllib.loads((_FOLDER / f"{name}.toml").read_text(encoding="utf-8")))


def _recognised(sheets: Sequence[Sheet]) -> Profile:
    """The profile with the most headings in lists under `recognise` that one sheet has in full."""
    tops = list(map(_top_words, sheets))

    def evidence(profile: Profile) -> int:
        lists = (set(map(key_of, headings)) for headings in profile.recognise)
        return sum(len(wanted) for wanted in lists if any(wanted <= top for top in tops))

    best = max(map(_shipped, NAMES), key=evidence)
    return best if evidence(best) else Profile()


def _top_words(sheet: Sheet) -> set[str]:
    """The cells of its first rows, and each code in a cell such as "REL PCNF"."""
    cells = {text_of(cell) for row in sheet.rows[:_ROWS_SEARCHED] for cell in row[:300]}
    codes = (
        cell.split() for cell in cells if re.fullmatch(r"[A-ZÄÖÜ]{3,5}( +[A-ZÄÖÜ]{3,5})+", cell)
    )
    return set(map(key_of, cells.union(*codes)))
