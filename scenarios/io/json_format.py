"""Our own JSON, which holds everything that a problem can have."""

import json
from collections import Counter
from collections.abc import Collection, Mapping
from datetime import datetime, timezone
from typing import Any

from scenarios.io.tables.dates import clock_time
from scenarios.io.tables.timing import Timing
from scheduler.model.calendar import Calendar
from scheduler.model.clock import Clock
from scheduler.model.errors import InputError, located, unknown
from scheduler.model.job import Job, Operation
from scheduler.model.machine import Machine, PairTimes
from scheduler.model.problem import Problem

FORMAT = 1


def parse_json(text: str) -> Any:
    try:
        document = json.loads(text, object_pairs_hook=_without_twins)
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno}, column {error.colno}: not valid JSON: {error.msg.lower()}"
        raise InputError(cause) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("a value is too long or too deeply nested") from None
    version = document.get("format", FORMAT) if isinstance(document, dict) else FORMAT
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"it has format {version}, but this shopsim reads {FORMAT}; upgrade it")
    if version != FORMAT:
        raise InputError(f"format must be {FORMAT}, not {version!r:.40}")
    return document


def json_text(document: Mapping[str, Any]) -> str:
    """With its format, and with a line for each item of a list, so that it is easy to edit."""

    def dumped(value: Any) -> str:
        if not isinstance(value, list) or not value:
            return json.dumps(value, ensure_ascii=False)
        return (
            "[\n" + ",\n".join(f"    {json.dumps(v, ensure_ascii=False)}" for v in value) + "\n  ]"
        )

    entries = {"format": FORMAT, **document}.items()
    return "{\n" + ",\n".join(f'  "{key}": {dumped(value)}' for key, value in entries) + "\n}\n"


def problem_document(problem: Problem) -> dict[str, Any]:
    """Values that are the default are left out."""
    clock = problem.clock
    return _present(
        name=problem.name,
        clock=clock and clock_settings(clock),
        machines=list(map(_machine_document, problem.machines)),
        transport=pair_rows(problem.transport),
        jobs=list(map(_job_document, problem.jobs)),
    )


def clock_settings(clock: Clock, separator: str = "T") -> dict[str, str]:
    start = clock.start.replace(tzinfo=None if clock.offset is None else timezone(clock.offset))
    due = {} if clock.due_time is None else {"due_time": clock_time(clock.due_time)}
    return {"start": start.isoformat(separator), "unit": clock.unit, **due}


def problem_from(document: Any) -> Problem:
    if isinstance(document, dict) and "schedule" in document and "jobs" not in document:
        raise InputError("this is a schedule, where a problem was expected")
    given = _object(document, "jobs", ("format", "name", "clock", "machines", "transport"))
    with located("clock"):
        clock = _clock(given["clock"]) if "clock" in given else None
    return Problem(
        [_job(number, job) for number, job in enumerate(_list(given, "jobs"), 1)],
        [_machine(number, one) for number, one in enumerate(_list(given, "machines"), 1)],
        _pair_times(given, "transport"),
        clock,
        _text(given, "name"),
    )


def pair_rows(times: PairTimes) -> list[dict[str, Any]]:
    return [{"from": before, "to": after, "time": time} for (before, after), time in times.items()]


def _job_document(job: Job) -> dict[str, Any]:
    return _present(
        name=job.name,
        release=job.release or None,
        due=job.due,
        weight=None if job.weight == 1 else job.weight,
        family=job.family,
        operations=[
            _present(name=s.name, durations=s.durations, start=s.start) for s in job.operations
        ],
    )


def _machine_document(machine: Machine) -> dict[str, Any]:
    hours = machine.calendar
    return _present(
        name=machine.name,
        family=machine.family,
        setups=pair_rows(machine.setups),
        calendar=hours
        and _present(
            shifts=hours.shifts, period=hours.period, closures=hours.closures, pause=hours.pause
        ),
    )


def _present(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value not in (None, "", [], ())}


def _job(number: int, document: Any) -> Job:
    with located(f"job {number}"):
        given = _object(document, "operations", Job.__dataclass_fields__)
        operations = []
        for position, step in enumerate(_list(given, "operations"), 1):
            with located(f"operation {position}"):
                fields = _object(step, "durations", Operation.__dataclass_fields__)
                operations.append(
                    Operation(fields["durations"], _text(fields, "name"), fields.get("start"))
                )
        return Job(**{"name": f"J{number}", **given, "operations": operations})


def _machine(number: int, document: Any) -> Machine:
    with located(f"machine {number}"):
        if not isinstance(document, dict):
            return Machine(document)
        given = _object(document, "name", Machine.__dataclass_fields__)
        if "calendar" in given:
            hours = _object(given["calendar"], None, Calendar.__dataclass_fields__)
            if not isinstance(hours.get("pause", True), bool):
                raise InputError(f"pause must be true or false, not {hours['pause']!r:.40}")
            hours |= {key: _list(hours, key) for key in ("shifts", "closures")}
            given["calendar"] = Calendar(**hours)
        given["setups"] = _pair_times(given, "setups")
        return Machine(**given)


def _clock(document: Any) -> Clock:
    given = _object(document, "start", ["unit", "due_time"])
    try:
        start = datetime.fromisoformat(_text(given, "start"))
    except ValueError:
        raise InputError(f"{given['start']!r:.40} is not like 2026-03-02T06:00") from None
    if "unit" not in given:
        raise InputError("the key 'unit' is missing")
    timing = Timing()
    if "due_time" in given:
        timing.set_due_time(_text(given, "due_time"))
    local, unit = start.replace(tzinfo=None), _text(given, "unit")
    return Clock(local, unit, offset=start.utcoffset(), due_time=timing.due_time)


def _pair_times(owner: dict[str, Any], key: str) -> PairTimes:
    times: dict[tuple[str, str], Any] = {}
    for number, row in enumerate(_list(owner, key), 1):
        with located(f"{key} {number}"):
            given = _object(row, "time", ("from", "to"))
            pair = _text(given, "from"), _text(given, "to")
            if times.setdefault(pair, given["time"]) != given["time"]:
                raise InputError(f"{pair[0]} to {pair[1]} has another time already")
    return times


def _object(value: Any, needed: str | None, allowed: Collection[str]) -> dict[str, Any]:
    """Its keys that are not null."""
    if not isinstance(value, dict):
        raise InputError(f"expected an object, not {value!r:.40}")
    known = dict.fromkeys([*filter(None, [needed]), *allowed])
    if strangers := [key for key in value if key not in known]:
        raise InputError(unknown("key", strangers[0], known))
    if needed and value.get(needed) is None:
        raise InputError(f"the key {needed!r} is missing")
    return {key: item for key, item in value.items() if item is not None}


def _list(owner: dict[str, Any], key: str) -> list[Any]:
    if not isinstance(value := owner.get(key, []), list):
        raise InputError(f"{key} must be a list, not {value!r:.40}")
    return value


def _text(owner: dict[str, Any], key: str) -> str:
    if not isinstance(value := owner.get(key, ""), str | int):
        raise InputError(f"{key} must be text, not {value!r:.40}")
    return str(value)


def _without_twins(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        twin = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"an object has the key {twin!r} twice")
    return found
