"""Charts of fronts, studies, loads and stock, and the look that all pictures share."""
