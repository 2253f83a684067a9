"""What each kind of study found, in sentences and tables."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial, singledispatch
from operator import itemgetter
from statistics import median
from textwrap import fill

from scenarios.scenario import is_random
from scheduler.model.objective import LATENESS
from scheduler.model.problem import Problem
from scheduler.model.wording import counted, listed, named, step_name
from shopsim.checker.measures import MEASURES
from shopsim.reports.studies.results_table import entries_of, measured, results_table
from shopsim.reports.studies.whatif_orders import order_findings, order_table
from shopsim.reports.wording import (
    LABELS,
    NOTHING,
    ReportTable,
    amount,
    due_date,
    figure,
    lasting,
    number,
    odds,
    percent,
    roughly_when,
    with_margin,
)
from shopsim.results.intervals import sign_of
from shopsim.results.measures import POOL_MEASURES, SHOP_MEASURES
from shopsim.results.samples import Row
from shopsim.results.study import (
    KEEP,
    REPLAN,
    UNCHANGED,
    UNCLEAR,
    Comparison,
    Robustness,
    Study,
    WhatIf,
    standing,
)

_LINE_WIDTH = 100
_MOST_ROWS_PRINTED = 40
_MOST_CRITICAL_SHOWN = 5
_LARGEST_SHARE = 10  # a change of more times than this says nothing in percent
_SAFE = 0.9  # a job that is on time less often than this is at risk
_SELDOM_ASKED = ("weighted_flow_time", "max_flow_time", "earliness", *SHOP_MEASURES)
_LIMITS = {"makespan": "the makespan", "due_dates": "a due date"}
_OPENINGS = {KEEP: "With the plan kept", REPLAN: "With replanning"}
_VERBS = {"shift": "shifting", "scale": "scaling", "jitter": "jittering"}

_by_share, _by_time = itemgetter("critical"), itemgetter("critical_time")


def answer_of(study: Study) -> tuple[str, ...]:
    """The findings, then the reasons to doubt them."""
    ran = any(map(study.samples.runs, range(len(study.samples.trials))))
    findings = list(_findings(study)) if ran else []
    return (*(findings or ["Too few runs finished to tell anything."]), *_caveats(study))


@singledispatch
def _findings(study: Study) -> Iterator[str]:
    raise NotImplementedError(type(study))


@singledispatch
def tables_of(study: Study) -> Iterator[ReportTable]:
    raise NotImplementedError(type(study))


def study_text(study: Study) -> str:
    answer = "\n".join(
        fill(sentence, _LINE_WIDTH, subsequent_indent="  ") for sentence in answer_of(study)
    )
    return "\n\n".join([answer, *(_text(table) for table in tables_of(study) if table.rows)])


def _caveats(study: Study) -> Iterator[str]:
    if study.samples.replications == 1 and not study.samples.is_exact():
        yield "One replication cannot tell an effect from chance; run more."
    if isinstance(study, Comparison):
        yield from _without_a_plan(study)
    if compiled := study.validation.get("compiled"):
        yield (
            f"Compiled code played {counted(compiled, 'run')}. SimPy and the checker repeated "
            f"{study.validation['repeated_in_simpy']:,} of them, with the same results."
        )
    if study.interrupted:
        yield "The study was interrupted; this is from the runs that had finished."
    if failures := study.failures:
        causes = Counter(failure["error"] for failure in failures)
        first, others = failures[0], f" (and {counted(len(causes) - 1, 'other cause')})"
        yield (
            f"{counted(len(failures), 'run')} failed, and the means leave that out. "
            f"The first ({_which(first)}): {first['error']}{others if len(causes) > 1 else ''}"
        )
    if cautions := study.samples.cautions():
        yield (
            f"Read the means of {counted(len(cautions), 'run')} with care. "
            f"In the first ({_which(cautions[0])}), {cautions[0]['caution']}."
        )


def _without_a_plan(study: Comparison) -> Iterator[str]:
    """A dispatch rule must not seem to win on keeping to a plan that it never made."""
    ran = [row for row in study.policies if row["runs"]]
    rules = list(dict.fromkeys(row["policy"] for row in ran if row["stability"]["mean"] is None))
    makes = f"{listed(rules)}, which {'makes' if len(rules) == 1 else 'make'} no plan"
    weighed = study.measure == "objective" and study.samples.scenario.weights.stability
    if rules and any(row[study.measure]["mean"] is None for row in ran):
        yield f"{LABELS[study.measure].capitalize()} does not apply to {makes}."
    elif rules and weighed and any(row["stability"]["mean"] for row in ran):
        yield f"F includes plan movement, and so favours {makes}."


def _which(run: Row) -> str:
    labels = (run.get(key) for key in ("scenario", "change", "response", "policy"))
    return ", ".join([*filter(None, labels), f"replication {run['replication']}"])


def _margins(study: Study) -> str:
    """For the title of a table of means."""
    return "" if study.samples.is_exact() else ", with 95% margins"


def _shown_measures(rows: Sequence[Row], first: str) -> list[str]:
    """The measure that the study is about, then the other main ones that are not always 0."""
    main = [name for name, measure in MEASURES.items() if measure.main]
    main += POOL_MEASURES[:2] if any(row["pool_time"]["mean"] for row in rows) else ()
    others = (name for name in main if any(row[name]["mean"] for row in rows))
    return list(dict.fromkeys((first, *others)))


def _words(study: Study, measure: str) -> Callable[[float | None], str]:
    """Scenarios that differ in their unit of time are compared in bare numbers."""
    clocks = [trial.scenario.problem.clock for trial in study.samples.trials]
    alike = len({clock and clock.unit for clock in clocks}) == 1
    return partial(figure, study.samples.scenario.problem, measure) if alike else number


def _mean(study: Study, row: Row, measure: str) -> str:
    return with_margin(row[measure], _words(study, measure))


def _text(table: ReportTable) -> str:
    return "\n".join([fill(table.title, _LINE_WIDTH), *table.lines(_MOST_ROWS_PRINTED)])


@_findings.register
def _comparison_findings(study: Comparison) -> Iterator[str]:
    scenarios = dict.fromkeys(row["scenario"] for row in measured(study))
    if study.factors and len(scenarios) > 1:
        yield from _winners(study)
        return
    for scenario in scenarios:
        prefix = f"{scenario}: " if _has_several_scenarios(study) else ""
        yield from (prefix + sentence for sentence in _verdict(study, scenario))
    if study.samples.is_exact():
        yield "Nothing here is random, so this holds for this one case, not for others like it."


@tables_of.register
def _comparison_tables(study: Comparison) -> Iterator[ReportTable]:
    if study.factors:
        yield results_table(study)
        return
    labels = ("scenario", "policy") if _has_several_scenarios(study) else ("policy",)
    shown = _shown_measures(study.policies, study.measure)
    yield ReportTable(
        f"Means{_margins(study)}",
        (*labels, "runs", *(LABELS[name] for name in shown)),
        [
            (
                *map(row.__getitem__, labels),
                str(row["runs"]),
                *(_mean(study, row, m) for m in shown),
            )
            for row in study.policies
            if row["runs"] or row["failed"]
        ],
    )
    yield ReportTable(
        f"Paired differences in {LABELS[study.measure]}{_margins(study)}",
        (*labels, "against", "difference", "verdict"),
        [
            (
                *map(row.__getitem__, labels),
                row["other"],
                with_margin(row, _words(study, study.measure), sign=True),
                row["verdict"],
            )
            for row in study.differences
        ],
    )


def _winners(study: Comparison) -> Iterator[str]:
    """In how many of a factorial study's settings each policy is the best."""
    settings, label = list(entries_of(study)), LABELS[study.measure]
    if len(names := {row["policy"] for row in measured(study)}) == 1:
        means = sorted(entry.estimates[study.measure]["mean"] for (entry,) in settings)
        span = f"{label} runs from {number(means[0])} to {number(means[-1])}"
        yield f"Under {min(names)}, {span} over {len(settings)} settings."
        return
    best = [[e.estimates["policy"] for e in one if e.is_among_best] for one in settings]
    wins = Counter(names[0] for names in best if len(names) == 1)
    for name, count in wins.most_common():
        share = "all" if count == len(settings) else f"{count} of"
        yield f"{name} has clearly the lowest {label} in {share} {len(settings)} settings."
    if unclear := len(settings) - wins.total():
        yield f"In {unclear} of {len(settings)} settings no one policy is clearly the best."


def _verdict(study: Comparison, scenario: str) -> Iterator[str]:
    """Say of each pair of policies no more than its difference in the table does."""
    rows = [row for row in measured(study) if row["scenario"] == scenario]
    best, *others = sorted(rows, key=lambda row: standing(row, study.measure))
    name, score = best["policy"], f"{LABELS[study.measure]} {_mean(study, best, study.measure)}"
    pairs = [row for row in study.differences if row["scenario"] == scenario]
    level = [row for row in pairs if row["policy"] == name and row["verdict"] == UNCLEAR]
    leaders = [name, *(row["other"] for row in level)]
    clear = [row for row in pairs if row["policy"] in leaders and row["verdict"] == "better"]
    if level and not any(row["other"] in leaders for row in clear):
        yield f"No clear difference between {listed(leaders)}; {name} has {score}."
    elif level:
        rivals = listed(leaders[1:])
        yield f"{name} has the lowest {score}, but is not clearly better than {rivals}."
    elif others and len(clear) == len(others):
        yield f"{name} is best, with {score} over {counted(best['runs'], 'replication')}."
    else:
        yield f"{name} finished {counted(best['runs'], 'replication')}, with {score}."
    if (doubt := max((max(-(r["low"] or 0), r["high"] or 0) for r in level), default=0)) > 0:
        yield (
            f"Any real difference between {name} and {listed(leaders[1:])} is within "
            f"{_words(study, study.measure)(doubt)}; "
            "four times the replications would about halve the margins."
        )
    means = {row["policy"]: row[study.measure]["mean"] for row in others}
    told = [row for row in clear if row["policy"] == name or row["other"] in leaders]
    for leader in leaders:
        beaten = (row for row in told if row["policy"] == leader)
        if gains := [f"{r['other']} by {_gain(r['mean'], means[r['other']])}" for r in beaten]:
            yield f"{leader} clearly beats {listed(gains)}."


def _gain(difference: float, other: float) -> str:
    """As a share, unless a user's measure reaches below 0."""
    return percent(-difference / other) if other + difference >= 0 else number(-difference)


def _has_several_scenarios(study: Comparison) -> bool:
    return len({row["scenario"] for row in study.policies}) > 1


@_findings.register
def _robustness_findings(study: Robustness) -> Iterator[str]:
    problem = study.samples.scenario.problem
    dated = sorted((job for job in study.jobs if job["on_time"]), key=_on_time)
    if leads := problem.clock and dated:
        expected = sum(map(_on_time, dated))
        yield f"On average {round(expected, 1):g} of {counted(len(dated), 'order')} end on time."
        yield from _risks(dated)
    yield _headline(study)
    if study.deadline:
        by = roughly_when(problem, study.deadline["time"])
        yield f"The chance of finishing by {by} is {odds(study.deadline['chance'])}."
    yield from () if leads else _risks(dated)
    if any(map(_by_share, study.operations)):
        machine, step = max(study.machines, key=_by_time), max(study.operations, key=_by_share)
        all_runs = study.critical_runs >= study.samples.runs(0)
        runs = "runs" if all_runs else f"first {study.critical_runs:,} runs"
        yield (
            f"Protect {machine['machine']} first: it does the most critical work, and has some "
            f"in {percent(machine['critical'])} of the {runs}. The operation most often critical "
            f"is {_name(study, step)} ({percent(step['critical'])})."
        )
    if not is_random(study.samples.scenario):
        yield "Nothing here is random, so runs are alike; add [durations] or [[breakdowns]]."


def _risks(dated: Sequence[Row]) -> Iterator[str]:
    if at_risk := [job for job in dated if _on_time(job) < _SAFE]:
        names = listed(f"{job['job']} ({percent(_on_time(job))})" for job in at_risk)
        yield f"Least likely to be on time: {names}."
    elif dated:
        least = _on_time(dated[0])
        share = "all" if least == 1 else f"at least {percent(least)} of"
        yield f"Every job is on time in {share} the runs."


@tables_of.register
def _robustness_tables(study: Robustness) -> Iterator[ReportTable]:
    problem, tables = study.samples.scenario.problem, [_measure_table(study), _job_table(study)]
    for table in reversed(tables) if problem.clock else tables:
        yield table.without_columns_of(NOTHING)
    machines = sorted(study.machines, key=_by_time, reverse=True)[:_MOST_CRITICAL_SHOWN]
    yield ReportTable(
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
    steps = sorted(study.operations, key=_by_share, reverse=True)[:_MOST_CRITICAL_SHOWN]
    yield ReportTable(
        "The operations most often critical",
        ("operation", "share of runs"),
        [(_name(study, step), percent(step["critical"])) for step in steps if step["critical"]],
    )


def _headline(study: Robustness) -> str:
    problem, runs = study.samples.scenario.problem, counted(study.samples.runs(0), "run")
    if study.samples.scenario.arrivals:
        terms = study.samples.scenario.weights.terms()
        means = listed(f"{LABELS[t]} is {_mean(study, study.measures, t)}" for t in terms)
        return f"Over {runs} of {study.settings['policy']}, {means}."
    makespan = study.measures["makespan"]
    mean, safe = (amount(problem, "makespan", makespan[key]) for key in ("mean", "p95"))
    ends = f" ({roughly_when(problem, makespan['p95'])})" if problem.clock else ""
    planned = makespan["planned"] and amount(problem, "makespan", makespan["planned"])
    against = f", against {planned} planned" if planned else ""
    return f"Over {runs} the makespan averages {mean}{against}; 95% finish within {safe}{ends}."


def _measure_table(study: Robustness) -> ReportTable:
    spread = ("p05", "p50", "p95", "max")
    asked = {*study.samples.scenario.weights.terms()}
    asked |= set(POOL_MEASURES if study.samples.scenario.pool else ())
    return ReportTable(
        f"Measures{_margins(study)}",
        ("", "planned", "mean", "5%", "median", "95%", "worst"),
        [
            (
                LABELS[name],
                _words(study, name)(row["planned"]),
                _mean(study, study.measures, name),
                *(_words(study, name)(row[key]) for key in spread),
            )
            for name, row in study.measures.items()
            if row["max"] and (name not in _SELDOM_ASKED or name in asked)
        ],
    )


def _job_table(study: Robustness) -> ReportTable:
    problem, times = study.samples.scenario.problem, ("planned_end", "mean_end", "p95_end")
    return ReportTable(
        "When the jobs end",
        ("job", "due", "planned", "mean", "95% by", "on time"),
        [
            (
                job["job"],
                NOTHING if job["due"] is None else due_date(problem, job["due"]),
                *(roughly_when(problem, job[key]) for key in times),
                odds(job["on_time"]),
            )
            for job in sorted(study.jobs, key=_on_time)
        ],
    )


def _on_time(job: Row) -> float:
    """Jobs without a due date sort last."""
    return float(job["on_time"]["mean"]) if job["on_time"] else math.inf


def _name(study: Study, step: Row) -> str:
    problem, key = study.samples.scenario.problem, (step["job"], step["operation"])
    job = next((job for job in problem.jobs if problem.clock and job.name == key[0]), None)
    return f"{job.name} {step_name(job, key[1])}" if job else named(key)


@_findings.register
def _what_if_findings(study: WhatIf) -> Iterator[str]:
    sentences = _WhatIfSentences(
        study.samples.scenario.problem, study.measure, study.points, study.samples.is_exact()
    )
    if study.question == "variants":
        yield from order_findings(study)
        yield from sentences.variants(study.settings["policy"])
    elif study.question == "rank":
        yield from sentences.ranking()
    else:
        yield from sentences.sweep(study.question, study.settings["jobs"])
    yield from sentences.saving()
    yield from sentences.precision()
    yield from sentences.tolerance(study.tolerances)


@tables_of.register
def _what_if_tables(study: WhatIf) -> Iterator[ReportTable]:
    yield order_table(study)
    yield _point_table(study)
    yield _tolerance_table(study)


def _point_table(study: WhatIf) -> ReportTable:
    main = (study.measure, "makespan", "tardiness")
    shown = [name for name in _shown_measures(study.points, study.measure) if name in main]
    ranking = _by_effect(_changed(study.points, KEEP)) if study.question == "rank" else []
    places = {point["change"]: place for place, point in enumerate(ranking)}
    rows = [
        (
            point["change"],
            point["response"],
            *(_mean(study, point, name) for name in shown),
            with_margin(point["effect"], _words(study, study.measure), sign=True),
        )
        for point in sorted(study.points, key=lambda point: places.get(point["change"], -1))
        if point["runs"]
    ]
    title = f"Means and the effect on {LABELS[study.measure]}"
    header = ("change", "response", *(LABELS[name] for name in shown), "effect")
    return ReportTable(title + _margins(study), header, rows)


def _tolerance_table(study: WhatIf) -> ReportTable:
    limits = [key for key in _LIMITS if any(row[key] is not None for row in study.tolerances)]
    columns = [f"{key.replace('_', ' ')} ({how})" for key in limits for how in (KEEP, REPLAN)]
    rows = [
        (kept["job"], *(_room(study, row[key]) for key in limits for row in (kept, replanned)))
        for kept, replanned in zip(study.tolerances[::2], study.tolerances[1::2], strict=True)
    ]
    title = "How late one job at a time can be, at nominal durations, without harm to"
    return ReportTable(title, ("job", *columns), rows)


def _room(study: WhatIf, delay: float | None) -> str:
    return "any" if delay is None else _words(study, "makespan")(delay)


@dataclass(frozen=True)
class _WhatIfSentences:
    """Words the points of a what-if study, which is `exact` if nothing in it was random."""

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
        """By the size of the harm, whether or not the runs were enough to make it clear."""
        for opening, points in self._responses():
            delay = points[0]["value"]
            late = f"{lasting(self.problem, abs(delay))} {'late' if delay > 0 else 'early'}"
            harmful = [point for point in _by_effect(points) if point["effect"]["mean"] > 0]
            if not harmful:
                harm = "harm" if self.exact else "harm on average"
                yield f"{opening}, no job that arrives {late} does {harm}."
                continue
            worst, *others = harmful
            if sign_of(worst["effect"]):
                text = f"{opening}, {worst['job']} matters most: {late}, it {self._effect(worst)}."
            else:
                rise = f"{LABELS[self.measure]} by {self._size(worst['effect']['mean'])} on average"
                text = f"{opening}, {worst['job']} may matter most: {late}, it raises {rise}, "
                text += "but the runs are too few to tell that from chance."
            if others:
                text += f" Next: {listed((point['job'] for point in others), 4)}."
            runner_up = others[0]["effect"]["high"] or 0 if others and not self.exact else 0
            if 0 < (worst["effect"]["low"] or 0) < runner_up:
                text += " The runs are too few to be sure of this order."
            if spared := len(points) - len(harmful):
                text += f" {counted(spared, 'job')} {'does' if spared == 1 else 'do'} no harm."
            yield text

    def variants(self, policy: str) -> Iterator[str]:
        kept = {point["change"]: point for point in _changed(self.points, KEEP)}
        for point in _changed(self.points, REPLAN):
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
        rivalled = [point for point in _changed(self.points, REPLAN) if point["saving"]]
        if worthwhile := [point for point in rivalled if sign_of(point["saving"]) > 0]:
            best = max(worthwhile, key=lambda point: point["saving"]["mean"])
            cases = f"{len(worthwhile)} of {counted(len(rivalled), 'case')}"
            gain = f"{name} is {self._size(best['saving']['mean'])} lower"
            yield f"Replanning pays in {cases}, most at “{best['change']}”: {gain}."
        elif rivalled and self.exact:
            yield "Replanning gains nothing: keep the plan."
        elif rivalled:
            yield "Replanning shows no clear gain."

    def precision(self) -> Iterator[str]:
        """Say how small an effect the replications were too few to show."""
        effects = (point["effect"] for point in self.points if not sign_of(point["effect"]))
        if margins := [one["high"] - one["mean"] for one in effects if one["high"]]:
            size = self._size(median(margins))
            yield f"Effects below about {size} need more replications to show."

    def tolerance(self, tolerances: Sequence[Row]) -> Iterator[str]:
        replanned = {row["job"]: row for row in tolerances if row["response"] == REPLAN}
        for key, what in _LIMITS.items():
            kept = {row["job"]: row[key] for row in tolerances if row["response"] == KEEP}
            if not (limited := {job: room for job, room in kept.items() if room is not None}):
                continue
            job, room = min(limited.items(), key=lambda pair: pair[1])
            if room:
                least = " has the least room: it" if len(limited) > 1 else ""
                text = (
                    f"{job}{least} can be {lasting(self.problem, room)} late before {what} suffers"
                )
            else:
                tight = listed(name for name, spare in limited.items() if not spare)
                text = f"With the plan kept, {what} suffers from any delay to {tight}"
            if (more := replanned[job][key] or 0) > room:
                text += (
                    f"; with replanning, {job} can be at least {lasting(self.problem, more)} late"
                )
            yield f"{text}."
        if len(replanned) > 1:
            yield (
                "Each tolerance holds for one job at a time, and they cannot all be used at once. "
                "For release dates that hold together, use solve --just-in-time."
            )

    def _responses(self) -> Iterator[tuple[str, list[Row]]]:
        for response, opening in _OPENINGS.items():
            if points := _changed(self.points, response):
                yield opening, points

    def _strongest(self, points: list[Row]) -> str:
        """The worst point of a sweep, or its best if none does harm, and where the harm begins."""
        clear = [point for point in points if sign_of(point["effect"])]
        if not clear:
            span = " to ".join(dict.fromkeys((points[0]["change"], points[-1]["change"])))
            return f"{span} {self._effect(points[-1])}"
        harmful = [point for point in clear if sign_of(point["effect"]) > 0]
        worst = _by_effect(clear)[0]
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
        share = f" ({percent(size / before)})" if size < _LARGEST_SHARE * before else ""
        text = f"{'raises' if sign > 0 else 'lowers'} {name} by {self._size(size)}"
        return text + (self._late_orders(point) if self.measure in LATENESS else share)

    def _late_orders(self, point: Row) -> str:
        """Lateness may rise from next to nothing, so it is told in orders and not in percent."""
        base = next(one for one in self.points if one["response"] == point["response"])
        before, after = (round(one["late_jobs"]["mean"], 1) for one in (base, point))
        if self.measure == "late_jobs" or before == after:
            return ""
        return f" ({after:g} late {'order' if after == 1 else 'orders'}, from {before:g})"

    def _size(self, value: float) -> str:
        return amount(self.problem, self.measure, value)


def _changed(points: Sequence[Row], response: str) -> list[Row]:
    """The points of one response that have a change, and a measured effect."""
    own = (point for point in points if point["response"] == response)
    return [p for p in own if p["change"] != UNCHANGED and p["effect"]["mean"] is not None]


def _by_effect(points: Sequence[Row]) -> list[Row]:
    """Those that do harm first, and the larger effect before the smaller."""
    return sorted(points, key=lambda p: (p["effect"]["mean"] <= 0, -abs(p["effect"]["mean"])))
