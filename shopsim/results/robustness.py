"""Does a schedule survive? Many replications of one plan or policy."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from operator import itemgetter

from scenarios.scenario import Scenario, is_random
from scheduler.model.wording import counted, named
from shopsim.reports.summary import LABELS
from shopsim.results.study import Study
from shopsim.studies.samples import Row
from shopsim.studies.words import (
    Table,
    amount,
    in_unit,
    listed,
    number,
    odds,
    percent,
    when,
    with_margin,
    without_blanks,
)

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
