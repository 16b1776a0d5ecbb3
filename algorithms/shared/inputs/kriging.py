"""A saved model applied to the sites."""

from __future__ import annotations

from ....core.model.kriging import Kriging
from ....layers.rivers import River
from ..job import Job
from .model import load_model
from .sites import SiteInput, load_sites
from .surroundings import optional_river


def load_kriging(job: Job) -> tuple[River | None, SiteInput, Kriging]:
    """The MODEL applied to the NETWORK and SITES."""
    recipe = load_model(job)
    river = optional_river(job, recipe)
    site_input = load_sites(job, river, recipe=recipe)
    return river, site_input, Kriging(site_input.sites, recipe, job.step("Solving for the sites", 0.3))
