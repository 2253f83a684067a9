"""The account of an order's time, in words."""

from collections import defaultdict
from typing import Any

from scheduler.model.problem import Problem
from scheduler.model.wording import label_of, listed, step_name
from shopsim.checker.delays import Account, Cause
from shopsim.reports.orders import part_of, whose
from shopsim.reports.wording import Cell, ReportTable, due_date, lasting, percent, when

_WORDS = {
    "work": "work",
    "setup": "setups",
    "outside": "outside steps",
    "rework": "work lost to a breakdown",
    "wait": "waits that the routing asks for",
    "transport": "transport",
    "part": "waiting for part {} to be released",
    "pool": "waiting in the pool",
    "pieces": "waiting for pieces from the step before",
    "held": "held until a set date",
    "material": "waiting for {}",
    "closed": "closed hours",
    "breakdown": "a breakdown of {}",
    "machine": "waiting for machine {}",
    "shift": "waiting for the shift of {}",
    "operator": "waiting for {}",
    "order": "waiting for order {} to join the batch",
    "idle": "idle time in the plan",
}
_MOST_NAMED = 3
_LINE_WIDTH = 98


def described(problem: Problem, row: Cause) -> str:
    """What the time went to."""
    words, name = _WORDS[row.cause], row.name
    if row.cause in ("machine", "breakdown") or row.resources == (name,):
        name = label_of(problem, name)
    if row.resources not in ((), (row.name,)):
        *others, last = sorted(label_of(problem, one) for one in row.resources)
        if len(others) >= _MOST_NAMED:
            others, last = others[: _MOST_NAMED - 1], f"{len(others) - _MOST_NAMED + 2} others"
        name = f"{', '.join(others)} or {last} ({name})".removeprefix(" or ")
    if row.cause == "breakdown" and row.resources:
        words = "the absence or breakdown of {}"
    return words.format(name)


def _with_part(problem: Problem, row: Cause) -> str:
    return described(problem, row) + ("" if row.part in ("", row.name) else f", in part {row.part}")


def account_lead(problem: Problem, account: Account) -> list[str]:
    """When the order ends, what most of its time goes to, and which parts decide that."""
    job, time = account.job, "" if problem.clock else "at "
    about = ", ".join(filter(None, (part_of(job), whose(job))))
    ends = f"{job.name}{f' ({about})' if about else ''} is done {time}{when(problem, account.end)}"
    if job.due is not None:
        state = f"{lasting(problem, account.late)} late" if account.late else "on time"
        ends += f", {state} (due {due_date(problem, job.due)})"
    if not account.parts:
        return [ends]
    largest, whole = account.parts[0], lasting(problem, account.end - account.release)
    lines = [
        ends,
        f"The largest cause is {_with_part(problem, largest)}: "
        f"{lasting(problem, largest.duration)} of the {whole} from its release",
    ]
    if largest.name == "" and (wait := next((row for row in account.parts if row.name), None)):
        lines.append(
            f"The longest hold-up is {_with_part(problem, wait)}: {lasting(problem, wait.duration)}"
        )
    if parts := list(dict.fromkeys(p.job for p in account.periods if p.job != job.name)):
        until = when(problem, max(p.end for p in account.periods if p.job != job.name))
        needs = ", which needs ".join(reversed(parts))
        lines.append(f"Until {until} it waits for its part {needs}")
    return lines


def account_table(problem: Problem, account: Account) -> ReportTable:
    whole = account.end - account.release
    rows = [
        (
            lasting(problem, row.duration),
            Cell(percent(row.duration / whole), share=row.duration / whole),
            described(problem, row),
            _details(problem, account, row),
        )
        for row in account.parts
    ]
    return ReportTable(f"Why {account.job.name}", ("Time", "Share", "Cause", "Where"), rows)


def account_document(problem: Problem, account: Account) -> dict[str, Any]:
    """For a page's script: the lead, and each cause with its time, its share and where it was."""
    rows = account_table(problem, account).rows
    causes = [(time, round(share.share, 3), *words) for time, share, *words in rows]
    return {"lead": account_lead(problem, account), "rows": causes}


def _details(problem: Problem, account: Account, row: Cause) -> str:
    """The step at which most of the time passed, and the orders that went first."""
    owner = row.part or account.job.name
    steps: defaultdict[tuple[int, str | None], float] = defaultdict(float)
    for period in account.periods:
        if period[:3] == (row.cause, row.name, owner):
            steps[period.operation, period.machine] += period.end - period.start
    position, machine = max(steps, key=steps.__getitem__)
    job = next(job for job in problem.jobs if job.name == owner)
    where = ("mostly " if len(steps) > 1 else "") + f"{row.part} {step_name(job, position)}".strip()
    where += f" on {label_of(problem, machine)}" if machine and machine != row.name else ""
    ahead = [name for name, _ in row.behind]
    return f"{where}, behind {listed(ahead, _MOST_NAMED)}" if ahead else where


def account_text(problem: Problem, account: Account) -> str:
    """The lead, and under each cause where its time passed."""
    lines, rows = account_lead(problem, account), account_table(problem, account).rows
    width = max((len(time) for time, *_ in rows), default=0)
    for time, share, cause, where in rows:
        line = f"  {time:>{width}}  {share.text:>4}  {cause}"
        fits = len(line) + len(where) < _LINE_WIDTH
        lines += [f"{line}: {where}"] if fits else [f"{line}:", " " * (width + 12) + where]
    return "\n".join(lines)
