"""The literature's rules agree job for job with a small shop that knows only their definitions."""

import math
from collections import defaultdict
from fractions import Fraction
from itertools import count
from types import SimpleNamespace

import pytest

from scenarios.sampling.sample_path import draw_sample_path
from scheduler.model.ticks import to_ticks
from shopsim import Scenario, simulate

DEFINITIONS = {
    "wspt": lambda o: o.p / o.w,
    "pt+winq": lambda o: o.p + o.winq,
    "2pt+winq+npt": lambda o: 2 * o.p + o.winq + o.npt,
    "cr+spt": lambda o: o.p * max(1, o.left / o.r) / o.w,
    "rr": lambda o: o.p * (math.exp(o.u) + math.exp(-o.u) * (o.left - o.r) / o.r) + o.winq,
    "mdd": lambda o: max(o.r, o.left) / o.w,
    "covert": lambda o: (-o.w / o.p * max(0, 1 - max(0, o.left - o.r) / (4 * o.r)), o.p),
    "slack": lambda o: o.left - o.r,
    "odd": lambda o: o.odd,
    "mod": lambda o: max(o.odd, o.p),
    "atc(k=3, b=2)": lambda o: (
        -o.w / o.p * math.exp(-max(0, o.left - o.r - 2 * (o.r - o.p)) / (3 * o.mean))
    ),
}


def completions(problem, rank):
    """In exact arithmetic. Of equal ranks, the first to have joined the queue goes first."""
    routes = {
        job: [
            (machine, to_ticks(p))
            for step in job.operations
            for machine, p in step.durations.items()
        ]
        for job in problem.jobs
    }
    queues, busy_until, work_begun = defaultdict(list), defaultdict(int), 0
    events = [(to_ticks(job.release), 1, n, None, job, routes[job]) for n, job in enumerate(routes)]
    ends, numbers = {}, count()

    def ranked(entry):
        job, ((_, p), *later) = entry
        following, npt = later[0] if later else (None, 0)
        in_hand = {machine: max(0, end - now) for machine, end in busy_until.items()}
        work, allowance = sum(time for _, time in routes[job]), to_ticks(job.due - job.release)
        return rank(
            SimpleNamespace(
                p=Fraction(p),
                w=Fraction(job.weight),
                r=Fraction(p + sum(time for _, time in later)),
                left=to_ticks(job.due) - now,
                odd=to_ticks(job.due) - now - Fraction(allowance * sum(t for _, t in later), work),
                mean=Fraction(sum(one[0][1] for _, one in queues[machine]), len(queues[machine])),
                npt=npt,
                winq=in_hand.get(following, 0) + sum(one[0][1] for _, one in queues[following]),
                u=(work_begun - sum(in_hand.values())) / (now * len(problem.machines)),
            )
        )

    while events:
        events.sort()
        now = events[0][0]
        due = [event[3:] for event in events if event[0] == now]
        del events[: len(due)]
        for _, job, route in due:
            if route:
                queues[route[0][0]].append((job, route))
            ends[job.name] = now
        for machine in [freed for freed, _, _ in due] + [one[0][0] for _, _, one in due if one]:
            if queues[machine] and busy_until[machine] <= now:
                queues[machine].remove(best := min(queues[machine], key=ranked))
                job, ((_, p), *later) = best
                busy_until[machine], work_begun = now + p, work_begun + p
                events.append((now + p, 0, next(numbers), machine, job, later))
    return ends


@pytest.mark.parametrize("rule", DEFINITIONS)
@pytest.mark.parametrize(("utilisation", "due_factor"), [(0.9, [2, 7]), (1.6, 2)])
def test_a_rule_agrees_with_its_definition(rule, utilisation, due_factor):
    arrivals = {"machines": 4, "operations": [1, 4], "durations": [1, 12], "count": 100}
    arrivals |= {"utilisation": utilisation, "due_factor": due_factor}
    scenario = Scenario(arrivals={**arrivals, "weights": {1: 1, 2: 1, 4: 1}}, seed=len(rule))
    problem = draw_sample_path(scenario).problem
    run = simulate(problem, policy=f"dispatch:{rule}")
    ends = {slot.job: to_ticks(slot.end) for slot in run.schedule}
    assert ends == completions(problem, DEFINITIONS[rule])
