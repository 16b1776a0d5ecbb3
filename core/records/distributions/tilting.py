"""Giving smoothed densities back the moments of their samples.

Smoothing widens a density, and on a log scale that also raises its mean. Multiplying by exp(λ·g) is the least change,
in relative entropy, that gives the functions g their stated means (Efron & Tibshirani 1996).
"""

from __future__ import annotations

import numpy as np
from scipy.special import logsumexp

from ...arrays import Array

MOST_STEPS = 60
# Keeps λ finite where no density on these points has the moments, as when all of a site's samples are equal.
RIDGE = 1e-6


def tilted(mass: Array, features: Array, wanted: Array) -> Array:
    """Each row of (sites, points) masses, tilted so that its (sites, points, k) `features` have the means `wanted`."""
    mass = mass / mass.sum(axis=1, keepdims=True)
    centred = features - wanted[:, None]
    centred /= np.sqrt(np.einsum("sp,spk->sk", mass, centred**2))[:, None] + 1e-100
    logs = np.log(np.maximum(mass, 1e-300))

    def look(tilt: Array) -> tuple[Array, Array]:
        raised = logs + np.einsum("spk,sk->sp", centred, tilt)
        total = logsumexp(raised, axis=1)
        return total + RIDGE / 2 * (tilt**2).sum(axis=1), np.exp(raised - total[:, None])

    tilt = np.zeros(wanted.shape)
    value, mass = look(tilt)
    length: Array = np.ones(len(mass))
    for _ in range(MOST_STEPS):
        mean = np.einsum("sp,spk->sk", mass, centred)
        spread = np.einsum("sp,spk,spl->skl", mass, centred, centred) - mean[:, :, None] * mean[:, None]
        slope = mean + RIDGE * tilt
        if np.abs(slope).max() < 1e-7:
            break
        step = np.linalg.solve(spread + RIDGE * np.eye(wanted.shape[1]), slope[..., None])[..., 0]
        tried = tilt - length[:, None] * step
        new_value, new_mass = look(tried)
        better = new_value <= value
        tilt[better] = tried[better]
        value[better] = new_value[better]
        mass[better] = new_mass[better]
        length = np.where(better, np.minimum(2 * length, 1), length / 4)
    return mass
