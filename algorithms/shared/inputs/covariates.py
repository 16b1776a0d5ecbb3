"""The covariates at the sites."""

from __future__ import annotations

from collections.abc import Sequence

from ....core.arrays import Array
from ....core.network.network import Places
from ....layers.frame import Frame
from ....layers.places import is_text_covariate, read_covariates
from ....layers.rivers import River
from ..job import Job


def covariate_names(job: Job) -> tuple[str, ...]:
    """The covariates that a new model is to be offered."""
    return job.fields("COVARIATES")


def site_covariates(
    job: Job, rows: Array, places: Places, river: River | None, frame: Frame, names: Sequence[str]
) -> dict[str, Array]:
    """The named covariates of some rows of the SITES, which stand at `places` in `frame`."""
    layer = job.layer("SITES")
    holders = {name: layer if layer.find(name) or not river else river.layer for name in names}
    as_text = {name: bool(holder.find(name)) and is_text_covariate(holder, name) for name, holder in holders.items()}
    return read_covariates(layer, rows, places, river, as_text, None)
