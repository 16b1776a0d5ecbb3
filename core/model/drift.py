"""The drift: a mean curve plus one effect curve for each term."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np
from scipy import linalg

from ..arrays import Array
from ..errors import RiverKrigeError, listing
from .sites import OWN_COVARIATES, Targets

INTERCEPT = "(intercept)"
# Sites beyond the number of coefficients: with fewer, nothing is left to measure an error with.
SPARE_SITES = 2
MOST_CATEGORIES = 100


@dataclass(frozen=True)
class Drift:
    """Terms are covariates, or products of them joined by '*'. The intercept is implied.

    Attributes
    ----------
    categorical : numeric covariates to be read as categories. Text always is.
    centred : whether numbers have their mean at the sites taken off before they are multiplied.
    """

    terms: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    centred: bool = False

    @property
    def covariates(self) -> list[str]:
        """Every covariate that a term uses."""
        return list(dict.fromkeys(name for term in self.terms for name in term.split("*")))

    @property
    def fields(self) -> list[str]:
        """The covariates that have to come from a layer."""
        return [name for name in self.covariates if name not in OWN_COVARIATES]

    @property
    def label(self) -> str:
        """'ELEV + @log_weight'."""
        return " + ".join(self.terms) or "constant"

    def without(self, term: str) -> Drift:
        """The drift less one term."""
        return replace(self, terms=tuple(other for other in self.terms if other != term))

    def is_categorical(self, name: str, sites: Targets) -> bool:
        """True if the covariate is a set of labels."""
        return name in self.categorical or sites.covariate(name).dtype.kind not in "fiub"


def quadratic_terms(numeric: Sequence[str]) -> tuple[str, ...]:
    """Every square and product of two."""
    return tuple(f"{first}*{second}" for first, second in combinations_with_replacement(numeric, 2))


def _labels(values: Array) -> Array:
    if values.dtype.kind in "fiub":
        distinct, which = np.unique(values.astype(float), return_inverse=True)
        return np.array([f"{value:.15g}" for value in distinct])[which]
    return values.astype(str)


class DriftMatrix:
    """A drift worked out at the sites.

    The solvers get `basis`, which is orthonormal and spans the same columns as the terms, because raw columns such
    as squared coordinates are too nearly parallel to solve with.
    """

    def __init__(self, drift: Drift, sites: Targets) -> None:
        self.drift = drift
        self.levels: dict[str, Array] = {}
        self._centres: dict[str, float] = {}
        for name in drift.covariates:
            self._learn(name, sites)
        self.names, self.terms, raw = self._raw(sites)
        if len(sites) < len(self.names) + SPARE_SITES:
            raise RiverKrigeError(
                f"Too few sites: {len(sites)} are usable, and the drift ({drift.label}) needs at least "
                f"{len(self.names) + SPARE_SITES}. Add sites, or use fewer covariates."
            )
        self._mean = raw.mean(axis=0)
        self._scale = raw.std(axis=0)
        self._mean[0] = 0
        self._scale[0] = 1
        self._scale[self._scale == 0] = 1
        self.basis, self._triangle = np.linalg.qr((raw - self._mean) / self._scale)
        self._check_rank(len(sites))

    def _learn(self, name: str, sites: Targets) -> None:
        values = sites.covariate(name)
        if self.drift.is_categorical(name, sites):
            self.levels[name] = np.unique(_labels(values))
            constant = len(self.levels[name]) < 2
            if len(self.levels[name]) > min(MOST_CATEGORIES, max(len(sites) - SPARE_SITES, 2)):
                raise RiverKrigeError(
                    f"The covariate '{name}' has {len(self.levels[name]):,} different categories at {len(sites):,} "
                    "sites. Group them into a few, or leave it out."
                )
        else:
            self._centres[name] = float(values.mean()) if self.drift.centred else 0.0
            constant = np.ptp(values) <= 1e-12 * np.abs(values).max()
        if constant:
            raise RiverKrigeError(
                f"The covariate '{name}' is constant: it has the same value at every site. Leave it out."
            )

    def _check_rank(self, count: int) -> None:
        dependent = np.flatnonzero(np.abs(np.diag(self._triangle)) < 1e-7 * np.sqrt(count))
        if len(dependent):
            column = dependent[0]
            mix = linalg.solve_triangular(self._triangle[:column, :column], self._triangle[:column, column])
            others = [f"'{name}'" for name, part in zip(self.names[1:], mix[1:]) if abs(part) > 1e-6]
            raise RiverKrigeError(
                f"The covariate '{self.names[column]}' is collinear with {listing(others) or 'the mean'}: at the "
                "sites, one can be worked out from the other. Leave one of them out."
            )

    def _factor_columns(self, name: str, at: Targets) -> list[tuple[str, Array]]:
        values = at.covariate(name)
        if name not in self.levels:
            if values.dtype.kind not in "fiub" or not np.isfinite(values).all():
                raise RiverKrigeError(f"The covariate '{name}' has missing values or text. Give a number everywhere.")
            return [(name, values - self._centres[name])]
        labels = _labels(values)
        unknown = np.setdiff1d(labels, self.levels[name])
        if len(unknown):
            raise RiverKrigeError(
                f"The covariate '{name}' has categories that no site has: {listing(unknown)}. Merge them with a "
                f"category that has sites ({listing(self.levels[name])}), or leave those targets out."
            )
        return [(f"{name}={level}", labels == level) for level in self.levels[name][1:]]

    def _raw(self, at: Targets) -> tuple[list[str], list[str], Array]:
        columns: list[tuple[str, str, Array]] = [(INTERCEPT, INTERCEPT, np.ones(len(at)))]
        for term in self.drift.terms:
            product: list[tuple[str, Array]] = [("", np.ones(len(at)))]
            for name in term.split("*"):
                factor = self._factor_columns(name, at)
                product = [(f"{left}*{right}", first * second) for left, first in product for right, second in factor]
            columns += [(label[1:], term, values) for label, values in product]
        names, terms, values = zip(*columns)
        return list(names), list(terms), np.column_stack(values)

    def at(self, targets: Targets) -> Array:
        """The rows of `basis` that targets would have."""
        standard = (self._raw(targets)[2] - self._mean) / self._scale
        return standard @ np.linalg.inv(self._triangle)

    def knows(self, targets: Targets) -> Array:
        """True for the targets whose categories all occur at the sites."""
        known = np.ones(len(targets), bool)
        for name, levels in self.levels.items():
            known &= np.isin(_labels(targets.covariate(name)), levels)
        return known

    def residuals(self, rows: Array) -> Array:
        """What ordinary least squares leaves of `rows`."""
        centred = rows - rows.mean(axis=0)
        return centred - self.basis @ (self.basis.T @ centred)

    @property
    def to_raw(self) -> Array:
        """Turns coefficients of `basis` into coefficients of the terms as written."""
        unscale = np.diag(1 / self._scale)
        unscale[0] -= self._mean / self._scale
        return unscale @ np.linalg.inv(self._triangle)

    @property
    def log_volume(self) -> float:
        """ln|FᵀF| of the terms as written, which the restricted likelihood includes."""
        return 2 * float(np.log(np.abs(np.diag(self._triangle)) * self._scale).sum())
