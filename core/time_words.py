"""Times and periods in the words that people use for them."""

from __future__ import annotations

from datetime import datetime, timedelta

import numpy as np

from .arrays import Array, true_runs
from .curves.axis import Axis

DAY_OF_YEAR = "day of the year"
MONTH_OF_YEAR = "month of the year"
HOUR_OF_DAY = "hour of the day"
YEAR = "year"
# Years laid over each other, until the axis shows whether its steps are days or months.
IN_YEAR = "time of the year"
# Spelt out, since strftime would follow the computer's language in the middle of an English sentence.
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_COMMON_YEAR = datetime(2001, 1, 1)


def calendar_months(axis: Axis) -> int:
    """The months from one time to the next, if every time begins a month; else 0."""
    if axis.kind != "date" or axis.is_scalar or (axis.values % 1).any():
        return 0
    if any(moment.day != 1 for moment in axis.moments):
        return 0
    return int(np.diff([12 * moment.year + moment.month for moment in axis.moments]).min())


def evident_time_unit(axis: Axis) -> str:
    """What an axis of numbers counts, where the numbers alone leave little doubt."""
    values = axis.values
    if axis.kind != "number" or axis.is_scalar or (values % 1).any():
        return ""
    if values[0] == 1 and values[-1] == len(values) and len(values) in (365, 366):
        return DAY_OF_YEAR
    return YEAR if values[0] >= 1850 and values[-1] <= 2150 else ""


def time_unit_of(axis: Axis, stated: str = "") -> str:
    """What an axis counts, from what is `stated` about it and from its numbers; empty for dates."""
    if axis.kind != "number" or axis.is_scalar:
        return ""
    evident = evident_time_unit(axis)
    if stated == IN_YEAR:
        return MONTH_OF_YEAR if np.isin(axis.values, range(1, 13)).all() else DAY_OF_YEAR
    return evident if not stated or evident.startswith(stated) else stated


def date_text(moment: datetime) -> str:
    """'16 Jul 2005'."""
    return f"{moment.day} {MONTHS[moment.month - 1]} {moment.year}"


def span_text(first: datetime, last: datetime) -> str:
    """'16 Jul to 31 Aug 2005'."""
    if first.date() == last.date():
        return date_text(first)
    start = date_text(first)
    return f"{start.rsplit(' ', 1)[0] if first.year == last.year else start} to {date_text(last)}"


def _months_text(first: datetime, last: datetime, months: int, link: str) -> str:
    """From the month of `first` to the end of the step of so many months that begins at `last`."""
    year, month = divmod(12 * last.year + last.month - 2 + months, 12)
    if months % 12 == 0 and first.month == 1:
        return str(year) if year == first.year else f"{first.year}{link}{year}"
    end = f"{MONTHS[month]} {year}"
    if (first.year, first.month - 1) == (year, month):
        return end
    return f"{MONTHS[first.month - 1]}{'' if first.year == year else f' {first.year}'}{link}{end}"


def _date_texts(axis: Axis) -> list[str]:
    if months := calendar_months(axis):
        return [_months_text(moment, moment, months, "–") for moment in axis.moments]
    return [date_text(moment) + axis.text(time)[len("2005-07-16") :] for time, moment in enumerate(axis.moments)]


def _number_text(value: float, time_unit: str) -> str:
    if time_unit == DAY_OF_YEAR and 1 <= value < 366:
        moment = _COMMON_YEAR + timedelta(days=value - 1)
        return f"day {value:g} ({moment.day} {MONTHS[moment.month - 1]})"
    if time_unit == MONTH_OF_YEAR and value in range(1, 13):
        return MONTHS[int(value) - 1]
    if time_unit == HOUR_OF_DAY:
        return "{:02d}:{:02d}".format(*divmod(round(60 * value), 60))
    if time_unit in ("", YEAR):
        return f"{value:g}"
    return f"{time_unit.split(' of the ')[0]} {value:g}"


def time_texts(axis: Axis, time_unit: str = "") -> list[str]:
    """Each time of the axis. `time_unit` says what an axis of numbers counts."""
    if axis.kind == "date":
        return _date_texts(axis)
    counted = time_unit if axis.is_scalar else time_unit_of(axis, time_unit)
    return [_number_text(float(value), counted) for value in axis.values]


def run_texts(axis: Axis, flags: Array, time_unit: str = "") -> list[str]:
    """Each run of flagged times."""
    if months := calendar_months(axis):
        return [
            _months_text(axis.moments[first], axis.moments[last], months, " to ") for first, last in true_runs(flags)
        ]
    texts = time_texts(axis, time_unit)
    return [texts[first] + ("" if first == last else f" to {texts[last]}") for first, last in true_runs(flags)]


def period_text(axis: Axis) -> str:
    """The dates or years that an axis covers; empty if it has none."""
    if axis.kind == "date" and not calendar_months(axis):
        return span_text(axis.moments[0], axis.moments[-1])
    if axis.kind == "date" or evident_time_unit(axis) == YEAR:
        return run_texts(axis, np.ones(len(axis), bool))[0]
    return ""


def duration_unit(axis: Axis, time_unit: str = "") -> str:
    """What a length of time on the axis is counted in, in the plural."""
    if axis.kind == "date":
        return "days"
    counted = time_unit_of(axis, time_unit).split(" of the ")[0].lower()
    return f"{counted}s" if counted in ("hour", "day", "week", "month", "year") else "time units"
