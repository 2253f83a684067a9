"""A schedule together with the judge's verdict on it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import networkx as nx

from scenarios.io import schedule_rows
from scenarios.io.files import FilePath
from scenarios.io.schedule_writing import SCHEDULE_FORMAT
from scheduler.model.objective import Weights
from scheduler.model.problem import Problem
from scheduler.model.schedule import Schedule
from scheduler.model.ticks import Time
from scheduler.model.wording import Key, counted
from shopsim import reports
from shopsim.checker.verdict import Verdict
from shopsim.checker.violations import Violation
from shopsim.reports.summary import figures, size_of

if TYPE_CHECKING:
    from shopsim.reports.picture import Picture


def certified(verdict: Verdict) -> Verdict:
    """Let a schedule of our own making through only if it is feasible."""
    if not verdict.feasible:
        faults = "; ".join(violation.message for violation in verdict.violations[:5])
        raise RuntimeError(f"shopsim made an infeasible schedule, which is a bug: {faults}")
    return verdict


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """A checked schedule and its measures. It prints as a summary, and draws in a notebook."""

    verdict: Verdict
    weights: Weights

    @property
    def problem(self) -> Problem:
        return self.verdict.problem

    @property
    def schedule(self) -> Schedule:
        return self.verdict.schedule

    @property
    def feasible(self) -> bool:
        return self.verdict.feasible

    @property
    def violations(self) -> tuple[Violation, ...]:
        return self.verdict.violations

    @property
    def measures(self) -> Mapping[str, float]:
        """The six measures below by name, and the number of `late_jobs`."""
        return self.verdict.measures

    @property
    def makespan(self) -> Time:
        """F1: when the last operation ends."""
        return self.measures["makespan"]

    @property
    def total_workload(self) -> Time:
        """F2: the processing time of all machines together."""
        return self.measures["total_workload"]

    @property
    def max_workload(self) -> Time:
        """F3: the processing time of the busiest machine."""
        return self.measures["max_workload"]

    @property
    def flow_time(self) -> Time:
        """The jobs' mean time from release to completion."""
        return self.measures["flow_time"]

    @property
    def tardiness(self) -> float:
        """The jobs' mean of weight x time past due."""
        return self.measures["tardiness"]

    @property
    def stability(self) -> Time:
        """How far an operation moved from the previous plan, on average."""
        return self.measures["stability"]

    @property
    def objective(self) -> float:
        """F: the weighted sum of the measures."""
        return self.weights.value(self.measures)

    @property
    def critical_path(self) -> Schedule:
        """The operations that decide the makespan, each holding up the next."""
        return self.verdict.critical_path

    @property
    def slack(self) -> Mapping[Key, Time]:
        """How much later each (job, operation) could start without moving the makespan."""
        return self.verdict.slack

    @property
    def graph(self) -> nx.DiGraph:
        """The disjunctive graph; its nodes are (job, operation), "source" and "sink"."""
        return self.verdict.graph

    def to_dict(self) -> dict[str, Any]:
        """Plain data: what `--json` prints."""
        return {
            "format": SCHEDULE_FORMAT,
            "feasible": self.feasible,
            "objective": self.objective,
            **self.measures,
            "weights": self.weights.terms(),
            "violations": [_violation_row(violation) for violation in self.violations],
            "critical_path": schedule_rows(self.problem, self.critical_path),
            "schedule": schedule_rows(self.problem, self.schedule),
        }

    def save(self, path: FilePath) -> None:
        """Write .csv, .tsv or .json, an .xlsx workbook of work lists, or the graph as .graphml."""
        reports.save_result(self, path)

    def report(self, path: FilePath) -> None:
        """Write one HTML page that works offline."""
        reports.write_report(self, path)

    def gantt(self, path: FilePath | None = None, *, by: str = "machine") -> "Picture":
        """A Gantt chart with a row per "machine" or "job", saved if given a .png, .svg or .pdf."""
        return reports.gantt_of(self, path, by=by)

    def __str__(self) -> str:
        """Subclasses extend `_headline` and `_facts`, and add lines after these."""
        facts = self._facts()
        width = max((len(label) for label, _ in facts), default=0)
        lines = [f"  {label:<{width}}  {value}" for label, value in facts]
        faults = [f"  {violation.kind}: {violation.message}" for violation in self.violations]
        return "\n".join([self._headline(), *faults, *lines])

    def __repr__(self) -> str:
        state = f"F = {self.objective:g}, makespan {self.makespan}" if self.feasible else None
        return f"<{type(self).__name__}: {state or counted(len(self.violations), 'violation')}>"

    def _repr_html_(self) -> str:
        return reports.inline_html(self)

    def _headline(self) -> str:
        if self.feasible:
            return f"Feasible schedule of {size_of(self.problem)}"
        return f"Infeasible schedule: {counted(len(self.violations), 'violation')}"

    def _facts(self) -> list[tuple[str, str]]:
        """The labelled figures of the summary, which the page and the workbook show too."""
        if not self.feasible:
            return []
        return [(f.label, f"{f.value}  ({f.note})" if f.note else f.value) for f in figures(self)]


def _violation_row(violation: Violation) -> dict[str, Any]:
    where = [{"job": job, "operation": operation} for job, operation in violation.where]
    return {"kind": violation.kind, "message": violation.message, "where": where}
