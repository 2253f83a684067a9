"""The ways in which a sheet lays out routes."""
