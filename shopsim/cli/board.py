"""The command that serves the planning board."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from shopsim.cli.commands import command
from shopsim.cli.terminal import show


@command()
def board(
    file: Annotated[
        Path | None,
        Argument(metavar="[FILE]", help="A live shop, NAME.shop, or an export to start one from."),
    ] = None,
    port: Annotated[
        int | None,
        Option(metavar="N", min=0, max=65535, help="The port (8350). 0 takes a free one."),
    ] = None,
    host: Annotated[
        str,
        Option(
            metavar="ADDRESS",
            show_default=False,
            help="Listen on the plant's network, as with 0.0.0.0. Each link then holds a secret.",
        ),
    ] = "127.0.0.1",
    new_links: Annotated[
        bool, Option("--new-links", help="With --host: make the earlier links useless.")
    ] = False,
    browser: Annotated[bool, Option(help="Open the board in a browser.")] = True,
) -> None:
    """Plan in the browser: see, drag, report, promise and issue.

    Without FILE, it offers an example or takes an export.
    """
    from scenarios.collector import collector_paused

    with collector_paused():
        from shopsim.board.serving import serve

    serve(file, host, port, show, browser=browser, new_links=new_links)
