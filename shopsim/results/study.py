"""What the result of every study offers."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from textwrap import fill
from typing import TYPE_CHECKING, Any, ClassVar

import shopsim
from scenarios.io.files import FilePath
from scheduler.model.wording import counted
from shopsim import reports
from shopsim.studies.lab import Lab
from shopsim.studies.samples import Row, Samples
from shopsim.studies.words import Table

if TYPE_CHECKING:
    from shopsim.reports.picture import Picture

FORMAT = 1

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


def common_fields(lab: Lab, samples: Samples, **settings: Any) -> dict[str, Any]:
    """The fields that every study has but its name, once its runs are made."""
    samples.check_any_ran()
    first = samples.trials[0]
    shared = {"version": shopsim.__version__, "seed": first.scenario.seed, **first.options}
    return {
        "settings": {**shared, "replications": samples.replications, **settings},
        "seconds": lab.seconds,
        "interrupted": lab.interrupted,
        "_samples": samples,
    }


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
