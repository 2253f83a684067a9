"""Material, largest waits, forbidden changeovers, shares of a person and working days."""

import random
from collections import Counter
from dataclasses import replace
from itertools import compress, permutations, product

import pytest

from scheduler.model.snapshot import Snapshot
from shopsim import (
    Calendar,
    InputError,
    Job,
    Machine,
    Material,
    Need,
    Operation,
    Problem,
    Resource,
    check,
)
from shopsim.checker.delays import account_for
from shopsim.reports.delays import described

WEEKDAYS = Calendar([(0, 120)], 168)


def faults(problem, rows):
    return [(one.kind, one.message) for one in check(problem, rows).violations]


def steel(material):
    cut = Operation({"Saw": 4}, materials={"Steel": 6})
    return Problem([Job("A", [cut], due=50), Job("B", [cut], due=40)], materials=[material])


def sawn(**starts):
    return [(job, 1, "Saw", start, start + 4) for job, start in starts.items()]


def test_a_step_cannot_start_before_its_material_is_there():
    problem = steel(Material("Steel", 10, [("PO1", 5, 30)], unit="kg"))
    assert faults(problem, sawn(A=0, B=30)) == faults(problem, sawn(B=0, A=30)) == []
    message = "B operation 1 starts at 29 and takes 6 kg of Steel, but finds 4; PO1 comes at 30"
    assert faults(problem, sawn(A=0, B=29)) == [("material", message)]
    assert [kind for kind, _ in faults(problem, sawn(A=0))] == ["missing"]


def test_quantities_add_up_exactly():
    jobs = [[Operation({"M": 1}, materials={"Oil": share})] for share in (0.1, 0.2)]
    problem = Problem(jobs, materials=[Material("Oil", 0.3)])
    assert faults(problem, [("J1", 1, "M", 0, 1), ("J2", 1, "M", 1, 2)]) == []


def test_why_names_the_delivery():
    result = check(steel(Material("Steel", 10, [("PO1", 5, 30)])), sawn(A=0, B=31))
    parts = [
        (described(result.problem, part), part.duration)
        for part in account_for(result.verdict, "B").parts
    ]
    assert parts == [("waiting for PO1, Steel", 30), ("work", 4), ("idle time in the plan", 1)]
    assert [part.cause for part in account_for(result.verdict, "A").parts] == ["work"]


def test_an_order_that_can_never_get_its_material_is_named_and_left_out():
    problem = steel(Material("Steel", 10))
    assert [state.job.name for state in Snapshot.at_start(problem).jobs] == ["B"]
    result = check(problem, sawn(B=0))
    assert result.feasible
    assert result.to_dict()["shortages"] == [{"job": "A", "material": "Steel", "quantity": 2}]
    with pytest.raises(InputError, match="A is never finished: it lacks 2 of Steel"):
        account_for(result.verdict, "A")


def test_the_parts_of_an_assembly_that_is_left_out_take_nothing_from_other_orders():
    def job(name, due=None, after=(), **materials):
        return Job(name, [Operation({"M": 1}, materials=materials)], due=due, after=after)

    jobs = [job("Door", Steel=1), job("Safe", 5, "Door", Lock=1), job("Shelf", 9, Steel=1)]
    problem = Problem(jobs, materials=[Material("Steel", 1), Material("Lock")])
    assert [state.job.name for state in Snapshot.at_start(problem).jobs] == ["Shelf"]
    shortages = check(problem, [("Shelf", 1, "M", 0, 1)]).shortages
    assert shortages == (("Door", "Steel", 1), ("Safe", "Lock", 1))


def test_with_a_lead_time_the_plan_says_what_to_buy_and_by_when():
    problem = steel(Material("Steel", 10, lead_time=20))
    assert [kind for kind, _ in faults(problem, sawn(A=0, B=19))] == ["material"]
    result = check(problem, sawn(A=0, B=25))
    assert (result.feasible, result.shortages) == (True, ())
    assert result.purchases == (("Steel", 2, 5, 25),)


def test_a_largest_wait_is_kept():
    problem = Problem({"A": [Operation({"Furnace": 2}, max_wait=1), {"Press": 5}]})
    assert faults(problem, [("A", 1, "Furnace", 0, 2), ("A", 2, "Press", 3, 8)]) == []
    message = "A operation 2 starts at 4, 2 after operation 1 ends, but may wait only 1"
    late = [("A", 1, "Furnace", 0, 2), ("A", 2, "Press", 4, 9)]
    assert faults(problem, late) == [("max_wait", message)]
    assert check(problem, late).long_waits == (("A", 2, ("A", 1), 2, 1),)


@pytest.mark.parametrize("pair", [("black", "white"), ("black", "*"), ("*", "white")])
def test_a_forbidden_changeover_is_found(pair):
    jobs = [Job(family, [{"Booth": 5}], family=family) for family in ("black", "white")]
    problem = Problem(jobs, [Machine("Booth", forbidden=[pair])])
    assert faults(problem, {"Booth": [("white", 1), ("black", 1)]}) == []
    ((kind, message),) = faults(problem, {"Booth": [("black", 1), ("white", 1)]})
    assert kind == "changeover" and message.endswith("must never change from black to white")


@pytest.mark.parametrize(
    ("crews", "people", "feasible"),
    [
        ([[0.5], [0.5]], 1, True),
        ([[0.5], [0.5], [0.5]], 1, False),
        ([[1 / 3]] * 3, 1, True),
        ([[0.5], [1]], 1, False),
        ([[0.6]] * 3, 2, False),
        ([[0.5, 0.5], [1]], 2, False),
        ([[0.5], [1, 0.5]], 2, True),
        ([[1, 0.5], [0.5, 1]], 3, True),
        ([[1, 0.5], [0.5, 1], [0.5]], 3, False),
    ],
)
@pytest.mark.parametrize("alike", [True, False])
def test_shares_must_fit_into_whole_people(crews, people, feasible, alike):
    jobs = [
        [Operation({f"M{number}": 4}, needs=[Need("laser", share=share) for share in crew])]
        for number, crew in enumerate(crews, 1)
    ]
    staff = [Resource(f"E{number}", skills="laser") for number in range(people)]
    problem = Problem(jobs, resources=[Resource("E", people, "laser")] if alike else staff)
    result = check(problem, [(f"J{n}", 1, f"M{n}", 0, 4) for n in range(1, len(jobs) + 1)])
    assert result.feasible == feasible
    assert not feasible or check(problem, result).feasible


def test_given_assignments_may_not_overload_a_person():
    def shop(share):
        jobs = [[Operation({name: 4}, needs=Need("E1", share=share))] for name in ("L1", "L2")]
        return Problem(jobs, resources=["E1"])

    halves = check(shop(0.5), [("J1", 1, "L1", 0, 4), ("J2", 1, "L2", 0, 4)])
    assert [one.kind for one in check(shop(0.6), halves).violations] == ["staffing"]


def test_outside_time_and_waits_can_count_working_days_only():
    plater = Operation({None: 72}, calendar=WEEKDAYS, release=103)
    outside = Problem({"A": [plater]})
    assert faults(outside, [("A", 1, None, 103, 223)]) == []
    assert faults(outside, [("A", 1, None, 103, 175)])[0][1].endswith("should end at 223")
    assert faults(outside, [("A", 1, None, 130, 240)])[0][0] == "closure"
    paint = replace(plater, durations={"M": 1}, wait=24, wait_calendar=WEEKDAYS)
    drying = Problem({"A": [paint, {"M": 1}]})
    assert check(drying, {"M": [("A", 1), ("A", 2)]}).schedule[1].start == 176
    assert faults(drying, [("A", 1, "M", 103, 104), ("A", 2, "M", 175, 176)])[0][0] == "wait"


def tiny_shop(draw):
    """Three jobs of two steps on three machines. Two people are alike, and steel is scarce."""

    def step():
        return Operation(
            {draw.choice("LMN"): draw.randint(1, 3)},
            needs=[Need("hand", share=draw.choice((1, 0.6, 0.5, 0.4)))],
            materials={"Steel": draw.randint(0, 2)},
            max_wait=draw.choice((None, None, 0, 2)),
        )

    jobs = [Job(name, [step(), step()], family=draw.choice("xy")) for name in "ABC"]
    machines = [Machine(name, forbidden=[("x", "y")] * (name == "L")) for name in "LMN"]
    steel = Material("Steel", 4, [("PO1", 8, draw.randint(1, 5))])
    return Problem(jobs, machines, resources=[Resource("hand", 2)], materials=[steel])


def faults_hour_by_hour(problem, rows):
    """The kinds of rule that the rows break, found by watching the shop."""
    jobs, (steel,) = {job.name: job for job in problem.jobs}, problem.materials
    steps = {row: jobs[row[0]].operations[row[1] - 1] for row in rows}
    found, stock, family = set(), steel.stock, None
    for hour in range(max(row[4] for row in rows)):
        stock += sum(one.quantity for one in steel.receipts if one.time == hour)
        for row in (row for row in rows if row[3] == hour):
            stock -= steps[row].materials.get("Steel", 0)
            found |= {"material"} if stock < 0 and steps[row].materials else set()
            if row[2] == "L":
                found |= {"changeover"} if (family, jobs[row[0]].family) == ("x", "y") else set()
                family = jobs[row[0]].family
        shares = [steps[row].needs[0].share for row in rows if row[3] <= hour < row[4]]
        splits = (compress(shares, pick) for pick in product((0, 1), repeat=len(shares)))
        if not any(max(own, sum(shares) - own) < 1.001 for own in map(sum, splits)):
            found.add("staffing")
    for first, second in permutations(rows, 2):
        limit = steps[first].max_wait
        if second[:2] == (first[0], first[1] + 1) and limit is not None:
            found |= {"max_wait"} if second[3] - first[4] > limit else set()
    return found


def test_the_checker_agrees_with_watching_the_shop_hour_by_hour():
    draw, seen = random.Random(0), Counter()
    for _ in range(200):
        problem, free, rows = tiny_shop(draw), Counter(), []
        for position in 1, 2:
            for job in draw.sample(problem.jobs, 3):
                ((machine, duration),) = job.operations[position - 1].durations.items()
                start = max(free[machine], free[job.name]) + draw.choice((0, 0, 1))
                free[machine] = free[job.name] = start + duration
                rows.append((job.name, position, machine, start, start + duration))
        expected = faults_hour_by_hour(problem, rows)
        assert {kind for kind, _ in faults(problem, rows)} == expected, rows
        seen.update(expected or ["none"])
    assert len(seen) == 5 and min(seen.values()) >= 10
