"""Units of time, and durations that carry their own: 1.5h, 1h 30min, 01:30."""

import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta

from scenarios.io.tables.cells import Cell, folded
from scheduler.model.clock import SECONDS_PER_UNIT

SECONDS = {**SECONDS_PER_UNIT, "millisecond": 0.001, "week": 7 * 86400}
UNITS = {
    spelling: unit
    for unit, spellings in {
        "millisecond": "ms milliseconds",
        "second": "s sec secs second seconds 秒",
        "minute": "m min mins minute minutes minuten 分 分钟",
        "hour": "h hr hrs hour hours stunden 时 小时",
        "day": "d day days 天",
        "week": "week weeks wk 周",
    }.items()
    for spelling in spellings.split()
}

_PART = r"(\d[\d.,]*|\.\d+) ?([^\W\d]+)\.?,? ?"
_ON_A_CLOCK = re.compile(r"(?:(\d{1,6}) days?,? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
# A workbook shows 25:00 in a cell formatted hh:mm as a moment early in 1900.
_DAY_ZERO = datetime(1899, 12, 31)


def seconds_in(cell: Cell, number: Callable[[str], float | None]) -> float | None:
    """The length in seconds, if the cell states its own unit. `number` reads the digits."""
    if isinstance(cell, date):
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        return (moment - _DAY_ZERO).total_seconds() if cell.year == 1900 else None
    if isinstance(cell, time):
        return (datetime.combine(_DAY_ZERO, cell, None) - _DAY_ZERO).total_seconds()
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    text = folded(cell)
    if len(text) > 40:
        return None
    if match := _ON_A_CLOCK.fullmatch(text):
        days, hours, minutes, seconds = map(float, match.groups("0"))
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    text = re.sub(r"^(\d+ ?h ?[0-5]\d)$", r"\1m", text.removeprefix("pt"))  # 1h30, PT1H30M
    if not re.fullmatch(f"(?:{_PART})+", text):
        return None
    total = 0.0
    for digits, unit in re.findall(_PART, text):
        if unit not in UNITS or (amount := number(digits)) is None:
            return None
        total += amount * SECONDS[UNITS[unit]]
    return total
