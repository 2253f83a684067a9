"""The board's JSON API."""

import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from starlette.testclient import TestClient

from shopsim import Clock, LiveShop, Problem, check, generate
from shopsim.board import chances
from shopsim.board.access import Access
from shopsim.board.app import board_app
from shopsim.board.chances import worker
from shopsim.board.session import Session

QUICK = {"effort": 0.01, "workers": 1}


class Tab:
    """A client that remembers, as the page does, which plan it has last seen."""

    def __init__(self, shop=None, folder=Path(), session=None):
        self.session = session or Session(shop and Path(shop), folder)
        self.client = TestClient(board_app(self.session, Access()), base_url="http://127.0.0.1")
        self.draft = None
        if self.session.board:
            self.look()

    def ask(self, method, path, code=200, **body):
        given = {"params" if method in ("GET", "DELETE") else "json": body}
        response = self.client.request(method, f"/api{path}", **given)
        assert response.status_code == code, response.text
        return response.json()

    def look(self, draft=None):
        self.draft = draft
        self.plan = self.ask("GET", "/plan", **{"draft": draft} if draft else {})

    def change(self, code=200, **change):
        answer = self.ask("POST", "/changes", code, draft=self.draft, key=self.key, change=change)
        if code == 200:
            self.draft, self.plan = answer["draft"], answer["plan"]
        return answer

    def do(self, verb, code=200):
        return self.ask("POST", f"/drafts/{self.draft}/{verb}", code, key=self.key)

    def go_to(self, position):
        self.ask("PATCH", f"/drafts/{self.draft}", key=self.key, position=position)
        self.look(self.draft)

    def upload(self, path, name=None):
        sent = self.client.post(
            "/api/uploads", params={"name": name or path.name}, content=path.read_bytes()
        )
        return sent.json().get("upload", sent)

    @property
    def key(self):
        return self.plan["key"]

    @property
    def shop(self):
        return self.ask("GET", "/status")["shop"]

    @property
    def slots(self):
        jobs, rows = self.plan["jobs"], self.plan["resources"]
        return {
            (jobs[one["job"]]["name"], one["position"]): (
                rows[one["machine"]]["name"],
                one["start"],
                one["end"],
            )
            for one in self.plan["operations"]
        }


def slots_of(shop):
    return {slot[:2]: slot[2:] for slot in shop.check().schedule}


def test_a_draft_survives_a_restart_and_is_issued_as_one_step_just_as_shown(shop):
    tab, content = Tab(shop), Path(shop).read_bytes()
    tab.change(pin={"B:20": "Mill 2@2100-03-02T08:00"})
    tab.change(down={"Mill 1": "2100-03-01T07:00..2h"}, due={"A": "2100-03-03"})
    assert tab.slots["B", 2] == ("Mill 2", 1560, 1680)
    assert Path(shop).read_bytes() == content
    again = Tab(shop)
    again.look(again.shop["drafts"][0]["id"])
    assert again.plan == tab.plan
    assert again.do("issue") == {"step": 2}
    assert slots_of(shop) == tab.slots
    assert [fact.kind for fact in shop.history()[-1].facts] == ["pin", "down", "due"]
    assert again.shop["drafts"] == []


def test_undo_and_redo_and_a_new_change_after_undo(shop):
    tab = Tab(shop)
    plans = [tab.slots]
    for order in "A", "B":
        tab.change(cancel=[order])
        plans.append(tab.slots)
    for position in 1, 0, 2, 1:
        tab.go_to(position)
        assert tab.slots == plans[position]
    tab.change(cancel=["Late"])
    assert tab.shop["drafts"][0]["edits"] == [["A is cancelled"], ["Late is cancelled"]]
    tab.ask("PATCH", f"/drafts/{tab.draft}", 422, key=tab.key, position=3)
    tab.ask("DELETE", f"/drafts/{tab.draft}", key=tab.key)
    assert (tab.shop["drafts"], len(shop.history())) == ([], 1)


@pytest.mark.parametrize(
    ("where", "reason", "instead"),
    [
        ("Mill 1@2100-03-01T06:15", "it needs B step 10 Cut", "Mon 1 Mar 07:00"),
        ("Mill 1@2100-03-01T20:00", "Mill 1 is closed or down then", "Tue 2 Mar 06:00"),
        ("Saw@2100-03-01T12:00", "cannot run on Saw, only on Mill 1 and Mill 2", None),
    ],
)
def test_a_move_that_cannot_be_made_says_why_and_what_can(shop, where, reason, instead):
    tab = Tab(shop)
    refusal = tab.change(422, pin={"B:20": where})
    assert reason in refusal["message"] and tab.shop["drafts"] == []
    if instead:
        assert refusal["instead"]["label"].endswith(instead)
        tab.change(pin={"B:20": where}, within=1440)
        assert tab.shop["drafts"][0]["edits"] == [
            [f"B step 20 Mill is pinned to Mill 1 at {instead}"]
        ]


def test_a_stale_draft_is_told_so_and_can_be_applied_to_the_new_plan(shop):
    tab = Tab(shop)
    tab.change(now=30, priority={"A": "high"})
    tab.change(due={"B": "2100-03-05"})
    shop.replan(60, cancel="B", **QUICK)
    assert tab.shop["drafts"][0]["stale"]
    tab.do("issue", 409)
    tab.change(409, cancel=["A"])
    assert tab.do("reapply")["warnings"][0].startswith("Left out: B is due by Fri 5 Mar")
    tab.look(tab.draft)
    tab.do("issue")
    assert (shop.now, shop.problem.jobs[0].weight, len(shop.history())) == (60, 2, 3)


def test_drafts_and_reports_do_not_pass_to_another_shop_of_the_same_name(shop):
    tab, problem = Tab(shop), replace(shop.problem, name="other")
    tab.change(cancel=["A"])
    tab.ask("POST", "/reports", by="Saw", kind="down")
    Path(shop).unlink()
    LiveShop.start(problem, shop, **QUICK)
    tab.do("issue", 409)
    assert (tab.shop["name"], tab.shop["drafts"], tab.shop["reports"]) == ("other", [], [])


def test_two_tabs_never_overwrite_each_other(shop):
    one = Tab(shop)
    other, third = Tab(session=one.session), Tab(shop)
    one.change(cancel=["A"])
    other.look(one.draft)
    one.change(cancel=["B"])
    other.change(409, cancel=["Late"])
    other.do("issue", 409)
    other.ask("DELETE", f"/drafts/{other.draft}", 409, key=other.key)
    one.do("issue")
    third.change(409, cancel=["Late"])
    third.ask("POST", "/history", 409, key=third.key, step=1)
    assert set(shop.check().execution.cancelled) == {"A", "B"}


def test_history_shows_an_earlier_plan_and_goes_back_to_it(shop):
    first = slots_of(shop)
    shop.replan(30, cancel="B", **QUICK)
    tab = Tab(shop)
    assert len(tab.ask("GET", "/plan", step=1)["operations"]) == len(first) > len(tab.slots)
    tab.ask("POST", "/history", key=tab.key, step=1)
    assert [step["undone"] for step in tab.ask("GET", "/history")] == [False, True]
    assert slots_of(shop) == first


def test_a_remedy_and_a_promise_give_the_dates_that_were_quoted(shop):
    tab = Tab(shop)
    why = tab.ask("GET", "/plan/why", job="Late", remedies=True)
    assert why["rows"][0][::2] in (["2 h", "waiting for machine Saw"], ["2 h", "work"])
    remedy = why["remedies"][0]
    tab.change(**remedy["change"])
    assert tab.slots["Late", 2][2] == remedy["finish"] == 120
    orders = {"rows": [{"name": "=N, 1", "product": "A", "quantity": 1}]}
    quote = tab.ask("POST", "/quotes", draft=tab.draft, orders=orders)["safe"]
    tab.change(add=orders, accept="safe")
    assert (tab.slots["=N, 1", 2][2], quote["hurt"]) == (quote["finish"], [])


def test_just_in_time_holds_an_order_back_until_its_margin(shop):
    tab = Tab(shop)
    tab.change(just_in_time=True, buffer=1200)
    assert tab.slots["B", 2][2] == 2880 - 1200


def test_load_and_the_workbook(shop):
    tab = Tab(shop)
    saw = tab.ask("GET", "/plan/load")["centres"][0]
    assert (saw["name"], saw["days"]) == ("Saw", [{"day": -360, "load": 240, "capacity": 480}])
    saved = Path(shop).with_name("plan.xlsx")
    saved.write_bytes(tab.client.get("/api/workbook").content)
    assert check(shop.problem, saved).schedule == shop.check().schedule


def test_chances_come_from_another_process(shop, monkeypatch):
    monkeypatch.setattr(chances, "worker", worker)
    tab = Tab(shop)
    tab.change(due={"A": "2100-04-01"}, cancel=["B"])
    found = tab.ask("GET", "/plan/chances", draft=tab.draft)
    tab.session.close()
    assert {row["job"]: row["chance"] for row in found["jobs"]} == {"A": 1, "Late": 0}
    assert found["basis"] == "200 simulated futures with work times that vary by 20%"


def test_a_search_shows_its_progress_and_stops_with_its_best_plan(tmp_path):
    tab = Tab(LiveShop.start(generate(jobs=15, machines=6), tmp_path / "a.shop", **QUICK))
    with ThreadPoolExecutor() as pool:
        search = pool.submit(tab.change, seconds=600)
        while not search.done():
            for task in tab.ask("GET", "/status")["tasks"]:
                if task["stoppable"] and task["done"]:
                    tab.ask("DELETE", f"/tasks/{task['id']}")
            time.sleep(0.02)
        assert len(search.result()["plan"]["operations"]) == len(tab.slots) > 0
    assert "a search" in tab.shop["drafts"][0]["edits"][0][0]


def test_reports_of_the_floor_outlast_a_restart_and_wait_until_they_are_issued(shop):
    floor = Tab(shop)
    taps = [("Saw", "started", "A", 1), ("Saw", "pieces", "A", 1), ("Saw", "finished", "B", 1)]
    for by, kind, job, position in [
        *taps,
        ("Saw", "mistake", "B", 1),
        ("Mill 2", "down", None, None),
    ]:
        floor.ask("POST", "/reports", by=by, kind=kind, job=job, position=position, pieces=5)
    floor.ask("POST", "/reports", 422, by="Saw", kind="pieces", job="A", position=1, pieces=11)
    floor.ask("POST", "/reports", 422, by="Saw", kind="started", job="A", position=9)
    tab = Tab(shop)
    work = tab.ask("GET", "/floor", by="Saw")["work"]
    assert [(one["job"], one["state"], one["pieces"]) for one in work] == [
        *[("A", "started", 5), ("Late", "open", 0), ("B", "open", 0)]
    ]
    tab.change(reports=[report["id"] for report in tab.shop["reports"]])
    assert len(tab.shop["reports"]) == 5
    tab.do("issue")
    told = [fact.text for fact in shop.history()[-1].facts]
    assert told[0] == "A step 10 Cut: 5 of 10 done" and told[1].startswith("Mill 2 is down")
    assert (len(told), tab.shop["reports"]) == (2, [])
    shop.undo()
    assert len(tab.shop["reports"]) == 5


def test_a_shop_that_runs_by_the_wall_clock_has_its_reports_at_that_time(tmp_path):
    start = datetime.now().replace(second=0, microsecond=0) - timedelta(hours=3)
    problem = Problem([[{"M": 600}]], clock=Clock(start))
    tab = Tab(LiveShop.start(problem, tmp_path / "a.shop", **QUICK))
    tab.ask("POST", "/reports", by="M", kind="finished", job="J1", position=1)
    for kind in "down", "repaired":  # a slip of the finger, which must cost no work
        tab.ask("POST", "/reports", by="M", kind=kind)
    tab.change(reports=[1, 2, 3])
    assert tab.slots["J1", 1][2] == pytest.approx(180, abs=1) and tab.plan["losses"] == []


def test_a_corrected_reading_makes_the_first_plan_and_holds_for_later_exports(tmp_path, export):
    tab = Tab(folder=tmp_path)
    tab.ask("GET", "/plan", 409)
    reading = {"upload": tab.upload(export)}
    found = tab.ask("POST", "/readings", **reading)
    assert found["error"] and str(tmp_path.parent.parent) not in found["error"]
    assert found["sheets"][0]["columns"][2]["meaning"] is None
    reading["columns"] = {"": {"machine": ["Zorp"]}}
    assert tab.ask("POST", "/readings", **reading)["error"] is None
    tab.ask("POST", "/shop", export=reading)
    tab.ask("POST", "/shop", 409, example="workshop")
    tab.look()
    assert tab.slots["W2", 1] == ("Saw", 0, 20)
    export.write_text(export.read_text() + "W3,10,Mill,5,90\n")
    tab.change(export={"upload": tab.upload(export)})
    assert "W3" in tab.shop["drafts"][0]["edits"][0][0]
    shop = LiveShop(tmp_path / "week.shop")
    shop.replan(1, **QUICK)
    again = Tab(shop)  # which has the upload only from the draft
    again.look(tab.draft)
    assert again.do("reapply")["warnings"] == []


def test_no_request_names_a_path(shop, export, tmp_path):
    tab = Tab(shop)
    for change in (
        {"add": str(export)},
        {"export": {"upload": str(export)}},
        {"actuals": str(export)},
    ):
        tab.change(422, **change)
    assert tab.upload(export, "book.toml").status_code == 422
    found = tab.ask("POST", "/readings", upload=tab.upload(export, "../..\\b/../x.csv"))
    assert found["name"] == "x.csv"
    assert tab.client.get("/static/board/static/%2e%2e/app.py").status_code == 404
    Tab(folder=tmp_path).ask("POST", "/shop", 422, example="../week")


def test_bad_input_gets_a_message_and_changes_nothing(shop):
    tab = Tab(shop)
    assert "did you mean 'Saw'" in tab.change(422, down={"Sow": "1h"})["message"]
    assert tab.change(422, seconds=-1)["message"].startswith("change.seconds: ")
    tab.change(422, accept="safe")
    tab.ask("GET", "/plan", 422, step=9)
    tab.ask("GET", "/plan", 422, draft=10**30)
    tab.ask("GET", "/plan/why", 422, job="nobody's")
    assert not tab.session.board.store.path.exists()
    assert "/api/changes" in tab.client.get("/openapi.json").json()["paths"]


def test_drafts_and_reports_of_format_1_open(tmp_path):
    for name in "board-1.shop", "board-1.shop-board":
        shutil.copy(Path(__file__).parents[1] / "frozen" / name, tmp_path)
    tab = Tab(tmp_path / "board-1.shop")
    assert [report["text"] for report in tab.shop["reports"]] == ["M is down"]
    tab.look(1)
    tab.do("issue")
    assert LiveShop(tmp_path / "board-1.shop").check().schedule == (("J1", 1, "M", 3, 8),)
