"""The drivers' effects, as people read them."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .kriging import DrivenKriging


def _main_parts(kriging: DrivenKriging, driver: int) -> tuple[str, ...]:
    """Those of a change over time, if the driver has an effect on that; else those of a difference between places."""
    over_time = ("whole",) if kriging.driving.helpers else ("whole", "common")
    has_one = kriging.driving.total(driver, over_time, kriging.basis).any()
    return over_time if has_one else ("whole", "lasting")


def effect_curve(kriging: DrivenKriging, driver: int) -> tuple[Array, Array]:
    """In each step, the change in the value for one unit of a driver, and its standard error."""
    driving = kriging.driving
    parts = _main_parts(kriging, driver)
    amounts = [np.array(float(each.driver == driver and each.part in parts)) for each in driving.effects]
    return driving.total(driver, parts, kriging.basis), np.sqrt(driving.variance(amounts, kriging.basis))


def effect_text(kriging: DrivenKriging, driver: int) -> str:
    """A sentence on one driver or helper."""
    use = kriging.driving.uses[driver]
    values = effect_curve(kriging, driver)[0]
    size = f"{values.mean():+.3g}" if np.ptp(values) == 0 else f"{values.min():+.3g} to {values.max():+.3g} by season"
    is_rescaled = use.log or kriging.exposures[driver].driver.is_transformed
    unit = f"One unit more of '{use.name}'" + ", on its transformed scale," * is_rescaled
    between = " from one place to another" * ("lasting" in _main_parts(kriging, driver) and bool(values.any()))
    text = f"{unit}{between} changes the {'transformed ' * kriging.space.transformed}value by {size}."
    if use.varies:
        low, high = values.mean() + np.quantile(kriging.sensitivities[driver].at_sites, [0.1, 0.9])
        text += f" That differs along the river: from {low:+.3g} to {high:+.3g} at most sites."
    return text
