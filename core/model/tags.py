"""The fields that a model needs beside its covariates."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ..families.observation import Observation


@dataclass(frozen=True)
class Tags:
    """Sites need them all. Targets need the `required`, and may do without `groups` and the `offset`."""

    groups: tuple[str, ...] = ()
    required: tuple[str, ...] = ()
    offset: str | None = None
    trials: str | None = None

    @classmethod
    def of(cls, groups: Iterable[str | None], required: Iterable[str | None], observation: Observation | None) -> Tags:
        """Without repeats, or what is None."""
        named = cls(tuple(dict.fromkeys(filter(None, groups))), tuple(dict.fromkeys(filter(None, required))))
        return replace(named, offset=observation.offset, trials=observation.trials) if observation else named

    @property
    def exposures(self) -> tuple[str, ...]:
        """Those that may be fields of each reading."""
        return tuple(filter(None, (self.offset, self.trials)))

    @property
    def names(self) -> tuple[str, ...]:
        """All of them."""
        return tuple(dict.fromkeys((*self.groups, *self.required, *self.exposures)))
