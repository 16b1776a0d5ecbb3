"""The values of a raster at points, read a tile at a time."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
from qgis.core import QgsCsException, QgsRasterLayer, QgsRectangle
from qgis.PyQt import sip

from ..core.arrays import Array, norms, run_starts
from ..core.errors import RiverKrigeError
from ..core.progress import Progress, silent
from .frame import Frame

TILE = 512
# By the numbers of QGIS's data types, which are GDAL's.
_TYPES = {1: "u1", 2: "u2", 3: "i2", 4: "u4", 5: "i4", 6: "f4", 7: "f8", 14: "i1"}
# Files often mark missing cells with these, without declaring it.
_MISSING_CODES = (-9999, -32767, -32768)
_HUGE = 1e30


def field_name(text: str) -> str:
    """Text as the name of a field or a covariate."""
    return re.sub(r"\W+", "_", text).strip("_")


def distinct_name(name: str, taken: Iterable[str]) -> str:
    """`name`, with a number if it is among those taken in any letter case."""
    folded = {other.casefold() for other in taken}
    options = (name if number == 1 else f"{name}_{number}" for number in range(1, len(folded) + 2))
    return next(option for option in options if option.casefold() not in folded)


class Raster:
    """The first band of a raster layer. `name` is what its values are called; with `classes` they are categories."""

    def __init__(self, layer: QgsRasterLayer, name: str, notes: list[str], progress: Progress = silent) -> None:
        self.title = layer.name()
        self.source = layer.source()
        self.name = name
        self.crs = layer.crs()
        self._notes = notes
        self._progress = progress
        # A provider must not be shared with the thread that draws the map.
        self._provider = layer.dataProvider().clone()
        # Nothing owns a clone, which would keep its file open for good.
        sip.transferback(self._provider)
        self._shape = np.array([self._provider.xSize(), self._provider.ySize()], np.int64)
        kind = self._provider.dataType(1)
        if not self._shape.all() or int(getattr(kind, "value", kind)) not in _TYPES:
            raise RiverKrigeError(
                f"'{self.title}' is a picture or a web map, not a grid of values. Choose a raster such as a GeoTIFF."
            )
        extent = self._provider.extent()
        self._corner = np.array([extent.xMinimum(), extent.yMaximum()])
        self._cell = np.array([extent.width(), -extent.height()]) / self._shape
        self.classes = bool(self._provider.colorTable(1))
        self.styled_as_classes = layer.renderer() is not None and layer.renderer().type() == "paletted"
        if layer.bandCount() > 1:
            notes.append(
                f"'{self.title}' has {layer.bandCount()} bands, and only the first is used. For another, save it as "
                "a raster of its own with 'Rearrange bands'."
            )
        if not self.crs.isValid():
            notes.append(f"'{self.title}' has no CRS. It is taken to be that of the other layers.")

    def _position(self, xy: Array, frame: Frame) -> Array:
        """Points on the plane, in cells from the top left corner."""
        try:
            offset = frame.from_plane(xy, self.crs) - self._corner
        except QgsCsException as error:
            raise self._elsewhere("the other layers") from error
        if self.crs.isValid() and self.crs.isGeographic():
            offset[:, 0] %= 360
        return offset / self._cell

    def _tile(self, first: Array, size: Array, cells: Array) -> Array:
        """The values at some `cells`, counted from `first`, of a window of this `size`."""
        (west, north), (east, south) = (self._corner + self._cell * np.array([first, first + size])).tolist()
        block = self._provider.block(1, QgsRectangle(west, south, east, north), *size.tolist())
        if block is None or not block.isValid() or block.isEmpty():
            raise RiverKrigeError(f"'{self.title}' cannot be read. Check that its file is whole.")
        kind = block.dataType()
        grid = np.frombuffer(bytes(block.data()), _TYPES[int(getattr(kind, "value", kind))]).reshape(size[::-1])
        stored = grid[cells[:, 1], cells[:, 0]]
        if block.hasNoDataValue():
            missing = np.isclose(stored, block.noDataValue(), rtol=1e-7 * (grid.dtype.kind == "f"), atol=0)
        elif block.hasNoData():
            missing = np.array([block.isNoData(row, column) for column, row in cells.tolist()])
        else:
            missing = np.zeros(len(cells), bool)
        return np.where(missing, np.nan, stored)

    def _cells(self, position: Array) -> Array:
        """The value of the cell that each position is in."""
        values = np.full(len(position), np.nan)
        with np.errstate(invalid="ignore"):
            inside = np.flatnonzero(((position >= 0) & (position <= self._shape)).all(axis=1))
        cells = np.minimum(position[inside].astype(np.int64), self._shape - 1)
        tile = (cells // TILE) @ [1, self._shape[0]]
        order = np.argsort(tile, kind="stable")
        for members in np.split(order, np.flatnonzero(run_starts(tile[order])))[1:]:
            self._progress(0)
            first = cells[members].min(axis=0)
            size = cells[members].max(axis=0) + 1 - first
            values[inside[members]] = self._tile(first, size, cells[members] - first)
        coded = np.isin(values, _MISSING_CODES) | (np.abs(np.nan_to_num(values)) > _HUGE)
        if coded.any():
            self._notes.append(f"'{self.title}': cells of {values[coded][0]:g} were taken to have no value.")
        return np.where(coded, np.nan, values)

    def values(self, xy: Array, frame: Frame) -> Array:
        """The value of the cell under each point on the plane, or NaN."""
        return self._cells(self._position(xy, frame))

    def heights(self, xy: Array, frame: Frame) -> Array:
        """The same, but interpolated between the centres of the four cells about each point that all have values."""
        position = self._position(xy, frame)
        before = np.clip(np.floor(position - 0.5), 0, np.maximum(self._shape - 2, 0))
        part = position - 0.5 - before
        corners = [before + 0.5 + step for step in ((0, 0), (1, 0), (0, 1), (1, 1))]
        own, *around = np.split(self._cells(np.concatenate([position, *corners])), 5)
        upper, lower = (left + part[:, 0] * (right - left) for left, right in (around[:2], around[2:]))
        smooth = upper + part[:, 1] * (lower - upper)
        return np.where(np.isnan(smooth) | np.isnan(own), own, smooth)

    def cell_metres(self, xy: Array, frame: Frame) -> float:
        """The shorter side of a cell at a point on the plane."""
        here, east, north = self._position(xy + np.eye(3, 2, -1), frame)
        return float(1 / norms(np.array([east - here, north - here])).max())

    def _elsewhere(self, what: str) -> RiverKrigeError:
        return RiverKrigeError(
            f"The raster '{self.title}' has no values at {what}. Check that it covers the same area, and that its "
            f"CRS ({self.crs.authid() or self.crs.description() or 'none'}) is right."
        )

    def require_some(self, values: Array, what: str) -> Array:
        """The values, unless they are all missing."""
        if np.isnan(values).all():
            raise self._elsewhere(what)
        return values
