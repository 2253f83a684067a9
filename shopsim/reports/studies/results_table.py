"""A comparison as the table that papers print: each policy beside the best in its setting."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from scenarios.io import csv_text
from shopsim.checker.measures import MEASURES
from shopsim.reports.drawing.style import printable
from shopsim.reports.wording import LABELS, NOTHING, ReportTable
from shopsim.results.measures import POOL_MEASURES
from shopsim.results.samples import Row
from shopsim.results.study import UNCLEAR, Comparison, standing

TABLE_SUFFIXES = (".csv", ".tsv", ".md", ".tex")

_MARKDOWN_MARKS = re.compile(r"[\\`*_|<>\[\]~&$]")
_LATEX = str.maketrans(
    {
        **{mark: f"\\{mark}" for mark in "#$%&_{}"},
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",
        "*": "{*}",
        "±": r"$\pm$",
    }
)


class Entry(NamedTuple):
    """A policy's estimates in one setting, and its paired `gap` to the best policy there."""

    estimates: Row
    is_best: bool
    gap: Row | None

    @property
    def is_among_best(self) -> bool:
        return self.is_best or (self.gap is not None and self.gap["verdict"] == UNCLEAR)


def measured(study: Comparison) -> list[Row]:
    """The policies that ran, and to which the measure applies."""
    return [row for row in study.policies if row[study.measure]["mean"] is not None]


def entries_of(study: Comparison) -> Iterator[list[Entry]]:
    """The policies that ran, in their given order, for one setting after another."""
    pairs = {(one["scenario"], one["policy"], one["other"]): one for one in study.differences}
    for setting, group in groupby(measured(study), itemgetter("scenario")):
        rows = list(group)
        best = min(rows, key=lambda row: standing(row, study.measure))
        gaps = (pairs.get((setting, best["policy"], row["policy"])) for row in rows)
        yield [
            Entry(row, row is best, gap and _reversed(gap))
            for row, gap in zip(rows, gaps, strict=True)
        ]


def results_table(study: Comparison) -> ReportTable:
    """The table for the terminal and the page, where a star stands for bold type."""
    header, blocks = _cells(study)
    rows = [[*cells, "*" if bold else ""] for block in blocks for cells, bold in block]
    return ReportTable(_caption(study, "A star marks"), (*header, ""), rows)


def _has_rivals(study: Comparison) -> bool:
    return len(study.settings["policies"]) > 1


def table_text(study: Comparison, suffix: str) -> str:
    """The table in the format of one of the `TABLE_SUFFIXES`."""
    if suffix in (".csv", ".tsv"):
        entries = (entry for block in entries_of(study) for entry in block)
        return csv_text([_record(study, e) for e in entries], "," if suffix == ".csv" else "\t")
    return _markdown(study) if suffix == ".md" else _latex(study)


def _reversed(difference: Row) -> Row:
    """The other policy less the best one."""
    mean, low, high = (difference[end] and -difference[end] for end in ("mean", "high", "low"))
    return {**difference, "mean": mean, "low": low, "high": high}


def _keys(study: Comparison) -> list[str]:
    """The columns that tell the settings apart."""
    factors = list(study.factors)
    sources = {row.get("source", row["scenario"]) for row in study.policies}
    return [*(["source" if factors else "scenario"] if len(sources) > 1 else []), *factors]


def _other_measures(study: Comparison) -> list[str]:
    """The main measures that are not always 0. F and makespan say little of a stream."""
    dull = ("objective", "makespan") if study.samples.scenario.arrivals else ()
    main = [name for name, measure in MEASURES.items() if measure.main]
    main += POOL_MEASURES[:2] if any(row["pool_time"]["mean"] for row in study.policies) else ()
    others = (name for name in main if name not in (study.measure, *dull))
    return [name for name in others if any(row[name]["mean"] for row in study.policies)]


def _record(study: Comparison, entry: Entry) -> Row:
    row, ends = entry.estimates, ("mean", "low", "high")
    gap = entry.gap or dict.fromkeys(ends, 0 if entry.is_best else None)
    return {
        **{key: _level(row[key]) for key in _keys(study)},
        **{key: row[key] for key in ("policy", "runs", "failed")},
        **{f"{study.measure}_{end}": row[study.measure][end] for end in ends},
        **{f"above_best_{end}": gap[end] for end in ends},
        "p_value": gap.get("p_value"),
        "among_best": entry.is_among_best,
        **{f"{name}_{end}": row[name][end] for name in _other_measures(study) for end in ends},
    }


def _level(level: object) -> object:
    return level if isinstance(level, int | float | str) else str(level)


def _cells(study: Comparison) -> tuple[list[str], list[list[tuple[list[str], bool]]]]:
    """The header, and for each setting its rows, each with whether it is among the best."""
    keys, others, rivals = _keys(study), _other_measures(study), _has_rivals(study)
    failures = ["failed"] if any(row["failed"] for row in study.policies) else []

    places = {name: _decimals(study, name) for name in (study.measure, *others)}

    def cells(entry: Entry, is_first: bool) -> list[str]:
        row = entry.estimates
        gap = _interval(entry.gap, places[study.measure], "+") if entry.gap else NOTHING
        return [
            *(str(row[key]) if is_first else "" for key in keys),
            row["policy"],
            _interval(row[study.measure], places[study.measure]),
            *([gap] if rivals else []),
            *(_interval({**row[name], "high": None}, places[name]) for name in others),
            *(str(row[key]) for key in failures),
        ]

    header = [*(key.replace("_", " ") for key in keys), "policy", LABELS[study.measure]]
    header += ["above the best"] if rivals else []
    header += [*(LABELS[name] for name in others), *failures]
    blocks = [
        [(cells(entry, not n), rivals and entry.is_among_best) for n, entry in enumerate(block)]
        for block in entries_of(study)
    ]
    return header, blocks


def _decimals(study: Comparison, measure: str) -> int:
    """The same for a whole column: four digits of its largest mean."""
    largest = max(abs(row[measure]["mean"] or 0) for row in study.policies)
    return max(0, 3 - math.floor(math.log10(largest))) if largest else 0


def _interval(estimate: Row, decimals: int, sign: str = "") -> str:
    mean, high = estimate["mean"], estimate["high"]
    if mean is None:
        return NOTHING
    margin = "" if high in (None, mean) else f" ± {high - mean:.{decimals}f}"
    return f"{mean:{sign}.{decimals}f}{margin}"


def _caption(study: Comparison, marking: str) -> str:
    if study.samples.is_exact():
        return (
            f"{marking} the best policy in each setting." if _has_rivals(study) else "By setting:"
        )
    runs = sorted({row["runs"] for row in study.policies if row["runs"]}) or [0]
    count = " to ".join(map(str, dict.fromkeys((runs[0], runs[-1]))))
    if not _has_rivals(study):
        return f"Means of {count} replications, with 95% margins."
    return (
        f"Means of {count} paired replications, with 95% margins; those of the differences hold "
        f"together (Bonferroni). {marking} the best policy in each setting, and those not clearly "
        "worse."
    )


def _markdown(study: Comparison) -> str:
    header, blocks = _cells(study)
    policy = len(_keys(study))

    def line(cells: Sequence[str], bold: bool = False) -> str:
        texts = [_MARKDOWN_MARKS.sub(r"\\\g<0>", printable(cell).strip()) for cell in cells]
        if bold:
            texts[policy : policy + 2] = (f"**{text}**" for text in texts[policy : policy + 2])
        return f"| {' | '.join(texts)} |"

    rule = "|" + "---|" * (policy + 1) + "---:|" * (len(header) - policy - 1)
    rows = (line(*row) for block in blocks for row in block)
    return "\n".join([line(header), rule, *rows, "", _caption(study, "Bold marks"), ""])


def _latex(study: Comparison) -> str:
    header, blocks = _cells(study)
    policy = len(_keys(study))

    def line(cells: Sequence[str], bold: bool = False) -> str:
        texts = [printable(cell).translate(_LATEX) for cell in cells]
        if bold:
            texts[policy : policy + 2] = (f"\\textbf{{{t}}}" for t in texts[policy : policy + 2])
        return f"    {' & '.join(texts)} \\\\"

    lines = [
        r"% Needs \usepackage{booktabs}",
        r"\begin{table}",
        r"  \centering",
        f"  \\caption{{{_caption(study, 'Bold marks').translate(_LATEX)}}}",
        f"  \\begin{{tabular}}{{{'l' * (policy + 1)}{'r' * (len(header) - policy - 1)}}}",
        r"    \toprule",
        line(header),
    ]
    for block in blocks:
        lines += [r"    \midrule", *(line(*row) for row in block)]
    return "\n".join([*lines, r"    \bottomrule", r"  \end{tabular}", r"\end{table}", ""])
