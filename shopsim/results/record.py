"""What happened in a run, as the entries of a saved record, and back."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from operator import attrgetter
from typing import Any, Final

from scenarios.io.schedules.record import OF_THE_PROBLEM, Entry, problem_entries
from scheduler.model.errors import InputError, as_name, located, unknown
from scheduler.model.problem import Problem
from scheduler.model.schedule import Key
from scheduler.model.ticks import as_count, as_time
from shopsim.checker.execution import Downtime, Execution, Segment
from shopsim.checker.verdict import Verdict, verify

_STINTS: Final = ("setup", "work", "lost")
_OF_JOBS = ("stranded", "unfinished", "unmeasured")
# What follows each kind in its entries.
_FIELDS = {
    **dict.fromkeys(_STINTS, ("job", "operation", "machine", "start", "end")),
    "took": ("job", "operation", "duration"),
    "down": ("machine", "start", "end"),
    "cancelled": ("job", "time"),
    "left the pool": ("job", "time"),
    **dict.fromkeys(_OF_JOBS, ("job",)),
    "run": ("warm-up",),
}


def record_of(verdict: Verdict, given: Problem, warmup: float = 0) -> list[Entry]:
    """What `check` must know beside the `given` problem: nothing, if it passes as a plan.

    But `why` must know of any time in a pool.
    """
    if not (execution := verdict.execution):
        return []
    as_a_plan = partial(verify, given, verdict.schedule, assignments=verdict.assignments)
    if not execution.entered and as_a_plan().feasible:
        return []
    return [
        ["run", warmup],
        *_entries(verdict, execution),
        *problem_entries(given, verdict.problem),
    ]


def execution_in(record: Iterable[Entry]) -> tuple[Execution, float]:
    """What a record says has happened, and the run's warm-up."""
    rows: dict[str, list[tuple[Any, ...]]] = {kind: [] for kind in _FIELDS}
    for kind, *values in record:
        if kind not in OF_THE_PROBLEM:
            with located(f"the record's entry {[kind, *values]!r:.80}"):
                parsed = _parsed(kind, values)
            rows[kind].append(parsed)
    stints = (Segment._make((*row, kind)) for kind in _STINTS for row in rows[kind])
    execution = Execution(
        tuple(sorted(stints, key=attrgetter("start"))),
        tuple(sorted((Downtime(*row) for row in rows["down"]), key=attrgetter("start"))),
        {row[:2]: row[2] for row in rows["took"]},
        dict(rows["cancelled"]),
        **{kind: frozenset(name for (name,) in rows[kind]) for kind in _OF_JOBS},
        entered=dict(rows["left the pool"]) or None,
    )
    return execution, max((warmup for (warmup,) in rows["run"]), default=0)


def _entries(verdict: Verdict, execution: Execution) -> Iterator[Entry]:
    slots = set(verdict.schedule)
    stints: Counter[Key] = Counter(stint[:2] for stint in execution.stints)
    for stint in execution.stints:
        if stint.kind != "work" or stint[:5] not in slots or stints[stint[:2]] > 1:
            yield [stint.kind, *stint[:5]]
    yield from (["took", *key, duration] for key, duration in execution.durations.items())
    yield from (["down", *downtime] for downtime in execution.downtime)
    yield from (["cancelled", *pair] for pair in execution.cancelled.items())
    yield from (["left the pool", *pair] for pair in (execution.entered or {}).items())
    yield from ([kind, job] for kind in _OF_JOBS for job in sorted(getattr(execution, kind)))


def _parsed(kind: str, values: list[Any]) -> tuple[Any, ...]:
    if kind not in _FIELDS:
        raise InputError(unknown("kind of entry", kind, [*_FIELDS, *OF_THE_PROBLEM]))
    if len(values) != len(_FIELDS[kind]):
        raise InputError(f"expected {', '.join(_FIELDS[kind])}")

    def parse(field: str, value: Any) -> object:
        if value is None and field == ("end" if kind == "down" else "machine"):
            return None
        if field in ("job", "machine"):
            return as_name(value, field)
        return (as_count if field == "operation" else as_time)(value, f"the {field}")

    return tuple(map(parse, _FIELDS[kind], values))
