"""The reports of `regressoncurves` and `explaincurves`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from ...core.curves.axis import Axis
from ...core.curves.spaces import Space
from ...core.errors import counted, distance_text, listing
from ...core.explore.autoregression import Autoregression
from ...core.explore.explanation import Explanation
from ...core.explore.kernel import KernelRegression
from ...core.model.prediction import Z95
from ...core.model.sites import Targets
from ...core.network.network import Places
from ...core.time_words import run_texts, time_texts
from ...core.water.shore import Shore
from ..charts.curves import effect_curves
from ..charts.exploration import feature_maps
from ..charts.maps import Theme
from ..charts.toolbox import response_and_season
from ..palette import ERRORS
from ..subject import subject
from .page import Page, figure_text

# Below this share of the variance, a prediction is no better than the mean.
LEAST_EXPLAINED = 0.05
MOST_PLOTTED = 9


def _when(axis: Axis, effect: Array, margin: Array) -> str:
    """Such as 'higher over July to August'; empty if the band always holds zero."""
    clauses = []
    for word, flags in (("higher", effect > margin), ("lower", effect < -margin)):
        if flags.all():
            clauses.append(word + " at all times" * (not axis.is_scalar))
        elif flags.any():
            clauses.append(f"{word} over {listing(run_texts(axis, flags, subject().time_unit), 4)}")
    return ", and ".join(clauses)


def _kernel_text(found: KernelRegression, nearness: str) -> str:
    chosen = found.bandwidths
    if np.isinf(chosen.reach):
        return "Each prediction is an average of the sites with similar curves. Nearness did not help, and is not used."
    within = f"within {distance_text(chosen.reach)} {nearness}"
    if np.isinf(chosen.likeness):
        return f"Each prediction is an average of the sites {within}. The curves did not help, and are not used."
    return (
        f"Each prediction is an average of the sites with similar curves {within}. Using nearness lowered the error "
        f"from {figure_text(float(np.sqrt(chosen.plain_error)))} to {figure_text(float(np.sqrt(chosen.error)))}; "
        "both figures are a little kind, since they chose the settings."
    )


def _autoregression_text(found: Autoregression, nearness: str) -> str:
    fit = found.fit
    return (
        f"A site takes on {fit.spill:.0%} (± {Z95 * found.spill_error:.0%}) of the departure of its nearest sites "
        f"{nearness} (p = {fit.spill_p:.2g}). The effect of the curve is built from its "
        f"{counted(len(fit.modes), 'main pattern')} (p = {found.effect_p:.2g}), so it cannot single out a shorter "
        "season than they do, and its band takes them as given."
    )


def response_report(
    found: KernelRegression | Autoregression,
    name: str,
    axis: Axis,
    correlation: Array,
    nearness: str,
    places: Places,
    shore: Shore | None,
    notes: Sequence[str],
) -> str:
    """How well the value is predicted, and which times matter."""
    page = Page("A value predicted from curves")
    predicted = found.predicted
    if predicted.explained < LEAST_EXPLAINED:
        verdict = f"The curves and places predict '{name}' hardly better than its mean does, so do not rely on them."
    else:
        verdict = (
            f"The curves and places predict {predicted.explained:.0%} of the variation in '{name}' at sites left "
            f"out, with a typical error of {figure_text(predicted.rmse)}."
        )
    if isinstance(found, Autoregression):
        season = "Effect of the curve at each time", found.fit.effect, Z95 * found.effect_error
        when = _when(axis, *season[1:]) if found.effect_p <= 0.05 else ""
        verdict += f" Where the curve is higher, the value is {when}." if when else " No season clearly matters."
        caption = "A time matters where the 95% band is clear of zero, with the other times held as they are."
        method = _autoregression_text(found, nearness)
    else:
        season = "Correlation with the curve at each time", correlation, np.zeros(len(axis))
        closest = int(np.abs(correlation).argmax())
        if not axis.is_scalar and predicted.explained >= LEAST_EXPLAINED:
            time = time_texts(axis, subject().time_unit)[closest]
            verdict += f" It follows the curve most closely at {time} (correlation {correlation[closest]:.2f})."
        caption = "The correlation takes each time alone. The method autoregression weighs the times together."
        method = _kernel_text(found, nearness)
    page.verdict(verdict)
    page.notes(notes)
    measured = int(np.isfinite(predicted.measured).sum())
    page.tiles({"sites with a value": measured, "predicted from them": len(predicted.values) - measured})
    page.chart(lambda: response_and_season(name, predicted.measured, predicted.values, axis, *season), caption)
    page.text(method)
    page.chart(
        lambda: feature_maps(places, shore, [Theme(f"Predicted {name}", predicted.values)]),
        "At a site that has a value, the prediction is made without it.",
    )
    return page.html()


def explanation_report(
    found: Explanation, space: Space, sites: Targets, shore: Shore | None, notes: Sequence[str]
) -> str:
    """Which covariates matter, and when."""
    page = Page("What explains the curves")
    names = list(sites.covariates)
    order = np.argsort(-found.unique, kind="stable")
    averaged = found.cells < len(sites)
    if found.explained < LEAST_EXPLAINED:
        page.verdict("The covariates explain next to nothing of the curves in parts of the map that were left out.")
    else:
        among = "local averages of the curves" if averaged else "curves"
        leader = f", and '{names[order[0]]}' adds the most" * (len(names) > 1)
        page.verdict(
            f"The covariates explain {found.explained:.0%} of the differences among the {among} in parts of the map "
            f"that were left out{leader}."
        )
    page.notes(notes)
    page.table(
        ("Covariate", "Lost without it", "Kept by the lasso"),
        ((names[each], f"{max(found.unique[each], 0):.0%}", f"{found.kept[each]:.0%}") for each in order),
    )
    page.text(
        "Covariates that stand in for each other each lose little. The lasso picks the few that the main patterns "
        "need: trust one that it keeps in nine of ten resamplings. None of this shows a cause."
    )
    terms = np.argsort(-found.unique[found.covariate], kind="stable")
    shown = terms[:MOST_PLOTTED]
    scale = " on the transformed scale" * space.transformed
    page.chart(
        lambda: effect_curves(
            space.axis, [found.terms[term] for term in shown], found.effects[shown], found.margins[shown]
        ),
        f"The change in the curve{scale} for one unit more, or against the first class, with a 95% band for each time."
        + f" The first {MOST_PLOTTED} are drawn." * (len(terms) > MOST_PLOTTED),
    )
    page.table(
        ("With more of", "The curve is"),
        (
            (found.terms[term], _when(space.axis, found.effects[term], found.margins[term]) or "not clearly different")
            for term in terms
        ),
    )
    page.chart(
        lambda: feature_maps(sites.places, shore, [Theme("Left unexplained (RMSE)", found.misfit, ERRORS)]),
        "Patches of high values point to a covariate that is missing.",
    )
    return page.html()
