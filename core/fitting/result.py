"""What a fit gives."""

from __future__ import annotations

from dataclasses import dataclass

from ..model.predictor import Predictor
from ..model.recipe import Model


@dataclass(frozen=True)
class Candidate:
    """A row of the ranking. `aic` is None where there is no likelihood to compare, and `rmse` where it has no rival."""

    covariance: str
    drift: str
    rmse: float | None
    minus_2_loglik: float | None = None
    aic: float | None = None
    converged: bool = True
    chosen: bool = False


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model, ready to predict. `warnings` call for action; `choices` and `remarks` only inform."""

    kriging: Predictor
    minus_2_loglik: float
    ranking: tuple[Candidate, ...]
    warnings: tuple[str, ...]
    remarks: tuple[str, ...]
    converged: bool = True
    choices: tuple[str, ...] = ()

    @property
    def model(self) -> Model:
        """The recipe and its parameters."""
        return self.kriging.model
