from dataclasses import replace

import pytest
from scipy import stats

from shopsim import InputError, Job, Scenario, compare
from tests.studies.shops import NOISY, RULES

# On one machine, the shortest job first has the least flow time; the order cannot move the end.
QUEUE = Scenario([[{"M": time}] for time in (9, 1, 5, 3)], durations={"cv": 0.3}, name="queue")


def test_a_known_winner_is_named():
    study = compare(QUEUE, RULES[::-1], measure="flow_time", replications=10, workers=1)
    assert study.answer[0].startswith("dispatch:spt is best, with mean flow time")
    (difference,) = study.differences
    assert (difference["policy"], difference["verdict"]) == ("dispatch:spt", "better")


def test_policies_meet_the_same_futures_so_equal_ones_show_no_difference():
    study = compare(QUEUE, RULES, measure="makespan", replications=10, workers=1)
    assert study.policies[0]["makespan"]["low"] < study.policies[0]["makespan"]["high"]
    (difference,) = study.differences
    assert [difference[key] for key in ("low", "high", "verdict")] == [0, 0, "no clear difference"]
    assert study.answer[0].startswith("No clear difference between dispatch:spt and dispatch:mwkr")


def test_differences_are_paired_and_corrected_for_all_pairs_in_all_scenarios():
    policies = (*RULES, "dispatch:edd")
    study = compare([QUEUE, NOISY], policies, measure="flow_time", replications=8, workers=1)
    assert len(study.policies) == len(study.differences) == 6

    def sample(policy):
        rows = (row for row in study.rows if (row["scenario"], row["policy"]) == ("queue", policy))
        return [row["flow_time"] for row in rows]

    first = study.differences[0]
    test = stats.ttest_rel(sample(first["policy"]), sample(first["other"]))
    assert (first["low"], first["high"]) == pytest.approx(test.confidence_interval(1 - 0.05 / 6))
    assert first["p_value"] == pytest.approx(6 * test.pvalue, rel=1e-3)


def test_one_random_run_proves_nothing():
    study = compare(QUEUE, RULES, measure="flow_time", replications=1, workers=1)
    assert study.differences[0]["verdict"] == "no clear difference"
    assert "One replication cannot tell an effect from chance; run more." in study.answer


def test_where_nothing_is_random_one_run_is_made_and_the_answer_says_so():
    study = compare(replace(QUEUE, durations=None), RULES, measure="flow_time", workers=1)
    assert [row["flow_time"] for row in study.rows] == [8, 14.5]
    assert study.answer[-1].startswith("Nothing here is random")


def test_a_plan_goes_to_the_policies_that_can_follow_one():
    plan = {"M": [(job, 1) for job in ("J1", "J3", "J4", "J2")]}
    policies = ("right-shift", "dispatch:spt")
    study = compare(replace(QUEUE, durations=None), policies, plan=plan, workers=1)
    assert [row["flow_time"] for row in study.rows] == [14.5, 8]


def test_failed_runs_are_reported_and_do_not_win_or_lose_the_rest():
    def fragile(snapshot, candidate):
        return 1 / (snapshot.now < 16) * candidate.duration

    scenario = Scenario([*QUEUE.problem.jobs, [{"M": 20}], [{"M": 30}]], durations={"cv": 0.3})
    study = compare(scenario, [fragile, "dispatch:mwkr"], measure="flow_time", workers=1)
    runs = [row["runs"] for row in study.policies]
    assert 0 < runs[0] == 30 - len(study.failures) < runs[1] == 30
    assert "ZeroDivisionError" in study.failures[0]["error"] in study.answer[-1]
    assert study.differences[0]["pairs"] == runs[0]
    assert sum(row["error"] is not None for row in study.rows) == len(study.failures)
    assert not any("fragile is best" in sentence for sentence in study.answer)


def test_if_every_run_fails_that_is_an_error():
    with pytest.raises(InputError, match=r"every run failed: .*ZeroDivisionError"):
        compare(QUEUE, lambda snapshot: 1 / 0, replications=2, workers=1)


def test_namesakes_are_told_apart():
    rules = [lambda _, candidate: candidate.duration, lambda _, candidate: -candidate.duration]
    study = compare([QUEUE, QUEUE], rules, replications=2, workers=1)
    assert len({(row["scenario"], row["policy"]) for row in study.policies}) == 4


def test_a_policy_that_never_ran_gets_no_verdict():
    def interrupt(done):
        raise KeyboardInterrupt

    study = compare(QUEUE, RULES, workers=1, progress=interrupt)
    assert study.differences == []
    assert RULES[1] not in str(study)


def test_ctrl_c_keeps_the_pairs_so_far():
    def interrupt(done):
        if done > 0.31:
            raise KeyboardInterrupt

    study = compare(QUEUE, RULES, replications=10, workers=1, progress=interrupt)
    assert study.interrupted
    assert [row["runs"] for row in study.policies] == [4, 3]
    assert study.differences[0]["pairs"] == 3
    assert "interrupted" in str(study)


def test_the_answer_names_a_clear_difference_among_the_leaders():
    values = {"spt": [0, 20, 1, 19], "lwr": [11, 12, 11, 12], "mwkr": [13, 14, 13, 14.1]}

    def by_table(run):
        return values[run.policy.removeprefix("dispatch:")][run.replication]

    study = compare(
        QUEUE, [f"dispatch:{r}" for r in values], measure=by_table, replications=4, workers=1
    )
    assert [row["by_table"] for row in study.rows[:4]] == values["spt"]
    assert "is not clearly better than dispatch:lwr and dispatch:mwkr" in study.answer[0]
    assert study.answer[-1] == "dispatch:lwr clearly beats dispatch:mwkr by 15%."


@pytest.mark.parametrize("measure", ["stability", "nervousness"])
@pytest.mark.parametrize("factors", [None, {"cv": [0.1, 0.2]}])
def test_a_rule_does_not_win_by_having_no_plan(measure, factors):
    options = {"measure": measure, "factors": factors, "replications": 2, "effort": 1e-4}
    study = compare(NOISY, ["dispatch:spt", "right-shift"], workers=1, **options)
    assert (study.rows[0][measure], study.differences) == (None, [])
    assert study.rows[-1][measure] > 0
    assert "right-shift" in study.answer[0] and "spt" not in study.answer[0]
    assert "does not apply to dispatch:spt, which makes no plan" in str(study)


def test_rows_have_the_measures_of_a_shop():
    """B arrives at 1 and goes before A's second operation, which thereby moves by 1."""
    jobs = [Job("A", [{"M": 2}, {"M": 4}]), Job("B", [{"M": 1}], release=1), Job("C", [{"N": 3.5}])]
    (row,) = compare(jobs, "hybrid", weights={"flow_time": 1}, workers=1).rows
    assert (row["replans"], row["nervousness"], row["utilisation"]) == (1, 1 / 4, 0.75)
    assert row["work_in_progress"] == pytest.approx((7 + 2 + 3.5) / 7, abs=1e-6)
    assert row["decision_seconds"] > 0
