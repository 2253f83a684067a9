"""What the result of every study offers."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from operator import itemgetter
from statistics import median
from textwrap import fill
from typing import TYPE_CHECKING, Any, ClassVar

from scenarios.io.files import FilePath
from scenarios.scenario import Scenario, is_random
from scheduler.model.problem import Problem
from scheduler.model.wording import counted, length, listed, named
from shopsim import reports
from shopsim.reports.summary import LABELS
from shopsim.results.intervals import sign_of
from shopsim.results.samples import Row, Samples
from shopsim.studies.words import (
    Table,
    amount,
    in_unit,
    number,
    odds,
    percent,
    when,
    with_margin,
    without_blanks,
)

if TYPE_CHECKING:
    from shopsim.reports.picture import Picture

FORMAT = 1
UNCHANGED = "as it is"
KEEP, REPLAN = "keep", "replan"

_MAIN_MEASURES = ("objective", "makespan", "flow_time", "tardiness", "late_jobs")
_LINE_WIDTH = 100
_MOST_ROWS_PRINTED = 40


@dataclass(frozen=True, kw_only=True, repr=False)
class Study:
    """Many runs, summed up. An estimate is a dict of `mean` and its 95% `low` and `high`."""

    _KIND: ClassVar[str]

    name: str
    settings: Mapping[str, Any]
    seconds: float
    interrupted: bool
    _samples: Samples

    @property
    def answer(self) -> tuple[str, ...]:
        """What the study found, in plain sentences."""
        ran = any(map(self._samples.runs, range(len(self._samples.trials))))
        findings = list(self._findings()) if ran else []
        return (*(findings or ["Too few runs finished to tell anything."]), *self._caveats())

    @property
    def rows(self) -> list[Row]:
        """One row for each run: `pandas.DataFrame(study.rows)`."""
        return list(self._samples.rows())

    @property
    def failures(self) -> list[Row]:
        """The runs that gave no measures, each with its `error`."""
        return self._samples.failures()

    def to_dict(self) -> dict[str, Any]:
        """Plain data: what `--json` prints."""
        public = {f.name: getattr(self, f.name) for f in fields(self) if f.name[0] != "_"}
        head = {"format": FORMAT, "study": self._KIND, "answer": list(self.answer)}
        return {**head, **public, "failures": self.failures, "rows": self.rows}

    def save(self, path: FilePath) -> None:
        """Write the rows as .csv or .xlsx, or everything as .json."""
        document = self.to_dict()
        reports.write_rows(path, document["rows"], document)

    def report(self, path: FilePath) -> None:
        """Write one HTML page that works offline."""
        reports.write_report(self, path)

    def chart(self, path: FilePath | None = None) -> "Picture":
        """The study's chart, saved if given a .png, .svg or .pdf."""
        return reports.chart_of(self, path)

    def __str__(self) -> str:
        answer = "\n".join(
            fill(sentence, _LINE_WIDTH, subsequent_indent="  ") for sentence in self.answer
        )
        return "\n\n".join([answer, *(_text(table) for table in self._tables() if table.rows)])

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.answer[0]}>"

    def _repr_html_(self) -> str:
        return reports.inline_html(self)

    @property
    def _margins(self) -> str:
        """For the title of a table of means."""
        return "" if self._samples.is_exact() else ", with 95% margins"

    def _findings(self) -> Iterator[str]:
        raise NotImplementedError

    def _tables(self) -> Iterator[Table]:
        raise NotImplementedError

    def _caveats(self) -> Iterator[str]:
        if self._samples.replications == 1 and not self._samples.is_exact():
            yield "One replication cannot tell an effect from chance; run more."
        if self.interrupted:
            yield "The study was interrupted; this is from the runs that had finished."
        if failures := self.failures:
            causes = Counter(failure["error"] for failure in failures)
            first, others = failures[0], f" (and {counted(len(causes) - 1, 'other cause')})"
            which = (first.get(key) for key in ("scenario", "change", "response", "policy"))
            where = ", ".join([*filter(None, which), f"replication {first['replication']}"])
            yield (
                f"{counted(len(failures), 'run')} failed, and the means leave that out. "
                f"The first ({where}): {first['error']}{others if len(causes) > 1 else ''}"
            )


def shown_measures(rows: Sequence[Row], judged: str) -> list[str]:
    """The judged measure, then those of the main others that are not always 0."""
    others = (name for name in _MAIN_MEASURES if any(row[name]["mean"] for row in rows))
    return list(dict.fromkeys((judged, *others)))


def _text(table: Table) -> str:
    lines = [table.header, *table.rows[:_MOST_ROWS_PRINTED]]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    text = ["  " + "  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
    if (hidden := len(table.rows) - _MOST_ROWS_PRINTED) > 0:
        text.append(f"  and {hidden:,} more")
    return "\n".join([table.title, *text])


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


_SAFE = 0.9
_MOST_CRITICAL_SHOWN = 5

_by_share, _by_time = itemgetter("critical"), itemgetter("critical_time")


@dataclass(frozen=True, kw_only=True, repr=False)
class Robustness(Study):
    """The spread of each of the `measures`, and the chance of meeting the `deadline`.

    `jobs` has each one's chance of being `on_time`. `operations` and `machines` have the share
    of runs in which they were `critical`: any delay there would have moved the makespan. A
    machine's `critical_time` is how long it spent on such operations, on average.
    """

    _KIND = "robustness"

    measures: dict[str, Row]
    deadline: Row | None
    jobs: list[Row]
    operations: list[Row]
    machines: list[Row]

    @property
    def _scenario(self) -> Scenario:
        return self._samples.trials[0].scenario

    def _findings(self) -> Iterator[str]:
        yield self._headline()
        if self.deadline:
            by = when(self._scenario.problem, self.deadline["time"])
            yield f"The chance of finishing by {by} is {odds(self.deadline['chance'])}."
        dated = sorted((job for job in self.jobs if job["on_time"]), key=_on_time)
        if at_risk := [job for job in dated if _on_time(job) < _SAFE]:
            names = listed(f"{job['job']} ({percent(_on_time(job))})" for job in at_risk)
            yield f"Least likely to be on time: {names}."
        elif dated:
            least = _on_time(dated[0])
            share = "all" if least == 1 else f"at least {percent(least)} of"
            yield f"Every job is on time in {share} the runs."
        if any(map(_by_share, self.operations)):
            machine, step = max(self.machines, key=_by_time), max(self.operations, key=_by_share)
            yield (
                f"Protect {machine['machine']} first: it does the most critical work, and has some "
                f"in {percent(machine['critical'])} of the runs. The operation most often critical "
                f"is {_name(step)} ({percent(step['critical'])})."
            )
        if not is_random(self._scenario):
            yield "Nothing here is random, so runs are alike; add [durations] or [[breakdowns]]."

    def _headline(self) -> str:
        problem, runs = self._scenario.problem, counted(self._samples.runs(0), "run")
        if self._scenario.arrivals:
            terms = self._scenario.weights.terms()
            means = listed(f"{LABELS[t]} is {with_margin(self.measures[t])}" for t in terms)
            return f"Over {runs} of {self.settings['policy']}, {means}."
        makespan = self.measures["makespan"]
        mean, safe = (amount(problem, "makespan", makespan[key]) for key in ("mean", "p95"))
        ends = f" ({when(problem, makespan['p95'])})" if problem.clock else ""
        planned = makespan["planned"] and amount(problem, "makespan", makespan["planned"])
        against = f", against {planned} planned" if planned else ""
        return f"Over {runs} the makespan averages {mean}{against}; 95% finish within {safe}{ends}."

    def _tables(self) -> Iterator[Table]:
        yield from map(without_blanks, (self._measure_table(), self._job_table()))
        problem = self._scenario.problem
        machines = sorted(self.machines, key=_by_time, reverse=True)[:_MOST_CRITICAL_SHOWN]
        yield Table(
            "The most critical machines",
            ("machine", "share of runs", "mean time critical"),
            [
                (
                    m["machine"],
                    percent(m["critical"]),
                    amount(problem, "makespan", m["critical_time"]),
                )
                for m in machines
                if m["critical"]
            ],
        )
        steps = sorted(self.operations, key=_by_share, reverse=True)[:_MOST_CRITICAL_SHOWN]
        yield Table(
            "The operations most often critical",
            ("operation", "share of runs"),
            [(_name(step), percent(step["critical"])) for step in steps if step["critical"]],
        )

    def _measure_table(self) -> Table:
        spread = ("p05", "p50", "p95", "max")
        return Table(
            f"Measures{in_unit(self._scenario.problem)}{self._margins}",
            ("", "planned", "mean", "5%", "median", "95%", "worst"),
            [
                (
                    LABELS[name],
                    number(row["planned"]),
                    with_margin(row),
                    *(number(row[key]) for key in spread),
                )
                for name, row in self.measures.items()
                if row["max"]
            ],
        )

    def _job_table(self) -> Table:
        problem, times = self._scenario.problem, ("due", "planned_end", "mean_end", "p95_end")
        return Table(
            "When the jobs end",
            ("job", "due", "planned", "mean", "95% by", "on time"),
            [
                (job["job"], *(when(problem, job[key]) for key in times), odds(job["on_time"]))
                for job in sorted(self.jobs, key=_on_time)
            ],
        )


def _on_time(job: Row) -> float:
    """Jobs without a due date sort last."""
    return float(job["on_time"]["mean"]) if job["on_time"] else math.inf


def _name(step: Row) -> str:
    return named((step["job"], step["operation"]))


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
