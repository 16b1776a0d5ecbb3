"""The layers of imported readings."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsWkbTypes

from ...core.arrays import Array, listed
from ...core.curves.axis import to_moment
from ...core.errors import RiverKrigeError, counted, listing
from ...core.records.coded import Coded
from ...core.records.ids import id_text
from ...core.records.importing import Imported, ImportedFile
from ...core.records.layouts.long import TimeFields
from ...core.records.layouts.request import LeftOut
from ...core.records.screening import FAULTS, Screening, Spell
from ..features import Column, Features, Moments, Shapes
from ..wkb import point_wkbs

# Rows that are simply not wanted, or hold nothing, are counted in the report and not listed.
_NOT_PROBLEMS = ("other_variable", "other_depth", "missing")
_PROBLEM_FIELDS = ("kind", "site_id", "time", "end", "value", "count", "message")
MOST_PROBLEMS_OF_A_KIND = 100_000


def _texts(choices: Sequence[str], index: Array) -> Coded:
    return Coded(index, [[choice or None for choice in choices]])


def readings_features(imported: Imported, screening: Screening | None) -> Features:
    """A row for each reading. Where `censored` is '<' or '>', `value` is the limit."""
    readings = imported.readings
    same = np.zeros(len(readings.value), np.int8)
    columns: dict[str, Column | Moments] = {
        "site_id": _texts(imported.ids, readings.site),
        "time": Moments(readings.time) if readings.kind == "date" else readings.time,
        "value": readings.value,
        "censored": _texts(("<", "", ">"), 1 + (same if readings.censored is None else readings.censored)),
        "variable": _texts([readings.variable], same),
        "unit": _texts([readings.unit], same),
    }
    if screening:
        columns["flag"] = _texts(FAULTS, screening.fault)
    return Features(columns)


def station_features(imported: Imported, notes: list[str]) -> Features | None:
    """A point for each site that has readings and a place; None if there are none."""
    stations = imported.stations
    if not stations:
        notes.append("The readings come with no coordinates, so there are no STATIONS.")
        return None
    systems = sorted({station.crs for station in stations})
    if len(systems) > 1:
        raise RiverKrigeError(f"The files have coordinates in {listing(systems)}. Import each kind on its own.")
    counts = dict(zip(imported.ids, listed(np.bincount(imported.readings.site, minlength=len(imported.ids)))))
    placed = {station.site_id for station in stations}
    if nowhere := [site_id for site_id, count in counts.items() if count and site_id not in placed]:
        notes.append(f"{counted(len(nowhere), 'site')} with no coordinates left out of STATIONS: {listing(nowhere)}.")
    xy = np.array([(station.x, station.y) for station in stations])
    columns: dict[str, Column] = {
        "site_id": [station.site_id for station in stations],
        "name": [station.name or None for station in stations],
        "readings": np.array([counts[station.site_id] for station in stations]),
    }
    shapes = Shapes(QgsWkbTypes.Type.Point, QgsCoordinateReferenceSystem(systems[0]), lambda: point_wkbs(xy))
    return Features(columns, shapes=shapes)


def _left_out_rows(file: ImportedFile, left: LeftOut) -> list[tuple[Any, ...]]:
    long = file.linked.long
    rows = left.rows[:MOST_PROBLEMS_OF_A_KIND]
    fields = long.times.all if isinstance(long.times, TimeFields) else []
    times = [list(long.table.coded(field).take(rows)) for field in fields]
    reason = f"One of the readings {left.reason.rstrip(',')}, which were left out."
    return [
        (
            left.kind,
            id_text(site_id),
            " ".join(id_text(column[index]) for column in times).strip() or None,
            None,
            id_text(value) or None,
            1,
            f"{long.table.where(long.value, row)}: {reason}",
        )
        for index, (row, site_id, value) in enumerate(
            zip(listed(rows), file.linked.ids.take(rows), long.table.coded(long.value).take(rows))
        )
    ]


def _spell_row(imported: Imported, spell: Spell) -> tuple[Any, ...]:
    readings = imported.readings
    first, last = (to_moment(readings.time[at]).isoformat(" ") for at in (spell.first, spell.last))
    message = (
        f"{counted(spell.count, 'reading')} flagged as '{spell.fault}'. Other algorithms leave them out; to keep "
        "them, clear their flag in the table of readings."
    )
    site_id = imported.ids[readings.site[spell.first]]
    return spell.fault.replace(" ", "_"), site_id, first, last, f"{readings.value[spell.first]:g}", spell.count, message


def problem_features(imported: Imported, screening: Screening | None) -> Features:
    """A row for each reading that was left out for a fault, and for each spell that the screening flagged."""
    rows = [
        row
        for file in imported.files
        for left in file.account.left_out
        if left.kind not in _NOT_PROBLEMS
        for row in _left_out_rows(file, left)
    ]
    rows += [_spell_row(imported, spell) for spell in (screening.spells if screening else ())]
    columns: dict[str, Column] = {name: [row[at] for row in rows] for at, name in enumerate(_PROBLEM_FIELDS)}
    return Features({**columns, "count": np.array(columns["count"], np.int64)})
