"""The time of each row, from a date, a time of day and a zone that may each have a field of their own."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from ...arrays import Array
from ...curves.axis import SECONDS_PER_DAY
from ...errors import listing
from ..cells.dates import Clock, full_year, month_number, time_of_day
from ..cells.numbers import looks_numeric
from ..cells.times import Times, clock_columns, counted_dates, read_times, refuse_bad_times, to_the_second
from ..cells.zones import MINUTES_PER_DAY, heading_offset, offset_text, offsets_in, zone_offset
from ..coded import Coded, combinations
from ..ids import id_text
from ..table import Table
from .long import TimeFields
from .repeats import at_a_few_sites, visits
from .request import RecordFields

# Sites with this many readings a day are loggers, whose time of day matters.
SEVERAL_A_DAY = 1.5
Needed = Callable[[Array], Array]


def _whole(cell: Any) -> int:
    return int(float(id_text(cell)))


def _iso_date(parts: dict[str, Any]) -> str | None:
    """A date as text, or its parts as they are if they make none, for the message."""
    if not id_text(parts["year"]):
        return None
    try:
        year = full_year(f"{_whole(parts['year']):02}")
        if "day of the year" in parts:
            return date.fromordinal(date(year, 1, 1).toordinal() + _whole(parts["day of the year"]) - 1).isoformat()
        month = month_number(str(parts["month"])) or _whole(parts["month"])
        return f"{year}-{month:02}-{_whole(parts.get('day', 1)):02}"
    except (ValueError, OverflowError):
        return " / ".join(id_text(cell) or "?" for cell in parts.values())


def _from_parts(table: Table, rows: Array, fields: dict[str, str]) -> Coded:
    fields = {part: field for part, field in fields.items() if part not in ("hour", "minute")}
    member, cells = combinations([table.coded(field).take(rows) for field in fields.values()])
    return Coded(member, [[_iso_date(dict(zip(fields, row))) for row in cells]])


def _clocks(cells: Coded, per_unit: int | None = None) -> list[Clock | None]:
    """Each level as a time of day. Plain numbers are fractions of a day, hours, or written as 1430."""
    levels = cells.levels()
    numbers = [float(id_text(cell).replace(",", ".")) if _is_plain(cell) else None for cell in levels]
    greatest = max(filter(None, numbers), default=0)

    def clock(number: float) -> Clock | None:
        if per_unit or greatest <= 24:
            return Clock(number * (per_unit or (SECONDS_PER_DAY if greatest < 1 else 3600)))
        packed = int(number) * (100 if greatest <= 2400 else 1)
        return time_of_day(f"{packed // 10_000}:{packed // 100 % 100:02}:{packed % 100:02}")

    return [time_of_day(cell) if number is None else clock(number) for cell, number in zip(levels, numbers)]


def _is_plain(cell: Any) -> bool:
    text = id_text(cell).replace(",", ".")
    return looks_numeric(cell) and text.replace(".", "", 1).isdigit()


def _with_clock(times: Times, cells: Coded, per_unit: int | None) -> tuple[Times, Array]:
    """The dates with a time of day, and the rows that have none."""
    seconds, offset = (column[cells.codes] for column in clock_columns(_clocks(cells, per_unit)))
    values = to_the_second(times.values + np.nan_to_num(seconds) / SECONDS_PER_DAY)
    return replace(times, values=values, offset=times.offset if np.isnan(offset).all() else offset), np.isnan(seconds)


def _clock_matters(site: Array, time: Array, request: RecordFields) -> bool:
    """Samples are compared by their day, whatever the hour of the visit."""
    if request.every_clock or request.steps.is_within_a_day:
        return True
    some = at_a_few_sites(site)
    some = some[~np.isnan(time[some])]
    moments, days = (visits(site[some], each).max(initial=0) + 1 for each in (time[some], np.floor(time[some])))
    return bool(moments >= SEVERAL_A_DAY * days)


def _offsets(times: Times, table: Table, rows: Array, fields: TimeFields) -> Array | None:
    if times.offset is not None:
        return times.offset
    if fields.zone:
        offsets = table.coded(fields.zone).take(rows).map(lambda cell: zone_offset(id_text(cell)), np.float32)
        return None if np.isnan(offsets).all() else offsets
    stated = [offset for field in fields.all if (offset := heading_offset(field)) is not None]
    return np.full(len(rows), stated[0], np.float32) if stated else None


def _in_zone(times: Times, offset: Array | None, zone: str, name: str, notes: list[str]) -> Times:
    """Times that have a zone, moved to TIME_ZONE if that is given. They keep an offset only if they differ in it."""
    values = times.values
    if zone:
        offsets_in(zone, np.zeros(0))
    if offset is None or not (zoned := ~np.isnan(offset) & ~np.isnan(values)).any():
        if zone:
            notes.append(f"'{name}': the times have no zone of their own, so they were taken to be in {zone} already.")
        return replace(times, offset=None)
    if zone:
        values = values.copy()
        offset = offset.copy()
        utc = values[zoned] - offset[zoned].astype(float) / MINUTES_PER_DAY
        offset[zoned] = offsets_in(zone, utc)
        values[zoned] = to_the_second(utc + offset[zoned].astype(float) / MINUTES_PER_DAY)
    written, counts = np.unique(offset[zoned], return_counts=True)
    if zone:
        notes.append(f"'{name}': the times were converted to {zone}.")
    elif written.any():
        zones = listing(map(offset_text, written))
        notes.append(f"'{name}': days are those of the clock that the times are written by ({zones}).")
    offset = np.where(zoned, offset, written[counts.argmax()]).astype(np.int16) if len(written) > 1 else None
    return replace(times, values=values, offset=offset)


def read_moments(
    table: Table, rows: Array, site: Array, fields: TimeFields, request: RecordFields, needed: Needed, notes: list[str]
) -> Times:
    """The times of `rows`, which are at `site`. `needed` keeps the positions at which a bad time is an error."""
    parts = dict(fields.parts)
    field = fields.date or parts["year"]
    cells = table.coded(field).take(rows) if fields.date else _from_parts(table, rows, parts)
    times = read_times(cells, table.naming(field, rows), request.date_order, needed)
    if counted := counted_dates(times, field, table.from_1904):
        times = counted[0]
        notes.append(f"{table.where(field)}: the numbers were read as {counted[1]}. Rename the field if they are not.")
    if times.kind != "date":
        return times
    clocks = [(fields.clock, None), (parts.get("hour"), None), (parts.get("minute") if "hour" in parts else None, 60)]
    dates_alone = not (np.nan_to_num(times.values) % 1).any()
    separate = [(name, per_unit) for name, per_unit in clocks if name and dates_alone]
    # A date alone is the same day in every zone.
    if dates_alone and not separate and times.offset is None:
        return times
    unread = {}
    for name, per_unit in separate:
        times, unread[name] = _with_clock(times, table.coded(name).take(rows), per_unit)
    wanted = not separate or _clock_matters(site, times.values, request)
    for name in unread if wanted else ():
        fault = "is not a time of day. Write it as 14:30."
        refuse_bad_times(table.coded(name).take(rows), unread[name], table.naming(name, rows), needed, fault)
    # Databases and QGIS write a plain date as midnight in UTC.
    if dates_alone and not separate and times.offset is not None and not np.nan_to_num(times.offset).any():
        return replace(times, offset=None)
    if wanted or request.time_zone:
        times = _in_zone(times, _offsets(times, table, rows, fields), request.time_zone, table.name, notes)
    return times if wanted else replace(times, values=np.floor(times.values), offset=None)
