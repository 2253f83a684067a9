"""What `compare`, `whatif` and a replicated `simulate` return."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

from scenarios.io.files import FilePath
from shopsim.results.presenter import presenter
from shopsim.results.reportable import Charted
from shopsim.results.samples import Row, Samples

FORMAT = 1
UNCHANGED = "as it is"
KEEP, REPLAN = "keep", "replan"
UNCLEAR = "no clear difference"
VERDICTS = {-1: "better", 0: UNCLEAR, 1: "worse"}


@dataclass(frozen=True, kw_only=True, repr=False)
class Study(Charted):
    """Many runs, summed up. An estimate is a dict of `mean` and its 95% `low` and `high`.

    Attributes
    ----------
    name
        What was studied.
    settings
        All that is needed to repeat the study.
    seconds
        How long the runs took.
    interrupted
        Whether Ctrl-C ended the study early.
    samples
        The measures of every run; `rows` has them as plain data.
    validation
        How many runs were played in `compiled` futures, and how many of those were
        `repeated_in_simpy` and checked, with the same result. All others were made in SimPy.
    """

    _KIND: ClassVar[str]

    name: str
    settings: Mapping[str, Any]
    seconds: float
    interrupted: bool
    samples: Samples
    validation: Row = field(default_factory=dict)

    @property
    def answer(self) -> tuple[str, ...]:
        """What the study found, in plain sentences."""
        return presenter().answer_of(self)

    @property
    def rows(self) -> list[Row]:
        """One row for each run: `pandas.DataFrame(study.rows)`."""
        return list(self.samples.rows())

    @property
    def failures(self) -> list[Row]:
        """The runs that gave no measures, each with its `error`."""
        return self.samples.failures()

    def to_dict(self) -> dict[str, Any]:
        """Plain data: what `--json` prints."""
        public = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "samples"}
        head = {"format": FORMAT, "study": self._KIND, "answer": list(self.answer)}
        doubts = {"failures": self.failures, "cautions": self.samples.cautions()}
        return {**head, **public, **doubts, "rows": self.rows}

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.answer[0]}>"


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Study):
    """Policies compared on the same random futures.

    Attributes
    ----------
    measure
        The measure on which they are compared. Lower is better.
    policies
        The estimates of each scenario and policy.
    differences
        For every two policies, `policy` less `other`, and the `verdict`. All these intervals
        hold together.
    factors
        The levels of each factor. Every row has its levels too, and its `scenario` names them.
    """

    _KIND = "compare"

    measure: str
    policies: list[Row]
    differences: list[Row]
    factors: dict[str, list[Any]] = field(default_factory=dict)

    def table(self, path: FilePath | None = None) -> str:
        """Give each policy's mean in each setting, and how far it is above the best there.

        Parameters
        ----------
        path
            A .csv, .tsv, .md or .tex file to write the table to.

        Returns
        -------
        str
            The table, in that file's format or else as Markdown.

        Raises
        ------
        InputError
            If the suffix is none of these.
        """
        return presenter().table_of(self, path)


def standing(row: Row, measure: str) -> tuple[int, float]:
    """The sort key of a policy: failed runs count first, so that none wins by failing."""
    mean = row[measure]["mean"]
    return row["failed"], math.inf if mean is None else mean


@dataclass(frozen=True, kw_only=True, repr=False)
class Robustness(Study):
    """How one plan or policy fares over many replications.

    Attributes
    ----------
    measures
        Each measure's estimate, its quantiles and its planned value.
    deadline
        Its `time` and the `chance` of meeting it, if one was given.
    jobs
        When each job ends, and its chance of being `on_time`.
    operations, machines
        The share of runs in which each was `critical`: any delay there would have moved the
        makespan. A machine's `critical_time` is its mean time on such operations.
    critical_runs
        The number of runs that those shares are of.
    """

    _KIND = "robustness"

    measures: dict[str, Row]
    deadline: Row | None
    jobs: list[Row]
    operations: list[Row]
    machines: list[Row]
    critical_runs: int = 0


@dataclass(frozen=True, kw_only=True, repr=False)
class WhatIf(Study):
    """The effect of changes to a scenario.

    Attributes
    ----------
    question
        What was changed: "shift", "scale", "jitter", "rank" or "variants".
    measure
        The measure on which the effect is taken.
    points
        A row for each change and response: to "keep" the plan or to "replan". Its `effect` is
        the change in `measure`, and `saving` is what replanning gains over keeping.
    tolerances
        How late each job may be before the `makespan` or the `due_dates` suffer.
    orders
        For variants, each job's `due` date and its `end` in each plan, by `change`
        and `response`: in a given plan that is kept, and in each change's new one.
    """

    _KIND = "whatif"

    question: str
    measure: str
    points: list[Row]
    tolerances: list[Row]
    orders: list[Row] = field(default_factory=list)
