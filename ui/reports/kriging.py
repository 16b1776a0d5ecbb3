"""The report on a fitted model, and on its prediction."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.errors import distance_text
from ...core.model.crossvalidation import compare_with_simpler
from ...core.model.diagnostics import model_variograms, typical_effects, variance_shares
from ...core.model.fit import Fit
from ...core.model.kriging import Kriging
from ...core.model.prediction import Z95, Prediction
from ...core.model.sites import readable
from ...core.model.variogram import interpret
from ...core.progress import Progress, silent, stage
from ...layers.places import TargetFeatures
from ..charts import curves, maps
from ..charts.variograms import variogram_chart
from ..palette import ERRORS
from .page import Page
from .validation import add_curves, add_errors, add_verdict

MOST_EFFECTS = 12
_SHARES = {
    "drift": "Covariates (drift)",
    "tail-up": "Carried downstream (tail-up)",
    "tail-down": "Shared with nearby branches (tail-down)",
    "straight-line": "Shared across land (straight-line)",
    "nugget": "Local or measurement noise (nugget)",
}


def _add_map(page: Page, kriging: Kriging, predicted: tuple[TargetFeatures, Prediction] | None) -> None:
    sites = kriging.sites.places
    page.heading("Map")
    if predicted is None:
        themes = [
            maps.Theme("Mean at each site", kriging.space.mean(kriging.sites.curves.values)),
            maps.Theme("RMSE when left out", kriging.validation.scores(axis=1)["rmse"], ERRORS),
        ]
        page.chart(lambda: maps.place_maps(sites, themes), "The sites, and how well each is predicted by the others.")
        return
    targets, prediction = predicted
    themes = [
        maps.Theme("Predicted mean", prediction.mean),
        maps.Theme("Standard error", prediction.mean_error, ERRORS),
    ]
    caption = "The error is smallest near the sites and along the rivers that they share water with."
    caption += " White dots are the sites." * (len(sites) <= maps.MOST_SITES)
    if len(targets.places) > maps.MOST_DRAWN:
        caption += f" The map is thinned to {maps.MOST_DRAWN:,} of the targets."
    page.chart(lambda: maps.place_maps(targets.places, themes, targets.pieces, sites.xy), caption)


def _add_variograms(page: Page, kriging: Kriging) -> None:
    page.heading("How differences grow with distance")
    variograms, expected, sampled = model_variograms(kriging)
    caption = (
        "Variograms of what the drift leaves. Dots are the data, sized by their number of pairs; "
        "lines are what the model expects of the same pairs."
    )
    page.text(interpret(variograms))
    page.chart(
        lambda: variogram_chart(variograms, tuple(expected), expected),
        caption + " The pairs are a seeded sample." * sampled,
    )


def _add_effects(page: Page, kriging: Kriging) -> None:
    page.heading("Effects of the drift")
    scale = " They are on the log scale." * kriging.space.transformed
    if kriging.space.axis.is_scalar:
        effects = kriging.effects
        page.text(
            "The change in the value for one unit of each covariate. "
            f"One that is over twice its standard error is clear.{scale}"
        )
        page.table(
            ("Term", "Coefficient", "Standard error"),
            zip(map(readable, effects.names), effects.values[:, 0].tolist(), effects.errors[:, 0].tolist()),
        )
    elif kriging.model.drift.terms:
        names, values, errors = typical_effects(kriging)
        page.chart(
            lambda: curves.effect_curves(
                kriging.space.axis, list(map(readable, names[:MOST_EFFECTS])), values, Z95 * errors
            ),
            "Effect curves: how the value changes when a covariate is one standard deviation higher, or in that "
            f"category, with 95% bands.{scale}",
        )
    else:
        page.text("The drift is one mean curve for all places: no covariate is used.")


def _add_model(page: Page, fit: Fit) -> None:
    model = fit.model
    span = fit.kriging.sites.places.span
    page.heading("The model")
    page.text(f"Drift: {model.drift.label}. Method: {model.method}. -2 log-likelihood: {fit.minus_2_loglik:.2f}.")
    owners = [
        *(f"component {index + 1}: " for index in range(len(model.components))),
        "remainder: " * bool(model.components),
    ]
    rows = [
        (
            owner + part.label,
            part.sill,
            *(
                ("", "")
                if part.kind == "nugget"
                else (
                    "beyond the basin" if metres > 100 * span else distance_text(metres)
                    for metres in (part.range, part.effective_range)
                )
            ),
        )
        for owner, covariance in zip(owners, model.covariances)
        for part in covariance.parts
    ]
    page.table(("Part", "Sill", "Range", "Effective range (correlation 0.05)"), rows)
    for part in model.covariance.parts:
        if part.ratio != 1:
            page.text(
                f"The straight-line range is longest on a bearing of {part.angle:.0f}°, and {part.ratio:.0%} of "
                "that across it."
            )
    for remark in fit.remarks:
        page.text(remark)
    if len(fit.ranking) > 1:
        page.text(
            "The candidates that were tried. The default is kept unless another is clearly better by both AIC and RMSE."
        )
        ranking = (
            (
                each.covariance,
                each.drift,
                None if each.aic is None else f"{each.aic:.1f}",
                each.rmse,
                "chosen" * each.chosen,
            )
            for each in fit.ranking
        )
        page.table(("Covariance", "Drift", "AIC", "RMSE", ""), ranking)


def kriging_report(
    fit: Fit, predicted: tuple[TargetFeatures, Prediction] | None, notes: Sequence[str], progress: Progress = silent
) -> str:
    """The report of `krigecurves`, or without a prediction that of `fitmodel`."""
    kriging = fit.kriging
    page = Page("Curves along the river" if predicted else "Fitted model", stage(progress, 0.3, 1))
    add_verdict(page, kriging.validation, compare_with_simpler(kriging, stage(progress, 0, 0.3)), notes)
    _add_map(page, kriging, predicted)
    add_curves(page, kriging.validation, kriging.sites.names)
    _add_variograms(page, kriging)
    page.heading("What the differences between sites come from")
    shares = {_SHARES[name]: share for name, share in variance_shares(kriging).items()}
    page.chart(lambda: curves.shares(shares), "Variance shares. Only the nugget is beyond the reach of more sites.")
    _add_effects(page, kriging)
    add_errors(page, kriging.validation, kriging.sites.names)
    _add_model(page, fit)
    return page.html()
