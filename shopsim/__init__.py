"""A flexible job-shop scheduler that lives inside a shop simulation.

Names are imported on first use, so that `import shopsim` and `shopsim --help` are quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scenarios.examples import example as example
    from scenarios.generators import generate as generate
    from scenarios.loading import load as load
    from scenarios.loading import save as save
    from scenarios.scenario import Scenario as Scenario
    from scheduler.calendars import Calendar as Calendar
    from scheduler.clock import Clock as Clock
    from scheduler.errors import InputError as InputError
    from scheduler.problem import Job as Job
    from scheduler.problem import Machine as Machine
    from scheduler.problem import Operation as Operation
    from scheduler.problem import Problem as Problem
    from scheduler.schedule import Slot as Slot
    from scheduler.snapshot import Snapshot as Snapshot
    from shopsim.checking import check as check
    from shopsim.replanning import replan as replan
    from shopsim.result import Result as Result
    from shopsim.solving import pareto as pareto
    from shopsim.solving import solve as solve
    from shopsim.studies import compare as compare
    from shopsim.studies import simulate as simulate
    from shopsim.studies import whatif as whatif

_HOMES = {
    "Calendar": "scheduler.calendars",
    "Clock": "scheduler.clock",
    "InputError": "scheduler.errors",
    "Job": "scheduler.problem",
    "Machine": "scheduler.problem",
    "Operation": "scheduler.problem",
    "Problem": "scheduler.problem",
    "Result": "shopsim.result",
    "Scenario": "scenarios.scenario",
    "Slot": "scheduler.schedule",
    "Snapshot": "scheduler.snapshot",
    "check": "shopsim.checking",
    "compare": "shopsim.studies",
    "example": "scenarios.examples",
    "generate": "scenarios.generators",
    "load": "scenarios.loading",
    "pareto": "shopsim.solving",
    "replan": "shopsim.replanning",
    "save": "scenarios.loading",
    "simulate": "shopsim.studies",
    "solve": "shopsim.solving",
    "whatif": "shopsim.studies",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
