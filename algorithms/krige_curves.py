"""The main job, in one step."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..ui.resources import tr
from .shared import declare as d
from .shared import groups as g
from .shared.base import Algorithm

if TYPE_CHECKING:
    from .shared.job import Job


class KrigeCurves(Algorithm):
    ID = "krigecurves"
    GROUP = "start"
    TITLE = tr("Krige curves along a river")
    TAGS = tr("interpolate,kriging,stream,network,temperature,time series,water quality,ssn")
    HELP = tr(
        "Predicts the whole curve, with its error, for every stretch of a river. Give the river lines and the sites; "
        "the rest is optional.\n"
        "The curves can be fields of the site layer or a separate table of readings. The model follows the flow, and "
        "is checked by predicting each site from the others. Read the report first: it says how good the result is."
    )

    def declare(self) -> list[Any]:
        return [
            g.network(),
            g.weight_field(),
            g.sites(),
            *g.series(),
            *g.covariate_sources(fitting=True),
            g.targets(),
            *d.advanced(
                g.curve_fields(),
                *g.series_details(),
                *g.time_steps(),
                g.transform(),
                g.weighting(),
                g.spacing(),
                g.snap_distance(),
            ),
            g.prediction_output(),
            g.validation_output(),
            g.model_output(optional=True),
            g.report(),
            *g.accuracy(),
        ]

    def execute(self, job: Job) -> dict[str, Any]:
        from ..core.model.diagnostics import extrapolation_notes
        from ..core.model.file import model_to_json
        from ..core.model.fit import fit_model
        from ..layers.results import prediction_columns, validation_columns
        from ..layers.target_results import on_targets
        from .shared.inputs.model import load_fit_options
        from .shared.inputs.sites import load_sites
        from .shared.inputs.surroundings import load_river
        from .shared.inputs.targets import load_targets

        options = replace(load_fit_options(job), compare=False)
        river = load_river(job, also=options.covariates)
        site_input = load_sites(job, river, options.covariates)
        targets = load_targets(job, river, river.frame, site_input.sites.as_targets)

        fit = fit_model(site_input.sites, options, progress=job.step("Fitting the model", 0.55))
        prediction = fit.kriging.predict(targets.targets, job.step("Predicting", 0.7))
        validation = fit.kriging.validation
        job.notes += [*fit.warnings, *extrapolation_notes(fit.kriging, targets.targets)]
        job.say(
            f"Drift: {fit.model.drift.label}. At unseen sites the RMSE is {validation.rmse:.3g}, and the 95% band "
            f"holds {validation.coverage:.1%}."
        )

        def report() -> str:
            from ..ui.reports.kriging import kriging_report

            return kriging_report(fit, (targets, prediction), job.notes, job.step("Drawing the report", 0.8))

        return {
            "OUTPUT": on_targets(targets, river, prediction_columns(prediction)),
            "VALIDATION": lambda: site_input.features(validation_columns(validation), "validation"),
            "MODEL": model_to_json(site_input.describe(fit.model, river)),
            "REPORT": report,
            "RMSE": validation.rmse,
            "COVERAGE": validation.coverage,
        }
