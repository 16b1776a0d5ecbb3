"""The parameters that say where covariates come from."""

from __future__ import annotations

from .. import declare as d
from ..declare import Parameter


def covariate_fields() -> Parameter:
    """The fields of the drift."""
    return d.field(
        "COVARIATES",
        "Covariates",
        "Fields that help explain the curves, such as elevation. Text fields are categories. "
        "The targets or the river lines need a field of the same name.",
        "SITES",
        several=True,
    )


def covariate_sources(fitting: bool) -> list[Parameter]:
    """For an algorithm that is `fitting` a model, or else for one that reads the fields' names from a model file."""
    return [covariate_fields()] if fitting else []
