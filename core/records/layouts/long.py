"""Telling which field of a long table is the site, the time and the value."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from itertools import islice
from typing import Any

from ...errors import RiverKrigeError, listing
from ..cells.dates import spell
from ..cells.numbers import is_missing, looks_numeric
from ..table import Table

_ID_NAMES = (
    "site_id",
    "siteid",
    "site",
    "site_no",
    "station_id",
    "stationid",
    "station",
    "logger_id",
    "logger",
    "pid",
    "id",
    "name",
)
_TIME_NAMES = (
    "datetime",
    "date_time",
    "timestamp",
    "date",
    "datum",
    "fecha",
    "time",
    "day",
    "doy",
    "week",
    "month",
    "year",
    "t",
)
_NOT_VALUES = ("fid", "ogc_fid", "objectid", "x", "y", "lon", "lat", "longitude", "latitude", "field_1")
_OGR_LIST = re.compile(r"\(\d+:(.*)\)")


def _sample(table: Table, field: str) -> list[Any]:
    return list(islice((cell for cell in table.column(field) if not is_missing(cell)), 50))


def _only(candidates: Sequence[str], table: Table, parameter: str, what: str) -> str:
    if len(candidates) != 1:
        choices = listing(candidates or table.fields, 25)
        raise RiverKrigeError(
            f"It is not clear which field of '{table.name}' holds {what}. Set {parameter} to one of: {choices}."
        )
    return candidates[0]


def usual_id_field(table: Table) -> str | None:
    """A field with a name that site ids usually have."""
    return table.find(*_ID_NAMES)


def repeating_id_field(table: Table) -> str | None:
    """That field, unless it numbers the rows rather than the sites."""
    field = usual_id_field(table)
    return field if field and len(set(map(str, table.column(field)))) <= len(table) / 2 else None


def id_fields(sites: Table, series: Table, site_id: str | None, series_id: str | None) -> tuple[str, str]:
    """The fields that link the two tables. Those not given are found by name."""
    site_id = site_id and sites.require(site_id)
    series_id = series_id and series.require(series_id)
    if not site_id:
        shared = [field for field in sites.fields if series.find(field) and field.lower() not in _NOT_VALUES]
        usual = [field for name in _ID_NAMES if (field := sites.find(name)) in shared]
        likely = (
            (series_id and sites.find(series_id)) or next(iter(usual), None) or (not shared and usual_id_field(sites))
        )
        site_id = likely or _only(shared, sites, "SITE_ID", "the site's id")
    return str(site_id), series_id or series.find(str(site_id)) or usual_id_field(series) or _only(
        [], series, "SERIES_ID", "the site's id"
    )


def date_fields(table: Table) -> list[str]:
    """The fields that hold dates."""
    table.fetch(table.fields)
    return [
        field
        for field in table.fields
        if (cells := _sample(table, field)) and all(spell(cell) and not looks_numeric(cell) for cell in cells)
    ]


def time_field(table: Table, taken: Sequence[str | None]) -> str:
    """The one field of dates, or else one named like a time."""
    dated = [field for field in date_fields(table) if field not in taken]
    named = [field for name in _TIME_NAMES if (field := table.find(name)) and field not in taken]
    return _only(dated or named, table, "TIME_FIELD", "the time")


def value_field(table: Table, taken: Sequence[str | None]) -> str:
    """The one field of numbers that is left."""
    table.fetch(table.fields)
    numeric = [
        field
        for field in table.fields
        if field not in taken and field.lower() not in _NOT_VALUES
        if (cells := _sample(table, field)) and sum(map(looks_numeric, cells)) > len(cells) / 2
    ]
    return table.find("value") or _only(numeric, table, "VALUE_FIELD", "the measured value")


def qualifier_field(table: Table, value: str) -> str | None:
    """A field beside the table's only measurement that holds nothing but '<' and '>'."""
    table.fetch(table.fields)

    def qualifies(field: str) -> bool:
        cells = {str(cell).strip() for cell in _sample(table, field)}
        return bool(cells & {"<", ">"}) and cells <= {"<", ">", "="}

    flags = [field for field in table.fields if qualifies(field)]
    own = [field for field in flags if value.casefold() in field.casefold()]
    return (own or flags)[0] if len(own or flags) == 1 else None


def as_array(cell: Any) -> list[Any] | dict[str, Any] | None:
    """The list in a cell, whether it is one or is written as JSON; or a JSON object of values by time."""
    if isinstance(cell, (list, dict)):
        return cell
    text = cell.strip() if isinstance(cell, str) else ""
    listed = _OGR_LIST.fullmatch(text)
    if listed:
        return list(listed[1].split(","))
    if text[:1] + text[-1:] not in ("[]", "{}"):
        return None
    try:
        return json.loads(text)  # type: ignore[no-any-return]
    except (ValueError, RecursionError):
        return [item.strip(" '\"") for item in text[1:-1].split(";" if ";" in text else ",")]


def holds_arrays(table: Table, field: str) -> bool:
    """True if the field's cells are lists."""
    cells = _sample(table, field)
    return bool(cells) and as_array(cells[0]) is not None
