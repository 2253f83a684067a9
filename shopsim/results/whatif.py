"""The result of a what-if study."""

from collections.abc import Iterator
from dataclasses import dataclass

from scheduler.model.problem import Problem
from shopsim.reports.summary import LABELS
from shopsim.results.study import Study, shown_measures
from shopsim.studies.effect_words import LIMITS, Teller, by_effect, changed
from shopsim.studies.questions import KEEP, REPLAN
from shopsim.studies.samples import Row
from shopsim.studies.words import Table, in_unit, number, with_margin


@dataclass(frozen=True, kw_only=True, repr=False)
class WhatIf(Study):
    """`points` has a row for each change and response: to "keep" the plan or to "replan".

    A point's `effect` is its change in `measure`, and `saving` is what replanning gains over
    keeping. `tolerances` say how late a job may be before the `makespan` or `due_dates` suffer.
    """

    _KIND = "whatif"

    question: str
    measure: str
    points: list[Row]
    tolerances: list[Row]

    @property
    def _problem(self) -> Problem:
        return self._samples.trials[0].scenario.problem

    def _findings(self) -> Iterator[str]:
        tell = Teller(self._problem, self.measure, self.points, self._samples.is_exact())
        if self.question == "variants":
            yield from tell.variants(self.settings["policy"])
        elif self.question == "rank":
            yield from tell.ranking()
        else:
            yield from tell.sweep(self.question, self.settings["jobs"])
        yield from tell.saving()
        yield from tell.doubt()
        yield from tell.room(self.tolerances)

    def _tables(self) -> Iterator[Table]:
        yield self._point_table()
        yield self._tolerance_table()

    def _point_table(self) -> Table:
        main = (self.measure, "makespan", "tardiness")
        shown = [name for name in shown_measures(self.points, self.measure) if name in main]
        ranking = by_effect(changed(self.points, KEEP)) if self.question == "rank" else []
        places = {point["change"]: place for place, point in enumerate(ranking)}
        rows = [
            (
                point["change"],
                point["response"],
                *(with_margin(point[name]) for name in shown),
                with_margin(point["effect"], sign=True),
            )
            for point in sorted(self.points, key=lambda point: places.get(point["change"], -1))
            if point["runs"]
        ]
        title = f"Means{in_unit(self._problem)} and the effect on {LABELS[self.measure]}"
        header = ("change", "response", *(LABELS[name] for name in shown), "effect")
        return Table(title + self._margins, header, rows)

    def _tolerance_table(self) -> Table:
        limits = [key for key in LIMITS if any(row[key] is not None for row in self.tolerances)]
        columns = [f"{key.replace('_', ' ')} ({how})" for key in limits for how in (KEEP, REPLAN)]
        rows = [
            (kept["job"], *(_room(row[key]) for key in limits for row in (kept, replanned)))
            for kept, replanned in zip(self.tolerances[::2], self.tolerances[1::2], strict=True)
        ]
        title = (
            f"How late a job can be{in_unit(self._problem)}, at nominal durations, without harm to"
        )
        return Table(title, ("job", *columns), rows)


def _room(delay: float | None) -> str:
    return "any" if delay is None else number(delay)
