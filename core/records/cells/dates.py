"""One date or time of day, in its usual spellings."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any

from .zones import zone_offset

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
_CLOCK = re.compile(
    r"(?:^|[t\s,_]+)(?:(?P<h>\d\d?)[:h](?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d+)?))?|(?<=\dt)(?P<packed>\d{4}|\d{6}))"
    r"\s*(?P<half>[ap])?(?(half)\.?m\b\.?)\s*(?P<zone>[a-z]*\s*(?:[+-]\d\d?:?(?:\d\d)?)?)$"
)
_FILLER = re.compile(
    r"\b(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b|(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b"
)
_MONTH_AND_YEAR = re.compile(r"[^\W\d_]+\.?[-'/ ]\d\d")
_TWO_DIGIT_PIVOT = 50
_EPOCH = date(1970, 1, 1).toordinal()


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
class Clock:
    """Seconds since midnight, and the minutes by which its zone is ahead of UTC."""

    seconds: float = 0.0
    offset: int | None = None


@dataclass(frozen=True)
class Spelled:
    """A date as written.

    Attributes
    ----------
    unordered : `month` and `day` are just the first and the second number.
    short : the year has two digits and comes last, so it could be the day.
    dayless : written as Jan-19.
    """

    year: int
    month: int
    day: int
    unordered: bool = False
    short: bool = False
    dayless: bool = False
    clock: Clock | None = None

    def days(self, order: str) -> int | None:
        """Days since 1970 when read in one of the DATE_ORDERS, or None if there is no such day."""
        year, month, day = self.year, self.month, self.day
        if self.unordered and order != "month_first":
            month, day = day, month
        if self.short and order == "year_first":
            year, day = full_year(f"{day:02}"), year % 100
        try:
            return date(year, month, day).toordinal() - _EPOCH
        except ValueError:
            return None


def _split_clock(text: str) -> tuple[str, Clock | None] | None:
    """The text before a time of day, and that time. None if it is no real time."""
    match = _CLOCK.search(text)
    if not match:
        return text, None
    packed = match["packed"]
    offset = zone_offset(match["zone"])
    hour, minute, second = (packed[:2], packed[2:4], packed[4:]) if packed else match.group("h", "m", "s")
    if int(hour) > 24 or int(minute) > 59 or (match["zone"] and offset is None):
        return None
    hours = int(hour) % 12 + 12 * (match["half"] == "p") if match["half"] else int(hour)
    seconds = 3600 * hours + 60 * int(minute) + float((second or "0").replace(",", "."))
    return text[: match.start()], Clock(seconds, offset)


def full_year(digits: str) -> int:
    """The year that two or four digits stand for."""
    year = int(digits)
    return year if len(digits) == 4 else year + (2000 if year < _TWO_DIGIT_PIVOT else 1900)


def _named_month(text: str, month: int, numbers: list[str], clock: Clock | None) -> Spelled | None:
    widths = [len(number) for number in numbers]
    if widths == [4]:
        return Spelled(int(numbers[0]), month, 1, clock=clock)
    if _MONTH_AND_YEAR.fullmatch(text):
        return Spelled(full_year(numbers[0]), month, 1, dayless=True, clock=clock)
    if len(widths) == 2 and min(widths) <= 2 and max(widths) in (2, 4):
        year, day = numbers if widths[0] == 4 else numbers[::-1]
        return Spelled(full_year(year), month, int(day), short=widths == [2, 2] and text[0].isdigit(), clock=clock)
    return None


def _calendar(text: str, clock: Clock | None) -> Spelled | None:
    text = _FILLER.sub(" ", text).strip()
    numbers = re.findall(r"\d+", text)
    words = re.findall(r"[^\W\d_]+", text)
    widths = [len(number) for number in numbers]
    if words:
        month = month_number(words[0]) if len(words) == 1 else None
        return _named_month(text, month, numbers, clock) if month else None
    if widths == [8] and text.isdigit():
        return Spelled(int(text[:4]), int(text[4:6]), int(text[6:]), clock=clock)
    if len(widths) == 3 and widths[0] == 4 and max(widths[1:]) <= 2:
        return Spelled(int(numbers[0]), int(numbers[1]), int(numbers[2]), clock=clock)
    if len(widths) == 3 and max(widths[:2]) <= 2 and widths[2] in (2, 4):
        short = widths[0] == widths[2] == 2
        return Spelled(full_year(numbers[2]), int(numbers[0]), int(numbers[1]), True, short, clock=clock)
    if sorted(widths) in ([1, 4], [2, 4]) and re.search(r"\d[-/_]\d", text):
        year, month_digits = numbers if widths[0] == 4 else numbers[::-1]
        return Spelled(int(year), int(month_digits), 1, clock=clock)
    return None


def _clock_of(moment: datetime | time) -> Clock:
    offset = moment.utcoffset()
    seconds = 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6
    return Clock(seconds, None if offset is None else round(offset.total_seconds() / 60))


def spell(cell: Any) -> Spelled | None:
    """The date in a cell, if there is one."""
    if isinstance(cell, date):
        return Spelled(cell.year, cell.month, cell.day, clock=_clock_of(cell) if isinstance(cell, datetime) else None)
    text = (f"{cell:.15g}" if isinstance(cell, float) else str(cell)).strip().casefold()
    if re.fullmatch(r"(19|20)\d{10}(\d\d)?", text):
        text = f"{text[:8]}t{text[8:]}"
    parts = _split_clock(text)
    spelled = _calendar(*parts) if parts else None
    return spelled if spelled and 1000 <= spelled.year < 3000 else None


def time_of_day(cell: Any) -> Clock | None:
    """The time in a cell that holds one and no date."""
    if isinstance(cell, time):
        return _clock_of(cell)
    parts = _split_clock(str(cell).strip().casefold())
    return parts[1] if parts and not parts[0] else None
