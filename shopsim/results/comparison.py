"""The result of comparing policies."""

from collections.abc import Iterator
from dataclasses import dataclass

from scheduler.model.wording import counted
from shopsim.reports.summary import LABELS
from shopsim.results.study import Study, shown_measures
from shopsim.studies.samples import Row
from shopsim.studies.words import Table, listed, number, percent, with_margin

UNCLEAR = "no clear difference"

VERDICTS = {-1: "better", 0: UNCLEAR, 1: "worse"}


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Study):
    """`policies` has estimates by scenario and policy; `differences` compares every two.

    A difference is `policy` less `other` in `measure`, and lower is better. The intervals of
    all the differences hold together.
    """

    _KIND = "compare"

    measure: str
    policies: list[Row]
    differences: list[Row]

    def _findings(self) -> Iterator[str]:
        scenarios = dict.fromkeys(row["scenario"] for row in self.policies if row["runs"])
        for scenario in scenarios:
            prefix = f"{scenario}: " if self._has_several_scenarios else ""
            yield from (prefix + sentence for sentence in self._verdict(scenario))
        if self._samples.is_exact():
            yield "Nothing here is random, so this holds for this one case, not for others like it."

    def _verdict(self, scenario: str) -> Iterator[str]:
        rows = [row for row in self.policies if row["scenario"] == scenario and row["runs"]]
        best, *others = sorted(rows, key=lambda row: standing(row, self.measure))
        name, score = best["policy"], f"{LABELS[self.measure]} {with_margin(best[self.measure])}"
        versus = [
            row for row in self.differences if (row["scenario"], row["policy"]) == (scenario, name)
        ]
        beaten = [row for row in versus if row["verdict"] == "better"]
        level = [row for row in versus if row["verdict"] == UNCLEAR]
        if level:
            rivals = listed([name, *(row["other"] for row in level)])
            yield f"No clear difference between {rivals}; {name} has {score}."
            if (doubt := max(max(-(r["low"] or 0), r["high"] or 0) for r in level)) > 0:
                yield (
                    f"Any real difference from {name} is within {number(doubt)}; "
                    "four times the replications would about halve the margins."
                )
        elif others and len(beaten) == len(others):
            yield f"{name} is best, with {score} over {counted(best['runs'], 'replication')}."
        else:
            yield f"{name} finished {counted(best['runs'], 'replication')}, with {score}."
        if beaten:
            means = {row["policy"]: row[self.measure]["mean"] for row in others}
            gains = (f"{r['other']} by {percent(-r['mean'] / means[r['other']])}" for r in beaten)
            yield f"{name} clearly beats {listed(gains)}."

    def _tables(self) -> Iterator[Table]:
        labels = ("scenario", "policy") if self._has_several_scenarios else ("policy",)
        shown = shown_measures(self.policies, self.measure)
        yield Table(
            f"Means{self._margins}",
            (*labels, "runs", *(LABELS[name] for name in shown)),
            [
                (
                    *map(row.__getitem__, labels),
                    str(row["runs"]),
                    *(with_margin(row[m]) for m in shown),
                )
                for row in self.policies
                if row["runs"] or row["failed"]
            ],
        )
        yield Table(
            f"Paired differences in {LABELS[self.measure]}{self._margins}",
            (*labels, "against", "difference", "verdict"),
            [
                (
                    *map(row.__getitem__, labels),
                    row["other"],
                    with_margin(row, sign=True),
                    row["verdict"],
                )
                for row in self.differences
            ],
        )

    @property
    def _has_several_scenarios(self) -> bool:
        return len({row["scenario"] for row in self.policies}) > 1


def standing(row: Row, measure: str) -> tuple[int, float]:
    """A policy must not win by failing on the hard futures."""
    return row["failed"], row[measure]["mean"] or 0
