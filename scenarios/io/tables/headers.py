"""Reading a heading such as "Run Time (min)" or "jobId" for its role and its unit."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import NamedTuple

from scenarios.io.tables import vocabulary
from scenarios.io.tables.cells import Cell, folded, text_of
from scenarios.io.tables.numbers import UNITS
from scenarios.io.tables.vocabulary import Vocabulary

_BRACKETED = re.compile(r"[(\[【]([^()\[\]【】]*)[)\]】]")
_WORD = re.compile(r"[A-Z]+(?![a-z])s?|[A-Z]?[^\W\d_A-Z\u3400-\u9fff]+|[\u3400-\u9fff]+|\d+")
_ENDING = re.compile(
    r"(?<=..)(ids?|no|nr|num|number|index|idx|code|ref|names?|编号|序号|编码|代码|名称|号|名)$"
)
_UNIT_ENDING = re.compile(r"(?<=...)(?:hours|hrs|minutes|mins)$")
_PIECE, _LOT = "pieces?|pcs?|units?|parts?|items?|each|ea|stück|stk|件", "lot|batch|order|los|批"
_PER = re.compile(rf"(?i)(?:/|\b(?:per|pro|je)\b|(?=\beach\b)) ?(?:({_PIECE})|{_LOT})\b")
_RUN = re.compile(r"(?:\W|std|standard|planned|run|rate|cycle|time|min\w*|h(?:ou)?rs?|sec\w*)++")
_RATE = re.compile(rf"(?i)\b(?:{_PIECE}) ?(?:/|\b(?:per|pro|je)\b) ?(?:mach\w* )?(\w+)")
_UNITLESS_ROLES = """job order product step operation machine quantity transfer capacity completed
    count needs operator tool worker resource shift""".split()  # noqa: SIM905


class Heading(NamedTuple):
    """`keys` are the ways to look the text up, the most literal first.

    In "Run hours per unit", the `basis` is the role "per_piece" and the `stem` is "Run hours".
    """

    text: str
    keys: tuple[str, ...]
    unit: str | None
    basis: str | None = None
    stem: str = ""

    def role(self, words: Vocabulary) -> tuple[str, int] | None:
        """The role in this vocabulary, and its rank: the lower, the surer."""
        if self.basis and self.basis in words:
            found = heading_of(self.stem).role(vocabulary.ROUTES)
            if not found and self.unit and _RUN.fullmatch(folded(self.stem)):
                found = self.basis, 1
            literal = any(key in _ranks(words[self.basis]) for key in self.keys)
            if found and found[0] in ("duration", self.basis) and not literal:
                return self.basis, found[1]
        for reach, key in enumerate(self.keys):
            for role, names in words.items():
                # "Machine D" is no column of machines, counted in days.
                if key in _ranks(names) and not (reach and self.unit and role in _UNITLESS_ROLES):
                    return self._unless_percentage(role, _ranks(names)[key])
            if key in _ranks(vocabulary.REMARKS):
                break
        return None

    def _unless_percentage(self, role: str, rank: int) -> tuple[str, int] | None:
        """The role, but "percent" or none where a heading with % would count pieces."""
        if "%" not in self.text or role not in ("completed", "transfer", "quantity"):
            return role, rank
        return ("percent", rank) if role == "completed" else None

    @property
    def is_remark(self) -> bool:
        return self.role({"remark": vocabulary.REMARKS}) is not None

    @property
    def spaced(self) -> str:
        """The text in lower case, with spaces between the words of MaxWait or max_wait."""
        return folded(_spaced(self.text))

    @property
    def name(self) -> str:
        """The text without its unit."""
        bare = _BRACKETED.sub(lambda m: "" if m[1].casefold() in UNITS else m[0], self.text)
        return bare.strip() or self.text


class Standard(NamedTuple):
    """How a time is given. `basis` is "per_piece", "per_lot", or "" if that is not said.

    A time per piece is for so many `pieces`. As a `rate`, it is the pieces in one `unit` of time.
    """

    basis: str
    unit: str | None = None
    rate: bool = False
    pieces: float = 1


@lru_cache(maxsize=4096)
def heading_of(cell: Cell) -> Heading:
    text = re.sub(r"^Unnamed: \d+$", "", text_of(cell))  # what pandas writes for no heading
    plain = unicodedata.normalize("NFKC", text[:80])
    words, outside = _words(plain), _words(_BRACKETED.sub(" ", plain))
    units = [w for at, w in enumerate(words) if w in UNITS and _is_unit(words, at)]
    # A heading in two languages is known by either.
    latin = [word for word in outside if word.isascii() and not word.isdecimal()]
    chinese = [word for word in words if word >= "\u3400"]
    readings = [
        words,
        outside,
        *([latin, chinese] if chinese and not any(map(str.isdecimal, words)) else []),
    ]
    keys = []
    for reading in readings:
        unitless = "".join(w for w in reading if w not in units and (w != "in" or not units))
        keys += ["".join(reading), unitless, _ENDING.sub("", unitless)]
    plural = plain.lower().endswith("machine(s)")
    unit = UNITS[units[-1]] if units and not plural else None
    if not units and len(words) == 1 and (ending := _UNIT_ENDING.search(words[0])):
        unit = UNITS[ending[0]]  # as in ESTSETHOURS, where no capital divides the words
    keys = list(dict.fromkeys(filter(None, keys)))
    spaced = _spaced(plain)
    if rate_unit(spaced) and not _PER.search(spaced):
        return Heading(text, (), unit, "per_piece", "duration")
    if per := _PER.search(spaced):
        stem = spaced[: per.start()] + spaced[per.end() :]
        return Heading(text, tuple(keys), unit, "per_piece" if per[1] else "per_lot", stem)
    return Heading(text, tuple(keys), unit)


def basis_in(cell: Cell) -> str | None:
    """The role "per_piece" or "per_lot", if the cell says which: each, per lot, min/pc."""
    text = folded(cell).replace("_", " ")
    found = re.fullmatch(rf"(?:.*(?:/|\bper\b))? ?(?:({_PIECE}|variable)|{_LOT}|fixed)", text)
    return None if not found else "per_piece" if found[1] else "per_lot"


def standard_in(cell: Cell) -> Standard | None:
    """The standard that a cell names: minutes, per lot, Min/Part, h/100, Parts/Hr or FixedHrs."""
    text = re.sub(r"^fixed ?(\w+)$", r"\1/lot", folded(cell))
    if unit := rate_unit(text):
        return Standard("per_piece", unit, rate=True)
    if several := re.fullmatch(rf"(\w*) ?(?:/|per) ?([1-9]\d{{0,8}}) ?(?:{_PIECE})?", text):
        known = not several[1] or several[1] in UNITS
        return (
            Standard("per_piece", UNITS.get(several[1]), pieces=int(several[2])) if known else None
        )
    if basis := basis_in(text):
        return Standard(basis, heading_of(f"time ({text})").unit)
    return Standard("", UNITS[text]) if text in UNITS else None


def rate_unit(text: str) -> str | None:
    """The unit of time in a rate such as "pcs/h" or "PartsPerHour"."""
    found = _RATE.search(_spaced(text[:80]))
    return UNITS.get(found[1].lower()) if found else None


def is_heading(text: str) -> bool:
    heading = heading_of(text)
    return len(text) > 1 and any(map(heading.role, (vocabulary.ROUTES, vocabulary.SCHEDULE)))


def _spaced(text: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", text)


def _words(text: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(text.lower() if text.isupper() else text)]


def _is_unit(words: list[str], at: int) -> bool:
    """Whether a word is a unit: it is in "Time min" and "Min per piece", but not in "Min time"."""
    if words[at] == "m":
        return at > 0 and words[at - 1].endswith(("time", "duration")) and at == len(words) - 1
    return (
        at > 0
        or (len(words[0]) > 1 and words[1:2] in ([], ["per"], ["pc"], ["each"]))
        or words[0].endswith(("utes", "ours"))
    )


@cache
def _ranks(names: str) -> dict[str, int]:
    tiers = reversed(list(enumerate(names.split("|"))))
    return {name: rank for rank, tier in tiers for name in tier.split()}
