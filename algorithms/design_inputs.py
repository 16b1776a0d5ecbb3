"""Setting up the question of where to monitor next."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array
from ..core.curves.spaces import make_space
from ..core.errors import RiverKrigeError
from ..core.explore.design import MOST_CANDIDATES, MOST_TARGETS, Piece, model_pieces, spread_sample, water_pieces
from ..core.limits import check_limit
from ..core.model.fit import fit_model
from ..core.model.kriging import Kriging
from ..core.model.sites import Targets
from ..core.network.pieces import Pieces
from ..core.water.kriging import WaterKriging
from ..core.water.mesh import WaterMesh, site_distances
from ..core.water.shore import Shore
from ..layers.frame import Frame
from ..layers.places import Located
from ..layers.rivers import River
from ..layers.water import Water
from . import inputs
from .inputs import SiteInput
from .job import Job
from .water_inputs import water_targets

GRID_CELLS, WATER_REPLICATES = 2_500, 20


@dataclass(frozen=True, eq=False)
class DesignInput:
    """The present sites, the targets with their weights, the candidates, and the kriging that ties them together."""

    given: SiteInput
    river: River | None
    shore: Shore | None
    targets: Located
    weight: Array
    candidates: Located
    pieces: Iterable[Piece]


def _take(located: Located, chosen: Array) -> Located:
    pieces = located.pieces and Pieces(located.pieces.middles[chosen], located.pieces.length[chosen])
    return replace(located, rows=located.rows[chosen], targets=located.targets[chosen], pieces=pieces)


def _off_river(job: Job, water: Water | None, given: SiteInput) -> Located:
    """The TARGETS, or a grid whose cells belong to no feature."""
    if given.sites.located.covariates:
        return inputs.targets(job, None, given.frame, given.sites.located)
    found = water_targets(job, water, given, GRID_CELLS)
    return found.given or Located(given.layer, np.full(len(found.places), -1), Targets(found.places))


def _sampled(job: Job, located: Located, most: int, what: str) -> Array:
    chosen = spread_sample(located.places, most, favour_large=what == "candidates")
    if len(chosen) < len(located.rows):
        job.say(f"Using an even sample of {len(chosen):,} of the {len(located.rows):,} {what}.")
    return chosen


def _candidates(job: Job, river: River | None, water: Water | None, given: SiteInput, everywhere: Located) -> Located:
    if not job.given("CANDIDATES"):
        return _take(everywhere, _sampled(job, everywhere, MOST_CANDIDATES, "candidates"))
    named = inputs.targets(job, river, given.frame, given.sites.located, "CANDIDATES", water)
    return _take(named, _sampled(job, named, MOST_TARGETS, "candidates"))


def _weights(located: Located, frame: Frame) -> Array:
    lengths = inputs.target_lengths(located, frame) if (located.rows >= 0).all() else None
    return np.ones(len(located.rows)) if lengths is None else lengths


def design_input(job: Job) -> DesignInput:
    """With the MODEL if there is one; else with the default model, or in WATER with kriging in cells."""
    recipe, options = inputs.model(job) if job.given("MODEL") else None, replace(inputs.fit_options(job), compare=False)
    if job.given("WATER") and (recipe or options.fields):
        raise RiverKrigeError("Kriging in open water takes no MODEL and no COVARIATES. Clear them, or clear WATER.")
    weighted = job.given("WEIGHT_FIELD") or job.text("WEIGHTING") != "length"
    if recipe and (weighted or options.fields or options.transform != "none"):
        job.notes.append("The MODEL has its own weights, covariates and transform, so those given here are not used.")
    river, water = inputs.river_or_water(job, recipe, options.fields)
    given = inputs.sites(job, river, options.fields, recipe, water)
    sites = given.sites
    check_limit("sites in open water" if water else "sites in a design", len(sites), f"'{given.layer.name}'")
    everywhere = inputs.targets(job, river, given.frame, sites.located) if river else _off_river(job, water, given)
    chosen = _sampled(job, everywhere, MOST_TARGETS, "targets")
    targets, weight = _take(everywhere, chosen), _weights(everywhere, given.frame)[chosen]
    candidates, progress = _candidates(job, river, water, given, everywhere), job.step("Fitting the model", 0.5)
    if water is None:
        kriging = Kriging(sites, recipe, progress) if recipe else fit_model(sites, options, progress=progress).kriging
        return DesignInput(
            given, river, None, targets, weight, candidates, model_pieces(kriging, targets.targets, candidates.targets)
        )

    mesh = WaterMesh(water.shore, sites.places.xy, progress)
    among, to_points = site_distances(sites.places.xy, (targets.places + candidates.places).xy, mesh, progress)
    to_targets, to_candidates = np.split(to_points, [len(chosen)], axis=1)
    reached = np.flatnonzero(np.isfinite(to_targets).any(axis=0))
    if len(reached) < len(chosen):
        job.notes.append(
            f"{len(chosen) - len(reached):,} of the targets are in water with no site, and cannot be judged. "
            "That water needs a site of its own."
        )
    space = make_space(sites.curves.axis, options.transform)
    cells = WaterKriging(sites, space, among, replicates=WATER_REPLICATES, seed=job.integer("SEED"), progress=progress)
    pieces = water_pieces(cells.decomposition, to_targets[:, reached], to_candidates)
    return DesignInput(given, None, water.shore, _take(targets, reached), weight[reached], candidates, pieces)
