"""Studies: many replications of a simulation, summed up in an answer."""
