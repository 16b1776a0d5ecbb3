"""How much each site counts at each target."""

from __future__ import annotations

from ..arrays import Array
from ..errors import RiverKrigeError
from ..limits import LIMITS
from ..model.kriging import Kriging
from ..model.predictor import Predictor
from ..model.sites import Targets
from ..progress import Progress, silent
from ..solvers.dense import covariance_matrix


def one_covariance(kriging: Predictor) -> Kriging | None:
    """The kriging, if it has one set of weights, and so one coefficient table."""
    return kriging if isinstance(kriging, Kriging) and len(kriging.strands) == 1 else None


def kriging_weights(kriging: Predictor, targets: Targets, progress: Progress = silent) -> Array:
    """(targets, sites), on the scale of the transform or the link. Each row sums to 1."""
    single = one_covariance(kriging)
    if single is None:
        raise RiverKrigeError(
            "A model of readings, or with components, has no single weight for a site. Clear WEIGHTS."
        )
    most = LIMITS["pairs"][0]
    if len(targets) * len(single.sites) > most:
        raise RiverKrigeError(
            f"WEIGHTS would have over {most:,} rows, one for each site and target. Give fewer TARGETS."
        )
    covariances = covariance_matrix(single.model.covariance, single.sites.places, targets.places, progress)
    return single.strands[0].kriging.weights(covariances, single.drift_matrix.at(targets))[0].T
