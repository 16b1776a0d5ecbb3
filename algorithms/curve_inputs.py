"""Reading any curve layer, to explore it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..core.curves.curves import Curves
from ..core.curves.spaces import Space, make_space
from ..core.model.sites import linear_rows
from ..core.records.grid import GridOptions
from ..core.records.prepare import prepare_curves
from ..core.records.readings import Readings, read_readings
from ..layers.features import Column, Features
from ..layers.results import spread_out
from ..layers.source import Layer
from . import inputs
from .job import Job


@dataclass(frozen=True, eq=False)
class CurveInput:
    """The features of a layer that have a curve."""

    layer: Layer
    rows: Array
    curves: Curves
    space: Space

    def __getitem__(self, chosen: Array) -> CurveInput:
        return replace(self, rows=self.rows[chosen], curves=self.curves[chosen])

    @property
    def names(self) -> Array:
        """What to call each."""
        return np.array([self.layer.label(row) for row in self.rows.tolist()])

    @property
    def linear(self) -> Array:
        """The curves as rows of their space."""
        return linear_rows(self.curves, self.names, self.space) if self.space.transformed else self.curves.values

    def features(self, columns: Mapping[str, Column], style: str = "") -> Features:
        """The whole layer with new fields, NULL for the features that took no part."""
        spread = {name: spread_out(column, self.rows, len(self.layer)) for name, column in columns.items()}
        return Features(spread, self.layer, style=style)


def readings(job: Job, name: str = "SITES") -> Readings:
    """The values in a layer's own fields. CURVE_FIELDS applies to SITES."""
    layer, fields = job.layer(name), inputs.record_fields(job)
    # Each feature stands for itself here, even where several share a place.
    apart = np.c_[np.arange(len(layer)), np.zeros(len(layer))]
    return read_readings(layer, apart, None, fields if name == "SITES" else replace(fields, curve_fields=()), job.notes)


def curves(job: Job, name: str = "SITES", until: float = 0.2) -> CurveInput:
    """The complete curves of a layer. TRANSFORM applies to SITES."""
    progress, layer = job.step("Reading the curves", until), job.layer(name)
    prepared = prepare_curves(readings(job, name), GridOptions(), layer.label, job.notes, progress=progress)
    transform = job.text("TRANSFORM") if name == "SITES" else ""
    return CurveInput(layer, prepared.rows, prepared.curves, make_space(prepared.curves.axis, transform or "none"))
