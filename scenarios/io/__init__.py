"""Readers and writers of problems and schedules."""

from scenarios.io.added_jobs import read_jobs
from scenarios.io.given_schedules import GivenActuals, GivenRows, as_actuals, as_schedule, parse_row
from scenarios.io.problem_reading import Reading, read_problem
from scenarios.io.problem_writing import PROBLEM_SUFFIXES, write_problem
from scenarios.io.schedule_reading import Actual, MachineOrders, read_actuals, read_schedule
from scenarios.io.schedule_writing import schedule_rows, write_schedule
from scenarios.io.tables.delimited import csv_text
from scenarios.io.tables.timing import parse_duration, parse_time

__all__ = [
    "PROBLEM_SUFFIXES",
    "Actual",
    "GivenActuals",
    "GivenRows",
    "MachineOrders",
    "Reading",
    "as_actuals",
    "as_schedule",
    "csv_text",
    "parse_duration",
    "parse_row",
    "parse_time",
    "read_actuals",
    "read_jobs",
    "read_problem",
    "read_schedule",
    "schedule_rows",
    "write_problem",
    "write_schedule",
]
