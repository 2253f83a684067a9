"""Studies: many runs, summed up in an answer."""

from shopsim.studies.comparing import compare
from shopsim.studies.replicating import simulate
from shopsim.studies.sweeping import whatif

__all__ = ["compare", "simulate", "whatif"]
