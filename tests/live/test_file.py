"""The shop file stays whole, and old orders leave the state but not the record."""

import os
import resource
import shutil
import signal
import sqlite3
from contextlib import closing
from dataclasses import replace
from itertools import count
from pathlib import Path, PurePosixPath, PureWindowsPath

import pytest

from shopsim import InputError, Job, LiveShop, check, solve
from shopsim.live import document
from shopsim.live.file import ShopFile, packed, sqlite_uri
from shopsim.live.upgrading import upgraded
from tests.live.shops import PLAN, QUICK, SHOP, ends

FROZEN = Path(__file__).parents[1] / "frozen"
in_a_fork = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


def status_of(child):
    """Run a function in a process of its own, and return how that ended."""
    if not (pid := os.fork()):
        try:
            child()
        except InputError:
            os._exit(2)
        finally:
            os._exit(0)
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def is_whole(path):
    with closing(sqlite3.connect(path)) as database:
        return database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def next_step(file):
    version, state = file.read()
    return lambda: file.append(version, replace(state, now=1), [("note", os.urandom(40_000).hex())])


@in_a_fork
def test_a_kill_at_any_moment_leaves_the_old_plan_or_the_new(shop, monkeypatch):
    file, connect = ShopFile("week.shop"), ShopFile._connect
    append, content, torn = next_step(file), Path("week.shop").read_bytes(), 0

    def killed_after(instructions):
        def connected(self):
            database, calls = connect(self), count()
            database.execute("PRAGMA cache_size = 1")  # so that pages reach the file before commit
            database.set_progress_handler(
                lambda: next(calls) == instructions and os.kill(os.getpid(), signal.SIGKILL), 1
            )
            return database

        monkeypatch.setattr(ShopFile, "_connect", connected)
        append()

    for instructions in count(0, 3):
        status = status_of(lambda at=instructions: killed_after(at))
        torn += status != 0 and Path("week.shop").read_bytes() != content
        assert (shop.now, len(shop.history())) in [(0, 1), (1, 2)]
        assert is_whole("week.shop") and check(shop).feasible
        if not status:
            break
        Path("week.shop").write_bytes(content)
    assert torn and shop.now == 1


@in_a_fork
@pytest.mark.parametrize("room", [0, 5_000, 40_000])
def test_a_full_disk_leaves_the_old_plan(shop, room):
    append = next_step(ShopFile("week.shop"))

    def without_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
        append()

    assert status_of(without_room) == 2
    assert (shop.now, len(shop.history()), is_whole("week.shop")) == (0, 1, True)
    assert shop.replan(2, **QUICK).step == 2


def test_of_two_commands_at_once_the_second_records_nothing(shop):
    first = next_step(ShopFile("week.shop"))
    shop.replan(4, cancel="B", **QUICK)
    with pytest.raises(InputError, match="another command has changed it"):
        first()
    second = next_step(ShopFile("week.shop"))
    shop.undo()
    with pytest.raises(InputError, match="another command has changed it"):
        second()
    assert [entry.undone for entry in shop.history()] == [False, True]


@in_a_fork
def test_of_many_writers_of_one_step_just_one_succeeds(shop):
    append, children = next_step(ShopFile("week.shop")), []
    for _ in range(4):
        if not (pid := os.fork()):
            os._exit(status_of(append))
        children.append(pid)
    statuses = sorted(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]) for pid in children)
    assert (statuses, len(shop.history()), is_whole("week.shop")) == ([0, 2, 2, 2], 2, True)


def test_a_shop_with_a_history_is_not_started_again(shop):
    assert LiveShop.start(SHOP, "week.shop", schedule=PLAN).check().step == 2
    shop.replan(4, **QUICK)
    with pytest.raises(InputError, match="it has a history"):
        LiveShop.start(SHOP, "week.shop", schedule=PLAN)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.unlink(), "no such file"),
        (lambda path: path.write_text("job,machine\n" * 50), "not a shop file"),
        (lambda path: path.write_bytes(b""), "not a shop file"),
        (lambda path: shutil.copy(FROZEN / "store-1.sqlite", path), "not a shop file"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "damaged"),
        (lambda path: changed(path, "UPDATE steps SET state = x'00'"), "damaged"),
        (lambda path: changed(path, f"UPDATE steps SET state = x'{packed({}).hex()}'"), "damaged"),
        (lambda path: changed(path, "UPDATE steps SET state = 7"), "damaged"),
        (lambda path: changed(path, "DELETE FROM steps"), "damaged"),
        (lambda path: changed(path, "PRAGMA user_version = 3"), "format 3.*upgrade"),
    ],
)
def test_a_file_that_is_not_a_sound_shop_is_refused(shop, spoil, message):
    spoil(Path("week.shop"))
    with pytest.raises(InputError, match=f"week.shop: .*{message}"):
        check("week.shop")


def test_any_path_has_a_uri_that_sqlite_takes():
    paths = (
        PureWindowsPath(r"\\server\plans\a.shop"),
        PureWindowsPath(r"C:\a b.shop"),
        PurePosixPath("/a?#%.shop"),
    )
    uris = ["file:////server/plans/a.shop", "file:///C:/a%20b.shop", "file:///a%3F%23%25.shop"]
    assert list(map(sqlite_uri, paths)) == uris


def changed(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)


def test_verbs_that_take_no_live_shop_say_so(shop):
    with pytest.raises(InputError, match="is a live shop, which only replan"):
        solve(shop)


def test_old_orders_leave_the_state_but_can_be_explained_and_brought_back(shop, monkeypatch):
    monkeypatch.setattr(document, "RECENT_ORDERS", 1)
    shop.replan(4, down={"Mill 1": 2}, **QUICK)
    shop.replan(100, add=Job("C", [{"Saw": 1}]), **QUICK)
    explained = shop.why("B").to_dict()
    shop.replan(102, add=Job("D", [{"Saw": 1}]), **QUICK)
    assert "A" in ends(shop.check())  # a part stays with its assembly, which is the most recent
    assert shop.replan(103, **QUICK).changes == ()
    assert list(ends(shop.check())) == ["C", "D"]
    assert shop.why("B").to_dict() == explained
    with pytest.raises(InputError, match="has had a job named 'A'"):
        shop.replan(add=Job("A", [{"Saw": 1}]))
    assert "A" in ends(shop.undo())
    assert list(ends(shop.replan(103, **QUICK))) == ["C", "D"]


def test_a_shop_file_of_format_1_still_opens_and_goes_on(tmp_path):
    shop = LiveShop(shutil.copy(FROZEN / "shop-1.shop", tmp_path))
    assert [entry.undone for entry in shop.history()] == [False, False, False, True, False, False]
    standing = shop.check()
    assert standing.feasible and standing.weights.name == "due-dates"
    assert ("Mill 1" in standing.execution.downtime[-1], list(standing.execution.cancelled)) == (
        True,
        ["D"],
    )
    assert sum(part.duration for part in shop.why("A").parts) == 28
    assert shop.simulate(workers=1).schedule != standing.schedule  # its durations vary
    assert shop.replan(110, export=SHOP, **QUICK).step == 7


def test_what_format_1_did_not_store_is_worked_out_from_the_export(shop):
    added = {"add_machine": "Spare=Mill", "add_operator": "Temp=Miller 1"}
    shop.replan(1, down={"Saw": "Wed 06:00..4h"}, **added, **QUICK)
    state = ShopFile(shop).read()[1]
    old = upgraded(replace(state, announced=(), copies={}), SHOP)
    assert old.announced == state.announced == (("Saw", 48, 52),)
    assert old.copies == state.copies == {"Spare": "Mill 1", "Temp": "Miller 1"}


def test_a_shop_file_of_format_2_still_opens_and_goes_on(tmp_path):
    shop = LiveShop(shutil.copy(FROZEN / "shop-2.shop", tmp_path))
    state = ShopFile(shop).read()[1]
    assert state.reported == {("A", 2): "started", ("B", 1): "done"}
    assert state.announced == (("Bench", 48, 52),)
    assert (state.copies, state.options.frozen) == ({"Mill 2": "Mill 1"}, 4)
    assert (shop.check().feasible, state.stock[0].receipts[0].time) == (True, 48)
    assert "A remake" in ends(shop.replan(30, **QUICK))
