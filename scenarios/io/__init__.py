"""Readers and writers of problems and schedules."""

from scenarios.io.added_jobs import read_jobs
from scenarios.io.problem_reading import Reading, read_problem
from scenarios.io.problem_writing import PROBLEM_SUFFIXES, write_problem
from scenarios.io.schedules.given import (
    GivenActuals,
    GivenRows,
    as_actuals,
    as_plan,
    as_schedule,
    parse_row,
)
from scenarios.io.schedules.reading import (
    Actual,
    GivenPlan,
    MachineOrders,
    as_assignments,
    read_actuals,
    read_plan,
    read_schedule,
)
from scenarios.io.schedules.writing import assignment_rows, schedule_rows, write_schedule
from scenarios.io.tables.delimited import csv_text
from scenarios.io.tables.timing import parse_duration, parse_time

__all__ = [
    "PROBLEM_SUFFIXES",
    "Actual",
    "GivenActuals",
    "GivenPlan",
    "GivenRows",
    "MachineOrders",
    "Reading",
    "as_actuals",
    "as_assignments",
    "as_plan",
    "as_schedule",
    "assignment_rows",
    "csv_text",
    "parse_duration",
    "parse_row",
    "parse_time",
    "read_actuals",
    "read_jobs",
    "read_plan",
    "read_problem",
    "read_schedule",
    "schedule_rows",
    "write_problem",
    "write_schedule",
]
