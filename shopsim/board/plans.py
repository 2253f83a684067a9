"""A plan as the page shows it. `static/api.js` names the fields."""

from collections.abc import Iterable, Iterator
from datetime import datetime, time
from typing import Any

from scenarios.routes import catalogue_of
from scheduler.model.materials import Material
from scheduler.model.ticks import Time, from_millionths, from_ticks
from scheduler.model.wording import listed
from shopsim.api.drafts import Draft
from shopsim.checker.materials import amount_of
from shopsim.live.state import State
from shopsim.reports.delays import account_document
from shopsim.reports.gantt_document import filled, gantt_document
from shopsim.reports.loads import daily_loads, machine_loads
from shopsim.reports.orders import answer
from shopsim.results.live import Explanation, Promise, Quote
from shopsim.results.result import Result

Document = dict[str, Any]


def plan_document(draft: Draft) -> Document:
    """The chart's data, with what it takes to change the plan and to hold it against its base."""
    state, base, result = draft.state, draft.base, draft.revision
    chart = gantt_document(result, editable=True)
    rows = {one["name"]: row for row, one in enumerate(chart["resources"])}
    outside = len(result.verdict.timeline.sequences)
    routes = {job.name: job.operations for job in state.problem.jobs}  # not narrowed by pins
    moved = {(change.job, change.operation) for change in result.moved}
    for node, drawn in zip(result.verdict.timeline.nodes, chart["operations"], strict=False):
        drawn["position"] = node.key[1]
        if node.key in moved:
            drawn["moved"] = True
        if node.key not in state.durations and node.operation.status == "open":
            able = routes[node.key[0]][node.key[1] - 1].durations
            drawn["machines"] = [outside if name is None else rows[name] for name in able]
        if node.key in state.pinned:
            drawn["pinned"] = True
    for name, start, end in state.announced:  # which the plan has as closed hours
        chart["resources"][rows[name]].setdefault("down", []).append([start, end])
    for job, drawn in zip(result.problem.jobs, chart["jobs"], strict=True):
        drawn |= filled(
            weight=job.weight,
            open=job.name in state.open_jobs,
            begun=any(step.status != "open" for step in job.operations),
            added=job.name not in base.jobs,
            was=None if state is base else base.ends.get(job.name),
        )
    return {
        **chart,
        "headline": answer(result),
        "products": [product.name for product in catalogue_of(state.problem).products],
        "out": sorted({row.machine for row in state.downtime if state.down(row.machine)}),
        **_material(state, result),
    }


def _material(state: State, result: Result) -> Document:
    materials = {material.name: material for material in state.problem.materials}
    return {
        "materials": len(materials),
        "receipts": list(_receipts(materials.values())),
        "shortages": [
            {"job": job, "what": amount_of(materials[material], quantity)}
            for job, material, quantity in result.shortages
        ],
        "purchases": [
            {"what": amount_of(materials[material], quantity), "by": by, "needed": needed}
            for material, quantity, by, needed in result.purchases
        ],
    }


def _receipts(materials: Iterable[Material]) -> Iterator[Document]:
    """The deliveries that are on order, each with all that it brings."""
    lines: dict[str, list[tuple[Time, str]]] = {}
    for material in materials:
        for one in (receipt for receipt in material.receipts if not receipt.planned):
            lines.setdefault(one.name, []).append((one.time, amount_of(material, one.quantity)))
    for name, own in lines.items():
        yield {"name": name, "what": listed((what for _, what in own), 2), "time": min(own)[0]}


def load_document(result: Result) -> Document:
    """Each work centre's load by day, and each machine's over the whole plan."""
    clock = result.problem.clock
    centres: dict[str, list[Document]] = {}
    for centre, day, load, capacity in daily_loads(result):
        assert clock
        midnight = clock.time_of(datetime.combine(day, time()))
        centres.setdefault(centre, []).append({"day": midnight, "load": load, "capacity": capacity})
    return {
        "centres": [{"name": name, "days": days} for name, days in centres.items()],
        "machines": [load._asdict() for load in machine_loads(result)],
    }


def stock_document(result: Result) -> Iterator[Document]:
    """Each material's level after each receipt and each start."""
    for name, ledger in result.verdict.ledgers.items():
        entries = [
            filled(
                time=from_ticks(entry.tick),
                change=from_millionths(entry.change),
                level=from_millionths(entry.level),
                receipt=entry.receipt and entry.receipt.name,
                planned=bool(entry.receipt and entry.receipt.planned),
                job=entry.key and entry.key[0],
            )
            for entry in ledger.entries
        ]
        material = ledger.material
        yield {"name": name, "unit": material.unit, "stock": material.stock, "entries": entries}


def why_document(explanation: Explanation) -> Document:
    return {
        **account_document(explanation.problem, explanation.account),
        "remedies": [
            {
                "text": remedy.change,
                "change": dict(remedy.options),
                "finish": remedy.finish,
                "helps": remedy.helps,
                "hurt": [row._asdict() for row in remedy.hurt],
            }
            for remedy in explanation.tried
        ],
    }


def promise_document(promise: Promise) -> Document:
    def quoted(quote: Quote) -> Document:
        dues = {job.name: job.due for job in quote.plan.problem.jobs}
        added = quote.plan.added.items()
        return {
            "finish": quote.finish,
            "nineInTen": quote.nine_in_ten,
            "orders": [{"job": job, "finish": end, "due": dues[job]} for job, end in added],
            "hurt": [row._asdict() for row in quote.hurt],
        }

    same = promise.earliest is promise.safe
    return {"safe": quoted(promise.safe), "earliest": None if same else quoted(promise.earliest)}
