"""For a plan that is just in time: what to release when, and what holding the rest back saves."""

from collections import Counter
from collections.abc import Iterator
from datetime import timedelta

from scheduler.model.ticks import Time, format_time, from_millionths, from_ticks, to_ticks
from scheduler.model.wording import counted, listed
from shopsim.reports.materials import used_ledgers
from shopsim.reports.orders import part_of, present, whose
from shopsim.reports.wording import (
    Cell,
    ReportTable,
    due_date,
    lasting,
    odds,
    percent,
    rounded,
    when,
)
from shopsim.results.orders import JobOutcome, orders_of
from shopsim.results.result import Result

_MOST_NAMED = 8
_TODAY, _THIS_WEEK, _LATER = "today", "later this week", "after this week"


def release_sentences(result: Result) -> Iterator[str]:
    if not (waiting := _to_release(result)):
        return
    if result.problem.clock:
        periods: dict[str, list[str]] = {_TODAY: [], _THIS_WEEK: [], _LATER: []}
        for release, order in waiting:
            periods[_period(result, release)].append(order.job.name)
        for period, names in periods.items():
            which = f" ({listed(names, _MOST_NAMED)})" if names and period != _LATER else ""
            if names or period == _TODAY:
                count = counted(len(names), "order") if names else "nothing"
                yield f"Release {period}: {count}{which}"
    else:
        times = (f"{order.job.name} at {when(result.problem, at)}" for at, order in waiting)
        yield f"Release {listed(times, _MOST_NAMED)}"
    yield from _saving(result, waiting)
    if chances := result.chances:
        aim = f"on time in {percent(chances.target)} of the futures"
        missed = [
            f"{job} ({percent(chances.on_time[job]['mean'] or 0)})" for job in chances.unreachable
        ]
        if missed:
            yield f"No margin was found that makes these {aim}: {listed(missed, _MOST_NAMED)}"
        else:
            yield f"{chances.replications:,} fresh futures agree with each being {aim}"


def release_table(result: Result) -> ReportTable:
    problem, rows = result.problem, []
    chances = result.chances.on_time if result.chances else {}
    for release, (job, _, end, _) in _to_release(result):
        period = _period(result, release) if problem.clock else ""
        due = "" if job.due is None else due_date(problem, job.due)
        times = when(problem, release), when(problem, end or 0), due
        chance = odds(chances[job.name]) if job.name in chances else ""
        name = Cell(job.name, job=job.name)
        rows.append((period, name, part_of(job), whose(job), *times, chance))
    header = ("When", "Order" if problem.clock else "Job", "Part", "For", "Release", "Done", "Due")
    return ReportTable("Releases", (*header, "On time"), rows, "These dates hold all together.")


def needs_table(result: Result) -> ReportTable:
    """When each material is next needed, and how much of it today, this week and later."""
    problem, now, rows = result.problem, to_ticks(present(result)), []
    periods = (_TODAY, _THIS_WEEK, _LATER) if problem.clock else (_LATER,)
    for name, ledger in used_ledgers(result).items() if result.releases else ():
        ahead = [entry for entry in ledger.entries if entry.key and entry.tick >= now]
        amounts: Counter[str] = Counter()
        for entry in ahead:
            amounts[_period(result, from_ticks(entry.tick))] -= entry.change
        if ahead and (first := ahead[0].key):
            shown = (format_time(from_millionths(amounts[period])) for period in periods)
            next_needed = when(problem, from_ticks(ahead[0].tick)), Cell(first[0], job=first[0])
            rows.append((ahead[0].tick, (name, ledger.material.unit, *next_needed, *shown)))
    titles = map(str.capitalize, periods) if problem.clock else ["In all"]
    header = ("Material", "Unit", "Next needed", "For", *titles)
    in_order = [row for _, row in sorted(rows, key=lambda pair: pair[0])]
    return ReportTable("When material is needed", header, in_order).without_columns_of("")


def _to_release(result: Result) -> list[tuple[Time, JobOutcome]]:
    """The orders that are not on the floor yet, each behind its release, in order of that."""
    if not (result.feasible and result.releases):
        return []
    orders = {order.job.name: order for order in orders_of(result.verdict) if order.end is not None}
    return [(time, orders[job]) for job, time in result.releases.items() if job in orders]


def _period(result: Result, time: Time) -> str:
    if (clock := result.problem.clock) is None:
        return _LATER
    today, day = (clock.date_of(one).date() for one in (present(result), time))
    sunday = today + timedelta(days=6 - today.weekday())
    return _TODAY if day <= today else _THIS_WEEK if day <= sunday else _LATER


def _saving(result: Result, waiting: list[tuple[Time, JobOutcome]]) -> Iterator[str]:
    """The mean number of orders on the floor, against releasing each as soon as it may be."""
    now, problem = present(result), result.problem
    held = sum(max(0, release - max(now, order.job.release)) for release, order in waiting)
    if not held or (span := result.makespan - now) <= 0:
        return
    ends = ((order.end, order.job.release) for order in orders_of(result.verdict) if order.end)
    in_shop = sum(max(0, end - max(now, release)) for end, release in ends)
    on_floor, without = (f"{rounded(time / span):g}" for time in (in_shop - held, in_shop))
    yield (
        f"Work in progress averages {on_floor} {'orders' if problem.clock else 'jobs'}, not "
        f"{without} as with each released when it may be; they are held back "
        f"{lasting(problem, held / len(waiting))} on average"
    )
