"""Filling the gaps of the sites' own curves."""

from __future__ import annotations

import numpy as np

from ..model.prediction import Prediction
from ..model.predictor import Predictor
from ..progress import Progress, silent


def filled_curves(kriging: Predictor, progress: Progress = silent) -> Prediction:
    """What was measured, with no error, and elsewhere what a reading would have given."""
    curves = kriging.sites.curves
    predicted = kriging.predict(kriging.sites.as_targets, progress)
    rows = np.where(curves.gaps, predicted.rows, kriging.space.to_rows(curves.measured))
    return Prediction(kriging.space, rows, np.where(curves.gaps, predicted.variance, 0))
