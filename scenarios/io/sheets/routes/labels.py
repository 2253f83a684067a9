"""Labels of steps: those that number them (10, Op20), and those that name the job too (O23)."""

import re
from collections.abc import Collection, Sequence

from scenarios.io.tables.cells import folded

SortKeys = dict[str, tuple[float, ...]]

_TWO_NUMBERS = re.compile(
    r"(?:[jo]|op|job)?[\W_]*(\d{1,9})(?:[\W_]*(?:o|op|t)[\W_]*|[\W_]+)(\d{1,9})\W*"
)
_STEP_WORD = re.compile(r".{0,2}|(j|job)?(op|oper|operation|step|task|stage|process)|.*工[序步]")
_RUN_TOGETHER = re.compile(r"(?:[jo]|op)[ _]?(\d{2,9})")
_NAME_AND_NUMBER = re.compile(r"(.{1,200}?)\s*+[-_/.#:]\s*+(?:op?)?\s*+(\d{1,9})", re.IGNORECASE)


def ordering(labels: Collection[str]) -> SortKeys | None:
    """Sort keys, if the labels number the steps and do not merely name them."""
    texts = {label: folded(label) for label in labels}
    if all(re.fullmatch(r"-?\d{1,15}([.,]\d|\.0+)?", text) for text in texts.values()):
        return {label: (float(text.replace(",", ".")),) for label, text in texts.items()}
    if not all(re.search(r"\d", text) for text in texts.values()):
        return None
    wordings = {re.sub(r"[\d\W_]+", "", text) for text in texts.values()}
    if len(wordings - {""}) <= 1 and all(map(_STEP_WORD.fullmatch, wordings)):
        return {label: tuple(map(float, re.findall(r"\d+", text))) for label, text in texts.items()}
    leading = {
        label: re.match(r"(?:op ?)?(\d+)[ :.-]", f"{text} ") for label, text in texts.items()
    }
    keys: SortKeys = {label: (float(match[1]),) for label, match in leading.items() if match}
    return keys if len(keys) == len(texts) else None


def split_labels(labels: Sequence[str]) -> tuple[list[str], list[str]] | None:
    """The jobs and the steps of labels such as O23, j0203, J2-O3 or Gear-30."""
    distinct = list(dict.fromkeys(labels))
    parts = _numbered_pairs([folded(label) for label in distinct]) or _named_pairs(distinct)
    if not parts:
        return None
    split = dict(zip(distinct, parts, strict=True))
    return [split[label][0] for label in labels], [split[label][1] for label in labels]


def _numbered_pairs(texts: list[str]) -> list[tuple[str, str]] | None:
    if all(apart := [_TWO_NUMBERS.fullmatch(text) for text in texts]):
        return [(f"J{int(match[1])}", str(int(match[2]))) for match in apart if match]
    if not all(joined := [_RUN_TOGETHER.fullmatch(text) for text in texts]):
        return None
    digits = [match[1] for match in joined if match]
    pairs = _counted_through(digits) or _halved(digits)
    return [(f"J{job}", str(op)) for job, op in pairs] if pairs else None


def _counted_through(digits: list[str]) -> list[tuple[int, int]] | None:
    """Split digits into job and step by counting: after O110, O111 is job 1, step 11."""
    pairs: list[tuple[int, int]] = []
    for text in digits:
        if pairs:
            expected = [(pairs[-1][0], pairs[-1][1] + 1), (pairs[-1][0] + 1, pairs[0][1])]
        else:
            expected = [(1, 1), (0, 0)]
        cuts = {(int(text[:at]), int(text[at:])) for at in range(1, len(text))}
        if not (fitting := [pair for pair in expected if pair in cuts]):
            return None
        pairs.append(fitting[0])
    return pairs


def _halved(digits: list[str]) -> list[tuple[int, int]] | None:
    """Split digits in half, into job and step, if each job then has a first step."""
    half = len(digits[0]) // 2
    if any(len(text) != 2 * half for text in digits):
        return None
    pairs = [(int(text[:half]), int(text[half:])) for text in digits]
    begun = {job for job, op in pairs if op <= 1}
    return pairs if begun == {job for job, _ in pairs} and len(begun) > 1 else None


def _named_pairs(labels: list[str]) -> list[tuple[str, str]] | None:
    matches = [match for label in labels if (match := _NAME_AND_NUMBER.fullmatch(label))]
    # WO-1, WO-2, ... are names of jobs, not the steps of one.
    if len(matches) < len(labels) or not 1 < len({match[1] for match in matches}) < len(labels):
        return None
    return [(match[1], match[2]) for match in matches]
