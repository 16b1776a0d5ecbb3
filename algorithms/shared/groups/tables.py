"""The parameters that say where the sites and their readings are."""

from __future__ import annotations

from ....core import choices
from .. import declare as d
from ..declare import Parameter


def sites(optional: bool = False) -> Parameter:
    """The points that have the curves."""
    text = "One point per site, with a field per time or with its readings in a separate table."
    return d.source("SITES", "Monitoring sites", text, [d.POINTS], optional)


def curve_layer() -> Parameter:
    """Any layer of curves, to be explored."""
    return d.source(
        "SITES", "Curve layer", "Sites or predictions, with a field per time such as t_20050716.", [d.ANY_SHAPE]
    )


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


def series(timed: bool = True) -> list[Parameter]:
    """The long table, and what to take from it."""
    return [series_table(timed), value_field()]


def time_steps() -> list[Parameter]:
    """The axis that the readings are put on."""
    return [
        d.string(
            "STEP",
            "Time step",
            "Such as '1 day', '6 hours', '2 weeks' or '1 month'. Leave empty to suit the readings.",
        ),
        d.optional(
            d.choice(
                "FOLD",
                "Fold onto",
                "year lays all years over each other to give the season; day gives the daily cycle.",
                choices.FOLDS,
            )
        ),
        d.string("START", "Start", "The first date to use, such as 2005-07-16. Leave empty for the first reading."),
        d.string("END", "End", "The last date to use, itself included. Leave empty for the last reading."),
    ]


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
    return [curve_fields(), *series(), *series_details()]
