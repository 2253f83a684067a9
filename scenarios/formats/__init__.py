"""Readers and writers of problems and schedules."""

from scenarios.formats.csv_writing import csv_text
from scenarios.formats.problem_reading import Reading, read_jobs, read_problem
from scenarios.formats.problem_writing import write_problem
from scenarios.formats.schedule_reading import Actual, MachineOrders, read_actuals, read_schedule
from scenarios.formats.schedule_writing import schedule_rows, write_schedule

__all__ = [
    "Actual",
    "MachineOrders",
    "Reading",
    "csv_text",
    "read_actuals",
    "read_jobs",
    "read_problem",
    "read_schedule",
    "schedule_rows",
    "write_problem",
    "write_schedule",
]
