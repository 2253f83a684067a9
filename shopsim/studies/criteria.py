"""What a study judges its runs by: the name of a measure, or a user's function of the run."""

import math
from collections.abc import Callable
from numbers import Real
from typing import NamedTuple

from scheduler.model.errors import InputError, unknown
from shopsim.results.measures import STUDY_MEASURES
from shopsim.results.run import Run
from shopsim.simulation.policies.choice import name_of

GivenMeasure = str | Callable[[Run], float]

# A function is not called by one of these names, which rows of results have already.
_TAKEN = (
    *("scenario", "source", "policy", "replication", "error", "runs", "failed", "seed", "weights"),
    *("lookahead", "warmup", "horizon", "version", "change", "value", "job", "response", "effect"),
    *("saving", "load", "period", "drift", "frozen", "effort"),
)


class Criterion(NamedTuple):
    """The `name` is that of its column in results."""

    name: str = "objective"
    function: Callable[[Run], float] | None = None

    def of(self, run: Run) -> dict[str, float]:
        """What the function adds to the run's measures."""
        if self.function is None:
            return {}
        value = self.function(run)
        if not (isinstance(value, Real) and math.isfinite(value)):
            raise InputError(f"the measure {self.name} gave {value!r}, not a finite number")
        return {self.name: float(value)}


def as_criterion(given: GivenMeasure) -> Criterion:
    if callable(given):
        name = name_of(given).replace("<lambda>", "measure")
        return Criterion(f"own_{name}" if name in {*STUDY_MEASURES, *_TAKEN} else name, given)
    name = str(given).strip().lower().replace("-", "_").replace("utilization", "utilisation")
    if name not in STUDY_MEASURES:
        raise InputError(unknown("measure", given, STUDY_MEASURES))
    return Criterion(name)
