"""Loggers that may be faulty."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..ui.resources import tr
from . import declare as d
from . import groups as g
from .base import Algorithm

if TYPE_CHECKING:
    from .job import Job


class FindOutliers(Algorithm):
    ID, GROUP = "findoutliers", "explore"
    TITLE = tr("Find outliers")
    TAGS = tr("faulty logger,quality control,functional boxplot,depth,anomaly,dewatered")
    HELP = tr(
        "Flags curves that lie far outside the bulk of the others, or far from what their neighbours predict. A flag "
        "is a reason to look: a spring or an outfall stands out just as a logger in the air does.\n"
        "It needs the Python package scikit-fda, and says how to install it if it is missing."
    )

    def declare(self) -> list[Any]:
        return [
            g.curve_layer(),
            *g.surroundings("Used to predict each curve from its neighbours."),
            *d.advanced(
                d.number(
                    "FENCE",
                    "Width of the fences",
                    "How many times the height of the central box a curve may stray beyond it.",
                    1.5,
                    0,
                ),
                g.alpha("The chance that any sound site is flagged against its neighbours."),
                g.weight_field(),
                g.weighting(),
                g.transform(predicts=False),
                g.curve_fields(),
                g.site_id(),
                g.snap_distance(),
                g.seed(),
            ),
            d.sink(
                "OUTPUT",
                "Outliers",
                "The layer with rk_outlier and rk_reason, the band depth, and the error against neighbours in rk_z.",
            ),
            g.report(),
            d.figure("OUTLIERS", "Number of curves flagged"),
        ]

    def execute(self, job: Job) -> dict[str, Any]:
        from ..core.explore.fda import functional_boxplot
        from ..core.explore.outliers import find_misfits, validator
        from ..core.limits import check_limit
        from ..core.model.estimation import FEWEST_SITES
        from ..core.water.mesh import WaterMesh
        from ..layers.exploration import outlier_columns
        from ..ui.reports.spots import outliers_report
        from . import curve_inputs

        given, misfits = curve_inputs.placed_curves(job), None
        boxplot = functional_boxplot(given.linear, given.curves.axis, job.number("FENCE"))
        if given.places is None or len(given) < FEWEST_SITES:
            job.notes.append(
                f"Comparing with neighbours needs {FEWEST_SITES} or more features with a place, so only the "
                "boxplot was used."
            )
        else:
            progress, xy, by_water = job.step("Predicting each curve from its neighbours", 0.6), given.places.xy, None
            if given.shore is not None:
                check_limit("sites in open water", len(given), f"'{given.layer.name}'")
                by_water = WaterMesh(given.shore, xy, progress).distances(xy, progress)
            validate = validator(given.sites, job.text("TRANSFORM"), by_water, job.integer("SEED"), progress)
            misfits = find_misfits(validate, len(given), job.number("ALPHA"), job.step("Testing", 0.85))
        columns = outlier_columns(boxplot.depth, boxplot.outside, misfits)
        return {
            "OUTPUT": given.features(columns, "outliers"),
            "REPORT": lambda: outliers_report(
                boxplot, misfits, columns, given.curves, given.space, given.names, given.places, given.shore, job.notes
            ),
            "OUTLIERS": int(sum(columns["rk_outlier"])),
        }
