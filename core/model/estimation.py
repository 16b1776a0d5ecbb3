"""Estimating the parameters of a model whose form is settled."""

from __future__ import annotations

from dataclasses import replace

from ..arrays import Array
from ..covariance.parts import Covariance
from ..errors import RiverKrigeError
from ..fitting.widening import widening
from ..progress import Progress, silent, stage, stages
from ..solvers.choose import choose_fitting_layout, scales
from .drift import DriftMatrix
from .kriging import split_strands
from .likelihood import Likelihood
from .published import iterate_gls
from .recipe import Model
from .search import MANY_SITES, Estimate, maximise
from .sites import Sites, Targets, linear_rows

FEWEST_SITES = 5
# A larger problem is first solved on a patch of this many sites, which finds a close start cheaply.
PILOT_SITES = 3_000
DENSE_PILOT_SITES = 240


def check_site_count(count: int) -> None:
    """Refuse to fit fewer sites than a covariance has parameters."""
    if count < FEWEST_SITES:
        raise RiverKrigeError(
            f"Too few sites: {count} are usable, and fitting a model needs at least {FEWEST_SITES} (20 or more "
            "is better). Add sites, or check the messages above for sites that were set aside."
        )


def estimate(
    sites: Targets, embedded: Array, model: Model, template: Covariance, warm: bool = False, progress: Progress = silent
) -> Estimate:
    """One covariance of the template's form, by the model's method and with its drift."""
    drift_matrix = DriftMatrix(model.drift, sites)
    if model.method == "variogram":
        pinned = bool(model.learned.get("sill_from_unconnected"))
        return iterate_gls(sites.places, drift_matrix, embedded, template, model.held, pinned, progress)
    layout = choose_fitting_layout(sites.places, template)
    pilot = PILOT_SITES if scales(sites.places, template) and not model.regularised else DENSE_PILOT_SITES
    if not warm and len(sites) > (2 * PILOT_SITES if pilot == PILOT_SITES else MANY_SITES):
        patch = sites.places.patch(pilot)
        constant = replace(model, drift=replace(model.drift, terms=()))
        residuals = drift_matrix.residuals(embedded)[patch]
        if residuals.std(axis=0).any():
            template = estimate(sites[patch], residuals, constant, template, False, stage(progress, 0, 0.1)).covariance
            warm = True
    likelihood = Likelihood(layout, drift_matrix, embedded, model.method == "reml")
    return maximise(likelihood, template, model.held, warm, stage(progress, 0.1, 1), model.regularised)


def widened(model: Model, estimated: Estimate, sites: Targets) -> Model:
    """The model with the estimated covariance which, if it is regularised, allows for being only an estimate."""
    if not model.regularised:
        return replace(model, covariance=estimated.covariance)
    freedom = len(sites) - len(DriftMatrix(model.drift, sites).names)
    factor = widening(freedom, estimated.parameters if estimated.learned is None else estimated.learned)
    return replace(model, covariance=estimated.covariance.scaled(factor), learned={**model.learned, "widened": factor})


def refit(sites: Sites, model: Model, progress: Progress = silent) -> tuple[Model, list[Estimate]]:
    """The same form of model with every strand's free parameters estimated afresh from `sites`."""
    check_site_count(len(sites))
    space = model.response.space(sites.curves.axis)
    rows = linear_rows(sites.curves, sites.names, space)
    strands = split_strands(rows, space, DriftMatrix(model.drift, sites.as_targets), len(model.components))
    estimates = [
        estimate(sites.as_targets, space.embed(strand), model, template, False, within)
        for strand, template, within in zip(strands, model.covariances, stages(progress, len(strands)))
    ]
    components = tuple(each.covariance for each in estimates[:-1])
    return widened(replace(model, components=components), estimates[-1], sites.as_targets), estimates
