"""How calm replans are, and what that costs in lateness.

python benchmarks/replans.py [DIR] [--only PART ...] [--replications 6]

DIR has the sheet-metal plant's three workbooks. Without it, only the disturbed month is run.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory
from typing import Any

from processes import SHOPSIM, run
from shops import order_book
from tables import heading, row

import shopsim
from scenarios.disturbances import Breakdowns
from scheduler.model.objective import Weights
from shopsim.api.drafts import Draft
from shopsim.live.file import ShopFile
from shopsim.live.state import State

START, NOW, HOUR = "2027-02-08 06:00", "2027-02-09 06:00", 60
EVENTS: dict[str, dict[str, Any]] = {
    "a brake down for 6 h": {"down": {"BRAKE-1": "6h"}},
    "the powder line down for 4 h": {"down": {"POWDER-1": "4h"}},
    "a brake operator away for 8 h": {"absent": {"E102": "8h"}},
}
SMALL_ORDER = (
    "job,machine,duration\nNEW,LASER-1,120\nNEW,BRAKE-1,180\nNEW,POWDER-1,90\nNEW,PACK-1,30\n"
)


def lateness(state: State) -> float:
    """Weighted, and from now on."""
    dated = ((state.jobs[name], end) for name, end in state.ends.items())
    return sum(
        j.weight * max(0, end - max(state.now, j.due)) for j, end in dated if j.due is not None
    )


def moves(before: State, after: State) -> tuple[str, str]:
    """The share that changed machine or moved over an hour: of open operations, and of a day's."""
    pairs = [(before.slots[k], new) for k, new in after.slots.items() if k not in after.durations]
    moved = [old.machine != new.machine or abs(old.start - new.start) > HOUR for old, new in pairs]
    soon = [
        one for one, (old, _) in zip(moved, pairs, strict=True) if old.start < after.now + 24 * HOUR
    ]
    return f"{mean(moved):.0%}", f"{mean(soon):.0%}"


def planned(workbook: Path, folder: str, *options: str) -> Path:
    shop = Path(folder, workbook.with_suffix(".shop").name)
    run(
        *SHOPSIM,
        "solve",
        workbook,
        "--start",
        START,
        "--weights",
        "due-dates",
        "--out",
        shop,
        *options,
    )
    return shop


def plants(source: Path, folder: str) -> None:
    firsts, rows = [], []
    for name in "sheet-metal", "sheet-metal-tight":
        draft = Draft.begin(
            ShopFile(planned(source / f"{name}.xlsx", folder, "--time-limit", "10"))
        )
        measures = draft.state.verdict().measures
        total = measures["tardiness"] * len(draft.state.jobs)
        firsts.append((name, round(total), round(measures["setup_time"] / HOUR, 1)))
        for event, options in EVENTS.items():
            calm, afresh = (draft.replan(NOW, **options, afresh=one) for one in (False, True))
            ratios = (
                lateness(calm.state) / lateness(afresh.state),
                calm.search.seconds / afresh.search.seconds,
            )
            rows.append(
                (
                    name,
                    event,
                    *moves(draft.state, calm.state),
                    moves(draft.state, afresh.state)[0],
                    *(f"{r:.2f}" for r in ratios),
                )
            )
    heading("The first plan, due-dates, 10 s", "plant", "weighted tardiness, min", "changeovers, h")
    for cells in firsts:
        row(*cells)
    columns = (
        "moved",
        "of the next day",
        "afresh moves",
        "lateness over afresh's",
        "time over afresh's",
    )
    heading("A replan after a day, at the default effort", "plant", "event", *columns)
    for more in rows:
        row(*more)


def promise(source: Path, folder: str) -> None:
    shop, order = (
        planned(source / "sheet-metal-large.xlsx", folder, "--effort", "0.3"),
        Path(folder, "new.csv"),
    )
    order.write_text(SMALL_ORDER, encoding="utf-8")
    check, quote = run(*SHOPSIM, "check", shop), run(*SHOPSIM, "promise", shop, order)
    heading("Seven hours of work promised in the large plant", "check, s", "promise, s", "answer")
    row(f"{check.seconds:.1f}", f"{quote.seconds:.1f}", quote.output.splitlines()[0])


def month(replications: int) -> None:
    """An order book of about 22 days of 16 units, in which each machine fails about twice."""
    failures = [Breakdowns("*", mtbf=170, mttr=10)]
    book = order_book(400, 100)
    plan = shopsim.solve(book, weights="due-dates").schedule
    scenario = shopsim.Scenario(book, objective=Weights(tardiness=1), breakdowns=failures)
    heading(
        f"A disturbed month, {replications} paired replications",
        "policy",
        "mean tardiness",
        "nervousness",
        "replans",
    )
    policies = {"right shift": "right-shift", "repair": "repair", "afresh": "hybrid"}
    study = shopsim.compare(
        scenario, policies, plan=plan, replications=replications, measure="nervousness"
    )
    for name in policies:
        rows = [one for one in study.rows if one["policy"] == name]
        keys = "tardiness", "nervousness", "replans"
        row(name, *(round(mean(one[key] for one in rows), 1) for key in keys))


def main() -> None:
    parts: dict[str, Callable[[Path, str], None]] = {"plants": plants, "promise": promise}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", nargs="?", type=Path, metavar="DIR")
    parser.add_argument("--only", nargs="+", choices=[*parts, "month"], default=[*parts, "month"])
    parser.add_argument("--replications", type=int, default=6)
    given = parser.parse_args()
    with TemporaryDirectory() as folder:
        for name in given.only:
            if name == "month":
                month(given.replications)
            elif given.source:
                parts[name](given.source, folder)


if __name__ == "__main__":
    main()
