"""The main job from Python. Coordinates are metres on one plane: reproject first if yours are degrees."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from shapely.geometry import LineString, Point

from .arrays import Array
from .choices import FOLDS, TIME_MODELS
from .conversions import as_covariates, as_lakes, as_points, as_readings, as_river_lines, with_clues
from .curves.axis import SECONDS_PER_DAY
from .drivers.arrays import Beside, as_drivers, as_helpers
from .drivers.exposure import check_covers
from .drivers.helpers import with_helpers
from .drivers.scenario import apply_with_scenario
from .errors import RiverKrigeError, counted, distance_text, listing
from .families.observation import Observation
from .fitting.automatic import apply_model, fit_model, simulator_for
from .inference.summary import infer
from .limits import LIMITS
from .model.diagnostics import extrapolation_notes
from .model.file import model_from_json, model_to_json
from .model.options import FitOptions
from .model.predictor import Predictor
from .model.simulation import realise
from .model.sites import Sites, Targets
from .network.barriers import add_barriers
from .network.network import Network
from .network.pieces import cut_pieces
from .network.snapping import DEFAULT_SNAP_DISTANCE, SnapResult, snap_if_on_river
from .network.tagged import tagged
from .reading_arrays import as_long_readings, as_times
from .records.prepare import prepare_curves
from .records.readings import Readings
from .records.stepping import StepOptions
from .repair.prepare import DEFAULT_TOLERANCE, prepare_network
from .spacetime.steps import prepare_readings
from .validation.folds import cross_validate, random_folds

# As many steps as the algorithms choose at most, when the records leave them the choice.
MOST_FINER_TIMES = 390


class RiverNetwork:
    """A repaired river, from `build_network`. `notes` says what was repaired."""

    def __init__(self, network: Network, lines: int, notes: Iterable[str]) -> None:
        self._network = network
        self._lines = lines
        self.notes = tuple(notes)

    def to_networkx(self) -> Any:
        """A `DiGraph` with a node per reach and an edge to the reach below.

        Nodes have `geometry`, `line` (the position of the input line), `length`, `updist`, `weight` and `afv`.
        """
        import networkx as nx

        network = self._network
        graph = nx.DiGraph()
        columns = {
            "line": network.source,
            "length": network.length,
            "updist": network.updist,
            "weight": network.size,
            "afv": np.exp(network.log_afv),
        }
        for reach in range(len(network)):
            graph.add_node(
                reach,
                geometry=LineString(network.lines[reach]),
                **{name: values[reach].item() for name, values in columns.items()},
            )
        graph.add_edges_from((reach, below) for reach, below in enumerate(network.down.tolist()) if below >= 0)
        return graph


def build_network(
    lines: Iterable[Any],
    weights: Any = None,
    *,
    tolerance: float = DEFAULT_TOLERANCE,
    outlets: Any = None,
    lakes: Iterable[Any] = (),
    dem: Any = None,
    names: Any = None,
    canals: Any = None,
    main: Any = None,
    from_nodes: Any = None,
    to_nodes: Any = None,
) -> RiverNetwork:
    """Repair river lines into a network, as the `preparenetwork` algorithm does.

    Parameters
    ----------
    lines : shapely lines, or arrays of vertices.
    weights : a drained area or flow for each line. By default, the length of river upstream.
    tolerance : the widest gap to close, in metres.
    outlets : points on the mouths, to settle the direction of flow.
    lakes : shapely polygons, which join the lines that enter and leave them.
    dem : a function from (points, 2) coordinates to heights in metres or NaN, to settle the direction of flow.
    names, canals : for each line, its name and whether it is a canal or ditch. They choose the main path at a fork.
    main : for each line, a flag or a number. The largest is the main path, whatever the other evidence.
    from_nodes, to_nodes : for each line, the ids of the nodes that it flows from and to, which give the topology.
    """
    rivers = with_clues(as_river_lines(lines, weights), names, canals, main, from_nodes, to_nodes)
    if outlets is not None and rivers.has_ids:
        raise RiverKrigeError("`outlets` and `to_nodes` both set the flow direction. Give only one of them.")
    points = None if outlets is None else as_points(outlets, "outlets")
    terrain = None if dem is None else lambda xy: np.asarray(dem(xy), float)
    network, problems = prepare_network(rivers, tolerance, points, lakes=as_lakes(lakes), terrain=terrain)
    return RiverNetwork(network, rivers.features, problems.summaries("line {}".format))


@dataclass(frozen=True, eq=False)
class PredictedCurves:
    """One row per target, and NaN for a target that is too far from the river.

    Attributes
    ----------
    geometry : the shapely line of each piece of river, or the point of each target.
    times : numbers, or `datetime64` if dates were given.
    values, errors, lower, upper : (targets, times) the prediction, its standard error and its pointwise 95% band.
    means : the same for the arithmetic mean. After a transform, `values` are medians.
    """

    geometry: list[Any]
    times: Array
    values: Array
    errors: Array
    lower: Array
    upper: Array
    notes: tuple[str, ...]
    means: Array | None = None

    def to_fdatagrid(self) -> Any:
        """The values as a scikit-fda `FDataGrid`. Dates become days since the first."""
        from skfda import FDataGrid

        dated = self.times.dtype.kind == "M"
        return FDataGrid(self.values, (self.times - self.times[0]) / np.timedelta64(1, "D") if dated else self.times)


def _place(river: RiverNetwork | None, xy: Array, limit: float, noun: str, notes: list[str]) -> SnapResult:
    snapped = snap_if_on_river(river._network if river else None, xy, limit)
    if not len(snapped.kept):
        nearest = (
            f": the nearest is {distance_text(np.nanmin(snapped.distance))} away"
            if np.isfinite(snapped.distance).any()
            else ""
        )
        raise RiverKrigeError(
            f"No {noun} is within {distance_text(limit)} of the river{nearest}. Use one CRS, in metres, for everything."
        )
    if len(snapped.rejected):
        notes.append(
            f"{counted(len(snapped.rejected), noun)} with no place near the river not used: "
            f"{listing(snapped.rejected)}."
        )
    return snapped


class KrigedCurves:
    """A model with its sites, from `krige_curves` or `krige_readings`.

    Attributes
    ----------
    rmse, coverage : the leave-one-out error, and the share of measurements inside their 95% band.
    transform, time_model : those that were used.
    notes : what was chosen, set aside, filled in or doubtful. Sites are named by their position.
    """

    def __init__(
        self,
        river: RiverNetwork | None,
        kriging: Predictor,
        snap_distance: float,
        notes: Iterable[str],
        beside: Beside | None = None,
    ) -> None:
        self._river = river
        self._kriging = kriging
        self._beside = beside
        self._snap_distance = snap_distance
        self.notes = tuple(notes)
        self.transform = kriging.model.response.transform
        self.time_model = "readings" if kriging.model.readings else "curves"
        self.rmse = kriging.validation.rmse
        self.coverage = kriging.validation.coverage

    def to_json(self) -> str:
        """The text of a model file. To use it in QGIS on a weighted river, set its `weight_field`."""
        return model_to_json(self._kriging.model)

    def summary(self) -> dict[str, Any]:
        """What a paper reports: `coefficients` and `terms`, each a list of Wald tests, then `deviance`, `pseudo_r2`,
        `components` and `auc`. A model of readings has none of these.
        """
        inference = infer(self._kriging)
        if inference is None:
            raise RiverKrigeError("Only a model of curves with no components, drivers or helpers has tests.")
        effects = self._kriging.effects
        coefficients = [
            {**asdict(test), "estimate": values.squeeze()[()], "std_error": errors.squeeze()[()]}
            for test, values, errors in zip(inference.coefficients, effects.values, effects.errors)
        ]
        return {"coefficients": coefficients, "terms": list(map(asdict, inference.terms)), **asdict(inference.goodness)}

    def _targets(
        self, targets: Any, covariates: Mapping[str, Any] | None, spacing: float | None, notes: list[str]
    ) -> tuple[Targets, Array, list[Any]]:
        """The usable targets, their positions among all, and the geometry of all."""
        if targets is not None:
            xy = as_points(targets, "targets")
            snapped = _place(self._river, xy, self._snap_distance, "target", notes)
            return (
                Targets(snapped.places, as_covariates(covariates, len(xy), snapped.kept)),
                snapped.kept,
                list(map(Point, xy)),
            )
        if self._river is None:
            raise RiverKrigeError("Without a river there is nowhere to predict. Give `targets`.")
        network = self._river._network
        pieces = cut_pieces(network, spacing)
        lines = pieces.lines()
        own = as_covariates(covariates, self._river._lines, network.source[pieces.middles.reach])
        return (
            Targets(pieces.middles, own),
            np.arange(len(lines)),
            [LineString(lines[piece]) for piece in range(len(lines))],
        )

    def _scenario(self, drivers: Mapping[str, Any], notes: list[str]) -> Predictor:
        model = self._kriging.model
        if model.drivers is None or model.drivers.helpers or self._beside is None:
            raise RiverKrigeError("This model has no drivers, so it can give no scenario. Leave out `drivers`.")
        sites = self._kriging.sites
        given = (
            *(each for each in sites.drivers if each.name not in drivers),
            *as_drivers(drivers, self._beside, notes),
        )
        if unknown := set(drivers) - {each.name for each in sites.drivers}:
            raise RiverKrigeError(f"The model has no driver {listing(unknown)}. Use: {listing(model.drivers.names)}.")
        return apply_with_scenario(replace(sites, drivers=given), model, notes, LIMITS["times"][0])

    def predict(
        self,
        targets: Any = None,
        covariates: Mapping[str, Any] | None = None,
        *,
        spacing: float | None = None,
        times: Any = None,
        drivers: Mapping[str, Any] | None = None,
    ) -> PredictedCurves:
        """The curve at each target point or, by default, on pieces of river of about `spacing` metres.

        `covariates` has a value for each target or, for the pieces, for each of the river's input lines. With `times`,
        one for each target, each gets one value at its own time, and those are the result's `times`. With
        `drivers` for other dates, or with other values, the result is a scenario.
        """
        notes: list[str] = []
        usable, positions, geometry = self._targets(targets, covariates, spacing, notes)
        notes += extrapolation_notes(self._kriging, usable)
        kriging = self._kriging if drivers is None else self._scenario(drivers, notes)
        axis = kriging.space.axis
        if times is None:
            prediction = kriging.predict(usable)
            days = axis.values
            dated = axis.kind == "date"
        else:
            days, dated = as_times(times, len(geometry), "targets")
            prediction = kriging.predict_at(usable, days[positions])
        prediction = prediction.placed(positions, len(geometry))
        when = np.round(days * SECONDS_PER_DAY).astype(np.int64).astype("datetime64[s]") if dated else days
        blocks = (prediction.values, prediction.errors, *prediction.limits)
        return PredictedCurves(geometry, when, *blocks, tuple(notes), prediction.expectations)

    def simulate(
        self,
        runs: int,
        targets: Any = None,
        covariates: Mapping[str, Any] | None = None,
        *,
        spacing: float | None = None,
        seed: int = 0,
        executor: Executor | None = None,
    ) -> Array:
        """(runs, targets, times) joint realisations that agree with the sites, at the same targets as `predict`."""
        if runs < 1:
            raise RiverKrigeError(f"`runs` is {runs}. Ask for at least one.")
        usable, positions, geometry = self._targets(targets, covariates, spacing, [])
        saved = realise(simulator_for(self._kriging, usable), runs, runs, seed, executor=executor).saved
        drawn = np.full((runs, len(geometry), saved.shape[2]), np.nan)
        drawn[:, positions] = saved
        return drawn

    def cross_validate(self, folds: int = 5, *, seed: int = 0, executor: Executor | None = None) -> dict[str, float]:
        """`rmse`, `bias`, `relative_error` and `coverage`, with the parameters estimated again for each fold."""
        validation = cross_validate(self._kriging, random_folds(self._kriging.sites, folds, seed), executor)
        return {name: float(score) for name, score in validation.scores().items()}


def krige_curves(
    river: RiverNetwork | None,
    sites: Any,
    curves: Any,
    times: Any = None,
    covariates: Mapping[str, Any] | None = None,
    *,
    snap_distance: float = DEFAULT_SNAP_DISTANCE,
    transform: str = "none",
    compare: bool = False,
    model: str | None = None,
    executor: Executor | None = None,
    time_model: str = "auto",
    barriers: Any = None,
    family: str = "gaussian",
    trials: Any = None,
    offset: Any = None,
    groups: Mapping[str, Any] | None = None,
    slope: str | None = None,
    partition: Any = None,
    drivers: Mapping[str, Any] | None = None,
    helpers: Mapping[str, Any] | None = None,
) -> KrigedCurves:
    """Fit the default model, as the `krigecurves` algorithm does.

    Parameters
    ----------
    river : from `build_network`, or None to krige on the plane.
    sites : shapely points, or rows of x and y.
    curves : an `FDataGrid`, a (sites, times) array with NaN in its gaps, or one number per site.
    times : numbers or dates. By default those of the `FDataGrid`, or 1, 2, 3 and so on.
    covariates : by name, a number or a label for each site.
    transform : 'none', 'log', 'log1p', 'sqrt', or 'auto' for whichever predicts best.
    compare : also try other covariance families, as the `fitmodel` algorithm does.
    model : the text of a model file, to use as it is instead of fitting.
    executor : runs the candidate models; by default threads.
    time_model : 'curves' fills the gaps; 'readings' kriges the values as they are, as 'auto' does if many are missing.
    barriers : points on dams or outfalls, across which the model estimates a weaker link.
    family : as the `fitmodel` algorithm has them, such as 'poisson' or 'binomial'.
    trials, offset, partition : a value for each site. To `predict`, give the last two under those names among its
        covariates; an offset that is not given is 0.
    groups, slope : by name, each site's group; and the covariate, if any, whose effect differs between those groups.
    drivers : by name, covariates that are curves: one series for the basin, a row for each site, or a mapping with
        `values` and their own `times` or `points`. Between its points a driver is interpolated.
    helpers : by name, other variables to cokrige with, in the last two forms. Those with `points` of their own also
        need their own `covariates`.
    """
    xy = as_points(sites, "sites")
    readings = as_readings(curves, times, len(xy))
    tags = _given({**(groups or {}), "trials": trials, "offset": offset, "partition": partition})
    options = FitOptions(
        tuple(covariates or ()),
        transform=transform,
        compare=compare,
        groups=tuple(groups or ()),
        slope=slope,
        partition=None if partition is None else "partition",
        observation=_observation(family, tags),
    )
    steps = StepOptions(most_times=len(readings.fields))
    data = _Data(xy, readings, covariates or {}, tags, {}, drivers or {}, helpers or {}, times)
    return _krige(river, data, options, steps, time_model, barriers, snap_distance, model, executor)


def krige_readings(
    river: RiverNetwork | None,
    sites: Any,
    site: Any,
    times: Any,
    values: Any,
    covariates: Mapping[str, Any] | None = None,
    *,
    censored: Any = None,
    step: str = "",
    start: str = "",
    end: str = "",
    fold: str = "none",
    transform: str = "auto",
    time_model: str = "readings",
    barriers: Any = None,
    family: str = "gaussian",
    trials: Any = None,
    offset: Any = None,
    snap_distance: float = DEFAULT_SNAP_DISTANCE,
    model: str | None = None,
    executor: Executor | None = None,
    drivers: Mapping[str, Any] | None = None,
    helpers: Mapping[str, Any] | None = None,
) -> KrigedCurves:
    """Krige readings that each site took on its own dates. What is not described here is as in `krige_curves`.

    Parameters
    ----------
    site, times, values : for each reading, the position of its site among `sites`, its date or number, and its value.
    censored : for each reading, -1 if the truth is below its value, 1 if it is above, and 0 if it was measured.
    trials, offset : a number for each reading.
    step, start, end, fold : the times to predict, as the algorithms take them: '1 month', '2019-01-01', 'year'.
    drivers, helpers : mappings, each with its own `times`.
    """
    xy = as_points(sites, "sites")
    readings = as_long_readings(site, times, values, censored, len(xy))
    exposures = as_covariates(
        _given({"trials": trials, "offset": offset}), len(readings.site), np.arange(len(readings.site))
    )
    observation = _observation(family, exposures)
    options = FitOptions(tuple(covariates or ()), transform=transform, compare=False, observation=observation)
    _check_choice("fold", fold, FOLDS)
    steps = StepOptions(start=start, end=end, step=step, fold=fold)
    data = _Data(xy, readings, covariates or {}, {}, exposures, drivers or {}, helpers or {})
    return _krige(river, data, options, steps, time_model, barriers, snap_distance, model, executor)


@dataclass(frozen=True, eq=False)
class _Data:
    """`covariates` and `tags` have a value for each site, and `exposures` one for each reading."""

    xy: Array
    readings: Readings
    covariates: Mapping[str, Any]
    tags: Mapping[str, Any]
    exposures: Mapping[str, Array]
    drivers: Mapping[str, Any]
    helpers: Mapping[str, Any]
    times: Any = None


def _given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: each for name, each in values.items() if each is not None}


def _observation(family: str, given: Mapping[str, Any]) -> Observation | None:
    offset, trials = (name if name in given else None for name in ("offset", "trials"))
    if family != "gaussian":
        return Observation(family, None, offset, trials)
    if offset or trials:
        raise RiverKrigeError("`trials` and `offset` belong to a `family` of counts or proportions. Name one.")
    return None


def _check_choice(name: str, value: str, options: tuple[str, ...]) -> None:
    if value not in options:
        raise RiverKrigeError(f"Unknown {name} '{value}'. Use one of: {listing(options)}.")


def _with_barriers(river: RiverNetwork | None, barriers: Any, limit: float, notes: list[str]) -> RiverNetwork | None:
    if barriers is None:
        return river
    if river is None:
        raise RiverKrigeError("`barriers` lie on a river. Give one, or leave them out.")
    places = _place(river, as_points(barriers, "barriers"), limit, "barrier", notes).places
    return RiverNetwork(add_barriers(places), river._lines, river.notes)


def _krige(
    river: RiverNetwork | None,
    data: _Data,
    options: FitOptions,
    steps: StepOptions,
    time_model: str,
    barriers: Any,
    snap_distance: float,
    model: str | None,
    executor: Executor | None,
) -> KrigedCurves:
    _check_choice("time_model", time_model, TIME_MODELS)
    notes: list[str] = []
    recipe = None if model is None else model_from_json(model)
    if recipe:
        time_model = "readings" if recipe.readings else "curves"
    elif not options.allows_readings:
        if time_model == "readings":
            raise RiverKrigeError("A model of readings has no groups or partition. Set `time_model` to curves.")
        time_model = "curves"
    observation = recipe.response.observation if recipe else options.observation
    if observation and time_model == "auto" and len(np.unique(data.readings.time)) > 1:
        time_model = "readings"
    if observation and data.readings.censored is not None and data.readings.censored.any():
        raise RiverKrigeError("A `family` cannot take censored values. Use the default, gaussian.")
    xy = data.xy
    river = _with_barriers(river, barriers, snap_distance, notes)
    snapped = _place(river, xy, snap_distance, "site", notes)
    readings = data.readings.only(snapped.kept)
    exposures = {name: values[np.isin(data.readings.site, snapped.kept)] for name, values in data.exposures.items()}
    ragged = None
    if time_model != "curves":
        ragged = prepare_readings(
            readings, steps, MOST_FINER_TIMES, time_model == "readings", notes, exposures if observation else None
        )
    prepared = ragged or prepare_curves(readings, steps, str, notes)
    places = snapped.places[np.searchsorted(snapped.kept, prepared.rows)]
    places = tagged(places, as_covariates(data.tags, len(xy), prepared.rows))
    as_targets = Targets(places, as_covariates(data.covariates, len(xy), prepared.rows))
    usable = Sites(as_targets, prepared.curves, prepared.rows, ragged.readings if ragged else None)
    notes += [ragged.reason] if ragged else []
    snap = partial(snap_if_on_river, river._network if river else None, limit=snap_distance)
    beside = Beside(xy, data.times, data.covariates, snap)
    if data.helpers and (data.drivers or recipe):
        raise RiverKrigeError("`helpers` are fitted afresh, and by themselves. Leave out `drivers` and `model`.")
    if data.helpers:
        usable = with_helpers(usable, as_helpers(data.helpers, beside, notes), options, executor)
    elif data.drivers:
        usable = replace(usable, drivers=as_drivers(data.drivers, beside, notes))
        notes += [note for driver in usable.drivers for note in check_covers(usable, driver)]
    if recipe:
        if data.drivers and not recipe.drivers:
            notes.append("The model has no drivers, so `drivers` are not used.")
        return KrigedCurves(river, apply_model(usable, recipe, executor), snap_distance, notes, beside)
    fit = fit_model(usable, options, executor)
    return KrigedCurves(river, fit.kriging, snap_distance, [*notes, *fit.choices, *fit.warnings], beside)
