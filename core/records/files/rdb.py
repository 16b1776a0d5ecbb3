"""The USGS's tab-separated time series, where each site has a header of its own and a column for each sensor."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice

from ...progress import Progress
from ..cells.units import is_unit
from .header import Row, is_format_row
from .streamed import RowTable

_HEADER = re.compile(r"^agency_cd\tsite_no\tdatetime\t.*\d_\d{5}", re.MULTILINE)
# The number of the series, then the codes of its parameter and of its daily statistic.
_SERIES = re.compile(r"(\d+)_(\d{5})(?:_(\d{5}))?")
_DESCRIBED = re.compile(r"#\s+\d+\s+(\d{5})\s+(?:\d{5}\s+)?(?:-?\d+\s+)?(\D.*)")
_FIELDS = "site_no datetime tz_cd result_va remark_cd parm_cd parm_nm stat_cd parm_unit sensor heading".split()


def is_time_series(start: str) -> bool:
    """True of a file that begins so."""
    return bool(_HEADER.search(start))


def _sensors(header: Row, descriptions: dict[str, str]) -> list[tuple[int, int | None, list[str]]]:
    """For each column of values: where it is, where its remarks are, and what it measures."""
    seen: Counter[tuple[str, str]] = Counter()
    sensors = []
    for column, heading in enumerate(header):
        if series := _SERIES.fullmatch(heading):
            code = series[2]
            statistic = series[3] or ""
            seen[code, statistic] += 1
            name = re.sub(r"\s*\([A-Z][a-z]+\)$", "", descriptions.get(code, ""))
            unit = next(filter(is_unit, name.split(",")[1:]), "").strip()
            remarks = header.index(f"{heading}_cd") if f"{heading}_cd" in header else None
            sensors.append((column, remarks, [code, name, statistic, unit, str(seen[code, statistic]), heading]))
    return sensors


def _readings(rows: Iterator[Row]) -> Iterator[tuple[int, Row]]:
    """A row for each value, with the number of the line that it is on."""
    descriptions: dict[str, str] = {}
    sensors = []
    zone = None
    width = 0
    for number, row in enumerate(rows, 1):
        if len(row) < 3 or row[0].startswith("#"):
            if described := _DESCRIBED.fullmatch(" ".join(row).strip()):
                descriptions[described[1]] = described[2]
        elif row[0] == "agency_cd":
            sensors = _sensors(row, descriptions)
            zone = row.index("tz_cd") if "tz_cd" in row else None
            width = len(row)
        elif not (row[0][:1].isdigit() and is_format_row(row)):
            row = [*row, *[""] * (width - len(row))]
            for column, remarks, described_as in sensors:
                remark = row[remarks] if remarks else ""
                yield number, [row[1], row[2], row[zone] if zone else "", row[column], remark, *described_as]


class TimeSeriesTable(RowTable):
    """The file with one value to a row, under the names that the USGS gives to the fields of its samples."""

    def __init__(self, name: str, rows: Callable[[], Iterator[Row]], notes: list[str], progress: Progress) -> None:
        def long_rows() -> Iterator[Row]:
            yield _FIELDS
            yield from (row for _, row in _readings(rows()))

        super().__init__(name, long_rows, notes, progress)
        self._lines = rows
        self._line_numbers: list[int] = []

    def row_name(self, row: int) -> str:
        if row >= len(self._line_numbers):
            self._line_numbers = [number for number, _ in islice(_readings(self._lines()), 2 * row + 1)]
        return f"row {self._line_numbers[row]}"
