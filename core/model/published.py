"""The published variogram procedure (Barbi, Menafoglio & Secchi 2022): least squares, iterated with GLS."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar, nnls

from ..arrays import Array
from ..covariance.parts import Covariance, Part
from ..errors import RiverKrigeError
from ..network.network import Places
from ..progress import Progress, silent
from ..solvers.choose import choose_fitting_layout
from .drift import Design
from .likelihood import Likelihood, checked_residuals
from .search import Estimate, bound_remarks
from .universal import UniversalKriging
from .variogram import Torgegram, Variogram

MOST_ROUNDS, SETTLED = 20, 1e-4
FEWEST_BINS = 3


def variogram_range_bounds(variogram: Variogram) -> tuple[float, float]:
    """A variogram says nothing of ranges far outside its distances."""
    return float(variogram.distance[variogram.distance > 0].min() / 10), float(100 * variogram.distance.max())


def fit_variogram(
    variogram: Variogram, template: Covariance, held: Collection[str] = (), bounds: tuple[float, float] | None = None
) -> Covariance:
    """Fit one spatial part and a nugget with weights pairs / distance².

    At a given range the sills are a non-negative least-squares problem, so only the range is searched.
    """
    part, nugget = template.parts
    # A bin of coincident pairs would otherwise weigh infinitely.
    distance = variogram.distance
    root_weight = np.sqrt(variogram.pairs) / np.maximum(distance, distance.max() / 100)
    root_weight /= root_weight.max()
    free = np.array([f"{part.kind}.sill" not in held, "nugget.sill" not in held])

    def sills_at(log_range: float) -> tuple[float, Array]:
        shapes = np.c_[1 - replace(part, range=np.exp(log_range)).decay(distance), np.ones(len(distance))]
        sills = np.where(free, 0.0, [part.sill, nugget.sill])
        if free.any():
            sills[free] = nnls(
                shapes[:, free] * root_weight[:, None], (variogram.gamma - shapes @ sills) * root_weight
            )[0]
        return float(np.linalg.norm((variogram.gamma - shapes @ sills) * root_weight)), sills

    log_range = np.log(part.range)
    if f"{part.kind}.range" not in held:
        grid = np.log(np.geomspace(*(bounds or variogram_range_bounds(variogram)), num=40))
        best = int(np.argmin([sills_at(value)[0] for value in grid]))
        bracket = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        log_range = minimize_scalar(lambda value: sills_at(value)[0], bounds=bracket, method="bounded").x
        part = replace(part, range=float(np.exp(log_range)))
    sills = sills_at(log_range)[1]
    return Covariance((replace(part, sill=float(sills[0])), Part("nugget", float(sills[1]))))


def iterate_gls(
    places: Places,
    design: Design,
    embedded: Array,
    template: Covariance,
    held: Collection[str] = (),
    sill_from_unconnected: bool = False,
    progress: Progress = silent,
) -> Estimate:
    """Fit the residuals' variogram and re-estimate the drift in turn, until the drift settles."""
    if len(template.spatial) > 1 or any(part.ratio != 1 for part in template.parts):
        raise RiverKrigeError(
            "The variogram method fits one isotropic part, not a mixture. Set all but one of TAIL_UP, TAIL_DOWN "
            "and EUCLIDEAN to none and leave anisotropy off, or use the method reml."
        )
    layout = choose_fitting_layout(places, template)
    likelihood = Likelihood(layout, design, embedded, restricted=True)
    residuals = checked_residuals(design, embedded)
    if not template.spatial:
        covariance = template if "nugget.sill" in held else Covariance((Part("nugget", likelihood.variance),))
        return Estimate(covariance, likelihood.at(covariance), int("nugget.sill" not in held))

    part = template.spatial[0]
    torgegram = Torgegram(places)
    pairs = torgegram.sets["straight" if part.kind == "euclidean" else "fcsd"]
    if len(pairs.counts) < FEWEST_BINS or (sill_from_unconnected and not len(torgegram.sets.get("fusd", pairs).first)):
        raise RiverKrigeError("There are too few pairs of sites to fit a variogram. Use the method reml.")
    free = len({f"{part.kind}.sill", f"{part.kind}.range", "nugget.sill"} - set(held))
    for done in range(MOST_ROUNDS):
        progress(done / MOST_ROUNDS)
        variogram = pairs.binned(pairs.averaged(pairs.cloud(residuals)))
        if sill_from_unconnected and part.kind == "tail_up":
            total = torgegram.variograms(residuals)["fusd"].mean()
            nugget = min(fit_variogram(variogram, template, held).nugget, total)
            pinned = Covariance((replace(part, sill=total - nugget), Part("nugget", nugget)))
            covariance = fit_variogram(variogram, pinned, (*held, "tail_up.sill", "nugget.sill"))
        else:
            covariance = fit_variogram(variogram, template, held)
        previous, residuals = residuals, UniversalKriging(layout.factor(covariance), design.basis, embedded).residuals
        converged = bool(np.linalg.norm(residuals - previous) < SETTLED * np.linalg.norm(previous))
        if converged:
            break
    remarks = bound_remarks(covariance, held, lambda kind: variogram_range_bounds(variogram))
    return Estimate(covariance, likelihood.at(covariance), free, converged, tuple(remarks))
