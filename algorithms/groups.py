"""The parameters that several algorithms share, so that each has one name, one default and one help text."""

from __future__ import annotations

from ..core import choices
from . import declare as d
from .declare import Parameter

MODEL_FILTER = "Model files (*.json)"


def network(optional: bool = False, otherwise: str = "Without it, distances are straight lines.") -> Parameter:
    """The river lines."""
    text = "The river as lines, raw or from 'Prepare river network'. Small faults are repaired and reported."
    return d.source("NETWORK", "River lines", f"{text} {otherwise}" if optional else text, [d.LINES], optional)


def water(otherwise: str = "Without it, distances are straight lines.") -> Parameter:
    """The estuary or lake."""
    return d.source(
        "WATER", "Water", f"Polygons of the estuary or lake, in any number of pieces. {otherwise}", [d.POLYGONS], True
    )


def weight_field() -> Parameter:
    """The size of each reach."""
    return d.field(
        "WEIGHT_FIELD",
        "Drained area or flow",
        "A field that grows downstream. It sets how much each branch counts below a confluence. "
        "Without it, the length of river upstream is used.",
        "NETWORK",
    )


def weighting() -> Parameter:
    """What stands in for a weight field."""
    text = "Used when there is no field for it: length of river upstream, or shreve, the number of sources upstream."
    return d.choice("WEIGHTING", "Size of a reach without a field", text, choices.WEIGHTINGS)


def sites(optional: bool = False) -> Parameter:
    """The points that have the curves."""
    text = "One point per site, with a field per time or with its readings in a separate table."
    return d.source("SITES", "Monitoring sites", text, [d.POINTS], optional)


def curve_layer() -> Parameter:
    """Any layer of curves, to be explored."""
    return d.source(
        "SITES", "Curve layer", "Sites or predictions, with a field per time such as t_20050716.", [d.ANY_SHAPE]
    )


def surroundings(use: str) -> list[Parameter]:
    """The river or the water by which nearness is measured, for an algorithm that explores curves."""
    otherwise = f"{use} With neither river nor water, distances are straight lines."
    return [network(optional=True, otherwise=otherwise), water(otherwise)]


def permutations(default: int) -> Parameter:
    """The size of a permutation test."""
    return d.integer("PERMUTATIONS", "Permutations", "More give finer p-values, and take longer.", default, 19, 99_999)


def alpha(text: str) -> Parameter:
    """The error rate of a test."""
    return d.number("ALPHA", "Significance level", text, 0.05, 1e-6, 0.5)


def curve_fields() -> Parameter:
    """The fields of the curve."""
    return d.field(
        "CURVE_FIELDS",
        "Curve fields",
        "Leave empty to find fields such as t_20050716, Jan … Dec or temp_1 … temp_12. "
        "Choose one field to work on a single number.",
        "SITES",
        several=True,
    )


def site_id() -> Parameter:
    """The field that names a site."""
    return d.field(
        "SITE_ID", "Site id in the site layer", "Names each site. Leave empty to find it by its name.", "SITES"
    )


def series_table(timed: bool = True) -> Parameter:
    """The long table."""
    label, columns = ("Table of readings", "a site id, a time") if timed else ("Table of samples", "a site id")
    return d.source(
        "SERIES",
        label,
        f"One row per reading, with {columns} and a value, from CSV, a spreadsheet or a GeoPackage. "
        "If the readings are repeated points, choose the site layer again here.",
        [d.TABLE],
        optional=True,
    )


def value_field() -> Parameter:
    """The long table's measurement."""
    return d.field(
        "VALUE_FIELD", "Value in the table", "The measurement. Needed if the table has more than one.", "SERIES"
    )


def series_details() -> list[Parameter]:
    """How the long table is tied to the sites, and how its numbers and times are written."""
    return [
        site_id(),
        d.field(
            "SERIES_ID", "Site id in the table", "Says which site each reading is from. 007, 7 and 7.0 match.", "SERIES"
        ),
        d.choice(
            "DECIMAL_MARK",
            "Decimal mark",
            "Only needed if numbers such as 1,234 could be read two ways.",
            choices.DECIMAL_MARKS,
        ),
        d.field(
            "TIME_FIELD",
            "Time in the table",
            "A date, a date with a time, or a number. Leave empty to find it.",
            "SERIES",
        ),
        d.choice(
            "DATE_ORDER",
            "Order of day and month",
            "Only needed if dates such as 03/04/2020 could be read two ways.",
            choices.DATE_ORDERS,
        ),
    ]


def records() -> list[Parameter]:
    """Every way of giving curves, for a dialog where they are all advanced."""
    return [curve_fields(), series_table(), value_field(), *series_details()]


def snap_distance() -> Parameter:
    """How far a point may move."""
    text = (
        "Points move to the nearest river, or water, within this distance. Those further away are named and not used."
    )
    return d.number("SNAP_DISTANCE", "Snapping distance (m)", text, 500, 0)


def covariates() -> Parameter:
    """The fields of the drift."""
    return d.field(
        "COVARIATES",
        "Covariates",
        "Fields that help explain the curves, such as elevation. Text fields are categories. "
        "The targets or the river lines need a field of the same name.",
        "SITES",
        several=True,
    )


def drift_details() -> list[Parameter]:
    """Covariates other than plain fields."""
    return [
        d.field(
            "CATEGORIES",
            "Number fields that are categories",
            "Covariates whose numbers are codes, such as a land-cover class.",
            "SITES",
            several=True,
        ),
        d.choice(
            "NETWORK_COVARIATES",
            "Covariates from the network",
            "log_weight is the logarithm of the reach's size, updist the distance from the outlet, x and y the "
            "coordinates.",
            choices.NETWORK_COVARIATES,
            several=True,
        ),
    ]


def transform(predicts: bool = True) -> Parameter:
    """The log option."""
    effect = "Results are then medians with 95% limits." if predicts else "Curves are then compared by their ratios."
    text = f"Use log for skewed, positive values such as concentrations. {effect}"
    return d.choice("TRANSFORM", "Transform", text, choices.TRANSFORMS)


def space() -> Parameter:
    """What makes two curves alike."""
    text = "l2 compares values. sobolev also compares rates of change, for when flashiness matters as much as level."
    return d.choice("SPACE", "How curves are compared", text, choices.SPACES)


def targets(text: str = "Points, or lines predicted at their middle. Leave empty for the whole river.") -> Parameter:
    """Where to predict."""
    return d.source("TARGETS", "Where to predict", text, [d.POINTS, d.LINES], optional=True)


def spacing() -> Parameter:
    """The length of a piece."""
    text = (
        "The river is cut into pieces of about this length. Leave empty for about 5,000 pieces, and at least "
        "one per reach."
    )
    return d.number("SPACING", "Length of the pieces (m)", text, least=0)


def model_input(otherwise: str = "") -> Parameter:
    """A model file to use; optional if there is something to do `otherwise`."""
    text = "A model file from 'Fit model' or 'Krige curves along a river', or one that you typed."
    return d.file("MODEL", "Model", f"{text} {otherwise}".strip(), MODEL_FILTER, bool(otherwise))


def model_output(optional: bool) -> Parameter:
    """A model file to write."""
    return d.file_output(
        "MODEL",
        "Model",
        "The recipe and its parameters, as JSON that you can read, edit and reuse.",
        MODEL_FILTER,
        optional,
    )


def seed() -> Parameter:
    """The source of randomness."""
    return d.integer("SEED", "Random seed", "The same seed gives the same result.", 0)


def prediction_output() -> Parameter:
    """The predicted curves."""
    text = "The curve in t_ fields with its standard error in e_ fields; rk_mean and rk_se sum them up."
    return d.sink("OUTPUT", "Predicted curves", text)


def validation_output(name: str = "VALIDATION", optional: bool = True) -> Parameter:
    """The sites, each predicted without itself."""
    return d.sink(
        name, "Validation", "Each site predicted without itself; rk_rmse is how far off that is.", optional=optional
    )


def report() -> Parameter:
    """The HTML report."""
    return d.file_output(
        "REPORT",
        "Report",
        "A web page with the findings and charts. It needs no other file.",
        "HTML files (*.html)",
        True,
    )


def accuracy() -> list[Parameter]:
    """The two figures of a validation."""
    return [
        d.figure("RMSE", "Typical error at unseen sites"),
        d.figure("COVERAGE", "Share of measurements inside the 95% band"),
    ]
