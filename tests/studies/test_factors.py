import csv
import json
from dataclasses import replace

import pytest

import shopsim
from shopsim import InputError, Scenario, compare
from shopsim.reports.drawing.charts import study_charts
from tests.command_line import shopsim as run

JOBS = {"a": [{"lathe": 2}, {"mill": 6}], "b": [{"mill": 1}, {"lathe": 7}]}
STREAM = Scenario(JOBS, arrivals={"count": 40, "utilisation": 0.5, "due_factor": 2}, name="shop")
RULES = ["dispatch:spt", "dispatch:fifo"]


def compared(factors, source=STREAM, policies=RULES, **options):
    options = {"replications": 4, "measure": "flow_time", "workers": 1} | options
    return shopsim.compare(source, policies, factors=factors, **options)


def test_each_run_is_that_of_the_scenario_at_its_levels():
    study = compared({"load": [0.6, 0.9], "due-date factor": [1, 3], "durations.cv": 0.2})
    assert study.factors == {"load": [0.6, 0.9], "due_factor": [1, 3], "durations.cv": [0.2]}
    assert len(study.rows) == 4 * 2 * 4
    for row in study.rows[::5]:
        arrivals = {"count": 40, "utilisation": row["load"], "due_factor": row["due_factor"]}
        scenario = Scenario(JOBS, arrivals=arrivals, durations={"cv": 0.2})
        alone = shopsim.simulate(scenario, policy=row["policy"], replication=row["replication"])
        assert row["tardiness"] == pytest.approx(alone.measures["tardiness"])


@pytest.mark.parametrize(
    ("own", "factors", "mtbf", "mttr"),
    [
        ([], {}, 16, 4),
        ([], {"mttr": 10}, 40, 10),
        ([{"machine": "mill", "mtbf": 500, "mttr": 3}], {}, 12, 3),
        ([{"machine": "mill", "mtbf": 500, "mttr": 3}], {"mttr": 5}, 20, 5),
    ],
)
def test_the_breakdown_level_is_the_share_of_time_down(own, factors, mtbf, mttr):
    scenario = Scenario(JOBS, arrivals={"count": 5, "utilisation": 0.5}, breakdowns=own)
    study = compared({"breakdown_level": [0, 0.2], **factors}, scenario, replications=1)
    calm, broken = study.settings["scenarios"]
    assert "breakdowns" not in calm
    assert [(one["mtbf"], one["mttr"]) for one in broken["breakdowns"]] == [(mtbf, mttr)]


def test_the_table_has_each_policy_less_the_best_of_its_setting(tmp_path):
    study = compared({"load": [0.6, 0.9]})
    study.table(tmp_path / "table.csv")
    table = list(csv.DictReader((tmp_path / "table.csv").read_text().splitlines()))
    assert [(row["load"], row["policy"]) for row in table] == [
        (load, rule) for load in ("0.6", "0.9") for rule in RULES
    ]
    for row in table:
        rivals = [float(other["flow_time_mean"]) for other in table if other["load"] == row["load"]]
        gap, low, high = (float(row[f"above_best_{end}"]) for end in ("mean", "low", "high"))
        assert gap == pytest.approx(float(row["flow_time_mean"]) - min(rivals))
        assert low <= gap <= high
        assert row["among_best"] == str(low <= 0)


def test_names_stay_text_in_every_format(tmp_path):
    study = compared({"load": [0.6, 0.9]}, policies={"=a|b_*&%\\": RULES[0]})
    assert r"=a\|b\_\*\&%\\" in study.table()
    assert r"=a\textbar{}b\_{*}\&\%\textbackslash{}" in study.table(tmp_path / "table.tex")
    assert ",'=a|b" in study.table(tmp_path / "table.csv")


def test_a_store_serves_a_design_that_grows(tmp_path, caplog):
    compared({"load": [0.6]}, store=tmp_path / "runs.sqlite")
    with caplog.at_level("INFO", "shopsim"):
        compared({"load": [0.6, 0.9]}, store=tmp_path / "runs.sqlite")
    assert "Took 8 finished runs" in caplog.text


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        ({"lod": [0.8]}, "did you mean 'load'"),
        ({"load": []}, "at least one level"),
        ({"load": [80]}, "factor load at 80: .*a fraction"),
        ({"breakdown_level": [5]}, "share of time"),
        ({"mttr": [5]}, "add the factor breakdown_level"),
        ({"policy": RULES}, "give the policies once"),
        ({"load": range(40), "seed": range(40)}, "more than 1,000 combinations"),
        ([0.8], "give factors by name"),
    ],
)
def test_bad_factors_are_refused(factors, message):
    with pytest.raises(InputError, match=message):
        compared(factors)


def test_the_command_writes_tables_and_a_plot(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "jobs.fjs").write_text("2 2\n2 1 1 2 1 2 6\n2 1 2 1 1 1 7\n")
    (tmp_path / "s.toml").write_text('instance = "jobs.fjs"\n[arrivals]\ncount = 20\ninterval = 9')
    ran = run(
        *("compare", "s.toml", "--factor", "load=60%,0.9", "--factor", "cv=0:0.2:0.2", "--json"),
        *("--factor", f"policy={','.join(RULES)}", "--replications", "2", "--workers", "1"),
        *("--table", "t.md", "--out", "t.tex", "--gantt", "t.svg"),
    )
    assert json.loads(ran.out)["factors"] == {"load": [0.6, 0.9], "durations.cv": [0, 0.2]}
    assert (tmp_path / "t.md").read_text().count("dispatch:spt") == 4
    assert (tmp_path / "t.tex").read_text().count(r"\midrule") == 4
    assert "durations.cv 0.2" in (tmp_path / "t.svg").read_text()


def test_a_policys_times_are_factors():
    short = replace(
        STREAM, arrivals=replace(STREAM.arrivals, count=8, measured_jobs=None, warmup_jobs=None)
    )

    def flow_times(policies, **options):
        options |= {"replications": 1, "effort": 1e-4, "workers": 1}
        return [
            (row["flow_time"], row["replans"]) for row in compare(short, policies, **options).rows
        ]

    assert flow_times("periodic", factors={"period": [5, 40]}) == flow_times(
        ["periodic:5", "periodic:40"]
    )
    assert flow_times("hybrid", factors={"frozen": [0, 9]}) == flow_times(["hybrid", "frozen:9"])
    assert flow_times("drift", factors={"drift": 3}) == flow_times("drift:3")
    with pytest.raises(InputError, match=r"the pool's is pool\.period"):
        compared({"period": [5]})


def test_a_pools_keys_are_factors_and_draw_the_usual_curve():
    rules = {"pool.rule": ["none", "conwip", "lums-cor"], "cap": 2, "pool.period": 3}
    study = compared(rules | {"norm": [2, 9]}, policies=RULES[1])
    waits = [row["pool_time"]["mean"] for row in study.policies]
    assert waits[:2] == [0, 0] and 0 < waits[2] == waits[3] and 0 < waits[4] != waits[5]
    assert study_charts(study.to_dict())[0].title == "mean flow time against floor time"
