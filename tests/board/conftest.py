"""A small shop with a plan that is known, and boards on it."""

from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import pytest

from shopsim import Calendar, Clock, Job, LiveShop, Machine, Operation, Problem
from shopsim.board import chances, changes

MARKUP = "<img src=x onerror=alert(1)>"


class Thread(ThreadPoolExecutor):
    def shutdown(self, wait=True, kill_workers=False):
        super().shutdown(wait)


@pytest.fixture(autouse=True)
def briefly(monkeypatch):
    """Short searches and few futures, with no second process to start."""
    monkeypatch.setattr(chances, "FUTURES", 4)
    monkeypatch.setattr(chances, "worker", lambda: Thread(1))
    monkeypatch.setattr(changes, "_SECONDS_FOR_A_MOVE", 0.001)
    monkeypatch.setattr(changes, "_SECONDS_FOR_A_REPORT", 0.001)


@pytest.fixture
def shop(tmp_path):
    """From Monday 1 March 2100 06:00, with eight hours a day. Only "Late" is late, by 3 hours."""

    def route(cut, mill):
        mills = dict.fromkeys(("Mill 1", "Mill 2"), mill)
        return [Operation({"Saw": cut}, "Cut", step="10"), Operation(mills, "Mill", step="20")]

    jobs = [
        Job("A", route(120, 120), due=1440, quantity=10),
        Job("Late", route(60, 60), due=60, quantity=4),
        Job("B", route(60, 120), due=2880, quantity=6, description=MARKUP),
    ]
    machines = [
        Machine(m, calendar=Calendar([(0, 480)], 1440)) for m in ("Saw", "Mill 1", "Mill 2")
    ]
    plan = [
        *[("A", 1, "Saw", 0, 120), ("A", 2, "Mill 1", 120, 240)],
        *[("Late", 1, "Saw", 120, 180), ("Late", 2, "Mill 2", 180, 240)],
        *[("B", 1, "Saw", 180, 240), ("B", 2, "Mill 1", 240, 360)],
    ]
    problem = Problem(jobs, machines, clock=Clock(datetime(2100, 3, 1, 6)), name="works")
    return LiveShop.start(problem, tmp_path / "week.shop", schedule=plan)


@pytest.fixture
def export(tmp_path):
    """An order book with a heading that no reader knows."""
    path = tmp_path / "book.csv"
    path.write_text(
        "Order,Step,Zorp,Minutes,Due\nW1,10,Saw,30,100\nW1,20,Mill,40,100\nW2,10,Saw,20,25\n"
    )
    return path
