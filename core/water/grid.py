"""A raster's worth of targets."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, round_up
from ..errors import RiverKrigeError
from ..limits import LIMITS, check_limit
from ..progress import Progress, silent
from .shore import Shore

DEFAULT_CELLS = 30_000


@dataclass(frozen=True, eq=False)
class Grid:
    """A north-up raster in a layer's own coordinates, and the flat positions of the `cells` that are predicted."""

    corner: Array
    step: Array
    shape: tuple[int, int]
    metres: float
    cells: Array

    def centres(self, cells: Array | None = None) -> Array:
        """The middle of each cell."""
        row, column = np.divmod(self.cells if cells is None else cells, self.shape[1])
        return self.corner + (np.c_[column, row] + 0.5) * self.step * [1, -1]

    def image(self, values: Array) -> Array:
        """The raster with a value per cell, and NaN elsewhere."""
        image = np.full(self.shape, np.nan, np.float32)
        image.flat[self.cells] = values
        return image


def make_grid(
    extent: Array,
    unit: Array,
    cell_size: float | None,
    shore: Shore | None,
    about: int = DEFAULT_CELLS,
    progress: Progress = silent,
) -> Grid:
    """Cells of `cell_size` metres over the points `extent`, where one `unit` of x and of y is that many metres.

    With a `shore`, in the same coordinates, only the cells whose middle is in the water are kept. Without a
    size, it is the round one that gives at most `about` cells.
    """
    low = extent.min(axis=0)
    high = extent.max(axis=0)
    margin = 0 if shore else 0.05 * ((high - low) * unit).max() / unit
    low = low - margin
    high = high + margin
    box = float(((high - low) * unit).prod())
    area = shore.water.area * unit.prod() if shore else box
    metres = cell_size or round_up(np.sqrt(max(area / about, 10 * box / LIMITS["raster cells"][0])))
    check_limit("cells of water", area / metres**2, f"A CELL_SIZE of {metres:g} m")
    columns, rows = np.maximum(np.ceil((high - low) * unit / metres), 1)
    check_limit("raster cells", columns * rows, f"A CELL_SIZE of {metres:g} m")
    whole = Grid(
        np.array([low[0], high[1]]), metres / unit, (int(rows), int(columns)), metres, np.arange(int(rows * columns))
    )
    cells = np.flatnonzero(shore.contains(whole.centres(), progress)) if shore else whole.cells
    if not len(cells):
        raise RiverKrigeError(
            f"No cell of {metres:g} m has its middle in the water. Use a smaller CELL_SIZE, or leave it empty."
        )
    return Grid(whole.corner, whole.step, whole.shape, metres, cells)
