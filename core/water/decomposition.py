"""Random domain decomposition (Menafoglio, Gaetani & Secchi 2018).

The sites are split at random into cells, many times over. Each cell is kriged on its own with a variogram local to
its nucleus, and the results are averaged. Cells follow the given distance, which may go round land; covariances
use straight distance, which keeps them valid.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import Array
from ..caching import cached_property
from ..covariance.parts import PLANAR, Covariance, Part
from ..curves.spaces import Space
from ..errors import RiverKrigeError
from ..fitting.published import FEWEST_BINS, fit_variogram
from ..model.universal import UniversalKriging
from ..model.variogram import Torgegram, Variogram
from ..network.network import Places
from ..network.pairs import Pairs
from ..products import cholesky
from ..progress import Progress, silent
from ..solvers.dense import DenseLayout, DenseSolver

# A kernel that covers fewer sites than this gives way to the variogram of all the sites.
FEWEST_LOCAL_SITES = 5
# Splits made just for a site that was a nucleus in all the others, so that it can be left out too.
EXTRA_REPLICATES = 5
# Small cells are solved together, about this many sites at a time, since setting each up costs more than solving it.
SITES_PER_PACK = 80


def local_covariances(
    places: Places, embedded: Array, distances: Array, bandwidth: float, progress: Progress = silent
) -> list[Covariance]:
    """For each site as a nucleus, an exponential with a nugget fitted to its kernel-weighted variogram."""
    pairs = Torgegram(places).sets["straight"]
    if len(pairs.counts) < FEWEST_BINS:
        pairs = Torgegram(places, cutoff=places.span).sets["straight"]
    if not pairs.distance.any():
        raise RiverKrigeError("The sites are all at one place. Kriging needs sites at different places.")
    cloud = pairs.cloud(embedded)
    count = len(places)
    overall = fit_variogram(pairs.binned(pairs.averaged(cloud)), PLANAR)
    if not overall.sill > 0:
        overall = Covariance((Part("nugget", float(embedded.var(axis=0).sum())),))
    if not np.isfinite(bandwidth):
        return [overall] * count
    kernel = np.exp(-0.5 * (distances.astype(float) / bandwidth) ** 2)
    totals = np.empty((3, len(pairs.counts), count))
    for which, values in enumerate((np.ones(len(cloud)), pairs.distance, cloud)):
        for slot in range(len(pairs.counts)):
            progress(0)
            own = pairs.bin == slot
            matrix = sparse.csr_matrix((values[own], (pairs.first[own], pairs.second[own])), (count, count))
            totals[which, slot] = (kernel.T * (matrix @ kernel.T)).sum(axis=0)
    covered = kernel.sum(axis=1) ** 2 / (kernel**2).sum(axis=1)
    covariances = []
    for site, (weight, distance, gamma) in enumerate(totals.transpose(2, 0, 1)):
        progress(site / count)
        used = weight > 1e-6 * weight.max()
        local = overall
        if covered[site] >= FEWEST_LOCAL_SITES and used.sum() >= FEWEST_BINS and gamma.any():
            local = fit_variogram(
                Variogram(distance[used] / weight[used], gamma[used] / weight[used], weight[used]), PLANAR
            )
        covariances.append(local if local.sill > 0 else overall)
    return covariances


def cell_of(nuclei: Array, distances: Array) -> Array:
    """For places with these (sites, places) distances, the position of the nearest nucleus, or -1 out of reach."""
    own = distances[nuclei]
    return np.where(np.isfinite(own.min(axis=0)), own.argmin(axis=0), -1)


@dataclass(frozen=True, eq=False)
class Pooled:
    """The mean over replicates of the rows and of the kriging variance, and the variance among the rows."""

    rows: Array
    kriging_variance: Array
    bootstrap_variance: Array


class _Pool:
    """Adds up replicates. Rows should be centred, so that their squares keep their digits."""

    def __init__(self, count: int, space: Space) -> None:
        self._space = space
        self._rows = np.zeros((count, len(space.axis)))
        self.count, self._variance, self._squares = np.zeros((3, count))

    def add(self, which: Array, rows: Array, variance: Array) -> None:
        self.count[which] += 1
        self._rows[which] += rows
        self._variance[which] += variance
        self._squares[which] += self._space.squared_norm(rows)

    def result(self, centre: Array) -> Pooled:
        count = np.where(self.count > 0, self.count, np.nan)
        rows = self._rows / count[:, None]
        return Pooled(
            centre + rows, self._variance / count, np.maximum(self._squares / count - self._space.squared_norm(rows), 0)
        )


@dataclass(frozen=True, eq=False)
class Decomposition:
    """Sites, the (sites, sites) `distances` between them, and how to split them."""

    places: Places
    space: Space
    rows: Array
    distances: Array
    covariances: Sequence[Covariance]
    cells: int
    replicates: int
    seed: int

    def nuclei(self, replicate: int, barred: int = -1) -> Array:
        """A replicate's nuclei. Every separate body of water gets one, even if that makes more than `cells`."""
        order = np.random.default_rng([self.seed, replicate]).permutation(len(self.places))
        # Shuffled from an order by location, so that the order of the layer does not matter.
        order = np.lexsort(self.places.xy.T)[order]
        order = order[order != barred]
        first = np.zeros(len(order), bool)
        first[np.unique(np.isfinite(self.distances[order]).argmax(axis=1), return_index=True)[1]] = True
        return np.r_[order[first], order[~first]][: max(self.cells, first.sum())]

    def cell_krigings(self, nuclei: Array, wanted: Array) -> Iterator[tuple[int, Array, UniversalKriging]]:
        """The position, the sites and the kriging of each cell that is `wanted`."""
        owner = self.distances[nuclei].argmin(axis=0)
        centre = self.rows.mean(axis=0)
        for cell in wanted:
            members = np.flatnonzero(owner == cell)
            if len(members):
                solver = DenseLayout(self.places[members]).factor(self.covariances[nuclei[cell]])
                yield cell, members, UniversalKriging(solver, np.ones((len(members), 1)), self.rows[members] - centre)

    @cached_property
    def _parameters(self) -> Array:
        """Each nucleus's sill, range and nugget."""
        spatial = [(each.spatial or PLANAR.spatial)[0] for each in self.covariances]
        return np.array(
            [(each.sill - each.nugget, part.range, each.nugget) for each, part in zip(self.covariances, spatial)]
        )

    def _side_by_side(self, members: Array, nucleus: Array) -> UniversalKriging:
        """Several cells as one kriging, with a mean for each and no covariance between them."""
        places = self.places[members]
        sill, reach, nugget = self._parameters[nucleus].T
        shared = sill * (nucleus[:, None] == nucleus)
        matrix = shared * PLANAR.spatial[0].decay(Pairs.grid(places, places).straight / reach) + np.diag(nugget)
        cells = (nucleus[:, None] == np.unique(nucleus)).astype(float)
        rows = self.rows[members] - self.rows.mean(axis=0)
        return UniversalKriging(DenseSolver(places, PLANAR, cholesky(matrix)), cells, rows)

    def left_out(self, progress: Progress = silent) -> Pooled:
        """Each site predicted without itself.

        Leaving out a site that is not a nucleus changes no cell but by that site, so the closed form holds.
        """
        pool = _Pool(len(self.places), self.space)
        centre = self.rows.mean(axis=0)

        def add(nuclei: Array, wanted: Array) -> None:
            nucleus = nuclei[self.distances[nuclei].argmin(axis=0)]
            sizes = np.bincount(nucleus)
            pack = np.cumsum(sizes)[nucleus] // SITES_PER_PACK
            for number in np.unique(pack[wanted]):
                members = np.flatnonzero(pack == number)
                errors, variance = self._side_by_side(members, nucleus[members]).left_out
                chosen = wanted[members] & np.isfinite(variance)
                pool.add(members[chosen], (self.rows[members] - centre - errors)[chosen], variance[chosen])

        for replicate in range(self.replicates):
            progress(replicate / self.replicates)
            nuclei = self.nuclei(replicate)
            add(nuclei, np.bincount(nuclei, minlength=len(self.places)) == 0)
        for site in np.flatnonzero((pool.count == 0) & (np.isfinite(self.distances).sum(axis=1) > 1)):
            progress(1)
            for replicate in range(min(self.replicates, EXTRA_REPLICATES)):
                add(self.nuclei(replicate, barred=site), np.arange(len(self.places)) == site)
        return pool.result(centre)

    def predict(self, targets: tuple[Places, Array], progress: Progress = silent) -> Pooled:
        """Predict at places with these (sites, targets) distances. NaN in water that has no site."""
        places, distances = targets
        pool = _Pool(len(places), self.space)
        for replicate in range(self.replicates):
            progress(replicate / self.replicates)
            nuclei = self.nuclei(replicate)
            owner = cell_of(nuclei, distances)
            for cell, _, kriging in self.cell_krigings(nuclei, np.unique(owner[owner >= 0])):
                own = np.flatnonzero(owner == cell)
                pool.add(own, *kriging.predict(places[own], np.ones((len(own), 1))))
        return pool.result(self.rows.mean(axis=0))
