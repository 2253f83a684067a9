"""A schedule together with the checker's verdict on it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import networkx as nx

from scenarios.io import schedule_rows
from scenarios.io.files import FilePath
from scenarios.io.schedules.record import RECORD, Entry
from scenarios.io.schedules.writing import SCHEDULE_FORMAT, assignment_rows
from scheduler.model.errors import InputError
from scheduler.model.frozen import FrozenDict
from scheduler.model.materials import Shortage
from scheduler.model.objective import Weights
from scheduler.model.problem import Problem
from scheduler.model.schedule import Assignment, Key, Schedule
from scheduler.model.ticks import Time
from scheduler.model.wording import counted, listed
from shopsim.checker.materials import Purchase
from shopsim.checker.rules import LongWait, long_waits
from shopsim.checker.verdict import Verdict
from shopsim.checker.violations import Violation
from shopsim.results.expectation import Expectation
from shopsim.results.orders import orders_of
from shopsim.results.presenter import Drawing, presenter
from shopsim.results.record import record_of
from shopsim.results.releases import Chances
from shopsim.results.reportable import Reportable


def certified(verdict: Verdict) -> Verdict:
    """Return the verdict on a schedule that shopsim made.

    Some shops have no schedule that keeps their largest waits and allowed changeovers, which
    raises an InputError. Any other violation is a bug.
    """
    if not verdict.feasible:
        faults = "; ".join(violation.message for violation in verdict.violations[:5])
        if all(one.kind in ("max_wait", "changeover") for one in verdict.violations):
            jobs = dict.fromkeys(job for one in verdict.violations for job, _ in one.where)
            raise InputError(
                "no plan was found that keeps every largest wait and avoids every forbidden "
                f"changeover. In the way: {listed(jobs, 12)}. In the best plan, {faults}. "
                "Relax one of these, or give the hybrid method more effort"
            )
        raise RuntimeError(f"shopsim made an infeasible schedule, which is a bug: {faults}")
    return verdict


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Reportable):
    """A checked schedule and its measures. It prints as a summary, and draws in a notebook.

    Attributes
    ----------
    verdict
        The checker's findings, from which the properties below are read.
    weights
        How much each measure counts in the objective F.
    robust
        For a plan made with `robust`, what to expect of it and of the ordinary plan. Else None.
    releases
        For a plan made just in time, when to let each job that has not begun onto the floor, the
        soonest first. The times hold all together. Else it is empty.
    chances
        For a plan made with `on_time`, each job's chance of that, and those that are `unreachable`.
    """

    verdict: Verdict
    weights: Weights
    robust: Expectation | None = None
    releases: Mapping[str, Time] = field(default_factory=FrozenDict)
    chances: Chances | None = None
    _given: Problem | None = None  # the problem before a run's disturbances changed it

    @property
    def problem(self) -> Problem:
        """The problem that the schedule is for."""
        return self.verdict.problem

    @property
    def schedule(self) -> Schedule:
        """A slot for each operation; in order of time if the schedule is feasible."""
        return self.verdict.schedule

    @property
    def assignments(self) -> tuple[Assignment, ...]:
        """Which operator or tool works on which operation and when, in order of time."""
        return self.verdict.assignments

    @property
    def feasible(self) -> bool:
        """Whether the schedule breaks no rule."""
        return self.verdict.feasible

    @property
    def violations(self) -> tuple[Violation, ...]:
        """The rules that the schedule breaks."""
        return self.verdict.violations

    @property
    def measures(self) -> Mapping[str, float]:
        """Every measure by name: those below, and the others that `Weights` can weigh."""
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

    @property
    def shortages(self) -> tuple[Shortage, ...]:
        """Each `job` that can never be finished, with the `material` and `quantity` it lacks."""
        return self.verdict.shortages

    @property
    def purchases(self) -> tuple[Purchase, ...]:
        """What the schedule counts on being bought: `material`, `quantity`, `by` and `needed`."""
        wanted = filter(None, (ledger.purchase() for ledger in self.verdict.ledgers.values()))
        return tuple(sorted(wanted, key=lambda purchase: purchase.by))

    @property
    def long_waits(self) -> tuple[LongWait, ...]:
        """Each `job` and `operation` that `waited` longer than its `limit`."""
        return tuple(long_waits(self.verdict.timeline))

    @cached_property
    def _record(self) -> list[Entry]:
        """What must be saved with the schedule for it to pass `check`."""
        return record_of(self.verdict, self._given or self.problem, getattr(self, "warmup", 0))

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
            "assignments": assignment_rows(self.problem, self.assignments),
            "orders": [order.row() for order in orders_of(self.verdict)],
            **self._of_material_and_waits(),
            **({RECORD: self._record} if self._record else {}),
            **({"robust": self.robust.to_dict()} if self.robust else {}),
            "releases": [{"job": job, "release": time} for job, time in self.releases.items()],
            **({"chances": self.chances.to_dict()} if self.chances else {}),
        }

    def _of_material_and_waits(self) -> dict[str, Any]:
        """The keys that only some shops have."""
        rows: dict[str, Any] = {}
        if self.problem.materials:
            rows["shortages"] = [shortage._asdict() for shortage in self.shortages]
            rows["purchases"] = [purchase._asdict() for purchase in self.purchases]
        if any(one.max_wait is not None for job in self.problem.jobs for one in job.operations):
            rows["long_waits"] = [
                {"job": job, "operation": operation, "waited": waited, "limit": limit}
                for job, operation, _, waited, limit in self.long_waits
            ]
        return rows

    def save(self, path: FilePath, *, only: str | Iterable[str] | None = None) -> None:
        """Write the result to a file.

        Parameters
        ----------
        path
            A .json file gets `to_dict()`, a .csv or .tsv file the schedule, and a .graphml file
            its graph. An .xlsx file gets the schedule with a summary and the work lists.
        only
            Write just the work lists of these days, shifts, work centres, machines or people,
            as in ``["tomorrow", "Early"]``. A day is a date, a name such as "Wed", or "Mon..Fri".

        Raises
        ------
        InputError
            If the suffix is none of these, or `only` names something unknown or with no work.
        """
        if only:
            presenter().save_lists(self, path, only)
        else:
            super().save(path)

    def gantt(self, path: FilePath | None = None, *, by: str = "machine") -> Drawing:
        """Draw a Gantt chart.

        Parameters
        ----------
        path
            A .png, .svg or .pdf file to save the chart to.
        by
            What each row shows: a "machine" or a "job".

        Returns
        -------
        Drawing
            The chart, which shows in a notebook.
        """
        return presenter().gantt_of(self, path, by)

    def __repr__(self) -> str:
        state = f"F = {self.objective:g}, makespan {self.makespan}" if self.feasible else None
        return f"<{type(self).__name__}: {state or counted(len(self.violations), 'violation')}>"


def _violation_row(violation: Violation) -> dict[str, Any]:
    where = [{"job": job, "operation": operation} for job, operation in violation.where]
    return {"kind": violation.kind, "message": violation.message, "where": where}
