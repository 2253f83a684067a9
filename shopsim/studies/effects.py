"""The result of a what-if study."""

from collections.abc import Iterator
from dataclasses import dataclass

from scheduler.problem import Problem
from shopsim.graph.words import counted, length
from shopsim.reports.summary import LABELS
from shopsim.studies.intervals import sign_of
from shopsim.studies.questions import UNCHANGED
from shopsim.studies.samples import Row
from shopsim.studies.study import Study, shown_measures
from shopsim.studies.words import Table, amount, in_unit, listed, number, percent, with_margin

KEEP, REPLAN = "keep", "replan"

_HOW = {KEEP: "with the plan kept", REPLAN: "with replanning"}
_LIMITS = {"makespan": "the makespan", "due_dates": "a due date"}
_NO_LIMIT = "any"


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

    def _changed(self, response: str) -> list[Row]:
        return [
            point
            for point in self.points
            if point["response"] == response
            and point["change"] != UNCHANGED
            and point["effect"]["mean"] is not None
        ]

    def _findings(self) -> Iterator[str]:
        if self.question == "variants":
            yield from self._of_variants()
        else:
            tell = self._of_ranking if self.question == "rank" else self._of_sweep
            yield from (
                tell(points, how) for key, how in _HOW.items() if (points := self._changed(key))
            )
        yield from self._of_saving()
        yield from self._of_tolerances()

    def _of_sweep(self, points: list[Row], how: str) -> str:
        jobs = self.settings["jobs"]
        subject = f"the release of {listed(jobs)}" if jobs else "every release"
        verb = {"shift": "Shifting", "scale": "Scaling", "jitter": "Jittering"}[self.question]
        felt = [point for point in points if sign_of(point["effect"])]
        if not felt:
            span = " to ".join(dict.fromkeys((points[0]["change"], points[-1]["change"])))
            return f"{verb} {subject} by {span} {self._effect(points[-1])} {how}."
        worst = max(
            felt, key=lambda point: (point["effect"]["mean"] > 0, abs(point["effect"]["mean"]))
        )
        sentence = f"{verb} {subject} by {worst['change']} {self._effect(worst)} {how}"
        neutral = self.points[0]["value"]
        first = next((point for point in felt if point["value"] > neutral), worst)
        later = first["value"] < worst["value"]
        return (
            f"{sentence}; the effect first shows at {first['change']}." if later else f"{sentence}."
        )

    def _of_ranking(self, points: list[Row], how: str) -> str:
        delay = points[0]["value"]
        late = f"{length(self._problem, abs(delay))} {'late' if delay > 0 else 'early'}"
        felt = [point for point in _by_effect(points) if sign_of(point["effect"])]
        difference = "difference" if self._samples.is_exact() else "clear difference"
        if not felt:
            return f"No job that arrives {late} makes a {difference} {how}."
        worst, *others = felt
        then = f" Next: {listed((point['job'] for point in others), 4)}." if others else ""
        spared = len(points) - len(felt)
        free = f" For {counted(spared, 'job')} it makes no {difference}." if spared else ""
        return f"{worst['job']} matters most {how}: {late}, it {self._effect(worst)}.{then}{free}"

    def _of_variants(self) -> Iterator[str]:
        kept = {point["change"]: point for point in self._changed(KEEP)}
        planned = self.points[0]["response"] == KEEP
        for point in self._changed(REPLAN):
            how = _HOW[REPLAN] if planned else f"under {self.settings['policy']}"
            sentence = f"“{point['change']}” {self._effect(point)} {how}"
            if old := kept.get(point["change"]):
                sentence += f"; it {self._effect(old)} {_HOW[KEEP]}"
            elif planned:
                sentence += "; the plan cannot be kept"
            yield f"{sentence}."

    def _effect(self, point: Row) -> str:
        effect, name = point["effect"], LABELS[self.measure]
        if effect["low"] is None:
            return f"has an effect on {name} that one run cannot tell from chance"
        if not (sign := sign_of(effect)):
            return (
                f"leaves {name} unchanged"
                if effect["low"] == effect["high"]
                else f"has no clear effect on {name}"
            )
        before = point[self.measure]["mean"] - effect["mean"]
        share = f" ({percent(abs(effect['mean']) / before)})" if before > 1e-6 else ""
        size = amount(self._problem, self.measure, abs(effect["mean"]))
        return f"{'raises' if sign > 0 else 'lowers'} {name} by {size}{share}"

    def _of_saving(self) -> Iterator[str]:
        unchanged = next(point for point in self.points if point["response"] == REPLAN)
        if unchanged["saving"] and sign_of(unchanged["saving"]) > 0:
            gain = amount(self._problem, self.measure, unchanged["saving"]["mean"])
            yield f"Even with no change, replanning lowers {LABELS[self.measure]} by {gain}."
        rivalled = [point for point in self._changed(REPLAN) if point["saving"]]
        if worthwhile := [point for point in rivalled if sign_of(point["saving"]) > 0]:
            best = max(worthwhile, key=lambda point: point["saving"]["mean"])
            most = amount(self._problem, self.measure, best["saving"]["mean"])
            cases = f"{len(worthwhile)} of {counted(len(rivalled), 'case')}"
            gain = f"{LABELS[self.measure]} is {most} lower"
            yield f"Replanning pays in {cases}, most at “{best['change']}”: {gain}."
        elif rivalled and self._samples.is_exact():
            yield "Replanning gains nothing: keep the plan."
        elif rivalled:
            runs = counted(self._samples.replications, "replication")
            yield f"Replanning shows no clear gain in {runs}."

    def _of_tolerances(self) -> Iterator[str]:
        replanned = {row["job"]: row for row in self.tolerances if row["response"] == REPLAN}
        for key, what in _LIMITS.items():
            kept = [
                row for row in self.tolerances if row["response"] == KEEP and row[key] is not None
            ]
            if not kept:
                continue
            tightest = min(kept, key=lambda row: row[key])
            job, room, more = tightest["job"], tightest[key], replanned[tightest["job"]][key]
            alike = listed(row["job"] for row in kept if row[key] == room)
            if not room and alike != job:
                yield f"With the plan kept, {what} suffers from any delay to {alike}."
                continue
            least = " has the least room: it" if len(kept) > 1 else ""
            gain = (
                ""
                if more in (room, None)
                else f", and at least {length(self._problem, more)} with replanning"
            )
            late = f"can be {length(self._problem, room)} late" if room else "cannot be late at all"
            yield f"{job}{least} {late} before {what} suffers{gain}."

    def _tables(self) -> Iterator[Table]:
        shown = [
            m
            for m in shown_measures(self.points, self.measure)
            if m in (self.measure, "makespan", "tardiness")
        ]
        order = {p["change"]: n for n, p in enumerate(_by_effect(self._changed(KEEP)), 1)}
        ranked = sorted(self.points, key=lambda point: order.get(point["change"], 0))
        yield Table(
            f"Means{in_unit(self._problem)} and the effect on {LABELS[self.measure]}, with 95% margins",
            ("change", "response", *(LABELS[name] for name in shown), "effect"),
            [
                (
                    p["change"],
                    p["response"],
                    *(with_margin(p[name]) for name in shown),
                    with_margin(p["effect"], sign=True),
                )
                for p in (ranked if self.question == "rank" else self.points)
            ],
        )
        limits = [key for key in _LIMITS if any(row[key] is not None for row in self.tolerances)]
        yield Table(
            f"How late a job can be{in_unit(self._problem)}, at nominal durations, before this suffers",
            (
                "job",
                *(f"{key.replace('_', ' ')} ({response})" for key in limits for response in _HOW),
            ),
            [
                (kept["job"], *(_room(row[key]) for key in limits for row in (kept, replanned)))
                for kept, replanned in zip(self.tolerances[::2], self.tolerances[1::2], strict=True)
            ],
        )


def _by_effect(points: list[Row]) -> list[Row]:
    return sorted(points, key=lambda point: -abs(point["effect"]["mean"]))


def _room(delay: float | None) -> str:
    return _NO_LIMIT if delay is None else number(delay)
