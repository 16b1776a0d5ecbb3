"""Choosing and estimating a model."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..core import choices
from ..ui.resources import tr
from .shared import declare as d
from .shared import groups as g
from .shared.base import Algorithm

if TYPE_CHECKING:
    from .shared.job import Job


def _held_parameters() -> list[Any]:
    text = "Holds this parameter at the value given. Leave empty to estimate it."
    held = []
    for name, label in (("TAIL_UP", "Tail-up"), ("TAIL_DOWN", "Tail-down"), ("EUCLIDEAN", "Straight-line")):
        held += [
            d.number(f"{name}_SILL", f"{label} sill", text, least=0),
            d.number(f"{name}_RANGE", f"{label} range (m)", text, least=0),
        ]
    return [
        *held,
        d.number("EUCLIDEAN_SHAPE", "Shape of matern or stable", text, least=0),
        d.number("ANISOTROPY_ANGLE", "Bearing of the longest range (degrees)", text),
        d.number("ANISOTROPY_RATIO", "Shortest range over the longest", text, least=0, most=1),
        d.number("NUGGET", "Nugget", text, least=0),
    ]


class FitModel(Algorithm):
    ID = "fitmodel"
    GROUP = "model"
    TITLE = tr("Fit model")
    TAGS = tr("reml,likelihood,covariance,tail-up,tail-down,regression,ssn_lm,aic")
    HELP = tr(
        "Estimates how the curves depend on covariates and on distance, and saves that as a model file. With the "
        "families on auto it compares a few, and keeps exponential tail-up + tail-down unless another is clearly "
        "better.\n"
        "Tail-up is what the water carries downstream. Tail-down also links neighbouring branches. The straight-line "
        "part is for what ignores the river, such as weather. Without river lines, it is the only part."
    )

    def declare(self) -> list[Any]:
        stream = ("auto", "none", *choices.STREAM_FAMILIES)
        straight = ("auto", "none", *choices.EUCLIDEAN_FAMILIES)
        shape = "The shape of its decay with distance, or none to leave this part out."
        return [
            g.network(optional=True),
            g.weight_field(),
            g.sites(),
            *g.covariate_sources(fitting=True),
            g.transform(),
            *d.advanced(
                d.choice(
                    "DRIFT",
                    "Drift",
                    "auto keeps the covariates that help, and tries the network's own. "
                    "The others use exactly those given.",
                    choices.DRIFTS,
                ),
                *g.drift_details(),
                g.barriers(),
                g.time_model(),
                d.choice("TAIL_UP", "Tail-up family", shape, stream),
                d.choice("TAIL_DOWN", "Tail-down family", shape, stream),
                d.choice("EUCLIDEAN", "Straight-line family", shape, straight),
                d.flag(
                    "ANISOTROPY",
                    "Straight-line range depends on direction",
                    "Estimates a bearing along which sites stay alike for longer.",
                ),
                d.choice(
                    "METHOD",
                    "Method",
                    "reml is the most accurate. ml can compare drifts. variogram is the published procedure.",
                    choices.METHODS,
                ),
                d.flag(
                    "SILL_FROM_FUSD",
                    "Take the sill from unconnected pairs",
                    "For the variogram method with a tail-up part.",
                ),
                g.space(),
                d.integer(
                    "COMPONENTS",
                    "Patterns with their own covariance",
                    "Lets level and shape vary over different distances. 0 treats the curve as one.",
                    0,
                    0,
                    10,
                ),
                *_held_parameters(),
                g.weighting(),
                *g.records(),
                *g.time_steps(),
                g.snap_distance(),
            ),
            g.model_output(optional=False),
            d.sink("RANKING", "Ranking", "The candidates by AIC, with their leave-one-out error.", d.TABLE, True),
            d.sink(
                "EFFECTS",
                "Effects",
                "Each covariate's coefficient, or coefficient curve, with standard errors.",
                d.TABLE,
                True,
                False,
            ),
            g.report(),
            d.figure("MINUS_2_LOGLIK", "-2 log-likelihood"),
            *g.accuracy(),
            *g.fold_accuracy(),
        ]

    def execute(self, job: Job) -> dict[str, Any]:
        from ..core.model.file import model_to_json
        from ..core.validation.assessment import accuracy_figures, assess_fit, summary
        from ..layers.tables import effects_table, ranking_table
        from ..ui.reports.kriging import kriging_report
        from .shared.inputs.kriging import load_fitting_sites, logged_fit
        from .shared.inputs.model import load_fit_options

        options = load_fit_options(job)
        river, site_input = load_fitting_sites(job, options)
        fit = logged_fit(job, site_input, options, 0.6)
        for remark in fit.remarks:
            job.say(remark)
        validation = fit.kriging.validation
        progress = job.step("Hiding sites to check the model", 0.85)
        assessment = assess_fit(site_input.sites, options, fit.model, progress=progress)
        job.say(summary(validation, assessment))

        def report() -> str:
            progress = job.step("Drawing the report", 0.95)
            return kriging_report(fit, assessment, None, site_input.choices, job.notes, progress)

        return {
            "MODEL": model_to_json(site_input.describe(fit.model, river)),
            "RANKING": ranking_table(fit.ranking),
            "EFFECTS": lambda: effects_table(fit.kriging),
            "REPORT": report,
            "MINUS_2_LOGLIK": float(fit.minus_2_loglik),
            **accuracy_figures(validation, assessment),
        }
