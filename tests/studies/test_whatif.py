from dataclasses import replace
from itertools import pairwise

import pytest

from shopsim import InputError, Job, Operation, Problem, Scenario, generate, simulate, whatif
from shopsim.reports.studies.findings import _WhatIfSentences
from tests.random_problems import FEATURES, random_problem

# The plan runs A, then B on the saw, and C on its own. Were A late, B could go first.
SHOP = Scenario(
    Problem(
        [
            Job("A", [{"saw": 4}], due=9),
            Job("B", [{"saw": 6}], release=2, due=11),
            Job("C", [{"drill": 2.5}], release=1),
        ]
    ),
    objective=(1, 0, 0),
)
PLAN = [("A", 1, "saw", 0, 4), ("C", 1, "drill", 1, 3.5), ("B", 1, "saw", 4, 10)]


def ask(source=SHOP, **question):
    return whatif(source, effort=0.05, workers=1, **question)


def means(study, response, key="makespan"):
    return {p["change"]: p[key]["mean"] for p in study.points if p["response"] == response}


def test_a_sweep_sets_keeping_the_plan_beside_replanning():
    study = ask(job="A", shift=[0, 1, 5, 8], plan=PLAN)
    assert means(study, "keep") == {"as it is": 10, "+1": 11, "+5": 15, "+8": 18}
    assert means(study, "replan") == {"as it is": 10, "+1": 11, "+5": 12, "+8": 12}
    assert means(study, "replan", "saving") == {"as it is": 0, "+1": 0, "+5": 3, "+8": 6}
    assert study.answer[0] == (
        "With the plan kept, shifting the release of A by +8 raises objective F by 8 (80%); "
        "the effect first shows at +1."
    )
    assert "Replanning pays in 2 of 3 cases, most at “+8”: objective F is 6 lower." in study.answer


def test_several_releases_move_together_and_never_before_0():
    study = ask(job=["A", "C"], shift=[-5, 3], plan=PLAN)
    assert means(study, "keep") == {"as it is": 10, "-5": 10, "+3": 13}


def test_scaling_multiplies_all_releases():
    assert means(ask(scale=[1, 3], plan=PLAN), "keep") == {"as it is": 10, "×3": 12}


def test_jitter_delays_at_random_on_common_numbers():
    study = ask(job="A", jitter=[1, 2], plan=PLAN, replications=12)
    delays = {
        change: [
            r["makespan"] - 10
            for r in study.rows
            if (r["change"], r["response"]) == (change, "keep")
        ]
        for change in ("±1", "±2")
    }
    assert study.answer[0].startswith("With the plan kept, jittering the release of A by ±")
    assert min(delays["±1"]) == 0 < max(delays["±1"]) <= 1
    assert delays["±2"] == pytest.approx([2 * delay for delay in delays["±1"]], abs=1e-5)


def test_where_no_effect_is_clear_the_answer_says_how_large_one_could_hide():
    study = ask(job="A", jitter=2, plan=PLAN, replications=3, policy="right-shift")
    effect = study.points[-1]["effect"]
    assert effect["low"] < 0 < effect["mean"]
    assert (
        f"Effects below about {effect['high'] - effect['mean']:.3g} need more" in study.answer[-1]
    )


def test_jobs_are_ranked_and_told_how_late_they_can_be():
    study = ask(rank=True, shift=3, plan=PLAN)
    assert means(study, "keep", "effect") == {"as it is": 0, "A +3": 3, "B +3": 1, "C +3": 0}
    assert study.answer[0].startswith("With the plan kept, A matters most: 3 late, it")
    room = {(r["job"], r["response"]): (r["makespan"], r["due_dates"]) for r in study.tolerances}
    assert room == {
        ("A", "keep"): (0, 1),
        ("A", "replan"): (0, 1),
        ("B", "keep"): (2, 3),
        ("B", "replan"): (2, 3),
        ("C", "keep"): (6.5, None),
        ("C", "replan"): (6.5, None),
    }


def test_replanning_can_make_room_that_the_plan_has_not():
    plan = {"M": [("J1", 1), ("J2", 1)]}
    study = ask([[{"M": 4}], [{"M": 6}]], job="J1", plan=plan)
    assert [row["makespan"] for row in study.tolerances] == [0, 6]


@pytest.mark.parametrize("seed", range(6))
def test_the_room_in_a_kept_plan_is_exact_to_the_tick(seed):
    problem = random_problem(seed, jobs=4, features=FEATURES)
    plan = simulate(problem, policy="dispatch:spt")
    job = problem.jobs[0]
    room = ask(problem, job=job.name, shift=1, plan=plan).tolerances[0]["makespan"]

    def makespan(delay):
        return simulate(problem, plan=plan, release={job.name: job.release + delay}).makespan

    assert makespan(room) == plan.makespan < makespan(room + 0.000001)


@pytest.mark.parametrize("seed", range(3))
def test_search_noise_never_makes_a_later_release_look_better(seed):
    problem = generate(jobs=10, machines=5, operations=5, seed=seed)
    study = whatif(problem, job=["J1", "J2"], shift=range(1, 9), effort=0.01, workers=1)
    kept, replanned = (list(means(study, r, "objective").values()) for r in ("keep", "replan"))
    assert all(earlier <= later for earlier, later in pairwise(replanned))
    assert all(new <= old for new, old in zip(replanned, kept, strict=True))
    assert replanned[0] == kept[0]


def test_variants_change_any_setting():
    variants = {
        "second saw": {"add_machines": {"saw 2": "saw"}},
        "jam": {"breakdowns": [{"machine": "saw", "at": 1, "duration": 2}]},
        "changeover": {"setups": [{"machine": "saw", "from": "A", "to": "B", "time": 5}]},
        "other shop": Problem([[{"lathe": 3}]]),
    }
    study = ask(replace(SHOP, variants=variants), plan=PLAN)
    assert means(study, "keep") == {"as it is": 10, "second saw": 10, "jam": 12, "changeover": 15}
    assert list(means(study, "replan").values()) == [10, 8, 12, 12, 3]
    assert study.answer[3].endswith("the plan cannot be kept.")


def test_a_kept_plan_keeps_its_idle_time_whatever_the_variant():
    idle = [*PLAN[:2], ("B", 1, "saw", 20, 26)]
    slower = Problem(
        [replace(SHOP.problem.jobs[0], operations=[{"saw": 5}]), *SHOP.problem.jobs[1:]]
    )
    study = ask(variants={"slower": slower}, plan=idle)
    assert means(study, "keep") == {"as it is": 26, "slower": 26}
    assert means(study, "replan", "effect") == {"as it is": 0, "slower": 1}
    assert study.answer[1].startswith("Even with no change, replanning lowers objective F by 16")


def test_a_stream_has_no_plan_to_keep_so_its_variants_run_under_the_policy():
    stream = Scenario([[{"M": 1}]], arrivals={"count": 40, "utilisation": 0.5})
    busier = {"busier": {"arrivals": {"utilisation": 0.9}}}
    study = ask(stream, variants=busier, policy="dispatch:fifo", replications=8)
    assert {point["response"] for point in study.points} == {"replan"}
    assert study.answer[0].startswith("“busier” raises objective F by")


def test_a_job_that_comes_after_its_pinned_start_starts_as_soon_as_it_can():
    study = ask([[Operation({"M": 2}, start=3)]], shift=[3, 5])
    assert means(study, "keep") == means(study, "replan") == {"as it is": 5, "+3": 5, "+5": 7}


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"job": "a"}, "unknown job 'a'; did you mean 'A'"),
        ({"shift": 1, "scale": 2}, "one question at a time, not shift and scale"),
        ({"shift": 0}, "needs a value that changes something"),
        ({"shift": range(10**12)}, "at most 1,000 changes"),
        ({"job": "A", "scale": 2}, "all 0, so scaling them changes nothing"),
        ({"rank": True, "shift": [1, 2]}, "ranked by one shift"),
        ({"variants": {"x": {"sed": 1}}}, "variant x: unknown key 'sed'"),
        ({"measure": "makspan"}, "did you mean 'makespan'"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(question, message):
    with pytest.raises(InputError, match=message):
        ask(**question)


def test_the_releases_of_a_stream_are_shifted_scaled_and_jittered():
    arrivals = {"machines": 1, "operations": 1, "durations": 4, "interval": 10, "cv": 0}
    stream = Scenario(arrivals=arrivals | {"count": 5, "due_allowance": 5})

    def effects(key, **question):
        study = ask(stream, policy="dispatch:fifo", replications=2, **question)
        return list(means(study, "replan", key).values())

    assert effects("tardiness", shift=[1, 3]) == [0, 0, 2]
    assert effects("flow_time", scale=0.3) == [4, 6]
    assert 0 < effects("tardiness", jitter=3)[1] < 2


def test_jobs_are_ranked_by_the_size_of_the_harm_even_if_that_is_unclear():
    def point(job, mean, margin):
        effect = {"mean": mean, "low": mean - margin, "high": mean + margin}
        return {"job": job, "change": job, "response": "keep", "value": 5, "effect": effect}

    points = [point("A", -0.000002, 0), point("B", 6.22, 7)]
    (sentence,) = _WhatIfSentences(SHOP.problem, "objective", points, exact=False).ranking()
    assert "B may matter most" in sentence and "too few to tell" in sentence


def test_tolerances_are_said_to_hold_one_at_a_time():
    assert "one job at a time" in (last := ask(rank=True, plan=PLAN).answer[-1])
    assert "--just-in-time" in last
