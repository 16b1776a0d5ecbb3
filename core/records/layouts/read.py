"""Any layout of records, as one list of readings."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array, norms
from ...errors import RiverKrigeError, counted, distance_text, listing
from ...limits import check_limit
from ..cells.dates import counted_dates, read_times
from ..cells.numbers import NumberReader, is_missing, looks_numeric
from ..ids import id_text, match_ids
from ..readings import GAPS_FIELD, Readings, gap_flags
from ..table import Table
from . import long
from .wide import WideFields, chosen_fields, detect_fields, is_result_field

# Metres by which the rows of one site may differ, as repeated GPS fixes do.
SAME_SITE = 250.0


@dataclass(frozen=True)
class RecordFields:
    """Where the curves are. Whatever is not given is looked for, but times only if they are `timed`."""

    curve_fields: tuple[str, ...] = ()
    site_id: str | None = None
    series_id: str | None = None
    time_field: str | None = None
    value_field: str | None = None
    date_order: str = "auto"
    decimal_mark: str = "auto"
    timed: bool = True


def _stated_gaps(sites: Table, wide: WideFields) -> Array | None:
    if not sites.find(GAPS_FIELD) or not is_result_field(wide.fields[0]):
        return None
    return np.ravel([gap_flags(text, wide.axis) for text in sites.column(GAPS_FIELD)])


def _from_wide(sites: Table, wide: WideFields, numbers: NumberReader, notes: list[str]) -> Readings:
    count = len(sites)
    width = len(wide.fields)
    check_limit("values", count * width, f"'{sites.name}'")
    if not wide.timed:
        notes.append(f"The curve fields' names hold no times, so they are taken in the order given, as 1 to {width}.")
    sites.fetch([*wide.fields, *filter(None, [sites.find(GAPS_FIELD)])])
    cells = [cell for name in wide.fields for cell in sites.column(name)]
    values, censored = numbers.read_censored(
        cells, lambda index: sites.where(wide.fields[index // count], index % count)
    )
    site = np.repeat(np.arange(count), width)
    time = np.tile(wide.axis.values, count)
    value = values.reshape(width, count).T.ravel()
    return Readings(
        site,
        time,
        value,
        wide.axis.kind,
        np.arange(count),
        _stated_gaps(sites, wide),
        tuple(wide.fields),
        censored=censored.reshape(width, count).T.ravel(),
    )


def _explode(table: Table, value_field: str, time_field: str | None) -> tuple[Array, list[Any], list[Any]]:
    """The row, time and value of each item of a field of lists."""
    rows: list[int] = []
    times: list[Any] = []
    values: list[Any] = []
    time_cells = table.column(time_field) if time_field else [None] * len(table)
    for row, (cell, time_cell) in enumerate(zip(table.column(value_field), time_cells)):
        items = [] if is_missing(cell) else long.as_array(cell)
        if items is None:
            raise RiverKrigeError(f"{table.where(value_field, row)}: '{cell}' is not a list. Write it as [1.5, 2, 3].")
        own = list(items) if isinstance(items, dict) else long.as_array(time_cell) or range(1, len(items) + 1)
        if items and len(own) != len(items):
            raise RiverKrigeError(
                f"{table.where(value_field, row)}: {len(items)} values have {len(own)} times. Give one for each."
            )
        rows += [row] * len(items)
        times += list(own)[: len(items)]
        values += items.values() if isinstance(items, dict) else items
    return np.array(rows, np.intp), times, values


def _from_long(
    table: Table,
    site: Array,
    candidates: Array,
    named: dict[str, str],
    order: str,
    numbers: NumberReader,
    notes: list[str],
) -> Readings:
    """Readings from the rows of `table`, each of which belongs to `site`, or to none (-1)."""
    value_field = named["value_field"]
    time_field = named.get("time_field")
    bounds = None
    if long.holds_arrays(table, value_field):
        rows, time_cells, cells = _explode(table, value_field, time_field)
    else:
        rows = np.arange(len(table))
        time_cells = list(table.column(time_field)) if time_field else [0] * len(table)
        cells = list(table.column(value_field))
        qualifier = long.qualifier_field(table, value_field)
        bounds = table.column(qualifier) if qualifier else None
    values, censored = numbers.read_censored(cells, lambda index: table.where(value_field, rows[index]), bounds)
    times = read_times(time_cells, lambda index: table.where(time_field or value_field, rows[index]), order)
    if time_field and (recognised := counted_dates(times, time_field)):
        times = recognised[0]
        notes.append(
            f"{table.where(time_field)}: the numbers were read as {recognised[1]}. Rename the field if they are not."
        )
    if times.zoned:
        notes.append(f"'{table.name}': times with a zone were converted to UTC.")
    undated = np.isnan(times.values) & ~np.isnan(values)
    if undated.any():
        places = listing(map(table.row_name, rows[undated][:5])) + (", ..." if undated.sum() > 5 else "")
        notes.append(f"'{table.name}': {counted(int(undated.sum()), 'reading')} with no time left out ({places}).")
    keep = (site[rows] >= 0) & ~np.isnan(times.values)
    return Readings(
        site[rows][keep],
        times.values[keep],
        values[keep],
        times.kind,
        candidates,
        series=named,
        censored=censored[keep],
        variable=value_field,
    )


def _first_rows(sites: Table, xy: Array | None, id_field: str | None) -> Array:
    """For each row, the first row of its site: by id, else by location, else the row itself."""
    if id_field is None:
        if xy is None:
            return np.arange(len(sites))
        _, first, member = np.unique(np.nan_to_num(xy) @ [1, 1j], return_index=True, return_inverse=True)
        return first[member]
    ids = sites.column(id_field)
    first = match_ids(ids, ids)
    first = np.where(first >= 0, first, np.arange(len(first)))
    if xy is None:
        return first
    apart = np.nan_to_num(norms(xy - xy[first]))
    if apart.max() > SAME_SITE:
        row = int(apart.argmax())
        raise RiverKrigeError(
            f"{sites.where(id_field, row)}: the id '{id_text(ids[row])}' is used at two places "
            f"{distance_text(apart[row])} apart. Give each site an id of its own."
        )
    return first


def _name_fields(table: Table, fields: RecordFields, named: dict[str, str]) -> dict[str, str]:
    """`named` plus the time and value fields."""
    time = fields.time_field and table.require(fields.time_field)
    value = fields.value_field and table.require(fields.value_field)
    if fields.timed and not (value and long.holds_arrays(table, value)):
        time = time or long.time_field(table, [*named.values(), value])
    value = value or long.value_field(table, [*named.values(), time])
    return {**named, **({"time_field": time} if time else {}), "value_field": value}


def _from_series(
    sites: Table, xy: Array | None, series: Table, fields: RecordFields, numbers: NumberReader, notes: list[str]
) -> Readings:
    site_id, series_id = long.id_fields(sites, series, fields.site_id, fields.series_id)
    first = _first_rows(sites, xy, site_id)
    ids = series.column(series_id)
    site = match_ids(sites.column(site_id), ids)
    unmatched = sorted({id_text(ids[row]) or "(blank)" for row in np.flatnonzero(site < 0)})
    if not (site >= 0).any():
        raise RiverKrigeError(
            f"No id in {series.where(series_id)} (such as {listing(unmatched[:3])}) matches one in "
            f"{sites.where(site_id)} "
            f"(such as {listing(map(id_text, sites.column(site_id)[:3]))}). Check SITE_ID and SERIES_ID."
        )
    if unmatched:
        notes.append(
            f"'{series.name}': {counted(len(unmatched), 'id')} with no site left out: {listing(unmatched, 30)}."
        )
    named = _name_fields(series, fields, {"site_id": site_id, "series_id": series_id})
    return _from_long(series, site, np.unique(first), named, fields.date_order, numbers, notes)


def _array_field(sites: Table) -> str | None:
    """The layer's one field of lists of numbers, if it has just one."""
    sites.fetch(sites.fields)

    def numeric(name: str) -> bool:
        items = next(filter(None, map(long.as_array, sites.column(name))), [])
        return any(map(looks_numeric, items.values() if isinstance(items, dict) else items))

    lists = [name for name in sites.fields if long.holds_arrays(sites, name) and numeric(name)]
    return lists[0] if len(lists) == 1 else None


def _from_sites(
    sites: Table, xy: Array | None, fields: RecordFields, numbers: NumberReader, notes: list[str]
) -> Readings:
    everyone = np.arange(len(sites))
    chosen = fields.curve_fields or tuple(filter(None, [fields.value_field]))
    if not chosen and not fields.time_field:
        wide = detect_fields(sites, fields.date_order)
        if wide:
            return _from_wide(sites, wide, numbers, notes)
        chosen = tuple(filter(None, [_array_field(sites)]))
    if len(chosen) == 1 and long.holds_arrays(sites, chosen[0]):
        named = {
            "value_field": sites.require(chosen[0]),
            **({"time_field": fields.time_field} if fields.time_field else {}),
        }
        return _from_long(sites, everyone, everyone, named, fields.date_order, numbers, notes)
    if fields.curve_fields and (len(chosen) > 1 or not fields.time_field):
        return _from_wide(sites, chosen_fields(sites, chosen, fields.date_order), numbers, notes)

    site_id = fields.site_id or fields.series_id or long.repeating_id_field(sites)
    first = _first_rows(sites, xy, site_id and sites.require(site_id))
    if not fields.time_field and len(np.unique(first)) > len(sites) / 2:
        if chosen:
            return _from_wide(sites, chosen_fields(sites, chosen), numbers, notes)
        raise RiverKrigeError(
            f"'{sites.name}' has no curve fields such as t_20050716 or Jan … Dec. Choose the fields to use in "
            "CURVE_FIELDS, or give a table of readings as SERIES."
        )
    stated = RecordFields(time_field=fields.time_field, value_field=chosen[0] if chosen else None, timed=fields.timed)
    named = _name_fields(sites, stated, {"site_id": site_id} if site_id else {})
    return _from_long(sites, first, np.unique(first), named, fields.date_order, numbers, notes)


def read_readings(
    sites: Table, xy: Array | None, series: Table | None, fields: RecordFields, notes: list[str]
) -> Readings:
    """The readings of `sites`, which stand at `xy`, from their own fields or from a long table.

    Without `xy`, only a shared id makes several rows one site.
    """
    table = sites if series is None else series
    numbers = NumberReader(fields.decimal_mark, table.decimal_comma)
    if series is None:
        readings = _from_sites(sites, xy, fields, numbers, notes)
    elif fields.curve_fields:
        raise RiverKrigeError("Both CURVE_FIELDS and SERIES are given. Clear one of them.")
    else:
        readings = _from_series(sites, xy, series, fields, numbers, notes)
    notes += numbers.notes(table.name)
    if np.isnan(readings.value).all():
        where = listing(readings.fields or [readings.series["value_field"]], 3)
        raise RiverKrigeError(f"'{table.name}' has no readings in {where}. Check that the right fields are chosen.")
    return readings
