"""A model: everything but the data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..covariance.parts import Covariance
from ..curves.axis import Axis
from ..curves.spaces import Space, make_space
from .drift import Drift


@dataclass(frozen=True)
class Response:
    """What is modelled.

    Attributes
    ----------
    fields : the curve fields of the site layer.
    series : for a long table, which of its fields were read.
    slope_weight : above zero for a Sobolev space.
    """

    fields: tuple[str, ...] = ()
    series: Mapping[str, str] = field(default_factory=dict)
    transform: str = "none"
    slope_weight: float = 0.0

    def space(self, axis: Axis) -> Space:
        """The space that curves on `axis` are kriged in."""
        return make_space(axis, self.transform, self.slope_weight)


@dataclass(frozen=True)
class Model:
    """The contents of a model file.

    Attributes
    ----------
    covariance : of the curves, or of what the `components` leave of them.
    components : a covariance for each leading principal component of the residuals.
    weight_field, weighting : the network's weights: from a field, else by `length` or `shreve`.
    method, held : how to estimate it again, and which parameters (such as 'tail_up.range') to leave as they are.
    learned : figures from the fit. They are for people, and change no prediction.
    """

    covariance: Covariance
    drift: Drift = field(default_factory=Drift)
    response: Response = field(default_factory=Response)
    components: tuple[Covariance, ...] = ()
    weight_field: str | None = None
    weighting: str = "length"
    method: str = "reml"
    held: tuple[str, ...] = ()
    learned: Mapping[str, Any] = field(default_factory=dict)

    @property
    def covariances(self) -> tuple[Covariance, ...]:
        """One for each strand of the curves: the components, then the rest."""
        return (*self.components, self.covariance)
