"""Finding the covariance parameters that maximise a likelihood."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np
from scipy.optimize import minimize

from ..arrays import Array
from ..covariance.families import SHAPES
from ..covariance.parts import KIND_NAMES, Covariance
from ..network.network import Places
from ..progress import Progress, silent
from .likelihood import Likelihood

# No sill is more than e^15 times another, which keeps the matrix well enough conditioned to differentiate.
LOG_SILL_BOUND = 15.0
# Times the span of the sites. A tail-up range may be all but endless, as confluences keep its sill in view. For the
# other parts a longer range only inflates the sill, and with it the error on networks that have no site.
LONGEST_RANGE = {"tail_up": 1e4, "tail_down": 10.0, "euclidean": 10.0}
SHORTEST_RANGE = 1e-2  # times the spacing of the sites
LEAST_RATIO = 0.05
MOST_ITERATIONS = 200
# With more sites than this the surface has one clear optimum, and each look at it is dear.
MANY_SITES = 500
NEGLIGIBLE_SHARE = 1e-3
_SINGULAR = 1e10


@dataclass(frozen=True)
class Estimate:
    """A fitted covariance, with how many parameters were free and what a user should know about them."""

    covariance: Covariance
    minus_2_loglik: float
    parameters: int
    converged: bool = True
    remarks: tuple[str, ...] = ()


def range_bounds(places: Places, kind: str) -> tuple[float, float]:
    """Beyond these, a range makes no difference at these sites."""
    return SHORTEST_RANGE * places.spacing, LONGEST_RANGE[kind] * places.span


def bound_remarks(
    covariance: Covariance, held: Collection[str], bounds: Callable[[str], tuple[float, float]]
) -> list[str]:
    """A sentence for each fitted parameter that sits on its bound. `bounds` gives those of each kind of range."""
    remarks = []
    for part in covariance.parts:
        name = KIND_NAMES[part.kind]
        free = {what for what in ("sill", "range", "shape", "ratio") if f"{part.kind}.{what}" not in held}
        shape = SHAPES.get(part.family or "")
        if "sill" in free and part.sill < NEGLIGIBLE_SHARE * covariance.sill:
            remarks.append(f"The {name} variance is at or near its lower bound of zero: these data do not need it.")
        elif part.kind == "nugget":
            continue
        elif "range" in free and part.range > bounds(part.kind)[1] / 3:
            meaning = "it changes only at confluences" if part.kind == "tail_up" else "it acts as a broad trend"
            remarks.append(f"The {name} range is at or near its upper bound: {meaning}. That is a result, not a fault.")
        elif "range" in free and part.range < bounds(part.kind)[0] * 3:
            remarks.append(f"The {name} range is at its lower bound: that part acts as noise between these sites.")
        if shape and part.shape and "shape" in free and not shape.lowest * 1.01 < part.shape < shape.highest / 1.01:
            remarks.append(f"The {part.family} shape is at its bound of {part.shape:.2g}.")
        if "ratio" in free and part.ratio < LEAST_RATIO * 1.01:
            remarks.append(f"The anisotropy ratio is at its lower bound of {LEAST_RATIO}.")
    return remarks


class _Coordinates:
    """The free parameters as a vector: logarithms, but for the angle, which is in radians."""

    def __init__(self, template: Covariance, held: Collection[str], likelihood: Likelihood) -> None:
        self.template = template
        self._places = likelihood.layout.places
        self._variance = likelihood.variance
        self.free: list[tuple[int, str]] = []
        self.bounds: list[tuple[float, float]] = []
        for index, part in enumerate(template.parts):
            limits = {"sill": tuple(self._variance * np.exp([-LOG_SILL_BOUND, LOG_SILL_BOUND]))}
            if part.kind != "nugget":
                limits["range"] = range_bounds(self._places, part.kind)
            if part.family in SHAPES:
                limits["shape"] = (SHAPES[part.family].lowest, SHAPES[part.family].highest)
            if part.ratio != 1:
                limits.update(ratio=(LEAST_RATIO, 1.0), angle=(-360.0, 540.0))
            for name, pair in limits.items():
                if f"{part.kind}.{name}" not in held:
                    self.free.append((index, name))
                    self.bounds.append((self._encode(name, pair[0]), self._encode(name, pair[1])))
        self.count = len(self.free)
        # Unless a held sill sets the scale, the last free sill is the unit and the scale has a closed form.
        sills = [entry for entry in self.free if entry[1] == "sill"]
        scale_is_held = any(part.sill > 0 and f"{part.kind}.sill" in held for part in template.parts)
        self.unit = sills[-1][0] if sills and not scale_is_held else None
        if self.unit is not None:
            position = self.free.index(sills[-1])
            del self.free[position], self.bounds[position]

    @staticmethod
    def _encode(name: str, value: float) -> float:
        return math.radians(value) if name == "angle" else math.log(max(value, 1e-300))

    def vector(self, covariance: Covariance) -> Array:
        if self.unit is not None:
            covariance = covariance.scaled(
                self._variance / max(covariance.parts[self.unit].sill, 1e-9 * covariance.sill)
            )
        values = [self._encode(name, getattr(covariance.parts[index], name)) for index, name in self.free]
        return np.clip(values, *np.reshape(self.bounds, (-1, 2)).T)

    def covariance(self, vector: Array) -> Covariance:
        changes: list[dict] = [{} for _ in self.template.parts]
        if self.unit is not None:
            changes[self.unit]["sill"] = self._variance
        for (index, name), value in zip(self.free, vector):
            changes[index][name] = math.degrees(value) % 180 if name == "angle" else math.exp(value)
            if name == "shape":
                shape = SHAPES[self.template.parts[index].family or ""]
                changes[index][name] = min(max(math.exp(value), shape.lowest), shape.highest)
        return Covariance(tuple(replace(part, **change) for part, change in zip(self.template.parts, changes)))

    def starts(self) -> list[Array]:
        """A coarse grid of ranges, of who holds most of the variance, and of bearings."""
        spatial = self.template.spatial
        places = self._places
        ranges = np.geomspace(min(2 * places.spacing, places.span / 10), 2 * places.span, 4 if len(spatial) < 3 else 3)
        if len(spatial) == 1:
            ranges = np.geomspace(ranges[0] / 2, ranges[-1] * 2, 9)
        angles = (0.0, 45.0, 90.0, 135.0) if any(name == "angle" for _, name in self.free) else (0.0,)
        starts = set()
        for chosen, leader, angle in product(product(ranges, repeat=len(spatial)), range(len(spatial) or 1), angles):
            next_range = iter(chosen)
            parts = [
                replace(part, sill=0.15 * self._variance)
                if part.kind == "nugget"
                else replace(
                    part, sill=(0.7 if index == leader else 0.2) * self._variance, range=next(next_range), angle=angle
                )
                for index, part in enumerate(self.template.parts)
            ]
            starts.add(tuple(self.vector(Covariance(tuple(parts)))))
        return [np.array(start) for start in sorted(starts)]


def _distinct_best(starts: list[Array], values: list[float], count: int) -> list[Array]:
    """The best starts, passing over those next to one already taken."""
    chosen: list[Array] = []
    for index in np.argsort(values, kind="stable"):
        if len(chosen) < count and all(np.abs(starts[index] - other).sum() > 2.5 for other in chosen):
            chosen.append(starts[index])
    return chosen


def maximise(
    likelihood: Likelihood,
    template: Covariance,
    held: Collection[str] = (),
    warm: bool = False,
    progress: Progress = silent,
) -> Estimate:
    """The best covariance of the template's form. `held` parameters keep the template's values.

    With `warm`, the template's own values are a start: the only one if the sites are many.
    """
    coordinates = _Coordinates(template, held, likelihood)
    places = likelihood.layout.places
    looks = 0

    def evaluate(vector: Array) -> tuple[float, Covariance]:
        nonlocal looks
        looks += 1
        covariance = coordinates.covariance(vector)

        def pulse(fraction: float) -> None:
            # The number of looks needed is not known beforehand, so progress only approaches the end.
            progress(looks / (looks + 100))

        if coordinates.unit is None:
            return likelihood.at(covariance, pulse), covariance
        value, scale = likelihood.profiled(covariance, pulse)
        return value, covariance.scaled(scale)

    # Measured from independent noise, the objective and so the stopping point do not depend on the data's units.
    origin = likelihood.freedom * (math.log(2 * math.pi * likelihood.variance) + 1)
    origin += likelihood.restricted * likelihood.drift_matrix.log_volume

    def objective(vector: Array) -> float:
        try:
            return (evaluate(vector)[0] - origin) / len(places) * 20
        except np.linalg.LinAlgError:
            return _SINGULAR

    best = coordinates.vector(template)
    converged = True
    if coordinates.free:
        many = len(places) > MANY_SITES
        starts = [best] if warm else []
        if not (warm and many):
            grid = coordinates.starts()
            starts += _distinct_best(grid, [objective(start) for start in grid], 1 if many or warm else 3)
        options = {"maxiter": MOST_ITERATIONS, "ftol": 1e-9 if many else 1e-11, "gtol": 1e-5, "eps": 1e-6}
        runs = [
            minimize(objective, start, method="L-BFGS-B", bounds=coordinates.bounds, options=options)
            for start in starts
        ]
        result = min(runs, key=lambda run: run.fun)
        low, high = np.transpose(coordinates.bounds)
        # A line search that fails on rounding noise has still arrived if the slope left is slight.
        slope = np.abs(np.clip(result.x - result.jac, low, high) - result.x).max()
        best = result.x
        converged = bool(result.success or slope < 0.05)

    value, covariance = evaluate(best)
    remarks = bound_remarks(covariance, held, partial(range_bounds, places))
    return Estimate(covariance, value, coordinates.count, converged, tuple(remarks))
