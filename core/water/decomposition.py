"""Random domain decomposition (Menafoglio, Gaetani & Secchi 2018).

The sites are split at random into cells, many times over. Each cell is kriged on its own with a variogram local to
its nucleus, and the results are averaged. Cells follow the given distance, which may go round land; covariances
use straight distance, which keeps them valid.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from ..arrays import Array
from ..covariance.parts import PLANAR, Covariance, Part
from ..curves.spaces import Space
from ..errors import RiverKrigeError, counted, distance_text, listing
from ..model.drift import Design, Drift
from ..model.estimation import check_site_count
from ..model.kriging import as_measured, error_profile
from ..model.likelihood import checked_residuals
from ..model.prediction import Prediction, Validation
from ..model.published import FEWEST_BINS, fit_variogram
from ..model.sites import Sites, linear_rows
from ..model.universal import UniversalKriging
from ..model.variogram import Torgegram, Variogram
from ..network.network import Places
from ..parallel import run_all
from ..progress import Progress, chunks, silent, stage
from ..solvers.dense import DenseLayout

# A kernel that covers fewer sites than this gives way to the variogram of all the sites.
FEWEST_LOCAL_SITES = 5
TRIAL_REPLICATES, EXTRA_REPLICATES = 20, 5
TRIAL_BANDWIDTHS = (np.inf, 0.3, 0.15, 0.07)  # times the largest distance between sites
MOST_TRIAL_CELLS = 64
CELLS_PER_TASK = 1_000_000


def local_covariances(
    places: Places, embedded: Array, distances: Array, bandwidth: float, progress: Progress = silent
) -> list[Covariance]:
    """For each site as a nucleus, an exponential with a nugget fitted to its kernel-weighted variogram."""
    pairs = Torgegram(places).sets["straight"]
    if len(pairs.counts) < FEWEST_BINS:
        pairs = Torgegram(places, cutoff=places.span).sets["straight"]
    if not pairs.distance.any():
        raise RiverKrigeError("The sites are all at one place. Kriging needs sites at different places.")
    cloud, count = pairs.cloud(embedded), len(places)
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
        used, local = weight > 1e-6 * weight.max(), overall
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
        self._space, self._rows = space, np.zeros((count, len(space.axis)))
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
        owner, centre = self.distances[nuclei].argmin(axis=0), self.rows.mean(axis=0)
        for cell in wanted:
            members = np.flatnonzero(owner == cell)
            if len(members):
                solver = DenseLayout(self.places[members]).factor(self.covariances[nuclei[cell]])
                yield cell, members, UniversalKriging(solver, np.ones((len(members), 1)), self.rows[members] - centre)

    def left_out(self, progress: Progress = silent) -> Pooled:
        """Each site predicted without itself.

        Leaving out a site that is not a nucleus changes no cell but by that site, so the closed form holds.
        """
        pool, centre = _Pool(len(self.places), self.space), self.rows.mean(axis=0)

        def add(nuclei: Array, wanted: Array) -> None:
            for _, members, kriging in self.cell_krigings(nuclei, np.unique(cell_of(nuclei, self.distances)[wanted])):
                errors, variance = kriging.left_out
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


@dataclass(frozen=True)
class Trial:
    """The leave-one-out error, in the space, of one choice."""

    cells: int
    bandwidth: float
    error: float


def _configured(blank: Decomposition, covariances: list[Covariance], cells: int) -> Decomposition:
    # One cell with one variogram is ordinary kriging, and every replicate is the same.
    replicates = 1 if cells == 1 and len(set(covariances)) == 1 else blank.replicates
    return replace(blank, covariances=covariances, cells=cells, replicates=replicates)


def _try_bandwidth(
    blank: Decomposition, job: tuple[float, list[int]], progress: Progress
) -> tuple[list[Covariance], list[Trial]]:
    bandwidth, counts = job
    covariances = local_covariances(
        blank.places, blank.space.embed(blank.rows), blank.distances, bandwidth, stage(progress, 0, 0.3)
    )
    blank, trials = replace(blank, replicates=min(blank.replicates, TRIAL_REPLICATES)), []
    for cells in counts:
        left_out = _configured(blank, covariances, cells).left_out(stage(progress, 0.3, 0.3))
        trials.append(
            Trial(cells, bandwidth, float(np.sqrt(np.nanmean(blank.space.squared_norm(left_out.rows - blank.rows)))))
        )
    return covariances, trials


class WaterKriging:
    """A decomposition with `cells` and `bandwidth` chosen by leave-one-out where they are None.

    Errors add the two variances, then scale that to the size of the leave-one-out errors at each time: variograms
    fitted to a few pairs are too rough to be taken at their word.
    """

    def __init__(
        self,
        sites: Sites,
        space: Space,
        distances: Array,
        cells: int | None = None,
        bandwidth: float | None = None,
        replicates: int = 100,
        seed: int = 0,
        executor: Executor | None = None,
        progress: Progress = silent,
    ) -> None:
        check_site_count(len(sites))
        rows = linear_rows(sites.curves, sites.names, space)
        checked_residuals(Design(Drift(), sites.located), space.embed(rows))
        if cells is not None and cells > len(sites):
            raise RiverKrigeError(
                f"CELLS is {cells}, but there are only {len(sites)} sites. Give fewer, or leave it empty."
            )
        if not (np.isfinite(distances).sum(axis=1) > 1).any():
            raise RiverKrigeError(
                "No two sites are in the same body of water. Check that the polygons touch, or set DISTANCE "
                "to straight."
            )
        counts = (
            [cells]
            if cells
            else [2**power for power in range(MOST_TRIAL_CELLS.bit_length()) if 2**power <= len(sites) / 2]
        )
        widths = (
            [bandwidth]
            if bandwidth
            else [share * float(distances[np.isfinite(distances)].max() or 1) for share in TRIAL_BANDWIDTHS]
        )
        blank = Decomposition(sites.places, space, rows, distances, (), 1, replicates, seed)
        # A variogram that is local to a random site is no use to a single cell, unless it was asked for.
        jobs = [(width, [count for count in counts if count > 1 or bandwidth or np.isinf(width)]) for width in widths]
        jobs = [(width, own if len(counts) * len(widths) > 1 else []) for width, own in jobs]
        tried = run_all(partial(_try_bandwidth, blank), jobs, executor, stage(progress, 0, 0.8))
        self.trials = [trial for _, trials in tried for trial in trials]
        best = min(self.trials, key=lambda trial: trial.error, default=Trial(counts[0], widths[0], np.nan))
        self.sites, self.space, self.bandwidth = sites, space, best.bandwidth
        self.decomposition = _configured(blank, tried[widths.index(best.bandwidth)][0], best.cells)

        self.left_out = self.decomposition.left_out(stage(progress, 0.8, 1))
        variance = self.left_out.kriging_variance + self.left_out.bootstrap_variance
        self._profile = error_profile((rows - self.left_out.rows) / np.sqrt(variance)[:, None], sites.curves.gaps)
        self.validation = Validation(self.prediction(self.left_out), as_measured(sites.curves, space))

    @property
    def description(self) -> str:
        """The settings that were used."""
        reach = (
            f"local variograms of bandwidth {distance_text(self.bandwidth)}"
            if np.isfinite(self.bandwidth)
            else "one variogram for all"
        )
        return (
            f"The sites were split {counted(self.decomposition.replicates, 'time')} into "
            f"{counted(self.decomposition.cells, 'cell')}, with {reach}."
        )

    def notes(self, pooled: Pooled) -> list[str]:
        """What could not be predicted."""
        empty, alone = (
            int(np.isnan(pooled.kriging_variance).sum()),
            self.sites.names[np.isnan(self.left_out.kriging_variance)],
        )
        notes = [f"{counted(empty, 'target or cell', 'targets or cells')} in water with no site left empty."] * bool(
            empty
        )
        return notes + [f"Not validated, being alone in their body of water: {listing(alone)}."] * bool(len(alone))

    def prediction(self, pooled: Pooled) -> Prediction:
        """Pooled results with their pointwise errors."""
        return Prediction(
            self.space, pooled.rows, np.outer(pooled.kriging_variance + pooled.bootstrap_variance, self._profile)
        )

    def predict(
        self, places: Places, distances: Array, executor: Executor | None = None, progress: Progress = silent
    ) -> Pooled:
        """Pool every replicate at places with these (sites, targets) distances."""
        size = min(CELLS_PER_TASK // len(self.space.axis), max(len(places) // 4 + 1, 10_000))
        tasks = [(places[part], distances[:, part]) for part in chunks(len(places), size)]
        parts = run_all(self.decomposition.predict, tasks, executor, progress)
        return Pooled(
            *(
                np.concatenate([getattr(part, name) for part in parts])
                for name in ("rows", "kriging_variance", "bootstrap_variance")
            )
        )
