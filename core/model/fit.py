"""From sites and options to a fitted model."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

from ..arrays import Array
from ..covariance.parts import Covariance, Part
from ..curves.spaces import make_space
from ..errors import RiverKrigeError, counted, listing
from ..parallel import run_all
from ..progress import Progress, silent, stage, stages
from ..solvers.choose import choose_fitting_layout
from .candidates import SPATIAL_KINDS, candidate_templates, default_families, template
from .drift import DriftMatrix
from .estimation import check_site_count, estimate, refit
from .kriging import Kriging
from .likelihood import Likelihood, checked_residuals
from .options import FitOptions
from .recipe import Model, Response
from .search import Estimate
from .selection import RMSE_MARGIN, TermTests, polynomial_drifts, stated_drift
from .sites import Sites, Targets, linear_rows
from .variogram import Torgegram, rises

# A candidate replaces the default only if its AIC is this much lower, and its leave-one-out error lower too.
AIC_MARGIN = 4.0
MOST_DRIFT_CHANGES = 4
FEW_SITES = 20


@dataclass(frozen=True)
class Candidate:
    """A row of the ranking. `aic` is None where there is no likelihood to compare."""

    covariance: str
    drift: str
    rmse: float
    minus_2_loglik: float | None = None
    aic: float | None = None
    converged: bool = True
    chosen: bool = False


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model, ready to predict. `warnings` call for action; `remarks` only inform."""

    kriging: Kriging
    minus_2_loglik: float
    ranking: tuple[Candidate, ...]
    warnings: tuple[str, ...]
    remarks: tuple[str, ...]

    @property
    def model(self) -> Model:
        """The recipe and its parameters."""
        return self.kriging.model


def _score(
    sites: Sites, embedded: Array, model: Model, job: tuple[Covariance, Estimate | None], progress: Progress
) -> tuple[Estimate, float]:
    """A candidate's estimate, unless it is known already, and its leave-one-out error."""
    estimated = job[1] or estimate(sites.as_targets, embedded, model, job[0], False, stage(progress, 0, 0.9))
    return estimated, Kriging(
        sites, replace(model, covariance=estimated.covariance), stage(progress, 0.9, 1)
    ).validation.rmse


def _settle_drift(
    sites: Targets, embedded: Array, model: Model, estimated: Estimate, progress: Progress
) -> tuple[Model, Estimate]:
    """Add the network's own terms that earn their place, then drop the given ones that do not, refitting each time."""
    asked = model.drift.terms
    for within in stages(progress, MOST_DRIFT_CHANGES):
        tests = TermTests(sites, embedded, estimated.covariance, stage(within, 0, 0))
        drift = tests.widened(model.drift) or tests.pruned(model.drift, asked)
        if drift == model.drift:
            break
        model = replace(model, drift=drift)
        estimated = estimate(sites, embedded, model, estimated.covariance, True, within)
    return model, estimated


def _by_likelihood(
    sites: Sites, embedded: Array, model: Model, options: FitOptions, executor: Executor | None, progress: Progress
) -> tuple[Model, Estimate, list[Candidate]]:
    as_targets = sites.as_targets
    templates = candidate_templates(options, sites.places)
    split = 1 if len(templates) == 1 else 0.3
    default = estimate(as_targets, embedded, model, templates[0], False, stage(progress, 0, 0.6 * split))
    if options.drift == "auto":
        model, default = _settle_drift(as_targets, embedded, model, default, stage(progress, 0.6 * split, split))

    jobs = [(form, None if index else default) for index, form in enumerate(templates)]
    scored = run_all(partial(_score, sites, embedded, model), jobs, executor, stage(progress, split, 1))
    layout = choose_fitting_layout(sites.places, default.covariance)
    times = Likelihood(layout, DriftMatrix(model.drift, as_targets), embedded, True).effective_times(default.covariance)
    coefficients = len(DriftMatrix(model.drift, as_targets).names) * times if model.method == "ml" else 0
    aic = [times * estimated.minus_2_loglik + 2 * (estimated.parameters + coefficients) for estimated, _ in scored]
    earned = [
        index
        for index, (estimated, rmse) in enumerate(scored)
        if estimated.converged and aic[index] < aic[0] - AIC_MARGIN and rmse < scored[0][1] * (1 - RMSE_MARGIN)
    ]
    best = min(earned, key=aic.__getitem__, default=0)
    ranking = [
        Candidate(
            estimated.covariance.label,
            model.drift.label,
            rmse,
            estimated.minus_2_loglik,
            aic[index],
            estimated.converged,
            index == best,
        )
        for index, (estimated, rmse) in enumerate(scored)
    ]
    return model, scored[best][0], sorted(ranking, key=lambda candidate: candidate.aic or 0)


def _by_variogram(
    sites: Sites, embedded: Array, model: Model, options: FitOptions, progress: Progress
) -> tuple[Model, Estimate, list[Candidate]]:
    others = []
    if options.drift == "auto":
        drifts = polynomial_drifts(model.drift, sites.as_targets, embedded)
        model = replace(model, drift=drifts[0][0])
        others = [Candidate("nugget", drift.label, rmse) for drift, rmse in drifts]
    families = default_families(options, sites.places.network is not None)
    named = [kind for kind in SPATIAL_KINDS if getattr(options, kind) not in ("auto", "none")]
    named = named or [kind for kind in SPATIAL_KINDS if any(key.startswith(kind) for key in options.held)]
    if not named and families["tail_up"] != "none" != families["tail_down"]:
        residuals = DriftMatrix(model.drift, sites.as_targets).residuals(embedded)
        named = ["tail_down" if rises(Torgegram(sites.places).variograms(residuals)["fusd"]) else "tail_up"]
    form = template({kind: family for kind, family in families.items() if kind in named or not named}, options)
    if options.sill_from_unconnected:
        model = replace(model, learned={"sill_from_unconnected": True})
    estimated, rmse = _score(sites, embedded, model, (form, None), progress)
    chosen = Candidate(
        estimated.covariance.label, model.drift.label, rmse, estimated.minus_2_loglik, None, estimated.converged, True
    )
    return model, estimated, [chosen, *others]


def _blank_model(sites: Sites, options: FitOptions) -> tuple[Model, Array]:
    """The model before anything is estimated, and the curves embedded in its space."""
    axis = sites.curves.axis
    space = make_space(axis, options.transform)
    rows = linear_rows(sites.curves, sites.names, space)
    if axis.is_scalar and (options.space == "sobolev" or options.components):
        raise RiverKrigeError(
            "A Sobolev space and components need curves, but there is one value per site. Leave them off."
        )
    if options.components and any(key.endswith(".sill") for key in options.held):
        raise RiverKrigeError(
            "Each component has its own variance, so no sill can be held. Clear it, or set COMPONENTS to 0."
        )
    slope_weight = space.balanced_slope_weight(rows) if options.space == "sobolev" else 0.0
    response = Response(() if axis.is_scalar else tuple(axis.fields()), {}, options.transform, slope_weight)
    drift = stated_drift(options, sites.as_targets)
    embedded = response.space(axis).embed(rows)
    checked_residuals(DriftMatrix(drift, sites.as_targets), embedded)
    nugget = Covariance((Part("nugget", 1.0),))
    return Model(nugget, drift, response, method=options.method, held=tuple(options.held)), embedded


def drift_residuals(sites: Sites, options: FitOptions) -> Array:
    """The embedded curves less their least-squares drift: what a variogram is drawn from."""
    model, embedded = _blank_model(sites, options)
    return DriftMatrix(model.drift, sites.as_targets).residuals(embedded)


def fit_model(sites: Sites, options: FitOptions, executor: Executor | None = None, progress: Progress = silent) -> Fit:
    """Choose and estimate a model. Candidates are fitted through `executor`, by default on threads."""
    check_site_count(len(sites))
    model, embedded = _blank_model(sites, options)
    choosing = stage(progress, 0, 0.5 if options.components else 0.95)
    if options.method == "variogram":
        model, estimated, ranking = _by_variogram(sites, embedded, model, options, choosing)
    else:
        model, estimated, ranking = _by_likelihood(sites, embedded, model, options, executor, choosing)
    model = replace(model, covariance=estimated.covariance)
    estimates = [estimated]
    remarks = list(estimated.remarks)
    if options.components:
        model, estimates = refit(
            sites, replace(model, components=(estimated.covariance,) * options.components), stage(progress, 0.5, 0.95)
        )
        titles = [*(f"Component {index + 1}" for index in range(options.components)), "The remainder"]
        remarks = [f"{title}: {remark}" for title, each in zip(titles, estimates) for remark in each.remarks]

    converged = all(each.converged for each in estimates)
    warnings = []
    if not converged:
        warnings.append(
            "The fit did not converge. Check the validation figures, and try fewer parts or another family."
        )
    if len(sites) < FEW_SITES:
        warnings.append(f"With only {counted(len(sites), 'site')} the model is rough, and its errors may be too small.")
    dropped = [name for name in options.asked if name not in model.drift.covariates]
    if dropped:
        warnings.append(
            f"Left out of the drift for not improving the fit: {listing(dropped)}. "
            "To keep every covariate, use 'Fit model' with DRIFT set to linear."
        )
    kriging = Kriging(sites, model, stage(progress, 0.95, 1))
    warnings += kriging.validation.notes(sites.names)
    kriging.model = replace(
        model,
        learned={
            **model.learned,
            "sites": len(sites),
            "times": len(sites.curves.axis),
            "minus_2_loglik": estimated.minus_2_loglik,
            "converged": converged,
            "rmse": kriging.validation.rmse,
            "coverage": kriging.validation.coverage,
        },
    )
    return Fit(kriging, estimated.minus_2_loglik, tuple(ranking), tuple(warnings), tuple(remarks))
