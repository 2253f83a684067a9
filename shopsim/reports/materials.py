"""Material in a report: what is short, what to buy, and which work waits for a delivery."""

from collections.abc import Iterator

from scheduler.model.ticks import format_time, from_millionths, from_ticks
from scheduler.model.wording import counted
from shopsim.checker.materials import Ledger
from shopsim.reports.wording import Cell, ReportTable, lasting, when
from shopsim.results.result import Result

_MOST_LINES = 12


def exceptions(result: Result) -> list[ReportTable]:
    """What somebody must act on: shortages, purchases, and waits that were too long."""
    tables = _shortages(result), _purchases(result), _long_waits(result)
    return [table for table in tables if table.rows] if result.feasible else []


def exception_lines(result: Result) -> Iterator[str]:
    for table in exceptions(result):
        yield table.title
        yield from table.lines(_MOST_LINES)


def material_table(result: Result) -> ReportTable:
    problem, rows = result.problem, []
    for name, ledger in used_ledgers(result).items():
        taken = [entry for entry in ledger.entries if entry.key]
        on_order = sum(one.quantity for one in ledger.material.receipts if not one.planned)
        levels = -sum(one.change for one in taken), min(one.level for one in taken), ledger.left
        amounts = ledger.material.stock, on_order, *map(from_millionths, levels)
        first = when(problem, from_ticks(taken[0].tick))
        rows.append((name, ledger.material.unit, *map(format_time, amounts), first))
    header = ("Material", "Unit", "In stock", "On order", "Taken", "Lowest", "Left", "First needed")
    return ReportTable("Material", header, rows, "In stock is what was there at the start.")


def delivery_table(result: Result) -> ReportTable:
    """For each receipt, the first start that could not do without it."""
    problem, rows = result.problem, []
    for name, ledger in used_ledgers(result).items():
        for receipt, needing in ledger.first_needs():
            job = needing and needing.key and needing.key[0]
            spare = needing and from_ticks(needing.tick) - receipt.time
            needed = when(problem, from_ticks(needing.tick)) if needing else "not needed"
            row = receipt.name, name, format_time(receipt.quantity), when(problem, receipt.time)
            slack = "" if spare is None else lasting(problem, spare) if spare else "none"
            rows.append((receipt.time, (*row, needed, Cell(job or "", job=job), slack)))
    header = ("Receipt", "Material", "Quantity", "Comes", "Needed", "First for", "Time to spare")
    note = "A delivery that is later than its time to spare moves the plan."
    in_order = [row for _, row in sorted(rows, key=lambda pair: pair[0])]
    return ReportTable("Deliveries", header, in_order, note)


def used_ledgers(result: Result) -> dict[str, Ledger]:
    """Those of the materials that the schedule takes."""
    ledgers = result.verdict.ledgers.items()
    return {name: one for name, one in ledgers if any(entry.key for entry in one.entries)}


def _quantity(result: Result, material: str, quantity: float) -> str:
    return f"{format_time(quantity)} {result.verdict.ledgers[material].material.unit}".strip()


def _shortages(result: Result) -> ReportTable:
    rows = [
        (Cell(job, job=job), material, Cell(_quantity(result, material, quantity), alarm=True))
        for job, material, quantity in result.shortages
    ]
    left_out = counted(len({short.job for short in result.shortages}), "order")
    title = f"Short of material: {left_out} left out of the plan"
    note = "Each lacks this much beyond what the plan leaves. A lead time would plan a purchase."
    return ReportTable(title, ("Order", "Material", "Lacks"), rows, note)


def _purchases(result: Result) -> ReportTable:
    problem = result.problem
    rows = [
        (material, _quantity(result, material, quantity), when(problem, by), when(problem, needed))
        for material, quantity, by, needed in result.purchases
    ]
    header = ("Material", "Quantity", "Order by", "Needed")
    return ReportTable("To buy", header, rows, "The plan counts on these purchases.")


def _long_waits(result: Result) -> ReportTable:
    problem, timeline = result.problem, result.verdict.timeline
    rows = [
        (
            Cell(job, job=job),
            timeline.step((job, operation)),
            Cell(lasting(problem, waited), alarm=True),
            lasting(problem, limit),
        )
        for job, operation, _, waited, limit in result.long_waits
    ]
    return ReportTable("Waited too long", ("Order", "Before", "Waited", "Largest wait"), rows)
