"""The examples that ship with the package."""

from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from scheduler.model.errors import InputError, unknown


class Example(NamedTuple):
    """The first of the `files` is the one to run."""

    about: str
    files: tuple[str, ...]


EXAMPLES = {
    "workshop": Example(
        "twelve staggered orders on eight machines, and a rush order to add",
        ("workshop.csv", "rush-order.csv"),
    ),
    "disturbed": Example(
        "the workshop with late material, breakdowns and random durations",
        ("disturbed.toml", "workshop.csv"),
    ),
    "arrivals": Example(
        "the workshop fed by a random stream of 200 orders",
        ("arrivals.toml", "workshop.csv"),
    ),
    "machine-shop": Example(
        "a two-shift week with quantities, setups, transport and maintenance",
        ("machine-shop.xlsx", "machine-shop.toml"),
    ),
    "pump-shop": Example(
        "a week with a crew, assemblies, material, a plater, an oven and work in progress",
        ("pump-shop.xlsx", "pump-shop.toml", "pump-rush.csv"),
    ),
    "classic": Example(
        "the dynamic job shop of the dispatching literature, at 90% load",
        ("classic.toml",),
    ),
    "flexible": Example(
        "a dynamic shop with a choice of machines, weights and varied due dates",
        ("flexible.toml",),
    ),
    "workload-control": Example(
        "the job shop of the order release literature, with a pool",
        ("workload-control.toml",),
    ),
}


def example(name: str, folder: str | PathLike[str] = ".", *, force: bool = False) -> Path:
    """Copy an example's files into a folder.

    Parameters
    ----------
    name : str
        One of "workshop", "disturbed", "arrivals", "machine-shop", "pump-shop", "classic",
        "flexible" and "workload-control".
    folder : path
        Where the files go. It is made if need be.
    force : bool
        Replace files that are already there with other contents.

    Returns
    -------
    Path
        The file to run.

    Raises
    ------
    InputError
        If there is no such example, or a file is in the way and `force` is not set.
    """
    from scenarios.io.files import write_atomically  # not needed for --help

    if name not in EXAMPLES:
        raise InputError(unknown("example", name, EXAMPLES))
    copies = {
        Path(folder, file): (files(__name__) / file).read_bytes() for file in EXAMPLES[name].files
    }
    for path, contents in copies.items():
        if not force and path.exists() and path.read_bytes() != contents:
            raise InputError(
                f"{path} exists and differs from the example's; "
                "choose another folder, or replace it with --force"
            )
    Path(folder).mkdir(parents=True, exist_ok=True)
    for path, contents in copies.items():
        write_atomically(path, contents)
    return next(iter(copies))
