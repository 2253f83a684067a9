"""The ways in which tables lay out routes and orders."""
