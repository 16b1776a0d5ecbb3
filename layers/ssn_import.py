"""Reading the .ssn folders of SSN2, SSNbler and STARS."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.errors import RiverKrigeError, listing
from ..core.network.binary_ids import downstream_ids
from ..core.progress import Progress, silent
from ..core.records.files.text_table import read_text_table
from ..core.records.ids import match_ids
from .features import Column, Features, Shapes
from .rivers import River
from .source import Layer

SET_FIELD = "rk_set"


@dataclass(frozen=True, eq=False)
class Folder:
    """The layers of an .ssn folder, and the row of `edges` that each edge drains to."""

    edges: Layer
    downstream: Array
    sites: Layer | None
    predictions: list[Layer]


def _binary_ids(folder: Path) -> list[dict[int, str]]:
    """Each network's ids. The .dat files come first, since the database beside them can be stale."""
    rows: list[Any] = []
    for path in sorted(folder.glob("netID*.dat")):
        table = read_text_table(path.name, path.read_bytes(), [])
        rows.append(zip(table.column("rid"), table.column("binaryID")))
    try:
        if not rows and (folder / "binaryID.db").is_file():
            with closing(
                sqlite3.connect(f"{(folder / 'binaryID.db').resolve().as_uri()}?mode=ro", uri=True)
            ) as database:
                names = [
                    name
                    for (name,) in database.execute("SELECT name FROM sqlite_master")
                    if re.fullmatch(r"net\d+", name)
                ]
                # A table's name cannot be a parameter; it is letters and digits, by the match above.
                rows = [database.execute(" ".join(["SELECT rid, binaryID FROM", name])).fetchall() for name in names]
        networks = [{int(float(edge)): str(code).strip() for edge, code in each} for each in rows]
    except (sqlite3.Error, ValueError, TypeError) as error:
        raise RiverKrigeError(f"The binary ids in '{folder}' are damaged ({error}). Build the folder again.") from error
    if not networks or not all(set(code) <= {"0", "1"} for each in networks for code in each.values()):
        raise RiverKrigeError(
            f"'{folder}' has no usable netID*.dat files: each binaryID must be text of 0 and 1. Build it again."
        )
    return networks


def read_folder(folder: Path, progress: Progress = silent) -> Folder:
    """Open a folder of GeoPackages or shapefiles."""
    paths: dict[str, Path] = {}
    for path in sorted(folder.iterdir()) if folder.is_dir() else ():
        if path.suffix.lower() in (".gpkg", ".shp") and paths.setdefault(path.stem, path) != path:
            raise RiverKrigeError(f"'{folder}' has both {path.stem}.gpkg and {path.stem}.shp. Remove one of them.")
    if "edges" not in paths:
        raise RiverKrigeError(f"'{folder}' has no edges.gpkg or edges.shp. Choose the folder whose name ends in .ssn.")
    layers = {name: Layer.open(str(path), name, progress) for name, path in paths.items()}
    edges = layers.pop("edges")
    below = {}
    for network in _binary_ids(folder):
        below.update(downstream_ids(network))
    rids = edges.column("rid")
    unlisted = [rid for rid in rids if rid not in below]
    if unlisted:
        raise RiverKrigeError(
            f"'{folder}': the edges with rid {listing(unlisted)} are in no netID*.dat file. Build it again."
        )
    return Folder(
        edges, match_ids(rids, [below[rid] for rid in rids]), layers.pop("sites", None), list(layers.values())
    )


def merged_predictions(layers: Sequence[Layer], river: River) -> Features:
    """All the prediction sets as one layer, with each one's name in a field."""
    fields = dict.fromkeys(field for layer in layers for field in layer.fields if field != layer.key)
    for layer in layers:
        layer.fetch(layer.fields)
    columns: dict[str, Column] = {
        field: [
            cell for layer in layers for cell in (layer.column(field) if field in layer.fields else [None] * len(layer))
        ]
        for field in fields
    }
    columns[SET_FIELD] = [layer.name for layer in layers for _ in range(len(layer))]
    xy = np.concatenate(
        [np.empty((0, 2)), *(river.frame.to_plane(layer.points, layer.crs, layer.name) for layer in layers)]
    )
    return Features(columns, shapes=Shapes.points(xy, river.frame, river.layer.crs))
