"""Dates and times in their usual spellings."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np

from ...arrays import Array
from ...curves.axis import SECONDS_PER_DAY, to_days
from ...errors import RiverKrigeError
from .numbers import NumberReader, is_missing, looks_numeric

# English, German, French, Spanish, Italian, Dutch and Portuguese, without accents.
_MONTH_NAMES = (
    "january januar janvier enero gennaio januari janeiro janner",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_ZONES = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "west": 1,
    "bst": 1,
    "cet": 1,
    "cest": 2,
    "mez": 1,
    "mesz": 2,
    "eet": 2,
    "eest": 3,
}
_ZONES.update({"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7})
_CLOCK = re.compile(
    r"(?:^|[t\s,_]+)(?:(?P<h>\d\d?)[:h](?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d+)?))?|(?<=\dt)(?P<packed>\d{4}|\d{6}))"
    r"\s*(?P<half>[ap])?(?(half)\.?m\.?)\s*(?P<zone>[a-z]+)?\s*(?:(?P<sign>[+-])(?P<zh>\d\d?):?(?P<zm>\d\d)?)?$"
)
_FILLER = re.compile(
    r"\b(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b|(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b"
)
_TWO_DIGIT_PIVOT = 50
# The plausible range of each count, its origin in days since 1970, and its units per day.
_COUNTED_DATES = {"spreadsheet day numbers": (1e4, 7e4, -25_569, 1), "Unix time": (1e8, 4e9, 0, SECONDS_PER_DAY)}


def month_number(word: str) -> int | None:
    """1 to 12 for a month's name or its first three or more letters."""
    word = unicodedata.normalize("NFKD", word.casefold()).encode("ascii", "ignore").decode().strip(" .")
    found = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return found[0] if len(found) == 1 else None


@dataclass(frozen=True)
class Spelled:
    """A date as written. If `unordered`, `month` and `day` are just the first and second number."""

    year: int
    month: int
    day: int
    unordered: bool = False
    clock: timedelta = timedelta()
    offset: timedelta | None = None

    def moment(self, day_first: bool) -> datetime:
        """The moment, in UTC if a zone was given. Raises ValueError if there is no such day."""
        month, day = (self.day, self.month) if self.unordered and day_first else (self.month, self.day)
        return datetime(self.year, month, day) + self.clock - (self.offset or timedelta())


def _split_clock(text: str) -> tuple[str, timedelta, timedelta | None] | None:
    """The text before a time of day, that time, and its zone's offset."""
    match = _CLOCK.search(text)
    if not match:
        return text, timedelta(), None
    packed = match["packed"]
    zone = match["zone"]
    hour, minute, second = (packed[:2], packed[2:4], packed[4:]) if packed else match.group("h", "m", "s")
    if int(hour) > 24 or int(minute) > 59 or (zone and zone not in _ZONES):
        return None
    hours = int(hour) % 12 + 12 * (match["half"] == "p") if match["half"] else int(hour)
    clock = timedelta(hours=hours, minutes=int(minute), seconds=float((second or "0").replace(",", ".")))
    offset = timedelta(hours=_ZONES[zone]) if zone else None
    if match["sign"]:
        offset = int(match["sign"] + "1") * timedelta(hours=int(match["zh"]), minutes=int(match["zm"] or 0))
    return text[: match.start()], clock, offset


def _full_year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) == 4 else year + (2000 if year < _TWO_DIGIT_PIVOT else 1900)


def _calendar(text: str) -> tuple[int, int, int, bool] | None:
    """Year, month, day, and whether the last two might be the other way round."""
    text = _FILLER.sub(" ", text)
    numbers = re.findall(r"\d+", text)
    words = re.findall(r"[^\W\d_]+", text)
    widths = [len(number) for number in numbers]
    if words:
        month = month_number(words[0]) if len(words) == 1 else None
        if month and widths == [4]:
            return int(numbers[0]), month, 1, False
        if month and len(widths) == 2 and min(widths) <= 2 and max(widths) in (2, 4):
            year, day = numbers if widths[0] == 4 else numbers[::-1]
            return _full_year(year), month, int(day), False
    elif widths == [8] and text.strip().isdigit():
        return int(numbers[0][:4]), int(numbers[0][4:6]), int(numbers[0][6:]), False
    elif len(widths) == 3 and widths[0] == 4 and max(widths[1:]) <= 2:
        return int(numbers[0]), int(numbers[1]), int(numbers[2]), False
    elif len(widths) == 3 and max(widths[:2]) <= 2 and widths[2] in (2, 4):
        return _full_year(numbers[2]), int(numbers[0]), int(numbers[1]), True
    elif sorted(widths) in ([1, 4], [2, 4]) and re.search(r"\d[-/_]\d", text):
        year, month_digits = numbers if widths[0] == 4 else numbers[::-1]
        return int(year), int(month_digits), 1, False
    return None


def spell(cell: Any) -> Spelled | None:
    """The date in a cell, if there is one."""
    if isinstance(cell, datetime):
        clock = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second + cell.microsecond / 1e6)
        return Spelled(cell.year, cell.month, cell.day, False, clock, cell.utcoffset())
    if isinstance(cell, date):
        return Spelled(cell.year, cell.month, cell.day)
    text = (f"{cell:.15g}" if isinstance(cell, float) else str(cell)).strip().casefold()
    if re.fullmatch(r"(19|20)\d{10}(\d\d)?", text):
        text = f"{text[:8]}t{text[8:]}"
    parts = _split_clock(text)
    calendar = _calendar(parts[0]) if parts else None
    return Spelled(*calendar, *parts[1:]) if parts and calendar and 1000 <= calendar[0] < 3000 else None


def _hour_or_month(cell: Any) -> float | None:
    """A time of day alone as hours, or a month's name alone as its number."""
    if isinstance(cell, time):
        return cell.hour + cell.minute / 60 + cell.second / 3600
    parts = _split_clock(str(cell).strip().casefold())
    return parts[1].total_seconds() / 3600 if parts and not parts[0] else month_number(str(cell))


def _day_first(spelled: dict[Any, Spelled], order: str, where: Callable[[Any], str]) -> bool:
    if order != "auto":
        return order == "day_first"
    unordered = {cell: each for cell, each in spelled.items() if each.unordered and each.month != each.day}
    day_first = next((cell for cell, each in unordered.items() if each.month > 12), None)
    month_first = next((cell for cell, each in unordered.items() if each.day > 12), None)
    if day_first and month_first:
        raise RiverKrigeError(
            f"{where(day_first)}: '{day_first}' has the day first, but '{month_first}' has the month first. "
            "Write all dates one way, best as 2005-07-16."
        )
    if unordered and not day_first and not month_first:
        cell = next(iter(unordered))
        raise RiverKrigeError(
            f"{where(cell)}: the date '{cell}' is ambiguous, as day and month cannot be told apart. "
            "Set DATE_ORDER to day_first or month_first, or write dates as 2005-07-16."
        )
    return bool(day_first)


@dataclass(frozen=True, eq=False)
class Times:
    """Times as axis values, NaN where missing. `zoned` is true if some were moved to UTC."""

    values: Array
    kind: str
    zoned: bool = False


def read_times(cells: Sequence[Any], where: Callable[[int], str], order: str = "auto") -> Times:
    """Read dates, or failing that numbers, hours of the day or months' names."""
    cells = [str(cell) if isinstance(cell, (list, dict)) else cell for cell in cells]
    distinct = [cell for cell in dict.fromkeys(cells) if not is_missing(cell)]
    spelled = {cell: found for cell in distinct if (found := spell(cell))}
    numeric = all(map(looks_numeric, distinct))
    if numeric and not (spelled and len(spelled) == len(distinct) and all(0 < s.month < 13 for s in spelled.values())):
        return Times(NumberReader(comma_hint=order == "day_first").read(cells, where), "number")
    day_first = _day_first(spelled, order, lambda cell: where(cells.index(cell)))
    read: dict[Any, float] = {}
    for cell in distinct:
        try:
            value = to_days(spelled[cell].moment(day_first)) if spelled else _hour_or_month(cell)
        except (KeyError, ValueError):
            value = None
        if value is None:
            raise RiverKrigeError(
                f"{where(cells.index(cell))}: '{cell}' is not a date or a number. "
                "Write it as 2005-07-16 or 2005-07-16 14:30."
            )
        read[cell] = value
    zoned = any(each.offset for each in spelled.values())
    return Times(
        np.array([read.get(cell, np.nan) for cell in cells], dtype=float), "date" if spelled else "number", zoned
    )


def counted_dates(times: Times, field: str) -> tuple[Times, str] | None:
    """Dates, and what they were, if a field named like a date holds a spreadsheet's day numbers or Unix time."""
    known = times.values[~np.isnan(times.values)]
    if times.kind == "number" and len(known) and re.search(r"dat[eu]|fecha|timestamp", field, re.IGNORECASE):
        for name, (low, high, origin, per_day) in _COUNTED_DATES.items():
            if low <= known.min() and known.max() <= high:
                return Times(
                    np.round((origin + times.values / per_day) * SECONDS_PER_DAY) / SECONDS_PER_DAY, "date"
                ), name
    return None
