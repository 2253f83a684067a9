"""The one line that says what was understood of a file."""

from collections.abc import Sequence

from scenarios.formats.draft import Draft
from scenarios.formats.tables.cells import Sheet
from scheduler.problem import Problem

_MOST_NAMED = 8


def features(problem: Problem) -> dict[str, object]:
    """All that a problem may have beyond its routes, by what users call it. Absent is empty."""
    jobs, machines = problem.jobs, problem.machines
    steps = [(j.name, at, step) for j in jobs for at, step in enumerate(j.operations)]
    return {
        "releases": {job.name: job.release for job in jobs if job.release},
        "due dates": {job.name: job.due for job in jobs if job.due is not None},
        "weights": {job.name: job.weight for job in jobs if job.weight != 1},
        "setups": {m.name: (m.setups, m.family) for m in machines if m.setups},
        "transport": problem.transport,
        "calendars": {m.name: m.calendar for m in machines if m.calendar},
        "pinned starts": {(j, at): step.start for j, at, step in steps if step.start is not None},
    }


def summary(problem: Problem, layout: str, draft: Draft, unread: Sequence[Sheet]) -> str:
    sizes = {"job": len(problem.jobs), "operation": problem.size, "machine": len(problem.machines)}
    counts = ", ".join(f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in sizes.items())
    parts = [f"{layout}: {counts}"]
    extras = [name for name, values in features(problem).items() if values]
    extras += ["quantities"] * any(job.quantity != 1 for job in draft.jobs)
    extras += ["machine groups"] * bool(draft.groups)
    if extras:
        parts.append(f"with {', '.join(extras)}")
    if unit := draft.timing.unit:
        parts.append(
            f"times in {unit}s"
            + (f" from {problem.clock.start:%Y-%m-%d %H:%M}" if problem.clock else "")
        )
    parts += dict.fromkeys(draft.notes)
    ignored = {
        "column": [
            table.title(index).removeprefix("column ")
            for table in draft.tables
            for index in table.spare()
        ],
        "row": [
            table.sheet.place(row).replace("row ", "")
            for table in draft.tables
            for row in table.skipped
        ],
        "sheet": [repr(sheet.name) for sheet in unread],
    }
    parts += [
        _ignored(noun, list(dict.fromkeys(names))) for noun, names in ignored.items() if names
    ]
    return " ".join("; ".join(parts).split())


def _ignored(noun: str, names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return f"ignored {noun}{'s' * (len(names) > 1)} {', '.join(names[:_MOST_NAMED])}{more}"
