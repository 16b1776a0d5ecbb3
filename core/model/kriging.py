"""A model applied to sites: predictions, leave-one-out, block means and effects."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import Array, mean_of_known
from ..caching import cached_property
from ..covariance.parts import Covariance
from ..curves.components import principal_components
from ..curves.curves import Curves
from ..curves.spaces import Space
from ..errors import RiverKrigeError, counted
from ..limits import check_limit
from ..progress import Progress, chunks, silent, stage, stages
from ..solvers.choose import choose_layout
from .drift import DriftMatrix
from .prediction import Prediction, Validation
from .recipe import Model
from .sites import Sites, Targets, linear_rows
from .universal import UniversalKriging

# With fewer measurements than this at one time, their spread is not trusted to narrow the band.
FEWEST_FOR_SPREAD = 5
# Block means need no factorisation of the targets, only their pairs.
MOST_DENSE_BLOCK_POINTS = 30_000
CELLS_PER_BLOCK_PASS = 5_000_000


def split_strands(rows: Array, space: Space, drift_matrix: DriftMatrix, components: int) -> list[Array]:
    """Rows that add up to `rows`: one set for each leading component of the residuals, then the rest."""
    if not components:
        return [rows]
    residuals = drift_matrix.residuals(rows)
    found = principal_components(residuals, space.embed(residuals), components + 1)
    if len(found.modes) <= components:
        raise RiverKrigeError(
            f"These curves vary in only {counted(len(found.modes), 'way')}, too few for "
            f"{counted(components, 'component')} and a remainder. Fit with fewer COMPONENTS."
        )
    scores = space.embed(rows - rows.mean(axis=0)) @ space.embed(found.modes).T
    strands = [np.outer(scores[:, index], found.modes[index]) for index in range(components)]
    return [*strands, rows - sum(strands)]


def error_profile(standard: Array, gaps: Array) -> Array:
    """The mean square at each time of (sites, times) standardised errors, counting only what was measured."""
    squares = np.where(gaps, np.nan, standard**2)
    profile = mean_of_known(squares, axis=0)
    counts = (~np.isnan(squares)).sum(axis=0)
    return np.fmax(profile, np.where(counts < min(FEWEST_FOR_SPREAD, counts.max()), np.nanmean(profile), 0))


def as_measured(curves: Curves, space: Space) -> Array:
    """The values as measured; densities are scaled to unit area, as predictions are."""
    return space.from_rows(space.to_rows(curves.values)) if curves.axis.kind == "density" else curves.measured


@dataclass(frozen=True, eq=False)
class Strand:
    """A part of the curves with a covariance of its own.

    Attributes
    ----------
    standard : (sites, times) leave-one-out errors over their standard deviation, scaled to a mean squared norm of 1.
    profile : (times,) how the kriging variance, an average over time, is spread over the times.
    """

    kriging: UniversalKriging
    standard: Array
    profile: Array


@dataclass(frozen=True, eq=False)
class Effects:
    """The drift's coefficient curves and their standard errors, (terms, times), before any back-transform."""

    names: list[str]
    values: Array
    errors: Array


class Kriging:
    """Predicts from `sites` under `model`. The coefficients of the drift are estimated here, from these sites."""

    def __init__(self, sites: Sites, model: Model, progress: Progress = silent) -> None:
        self.sites = sites
        self.model = model
        self.space = model.response.space(sites.curves.axis)
        self.rows = linear_rows(sites.curves, sites.names, self.space)
        self.drift_matrix = DriftMatrix(model.drift, sites.as_targets)
        parts = split_strands(self.rows, self.space, self.drift_matrix, len(model.components))
        self.strands = list(map(self._strand, parts, model.covariances, stages(progress, len(parts))))

    def _strand(self, rows: Array, covariance: Covariance, progress: Progress) -> Strand:
        try:
            solver = choose_layout(self.sites.places, covariance).factor(covariance, progress)
        except np.linalg.LinAlgError as error:
            raise RiverKrigeError(
                f"The model ({covariance.label}) cannot tell some sites apart. Give it a larger nugget."
            ) from error
        kriging = UniversalKriging(solver, self.drift_matrix.basis, rows)
        errors, variance = kriging.left_out
        standard = np.nan_to_num(errors / np.sqrt(variance)[:, None])
        typical = self.space.squared_norm(standard).sum() / np.isfinite(variance).sum()
        if not typical > 0:
            return Strand(kriging, np.ones_like(standard), np.ones(rows.shape[1]))
        standard /= np.sqrt(typical)
        return Strand(kriging, standard, error_profile(standard, self.sites.curves.gaps | np.isnan(variance)[:, None]))

    def assemble(self, pieces: list[tuple[Array, Array]]) -> Prediction:
        """Add up each strand's rows and kriging variances."""
        rows = sum(piece[0] for piece in pieces)
        variance = sum(np.outer(piece[1], strand.profile) for piece, strand in zip(pieces, self.strands))
        return Prediction(self.space, np.asarray(rows), np.asarray(variance))

    def predict_strands(self, targets: Targets, progress: Progress = silent) -> list[tuple[Array, Array]]:
        """Each strand's predicted rows and kriging variance."""
        check_limit("values", len(targets) * len(self.space.axis), "The prediction")
        basis = self.drift_matrix.at(targets)
        return [
            strand.kriging.predict(targets.places, basis, None, within)
            for strand, within in zip(self.strands, stages(progress, len(self.strands)))
        ]

    def predict(self, targets: Targets, progress: Progress = silent) -> Prediction:
        """The curve that a new site would record at each target, so its error includes the nugget."""
        return self.assemble(self.predict_strands(targets, progress))

    @cached_property
    def validation(self) -> Validation:
        """Each site predicted from the others, with the covariance as it is."""
        errors = self.assemble([strand.kriging.left_out for strand in self.strands])
        return Validation(Prediction(self.space, self.rows - errors.rows, errors.variance), self.measured)

    @property
    def measured(self) -> Array:
        """What validation compares with."""
        return as_measured(self.sites.curves, self.space)

    def predict_blocks(self, targets: Targets, block: Array, weight: Array, progress: Progress = silent) -> Prediction:
        """The weighted mean curve over the targets of each block, numbered from 0."""
        count = int(block.max()) + 1
        sites = len(self.sites)
        share = weight / np.bincount(block, weight)[block]
        averaging = sparse.csr_matrix((share, (block, np.arange(len(block)))), (count, len(block)))
        basis = averaging @ self.drift_matrix.at(targets)
        pieces = []
        for strand in self.strands:
            kriging = strand.kriging
            covariance = strand.kriging.solver.covariance
            layout = choose_layout(self.sites.places + targets.places, covariance, MOST_DENSE_BLOCK_POINTS)
            rows = basis @ kriging.coefficients
            variance = np.empty(count)
            for blocks in chunks(count, CELLS_PER_BLOCK_PASS // len(layout.places), progress):
                shares = averaging[blocks].toarray().T
                within = stage(progress, blocks.start / count, blocks.stop / count)
                product = layout.multiply(covariance, np.vstack([np.zeros((sites, shares.shape[1])), shares]), within)
                solved, shortfall = kriging.explained(product[:sites], basis[blocks])
                rows[blocks] += solved.T @ kriging.residuals
                own = (shares * product[sites:]).sum(axis=0)
                known = (solved * product[:sites]).sum(axis=0)
                variance[blocks] = own - known + kriging.drift_variance(shortfall)
            pieces.append((rows, np.maximum(variance, 0)))
        return self.assemble(pieces)

    def drift_at(self, targets: Targets) -> Array:
        """The drift alone, as rows."""
        return self.drift_matrix.at(targets) @ sum(strand.kriging.coefficients for strand in self.strands)

    @property
    def effects(self) -> Effects:
        """The coefficients of the terms as written."""
        to_raw = self.drift_matrix.to_raw
        krigings = [strand.kriging for strand in self.strands]
        both = self.assemble([(to_raw @ each.coefficients, each.drift_variance(to_raw)) for each in krigings])
        return Effects(self.drift_matrix.names, both.rows, np.sqrt(both.variance))
