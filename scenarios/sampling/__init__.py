"""The random futures of a scenario."""
