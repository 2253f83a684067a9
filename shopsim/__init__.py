"""A flexible job-shop scheduler that lives inside a shop simulation.

Names are imported on first use, so that `import shopsim` and `shopsim --help` are quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from shopsim.results import presenter as _presenter

if TYPE_CHECKING:
    from scenarios.examples import example as example
    from scenarios.generators import generate as generate
    from scenarios.io.loading import load as load
    from scenarios.io.loading import save as save
    from scenarios.scenario import Scenario as Scenario
    from scheduler.model.calendar import Calendar as Calendar
    from scheduler.model.clock import Clock as Clock
    from scheduler.model.errors import InputError as InputError
    from scheduler.model.job import Job as Job
    from scheduler.model.job import Need as Need
    from scheduler.model.job import Operation as Operation
    from scheduler.model.machine import Machine as Machine
    from scheduler.model.machine import Resource as Resource
    from scheduler.model.materials import Material as Material
    from scheduler.model.materials import Receipt as Receipt
    from scheduler.model.problem import Problem as Problem
    from scheduler.model.schedule import Assignment as Assignment
    from scheduler.model.schedule import Slot as Slot
    from scheduler.model.snapshot import Snapshot as Snapshot
    from shopsim.api.checking import check as check
    from shopsim.api.explaining import why as why
    from shopsim.api.replanning import replan as replan
    from shopsim.api.scoring import score as score
    from shopsim.api.shop import LiveShop as LiveShop
    from shopsim.api.simulating import simulate as simulate
    from shopsim.api.solving import pareto as pareto
    from shopsim.api.solving import solve as solve
    from shopsim.api.studies import compare as compare
    from shopsim.api.studies import whatif as whatif
    from shopsim.results.result import Result as Result
    from shopsim.simulation.policies.choice import Policy as Policy

_HOMES = {
    "Assignment": "scheduler.model.schedule",
    "Calendar": "scheduler.model.calendar",
    "Clock": "scheduler.model.clock",
    "InputError": "scheduler.model.errors",
    "Job": "scheduler.model.job",
    "LiveShop": "shopsim.api.shop",
    "Machine": "scheduler.model.machine",
    "Material": "scheduler.model.materials",
    "Need": "scheduler.model.job",
    "Operation": "scheduler.model.job",
    "Policy": "shopsim.simulation.policies.choice",
    "Problem": "scheduler.model.problem",
    "Receipt": "scheduler.model.materials",
    "Resource": "scheduler.model.machine",
    "Result": "shopsim.results.result",
    "Scenario": "scenarios.scenario",
    "Slot": "scheduler.model.schedule",
    "Snapshot": "scheduler.model.snapshot",
    "check": "shopsim.api.checking",
    "compare": "shopsim.api.studies",
    "example": "scenarios.examples",
    "generate": "scenarios.generators",
    "load": "scenarios.io.loading",
    "pareto": "shopsim.api.solving",
    "replan": "shopsim.api.replanning",
    "save": "scenarios.io.loading",
    "score": "shopsim.api.scoring",
    "simulate": "shopsim.api.simulating",
    "solve": "shopsim.api.solving",
    "whatif": "shopsim.api.studies",
    "why": "shopsim.api.explaining",
}

__all__ = list(_HOMES)


def _reports() -> _presenter.Presenter:
    import shopsim.reports

    return shopsim.reports


_presenter.present_with(_reports)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
