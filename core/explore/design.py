"""Where new sites would most cut the prediction variance, and which present ones matter least.

It needs no data at the candidates: only the covariance of the present errors (Bohorquez, Giraldo & Mateu 2015).
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, norms
from ..errors import RiverKrigeError
from ..model.kriging import Kriging
from ..model.predictor import Predictor
from ..model.sites import Targets
from ..model.universal import UniversalKriging
from ..network.network import Places
from ..products import product
from ..progress import Progress, silent, stages
from ..solvers.dense import covariance_matrix
from ..spacetime.kriging import ReadingKriging
from ..spacetime.levels import level_kriging
from ..water.decomposition import Decomposition, cell_of

MOST_TARGETS = 6_000
MOST_CANDIDATES = 1_500
MOST_SWAP_ROUNDS = 10


@dataclass(frozen=True, eq=False)
class Piece:
    """One kriging problem. The variance at a target is the sum, over the pieces that hold it, of `share` times theirs.

    `sites`, `targets` and `candidates` are positions among all of each; `basis` has the drift rows of the last two.
    """

    kriging: UniversalKriging
    sites: Array
    targets: Array
    candidates: Array
    basis: Array
    share: float = 1.0


def model_pieces(kriging: Predictor, targets: Targets, candidates: Targets) -> Iterator[Piece]:
    """A piece for each strand of a model of curves, or one for the long-term level under a model of readings."""
    basis = np.r_[kriging.drift_matrix.at(targets), kriging.drift_matrix.at(candidates)]
    if isinstance(kriging, ReadingKriging):
        krigings = [level_kriging(kriging)]
    else:
        krigings = [strand.kriging for strand in cast(Kriging, kriging).strands]
    for each in krigings:
        yield Piece(each, np.arange(len(kriging.sites)), np.arange(len(targets)), np.arange(len(candidates)), basis)


def water_pieces(decomposition: Decomposition, to_targets: Array, to_candidates: Array) -> Iterator[Piece]:
    """A piece for each cell of each split. A new site joins the cell that it falls in."""
    for replicate in range(decomposition.replicates):
        nuclei = decomposition.nuclei(replicate)
        owners = [cell_of(nuclei, distances) for distances in (to_targets, to_candidates)]
        for cell, members, kriging in decomposition.cell_krigings(nuclei, np.unique(owners[0][owners[0] >= 0])):
            targets, candidates = (np.flatnonzero(owner == cell) for owner in owners)
            yield Piece(
                kriging,
                members,
                targets,
                candidates,
                np.ones((len(targets) + len(candidates), 1)),
                1 / decomposition.replicates,
            )


class _Errors:
    """The covariances of a piece's kriging errors, reduced to what choosing among candidates needs."""

    def __init__(self, piece: Piece, targets: Places, candidates: Places, weight: Array, progress: Progress) -> None:
        kriging = piece.kriging
        count = len(piece.targets)
        covariance = kriging.solver.covariance
        points = targets[piece.targets] + candidates[piece.candidates]
        cross = covariance_matrix(covariance, kriging.solver.sites, points, progress)
        weights, multipliers = kriging.weights(cross, piece.basis)
        errors = (
            covariance_matrix(covariance, points, points[count:], progress)
            - product(cross.T, weights[:, count:])
            + piece.basis @ multipliers[:, count:]
        )
        own = covariance.sill_at(points) - (cross * weights).sum(axis=0) + (piece.basis.T * multipliers).sum(axis=0)
        self.piece = piece
        self.variance = piece.share * own[:count]
        self.across = errors[:count]
        self.among = errors[count:] + np.diag(covariance.nugget_at(points[count:]))
        weight = piece.share * weight[piece.targets]
        self.overlap = product(self.across.T, weight[:, None] * self.across)
        # Without a site, a target's variance rises by its squared weight on that site times that site's own error.
        self.loss = weights[:, :count] ** 2 @ weight * kriging.left_out[1]

    def _among(self, chosen: Sequence[int]) -> Array:
        return np.flatnonzero(np.isin(self.piece.candidates, chosen))

    def gains(self, chosen: Sequence[int]) -> Array:
        """What each candidate would take off the weighted variance, once the `chosen` are sites."""
        own = self._among(chosen)
        known = np.linalg.solve(self.among[np.ix_(own, own)], self.among[own])
        left = np.diag(self.among) - (known * self.among[own]).sum(axis=0)
        reach = np.diag(self.overlap) + (known * (self.overlap[np.ix_(own, own)] @ known - 2 * self.overlap[own])).sum(
            axis=0
        )
        return np.where(left > 1e-8 * self.piece.kriging.solver.covariance.sill, reach / np.maximum(left, 1e-300), 0)

    def cut(self, chosen: Sequence[int]) -> Array:
        """What the `chosen` take off each target's variance."""
        own = self._among(chosen)
        return self.piece.share * (
            self.across[:, own].T * np.linalg.solve(self.among[np.ix_(own, own)], self.across[:, own].T)
        ).sum(axis=0)


@dataclass(frozen=True, eq=False)
class Proposal:
    """The `chosen` candidates, best first.

    Attributes
    ----------
    gain, loss : as shares of the present mean variance, what each new site removes and what losing each old one adds.
    before, after : the variance at each target.
    """

    chosen: Array
    gain: Array
    loss: Array
    before: Array
    after: Array


def spread_sample(places: Places, most: int, favour_large: bool = False) -> Array:
    """At most `most` of the places, evenly through the list; with `favour_large`, half from the largest rivers."""
    if len(places) <= most:
        return np.arange(len(places))
    if not favour_large or places.network is None:
        return np.linspace(0, len(places) - 1, most).astype(int)
    large = np.argsort(-places.network.size[places.reach], kind="stable")[: max(len(places) // 5, most // 2)]
    return np.union1d(large[np.linspace(0, len(large) - 1, most // 2).astype(int)], spread_sample(places, most // 2))


def propose(
    pieces: Iterable[Piece],
    sites: Places,
    targets: Places,
    weight: Array,
    candidates: Places,
    count: int,
    apart: float = 0.0,
    progress: Progress = silent,
) -> Proposal:
    """Choose greedily, swap while that helps, and rank what is left. New sites keep `apart` metres from all others."""
    pieces = list(pieces)
    weight = weight / weight.sum()
    parts = [
        _Errors(piece, targets, candidates, weight, within)
        for piece, within in zip(pieces, stages(progress, len(pieces)))
    ]
    free = cKDTree(sites.xy).query(candidates.xy)[0] >= apart

    def gains(chosen: Sequence[int]) -> Array:
        progress(1)
        total = sum(np.bincount(part.piece.candidates, part.gains(chosen), len(candidates)) for part in parts)
        allowed = free & (norms(candidates.xy[:, None] - candidates.xy[list(chosen)]) >= apart).all(axis=1)
        allowed[list(chosen)] = False
        return np.where(allowed, total, -np.inf)

    chosen: list[int] = []
    while len(chosen) < count:
        best = gains(chosen)
        if not best.max() > 0:
            raise RiverKrigeError(
                f"Only {len(chosen)} useful new sites fit among the candidates. "
                "Lower COUNT or MIN_DISTANCE, or give more candidates."
            )
        chosen.append(int(best.argmax()))
    for _ in range(MOST_SWAP_ROUNDS):
        start = set(chosen)
        for slot in range(count):
            others = gains(chosen[:slot] + chosen[slot + 1 :])
            if others.max() > others[chosen[slot]] * (1 + 1e-9):
                chosen[slot] = int(others.argmax())
        if set(chosen) == start:
            break
    ranked: list[int] = []
    gain = []
    while chosen:
        own = gains(ranked)[chosen]
        gain.append(own.max())
        ranked.append(chosen.pop(int(own.argmax())))

    before = sum(np.bincount(part.piece.targets, part.variance, len(targets)) for part in parts)
    cut = sum(np.bincount(part.piece.targets, part.cut(ranked), len(targets)) for part in parts)
    loss = sum(np.bincount(part.piece.sites, np.nan_to_num(part.loss), len(sites)) for part in parts)
    needed = sum(np.bincount(part.piece.sites, np.isfinite(part.loss), len(sites)) for part in parts) == 0
    mean = float(weight @ before)
    return Proposal(
        np.array(ranked),
        np.array(gain) / mean,
        np.where(needed, np.nan, loss) / mean,
        np.asarray(before),
        np.maximum(before - cut, 0),
    )
