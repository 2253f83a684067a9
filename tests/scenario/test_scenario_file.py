import math
import pickle
import re
from pathlib import Path

import pytest

from scenarios.distributions import Durations
from scenarios.disturbances import Arrivals, Breakdowns, Cancellation, Delay, Rush
from scenarios.io.loading import as_scenario, load
from scenarios.io.scenario_settings import changed
from scenarios.scenario import Scenario
from scheduler.model.errors import InputError
from scheduler.model.machine import Machine
from scheduler.model.objective import DEFAULT_WEIGHTS, Weights
from scheduler.model.problem import Problem

FROZEN = Path(__file__).parents[1] / "frozen"
WORKSHOP = "job,operation,machine,duration\nJ1,1,M1,3\nJ1,1,M2,4\nJ2,1,M2,2\nJ3,1,M1,5\n"
EVERY_SECTION = """
format = 1
instance = "workshop.csv"   # relative to this file
seed = 7

[objective]                 # also flow_time, tardiness, stability
makespan = 0.4
total_workload = 0.3
max_workload = 0.3

[releases]
J3 = 12

[durations]                 # the mean stays the nominal duration
distribution = "lognormal"
cv = 0.2

[[breakdowns]]
machine = "M2"
at = 30
duration = 15

[[breakdowns]]
machine = "*"
mtbf = 400
mttr = 20
interrupted = "resume"      # or "restart"

[arrivals]                  # a stream drawn from the instance's jobs, as product types
count = 2000
utilisation = 0.85
due_factor = 2.0            # due = release + factor x the job's shortest total work
"""


@pytest.fixture
def read(tmp_path):
    (tmp_path / "workshop.csv").write_text(WORKSHOP)

    def read(text, encoding="utf-8", **reading):
        head = "" if "instance" in text else 'instance = "workshop.csv"\n'
        (tmp_path / "week.toml").write_bytes((head + text).encode(encoding))
        return load(tmp_path / "week.toml", **reading)

    return read


def test_the_main_sections_are_read(read, tmp_path):
    scenario = read(EVERY_SECTION)
    assert (scenario.seed, scenario.weights, scenario.name) == (7, DEFAULT_WEIGHTS, "week")
    assert [job.release for job in scenario.problem.jobs] == [0, 0, 12]
    assert scenario.durations == Durations("lognormal", 0.2)
    assert scenario.breakdowns == (Breakdowns("M2", 30, 15), Breakdowns("*", mtbf=400, mttr=20))
    assert scenario.arrivals == Arrivals(2000, utilisation=0.85, due_factor=2)
    assert scenario.files == (tmp_path / "week.toml", tmp_path / "workshop.csv")


def test_a_file_of_format_1_still_opens():
    scenario = load(FROZEN / "scenario-1.toml")
    jobs = [(job.release, job.due, job.weight) for job in scenario.problem.jobs]
    assert jobs == [(0, 10, 3), (0, 40, 2), (12, 18, 2)]
    assert scenario.problem.jobs[0].operations[0].durations == {"M1": 3, "M2": 4, "M3": 4}
    assert (scenario.lookahead, scenario.warmup) == (5, 1)
    assert scenario.weights == Weights(makespan=0.25, tardiness=0.75)
    assert scenario.breakdowns == (
        Breakdowns("M2", 30, (10, 20), expected=12),
        Breakdowns("*", mtbf=400, mttr=20, repair_cv=0.5, interrupted="restart"),
    )
    assert scenario.delays == (Delay("J3", (-2, 6), 0.5),)
    route = [{"M1": 2}, {"M2": 1, "M3": 1.5}]
    assert scenario.rush == (Rush(4, "urgent", operations=route, due=10, weight=5),)
    assert scenario.cancellations == (Cancellation("J2", after=3),)
    assert changed(scenario, scenario.variants["stream"]).arrivals.mix == {"J1": 3, "J2": 1}
    lean = changed(scenario, scenario.variants["lean"])
    assert lean.rush[0].operations[1].durations == {"M2": 1}
    assert pickle.loads(pickle.dumps(scenario)) == scenario


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_how_the_file_was_saved_makes_no_difference(read, encoding, caplog):
    saved = EVERY_SECTION.replace("\n", "\r\n").replace("seed = 7", "seed\xa0=\xa07 # café")
    assert read(saved.replace("lognormal", "LogNormal"), encoding) == read(EVERY_SECTION)
    assert ("was read as cp1252" in caplog.text) == (encoding == "cp1252")


def test_times_may_be_dates_and_written_durations(read):
    scenario = read("""
        start = 2027-03-01 06:00:00
        unit = "minute"
        lookahead = "2h"
        releases = { J2 = 2027-03-01 07:30:00 }
        breakdowns = [{ machine = "M1", at = "2027-03-01 08:00", duration = ["00:30", "1.5h"] }]
        delays = [{ job = "J2", by = "-1h" }]
    """)
    assert (scenario.lookahead, scenario.problem.jobs[1].release) == (120, 90)
    assert scenario.breakdowns == (Breakdowns("M1", 120, (30, 90)),)
    assert scenario.delays == (Delay("J2", -60),)


@pytest.mark.parametrize("written", ["inf", '"all"'])
def test_everything_can_be_known_from_the_start(read, written):
    assert read(f"lookahead = {written}").lookahead == math.inf


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sead = 3", "unknown key 'sead'; did you mean 'seed'?"),
        ("[breakdown]\nat = 3", "unknown key 'breakdown'; did you mean 'breakdowns'?"),
        ("[arrivals]\nutilization = 1", "arrivals: unknown key 'utilization'; did you mean 'uti"),
        ("[objective]\nmakspan = 1", "objective: unknown objective term 'makspan'; did you mean"),
        ("[releases]\nj3 = 1", "releases: unknown job 'j3'; did you mean 'J3'?"),
        ("[releases]\nJ3 = 1\nseed = 4", "releases: 'seed' belongs above the first [section]"),
        ("[durations]\ncv = 1\nseed = 4", "durations: 'seed' belongs above the first [section]"),
        ("[releases]\nJ3 = -1", "releases: the release of J3 must be 0 or more"),
        ("[releases]\nJ3 = true", "releases: the release of J3 must be a number"),
        ("releases = [1, 2]", "2 times for 3 jobs"),
        ("releases = 4", "releases should be a table, not 4"),
        ('breakdowns = [{machine="m2", at=1}]', "breakdowns 1: unknown machine 'm2'; did you mean"),
        ('breakdowns = [{machine="M2", at=1}, {at=2}]', "breakdowns 2: machine is missing"),
        ('breakdowns = [{machine="M2", mtbf=9}]', "either at and duration, or mtbf and mttr"),
        ('breakdowns = [{machine="M2", mtbf=0, mttr=1}]', "mtbf must be above 0"),
        ('breakdowns = [{machine="M2", at=[3, 1]}]', "at is a number or a range [low, high]"),
        ('breakdowns = [{machine="M2", at=1, interrupted="restrat"}]', "did you mean 'restart'"),
        ("breakdowns = 0", "breakdowns 1: expected a table with keys from machine"),
        ('durations = {distribution = "lognormall", cv = 1}', "did you mean 'lognormal'?"),
        ('durations = {distribution = "uniform", cv = 0.6}', "at most 0.577 for a uniform"),
        ("durations = {cv = 20}", "it is a fraction of the mean"),
        ("durations = {cv = nan}", "cv must be a finite number"),
        ("arrivals = {count = 9, utilisation = 85}", "a fraction such as 0.85, not 85"),
        ("arrivals = {count = 1000000000, interval = 1}", "count must be at most 250,000"),
        ("arrivals = {count = 9, interval = 1, mix = {J9 = 1}}", "arrivals: unknown job 'J9'"),
        ('delays = [{job = "J33", by = 1}]', "delays 1: unknown job 'J33'; did you mean 'J3'?"),
        ('cancellations = [{job = "j1", at = 1}]', "cancellations 1: unknown job 'j1'; did you"),
        ('rush = [{at = 1, name = "J1"}]', "rush 1: there is already a job named 'J1'"),
        ("rush = [{at = 1, operations = [{M22 = 1}]}]", "rush 1: unknown machine 'M22'; did you"),
        ('remove_machines = ["M1"]', "remove_machines: only M1 can run J3 operation 1"),
        ("[variants.x]\nwarmpu = 1", "variant x: unknown key 'warmpu'; did you mean 'warmup'?"),
        ("format = 4\nnovelty = 1", "it has format 4, but this shopsim reads 3"),
        ("# instance", "instance is missing"),
        ("instance = 3", "instance should be a string, not 3"),
        ('instance = "lost.csv"', "lost.csv: cannot be read"),
        ('instance = "week.toml"', "instance names a file of jobs"),
        ("instance = workshop.csv", "line 1: 'instance = workshop.csv' is not valid TOML: put te"),
        ("instance = “workshop.csv”", "use straight quotes"),
        ("[durations]\ncv = 0,2", "line 3: 'cv = 0,2' is not valid TOML: write decimals with a"),
        ("[releases]\nValve body = 2", "put this name in quotes"),
    ],
)
def test_a_slip_is_refused_with_its_place_and_cause(read, text, message):
    with pytest.raises(InputError, match=rf"week\.toml: .*{re.escape(message)}"):
        read(text)


def test_a_variant_changes_only_the_keys_that_it_gives(read):
    scenario = read(EVERY_SECTION)
    busier = changed(scenario, {"arrivals": {"interval": 2}, "durations": False})
    assert busier.arrivals == Arrivals(2000, interval=2, due_factor=2)
    assert (busier.durations, busier.breakdowns) == (None, scenario.breakdowns)


def test_an_added_machine_is_like_its_model_and_can_be_removed_again():
    machines = [Machine("A", {("x", "y"): 2}, "x"), "B"]
    problem = Problem([[{"A": 3}, {"B": 1}]], machines, {("A", "B"): 4, ("*", "*"): 9})
    scenario = Scenario(problem, breakdowns=[{"machine": "B", "at": 1}])
    more = changed(
        scenario, {"add_machines": {"C": "A"}, "breakdowns": [{"machine": "C", "at": 1}]}
    )
    assert more.problem.machines[2] == Machine("C", {("x", "y"): 2}, "x")
    assert [more.problem.transport_time("C", to) for to in "AB"] == [0, 4]
    assert changed(more, {"remove_machines": ["C"]}) == Scenario(problem)


def test_arguments_replace_a_scenarios_own_settings(read):
    scenario = as_scenario(read(EVERY_SECTION), weights=(1, 0, 0), release={"J1": 2}, seed=0)
    assert (scenario.weights, scenario.seed) == (Weights(makespan=1), 0)
    assert [job.release for job in scenario.problem.jobs] == [2, 0, 12]


def test_a_stream_is_judged_by_flow_time_and_tardiness_unless_told_otherwise():
    stream = {"count": 5, "interval": 2}
    assert Scenario([[{"M": 1}]], arrivals=stream).weights == Weights(flow_time=1)
    dated = Scenario([[{"M": 1}]], arrivals=stream | {"due_factor": 2})
    assert dated.weights.terms().keys() == {"flow_time", "tardiness"}
