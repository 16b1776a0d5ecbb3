"""The sites, with their places, curves and covariates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ....core.arrays import Array
from ....core.errors import counted
from ....core.limits import check_limit
from ....core.model.recipe import Model
from ....core.model.sites import Sites, Targets
from ....core.records.prepare import prepare_curves
from ....core.records.readings import Readings
from ....layers.features import Column, Features
from ....layers.frame import Frame
from ....layers.places import plane_points, snapping_notes
from ....layers.results import replacing
from ....layers.rivers import River
from ....layers.source import Layer
from ..job import Job
from .covariates import site_covariates
from .records import load_readings, load_step_options, record_fields, used_up_fields
from .surroundings import own_frame, place

if TYPE_CHECKING:
    from ....layers.water import Water


@dataclass(frozen=True, eq=False)
class SiteInput:
    """The usable sites, and where they came from."""

    sites: Sites
    layer: Layer
    rows: Array
    frame: Frame
    readings: Readings

    def describe(self, fitted: Model, river: River | None) -> Model:
        """The model with the names of the fields that it was fitted to."""
        fields = self.readings.fields or tuple(self.sites.curves.axis.fields())
        fitted = replace(fitted, response=replace(fitted.response, fields=fields, series=self.readings.series))
        return (
            replace(fitted, weight_field=river.options.weight_field, weighting=river.options.weighting)
            if river
            else fitted
        )

    def features(self, columns: dict[str, Column], style: str) -> Features:
        """Results at the sites."""
        return Features(columns, self.layer, self.rows, without=replacing(used_up_fields(self.readings)), style=style)


def load_sites(
    job: Job,
    river: River | None,
    covariates: Sequence[str] = (),
    recipe: Model | None = None,
    water: Water | None = None,
    per_time: int = 2,
) -> SiteInput:
    """The SITES with their curves and covariates, snapped to the river or the water if there is any."""
    progress = job.step("Reading the sites", 0.2)
    layer = job.layer("SITES")
    limit = job.number("SNAP_DISTANCE")
    fields = record_fields(job, recipe.response if recipe else None)
    long = job.given("SERIES") or fields.time_field
    check_limit("readings" if long else "sites", layer.source.featureCount(), f"'{layer.name}'")
    frame = river.frame if river else water.frame if water else own_frame(job, layer)
    xy = plane_points(layer, frame)
    snapped = place(job, layer, xy, river, water, progress)
    readings = load_readings(job, xy, fields)
    check_limit("sites", len(readings.candidates), f"'{layer.name}'")
    job.notes += snapping_notes(layer, snapped, limit, "site", readings.candidates)

    transformed = (
        readings.kind == "density" or (recipe.response.transform if recipe else job.text("TRANSFORM")) == "log"
    )
    steps = load_step_options(job, readings, fields, per_time + (transformed and per_time > 1))
    prepared = prepare_curves(readings.only(snapped.kept), steps, layer.label, job.notes, progress=progress)
    rows = prepared.rows
    axis = prepared.curves.axis
    places = snapped.places[np.searchsorted(snapped.kept, rows)]
    names = recipe.drift.fields if recipe else covariates
    as_targets = Targets(places, site_covariates(job, rows, places, river, frame, names))

    span = "one value each" if axis.is_scalar else f"{len(axis):,} values from {axis.text(0)} to {axis.text(-1)}"
    moved = f" Snapping moved them by at most {snapped.distance[rows].max():,.1f} m." if river else ""
    job.say(f"Using {counted(len(rows), 'site')} with {span}.{moved}")
    return SiteInput(
        Sites(as_targets, prepared.curves, np.array([layer.label(row) for row in rows.tolist()])),
        layer,
        rows,
        frame,
        readings,
    )
