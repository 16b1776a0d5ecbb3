"""Curves that are kept as a list in one cell."""

from __future__ import annotations

import json
import re
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import RiverKrigeError
from ..cells.numbers import is_missing, looks_numeric
from ..coded import Coded
from ..table import Table
from .reshaping import TIME, VALUE, Reshaped

_OGR_LIST = re.compile(r"\(\d+:(.*)\)")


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
    cells = table.sample(field)
    return bool(cells) and as_array(cells[0]) is not None


def array_field(table: Table) -> str | None:
    """The table's one field of lists of numbers, if it has just one."""

    def numeric(name: str) -> bool:
        items = next(filter(None, map(as_array, table.sample(name))), [])
        return any(map(looks_numeric, items.values() if isinstance(items, dict) else items))

    lists = [name for name in table.fields if holds_arrays(table, name) and numeric(name)]
    return lists[0] if len(lists) == 1 else None


def _explode(table: Table, value_field: str, time_field: str | None) -> tuple[Array, list[Any], list[Any]]:
    """The row, time and value of each item of a field of lists."""
    rows: list[int] = []
    times: list[Any] = []
    values: list[Any] = []
    time_cells = table.column(time_field) if time_field else [None] * len(table)
    for row, (cell, time_cell) in enumerate(zip(table.column(value_field), time_cells)):
        items = [] if is_missing(cell) else as_array(cell)
        if items is None:
            raise RiverKrigeError(f"{table.where(value_field, row)}: '{cell}' is not a list. Write it as [1.5, 2, 3].")
        own = list(items) if isinstance(items, dict) else as_array(time_cell) or range(1, len(items) + 1)
        if items and len(own) != len(items):
            raise RiverKrigeError(
                f"{table.where(value_field, row)}: {len(items)} values have {len(own)} times. Give one for each."
            )
        rows += [row] * len(items)
        times += list(own)[: len(items)]
        values += items.values() if isinstance(items, dict) else items
    return np.array(rows, np.intp), times, values


def unlisted(table: Table, value_field: str, time_field: str | None) -> Reshaped:
    """A row for each item."""
    rows, times, values = _explode(table, value_field, time_field)
    columns = {TIME: Coded.of(times), VALUE: Coded.of_numbers(values)}
    return Reshaped(table, rows, columns, Coded.constant(value_field, len(rows)))
