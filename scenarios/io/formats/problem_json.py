"""Our own JSON, which holds everything that a problem can have."""

import json
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import MISSING, fields
from datetime import datetime, timezone
from functools import cache, partial
from typing import Any

from scenarios.io.tables.dates import clock_time
from scenarios.io.tables.timing import Timing
from scheduler.model.calendar import Calendar
from scheduler.model.clock import Clock
from scheduler.model.errors import InputError, located, unknown
from scheduler.model.job import LABELS, Built, Job, Need, Operation, from_data
from scheduler.model.machine import Machine, PairTimes, Resource
from scheduler.model.materials import Material, Receipt
from scheduler.model.problem import Problem, Worker

# A document is written in the oldest format that holds it, so that older versions can read it.
FORMATS = (1, 2, 3)
_KEYS = (
    *("format", "name", "clock", "shifts"),
    *("machines", "resources", "materials", "transport", "jobs"),
)
_FORMAT_1_KEYS = frozenset(
    """name clock machines transport jobs release due weight family operations durations start
    setups calendar shifts period closures pause""".split()  # noqa: SIM905
)
_NEW_IN_FORMAT_3 = frozenset(
    {"materials", "max_wait", "wait_calendar", "share", "forbidden", "label", "per_assembly"}
).union(LABELS)
_CALENDARS = ("calendar", "wait_calendar")
# JSON's keys are text, and no machine has an empty name.
_NO_MACHINE = ""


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
    version = document.get("format", 1) if isinstance(document, dict) else 1
    check_format(version, FORMATS)
    return document


def check_format(version: object, known: Sequence[int]) -> None:
    if isinstance(version, int) and version > known[-1]:
        raise InputError(f"it has format {version}, but this shopsim reads {known[-1]}; upgrade it")
    if version not in known:
        raise InputError(f"format must be {' or '.join(map(str, known))}, not {version!r:.40}")


def json_text(document: Mapping[str, Any]) -> str:
    """A document as JSON with its format, and a line for each item of a list, to edit easily."""

    def dumped(value: Any) -> str:
        if not isinstance(value, list) or not value:
            return json.dumps(value, ensure_ascii=False)
        return (
            "[\n" + ",\n".join(f"    {json.dumps(v, ensure_ascii=False)}" for v in value) + "\n  ]"
        )

    entries = {"format": 1, **document}.items()
    return "{\n" + ",\n".join(f'  "{key}": {dumped(value)}' for key, value in entries) + "\n}\n"


def problem_document(problem: Problem) -> dict[str, Any]:
    """A problem as JSON data, without the values that are the default."""
    document = _present(
        name=problem.name,
        clock=problem.clock and clock_settings(problem.clock),
        shifts={name: _calendar_document(hours) for name, hours in problem.shifts.items()},
        machines=list(map(_worker_document, problem.machines)),
        resources=list(map(_worker_document, problem.resources)),
        materials=list(map(material_document, problem.materials)),
        transport=pair_rows(problem.transport),
        jobs=list(map(job_document, problem.jobs)),
    )
    return {"format": _oldest_format(document), **document}


def clock_settings(clock: Clock, separator: str = "T") -> dict[str, str]:
    start = clock.start.replace(tzinfo=None if clock.offset is None else timezone(clock.offset))
    due = {} if clock.due_time is None else {"due_time": clock_time(clock.due_time)}
    return _present(start=start.isoformat(separator), unit=clock.unit, **due, zone=clock.zone)


def problem_from(document: Any) -> Problem:
    if isinstance(document, dict) and "schedule" in document and "jobs" not in document:
        raise InputError("this is a schedule, where a problem was expected")
    given = _object(document, "jobs", _KEYS)
    with located("clock"):
        clock = _clock(given["clock"]) if "clock" in given else None
    with located("shifts"):
        shifts = {name: _calendar(hours) for name, hours in _keyed(given, "shifts").items()}
    return Problem(
        _each(given, "jobs", job_from),
        _each(given, "machines", partial(_worker, Machine)),
        _pair_times(given, "transport"),
        clock,
        _text(given, "name"),
        resources=_each(given, "resources", partial(_worker, Resource)),
        shifts=shifts,
        materials=_each(given, "materials", lambda _, material: material_from(material)),
    )


def pair_rows(times: Mapping[tuple[str, str], object]) -> list[dict[str, Any]]:
    return [{"from": before, "to": after, "time": time} for (before, after), time in times.items()]


def changed_fields(instance: Any) -> dict[str, Any]:
    """Those fields of a dataclass that do not have their defaults."""
    kind: Any = type(instance)
    values = ((name, getattr(instance, name), default) for name, default in _defaults(kind))
    return {name: value for name, value, default in values if value != default}


def operation_document(step: Operation) -> dict[str, Any]:
    document = _present(name=step.name) | changed_fields(step)
    for key in document.keys() & {"durations", "setup"}:
        document[key] = {m or _NO_MACHINE: time for m, time in document[key].items()}
    for key in document.keys() & _CALENDARS:
        document[key] = _calendar_document(document[key])
    if step.materials:
        document["materials"] = dict(step.materials)
    if step.after is not None:
        document["after"] = list(step.after)
    if step.needs:
        document["needs"] = list(map(changed_fields, step.needs))
    if step.resource_durations:
        document["resource_durations"] = [
            {"machine": machine, "resource": resource, "time": time}
            for (machine, resource), time in step.resource_durations.items()
        ]
    return document


def operation_from(document: Any) -> Operation:
    given = _fields(Operation, document)
    if not given.keys() & {"durations", "resource_durations", "status"}:
        raise InputError("the key 'durations' is missing")
    for key in ("durations", "setup"):
        if isinstance(times := given.get(key), dict):
            given[key] = {machine or None: time for machine, time in times.items()}
    if isinstance(given.get("needs"), list):
        given["needs"] = _each(given, "needs", _need)
    if "resource_durations" in given:
        given["resource_durations"] = dict(_each(given, "resource_durations", _resource_duration))
    given |= {key: _text(given, key) for key in ("name", "step") if key in given}
    given |= {key: _calendar(given[key]) for key in _CALENDARS if key in given}
    return Operation(**given)


def material_document(material: Material) -> dict[str, Any]:
    receipts = list(map(changed_fields, material.receipts))
    return changed_fields(material) | _present(receipts=receipts)


def material_from(document: Any) -> Material:
    given = _fields(Material, document, "name")
    given |= {"receipts": _each(given, "receipts", _receipt), "unit": _text(given, "unit")}
    return Material(**given)


def _receipt(_: int, document: Any) -> Receipt:
    return from_data(Receipt, _fields(Receipt, document, "time"), name=None, quantity=None)


def job_document(job: Job) -> dict[str, Any]:
    details = {key: value for key, value in changed_fields(job).items() if key != "operations"}
    return _listed(details) | {"operations": list(map(operation_document, job.operations))}


def _worker_document(worker: Machine | Resource) -> dict[str, Any]:
    document = _listed(changed_fields(worker))
    if "setups" in document:
        document["setups"] = pair_rows(document["setups"])
    if worker.calendar:
        document["calendar"] = _calendar_document(worker.calendar)
    return document


def _calendar_document(hours: Calendar) -> dict[str, Any]:
    return _listed(changed_fields(hours)) | {"pause": hours.pause}


def _oldest_format(document: Mapping[str, Any]) -> int:
    if "zone" in document.get("clock", ()):
        return 3
    machines, jobs = document.get("machines", ()), document["jobs"]
    steps = [step for job in jobs for step in job["operations"]]
    parts = (document, *machines, *(m.get("calendar", {}) for m in machines), *jobs, *steps)
    needs = (need for step in steps for need in step.get("needs", ()))
    if any("calendar" in step for step in steps) or not all(
        map(_NEW_IN_FORMAT_3.isdisjoint, (*parts, *document.get("resources", ()), *needs))
    ):
        return 3
    plain = (
        "shifts" not in document
        and all(part.keys() <= _FORMAT_1_KEYS for part in parts)
        and not any("family" in step or _NO_MACHINE in step["durations"] for step in steps)
    )
    return 1 if plain else 2


@cache
def _defaults(kind: Any) -> list[tuple[str, Any]]:
    return [
        (one.name, one.default if one.default_factory is MISSING else one.default_factory())
        for one in fields(kind)
    ]


def _listed(document: dict[str, Any]) -> dict[str, Any]:
    """The document with lists in place of tuples, as JSON will give it back."""

    def listed(value: Any) -> Any:
        return list(map(listed, value)) if isinstance(value, tuple) else value

    return {key: listed(value) for key, value in document.items()}


def _present(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value not in (None, "", [], {})}


def job_from(number: int, document: Any) -> Job:
    given = _fields(Job, document, "operations")
    operations = _each(given, "operations", lambda _, step: operation_from(step))
    given |= {key: _text(given, key) for key in LABELS if key in given}
    return Job(**{"name": f"J{number}", **given, "operations": operations})


def _need(_: int, document: Any) -> Need:
    return (
        Need(**_fields(Need, document, "resource"))
        if isinstance(document, dict)
        else Need(document)
    )


def _resource_duration(_: int, document: Any) -> tuple[tuple[str | None, str], Any]:
    given = _object(document, "time", ("machine", "resource"))
    return (_text(given, "machine") or None, _text(given, "resource")), given["time"]


def _worker(kind: type[Worker], _: int, document: Any) -> Worker:
    if not isinstance(document, dict):
        return kind(document)
    given = _fields(kind, document, "name")
    if "calendar" in given:
        given["calendar"] = _calendar(given["calendar"])
    if "setups" in given:
        given["setups"] = _pair_times(given, "setups")
    given["label"] = _text(given, "label")
    return kind(**given)


def _calendar(document: Any) -> Calendar:
    given = _fields(Calendar, document)
    given |= {key: _list(given, key) for key in ("shifts", "closures", "extra")}
    return Calendar(**given)


def _fields(kind: Any, document: Any, needed: str | None = None) -> dict[str, Any]:
    """An object whose keys are the fields of a dataclass."""
    given = _object(document, needed, kind.__dataclass_fields__)
    for key, default in _defaults(kind):
        if isinstance(default, bool) and not isinstance(given.get(key, default), bool):
            raise InputError(f"{key} must be true or false, not {given[key]!r:.40}")
    return given


def _each(owner: dict[str, Any], key: str, build: Callable[[int, Any], Built]) -> list[Built]:
    built = []
    for number, document in enumerate(_list(owner, key), 1):
        with located(f"{key.removesuffix('s')} {number}"):
            built.append(build(number, document))
    return built


def _keyed(owner: dict[str, Any], key: str) -> dict[str, Any]:
    if not isinstance(value := owner.get(key, {}), dict):
        raise InputError(f"expected an object, not {value!r:.40}")
    return value


def _clock(document: Any) -> Clock:
    given = _object(document, "start", ["unit", "due_time", "zone"])
    try:
        start = datetime.fromisoformat(_text(given, "start"))
    except ValueError:
        raise InputError(f"{given['start']!r:.40} is not like 2026-03-02T06:00") from None
    if "unit" not in given:
        raise InputError("the key 'unit' is missing")
    timing = Timing()
    if "due_time" in given:
        timing.set_due_time(_text(given, "due_time"))
    if "zone" in given:
        timing.set_zone(_text(given, "zone"))
    zone = timing.date.zone
    start = start.astimezone(zone).replace(tzinfo=None) if zone and start.tzinfo else start
    local, unit = start.replace(tzinfo=None), _text(given, "unit")
    return Clock(
        local,
        unit,
        offset=start.utcoffset(),
        due_time=timing.due_time,
        zone=zone.key if zone else None,
    )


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
    """A JSON object's entries that are not null, once its keys are checked."""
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
