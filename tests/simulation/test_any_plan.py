"""Whatever plan the checker accepts is executed as it stands, and every saved run passes it."""

import random
from dataclasses import replace

import pytest

from scheduler.model.hours import hours_of
from scheduler.model.modes import modes_of
from scheduler.model.schedule import Plan
from scheduler.model.staffing import Roster
from scheduler.model.ticks import from_ticks, to_ticks
from shopsim import (
    Calendar,
    InputError,
    Job,
    Machine,
    Operation,
    Problem,
    Scenario,
    check,
    simulate,
)
from shopsim.checker.verdict import verify
from tests.seeds import seeds
from tests.simulation.real_shops import further_shop, real_shop
from tests.simulation.scenarios import random_scenario


def moved(problem, schedule, draw):
    """The schedule with one operation, or all from one on, at another time. Most are infeasible."""
    machines = {machine.name: machine for machine in problem.machines}
    routes = {job.name: job.operations for job in problem.jobs}

    def at(slot, start):
        modes = modes_of(routes[slot.job][slot.operation - 1], machines)
        mode = draw.choice([one for one in modes if anywhere or one.machine == slot.machine])
        hours = hours_of(machines[mode.machine].calendar if mode.machine else mode.calendar)
        start = hours.opening(to_ticks(max(0, start)))[0]
        stretches = Roster(problem.resources).staff(
            mode, hours, start, latest=start + to_ticks(200)
        )
        start, end = (stretches[0].start, stretches[-1].end) if stretches else (start, start)
        end = end + to_ticks(draw.randint(1, 3)) if draw.random() < 0.05 else end
        return slot._replace(machine=mode.machine, start=from_ticks(start), end=from_ticks(end))

    chosen, anywhere = draw.choice(schedule), draw.random() < 0.7
    if not anywhere:
        delay = draw.choice([1, 2, 18])
        return [
            at(slot, slot.start + delay) if slot.start >= chosen.start else slot
            for slot in schedule
        ]
    start = draw.choice([chosen.start + draw.randint(-6, 6), *draw.choice(schedule)[3:]])
    return [at(slot, start) if slot is chosen else slot for slot in schedule]


def restaffed(problem, plan, draw):
    """The plan with a row handed over, doubled, or begun sooner, wherever the checker agrees."""
    rows = list(plan.assignments)
    for _ in range(6 if rows else 0):
        row, other = draw.choice(rows), draw.choice(problem.resources).name
        middle, sooner = round((row.start + row.end) / 2, 6), max(0, row.start - draw.randint(1, 4))
        new = draw.choice(
            [
                [row._replace(end=middle), row._replace(start=middle, resource=other)],
                [row, row._replace(start=middle, resource=other)],
                [row._replace(start=sooner)],
                [
                    row._replace(start=sooner, end=sooner + (middle - row.start)),
                    row._replace(start=middle),
                ],
            ]
        )
        changed = [*(one for one in rows if one is not row), *new]
        rows = changed if verify(problem, plan.schedule, assignments=changed).feasible else rows
    return Plan(plan.schedule, tuple(rows))


def accepted_plans(problem, seed, tries):
    """A random walk through the plans that the checker accepts, with the people that it finds."""
    draw = random.Random(seed)
    runs = (simulate(problem, policy=f"dispatch:{rule}") for rule in ("fifo", "spt", "mwkr"))
    schedule = max((run.schedule for run in runs), key=lambda one: verify(problem, one).feasible)
    for _ in range(tries if schedule else 0):
        if (verdict := verify(problem, moved(problem, schedule, draw))).feasible:
            schedule = verdict.schedule
            yield Plan(schedule, verdict.assignments)


@pytest.mark.parametrize("shop", [real_shop, further_shop])
@pytest.mark.parametrize("block", seeds(1))
def test_a_plan_that_the_checker_accepts_runs_at_its_times_with_its_people(shop, block):
    executed = 0
    for seed in range(12 * block, 12 * block + 12):
        problem = shop(seed)
        for plan in list(accepted_plans(problem, seed, 16))[-2:]:
            run, executed = simulate(problem, plan=plan), executed + 1
            assert set(run.schedule) == set(plan.schedule), seed
            assert sorted(run.assignments) == sorted(plan.assignments), seed
            other = simulate(problem, plan=restaffed(problem, plan, random.Random(seed)))
            assert set(other.schedule) == set(plan.schedule), seed
    assert executed > 5


def test_a_person_works_elsewhere_while_the_machine_is_closed():
    jobs = [
        Job(name, [Operation({name: time}, needs="Turner")]) for name, time in (("A", 6), ("B", 3))
    ]
    lunch = Machine("A", calendar=Calendar(closures=[(2, 5)]))
    problem = Problem(jobs, [lunch, Machine("B")], resources=["Turner"])
    plan = check(problem, [("A", 1, "A", 0, 9), ("B", 1, "B", 2, 5)])
    assert [row[:1] + row[3:] for row in plan.assignments] == [
        ("A", 0, 2),
        ("B", 2, 5),
        ("A", 5, 9),
    ]
    run = simulate(problem, plan=plan)
    assert (run.schedule, run.assignments) == (plan.schedule, plan.assignments)


@pytest.mark.parametrize("seed", seeds(24))
def test_a_saved_run_passes_the_check_with_the_same_measures(seed, tmp_path):
    scenario = random_scenario(
        seed, (real_shop, further_shop)[seed % 2](seed) if seed % 4 else None
    )
    if scenario.problem.materials:
        scenario = replace(scenario, deliveries=[{"by": [-5, 9]}])
    run = simulate(scenario, policy="dispatch:spt")
    path = tmp_path / f"run.{('csv', 'json', 'xlsx')[seed % 3]}"
    if run.schedule or path.suffix == ".json":  # a table with no rows has no room for a record
        run.save(path)
        saved = check(scenario, path)
        assert saved.violations == ()
        assert set(saved.schedule) == set(run.schedule)
        assert saved.total_workload == run.total_workload


def test_a_record_excuses_only_what_it_says(tmp_path):
    problem, path = Problem([[{"M": 4}]]), tmp_path / "run.csv"
    broken = Scenario(problem, breakdowns=[{"machine": "M", "at": 1, "duration": 2}])
    simulate(broken, policy="dispatch:spt").save(path)
    text = path.read_text(encoding="utf-8-sig")
    assert check(problem, path).feasible
    path.write_text(text.replace('""M"", 1, 3]', '""M"", 1, 2]'))
    assert not check(problem, path).feasible
    path.write_text(text.replace('""down""', '""dawn""'))
    with pytest.raises(InputError, match=r"the record's entry .*unknown kind of entry 'dawn'"):
        check(problem, path)
