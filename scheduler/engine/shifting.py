"""Keeping the plan in force: delaying it where it must wait."""

from typing import NamedTuple

from scheduler.engine.given_plans import GivenPlan
from scheduler.engine.packing import Packing
from scheduler.engine.solution import NO_COSTS
from scheduler.engine.timetable import Aims, loaded, solution_of
from scheduler.model.modes import Mode
from scheduler.model.schedule import Key, Plan
from scheduler.model.snapshot import Snapshot


class Booked(NamedTuple):
    """A plan, with the mode of each operation."""

    plan: Plan
    modes: dict[Key, Mode]


def shifted(snapshot: Snapshot) -> Booked:
    """Keep the plan's machines and order, delay what must wait, and fit in what it lacks."""
    if not snapshot.jobs:
        return Booked(Plan(), {})
    packing = Packing(snapshot, variants=False)
    given = GivenPlan(packing, Plan(snapshot.plan, snapshot.assignments)).as_it_stands()
    table = loaded(packing.shop, given, as_planned=True)
    solution = solution_of(table, Aims(NO_COSTS, NO_COSTS))
    modes = (packing.modes[number] for number in solution.modes.tolist())
    return Booked(solution.plan(packing), dict(zip(packing.keys, modes, strict=True)))
