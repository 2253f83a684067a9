"""Readers and writers of problems and schedules."""

from scenarios.formats.added_jobs import read_jobs
from scenarios.formats.csv_writing import csv_text
from scenarios.formats.problem_reading import Reading, read_problem
from scenarios.formats.problem_writing import PROBLEM_SUFFIXES, write_problem
from scenarios.formats.schedule_reading import Actual, MachineOrders, read_actuals, read_schedule
from scenarios.formats.schedule_writing import schedule_rows, write_schedule
from scenarios.formats.tables.timing import parse_duration, parse_time

__all__ = [
    "PROBLEM_SUFFIXES",
    "Actual",
    "MachineOrders",
    "Reading",
    "csv_text",
    "parse_duration",
    "parse_time",
    "read_actuals",
    "read_jobs",
    "read_problem",
    "read_schedule",
    "schedule_rows",
    "write_problem",
    "write_schedule",
]
