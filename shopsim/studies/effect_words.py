"""What a what-if study found, in sentences."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import median

from scheduler.model.problem import Problem
from scheduler.model.wording import counted, length
from shopsim.reports.summary import LABELS
from shopsim.studies.intervals import sign_of
from shopsim.studies.questions import KEEP, REPLAN, UNCHANGED
from shopsim.studies.samples import Row
from shopsim.studies.words import amount, listed, percent

LIMITS = {"makespan": "the makespan", "due_dates": "a due date"}

_OPENINGS = {KEEP: "With the plan kept", REPLAN: "With replanning"}
_VERBS = {"shift": "shifting", "scale": "scaling", "jitter": "jittering"}


@dataclass(frozen=True)
class Teller:
    """Tells of a study's points. They are `exact` if nothing in it was random."""

    problem: Problem
    measure: str
    points: Sequence[Row]
    exact: bool

    def sweep(self, question: str, jobs: Sequence[str]) -> Iterator[str]:
        subject = f"the release of {listed(jobs)}" if jobs else "every release"
        action = f"{_VERBS[question]} {subject} by "
        for opening, points in self._responses():
            yield f"{opening}, {action}{self._strongest(points)}."
            action = ""

    def ranking(self) -> Iterator[str]:
        difference = "difference" if self.exact else "clear difference"
        for opening, points in self._responses():
            delay = points[0]["value"]
            late = f"{length(self.problem, abs(delay))} {'late' if delay > 0 else 'early'}"
            felt = [point for point in by_effect(points) if sign_of(point["effect"])]
            if not felt:
                yield f"{opening}, no job that arrives {late} makes a {difference}."
                continue
            worst, *others = felt
            text = f"{opening}, {worst['job']} matters most: {late}, it {self._effect(worst)}."
            if others:
                text += f" Next: {listed((point['job'] for point in others), 4)}."
            if spared := len(points) - len(felt):
                text += f" For {counted(spared, 'job')} it makes no {difference}."
            yield text

    def variants(self, policy: str) -> Iterator[str]:
        kept = {point["change"]: point for point in changed(self.points, KEEP)}
        for point in changed(self.points, REPLAN):
            finding = f"“{point['change']}” {self._effect(point)}"
            if self.points[0]["response"] != KEEP:
                yield f"{finding} under {policy}."
            elif old := kept.get(point["change"]):
                yield f"{finding} with replanning; with the plan kept, it {self._effect(old)}."
            else:
                yield f"{finding} with replanning; the plan cannot be kept."

    def saving(self) -> Iterator[str]:
        name = LABELS[self.measure]
        anyway = next(point for point in self.points if point["response"] == REPLAN)["saving"]
        if anyway and sign_of(anyway) > 0:
            yield f"Even with no change, replanning lowers {name} by {self._size(anyway['mean'])}."
        rivalled = [point for point in changed(self.points, REPLAN) if point["saving"]]
        if worthwhile := [point for point in rivalled if sign_of(point["saving"]) > 0]:
            best = max(worthwhile, key=lambda point: point["saving"]["mean"])
            cases = f"{len(worthwhile)} of {counted(len(rivalled), 'case')}"
            gain = f"{name} is {self._size(best['saving']['mean'])} lower"
            yield f"Replanning pays in {cases}, most at “{best['change']}”: {gain}."
        elif rivalled and self.exact:
            yield "Replanning gains nothing: keep the plan."
        elif rivalled:
            yield "Replanning shows no clear gain."

    def doubt(self) -> Iterator[str]:
        """Finding no clear effect is not finding that there is none."""
        effects = (point["effect"] for point in self.points if not sign_of(point["effect"]))
        if margins := [one["high"] - one["mean"] for one in effects if one["high"]]:
            size = self._size(median(margins))
            yield f"Effects below about {size} need more replications to show."

    def room(self, tolerances: Sequence[Row]) -> Iterator[str]:
        replanned = {row["job"]: row for row in tolerances if row["response"] == REPLAN}
        for key, what in LIMITS.items():
            kept = {row["job"]: row[key] for row in tolerances if row["response"] == KEEP}
            if not (limited := {job: room for job, room in kept.items() if room is not None}):
                continue
            job, room = min(limited.items(), key=lambda pair: pair[1])
            if room:
                least = " has the least room: it" if len(limited) > 1 else ""
                text = (
                    f"{job}{least} can be {length(self.problem, room)} late before {what} suffers"
                )
            else:
                tight = listed(name for name, spare in limited.items() if not spare)
                text = f"With the plan kept, {what} suffers from any delay to {tight}"
            if (more := replanned[job][key] or 0) > room:
                text += (
                    f"; with replanning, {job} can be at least {length(self.problem, more)} late"
                )
            yield f"{text}."

    def _responses(self) -> Iterator[tuple[str, list[Row]]]:
        for response, opening in _OPENINGS.items():
            if points := changed(self.points, response):
                yield opening, points

    def _strongest(self, points: list[Row]) -> str:
        """The worst point of a sweep, or its best if none does harm, and where the harm begins."""
        felt = [point for point in points if sign_of(point["effect"])]
        if not felt:
            span = " to ".join(dict.fromkeys((points[0]["change"], points[-1]["change"])))
            return f"{span} {self._effect(points[-1])}"
        harmful = [point for point in felt if sign_of(point["effect"]) > 0]
        worst = by_effect(felt)[0]
        text = f"{worst['change']} {self._effect(worst)}"
        onset = [p for p in harmful if self.points[0]["value"] < p["value"] < worst["value"]]
        return f"{text}; the effect first shows at {onset[0]['change']}" if onset else text

    def _effect(self, point: Row) -> str:
        effect, name = point["effect"], LABELS[self.measure]
        if effect["low"] == effect["high"] == 0:
            return f"leaves {name} unchanged"
        if not (sign := sign_of(effect)):
            return f"has no clear effect on {name}"
        size, before = abs(effect["mean"]), point[self.measure]["mean"] - effect["mean"]
        share = f" ({percent(size / before)})" if before > 1e-6 else ""
        return f"{'raises' if sign > 0 else 'lowers'} {name} by {self._size(size)}{share}"

    def _size(self, value: float) -> str:
        return amount(self.problem, self.measure, value)


def changed(points: Sequence[Row], response: str) -> list[Row]:
    """The points of one response that have a change, and an effect to tell of."""
    own = (point for point in points if point["response"] == response)
    return [p for p in own if p["change"] != UNCHANGED and p["effect"]["mean"] is not None]


def by_effect(points: Sequence[Row]) -> list[Row]:
    """Those that do harm first, and the larger effect before the smaller."""
    return sorted(points, key=lambda p: (p["effect"]["mean"] <= 0, -abs(p["effect"]["mean"])))
