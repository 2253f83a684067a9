"""Who may ask the board for what.

A page of another site can make a browser send requests here, or have its own name point at this
machine. Both are refused. On the plant's network, a request must also carry a secret.
"""

import secrets
import socket
from collections.abc import Mapping
from dataclasses import dataclass, field
from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

PLANNER, FLOOR = "planner", "floor"
PAGES = {PLANNER: "/", FLOOR: "/floor"}

_HEADERS = {
    "content-security-policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "cache-control": "no-cache",
}
_FOR_THE_FLOOR = {("GET", "/floor"), ("GET", "/api/floor"), ("POST", "/api/reports")}
_A_YEAR = 365 * 24 * 3600


def new_secrets() -> dict[str, str]:
    return {role: secrets.token_urlsafe(24) for role in PAGES}


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@dataclass(frozen=True)
class Access:
    """The `host` that the server listens on, and off loopback, the secret of each role."""

    host: str = "127.0.0.1"
    secrets: Mapping[str, str] = field(default_factory=dict)

    def knows(self, name: str) -> bool:
        """Whether it is a name of this machine. An address is nobody else's name."""
        if is_loopback(name) or is_loopback(self.host):
            return is_loopback(name)
        try:
            return bool(ip_address(name))
        except ValueError:
            own = socket.gethostname().lower()
            return name in (self.host.lower(), own, f"{own}.local")

    def role_of(self, *given: str) -> str | None:
        """The higher role that any of these secrets is for."""
        for role in PAGES:
            wanted = self.secrets[role].encode()
            if any(secrets.compare_digest(one.encode(errors="replace"), wanted) for one in given):
                return role
        return None


class Guard:
    """Lets through the requests that `access` allows, and adds safety headers to answers."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        answer = self._answer(Request(scope)) if scope["type"] == "http" else None
        await (answer or self._app)(scope, receive, send_safely)

    def _answer(self, request: Request) -> Response | None:
        """The answer to a request that is to go no further."""
        headers, path = request.headers, request.scope["path"]
        if not self._access.knows(_name_in(headers.get("host", ""))):
            return _refusal(403, "The board does not answer under that name.")
        opens_a_page = request.method == "GET" and path in PAGES.values()
        if not opens_a_page and _is_from_another_site(request):
            return _refusal(403, "The board does not answer other sites.")
        if not self._access.secrets:
            return None
        if opens_a_page and (role := self._access.role_of(*request.query_params.getlist("key"))):
            return self._welcome(request, role)
        bearer = headers.get("authorization", "").removeprefix("Bearer ")
        role = self._access.role_of(bearer, *request.cookies.values())
        if role is None:
            advice = "Open the board by its link, which has a secret in it. The planner has it."
            return PlainTextResponse(advice, 401) if opens_a_page else _refusal(401, advice)
        if role == FLOOR and not _is_for_the_floor(request):
            return _refusal(403, "The floor's link can only see the plan and report.")
        return None

    def _welcome(self, request: Request, role: str) -> Response:
        """Moves the secret from the address, where it shows and gets copied, into a cookie."""
        path = request.scope["path"] if role == PLANNER else PAGES[FLOOR]
        query = request.url.remove_query_params("key").query
        response = RedirectResponse(f"{path}?{query}" if query else path, 303)
        # Cookies are shared between the ports of a host, and so between its boards.
        name = f"shopsim-{role}-{request.url.port or 80}"
        response.set_cookie(name, self._access.secrets[role], _A_YEAR, httponly=True)
        return response


def _name_in(host: str) -> str:
    try:
        return "" if "@" in host else urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _is_from_another_site(request: Request) -> bool:
    """Browsers say where a request comes from, and a page cannot change that."""
    headers = request.headers
    if headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
        return True
    return "origin" in headers and headers["origin"].partition("://")[2] != headers["host"]


def _is_for_the_floor(request: Request) -> bool:
    method, path = request.method, request.scope["path"]
    if method == "GET" and path == "/api/workbook":
        return not request.query_params  # that of the plan in force, and of no draft
    return (method, path) in _FOR_THE_FLOOR or (method == "GET" and path.startswith("/static/"))


def _refusal(status: int, message: str) -> Response:
    return JSONResponse({"message": message}, status)
