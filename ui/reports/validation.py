"""How well a model predicts sites that it has not seen."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from ...core.model.prediction import Validation
from ...core.model.predictor import Predictor
from ..charts import curves, maps
from ..palette import ERRORS
from .page import Page, figure_text

WORST_SITES = 8


def add_curves(page: Page, validation: Validation, names: Array) -> None:
    """The section that shows the curves themselves."""
    if not validation.prediction.axis.is_scalar:
        page.heading("The curves")
        page.chart(
            lambda: curves.site_curves(validation, names),
            "The two sites on the right are each predicted without their own data.",
        )


def add_errors(page: Page, validation: Validation, names: Array) -> None:
    """The section on observed against predicted."""
    page.heading("Observed against predicted")
    page.chart(
        lambda: curves.measured_against_predicted(validation),
        "Each dot is a measurement at a site that was left out. A perfect prediction would lie on the line.",
    )
    scores = validation.scores(axis=1)
    worst = np.argsort(-np.nan_to_num(scores["rmse"]))[:WORST_SITES]
    page.text("These sites fit worst. Check that each is on the right branch, and that its logger was in the water.")
    rows = (
        (names[site], float(scores["rmse"][site]), float(scores["bias"][site]), f"{scores['coverage'][site]:.0%}")
        for site in worst
    )
    page.table(("Site", "RMSE", "Predicted minus measured", "Inside the band"), rows)


def validation_report(kriging: Predictor, validation: Validation, folds: int, notes: Sequence[str]) -> str:
    """The report of `crossvalidate`."""
    page = Page("Cross-validation")
    sites = kriging.sites
    scores = validation.scores()
    flattered = "" if folds else " The model was fitted to these same sites, so both figures are a little hopeful."
    page.verdict(
        f"At a site that is left out, the prediction is typically off by {figure_text(validation.rmse)}. "
        f"The 95% band held {validation.coverage:.0%} of the measurements.{flattered}"
    )
    page.tiles(
        {
            "typical error (RMSE)": validation.rmse,
            "inside the 95% band": f"{validation.coverage:.1%}",
            "bias": float(scores["bias"]),
            "relative error": f"{float(scores['relative_error']):.1%}",
            "sites": len(sites),
        }
    )
    page.notes(notes)
    method = (
        f"{folds} folds, with the parameters estimated again for each"
        if folds
        else "leave-one-out, with the model's parameters"
    )
    page.text(f"Method: {method}. Model: {kriging.model.label}. Drift: {kriging.model.drift.label}.")
    page.heading("Where the errors are")
    themes = [maps.Theme("RMSE at each site", validation.scores(axis=1)["rmse"], ERRORS)]
    page.chart(
        lambda: maps.place_maps(sites.places, themes), "A cluster of large errors points to a missing covariate."
    )
    add_curves(page, validation, sites.names)
    add_errors(page, validation, sites.names)
    return page.html()
