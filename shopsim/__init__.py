"""A flexible job-shop scheduler that lives inside a shop simulation.

Names are imported on first use, so that `import shopsim` and `shopsim --help` are quick.
"""

from importlib import import_module
from typing import Any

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
