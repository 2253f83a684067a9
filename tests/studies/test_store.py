import logging
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from types import ModuleType

import pytest

from shopsim import InputError, compare, simulate, whatif
from shopsim.studies.fingerprint import fingerprint
from shopsim.studies.store import Store
from shopsim.studies.tasks import Trial
from tests.studies.shops import NOISY, RULES, SIDE_BY_SIDE, SIDE_BY_SIDE_PLAN, results

ROOT = Path(__file__).parents[2]
KILLED_MIDWAY = """
import os, signal, sys, shopsim
from tests.studies.shops import NOISY, RULES

def die(done):
    if done > 0.4:
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

shopsim.compare(NOISY, RULES, replications=40, workers=2, store=sys.argv[1], progress=die)
"""


@pytest.fixture
def store(tmp_path):
    return tmp_path / "runs.sqlite"


@pytest.fixture
def made(monkeypatch):
    """The replications that were really run in this process."""
    made, run = [], Trial.run
    monkeypatch.setattr(Trial, "run", lambda self, number: made.append(number) or run(self, number))
    return made


def query(store, statement):
    with closing(sqlite3.connect(store)) as database, database:
        return database.execute(statement).fetchall()


def test_a_killed_study_resumes_where_it_stopped_with_the_same_results(store, made):
    # Its output ends only when its workers have gone too.
    command = [sys.executable, "-c", KILLED_MIDWAY, store]
    assert subprocess.run(command, cwd=ROOT, capture_output=True, timeout=120).returncode != 0
    ((kept,),) = query(store, "SELECT count(*) FROM runs")
    resumed = compare(NOISY, RULES, replications=40, workers=1, store=store)
    assert 32 < kept == 80 - len(made) < 80
    assert results(resumed) == results(compare(NOISY, RULES, replications=40, workers=1))


def test_more_replications_or_policies_add_only_the_new_runs(store, made):
    compare(NOISY, RULES[0], replications=2, workers=1, store=store)
    compare(replace(NOISY, name="renamed"), RULES, replications=3, workers=1, store=store)
    assert made == [0, 1, 0, 1, 2, 2]


@pytest.mark.parametrize(
    "study",
    [
        partial(simulate, SIDE_BY_SIDE, plan=SIDE_BY_SIDE_PLAN, deadline=12),
        partial(whatif, SIDE_BY_SIDE, rank=True, effort=0.01),
    ],
)
def test_a_stored_study_is_repeated_without_a_run(study, store, made):
    first = study(replications=3, workers=1, store=store)
    made.clear()
    assert results(study(replications=3, workers=1, store=store)) == results(first)
    assert not made


@pytest.mark.parametrize(
    "other",
    [
        {"seed": 1},
        {"weights": (1, 0, 0)},
        {"release": [0, 1]},
        {"lookahead": 3},
        {"warmup": 1},
        {"effort": 2},
        {"plan": [("A", 1, "M1", 1, 11), SIDE_BY_SIDE_PLAN[1]]},
        {"source": replace(SIDE_BY_SIDE, durations={"cv": 0.1})},
    ],
)
def test_runs_of_other_inputs_or_settings_are_never_reused(other, store, made):
    usual = {"source": SIDE_BY_SIDE, "plan": SIDE_BY_SIDE_PLAN, "replications": 1, "store": store}
    simulate(**usual)
    simulate(**usual | other)
    assert made == [0, 0]


def test_runs_of_another_version_are_never_reused(monkeypatch):
    before = fingerprint(NOISY)
    monkeypatch.setattr("shopsim.studies.fingerprint.version", lambda package: "99")
    assert fingerprint(NOISY) != before


@pytest.mark.parametrize(
    "source",
    [
        "def rule(s, c): return c.duration * {}",
        "K = {}\ndef rule(s, c): return [K for _ in s.jobs]",
        "def rule(s, c, k={}): return k",
        "def helper(n): return helper(n - 1) if n else {}\ndef rule(s, c): return helper(2)",
        "def make(k): return lambda s, c: k\nrule = make({})",
        "import functools\nrule = functools.partial(lambda s, c, k: k, k={})",
        "class Rule:\n def __call__(self, s, c): return {}\nrule = Rule()",
        "import dataclasses as d\n@d.dataclass\nclass Rule:\n k: int\nrule = Rule({})",
        "import functools\n@functools.cache\ndef k(): return {}\ndef rule(s, c): return k()",
    ],
)
def test_a_users_policy_is_known_by_its_code_and_data_not_by_its_name(source, monkeypatch):
    def digest(number):
        notebook = ModuleType("notebook")
        monkeypatch.setitem(sys.modules, "notebook", notebook)
        exec(source.format(number), vars(notebook))
        return fingerprint(notebook.rule)

    assert digest(1) == digest(1) != digest(2)


def test_a_failed_run_is_tried_again(store):
    for _ in range(2):
        compare(NOISY, [lambda snapshot: 1 / 0, RULES[0]], replications=2, workers=1, store=store)
    assert query(store, "SELECT count(*) FROM runs") == [(2,)]


@pytest.mark.parametrize("lock", ["IMMEDIATE", "EXCLUSIVE"])
def test_a_locked_store_does_not_cost_the_answer(lock, store, made, monkeypatch, caplog):
    monkeypatch.setattr("shopsim.studies.store._SECONDS_OF_PATIENCE", 0.01)
    monkeypatch.setattr("shopsim.studies.store._SECONDS_PER_ATTEMPT", 0.001)
    study = partial(compare, NOISY, RULES[0], workers=1)
    study(replications=2, store=store)
    with closing(sqlite3.connect(store)) as other:
        other.execute(f"BEGIN {lock}")
        locked_out = study(replications=3, store=store)
    assert made[2:] == ([2] if lock == "IMMEDIATE" else [0, 1, 2])
    assert results(locked_out) == results(study(replications=3))
    assert "could not be stored: database is locked" in caplog.text


def test_runs_that_a_full_store_refused_are_written_once_it_has_room(store, caplog):
    for pages, stored in (3, 0), (1000, 50):
        with closing(Store(store)) as opened:
            opened._database.execute("PRAGMA max_page_count = 3")
            opened.put(("key", number, {"text": "x" * 500}) for number in range(50))
            opened._database.execute(f"PRAGMA max_page_count = {pages}")
        assert query(store, "SELECT count(*) FROM runs") == [(stored,)]
    assert caplog.text.count("50 runs could not be stored: database or disk is full") == 1


def test_a_store_of_format_1_still_opens(store):
    shutil.copy(ROOT / "tests/frozen/store-1.sqlite", store)
    ((key,),) = query(store, "SELECT DISTINCT fingerprint FROM runs")
    with closing(Store(store)) as opened:
        runs = dict(opened.get(key, 9))
        assert (list(runs), runs[1]["measures"]["makespan"]) == ([0, 1], 10)
        assert list(dict(opened.get(key, 1))) == [0]


def test_a_store_of_format_1_keeps_its_runs_when_others_are_added(store):
    shutil.copy(ROOT / "tests/frozen/store-1.sqlite", store)
    before = query(store, "SELECT * FROM runs")
    compare(NOISY, RULES[0], replications=2, workers=1, store=store)
    after = query(store, "SELECT * FROM runs")
    assert set(before) < set(after) and len(after) == len(before) + 2


def test_moving_one_of_our_classes_keeps_stored_runs(monkeypatch):
    before = fingerprint(NOISY)
    monkeypatch.setattr(type(NOISY.problem), "__module__", "scheduler.elsewhere")
    assert fingerprint(NOISY) == before is not None


def test_a_newer_store_is_refused(store):
    Store(store).close()
    query(store, "PRAGMA user_version = 2")
    with pytest.raises(InputError, match="it has format 2, but this shopsim reads 1"):
        Store(store)


@pytest.mark.parametrize(
    "make",
    [lambda path: path.write_text("job,machine\n"), partial(query, statement="CREATE TABLE t (x)")],
)
def test_any_other_file_is_refused_and_left_as_it_is(make, store):
    make(store)
    before = store.read_bytes()
    with pytest.raises(InputError, match="not a store of runs"):
        Store(store)
    assert store.read_bytes() == before


def test_the_runs_of_a_released_store_are_found_again(store, caplog):
    """The release wrote this store. Fields and measures have been added since."""
    shutil.copy(ROOT / "tests/frozen/store-1-crew.sqlite", store)
    study = partial(compare, ROOT / "tests/frozen/scenario-2-crew.toml", RULES[0], workers=1)
    with caplog.at_level(logging.INFO, "shopsim"):
        old = study(replications=2, store=store).rows
    assert "Took 2 finished runs" in caplog.text
    assert old[0]["makespan"] > 0 and old[0]["utilisation"] is None
    assert study(replications=2, store=store, measure="utilisation").rows[0]["utilisation"] > 0


def test_a_policy_that_is_a_dataclass_is_known_by_its_fields():
    @dataclass
    class Weighted:
        weight: float

        def __call__(self, snapshot, candidate) -> float:
            return self.weight * candidate.duration

    first, again, other = (fingerprint(Weighted(weight)) for weight in (1, 1, 2))
    assert first and first == again != other
