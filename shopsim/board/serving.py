"""Runs the board's server."""

import gc
import mimetypes
import signal
import socket
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Thread
from types import FrameType

import uvicorn

from scheduler.model.errors import InputError
from shopsim.board.access import FLOOR, PAGES, PLANNER, Access, is_loopback, new_secrets
from shopsim.board.app import board_app
from shopsim.board.session import Session

DEFAULT_PORT = 8350


class Server(uvicorn.Server):
    """A board that listens from the moment at which it is made, and answers once it is `run`.

    Parameters
    ----------
    port : int, optional
        0 takes any free one. By default `DEFAULT_PORT`, or any if that is taken.
    new_links : bool
        Replace the secrets that the shop's earlier links had.

    Raises
    ------
    InputError
        If it cannot listen there.
    """

    def __init__(
        self, session: Session, host: str, port: int | None, *, new_links: bool = False
    ) -> None:
        self._session, self._host = session, host
        self._socket = _listening(host, port)
        if not is_loopback(host):
            store = session.board and session.board.store
            session.secrets = (store and not new_links and store.secrets()) or new_secrets()
            if store:
                store.keep_secrets(session.secrets)
        mimetypes.add_type("text/javascript", ".js")  # some Windows machines say text/plain
        app = board_app(session, Access(host, session.secrets))
        super().__init__(uvicorn.Config(app, log_level="warning", ws="none", proxy_headers=False))

    def link(self, role: str) -> str:
        address, port = self._socket.getsockname()[:2]
        host = socket.gethostname() if address in ("0.0.0.0", "::") else self._host
        secret = self._session.secrets.get(role)
        page = PAGES[role] + (f"?key={secret}" if secret else "")
        return f"http://{f'[{host}]' if ':' in host else host}:{port}{page}"

    def run(self, sockets: list[socket.socket] | None = None) -> None:
        super().run([self._socket])

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """A search would keep the server waiting. It ends now, and its best plan is kept."""
        self._session.close()
        super().handle_exit(sig, frame)


def serve(
    file: Path | None,
    host: str,
    port: int | None,
    say: Callable[[str], None],
    *,
    browser: bool,
    new_links: bool,
) -> None:
    """Serve the board until Ctrl-C, and `say` where it is."""
    # A plan is a great many objects that live long. Collecting as often as Python does by default
    # would walk through them several times in each replan.
    gc.freeze()
    gc.set_threshold(200_000, 20, 20)
    server = Server(Session(file), host, port, new_links=new_links)
    say(f"The board is at {server.link(PLANNER)}")
    say(f"The floor's pages are at {server.link(FLOOR)}")
    say("Ctrl-C stops it.")
    if browser:  # a text browser would not return
        Thread(target=webbrowser.open, args=[server.link(PLANNER)], daemon=True).start()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it, too, cleans up
    with suppress(KeyboardInterrupt):
        server.run()


def _listening(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if port is None:
        with suppress(OSError):
            return socket.create_server((host, DEFAULT_PORT), family=family)
    try:
        return socket.create_server((host, port or 0), family=family)
    except OSError as error:
        reason = (error.strerror or str(error)).partition(" (")[0].lower()
        raise InputError(f"cannot listen on {host}, port {port or 0}: {reason}") from None
