"""The fields that curves are regressed on, or that are regressed on curves."""

from __future__ import annotations

from ....core.arrays import Array
from ....core.errors import RiverKrigeError
from ....core.model.sites import Targets
from ....layers.covariates import CovariateReader
from ..job import Job
from .covariates import covariate_names, site_covariates
from .curves import CurveInput
from .surroundings import own_frame


def load_response(job: Job, curves: CurveInput) -> Array:
    """The RESPONSE_FIELD of each curve, with NaN where it is empty."""
    layer = curves.layer
    field = layer.require(job.text("RESPONSE_FIELD"))
    if field == layer.key:
        # The dialog starts on the first field, which in a GeoPackage is this one.
        raise RiverKrigeError(
            f"{layer.where(field)} only numbers the features. Choose a measurement as RESPONSE_FIELD."
        )
    reader = CovariateReader(layer, curves.rows, curves.sites.places, own_frame(job, layer), None, {})
    if reader.is_text(field):
        raise RiverKrigeError(f"{layer.where(field)} holds words. Choose a field of numbers as RESPONSE_FIELD.")
    return reader.read(field, as_text=False).values


def load_covariates(job: Job, curves: CurveInput) -> Targets:
    """The places of the curves, with their COVARIATES."""
    places = curves.sites.places
    names = covariate_names(job)
    if not names:
        raise RiverKrigeError("COVARIATES is empty. Choose the fields that might explain the curves.")
    return Targets(places, site_covariates(job, curves.rows, places, None, own_frame(job, curves.layer), names))
