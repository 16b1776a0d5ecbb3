"""Reading classes from a field each."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial

import numpy as np

from ...arrays import Array
from ...errors import RiverKrigeError
from ..cells.numbers import NumberReader
from ..table import Table

_NUMBER = re.compile(r"\d+(?:[.p]\d+)?")


def _breaks_in_names(fields: Sequence[str]) -> tuple[list[str], Array]:
    """The fields in order and their limits, from names such as mm_0p5_2."""
    limits = {field: [float(number.replace("p", ".")) for number in _NUMBER.findall(field)[-2:]] for field in fields}
    ordered = sorted(fields, key=limits.__getitem__)
    spans = [limits[field] for field in ordered]
    if any(len(span) < 2 for span in spans) or any(one[1] != other[0] for one, other in zip(spans, spans[1:])):
        raise RiverKrigeError(
            f"The fields' names do not give their class limits. Set BREAKS to the {len(fields) + 1} limits, "
            "lowest first, such as 0.001 0.063 0.25 2."
        )
    return ordered, np.array([spans[0][0], *(span[1] for span in spans)])


def read_histograms(
    table: Table, fields: Sequence[str], breaks: str, cumulative: bool, notes: list[str]
) -> tuple[Array, Array]:
    """The (rows, classes) amounts, NaN where missing, and the class limits."""
    fields = list(map(table.require, fields))
    reader = NumberReader()
    if breaks:
        words = re.split(r"[\s;]+|,\s" if re.search(r"[\s;]", breaks) else ",", breaks)
        limits = NumberReader("point").read([word.rstrip(",") for word in words if word], lambda _: "BREAKS")
    else:
        fields, limits = _breaks_in_names(fields)
    table.fetch(fields)
    amounts = np.column_stack([reader.read(table.column(field), partial(table.where, field)) for field in fields])
    notes += reader.notes(table.name)
    amounts = np.diff(amounts, axis=1, prepend=0) if cumulative else amounts
    rows, classes = np.nonzero(np.nan_to_num(amounts) < 0)
    if len(rows):
        fault = (
            "is less than that of the class before. Check the fields' order, or untick CUMULATIVE"
            if cumulative
            else "is negative. Correct it"
        )
        raise RiverKrigeError(f"{table.where(fields[classes[0]], rows[0])}: the amount {fault}.")
    return amounts, limits
