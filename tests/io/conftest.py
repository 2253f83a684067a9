from datetime import date, datetime, time, timedelta

import pytest
import xlsxwriter

from scenarios.io import read_problem
from scheduler.model.errors import InputError

FORMATS = {datetime: "yyyy-mm-dd hh:mm", date: "yyyy-mm-dd", time: "hh:mm", timedelta: "[h]:mm"}


@pytest.fixture
def saved(tmp_path):
    """Save text, bytes, or sheets of rows as a workbook. A row may be comma-separated text."""

    def save(content, name=None):
        path = tmp_path / (name or ("shop.xlsx" if isinstance(content, dict) else "shop.csv"))
        if not isinstance(content, dict):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
            return path
        with xlsxwriter.Workbook(path, {"strings_to_numbers": True}) as book:
            for title, rows in content.items():
                sheet = book.add_worksheet(title)
                for at, row in enumerate(rows):
                    for column, cell in enumerate(row.split(",") if isinstance(row, str) else row):
                        shape = [code for kind, code in FORMATS.items() if isinstance(cell, kind)]
                        style = book.add_format({"num_format": shape[0]}) if shape else None
                        sheet.write(at, column, cell, style)
        return path

    return save


@pytest.fixture
def read(saved):
    return lambda content, name=None, **options: read_problem(saved(content, name), **options)


@pytest.fixture
def refusal(read):
    """The message with which a file is refused."""

    def message(content, name=None, **options):
        with pytest.raises(InputError) as caught:
            read(content, name, **options)
        return str(caught.value)

    return message
