import numpy as np
import pytest
from scipy import stats

from shopsim import Scenario, simulate
from shopsim.results.intervals import chance, estimate, p_value, sign_of
from tests.studies.shops import SIDE_BY_SIDE


def test_intervals_and_p_values_agree_with_scipy():
    sample = np.random.default_rng(0).normal(0.5, 1, 12)
    test, ours = stats.ttest_1samp(sample, 0), estimate(np.append(sample, np.nan))
    assert (ours["low"], ours["high"]) == pytest.approx(test.confidence_interval())
    assert p_value(sample) == pytest.approx(test.pvalue, rel=1e-3)
    for hits in (0, 7, 20):
        wilson, ours = stats.binomtest(hits, 20).proportion_ci(method="wilson"), chance(hits, 20)
        assert (ours["low"], ours["high"]) == pytest.approx(wilson, abs=1e-8)


def test_a_studys_intervals_cover_the_known_mean_about_95_times_in_100():
    scenario = Scenario([[{"M": 4}, {"M": 6}]], durations=SIDE_BY_SIDE.durations)
    studies, covered = 400, 0
    for seed in range(studies):
        study = simulate(scenario, policy="dispatch:fifo", replications=5, seed=seed, workers=1)
        covered += study.measures["makespan"]["low"] <= 10 <= study.measures["makespan"]["high"]
    # A normal interval would cover 88% at this size, and a one-sided quantile 90%.
    assert 0.92 <= covered / studies <= 0.98


def test_a_family_of_equal_policies_raises_a_false_alarm_in_at_most_one_study_in_twenty():
    differences = np.random.default_rng(1).normal(size=(1000, 6, 8))
    alarms = [[sign_of(estimate(one, family=6)) != 0 for one in study] for study in differences]
    assert 0.03 <= np.any(alarms, axis=1).mean() <= 0.07
    assert alarms == [[p_value(one, 6) < 0.05 for one in study] for study in differences]


def test_one_run_gives_an_interval_only_if_nothing_is_random():
    assert estimate(np.array([3.0])) == {"mean": 3, "low": None, "high": None}
    assert estimate(np.array([3.0]), exact=True) == {"mean": 3, "low": 3, "high": 3}
