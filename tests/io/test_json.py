import json
import math
from datetime import datetime
from pathlib import Path

import pytest

import shopsim
from scenarios.generators import CHAIN_FEATURES, FEATURES, generate
from scenarios.io import as_plan, schedule_rows, write_schedule
from scenarios.io.formats.problem_json import problem_document, problem_from
from scenarios.io.formats.scenario_json import scenario_from, settings_document
from scheduler.model.snapshot import Snapshot
from scheduler.search.shifting import right_shift
from shopsim import Calendar, InputError, Job, Machine, Need, Operation, Problem, Resource, Scenario

FROZEN = Path(__file__).parents[1] / "frozen"
EVERYTHING = Problem(
    [
        Job(
            "housing",
            [
                Operation(name="Cut", step="10", status="done"),
                Operation({"Mill": 6}, status="running", completed=4, transfer=2, needs="milling"),
                Operation({None: 48}, "Harden", wait=2, release=5),
            ],
            quantity=10,
        ),
        Job(
            "pump",
            [
                Operation({"Oven": 4}, family="hot"),
                Operation(
                    after=[],
                    resource_durations={("Mill", "Ann"): 5},
                    setup=1,
                    needs=Need("fixture", 2, setup_only=True, machine="Mill"),
                ),
                Operation({"Mill": 1}, after=[1, 2]),
            ],
            after="housing",
        ),
    ],
    [
        Machine("Mill", efficiency=0.8, early_setup=True, shift="Day", group="Mills"),
        Machine("Oven", capacity=4, batch=True),
    ],
    name="problem-2",
    resources=[
        Resource("Ann", skills="milling", shift="Day", calendar=Calendar(closures=[(24, 48)])),
        Resource("fixture", 2),
    ],
    shifts={"Day": Calendar([(0, 8)], 24, extra=[(8, 10)])},
)


def through_json(document):
    return json.loads(json.dumps(document))


def test_problem_format_2_opens_whole():
    assert shopsim.load(FROZEN / "problem-2.json") == EVERYTHING


@pytest.mark.parametrize("feature", [*FEATURES, "all"])
def test_json_keeps_every_feature_in_the_oldest_format_that_holds_it(feature):
    problem = generate(features=[feature])
    document = problem_document(problem)
    assert through_json(document) == document
    assert problem_from(document) == problem
    assert document["format"] == (1 if feature in CHAIN_FEATURES else 2)


def test_a_scenarios_settings_survive_json():
    scenario = Scenario(
        EVERYTHING,
        seed=3,
        objective="due-dates",
        lookahead=math.inf,
        durations={"cv": 0.2},
        breakdowns=[{"resource": "Ann", "at": [3, 5], "duration": 2}],
        rush=[{"at": 4, "operations": [Operation({None: 3}, needs="Ann")]}],
    )
    assert scenario_from(EVERYTHING, through_json(settings_document(scenario))) == scenario
    dated = Scenario(EVERYTHING, variants={"late": {"warmup": datetime(2027, 3, 1, 6)}})
    assert settings_document(dated)["variants"] == {"late": {"warmup": "2027-03-01 06:00:00"}}


@pytest.mark.parametrize("seed", range(4))
def test_schedules_keep_their_assignments_and_steps_with_no_machine(seed, tmp_path):
    problem = generate(features=set(FEATURES) - {"pins"}, seed=seed)
    schedule, assignments = right_shift(Snapshot.at_start(problem))
    assert assignments
    assert any(slot.machine is None for slot in schedule)
    forms = [schedule_rows(problem, schedule, assignments)]
    for name in ("plan.csv", "plan.json"):
        write_schedule(tmp_path / name, problem, schedule, assignments)
        forms.append(tmp_path / name)
    for form in forms:
        read = as_plan(form, problem)
        assert read.schedule == schedule
        assert sorted(read.assignments) == sorted(assignments)


def test_a_bare_name_works_whenever_it_and_the_machine_can():
    row = {"job": "pump", "operation": 2, "machine": "Mill", "start": 6, "end": 50}
    read = as_plan([row | {"resources": "ann; fixture (6-7)"}], EVERYTHING)
    assert [one[2:] for one in read.assignments] == [
        ("Ann", 6, 10),
        ("fixture", 6, 7),
        ("Ann", 48, 50),
    ]
    with pytest.raises(InputError, match="is not a list such as"):
        as_plan([row | {"resources": "Ann (6)"}], EVERYTHING)
