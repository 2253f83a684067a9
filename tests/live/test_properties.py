"""Whatever is reported to a shop with any mix of features, its plan holds and its past stays."""

import random
from dataclasses import replace

import pytest

from scenarios.generators import FEATURES
from shopsim import InputError, Job, LiveShop, check, generate, simulate
from shopsim.live.file import ShopFile
from shopsim.live.outlook import Outlook
from tests.seeds import seeds

QUICK = {"effort": 0.001, "workers": 1}


def random_shop(seed, path):
    draw = random.Random(seed)
    features = ["due-dates", *(one for one in FEATURES if draw.random() < 0.35)]
    problem = generate(jobs=5, machines=3, operations=3, longest=9, features=features, seed=seed)
    return draw, problem, LiveShop.start(problem, path, **QUICK)


def random_export(draw, problem):
    """The first one with any progress, which may contradict the record, and an order less."""

    def further(job):
        done = draw.randrange(len(job.operations))
        statuses = ["done"] * done + [draw.choice(["open", "running"])] + ["open"] * 9
        steps = [
            step if step.status == "done" else replace(step, status=status, start=None)
            for step, status in zip(job.operations, statuses, strict=False)
        ]
        return replace(job, operations=steps, due=job.due + draw.choice([0, 5]))

    gone = draw.choice([None, *(job.name for job in problem.jobs)])
    kept = (
        replace(j, after=[p for p in j.after if p != gone]) for j in problem.jobs if j.name != gone
    )
    jobs = [job if job.after or draw.random() < 0.5 else further(job) for job in kept]
    return replace(problem, jobs=jobs)


def random_events(draw, state, now, number):
    """Up to three reports. Some contradict the record, or make no sense, and are refused."""
    job = draw.choice(list(state.open_jobs.values()) or state.problem.jobs)
    step = f"{job.name}:{draw.choice([s.step or n for n, s in enumerate(job.operations, 1)])}"
    recent = [s for s in state.plan.schedule if s.start < now and s.end > state.now]
    slot = draw.choice(recent or state.plan.schedule or [None])
    at_work = f"{slot.job}:{state.operation(slot[:2]).step or slot.operation}" if slot else step
    machine = draw.choice(list(state.machines))
    worker = draw.choice(list(state.resources) or [machine])
    between = round(draw.uniform(state.now, now), 1)
    steps = [replace(s, status="open", start=None, completed=0) for s in job.operations]
    new = Job(
        f"N{number}", [s for s in steps if s.durations] or [{machine: 2}], quantity=job.quantity
    )
    choices = [
        {"done": {at_work: draw.choice(["50%", "3 left", None, f"at {between}"])}},
        {"done": {step: draw.choice(["25%", None])}},
        {"not_started": at_work},
        {"actuals": [(*slot[:3], between, draw.choice([None, now]))] if slot else None},
        {"down": {machine: draw.choice([None, 3, 12, f"{between}..{now + 4}"])}},
        {"down": {machine: 5}, "restart": True},
        {"absent": {worker: draw.choice([None, 6, f"{now + 2}..{now + 9}"])}},
        {"repaired": draw.choice([row.machine for row in state.downtime] or [machine])},
        {"overtime": f"{now}..{now + 15}"},
        {"add_machine": machine},
        {"add_operator": worker},
        {"add": new},
        {"cancel": job.name},
        {"due": {job.name: now + 10}},
        {"release": {job.name: now + 5}},
        {"quantity": {job.name: draw.randint(1, 2 * int(job.quantity or 5))}},
        {"priority": {job.name: "urgent"}},
        {"pin": {step: draw.choice([None, machine, now + 8])}},
        {"unpin": step},
        {"frozen": 4},
    ]
    return {k: v for one in draw.sample(choices, draw.randint(0, 3)) for k, v in one.items()}


def lived(seed, path, steps=6):
    """The shop before and after each step that it accepted."""
    draw, problem, shop = random_shop(seed, path)
    for number in range(steps):
        state, content = ShopFile(path).read()[1], path.read_bytes()
        edges = [time for slot in state.plan.schedule for time in slot[3:] if time >= state.now]
        now = draw.choice([state.now + draw.choice([0, 1.5, 4, 9]), *sorted(edges)[2:3]])
        events = random_events(draw, state, now, number)
        try:
            if draw.random() < 0.15:
                events["export"] = random_export(draw, problem)
            shop.replan(now, **events, **QUICK)
        except InputError:
            assert path.read_bytes() == content
        else:
            yield shop, state, ShopFile(path).read()[1], events


@pytest.mark.parametrize("seed", [*seeds(16), 93])
def test_any_events_leave_a_plan_that_checks_and_a_past_that_stays(seed, tmp_path):
    for shop, before, after, events in lived(seed, tmp_path / "week.shop"):
        assert check(shop).violations == (), events
        for slot in before.past.schedule:
            if slot.end <= before.now:
                assert after.slots[slot[:2]] == slot
                assert after.rows.get(slot[:2]) == before.rows.get(slot[:2])
            elif slot.start < before.now and slot[:2] in after.durations:
                lost = any(segment[:2] == slot[:2] for segment in after.lost)
                assert lost or after.slots[slot[:2]][:4] == slot[:4], events
        assert set(before.lost) <= set(after.lost)
        exported = {job.name for job in events["export"].jobs} if "export" in events else set()
        assert {name for name, _ in before.cancelled.items() - after.cancelled.items()} <= exported
        for slot in after.plan.schedule:
            assert slot[:2] in after.durations or slot.start >= after.now
        assert after.ends.keys() >= after.open_jobs.keys() - set(after.stranded)
        ahead_holds(after, events)


def ahead_holds(state, events):
    """With no past to forgive, the checker passes what is left, and a run of it keeps the plan."""
    if not (outlook := Outlook(state)).is_empty:
        assert check(outlook.scenario, outlook.plan).violations == (), events


@pytest.mark.parametrize("seed", seeds(6))
def test_a_run_from_now_keeps_the_past_and_if_undisturbed_the_plan(seed, tmp_path):
    list(lived(seed, path := tmp_path / "week.shop", steps=4))
    shop, state = LiveShop(path), ShopFile(path).read()[1]
    if Outlook(state).is_empty:
        return
    assert sorted(simulate(shop).schedule) == sorted(state.plan.schedule)
    ended = {slot for slot in state.past.schedule if slot.end <= state.now}
    for policy in "right-shift", "dispatch:spt":
        run = simulate(shop, policy=policy, cv=0.3, **QUICK)
        assert ended <= set(run.schedule)
        assert all(slot.end >= state.now for slot in set(run.schedule) - ended)
