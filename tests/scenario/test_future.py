import math
import statistics
from dataclasses import replace
from itertools import islice, pairwise

import pytest

from scenarios.sampling.arrivals import shortest_work
from scenarios.sampling.sample_path import Announcement, Breakdown, draw_sample_path
from scenarios.scenario import Scenario, is_random
from scheduler.model.calendar import Calendar
from scheduler.model.job import Job, Operation
from scheduler.model.machine import Machine
from scheduler.model.problem import Problem
from scheduler.model.ticks import to_ticks

PROBLEM = Problem(
    [
        Job("A", [{"M1": 4, "M2": 8}, {"M2": 2}], release=10, due=30),
        Job("B", [{"M1": 2}, {"M2": 0}]),
    ]
)
EVERYTHING = {
    "durations": {"cv": 0.3},
    "breakdowns": [{"machine": "*", "mtbf": 50, "mttr": 5}],
    "delays": [{"job": "*", "by": [-3, 9]}],
    "rush": [{"at": [0, 20], "count": 2}],
    "cancellations": [{"job": "*", "after": [0, 9], "probability": 0.5}],
}


def future(replication=0, **settings):
    return draw_sample_path(Scenario(PROBLEM, **settings), replication)


def facts(drawn):
    breakdowns = [list(islice(drawn.breakdowns(name), 5)) for name in ("M1", "M2")]
    return drawn.problem, drawn.cancellations, drawn.duration("A", 1, "M1"), breakdowns


def test_an_undisturbed_future_is_the_problem():
    assert facts(future()) == (PROBLEM, {}, 4, [[], []])


def test_a_future_depends_on_seed_and_replication_but_not_on_the_order_of_asking():
    asked = future(3, **EVERYTHING)
    asked.duration("B", 1, "M1"), asked.duration("A", 2, "M2"), next(asked.breakdowns("M2"))
    assert facts(asked) == facts(future(3, **EVERYTHING))
    assert facts(asked) != facts(future(4, **EVERYTHING))
    assert facts(asked) != facts(future(3, seed=1, **EVERYTHING))


def test_one_disturbance_more_leaves_the_others_as_they_were():
    scripted = [{"machine": "*", "at": 10_000, "duration": 1}, *EVERYTHING["breakdowns"]]
    assert facts(future(**EVERYTHING | {"breakdowns": scripted})) == facts(future(**EVERYTHING))
    assert facts(future(durations={"cv": 0.3}))[2] == facts(future(**EVERYTHING))[2]


@pytest.mark.parametrize(
    ("distribution", "cv"),
    [("lognormal", 0.5), ("gamma", 0.5), ("exponential", 1), ("uniform", 0.5), ("triangular", 0.4)],
)
def test_random_durations_have_the_nominal_mean_and_the_given_spread(distribution, cv):
    count = 10_000
    problem = Problem([[Operation({"M": 10})] * count])
    drawn = draw_sample_path(Scenario(problem, durations={"distribution": distribution, "cv": cv}))
    durations = [drawn.duration("J1", position + 1, "M") for position in range(count)]
    assert statistics.fmean(durations) == pytest.approx(10, abs=4 * 10 * cv / math.sqrt(count))
    assert statistics.stdev(durations) == pytest.approx(10 * cv, rel=0.06)
    assert min(durations) > 0


def test_an_operation_is_equally_slow_on_every_machine_and_no_time_stays_none():
    drawn = future(durations={"cv": 0.5})
    assert drawn.duration("A", 1, "M2") == pytest.approx(2 * drawn.duration("A", 1, "M1"), abs=2e-6)
    assert drawn.duration("B", 2, "M2") == 0


def test_random_breakdowns_have_their_mean_up_and_repair_times():
    drawn = future(breakdowns=[{"machine": "M1", "mtbf": 50, "mttr": 5, "interrupted": "restart"}])
    some = list(islice(drawn.breakdowns("M1"), 4000))
    ups = [after.at - before.at - before.duration for before, after in pairwise(some)]
    assert statistics.fmean(ups) == pytest.approx(50, rel=0.06)
    assert statistics.fmean(one.duration for one in some) == pytest.approx(5, rel=0.06)
    assert {(one.expected_duration, one.restart) for one in some} == {(5, True)}
    assert not list(drawn.breakdowns("M2"))


def test_overlapping_breakdowns_cover_their_union_without_telling_of_the_later_one():
    spans = [(10, 10), (12, 3), (18, 7), (24, None), (40, 1)]
    drawn = future(breakdowns=[{"machine": "M1", "at": at, "duration": d} for at, d in spans])
    assert list(drawn.breakdowns("M1")) == [
        Breakdown(10, 10, 10, False),
        Breakdown(20, 5, 5, False),
        Breakdown(25, None, None, False),
    ]


def test_breakdowns_from_several_sources_never_overlap():
    drawn = future(breakdowns=[{"machine": "*", "mtbf": 3, "mttr": 5}] * 3)
    for before, after in pairwise(islice(drawn.breakdowns("M1"), 500)):
        assert to_ticks(before.at) < to_ticks(before.at + before.duration) <= to_ticks(after.at)


@pytest.mark.parametrize(
    ("lookahead", "by", "release", "announcement"),
    [
        (0, 5, 15, (15, 15)),
        (4, 5, 15, (6, 10)),
        (4, -2, 8, (6, 10)),
        (4, -7, 3, (3, 3)),
        (math.inf, 5, 15, (0, 10)),
        (math.inf, -99, 0, (0, 0)),
    ],
)
def test_an_announcement_tells_the_expected_release(lookahead, by, release, announcement):
    drawn = future(lookahead=lookahead, delays=[{"job": "A", "by": by}])
    assert (drawn.problem.jobs[0].release, drawn.problem.jobs[0].due) == (release, 30)
    assert drawn.announcements["A"] == announcement


def test_a_rush_job_is_never_announced_early():
    drawn = future(lookahead=math.inf, rush=[{"at": 7, "like": "A", "weight": 4}])
    assert drawn.problem.jobs[-1] == Job("rush1", PROBLEM.jobs[0].operations, 7, 27, 4, "A")
    assert drawn.announcements["rush1"] == Announcement(7, 7)


def test_the_earliest_cancellation_counts():
    drawn = future(cancellations=[{"job": "*", "after": 3}, {"job": "A", "at": 12}])
    assert drawn.cancellations == {"A": 12, "B": 3}


@pytest.mark.parametrize(("calendar", "capacity"), [(None, 2), (Calendar([(0, 12)], 24), 1.5)])
def test_a_stream_has_its_utilisation_mix_and_due_dates(calendar, capacity):
    problem = replace(PROBLEM, machines=("M1", Machine("M2", calendar=calendar)))
    stream = {"count": 4000, "utilisation": 0.8, "due_factor": 2, "mix": {"A": 3, "B": 1}}
    jobs = draw_sample_path(Scenario(problem, arrivals=stream)).problem.jobs
    work = sum(map(shortest_work, jobs))
    assert work / jobs[-1].release / capacity == pytest.approx(0.8, rel=0.06)
    assert sum(job.family == "A" for job in jobs) == pytest.approx(3000, abs=110)
    assert all(to_ticks(job.due - job.release) == to_ticks(2 * shortest_work(job)) for job in jobs)
    gaps = [after.release - before.release for before, after in pairwise(jobs)]
    assert statistics.stdev(gaps) == pytest.approx(statistics.fmean(gaps), rel=0.06)


def test_in_a_stream_a_jobs_name_stands_for_all_of_that_product():
    drawn = future(arrivals={"count": 30, "interval": 5}, cancellations=[{"job": "B", "after": 1}])
    assert drawn.cancellations.keys() == {j.name for j in drawn.problem.jobs if j.family == "B"}


@pytest.mark.parametrize(
    "settings",
    [
        *({key: value} for key, value in EVERYTHING.items()),
        {"durations": {"cv": 0}},
        {"rush": [{"at": 3}]},
        {"rush": [{"at": 3, "like": "A"}]},
        {"delays": [{"job": "A", "by": 2}]},
        {"delays": [{"job": "A", "by": 2, "probability": 0.5}]},
        {"breakdowns": [{"machine": "M1", "at": 2, "duration": 3}]},
        {"breakdowns": [{"machine": "M1", "at": 2, "duration": [3, 4]}]},
    ],
)
def test_a_scenario_is_called_random_exactly_if_its_futures_differ(settings):
    differ = any(facts(future(n, **settings)) != facts(future(**settings)) for n in range(1, 20))
    assert is_random(Scenario(PROBLEM, **settings)) == differ
