"""Schedules and actuals, read and written."""
