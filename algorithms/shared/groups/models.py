"""The parameters of a model, and of where to predict with it."""

from __future__ import annotations

from ....core import choices
from .. import declare as d
from ..declare import Parameter

MODEL_FILTER = "Model files (*.json)"


def drift_details() -> list[Parameter]:
    """Covariates other than plain fields."""
    return [
        d.field(
            "CATEGORIES",
            "Number fields that are categories",
            "Covariates whose numbers are codes, such as a land-cover class.",
            "SITES",
            several=True,
        ),
        d.choice(
            "NETWORK_COVARIATES",
            "Covariates from the network",
            "log_weight is the logarithm of the reach's size, updist the distance from the outlet, x and y the "
            "coordinates.",
            choices.NETWORK_COVARIATES,
            several=True,
        ),
    ]


def transform(predicts: bool = True) -> Parameter:
    """The log option."""
    effect = "Results are then medians with 95% limits." if predicts else "Curves are then compared by their ratios."
    text = f"Use log for skewed, positive values such as concentrations. {effect}"
    return d.choice("TRANSFORM", "Transform", text, choices.TRANSFORMS)


def space() -> Parameter:
    """What makes two curves alike."""
    text = "l2 compares values. sobolev also compares rates of change, for when flashiness matters as much as level."
    return d.choice("SPACE", "How curves are compared", text, choices.SPACES)


def targets(text: str = "Points, or lines predicted at their middle. Leave empty for the whole river.") -> Parameter:
    """Where to predict."""
    return d.source("TARGETS", "Where to predict", text, [d.POINTS, d.LINES], optional=True)


def spacing() -> Parameter:
    """The length of a piece."""
    text = (
        "The river is cut into pieces of about this length. Leave empty for about 5,000 pieces, and at least "
        "one per reach."
    )
    return d.number("SPACING", "Length of the pieces (m)", text, least=0)


def model_input(otherwise: str = "") -> Parameter:
    """A model file to use; optional if there is something to do `otherwise`."""
    text = "A model file from 'Fit model' or 'Krige curves along a river', or one that you typed."
    return d.file("MODEL", "Model", f"{text} {otherwise}".strip(), MODEL_FILTER, bool(otherwise))


def model_output(optional: bool) -> Parameter:
    """A model file to write."""
    return d.file_output(
        "MODEL",
        "Model",
        "The recipe and its parameters, as JSON that you can read, edit and reuse.",
        MODEL_FILTER,
        optional,
    )
