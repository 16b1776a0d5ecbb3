"""Which feature is which row. A provider promises no order: an index or a query plan can change it between passes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from qgis.core import QgsFeature, QgsVectorLayer

from ..core.arrays import Array
from ..core.errors import RiverKrigeError
from .compat import from_qt
from .paths import file_of, table_of, views_in

_NUMBERED_PROVIDERS = ("memory", "delimitedtext")
_NUMBERED_FORMATS = ("ESRI Shapefile", "CSV", "OpenFileGDB", "FlatGeobuf", "MapInfo File", "XLSX", "XLS", "ODS")


def has_lasting_ids(layer: QgsVectorLayer | None) -> bool:
    """True if a feature id is sure to mean the same feature in every pass.

    A view, a query or a table with no key numbers its features as they come, so that the ids repeat and the features
    do not. A server's table can change at any time.
    """
    if layer is None:
        return False
    if layer.providerType() in _NUMBERED_PROVIDERS:
        return True
    if layer.providerType() != "ogr" or layer.subsetString().lstrip().lower().startswith(("select", "with")):
        return False
    if layer.storageType() != "GPKG":
        return layer.storageType() in _NUMBERED_FORMATS
    path = file_of(layer)
    if path is None or not layer.primaryKeyAttributes():
        return False
    views = views_in(path)
    table = table_of(layer)
    return table.casefold() not in views if table else not views


def row_order(ids: Sequence[int]) -> Array | None:
    """Where each row is among `ids`, or None if they are in order. Unsaved features count down from -1, and go last."""
    numbers = np.array(ids, np.int64)
    order = np.lexsort((np.abs(numbers), numbers < 0))
    return None if (np.diff(order) > 0).all() else order


def in_order_of(ids: Iterable[int], features: Iterable[QgsFeature], name: str) -> Iterator[QgsFeature]:
    """The features with these ids. Only those that come before their turn are held in memory."""
    stream = iter(features)
    early: dict[int, QgsFeature] = {}
    for wanted in ids:
        while wanted not in early:
            feature = next(stream, None)
            if feature is None:
                raise changed(name)
            early[feature.id()] = feature
        yield early.pop(wanted)


def held_in_order(features: Iterable[QgsFeature], key: str | None) -> list[QgsFeature]:
    """All of one pass, by its key. A whole-number key becomes the feature id, which a database may have made up."""
    held = list(features)
    keys = [from_qt(feature[key]) for feature in held] if key else []
    kinds = set(map(type, keys))
    if kinds == {str}:
        return [held[at] for at in sorted(range(len(keys)), key=keys.__getitem__)]
    if kinds == {int}:
        for feature, number in zip(held, keys):
            feature.setId(number)
    order = row_order([feature.id() for feature in held])
    return held if order is None else [held[at] for at in order.tolist()]


def changed(name: str) -> RiverKrigeError:
    """The error for a layer whose passes disagree."""
    return RiverKrigeError(
        f"'{name}' changed while it was being read. Finish editing it, or export a copy, and run this again."
    )
