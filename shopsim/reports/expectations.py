"""What to expect of a robust plan, in words and tables."""

from collections.abc import Iterator
from textwrap import fill

from scheduler.model.objective import LATENESS
from scheduler.model.wording import counted
from shopsim.checker.measures import MEASURES
from shopsim.reports.wording import LABELS, ReportTable, amount, due_date, odds, roughly_when
from shopsim.results.expectation import Expectation, Row
from shopsim.results.intervals import sign_of
from shopsim.results.result import Result

_LITTLE_GAIN = 0.04
_MOST_JOBS, _LINE_WIDTH = 12, 100


def expectation_sentences(result: Result) -> list[str]:
    """What the robust plan gains, and how it is meant to be run; nothing if it is none."""
    if (expected := result.robust) is None:
        return []
    again = (
        f"--start {expected.start} --replications {expected.replications} --seed {expected.seed}"
    )
    return [
        *_gain(result, expected),
        "Run it in its order without waiting for its times. Both plans were run so in "
        f"{counted(expected.replications, 'fresh future')}, which simulate repeats with {again}",
    ]


def expectation_tables(result: Result) -> list[ReportTable]:
    if (expected := result.robust) is None:
        return []
    return [table for table in (_measures(result, expected), _jobs(result, expected)) if table.rows]


def expectation_lines(result: Result) -> list[str]:
    sentences = expectation_sentences(result)
    lines = [
        fill(one, _LINE_WIDTH, subsequent_indent="  ", break_on_hyphens=False) for one in sentences
    ]
    for table in expectation_tables(result):
        lines += ["", table.title, *table.lines(_MOST_JOBS)]
    return ["", *lines] if lines else []


def _aim(result: Result) -> str:
    """The measure that F all but is, or else F."""
    term, weight = max(result.weights.terms().items(), key=lambda pair: pair[1])
    return term if weight > 0.99 else "objective"


def _gain(result: Result, expected: Expectation) -> Iterator[str]:
    aim, key = _aim(result), "quantile" if expected.quantile else "mean"
    row, label = expected.measures[aim], LABELS[aim]
    robust, ordinary = row["robust"][key], row["ordinary"][key]
    subject = (
        f"The {expected.quantile * 100:g}% quantile of {label}"
        if expected.quantile
        else f"The expected {label}"
    )
    value, before = (amount(result.problem, aim, one) for one in (robust, ordinary))
    if expected.is_ordinary:
        yield f"{subject} is {value}. No plan was found that does better than the ordinary one."
        return
    gain = 1 - robust / ordinary if ordinary else 0
    change = f": {abs(gain):.1%} {'less' if gain > 0 else 'more'}" if gain else ""
    yield f"{subject} is {value}, against {before} with the ordinary plan{change}."
    if not expected.quantile and not sign_of(row["difference"]):
        yield "That difference could be chance."
    if gain < _LITTLE_GAIN:
        usual = result.weights.terms().keys() <= {"makespan", "total_workload", "max_workload"}
        yield f"There is little to gain here{', as is usual for makespan' * usual}."


def _measures(result: Result, expected: Expectation) -> ReportTable:
    problem, weighed = result.problem, {} if result.weights.name else result.weights.terms()
    dated = any(job["due"] is not None for job in expected.jobs)
    keys = ["mean", "quantile"] if expected.quantile else ["mean"]
    rows = [
        [
            LABELS[name],
            *(
                amount(problem, name, row[plan][key])
                for key in keys
                for plan in ("robust", "ordinary")
            ),
        ]
        for name, row in expected.measures.items()
        if name in weighed or (MEASURES[name].main and (dated or name not in LATENESS))
    ]
    share = f"{(expected.quantile or 0) * 100:g}%"
    header = ["", "this plan", "ordinary", f"this plan, {share}", f"ordinary, {share}"]
    return ReportTable("To expect", header[: 1 + 2 * len(keys)], rows)


def _jobs(result: Result, expected: Expectation) -> ReportTable:
    problem, dated = result.problem, [job for job in expected.jobs if job["on_time"]]
    return ReportTable(
        "The chance of being on time",
        ("order" if problem.clock else "job", "due", "mean end", "this plan", "ordinary"),
        [
            (
                job["job"],
                due_date(problem, job["due"]),
                roughly_when(problem, job["mean_end"]),
                odds(job["on_time"]),
                odds(job["ordinary_on_time"]),
            )
            for job in sorted(dated, key=_chance)
        ],
    )


def _chance(job: Row) -> float:
    return float(job["on_time"]["mean"])
