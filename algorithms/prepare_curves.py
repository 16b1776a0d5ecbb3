"""From readings to a curve layer."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..core import choices
from ..ui.resources import tr
from . import declare as d
from . import groups as g
from .base import Algorithm

if TYPE_CHECKING:
    from .job import Job


class PrepareCurves(Algorithm):
    ID, GROUP = "preparecurves", "prepare"
    TITLE = tr("Prepare curves")
    TAGS = tr("time series,logger,gaps,smooth,resample,seasonal,csv,pivot")
    HELP = tr(
        "Turns readings into one complete curve per site, on shared times. It reads long tables, repeated points, a "
        "field per time, or lists.\n"
        "Readings within a step are averaged. Gaps are filled from the pattern of the other sites, and marked so that "
        "validation skips them. To compare seasons across years, fold onto a year."
    )

    def declare(self) -> list[Any]:
        return [
            g.sites(),
            g.series_table(),
            g.value_field(),
            d.string(
                "STEP",
                "Time step",
                "Such as '1 day', '6 hours', '2 weeks' or '1 month'. Leave empty to suit the readings.",
            ),
            d.choice(
                "FOLD",
                "Fold onto",
                "year lays all years over each other to give the season; day gives the daily cycle.",
                choices.FOLDS,
            ),
            d.string("START", "Start", "The first date to use, such as 2005-07-16. Leave empty for the first reading."),
            d.string("END", "End", "The last date to use, itself included. Leave empty for the last reading."),
            *d.advanced(
                d.choice(
                    "SMOOTHING",
                    "Smoothing",
                    "Takes out noise, by an amount that cross-validation chooses. "
                    "auto is fourier for folded curves, else bspline.",
                    choices.SMOOTHINGS,
                ),
                d.number(
                    "MIN_SHARE",
                    "Least share of times measured",
                    "Sites with less are set aside. It is eased where all the records are short.",
                    0.2,
                    0,
                    1,
                ),
                g.curve_fields(),
                *g.series_details(),
            ),
            d.sink(
                "OUTPUT",
                "Curves",
                "A t_ field per time; rk_filled is the share that was filled in, and rk_gaps says when.",
            ),
            g.report(),
        ]

    def execute(self, job: Job) -> dict[str, Any]:
        from ..core.records.grid import GridOptions
        from ..core.records.prepare import prepare_curves
        from ..layers.features import Features
        from ..layers.results import curve_columns, replacing
        from ..ui.reports.records import curves_report
        from . import inputs

        layer, fields = job.layer("SITES"), inputs.record_fields(job)
        job.step("Reading the records", 0.3)
        readings = inputs.unplaced_readings(job, fields)
        grid = GridOptions(
            job.text("START"),
            job.text("END"),
            job.text("STEP"),
            job.text("FOLD"),
            fields.date_order,
            inputs.most_times(job, readings, 1),
        )
        progress = job.step("Making the curves", 0.8)
        prepared = prepare_curves(
            readings, grid, layer.label, job.notes, job.text("SMOOTHING"), job.number("MIN_SHARE"), progress
        )
        without = replacing(inputs.used_up_fields(readings))
        return {
            "OUTPUT": Features(curve_columns(prepared.curves), layer, prepared.rows, without=without, style="values"),
            "REPORT": lambda: curves_report(prepared, layer.label, job.notes),
        }
