"""Who is answered. No socket is opened beyond loopback."""

import socket
from pathlib import Path

import pytest
from starlette.testclient import TestClient

from shopsim import InputError
from shopsim.board import app, serving
from shopsim.board.access import Access
from shopsim.board.serving import Server
from shopsim.board.session import Session

TAP = {"by": "Saw", "kind": "down"}
PLANT = Access("0.0.0.0", {"planner": "p" * 32, "floor": "f" * 32})


def client_of(shop, access, address):
    return TestClient(app.board_app(Session(Path(shop)), access), base_url=f"http://{address}:8350")


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"origin": "http://localhost:8350", "sec-fetch-site": "same-origin"}, 200),
        ({"host": "[::1]:9000"}, 200),
        ({"host": "other.test:8350", "origin": "http://other.test:8350"}, 403),
        ({"host": "localhost.other.test"}, 403),
        ({"host": "other.test@localhost"}, 403),
        ({"origin": "http://other.test"}, 403),
        ({"origin": "http://localhost:3000"}, 403),
        ({"origin": "null"}, 403),
        ({"sec-fetch-site": "cross-site"}, 403),
    ],
)
def test_other_sites_and_other_names_are_refused(shop, headers, code):
    client = client_of(shop, Access(), "localhost")
    assert client.post("/api/reports", json=TAP, headers=headers).status_code == code
    answer = client.get("/api/status", headers=headers)
    assert answer.status_code == code
    assert "script-src 'self';" in answer.headers["content-security-policy"]
    assert len(client.get("/api/status").json()["shop"]["reports"]) == (code == 200)


def test_on_the_network_each_link_gives_its_own_rights(shop):
    client = client_of(shop, PLANT, "192.0.2.1")
    for path in "/", "/floor", "/api/floor", "/openapi.json", "/?key=wrong", "/?key=":
        assert client.get(path).status_code == 401
    page = client.get(f"/floor?by=Saw&key={'f' * 32}")
    assert (page.status_code, page.url.query) == (200, b"by=Saw")
    assert client.post("/api/reports", json=TAP).status_code == 200
    allowed = set()
    routes = client.get("/openapi.json", headers={"authorization": f"Bearer {'p' * 32}"})
    for path, methods in routes.json()["paths"].items():
        for method in methods:
            address = path.format(draft=1, task=1, report=1)
            if client.request(method, address).status_code != 403:
                allowed.add((method, path))
    assert allowed == {("get", "/api/floor"), ("post", "/api/reports"), ("get", "/api/workbook")}
    assert client.get("/api/workbook?draft=1").status_code == client.get("/").status_code == 403
    client.get(f"/?key={'p' * 32}")
    assert client.get("/api/status").json()["floorKey"] == "f" * 32
    assert client.get("/api/status", headers={"host": "other.test"}).status_code == 403


def test_links_hold_across_restarts_until_new_ones_are_asked_for(shop, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as own:
        monkeypatch.setattr(serving, "_listening", lambda host, port: own)
        first, second, third = (
            Server(Session(Path(shop)), "plant.test", 0, new_links=new).link("floor")
            for new in (False, False, True)
        )
    assert first == second != third and len(first.partition("/floor?key=")[2]) == 32


def test_a_port_that_is_taken_is_bad_input(shop):
    with socket.create_server(("127.0.0.1", 0)) as own, pytest.raises(InputError, match="in use"):
        Server(Session(Path(shop)), "127.0.0.1", own.getsockname()[1])


def test_an_upload_has_the_readers_limit(shop, monkeypatch):
    monkeypatch.setattr(app, "MAX_FILE_BYTES", 100)
    client = client_of(shop, Access(), "localhost")
    assert client.post("/api/uploads?name=a.csv", content=b"a" * 101).status_code == 413
    assert client.post("/api/uploads?name=a.csv", content=iter([b"a" * 60] * 2)).status_code == 413
