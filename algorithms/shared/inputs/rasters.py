"""The raster parameters."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsRasterLayer

from ....core.errors import RiverKrigeError
from ....layers.rasters import Raster, distinct_name, field_name
from ..job import Job


def _opened(job: Job, parameter: str, layers: list[Any]) -> dict[str, Raster]:
    if not layers or not all(isinstance(layer, QgsRasterLayer) and layer.isValid() for layer in layers):
        raise RiverKrigeError(f"A layer of {parameter} cannot be opened as a raster. Choose it again.")
    rasters: dict[str, Raster] = {}
    for layer in {layer.source(): layer for layer in layers}.values():
        name = distinct_name(field_name(layer.name()) or "raster", rasters)
        rasters[name] = Raster(layer, name, job.notes, job.progress)
    return rasters


def _layers(job: Job, given: Any) -> list[Any]:
    """Processing opens a GeoPackage as its first vector layer, even where a raster is asked for."""
    layers = job.algorithm.parameterAsLayerList({"RASTERS": given}, "RASTERS", job.context)
    if isinstance(given, str) and not (layers and all(isinstance(layer, QgsRasterLayer) for layer in layers)):
        return [QgsRasterLayer(given, Path(given).stem, "gdal")]
    return layers or [None]


def load_rasters(job: Job) -> dict[str, Raster]:
    """The RASTERS, by the name that each has as a covariate."""
    if not job.given("RASTERS"):
        return {}
    given = job.parameters["RASTERS"]
    layers = [
        layer for each in (given if isinstance(given, (list, tuple)) else [given]) for layer in _layers(job, each)
    ]
    return _opened(job, "RASTERS", layers)


def load_dem(job: Job) -> Raster | None:
    """The DEM."""
    if not job.given("DEM"):
        return None
    layer = job.algorithm.parameterAsRasterLayer(job.parameters, "DEM", job.context)
    return next(iter(_opened(job, "DEM", [layer]).values()))
