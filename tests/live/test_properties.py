"""Whatever is reported to a shop with any mix of features, its plan holds and has the facts."""

import random
from dataclasses import replace

import pytest

from scenarios.generators import FEATURES, FURTHER_FEATURES
from shopsim import InputError, Job, LiveShop, check, generate, simulate
from shopsim.live.file import ShopFile
from shopsim.live.remaining import RemainingWork
from tests.live.facts import Facts
from tests.seeds import seeds

QUICK = {"effort": 0.001, "workers": 1}
# No shop may refuse these, unless the order that they name is closed by then.
ALWAYS_VALID = {"add", "add_machine", "cancel", "due", "priority", "frozen", "afresh", "restart"}
REPORTS_OF_THE_PAST = {
    "done",
    "started",
    "not_started",
    "actuals",
    "export",
    "rework",
    "receipt",
    "scrap",
}


def random_shop(seed, path):
    draw = random.Random(seed)
    features = [
        "due-dates",
        *(one for one in (*FEATURES, *FURTHER_FEATURES) if draw.random() < 0.35),
    ]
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
    """Up to three reports. Some contradict earlier ones, or make no sense, and are refused."""
    job = draw.choice(list(state.open_jobs.values()) or state.problem.jobs)
    step = job.name, draw.randint(1, len(job.operations))
    recent = [s for s in state.plan.schedule if s.start < now and s.end > state.now - 3]
    slot = draw.choice(recent or state.plan.schedule or [None])
    at_work = slot[:2] if slot else step
    machine = draw.choice([row.machine for row in state.announced] * 2 + list(state.machines))
    worker = draw.choice(list(state.resources) or [machine])
    between = round(draw.uniform(state.now, now), 1)
    steps = [replace(s, status="open", start=None, completed=0) for s in job.operations]
    new = Job(
        f"N{number}", [s for s in steps if s.durations] or [{machine: 2}], quantity=job.quantity
    )
    receipts = [f"{r.name}:{m.name}" for m in state.problem.materials for r in m.receipts]
    spans = f"{between}..{now + 4}", f"{now + 1}..{now + 13}", f"{now + 3}..{now + 6}"
    choices = [
        {"done": {at_work: draw.choice(["50%", "3 left", None, f"at {between}"])}},
        {"done": {step: draw.choice(["25%", None])}},
        {"started": {step: draw.choice([None, between])}},
        {"not_started": [at_work]},
        {"actuals": [(*slot[:3], between, draw.choice([None, now]))] if slot else None},
        {"down": {machine: draw.choice([None, 3, 12, *spans])}},
        {"down": {machine: draw.choice(spans)}},
        {"down": {machine: 5}, "restart": True},
        {"absent": {worker: draw.choice([None, 6, f"{now + 2}..{now + 9}"])}}
        if state.resources
        else {},
        {"repaired": draw.choice([row.machine for row in state.downtime] or [machine])},
        {"overtime": f"{now}..{now + 15}"},
        {"add_machine": draw.choice(list(state.machines))},
        {"add_operator": worker},
        {"add": new} if machine in state.machines else {},
        {"cancel": job.name},
        {"due": {job.name: now + 10}},
        {"release": {job.name: now + 5}},
        {"quantity": {job.name: draw.randint(1, 2 * int(job.quantity or 5))}},
        {"priority": {job.name: 4}},
        {"pin": {step: draw.choice([None, machine, now + 8])}},
        {"unpin": [step]},
        {"frozen": draw.choice([0, 4])},
        {"afresh": True},
        {"scrap": {at_work: draw.choice([1, "1 remake"])}},
        {"rework": {at_work: draw.choice([None, 2, f"{machine} 3"])}},
        {"receipt": {draw.choice(receipts): draw.choice([now + 9, between, None, "1@"])}}
        if receipts
        else {},
    ]
    return {k: v for one in draw.sample(choices, draw.randint(0, 3)) for k, v in one.items()}


def as_typed(events, state):
    """The events with each operation named as a planner would, and not by its position."""

    def named(key):
        return f"{key[0]}:{state.operation(key).label or key[1]}"

    typed = dict(events)
    for name in events.keys() & {"done", "started", "pin", "scrap", "rework"}:
        typed[name] = {named(key): value for key, value in events[name].items()}
    for name in events.keys() & {"not_started", "unpin"}:
        typed[name] = list(map(named, events[name]))
    return typed


def lived(seed, path, steps=6):
    """The shop before and after each of so many steps with events. Refused ones do not count."""
    draw, problem, shop = random_shop(seed, path)
    accepted = 0
    for number in range(6 * steps):
        state, content = ShopFile(path).read()[1], path.read_bytes()
        edges = [time for slot in state.plan.schedule for time in slot[3:] if time >= state.now]
        now = draw.choice([state.now + draw.choice([0, 1.5, 4, 9]), *sorted(edges)[2:3]])
        events = random_events(draw, state, now, number)
        try:
            if draw.random() < 0.15:
                events["export"] = random_export(draw, problem)
            shop.replan(now, **as_typed(events, state), **QUICK)
        except InputError as error:
            assert path.read_bytes() == content
            assert events.keys() - ALWAYS_VALID or str(error).endswith(("finished", "cancelled"))
            continue
        yield shop, state, ShopFile(path).read()[1], events
        if (accepted := accepted + bool(events)) == steps:
            return
    pytest.fail(f"only {accepted} steps with events were accepted")


@pytest.mark.parametrize("seed", [*seeds(12), 93])
def test_any_events_leave_a_plan_that_checks_and_the_facts_as_last_told(seed, tmp_path):
    facts = None
    for shop, before, after, events in lived(seed, tmp_path / "week.shop"):
        assert check(shop).violations == (), events
        facts = facts or Facts(before.problem)
        facts.hear(events, after)
        facts.check(after)
        if events.keys().isdisjoint(REPORTS_OF_THE_PAST):
            past_stays(before, after)
        assert len(after.lost) >= len(before.lost)
        exported = {job.name for job in events["export"].jobs} if "export" in events else set()
        assert {name for name, _ in before.cancelled.items() - after.cancelled.items()} <= exported
        for slot in after.plan.schedule:
            assert slot[:2] in after.durations or slot.start >= after.now
        assert after.ends.keys() >= after.open_jobs.keys() - set(after.stranded)
        ahead_holds(after, events)


def past_stays(before, after):
    for slot in before.past.schedule:
        key = slot[:2]
        if slot.end <= before.now and key not in before.uncut:
            assert (after.slots[key], after.rows.get(key)) == (slot, before.rows.get(key))
        elif slot.start < before.now and key in after.durations:
            lost = any(segment[:2] == key for segment in after.lost)
            assert lost or after.slots[key][:4] == slot[:4]


def ahead_holds(state, events):
    """With no past to forgive, the checker passes what is left, and a run of it keeps the plan."""
    if not (remaining := RemainingWork(state)).is_empty:
        assert check(remaining.scenario, remaining.plan).violations == (), events


@pytest.mark.parametrize("seed", seeds(6))
def test_a_run_from_now_keeps_the_past_and_if_undisturbed_the_plan(seed, tmp_path):
    list(lived(seed, path := tmp_path / "week.shop", steps=4))
    shop, state = LiveShop(path), ShopFile(path).read()[1]
    if RemainingWork(state).is_empty:
        return
    assert sorted(simulate(shop).schedule) == sorted(state.plan.schedule)
    ended = {slot for slot in state.past.schedule if slot.end <= state.now}
    for policy in "right-shift", "dispatch:spt":
        run = simulate(shop, policy=policy, cv=0.3, **QUICK)
        assert ended <= set(run.schedule)
        assert all(slot.end >= state.now for slot in set(run.schedule) - ended)
