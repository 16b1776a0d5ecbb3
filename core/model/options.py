"""What a user asks of a fit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from .. import choices
from ..errors import RiverKrigeError, listing


@dataclass(frozen=True)
class FitOptions:
    """The choices of the `fitmodel` algorithm, under the same names in lower case.

    Attributes
    ----------
    held : parameters to keep at given values, such as {'tail_up.range': 30000, 'nugget.sill': 0.1}.
    components : how many leading principal components get a covariance of their own.
    compare : whether `auto` families are compared, or simply take the default.
    """

    covariates: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    network_covariates: tuple[str, ...] = ()
    drift: str = "auto"
    tail_up: str = "auto"
    tail_down: str = "auto"
    euclidean: str = "auto"
    method: str = "reml"
    transform: str = "none"
    space: str = "l2"
    held: Mapping[str, float] = field(default_factory=dict)
    anisotropy: bool = False
    sill_from_unconnected: bool = False
    components: int = 0
    compare: bool = True

    def __post_init__(self) -> None:
        allowed = {
            "drift": choices.DRIFTS,
            "tail_up": ("auto", "none", *choices.STREAM_FAMILIES),
            "tail_down": ("auto", "none", *choices.STREAM_FAMILIES),
            "euclidean": ("auto", "none", *choices.EUCLIDEAN_FAMILIES),
            "method": choices.METHODS,
            "transform": ("auto", *choices.TRANSFORMS),
            "space": choices.SPACES,
        }
        given = [(name, getattr(self, name), options) for name, options in allowed.items()]
        given += [("network covariate", name, choices.NETWORK_COVARIATES) for name in self.network_covariates]
        for name, value, options in given:
            if value not in options:
                raise RiverKrigeError(f"Unknown {name} '{value}'. Use one of: {listing(options, 20)}.")
        for name in self.fields:
            if "*" in name or name.startswith("@"):
                raise RiverKrigeError(
                    f"A covariate's name cannot hold '*' or begin with '@'. Rename the field '{name}'."
                )

    @property
    def by_default(self) -> bool:
        """True if nothing about the covariance was asked for. Only then is it regularised, or that of readings."""
        families = (self.tail_up, self.tail_down, self.euclidean)
        special = self.held or self.anisotropy or self.components or self.space != "l2" or self.method != "reml"
        return families == ("auto",) * 3 and not special

    @property
    def fields(self) -> tuple[str, ...]:
        """The covariates that come from a layer."""
        return tuple(dict.fromkeys((*self.covariates, *self.categorical)))

    @property
    def asked(self) -> tuple[str, ...]:
        """Every covariate that was asked for."""
        own = (f"@{name}" for name in self.network_covariates)
        return tuple(dict.fromkeys((*self.fields, *own)))
