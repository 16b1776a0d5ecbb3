"""How well a model predicts sites that it has not seen."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from ...core.model.crossvalidation import Comparison, mean_curve_rmse
from ...core.model.kriging import Kriging
from ...core.model.prediction import Validation
from ..charts import curves, maps
from ..palette import ERRORS
from .page import Page, figure_text

WORST_SITES = 8


def _against(own: float, other: float, name: str) -> str:
    gain = 1 - own / other if other > 0 else 0.0
    relation = (
        "about the same as" if abs(gain) < 0.02 else f"{abs(gain):.0%} {'smaller' if gain > 0 else 'larger'} than"
    )
    return f"{relation} with {name} ({figure_text(other)})"


def verdict(validation: Validation, comparison: Comparison) -> str:
    """How good the prediction is, in plain words."""
    ratio = comparison.model / comparison.mean_curve if comparison.mean_curve > 0 else 1.0
    grades = (
        (0.6, "The prediction is good."),
        (0.85, "The prediction is useful, but rough."),
        (np.inf, "The prediction is weak: the sites say little about the places between them."),
    )
    mean = "the mean of the other sites" if validation.prediction.axis.is_scalar else "the mean curve"
    against = [_against(comparison.model, comparison.mean_curve, mean)]
    if comparison.straight is not None:
        against.append(_against(comparison.model, comparison.straight, "straight-line kriging"))
    sampled = comparison.sites < np.isfinite(validation.prediction.rows[:, 0]).sum()
    lead = (
        f"On a sample of the {comparison.sites:,} most central sites it is {figure_text(comparison.model)}, which is"
        if sampled
        else "That is"
    )
    coverage = validation.coverage
    units = (
        "in the logarithm of the density"
        if validation.prediction.axis.kind == "density"
        else "in the units of your data"
    )
    honesty = (
        "can be trusted"
        if 0.9 <= coverage <= 0.985
        else "are too small: allow for more"
        if coverage < 0.9
        else "are on the cautious side"
    )
    return (
        f"{next((text for bound, text in grades if ratio < bound), grades[-1][1])} At a site that the model has not "
        "seen, it is typically off by "
        f"{figure_text(validation.rmse)}, {units}. {lead} {', and '.join(against)}. "
        f"The 95% band held {coverage:.0%} of the unseen measurements, so the stated errors {honesty}."
    )


def add_verdict(page: Page, validation: Validation, comparison: Comparison, notes: Sequence[str]) -> None:
    """The opening of a report."""
    page.verdict(verdict(validation, comparison))
    scores = validation.scores()
    page.tiles(
        {
            "typical error (RMSE)": validation.rmse,
            "inside the 95% band": f"{validation.coverage:.1%}",
            "bias": float(scores["bias"]),
            "relative error": f"{float(scores['relative_error']):.1%}",
            "sites": len(validation.measured),
        }
    )
    page.notes(notes)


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


def validation_report(kriging: Kriging, validation: Validation, folds: int, notes: Sequence[str]) -> str:
    """The report of `crossvalidate`."""
    page = Page("Cross-validation")
    sites = kriging.sites
    add_verdict(
        page, validation, Comparison(validation.rmse, mean_curve_rmse(validation.scored), None, len(sites)), notes
    )
    method = (
        f"{folds} folds, with the parameters estimated again for each"
        if folds
        else "leave-one-out, with the model's parameters"
    )
    page.text(f"Method: {method}. Model: {kriging.model.covariance.label}. Drift: {kriging.model.drift.label}.")
    page.heading("Where the errors are")
    themes = [maps.Theme("RMSE at each site", validation.scores(axis=1)["rmse"], ERRORS)]
    page.chart(
        lambda: maps.place_maps(sites.places, themes), "A cluster of large errors points to a missing covariate."
    )
    add_curves(page, validation, sites.names)
    add_errors(page, validation, sites.names)
    return page.html()
