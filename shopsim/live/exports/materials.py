"""The stock and receipts of a fresh export, against those of the last one and of the shop."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

from scheduler.model.job import Job
from scheduler.model.materials import Material, Receipt
from scheduler.model.problem import Problem
from scheduler.model.ticks import Time, from_millionths, to_millionths
from scheduler.model.wording import listed, short_moment
from shopsim.checker.materials import amount_of
from shopsim.live.changes.deliveries import BOUGHT, with_receipts
from shopsim.live.changes.routes import matching_positions
from shopsim.live.state import State
from shopsim.live.stock import corrected, on_order, supplied
from shopsim.results.live import Fact

log = logging.getLogger("shopsim")


def with_exported_receipts(
    state: State, old: Problem, new: Problem, now: Time
) -> tuple[State, list[Fact]]:
    """Take over the receipts that differ between the exports. The others stay as the shop has them.

    One that the export still expects, although it is overdue, has not come before `now`.
    """
    facts, overdue = [], []
    for was, fresh in _changed(old, new):
        own, receipts = on_order(state.materials[fresh.name]), []
        for name in dict.fromkeys(one.name for m in (own, was, fresh) for one in m.receipts):
            mine, before, after = (_named(material, name) for material in (own, was, fresh))
            if after and after != before:
                mine = after
                when = listed(
                    f"{amount_of(own, one.quantity)} at {short_moment(new, one.time)}"
                    for one in after
                )
                facts.append(Fact("receipt", f"{name} brings {when}"))
            elif (before and not after) or (name == BOUGHT and was.receipts != fresh.receipts):
                mine = [one for one in mine if one.time <= now]
            if mine == after and now and any(one.time < now for one in mine):
                overdue.append(name)
                mine = [replace(one, time=max(one.time, now)) for one in mine]
            receipts += mine
        state = with_receipts(state, fresh.name, receipts)
    if overdue:
        log.warning(
            "overdue in the export, and taken to come now: %s", listed(dict.fromkeys(overdue))
        )
    return state, facts


def with_exported_stock(
    state: State, old: Problem, new: Problem, jobs: Iterable[Job]
) -> tuple[State, list[Fact]]:
    """Correct the stock of each material about which the export has news.

    The export's stock still has what its `jobs` are yet to take, even if the shop has them begun.
    It lacks the receipts that it lists, even if the shop has them delivered.
    """
    not_issued: Counter[str] = Counter()
    for job in jobs if new.materials else ():
        for position, at in matching_positions(state.jobs[job.name], job).items():
            if (job.name, at) in state.supplied:
                taken = job.operations[position - 1].materials.items()
                not_issued.update({name: to_millionths(quantity) for name, quantity in taken})
    materials, facts = [], []
    for _, fresh in _changed(old, new):
        own, listed_names = on_order(state.materials[fresh.name]), {r.name for r in fresh.receipts}
        came = (r.quantity for r in own.receipts if r.name in listed_names and r.time <= state.now)
        level = sum(map(to_millionths, (fresh.stock, *came))) - not_issued[fresh.name]
        expected = supplied(own, state.now) - state.taken[fresh.name]
        own = corrected(own, state.now, level - expected)
        materials.append(replace(own, lead_time=fresh.lead_time, unit=fresh.unit))
        if level != expected:
            there, thought = (from_millionths(max(0, one)) for one in (level, expected))
            facts.append(Fact("stock", f"{amount_of(own, there)} in stock, not {thought:g}"))
    return state.with_materials(materials), facts


def _changed(old: Problem, new: Problem) -> Iterator[tuple[Material, Material]]:
    before = {material.name: on_order(material) for material in old.materials}
    for fresh in map(on_order, new.materials):
        if (was := before.get(fresh.name)) != fresh:
            yield was or Material(fresh.name), fresh


def _named(material: Material, name: str) -> list[Receipt]:
    return [one for one in material.receipts if one.name == name]
