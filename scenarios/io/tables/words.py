"""What people write in cells: yes and no, statuses, priorities, and lists of what a step needs."""

import re
from collections.abc import Sequence
from typing import cast

from scenarios.io.tables import lists
from scenarios.io.tables.cells import Cell, folded, name_of, shown
from scheduler.model.errors import InputError
from scheduler.model.job import Need, Status

_YES = frozenset(["yes", "y", "true", "1", "x", "✓", "✔", "√", "pause", "是", "ja", "j", "wahr"])
_NO = frozenset(["no", "n", "false", "0", "fit", "否", "nein", "falsch"])


def _by_word(meanings: dict[object, str]) -> dict[str, object]:
    return {word.strip(): key for key, words in meanings.items() for word in words.split(",")}


_STATUSES = _by_word(
    {
        "done": """done, comp, cmpl, complete, completed, finished, closed, confirmed operation,
            c, cancel, cancelled, canceled, skipped, deleted, history, to close,
            shipped, received, ended, reported as finished, fertig, erledigt, beendet,
            abgeschlossen, rückgemeldet, storniert, 完成, 已完成, 完工""",
        "running": """running, started, in process, in progress, progress, in work, in production,
            run, working, ongoing, underway, on machine, wip, work in progress,
            work in process, s, at vendor, at supplier,
            at subcontractor, sent, sent out, setup, setting up, läuft, in arbeit, in bearbeitung,
            begonnen, gestartet, beim lieferanten, 进行中, 加工中""",
        "open": """open, o, new, hold, on hold, credit hold, held, gesperrt, not started,
            released, issued, created, planned, firm planned, firm, scheduled, ready,
            active, waiting, pending, queued, in queue, to do, draft, confirmed, blocked,
            todo, paused, stopped, interrupted, partial,
            partially complete, partially confirmed, offen, frei, freigegeben, eröffnet,
            geplant, wartend, unterbrochen, teilrückgemeldet, 未开始""",
    }
)
_WEIGHTS = _by_word(
    {
        0.5: "l, lo, low, lowest, very low, not urgent, niedrig, gering, 低",
        1: "n, m, normal, medium, med, standard, regular, routine, mittel, 中, 普通",
        2: "h, hi, high, important, hoch, wichtig, 高",
        4: """urgent, very urgent, rush, hot, critical, expedite, highest, very high, emergency,
            dringend, eilig, sehr hoch, 紧急, 加急""",
    }
)
_UNDER_WAY = re.compile(
    r"active|shipped|out|((at|(sent |shipped )?to) )?"
    r"(vendor|supplier|subcon\w*|outside|outsourced|external|osp)"
)
_WITHDRAWN = re.compile(r"cancel|skipped|deleted|hold|held|storniert|gesperrt|取消")
_SETUP_ONLY = re.compile(r"(?i) ?[(\[](?:for )?(?:set-?up|rüsten)(?: only)?[)\]]$")
_ONLY_ON = re.compile(r"(.+) \(on (.+)\)")
_SHARE = re.compile(r"(.+) \((\d+(?:\.\d+)?) ?%\)")
_COUNTED = re.compile(r"(\d{1,3}) ?[x×*] (.+)|(.+) [x×*] ?(\d{1,3})")


def yes(cell: Cell) -> bool:
    if not is_yes_or_no(cell):
        raise InputError(f"{shown(cell)} is neither yes nor no")
    return folded(cell) in _YES


def is_yes_or_no(cell: Cell) -> bool:
    return folded(cell) in _YES or folded(cell) in _NO


def status_in(cell: Cell) -> Status | None:
    """The status that a word stands for. Cancelled work counts as done, and held work as open."""
    text = folded(cell).rstrip(".").replace("_", " ").replace("-", " ")
    found = _STATUSES.get("waiting" if text.startswith("waiting for ") else text)
    return cast(Status | None, found)


def closed_as(cell: Cell) -> str | None:
    """An order is "withdrawn" if it is cancelled or on hold, and "done" if it is finished."""
    if _WITHDRAWN.search(folded(cell)):
        return "withdrawn"
    return "done" if status_in(cell) == "done" else None


def reported_status(cell: Cell) -> Status:
    """In a list of work in progress, a step that is "active" or "shipped" is under way."""
    return "running" if _UNDER_WAY.fullmatch(folded(cell)) else known_status(cell)


def known_status(cell: Cell) -> Status:
    if not (found := status_in(cell)):
        raise InputError(f"{shown(cell)} is not a status such as open, running or done")
    return found


def weight_in(cell: Cell) -> float | None:
    """The weight of a priority in words. A number has none, since 1 may be high or low."""
    found = _WEIGHTS.get(re.sub(r"^\d+ ?[-–:.=] ?| priority$", "", folded(cell)))
    return found if isinstance(found, int | float) else None


def needs_in(cell: Cell, *, setup_only: bool = False) -> tuple[Need, ...]:
    """The needs in a cell such as "welder, 2 x clamp, tender (50%), setter (setup)".

    "hoist (on Mill)" is needed on that machine only, and "Ann or Bob" stays one name.
    """
    items = re.split(r" ?[;,\n] ?| [+&] | and ", name_of(cell))
    needs = []
    for item in filter(None, map(str.strip, items)):
        on = _ONLY_ON.fullmatch(item)
        wanted, machine = on.groups() if on else (item, "")
        name = _SETUP_ONLY.sub("", wanted)
        brief, shared = setup_only or name != wanted, _SHARE.fullmatch(name)
        name, share = (shared[1], float(shared[2]) / 100) if shared else (name, 1)
        counted = _COUNTED.fullmatch(name)
        resource, count = (
            (counted[2] or counted[3], counted[1] or counted[4]) if counted else (name, 1)
        )
        needs.append(Need(resource, int(count), brief, machine, share))
    return tuple(needs)


def needs_text(needs: Sequence[Need]) -> str:
    return ", ".join(
        f"{need.count} x " * (need.count > 1)
        + need.resource
        + f" ({100 * need.share:.15g}%)" * (need.share < 1)
        + " (setup)" * need.setup_only
        + f" (on {need.machine})" * bool(need.machine)
        for need in needs
    )


def joined_names(cell: Cell) -> list[str]:
    """The names in a list, which may also be joined by + or &, as in "Day+Late"."""
    if str(cell).startswith('"'):
        return lists.names_in(cell)
    return [name.strip() for item in lists.names_in(cell) for name in re.split("[+&]| and ", item)]
