"""What a family adds to the parameters of a fit."""

from __future__ import annotations

from ..fitting.parameters import Parameter
from .outcomes import Outcomes

# On 0/1 values the likelihood can rise for ever with the sills. At this one, most chances are already near 0 or 1.
MOST_PRESENCE_SILL = 5.0
MOST_SILL = 100.0
DISPERSION_SPAN = 1e4
DISPERSION_DEVIATION = 2.0


def dispersion_parameter(outcomes: Outcomes) -> Parameter | None:
    """None if the family has none."""
    usual_for = outcomes.observation.entry.dispersion
    if usual_for is None:
        return None
    usual = usual_for(outcomes.value)
    return Parameter("dispersion", usual / DISPERSION_SPAN, usual * DISPERSION_SPAN, usual, DISPERSION_DEVIATION)


def most_sill(outcomes: Outcomes) -> float:
    """The bound on each sill."""
    return MOST_PRESENCE_SILL if outcomes.observation.is_presence else MOST_SILL
