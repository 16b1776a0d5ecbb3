"""K-fold cross-validation, and the simpler methods that a model is judged against."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arrays import Array, mean_of_known
from ..covariance.parts import PLANAR
from ..curves.curves import Curves
from ..errors import RiverKrigeError
from ..parallel import run_all
from ..progress import Progress, silent
from ..records.gaps import fill_gaps
from .estimation import FEWEST_SITES, refit
from .kriging import Kriging
from .prediction import Prediction, Validation
from .recipe import Model, Response
from .selection import usable_drift_matrix
from .sites import Sites

# Straight-line kriging is cubic in the sites, so beyond this many the comparison is made on a patch of them.
MOST_COMPARED_SITES = 400


def random_folds(sites: Sites, count: int, seed: int) -> Array:
    """A fold for each site, whatever order the sites are in. Sites at one place stay together."""
    place = np.unique(np.round(sites.places.xy, 3), axis=0, return_inverse=True)[1].ravel()
    if not 2 <= count <= place.max() + 1:
        raise RiverKrigeError(f"FOLDS is {count}. Give 0 for leave-one-out, or from 2 to the {place.max() + 1} sites.")
    return (np.random.default_rng(seed).permutation(place.max() + 1) % count)[place]


def _predict_fold(sites: Sites, model: Model, held_out: Array, progress: Progress) -> Prediction:
    training = sites[~held_out]
    unseen = sites[held_out].as_targets
    curves = training.curves
    if curves.gaps.any() and not curves.gaps.all(axis=0).any():
        # The gaps were filled with the help of the sites that are now to be unseen.
        training = replace(
            training, curves=Curves(curves.axis, fill_gaps(curves.measured, curves.axis), curves.measured)
        )
    try:
        kriging = Kriging(training, refit(training, model, progress)[0])
    except RiverKrigeError as error:
        raise RiverKrigeError(f"With one fold left out, the model cannot be fitted; try more FOLDS. {error}") from error
    known = np.flatnonzero(kriging.drift_matrix.knows(unseen))
    return kriging.predict(unseen[known]).placed(known, len(unseen))


def cross_validate(
    kriging: Kriging, fold: Array, executor: Executor | None = None, progress: Progress = silent
) -> Validation:
    """Predict each fold from the others, with the covariance estimated afresh each time."""
    masks = [fold == label for label in np.unique(fold)]
    parts = run_all(partial(_predict_fold, kriging.sites, kriging.model), masks, executor, progress)
    rows = np.empty_like(kriging.rows)
    variance = np.empty_like(kriging.rows)
    for mask, part in zip(masks, parts):
        rows[mask] = part.rows
        variance[mask] = part.variance
    return Validation(Prediction(kriging.space, rows, variance), kriging.measured)


@dataclass(frozen=True)
class Comparison:
    """Leave-one-out RMSE of the model, of the mean curve, and of straight-line kriging with the same drift.

    The last is None if the model is itself a straight-line one. `sites` is how many the three were compared on.
    """

    model: float
    mean_curve: float
    straight: float | None
    sites: int


def mean_curve_rmse(measured: Array) -> float:
    """The leave-one-out error of predicting each site by the mean of the others."""
    count = (~np.isnan(measured)).sum(axis=0)
    errors = (measured - mean_of_known(measured, axis=0)) * count / np.where(count > 1, count - 1, np.nan)
    return float(np.sqrt(mean_of_known(errors**2)))


def _straight_rmse(sites: Sites, model: Model, progress: Progress) -> float:
    rival = replace(model, covariance=PLANAR, components=(), method="reml", held=())
    return Kriging(sites, refit(sites, rival, progress)[0]).validation.rmse


def compare_with_simpler(kriging: Kriging, progress: Progress = silent) -> Comparison:
    """How much following the river gains."""
    sites = kriging.sites
    model = kriging.model
    if not model.covariance.needs_network:
        return Comparison(kriging.validation.rmse, mean_curve_rmse(kriging.validation.scored), None, len(sites))
    if len(sites) > MOST_COMPARED_SITES:
        sites = sites[sites.places.patch(MOST_COMPARED_SITES)]
        if not usable_drift_matrix(model.drift, sites.as_targets):
            model = replace(model, drift=replace(model.drift, terms=()))
        kriging = Kriging(sites, model)
    return Comparison(
        kriging.validation.rmse,
        mean_curve_rmse(kriging.validation.scored),
        _straight_rmse(sites, model, progress),
        len(sites),
    )


def compare_with_straight(
    sites: Sites, validation: Validation, transform: str, progress: Progress = silent
) -> Comparison:
    """How much kriging in cells gains on ordinary kriging, at the sites that both can predict."""
    chosen = np.flatnonzero(np.isfinite(validation.prediction.rows[:, 0]))
    chosen = chosen[sites.places[chosen].patch(MOST_COMPARED_SITES)]
    own = Validation(validation.prediction[chosen], validation.measured[chosen])
    model = Model(PLANAR, response=Response(transform=transform))
    straight = _straight_rmse(sites[chosen], model, progress) if len(chosen) >= FEWEST_SITES else None
    return Comparison(own.rmse, mean_curve_rmse(own.scored), straight, len(chosen))
